"""Peel a chromosome from several starts, and read off what the members say together."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from mqtl.descent.lineage import Lineage
from mqtl.descent.linked.chain import haldane
from mqtl.descent.linked.consensus import Opinion, agree, consensus
from mqtl.descent.linked.disequilibrium import weight_of_weak_evidence
from mqtl.descent.linked.fitting import gametes_of, probes_for
from mqtl.descent.linked.members import MEMBERS, Coarse, FinePanel, peel_coarsely, peel_finely
from mqtl.descent.linked.network import message_shapes, new_messages, relatives_of
from mqtl.descent.linked.panel import Markers, make_panel
from mqtl.descent.linked.reading_off import crossovers, origins_at
from mqtl.descent.linked.stretches import Stretch, bins_of, stretches_of
from mqtl.kernels.lanes import LANES
from mqtl.support.memory import available_memory, require_memory
from mqtl.support.progress import progress
from mqtl.support.threads import in_parallel, spans, together

_FIRST_MEMBERS = 2
_QUICK_ROUNDS, _ROUNDS = 2, 5
_FEW_CALLS = 2**19
"""With fewer than this, every member peels, since that takes no time."""
_CHANCES_AT_ONCE = 2**26
_NEARBY_CM = 6.0


class Reading(NamedTuple):
    """The result at one position."""

    chances: np.ndarray
    """(2m,) that each meiosis passed on the parent's paternal allele."""
    crossovers: np.ndarray
    """(m,) in each parent's meioses, over the stretch of markers that holds the position."""
    expected: np.ndarray
    """(m,) as many as the map leads one to expect there."""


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
    threads: int
    title: str


class Ensemble:
    def __init__(self, lineage: Lineage, column: np.ndarray, peeling: Peeling) -> None:
        """`column` is each member's place among the calls; the untyped have the one past them."""
        self._keys, self._peeling = lineage.key, peeling
        self._who, self._gametes = relatives_of(lineage, column), gametes_of(lineage)
        self._probes = probes_for(lineage, column < peeling.markers.calls.shape[1])
        self._bins = bins_of(peeling.markers.position_cm)
        share_called = np.append(peeling.markers.share_called, 1)[column]
        self._weight = weight_of_weak_evidence(peeling.repeats, share_called)
        self._coarse: dict[int, Coarse] = {}

    def read(self, position_cm: np.ndarray) -> Iterator[Reading]:
        """Positions ascend. Each is read from its own stretch, whatever others are asked for."""
        done, most = 0, max(_CHANCES_AT_ONCE // (MEMBERS * self._who.parents.size), 16)
        for stretch in stretches_of(self._peeling.markers.position_cm, self._bins):
            upto = int(np.searchsorted(position_cm, stretch.serves_until_cm))
            for first, last in spans(done, upto, most):
                yield from self._read_stretch(stretch, position_cm[first:last])
            done = upto

    def _read_stretch(self, stretch: Stretch, position_cm: np.ndarray) -> Iterator[Reading]:
        markers, threads = self._peeling.markers, self._peeling.threads
        panel = make_panel(markers, stretch.markers, self._peeling.error_rate)
        cm = markers.position_cm[stretch.markers]
        fine = FinePanel(panel, cm, self._bins[stretch.markers], self._weight)
        members = self._plain_member(fine, position_cm) or self._peel(
            fine, position_cm, MEMBERS, _ROUNDS
        )
        found = np.min([member.crossovers.sum(axis=1) for member in members], axis=0)
        expected = np.diff(self._who.meioses.start) * haldane(np.diff(cm)).sum()
        if len(members) == 1:
            yield from (Reading(chances, found, expected) for chances in members[0].chances)
            return

        by_family = [np.add.reduceat(x.crossovers, self._gametes.bounds[:-1]) for x in members]
        rows = len(panel.crossover)
        lane_cm = cm.take(rows * np.arange(LANES) + rows // 2, mode="clip")

        def joint(place: int) -> np.ndarray:
            nearness = np.exp(-np.abs(lane_cm - position_cm[place]) / _NEARBY_CM).astype("f4")
            opinions = [
                Opinion(member.chances[place], (lanes * nearness).sum(axis=1))
                for member, lanes in zip(members, by_family, strict=True)
            ]
            return consensus(self._gametes, self._probes, opinions)

        for first, last in spans(0, len(position_cm), threads):
            for chances in together([partial(joint, x) for x in range(first, last)], threads):
                yield Reading(chances, found, expected)

    def _plain_member(self, fine: FinePanel, position_cm: np.ndarray) -> list[_Peeled]:
        """Where two members agree all along the stretch, the better one serves alone."""
        if len(self._keys) * len(self._bins) < _FEW_CALLS:
            return []
        checks = np.linspace(fine.position_cm[0], fine.position_cm[-1], 10)[1:-1]
        pair = self._peel(fine, np.append(checks, position_cm), _FIRST_MEMBERS, _QUICK_ROUNDS)
        if not agree(self._gametes, self._probes, *(x.chances[: len(checks)] for x in pair)):
            return []
        better = min(pair, key=lambda member: member.crossovers.sum())
        return [better._replace(chances=better.chances[len(checks) :])]

    def _peel(
        self, fine: FinePanel, position_cm: np.ndarray, members: int, rounds: int
    ) -> list[_Peeled]:
        who, title = self._who, self._peeling.title
        size = 2 * LANES * sum(a * b for a, b in message_shapes(who, fine.panel))
        require_memory(1.5 * size, f"{title} in {len(self._keys):,} animals", "Use --keep.")
        workers = int(max(min(self._peeling.threads, members, available_memory() / size / 1.5), 1))
        nets = [new_messages(who, fine.panel) for _ in range(workers)]
        peeled: dict[int, _Peeled] = {}

        def peel(member: int, worker: int) -> None:
            if member not in self._coarse:
                markers = self._peeling.markers
                self._coarse[member] = peel_coarsely(who, self._keys, markers, self._bins, member)
            evidence = peel_finely(who, fine, self._coarse[member], nets[worker], rounds)
            chances = origins_at(who, evidence, position_cm)
            peeled[member] = _Peeled(chances, crossovers(who, evidence))
            if worker == 0:
                progress(title, len(peeled), members + 1)

        in_parallel(peel, range(members), workers)
        progress(title, 1, 1)
        return [peeled[member] for member in range(members)]
