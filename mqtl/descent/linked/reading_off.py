"""What a finished peeling says: the origins at any position, and the crossovers."""

from typing import NamedTuple

import numpy as np

from mqtl.descent.linked.chain import Odds, forward_backward, haldane, new_odds, places_of
from mqtl.descent.linked.network import Relatives
from mqtl.kernels.compiler import kernel, step
from mqtl.kernels.lanes import Lanes, every, get, new_lanes, put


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
    return origins_and_crossovers(who, evidence, position_cm)[0]


def origins_and_crossovers(
    who: Relatives, evidence: Evidence, position_cm: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The chance (positions, meioses) that the allele was the parent's paternal one, and the
    expected crossovers (animals, LANES) of each parent among each lane's markers.
    """
    after = np.searchsorted(evidence.position_cm, position_cm, side="right")
    markers = np.stack([after - 1, after], axis=1)
    rates = haldane(evidence.position_cm.take(markers, mode="clip") - position_cm[:, None])
    (left, right), crossovers = _read(who, evidence, markers, rates)
    return left * right / (left * right + 1), crossovers


def odds_outside(who: Relatives, evidence: Evidence, first: int, last: int) -> np.ndarray:
    """The odds (meioses, 2) from the markers before `first`, and from those beyond `last`."""
    markers = np.array([[first - 1, last + 1]])
    gaps = evidence.position_cm.take(markers, mode="clip") - evidence.position_cm[[first, last]]
    return np.concatenate(_read(who, evidence, markers, haldane(gaps))[0]).T.copy()


def _read(
    who: Relatives, evidence: Evidence, markers: np.ndarray, rates: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    places = np.append(places_of(len(evidence.position_cm)), -1)[markers]
    sides = np.ones((2, len(markers), len(evidence.odds)), np.float32)
    odds = Odds(*(x.ravel() for x in new_odds(len(evidence.crossover))))
    crossovers = new_lanes(len(who.parents))
    _run_chains(who, evidence, Flanks(places, rates), odds, sides, crossovers)
    return sides, crossovers


@kernel
def _run_chains(
    who: Relatives,
    evidence: Evidence,
    flanks: Flanks,
    odds: Odds,
    sides: np.ndarray,
    crossovers: np.ndarray,
) -> None:
    rows = len(evidence.crossover)
    for meiosis in range(len(evidence.odds)):
        parent, outside = who.parents[meiosis >> 1, meiosis & 1], evidence.outside[meiosis]
        if parent < 0:
            continue
        for row in range(rows):
            put(odds.evidence, row, get(evidence.odds, meiosis * rows + row))
        forward_backward(evidence.crossover, odds, outside[0], outside[1])
        put(crossovers, parent, get(crossovers, parent) + _crossovers(evidence.crossover, odds))
        for position in range(len(flanks.places)):
            for side in range(2):
                place, rate = flanks.places[position, side], flanks.rates[position, side]
                there = outside[side]
                if place >= 0:
                    there = odds.evidence[place] * (odds.backward if side else odds.forward)[place]
                here = (there * (1 - rate) + rate) / (there * rate + 1 - rate)
                sides[side, position, meiosis] = here


@step
def _crossovers(crossover: np.ndarray, odds: Odds) -> Lanes:
    found = every(0.0)
    for row in range(len(crossover)):
        left = get(odds.forward, row) * get(odds.evidence, row)
        right, c = get(odds.backward, row), get(crossover, row)
        # `right` has already passed the gap, which this takes into account.
        both = left * right + 1.0
        found += c * (left + right - c * both) / (both * (1.0 - c * c))
    return found
