"""Find the chances of origin whose relationships come closest to a target.

With p the chances, A(p) = ½ K L D L′ K′, where K sums an animal's gametes and d = 2p(1 − p), less
for an inbred parent. A is never formed: it is compared with the target through probe vectors, one
in each lane, and p follows the gradient by Adam's rule (Kingma and Ba 2015).
"""

from math import sqrt
from typing import NamedTuple

import numpy as np

from mqtl.descent.lineage import Lineage, scrambled
from mqtl.kernels.compiler import kernel, step
from mqtl.kernels.lanes import LANES, Lanes, every, get, new_lanes, put, total

_MOST_BLOCKS, _BLOCKS_PER_STEP = 16, 4
_ACROSS, _AMONG_UNTYPED = 0.1, 3.0
_RATE, _MOMENTUM, _MEMORY, _FLAT = 0.05, 0.8, 0.95, 1e-3


class Gametes(NamedTuple):
    """Gamete 2i is animal i's paternal one."""

    sources: np.ndarray
    """(2m, 2) the parent's two gametes, or -1."""
    spread: np.ndarray
    """(2m,) the chance that those two differ by descent."""
    bounds: np.ndarray
    """The first animal of each family, and the end."""


class Probes(NamedTuple):
    """A small family's probes are the unit vectors, which miss nothing; others' are random."""

    vectors: np.ndarray
    """(blocks, m, LANES)"""
    weight: np.ndarray
    """(blocks, m) how much each animal's row counts."""
    typed: np.ndarray
    blocks: np.ndarray
    """(families,) how many blocks each uses."""


class _Work(NamedTuple):
    gathered: np.ndarray
    """(2m, LANES) L′ K′ times the probes."""
    passed: np.ndarray
    """L D times that."""
    miss_gathered: np.ndarray
    """The same two, for the misses."""
    miss_passed: np.ndarray
    trial: np.ndarray
    gradient: np.ndarray
    moments: np.ndarray


def gametes_of(lineage: Lineage) -> Gametes:
    parent = lineage.parents.ravel()
    sources = np.where(parent[:, None] < 0, -1, 2 * parent[:, None] + np.arange(2))
    spread = ~lineage.one_gamete[parent]
    copies = 2 * np.flatnonzero(lineage.one_gamete) + 1
    sources[copies], spread[copies] = copies[:, None] - 1, False
    return Gametes(sources.astype(np.int32), spread.astype(np.float32), lineage.family_bounds)


def probes_for(lineage: Lineage, typed: np.ndarray, most_blocks: int = _MOST_BLOCKS) -> Probes:
    """Even blocks probe the typed animals, and odd blocks the others."""
    starts, sizes = lineage.family_bounds[:-1], np.diff(lineage.family_bounds)
    kinds = np.stack([typed, ~typed])
    counts = np.add.reduceat(kinds, starts, axis=1, dtype=np.int64)
    blocks = np.minimum(2 * -(-counts.max(axis=0) // LANES), most_blocks)
    place = np.cumsum(kinds, axis=1) - kinds
    place -= place[:, lineage.family]
    most = LANES * most_blocks // 2
    vectors = new_lanes(blocks.max(), len(lineage))
    for block in range(len(vectors)):
        kind, columns = block % 2, LANES * (block // 2) + np.arange(LANES)
        bits = scrambled(lineage.key, 100 + block)[:, None] >> np.arange(LANES, dtype=np.uint64)
        signs = ((bits & 1) - 0.5) * (2 / sqrt(most))
        many = np.repeat(counts[kind] > most, sizes)[:, None]
        vectors[block] = kinds[kind, :, None] * np.where(
            many, signs, place[kind, :, None] == columns
        )
    weight = np.array([[_ACROSS, 1], [_AMONG_UNTYPED, _ACROSS]], np.float32).take(typed, axis=1)
    return Probes(vectors, np.tile(weight, (len(vectors) // 2, 1)), typed, blocks)


def relationships(gametes: Gametes, probes: Probes, chances: np.ndarray) -> np.ndarray:
    """A(p) times the probes."""
    products = new_lanes(*probes.vectors.shape[:2])
    _relate(gametes, probes, chances, new_lanes(len(chances)), new_lanes(len(chances)), products)
    return products


def fit(
    gametes: Gametes, probes: Probes, target: np.ndarray, chances: np.ndarray, steps: np.ndarray
) -> np.ndarray:
    """Improve the chances in place, by so many steps for each family; return each one's loss."""
    size = len(chances)
    a, b, r, c = new_lanes(4, size)
    work = _Work(a, b, r, c, chances.copy(), np.zeros(size), np.zeros((size, 2)))
    losses = np.zeros(len(steps))
    _fit(gametes, probes, target, chances, steps, work, losses)
    return losses


@step
def _variance(gametes: Gametes, p: np.ndarray, gamete: int) -> float:
    if gametes.sources[gamete, 0] < 0:
        return 1.0
    return 2 * p[gamete] * (1 - p[gamete]) * gametes.spread[gamete]


@step
def _multiply(
    gametes: Gametes, p: np.ndarray, up: np.ndarray, down: np.ndarray, first: int, last: int
) -> None:
    """Turn `up` from x into L′ x, and fill `down` with L D L′ x."""
    for gamete in range(2 * last - 1, 2 * first - 1, -1):
        one, other = gametes.sources[gamete, 0], gametes.sources[gamete, 1]
        if one >= 0:
            share = get(up, gamete) * p[gamete]
            put(up, one, get(up, one) + share)
            put(up, other, get(up, other) + (get(up, gamete) - share))
    for gamete in range(2 * first, 2 * last):
        one, other = gametes.sources[gamete, 0], gametes.sources[gamete, 1]
        value = get(up, gamete) * _variance(gametes, p, gamete)
        if one >= 0:
            value += get(down, other) + (get(down, one) - get(down, other)) * p[gamete]
        put(down, gamete, value)


@step
def _give_both(gametes: np.ndarray, animal: int, value: Lanes) -> None:
    put(gametes, 2 * animal, value)
    put(gametes, 2 * animal + 1, value)


@step
def _mean_of_both(gametes: np.ndarray, animal: int) -> Lanes:
    return (get(gametes, 2 * animal) + get(gametes, 2 * animal + 1)) * 0.5


@kernel
def _relate(
    gametes: Gametes,
    probes: Probes,
    p: np.ndarray,
    up: np.ndarray,
    down: np.ndarray,
    products: np.ndarray,
) -> None:
    blocks, m, _ = products.shape
    for block in range(blocks):
        for animal in range(m):
            _give_both(up, animal, get(probes.vectors, block * m + animal))
        _multiply(gametes, p, up, down, 0, m)
        for animal in range(m):
            put(products, block * m + animal, _mean_of_both(down, animal))


@kernel
def _fit(
    gametes: Gametes,
    probes: Probes,
    target: np.ndarray,
    chances: np.ndarray,
    steps: np.ndarray,
    work: _Work,
    losses: np.ndarray,
) -> None:
    for family in range(len(steps)):
        first, last = gametes.bounds[family], gametes.bounds[family + 1]
        least, blocks = np.inf, probes.blocks[family]
        for done in range(steps[family]):
            loss = 0.0
            for turn in range(min(blocks, _BLOCKS_PER_STEP)):
                block = (done * _BLOCKS_PER_STEP + turn) % blocks
                loss += _add_gradient(gametes, probes, target, work, block, first, last)
            if blocks > _BLOCKS_PER_STEP:
                least = np.inf  # Losses on different probes cannot be compared.
            rate = _RATE * min(1.0, 2 * (1 - done / steps[family]))
            unbiased = 1 / (1 - _MOMENTUM ** (done + 1)), 1 / (1 - _MEMORY ** (done + 1))
            for gamete in range(2 * first, 2 * last):
                if loss < least:
                    chances[gamete] = work.trial[gamete]
                _move(work, gamete, rate, unbiased)
            losses[family] = least = min(least, loss)


@step
def _add_gradient(
    gametes: Gametes,
    probes: Probes,
    target: np.ndarray,
    work: _Work,
    block: int,
    first: int,
    last: int,
) -> float:
    """Add one block of probes' part of the gradient, and return its part of the loss."""
    p, start, loss = work.trial, block * target.shape[1], every(0.0)
    a, b, r, c = work.gathered, work.passed, work.miss_gathered, work.miss_passed
    for animal in range(first, last):
        _give_both(a, animal, get(probes.vectors, start + animal))
    _multiply(gametes, p, a, b, first, last)
    for animal in range(first, last):
        miss = _mean_of_both(b, animal) - get(target, start + animal)
        _give_both(r, animal, miss * probes.weight[block, animal])
        loss += miss * miss * probes.weight[block, animal]
    _multiply(gametes, p, r, c, first, last)
    for g in range(2 * first, 2 * last):
        one, other = gametes.sources[g, 0], gametes.sources[g, 1]
        if one >= 0:
            through_l = get(r, g) * (get(b, one) - get(b, other))
            through_l += get(a, g) * (get(c, one) - get(c, other))
            through_d = get(r, g) * get(a, g) * ((2 - 4 * p[g]) * gametes.spread[g])
            work.gradient[g] += total(through_l + through_d)
    return total(loss)


@step
def _move(work: _Work, gamete: int, rate: float, unbiased: tuple[float, float]) -> None:
    gradient, work.gradient[gamete] = work.gradient[gamete], 0.0
    mean = _MOMENTUM * work.moments[gamete, 0] + (1 - _MOMENTUM) * gradient
    square = _MEMORY * work.moments[gamete, 1] + (1 - _MEMORY) * gradient * gradient
    work.moments[gamete, 0], work.moments[gamete, 1] = mean, square
    moved = work.trial[gamete] - rate * mean * unbiased[0] / (sqrt(square * unbiased[1]) + _FLAT)
    work.trial[gamete] = min(max(moved, 0.0), 1.0)
