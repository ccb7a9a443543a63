"""The forward–backward pass along one meiosis, on the odds that its origin is paternal.

Each lane holds one stretch of the chromosome, so the first row holds the first marker of every
stretch. The stretches are summed up side by side, joined, and then filled in side by side.
"""

from typing import NamedTuple

import numpy as np

from mqtl.kernels.compiler import step
from mqtl.kernels.lanes import LANES, Lanes, every, get, new_lanes, put, scale_of, shifted

_CLOSEST = 1e-6
"""Tied markers still recombine this often, so that no evidence is ever a contradiction."""
_FARTHEST = 0.499

Passage = tuple[Lanes, Lanes, Lanes, Lanes]
"""The weight of each origin at a stretch's start and end: pat–pat, pat–mat, mat–pat, mat–mat."""


class Odds(NamedTuple):
    """Scratch for one meiosis, each (rows, LANES)."""

    evidence: np.ndarray
    forward: np.ndarray
    """From all the markers before this one."""
    backward: np.ndarray


def haldane(distance_cm: np.ndarray) -> np.ndarray:
    """The recombination rate over a distance, without interference."""
    return -np.expm1(-np.abs(distance_cm) / 50) / 2


def rows_for(markers: int) -> int:
    return -(-markers // LANES)


def places_of(markers: int) -> np.ndarray:
    """Where each marker, in map order, lies in a flattened (rows, LANES) array."""
    lane, row = np.divmod(np.arange(markers), rows_for(markers))
    return row * LANES + lane


def in_lanes(values: np.ndarray, padding: float = 0.0) -> np.ndarray:
    """One value for each marker in map order, as (rows, LANES)."""
    lanes = new_lanes(rows_for(len(values)))
    lanes[:] = padding
    lanes.ravel()[places_of(len(values))] = values
    return lanes


def crossover_odds(position_cm: np.ndarray) -> np.ndarray:
    """The odds on a recombination between each marker and the next, in lanes."""
    rate = haldane(np.diff(position_cm, append=position_cm[-1])).clip(_CLOSEST, _FARTHEST)
    return in_lanes(rate / (1 - rate), _CLOSEST)


def new_odds(rows: int) -> Odds:
    return Odds(*(new_lanes(rows) for _ in Odds._fields))


@step
def forward_backward(crossover: np.ndarray, odds: Odds, before: float, beyond: float) -> None:
    """`before` and `beyond` are the odds from whatever lies outside these markers."""
    upto = onward = _passage(crossover, odds.evidence)
    for distance in (1, 2, 4, 8):
        upto = _joined(_moved(upto, distance), upto)
        onward = _joined(onward, _moved(onward, -distance))
    ahead = shifted((before * upto[0] + upto[2]) / (before * upto[1] + upto[3]), 1, before)
    back = shifted((beyond * onward[0] + onward[1]) / (beyond * onward[2] + onward[3]), -1, beyond)
    last = len(crossover) - 1
    for row in range(last + 1):
        put(odds.forward, row, ahead)
        ahead = recombined(ahead * get(odds.evidence, row), get(crossover, row))
        back = recombined(back, get(crossover, last - row))
        put(odds.backward, last - row, back)
        back *= get(odds.evidence, last - row)


@step
def recombined(odds: Lanes, crossover: Lanes) -> Lanes:
    return (odds + crossover) / (odds * crossover + 1.0)


@step
def _passage(crossover: np.ndarray, evidence: np.ndarray) -> Passage:
    pp, pm, mp, mm = every(1.0), every(0.0), every(0.0), every(1.0)
    for row in range(len(crossover)):
        scale, c = scale_of(pp + pm + mp + mm), get(crossover, row)
        pp, mp = pp * get(evidence, row), mp * get(evidence, row)
        pp, pm = (pp + pm * c) * scale, (pp * c + pm) * scale
        mp, mm = (mp + mm * c) * scale, (mp * c + mm) * scale
    return pp, pm, mp, mm


@step
def _moved(x: Passage, by: int) -> Passage:
    """Lanes that come in from outside pass everything on unchanged."""
    return shifted(x[0], by, 1), shifted(x[1], by, 0), shifted(x[2], by, 0), shifted(x[3], by, 1)


@step
def _joined(x: Passage, y: Passage) -> Passage:
    pp, pm = x[0] * y[0] + x[1] * y[2], x[0] * y[1] + x[1] * y[3]
    mp, mm = x[2] * y[0] + x[3] * y[2], x[2] * y[1] + x[3] * y[3]
    scale = scale_of(pp + pm + mp + mm)
    return pp * scale, pm * scale, mp * scale, mm * scale
