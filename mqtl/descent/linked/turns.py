"""One pass of peeling, in which every parent takes a turn.

A parent first hears all its offspring, and then answers them one at a time. Each offspring thus
learns what its elder sibs have just taught the parent about its phase. Mates take their turns one
after the other too: two alike parents that moved together would never settle.
"""

from typing import NamedTuple

import numpy as np

from mqtl.descent.linked import allele_messages, snp_messages
from mqtl.descent.linked.chain import forward_backward
from mqtl.descent.linked.network import (
    SUREST_ALLELE,
    SUREST_ORIGIN,
    Messages,
    Relatives,
    Scratch,
    call_of,
    within,
)
from mqtl.descent.linked.panel import Panel
from mqtl.kernels.compiler import kernel, step
from mqtl.kernels.lanes import LANES, Lanes, every, get, if_equal, put

UP, FROZEN, FREE, LAST = range(4)
"""Passes: up the pedigree; down with the origins frozen, or free; and down for the last time."""


class Hearing(NamedTuple):
    """How the markers' evidence on an origin is weighed."""

    heard: np.ndarray
    """(rows, LANES) 1 for the markers that count at all."""
    weight: np.ndarray
    """(n,) what an offspring's weak evidence counts for, from 0 to 1."""
    weak: float
    """The odds up to which evidence is weak. Mendel's laws give far more."""


@kernel
def offer_own_calls(who: Relatives, panel: Panel, net: Messages) -> None:
    """Start each message down from the parent's call, or else from the allele frequencies.

    From frequencies alone, a large family's rare allele would be put down to whichever parent took
    the first turn, against that parent's own call.
    """
    width = net.down.shape[1]
    for meiosis in range(len(net.down)):
        parent = who.parents[meiosis >> 1, meiosis & 1]
        for row in range(len(panel.crossover)):
            x, y = call_of(who, panel, parent, row) if parent >= 0 else (every(0.0), every(0.0))
            first, doubt = panel.first_ratio[row], get(panel.miscall, row) + 1 / SUREST_ALLELE
            scale = 1.0 / (if_equal(x, 1, 1, doubt) + if_equal(y, 1, 1, doubt))
            for place in range(first, panel.first_ratio[row + 1]):
                allele = place - first + 2
                ratio = (if_equal(x, allele, 1, doubt) + if_equal(y, allele, 1, doubt)) * scale
                ratio = if_equal(x, 0, get(panel.frequency, place), ratio)
                put(net.down, meiosis * width + place, ratio)


@kernel
def take_turns(
    who: Relatives, panel: Panel, net: Messages, work: Scratch, hearing: Hearing, kind: int
) -> None:
    n, states = len(who.parents), net.kept.shape[1]
    for turn in range(n):
        parent = n - 1 - turn if kind == UP else turn
        offspring = who.meioses.items[who.meioses.start[parent] : who.meioses.start[parent + 1]]
        if len(offspring) == 0:
            continue
        # A plant that is both sire and dam takes a turn as each.
        as_dam = 0
        for meiosis in offspring:
            as_dam += meiosis & 1
        for side in range(as_dam == len(offspring), 1 + (as_dam > 0)):
            _hear_all(who, panel, net, work, parent, offspring)
            if kind == UP:
                break
            for meiosis in offspring:
                if meiosis & 1 == side:
                    _answer(who, panel, net, work, hearing, meiosis, kind)
        for state in range(states):
            put(net.kept, who.slot[parent] * states + state, get(work.likelihood, state))


@step
def _are_snps(panel: Panel, row: int) -> bool:
    return panel.first_ratio[row + 1] - panel.first_ratio[row] == 1


@step
def _hear_all(
    who: Relatives, panel: Panel, net: Messages, work: Scratch, parent: int, offspring: np.ndarray
) -> None:
    rows, owed = len(panel.crossover), work.owed.flat
    for place in range(work.owed.size):
        owed[place] = 0
    for row in range(rows):
        if _are_snps(panel, row):
            snp_messages.start(who, panel, work, parent, row)
        else:
            allele_messages.start(who, panel, work, parent, row)
    for meiosis in offspring:
        for row in range(rows):
            if _are_snps(panel, row):
                snp_messages.include(who, panel, net, work, meiosis, row)
            else:
                allele_messages.include(who, panel, net, work, meiosis, row)
    if net.pinned[parent, 0] >= 0:
        _hold_phase(panel, work, net.pinned[parent, 0], net.pinned[parent, 1])


@step
def _hold_phase(panel: Panel, work: Scratch, place: int, ascending: int) -> None:
    alleles, _, state = allele_messages.extent(panel, place // LANES)
    for a in range(alleles):
        for b in range(a):
            other_phase = a * alleles + b if ascending else b * alleles + a
            work.likelihood[state + other_phase, place % LANES] /= SUREST_ALLELE


@step
def _answer(
    who: Relatives,
    panel: Panel,
    net: Messages,
    work: Scratch,
    hearing: Hearing,
    meiosis: int,
    kind: int,
) -> None:
    rows, odds, weight = len(panel.crossover), work.odds, hearing.weight[meiosis >> 1]
    for row in range(rows):
        if _are_snps(panel, row):
            evidence = snp_messages.leave_out(who, panel, net, work, meiosis, row)
        else:
            evidence = allele_messages.leave_out(who, panel, net, work, meiosis, row)
        if kind != FROZEN:
            put(odds.evidence, row, _weighed(evidence, hearing, weight, row))
    if kind != FROZEN:
        forward_backward(panel.crossover, odds, net.outside[meiosis, 0], net.outside[meiosis, 1])
        for row in range(rows):
            others = get(odds.forward, row) * get(odds.backward, row)
            put(net.origin, meiosis * rows + row, within(others, SUREST_ORIGIN))
    for row in range(rows):
        if _are_snps(panel, row):
            snp_messages.send(panel, net, work, meiosis, row)
        else:
            allele_messages.send(panel, net, work, meiosis, row)
    if kind == LAST:
        for row in range(rows):
            put(net.evidence, meiosis * rows + row, get(odds.evidence, row))


@step
def _weighed(evidence: Lanes, hearing: Hearing, weight: float, row: int) -> Lanes:
    """Weak evidence comes from allele frequencies, which markers in disequilibrium repeat."""
    if weight < 1:
        weak = within(evidence, hearing.weak)
        blur = (1 - weight) / (1 + weight)
        evidence = evidence * (weak + blur) / (weak * (weak * blur + 1.0))
    return if_equal(get(hearing.heard, row), 0, 1, evidence)
