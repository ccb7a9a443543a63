"""Dates of birth, in whatever form the pedigree gives them."""

import re
from dataclasses import dataclass

import numpy as np

from mqtl.readers.pedigree.linking import Links
from mqtl.readers.tables.cell_text import is_missing, without_point_zero
from mqtl.support import columns
from mqtl.support.messages import warn
from mqtl.support.text import counted, examples

_YEAR = "(1[5-9][0-9]{2}|2[0-9]{3})"
_YEAR_FIRST = re.compile(rf"{_YEAR}([-/.]?)([0-9]{{1,2}})\2([0-9]{{1,2}})([T ].*)?")
_YEAR_LAST = re.compile(rf"([0-9]{{1,2}})[-/.]([0-9]{{1,2}})[-/.]{_YEAR}( .*)?")
_ANY_YEAR = re.compile(rf"(?<![0-9]){_YEAR}(?![0-9])")
_ANY_TIME = (0, 99999999)


@dataclass(frozen=True)
class Births:
    spans: np.ndarray
    """(n + 1, 2) the first and the last possible day, as yyyymmdd. The last row is nobody's."""
    links: Links
    column: int | None

    def impossible(self, parents: np.ndarray) -> np.ndarray:
        """(n, 2) a mask of the parents that cannot have been born before their offspring."""
        late = self.spans[parents, 0] >= self.spans[:-1, 1:]
        return late & (parents != np.arange(len(parents))[:, None])

    def as_typed(self, animal: int) -> str:
        assert self.column is not None
        return self.links.table.cells[self.column][int(self.links.rows[animal])].as_py().strip()


def read_births(links: Links, column: int | None) -> Births:
    spans = np.tile(np.array(_ANY_TIME, np.int32), (len(links.rows) + 1, 1))
    if column is None:
        return Births(spans, links, column)
    spelled, places = columns.distinct(links.table.text(column))
    dates = [without_point_zero(date) for date in spelled.to_pylist()]
    day_first = _is_day_first(dates)
    known = [_span(date, day_first) for date in dates]
    unread = [
        date
        for date, span in zip(dates, known, strict=True)
        if span == _ANY_TIME and not is_missing(date) and date.strip("09-/.")
    ]
    if unread:
        warn(
            f"{links.table.source}: {counted(len(unread), 'date')} of birth not understood, and "
            f"not checked: {examples(unread, len(unread))}. Write them as 2024-03-31 or 2024."
        )
    has_row = np.flatnonzero(links.rows >= 0)
    spans[has_row] = np.array(known, np.int32)[places[links.rows[has_row]]]
    return Births(spans, links, column)


def _is_day_first(dates: list[str]) -> bool | None:
    """None where 01/02/2024 could be either, so that only the year counts."""
    matches = [match for match in map(_YEAR_LAST.fullmatch, dates) if match]
    first, second = (any(int(match[part]) > 12 for match in matches) for part in (1, 2))
    return first if first != second else None


def _span(date: str, day_first: bool | None) -> tuple[int, int]:
    if (match := _YEAR_FIRST.fullmatch(date)) and (match[2] or len(match[3] + match[4]) == 4):
        year, month, day = int(match[1]), int(match[3]), int(match[4])
    elif (match := _YEAR_LAST.fullmatch(date)) and day_first is not None:
        year, month, day = int(match[3]), int(match[1 + day_first]), int(match[2 - day_first])
    elif match := _ANY_YEAR.search(date):
        year, month, day = int(match[1]), 0, 0
    else:
        return _ANY_TIME
    if 1 <= month <= 12 and 1 <= day <= 31:
        return (10_000 * year + 100 * month + day,) * 2
    return 10_000 * year + 101, 10_000 * year + 1231
