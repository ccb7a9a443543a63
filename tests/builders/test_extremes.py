"""Extreme pedigrees and markers."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mqtl
from tests import naive
from tests.populations import FOUNDER, METHODS, dense, near_marker, random_calls, random_parents

DEEP = 100_000


def both_kinds(sires, dams):
    """A⁻¹, and G⁻¹ at an unlinked marker, whose inbreeding is the same. Ids count from 1."""
    ids = np.arange(1, len(sires) + 1)
    pedigree = mqtl.read_pedigree({"id": ids[::-1], "sire": sires[::-1], "dam": dams[::-1]})
    genotypes = mqtl.read_genotypes({"id": ids[-1:], "M1": ["1/2"]})
    a, g = mqtl.build_ainv(pedigree), mqtl.build_ginv(pedigree, genotypes, 0.5)
    assert_allclose(g.inbreeding, a.inbreeding, atol=1e-9)
    return a, a.inbreeding[np.argsort(a.ids.astype(int))]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("n", [1, 5])
def test_founders_only(tmp_path, n, method):
    mqtl.save(near_marker([FOUNDER] * n, [(1, 2)] * n, 0.1, method=method), tmp_path / "g.h5")
    g = mqtl.load(tmp_path / "g.h5")
    assert_allclose(g.inverse.toarray(), np.eye(2 * n))
    assert g.log_det == 0


def test_a_chain_of_single_parents():
    a, _ = both_kinds(np.arange(DEEP), np.zeros(DEEP, int))
    assert a.log_det == pytest.approx((DEEP - 1) * np.log(0.75))


def test_a_chain_with_a_new_founder_in_every_generation():
    sires = np.r_[np.zeros(DEEP, int), DEEP + np.arange(DEEP - 1)]
    a, _ = both_kinds(sires, np.r_[np.zeros(DEEP, int), np.arange(1, DEEP)])
    assert a.log_det == pytest.approx((DEEP - 1) * np.log(0.5))


def test_a_chain_of_full_sibs():
    sires = np.repeat(np.r_[0, np.arange(1, 2 * DEEP, 2)], 2)
    _, inbreeding = both_kinds(sires, np.where(sires, sires + 1, 0))
    assert_allclose(inbreeding[:10:2], [0, 0, 0.25, 0.375, 0.5])
    assert inbreeding[-1] == pytest.approx(1)


def test_a_chain_of_backcrosses():
    _, inbreeding = both_kinds(np.r_[0, 0, np.ones(DEEP, int)], np.r_[0, 0, 2 + np.arange(DEEP)])
    assert_allclose(inbreeding[[3, 4, -1]], [0.25, 0.375, 0.5])


def test_sixty_generations_of_selfing(caplog):
    caplog.set_level("INFO", "mqtl")
    a, inbreeding = both_kinds(np.arange(61), np.arange(61))
    assert_allclose(inbreeding, 1 - 0.5 ** np.arange(61))
    floored = np.maximum(0.5 ** np.arange(61), 1e-6 * (1 + inbreeding))
    assert a.log_det == pytest.approx(np.log(floored).sum())
    assert "no Mendelian sampling in 42 animals" in caplog.text


def test_a_sire_with_a_million_offspring():
    a, _ = both_kinds(np.r_[0, np.ones(10**6, int)], np.zeros(10**6 + 1, int))
    assert a.inverse[0, 0] == pytest.approx(1 + 10**6 / 3)


@pytest.mark.parametrize("missing", [0, 0.4])
def test_300_alleles(missing):
    rng = np.random.default_rng(1)
    parents = [FOUNDER] * 500 + [tuple(rng.integers(i, size=2).tolist()) for i in range(500, 800)]
    calls = random_calls(rng, parents, 400, missing)
    assert len(set(np.ravel([call for call in calls if call]))) >= 300
    g = near_marker(parents, calls, 0.1, strict=True)
    assert_allclose(dense(g), naive.tabular_g(parents, g.descent), atol=1e-8)
    assert (0.8**2 - 0.01) * (1 - missing) ** 2 < g.information <= 0.8**2 + 1e-12


@pytest.mark.parametrize("call", [(7, 7), None])
def test_one_allele_or_no_calls_gives_the_pedigree(call, caplog):
    parents = random_parents(np.random.default_rng(1), 40)
    g = near_marker(parents, [call, None] * 20, 0.01)
    assert_allclose(naive.by_animal(dense(g)), 2 * naive.tabular_a(parents), atol=1e-9)
    assert g.information == 0
    assert "can tell nothing about descent: M1" in caplog.text
