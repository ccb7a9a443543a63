"""An option that a command accepts must change its result in the way that it says."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mqtl
from mqtl.simulation.files import write_population
from mqtl.simulation.population import simulate
from mqtl.simulation.settings import Discrete, Genome, Trait
from tests.populations import DATA

FAMILY = {
    "p.csv": "id,sire,dam,sex\nMax,0,0,M\nBella,0,0,F\nson,Max,Bella,M\ndaughter,Max,Bella,F\n",
    "g.csv": "id,m\nMax,1/1\nBella,2/2\nson,2/2\ndaughter,1/2\n",
    "map.csv": "marker,chromosome,position_cm\nm,30,0\n",
    "lines.txt": "Bella\n",
}
ON_MAP = ["-g", "g.csv", "--map", "map.csv", "--at", "30:0"]


@pytest.fixture
def family(tmp_path):
    """The son's call fits his parents' only on an X."""
    for name, text in FAMILY.items():
        (tmp_path / name).write_text(text)


@pytest.mark.parametrize(
    "build", [["build-ainv"], ["build-ginv", "-g", "g.csv", "-r", 0.1], ["build-ginv", *ON_MAP]]
)
@pytest.mark.parametrize(
    ("option", "inbreeding"),
    [
        ([], [0, 0, 0, 0]),
        (["--inbred-founders"], [1, 1, 0, 0]),
        (["--inbred", "lines.txt"], [0, 1, 0, 0]),
    ],
)
def test_builds_take_the_lines_to_be_inbred(family, command, build, option, inbreeding):
    command(*build, "-p", "p.csv", *option, "-o", "m.h5")
    assert_allclose(mqtl.load("m.h5").inbreeding, inbreeding, atol=1e-12)


@pytest.mark.parametrize(
    ("declared", "with_one_gamete"), [("30", ["Max", "son"]), ("30=Z", ["Bella", "daughter"])]
)
def test_a_build_takes_the_sex_chromosome(family, command, declared, with_one_gamete):
    command("build-ginv", "-p", "p.csv", *ON_MAP, "--sex-chromosome", declared, "-o", "m.h5")
    g = mqtl.load("m.h5")
    assert g.ids[g.rows[:, 0] == g.rows[:, 1]].tolist() == with_one_gamete


@pytest.mark.parametrize(("option", "faulty"), [([], ["son"]), (["--sex-chromosome", 30], [])])
def test_check_takes_the_sex_chromosome(family, command, option, faulty):
    report = json.loads(command("check", "-p", "p.csv", *ON_MAP[:4], *option, "--json").stdout)
    assert [x["animal"] for x in report["problems"] if x["kind"] == "mendelian"] == faulty


def test_a_build_takes_the_error_rate(command):
    files = {x: DATA / f"tutorial/{x}.csv" for x in ("pedigree", "genotypes", "map")}
    inputs = [word for name, path in files.items() for word in (f"--{name}", path)]
    command("build-ginv", *inputs, "--at", "1:10", "--error-rate", 0.1, "-o", "m.h5")
    given = mqtl.read_pedigree(files["pedigree"]), mqtl.read_genotypes(files["genotypes"])
    where = {"genetic_map": mqtl.read_map(files["map"]), "at": "1:10"}
    g = mqtl.load("m.h5")
    assert_allclose(g.descent, mqtl.build_ginv(*given, **where, error_rate=0.1).descent)
    assert g.information < mqtl.build_ginv(*given, **where).information - 0.01


@pytest.mark.parametrize(
    ("option", "argument"),
    [
        (["--error-rate", 0.1], {"error_rate": 0.1}),
        (["--inbred-founders"], {"inbred_founders": True}),
        (["--inbred", "inbred.csv"], {"inbred": "inbred.csv"}),
        (["--sex-chromosome", 1], {"sex_chromosomes": ["1"]}),
    ],
)
def test_a_scan_takes_the_options_of_a_build(command, option, argument):
    scheme, genome = Discrete(3, 3, 9, 40, inbred_founders=True), Genome(1, 4, 6, spacing=10)
    write_population(simulate(scheme, genome, None, Trait(0.3, 0.5, 0.5), 1), Path())
    files = {x: f"{x}.csv" for x in ("phenotypes", "pedigree", "genotypes", "map")}
    inputs = [word for name, path in files.items() for word in (f"--{name}", path)]
    quick = ["--trait", "trait", "--at", "1:15", "--replicates", 20]
    command("scan", *inputs, *quick, *option, "-o", "scan.csv")
    expected, without = (
        mqtl.scan(*files.values(), trait="trait", at=["1:15"], replicates=20, **x).table["lrt"][0]
        for x in (argument, {})
    )
    assert pd.read_csv("scan.csv").lrt[0] == pytest.approx(expected, abs=1e-4)
    assert abs(expected - without) > 0.01


def test_simulate_leaves_out_the_parents_that_it_is_asked_to(command):
    command("simulate", "--unknown-sires", 0.1, "--unknown-dams", 0.3, "-o", ".")
    young = pd.read_csv("pedigree.csv")[pd.read_csv("true_pedigree.csv").sire > 0]
    assert (np.mean(young.sire == 0), np.mean(young.dam == 0)) == pytest.approx((0.1, 0.3))
