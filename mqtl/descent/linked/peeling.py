"""One animal's turn in peeling all the markers of a chromosome together.

The messages are those of `peeling`, with two changes. Any call may be wrong, so every animal has
every genotype. And each meiosis has odds on its origin at each marker, from all the other markers.
Markers lie side by side in vector lanes, in strips of LANES with about as many alleles each.
"""

from typing import NamedTuple

import numpy as np

from mqtl.descent.linked.meiosis import Chain, Odds, forward_backward
from mqtl.kernels.compiler import kernel, step
from mqtl.kernels.tiles import Tile, Tiles, equal, filled, larger, load, square_root, store
from mqtl.population.ancestry import Groups

LANES = 16
TO_CHOOSE = -2
_LEAST_MESSAGE = 1e-12
_LEAST_BELIEF = 1e-150


class Strips(NamedTuple):
    first_allele: np.ndarray
    """(strips + 1,) where a strip starts in arrays with a tile for each allele."""
    first_state: np.ndarray
    """The same, for each ordered genotype."""
    miscall: Tiles
    """(strips,) the chance of any one wrong call, over that of the right one."""
    centrality: Tiles
    """(strips,) from 1 in the middle of the chromosome to ½ at its ends; 0 for padding."""
    lane_numbers: Tiles
    """One tile: 0, 1, 2 and so on."""


class Network(NamedTuple):
    """Messages are single precision, and are kept as ratios to their first allele's entry."""

    parents: np.ndarray
    meioses: Groups
    calls: Tiles
    """(n, 2 × strips)"""
    down: Tiles
    """(2n, alleles − strips)"""
    up: Tiles
    origin: Tiles
    """(2n, strips) the odds from the other markers; after the last turn, the marker's evidence."""
    phased_lane: np.ndarray
    """(n,) the marker at which the smaller allele is named paternal, -1, or TO_CHOOSE."""
    change: np.ndarray
    """(2n,) how far the last turn moved each meiosis's chances, summed over markers."""


class Scratch(NamedTuple):
    belief: Tiles
    """Of each ordered genotype."""
    message: Tiles
    """One strip's, before it is packed."""
    offered: Tiles
    """The chance of each allele on the paternal gamete and on the maternal."""
    total: Tiles
    odds: Odds
    evidence: Tiles
    """This and the next two are `odds`, seen as tiles."""
    forward: Tiles
    backward: Tiles


@kernel
def take_turns(
    net: Network,
    strips: Strips,
    chain: Chain,
    work: Scratch,
    animals: np.ndarray,
    damping: float,
    last: bool,
) -> None:
    """Damping calms oscillations in loops: origins keep that share, and messages go half way."""
    count = len(strips.miscall)
    for animal in animals:
        offspring = net.meioses.items[net.meioses.start[animal] : net.meioses.start[animal + 1]]
        for _ in range(1 + (net.phased_lane[animal] == TO_CHOOSE)):
            for strip in range(count):
                _believe(net, strips, work, animal, strip)
            for meiosis in offspring:
                for strip in range(count):
                    _include(net, strips, work, meiosis, strip)
            if net.phased_lane[animal] == TO_CHOOSE:
                net.phased_lane[animal] = _most_telling_lane(net, strips, work, offspring)
        # Each offspring hears what its elder sibs have just taught the parent about its phase.
        for meiosis in offspring:
            for strip in range(count):
                _leave_out(net, strips, work, meiosis, strip)
            forward_backward(chain, work.odds)
            moved = filled(work.belief, 0.0)
            for strip in range(count):
                moved += _send_down(net, strips, work, meiosis, strip, damping)
                _include(net, strips, work, meiosis, strip)
                if last:
                    store(net.origin[meiosis], strip, load(work.evidence, strip))
            net.change[meiosis] = _sum_of_lanes(moved)
        for side in range(2):
            if net.parents[animal, side] >= 0:
                for strip in range(count):
                    _send_up(net, strips, work, animal, side, strip, damping)


@step
def _extent(strips: Strips, strip: int) -> tuple[int, int, int]:
    """A strip's number of alleles, its first allele and its first state."""
    first = strips.first_allele[strip]
    return strips.first_allele[strip + 1] - first, first, strips.first_state[strip]


@step
def _message(messages: Tiles, strips: Strips, strip: int, allele: int) -> Tile:
    if allele == 0:
        return filled(messages, 1.0)
    return load(messages, strips.first_allele[strip] - strip + allele - 1)


@step
def _pack(
    messages: Tiles, strips: Strips, strip: int, values: Tiles, total: Tile, damping: float
) -> None:
    alleles, first, _ = _extent(strips, strip)
    least = total * _LEAST_MESSAGE
    scale = 1.0 / (load(values, 0) + least)
    for allele in range(1, alleles):
        place, ratio = first - strip + allele - 1, (load(values, allele) + least) * scale
        store(messages, place, square_root(ratio * load(messages, place)) if damping else ratio)


@step
def _believe(net: Network, strips: Strips, work: Scratch, animal: int, strip: int) -> None:
    """Start from what the parents offer and the animal's own call."""
    alleles, _, state = _extent(strips, strip)
    x, y = load(net.calls[animal], 2 * strip), load(net.calls[animal], 2 * strip + 1)
    wrong = larger(equal(x, 0.0), load(strips.miscall, strip))
    phased = filled(x, 0.0)
    if net.phased_lane[animal] // LANES == strip:
        phased = equal(load(strips.lane_numbers, 0), net.phased_lane[animal] % LANES)
    total = filled(x, 0.0)
    for a in range(alleles):
        paternal = _message(net.down[2 * animal], strips, strip, a)
        for b in range(alleles):
            called = equal(x, min(a, b) + 1) * equal(y, max(a, b) + 1)
            belief = larger(called, wrong) * paternal * (1.0 + phased * ((a < b) - (a > b)))
            belief *= _message(net.down[2 * animal + 1], strips, strip, b)
            store(work.belief, state + a * alleles + b, belief)
            total += belief
    store(work.total, strip, total)


@step
def _most_telling_lane(net: Network, strips: Strips, work: Scratch, offspring: np.ndarray) -> int:
    """The marker, near the middle, at which the offspring best show which allele they received."""
    best, best_lane = -1.0, 0
    for strip in range(len(strips.miscall)):
        alleles, _, state = _extent(strips, strip)
        told = filled(work.belief, 0.0)
        for meiosis in offspring:
            for a in range(alleles):
                up_a = _message(net.up[meiosis], strips, strip, a)
                for b in range(a):
                    up_b = _message(net.up[meiosis], strips, strip, b)
                    contrast = (up_a - up_b) / (up_a + up_b)
                    told += load(work.belief, state + a * alleles + b) * contrast * contrast
        told *= load(strips.centrality, strip) / load(work.total, strip)
        for lane in range(LANES):
            if told[0, lane] > best * (1 + 1e-6):
                best, best_lane = told[0, lane], strip * LANES + lane
    return best_lane


@step
def _origin_chances(net: Network, meiosis: int, strip: int) -> tuple[Tile, Tile]:
    odds = load(net.origin[meiosis], strip)
    maternal = 1.0 / (odds + 1.0)
    return odds * maternal, maternal


@step
def _include(net: Network, strips: Strips, work: Scratch, meiosis: int, strip: int) -> None:
    """Multiply the belief by one offspring's likelihood. Rescaling suits families of any size."""
    alleles, _, state = _extent(strips, strip)
    paternal, maternal = _origin_chances(net, meiosis, strip)
    scale, total = 1.0 / load(work.total, strip), filled(paternal, 0.0)
    for a in range(alleles):
        through_a = paternal * _message(net.up[meiosis], strips, strip, a)
        for b in range(alleles):
            likelihood = through_a + maternal * _message(net.up[meiosis], strips, strip, b)
            place = state + a * alleles + b
            belief = larger(load(work.belief, place) * scale, _LEAST_BELIEF) * likelihood
            store(work.belief, place, belief)
            total += belief
    store(work.total, strip, total)


@step
def _leave_out(net: Network, strips: Strips, work: Scratch, meiosis: int, strip: int) -> None:
    """Divide one offspring out of the belief, and weigh the marker's evidence on its origin."""
    alleles, first, state = _extent(strips, strip)
    paternal, maternal = _origin_chances(net, meiosis, strip)
    zero = filled(paternal, 0.0)
    for b in range(alleles):
        store(work.offered, 2 * (first + b) + 1, zero)
    total, if_paternal, if_maternal = zero, zero, zero
    for a in range(alleles):
        up_a, on_paternal = _message(net.up[meiosis], strips, strip, a), zero
        for b in range(alleles):
            up_b = _message(net.up[meiosis], strips, strip, b)
            place, on_maternal = state + a * alleles + b, 2 * (first + b) + 1
            belief = load(work.belief, place) / (paternal * up_a + maternal * up_b)
            store(work.belief, place, belief)
            store(work.offered, on_maternal, load(work.offered, on_maternal) + belief)
            on_paternal += belief
            if_maternal += belief * up_b
        store(work.offered, 2 * (first + a), on_paternal)
        if_paternal += on_paternal * up_a
        total += on_paternal
    store(work.total, strip, total)
    store(work.evidence, strip, if_paternal / if_maternal)


@step
def _send_down(
    net: Network, strips: Strips, work: Scratch, meiosis: int, strip: int, damping: float
) -> Tile:
    """Take the new odds and send the message; return how far the origin's chance would move."""
    alleles, first, _ = _extent(strips, strip)
    before, maternal_before = _origin_chances(net, meiosis, strip)
    odds = load(work.forward, strip) * load(work.backward, strip)
    moved = odds / (odds + 1.0) - before
    inertia = (odds + 1.0) * (damping / (1.0 - damping))
    odds = (odds + before * inertia) / (1.0 + maternal_before * inertia)
    store(net.origin[meiosis], strip, odds)
    paternal, maternal = _origin_chances(net, meiosis, strip)
    for allele in range(alleles):
        place = 2 * (first + allele)
        chance = paternal * load(work.offered, place) + maternal * load(work.offered, place + 1)
        store(work.message, allele, chance)
    _pack(net.down[meiosis], strips, strip, work.message, load(work.total, strip), damping)
    return larger(moved, moved * -1.0)


@step
def _send_up(
    net: Network, strips: Strips, work: Scratch, animal: int, side: int, strip: int, damping: float
) -> None:
    alleles, _, state = _extent(strips, strip)
    own, other = (alleles, 1) if side == 0 else (1, alleles)
    total = filled(work.belief, 0.0)
    for a in range(alleles):
        belief = filled(total, 0.0)
        for b in range(alleles):
            belief += load(work.belief, state + a * own + b * other)
        likelihood = belief / _message(net.down[2 * animal + side], strips, strip, a)
        store(work.message, a, likelihood)
        total += likelihood
    _pack(net.up[2 * animal + side], strips, strip, work.message, total, damping)


@step
def _sum_of_lanes(tile: Tile) -> float:
    total = 0.0
    for lane in range(LANES):
        total += tile[0, lane]
    return total
