"""Excel workbooks, and zip files that hold one table."""

import datetime
import io
import re
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from mqtl.errors import InputError, MqtlError
from mqtl.population.id_spelling import FLOAT_DIGITS
from mqtl.readers.tables.column_names import DAM, SIRE
from mqtl.readers.tables.delimited_text import SAMPLE_ROWS
from mqtl.readers.tables.file_bytes import check_expansion, read_all
from mqtl.readers.tables.header_search import Expected, Layout, Row, known_names, recognised_header
from mqtl.readers.tables.ragged_rows import Body, gather
from mqtl.support import limits
from mqtl.support.extras import import_extra
from mqtl.support.memory import require_memory
from mqtl.support.messages import doubt, inform

ZIP = b"PK\x03\x04"
OLD_EXCEL = b"\xd0\xcf\x11\xe0"

_CELL = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]*)([0-9]+)["']""")
_ERROR_CELL = re.compile(rb""" t=["']e["'](?=[^<>]*>)""")
_BYTES_PER_CELL = 100


@dataclass(frozen=True)
class Sheet:
    name: str
    rows: list[Row]
    source: str

    def sample(self) -> list[Row]:
        return self.rows[:SAMPLE_ROWS]

    def load(self, layout: Layout, wanted: Sequence[int]) -> Body:
        rows = (row for row in self.rows if row.line >= layout.first_line)
        return gather(rows, len(layout.names), wanted, self.source, pad=True)


def zipped_table(data: bytes, source: str) -> bytes | None:
    """The only file of a zip archive, or None for a workbook that is safe to open."""
    with _explained(source), zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = [m for m in archive.infolist() if not re.search("/$|^__MACOSX/", m.filename)]
        check_expansion(len(data), sum(member.file_size for member in members), source)
        if any(member.filename.lower() == "xl/workbook.xml" for member in members):
            for member in members:
                require_memory(3 * member.file_size, f"Reading {source}")
                _check_extent(archive.read(member), source)
            return None
        if len(members) != 1:
            raise InputError(f"{source} holds neither an xlsx workbook nor one table. Save as CSV.")
        with archive.open(members[0]) as file:
            return read_all(file, source, len(data))


def _check_extent(xml: bytes, source: str) -> None:
    """A sheet is loaded as a full rectangle, so one stray cell far away could exhaust memory."""
    rows, letters = 0, b""
    for cell in _CELL.finditer(xml):
        rows = max(rows, int(cell[2][:12]))
        letters = max(letters, cell[1][:8].upper(), key=lambda name: (len(name), name))
    width = sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))
    if rows * width > limits.SHEET_CELLS:
        raise InputError(
            f"{source}: a sheet reaches cell {letters.decode()}{rows}, past the limit of "
            f"{limits.SHEET_CELLS:,} cells. Save the table as CSV."
        )
    require_memory(_BYTES_PER_CELL * rows * width, f"Reading {source}", "Save the table as CSV.")


def read_sheet(data: bytes, expected: Expected, source: str) -> Sheet:
    """The sheet whose header suits the reader best."""
    calamine = import_extra("python_calamine", "excel", f"Reading {source}")
    with _explained(source):
        book = calamine.CalamineWorkbook.from_filelike(_with_errors_as_text(data))
        sheets = [
            Sheet(name, _rows(book.get_sheet_by_name(name)), source) for name in book.sheet_names
        ]
    sheets = [sheet for sheet in sheets if sheet.rows]
    if len(sheets) < 2:
        return sheets[0] if sheets else Sheet("", [], source)
    scores = [_suitability(sheet, expected) for sheet in sheets]
    best, *rivals = [s for s, score in zip(sheets, scores, strict=True) if score == max(scores)]
    if rivals:
        doubt(
            f"{source}: read sheet '{best.name}', though '{rivals[0].name}' may be meant. "
            "To read another sheet, move it to the front or save it as a file of its own."
        )
    else:
        inform(f"{source}: read sheet '{best.name}'.")
    return best


def _with_errors_as_text(data: bytes) -> io.BytesIO:
    """calamine would give #REF! as an empty cell, which means an unknown parent."""
    if not data.startswith(ZIP):
        return io.BytesIO(data)
    with zipfile.ZipFile(io.BytesIO(data)) as book:
        parts = {name: book.read(name) for name in book.namelist()}
    if not any(map(_ERROR_CELL.search, parts.values())):
        return io.BytesIO(data)
    rewritten = io.BytesIO()
    with zipfile.ZipFile(rewritten, "w") as book:
        for name, xml in parts.items():
            book.writestr(name, _ERROR_CELL.sub(b' t="str"', xml))
    rewritten.seek(0)
    return rewritten


def _suitability(sheet: Sheet, expected: Expected) -> tuple[int, int]:
    """Every table has ids, so a pedigree's sheet would otherwise suit every reader."""
    header = recognised_header(sheet.sample(), expected)
    if header is None:
        return 0, 0
    return known_names(header, expected.headings), -known_names(header, SIRE | DAM)


def _rows(sheet: Any) -> list[Row]:
    if not sheet.height:
        return []
    cells = ([_text(value) for value in row] for row in sheet.to_python(skip_empty_area=False))
    margin = sheet.start[1]
    return [
        Row(line, row[margin:], line, row[margin].startswith("# "))
        for line, row in enumerate(cells, 1)
        if any(row)
    ]


def _text(value: object) -> str:
    if isinstance(value, float) and value.is_integer():
        # Excel keeps 15 digits. The exponent lets the reader of ids see that some were lost.
        return str(int(value)) if abs(value) < 10**FLOAT_DIGITS else f"{value:.9E}"
    if isinstance(value, datetime.date):
        return value.isoformat()[:10]
    return str(value).replace("\0", "").strip()


@contextmanager
def _explained(source: str) -> Iterator[None]:
    try:
        yield
    except (MqtlError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A panic in calamine's Rust code is no Exception.
        raise InputError(
            f"{source} is damaged, or locked with a password ({error}). Save it again, or as CSV."
        ) from error
