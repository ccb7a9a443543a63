"""The paper's section 3.2: the largest set of blocks that the inverse can fill.

A block row holds the animal, its parents, its offspring and its mates. That depends on the
pedigree alone, so every locus shares one pattern, and some stored entries are zero.
"""

from typing import NamedTuple

import numpy as np

from mqtl.kernels.compiler import kernel, step
from mqtl.kernels.tiles import prefetch
from mqtl.population.ancestry import LOOK_AHEAD, Groups, coming
from mqtl.support.threads import in_parallel, spans

ROWS_PER_TASK = 2**13


class Pattern(NamedTuple):
    """The CSR indices of the inverse, and the links that its entries come from."""

    indptr: np.ndarray
    indices: np.ndarray
    parents: np.ndarray
    """(n, 2); a genetic group takes the place of an unknown parent, with a row from n on."""
    meioses: Groups


def make_pattern(parents: np.ndarray, meioses: Groups, k: int, threads: int) -> Pattern:
    size = len(meioses.start) - 1
    # Room for the animal and its parents, and for an offspring and a mate with each meiosis.
    room = 3 * np.arange(size + 1) + 2 * meioses.start.astype(np.int64)
    columns, starts = np.empty(room[-1] + 1, np.int32), room.copy()
    _find_blocks(parents, meioses, room, starts, columns)

    entries = k * k * int(starts[-1])
    index_type = np.int32 if entries < 2**31 else np.int64
    if k == 1:
        return Pattern(starts.astype(index_type), columns[:entries], parents, meioses)
    indptr, indices = np.empty(2 * size + 1, index_type), np.empty(entries, np.int32)
    pattern, indptr[-1] = Pattern(indptr, indices, parents, meioses), entries
    tasks = spans(0, size, ROWS_PER_TASK)
    in_parallel(lambda span, _: _expand(starts, columns, pattern, *span), tasks, threads)
    return pattern


@kernel
def _find_blocks(
    parents: np.ndarray, meioses: Groups, room: np.ndarray, starts: np.ndarray, columns: np.ndarray
) -> None:
    _list_blocks(parents, meioses, starts, columns)
    _close_gaps(room, starts, columns)


@step
def _list_blocks(
    parents: np.ndarray, meioses: Groups, free: np.ndarray, columns: np.ndarray
) -> None:
    """Append each column in turn to the rows that it touches, which leaves every row sorted."""
    for column in range(len(free) - 1):
        _append(free, columns, column, column)
        if column < len(parents):
            _fetch_row(free, columns, parents[min(column + LOOK_AHEAD, len(parents) - 1), 1])
            for side in range(2):
                _append(free, columns, parents[column, side], column)
        for place in range(meioses.start[column], meioses.start[column + 1]):
            later, soon = coming(meioses, place + LOOK_AHEAD), coming(meioses, place)
            prefetch(parents, later >> 1)
            prefetch(free, later >> 1)
            _fetch_row(free, columns, soon >> 1)
            _fetch_row(free, columns, parents[soon >> 1, 1 - (soon & 1)])
            child, side = meioses.items[place] >> 1, meioses.items[place] & 1
            _append(free, columns, child, column)
            _append(free, columns, parents[child, 1 - side], column)


@step
def _fetch_row(free: np.ndarray, columns: np.ndarray, row: int) -> None:
    prefetch(columns, free[row])


@step
def _append(free: np.ndarray, columns: np.ndarray, row: int, column: int) -> None:
    if row >= 0:
        columns[free[row]] = column
        free[row] += 1


@step
def _close_gaps(room: np.ndarray, bounds: np.ndarray, columns: np.ndarray) -> None:
    """Drop unused room and repeated columns. `bounds` turns from the rows' ends to their starts."""
    kept = 0
    for row in range(len(bounds) - 1):
        end, bounds[row], latest = bounds[row], kept, -1
        for place in range(room[row], end):
            column = columns[kept] = columns[place]
            kept += column != latest
            latest = column
    bounds[-1] = kept


@kernel
def _expand(
    starts: np.ndarray, columns: np.ndarray, pattern: Pattern, first: int, last: int
) -> None:
    """Give each 2 × 2 block its four entries."""
    entry = 4 * starts[first]
    for row in range(2 * first, 2 * last):
        pattern.indptr[row] = entry
        for place in range(starts[row >> 1], starts[(row >> 1) + 1]):
            pattern.indices[entry] = 2 * columns[place]
            pattern.indices[entry + 1] = 2 * columns[place] + 1
            entry += 2
