import json
import shutil
import subprocess
import sys

import numpy as np
import pytest

import mqtl
from tests.manual import ROOT, with_mqtl_on_path


@pytest.fixture
def snakemake(tmp_path):
    pytest.importorskip("snakemake")
    shutil.copytree(ROOT / "data/tutorial", tmp_path / "data/tutorial")

    def run(*settings):
        command = [sys.executable, "-m", "snakemake", "--cores", "2"]
        command += ["-s", ROOT / "scripts/workflow/Snakefile"]
        command += ["--configfile", ROOT / "scripts/workflow/config.yaml", *settings]
        environment = with_mqtl_on_path()
        return subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True
        )

    return run


def test_the_workflow_scans_and_exports_every_position_of_every_chromosome(snakemake, tmp_path):
    odd = "../b c;$x"
    markers = tmp_path / "data/tutorial/map.csv"
    markers.write_text(markers.read_text().replace(",2,", f',"{odd}",'))
    settings = {"chromosomes": [1, odd], "every_cm": 80, "format": "asreml", "results": "my run"}
    (tmp_path / "mine.json").write_text(json.dumps(settings))
    done = snakemake("mine.json")
    assert done.returncode == 0, done.stderr
    results = tmp_path / "my run"
    exported = sorted(path.stem for path in results.glob("export/*/*.giv"))
    assert exported == ["additive", "chr1_0", "chr1_80", "chr___b_c__x_0", "chr___b_c__x_80"]
    assert "chr1_80.giv" in (results / "export/chr1/chr1_80.parameters").read_text()
    row, column, value = np.loadtxt(results / "export/chr1/chr1_80.giv", unpack=True)
    inverse = mqtl.load(results / "chr1.h5", "1:80").inverse.toarray()
    assert (inverse[row.astype(int) - 1, column.astype(int) - 1] == value).all()

    files = [markers.with_stem(name) for name in ("phenotypes", "pedigree", "genotypes", "map")]
    whole = mqtl.scan(*files, trait="weight", fixed=["sex", "year"], every=80)
    whole.save(tmp_path / "whole.csv")
    assert (results / "scan.csv").read_text() == (tmp_path / "whole.csv").read_text()
    assert (results / "scan.txt").read_text() == f"{whole}\n" and (results / "scan.png").exists()


def test_either_half_of_the_workflow_may_be_left_out(snakemake, tmp_path):
    for left_out, planned, skipped in (
        ("phenotypes", "export", "scan"),
        ("format", "scan", "export"),
    ):
        (tmp_path / "mine.json").write_text(json.dumps({left_out: None}))
        plan = snakemake("mine.json", "--dry-run").stdout
        assert f"rule {planned}:" in plan and f"rule {skipped}:" not in plan


def test_a_failed_check_stops_the_workflow_and_leaves_its_report(snakemake, tmp_path):
    pedigree = tmp_path / "data/tutorial/pedigree.csv"
    pedigree.write_text(pedigree.read_text().replace("Y21_01,NA,NA", "Y21_01,Y21_01,NA"))
    assert snakemake().returncode != 0
    assert "Y21_01" in (tmp_path / "results/logs/check.log").read_text()
    assert not list(tmp_path.glob("results/*.h5"))
