"""The records that go with an export: their order, their names and their gaps."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mqtl
from tests.every_kind import pedigree_of

HERD = [(9, 0, 0), (8, 0, 0), (3, 9, 8), (4, 9, 8), (5, 9, 8), (6, 3, 4), (7, 3, 4)]


@pytest.fixture
def matrices(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("y.csv").write_text("id,y\n5,10.5\n3,11.5\n6,12.5\n3,9.5\n")
    pedigree = pedigree_of(HERD)
    descent = pd.DataFrame({"id": [6], "paternal": [0.9], "maternal": [0.5]})
    return mqtl.build_ainv(pedigree), mqtl.build_ginv(pedigree, descent=descent)


def data_block(lines):
    lines = lines.splitlines()
    first = next(place for place, line in enumerate(lines) if line.startswith("DATA "))
    return [line.strip() for line in lines[first + 1 : lines.index("END DATA")]]


def test_wombat_gets_sorted_records_and_each_effect_under_its_name(matrices):
    a, g = matrices
    first = mqtl.export(a, "a", format="wombat", data="y.csv")
    assert Path("a.dat").read_text() == "3 11.5\n3 9.5\n5 10.5\n6 12.5\n"
    assert data_block(first) == ["a 7", "y"]
    second = mqtl.export(g, "qtl", format="wombat", effects="sums", data="a.data.csv")
    assert Path("qtl.dat").read_text() == "5 3 11.5\n5 3 9.5\n9 5 10.5\n11 6 12.5\n"
    assert data_block(second) == ["qtl 14", "a 7", "y"] and "SUBJ a\n" in second
    third = mqtl.export(g, "y", format="wombat", effects="sums", data="qtl.data.csv")
    assert data_block(third) == ["y 14", "NAME_OF_level LEVELS_OF_level", "qtl 14", "y_2"]
    assert "# Rename NAME_OF_level" in third


@pytest.mark.parametrize("seed", range(3))
def test_sorting_keeps_each_record_whole(matrices, seed):
    rng = np.random.default_rng(seed)
    records = pd.DataFrame({"id": rng.integers(3, 10, 50), "x": np.arange(50) + 0.5})
    mqtl.export(matrices[0], "a", format="wombat", data=records)
    level = pd.read_csv("a.levels.csv", index_col="id").level
    expected = sorted([level[animal], x] for animal, x in zip(records.id, records.x, strict=True))
    assert np.loadtxt("a.dat").tolist() == expected


@pytest.mark.parametrize(
    ("format", "table", "named"),
    [
        ("blupf90", "id,age,y\n3,1.5,10.5\n4,,11.5\n", "age in 1"),
        ("blupf90", "id,herd,y\n3,,10.5\n4,,\n5,x,3.5\n", "(herd in 2)"),
        ("blupf90", "id,herd,y\n3,x,10\n4,x,\n", None),
        ("wombat", "id,herd,y\n3,x,10\n4,x,\n", "(y in 1)"),
        ("wombat", "id,age,y\n3,1.5,10.5\n", None),
        ("dmu", "id,age,y\n3,1.5,10.5\n4,,11.5\n", None),
    ],
)
def test_a_gap_that_the_program_would_take_for_a_value(matrices, caplog, format, table, named):
    Path("y.csv").write_text(table)
    caplog.clear()
    mqtl.export(matrices[0], "a", format=format, data="y.csv")
    assert named in caplog.text if named else "lack" not in caplog.text


def test_the_options_for_reading_records(matrices, command):
    mqtl.save(matrices[0], "a.h5")
    Path("y.csv").write_text("id,cow,y\n1,5,10.5\n2,3,5\n")
    options = ["export", "a.h5", "--format", "dmu", "--missing", 5, "--record-id-column", "cow"]
    command(*options, "--data", "y.csv", "-o", "a")
    assert Path("a.data.csv").read_text() == "id,cow,y,level\n1,5,10.5,5\n2,3,,3\n"
    refusal = command(*options, "--data", "a.data.csv", "-o", "b", status=1).stderr
    assert "line 2: the level under 'level'" in refusal


def scale(inverse):
    inverse.data *= 2


def point_outside(inverse):
    inverse.indices[-1] = 10**9


@pytest.mark.parametrize("alter", [scale, point_outside, lambda inverse: inverse.resize((3, 3))])
def test_an_altered_inverse_is_neither_exported_nor_saved(matrices, alter):
    g = matrices[1]
    for _ in range(2):
        mqtl.export(g, "before", format="csv")
    alter(g.inverse)
    with pytest.raises(mqtl.UsageError, match="changed after it was built"):
        mqtl.export(g, "after", format="csv")
    with pytest.raises(mqtl.UsageError, match="changed after it was built"):
        mqtl.save(g, "after.h5")
    assert not list(Path().glob("after*"))
