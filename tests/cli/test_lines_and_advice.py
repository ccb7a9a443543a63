"""What the commands say of lines, X and odd maps, and whether their advice can be followed."""

import json
import shlex
from pathlib import Path

import numpy as np
import pytest

MARKERS = 12
FILES = ("-p", "ped.csv", "-g", "calls.csv")
MAPPED = (*FILES, "--map", "map.csv")


def write(parents, calls, chromosomes="1" * MARKERS):
    rows = "".join(f"{animal},{sire},{dam}\n" for animal, (sire, dam) in parents.items())
    Path("ped.csv").write_text("id,sire,dam\n" + rows)
    names = [f"m{j}" for j in range(MARKERS)]
    rows = "".join(f"{animal},{','.join(own)}\n" for animal, own in calls.items())
    Path("calls.csv").write_text(f"id,{','.join(names)}\n{rows}")
    rows = "".join(f"{name},{chromosomes[j]},{20 * j}\n" for j, name in enumerate(names))
    Path("map.csv").write_text("marker,chromosome,position_cm\n" + rows)


def gametes(count):
    switches = np.random.default_rng(1).random((count, MARKERS)) < 0.16
    switches[::2, 0] ^= True
    return np.array(["A", "G"])[switches.cumsum(axis=1) % 2]


@pytest.fixture
def haploids(command):
    """Doubled haploids from two lines, whose hybrid has no row."""
    lines = {f"h{k}": [f"{x}/{x}" for x in own] for k, own in enumerate(gametes(30))}
    parents = {"P": (0, 0), "Q": (0, 0)} | dict.fromkeys(lines, ("P", "Q"))
    write(parents, {"P": ["A/A"] * MARKERS, "Q": ["G/G"] * MARKERS} | lines)
    Path("lines.txt").write_text("\n".join(lines))
    return "--inbred-founders", "--inbred", "lines.txt"


def family(second_allele):
    calls = {f"k{k}": [f"{x}/{second_allele or x}" for x in g] for k, g in enumerate(gametes(40))}
    parents = {"S": (0, 0), "D": (0, 0)} | dict.fromkeys(calls, ("S", "D"))
    return parents, {"S": ["T/T"] * MARKERS, "D": ["A/G"] * MARKERS} | calls


def test_check_keeps_the_parents_of_declared_lines(command, haploids):
    report = json.loads(
        command("check", *MAPPED, *haploids, "--repair", "new.csv", "--json").stdout
    )
    assert report["problems"] == report["changes"] == []
    assert Path("new.csv").read_text().count(",P,Q") == 30


def test_check_reports_a_heterozygous_line(command, haploids):
    calls = Path("calls.csv")
    calls.write_text(calls.read_text().replace("P,A/A", "P,A/G"))
    (problem,) = json.loads(command("check", *FILES, *haploids, "--json").stdout)["problems"]
    assert (problem["kind"], problem["animal"]) == ("heterozygous_line", "P")


def test_undeclared_lines_are_not_called_wrong_parents_alone(command, haploids):
    assert "list them with --inbred" in command("check", *MAPPED).stdout
    said = command("build-ginv", *MAPPED, "--at", "1:50", "-o", "g.h5").stderr
    assert "list them with --inbred" in said
    assert "--repair" not in said


def test_an_undeclared_x_is_no_reason_to_repair(command):
    (parents, sons), (_, daughters) = family(None), family("T")
    write(parents, sons | dict(list(daughters.items())[17:]))
    build = "build-ginv", *MAPPED, "--at", "1:50", "-o", "g.h5"
    assert "--inbred" not in command(*build).stderr
    rows = Path("ped.csv").read_text().splitlines()
    sexes = ["sex", *"MF", *"M" * 15, *"F" * 25]
    Path("ped.csv").write_text("".join(f"{x},{y}\n" for x, y in zip(rows, sexes, strict=True)))
    said = command(*build).stderr
    assert "add --sex-chromosome 1" in said
    assert "--repair" not in said


def test_the_command_after_check_reads_the_files_alike(command, haploids):
    pedigree, genetic_map = Path("ped.csv"), Path("map.csv")
    pedigree.write_text(pedigree.read_text().replace("id,sire,dam", "one,two,three"))
    rows = "".join(f"m{j},1,{20_000_000 * j + 1}\n" for j in range(MARKERS))
    genetic_map.write_text("marker,chromosome,position_bp\n" + rows)
    Path("y.csv").write_text("id,y\n" + "".join(f"h{k},{k * 7 % 11}\n" for k in range(30)))
    columns = "--id-column", "one", "--sire-column", "two", "--dam-column", "three"
    for repair in ((), ("--repair", "new.csv")):
        said = command("check", *MAPPED, *haploids, *columns, "--cm-per-mb", 1, *repair).stderr
        hint = said.splitlines()[-1].partition(": mqtl ")[2]
        assert "--inbred lines.txt" in hint
        command(*shlex.split(hint.replace("RECORDS", "y.csv").replace("COLUMN", "y")))


@pytest.mark.parametrize("condense", [(), ("--condense",)])
def test_exports_of_lines_give_no_advice_that_fails(command, haploids, condense):
    command("build-ginv", *MAPPED, *haploids, *condense, "--at", "1:50", "-o", "g.h5")
    export = "export", "g.h5", "--format", "wombat", "-o", "e"
    assert "--condense" not in command(*export, "--effects", "sums", status=2).stderr
    done = command(*export)
    assert "--format blupf90" in done.stderr
    assert "sums" not in done.stdout + done.stderr


def test_a_matrix_named_as_for_blup_points_to_the_option(command, haploids):
    command("build-ainv", "-p", "ped.csv", "-o", "a.h5")
    assert "--matrix additive" in command("relate", "a.h5@additive", status=1).stderr


def test_markers_that_tell_nothing_are_reported(command):
    parents, calls = family("T")
    build = "build-ginv", *MAPPED, "--at", "1:50", "-o", "g.h5"
    write(parents, calls)
    assert "tell nothing" not in command(*build).stderr
    write(parents, {animal: calls[animal] for animal in "SD"})
    assert "tell nothing about descent on chromosome 1" in command(*build).stderr


def test_a_chromosome_without_variation_does_not_stop_the_genome(command):
    parents, calls = family("T")
    write(parents, {animal: [*own[:-1], "T/T"] for animal, own in calls.items()}, "1" * 11 + "2")
    build = "build-ginv", *MAPPED, "--every", 100, "-o", "g.h5"
    assert "chromosome 2 of map.csv, which was skipped" in command(*build).stderr
    command(*build, "--chromosome", 1, "--chromosome", 2, status=1)
