"""Each limit of docs/limits.md that the readers enforce, at its value and at one past it."""

import gzip
import subprocess
import sys

import openpyxl
import pytest

from mqtl import InputError, read_genotypes, read_pedigree
from mqtl.support import limits
from tests.readers.test_table import zipped

HERD = "id,sire,dam\n1,0,0\n2,1,0\n3,1,2\n"
CAPPED = """
import resource, sys, mqtl
read = mqtl.read_genotypes
resource.setrlimit(resource.RLIMIT_AS, (4 * 10**9,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
for path in sys.argv[1:]:
    try:
        print(read(path))
    except mqtl.InputError as error:
        print(error)
"""


def wide(columns, separator=","):
    names = (f"m{n}x" for n in range(columns - 1))
    return separator.join(["id", *names]) + "\nbull" + f"{separator}AB" * (columns - 1) + "\n"


def with_alleles(count):
    return "id,M\n" + "".join(f"a{n},{n}/{n + 1}\n" for n in range(1, count))


@pytest.mark.skipif(sys.platform != "linux", reason="needs limits on a process")
def test_true_sizes_are_refused_under_a_cap_on_memory_and_time(saved):
    cases = {
        "limit of 2,000,000 columns": wide(limits.COLUMNS + 1),
        "Reading 2,000,000 columns": wide(limits.COLUMNS),
        "limit of 64 MiB": "id,M\n" + "x" * (limits.LINE_BYTES + 1) + "\n",
        "limit of 10,000": with_alleles(limits.ALLELES + 1),
    }
    paths = [saved(text, f"{number}.csv") for number, text in enumerate(cases.values())]
    output = subprocess.check_output([sys.executable, "-c", CAPPED, *paths], text=True)
    for message, line in zip(cases, output.splitlines(), strict=True):
        assert message in line


@pytest.mark.parametrize(
    ("limit", "value", "reader", "text"),
    [
        ("ANIMALS", 3, read_pedigree, HERD),
        ("ID_BYTES", 255, read_pedigree, HERD + "x" + "é" * 127 + ",0,0\n"),
        ("ID_BYTES", 255, read_genotypes, "id,M\n1,A/x" + "é" * 127),
        ("ALLELES", 300, read_genotypes, with_alleles(300)),
        ("COLUMNS", 50, read_genotypes, wide(50)),
        ("COLUMNS", 50, read_genotypes, wide(50, " ")),
        ("LINE_BYTES", 100, read_pedigree, HERD + "x" * 96 + ",0,0\r\n"),
        ("COLUMN_BYTES", 103, read_pedigree, HERD + "x" * 100 + ",0,0\n"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_the_limit_itself_is_allowed(saved, monkeypatch, limit, value, reader, text):
    monkeypatch.setattr(limits, "COLUMNS", 60)  # Shorter lines are not measured.
    monkeypatch.setattr(limits, limit, value)
    reader(saved(text))
    monkeypatch.setattr(limits, limit, value - 1)
    with pytest.raises(InputError, match=r"limit|is not a call"):
        reader(saved(text))


@pytest.mark.parametrize("pack", [lambda x: gzip.compress(x.encode()), lambda x: zipped(table=x)])
def test_growth(saved, monkeypatch, pack):
    text = HERD + "\n" * 500_000
    monkeypatch.setattr(limits, "FREE_EXPANSION", len(text))
    assert len(read_pedigree(saved(pack(text)))) == 3
    monkeypatch.setattr(limits, "FREE_EXPANSION", len(text) - 1)
    with pytest.raises(InputError, match="expands"):
        read_pedigree(saved(pack(text)))


def test_a_sheet_one_row_past_the_limit(tmp_path):
    book = openpyxl.Workbook()
    book.active.cell(row=limits.SHEET_CELLS // 50 + 1, column=50, value=1)
    book.save(tmp_path / "h.xlsx")
    with pytest.raises(InputError, match="limit of 50,000,000 cells"):
        read_pedigree(tmp_path / "h.xlsx")
