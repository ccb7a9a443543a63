"""Mend the two faults of a parent's phase that peeling cannot undo by itself.

Peeling changes one marker at a time, and there a parent's many offspring outvote everything else.
So a phase that has once settled wrongly stays so, unless a whole stretch is exchanged at once.

- A *switch*: the two haplotypes change places, and nearly all offspring seem to cross over there.
- A *mix-up*: the haplotype that came from the parent's sire is taken for its dam's.
"""

import numpy as np

from mqtl.descent.linked.allele_messages import chance_sent, extent
from mqtl.descent.linked.network import Messages, Relatives
from mqtl.descent.linked.panel import Panel
from mqtl.kernels.compiler import kernel, step
from mqtl.kernels.lanes import LANES, Lanes, every, get, put, total

_SURE = 0.6
"""The mean squared leaning of the offspring at a marker where their origins count as known."""
_DEVIATIONS = 2.0
"""By how many the offspring that cross over must outnumber the others, at a switch."""
_CLEAR_MAJORITY = 2.0
"""Of markers, for a mix-up. On a very sparse map, half of them will do."""


@kernel
def mend_phases(
    who: Relatives,
    panel: Panel,
    net: Messages,
    drawn: np.ndarray,
    markers: int,
    scratch: np.ndarray,
) -> None:
    """`scratch` is (3, rows + 2, LANES). Only the parents that are `drawn` are tried for a mix-up.

    Two sibs that contradict each other about their untyped parents would else both give way, again
    and again.
    """
    exchanged, majority = scratch[0], min(_CLEAR_MAJORITY, markers / 2)
    for parent in range(len(who.parents)):
        if who.slot[parent] < 0 or who.one_gamete[parent]:
            continue
        offspring = who.meioses.items[who.meioses.start[parent] : who.meioses.start[parent + 1]]
        if len(offspring) > _DEVIATIONS**2 and _find_switches(net, offspring, scratch):
            _exchange(who, panel, net, parent, offspring, exchanged)
        if drawn[parent] and _votes_for_mix_up(who, panel, net, parent) > majority:
            for row in range(len(panel.crossover)):
                put(exchanged, row, every(1.0))
            _exchange(who, panel, net, parent, offspring, exchanged)


@step
def _leaning(net: Messages, meiosis: int, row: int) -> Lanes:
    """From −1 for the parent's maternal allele to 1 for its paternal one."""
    odds = get(net.origin, meiosis * net.origin.shape[1] + row)
    return (odds - 1.0) / (odds + 1.0)


@step
def _find_switches(net: Messages, offspring: np.ndarray, scratch: np.ndarray) -> bool:
    """Mark the markers to exchange with 1, and those right at a switch with ½."""
    exchanged, sureness, pair, rows = scratch[0], scratch[1], scratch[2], net.origin.shape[1]
    for row in range(rows):
        squares = every(0.0)
        for meiosis in offspring:
            leaning = _leaning(net, meiosis, row)
            squares += leaning * leaning
        put(sureness, row, squares * (1 / len(offspring)))
    last_sure, beyond_switch, found = -1, False, False
    for marker in range(rows * LANES):
        if sureness[marker % rows, marker // rows] > _SURE:
            if 0 <= last_sure < marker - 1 and _is_switch(net, offspring, last_sure, marker, pair):
                beyond_switch, found = not beyond_switch, True
                for unsure in range(last_sure + 1, marker):
                    exchanged[unsure % rows, unsure // rows] = 0.5
            last_sure = marker
        exchanged[marker % rows, marker // rows] = beyond_switch
    return found


@step
def _is_switch(
    net: Messages, offspring: np.ndarray, left: int, right: int, pair: np.ndarray
) -> bool:
    rows, agreement = net.origin.shape[1], 0.0
    for meiosis in offspring:
        put(pair, 0, _leaning(net, meiosis, left % rows))
        put(pair, 1, _leaning(net, meiosis, right % rows))
        agreement += pair[0, left // rows] * pair[1, right // rows]
    return agreement < -_DEVIATIONS * len(offspring) ** 0.5


@step
def _votes_for_mix_up(who: Relatives, panel: Panel, net: Messages, parent: int) -> float:
    """Each marker casts up to one vote, for or against, by what the parent's own parents sent."""
    votes = every(0.0)
    for row in range(len(panel.crossover)):
        alleles, _, state = extent(panel, row)
        kept = who.slot[parent] * net.kept.shape[1] + state
        as_it_is = exchanged = every(0.0)
        for a in range(alleles):
            from_sire = chance_sent(panel, net, 2 * parent, row, a)
            for b in range(alleles):
                chance = from_sire * chance_sent(panel, net, 2 * parent + 1, row, b)
                as_it_is += chance * get(net.kept, kept + a * alleles + b)
                exchanged += chance * get(net.kept, kept + b * alleles + a)
        votes += (exchanged - as_it_is) / (exchanged + as_it_is)
    return total(votes)


@step
def _exchange(
    who: Relatives,
    panel: Panel,
    net: Messages,
    parent: int,
    offspring: np.ndarray,
    exchanged: np.ndarray,
) -> None:
    """An exchange by ½ forgets the phase, which the next pass then finds anew."""
    rows = len(panel.crossover)
    for row in range(rows):
        alleles, _, state = extent(panel, row)
        kept = who.slot[parent] * net.kept.shape[1] + state
        moved = get(exchanged, row)
        left = 1.0 - moved
        for a in range(alleles):
            for b in range(a):
                one, other = kept + a * alleles + b, kept + b * alleles + a
                of_one, of_other = get(net.kept, one), get(net.kept, other)
                put(net.kept, one, left * of_one + moved * of_other)
                put(net.kept, other, left * of_other + moved * of_one)
        for meiosis in offspring:
            odds = get(net.origin, meiosis * rows + row)
            put(net.origin, meiosis * rows + row, (left * odds + moved) / (moved * odds + left))
