"""The commands that build and look inside, run as users run them."""

import csv
import io
import json
import os
import pty
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mqtl
from tests.populations import DATA, PAPER


def table(text):
    return list(csv.reader(io.StringIO(text, newline="")))


def test_build_info_and_relate(command):
    built = command("build-ginv", *PAPER, "-o", "g.h5", "--method", "subset")
    assert built.stdout == ""
    assert "subset, with 39 required elements (19.9% of G)" in built.stderr
    assert "0.0219285714" in command("info", "g.h5", "--verify").stdout
    (matrix,) = json.loads(command("info", "g.h5", "--json").stdout)["matrices"]
    assert (matrix["name"], matrix["size"], matrix["floored"]) == ("M1", 14, 0)

    header, *rows = table(command("relate", "g.h5", 7, 6).stdout)
    assert header == ["id", "7:1", "7:2", "6:1", "6:2"]
    assert_allclose(np.array(rows[1][1:], float), [0.1035, 1, 0.145, 0.905])
    assert float(table(command("relate", "g.h5", 7, "--by-animal").stdout)[1][1]) == pytest.approx(
        1.1035
    )
    assert table(command("relate", "g.h5").stdout)[::6] == [["id", "inbreeding"], ["6", "0.05"]]


def test_quiet_keeps_only_warnings(command, tmp_path):
    assert command("build-ginv", *PAPER, "-o", "g.h5", "--quiet").stderr == ""
    (tmp_path / "calls.csv").write_text("id,M\n1,1/1\n2,1/2\n4,2/2\n")
    warned = command(
        "build-ginv", *PAPER[:2], "-g", "calls.csv", "-r", 0, "-o", "g.h5", "-q"
    ).stderr
    assert warned.startswith("warning: calls.csv: 1 Mendelian error") and warned.count("\n") == 1


def test_groups_and_breeds(command, tmp_path):
    groups, breeds = DATA / "groups", DATA / "multibreed"
    done = command(
        "build-ainv", "-p", groups / "pedigree.csv", "--groups", groups / "groups.csv", "-o", "a"
    )
    assert "2 genetic groups. The inverse is singular" in done.stderr
    tables = ["--breeds", breeds / "breeds.csv", "--variances", breeds / "variances.csv"]
    command("build-ainv", "-p", breeds / "pedigree.csv", *tables, "-o", "m")
    assert mqtl.load(tmp_path / "m").covariance(["F2"]) == pytest.approx(22.5 + 2 + 5.625)


@pytest.mark.parametrize(
    ("changes", "status", "message"),
    [
        (["-p", "absent.csv"], 1, "absent.csv"),
        (["-r", "0.6"], 2, "from 0 to 0.5"),
        (["-r", "0.2"], 2, "2 rates for 1 marker"),
        (["--marker", "M7"], 1, "M7"),
        (["-g", "strangers.csv"], 1, "no id in common"),
        (["-g", "wrong.csv", "--strict"], 1, "animal 4 at M1 (line 3, conflicts with 1)"),
        (["-o", "absent/g.h5"], 1, "Cannot write absent/g.h5"),
        (["-o", "."], 1, "not a regular file"),
        (["-g", "wrong.csv", "-o", "./wrong.csv"], 1, "is also an input"),
        (["--map", "map.csv"], 2, "exactly one of"),
    ],
)
def test_bad_input_gets_one_message_and_spares_the_output(
    command, tmp_path, changes, status, message
):
    files = {"g.h5": "old", "strangers.csv": "id,M1\nx,1/2\n", "wrong.csv": "id,M1\n1,1/1\n4,2/2\n"}
    for name, content in files.items():
        (tmp_path / name).write_text(content)
    done = command("build-ginv", *PAPER, "-o", "g.h5", *changes, status=status)
    (error,) = [line for line in done.stderr.splitlines() if line.startswith("error: ")]
    assert message in error
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == files


def test_text_stays_text(command, tmp_path):
    ids = ["=1+1", "[red]x", "a/b", "../x", "$x$", 'say "x"', "two\nlines", "\x1b[2Jx", "Zoë"]
    with (tmp_path / "p.csv").open("w", newline="") as file:
        csv.writer(file).writerows([["id", "sire", "dam"], *([x, 0, 0] for x in ids)])
    with (tmp_path / "g.csv").open("w", newline="") as file:
        csv.writer(file).writerows([["id", *ids], *([x] + ["1/2"] * len(ids) for x in ids)])
    built = command(
        "build-ginv", "-p", "p.csv", "-g", "g.csv", "--all-markers", "-r", 0.1, "-o", "g.h5"
    )
    for shown in (built.stderr, command("info", "g.h5").stdout):
        assert "\x1b" not in shown and r"\x1b[2Jx" in shown and r"two\nlines" in shown
    assert [mqtl.load(tmp_path / "g.h5", name).name for name in ids] == ids
    command("relate", "g.h5", "--matrix", "../x", "-o", "f.csv")
    assert table((tmp_path / "f.csv").read_text())[1][0] == "'=1+1"
    assert mqtl.read_pedigree(tmp_path / "p.csv", keep=tmp_path / "f.csv").ids.tolist() == ids


def test_help_imports_no_numba():
    command = [sys.executable, "-X", "importtime", "-m", "mqtl", "build-ginv", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "--recombination" in done.stdout
    assert "typer" in done.stderr and "numba" not in done.stderr and "numpy" not in done.stderr


@pytest.mark.parametrize("terminal", [True, False])
def test_progress_is_a_bar_on_a_terminal_and_lines_in_a_log(terminal):
    script = (
        "from mqtl.cli import console; from mqtl.support.progress import progress\n"
        "console._SECONDS_BEFORE_BAR = console._SECONDS_BETWEEN_LINES = -1\n"
        "with console.report(): progress('[red]Peeling', 1, 2)"
    )
    reader, writer = pty.openpty() if terminal else os.pipe()
    environment = {**os.environ, "TERM": "xterm"}
    subprocess.run([sys.executable, "-c", script], stderr=writer, env=environment, check=True)
    shown = os.read(reader, 2**16).decode()
    os.close(reader)
    os.close(writer)
    assert "[red]Peeling" in shown and "50%" in shown
    assert ("\x1b[" in shown) == terminal
