"""The likelihood ratio at large QTL variances, for the real trait and for every replicate.

A cross has one contrast, and a slight doubt about each animal's descent. A large QTL variance
turns that doubt into unequal variances among the records, which may fit them by chance. The
likelihood then has a second maximum, of which the score at 0 knows nothing.
"""

from typing import NamedTuple

import numpy as np

from mqtl.models.scan.null_model import NullModel
from mqtl.models.solvers.equations import working_variances
from mqtl.models.solvers.likelihood import Likelihood

_GRID = 3.0 ** np.arange(-2, 4)
"""The QTL variances that are tried, over the variance of a record without a QTL."""
_STEPS_BETWEEN = 4
_CELLS_AT_ONCE = 2**18


class FarMaxima(NamedTuple):
    start: np.ndarray
    """The variances at which the real trait's ratio is highest."""
    of_replicates: np.ndarray


def far_maxima(likelihood: Likelihood, null: NullModel) -> FarMaxima:
    """The other variances keep their proportions, so no ratio here is above REML's."""
    variances, replicates = null.summit.variances, null.replicates
    tried = [np.insert(variances, -1, x * (variances @ null.model.typical)) for x in _GRID]
    ratios = np.array([_ratios(likelihood, null, x) for x in tried])
    adjusted = np.array([replicates.unexplained(x) + x[1:].mean() for x in ratios])
    highest = _between(adjusted[:, 1 : replicates.count + 1]).max(axis=0)
    return FarMaxima(tried[ratios[:, 0].argmax()], highest)


def _ratios(likelihood: Likelihood, null: NullModel, variances: np.ndarray) -> np.ndarray:
    """With s = Z′P y, the QTL lowers y′P y by σe² s′C⁻¹ s. All share the determinants."""
    real = 2 * (likelihood.at(variances).log_likelihood - null.summit.log_likelihood)
    equations, replicates, qtl = likelihood.equations, null.replicates, likelihood.model.random[-1]
    blocks, records, lanes = replicates.projected.shape
    pieces = min(-(-blocks * lanes * equations.size // _CELLS_AT_ONCE), blocks)
    forms = []
    for piece in np.array_split(replicates.projected, pieces):
        sides = np.zeros((equations.size, len(piece) * lanes))
        sides[-len(qtl) :] = qtl.records.T @ piece.transpose(1, 0, 2).reshape(records, -1)
        forms.append(equations.factor.inverse_forms(sides))
    residual = working_variances(likelihood.model, variances)[-1]
    left = 1 - residual * np.concatenate(forms) / replicates.squares
    return real - null.model.freedom * np.log(left / left[0])


def _between(values: np.ndarray) -> np.ndarray:
    """More rows: around each inner one, the parabola through it and its neighbours."""
    x = np.linspace(-0.5, 0.5, _STEPS_BETWEEN + 1)[:, None, None]
    before, own, after = values[:-2], values[1:-1], values[2:]
    curves = own + x * (after - before) / 2 + x * x * (after - 2 * own + before) / 2
    return np.concatenate([values, *curves])
