"""The readers here follow each program's description of its format, and refuse all else."""

import csv
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.io
from hypothesis import given
from hypothesis import strategies as st

import mqtl
from tests.every_kind import KINDS, pedigree_of, random_lines, random_matrix, renamed

TRIO = [(3, 0, 0), (1, 0, 0), (2, 3, 1)]


def symmetric(lines):
    """`i j value`, from 1, in one triangle, each cell once."""
    cells = [(int(i) - 1, int(j) - 1, float(value)) for i, j, value in lines]
    assert all(i >= j >= 0 for i, j, _ in cells) or all(j >= i >= 0 for i, j, _ in cells)
    assert len({(i, j) for i, j, _ in cells}) == len(cells)
    assert all(value or i == j for i, j, value in cells)
    matrix = np.zeros((max(i for i, _, _ in cells) + 1,) * 2)
    for i, j, value in cells:
        matrix[i, j] = matrix[j, i] = value
    return matrix


def words(path):
    return [line.split() for line in Path(path).read_text("ascii").splitlines()]


def read_blupf90(prefix):
    return symmetric(words(f"{prefix}.txt")), None


def read_asreml(prefix):
    lines = words(f"{prefix}.giv")
    cells = [(int(row), int(column)) for row, column, _ in lines]
    assert cells == sorted(cells) and all(row >= column for row, column in cells)
    assert [row for row, column in cells if row == column] == list(range(1, cells[-1][0] + 1))
    return symmetric(lines), None


def read_wombat(prefix):
    (log_det,), *lines = words(f"{prefix}.gin")
    assert all(int(first) <= int(second) for first, second, _ in lines)
    matrix = symmetric(lines)
    assert words(f"{prefix}.codes") == [[str(i + 1)] * 2 for i in range(len(matrix))]
    return matrix, float(log_det)


def read_dmu(prefix):
    (*zeros, log_det), *lines = words(f"{prefix}.dmu")
    assert zeros == ["0", "0"]
    return symmetric(lines), float(log_det)


def read_mtx(prefix):
    banner, (rows, columns, count), *lines = words(f"{prefix}.mtx")
    assert banner == ["%%MatrixMarket", "matrix", "coordinate", "real", "symmetric"]
    assert len(lines) == int(count) and all(int(i) >= int(j) for i, j, _ in lines)
    matrix = symmetric(lines)
    assert matrix.shape == (int(rows), int(columns))
    assert (scipy.io.mmread(f"{prefix}.mtx").toarray() == matrix).all()
    return matrix, None


def read_csv(prefix):
    header, *lines = csv.reader(Path(f"{prefix}.csv").read_text().splitlines())
    assert header == ["row", "column", "value"]
    return symmetric(lines), None


READERS = {
    "blupf90": read_blupf90,
    "asreml": read_asreml,
    "wombat": read_wombat,
    "dmu": read_dmu,
    "mtx": read_mtx,
    "csv": read_csv,
}
PLACES = {"animal": 0, "paternal": 0, "maternal": 1, "allele_1": 0, "allele_2": 1}


def read_levels(prefix):
    return pd.read_csv(f"{prefix}.levels.csv", dtype={"id": str})


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("ids", ["numbers", "text"])
def test_every_export_reads_back_as_the_stored_inverse(kind, ids, tmp_path, monkeypatch):
    monkeypatch.setattr("mqtl.exports.levels._ENTRIES_AT_ONCE", 40)
    rng = np.random.default_rng(5)
    names = rng.permutation(25) + 1 if ids == "numbers" else [f"x{i}" for i in range(25)]
    matrix = random_matrix(kind, renamed(random_lines(rng, 25), names), rng)
    stored, rows = matrix.inverse.toarray(), dict(zip(matrix.ids, matrix.rows, strict=True))
    assert matrix.condensed == (kind == "condensed")
    for format, read in READERS.items():
        mqtl.export(matrix, tmp_path / format, format=format)
        inverse, log_det = read(tmp_path / format)
        row_of_level = {}
        for level, name, effect in read_levels(tmp_path / format).itertuples(index=False):
            if effect == "group":
                row = expected = 25 + matrix.group_names.index(name)
            else:
                row = expected = rows[name][PLACES[effect]]
                if ids == "numbers" and kind != "condensed":
                    expected = len(rows[name]) * (int(name) - 1) + PLACES[effect]
            assert level == expected + 1
            row_of_level[level] = row
        order = list(row_of_level.values())
        assert sorted(order) == list(range(len(stored)))
        assert (inverse == stored[np.ix_(order, order)]).all()
        if log_det is not None:
            size = matrix.rows.max() + 1
            assert log_det == pytest.approx(-np.linalg.slogdet(stored[:size, :size])[1])


@given(seed=st.integers(0, 10**6), kind=st.sampled_from(["marker", "floored"]))
def test_sums_gametes_and_blup_give_the_same_totals(tmp_path_factory, seed, kind):
    rng, prefix = np.random.default_rng(seed), tmp_path_factory.mktemp("export") / "g"
    matrix = random_matrix(kind, renamed(random_lines(rng, 15), rng.permutation(15) + 1), rng)
    records = pd.DataFrame({"id": matrix.ids, "y": rng.normal(size=15)})
    expected = mqtl.blup(records, trait="y", random=[(matrix, 0.5)], residual=1).animals["total"]
    for effects, columns in (("gametes", ["gamete_1", "gamete_2"]), ("sums", ["gamete_sum"])):
        mqtl.export(matrix, prefix, format="wombat", effects=effects, data=records)
        inverse, log_det = read_wombat(prefix)
        assert log_det == pytest.approx(-np.linalg.slogdet(inverse)[1], abs=1e-6)
        data = pd.read_csv(f"{prefix}.data.csv")
        z = sum(np.eye(30)[data[column] - 1] for column in columns)
        absorbed = z - z.mean(axis=0)
        solutions = np.linalg.solve(absorbed.T @ z + inverse / 0.5, absorbed.T @ data.y)
        assert z @ solutions == pytest.approx(expected, abs=1e-7)
    assert list(data.gamete_sum) == list(2 * data.id - 1)
    assert list(read_levels(prefix).effect) == ["sum", "difference"] * 15


@pytest.mark.parametrize("names", [["3", "01", "2"], ["4", "1", "2"], ["9" * 30, "1", "2"]])
def test_ids_that_are_not_plainly_1_to_n_do_not_become_levels(names, tmp_path):
    matrix = mqtl.build_ainv(pedigree_of([(name, "0", "0") for name in names]))
    mqtl.export(matrix, tmp_path / "a", format="csv")
    assert list(read_levels(tmp_path / "a").id) == names


@pytest.fixture
def trio(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("y.csv").write_text("herd;id;milk;fat %\nwest;2;7000;3,5\neast;3;;-1000,5\nNA;2;6500;\n")
    descent = pd.DataFrame({"id": [2], "paternal": [0.9], "maternal": [0.5]})
    return mqtl.build_ginv(pedigree_of(TRIO), descent=descent)


def test_blupf90_gets_numbers_and_the_lines_that_read_them(trio, command):
    mqtl.save(trio, "g.h5")
    printed = command("export", "g.h5", "--format", "blupf90", "--data", "y.csv", "-o", "g").stdout
    assert Path("g.data.csv").read_text().splitlines() == [
        "herd,id,milk,fat %,gamete_1,gamete_2",
        "west,2,7000,3.5,3,4",
        "east,3,,-1000.5,5,6",
        "NA,2,6500,,3,4",
    ]
    assert Path("g.dat").read_text().splitlines() == [
        "3 4 2 2 7000 3.5",
        "5 6 1 0 -9999 -1000.5",
        "3 4 0 1 6500 -9999",
    ]
    assert "herd_code,1,east\nherd_code,2,west\n" in Path("g.classes.csv").read_text()
    assert "# Column 3: herd_code, coded up to 2\n" in printed and "# Column 6: fat__\n" in printed
    assert "\n1 0 cross\n2 6 cross\n" in printed and "\nuser_file\nFILE\ng.txt\n" in printed
    assert printed.endswith("OPTION missing -9999\n")


@pytest.mark.parametrize(
    ("format", "effects", "expected"),
    [
        ("asreml", "gametes", [" gamete_2 6", "g.giv", "!r giv(gamete_1,1) and(gamete_2)"]),
        ("wombat", "sums", ["DATA g.dat", "  g 6", "  herd_code 2", "  milk", "RAN g GIN"]),
        ("dmu", "sums", ["$DATA ASCII (3,2,-9998) g.dat", "# Real 1: milk"]),
    ],
)
def test_the_lines_for_other_programs(trio, format, effects, expected):
    lines = mqtl.export(trio, "g", format=format, effects=effects, data="y.csv").splitlines()
    assert set(expected) <= set(lines)


def test_records_of_ids_alone_get_their_levels(trio):
    mqtl.export(trio, "g", format="dmu", data=pd.DataFrame({"id": [3, 1], "empty": np.nan}))
    assert Path("g.dat").read_text() == "5 6\n1 2\n"
    assert Path("g.classes.csv").read_text() == "column,code,value\n"


def test_a_second_export_adds_its_levels_to_the_first_ones(trio):
    mqtl.export(trio, "g", format="asreml", effects="sums", data="y.csv")
    lines = mqtl.export(trio, "h", format="asreml", effects="sums", data="g.data.csv")
    assert "giv(gamete_sum_2,1)" in lines
    assert list(pd.read_csv("h.data.csv").columns[-2:]) == ["gamete_sum", "gamete_sum_2"]
    lines = mqtl.export(trio, "h", format="dmu", effects="sums", data="g.data.csv")
    assert "# Integer 4: gamete_sum, coded up to 5" in lines
    assert Path("h.dat").read_text().startswith("3 2 2 3 7000 3.5\n")


@pytest.mark.parametrize("format", READERS)
def test_odd_names_stay_text(format, tmp_path, caplog):
    names = ["=1+1", 'a"b', "x\ny"]
    matrix = mqtl.build_ainv(pedigree_of([(name, "0", "0") for name in names]))
    records = pd.DataFrame({"id": names, 'a\n!SKIP "5': ["@cmd", "b c", "\x1b[0m"]})
    prefix = tmp_path / 'p")\n!SKIP 5'
    lines = mqtl.export(matrix, prefix, format=format, data=records)
    assert "!SKIP" not in lines and "p____SKIP_5" in lines and "Rename the files" in caplog.text
    assert list(read_levels(prefix).id) == ["'=1+1", *names[1:]]
    mqtl.export(matrix, tmp_path / "again", format="csv", data=f"{prefix}.data.csv")
    assert list(pd.read_csv(tmp_path / "again.data.csv").level_2) == [1, 2, 3]


def test_two_columns_for_a_program_that_takes_one_get_a_warning(trio, caplog):
    mqtl.export(trio, "g", format="dmu")
    assert "Use --effects sums" in caplog.text


def test_wrong_calls_are_refused_and_write_nothing(trio, command):
    rng = np.random.default_rng(1)
    for kind, message in (("condensed", "no form with sums"), ("additive", "for gametic")):
        matrix = random_matrix(kind, random_lines(rng, 20), rng)
        with pytest.raises(mqtl.UsageError, match=message):
            mqtl.export(matrix, "g", format="csv", effects="sums")
    for prefix, format in (("g", "xls"), ("folder/", "csv")):
        with pytest.raises(mqtl.UsageError):
            mqtl.export(trio, prefix, format=format)
    with pytest.raises(mqtl.InputError, match="is also an input"):
        mqtl.export(trio, "y", format="csv", data="y.csv")
    Path("y.csv").write_text("id,y\n1,5\n77,6\n")
    with pytest.raises(mqtl.InputError, match=r"y\.csv, line 3: .*77"):
        mqtl.export(trio, "g", format="csv", data="y.csv")
    mqtl.save(trio, "g.mtx")
    refusal = command("export", "g.mtx", "--format", "mtx", "-o", "g", status=1).stderr
    assert "is also an input" in refusal
    assert sorted(path.name for path in Path().iterdir()) == ["g.mtx", "y.csv"]


def test_a_failure_leaves_all_earlier_files_as_they_were(trio, monkeypatch):
    mqtl.export(trio, "g", format="wombat", data="y.csv")
    before = {path: path.read_bytes() for path in Path().iterdir()}

    def full_disk(*arguments):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("mqtl.exports.writing.write_csv", full_disk)
    with pytest.raises(mqtl.InputError, match="No space left"):
        mqtl.export(trio, "g", format="wombat", effects="sums", data="y.csv")
    assert {path: path.read_bytes() for path in Path().iterdir()} == before
