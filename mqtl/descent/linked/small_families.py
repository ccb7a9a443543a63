"""Families small enough for the exact chances, to which Q is then fitted."""

from collections.abc import Iterator

import numpy as np

from mqtl.descent.lineage import Lineage
from mqtl.descent.linked.chain import haldane
from mqtl.descent.linked.ensemble import Peeling, Reading
from mqtl.descent.linked.fitting import Gametes, fit, gametes_of, probes_for
from mqtl.descent.linked.inheritance_vectors import (
    Family,
    carry_along,
    expect,
    trace_founders,
    weigh_vectors,
)
from mqtl.descent.linked.panel import miscall_odds
from mqtl.kernels.lanes import LANES
from mqtl.support.progress import progress
from mqtl.support.threads import in_parallel, spans

_MOST_BITS, _MOST_ANIMALS = 16, 2 * LANES
_MOST_CELLS, _MOST_CELLS_IN_ALL = 2**21, 2**25
"""Vectors times markers, for one family and for all. The largest families are peeled instead."""
_POSITIONS_AT_ONCE = 64
_STEPS, _LEANING, _NO_BETTER = 100, 0.6, 1e-6
_NUDGE = 1e-3


def small_enough(lineage: Lineage, markers: int) -> np.ndarray:
    """A mask of the members whose family can be done exactly."""
    sizes = np.diff(lineage.family_bounds)
    _, has_bit = _meioses(gametes_of(lineage))
    bits = np.add.reduceat(has_bit, 2 * lineage.family_bounds[:-1], dtype=np.int64)
    bits[sizes > _MOST_ANIMALS] = _MOST_BITS + 1
    cells = markers * 2.0 ** np.arange(_MOST_BITS + 1)
    in_all = np.cumsum(cells * np.bincount(bits, minlength=len(cells))[: len(cells)])
    affordable = np.count_nonzero((cells <= _MOST_CELLS) & (in_all <= _MOST_CELLS_IN_ALL))
    return np.repeat(bits < affordable, sizes)


class SmallFamilies:
    def __init__(self, lineage: Lineage, column: np.ndarray, peeling: Peeling) -> None:
        self._gametes, self._column, self._peeling = gametes_of(lineage), column, peeling
        # Every animal is probed alike: the target is as sure of the untyped as it says.
        self._probes = probes_for(lineage, np.ones(len(lineage), np.bool_))
        self._matters, self._has_bit = _meioses(self._gametes)
        counts = peeling.markers.counts
        self._miscall = miscall_odds(counts, peeling.error_rate)
        self._frequency = np.pad(counts / counts.sum(1, keepdims=True).clip(1), ((0, 0), (1, 0)))

    def read(self, position_cm: np.ndarray) -> Iterator[Reading]:
        for first, last in spans(0, len(position_cm), _POSITIONS_AT_ONCE):
            yield from self._read(position_cm[first:last])

    def _read(self, position_cm: np.ndarray) -> Iterator[Reading]:
        gametes, m, title = self._gametes, len(self._column), self._peeling.title
        families = len(gametes.bounds) - 1
        chances = np.empty((len(position_cm), 2, 2 * m), np.float32)
        inbreeding = np.zeros((len(position_cm), m + 1), np.float32)
        related = np.zeros((len(position_cm), m, LANES * len(self._probes.vectors) // 2), "f4")
        found, expected = np.zeros((2, m))

        def solve(family: int, worker: int) -> None:
            first, last = gametes.bounds[family : family + 2]
            own, k = slice(2 * first, 2 * last), last - first
            chances[:, :, own], identity, found[first], expected[first] = self._solve(
                own, position_cm
            )
            identity = identity.reshape(-1, k, 2, k, 2)
            related[:, first:last, :k] = identity.sum(axis=(2, 4)) / 2
            inbreeding[:, first:last] = identity[:, :, 0, :, 1].diagonal(axis1=1, axis2=2)
            if worker == 0:
                progress(title, family, families)

        in_parallel(solve, range(families), self._peeling.threads)
        progress(title, 1, 1)
        chances[:, 1] = 0.5 + _LEANING * (chances[:, 1] - 0.5)
        chances[:, :, ~self._matters] = 0.5
        for place in range(len(position_cm)):
            target = np.zeros_like(self._probes.vectors)
            target[::2] = related[place].reshape(m, -1, LANES).transpose(1, 0, 2)
            spread = gametes.spread * (1 - inbreeding[place, gametes.sources[:, 0] >> 1])
            # The chances themselves may be a saddle: two untyped parents are alike.
            own, steps = gametes._replace(spread=spread), np.full(families, _STEPS)
            misses = [fit(own, self._probes, target, start, steps) for start in chances[place]]
            second = np.repeat(misses[1] < misses[0] - _NO_BETTER, 2 * np.diff(gametes.bounds))
            yield Reading(np.where(second, chances[place, 1], chances[place, 0]), found, expected)

    def _solve(
        self, own: slice, position_cm: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, float, float]:
        """Chances of origin and of identity at each position; crossovers found and expected."""
        markers, family = self._peeling.markers, self._family(own)
        cm, size = markers.position_cm, len(family.bit)
        founder = np.empty((1 << np.count_nonzero(family.bit), size), np.uint8)
        trace_founders(family, founder)
        calls = np.ascontiguousarray(markers.calls[:, self._column[own.start // 2 + family.typed]])
        likelihood, scratch = np.zeros((len(cm), len(founder))), np.empty((3, size), np.int64)
        weigh_vectors(family, founder, calls, self._frequency, self._miscall, scratch, likelihood)

        rates = np.maximum(haldane(np.diff(cm)), 1e-8)
        forward, backward = np.empty_like(likelihood), np.empty_like(likelihood)
        # The likelihood's slope in the log odds of recombination is the excess of crossovers.
        nudged = rates * np.exp(_NUDGE) / (1 + rates * np.expm1(_NUDGE))
        slope = carry_along(family, likelihood, nudged, False, forward)
        slope -= carry_along(family, likelihood, rates, False, forward)
        carry_along(family, likelihood, rates, True, backward)
        expected = len(family.turns) * rates.sum()

        after = np.searchsorted(cm, position_cm, side="right")
        flanks = np.stack([after - 1, after], axis=1).clip(0, len(cm) - 1)
        sides = np.stack([forward[flanks[:, 0]], backward[flanks[:, 1]]], axis=1)
        sides[after == 0, 0] = sides[after == len(cm), 1] = 1
        chances, identity = np.zeros((len(after), 2, size)), np.zeros((len(after), size, size))
        expect(
            family, founder, sides, haldane(cm[flanks] - position_cm[:, None]), chances, identity
        )
        return chances, identity, expected + slope / _NUDGE, expected

    def _family(self, own: slice) -> Family:
        sources = self._gametes.sources[own]
        sources = np.where(sources < 0, -1, sources - own.start)
        has_bit = self._has_bit[own]
        later = np.count_nonzero(has_bit) - np.cumsum(has_bit)
        bit = np.where(has_bit, 1 << later, 0)
        naming = sources[self._matters[own] & ~has_bit, 0]
        turns = np.append(bit[has_bit], (naming[:, None] == sources[:, 0]) @ bit)
        column = self._column[own.start // 2 : own.stop // 2]
        typed = np.flatnonzero(column < self._peeling.markers.calls.shape[1])
        return Family(sources, bit, turns, typed, 1 << later[1::2])


def _meioses(gametes: Gametes) -> tuple[np.ndarray, np.ndarray]:
    """The gametes whose origin matters, and those of them that need a bit."""
    source = gametes.sources[:, 0]
    matters = (source >= 0) & (gametes.spread > 0)
    of_founder = matters & (source[source] < 0) & (source[source + 1] < 0)
    candidates = np.flatnonzero(of_founder)
    _, first, offspring = np.unique(source[candidates], return_index=True, return_counts=True)
    has_bit = matters.copy()
    has_bit[candidates[first]] = False
    matters[candidates[first[offspring == 1]]] = False
    return matters, has_bit
