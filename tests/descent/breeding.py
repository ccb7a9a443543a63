"""Small herds with unlinked markers, for the tests of Mendelian errors."""

import numpy as np


def herd(rng, generations=4, size=80, sires=6):
    """Parents of litters of four. Even rows are male."""
    parents = np.full((generations * size, 2), -1, np.int32)
    for start in range(size, len(parents), size):
        males = rng.choice(np.arange(start - size, start, 2), sires, replace=False)
        dams = rng.choice(np.arange(start - size + 1, start, 2), size // 4, replace=False)
        parents[start : start + size] = np.c_[rng.choice(males, len(dams)), dams].repeat(4, axis=0)
    return parents


def calls_for(rng, parents, markers, alleles=2, error_rate=0.0, single=None, from_side=1):
    """(markers, animals, 2). Animals in `single` have one copy, from the parent on `from_side`."""
    calls = rng.integers(1, alleles + 1, (markers, len(parents), 2)).astype(np.uint8)
    for animal, pair in enumerate(parents):
        for side, parent in enumerate(pair):
            if parent >= 0:
                strand = rng.integers(2, size=markers)
                calls[:, animal, side] = calls[np.arange(markers), parent, strand]
        if single is not None and single[animal]:
            calls[:, animal, 1 - from_side] = calls[:, animal, from_side]
    wrong = rng.random(calls.shape[:2]) < error_rate
    calls[wrong] = rng.integers(1, alleles + 1, (wrong.sum(), 2))
    return np.sort(calls, axis=2)
