"""Worked examples, against their printed results."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mqtl
from mqtl.kernels.tiles import as_tiles, new_tiles
from mqtl.kinship.mendelian import Animals
from mqtl.kinship.subset import flag_subset
from mqtl.matrix.shared_rows import inverse_roots
from mqtl.population.families import families_of
from tests import naive
from tests.populations import DATA, METHODS, dense, names, pedigree_of


def from_one(*pairs):
    return pedigree_of([(sire - 1, dam - 1) for sire, dam in pairs])


@pytest.fixture(params=METHODS)
def paper(request):
    """Abdel-Azim and Freeman (2001), Table I."""
    pedigree = mqtl.read_pedigree(DATA / "paper/pedigree.csv")
    genotypes = mqtl.read_genotypes(DATA / "paper/genotypes.csv")
    return mqtl.build_ginv(pedigree, genotypes, recombination=0.1, method=request.param)


def test_table_1(paper):
    from_6 = [[0.5, 0.5, 0, 0], [0, 0, 0.1, 0.9]]
    q = [[[0.5, 0.5, 0, 0], [0, 0, 0.5, 0.5]], [[0.45, 0.05, 0.45, 0.05]] * 2, from_6, from_6]
    d = [np.eye(2) / 2, [[0.59, -0.41], [-0.41, 0.59]], np.diag([0.5, 0.18]), np.diag([0.5, 0.171])]
    assert_allclose(paper.descent[3:], q, atol=1e-12)
    assert_allclose(paper.mendelian[3:], d, atol=1e-12)
    assert_allclose(paper.inbreeding, [0, 0, 0, 0, 0, 0.05, 0.1035], atol=1e-12)


def test_table_3_holds_just_the_required_cells(paper):
    families = families_of(paper.pedigree)
    subset = flag_subset(families, lambda done: np.inf)
    own, d = new_tiles(7, 2, 2), new_tiles(7, 2, 2)
    mating, q = families.matings.of_animal, as_tiles(paper.descent.copy())
    blocks = subset.compute(
        Animals(families.parents, mating, q, np.ones(7), np.zeros(7, bool), own, d), 1
    )
    cells = {
        (row + 1, subset.column[cell] + 1): blocks[8 + cell].ravel().round(9).tolist()
        for row in range(7)
        for cell in range(subset.row_end[row + 1], subset.row_end[row])
    }
    assert cells == {
        **{cell: [0, 0, 0, 0] for cell in [(2, 1), (3, 1), (3, 2), (4, 3)]},
        (4, 1): [0.5, 0.5, 0, 0],
        (5, 1): [0.225] * 4,
        (5, 4): [0.45, 0.05, 0.45, 0.05],
        (6, 5): [0.225, 0.225, 0.09, 0.09],
    }


def test_delta_7(paper):
    delta = inverse_roots(paper.mendelian.copy())[6] @ np.hstack([-paper.descent[6], np.eye(2)])
    printed = [[-0.707, -0.707, 0, 0, 1.414, 0], [0, 0, -0.242, -2.176, 0, 2.418]]
    assert_allclose(delta, printed, atol=1e-3)
    assert_allclose(paper.inverse.toarray()[12:, 8:], (delta.T @ delta)[4:], atol=1e-12)


def test_last_row_of_figure_1(paper):
    row = [0.095, 0.095, 0.405, 0.405, 0, 0, 0.14, 0.81, 0.104, 0.104, 0.145, 0.905, 0.104, 1]
    assert_allclose(dense(paper)[-1], row, atol=1e-3)
    assert_allclose(paper.covariance(paper.ids)[-1], row, atol=1e-3)


def test_mrode_10_1_from_a_table_of_descent():
    descent = {"id": [3, 4, 5], "paternal": [0.9, 0.1, 0.9], "maternal": [0.1, 0.9, 0.9]}
    g = mqtl.build_ginv(from_one((0, 0), (0, 0), (1, 2), (1, 3), (4, 3)), descent=descent)
    last_rows = [
        [0.1, 0.9, 0, 0, 0.18, 0, 1, 0.162, 0.916, 0.162],
        [0.81, 0.09, 0.01, 0.09, 0.9, 0.1, 0.162, 1, 0.246, 0.82],
        [0.171, 0.819, 0.001, 0.009, 0.252, 0.01, 0.916, 0.246, 1, 0.228],
        [0.81, 0.09, 0.01, 0.09, 0.9, 0.1, 0.162, 0.82, 0.228, 1],
    ]
    first_of_inverse = [
        [5.556, 1, 0, 0, -5, 0, -0.556, 0, 0, 0],
        [1, 5.556, 0, 0, -0.556, 0, -5, 0, 0, 0],
        [0, 0, 1.056, 0.5, 0, -0.556, 0, 0, 0, 0],
    ]
    assert g.name == "descent"
    assert_allclose(dense(g)[6:], last_rows, atol=5e-4)
    assert_allclose(g.factors().d.diagonal(), [1] * 4 + [0.18] * 4 + [0.1508, 0.18], atol=5e-4)
    assert_allclose(g.inverse.toarray()[:3], first_of_inverse, atol=5e-4)
    assert_allclose(g.inverse.toarray()[[3, 7, 8], [3, 8, 8]], [5.5, -0.663, 6.63], atol=5e-4)


@pytest.mark.parametrize("method", METHODS)
def test_a_of_the_lecture_notes(method):
    a = mqtl.build_ainv(from_one((0, 0), (0, 0), (1, 2), (1, 0), (4, 3), (5, 2)), method=method)
    sixteenths = [
        [16, 0, 8, 8, 8, 4],
        [0, 16, 8, 0, 4, 10],
        [8, 8, 16, 4, 10, 9],
        [8, 0, 4, 16, 10, 5],
        [8, 4, 10, 10, 18, 11],
        [4, 10, 9, 5, 11, 18],
    ]
    assert_allclose(16 * dense(a), sixteenths, atol=1e-12)
    assert_allclose(a.mendelian.ravel(), [1, 1, 0.5, 0.75, 0.5, 0.46875])
    assert_allclose(a.inbreeding, [0, 0, 0, 0, 0.125, 0.125])


def test_l_d_and_inverse_of_the_lecture_notes():
    a = mqtl.build_ainv(from_one((0, 0), (0, 0), (0, 0), (1, 2), (3, 2)))
    inverse = [
        [1.5, 0.5, 0, -1, 0],
        [0.5, 2, 0.5, -1, -1],
        [0, 0.5, 1.5, 0, -1],
        [-1, -1, 0, 2, 0],
        [0, -1, -1, 0, 2],
    ]
    lower = np.linalg.inv(a.factors().l_inverse.toarray())
    assert_allclose(a.inverse.toarray(), inverse)
    assert_allclose(lower[3:], [[0.5, 0.5, 0, 1, 0], [0, 0.5, 0.5, 0, 1]])
    assert_allclose(a.factors().d.toarray(), np.diag([1, 1, 1, 0.5, 0.5]))


def test_mrode_3_4_group_rows():
    pedigree = from_one((0, 0), (0, 0), (0, 0), (1, 0), (3, 2), (1, 2), (4, 5), (3, 6))
    groups = {"id": [1, 2, 3, 4], "sire_group": ["1", "1", "1", ""], "dam_group": ["2"] * 4}
    a = mqtl.build_ainv(pedigree, groups=groups)
    printed = [
        [-0.5, -0.5, -0.5, 0, 0, 0, 0, 0, 0.75, 0.75],
        [-0.17, -0.5, -0.5, -0.67, 0, 0, 0, 0, 0.75, 1.08],
    ]
    assert a.group_names == ("1", "2")
    assert_allclose(a.inverse.toarray()[8:], printed, atol=0.005)


def elzo(pedigree, share_of_a, **options):
    breeds = {"id": names(range(6)), "A": share_of_a, "B": [1 - x for x in share_of_a]}
    variances = {"breed1": ["A", "B", "A"], "breed2": ["A", "B", "B"], "variance": [36, 9, 4]}
    return mqtl.build_ainv(pedigree, breeds=breeds, variances=variances, **options)


def test_elzo_without_inbreeding():
    pedigree = from_one((0, 0), (0, 0), (0, 2), (1, 0), (1, 2), (1, 3))
    g = elzo(pedigree, [1, 0, 0.5, 0.5, 0.5, 0.75])
    assert_allclose(np.diag(dense(g)), [36, 9, 22.5, 22.5, 22.5, 30.25])
    assert_allclose(g.mendelian.ravel(), [36, 9, 20.25, 13.5, 11.25, 15.625])
    assert g.inverse[2, 2] == pytest.approx(1 / 20.25 + 0.25 / 15.625)
    f2 = elzo(pedigree, [1, 0, 0.5, 0.5, 0.5, 0.75], segregation="f2")
    assert dense(f2)[5, 5] == pytest.approx(31.25)


def test_elzo_with_inbreeding():
    pedigree = from_one((0, 0), (1, 0), (1, 2), (3, 2), (3, 4), (3, 4))
    with pytest.raises(mqtl.InputError, match="animal 2 is 1 B"):
        elzo(pedigree, [1, 0, 0.5, 0.25, 0.375, 0.375])
    share = np.array([1, 0.5, 0.75, 0.625, 0.6875, 0.6875])
    parents, components = pedigree.parents.tolist(), np.array([[36, 4], [4, 9]])
    variance = naive.multibreed_variance(parents, np.c_[share, 1 - share], components, 1)
    assert_allclose(dense(elzo(pedigree, share.tolist())), naive.tabular_a(parents, variance))
