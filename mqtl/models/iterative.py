"""Conjugate gradients on the transformed equations, with the fixed effects absorbed.

With M the absorption and W as in `Model`, the equations are (I + W′MW / σe²) w = W′My / σe².
Solving them is the same as solving Henderson's with the inverse relationship matrices for a
preconditioner. No eigenvalue is below 1, however small a d_i is.
"""

import numpy as np

from mqtl.errors import InputError
from mqtl.models.model import Model, Solution
from mqtl.support.progress import progress

TOLERANCE = 1e-8
MOST_ITERATIONS = 10_000
_MOST_RESTARTS = 5
# The transformed residual is the cheaper one to follow, but may be the smaller of the two.
_MARGIN = 0.1


def solve_iteratively(model: Model) -> Solution:
    """Iterate until the residual of Henderson's equations, computed afresh, is small enough."""
    white, iterations = np.zeros(model.levels), 0
    reached = model.relative_residual(white)
    for _ in range(_MOST_RESTARTS):
        if not reached > TOLERANCE:
            break
        reduction = _MARGIN * TOLERANCE / reached
        iterations += _descend(model, white, reduction, MOST_ITERATIONS - iterations)
        reached = model.relative_residual(white)
    if not reached <= TOLERANCE:
        raise InputError(
            f"The equations did not converge: after {iterations:,} iterations the relative "
            f"residual is {reached:.1e}, not {TOLERANCE:.0e}. Check that the residual variance is "
            "not far too small beside the others, or use --solver direct."
        )
    fixed = model.fixed.fit(model.trait - model.from_white(white))
    return Solution(white, fixed, reached, iterations)


def _descend(model: Model, white: np.ndarray, reduction: float, most: int) -> int:
    """Improve `white` in place until the residual is cut to this share; count the iterations."""

    def from_records(records: np.ndarray) -> np.ndarray:
        return model.to_white(model.fixed.absorb(records) / model.residual)

    residual = from_records(model.fixed.absorb(model.trait) - model.from_white(white)) - white
    direction = residual.copy()
    first = size = _inner(residual, residual)
    for iteration in range(most):
        if not size > first * reduction**2:
            return iteration
        image = direction + from_records(model.from_white(direction))
        length = size / _inner(direction, image)
        white += length * direction
        residual -= length * image
        previous, size = size, _inner(residual, residual)
        direction *= size / previous
        direction += residual
        progress("Solving", max(np.log(first / (size or first)), 0), -2 * np.log(reduction))
    return most


def _inner(left: np.ndarray, right: np.ndarray) -> float:
    # BLAS would start threads that spin between the calls, and vary the last digits.
    return np.einsum("i,i", left, right)
