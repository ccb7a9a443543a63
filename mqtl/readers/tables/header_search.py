"""Where a table starts, and whether it has a header: judged from its first rows."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, TypeAlias

from mqtl.errors import InputError
from mqtl.readers.tables.cell_text import is_datum, is_missing, shortened
from mqtl.readers.tables.column_names import Heading
from mqtl.support.messages import doubt, inform, warn
from mqtl.support.text import counted

_ROWS_ABOVE_HEADER = 100
_CELLS_JUDGED = 50
_UNIT = re.compile(r"|\(.*\)|\[.*\]|[-%]|units?|[ckm]?[gm]|cM|bp|[kM]b|lbs?|l|d|days?")
_PROSE = re.compile(r".*:|and|are|by|for|from|in|is|of|the|with|file|list|data", re.IGNORECASE)

Remark: TypeAlias = Callable[[], None]
"""A message that waits until the layout is used: a format may know a better one."""


class Row(NamedTuple):
    line: int
    cells: list[str]
    last_line: int
    """Later than `line` where a quoted cell holds a line break."""
    commented: bool = False

    @property
    def filled(self) -> int:
        return len(self.cells) - self.cells.count("")


@dataclass(frozen=True)
class Expected:
    """What a reader knows of its table beforehand."""

    headings: Heading
    header: bool | None = True
    """Whether to assume a header where nothing shows. None: the format never has one."""
    least_names: int = 1
    """How many known names make a comment the header."""


@dataclass(frozen=True)
class Layout:
    names: tuple[str, ...]
    """Without a header, the columns' numbers from 1."""
    has_header: bool
    first_line: int
    sample: list[list[str]]
    """The first rows of data, padded to the number of names."""
    remarks: tuple[Remark, ...] = ()
    added_row_names: bool = False
    """Whether the header was one name short, and the first column got an empty one."""
    rows: Sequence[Row] = ()
    """The first rows of the file, header and titles too."""


def usual_width(rows: list[Row]) -> tuple[int, int]:
    """The commonest number of cells, and how many rows have it. A tie goes to the later rows."""
    widths = Counter(len(row.cells) for row in reversed(rows) if not row.commented)
    return widths.most_common(1)[0] if widths else (0, 0)


def known_names(row: Row, headings: Heading) -> int:
    judged = row.cells[:_CELLS_JUDGED] + row.cells[_CELLS_JUDGED:][-_CELLS_JUDGED:]
    return len(headings.among([cell for cell in set(judged) if not is_datum(cell)]))


def recognised_header(rows: list[Row], expected: Expected) -> Row | None:
    """The row with the most known column names, if it is not plainly a row of data."""
    width, headings = usual_width(rows)[0], expected.headings
    best, best_score = None, (0, False, 0)
    for row in rows[:_ROWS_ABOVE_HEADER]:
        too_short = len(row.cells) < max(width - 1, min(width, 2))
        if too_short or (row.commented and len(row.cells) != width):
            continue
        known = known_names(row, headings)
        if row.commented and (known < expected.least_names or _is_prose(row)):
            continue
        if known and not headings.fits(row.cells[0]) and _names_recur(row, rows, headings):
            break
        score = known, not row.commented, min(row.filled, width)
        among_data = not headings.fits(row.cells[0]) and any(map(is_datum, row.cells[:5]))
        enough = known > 1 or (known == 1 and row.filled >= min(width, 2) and not among_data)
        # A row of data may name a sire, a dam and a calf in just those words.
        if enough and (row.cells[0].lower() == "id" or not _holds_codes(row, known > 1)):
            best, best_score = (row, score) if score > best_score else (best, best_score)
        elif row.filled >= max(width, 3) and not row.commented and _holds_codes(row):
            break  # The data have begun.
    return best


def _is_prose(row: Row) -> bool:
    return any(map(_PROSE.fullmatch, row.cells[:_CELLS_JUDGED]))


def _names_recur(row: Row, rows: list[Row], headings: Heading) -> bool:
    """Whether the known names start rows of their own, as the parents P1 and P2 do."""
    starts = {other.cells[0] for other in rows if other.line > row.line}
    known = [cell for cell in row.cells[:_CELLS_JUDGED] if headings.fits(cell)]
    # An animal may also be called sire, but below a header that says so.
    return all(cell in starts and (len(cell) < 3 or not cell.isalpha()) for cell in known)


def find_layout(rows: list[Row], expected: Expected, source: str) -> Layout:
    """`rows` are the first rows that hold anything."""
    if not any(not row.commented for row in rows):
        raise InputError(f"{source} is empty. Check the export that made it.")
    header = None if expected.header is None else recognised_header(rows, expected)
    top = header or _first_full_row(rows, titles=expected.header is not None)
    below = [row for row in rows if row.line > top.line and not row.commented]
    if not header and expected.header is not None and _is_header(top, below, expected.header):
        header = top
    remarks = _about_skipped([row for row in rows if row.line < top.line], top, source)
    if not header:
        names = [str(number + 1) for number in range(max(len(top.cells), usual_width(rows)[0]))]
        sample = _padded([top, *below], len(names))
        return Layout(tuple(names), False, top.line, sample, tuple(remarks), rows=rows)
    if below and _holds_units(below[0]):
        top = below.pop(0)
        remarks.append(partial(warn, f"{source}, line {top.line}: skipped a row of units."))
    names = _names(header, below)
    if shifted := names[: len(header.cells)] != header.cells:
        short = "the header is one name short, so the first column is taken as row names"
        remarks.append(partial(warn, f"{source}: {short}."))
    sample = _padded(below, len(names))
    return Layout(tuple(names), True, top.last_line + 1, sample, tuple(remarks), shifted, rows)


def headed_layout(rows: list[Row], source: str) -> Layout:
    """The layout of a table whose first row is its header, whatever that looks like."""
    if not rows:
        raise InputError(f"{source} is empty. Check the export that made it.")
    below = [row for row in rows[1:] if not row.commented]
    names = _names(rows[0], below)
    return Layout(tuple(names), True, rows[0].last_line + 1, _padded(below, len(names)))


def _holds_codes(row: Row, sexes: bool = False) -> bool:
    codes = ("0", "-9", "1", "2") if sexes else ("0", "-9")
    return any(cell in codes or (cell and is_missing(cell)) for cell in row.cells[:_CELLS_JUDGED])


def _holds_units(row: Row) -> bool:
    """An animal may be named g or d, but its row then starts with that name."""
    return not row.cells[0].isalpha() and all(map(_UNIT.fullmatch, row.cells))


def _first_full_row(rows: list[Row], titles: bool) -> Row:
    rows = [row for row in rows if not row.commented]
    width, _ = usual_width(rows)
    for row, following in zip(rows, [*rows[1:], rows[-1]], strict=True):
        lone_phrase = row.filled == 1 and " " in row.cells[0]
        is_title = lone_phrase and following.line > row.last_line + 1
        if not titles or (len(row.cells) >= max(width - 1, min(width, 2)) and not is_title):
            return row
    return rows[0]


def _is_header(row: Row, below: list[Row], assumed: bool) -> bool:
    """Names stand above numbers or calls, whereas data resemble the data below."""
    numbered = row.cells[1:] if row.cells[0] == "" else row.cells
    if not assumed and len(numbered) > 2 and numbered == list(map(str, range(len(numbered)))):
        return True  # As pandas names the columns of a pedigree that had none.
    if _holds_codes(row):
        return False
    shift = int(len(row.cells) == usual_width(below)[0] - 1)
    differs = resembles = False
    for column, cell in enumerate(row.cells[:_CELLS_JUDGED], shift):
        values = {other.cells[column] for other in below if column < len(other.cells)}
        values = {value for value in values if not is_missing(value)}
        if cell and values:
            data_below = all(map(is_datum, values))
            differs |= data_below and not is_datum(cell)
            resembles |= cell in values or (data_below and is_datum(cell))
    return not resembles and not _holds_letter_pairs(row, below) and (differs or assumed)


def _holds_letter_pairs(row: Row, below: list[Row]) -> bool:
    """Whether all cells but the first are like AG, here as in the next row."""
    cells = [cell for each in (row, *below[:1]) for cell in each.cells[1:_CELLS_JUDGED]]
    return bool(cells) and all(re.fullmatch("[ACGT]{2}|[AB]{2}|--", cell) for cell in cells)


def _names(header: Row, below: list[Row]) -> list[str]:
    names = list(header.cells)
    width, _ = usual_width(below)
    if width != len(names) + 1:
        return names
    first_cells = [row.cells[0] for row in below]
    if not any(any(row.cells[len(names) :]) for row in below):
        return [*names, ""]
    return ["", *names] if len(set(first_cells)) == len(first_cells) else names


def _about_skipped(skipped: list[Row], top: Row, source: str) -> list[Remark]:
    skipped = [row for row in skipped if not row.commented]
    if not skipped:
        return []
    data = [row for row in skipped if row.filled >= max(top.filled, 3) and _holds_codes(row)]
    example = shortened(" ".join((data or skipped)[0].cells[:_CELLS_JUDGED]).strip())
    message = (
        f"{source}: skipped {counted(len(skipped), 'line')} above the table, which starts on "
        f"line {top.line} ('{example}')."
    )
    return [partial(doubt if data else inform, message)]


def _padded(rows: list[Row], width: int) -> list[list[str]]:
    kept = rows[: max(2_000_000 // width, 2)]
    return [row.cells[:width] + [""] * (width - len(row.cells)) for row in kept]
