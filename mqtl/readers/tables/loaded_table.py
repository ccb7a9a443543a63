"""The one reader of tables: CSV in any dialect, workbooks, Parquet and data frames.

    table = read_table("records.csv", expect=["milk"])
    ids = table.ids(table.id_column())      # fixed-length UTF-8, for mqtl.population.ids.find_ids
    milk = table.numbers("milk")            # float, NaN where missing
    herd = table.labels("herd")             # str, "" where missing
    raise InputError(f"{table.place(row)}: ...")    # records.csv, line 12: ...

Inputs and warnings go into the caller's `recording()`.
"""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any, Self

import numpy as np
import pyarrow.compute as pc

from mqtl.errors import InputError
from mqtl.population.id_spelling import (
    FLOAT_DIGITS,
    only_digits,
    respelled_if_numbers,
    rounded,
    zeroed,
)
from mqtl.readers.tables.cell_text import NO_VALUE, SPREADSHEET_ERROR, ZERO, shortened
from mqtl.readers.tables.column_names import ANIMAL, MAYBE_ANIMAL, Heading
from mqtl.readers.tables.delimited_text import DelimitedText
from mqtl.readers.tables.numbers import (
    about_thousands,
    decimal_mark,
    parse_numbers,
    thousands_row,
    without_groups,
)
from mqtl.readers.tables.opening import Column, Outline, open_table
from mqtl.support import columns, limits
from mqtl.support.columns import Text
from mqtl.support.csv_output import undefused
from mqtl.support.memory import require_memory
from mqtl.support.messages import doubt, warn
from mqtl.support.text import counted

_BYTES_PER_COLUMN = 3000
_SUMMARY = re.compile(r"(grand )?(totals?|sum|summe|mean|average|count):?", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Table(Outline):
    """The rows of a table. A column is given by its name, in any case, or its index from 0."""

    cells: dict[int, Text]
    """The columns that were loaded, as the file has them."""
    lines: np.ndarray
    """The line of each row in the file, from 1."""

    def __len__(self) -> int:
        return len(self.lines)

    def place(self, row: int) -> str:
        """Where a row is, to start a message: `herd.csv, line 812`."""
        return f"{self.source}, {self.line_word} {self.lines[row]}"

    def text(self, column: Column) -> Text:
        """A column as an Arrow array of strings, without spaces round them."""
        return cleaned(self.cells[self.column(column)])

    def labels(self, column: Column, kept: str = "") -> np.ndarray:
        """A column of classes as str: "" for a missing code, and 12 for 12.0 among numbers.

        `kept` is a pattern for labels that count as classes, though they look like missing codes.
        """
        text = self.text(column)
        self._check_lengths(text)
        names, places = columns.distinct(text)
        for name in np.flatnonzero(columns.matching(names, SPREADSHEET_ERROR))[:1].tolist():
            raise InputError(
                f"{self.place(int(np.argmax(places == name)))}: {names[name].as_py()} is a "
                "spreadsheet's error. Correct the cell, or leave it empty."
            )
        given = ~columns.matching(names, NO_VALUE) | columns.matching(names, kept or "$.")
        spelled = respelled_if_numbers(columns.pick(names, given)).to_pylist()
        labels = np.full(len(names), "", object)
        labels[given] = [unicodedata.normalize("NFC", name) for name in spelled]
        heading = self.names[self.column(column)]
        report_near_labels(labels[given], f"{self.source}: in column '{heading}'")
        return labels.astype(str)[places]

    def numbers(self, column: Column, mark: str | None = None) -> np.ndarray:
        """A column as floats, with NaN for an empty cell, NA and their like.

        `mark` is the decimal mark of a format that prescribes one.
        """
        name, text = self.names[self.column(column)], without_groups(self.text(column))
        numbers = parse_numbers(
            text, mark or self.decimal_mark, lambda r: f"{self.place(r)}, {name}"
        )
        if mark is None and self.separator:
            self._refuse_split_decimals()
            self._check_thousands(text, numbers, name)
        return numbers

    def _refuse_split_decimals(self) -> None:
        """Rows that are a cell too long may start with row names, or hold a decimal comma."""
        rows = self.layout.sample
        if not self.layout.added_row_names or self.separator != ",":
            return
        assert isinstance(self.grid, DelimitedText)
        if decimal_mark(chain(*rows)) or f'\n"{rows[0][0]}",'.encode() in self.grid.data:
            return
        for row, cells in enumerate(rows):
            if split := re.search(r",(-?[0-9]+,[0-9]+)(,|$)", ",".join(cells)):
                raise InputError(
                    f"{self.source}: {len(cells)} cells stand under {len(cells) - 1} names, so "
                    f"row {row + 1} starts with a row name, or '{split[1]}' is a number with a "
                    "decimal comma. Name the first column, or save the file with decimal points."
                )

    def _check_thousands(self, text: Text, numbers: np.ndarray, name: str) -> None:
        """Beside 950, the number 6.100 is not six. Without such a sign, it is still a guess."""
        if (row := thousands_row(text)) is None:
            return
        message = about_thousands(text[row].as_py(), f"{self.place(row)}, {name}")
        plain = np.abs(numbers[columns.matching(text, "[-+]?[1-9][0-9]{1,2}")])
        marked = np.abs(numbers[columns.matching(text, ".*[.,][0-9]{3}")])
        if len(plain) and np.median(plain) > 10 * np.median(marked):
            raise InputError(message)
        if self.decimal_mark is None:
            warn(f"{message} It is read as decimals.")

    def ids(self, column: Column) -> np.ndarray:
        """A column of ids as fixed-length UTF-8. A row without one is refused."""
        return columns.to_fixed(self.id_text(column))

    def id_text(self, column: Column) -> Text:
        """As `ids`, but as an Arrow array."""
        ids = self.id_cells(column)
        lacking = without_id(ids)
        if columns.byte_range(ids)[0] <= ord("#"):
            lacking |= columns.matching(ids, SPREADSHEET_ERROR)
        if lacking.any():
            name = self.names[self.column(column)]
            raise InputError(
                f"{self.place(int(lacking.argmax()))}: column '{name}' holds no id "
                f"({counted(int(lacking.sum()), 'row')} in all). Add it or remove the row."
            )
        return respelled_if_numbers(ids)

    def id_cells(self, column: Column) -> Text:
        """A column of ids as typed, missing codes too. Damaged ids are refused."""
        ids = self.text(column)
        longest = self._check_lengths(ids)
        sure, possible = rounded(ids)
        possible += zeroed(ids) if longest > FLOAT_DIGITS else []
        if rows := sure or possible:
            message = (
                f"{self.place(rows[0])}: the id {ids[rows[0]].as_py()} "
                f"{'has' if sure else 'may have'} been rounded, as a spreadsheet rounds long "
                f"numbers ({counted(len(rows), 'id')} in all). Export the ids again, as text."
            )
            if sure:
                raise InputError(message)
            doubt(message)
        return ids

    def _check_lengths(self, text: Text) -> int:
        """Give the length of the longest cell, if it is within the limit."""
        if (longest := columns.longest(text)) > limits.ID_BYTES:
            row = int(columns.lengths(text).argmax())
            raise InputError(
                f"{self.place(row)}: '{shortened(text[row].as_py())}' is longer than the limit "
                f"of {limits.ID_BYTES} bytes. Check the separator and the quotes."
            )
        return longest

    def emptied(self, pattern: str, where: Iterable[int]) -> Self:
        """The table without the cells, in these columns, that a pattern describes."""
        cells = dict(self.cells)
        for column in where:
            coded = columns.from_numpy(columns.matching(self.text(column), pattern))
            cells[column] = pc.if_else(coded, columns.scalar(""), cells[column])
        return replace(self, cells=cells)

    def select(self, kept: np.ndarray) -> Self:
        """The rows of a mask, or of a list."""
        cells = {column: columns.pick(text, kept) for column, text in self.cells.items()}
        return replace(self, cells=cells, lines=self.lines[kept])


def label_key(label: str) -> str:
    """A label without its case, leading zeros, spare spaces and closing point."""
    return " ".join(unicodedata.normalize("NFKC", label).casefold().split()).rstrip(".").lstrip("0")


def report_near_labels(labels: Iterable[str], place: str) -> None:
    spelling_of: dict[str, str] = {}
    for label in labels:
        if (other := spelling_of.setdefault(label_key(label), label)) != label:
            doubt(
                f"{place}, '{other}' and '{label}' count as different. "
                "If they are the same, spell them alike."
            )
            return


def read_table(source: Any, *, expect: Iterable[str] = (), encoding: str | None = None) -> Table:
    """Read a whole table from a path or a data frame.

    `expect` gives column names that help to find the header below a title. `encoding` names the
    code page of a file that is not Unicode.
    """
    headings = ANIMAL | MAYBE_ANIMAL | Heading.exactly(expect)
    return load(open_table(source, headings, encoding=encoding))


def load(outline: Outline, wanted: Sequence[int] | None = None, also: Sequence[int] = ()) -> Table:
    """Load some columns, or all. Give the column of ids first.

    The columns of `also` are loaded too, but a row that has nothing else counts as empty.
    """
    main = list(dict.fromkeys(range(len(outline.names)) if wanted is None else wanted))
    wanted = list(dict.fromkeys([*main, *also]))
    require_width(len(wanted), outline.source)
    body = outline.grid.load(outline.layout, wanted)
    text_bytes = body.cells[0].nbytes - 4 * len(body.lines)  # Less the offsets.
    if len(body.lines) > limits.ANIMALS or text_bytes > limits.COLUMN_BYTES:
        raise InputError(
            f"{outline.source} passes the limit of {limits.ANIMALS:,} rows or of "
            f"{limits.COLUMN_BYTES:,} bytes in a column. Split the file, or shorten the ids."
        )
    cells = dict(zip(wanted, body.cells, strict=True))
    table = Table(outline.grid, outline.layout, cells, body.lines)
    table = _without_summary(_only_data(table, main))
    if not len(table):
        raise InputError(f"{outline.source} has a header but no rows. Check the export.")
    return table


def require_width(columns: int, source: str) -> None:
    """Each column costs memory of its own, however few rows it has."""
    work = f"Reading {columns:,} columns of {source}"
    require_memory(_BYTES_PER_COLUMN * columns, work, "Give genotypes as PLINK .bed or as VCF.")


def cleaned(text: Text) -> Text:
    """Cells without the spaces round them, or what guards them against a spreadsheet."""
    low, high = columns.byte_range(text)
    if low > ord("'") and high < 128:
        return text
    text = pc.utf8_trim_whitespace(text)
    if pc.any(pc.starts_with(text, '="')).as_py():  # Exports write ="007" to keep the zeros.
        text = pc.replace_substring_regex(text, r'^="([^"]*)"$', r"\1")
    return undefused(text)


def without_id(ids: Text, *, zeros: bool = False) -> np.ndarray:
    """A mask of the cells that hold a code for a missing value, or with `zeros` also 0."""
    if only_digits(ids):
        suspects = columns.byte_at(ids, 0) <= ord("0")
    else:  # No code ends in another digit, and most ids do.
        last = columns.byte_at(ids, -1)
        suspects = (last <= ord("0")) | (last > ord("9"))
    return columns.matching_among(ids, suspects, f"{NO_VALUE}|{ZERO}" if zeros else NO_VALUE)


def _only_data(table: Table, main: list[int]) -> Table:
    """Drop empty rows, and the headers of files that were joined end to end."""
    first = next(iter(table.cells.values()))
    if only_digits(first) and columns.lengths(first).all():
        return table
    empty = np.ones(len(table), bool)
    header = np.full(len(table), table.layout.has_header and len(main) > 1)
    for column in main:
        if empty.any() or header.any():
            text = table.text(column)
            empty &= columns.lengths(text) == 0
            header &= columns.equal(text, table.names[column])
    if (header & ~empty).any():
        warn(f"{table.place(int((header & ~empty).argmax()))}: skipped a repeat of the header.")
    return table.select(~(empty | header)) if empty.any() or header.any() else table


def _without_summary(table: Table) -> Table:
    if len(table) < 2:
        return table
    first, leftmost = (
        table.cells[x][len(table) - 1].as_py().strip()
        for x in (next(iter(table.cells)), min(table.cells))
    )
    if not _SUMMARY.fullmatch(label := first or leftmost):
        return table
    doubt(f"{table.place(-1)}: skipped the last row, '{label}', as a summary of the others.")
    return table.select(np.arange(len(table)) < len(table) - 1)
