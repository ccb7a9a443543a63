"""The floor under the eigenvalues of d_i, which keeps the matrix invertible."""

from math import log, sqrt
from typing import NamedTuple

import numpy as np

from mqtl.kernels.compiler import kernel, step
from mqtl.kernels.tiles import Tile, Tiles, as_tiles, block, load, store


class Floored(NamedTuple):
    mendelian: np.ndarray
    animals: np.ndarray
    """The rows whose d_i was raised."""
    log_det: float


def apply_floor(mendelian: np.ndarray, variance: np.ndarray, min_variance: float) -> Floored:
    """Raise each eigenvalue to at least `min_variance` times the animal's own variance."""
    spare, raised = np.empty_like(mendelian), np.empty(len(mendelian), np.bool_)
    log_det = _floor(as_tiles(mendelian), variance, min_variance, as_tiles(spare), raised)
    # Usually nothing is raised, and `spare` is never touched.
    if len(animals := np.flatnonzero(raised)):
        mendelian = np.where(raised[:, None, None], spare, mendelian)
    return Floored(mendelian, animals, log_det)


@step
def determinant(d: Tile) -> float:
    return d[0, 0] if d.shape[0] == 1 else d[0, 0] * d[1, 1] - d[0, 1] * d[1, 0]


@step
def eigenvalues(d: Tile) -> tuple[float, float]:
    """The smaller and the larger."""
    if d.shape[0] == 1:
        return d[0, 0], d[0, 0]
    middle, half_gap = (d[0, 0] + d[1, 1]) / 2, (d[0, 0] - d[1, 1]) / 2
    radius = sqrt(half_gap * half_gap + d[0, 1] * d[0, 1])
    return middle - radius, middle + radius


@kernel
def _floor(
    exact: Tiles, variance: np.ndarray, min_variance: float, floored: Tiles, raised: np.ndarray
) -> float:
    log_det, product = 0.0, 1.0
    for animal in range(len(exact)):
        d, floor = load(exact, animal), min_variance * variance[animal]
        smaller, larger = eigenvalues(d)
        identity = block(d, 1.0, 0.0, 0.0, 1.0)
        raised[animal] = smaller < floor
        if larger < floor:
            d = floor * identity
        elif smaller < floor:
            d += (larger * identity - d) * ((floor - smaller) / (larger - smaller))
        if raised[animal]:
            store(floored, animal, d)
        # One logarithm for many animals is quicker, and rounds less.
        product *= determinant(d)
        if not 1e-100 < product < 1e100:
            log_det, product = log_det + log(product), 1.0
    return log_det + log(product)
