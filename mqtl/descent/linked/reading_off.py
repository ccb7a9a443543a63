"""What a finished peeling says: the origins at any position, and the crossovers."""

from typing import NamedTuple

import numpy as np

from mqtl.descent.linked.chain import Odds, forward_backward, haldane, new_odds, places_of
from mqtl.descent.linked.network import Relatives
from mqtl.kernels.compiler import kernel, step
from mqtl.kernels.lanes import get, new_lanes, put


class Evidence(NamedTuple):
    """All that is kept of a peeling."""

    position_cm: np.ndarray
    crossover: np.ndarray
    odds: np.ndarray
    """(meioses, rows, LANES) each marker's own."""
    outside: np.ndarray


class Flanks(NamedTuple):
    """For each position, the places of the markers on its left and right, or -1 past an end."""

    places: np.ndarray
    rates: np.ndarray
    """The recombination rates to those markers, or to the outermost."""


def origins_at(who: Relatives, evidence: Evidence, position_cm: np.ndarray) -> np.ndarray:
    """The chance (positions, meioses) that the allele was the parent's paternal one."""
    after = np.searchsorted(evidence.position_cm, position_cm, side="right")
    markers = np.stack([after - 1, after], axis=1)
    rates = haldane(evidence.position_cm.take(markers, mode="clip") - position_cm[:, None])
    left, right = _sides(who, evidence, markers, rates)
    return left * right / (left * right + 1)


def odds_outside(who: Relatives, evidence: Evidence, first: int, last: int) -> np.ndarray:
    """The odds (meioses, 2) from the markers before `first`, and from those beyond `last`."""
    markers = np.array([[first - 1, last + 1]])
    gaps = evidence.position_cm.take(markers, mode="clip") - evidence.position_cm[[first, last]]
    return np.concatenate(_sides(who, evidence, markers, haldane(gaps))).T.copy()


def crossovers(who: Relatives, evidence: Evidence) -> np.ndarray:
    """The expected crossovers (animals, LANES) in each parent's meioses, in each lane's markers."""
    counts = new_lanes(len(who.parents))
    _count(who, evidence, new_odds(len(evidence.crossover)), counts)
    return counts


def _sides(
    who: Relatives, evidence: Evidence, markers: np.ndarray, rates: np.ndarray
) -> np.ndarray:
    places = np.append(places_of(len(evidence.position_cm)), -1)[markers]
    sides = np.ones((2, len(markers), len(evidence.odds)), np.float32)
    odds = new_odds(len(evidence.crossover))
    flat = Odds(*(x.ravel() for x in odds))
    _fill_sides(who, evidence, Flanks(places, rates), flat, sides)
    return sides


@step
def _run_chain(evidence: Evidence, odds: Odds, meiosis: int) -> None:
    rows = len(evidence.crossover)
    for row in range(rows):
        put(odds.evidence, row, get(evidence.odds, meiosis * rows + row))
    before, beyond = evidence.outside[meiosis, 0], evidence.outside[meiosis, 1]
    forward_backward(evidence.crossover, odds, before, beyond)


@kernel
def _fill_sides(
    who: Relatives, evidence: Evidence, flanks: Flanks, odds: Odds, sides: np.ndarray
) -> None:
    for meiosis in who.meioses.items:
        _run_chain(evidence, odds, meiosis)
        for position in range(len(flanks.places)):
            for side in range(2):
                place, rate = flanks.places[position, side], flanks.rates[position, side]
                there = evidence.outside[meiosis, side]
                if place >= 0:
                    there = odds.evidence[place] * (odds.backward if side else odds.forward)[place]
                here = (there * (1 - rate) + rate) / (there * rate + 1 - rate)
                sides[side, position, meiosis] = here


@kernel
def _count(who: Relatives, evidence: Evidence, odds: Odds, counts: np.ndarray) -> None:
    for meiosis in who.meioses.items:
        _run_chain(evidence, odds, meiosis)
        parent = who.parents[meiosis >> 1, meiosis & 1]
        found = get(counts, parent)
        for row in range(len(evidence.crossover)):
            left = get(odds.forward, row) * get(odds.evidence, row)
            right, c = get(odds.backward, row), get(evidence.crossover, row)
            # `right` has already passed the gap, which this takes into account.
            found += c * ((left + right) / (left * right + 1.0) - c) / (1.0 - c * c)
        put(counts, parent, found)
