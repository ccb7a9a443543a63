"""The result of `reml`, as users get it."""

import textwrap
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mqtl.errors import InputError
from mqtl.models.blup.evaluation import Evaluation
from mqtl.models.model import Model
from mqtl.models.reml.climbing import Summit
from mqtl.models.summary import aligned, figure
from mqtl.support.text import counted, printable


@dataclass(frozen=True, eq=False, repr=False)
class Estimates:
    """What `reml` found. It prints as a summary.

    Attributes
    ----------
    trait : str
    components : dict of str to array
        A table, as data frames take it: `name`, `variance`, `se`, `share` and `share_se`. Its rows
        are the matrices, the independent effects, the permanent environment and the residual.
        A gametic variance is per gamete, and counts twice in the shares. A variance of 0 has NaN
        for its standard errors.
    log_likelihood : float
        −(log |V| + log |X′V⁻¹X| + y′Py) / 2, with no term in 2π.
    covariance : (components, components) float
        Of the variances' estimates: the inverse of the average information.
    converged : bool
    iterations, records : int
    evaluation : Evaluation
        The breeding values at the estimates, worked out on first use.
    """

    trait: str
    components: dict[str, np.ndarray]
    log_likelihood: float
    covariance: np.ndarray
    converged: bool
    iterations: int
    records: int
    _kinds: tuple[str, ...]
    _evaluate: Callable[[], Evaluation]

    @cached_property
    def evaluation(self) -> Evaluation:
        return self._evaluate()

    def __repr__(self) -> str:
        outcome = "Converged" if self.converged else "NOT converged"
        rows = (
            [name, figure(variance, 5), figure(se), f"{share:.3f}", _decimals(share_se)]
            for name, variance, se, share, share_se in zip(*self.components.values(), strict=True)
        )
        lines = [
            f"REML for {printable(self.trait)}, from {counted(self.records, 'record')}. {outcome} "
            f"in {counted(self.iterations, 'round')}; log likelihood {self.log_likelihood:.4f}.",
            "",
            *aligned([["component", "variance", "se", "share", "se"], *rows]),
        ]
        for note in self._notes():
            lines += ["", *textwrap.wrap(printable(note), 100)]
        return "\n".join(lines)

    def _notes(self) -> list[str]:
        names, variances = self.components["name"], self.components["variance"]
        notes = []
        for name, kind, variance in zip(names, self._kinds, variances, strict=False):
            if kind == "gametic":
                notes.append(
                    f"The variance of {name} is per gamete. An animal has two, so among animals "
                    f"that are not inbred this QTL's variance is {figure(2 * variance)}, and its "
                    "share counts both."
                )
            if kind == "multibreed":
                notes.append(
                    f"The matrix {name} holds the breeds' variances, and its estimate multiplies "
                    "them. Its share is that of the average recorded animal."
                )
        if len(at_zero := names[variances == 0]):
            notes.append(
                f"The likelihood is highest with no variance for {', '.join(at_zero)}. A variance "
                "of 0 has no standard error, and the others' take it as known."
            )
        return notes


class ConvergenceError(InputError):
    """REML did not reach the maximum. `estimates` holds its last round."""

    estimates: Estimates


def component_table(model: Model, summit: Summit) -> dict[str, np.ndarray]:
    shares, errors = shares_of(model.multiples, summit)
    return {
        "name": np.array(model.names),
        "variance": summit.variances,
        "se": summit.standard_errors(),
        "share": shares,
        "share_se": errors,
    }


def shares_of(multiples: np.ndarray, summit: Summit) -> tuple[np.ndarray, np.ndarray]:
    """Each component's share of a record's variance, and its error by the delta method."""
    total = multiples @ summit.variances
    shares = multiples * summit.variances / total
    slopes = (np.diag(multiples) - np.outer(shares, multiples)) / total
    errors = np.sqrt(np.einsum("ij,jk,ik->i", slopes, summit.covariance(), slopes).clip(0))
    return shares, np.where(summit.variances > 0, errors, np.nan)


def as_json(estimates: Estimates) -> dict[str, Any]:
    columns = {name: column.tolist() for name, column in estimates.components.items()}
    return {
        "trait": estimates.trait,
        "converged": estimates.converged,
        "iterations": estimates.iterations,
        "records": estimates.records,
        "log_likelihood": estimates.log_likelihood,
        "components": [
            {name: x if x == x else None for name, x in zip(columns, row, strict=True)}
            for row in zip(*columns.values(), strict=True)
        ],
    }


def _decimals(value: float) -> str:
    return "" if np.isnan(value) else f"{value:.3f}"
