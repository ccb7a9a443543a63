"""Inbred lines and sex chromosomes, where a parent or a sex is unknown or the two meet."""

import numpy as np
import pytest
from hypothesis import given, settings
from numpy.testing import assert_allclose

import mqtl
from mqtl.matrix.relationship import contents_of
from tests.builders.test_one_gamete import among_animals, polymorphic, sexed, uninformed
from tests.descent.exact_chains import drop_calls, enumerated_relationships, rate
from tests.populations import FOUNDER, genotypes_of, map_of, names, pedigree_of, rngs


def test_an_animal_with_one_known_parent_is_no_inbred_founder():
    pedigree = pedigree_of([FOUNDER, FOUNDER, (0, -1), (-1, 1)])
    assert mqtl.build_ainv(pedigree, inbred_founders=True).inbreeding.tolist() == [1, 1, 0, 0]


@settings(max_examples=10)
@given(rng=rngs)
@pytest.mark.parametrize("of_the_line", [(0, -1), (-1, 0)])
def test_a_line_crossed_with_an_unknown_mate_equals_enumeration(of_the_line, rng):
    parents, lines = [FOUNDER, of_the_line, FOUNDER, (1, 2), (2, 1)], np.arange(5) == 0
    panel = polymorphic(rng, parents, lines, [0.0])
    g = mqtl.build_ginv(pedigree_of(parents), genotypes_of(*panel), rate(8), inbred=["1"])
    exact = enumerated_relationships(parents, lines, panel, [0.0], 8)
    assert_allclose(among_animals(g), exact, atol=1e-5)


@settings(max_examples=10)
@given(rngs)
def test_a_line_from_a_cross_is_related_to_its_grandparents_as_by_enumeration(rng):
    """Between a grandparent and the line lie two meioses, and either may recombine."""
    with_hybrid, lines = [FOUNDER, FOUNDER, (0, 1), FOUNDER, (2, 3), (4, -1)], np.arange(6) == 5
    calls = polymorphic(rng, with_hybrid, lines, [0.0])[0]
    calls[4] = None
    exact = enumerated_relationships(with_hybrid, lines, [calls], [0.0], 15)
    del calls[4]
    g = mqtl.build_ginv(pedigree_of(with_hybrid[:5]), genotypes_of(calls), rate(15), inbred=["5"])
    assert_allclose(among_animals(g)[4], np.delete(exact[5], 4), atol=1e-6)


@pytest.mark.parametrize("letter", ["X", "Z"])
def test_a_line_has_a_sex_chromosome_from_either_parent_whatever_its_sex(letter):
    pedigree = sexed([FOUNDER, FOUNDER, (0, 1), (0, 1)], [True, False, True, False])
    g = uninformed(pedigree, "descent", inbred=names(range(4)), sex_chromosomes=[f"1={letter}"])
    assert_allclose(among_animals(g)[2:], [[1, 1, 2, 1], [1, 1, 1, 2]], atol=1e-9)


@pytest.mark.parametrize("letter", ["X", "Z"])
def test_an_animal_of_unknown_sex_must_still_fit_the_parent_with_two_copies(letter):
    pair = (0, 1) if letter == "X" else (1, 0)
    given = pedigree_of([FOUNDER, FOUNDER, pair]), genotypes_of([(1, 1), (2, 3), (1, 1)])
    with pytest.raises(mqtl.InputError, match="1 Mendelian error"):
        mqtl.build_ginv(*given, genetic_map=map_of([0], [letter]), at=f"{letter}:0", strict=True)


def test_the_crossovers_of_fixed_lines_are_not_held_against_the_map():
    """A line that is listed with its two parents may be many meioses away from them."""
    lines, position_cm = np.arange(23) != 2, np.arange(9) * 10.0
    true = [FOUNDER, FOUNDER, (0, 1)] + [(2, -1)] * 20
    panel = drop_calls(np.random.default_rng(1), true, lines, 2 * position_cm, 1000)
    g = mqtl.build_ginv(
        pedigree_of([FOUNDER, FOUNDER] + [(0, 1)] * 20),
        genotypes_of(*(calls[:2] + calls[3:] for calls in panel)),
        genetic_map=map_of(position_cm),
        at="1:35",
        inbred=names(range(22)),
    )
    assert g.information > 0.5 and contents_of(g).locus.crossovers_per_morgan is None


def test_condensing_does_not_add_up_its_roundings_along_a_chain_of_lines():
    """Each line is nearly a copy of the one before, through a hybrid with an unknown dam."""
    n, tolerance = 41, 0.02
    pedigree = pedigree_of([(i - 1, -1) for i in range(n)])
    descent = {"id": names(range(n)), "paternal": [0.996] * n, "maternal": [0.5] * n}
    options = {"descent": descent, "inbred": names(range(0, n, 2))}
    exact = mqtl.build_ginv(pedigree, **options)
    condensed = mqtl.build_ginv(pedigree, **options, condense=True, condense_tolerance=tolerance)
    assert exact.covariance(["1", str(n)])[0, 2] == pytest.approx(0.996**20)
    assert condensed.inverse.shape < exact.inverse.shape
    assert_allclose(condensed.covariance(exact.ids), exact.covariance(exact.ids), atol=tolerance)
