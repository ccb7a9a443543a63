"""Many markers on a map."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from numpy.testing import assert_allclose, assert_array_equal

import mqtl
from mqtl.descent.linked.chromosome import descent_along
from mqtl.matrix.relationship import contents_of
from mqtl.simulation.population import simulate
from mqtl.simulation.settings import (
    F2,
    Discrete,
    Factorial,
    FullSibs,
    Genome,
    Genotyping,
    HalfSibs,
    Recording,
)
from tests import naive
from tests.descent.exact_chains import enumerated_relationships, sib_relationships
from tests.populations import (
    FOUNDER,
    genotypes_of,
    map_of,
    names,
    pedigree_of,
    random_panel,
    random_parents,
    rngs,
)

THREE_GENERATIONS = [FOUNDER, FOUNDER, (0, 1), (2, -1)]
WITH_LOOPS = [FOUNDER, FOUNDER, (0, 1), (0, 1), (2, 3)]
CHIP = Genome(markers=600, alleles=2, spacing=0.08, ld_cm=2)


@pytest.fixture
def peeling_only(monkeypatch):
    monkeypatch.setattr("mqtl.descent.linked.small_families._MOST_CELLS", 0)


def on_map(parents, panel, position_cm, at, order=None, **options):
    return mqtl.build_ginv(
        pedigree_of(parents, order),
        genotypes_of(*panel),
        genetic_map=map_of(position_cm),
        at=f"1:{at}",
        **options,
    )


@settings(max_examples=20)
@given(rngs)
def test_a_small_pedigree_with_loops_is_close_to_enumeration(rng):
    position_cm, at = np.sort(rng.uniform(0, 30, 3)).round(1), round(rng.uniform(-5, 35), 1)
    panel = []
    while not panel or any(len(set(np.ravel([x for x in calls if x]))) < 2 for calls in panel):
        panel = random_panel(rng, WITH_LOOPS, position_cm, 3, 0.2)
    exact = enumerated_relationships(WITH_LOOPS, [False] * 5, panel, position_cm, at)
    g = on_map(WITH_LOOPS, panel, position_cm, at, error_rate=0)
    assert np.sqrt(np.mean((g.covariance(g.ids, by_animal=True) - exact) ** 2)) < 0.03


def error_among_sibs(size, families, typed_parents):
    rng, position_cm = np.random.default_rng(size), np.linspace(0, 100, 12)
    rows = np.arange(families * (size + 2)).reshape(families, -1)
    parents = [x for sire in rows[:, 0] for x in [FOUNDER] * 2 + [(sire, sire + 1)] * size]
    panel = [
        [
            x if typed_parents or pair != FOUNDER else None
            for x, pair in zip(calls, parents, strict=True)
        ]
        for calls in random_panel(rng, parents, position_cm, 5)
    ]
    g = on_map(parents, panel, position_cm, 41)
    errors = [
        g.covariance(names(family[2:]), by_animal=True)
        - sib_relationships(panel, family, position_cm, 41)
        for family in rows
    ]
    return np.sqrt(np.square(errors).sum() / (families * size * (size - 1)))


@pytest.mark.parametrize(
    ("size", "typed", "most"), [(7, True, 0.003), (2, False, 0.006), (4, False, 0.02)]
)
def test_small_families_are_nearly_exact(size, typed, most):
    assert error_among_sibs(size, 30 // size, typed) < most


def test_peeling_keeps_a_founders_phase_across_gaps(peeling_only):
    assert error_among_sibs(7, 6, True) < 0.04


@pytest.mark.parametrize("peeled", [False, True])
@pytest.mark.parametrize(
    ("at", "distances"), [(10, [0, 20]), (15, [5, 15]), (50, [None, 20]), (-20, [30, None])]
)
def test_informative_markers_give_haldanes_chances(request, peeled, at, distances):
    if peeled:
        request.getfixturevalue("peeling_only")
    panel = [[(1, 1), (2, 2), (1, 2), (1, 3)]] * 2
    q = on_map(THREE_GENERATIONS, panel, [10, 30], at, error_rate=0).descent
    rates = [0.5 if d is None else (1 - np.exp(-d / 50)) / 2 for d in distances]
    stay, cross = np.prod(np.subtract(1, rates)), np.prod(rates)
    assert q[3, 0, 0] == pytest.approx(stay / (stay + cross), abs=1e-4 if peeled else 1e-6)


@pytest.mark.parametrize("peeled", [False, True])
def test_the_error_rate_weakens_a_call(request, peeled):
    if peeled:
        request.getfixturevalue("peeling_only")
    panel = [[(1, 1), (2, 2), (1, 2), (1, 3)]]
    for error_rate in (0.001, 0.05):
        _, posterior = naive.exact_inheritance(THREE_GENERATIONS, panel, [0], 0, error_rate)
        q = on_map(THREE_GENERATIONS, panel, [0], 0, error_rate=error_rate).descent
        assert q[3, 0, 1] == pytest.approx(posterior[:, :, 1].sum(), rel=0.25)


def test_tied_markers_may_disagree():
    panel = [[(1, 1), (2, 2), (1, 2), (1, 3)], [(1, 1), (2, 2), (1, 2), (2, 3)]]
    q = on_map(THREE_GENERATIONS, panel, [10, 10], 12).descent
    assert q[3, 0, 0] == pytest.approx(0.5, abs=1e-3)


@pytest.fixture(scope="module")
def mixed():
    """More markers than one row holds, with different numbers of alleles."""
    rng = np.random.default_rng(2)
    parents, position_cm = random_parents(rng, 80), np.arange(40.0)
    parents += [FOUNDER, FOUNDER, (80, 81), (80, 81), (80, 81)]
    panel = random_panel(rng, parents, position_cm, rng.choice([2, 2, 2, 2, 2, 3, 9], 40), 0.3)
    return parents, panel, position_cm


def test_at_and_every_agree_and_keep_their_order(mixed, monkeypatch):
    monkeypatch.setattr("mqtl.descent.linked.stretches.MOST_MARKERS", 8)
    monkeypatch.setattr("mqtl.descent.linked.stretches._MARGIN", 2)
    parents, panel, position_cm = mixed
    given = pedigree_of(parents), genotypes_of(*panel)
    genetic_map = map_of(position_cm % 20, ["1"] * 20 + ["2"] * 20)
    grid = {g.name: g for g in mqtl.iter_ginv(*given, genetic_map=genetic_map, every=7.5)}
    assert list(grid) == ["1:0", "1:7.5", "1:15", "2:0", "2:7.5", "2:15"]
    named = list(mqtl.iter_ginv(*given, genetic_map=genetic_map, at=["2:15.0", "1:7.5", "2:0"]))
    assert [g.name for g in named] == ["2:15", "1:7.5", "2:0"]
    for g in named:
        assert_array_equal(g.inverse.data, grid[g.name].inverse.data)
        assert 0.2 < g.information < 1


def test_neither_threads_nor_the_order_of_rows_matter(mixed):
    parents, panel, position_cm = mixed
    plain = on_map(*mixed, 12.5, threads=1)
    assert_array_equal(on_map(*mixed, 12.5, threads=3).descent, plain.descent)
    order, genotypes = np.random.default_rng(1).permutation(len(parents)), genotypes_of(*panel)
    genotypes = replace(
        genotypes, encoded_ids=genotypes.encoded_ids[::-1].copy(), calls=genotypes.calls[:, ::-1]
    )
    shuffled = mqtl.build_ginv(
        pedigree_of(parents, order), genotypes, genetic_map=map_of(position_cm), at="1:12.5"
    )
    assert_allclose(shuffled.covariance(plain.ids), plain.covariance(plain.ids), atol=1e-9)


def test_skipped_chromosomes_and_unmatched_markers_are_named(mixed, caplog):
    parents, panel, _ = mixed
    given = pedigree_of(parents), genotypes_of(*panel[:4])
    table = {"marker": ["M1", "M2", "M3", "M9", "M8"], "chromosome": ["1", "1", "chrY", "1", "X"]}
    genetic_map = mqtl.read_map({**table, "position_cm": [0, 4, 0, 2, 0]})
    assert [g.name for g in mqtl.iter_ginv(*given, genetic_map=genetic_map, every=5)] == ["1:0"]
    for reported in ("unplaced: chrY", "lacks: M8, M9", "lacks: M4", "X of the data frame, which"):
        assert reported in caplog.text
    with pytest.raises(mqtl.UsageError, match="limit is 100,000"):
        mqtl.iter_ginv(*given, genetic_map=genetic_map, every=1e-9)


@pytest.mark.parametrize("name", ["chrY", "W", "XY", "X_PAR", "MT", "chrUn_12"])
def test_chromosomes_that_are_not_modelled(name):
    given = pedigree_of([FOUNDER]), genotypes_of([(1, 2)])
    with pytest.raises(mqtl.InputError, match="autosomes, X and Z only"):
        mqtl.build_ginv(*given, genetic_map=map_of([0], [name]), at=f"{name}:1")


def test_odd_positions_are_reported(caplog):
    panel = [[(1, 1), (2, 2), (1, 2), (1, 3)]] * 2
    on_map(THREE_GENERATIONS, panel, [0, 0], 40_000_000)
    assert "every marker at 0 cM" in caplog.text and "beyond them: 1:40000000" in caplog.text


def test_a_large_family_is_peeled_under_an_untyped_pedigree():
    parents = [FOUNDER, FOUNDER, (0, 1)] + [(2, -1)] * 3000
    panel = [[None, None, (1, 2)] + [(1, 3)] * 1500 + [(2, 3)] * 1500] * 3
    chances = on_map(parents, panel, [0, 1, 2], 0.5).descent[3:, 0, 0]
    assert abs(chances[:1500].mean() - chances[1500:].mean()) > 0.98


@pytest.mark.parametrize("alleles", [2, 4])
def test_every_offspring_of_a_large_family_counts_for_its_phase(alleles):
    genome = Genome(markers=25, alleles=alleles, spacing=4)
    population = simulate(Factorial(sires=2, dams=4, offspring=1000), genome, seed=1)
    assert contents_of(built(population)).locus.crossovers_per_morgan == pytest.approx(1, abs=0.1)


def test_a_marker_may_have_hundreds_of_alleles():
    rng, parents = np.random.default_rng(3), [FOUNDER] * 200 + [(0, 1)] * 20
    g = on_map(parents, random_panel(rng, parents, [0, 1], 1000), [0, 1], 0.5)
    assert g.information > 0.9


def test_animals_without_typed_relatives_keep_the_pedigrees_chances():
    g = on_map([FOUNDER, FOUNDER, (0, 1)], [[(1, 2), (1, 1), None]] * 2, [0, 5], 2)
    assert_array_equal(g.descent[2], [[0.5, 0.5, 0, 0], [0, 0, 0.5, 0.5]])


def built(population, shuffle=None, **options):
    ids, markers = np.array(names(range(len(population.typed))), "S"), population.map.markers
    alleles = (tuple("123456"[: population.genome.alleles]),) * len(markers)
    calls = population.calls if shuffle is None else shuffle.permutation(population.calls)
    return mqtl.build_ginv(
        mqtl.Pedigree(ids, population.recorded_parents),
        mqtl.Genotypes(ids, tuple(markers), alleles, calls),
        genetic_map=population.map,
        at=f"1:{population.qtl_cm}",
        **options,
    )


def score_and_slope(populations, typed=True):
    """Of the departures from the pedigree's relationships, among the typed or the untyped."""
    true, found = [], []
    for population in populations:
        g, chosen = built(population), np.ix_(*[population.typed == typed] * 2)
        alleles = population.animals["founder_alleles"].ravel()
        prior = naive.tabular_a(population.recorded_parents)
        true += list((naive.by_animal(alleles[:, None] == alleles) / 2 - prior)[chosen].ravel())
        found += list((g.covariance(g.ids, by_animal=True) - prior)[chosen].ravel())
    true, found = np.array(true), np.array(found)
    return 1 - ((true - found) ** 2).sum() / (true @ true), true @ found / (found @ found)


@pytest.mark.parametrize(
    ("scheme", "genome", "genotyping", "least"),
    [
        (Discrete(), Genome(), Genotyping(missing=0.1, errors=0.01), 0.72),
        (Discrete(), CHIP, Genotyping(errors=0.002), 0.9),
        (Discrete(), CHIP, Genotyping(errors=0.002, typed_from=3), 0.5),
        (HalfSibs(sires=5, offspring=150), CHIP, Genotyping(untyped_dams=1), 0.8),
        (FullSibs(sires=6, dams=6, offspring=150), CHIP, Genotyping(untyped_founders=1), 0.85),
    ],
)
def test_designs_are_scored_well_and_not_too_surely(scheme, genome, genotyping, least):
    score, slope = score_and_slope(simulate(scheme, genome, genotyping, seed=x) for x in range(3))
    assert score > least and slope > 0.88


def test_untyped_ancestors_come_to_no_harm():
    populations = (simulate(Discrete(), CHIP, Genotyping(typed_from=4), seed=x) for x in range(3))
    assert score_and_slope(populations, typed=False)[0] > 0


def test_two_members_that_agree_serve_for_all(monkeypatch):
    population = simulate(HalfSibs(sires=5, offspring=150), CHIP, seed=1)
    of_all = built(population)
    monkeypatch.setattr("mqtl.descent.linked.ensemble._SMALL_WORK", 0)
    monkeypatch.setattr("mqtl.descent.linked.ensemble.consensus", None)
    of_one = built(population)
    difference = np.subtract(*(g.covariance(g.ids, by_animal=True) for g in (of_all, of_one)))
    assert np.abs(difference).mean() < 0.002


def test_sound_data_draw_no_warning_and_markers_out_of_order_do(caplog):
    population = simulate(Discrete(), CHIP, Genotyping(errors=0.002), seed=4)
    assert contents_of(built(population)).locus.crossovers_per_morgan == pytest.approx(1, abs=0.2)
    assert not caplog.text
    with pytest.raises(mqtl.InputError, match="Mendelian errors"):
        built(population, strict=True)
    shuffled = built(population, np.random.default_rng(1))
    assert contents_of(shuffled).locus.crossovers_per_morgan > 3
    assert "Descent is unreliable on chromosome 1, in the families of" in caplog.text


def test_an_excluded_parent_is_taken_as_unknown(caplog):
    population = simulate(Discrete(), CHIP, seed=5, recording=Recording(wrong_sires=0.05))
    wrong = population.recorded_parents[:, 0] != population.animals["parents"][:, 0]
    g = built(population)
    cut = (g.descent[:, 0].sum(axis=1) == 0) & (g.pedigree.sire >= 0)
    assert not cut[~wrong].any() and cut[wrong].mean() > 0.7
    assert "The markers exclude" in caplog.text and "as sire of" in caplog.text
    with pytest.raises(mqtl.InputError, match="The markers exclude"):
        built(population, strict=True)


def test_undeclared_lines_are_suggested_and_do_no_harm(caplog):
    population = simulate(F2(), Genome(markers=50, alleles=2, spacing=1), seed=1)
    score, _ = score_and_slope([population])
    assert score > 0 and "add --inbred-founders" in caplog.text


def test_a_failure_in_a_later_chromosome_reaches_the_caller(mixed, monkeypatch):
    parents, panel, position_cm = mixed
    given = pedigree_of(parents), genotypes_of(*panel)
    genetic_map = map_of(position_cm % 20, ["1"] * 20 + ["2"] * 20)

    def along(inheritance, ids, chromosome, *rest):
        if chromosome.name == "2":
            raise mqtl.InputError("too large")
        return descent_along(inheritance, ids, chromosome, *rest)

    monkeypatch.setattr("mqtl.builders.on_map.descent_along", along)
    matrices = mqtl.iter_ginv(*given, genetic_map=genetic_map, at=["1:5", "2:5"], threads=2)
    assert next(matrices).name == "1:5"
    with pytest.raises(mqtl.InputError, match="too large"):
        next(matrices)
