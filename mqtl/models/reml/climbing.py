"""Average-information steps to the maximum of the likelihood, with no variance below 0."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mqtl.models.cholesky.factor import NotPositiveError
from mqtl.models.model import Model
from mqtl.models.solvers.equations import LEAST_RESIDUAL, working_variances
from mqtl.models.solvers.likelihood import Likelihood, Point, Slope

MOST_ROUNDS = 100
# Twice the gain that is left, which is the square of the distance in standard errors.
TOLERANCE = 1e-9
_MOST_HALVINGS = 12
# Rounding in the likelihood, where a floor puts large entries into the equations.
_NOISE, _NOISE_PER_LEVEL = 1e-7, 1e-9
# An eigenvalue of the information, as correlations, below which variances cannot be told apart.
_INSEPARABLE = 1e-9
_NO_INFORMATION = 1e-12
# Within this squared distance of the maximum, the last step shows its true curvature.
_NEAR = 1.0
# Until it is this small a share, the residual nears 0 by stages: often it cannot be 0 at all.
_SMALL_RESIDUAL, _RESIDUAL_SHRINKS_BY = 1e-3, 10


@dataclass(frozen=True, eq=False)
class Summit:
    variances: np.ndarray
    log_likelihood: float
    information: np.ndarray
    held: np.ndarray
    """A mask of the variances that were kept at 0, and not estimated."""
    rounds: int
    failure: str = ""
    """Why the maximum was not reached."""

    def covariance(self) -> np.ndarray:
        """Of the estimates. A variance at 0 is taken as known."""
        free = np.ix_(self.variances > 0, self.variances > 0)
        scale = np.outer(self.variances, self.variances)[free]
        covariance = np.zeros_like(self.information)
        covariance[free] = scale * np.linalg.pinv(self.information[free] * scale, 1e-14)
        return covariance

    def standard_errors(self) -> np.ndarray:
        return np.where(self.variances > 0, np.sqrt(self.covariance().diagonal()), np.nan)


def even_start(model: Model) -> np.ndarray:
    """Two thirds of a record's variance to the residual, and the rest in equal shares."""
    count = len(model.random)
    return np.append(np.ones(count), 2 * max(count, 1)) / model.typical


def inseparable(model: Model, slope: Slope, held: np.ndarray) -> np.ndarray:
    """A mask of the variances that can change, alone or together, at the same likelihood."""
    sizes = (slope.point.variances @ model.typical) / model.typical
    own = slope.information.diagonal()
    tied = ~held & (own * sizes**2 < _NO_INFORMATION)
    if not tied.any():
        own, among_free = own[~held], slope.information[np.ix_(~held, ~held)]
        values, vectors = np.linalg.eigh(among_free / np.sqrt(np.outer(own, own)))
        tied[~held] = (np.abs(vectors[:, values < _INSEPARABLE]) > 1e-4).any(axis=1)
    return tied


def climb(
    likelihood: Likelihood,
    slope: Slope,
    held: np.ndarray,
    tolerance: float = TOLERANCE,
    most_rounds: int = MOST_ROUNDS,
    show: Callable[[int, Point], None] | None = None,
) -> Summit:
    """Climb from the first round's point. A step that lowers the likelihood is halved."""
    model, rounds, failure = likelihood.model, 1, ""
    noise = _NOISE + _NOISE_PER_LEVEL * model.levels
    before: Slope | None = None
    while True:
        point = slope.point
        if show:
            show(rounds, point)
        step = _step(model, slope, _curvature(slope, before), ~held)
        if (gain := step @ slope.gradient) < tolerance:
            # So short a step needs no further round to confirm it.
            return _summit(model, slope, step, held, rounds)
        if rounds >= most_rounds:
            failure = f"the log likelihood could still rise by about {gain / 2:.2g}"
            break
        if not (higher := _along(likelihood, point, step, noise)):
            failure = "" if gain < 100 * noise else "no step raises the likelihood"
            break
        before, slope, rounds = slope, likelihood.slope(higher), rounds + 1
        if gain < noise:
            tolerance *= 2  # Where rounding blurs the slope, the gain may fall no further.
    return _summit(model, slope, np.zeros_like(step), held, rounds, failure)


def _summit(
    model: Model, slope: Slope, step: np.ndarray, held: np.ndarray, rounds: int, failure: str = ""
) -> Summit:
    """The likelihood is carried along the step, and from the stand-ins for 0 to 0 itself."""
    variances = slope.point.variances
    rest = (variances - working_variances(model, variances) + step / 2) @ slope.gradient
    highest = slope.point.log_likelihood + rest
    return Summit(variances + step, highest, slope.information, held, rounds, failure)


def _along(likelihood: Likelihood, point: Point, step: np.ndarray, noise: float) -> Point | None:
    for halvings in range(_MOST_HALVINGS):
        try:
            tried = likelihood.at(point.variances + step / 2**halvings)
        except NotPositiveError:
            continue
        if tried.log_likelihood > point.log_likelihood - noise:
            return tried
    return None


def _curvature(slope: Slope, before: Slope | None) -> np.ndarray:
    """The average information, corrected by the last step's change of gradient (BFGS).

    With few families it can be far from the true curvature, and alone would then converge slowly.
    """
    information = slope.information
    if before is not None:
        moved = slope.point.variances - before.point.variances
        change, expected = before.gradient - slope.gradient, information @ moved
        distance = moved @ expected
        if 0 < distance < _NEAR and 0.05 < moved @ change / distance < 20:
            added = np.outer(change, change / (moved @ change))
            return information + added - np.outer(expected, expected / distance)
    return information


def _step(model: Model, slope: Slope, curvature: np.ndarray, free: np.ndarray) -> np.ndarray:
    """The top of the quadratic, among the steps that leave no variance negative."""
    variances = slope.point.variances
    lowest = -variances
    least_residual = working_variances(model, np.append(variances[:-1], 0))[-1]
    if variances[-1] > _SMALL_RESIDUAL / LEAST_RESIDUAL * least_residual:
        lowest[-1] *= 1 - 1 / _RESIDUAL_SHRINKS_BY
    scale = 1 / np.sqrt(np.maximum(curvature.diagonal()[free], 1e-300))
    scaled = curvature[np.ix_(free, free)] * np.outer(scale, scale) + 1e-12 * np.eye(len(scale))
    found, bound = _bounded_maximum(scaled, slope.gradient[free] * scale, lowest[free] / scale)
    step = np.zeros(len(variances))
    step[free] = np.where(bound, lowest[free], found * scale)
    if variances[-1] + step[-1] < least_residual:
        step[-1] = -variances[-1]
    return step


def _bounded_maximum(
    curvature: np.ndarray, gradient: np.ndarray, lowest: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Maximize g′x − x′Hx / 2 over x ≥ lowest, by Murty's rule. Also say which bounds hold."""
    bound = (lowest == 0) & (gradient < 0)
    for _ in range(2 ** min(len(bound), 10) + 1):
        step, free = np.where(bound, lowest, 0), ~bound
        pull = gradient - curvature @ step
        step[free] = np.linalg.solve(curvature[np.ix_(free, free)], pull[free])
        wrong = np.where(bound, gradient - curvature @ step > 0, step < lowest)
        if not wrong.any():
            break
        bound[wrong.argmax()] ^= True
    return step, bound | (step < lowest)
