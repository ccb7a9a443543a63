"""Choose a phase for the parents that peeling has left without one.

A phase settles only where two markers bear each other out. With one heterozygous marker, or with
few offspring and markers far apart, both phases stay equally likely, and no offspring then learns
its origin, though the calls show which sibs share an allele. So one marker's phase is fixed. For a
founder that only names its two haplotypes. For another parent, each member draws it afresh.
"""

import numpy as np

from mqtl.descent.linked.allele_messages import chance_sent, extent
from mqtl.descent.linked.network import Messages, Relatives
from mqtl.descent.linked.panel import Panel
from mqtl.kernels.compiler import kernel, step
from mqtl.kernels.lanes import LANES, every, get, put

_DECIDED = 0.5
"""The difference between the chances of a marker's two phases at which they are left alone."""
_SURELY_HETEROZYGOUS = 0.9


@kernel
def pin_undecided(
    who: Relatives,
    panel: Panel,
    net: Messages,
    nearness: np.ndarray,
    draws: np.ndarray,
    phases: np.ndarray,
) -> None:
    """Pin each at its heterozygous marker of the greatest `nearness`. `phases` is scratch."""
    rows = len(nearness)
    for parent in range(len(who.parents)):
        if who.meioses.start[parent + 1] - who.meioses.start[parent] < 2 or who.one_gamete[parent]:
            continue
        is_founder, nearest = max(who.parents[parent, 0], who.parents[parent, 1]) < 0, 0.0
        for place in range(rows * LANES):
            row, lane = divmod(place, LANES)
            if lane == 0:
                _chances_of_phases(who, panel, net, parent, row, phases)
            ascending, descending = phases[0, lane], phases[1, lane]
            if abs(ascending - descending) > _DECIDED:
                net.pinned[parent, 0] = -1
                break
            if ascending + descending > _SURELY_HETEROZYGOUS and nearness[row, lane] > nearest:
                draw = (0.5 if is_founder else draws[parent]) * (ascending + descending)
                net.pinned[parent, 0], net.pinned[parent, 1] = place, draw < ascending
                nearest = nearness[row, lane]


@step
def _chances_of_phases(
    who: Relatives, panel: Panel, net: Messages, parent: int, row: int, phases: np.ndarray
) -> None:
    """That the paternal allele is the smaller of the parent's two, and that it is the larger."""
    alleles, _, state = extent(panel, row)
    kept = who.slot[parent] * net.kept.shape[1] + state
    ascending = descending = summed = every(0.0)
    for a in range(alleles):
        from_sire = chance_sent(panel, net, 2 * parent, row, a)
        for b in range(alleles):
            chance = from_sire * chance_sent(panel, net, 2 * parent + 1, row, b)
            chance *= get(net.kept, kept + a * alleles + b)
            ascending += chance * (1.0 if a < b else 0.0)
            descending += chance * (1.0 if a > b else 0.0)
            summed += chance
    put(phases, 0, ascending / summed)
    put(phases, 1, descending / summed)
