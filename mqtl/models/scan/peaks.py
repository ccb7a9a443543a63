"""The peaks of one chromosome's curve, and their support intervals."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mqtl.models.scan.significance import RATIO_PER_LOD

LOD_DROP = 1.5
DROP = LOD_DROP * RATIO_PER_LOD


class Peak(NamedTuple):
    """Places along the curve."""

    top: int
    first: int
    last: int


def find_tops(curve: np.ndarray) -> list[int]:
    """The highest point, and any other from which the curve falls by half before it rises higher.

    The fall must also be more than the support interval's, so that no two intervals overlap.
    """
    tops: list[int] = []
    for place in np.argsort(-curve, kind="stable").tolist():
        if tops and curve[place] <= DROP:
            break
        valley = min(curve[place] / 2, curve[place] - DROP)
        if all(_between(curve, place, top).min() < valley for top in tops):
            tops.append(place)
    return sorted(tops)


def find_peaks(curve: np.ndarray) -> list[Peak]:
    """An interval has every point of the peak within DROP of its top, and the next on each side."""
    tops = find_tops(curve)
    valleys = [a + int(curve[a:b].argmin()) for a, b in pairwise(tops)]
    peaks = []
    for top, start, end in zip(tops, [0, *valleys], [*valleys, len(curve) - 1], strict=True):
        inside = start + np.flatnonzero(curve[start : end + 1] >= curve[top] - DROP)
        peaks.append(Peak(top, max(inside[0] - 1, start), min(inside[-1] + 1, end)))
    return peaks


def _between(curve: np.ndarray, one: int, other: int) -> np.ndarray:
    return curve[min(one, other) : max(one, other) + 1]
