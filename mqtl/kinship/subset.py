"""The paper's section 3.1: flag the cells of G that the parents' relationships need.

Cells are flagged from the last row up, in row-linked lists. A request joins its row's list with no
search; when the row's turn comes, duplicates are dropped and each request is replaced by the place
of its answer. Computing is then a plain gather, and one plan serves every locus.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mqtl.errors import InputError
from mqtl.kernels.compiler import kernel, step
from mqtl.kernels.tiles import Tile, Tiles, as_array, filled, load, load_block, new_tiles, store
from mqtl.kinship.mendelian import Animals, fill_variances
from mqtl.population.families import Families
from mqtl.support.memory import require_memory
from mqtl.support.progress import progress
from mqtl.support.threads import spans

_MOST_BLOCKS = 2**30
_LONGEST_STRIDE = 2**21
_TRY_SWEEP = "Use --method sweep, whose memory is linear in the number of animals."


class Lists(NamedTuple):
    """The linked lists. Requests 0 to matings - 1 are the matings'; each cell adds two more.

    An answer is twice the place of a block, plus 1 if it is to be transposed. Place 0 holds zeros,
    places 1 to n the animals' own blocks, and the cells follow.
    """

    head: np.ndarray
    """(n,) the latest request for a cell in each row, or -1."""
    link: np.ndarray
    """(requests,) the one before it."""
    request: np.ndarray
    """(requests,) twice the column wanted, plus 1 if transposed; later, the answer."""
    column: np.ndarray
    """(cells,)"""
    row_end: np.ndarray
    """(n + 1,) row i holds the cells from row_end[i + 1] up to row_end[i]."""
    latest_cell: np.ndarray
    """(n,) of each column, to find duplicates."""


@dataclass(frozen=True)
class Subset:
    """The flagged cells."""

    answers: np.ndarray
    column: np.ndarray
    row_end: np.ndarray

    def compute(self, animals: Animals, threads: int) -> np.ndarray:
        """Settle every animal, and return all the blocks. Rows depend on rows: one thread works."""
        n, k, _ = as_array(animals.own).shape
        count = 1 + n + len(self.column)
        require_memory(8 * k * k * count, "The subset of G", _TRY_SWEEP)
        blocks = new_tiles(count, k, k)
        matings = len(self.answers) - 2 * len(self.column)
        for first, last in spans(0, n, max(1, n * _LONGEST_STRIDE // count)):
            _compute_rows(animals, self.answers, matings, self.row_end, blocks, first, last)
            progress("Computing the subset", last, n)
        return as_array(blocks)


def flag_subset(families: Families, allowance: Callable[[float], float]) -> Subset | None:
    """Flag the required cells; give up once they pass `allowance(share of the rows done)`."""
    parents, matings = families.parents, families.matings.parents
    n, cells, row = len(parents), 0, len(parents)
    requests = np.empty(len(matings), np.int32)
    lists = Lists(
        head=np.full(n, -1, np.int32),
        link=requests,
        request=requests.copy(),
        column=requests[:0],
        row_end=np.zeros(n + 1, np.int32),
        latest_cell=np.full(n, -1, np.int32),
    )
    _request_matings(matings, lists)
    while row > 0:
        allowed = allowance(1 - row / n)
        if cells >= allowed:
            progress("Flagging the subset", n, n)
            return None
        limit = int(min(allowed + 1, cells + _LONGEST_STRIDE))
        # The row that passes the limit is finished, and may hold a cell for each earlier animal.
        lists = _with_room(lists, len(matings), cells, limit + row)
        row = _flag_rows(parents, len(matings), lists, row, limit)
        cells = int(lists.row_end[row])
        progress("Flagging the subset", n - row, n)
    return Subset(lists.request[: len(matings) + 2 * cells], lists.column[:cells], lists.row_end)


def _with_room(lists: Lists, matings: int, cells: int, needed: int) -> Lists:
    if needed <= len(lists.column):
        return lists
    most = _MOST_BLOCKS - len(lists.head) - 1
    if needed > most:
        raise InputError(f"The subset of G has more than {cells:,} cells. {_TRY_SWEEP}")
    room = min(max(needed, 2 * len(lists.column)), most)
    require_memory(20 * room, f"The subset of G, at {cells:,} cells and growing,", _TRY_SWEEP)

    def grown(array: np.ndarray, used: int, size: int) -> np.ndarray:
        larger = np.empty(size, np.int32)
        larger[:used] = array[:used]
        return larger

    return lists._replace(
        link=grown(lists.link, matings + 2 * cells, matings + 2 * room),
        request=grown(lists.request, matings + 2 * cells, matings + 2 * room),
        column=grown(lists.column, cells, room),
    )


@step
def _request(lists: Lists, number: int, i: int, j: int) -> None:
    """Ask for C_ij. An unknown parent's block and an animal's own are answered at once."""
    if i < 0:
        lists.request[number] = 0
    elif i == j:
        lists.request[number] = 2 * (1 + i)
    else:
        row = max(i, j)
        lists.request[number] = 2 * min(i, j) + (i < j)
        lists.link[number], lists.head[row] = lists.head[row], number


@kernel
def _request_matings(matings: np.ndarray, lists: Lists) -> None:
    for mating in range(len(matings)):
        _request(lists, mating, matings[mating, 0], matings[mating, 1])


@kernel
def _flag_rows(parents: np.ndarray, matings: int, lists: Lists, row: int, limit: int) -> int:
    """Flag the rows before `row` until there are `limit` cells; return the last row done."""
    cells = lists.row_end[row]
    while row > 0 and cells < limit:
        row -= 1
        number = lists.head[row]
        while number >= 0:
            column, transposed = lists.request[number] >> 1, lists.request[number] & 1
            if lists.latest_cell[column] < lists.row_end[row + 1]:
                lists.latest_cell[column], lists.column[cells] = cells, column
                for side in range(2):
                    _request(lists, matings + 2 * cells + side, parents[row, side], column)
                cells += 1
            lists.request[number] = 2 * (1 + len(parents) + lists.latest_cell[column]) + transposed
            number = lists.link[number]
        lists.row_end[row] = cells
    return row


@step
def _fetch(blocks: Tiles, answer: int) -> Tile:
    found = load(blocks, answer >> 1)
    return found.T if answer & 1 else found


@kernel
def _compute_rows(
    animals: Animals,
    answers: np.ndarray,
    matings: int,
    row_end: np.ndarray,
    blocks: Tiles,
    first: int,
    last: int,
) -> None:
    """Equation (5): C_ij = Q_s C_sj + Q_d C_dj."""
    first_cell = 1 + len(animals.parents)
    for row in range(first, last):
        mating = animals.mating[row]
        fill_variances(
            animals, row, _fetch(blocks, answers[mating]) if mating >= 0 else filled(blocks, 0)
        )
        store(blocks, 1 + row, load(animals.own, row))
        q_s, q_d = load_block(animals.descent, row, 0), load_block(animals.descent, row, 1)
        for cell in range(row_end[row + 1], row_end[row]):
            c_sj = _fetch(blocks, answers[matings + 2 * cell])
            c_dj = _fetch(blocks, answers[matings + 2 * cell + 1])
            store(blocks, first_cell + cell, q_s @ c_sj + q_d @ c_dj)
