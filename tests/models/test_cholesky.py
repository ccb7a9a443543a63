"""The sparse factor against numpy's dense algebra, through the kernels and through LAPACK."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from mqtl.models.cholesky import factor, ordering
from mqtl.models.cholesky.factor import Factor, NotPositiveError
from mqtl.models.cholesky.supernodes import OUTSIDE, Part, lay_out


def filled(matrix, cliques, nodes):
    layout = lay_out([cliques], nodes)
    result = Factor(layout, threads=1)
    rows, columns = np.nonzero(np.tril(matrix))
    return result, (Part(layout.slots(rows, columns), matrix[rows, columns]), 1)


@given(
    seed=st.integers(0, 10**6),
    size=st.integers(1, 250),
    links=st.floats(0, 4),
    large=st.sampled_from([0, 100, 1e9]),
    few=st.sampled_from([0, 16]),
    sides=st.sampled_from([(), (1,), (5,)]),
)
def test_the_factor_equals_dense_algebra(seed, size, links, large, few, sides):
    rng = np.random.default_rng(seed)
    cliques = rng.normal(size=(size, size)) * (rng.random((size, size)) < links / size)
    cliques[:, 0] = rng.integers(2)  # A hub, like the mean.
    matrix, right = cliques.T @ cliques + np.eye(size), rng.normal(size=(size, *sides))
    nodes = rng.integers(0, size, size) if seed % 2 else np.arange(size)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(factor, "_LARGE_WORK", large)
        patch.setattr(factor, "_LARGE_ENTRIES", large)
        patch.setattr(ordering, "_FEW", few)
        found, part = filled(matrix, sparse.csr_array(cliques), nodes)
    assert found.factorize(part) == pytest.approx(np.linalg.slogdet(matrix)[1])
    solved = np.linalg.solve(matrix, right)
    assert np.allclose(found.solve(right), solved, atol=1e-10)
    assert np.allclose(found.inverse_forms(right), (right * solved).sum(axis=0), atol=1e-10)
    found.invert()
    inverse = np.linalg.inv(matrix)
    slots = found.layout.slots(*np.indices(matrix.shape).reshape(2, -1)).reshape(matrix.shape)
    assert (slots[matrix != 0] != OUTSIDE).all()
    assert np.allclose(found.values[slots[slots != OUTSIDE]], inverse[slots != OUTSIDE], atol=1e-10)
    forms = found.quadratic_forms(sparse.csr_array(cliques))
    assert np.allclose(forms, np.diag(cliques @ inverse @ cliques.T), atol=1e-10)


@pytest.mark.parametrize("place", [0, 20, 39])
def test_a_matrix_that_is_not_positive_is_refused(place):
    chain = sparse.csr_array(np.eye(40) - np.eye(40, k=1))
    matrix = (chain.T @ chain).toarray()
    matrix[place, place] = -1
    found, part = filled(matrix, chain, np.arange(40))
    with pytest.raises(NotPositiveError):
        found.factorize(part)


def test_a_tree_is_ordered_without_fill():
    parents = np.random.default_rng(0).integers(0, np.arange(1, 3000))
    links = sparse.csr_array((np.ones(2999), (np.arange(2999), parents)), shape=(2999, 3000))
    layout = lay_out([sparse.csr_array(links + sparse.eye_array(2999, 3000, k=1))], np.arange(3000))
    assert layout.elimination.heights.mean() < 2.5
