"""Text tables. Arrow parses the regular ones; Python's csv module takes the rest, row by row."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.csv

from mqtl.errors import InputError
from mqtl.readers.tables.cell_text import shortened
from mqtl.readers.tables.file_bytes import check_line_length, check_width
from mqtl.readers.tables.header_search import Expected, Layout, Row, recognised_header, usual_width
from mqtl.readers.tables.ragged_rows import Body, gather
from mqtl.support import limits
from mqtl.support.memory import require_memory
from mqtl.support.messages import doubt
from mqtl.support.text import counted

SPACES = " "
"""As a separator: any run of spaces and tabs."""
SAMPLE_ROWS = 200

_SEPARATORS = ("\t", ";", ",", SPACES, "|")
_SAMPLE_CHARACTERS = 2**21
_SECTION_BYTES = 2**25
_LINE_END = re.compile(rb"\r\n?|\n")
_COMMENT = re.compile(r"#[#\s]|#$|```")
_HASH_ROW = re.compile(rb"[\r\n](#[^#\s,;|]+)")
_HASH_CELL = re.compile(rb"[\t ,;|\"](#[^#\s,;|\"]+)")
_QUOTED_OR_SPACES = re.compile(r'("[^"]*")|[ \t]+')


@dataclass(frozen=True)
class DelimitedText:
    data: bytes
    """UTF-8."""
    separator: str
    source: str

    def sample(self, line: int = 1) -> list[Row]:
        """The first rows that hold anything. Before the first of them, `#x` is a comment too."""
        rows: list[Row] = []
        size = filled = 0
        with suppress(_BadQuotes):  # Loading reports them, if this is the true separator.
            for row in islice(self._rows(self._start_of(line), line), 50 * SAMPLE_ROWS):
                if not filled and row.cells[0].startswith("#") and any(row.cells[0][1:2]):
                    row = row._replace(commented=not row.cells[0][1].isdigit())
                rows.append(row)
                filled += not row.commented
                size += len(row.cells) + sum(map(len, row.cells))
                if filled >= SAMPLE_ROWS or (size > _SAMPLE_CHARACTERS and filled > 3):
                    break
        return rows

    def load(self, layout: Layout, wanted: Sequence[int]) -> Body:
        start, width = self._start_of(layout.first_line), len(layout.names)
        self._report_hash_rows(start)
        with suppress(pa.ArrowInvalid):
            if body := self._load_regular(start, layout.first_line, width, wanted):
                return body
        rows = self._rows(start, layout.first_line)
        return gather(rows, width, wanted, self.source, pad=self.separator != SPACES)

    def _report_hash_rows(self, start: int) -> None:
        """#73 is an id in a file that has many such, or that names one as a parent too."""
        data = self.data
        if data.find(b"#", start) < 0:
            return
        found = list(_HASH_ROW.finditer(data, max(start - 1, 0)))
        if not found or 2 * len(found) > _count_lines(data, start):
            return
        elsewhere = set(_HASH_CELL.findall(data, start))
        if rows := [row for row in found if row[1] not in elsewhere]:
            line = len(_LINE_END.findall(data, 0, rows[0].end())) + 1
            doubt(
                f"{self.source}, line {line}: '{shortened(rows[0][1].decode())}' is read as data, "
                f"but may start a row that was commented out ({counted(len(rows), 'such row')}). "
                "Put a space after the # of a comment, or quotes round a cell that starts with #."
            )

    def _start_of(self, line: int) -> int:
        ends = [0, *(end.end() for end in islice(_LINE_END.finditer(self.data), line - 1))]
        return ends[-1] if len(ends) == line else len(self.data)

    def _load_regular(
        self, start: int, line: int, width: int, wanted: Sequence[int]
    ) -> Body | None:
        """Parse a table that has one whole row on each line, or give up."""
        data = self.data
        quotes = data.count(b'"', start) if b'"' in data else 0
        if quotes % 2 or (quotes and self.separator != SPACES and b' "' in data):
            return None
        if self.separator == SPACES and not quotes:
            data, start = _single_spaced(data[start:]), 0
        elif self.separator == SPACES and re.search(rb"\t|  | [\r\n]|[\r\n] ", data):
            return None
        if data.find(b"#", start) >= 0 and re.search(rb"[\r\n]#[#\s]", data[max(start - 1, 0) :]):
            return None
        # Counting lines takes time, and only quotes or blank lines in a wide table call for it.
        lines = _count_lines(data, start) if quotes or width > 8 else 0
        if start == len(data) or lines * width > 2 * len(data):
            return None
        require_memory(len(data) + 5 * lines * len(wanted), f"Reading {self.source}")
        table = _parse(data, start, self.separator, width, wanted)
        if lines and lines != len(table):
            return None
        return Body(table.columns, np.arange(line, line + len(table), dtype=np.int32))

    def _rows(self, start: int, first_line: int) -> Iterator[Row]:
        stream = io.BytesIO(self.data)
        stream.seek(start)
        file, number = io.TextIOWrapper(stream, "utf-8", newline=""), first_line - 1
        lines = iter(lambda: file.readline(limits.LINE_BYTES + 2), "")
        for line in lines:
            number += 1
            if line.isspace():
                continue
            self._check_size(line, number)
            if commented := _COMMENT.match(line) is not None:
                line = line.lstrip("#` ").replace('"', "")
            cells, more_lines = self._split(line, lines, number)
            if any(cells := list(map(str.strip, cells))):
                yield Row(number, cells, number + more_lines, commented)
            number += more_lines

    def _check_size(self, line: str, number: int) -> None:
        if len(line) < limits.COLUMNS:
            return
        check_line_length(len(line.rstrip("\r\n").encode()), f"{self.source}, line {number}")
        cells = line.split(None if self.separator == SPACES else self.separator, limits.COLUMNS)
        check_width(len(cells), f"{self.source}, line {number}")

    def _split(self, line: str, following: Iterator[str], number: int) -> tuple[list[str], int]:
        """The cells of a row, and how many further lines its quotes took in."""
        if '"' not in line:
            return line.split(None if self.separator == SPACES else self.separator), 0
        if self.separator == SPACES:
            line = _QUOTED_OR_SPACES.sub(lambda match: match[1] or " ", line)
            line = line.lstrip() if line.count('"') % 2 else line.strip()

        def lines() -> Iterator[str]:
            yield line
            yield from following

        # A line whose quotes pair up is whole, and may have text after a closing quote.
        unpaired = line.count('"') % 2 == 1
        reader = csv.reader(
            lines() if unpaired else [line],
            delimiter=self.separator,
            skipinitialspace=True,
            strict=unpaired,
        )
        try:
            return next(reader), reader.line_num - 1
        except csv.Error as error:
            raise _BadQuotes(
                f"{self.source}, line {number}: a quote opens here and is not closed properly. "
                "Close it or remove it."
            ) from error


class _BadQuotes(InputError):
    pass


def split_text(data: bytes, expected: Expected, source: str) -> tuple[DelimitedText, list[Row]]:
    """Find the separator, and give the first rows."""
    declared = re.match(rb'"?sep=([\t -~])"?[ \t,;]*(?=[\r\n])', data, re.IGNORECASE)
    head = data[:_SAMPLE_CHARACTERS]
    separators = [x for x in _SEPARATORS if x in (",", SPACES) or x.encode() in head]
    if expected.header is None:
        separators = [SPACES]
    elif declared and declared[1] != b'"':
        separators, data = [declared[1].decode()], data[declared.end() :]
    best, best_score = (DelimitedText(data, separators[0], source), list[Row]()), -1
    for separator in separators:
        text = DelimitedText(data, separator, source)
        rows = text.sample()
        width, score = usual_width(rows)
        header = recognised_header(rows, expected)
        if header and len(header.cells) > 1 and (width > 1 or _mostly_split(rows, header)):
            return text, rows
        # A lone column may hold names with spaces.
        if width < 2 or (separator == SPACES and header and header.line == rows[0].line):
            score = 0
        if score > best_score:
            best, best_score = (text, rows), score
    if not best[1]:
        next(best[0]._rows(0, 1), None)  # Raises if quotes are why there are no rows.
    return best


def _mostly_split(rows: list[Row], header: Row) -> bool:
    """Whether rows below have the header's cells, though most lack their last ones."""
    return any(len(row.cells) == len(header.cells) for row in rows if row.line > header.line)


def _single_spaced(data: bytes) -> bytes:
    data = data.replace(b"\t", b" ")
    while b"  " in data:
        data = data.replace(b"  ", b" ")
    for end in (b"\n", b"\r"):
        if end in data:
            data = data.replace(b" " + end, end).replace(end + b" ", end)
    return data.strip(b" ")


def _count_lines(data: bytes, start: int) -> int:
    lines = data.count(b"\n", start) + (data[-1:] not in b"\r\n")
    if b"\r" in data:
        lines += data.count(b"\r", start) - data.count(b"\r\n", start)
    return lines


def _parse(data: bytes, start: int, separator: str, width: int, wanted: Sequence[int]) -> pa.Table:
    names = [str(column) for column in range(width)]
    included = [names[column] for column in wanted]
    # Each block makes one piece of every column, so wide tables need large blocks.
    block_size = min(max(2**20, 2**13 * width), limits.LINE_BYTES)
    options = (
        pyarrow.csv.ReadOptions(column_names=names, block_size=block_size),
        pyarrow.csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
        pyarrow.csv.ConvertOptions(
            column_types=dict.fromkeys(included, pa.string()),
            include_columns=included,
            check_utf8=False,
        ),
    )
    sections = _sections(data, start, max(_SECTION_BYTES, 2 * block_size))
    return pa.concat_tables(pyarrow.csv.read_csv(section, *options) for section in sections)


def _sections(data: bytes, start: int, size: int) -> Iterator[pa.BufferReader]:
    """Runs of whole lines. Given a whole file, Arrow would hold most of it parsed at once."""
    while start < len(data):
        line_end = _LINE_END.search(data, start + size)
        end = line_end.end() if line_end else len(data)
        # A copy: Arrow's threads abort the process if they free Python's memory while it exits.
        buffer = pa.allocate_buffer(end - start)
        memoryview(buffer).cast("B")[:] = memoryview(data)[start:end]
        yield pa.BufferReader(buffer)
        start = end
