"""Records simulated without a QTL, kept as their P y beside that of the real records."""

from dataclasses import dataclass

import numpy as np

from mqtl.models.analysis import Analysis
from mqtl.models.model import Model
from mqtl.models.scan.forms import LANES, quadratic_forms
from mqtl.models.solvers.likelihood import Likelihood, Point
from mqtl.support.memory import require_memory
from mqtl.support.progress import progress

# The replicates also give each position's score its scale, and fewer would blur that.
_FEWEST_DRAWN = 1000
_NO_FREEDOM = 1e-8


@dataclass(frozen=True, eq=False)
class Replicates:
    """Vector 0 is the real trait's, and the first `count` after it give the thresholds."""

    count: int
    projected: np.ndarray
    """(blocks, records, LANES) float32: P y, in units of the real one's typical size."""
    nuisance: np.ndarray
    """(vectors, variances + 1): 1, and y′P V P y for each variance, orthonormal over replicates."""
    squares: np.ndarray
    """(vectors,) y′P y, in the units of a form in `projected`."""

    def unexplained(self, values: np.ndarray) -> np.ndarray:
        """One value for each vector, less its regression on the nuisance over the replicates."""
        coefficients = np.einsum("ij,i", self.nuisance[1:], values[1:])
        return values - np.einsum("ij,j", self.nuisance, coefficients)

    def studentized(self) -> np.ndarray:
        """The real P y over its standard deviation; NaN where a fixed effect absorbs it."""
        real = self.projected[0, :, 0].astype(float)
        squares = sum(np.square(block, dtype=float).sum(axis=1) for block in self.projected)
        variances = (squares - real**2) / (len(self.nuisance) - 1)
        return real / np.sqrt(
            np.where(variances > _NO_FREEDOM * variances.mean(), variances, np.nan)
        )


def simulate_replicates(
    likelihood: Likelihood,
    point: Point,
    fitted: np.ndarray,
    analysis: Analysis,
    count: int,
    seed: int,
) -> Replicates:
    """`point` is the likelihood's last, and `fitted` a mask of the estimated variances."""
    model, records = likelihood.model, len(likelihood.model.trait)
    blocks = max(count, _FEWEST_DRAWN) // LANES + 1
    require_memory(
        4 * LANES * blocks * records,
        f"Keeping {count:,} replicates of {records:,} records",
        "Scan fewer traits at once, or ask for more memory.",
    )
    projected = np.empty((blocks, records, LANES), np.float32)
    order, unit = _order_of_draws(model, analysis), np.sqrt(np.mean(point.projected**2))
    spread = np.sqrt(point.variances[-1] / model.weights)[:, None]
    squares = np.empty((blocks, LANES))
    for block in range(blocks):
        draws = np.random.default_rng([seed, block]).standard_normal((len(order), LANES))[order]
        drawn = model.from_white(draws[:-records], point.variances) + spread * draws[-records:]
        projected[block] = likelihood.project(drawn) / unit
        squares[block] = np.einsum("ij,ij->j", drawn, projected[block]) / unit
        progress(f"Simulating {analysis.trait} without a QTL", block + 1, blocks)
    projected[0, :, 0], squares[0, 0] = point.projected / unit, model.freedom / unit**2

    forms = [quadratic_forms(effect, projected, threads=1) for effect in model.random]
    forms.append(
        np.concatenate([(1 / model.weights) @ np.square(x, dtype=float) for x in projected])
    )
    nuisance = np.column_stack([np.ones(blocks * LANES), *np.array(forms)[fitted]])
    nuisance = nuisance @ np.linalg.inv(np.linalg.qr(nuisance[1:], "r"))
    return Replicates(count, projected, nuisance, squares.ravel())


def _order_of_draws(model: Model, analysis: Analysis) -> np.ndarray:
    """The draw for each level and record. It goes by ids, so the files' order does not matter."""
    animals = analysis.animals
    rank = np.argsort(np.argsort(animals.encoded_ids))
    keys = [rank[x.owners] if x.of_animals else x.owners for x in model.random]
    orders = [np.argsort(key, kind="stable") for key in keys]
    orders.append(np.lexsort((model.trait, rank[animals.recorded])))
    starts = np.cumsum([0, *map(len, orders)])
    return np.concatenate([start + np.argsort(x) for start, x in zip(starts, orders, strict=False)])
