from itertools import product
from math import log10

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mqtl.descent.mendelian.candidates import Candidates


def random_calls(seed):
    rng = np.random.default_rng(seed)
    markers, alleles = rng.integers(1, 150), rng.integers(2, 5)
    calls = np.sort(rng.integers(1, alleles + 1, (markers, 8, 2)), axis=2)
    return (calls * (rng.random((markers, 8, 1)) < 0.8)).astype(np.uint8)


@given(st.integers(0, 10_000))
def test_comparing_bits_equals_comparing_calls(seed):
    calls = random_calls(seed)
    candidates, near = Candidates(calls), []
    for other in range(1, 8):
        both = [(x, y) for x, y in calls[:, [0, other]].tolist() if x[0] and y[0]]
        conflicts = sum(not set(x) & set(y) for x, y in both)
        assert candidates.conflicts(0, other) == (conflicts, len(both))
        assert candidates.differences(0, other) == (sum(x != y for x, y in both), len(both))
        near += [other] * (bool(both) and conflicts <= 12)
    assert candidates.sharing_with(0, 0.0, 12).tolist() == near


@given(st.integers(0, 10_000), st.sampled_from([-1, 2]))
def test_the_odds_equal_a_sum_over_all_gametes(seed, mate):
    calls, odds, errors = random_calls(seed), 0, 0
    for marker in calls.tolist():
        own, theirs = marker[:2]
        if own[0] and theirs[0]:
            anybody = [allele for call in marker for allele in call if allele]
            other = marker[mate] if mate >= 0 and marker[mate][0] else anybody
            parent, stranger, miscalled = (
                np.mean([sorted(pair) == own for pair in product(*gametes)])
                for gametes in ((theirs, other), (anybody, other), (anybody, anybody))
            )
            odds += log10((parent + 0.01 * miscalled) / (stranger + 0.01 * miscalled))
            errors += parent == 0
    evidence = Candidates(calls).evidence(0, 1, mate, 0.01)
    assert (evidence.errors, evidence.odds_against_stranger) == (errors, pytest.approx(odds))
