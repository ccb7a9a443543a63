"""Run the manual as it stands, and check what it says."""

import doctest
import inspect
import re
import runpy
import shlex
import shutil
import subprocess
import sys

import pandas as pd
import pytest

import mqtl
from mqtl.cli.app import COMMANDS
from mqtl.cli.help_pages import SUMMARIES, example_lines
from tests.manual import ROOT, examples, with_mqtl_on_path


def run_page(page):
    command = ["sh", "-ec", "exec 2>&1\n" + "".join(examples(page, "sh"))]
    done = subprocess.run(command, env=with_mqtl_on_path(), capture_output=True, text=True)
    assert done.returncode == 0, done.stdout
    return done.stdout


def peak(path):
    table = pd.read_csv(path)
    best = table.loc[table.lrt.idxmax()]
    assert best.genome_p < 0.002
    return best.chromosome, best.position_cm


@pytest.fixture
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def flock(here):
    shutil.copytree(ROOT / "data/tutorial", here, dirs_exist_ok=True)


@pytest.fixture
def source(here):
    (here / "data").symlink_to(ROOT / "data")


def test_the_tutorial_ranks_the_lambs(flock):
    output = run_page("tutorial.md")
    assert "The input can be used." in output and "user_file" in output
    assert "warning:" not in output and peak("scan.csv") == (1, 40)
    ranked = pd.read_csv("ranked.csv", header=None, index_col=0)[3]
    assert len(ranked) == 80 and ranked.is_monotonic_decreasing and ranked.index[0] == "Y25_78"
    assert pd.read_csv("true_values.csv", index_col="id").total.corr(ranked) > 0.78
    gametes = pd.read_csv("relatives.csv", index_col=0)
    assert gametes.loc["Y25_55:2", "Y25_78:2"] > 0.95 > 0.1 > gametes.loc["Y25_55:1", "Y25_19:1"]

    found = {}
    exec(examples("tutorial.md", "python")[0], found)
    assert found["best"] == list(ranked.index[:5])


def test_the_tutorial_on_a_cross_finds_its_qtl(here):
    output = run_page("tutorial-cross.md")
    assert "warning:" not in output and " 1 2.00 0.00\n 2 0.00 2.00" in output
    assert peak("scan.csv") == (1, pytest.approx(35, abs=6))


def test_the_tutorial_on_a_chip_mends_the_pedigree_and_finds_its_qtl(here):
    assert "warning:" not in run_page("tutorial-chip.md")
    mended, true = (pd.read_csv(x, index_col="id") for x in ("mended.csv", "true_pedigree.csv"))
    assert mended.sort_index().equals(true)
    assert peak("scan.csv") == (1, pytest.approx(40, abs=6))
    assert "mqtl blup" in (here / "chr1.txt").read_text()


def test_the_readme_leads_to_ranked_animals(source):
    run_page("../README.md")
    assert len(pd.read_csv("values.csv").total) == 345


@pytest.mark.parametrize("page", ["gametic.md", "additive.md", "python.md"])
def test_the_examples_in_the_docs_run(source, here, page):
    language, runner = ("python", [sys.executable]) if page == "python.md" else ("sh", ["sh", "-e"])
    command = [*runner, "-c", "\n".join(examples(page, language))]
    done = subprocess.run(command, env=with_mqtl_on_path(), capture_output=True)
    assert done.returncode == 0, done.stderr
    assert done.stdout and list(here.glob("*.h5"))


def public_functions():
    for name in mqtl.__all__:
        member = getattr(mqtl, name)
        methods = vars(member).values() if inspect.isclass(member) else [member]
        yield from (x for x in methods if inspect.isfunction(x) and x.__name__[0] != "_")


@pytest.mark.parametrize("function", list(public_functions()), ids=lambda x: x.__qualname__)
def test_every_public_function_has_an_example_that_runs(source, function):
    (test,) = doctest.DocTestFinder().find(function, globs={})
    outcome = doctest.DocTestRunner().run(test)
    assert outcome.attempted and not outcome.failed


def test_the_references_are_up_to_date():
    for page, content in runpy.run_path(ROOT / "scripts/make_reference.py")["pages"]().items():
        assert (ROOT / "docs" / page).read_text("utf-8") == content, "Run make_reference.py"


def test_help_is_whole_and_its_examples_run(flock, command):
    listed = command("--help").stdout
    assert all(SUMMARIES[name] in listed for name in COMMANDS) and "--install-completion" in listed
    for name in COMMANDS:
        page = command(name, "--help").stdout
        assert page.rstrip().endswith(example_lines(name)[-1])
        for line in "\n".join(example_lines(name)).replace("\\\n", "").splitlines():
            said = command(*shlex.split(line)[1:]).stderr
            if name in ("check", "build-ginv", "build-ainv", "reml", "blup", "simulate"):
                assert said.splitlines()[-1].startswith("Next, ")
            if "-o chr1.csv" in line:
                command(*shlex.split(line.replace("1", "2"))[1:])


def test_every_message_in_the_manual_is_in_the_code():
    code = " ".join(path.read_text("utf-8") for path in (ROOT / "mqtl").rglob("*.py"))
    code = re.sub(r'"\s+f?"', "", code)
    quoted = re.findall(
        r"^\| `(.+?)`", (ROOT / "docs/messages.md").read_text("utf-8"), re.MULTILINE
    )
    pieces = [piece.strip() for message in quoted for piece in message.split("…")]
    assert len(quoted) > 15 and [piece for piece in pieces if piece not in code] == []
