"""A table whose header is known, and whose columns are yet to be loaded."""

import re
from collections.abc import Container
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, islice
from typing import Any, TypeAlias

from mqtl.errors import InputError
from mqtl.readers.tables.cell_text import shortened
from mqtl.readers.tables.column_names import (
    ANIMAL,
    CREATURE,
    MAYBE_ANIMAL,
    UNNAMED,
    Heading,
    simplified,
    suggestion,
)
from mqtl.readers.tables.data_frames import PARQUET, Frame, from_frame, from_parquet
from mqtl.readers.tables.delimited_text import SPACES, DelimitedText, split_text
from mqtl.readers.tables.file_bytes import is_path, read_bytes, to_utf8
from mqtl.readers.tables.header_search import Expected, Layout, Row, find_layout, headed_layout
from mqtl.readers.tables.numbers import decimal_mark
from mqtl.readers.tables.workbook import OLD_EXCEL, ZIP, Sheet, read_sheet, zipped_table
from mqtl.support.messages import inform, warn

Column: TypeAlias = str | int
"""A column's name, or its index from 0."""


@dataclass(frozen=True, eq=False)
class Outline:
    grid: DelimitedText | Sheet | Frame
    layout: Layout

    @property
    def source(self) -> str:
        """The name of the file, for messages."""
        return self.grid.source

    @property
    def names(self) -> tuple[str, ...]:
        """The header or, where there is none, the columns' numbers from 1."""
        return self.layout.names

    @property
    def separator(self) -> str | None:
        return self.grid.separator if isinstance(self.grid, DelimitedText) else None

    def announced(self) -> "Outline":
        """Say what was skipped or assumed to find this layout."""
        for remark in self.layout.remarks:
            remark()
        return self

    def first_rows(self) -> list[Row]:
        """The first rows that hold anything, whatever the layout made of them."""
        if isinstance(self.grid, Frame):
            rows = enumerate([list(self.names), *self.layout.sample])
            return [Row(line, cells, line) for line, cells in rows]
        return list(self.layout.rows) or self.grid.sample()

    def without_header(self, *, afresh: bool = False) -> "Outline":
        """The same cells, for a format that never has a header. Tabs and spaces may be mixed."""
        if isinstance(self.grid, Frame):
            return self
        bare = Expected(UNNAMED, None)
        if self.separator == "\t":
            return self.split_at(SPACES, bare)
        if self.layout.has_header or afresh:
            return Outline(
                self.grid,
                find_layout(self.grid.sample() if afresh else self.first_rows(), bare, self.source),
            )
        return self

    def headed_by(self, line: int, separator: str | None = None) -> "Outline":
        """The same cells, for a format that knows the line of its header."""
        grid = self.grid
        if isinstance(grid, Frame):
            return self
        if separator and isinstance(grid, DelimitedText):
            grid = replace(grid, separator=separator)
        rows = grid.sample(line) if isinstance(grid, DelimitedText) else grid.sample()
        return Outline(grid, headed_layout([row for row in rows if row.line >= line], self.source))

    def split_at(self, separator: str, expected: Expected) -> "Outline":
        """The same text, with another separator than the one that was found."""
        assert isinstance(self.grid, DelimitedText)
        text = replace(self.grid, separator=separator)
        return Outline(text, find_layout(text.sample(), expected, self.source))

    @property
    def line_word(self) -> str:
        return "line" if self.separator else "row"

    @cached_property
    def decimal_mark(self) -> str | None:
        """The decimal mark that the first rows show, or that goes with the separator."""
        shown = decimal_mark(islice(chain.from_iterable(self.layout.sample), 20_000))
        return shown or {",": ".", ";": ","}.get(self.separator or ",")

    def sample(self, column: int) -> list[str]:
        """The first cells of a column."""
        return [row[column] for row in self.layout.sample]

    def column(self, column: Column) -> int:
        """The index of a column that is named exactly, or else apart from case and punctuation."""
        if not isinstance(column, str):
            return column
        found = [index for index, name in enumerate(self.names) if name == column]
        found = found or [
            i for i, x in enumerate(self.names) if simplified(x) == simplified(column)
        ]
        if not found:
            raise InputError(
                f"{self.source} has no column '{column}'. {suggestion(column, self.names)}"
            )
        return self.only(found, f"'{column}'")

    def chosen(self, column: str | int) -> int:
        """The index of a column that a user gave by name, or by its number from 1."""
        given = str(column)
        if (
            given not in self.names
            and re.fullmatch("[0-9]{1,9}", given)
            and 0 < int(given) <= len(self.names)
        ):
            return int(given) - 1
        return self.column(given)

    def find(self, heading: Heading, what: str) -> int | None:
        """The index of the one column with such a name, if there is one."""
        found = heading.among(self.names) if self.layout.has_header else []
        return self.only(found, what) if found else None

    def require(self, heading: Heading, what: str) -> int:
        """As `find`, where `what` is the column's plain name and it must be there."""
        found = self.find(heading, what)
        return self.column(what) if found is None else found

    def id_column(self, remedy: str = "", taken: Container[int] = ()) -> int:
        """The index of the column that names the animals: by its name, or else the first.

        `remedy` ends a warning. The columns of `taken` have another use, and are no rivals.
        """
        names = self.names if self.layout.has_header else ()
        likely = [x for x in (ANIMAL | CREATURE).among(names) if x not in taken]
        for heading in (Heading("id|iid"), ANIMAL, MAYBE_ANIMAL):
            if found := [x for x in likely if heading.fits(names[x])] or heading.among(names):
                rivals = [x for x in [*likely, *found] if x != found[0] and x not in taken]
                if rivals or names[found[0]].lower() != "id":
                    rival = f", not '{names[rivals[0]]}'.{remedy}" if rivals else "."
                    say = warn if rivals else inform
                    say(f"{self.source}: took the ids from column '{names[found[0]]}'{rival}")
                return found[0]
        first = int(self._starts_with_row_numbers())
        warn(
            f"{self.source}: no column is named id, so column {first + 1} is taken for the ids "
            f"('{shortened(self.sample(first)[0]) if self.layout.sample else ''}', ...).{remedy}"
        )
        return first

    def _starts_with_row_numbers(self) -> bool:
        """Whether R or pandas numbered the rows, and the ids come next."""
        if len(self.names) < 3 or not UNNAMED.fits(self.names[0]):
            return False
        counting, following = self.sample(0), self.sample(1)
        counts = ([str(row + start) for row in range(len(counting))] for start in (0, 1))
        distinct = len(set(following)) == len(following) > 10
        return counting in counts and distinct and not any("/" in x or "." in x for x in following)

    def only(self, found: list[int], what: str) -> int:
        if len(found) > 1:
            first, second = (f"{index + 1} ('{self.names[index]}')" for index in found[:2])
            raise InputError(
                f"{self.source}: columns {first} and {second} may both be {what}. Rename one."
            )
        return found[0]


def open_table(
    source: Any, headings: Heading, *, header: bool | None = True, encoding: str | None = None
) -> Outline:
    """Find the form of a table by its contents. See `Expected` for `headings` and `header`."""
    return outline_of(source, Expected(headings, header), encoding).announced()


def outline_of(source: Any, expected: Expected, encoding: str | None) -> Outline:
    """As `open_table`, but the layout's remarks are yet to be made."""
    if not is_path(source):
        frame = from_frame(source)
        return Outline(frame, frame.layout())
    name, data = str(source), read_bytes(source)
    if data.startswith(PARQUET) and b"\0" in data:
        frame = from_parquet(data, name)
        return Outline(frame, frame.layout())
    unzipped = zipped_table(data, name) if data.startswith(ZIP) else data
    if unzipped is None or data.startswith(OLD_EXCEL):
        sheet = read_sheet(data, expected, name)
        return Outline(sheet, find_layout(sheet.sample(), expected, name))
    text, rows = split_text(to_utf8(unzipped, name, encoding), expected, name)
    return Outline(text, find_layout(rows, expected, name))
