"""Peel a chromosome from several starts, and read off what the members say together."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from mqtl.descent.lineage import Lineage
from mqtl.descent.linked.chain import haldane
from mqtl.descent.linked.consensus import AGREEMENT, Opinion, consensus, disagreements
from mqtl.descent.linked.disequilibrium import weight_of_weak_evidence
from mqtl.descent.linked.fitting import Probes, gametes_of, probes_for
from mqtl.descent.linked.members import (
    MEMBERS,
    QUICK,
    THOROUGH,
    Coarse,
    Effort,
    FinePanel,
    peel_coarsely,
    peel_finely,
)
from mqtl.descent.linked.network import message_bytes, relatives_of
from mqtl.descent.linked.panel import Markers, make_panel
from mqtl.descent.linked.reading_off import origins_and_crossovers, origins_at
from mqtl.descent.linked.stretches import Stretch, bins_of, stretches_of
from mqtl.kernels.lanes import LANES
from mqtl.support.memory import available_memory, require_memory
from mqtl.support.progress import progress
from mqtl.support.threads import in_parallel, spans, together

_CHECKS, _HOPELESS = 12, 0.1
_BYTES_PER_BIN = 16
_SMALL_WORK = 2**17
"""With fewer members × bins than this, a thorough peeling takes too little time to spare."""
_CHANCES_AT_ONCE = 2**26
_NEARBY_CM = 6.0
_UNTYPED_IN_A_CROSS = 0.7
"""The least weight there. All evidence on an untyped animal is weak, but comes from linkage."""


class Reading(NamedTuple):
    """The result at one position."""

    chances: np.ndarray
    """(2m,) that each meiosis passed on the parent's paternal allele."""
    crossovers: np.ndarray
    """(m,) in each parent's meioses, over the stretch of markers that holds the position."""
    expected: np.ndarray
    """(m,) as many as the map leads one to expect there."""


class _Piece(NamedTuple):
    stretch: Stretch
    position_cm: np.ndarray


class _Peeled(NamedTuple):
    chances: np.ndarray
    """(positions, 2m)"""
    crossovers: np.ndarray
    """(m, LANES)"""


@dataclass(frozen=True)
class Peeling:
    """What peeling needs besides the family."""

    markers: Markers
    error_rate: float
    repeats: float
    """How many times over markers say the same, through disequilibrium."""
    is_cross: bool
    """Whether all animals descend from declared lines."""
    threads: int
    title: str


class Ensemble:
    def __init__(self, lineage: Lineage, column: np.ndarray, peeling: Peeling) -> None:
        """`column` is each member's place among the calls; the untyped have the one past them."""
        self._keys, self._peeling = lineage.key, peeling
        self._who, self._gametes = relatives_of(lineage, column), gametes_of(lineage)
        self._bins = bins_of(peeling.markers.position_cm)
        share_called = np.append(peeling.markers.share_called, 1)[column]
        self._weight = weight_of_weak_evidence(peeling.repeats, share_called)
        typed = column < peeling.markers.calls.shape[1]
        if peeling.is_cross:
            self._weight[~typed] = np.maximum(self._weight[~typed], _UNTYPED_IN_A_CROSS)
        self._probes = partial(probes_for, lineage, typed)

    def read(self, position_cm: np.ndarray) -> Iterator[Reading]:
        """Positions ascend. Each is read from its own stretch, whatever others are asked for."""
        done, most = 0, max(_CHANCES_AT_ONCE // (MEMBERS * self._who.parents.size), 16)
        pieces = []
        for stretch in stretches_of(self._peeling.markers.position_cm, self._bins, len(self._keys)):
            upto = int(np.searchsorted(position_cm, stretch.serves_until_cm))
            pieces += [_Piece(stretch, position_cm[a:b]) for a, b in spans(done, upto, most)]
            done = upto
        plain = self._plain_member()
        return self._read_alone(plain, pieces) if plain else self._read_together(pieces)

    def _plain_member(self) -> Coarse | None:
        """Where two quick members agree all along the chromosome, one of them serves alone."""
        if len(self._keys) * (self._bins[-1] + 1) < _SMALL_WORK:
            return None
        cm, probes = self._peeling.markers.position_cm, self._probes(most_blocks=2)
        checks = np.linspace(cm[0], cm[-1], _CHECKS)
        members: list[Coarse] = []
        chances: list[np.ndarray] = []
        read = partial(origins_at, self._who, position_cm=checks)
        # One of the first pair may be stuck in one family. A second pair then settles it.
        for pair in ((0, 1), (2, 3)):
            members += self._peel_coarsely(pair, QUICK)
            chances += _in_turn(read, [x.evidence for x in members[-2:]], self._peeling.threads)
            shares = disagreements(self._gametes, probes, chances)
            if shares.min() <= AGREEMENT:
                return members[int(shares.min(axis=1).argmin())]
            if shares.min() > _HOPELESS:
                break
        return None

    def _read_alone(self, member: Coarse, pieces: list[_Piece]) -> Iterator[Reading]:
        def read(piece: _Piece) -> list[Reading]:
            fine = self._fine_panel(piece)
            peeled = self._peel_finely(fine, piece, member, QUICK)
            found, expected = peeled.crossovers.sum(axis=1), self._expected_crossovers(fine)
            return [Reading(chances, found, expected) for chances in peeled.chances]

        yield from chain.from_iterable(_in_turn(read, pieces, self._workers(pieces)))

    def _read_together(self, pieces: list[_Piece]) -> Iterator[Reading]:
        coarse, probes = self._peel_coarsely(range(MEMBERS), THOROUGH), self._probes()
        for piece in pieces:
            fine = self._fine_panel(piece)
            peel = partial(self._peel_finely, fine, piece, effort=THOROUGH)
            members = self._with_progress(peel, coarse, self._workers([piece]))
            found = np.min([member.crossovers.sum(axis=1) for member in members], axis=0)
            joint = partial(self._joint_chances, fine, piece, members, probes)
            for chances in _in_turn(joint, range(len(piece.position_cm)), self._peeling.threads):
                yield Reading(chances, found, self._expected_crossovers(fine))

    def _joint_chances(
        self, fine: FinePanel, piece: _Piece, members: list[_Peeled], probes: Probes, place: int
    ) -> np.ndarray:
        rows, starts = len(fine.panel.crossover), self._gametes.bounds[:-1]
        lane_cm = fine.position_cm.take(rows * np.arange(LANES) + rows // 2, mode="clip")
        nearness = np.exp(-np.abs(lane_cm - piece.position_cm[place]) / _NEARBY_CM).astype("f4")
        opinions = [
            Opinion(
                x.chances[place], (np.add.reduceat(x.crossovers, starts) * nearness).sum(axis=1)
            )
            for x in members
        ]
        return consensus(self._gametes, probes, opinions)

    def _peel_coarsely(self, members: Sequence[int], effort: Effort) -> list[Coarse]:
        markers, bins = self._peeling.markers, self._bins
        size = _BYTES_PER_BIN * len(members) * len(self._keys) * (int(bins[-1]) + LANES)
        require_memory(size, f"{self._peeling.title} in {len(self._keys):,} animals", "Use --keep.")
        peel = partial(peel_coarsely, self._who, self._keys, markers, bins, effort=effort)
        return self._with_progress(peel, members, self._peeling.threads)

    def _fine_panel(self, piece: _Piece) -> FinePanel:
        markers, chosen = self._peeling.markers, piece.stretch.markers
        panel = make_panel(markers, chosen, self._peeling.error_rate)
        return FinePanel(panel, markers.position_cm[chosen], self._bins[chosen], self._weight)

    def _peel_finely(
        self, fine: FinePanel, piece: _Piece, coarse: Coarse, effort: Effort
    ) -> _Peeled:
        who = self._who
        evidence = peel_finely(who, fine, coarse, effort)
        return _Peeled(*origins_and_crossovers(who, evidence, piece.position_cm))

    def _expected_crossovers(self, fine: FinePanel) -> np.ndarray:
        return np.diff(self._who.meioses.start) * haldane(np.diff(fine.position_cm)).sum()

    def _workers(self, pieces: list[_Piece]) -> int:
        """As many of the threads as there is memory for."""
        counts = self._peeling.markers.counts
        size = max(message_bytes(self._who, counts[piece.stretch.markers]) for piece in pieces)
        require_memory(size, f"{self._peeling.title} in {len(self._keys):,} animals", "Use --keep.")
        return int(max(min(self._peeling.threads, 0.7 * available_memory() / size), 1))

    def _with_progress(
        self, work: Callable[[Any], Any], items: Sequence[Any], threads: int
    ) -> list[Any]:
        results: dict[int, Any] = {}

        def run(place: int, worker: int) -> None:
            results[place] = work(items[place])
            if worker == 0:
                progress(self._peeling.title, len(results), len(items) + 1)

        in_parallel(run, range(len(items)), threads)
        progress(self._peeling.title, 1, 1)
        return [results[place] for place in range(len(items))]


def _in_turn(work: Callable[[Any], Any], items: Sequence[Any], threads: int) -> Iterator[Any]:
    """Map lazily, with one item for each thread at a time."""
    for first, last in spans(0, len(items), threads):
        yield from together([partial(work, item) for item in items[first:last]], threads)
