"""A chromosome's markers in bins, for coarse peeling, and in stretches, for fine peeling."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mqtl.descent.lineage import uniform
from mqtl.descent.linked.panel import Markers

_BIN_CM = 0.8
_FEWEST_BINS = 64
MOST_MARKERS = 1024
"""In a stretch, before its margins. This bounds the memory of peeling."""
_MANY_ANIMALS = 40_000
"""With more, stretches are half as long."""
_MARGIN = 64


class Stretch(NamedTuple):
    """Whole bins, with a margin on each side of the positions that they serve."""

    markers: np.ndarray
    serves_until_cm: float


def bins_of(position_cm: np.ndarray) -> np.ndarray:
    """Each marker's bin, counted from 0 without gaps. A short region gets narrow ones."""
    count = len(position_cm)
    bins = np.unique((position_cm - position_cm[0]) // _BIN_CM, return_inverse=True)[1]
    if bins[-1] + 1 < (fewest := min(count, _FEWEST_BINS)):
        starts = np.diff(bins, prepend=0) + np.diff(np.arange(count) * fewest // count, prepend=0)
        return np.cumsum(starts > 0)
    return bins


def draw_one_from_each(markers: Markers, bins: np.ndarray, member: int) -> np.ndarray:
    """Markers with many calls and even frequencies are much the likeliest to be drawn."""
    called = markers.counts.sum(axis=1)
    worth = (called - (markers.counts**2).sum(axis=1) / np.maximum(called, 1)) ** 2 + 1e-9
    wait = -np.log(uniform(np.arange(len(bins), dtype=np.uint64), member + 1)) / worth
    return np.lexsort((wait, bins))[np.flatnonzero(np.diff(bins, prepend=-1))]


def stretches_of(position_cm: np.ndarray, bins: np.ndarray, animals: int) -> list[Stretch]:
    count, most = len(bins), MOST_MARKERS // (2 if animals > _MANY_ANIMALS else 1)
    bounds = np.linspace(0, count, 1 + -(-count // most)).astype(int)
    stretches = []
    for first, last in pairwise(bounds):
        start = np.searchsorted(bins, bins[max(first - _MARGIN, 0)])
        stop = np.searchsorted(bins, bins[min(last + _MARGIN, count) - 1], side="right")
        until = position_cm[last] if last < count else np.inf
        stretches.append(Stretch(np.arange(start, stop), float(until)))
    return stretches
