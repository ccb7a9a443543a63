"""No output replaces an input, whichever command or function writes it."""

import json
import os
import shutil
from pathlib import Path

import h5py
import pytest

import mqtl
from mqtl.store import nodes
from mqtl.support.guard import guarding
from mqtl.support.output import check_output, replacing
from mqtl.support.provenance import record_input
from tests.populations import DATA

HERD = "id,sire,dam\n1,0,0\n2,0,0\n3,1,2\n4,1,2\n5,3,4\n"
RECORDS = "id,y\n3,1.5\n4,2.5\n5,4\n"
BLUP = ["blup", "--trait", "y", "--residual", 1, "--random", "a.h5=1", "--phenotypes"]


@pytest.fixture
def built(command):
    Path("herd.csv").write_text(HERD)
    Path("y.csv").write_text(RECORDS)
    command("build-ainv", "-p", "herd.csv", "-o", "a.h5")


@pytest.fixture
def refused(command, tmp_path):
    def contents():
        return {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}

    def run(*arguments):
        before = contents()
        assert "is also an input" in command(*arguments, status=1).stderr
        assert contents() == before

    return run


def as_the_first_release_stored_it(path):
    with h5py.File(path, "r+") as file:
        history = json.loads(file.attrs["provenance"])
        for entry in history["inputs"]:
            del entry["path"]
        nodes.seal(file, provenance=json.dumps(history))


@pytest.mark.parametrize(
    "arguments",
    [
        ["relate", "a.h5", "-o", "herd.csv"],
        ["relate", "a.h5", "-o", "a.h5"],
        ["export", "a.h5", "--format", "csv", "-o", "herd"],
        ["export", "a.h5", "--format", "csv", "--data", "y.csv", "-o", "y"],
        [*BLUP, "y.csv", "-o", "herd.csv"],
        [*BLUP, "y.csv", "-o", "a.h5"],
        [*BLUP, "y.csv", "-o", "y.csv"],
        ["build-ainv", "-p", "herd.csv", "--keep", "y.csv", "-o", "y.csv"],
        ["check", "-p", "herd.csv", "--repair", "herd.csv"],
    ],
)
def test_inputs_given_and_recorded(built, refused, arguments):
    refused(*arguments)


@pytest.mark.parametrize("link", [os.symlink, os.link])
def test_side_files_and_plots_through_links(built, refused, link):
    for name in ("v.fixed.csv", "x.levels.csv", "f.png"):
        link("herd.csv", name)
    refused(*BLUP, "y.csv", "-o", "v.csv")
    refused("export", "a.h5", "--format", "mtx", "-o", "x")
    refused("plot", "a.h5", "inbreeding", "-o", "f.png")
    refused("relate", "a.h5", 5, "--plot", "f.png")


def test_from_another_folder_after_an_edit(built, refused, command, monkeypatch):
    Path("herd.csv").write_text(HERD + "6,5,4\n")
    Path("other").mkdir()
    monkeypatch.chdir("other")
    refused("relate", "../a.h5", "-o", "../herd.csv")
    for _ in range(2):
        command("relate", "../a.h5", "-o", "herd.csv")


@pytest.mark.parametrize("carry", [shutil.move, shutil.copy])
def test_in_a_folder_that_was_moved_or_copied(built, refused, carry):
    Path("new").mkdir()
    for name in ("a.h5", "herd.csv"):
        carry(name, "new")
    refused("relate", "new/a.h5", "-o", "new/herd.csv")


def test_a_file_of_the_first_release_knows_its_inputs_by_content(built, refused, command):
    as_the_first_release_stored_it("a.h5")
    Path("herd.csv").rename("renamed.csv")
    refused("relate", "a.h5", "-o", "renamed.csv")
    command("relate", "a.h5", "-o", "y.csv")


@pytest.mark.parametrize("other", ["x.bim", "x.BED", "x.map.gz", "x.dat"])
def test_the_rest_of_a_set_is_spared_though_unread(refused, other):
    Path("x.fam").write_text("f 1 0 0 1 -9\n")
    Path(other).write_text("M rs1\n")
    refused("build-ainv", "-p", "x.fam", "-o", other)


def test_outputs_of_an_earlier_run_are_replaced(built, command):
    Path("herd.ped").write_text(HERD)
    for _ in range(2):
        command("build-ainv", "-p", "herd.ped", "-o", "a.h5")
        command("export", "a.h5", "--format", "dmu", "--data", "y.csv", "-o", "herd")
        command("check", "-p", "herd.csv", "--repair", "sorted.csv")
    assert Path("herd.dat").read_text().startswith("3 ")


def test_two_outputs_cannot_share_a_file(built, command):
    done = command("relate", "a.h5", 5, "--plot", "x.png", "-o", "./x.png", status=2)
    assert "--plot and --output both name" in done.stderr
    Path("v.fixed.csv").symlink_to("v.csv")
    assert "Two outputs" in command(*BLUP, "y.csv", "-o", "v.csv", status=1).stderr


def test_a_file_that_is_first_read_while_it_is_being_replaced(tmp_path):
    (path := tmp_path / "late.csv").write_text("old")
    with pytest.raises(mqtl.InputError, match="also an input"), guarding(), replacing(path):
        record_input(str(path), "0")
    assert [x.read_text() for x in tmp_path.iterdir()] == ["old"]


def test_python_functions(built, monkeypatch, tmp_path):
    shutil.copy("a.h5", "stored.txt")
    loaded, fresh = mqtl.load("stored.txt"), mqtl.build_ainv(mqtl.read_pedigree("herd.csv"))
    monkeypatch.chdir(tmp_path.parent)
    for write in (
        lambda: mqtl.save(fresh, tmp_path / "herd.csv"),
        lambda: mqtl.save(mqtl.build_ainv(loaded.pedigree), tmp_path / "herd.csv"),
        lambda: mqtl.export(loaded, tmp_path / "herd", format="csv"),
        lambda: mqtl.export(loaded, tmp_path / "stored", format="blupf90"),
        lambda: check_output(tmp_path / "herd.csv", [None, fresh.pedigree]),
    ):
        with pytest.raises(mqtl.InputError, match="also an input"):
            write()
    assert (tmp_path / "herd.csv").read_text() == HERD


def test_a_file_is_saved_over_itself_only_if_nothing_is_lost(tmp_path):
    path, pedigree = tmp_path / "g.h5", mqtl.read_pedigree(DATA / "paper/pedigree.csv")
    g = mqtl.build_ginv(pedigree, mqtl.read_genotypes(DATA / "paper/genotypes.csv"), 0.1)
    mqtl.save([g, mqtl.build_ainv(pedigree)], path)
    mqtl.save((mqtl.load(path, index) for index in (1, 0)), path, compress=True)
    with pytest.raises(mqtl.InputError, match="would lose the matrix M1"):
        mqtl.save(mqtl.load(path, "additive"), path)
    assert mqtl.load(path, 1).name == "M1"
