"""Gather rows into columns one at a time: the slow way, for tables that are not regular."""

import re
from array import array
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from mqtl.errors import InputError
from mqtl.readers.tables.cell_text import shortened
from mqtl.readers.tables.header_search import Row
from mqtl.support import columns
from mqtl.support.columns import Text
from mqtl.support.memory import require_memory
from mqtl.support.messages import doubt, warn
from mqtl.support.text import counted, examples

_CELLS_PER_BATCH = 2**20
_REMARK = r"^[^,;\t]* [^,;\t]*$|^(?i:end)$"


class Body(NamedTuple):
    """Some columns of a table, and the line of each row."""

    cells: list[Text]
    lines: np.ndarray


def gather(
    rows: Iterable[Row], width: int, wanted: Sequence[int], source: str, *, pad: bool
) -> Body:
    """Collect the wanted columns. With `pad`, a short row is taken to lack its last cells."""
    pieces: list[list[Text]] = [[] for _ in wanted]
    batch: list[list[str]] = []
    lines, short_lines, needed = array("q"), [], max(wanted) + 1
    for row in _without_footer(rows, width, source):
        cells = row.cells
        if any(cells[width:]) or (len(cells) < width and not pad):
            raise InputError(
                f"{source}, line {row.line}: the row of '{shortened(cells[0])}' has "
                f"{counted(len(cells), 'cell')} where the table has {width}. Give every row a "
                "cell for each column, and put quotes round a cell that holds the separator, "
                "such as a number with a decimal comma."
            )
        if len(cells) < width:
            short_lines.append(row.line)
            cells = cells + [""] * (needed - len(cells))
        batch.append([cells[column] for column in wanted])
        lines.append(row.line)
        if len(batch) * len(wanted) >= _CELLS_PER_BATCH:
            require_memory(4 * len(lines) * len(wanted), f"Reading {source}")
            _move(batch, pieces)
    _move(batch, pieces)
    if short_lines:
        doubt(
            f"{source}: {counted(len(short_lines), 'row has', 'rows have')} fewer than {width} "
            f"cells (line {examples(short_lines, len(short_lines))}); the last cells are taken "
            "as empty. Check that the file is whole."
        )
    return Body([columns.joined(piece) for piece in pieces], np.array(lines, np.int64))


def _move(batch: list[list[str]], pieces: list[list[Text]]) -> None:
    for piece, cells in zip(pieces, zip(*batch, strict=True), strict=False):
        piece.append(columns.from_strings(cells))
    batch.clear()


def _without_footer(rows: Iterable[Row], width: int, source: str) -> Iterable[Row]:
    """Drop comments, and closing remarks such as `(288 rows)`."""
    remarks: list[Row] = []
    rows_in_comments: list[int] = []
    for row in rows:
        if row.commented:
            rows_in_comments += [row.line] * (len(row.cells) == width > 1)
            continue
        if len(row.cells) == 1 < width and re.search(_REMARK, row.cells[0][:500]):
            remarks.append(row)
        else:
            yield from remarks
            remarks.clear()
            yield row
    if count := len(rows_in_comments):
        warn(
            f"{source}: skipped {counted(count, 'comment')} as wide as a row "
            f"(line {examples(rows_in_comments, count)}). Put an id that starts with # in quotes."
        )
    if remarks:
        remark = shortened(remarks[0].cells[0])
        warn(f"{source}, line {remarks[0].line}: skipped the text below the table ('{remark}').")
