"""The public types, made by hand."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose

import mqtl
from tests import naive
from tests.populations import dense, genotypes_of, map_of, pedigree_of, random_parents, rngs

IDS = np.array([b"a", b"b", b"c"])
TRIO = [[-1, -1], [-1, -1], [0, 1]]


@pytest.mark.parametrize(
    ("ids", "parents", "fault"),
    [
        (IDS, [[-1, -1], [-1, -1], [0, 10**6]], "animal c, in row 2"),
        (IDS, [[-1, -1], [-1, -1], [0, 2**32]], "whole numbers"),
        (IDS, [[-1, -1], [-2, -1], [0, 1]], "animal b"),
        (IDS, [[1, -1], [-1, -1], [0, 1]], "animal a"),
        (IDS, [[-1, -1], [-1, 1], [0, 1]], "animal b"),
        (IDS, TRIO[:2], r"shape \(3, 2\)"),
        (IDS, np.array(TRIO, float), "whole numbers"),
        (IDS[[0, 1, 0]], TRIO, "id a is given 2 times"),
        (IDS.astype(str), TRIO, "byte strings"),
        (np.array([b"a", b"b", b"\xff"]), TRIO, "UTF-8"),
        (IDS[:0], np.empty((0, 2), int), "one or more"),
    ],
)
def test_an_unsound_pedigree_is_refused(ids, parents, fault):
    pedigree = mqtl.Pedigree(ids, np.array(parents))
    with pytest.raises(mqtl.UsageError, match=fault):
        mqtl.build_ainv(pedigree)
    with pytest.raises(mqtl.UsageError, match=fault):
        mqtl.build_ginv(pedigree, genotypes_of([(1, 2)]), 0.1)


def test_sound_types_may_have_any_integers_in_any_layout():
    pedigree = mqtl.Pedigree(IDS, np.asfortranarray(TRIO))
    calls = np.array([[[1, 2], [1, 1], [1, 2]]] * 2)
    genotypes = mqtl.Genotypes(IDS, ("M1", "M2"), (("x", "y"),) * 2, calls)
    assert_allclose(dense(mqtl.build_ainv(pedigree)), naive.tabular_a(TRIO), atol=1e-12)
    near = mqtl.build_ginv(pedigree, genotypes, 0.1, marker="M1")
    assert_allclose(near.descent[2, 1], [0.1, 0.9, 0, 0])
    assert mqtl.build_ginv(pedigree, genotypes, genetic_map=map_of([0, 1]), at="1:0").name == "1:0"


@pytest.mark.parametrize("call", [(2, 1), (1, 3), (0, 1), (1, 0), (-1, 1), (-1, 0)])
def test_an_unsound_call_is_refused_even_if_put_in_later(call):
    genotypes = genotypes_of([(1, 2), (1, 1), (1, 2)])
    genotypes = replace(genotypes, calls=genotypes.calls.astype(int))
    genotypes.calls[0, 2] = call
    with pytest.raises(mqtl.UsageError, match=f"animal 3 has the call {call[0]}, {call[1]} at M1"):
        mqtl.build_ginv(pedigree_of(TRIO), genotypes, 0.1)


@pytest.mark.parametrize(
    ("of_genotypes", "of_map"),
    [
        ({"alleles": (("1", "2"),)}, {}),
        ({"alleles": (("1",), ("1", "2"))}, {}),
        ({"markers": ("M1", "M1")}, {}),
        ({"calls": np.ones((2, 2, 2), np.uint8)}, {}),
        ({}, {"position_cm": np.array([0, np.nan])}),
        ({}, {"position_cm": np.array([0.0])}),
        ({}, {"markers": np.array(["M1", "M1"])}),
        ({}, {"chromosomes": np.array([1, 1])}),
    ],
)
def test_parts_that_do_not_fit_are_refused(of_genotypes, of_map):
    genotypes = replace(genotypes_of(*[[(1, 2), (1, 1), (1, 2)]] * 2), **of_genotypes)
    genetic_map = replace(map_of([0, 1]), **of_map)
    with pytest.raises(mqtl.UsageError, match="cannot be used"):
        mqtl.build_ginv(pedigree_of(TRIO), genotypes, genetic_map=genetic_map, at="1:0")


@given(rngs)
def test_a_parent_that_is_not_selected_becomes_unknown(rng):
    pedigree, kept = pedigree_of(random_parents(rng, 20)), rng.random(20) < 0.6
    chosen = pedigree.select(kept)
    before = np.append(np.where(kept, pedigree.ids, ""), "")[pedigree.parents[kept]]
    assert np.append(chosen.ids, "")[chosen.parents].tolist() == before.tolist()
    with pytest.raises(mqtl.UsageError, match="mask"):
        pedigree.select(np.arange(20))


@pytest.mark.parametrize("argument", ["marker", "at"])
def test_a_list_is_no_name(argument):
    with pytest.raises(mqtl.UsageError, match="takes one name"):
        mqtl.build_ginv(pedigree_of(TRIO), genotypes_of([(1, 2)]), 0.1, **{argument: ["M1", "M2"]})
