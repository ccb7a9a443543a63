import numpy as np
import pandas as pd
import pytest

from mqtl.errors import InputError, UsageError
from mqtl.simulation.files import write_population
from mqtl.simulation.population import simulate
from mqtl.simulation.settings import Dairy, Discrete, Genome, Genotyping, Trait, scheme_named

WIDE = Discrete(generations=1, sires=2000, dams=2000, offspring=10_000)


def tables(folder):
    return {path.stem: pd.read_csv(path) for path in folder.iterdir()}


def test_the_default_is_five_generations_of_80_from_4_sires_and_20_dams(cli, tmp_path):
    done = cli("simulate", "-o", "a/b")
    assert "424 animals" in done.stderr and "1:22.5" in done.stderr and not done.stdout
    made = tables(tmp_path / "a/b")
    animals = made["pedigree"].merge(made["breeding_values"]).set_index("id")
    assert list(animals.index) == list(range(1, 425))
    assert list(animals.groupby("born").size()) == [24, 80, 80, 80, 80, 80]
    for born, young in animals[animals.born > 0].groupby("born"):
        for parent, sex, most in (("sire", "M", 4), ("dam", "F", 20)):
            parents = animals.loc[young[parent].unique()]
            assert len(parents) <= most
            assert (parents.sex == sex).all() and (parents.born == born - 1).all()
    assert list(made["phenotypes"].id) == list(range(1, 345))
    assert list(made["map"].position_cm) == list(range(0, 50, 5))
    assert list(made["genotypes"].columns) == ["id", *made["map"].marker]


@pytest.mark.parametrize("scheme", [Discrete(), Dairy(years=9, dams=60)])
def test_descent_truth_and_qtl_values_tell_one_story(scheme, tmp_path):
    write_population(simulate(scheme), tmp_path)
    made = tables(tmp_path)
    descent = made["descent"].set_index("id")
    alleles = {}
    for animal, sire, dam in made["pedigree"].itertuples(index=False):
        if sire == 0:
            alleles[animal] = [2 * animal - 1, 2 * animal]
        else:
            paternal, maternal = descent.loc[animal]
            alleles[animal] = [alleles[sire][1 - paternal], alleles[dam][1 - maternal]]
    carried = np.array(list(alleles.values()))
    assert (made["truth"].iloc[:, 1:] == carried).all(axis=None)
    values = made["breeding_values"]
    assert (values.groupby([*np.sort(carried).T]).qtl.nunique() == 1).all()
    assert np.allclose(values.polygenic + values.qtl, values.total, atol=2e-6)


def test_the_written_calls_are_the_simulated_ones(tmp_path, monkeypatch):
    monkeypatch.setattr("mqtl.simulation.files._CALLS_AT_ONCE", 500)
    population = simulate(Discrete(), Genome(alleles=300), Genotyping(missing=0.2, untyped=0.3))
    write_population(population, tmp_path)
    written = pd.read_csv(tmp_path / "genotypes.csv", index_col="id").fillna("0/0")
    assert list(written.index) == list(np.flatnonzero(population.typed) + 1)
    for animal, calls in written.iterrows():
        assert list(calls) == [f"{a}/{b}" for a, b in population.calls[:, animal - 1]]


def test_the_seed_fixes_the_files_and_markers_do_not_change_the_animals(cli, tmp_path):
    cli("simulate", "-o", "a", "--seed", 3, "--errors", 0.1)
    write_population(simulate(Discrete(), None, Genotyping(errors=0.1), seed=3), tmp_path / "b")
    for path in (tmp_path / "a").iterdir():
        assert path.read_bytes() == (tmp_path / "b" / path.name).read_bytes()
    animals = simulate(Discrete(), seed=3).animals
    assert (simulate(Discrete(), Genome(markers=2), seed=3).animals == animals).all()
    assert (simulate(Discrete(), seed=4).animals["parents"] != animals["parents"]).any()


def test_markers_recombine_with_the_qtl_by_haldanes_function():
    # With so many alleles, a marker allele shows which of the sire's two it is. Founders' calls
    # are unphased, so compare half sibs: did they get the same allele at the marker and the QTL?
    genome = Genome(chromosomes=2, markers=4, alleles=10_000, spacing=20, qtl_cm=30)
    population = simulate(Discrete(1, 1, 200, 20_000), genome)
    young = population.animals["born"] == 1
    at_qtl = population.animals["origin"][young, 0]
    recombined = []
    for calls in population.calls:
        share = ((calls[young] == calls[0, 0]).any(axis=1) == at_qtl).mean()
        recombined.append(min(share, 1 - share))
    assert recombined == pytest.approx([0.2256, 0.0906, 0.0906, 0.2256] + [0.5] * 4, abs=0.012)


def test_calls_follow_mendel_unless_errors_are_asked_for():
    population = simulate(Discrete(), Genome(chromosomes=2))
    for animal, (sire, dam) in enumerate(population.animals["parents"]):
        for calls in population.calls if sire >= 0 else ():
            possible = [sorted([a, b]) for a in calls[sire] for b in calls[dam]]
            assert list(calls[animal]) in possible


def test_the_shares_of_faults_are_those_asked_for():
    genome = Genome(alleles=2)
    true = simulate(WIDE, genome)
    seen = simulate(WIDE, genome, Genotyping(missing=0.1, errors=0.05))
    missing = seen.calls[..., 0] == 0
    assert missing.mean() == pytest.approx(0.1, abs=0.004)
    assert (seen.calls != true.calls).any(axis=2)[~missing].mean() == pytest.approx(0.05, abs=0.003)

    dams = np.unique(simulate(Discrete()).animals["parents"][24:, 1])
    untyped = ~simulate(Discrete(), None, Genotyping(untyped_dams=0.5)).typed
    assert untyped.sum() == untyped[dams].sum() == round(len(dams) / 2)
    untyped = ~simulate(Discrete(), None, Genotyping(untyped_founders=1)).typed
    assert list(np.flatnonzero(untyped)) == list(range(24))
    assert simulate(Discrete(), None, Genotyping(untyped=0.25)).typed.sum() == 318


def test_the_variances_are_those_asked_for():
    animals = simulate(WIDE, trait=Trait(2.0, 0.5, 3.0)).animals
    founders, young = animals[:4000], animals[4000:]
    assert founders["polygenic"].var() == pytest.approx(2.0, rel=0.07)
    assert founders["gametic"].var() == pytest.approx(0.5, rel=0.07)
    mendelian = young["polygenic"] - animals["polygenic"][young["parents"]].mean(axis=1)
    assert mendelian.var() == pytest.approx(1.0, rel=0.05)
    residual = animals["phenotype"] - animals["breeding_value"] - 10 - animals["male"]
    assert (residual.mean(), residual.var()) == pytest.approx((0, 3.0), abs=0.1)


def test_the_dairy_scheme_has_the_size_of_table_iv_and_makes_progress():
    animals = simulate(Dairy(), Genome(markers=1)).animals
    assert len(animals) == pytest.approx(18_801, rel=0.1)
    young = animals[animals["born"] > 0]
    assert list(np.bincount(young["born"][young["male"]])[1:]) == [14] * 15
    sires, dams = animals[young["parents"][:, 0]], animals[young["parents"][:, 1]]
    assert sires["male"].all() and not dams["male"].any() and dams["recorded"].all()
    assert np.bincount(young["parents"][:, 1]).max() <= 5
    assert not animals["recorded"][animals["male"] | (animals["born"] > 13)].any()
    assert young["breeding_value"][young["born"] == 15].mean() > 0.7


@pytest.mark.parametrize("scheme", [Dairy(years=30, sires=1, dams=1), Discrete(3, 1, 1, 2)])
def test_tiny_and_wholly_untyped_populations_are_written(scheme, tmp_path):
    write_population(simulate(scheme, None, Genotyping(untyped=1)), tmp_path)
    assert tables(tmp_path)["genotypes"].shape == (0, 11)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: scheme_named("discrete", years=3), "--years does not go with"),
        (lambda: Discrete(offspring=10), "--offspring must be at least 24"),
        (lambda: Genotyping(missing=10), "--missing must be 0 to 1"),
        (lambda: Trait(qtl_variance=float("nan")), "--qtl-variance"),
        (lambda: Genome(spacing=-1), "--spacing"),
        (lambda: simulate(Discrete(), seed=-1), "--seed"),
        (lambda: simulate(Dairy(years=500)), "limit of"),
    ],
)
def test_wrong_settings_are_refused(call, message):
    with pytest.raises(UsageError, match=message):
        call()


def test_what_cannot_fit_or_be_written_is_refused(cli, tmp_path):
    with pytest.raises(InputError, match="TB of memory"):
        simulate(Discrete(offspring=10**7), Genome(markers=10**6))
    (tmp_path / "taken").write_text("mine")
    assert "Cannot make the folder" in cli("simulate", "-o", "taken", status=1).stderr
