"""An animal's inbreeding and Mendelian covariance, once its parents' relationship is known."""

from typing import NamedTuple

import numpy as np

from mqtl.kernels.compiler import step
from mqtl.kernels.tiles import Tile, Tiles, block, filled, load, load_block, store


class Animals(NamedTuple):
    """What both methods read and fill in. Blocks are k × k: 2 for gametes, 1 for animals."""

    parents: np.ndarray
    mating: np.ndarray
    descent: Tiles
    """Q_i, k × 2k."""
    base_variance: np.ndarray
    """The variance of each effect without inbreeding: 1, unless breeds differ."""
    inbred: np.ndarray
    """Whether the animal has one gamete, doubled."""
    own: Tiles
    """C_ii, to be filled in."""
    mendelian: Tiles
    """d_i, to be filled in."""


@step
def fill_variances(animals: Animals, animal: int, c_sd: Tile) -> None:
    """Fill in C_ii, and d_i by equation (12). After selfing, C_sd is taken to be C_ss."""
    sire, dam = animals.parents[animal, 0], animals.parents[animal, 1]
    q_s, q_d = load_block(animals.descent, animal, 0), load_block(animals.descent, animal, 1)
    c_ss = load(animals.own, sire) if sire >= 0 else filled(c_sd, 0.0)
    c_dd = load(animals.own, dam) if dam >= 0 else filled(c_sd, 0.0)
    across = q_s @ (c_ss if sire == dam else c_sd) @ q_d.T
    c_ii = _own_block(animals.base_variance[animal], q_s, across)
    if animals.inbred[animal]:
        c_ii = filled(across, animals.base_variance[animal] * 2 / across.shape[0])
    d = c_ii - (q_s @ c_ss @ q_s.T + q_d @ c_dd @ q_d.T + (across + across.T))
    store(animals.own, animal, c_ii)
    store(animals.mendelian, animal, block(d, d[0, 0], d[1, 0], d[1, 0], d[1, 1]))


@step
def _own_block(variance: float, q_s: Tile, across: Tile) -> Tile:
    """C_ii, from `across` = Q_s C_sd Q_d′.

    A gamete is paternal exactly when the other is maternal. `across` counts the chance w of that
    twice, so each of its two terms in f is divided by w.
    """
    if across.shape[0] == 1:
        return variance + 2.0 * across
    f = 0.0
    for paternal in range(2):
        w = q_s[paternal, 0] + q_s[paternal, 1]
        if w > 0.0:
            f += across[paternal, 1 - paternal] / w
    return block(across, variance, f, f, variance)
