import numpy as np
import pandas as pd
import pytest

from mqtl import read_genotypes
from mqtl.errors import UsageError
from mqtl.simulation.files import write_population
from mqtl.simulation.population import simulate
from mqtl.simulation.settings import (
    F2,
    SCHEMES,
    Backcross,
    Discrete,
    DoubledHaploids,
    Factorial,
    FullSibs,
    Genome,
    Genotyping,
    HalfSibs,
    Intercross,
    Recording,
    SelfedLines,
    Trait,
    scheme_named,
)


@pytest.mark.parametrize("name", sorted(set(SCHEMES) - {"dairy"}))
def test_a_marker_on_the_qtl_follows_the_true_founder_alleles(name):
    population = simulate(scheme_named(name), Genome(markers=3, alleles=2))
    animals, calls = population.animals, population.calls[1].astype(int)
    assert (animals["parents"] < np.arange(len(animals))[:, None]).all()
    young = animals[animals["born"] > 0]
    given = animals["founder_alleles"][young["parents"], young["origin"]]
    assert (given == young["founder_alleles"]).all()
    carried = np.eye(2 * len(animals), dtype=np.int8)[animals["founder_alleles"]].sum(axis=1)
    carried = carried[:, carried.any(axis=0)].astype(float)
    alleles = np.linalg.lstsq(carried, calls.sum(axis=1))[0]
    assert np.allclose(carried @ alleles, calls.sum(axis=1))


@pytest.mark.parametrize(
    ("design", "by_sire", "by_dam", "by_pair"),
    [
        (HalfSibs(4, 60), 15, 1, 1),
        (FullSibs(2, 6, 60), 30, 10, 10),
        (Factorial(3, 4, 60), 20, 15, 5),
    ],
)
def test_families_have_equal_sizes(design, by_sire, by_dam, by_pair):
    animals = simulate(design).animals
    parents = animals["parents"][animals["recorded"]]
    for keys, size in ((parents[:, 0], by_sire), (parents[:, 1], by_dam), (parents, by_pair)):
        assert set(np.unique(keys, axis=0, return_counts=True)[1]) == {size}
    assert animals["male"][parents[:, 0]].all() and not animals["male"][parents[:, 1]].any()


@pytest.mark.parametrize(
    ("design", "ratios"),
    [
        (F2(4000), [0.25, 0.5, 0.25]),
        (Intercross(4000, 1000, 1000, 4), [0.25, 0.5, 0.25]),
        (Backcross(4000), [0.5, 0.5, 0]),
        (DoubledHaploids(4000), [0.5, 0, 0.5]),
        (SelfedLines(4000, 4), [7 / 16, 1 / 8, 7 / 16]),
    ],
)
def test_crosses_segregate_in_mendels_ratios(design, ratios):
    population = simulate(design)
    assert (population.calls[:, :2] == [[1, 1], [2, 2]]).all()
    dosages = population.calls[:, population.animals["recorded"]].sum(axis=2, dtype=int) - 2
    seen = np.bincount(dosages.ravel(), minlength=3) / dosages.size
    assert seen == pytest.approx(ratios, abs=0.02) and ((seen == 0) == np.equal(ratios, 0)).all()


def test_an_f2_has_the_variances_asked_for():
    young = simulate(F2(10_000), trait=Trait(2.0, 0.5, 1.0)).animals[10:]
    assert young["polygenic"].var() == pytest.approx(2.0, rel=0.05)
    assert young["gametic"].var() == pytest.approx(0.5, rel=0.01)


def test_inbred_animals_are_homozygous_and_listed(tmp_path):
    population = simulate(Discrete(inbred_founders=True))
    assert (np.ptp(population.calls[:, :24], axis=2) == 0).all()
    write_population(simulate(DoubledHaploids(3)), tmp_path)
    assert list(pd.read_csv(tmp_path / "inbred.csv").id) == [1, 2, 4, 5, 6]


def test_disequilibrium_falls_with_distance_and_ends_with_the_chromosome():
    genome = Genome(chromosomes=60, markers=9, alleles=2, spacing=1, ld_cm=4, ancestors=4)
    dosages = simulate(HalfSibs(1, 3000), genome).calls[:, :3001].sum(axis=2)
    squared = np.corrcoef(dosages) ** 2
    place = np.arange(len(dosages)) % 9
    for first, gap in ((0, 1), (3, 1), (7, 1), (2, 4)):
        markers = np.flatnonzero(place == first)
        expected = np.exp(-2 * gap / 4) / (4 - 1)
        assert squared[markers, markers + gap].mean() == pytest.approx(expected, rel=0.4)
    assert np.diagonal(squared, 1)[place[:-1] == 8].mean() < 0.002


def test_panels_and_faults_of_the_pedigree(tmp_path):
    typing = Genotyping(typed_from=2, sparse_panel=5)
    population = simulate(Discrete(), None, typing, recording=Recording(0, 0.25, 0.1))
    animals, called = population.animals, population.calls[..., 0].astype(bool).sum(axis=0)
    is_parent = np.isin(np.arange(len(animals)), animals["parents"])
    assert (called == np.where(is_parent, 10, 2) * (animals["born"] >= 2)).all()
    write_population(population, tmp_path)
    given, true = (pd.read_csv(tmp_path / f"{x}pedigree.csv")[24:] for x in ("", "true_"))
    assert ((given.sire != true.sire).sum(), (given.dam == 0).sum()) == (40, 100)
    assert (animals["born"][given.sire - 1] == animals["born"][24:] - 1).all()


def test_the_bed_holds_the_calls_of_the_table(command, tmp_path):
    options = "--scheme full-sibs --offspring 41 --chromosomes 2 --ld-cm 9 --missing 0.1 "
    options += "--errors 0.1 --untyped 0.2 --alleles 2"
    command("simulate", "-o", "bed", "--bed", *options.split())
    command("simulate", "-o", "csv", *options.split())
    bed, table = (read_genotypes(tmp_path / x / f"genotypes.{x}") for x in ("bed", "csv"))
    assert (bed.markers, bed.alleles) == (table.markers, table.alleles)
    assert (bed.ids == table.ids).all() and (bed.calls == table.calls).all()
    assert "two alleles" in command("simulate", "-o", "x", "--bed", "--alleles", 3, status=2).stderr


def test_the_calls_of_release_1_are_drawn_again():
    typing = Genotyping(missing=0.1, errors=0.3)
    calls = simulate(Discrete(), Genome(chromosomes=2, markers=3), typing, seed=7).calls
    assert calls[:, -1].tolist() == [[3, 3], [5, 5], [1, 6], [4, 4], [2, 3], [3, 5]]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: scheme_named("half-sibs", dams=3), "--dams does not go with"),
        (lambda: FullSibs(sires=5, dams=4), "--dams must be at least 5"),
        (lambda: F2(offspring=0), "--offspring must be"),
        (lambda: simulate(F2(), Genome(alleles=4)), "its own allele"),
        (lambda: Genome(ld_cm=0), "--ld-cm"),
        (lambda: Recording(wrong_sires=2), "--wrong-sires"),
    ],
)
def test_wrong_settings_are_refused(call, message):
    with pytest.raises(UsageError, match=message):
        call()
