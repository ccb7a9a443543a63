"""The restricted likelihood of a model, its slope and its average information."""

from dataclasses import dataclass, replace

import numpy as np

from mqtl.models.model import Model
from mqtl.models.solvers.equations import Equations, needs_group_columns, working_variances
from mqtl.models.terms.random_effect import RandomEffect
from mqtl.support.memory import require_memory

_TOO_LARGE = (
    "Ask for more memory, or estimate the variances on a part of the records, such as some herds "
    "or years. Animals without a recorded descendant cost nothing."
)


@dataclass(frozen=True, eq=False)
class Point:
    variances: np.ndarray
    log_likelihood: float
    """−(log |V| + log |X′V⁻¹X| + y′Py) / 2"""
    projected: np.ndarray
    """P y"""
    levels: list[np.ndarray]
    """K Z′P y for each effect, which is its solutions over its variance."""
    squares: float
    """y′ P y times the residual variance: what the model leaves of the trait."""


@dataclass(frozen=True, eq=False)
class Slope:
    """A point with its derivatives."""

    point: Point
    gradient: np.ndarray
    information: np.ndarray


class Likelihood:
    """`project` and `slope` use the factor that `at` last left, and `slope` spends it."""

    def __init__(self, model: Model, threads: int) -> None:
        self.model, self._threads = model, threads
        self._forms: dict[bool, Equations] = {}
        self.equations = self._form(group_columns=False)
        self._trait = model.trait - model.trait.mean()
        design = model.design
        kept = np.isin(np.arange(len(design))[design.covariates], model.estimable)
        self._constant = 2 * np.log(design.scales[kept]).sum() - np.log(model.weights).sum()

    def replace_last(self, effect: RandomEffect) -> None:
        """Take another matrix for the last effect, on the same layout if it fits."""
        self.model = replace(self.model, random=(*self.model.random[:-1], effect))
        self._forms = {key: x for key, x in self._forms.items() if x.replace_last(effect)}

    def release(self) -> None:
        """Free the factor until the next `at`."""
        for equations in self._forms.values():
            vars(equations).pop("factor", None)

    def at(self, variances: np.ndarray) -> Point:
        """The best point with these ratios: their common scale needs no further factor."""
        model = self.model
        working = working_variances(model, variances)
        ratios = working[:-1] / working[-1]
        self.equations = equations = self._form(needs_group_columns(model, working))
        log_det = equations.factorize(ratios) + self._constant
        fit = equations.fit(self._trait)
        squares = float(np.square(fit.residuals) @ model.weights)
        for effect, white, ratio in zip(
            model.random, equations.whitened(fit.unknowns), ratios, strict=True
        ):
            squares += np.square(white).sum() / ratio
            log_det += len(effect) * np.log(ratio) + effect.log_det
        levels = model.split(fit.unknowns[len(model.estimable) :])
        self._residual = residual = max(squares / model.freedom, 1e-250)
        return Point(
            variances * (residual / working[-1]),
            -float(log_det + model.freedom * (np.log(residual) + 1)) / 2,
            fit.residuals * model.weights / residual,
            [x / (ratio * residual) for x, ratio in zip(levels, ratios, strict=True)],
            squares,
        )

    def project(self, records: np.ndarray) -> np.ndarray:
        """P y, for columns of records."""
        return (
            self.equations.fit(records).residuals * (self.model.weights / self._residual)[:, None]
        )

    def slope(self, point: Point) -> Slope:
        """For each variance, (y′P V P y − tr P V) / 2; for each pair, y′P V P V P y / 2."""
        model, projected = self.model, point.projected
        spread = [effect.records @ x for effect, x in zip(model.random, point.levels, strict=True)]
        working = np.column_stack([*spread, projected / model.weights])
        information = np.einsum("ij,ik->jk", working, self.project(working)) / 2
        self.equations.factor.invert()
        levels = self.equations.effective_levels()
        traces = np.append(levels, model.freedom - levels.sum())
        traces /= working_variances(model, point.variances)
        gradient = (np.einsum("i,ij->j", projected, working) - traces) / 2
        return Slope(point, gradient, (information + information.T) / 2)

    def _form(self, group_columns: bool) -> Equations:
        if group_columns not in self._forms:
            equations = Equations(self.model, self._threads, group_columns)
            require_memory(
                equations.bytes_needed,
                f"REML on {equations.size:,} equations, whose factor has a dense core of "
                f"{equations.layout.core:,},",
                _TOO_LARGE,
            )
            self._forms[group_columns] = equations
        return self._forms[group_columns]
