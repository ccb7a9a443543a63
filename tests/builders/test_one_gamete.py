"""Inbred lines, doubled haploids, X and Z."""

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import mqtl
from mqtl.store.loading import verify
from tests import naive
from tests.descent.exact_chains import drop_calls, enumerated_relationships, line_dosage, rate
from tests.populations import (
    FOUNDER,
    METHODS,
    dense,
    genotypes_of,
    map_of,
    names,
    pedigree_of,
    random_parents,
    rngs,
    variance_table,
)

FAMILY = [FOUNDER, FOUNDER, (0, 1), (0, 1), (2, 3), (2, 3), (2, 3), (4, 5)]
MALES = np.array([1, 0, 1, 0, 1, 0, 0, 0], bool)


def tabular_lines(parents, lines):
    n = len(parents)
    a = np.zeros((n + 1, n + 1))
    for i, (s, d) in enumerate(parents):
        s, d = (max(s, d),) * 2 if lines[i] and min(s, d) < 0 else (s, d)
        a[i, :i] = a[:i, i] = (a[s, :i] + a[d, :i]) / 2
        a[i, i] = 2 if lines[i] else 1 + a[s, d] / 2
    return a[:n, :n]


def tabular_x(parents, males):
    """Fernando and Grossman's (1990) S, in which a male has variance ½."""
    n = len(parents)
    s = np.zeros((n + 1, n + 1))
    for i, (sire, dam) in enumerate(parents):
        s[i, :i] = s[:i, i] = s[dam, :i] / 2 + (0 if males[i] else s[sire, :i])
        s[i, i] = 0.5 if males[i] else 1 + s[sire, dam]
    return s[:n, :n]


def sexed(parents, males):
    sires, dams = zip(*parents, strict=True)
    table = {"id": names(range(len(parents))), "sire": names(sires), "dam": names(dams)}
    return mqtl.read_pedigree({**table, "sex": np.where(males, "M", "F").tolist()})


def without_sires(parents, males):
    return [
        (-1, dam) if male else (sire, dam) for (sire, dam), male in zip(parents, males, strict=True)
    ]


def among_animals(g):
    """From the stored inverse, which must agree with the factors."""
    assert_allclose(dense(g), g.covariance(g.ids), atol=1e-7)
    return naive.by_animal(dense(g)) / g.rows.shape[1] if g.kind == "gametic" else dense(g)


def uninformed(pedigree, source, **options):
    n = len(pedigree)
    if source == "descent":
        table = {"id": names(range(n)), "paternal": [0.5] * n, "maternal": [0.5] * n}
        return mqtl.build_ginv(pedigree, descent=table, **options)
    genotypes = genotypes_of([(1, 2)] + [None] * (n - 1))
    if source == "marker":
        return mqtl.build_ginv(pedigree, genotypes, 0.5, **options)
    return mqtl.build_ginv(pedigree, genotypes, genetic_map=map_of([0]), at="1:0", **options)


SOURCES = st.sampled_from(["descent", "marker", "map"])


@given(rngs, SOURCES, st.sampled_from(METHODS), st.booleans())
def test_without_information_lines_have_the_pedigrees_relationships(rng, source, method, condense):
    parents, lines = random_parents(rng, 25), rng.random(25) < 0.3
    lines[-1] = True
    options = {"inbred": names(np.flatnonzero(lines)), "method": method}
    expected = tabular_lines(parents, lines)
    g = uninformed(pedigree_of(parents), source, condense=condense, **options)
    assert_allclose(among_animals(g), expected, atol=1e-9)
    assert_array_equal(g.rows[lines, 0], g.rows[lines, 1])
    assert np.linalg.eigvalsh(g.inverse.toarray()).max() < 1e4
    assert g.log_det == pytest.approx(-np.linalg.slogdet(g.inverse.toarray())[1], abs=1e-8)
    a = mqtl.build_ainv(pedigree_of(parents), **options)
    assert_allclose(among_animals(a), expected, atol=1e-4)
    for matrix in (a, g):
        assert_allclose(matrix.inbreeding, expected.diagonal() - 1, atol=1e-12)
        vector = rng.normal(size=matrix.inverse.shape[0])
        assert_allclose(matrix.inverse @ matrix.product(vector), vector, atol=1e-6)


@given(rngs, SOURCES, st.sampled_from(["X", "Z"]))
def test_without_information_x_and_z_are_tabular(rng, source, letter):
    single = np.arange(30) % 2 == 0
    parents = [FOUNDER] * 4
    for i in range(4, 30):
        pair = 2 * rng.integers(i // 2, size=2) + [0, 1]
        parents.append(tuple(np.where(rng.random(2) < 0.1, -1, pair).tolist()))
    pedigree = (
        sexed(parents, single) if letter == "X" else sexed([x[::-1] for x in parents], ~single)
    )
    g = uninformed(pedigree, source, sex_chromosomes=[f"1={letter}"])
    doubling = np.outer(1 + single, 1 + single)
    assert_allclose(among_animals(g), tabular_x(parents, single) * doubling, atol=1e-9)


def polymorphic(rng, parents, one_gamete, position_cm):
    while True:
        panel = drop_calls(rng, parents, one_gamete, position_cm, 3)
        if all(len(set(np.ravel(calls))) > 1 for calls in panel):
            return panel


@given(rngs, st.booleans())
def test_one_x_marker_equals_enumeration(rng, untyped_sire):
    linked = without_sires(FAMILY, MALES)
    panel = polymorphic(rng, linked, MALES, [0.0])
    if untyped_sire:
        panel = [[(1, 1), (2, 3), (2, 2), (1, 3), None, (2, 3), (1, 2), (1, 2)]]
    g = mqtl.build_ginv(
        sexed(FAMILY, MALES), genotypes_of(*panel), rate(10), sex_chromosomes=["M1"]
    )
    exact = enumerated_relationships(linked, MALES, panel, [0.0], 10)
    assert_allclose(among_animals(g), exact, atol=1e-5)


@settings(max_examples=20)
@given(rngs)
def test_x_on_a_map_is_close_to_enumeration(rng):
    linked, position_cm = without_sires(FAMILY, MALES), [0.0, 9.0, 21.0]
    panel = polymorphic(rng, linked, MALES, position_cm)
    given = sexed(FAMILY, MALES), genotypes_of(*panel)
    g = mqtl.build_ginv(
        *given, genetic_map=map_of(position_cm, ["chrX"] * 3), at="chrX:12", error_rate=0
    )
    exact = enumerated_relationships(linked, MALES, panel, position_cm, 12)
    assert np.sqrt(np.mean((among_animals(g) - exact) ** 2)) < 0.01


@given(rngs)
def test_a_line_from_two_outbred_parents_equals_enumeration(rng):
    with_hybrid, lines = [FOUNDER, FOUNDER, (0, 1), (2, -1)], [False, False, False, True]
    calls = polymorphic(rng, with_hybrid, lines, [0.0])[0]
    calls[2] = None
    exact = enumerated_relationships(with_hybrid, lines, [calls], [0.0], 8)
    del calls[2]
    g = mqtl.build_ginv(pedigree_of(with_hybrid[:3]), genotypes_of(calls), rate(8), inbred=["3"])
    assert_allclose(among_animals(g), exact[np.ix_([0, 1, 3], [0, 1, 3])], atol=1e-6)


CROSSES = {"f2": (2, 2), "backcross": (2, 0), "haploids": (2, -1), "haploids of a cross": (0, 1)}


@pytest.mark.parametrize("cross", CROSSES)
@pytest.mark.parametrize("markers", [1, 9])
def test_crosses_follow_the_two_state_chain(cross, markers):
    rng, position_cm, n = np.random.default_rng(1), np.arange(markers) * 10.0, 103
    lines = (np.arange(n) < 2) | ((np.arange(n) > 2) & cross.startswith("haploids"))
    true = [FOUNDER, FOUNDER, (0, 1)] + [(2, -1) if lines[-1] else CROSSES[cross]] * (n - 3)
    while (panel := drop_calls(rng, true, lines, position_cm, 1000)) and any(
        x[0] == x[1] for x in panel
    ):
        pass
    panel = [
        [x if i < 3 or rng.random() > 0.15 else None for i, x in enumerate(calls)]
        for calls in panel
    ]
    given = pedigree_of(true[:3] + [CROSSES[cross]] * (n - 3)), genotypes_of(*panel)
    where = (
        {"recombination": rate(23)}
        if markers == 1
        else {"genetic_map": map_of(position_cm), "at": "1:23"}
    )
    g = mqtl.build_ginv(*given, inbred=names(np.flatnonzero(lines)), **where)
    assert not (g.mendelian[3:, 0, 0] < 1e-6).any()

    shares = []
    for i in range(3, n):
        copies = [calls[i] and calls[i].count(calls[0][0]) for calls in panel]
        of_hybrid = [
            x if x is None or cross == "f2" else x - 1 if cross == "backcross" else x // 2
            for x in copies
        ]
        shares.append(
            line_dosage(of_hybrid, position_cm, 23, 1 + (cross == "f2"), 0.001 * (markers > 1))
        )
    expected = np.add(shares, 1) if cross == "backcross" else np.multiply(shares, 2)
    assert np.sqrt(np.mean((among_animals(g)[0, 3:] - expected) ** 2)) < (
        0.03 if markers > 1 else 1e-6
    )


@pytest.mark.parametrize("typed_hybrid", [True, False])
def test_an_f2_needs_no_typed_lines(typed_hybrid):
    calls = [None, None, (1, 2) if typed_hybrid else None, (1, 1), (2, 2), (1, 2)]
    pedigree = pedigree_of([FOUNDER, FOUNDER, (0, 1), (2, 2), (2, 2), (2, 2)])
    g = mqtl.build_ginv(pedigree, genotypes_of(calls), 0.0, inbred_founders=True)
    assert_allclose(
        g.covariance(names([3, 4, 5]), by_animal=True), [[2, 0, 1], [0, 2, 1], [1, 1, 1]], atol=1e-4
    )


def test_positions_of_a_cross_share_one_pattern():
    rng, parents, position_cm = np.random.default_rng(2), FAMILY, [0.0, 10.0]
    panel = polymorphic(rng, parents, np.arange(8) < 2, position_cm)
    given = pedigree_of(parents), genotypes_of(*panel)
    one, other = mqtl.iter_ginv(
        *given, genetic_map=map_of(position_cm), every=10, inbred_founders=True
    )
    assert_array_equal(one.inverse.indices, other.inverse.indices)
    assert one.inverse.shape == (10, 10) and (one.inverse != one.inverse.T).nnz == 0


def test_heterozygous_lines_and_males_are_reported(caplog):
    genotypes = genotypes_of([(1, 2), (1, 1), (1, 1), (1, 1), None, None, None, None])
    mqtl.build_ginv(pedigree_of(FAMILY), genotypes, 0.1, inbred_founders=True)
    assert "1 heterozygous call of 2 in declared lines" in caplog.text
    with pytest.raises(mqtl.InputError, match=r"1 heterozygous call of 2 in males on X.*animal 1"):
        mqtl.build_ginv(sexed(FAMILY, MALES), genotypes, 0.1, sex_chromosomes=["X"], strict=True)


def test_sex_comes_from_calls_or_is_said_to_be_assumed(caplog):
    caplog.set_level("INFO", "mqtl")
    genotypes = genotypes_of([(1, 1), (1, 2), (2, 2), (1, 2), (1, 1), None])
    pedigree = pedigree_of([FOUNDER, FOUNDER] + [(0, 1)] * 4)
    g = mqtl.build_ginv(pedigree, genotypes, 0.1, sex_chromosomes=["M1"])
    assert g.inbreeding.tolist() == [1, 0, 1, 0, 0, 0]
    assert "sex of 2 animals from the calls: 3, 4" in caplog.text
    assert "sex of 2 animals, taken to be female: 5, 6" in caplog.text
    assert "Mendelian" not in caplog.text


def test_an_undeclared_x_marker_draws_a_hint(caplog):
    parents, males = (
        [FOUNDER] * 20 + [(2 * (i % 10), 2 * (i % 7) + 1) for i in range(200)],
        np.arange(220) % 2 == 0,
    )
    males[20:] = np.arange(200) < 100
    calls = drop_calls(np.random.default_rng(1), without_sires(parents, males), males, [0.0], 4)[0]
    mqtl.build_ginv(sexed(parents, males), genotypes_of(calls), 0.1)
    assert "add --sex-chromosome M1." in caplog.text


def test_lines_with_groups_and_breeds():
    parents, lines = [FOUNDER, FOUNDER, (0, 1), (2, -1), (0, 1)], ["4", "5"]
    groups = {"id": ["1", "2"], "sire_group": ["g", "h"], "dam_group": ["g", "h"]}
    grouped = mqtl.build_ainv(pedigree_of(parents), groups=groups, inbred=lines)
    # Whatever the groups' effects, the values that they alone explain have no sampling.
    assert_allclose(grouped.inverse @ np.array([1, 0, 0.5, 0.5, 0.5, 1, 0]), 0, atol=1e-12)
    tables = {
        "breeds": {"id": ["1", "2"], "breed": ["A", "B"]},
        "variances": variance_table([[4, 1], [1, 8]]),
    }
    crossed = dense(mqtl.build_ainv(pedigree_of(parents), segregation="f2", inbred=lines, **tables))
    assert_allclose(crossed.diagonal(), [4, 8, 6, 2 * (6 + 1), 2 * (6 + 1)])
    with pytest.raises(mqtl.UsageError, match="--no-inbreeding"):
        mqtl.build_ainv(pedigree_of(parents), inbred=lines, inbreeding=False)


@pytest.mark.parametrize(
    ("kind", "lines", "version"),
    [("A", ["1", "3"], 1), ("A", ["4"], 2), ("G", ["1"], 2), ("G", None, 1)],
)
def test_only_files_that_need_it_get_version_2(tmp_path, kind, lines, version):
    pedigree, path = pedigree_of([FOUNDER, FOUNDER, (0, 1), (2, -1)]), tmp_path / "m.h5"
    matrix = (
        mqtl.build_ainv(pedigree, inbred=lines)
        if kind == "A"
        else uninformed(pedigree, "marker", inbred=lines)
    )
    mqtl.save(matrix, path)
    with h5py.File(path) as file:
        assert file.attrs["format_version"] == version
    verify(path)
    assert_allclose(among_animals(mqtl.load(path)), among_animals(matrix))


@pytest.mark.parametrize(
    ("listed", "inbreeding"),
    [("cow\nbull", [1, 1]), ("cow", [0, 1]), ("id\ncow", [0, 1]), ("animal\nbull", [1, 0])],
)
def test_an_id_that_looks_like_a_heading_stays_in_its_list(tmp_path, listed, inbreeding):
    (tmp_path / "lines.txt").write_text(listed + "\n")
    pedigree = mqtl.read_pedigree({"id": ["bull", "cow"], "sire": ["0", "0"], "dam": ["0", "0"]})
    assert (
        mqtl.build_ainv(pedigree, inbred=tmp_path / "lines.txt").inbreeding.tolist() == inbreeding
    )
