"""Many markers on a map."""

import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose, assert_array_equal

import mqtl
from mqtl.descent.linked import chromosome
from mqtl.simulation.population import simulate
from mqtl.simulation.settings import Discrete, Genome, Genotyping
from tests import naive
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


def on_map(parents, panel, position_cm, at, order=None, **options):
    return mqtl.build_ginv(
        pedigree_of(parents, order),
        genotypes_of(*panel),
        genetic_map=map_of(position_cm),
        at=f"1:{at}",
        **options,
    )


def errors_against_enumeration(rng, parents, markers, missing):
    """Of the meioses of parents that are no founders: a founder's labels are arbitrary."""
    position_cm, at = np.sort(rng.uniform(0, 30, markers)).round(1), round(rng.uniform(-5, 35), 1)
    panel = []
    while not panel or any(len(set(np.ravel([x for x in calls if x]))) < 2 for calls in panel):
        panel = random_panel(rng, parents, position_cm, 2, missing)
    meioses, posterior = naive.exact_inheritance(parents, panel, position_cm, at, 0.001)
    q = on_map(parents, panel, position_cm, at).descent
    return [
        abs(q[i, side, 2 * side] - posterior.take(0, axis).sum())
        for axis, (i, side) in enumerate(meioses)
        if parents[parents[i][side]] != FOUNDER
    ]


@given(rngs)
def test_one_offspring_a_parent_is_peeled_almost_exactly(rng):
    assert max(errors_against_enumeration(rng, THREE_GENERATIONS, 1, 0.2)) < 1e-5
    assert max(errors_against_enumeration(rng, THREE_GENERATIONS, 4, 0.2)) < 2e-3


def test_loops_cost_what_the_docs_say():
    errors = np.ravel(
        [
            errors_against_enumeration(np.random.default_rng(i), WITH_LOOPS, 3, 0.2)
            for i in range(100)
        ]
    )
    assert errors.mean() == pytest.approx(0.03, abs=0.005)
    assert errors.max() < 0.4


@pytest.mark.parametrize(
    ("at", "distances"), [(10, [0, 20]), (15, [5, 15]), (50, [None, 20]), (-20, [30, None])]
)
def test_informative_markers_give_haldanes_chances(at, distances):
    panel = [[(1, 1), (2, 2), (1, 2), (1, 3)]] * 2
    parents = [FOUNDER, FOUNDER, (0, 1), (2, -1)]
    q = on_map(parents, panel, [10, 30], at, error_rate=0).descent
    rates = [0.5 if d is None else (1 - np.exp(-d / 50)) / 2 for d in distances]
    stay, cross = np.prod(np.subtract(1, rates)), np.prod(rates)
    assert q[3, 0, 0] == pytest.approx(stay / (stay + cross), abs=1e-6)


def test_tied_markers_may_disagree():
    panel = [[(1, 1), (2, 2), (1, 2), (1, 3)], [(1, 1), (2, 2), (1, 2), (2, 3)]]
    q = on_map(THREE_GENERATIONS, panel, [10, 10], 12).descent
    assert q[3, 0, 0] == pytest.approx(0.5, abs=1e-3)


@pytest.fixture(scope="module")
def mixed():
    """More markers than one strip holds, with different numbers of alleles."""
    rng = np.random.default_rng(2)
    parents, position_cm = random_parents(rng, 80), np.arange(40.0)
    panel = random_panel(rng, parents, position_cm, rng.choice([2, 2, 3, 9], 40), 0.3)
    return parents, panel, position_cm


def test_at_and_every_agree_and_keep_their_order(mixed):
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


def test_neither_threads_nor_the_order_of_rows_matter(mixed, monkeypatch):
    plain = on_map(*mixed, 12.5, threads=1)
    monkeypatch.setattr(chromosome, "_STATES_PER_TASK", 500)
    assert_array_equal(on_map(*mixed, 12.5, threads=3).descent, plain.descent)
    shuffled = on_map(*mixed, 12.5, order=np.random.default_rng(1).permutation(80))
    assert_allclose(shuffled.covariance(names(range(80))), plain.covariance(plain.ids), atol=1e-9)


def test_unconverged_peeling_is_reported(mixed, monkeypatch, caplog):
    monkeypatch.setattr(chromosome, "_MOST_ROUNDS", 1)
    on_map(*mixed, 5)
    assert "did not converge for chromosome 1" in caplog.text


def test_sex_chromosomes_and_unmatched_markers_are_named(mixed, caplog):
    parents, panel, _ = mixed
    given = pedigree_of(parents), genotypes_of(*panel[:4])
    table = {"marker": ["M1", "M2", "M3", "M9"], "chromosome": ["1", "1", "chrX", "1"]}
    genetic_map = mqtl.read_map({**table, "position_cm": [0, 4, 0, 2]})
    assert [g.name for g in mqtl.iter_ginv(*given, genetic_map=genetic_map, every=5)] == ["1:0"]
    for reported in ("unplaced: chrX", "lacks: M9", "lacks: M4"):
        assert reported in caplog.text
    with pytest.raises(mqtl.InputError, match="chrX is, by its name, a sex chromosome"):
        mqtl.build_ginv(*given, genetic_map=genetic_map, at="chrX:1")
    with pytest.raises(mqtl.UsageError, match="limit is 100,000"):
        mqtl.iter_ginv(*given, genetic_map=genetic_map, every=1e-9)


def test_a_large_family_is_peeled_under_an_untyped_pedigree():
    parents = [FOUNDER, FOUNDER, (0, 1)] + [(2, -1)] * 3000
    panel = [[None, None, (1, 2)] + [(1, 3)] * 1500 + [(2, 3)] * 1500] * 3
    chances = on_map(parents, panel, [0, 1, 2], 0.5).descent[3:, 0, 0]
    assert abs(chances[:1500].mean() - chances[1500:].mean()) > 0.99


def simulated(seed, errors):
    population = simulate(Discrete(), Genome(), Genotyping(missing=0.1, errors=errors), seed=seed)
    parents = [tuple(pair) for pair in population.animals["parents"].tolist()]
    panel = [[tuple(x) if x[0] else None for x in calls] for calls in population.calls.tolist()]
    g = on_map(parents, panel, population.map.position_cm, population.qtl_cm)
    alleles = population.animals["founder_alleles"].ravel()
    truth = naive.by_animal(alleles[:, None] == alleles) / 2
    missed = ((g.covariance(g.ids, by_animal=True) - truth) ** 2).sum()
    score = 1 - missed / ((naive.tabular_a(parents) - truth) ** 2).sum()
    labelled = population.animals["parents"] >= 24
    chances = g.descent[:, [0, 1], [0, 2]][labelled]
    return score, chances, population.animals["origin"][labelled] == 0


def test_chances_are_calibrated_and_wrong_calls_cost_little():
    scores, chances, truth = zip(*(simulated(seed, 0) for seed in range(12)), strict=True)
    chances, truth = np.concatenate(chances), np.concatenate(truth)
    sureness, right = np.maximum(chances, 1 - chances), (chances > 0.5) == truth
    for low, high in [(0.6, 0.8), (0.8, 0.95), (0.95, 1)]:
        band = (low < sureness) & (sureness <= high)
        assert right[band].mean() == pytest.approx(
            sureness[band].mean(), abs=1.2 / band.sum() ** 0.5
        )
    assert np.mean(scores) > 0.75
    assert np.mean(scores) - np.mean([simulated(seed, 0.01)[0] for seed in range(12)]) < 0.03


@pytest.mark.parametrize(("markers", "alleles"), [(200, 2), (20, 6)])
def test_full_sibs_need_no_typed_parents(markers, alleles):
    parents, position_cm = [FOUNDER] * 2 + [(0, 1)] * 30, np.linspace(0, 50, markers)
    errors = []
    for rng in map(np.random.default_rng, range(5)):
        panel = random_panel(rng, parents, position_cm, alleles)
        typed, untyped = (
            on_map(parents, calls, position_cm, 12).covariance(names(range(2, 32)), by_animal=True)
            for calls in (panel, [[None, None, *calls[2:]] for calls in panel])
        )
        errors.append(((typed - untyped) ** 2).mean())
    assert np.median(errors) < 0.005  # The pedigree alone gives 0.12.


@pytest.mark.parametrize("name", ["X", "chrY", "CHIX", "X1", "X_PAR", "Z", "MT", "0", "chrUn_12"])
def test_names_that_are_no_autosomes(name):
    given = pedigree_of([FOUNDER]), genotypes_of([(1, 2)])
    with pytest.raises(mqtl.InputError, match="autosomes only"):
        mqtl.build_ginv(*given, genetic_map=map_of([0], [name]), at=f"{name}:1")


def test_odd_positions_are_reported(caplog):
    panel = [[(1, 1), (2, 2), (1, 2), (1, 3)]] * 2
    on_map(THREE_GENERATIONS, panel, [0, 0], 40_000_000)
    assert "every marker at 0 cM" in caplog.text and "beyond them: 1:40000000" in caplog.text
