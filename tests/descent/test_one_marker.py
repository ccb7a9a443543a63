"""Missing genotypes and Mendelian errors at one marker."""

import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose, assert_array_equal

import mqtl
from mqtl.descent.mendelian.conflicts import find_conflicts
from tests import naive
from tests.populations import FOUNDER, near_marker, pedigree_of, random_calls, random_parents, rngs


def set_aside(parents, calls, order=None):
    pedigree = pedigree_of(parents, order)
    table = np.array([calls[int(name) - 1] or (0, 0) for name in pedigree.ids])
    return sorted(int(name) - 1 for name in pedigree.ids[find_conflicts(pedigree, table).animal])


@given(rngs)
def test_peeling_is_exact_without_loops(rng):
    parents = [FOUNDER, FOUNDER, (0, 1), (2, -1), (-1, 2), FOUNDER, (3, 5), (-1, 1)]
    calls = random_calls(rng, parents, 3)
    for untyped in rng.choice([2, 3, 4, 6, 7], 3):
        calls[untyped] = None
    q = near_marker(parents, calls, 0.1).descent
    assert_allclose(q, naive.exact_q(parents, calls, 0.1), atol=1e-5)


def test_an_untyped_founder_is_as_good_as_typed_once_its_offspring_show_its_alleles():
    parents = [FOUNDER, FOUNDER] + [(0, 1)] * 4
    offspring = [(1, 3), (2, 3), (1, 3), (2, 3)]
    untyped, typed = (near_marker(parents, [x, (3, 3), *offspring], 0.1) for x in (None, (1, 2)))
    assert_allclose(untyped.descent, typed.descent, atol=1e-12)


def test_a_huge_family_does_not_underflow():
    """Sorted offspring take the true genotype 2^-3000 below the best before the rest save it."""
    parents = [FOUNDER] * 3 + [(0, 1)] + [(3, 2)] * 6000
    calls = [(1, 4), (2, 4), (3, 3), None] + [(1, 3)] * 3000 + [(2, 3)] * 3000
    q = near_marker(parents, calls, 0.1).descent
    assert_allclose(q[[4, -1], 0], [[0.9, 0.1, 0, 0], [0.1, 0.9, 0, 0]], atol=1e-12)


@given(rngs)
def test_true_calls_are_never_set_aside(rng):
    parents = random_parents(rng, 80)
    assert set_aside(parents, random_calls(rng, parents, rng.integers(2, 90), rng.random())) == []


@given(rngs)
def test_conflicts_are_found_exactly_in_small_families(rng):
    parents = [FOUNDER, FOUNDER] + [(0, rng.integers(2))] * 4
    calls = [None if rng.random() < 0.7 else (1, 2), None]
    calls += [tuple(sorted(rng.integers(1, 5, 2).tolist())) for _ in range(4)]
    wrong = set_aside(parents, calls)
    assert bool(wrong) != naive.is_consistent(parents, calls)
    assert naive.is_consistent(parents, [None if i in wrong else x for i, x in enumerate(calls)])


def test_few_calls_are_set_aside_whatever_the_order_of_the_rows():
    counts = []
    for rng in map(np.random.default_rng, range(60)):
        parents = random_parents(rng, 100)
        calls = random_calls(rng, parents, 6, missing=0.3)
        for animal in rng.choice(100, 3):
            calls[animal] = tuple(sorted(rng.integers(1, 7, 2).tolist()))
        wrong = set_aside(parents, calls)
        counts.append(len(wrong))
        assert set_aside(parents, calls, rng.permutation(100)) == wrong
        assert np.isfinite(near_marker(parents, calls, 0.1).inverse.data).all()
    assert 2 < np.mean(counts) <= 3  # Some of the three random calls fit by chance.


@pytest.mark.parametrize(
    ("parents", "calls", "wrong"),
    [
        pytest.param([(0, 1)], [(1, 1), (2, 2), (1, 1)], [2], id="offspring"),
        pytest.param([(0, 1)], [(1, 2), (1, 3), (1, 4)], [2], id="trio"),
        pytest.param([(0, 1)] * 3, [(1, 1), (2, 2)] + [(2, 3)] * 3, [0], id="sire of three"),
        pytest.param([(0, -1)] * 40, [(1, 1), None] + [(1, 1)] * 38 + [(2, 2)] * 2, [40, 41]),
        pytest.param([(0, 1)] * 5, [(9, 9), None] + [(1, 9), (2, 9)] * 2 + [(3, 9)], [6]),
        pytest.param([(0, 1), (2, -1)], [(1, 1), (2, 2), None, (3, 3)], [3], id="grandchild"),
        pytest.param([(0, 1)] * 5, [None, None] + [(1, 2), (1, 3)] * 2 + [(1, 4)], [6], id="sibs"),
    ],
)
def test_the_likeliest_culprit_is_set_aside(parents, calls, wrong):
    assert set_aside([FOUNDER, FOUNDER, *parents], calls) == wrong


def test_a_wrong_call_counts_as_missing(caplog):
    parents, calls = [FOUNDER, FOUNDER, (0, 1), (0, 1)], [(1, 2), (2, 2), (1, 2), (1, 1)]
    g = near_marker(parents, calls, 0.1)
    assert "1 Mendelian error" in caplog.text and "animal 4 at M1" in caplog.text
    assert_array_equal(g.descent, near_marker(parents, [*calls[:3], None], 0.1).descent)
    with pytest.raises(mqtl.InputError, match=r"--strict.*animal 4 at M1"):
        near_marker(parents, calls, 0.1, strict=True)


def test_a_mutation_costs_one_call_and_not_its_descendants():
    parents = [FOUNDER, FOUNDER, FOUNDER, (0, 1)] + [(3, 2)] * 6
    calls = [(1, 1), (2, 2), (3, 3), (1, 4)] + [(1, 3), (3, 4)] * 3
    assert set_aside(parents, calls) == [3]
    q = near_marker(parents, calls, 0.1).descent
    assert_allclose(q[3], 0.25)
    assert_allclose(q[5], naive.trio_q((3, 4), (1, 4), (3, 3), 0.1))


def test_full_sibs_of_two_untyped_founders():
    """The parents must be 1/2 and 3/4, though nothing says which is which."""
    parents, sibs = [FOUNDER] * 2 + [(0, 1)] * 4, [(1, 3), (1, 4), (2, 3), (2, 4)]
    untyped, typed = (
        near_marker(parents, pair + sibs, 0.01).covariance([3, 4, 5, 6], by_animal=True)
        for pair in ([None, None], [(1, 2), (3, 4)])
    )
    assert_allclose(untyped, typed, atol=1e-9)


def test_a_sire_of_many_is_not_blamed_for_one_distant_descendant():
    parents = [FOUNDER] * 2 + [(0, 1)] * 11 + [(1, 12), (1, 13)]
    calls = [(1, 1), (2, 2)] + [(1, 2)] * 10 + [None, None, (2, 3)]
    assert set_aside(parents, calls) == [14]
