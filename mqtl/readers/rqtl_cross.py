"""R/qtl's table of a cross, which holds genotypes and their map.

Below the names stand a row of chromosomes and, optionally, one of positions in cM. Both are blank
in the leading columns, which are phenotypes. In the rotated form, rows and columns are swapped.
"""

import re
from dataclasses import dataclass
from itertools import islice

import numpy as np

from mqtl.errors import InputError
from mqtl.readers.formats import InputFile
from mqtl.readers.tables.cell_text import is_number
from mqtl.readers.tables.column_names import ANIMAL
from mqtl.readers.tables.data_frames import Frame
from mqtl.readers.tables.header_search import Layout
from mqtl.readers.tables.loaded_table import Table, load
from mqtl.readers.tables.opening import Outline
from mqtl.support import columns

_JUDGED = 50
DESCRIPTION = "an R/qtl cross"
_CHROMOSOME = re.compile(r"[A-Za-z_]{0,12}[0-9]{1,3}([._]?[A-Za-z0-9]{1,2})?|[XYZWxyzwM]|[Uu]n")


@dataclass(frozen=True)
class Cross:
    first_marker: int
    """The columns before it are phenotypes."""
    map_rows: Table
    """The chromosomes and, if the file has them, the positions."""
    individuals: Table


def is_cross(file: InputFile) -> bool:
    rows = [row.cells for row in file.outline.first_rows() if not row.commented]
    return _is_upright(rows) or _is_upright(
        list(map(list, islice(zip(*rows, strict=False), _JUDGED)))
    )


def _is_upright(rows: list[list[str]]) -> bool:
    if len(rows) < 3 or len(rows[0]) != len(rows[1]):
        return False
    first = _blanks(rows[1])
    markers, chromosomes = rows[0][first:], rows[1][first:]
    return (
        0 < first < len(rows[0])
        and all(rows[0])
        and any(row[0] for row in rows[2:])
        and all(map(_CHROMOSOME.fullmatch, chromosomes[:200]))
        and not ANIMAL.among(markers[:200])
        and not any(map(is_number, markers[:200]))
    )


def _blanks(cells: list[str]) -> int:
    return next((column for column, cell in enumerate(cells) if cell), len(cells))


def read_cross(file: InputFile) -> Cross:
    rows = [row for row in file.outline.first_rows() if not row.commented]
    upright = _is_upright([row.cells for row in rows])
    table = load(file.outline.headed_by(rows[0].line) if upright else _turned(file.outline))
    if len(table) < 2:
        raise InputError(f"{file.name} has no row of individuals below that of the chromosomes.")
    chromosomes, following = table.layout.sample[:2]
    first = _blanks(chromosomes)
    has_positions = _blanks(following) >= first and all(map(is_number, following[first:]))
    is_map = np.arange(len(table)) <= has_positions
    return Cross(first, table.select(is_map), table.select(~is_map))


def _turned(outline: Outline) -> Outline:
    top = next(row for row in outline.first_rows() if not row.commented)
    names = tuple(map(str, range(len(top.cells))))
    if isinstance(outline.grid, Frame):
        rows = [list(outline.names)]
    else:
        outline, rows = Outline(outline.grid, Layout(names, False, top.line, [top.cells])), []
    table = load(outline)
    rows += map(list, zip(*(table.text(x).to_pylist() for x in table.cells), strict=True))
    cells = [columns.from_strings(row[1:]) for row in rows]
    frame = Frame(tuple(row[0] for row in rows), cells, outline.source)
    return Outline(frame, frame.layout())
