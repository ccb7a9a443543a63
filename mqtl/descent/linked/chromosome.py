"""Peeling a chromosome: lay out its markers, give the animals their turns, read off positions."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mqtl.descent.linked.meiosis import Chain, make_chain, new_odds, origins_at
from mqtl.descent.linked.peeling import LANES, TO_CHOOSE, Network, Scratch, Strips, take_turns
from mqtl.descent.ties import break_ties
from mqtl.kernels.tiles import as_array, as_tiles, new_tiles
from mqtl.population.ancestry import Groups, grouped, with_ancestors
from mqtl.population.families import Families
from mqtl.population.pedigree import Pedigree
from mqtl.support.memory import require_memory
from mqtl.support.progress import progress
from mqtl.support.threads import in_parallel, spans

_MOST_ROUNDS = 60
_DAMPING = (0.0,) * 3 + (0.5,) * 12 + (0.8,)
"""By round; the last holds from then on."""
_TOLERANCE = 3e-4
"""For the mean change in a meiosis's chance at a marker, over one round."""
_STATES_PER_TASK = 100_000
_POSITIONS_AT_ONCE = 32
_GOLDEN_RATIO = (1 + 5**0.5) / 2


class Markers(NamedTuple):
    """The markers of one chromosome that have two or more alleles, in map order."""

    position_cm: np.ndarray
    alleles: np.ndarray
    """How many each has."""
    calls: list[np.ndarray]
    """(genotyped animals, 2) for each."""
    rows: np.ndarray
    """The row of each genotyped animal in the pedigree, or -1."""


@dataclass(frozen=True)
class PeeledChromosome:
    chain: Chain
    informative: np.ndarray
    """(n,) typed animals and their ancestors; the others' meioses stay at ½."""
    evidence: np.ndarray
    converged: bool

    def origins(self, position_cm: np.ndarray, threads: int) -> Iterator[np.ndarray]:
        """For each position, the chance (n, 2) that each parent passed on its paternal allele."""
        for first, last in spans(0, len(position_cm), _POSITIONS_AT_ONCE):
            for chances in self._chances(position_cm[first:last], threads):
                origins = np.full((len(self.informative), 2), 0.5)
                origins[self.informative] = chances.reshape(-1, 2)
                yield origins

    def _chances(self, position_cm: np.ndarray, threads: int) -> np.ndarray:
        chances = np.empty((len(position_cm), len(self.evidence)))

        def fill(span: tuple[int, int], worker: int) -> None:
            part = slice(*span)
            found = origins_at(self.chain, self.evidence[part], position_cm)
            chances[:, part] = found.T

        length = 1 + 2**21 // self.chain.lanes
        in_parallel(fill, spans(0, len(self.evidence), length), threads)
        return chances


def peel_chromosome(
    pedigree: Pedigree, markers: Markers, error_rate: float, threads: int, name: str
) -> PeeledChromosome:
    typed = np.zeros(len(pedigree) + 1, np.bool_)
    typed[markers.rows] = reduce(np.bitwise_or, markers.calls)[:, 0] > 0
    informative = with_ancestors(pedigree.parents, typed[:-1])
    row = np.append(np.where(informative, np.cumsum(informative) - 1, -1), -1)[markers.rows]
    pedigree, typed = pedigree.select(informative), typed[:-1][informative]

    by_lane = np.argsort(-markers.alleles, kind="stable")
    strips = _make_strips(markers.alleles[by_lane], markers.position_cm[by_lane], error_rate)
    lanes = LANES * len(strips.miscall)
    require_memory(
        len(pedigree) * (16 * LANES * int(strips.first_allele[-1]) - 4 * lanes)
        + 8 * LANES * threads * int(strips.first_state[-1]),
        f"Peeling {len(pedigree):,} animals at {len(by_lane):,} markers of chromosome {name}",
        "Thin the markers, or use --keep.",
    )
    chain = make_chain(markers.position_cm, np.argsort(by_lane), lanes)
    calls, frequency = _lay_out(markers, by_lane, strips, row, len(pedigree))
    families = Families(pedigree.parents)
    net = _make_network(pedigree, calls, frequency)
    net.phased_lane[:], phasing = break_ties(pedigree, families, typed, calls)
    converged = _run(net, strips, chain, families, phasing, threads, f"Peeling chromosome {name}")
    evidence = as_array(net.origin).reshape(-1, lanes)
    return PeeledChromosome(chain, informative, evidence, converged)


def _make_strips(alleles: np.ndarray, position_cm: np.ndarray, error_rate: float) -> Strips:
    """`alleles` descends, so a strip's first marker has the most."""
    widest = alleles[::LANES].astype(np.int64)
    genotypes = np.full(LANES * len(widest), 3.0)
    genotypes[: len(alleles)] = alleles * (alleles + 1.0) / 2
    miscall = max(error_rate, 1e-9) / (1 - error_rate) / (genotypes - 1)
    distance = np.abs(position_cm - (position_cm.min() + position_cm.max()) / 2)
    centrality = np.zeros(len(genotypes))
    centrality[: len(alleles)] = 1 - distance / max(2 * distance.max(), 1.0)
    return Strips(
        first_allele=np.append(0, np.cumsum(widest)),
        first_state=np.append(0, np.cumsum(widest**2)),
        miscall=as_tiles(miscall.reshape(-1, 1, LANES)),
        centrality=as_tiles(centrality.reshape(-1, 1, LANES)),
        lane_numbers=as_tiles(np.arange(float(LANES)).reshape(1, 1, LANES)),
    )


def _lay_out(
    markers: Markers, by_lane: np.ndarray, strips: Strips, row: np.ndarray, n: int
) -> tuple[np.ndarray, np.ndarray]:
    """The calls (n, strips, 2, LANES), and the allele frequencies as a message."""
    count, dtype = len(strips.miscall), markers.calls[0].dtype
    calls = np.zeros((n + 1, count, 2, LANES), dtype)  # Row -1 takes the animals left out.
    frequency = []
    for strip, alleles in enumerate(np.diff(strips.first_allele)):
        stacked = np.zeros((LANES, len(row), 2), dtype)
        counts = np.zeros((alleles, LANES))
        for lane, marker in enumerate(by_lane[LANES * strip : LANES * (strip + 1)]):
            stacked[lane] = markers.calls[marker]
            kept = np.compress(row >= 0, stacked[lane], axis=0)
            counts[:, lane] = np.bincount(kept.ravel(), minlength=alleles + 1)[1:]
        calls[row, strip] = stacked.transpose(1, 2, 0)
        counts += 1e-6
        frequency.append(counts[1:] / counts[0])
    return calls[:n], np.concatenate(frequency).astype(np.float32)


def _make_network(pedigree: Pedigree, calls: np.ndarray, frequency: np.ndarray) -> Network:
    n, count = calls.shape[:2]
    # Offspring take turns in an order set by their ids, not their rows. It is scattered, since
    # hundreds in a row with one allele would push the parent's true genotype out of range.
    animals = np.argsort(pedigree.encoded_ids)[np.argsort(np.arange(n) * _GOLDEN_RATIO % 1)]
    by_id = (2 * animals[:, None] + np.arange(2)).ravel()
    start, items = grouped(pedigree.parents.ravel()[by_id], n)
    down = np.tile(frequency[:, None, :], (2 * n, 1, 1, 1))
    return Network(
        parents=pedigree.parents,
        meioses=Groups(start, by_id[items].astype(np.int32)),
        calls=as_tiles(calls.reshape(n, 2 * count, 1, LANES)),
        down=as_tiles(down),
        up=as_tiles(np.ones_like(down)),
        origin=as_tiles(np.ones((2 * n, count, 1, LANES), np.float32)),
        phased_lane=np.full(n, -1, np.int32),
        change=np.zeros(2 * n),
    )


def _run(
    net: Network,
    strips: Strips,
    chain: Chain,
    families: Families,
    phasing: np.ndarray,
    threads: int,
    title: str,
) -> bool:
    """Pass up and down until the chances settle; the last pass leaves the evidence."""
    scratch = [_new_scratch(strips, chain) for _ in range(threads)]
    offspring = np.diff(net.meioses.start)
    cost = (1 + 2 * offspring) * int(strips.first_state[-1])
    downward = np.argsort(families.generation, kind="stable")
    upward = downward[::-1]
    between = upward[(offspring[upward] > 0) & (families.generation[upward] > 0)]
    first_up, down, up = (_schedule(x, families, cost) for x in (upward, downward, between))

    def take(schedule: list[list[np.ndarray]], damping: float = 0.0, last: bool = False) -> None:
        for tasks in schedule:
            in_parallel(
                lambda animals, i: take_turns(
                    net, strips, chain, scratch[i], animals, damping, last
                ),
                tasks,
                threads,
            )

    chances = max(len(net.meioses.items), 1) * len(chain.lane)
    for schedule in (first_up, down, up):
        take(schedule)
    for done in range(_MOST_ROUNDS):
        net.phased_lane[phasing == done] = TO_CHOOSE
        damping = _DAMPING[min(done, len(_DAMPING) - 1)]
        take(down, damping)
        change = net.change.sum() / chances
        take(up, damping)
        change = max(change, net.change.sum() / chances)
        if change < _TOLERANCE and done >= phasing.max():
            break
        progress(title, max(done / _MOST_ROUNDS, np.log(change + 1e-9) / np.log(_TOLERANCE)), 1.01)
    take(down, damping, last=True)
    progress(title, 1, 1)
    return bool(change < _TOLERANCE)


def _schedule(animals: np.ndarray, families: Families, cost: np.ndarray) -> list[list[np.ndarray]]:
    """Lists of tasks that may run at once, as no animal is a parent of one in its generation.

    Any order that respects the generations gives the same result, so small ones share a task.
    """
    task = np.cumsum(cost[animals]) // _STATES_PER_TASK
    schedule: list[list[np.ndarray]] = []
    waiting = 0
    bounds = [0, *(np.flatnonzero(np.diff(families.generation[animals])) + 1), len(animals)]
    for first, last in pairwise(bounds):
        if first < last and task[last - 1] > task[waiting]:
            pieces = np.split(animals[first:last], np.flatnonzero(np.diff(task[first:last])) + 1)
            schedule += [[animals[waiting:first].copy()], [piece.copy() for piece in pieces]]
            waiting = last
    return [*schedule, [animals[waiting:].copy()]]


def _new_scratch(strips: Strips, chain: Chain) -> Scratch:
    odds = new_odds(chain)
    evidence, forward, backward = (as_tiles(x.reshape(-1, 1, LANES)) for x in odds)
    return Scratch(
        belief=new_tiles(strips.first_state[-1], 1, LANES),
        message=new_tiles(strips.first_allele[1], 1, LANES),
        offered=new_tiles(2 * strips.first_allele[-1], 1, LANES),
        total=new_tiles(len(strips.miscall), 1, LANES),
        odds=odds,
        evidence=evidence,
        forward=forward,
        backward=backward,
    )
