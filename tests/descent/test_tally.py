from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mqtl.descent.mendelian.parentage import excluded_pairs, excluded_parents
from mqtl.descent.mendelian.tally import tally_errors
from tests.descent.breeding import calls_for, herd


def naive_errors(parents, rows, calls, single):
    """Each comparison and error, by trying every pair of gametes."""
    compared, conflicts, errors = np.zeros_like(parents), np.zeros_like(parents), []
    for marker, of_marker in enumerate(calls.tolist()):
        known = {row: x for row, x in zip(rows.tolist(), of_marker, strict=True) if row >= 0}
        known = {a: x for a, x in known.items() if x[0] and not (single[a] and x[0] != x[1])}
        for animal, call in sorted(known.items()):
            gametes = [call, call]
            for side, parent in enumerate(parents[animal]):
                if parent in known and not (single[animal] and single[parent]):
                    gametes[side] = known[parent]
                    compared[animal, side] += 1
                    conflicts[animal, side] += not set(call) & set(known[parent])
            if call not in map(sorted, product(*gametes)):
                errors.append([marker, animal])
    return compared, conflicts, np.array(errors, int).reshape(-1, 2)


@given(st.integers(0, 10_000), st.sampled_from([1, 3]), st.booleans())
def test_the_tally_equals_its_twin(seed, threads, sex_linked):
    rng = np.random.default_rng(seed)
    n, markers = rng.integers(1, 25), rng.integers(1, 200)
    parents = rng.integers(-1, np.arange(n)[:, None], (n, 2))
    rows = rng.permutation(np.append(np.flatnonzero(rng.random(n) < 0.8), [-1, -1]))
    alleles = rng.choice([1, 2, 2, 2, 2, 3, 6], (markers, 1, 1))
    calls = np.sort(rng.integers(1, alleles + 1, (markers, len(rows), 2)), axis=2)
    calls = (calls * (rng.random((markers, len(rows), 1)) < 0.8)).astype(f"u{1 + seed % 2}")
    single = rng.random(n) < 0.5 * sex_linked
    blocks = np.split(calls, np.sort(rng.integers(markers, size=2)))
    tally = tally_errors(parents, rows, iter(blocks), threads, single, listed=40)

    compared, conflicts, errors = naive_errors(parents, rows, calls, single)
    assert (tally.compared == compared).all() and (tally.conflicts == conflicts).all()
    assert (tally.errors_by_marker == np.bincount(errors[:, 0], minlength=markers)).all()
    assert (tally.errors == np.bincount(errors[:, 1], minlength=n)).all()
    assert tally.first_errors[:, :2].tolist() == errors[:40].tolist()
    assert all(relative in parents[animal] for _, animal, relative in tally.first_errors)
    one_parent = tally.conflicts.min(axis=1) == 0
    assert (tally.errors == tally.conflicts.sum(axis=1) + tally.trio_errors)[one_parent].all()
    kept, rows = calls[:, rows >= 0], rows[rows >= 0]
    assert (tally.called[rows] == (kept[..., 0] > 0).sum(axis=0)).all()
    assert (tally.heterozygous[rows] == (kept[..., 0] != kept[..., 1]).sum(axis=0)).all()
    assert (tally.called_by_marker == (kept[..., 0] > 0).sum(axis=1)).all()


@pytest.mark.parametrize("alleles", [2, 5])
def test_strangers_conflict_as_often_as_chance_says(alleles):
    rng = np.random.default_rng(1)
    calls = calls_for(rng, np.full((3000, 2), -1), 70, alleles)
    parents = np.c_[np.arange(3000) - 1, np.full(3000, -1)]
    tally = tally_errors(parents, np.arange(3000), [calls], 2)
    seen = tally.conflicts.sum() / tally.compared.sum()
    assert seen == pytest.approx(tally.chance_by_marker.mean(), rel=0.03)


def exclusions(parents, calls):
    return excluded_parents(tally_errors(parents, np.arange(len(parents)), [calls], 1), 0.001)


@pytest.mark.parametrize(
    ("markers", "alleles", "error_rate", "power"),
    [(10, 8, 0.005, 0.75), (100, 2, 0.003, 0.9), (3000, 2, 0, 1), (3000, 2, 0.02, 1)],
)
def test_wrong_sires_are_excluded_and_true_ones_are_not(markers, alleles, error_rate, power):
    rng = np.random.default_rng(markers)
    parents = herd(rng, generations=3, size=200, sires=20)
    calls = calls_for(rng, parents, markers, alleles, error_rate)
    assert not exclusions(parents, calls).any()
    wrong = np.zeros(parents.shape, bool)
    wrong[200::20, 0] = True
    parents[wrong] = rng.choice(np.setdiff1d(np.arange(0, 200, 2), parents), wrong.sum())
    found = exclusions(parents, calls)
    assert not found[~wrong].any() and found[wrong].mean() >= power


def test_an_uncle_is_excluded_but_a_poor_sample_is_no_wrong_parent():
    rng = np.random.default_rng(3)
    parents = herd(rng)
    calls = calls_for(rng, parents, 5000, error_rate=0.0005)
    calls[:100, 300] = calls[:100, 0]
    parents[-1, 0] ^= 2
    assert np.argwhere(exclusions(parents, calls)).tolist() == [[len(parents) - 1, 0]]


def test_a_pedigree_that_is_wrong_throughout_is_not_taken_for_poor_calls():
    rng = np.random.default_rng(4)
    parents = herd(rng, generations=2)
    calls = calls_for(rng, np.full_like(parents, -1), 1000)
    assert (exclusions(parents, calls) == (parents >= 0)).all()


def test_parents_that_fit_only_alone_are_excluded_as_a_pair():
    rng = np.random.default_rng(5)
    parents = herd(rng)
    calls = calls_for(rng, parents, 1000, error_rate=0.002)
    calls[:, 0], parents[-1, 0] = calls[:, parents[-1, 1]], 0
    parents[:-1][parents[:-1] == 0] = -1
    tally = tally_errors(parents, np.arange(len(parents)), [calls], 1)
    excluded = excluded_parents(tally, 0.001)
    assert not excluded.any()
    assert np.flatnonzero(excluded_pairs(tally, excluded, 0.001)).tolist() == [len(parents) - 1]


@pytest.mark.parametrize(("error_rate", "excluded"), [(1e-4, [[319, 0]]), (0.05, [])])
def test_the_stated_error_rate_is_allowed_for_though_other_calls_are_faultless(
    error_rate, excluded
):
    rng = np.random.default_rng(6)
    parents = herd(rng)
    calls = calls_for(rng, parents, 100)
    sire, dam = parents[319]
    homozygous = calls[:, sire, 0] == calls[:, sire, 1]
    wrong = np.flatnonzero(homozygous & (calls[:, dam, 0] != calls[:, dam, 1]))[:5]
    calls[wrong, 319] = 3 - calls[wrong, sire]
    tally = tally_errors(parents, np.arange(len(parents)), [calls], 1)
    assert tally.conflicts[319].tolist() == [5, 0]
    assert np.argwhere(excluded_parents(tally, error_rate)).tolist() == excluded
