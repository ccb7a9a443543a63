"""G⁻¹ at one marker, against the naive twins."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import mqtl
from mqtl.kinship.core import plan_core
from mqtl.population.families import families_of
from tests import naive
from tests.populations import (
    METHODS,
    dense,
    genotypes_of,
    names,
    near_marker,
    pedigree_of,
    random_calls,
    random_parents,
    rngs,
)


@pytest.mark.parametrize("method", METHODS)
@given(rngs, st.floats(0.02, 0.5), st.sampled_from([0, 0.3, 0.9]))
def test_inverse_equals_the_tabular_method(method, rng, r, missing):
    parents = random_parents(rng, rng.integers(3, 120))
    g = near_marker(parents, random_calls(rng, parents, 4, missing), r, method=method)
    expected = naive.tabular_g(parents, g.descent)
    assert_allclose(dense(g), expected, atol=1e-8)
    assert_allclose(g.inbreeding, np.diag(expected, 1)[::2], atol=1e-12)
    assert g.log_det == pytest.approx(np.linalg.slogdet(expected)[1], abs=1e-7)
    assert (g.inverse != g.inverse.T).nnz == 0
    assert g.inverse.has_canonical_format


def test_random_pedigrees_reach_every_kind_of_sweep():
    pedigrees = [pedigree_of(random_parents(np.random.default_rng(i), 100)) for i in range(20)]
    cores = [plan_core(families_of(pedigree))[0] for pedigree in pedigrees]
    assert {(core.sire_side, core.sparse) for core in cores} >= {(0, False), (1, False), (0, True)}


@pytest.mark.parametrize("width", [8, 600])
def test_a_sparse_sweep_of_a_genealogy_equals_the_subset(width):
    """Nearly all are parents, and far enough back nearly all are ancestors of any mate."""
    rng, n = np.random.default_rng(1), 7200
    parents = [(-1, -1)] * width + [
        tuple(i // width * width + rng.integers(width, size=2)) for i in range(n - width)
    ]
    calls = random_calls(rng, parents, 4)
    subset, swept = (near_marker(parents, calls, 0.3, method=method) for method in METHODS)
    assert plan_core(families_of(swept.pedigree))[0].sparse
    assert_allclose(swept.mendelian, subset.mendelian, atol=1e-12)


def test_long_maternal_lines_are_cut():
    parents = [(-1, -1)] * 2 + [(0, i) for i in range(1, 300)]
    calls = random_calls(np.random.default_rng(1), parents, 6)
    g = near_marker(parents, calls, 0.3, method="sweep")
    assert plan_core(families_of(g.pedigree))[0].size > len(parents) // 64
    assert_allclose(dense(g), naive.tabular_g(parents, g.descent), atol=1e-8)


@given(rngs, st.floats(0.01, 0.5))
def test_g_equals_a_full_enumeration_of_inheritance(rng, r):
    parents = random_parents(rng, 6, single=0, selfing=0.2)
    calls = random_calls(rng, parents, 3)
    assert_allclose(
        dense(near_marker(parents, calls, r)), naive.enumerated_g(parents, calls, r), atol=1e-10
    )


@given(rngs, st.floats(0, 0.5))
def test_a_typed_trio_keeps_the_papers_q_whatever_else_is_missing(rng, r):
    parents = random_parents(rng, 60)
    calls = random_calls(rng, parents, rng.integers(2, 12), missing=0.2)
    g = near_marker(parents, calls, r)
    assert_array_equal(g.by_allele, [call is not None for call in calls])
    for i, (s, d) in enumerate(parents):
        if min(s, d) >= 0 and calls[i] and calls[s] and calls[d]:
            assert_allclose(g.descent[i], naive.trio_q(calls[i], calls[s], calls[d], r), atol=1e-15)


@given(rngs, st.floats(0, 1))
def test_an_unlinked_qtl_gives_twice_a(rng, missing):
    parents = random_parents(rng, 50)
    g = near_marker(parents, random_calls(rng, parents, 3, missing), 0.5)
    assert_allclose(naive.by_animal(dense(g)), 2 * naive.tabular_a(parents), atol=1e-8)


@given(rngs, st.sampled_from([0, 0.4]))
def test_complete_linkage_is_still_positive_definite(rng, missing):
    parents = random_parents(rng, 40)
    g = near_marker(parents, random_calls(rng, parents, 4, missing), 0.0)
    assert np.linalg.eigvalsh(g.inverse.toarray()).min() > 0
    assert_allclose(dense(g), g.covariance(g.ids), atol=1e-6)
    assert_allclose(dense(g), naive.tabular_g(parents, g.descent), atol=1e-4)
    floored = np.maximum(np.linalg.eigvalsh(g.mendelian), 1e-6)
    assert g.log_det == pytest.approx(np.log(floored).sum())


def test_a_single_known_parent_still_counts():
    """The paper's section 2.5: sire and offspring are both 1/2, and allele 1 is the commoner."""
    g = near_marker([(-1, -1), (-1, -1), (0, -1)], [(1, 2), (1, 1), (1, 2)], 0.1)
    assert_allclose(g.descent[2], [[0.9 / 3, 0.1 / 3, 0, 0], [0.2 / 3, 1.8 / 3, 0, 0]])
    assert np.linalg.eigvalsh(g.mendelian[2]).min() > 0.1


@given(rngs)
def test_the_order_of_the_rows_does_not_matter(rng):
    parents = random_parents(rng, 40)
    genotypes = genotypes_of(random_calls(rng, parents, 4, missing=0.4))
    one, other = (
        mqtl.build_ginv(pedigree_of(parents, order), genotypes, 0.1).covariance(names(range(40)))
        for order in (None, rng.permutation(40))
    )
    assert_allclose(one, other, atol=1e-9)


@pytest.mark.parametrize("missing", [0, 0.3])
def test_threads_change_no_bit(missing):
    rng = np.random.default_rng(3)
    parents = [(-1, -1)] * 3000 + [
        (i // 3000 * 3000 + rng.integers(400), i // 3000 * 3000 + rng.integers(400, 3000))
        for i in range(21000)
    ]
    pedigree, genotypes = pedigree_of(parents), genotypes_of(random_calls(rng, parents, 5, missing))
    one, *others = (
        mqtl.build_ginv(pedigree, genotypes, 0.1, method="sweep", threads=t) for t in (1, 2, 5)
    )
    for other in others:
        assert_array_equal(one.inverse.data, other.inverse.data)
        assert one.log_det == other.log_det


def test_several_markers_equal_single_builds():
    rng = np.random.default_rng(5)
    parents = random_parents(rng, 30)
    pedigree = pedigree_of(parents)
    genotypes = genotypes_of(*(random_calls(rng, parents, 3, 0.2) for _ in range(3)))
    together = list(mqtl.iter_ginv(pedigree, genotypes, [0.1, 0.2], markers=["M3", "M1"]))
    assert [g.name for g in together] == ["M3", "M1"]
    together[0].inverse.eliminate_zeros()  # Must not disturb the pattern that they share.
    for g, r in zip(together, [0.1, 0.2], strict=True):
        alone = mqtl.build_ginv(pedigree, genotypes, r, marker=g.name)
        assert_array_equal(g.inverse.toarray(), alone.inverse.toarray())


@given(rngs, st.sampled_from([0.0, 0.001, 0.01, 0.1]), st.booleans())
def test_condensing_moves_no_covariance_past_the_tolerance(rng, tolerance, by_allele):
    parents = random_parents(rng, 60)
    if by_allele:
        calls = random_calls(rng, parents, 8, 0.2)
        source = {"genotypes": genotypes_of(calls), "recombination": tolerance / 10}
    else:
        chances = np.abs(rng.integers(0, 2, (2, 60)) - rng.random((2, 60)) ** 12 / 2)
        source = {
            "descent": {"id": names(range(60)), "paternal": chances[0], "maternal": chances[1]}
        }
    options = {"pedigree": pedigree_of(parents), "min_variance": 1e-9, **source}
    full = mqtl.build_ginv(**options)
    small = mqtl.build_ginv(**options, condense=True, condense_tolerance=tolerance)
    assert small.inverse.shape[0] == small.rows.max() + 1 < 120 + (tolerance == 0)
    assert (small.inverse != small.inverse.T).nnz == 0
    assert_allclose(small.covariance(small.ids), dense(small), atol=1e-4)
    assert_allclose(small.covariance(small.ids), full.covariance(full.ids), atol=tolerance + 1e-7)
    assert small.log_det == pytest.approx(-np.linalg.slogdet(small.inverse.toarray())[1], abs=1e-3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"recombination": 0.6, "marker": "M1"}, "from 0 to 0.5"),
        ({"recombination": float("nan"), "marker": "M1"}, "from 0 to 0.5"),
        ({"recombination": "abc", "marker": "M1"}, "must be a number"),
        ({"recombination": 0.1, "error_rate": 0.1}, "--error-rate does not go with"),
        ({"recombination": 0.1, "condense_tolerance": 0.1}, "needs --condense"),
        ({"genetic_map": "map.csv", "at": "1:5"}, "result of mqtl.read_map"),
        ({}, "exactly one of"),
        ({"recombination": 0.1, "method": "fast"}, "one of auto, subset, sweep"),
        ({"recombination": 0.1, "threads": 0}, "at least 1"),
        ({"recombination": 0.1, "marker": "M9"}, "no marker M9"),
        ({"recombination": 0.1, "at": "1:5"}, "--at does not go with"),
        ({"recombination": 0.1}, "holds 2 markers"),
    ],
)
def test_wrong_calls_are_refused(options, message):
    with pytest.raises(mqtl.MqtlError, match=message):
        mqtl.build_ginv(pedigree_of([(-1, -1)]), genotypes_of([(1, 2)], [(1, 2)]), **options)


def test_condensing_may_find_nothing_to_condense():
    given = [(-1, -1), (-1, -1), (0, 1)], [(1, 2)] * 3, 0.1
    assert_allclose(dense(near_marker(*given, condense=True)), dense(near_marker(*given)))
