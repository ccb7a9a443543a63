"""Sibs learn what they share even where no two markers give their parent a phase."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.descent.exact_chains import sib_relationships
from tests.descent.test_linked import on_map
from tests.populations import FOUNDER

SIBS = [(1, 3), (1, 4), (2, 3), (2, 4), (1, 3)]


@pytest.fixture(autouse=True)
def peeling_only(monkeypatch):
    monkeypatch.setattr("mqtl.descent.linked.small_families._MOST_CELLS", 0)


@pytest.mark.parametrize(
    ("panel", "position_cm"),
    [
        ([[(1, 2), (3, 4), *SIBS]], [20.0]),
        ([[(1, 2), (1, 1), (1, 1), (1, 2), (1, 1), (1, 2), (1, 2)]], [20.0]),
        ([[(1, 1), (2, 2), *[(1, 2)] * 5], [(1, 2), (3, 4), *SIBS]], [5.0, 20.0]),
    ],
    ids=["one marker", "one SNP", "one heterozygous marker"],
)
@pytest.mark.parametrize("at", [20, 30])
def test_one_heterozygous_marker_gives_the_exact_sharing(panel, position_cm, at):
    g = on_map([FOUNDER, FOUNDER, *[(0, 1)] * 5], panel, position_cm, at, error_rate=0)
    exact = sib_relationships(panel, np.arange(7), position_cm, at)
    assert np.abs(exact - 0.5)[0, 1:].max() > 0.15
    assert_allclose(g.covariance(g.ids[2:], by_animal=True), exact, atol=0.01)
