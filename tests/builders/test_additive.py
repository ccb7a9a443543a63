"""A⁻¹, groups and breeds, and looking inside any kind of matrix."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import mqtl
from tests import naive
from tests.populations import (
    FOUNDER,
    KINDS,
    METHODS,
    any_kind,
    breed_table,
    dense,
    names,
    pedigree_of,
    random_breeds,
    random_groups,
    random_parents,
    rngs,
    variance_table,
)


@pytest.mark.parametrize("method", METHODS)
@given(rngs)
def test_inverse_equals_the_tabular_method(method, rng):
    parents = random_parents(rng, rng.integers(1, 150))
    a, expected = mqtl.build_ainv(pedigree_of(parents), method=method), naive.tabular_a(parents)
    assert_allclose(dense(a), expected, atol=1e-9)
    assert_allclose(a.inbreeding, np.diag(expected) - 1, atol=1e-12)
    assert a.log_det == pytest.approx(np.linalg.slogdet(expected)[1], abs=1e-8)


def test_hendersons_simple_rules():
    parents = [FOUNDER, (0, -1), (0, 1), (2, 1)]
    a = mqtl.build_ainv(pedigree_of(parents), inbreeding=False)
    sixths = [[11, -1, -6, 0], [-1, 14, -3, -6], [-6, -3, 15, -6], [0, -6, -6, 12]]
    assert_allclose(6 * a.inverse.toarray(), sixths)


@given(rngs)
def test_groups_follow_the_qp_transformation(rng):
    parents = random_parents(rng, 40)
    table = random_groups(rng, parents)
    a = mqtl.build_ainv(pedigree_of(parents), groups=table)
    shares = []
    for i, pair in enumerate(parents):
        labels = table["sire_group"][i], table["dam_group"][i]
        sides = zip(pair, labels, strict=True)
        shares.append(
            sum(shares[p] if p >= 0 else np.array(a.group_names) == g for p, g in sides) / 2
        )
    contrast, plain = np.hstack([np.eye(40), -np.array(shares)]), naive.tabular_a(parents)
    assert_allclose(a.inverse.toarray(), contrast.T @ np.linalg.inv(plain) @ contrast, atol=1e-8)
    assert (a.inverse != a.inverse.T).nnz == 0
    assert a.log_det == pytest.approx(np.linalg.slogdet(plain)[1])


@given(rngs, st.sampled_from(METHODS), st.sampled_from([("elzo", 1), ("f2", 2)]))
def test_multibreed_equals_the_tabular_method(rng, method, segregation):
    parents = random_parents(rng, 50)
    fractions, variance, tables = random_breeds(rng, parents)
    g = mqtl.build_ainv(pedigree_of(parents), **tables, method=method, segregation=segregation[0])
    own = naive.multibreed_variance(parents, fractions, variance, segregation[1])
    assert_allclose(dense(g), naive.tabular_a(parents, own), atol=1e-9)
    assert_allclose(g.inbreeding, np.diag(naive.tabular_a(parents)) - 1, atol=1e-12)


@given(rngs)
def test_one_breed_of_variance_one_gives_a(rng):
    parents = random_parents(rng, 40)
    pedigree, founders = pedigree_of(parents), [i for i in range(40) if parents[i] == FOUNDER]
    breeds = {"id": names(founders), "breed": ["A"] * len(founders)}
    g = mqtl.build_ainv(pedigree, breeds=breeds, variances=variance_table([[1]]))
    assert_array_equal(g.inverse.toarray(), mqtl.build_ainv(pedigree).inverse.toarray())


def cross(fractions, variance=((36, 0, 0), (4, 9, 0), (1, 2, 16)), rows=(0, 1, 2)):
    pedigree = pedigree_of([FOUNDER, FOUNDER, (0, 1), (2, 2)])
    tables = {"breeds": breed_table(rows, fractions), "variances": variance_table(variance)}
    return mqtl.build_ainv(pedigree, **tables)


def test_rounded_fractions_are_accepted_and_reported(caplog):
    rounded = cross([[0.33, 0.33, 0.33], [1, 0, 0], [11 / 16, 3 / 16, 2 / 16]])
    assert "2 of the animals have rounded fractions" in caplog.text
    assert_allclose(dense(rounded), dense(cross([[1 / 3] * 3, [1, 0, 0]], rows=(0, 1))), atol=1e-12)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([[1, 0], [0, 1], [0.75, 0.25]],), "animal 3 is 0.75 A"),
        (([[1, 0], [0, 1], [0.5, 0.5]], [[36]]), "between A and B, which animal 4|breed B"),
        (([[1, 0], [0, 1], [0.5, 0.5]], [[36, 0], [-40, 9]]), "not positive: 4"),
        (([[1, 0]], [[36]], [0]), "no breed for 1 founder: 2"),
    ],
)
def test_unusable_breeds_are_refused(arguments, message):
    with pytest.raises(mqtl.InputError, match=message):
        cross(*arguments)


@given(rngs, st.sampled_from(KINDS))
def test_covariance_product_and_factors_describe_the_stored_matrix(rng, kind):
    result = any_kind(kind, rng)
    size = result.rows.max() + 1
    matrix = np.linalg.inv(result.inverse.toarray()[:size, :size])
    animals, vectors = rng.integers(30, size=11), rng.normal(size=(size, 11))
    rows = result.rows[animals].ravel()
    assert_allclose(result.covariance(animals + 1), matrix[np.ix_(rows, rows)], atol=1e-8)
    assert_allclose(result.product(vectors), matrix @ vectors, atol=1e-7)
    assert_allclose(result.product(vectors[:, 0]), matrix @ vectors[:, 0], atol=1e-7)
    l_inverse, d = (factor.toarray() for factor in result.factors())
    assert_allclose(l_inverse.T @ np.linalg.inv(d) @ l_inverse, result.inverse.toarray(), atol=1e-7)


def test_covariance_refuses_strangers_and_what_cannot_fit():
    a = mqtl.build_ainv(pedigree_of([FOUNDER]))
    with pytest.raises(mqtl.InputError, match="not in matrix additive: 2"):
        a.covariance(["1", "2"])
    with pytest.raises(mqtl.InputError, match=r"3,000,000 × 3,000,000 needs about .* TB"):
        a.covariance(np.ones(3_000_000, int))
