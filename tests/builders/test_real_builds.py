"""Builds on other people's data."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mqtl
from tests import naive
from tests.populations import METHODS


def files(folder):
    return ["-p", folder / "pedigree.csv", "-g", folder / "genotypes.csv"]


def matrices(cli):
    return json.loads(cli("info", "g.h5", "--json", "--verify").stdout)["matrices"]


def test_all_the_dogs_markers_in_one_call(cli, real):
    done = cli("build-ginv", *files(real / "dog"), "--all-markers", "-r", 0.05, "-o", "g.h5")
    assert "at AHT131 (line 100, through untyped 124)" in done.stderr
    assert len(matrices(cli)) == 139
    assert sum(matrix["set_aside"] for matrix in matrices(cli)) <= 10


def test_rhesus_with_few_typed(cli, real, tmp_path):
    cli("build-ginv", *files(real / "rhesus"), "-r", 0.05, "-o", "g.h5")
    g = mqtl.load(tmp_path / "g.h5")
    assert 0.07 < g.by_allele.mean() < 0.09
    expected = naive.tabular_g(g.pedigree.parents, g.descent)
    assert_allclose(g.inverse @ expected, np.eye(750), atol=1e-9)


def test_pig_along_chromosome_6(cli, real):
    where = ["--map", real / "pig/map_bp.csv", "--every", 5, "--chromosome", 6]
    assert (
        "--cm-per-mb"
        in cli("build-ginv", *files(real / "pig"), *where, "-o", "g.h5", status=1).stderr
    )
    cli("build-ginv", *files(real / "pig"), *where, "--cm-per-mb", 1, "-o", "g.h5")
    found = matrices(cli)
    assert [matrix["position_cm"] for matrix in found] == list(range(0, 5 * len(found), 5))
    assert len(found) > 30 and min(matrix["information"] for matrix in found) > 0.8


@pytest.mark.parametrize("name", ["holstein", "red_squirrel", "gazelle", "potato"])
def test_real_pedigrees_equal_the_tabular_method(real, name):
    pedigree = mqtl.read_pedigree(real / name / "pedigree.csv")
    expected = naive.tabular_a(pedigree.parents)
    for method in METHODS:
        a = mqtl.build_ainv(pedigree, method=method)
        assert_allclose(a.inbreeding, np.diag(expected) - 1, atol=1e-12)
        assert_allclose(
            a.inverse @ expected[:, -50:], np.eye(len(expected), 50, 50 - len(expected)), atol=1e-9
        )
