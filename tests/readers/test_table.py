import bz2
import gzip
import io
import lzma
import os
import threading
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from mqtl import InputError, UsageError, read_pedigree
from mqtl.readers.tables import delimited_text
from mqtl.readers.tables.loaded_table import read_table
from mqtl.support.provenance import recording
from tests.readers.helpers import doubted, said, trios

CLEAN = "id,sire,dam\nÅsa,0,0\n12,0,0\n007,12,Åsa\n4,12,0\n"
TRIOS = {"Åsa": (None, None), "12": (None, None), "007": ("12", "Åsa"), "4": ("12", None)}
HEADER, *ROWS = CLEAN.splitlines()


def lines(*texts):
    return "\n".join(texts) + "\n"


def quoted(line, separator):
    return separator.join(f'"{cell}"' for cell in line.split(","))


def zipped(**files):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return packed.getvalue()


AS_SAVED = {
    **{f"separator {x!r}": CLEAN.replace(",", x) for x in [";", "\t", " ", "|", " , ", " \t  "]},
    **{f"line end {x!r}": CLEAN.replace("\n", x) for x in ["\r\n", "\r", "\r\r\n", "\n\n", ",\n"]},
    **{x: CLEAN.encode(x) for x in ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]},
    **{x.__name__: x.compress(CLEAN.encode()) for x in [gzip, bz2, lzma]},
    **{
        f"quotes {x!r}": lines(*(quoted(line, x) for line in CLEAN.splitlines()))
        for x in [",", ", ", " ", "   "]
    },
    "zip": zipped(pedigree=CLEAN),
    "two encodings": CLEAN.encode().replace("Å".encode(), b"\xc5", 1),
    "ctrl-z": CLEAN + "\x1a",
    "no last line end": CLEAN.strip(),
    "aligned": lines(*("".join(f"{x:>8}" for x in row.split(",")) for row in [HEADER, *ROWS])),
    "title": "Herd book, 2024\n\n" + CLEAN,
    "padded title": "Herd book,,\nExported:,2024-01-02,\n,,\n" + CLEAN,
    "comments": lines("# id, sire and dam", "#exported", HEADER, ROWS[0], "# a, b, c", *ROWS[1:]),
    "commented header": "# " + CLEAN.replace(",", " "),
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "empty rows": lines(HEADER, ",,", *ROWS[:2], "   ", *ROWS[2:], ",,"),
    "no header": lines(*ROWS),
    "repeated header": lines(HEADER, *ROWS[:2], HEADER, *ROWS[2:]),
    "units": lines(HEADER, ",-,-", *ROWS),
    "footer": CLEAN + "(4 rows)\n",
    "code fence": f"```\n{CLEAN}```\n",
    "made-up names": lines(",V1,V2,V3", *(f"{n},{row}" for n, row in enumerate(ROWS, 1))),
    "numbered columns": lines("0,1,2", *ROWS),
    "guarded zeros": CLEAN.replace("007", '="007"'),
    "row names": lines(HEADER, *(f"{n},{row}" for n, row in enumerate(ROWS, 1))),
    "index": lines("," + HEADER, *(f"{n},{row}" for n, row in enumerate(ROWS))),
    "rows end in a separator": lines(HEADER, *(row + "," for row in ROWS)),
    "notes": lines(HEADER + ",note", *(row + ',"two\nlines, ""quoted"""' for row in ROWS)),
    "reversed": lines(*(",".join(row.split(",")[::-1]) for row in [HEADER, *ROWS])),
}


@pytest.mark.parametrize("form", AS_SAVED)
def test_a_table_reads_the_same_however_it_was_saved(saved, form):
    pedigree = read_pedigree(saved(AS_SAVED[form]))
    assert trios(pedigree) == TRIOS
    assert not doubted(pedigree)


def test_sections_of_a_large_file_join_up(saved):
    rows = [f"{n},{n - 1},0" for n in range(1, 400_001)]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(delimited_text, "_SECTION_BYTES", 1)
        pedigree = read_pedigree(saved("\r\n".join([HEADER, *rows])))
    assert np.array_equal(pedigree.sire, np.arange(-1, 399_999))


def test_frames_and_parquet(tmp_path):
    columns = {"id": [1, 2, 200000], "sire": [None, None, 1.0], "dam": [None, 0, "2"]}
    frame = pd.DataFrame(columns)
    typed = frame.assign(dam=pd.Categorical([None, "0", "2"]))
    typed.to_parquet(tmp_path / "p.parquet")
    polars = pl.DataFrame(columns, strict=False)
    sources = [columns, frame, frame.set_index("id"), typed.convert_dtypes(), pa.table(typed)]
    for source in [*sources, polars, polars.lazy(), tmp_path / "p.parquet"]:
        assert trios(read_pedigree(source))["200000"] == ("1", "2")
    with pytest.raises(UsageError, match="path or a data frame"):
        read_pedigree(12)


def test_the_sheet_with_the_right_header_is_read(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("herd")
    for row in [["Herd book"], [], ["id", "sire", "dam"], [1, 0, None], [276000890759568, 1, "x"]]:
        sheet.append([None, *row])
    book.save(tmp_path / "h.xlsx")
    assert trios(read_pedigree(tmp_path / "h.xlsx"))["276000890759568"] == ("1", "x")
    sheet.append([None, 1, 5, 6])
    book.save(tmp_path / "h.xlsx")
    with pytest.raises(InputError, match=r"row 6: 1 has sire 5"):
        read_pedigree(tmp_path / "h.xlsx")
    sheet["XFD1000000"] = 1
    book.save(tmp_path / "h.xlsx")
    with pytest.raises(InputError, match="reaches cell XFD1000000"):
        read_pedigree(tmp_path / "h.xlsx")


def test_a_code_page_is_assumed_aloud_or_named(saved):
    path = saved("id,sire,dam\nДина,0,0\n".encode("cp1251"))
    assert "--encoding" in said(read_pedigree(path))
    assert read_pedigree(path, encoding="cp1251").ids.tolist() == ["Дина"]
    with pytest.raises(UsageError):
        read_pedigree(path, encoding="klingon")


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_pipe(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_bytes, args=[CLEAN.encode()], daemon=True).start()
    assert trios(read_pedigree(pipe)) == TRIOS


@pytest.mark.parametrize(
    "text",
    ["T\n\nid,y\n\n1,1\n,\n2,2\n", 'id,y\n"a\n\nb",\n1,1\n# c\n2,2\n', "id y\r\r\r\r1 1\r \r2 2"],
)
def test_rows_know_their_lines(saved, text):
    assert read_table(saved(text)).lines[-2:].tolist() == [5, 7]


@pytest.mark.parametrize(
    ("contents", "message"),
    [
        ("", "is empty"),
        ("id,sire,dam\n", "no rows"),
        (CLEAN + "5,1,2,3\n", "line 6: the row of '5' has 4 cells"),
        (CLEAN.replace(",", " ") + "5 1\n", "line 6: the row of '5' has 2 cells"),
        (CLEAN + '"5,1,2\n6,1,2\n"7,1,2\n', "line 6: a quote opens"),
        (CLEAN + "x" * 300 + ",0,0\n", "line 6: .* limit of 255 bytes"),
        (gzip.compress(CLEAN.encode())[:-9], "cut short"),
        (zipped(one="1", two="2"), "neither"),
        (b"\x89HDF\r\n\x1a\n\0\0\0\1", "not a text table"),
    ],
    ids=lambda value: str(value)[-20:],
)
def test_damage_is_refused_by_cause(saved, contents, message):
    with pytest.raises(InputError, match=message):
        read_pedigree(saved(contents))


def test_a_missing_file_and_a_folder(tmp_path):
    for path in (tmp_path / "absent.csv", tmp_path):
        with pytest.raises(InputError, match="Cannot read"):
            read_pedigree(path)


@pytest.mark.parametrize(("ending", "message"), [("5,12", "fewer than 3"), ("Total,4,", "summary")])
def test_a_suspect_last_row_casts_doubt(saved, ending, message):
    assert message in doubted(read_pedigree(saved(CLEAN + ending)))


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("id,y\n1,1.5\n2,NA\n3,-2e3\n4,+.5", [1.5, np.nan, -2000, 0.5]),
        ("id;y\n1;1,5\n2;\n3;1,234", [1.5, np.nan, 1.234]),
        ("id\ty\tz\n1\t1,234\t0,5", [1.234]),
        ('id,y\n1,"1,5"\n2,.', [1.5, np.nan]),
        ("id y\n1 1.234", [1.234]),
        ("id;y\n1;1.200.000\n2;35.000\n3;900\n4;NA", [1_200_000, 35_000, 900, np.nan]),
    ],
)
def test_numbers(saved, text, values):
    np.testing.assert_array_equal(read_table(saved(text)).numbers("Y"), values)


@pytest.mark.parametrize(
    "text", ['id,y\n1,"1,234"', "id;y\n1;1.234", "id,y\n1,inf", "id,y\n1,5 kg", "id,y\n1,1e999"]
)
def test_doubtful_numbers_are_refused(saved, text):
    with pytest.raises(InputError, match="line 2, y"):
        read_table(saved(text)).numbers("y")


def test_labels_and_columns(saved):
    table = read_table(saved("Animal,herd,sex,bad\n1.0,3.0,F,#REF!\n2.0,NA,f,1\n"))
    assert table.ids(table.id_column()).tolist() == [b"1", b"2"]
    assert table.labels("herd").tolist() == ["3", ""]
    with recording() as provenance:
        table.labels("sex")
    assert "'F' and 'f' count as different" in provenance.doubts[0]
    with pytest.raises(InputError, match="line 2: #REF!"):
        table.labels("bad")
    with pytest.raises(InputError, match="Did you mean herd"):
        table.labels("heard")


def test_a_workbooks_error_cells_are_not_empty(tmp_path):
    book = openpyxl.Workbook()
    for row in [["id", "sire", "dam", "y"], [1, "#N/A", 0, 5], [2, "#REF!", 1, "#DIV/0!"]]:
        book.active.append(row)
    book.save(path := tmp_path / "h.xlsx")
    assert "--unknown=#REF!." in doubted(read_pedigree(path))
    with pytest.raises(InputError, match="row 3, y: '#DIV/0!' is a spreadsheet's error"):
        read_table(path).numbers("y")


@pytest.mark.parametrize(
    "text", ["id,y\na,14,5\nb,16,25\n", "id,herd,y\n1,x,4,5\n2,x,7\n3,y,6,2\n"]
)
def test_decimal_commas_between_commas_are_no_row_names(saved, text):
    with pytest.raises(InputError, match="decimal comma"):
        read_table(saved(text)).numbers("y")


@pytest.mark.parametrize("text", ['id,y\n"1",7,4\n"2",8,6\n', "id,y\n1,7,4.0\n2,8,6.0\n"])
def test_row_names_before_numbers(saved, text):
    assert read_table(saved(text)).numbers("y").tolist() == [4, 6]


@pytest.mark.parametrize("separator", ["\t", " ", ",", ";"])
def test_points_for_thousands(saved, separator):
    with pytest.raises(InputError, match="decimals or thousands"):
        read_table(saved("id,y\n1,8.250\n2,870\n3,11.040\n".replace(",", separator))).numbers("y")


@pytest.mark.parametrize(("last", "doubtful"), [("7.125", True), ("0.125", False), ("7.5", False)])
def test_three_decimals_throughout_may_be_thousands(saved, last, doubtful):
    with recording() as provenance:
        read_table(saved(f"id\ty\n1\t8.250\n2\t{last}\n")).numbers("y")
    assert bool(provenance.warnings) == doubtful
