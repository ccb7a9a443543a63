"""One member of the ensemble: a coarse peeling from a start of its own, and then a fine one.

Nothing tells a founder's two haplotypes apart, so each meiosis starts with a slight random leaning
at one anchor. Phase then grows outward from there, so that no two stretches of the chromosome
settle on opposite phases.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mqtl.descent.lineage import uniform
from mqtl.descent.linked.chain import in_lanes, places_of
from mqtl.descent.linked.mending_phase import mend_phases
from mqtl.descent.linked.network import Relatives, new_messages, new_scratch
from mqtl.descent.linked.panel import Markers, Panel, make_panel
from mqtl.descent.linked.pinning_phase import pin_undecided
from mqtl.descent.linked.reading_off import Evidence, odds_outside
from mqtl.descent.linked.stretches import draw_one_from_each
from mqtl.descent.linked.turns import FREE, FROZEN, LAST, UP, Hearing, offer_own_calls, take_turns
from mqtl.kernels.compiler import kernel
from mqtl.kernels.lanes import at_least, get, new_lanes, put, shortened, total

MEMBERS = 8
_ANCHORS = np.linspace(0.1, 0.9, MEMBERS)[[3, 5, 1, 7, 0, 4, 2, 6]]
_COARSE_ERROR_RATE = 0.05
_LEANING, _LEANING_CM, _UNDECIDED = 0.1, 50.0, 0.01
_FIRST_RADIUS_CM = 6.0
_WEAK_ODDS = 100.0
_ROUND_SALT = 200


class Effort(NamedTuple):
    growth: np.ndarray
    """For each coarse round, how far the radius has grown towards the farther end."""
    fine_passes: tuple[int, ...]
    own_markers: bool
    """Whether each member draws markers of its own for the coarse peeling."""


QUICK = Effort(np.clip(np.arange(-2, 13) / 12, 0, 1), (UP, FREE, LAST), False)
THOROUGH = Effort(np.clip(np.arange(-5, 19) / 16, 0, 1), (UP, FROZEN, *[FREE] * 4, LAST), True)


class Coarse(NamedTuple):
    origin: np.ndarray
    """(meioses, rows, LANES) for each bin, from all the others."""
    evidence: Evidence
    anchor_cm: float
    draws: np.ndarray
    """(animals,) between 0 and 1, for a phase that has to be chosen."""


@dataclass(frozen=True)
class FinePanel:
    """A stretch's markers, as all members peel them."""

    panel: Panel
    position_cm: np.ndarray
    bins: np.ndarray
    weight: np.ndarray
    """(animals,) of weak evidence."""


def peel_coarsely(
    who: Relatives,
    keys: np.ndarray,
    markers: Markers,
    bins: np.ndarray,
    member: int,
    effort: Effort,
) -> Coarse:
    """Peel one marker from each bin, allowing for so many errors that no origin gets stuck."""
    chosen = draw_one_from_each(markers, bins, member * effort.own_markers)
    panel, cm = make_panel(markers, chosen, _COARSE_ERROR_RATE), markers.position_cm[chosen]
    net, work = new_messages(who, panel, keep_origins=True), new_scratch(panel)
    offer_own_calls(who, panel, net)
    net.origin[:] = shortened(np.ones(1))
    anchor_cm = cm[0] + _ANCHORS[member] * (cm[-1] - cm[0])
    distance = np.abs(cm - anchor_cm)
    distance -= distance.min()
    fading = in_lanes(np.exp(-distance / _LEANING_CM))
    leaning = _LEANING * (2 * uniform(keys[:, None], 2 * member + np.arange(2)).ravel() - 1)

    in_full, scratch = np.ones(len(keys)), new_lanes(3, len(panel.crossover) + 2)
    for kind in (UP, FROZEN):
        take_turns(who, panel, net, work, Hearing(fading, in_full, 1.0), kind)
    for done, growth in enumerate(effort.growth, 1):
        radius = _FIRST_RADIUS_CM + growth * max(distance.max() - _FIRST_RADIUS_CM, 0)
        hearing = Hearing(in_lanes(distance <= radius + 1e-9), in_full, 1.0)
        drawn = uniform(keys, _ROUND_SALT + MEMBERS * done + member) < 0.5
        mend_phases(who, panel, net, drawn, len(cm), scratch)
        _lean_where_undecided(who.meioses.items, leaning, fading, net.origin)
        take_turns(who, panel, net, work, hearing, LAST if done == len(effort.growth) else FREE)
    evidence = Evidence(cm, panel.crossover, net.evidence, net.outside)
    return Coarse(net.origin, evidence, anchor_cm, uniform(keys, _ROUND_SALT + member))


def peel_finely(who: Relatives, fine: FinePanel, coarse: Coarse, effort: Effort) -> Evidence:
    """Peel every marker of a stretch, starting from the origins of its bin."""
    panel, work = fine.panel, new_scratch(fine.panel)
    net = new_messages(who, panel, keep_origins=False)
    sources = in_lanes(places_of(len(coarse.evidence.position_cm))[fine.bins]).astype(np.uint32)
    _copy_origins(who.meioses.items, coarse.origin, sources.ravel(), net.origin)
    offer_own_calls(who, panel, net)
    net.outside[:] = odds_outside(who, coarse.evidence, fine.bins[0], fine.bins[-1])
    hearing = Hearing(in_lanes(np.ones(len(fine.bins))), fine.weight, _WEAK_ODDS)
    for kind in effort.fine_passes:
        take_turns(who, panel, net, work, hearing, kind)
        if kind == FROZEN:
            nearness = in_lanes(1 / (1 + np.abs(fine.position_cm - coarse.anchor_cm)))
            pin_undecided(who, panel, net, nearness, coarse.draws, new_lanes(2))
    return Evidence(fine.position_cm, panel.crossover, net.evidence, net.outside)


@kernel
def _lean_where_undecided(
    meioses: np.ndarray, leaning: np.ndarray, fading: np.ndarray, origin: np.ndarray
) -> None:
    """A leaning that nothing has yet borne out would die away."""
    rows = len(fading)
    for meiosis in meioses:
        for row in range(rows):
            odds = get(origin, meiosis * rows + row)
            if total(at_least(at_least(odds - 1.0, 1.0 - odds) - 4 * _UNDECIDED, 0.0)) > 0:
                break
        else:
            for row in range(rows):
                lean = get(fading, row) * leaning[meiosis]
                put(origin, meiosis * rows + row, (0.5 + lean) / (0.5 - lean))


@kernel
def _copy_origins(
    meioses: np.ndarray, coarse: np.ndarray, sources: np.ndarray, fine: np.ndarray
) -> None:
    for meiosis in meioses:
        given, taken = coarse[meiosis].flat, fine[meiosis].flat
        for place in range(len(sources)):
            taken[place] = given[sources[place]]
