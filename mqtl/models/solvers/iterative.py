"""Conjugate gradients on the transformed equations, with the fixed effects absorbed.

With M the absorption and W as in `Model`, the equations are (I + W′MW / σe²) w = W′My / σe².
Solving them is the same as solving Henderson's with the inverse relationship matrices for a
preconditioner. No eigenvalue is below 1, however small a d_i is. Fixed levels that are not
absorbed follow w, scaled, and without the I.
"""

import numpy as np

from mqtl.errors import InputError
from mqtl.models.model import Model, Solution
from mqtl.models.solvers.least_squares import LeastSquares
from mqtl.support.progress import progress

TOLERANCE = 1e-8
MOST_ITERATIONS = 10_000
_MOST_RESTARTS = 5
# The transformed residual is the cheaper one to follow, but may be the smaller of the two.
_MARGIN = 0.1
# The diagonal of the fixed levels, which puts their eigenvalues among the others.
_FIXED_DIAGONAL = 10.0


class Transformed:
    """The equations above."""

    def __init__(self, model: Model, variances: np.ndarray) -> None:
        self.model, self.variances, self.fixed = model, variances, LeastSquares(model)
        self._scales = np.sqrt(_FIXED_DIAGONAL * variances[-1] / self.fixed.iterated_weights)
        self._columns = model.design.matrix[:, self.fixed.iterated]
        self.adjusted = self.fixed.absorb(model.trait)
        self.size = model.levels + len(self._scales)

    def to_records(self, unknowns: np.ndarray) -> np.ndarray:
        white, fixed = np.split(unknowns, [self.model.levels])
        return self.model.from_white(white, self.variances) + self._columns @ (self._scales * fixed)

    def from_records(self, records: np.ndarray) -> np.ndarray:
        weighted = self.fixed.absorb(records) * self.model.weights / self.variances[-1]
        white = self.model.to_white(weighted, self.variances)
        return np.append(white, self._scales * (self._columns.T @ weighted))

    def prior(self, unknowns: np.ndarray) -> np.ndarray:
        return np.append(unknowns[: self.model.levels], np.zeros(len(self._scales)))

    def solution(self, unknowns: np.ndarray, iterations: int) -> Solution:
        white, scaled = np.split(unknowns, [self.model.levels])
        fixed = self.fixed.fit(self.model.trait - self.to_records(unknowns))
        fixed[self.fixed.iterated] = self._scales * scaled
        return Solution(white, fixed, self.relative_residual(white, fixed), iterations)

    def relative_residual(self, white: np.ndarray, fixed: np.ndarray) -> float:
        """‖r − C u‖ / ‖r‖ in Henderson's own equations, once the fixed effects are absorbed."""
        model, variances = self.model, self.variances
        fitted = model.from_white(white, variances) + self._columns @ fixed[self.fixed.iterated]
        errors = model.weights * self.fixed.absorb(self.adjusted - fitted)
        adjusted = model.weights * self.adjusted
        residual, right = (np.square(self._columns.T @ x).sum() for x in (errors, adjusted))
        for effect, part, variance in zip(
            model.random, model.split(white), variances, strict=False
        ):
            if variance:
                prior = effect.whitening.T @ part * (variances[-1] / np.sqrt(variance))
                residual += np.square(effect.records.T @ errors - prior).sum()
                right += np.square(effect.records.T @ adjusted).sum()
        # Where the fixed effects explain everything, the right-hand side is only rounding.
        right = max(right, np.square(model.weights * model.trait).sum() * 1e-12)
        return float(np.sqrt(residual / right)) if right else 0.0


def solve_iteratively(model: Model, variances: np.ndarray) -> Solution:
    """Iterate until the residual of Henderson's equations, computed afresh, is small enough."""
    equations = Transformed(model, variances)
    unknowns = np.zeros(equations.size)
    found = equations.solution(unknowns, 0)
    for _ in range(_MOST_RESTARTS):
        if not found.relative_residual > TOLERANCE:
            break
        reduction = _MARGIN * TOLERANCE / found.relative_residual
        more = _descend(equations, unknowns, reduction, MOST_ITERATIONS - found.iterations)
        found = equations.solution(unknowns, found.iterations + more)
    if not found.relative_residual <= TOLERANCE:
        raise InputError(
            f"The equations did not converge: after {found.iterations:,} iterations the relative "
            f"residual is {found.relative_residual:.1e}, not {TOLERANCE:.0e}. Check that the "
            "residual variance is not far too small beside the others, or use --solver direct."
        )
    return found


def _descend(equations: Transformed, unknowns: np.ndarray, reduction: float, most: int) -> int:
    """Improve `unknowns` in place until the residual is cut to this share; count the iterations."""
    residual = equations.from_records(equations.adjusted - equations.to_records(unknowns))
    residual -= equations.prior(unknowns)
    direction = residual.copy()
    first = size = _inner(residual, residual)
    for iteration in range(most):
        if not size > first * reduction**2:
            return iteration
        image = equations.prior(direction) + equations.from_records(equations.to_records(direction))
        length = size / _inner(direction, image)
        unknowns += length * direction
        residual -= length * image
        previous, size = size, _inner(residual, residual)
        direction *= size / previous
        direction += residual
        progress("Solving", max(np.log(first / (size or first)), 0), -2 * np.log(reduction))
    return most


def _inner(left: np.ndarray, right: np.ndarray) -> float:
    # BLAS would start threads that spin between the calls, and vary the last digits.
    return np.einsum("i,i", left, right)
