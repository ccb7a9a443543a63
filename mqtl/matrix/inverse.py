"""The paper's section 2.4: add the cross-product of Δ_i = t_i⁻¹ [−Q_i I] for every animal.

Each block row gathers from its own animal and then from its offspring, oldest first. Rows are thus
independent, and an entry and its mirror image add the same terms in the same order: the inverse is
exactly symmetric, on any number of threads.
"""

from math import sqrt
from typing import NamedTuple

import numpy as np

from mqtl.kernels.compiler import kernel, step
from mqtl.kernels.tiles import Tile, Tiles, as_tiles, block, filled, load, load_block, prefetch
from mqtl.matrix.pattern import ROWS_PER_TASK, Pattern
from mqtl.population.ancestry import coming
from mqtl.support.threads import in_parallel, spans


class Csr(NamedTuple):
    """A square sparse matrix. Importing scipy's would take longer than most builds."""

    data: np.ndarray
    indices: np.ndarray
    indptr: np.ndarray


def assemble(pattern: Pattern, descent: np.ndarray, mendelian: np.ndarray, threads: int) -> Csr:
    """`mendelian` is after the floor."""
    data = np.empty(len(pattern.indices))
    q, d = as_tiles(descent), as_tiles(mendelian)
    tasks = spans(0, len(pattern.meioses.start) - 1, ROWS_PER_TASK)
    in_parallel(lambda span, _: _fill_rows(pattern, q, d, data, *span), tasks, threads)
    return Csr(data, pattern.indices, pattern.indptr)


@step
def inverse_root(d: Tile) -> Tile:
    """t⁻¹ of equation (16), where d = t t′."""
    p, k, q = d[0, 0], d[1, 0], d[1, 1]
    c = sqrt(q - k * k / p)
    return block(d, 1 / sqrt(p), 0.0, -k / (p * c), 1 / c)


@step
def _parent_part(pattern: Pattern, descent: Tiles, root: Tile, animal: int, side: int) -> Tile:
    """A parent's columns of Δ_i. After selfing, the one parent has both halves of Q."""
    q = load_block(descent, animal, side)
    if pattern.parents[animal, 0] == pattern.parents[animal, 1]:
        q += load_block(descent, animal, 1 - side)
    return root @ q * -1.0


@step
def _counts(pattern: Pattern, animal: int, side: int) -> bool:
    """Whether this parent is known, and was not already met on the other side."""
    parent = pattern.parents[animal, side]
    return parent >= 0 and not (side == 1 and parent == pattern.parents[animal, 0])


@step
def _add_block(pattern: Pattern, data: np.ndarray, row: int, column: int, values: Tile) -> None:
    k = values.shape[0]
    start = pattern.indptr[k * row]
    width = pattern.indptr[k * row + 1] - start
    blocks = width // k
    while blocks > 1:
        half = blocks >> 1
        start += k * half * (pattern.indices[start + k * half] <= k * column)
        blocks -= half
    for r in range(k):
        for c in range(k):
            data[start + r * width + c] += values[r, c]


@kernel
def _fill_rows(
    pattern: Pattern, descent: Tiles, mendelian: Tiles, data: np.ndarray, first: int, last: int
) -> None:
    parents, meioses = pattern.parents, pattern.meioses
    k = filled(mendelian, 0.0).shape[0]
    for entry in range(pattern.indptr[k * first], pattern.indptr[k * last]):
        data[entry] = 0.0
    for row in range(first, last):
        diagonal = filled(mendelian, 0.0)
        if row < len(parents):
            root = inverse_root(load(mendelian, row))
            diagonal = root.T @ root
            for side in range(2):
                if _counts(pattern, row, side):
                    part = _parent_part(pattern, descent, root, row, side)
                    _add_block(pattern, data, row, parents[row, side], root.T @ part)
        for place in range(meioses.start[row], meioses.start[row + 1]):
            soon = coming(meioses, place) >> 1
            prefetch(descent, soon)
            prefetch(mendelian, soon)
            prefetch(parents, soon)
            child, side = meioses.items[place] >> 1, meioses.items[place] & 1
            if not _counts(pattern, child, side):
                continue
            root = inverse_root(load(mendelian, child))
            part = _parent_part(pattern, descent, root, child, side)
            diagonal += part.T @ part
            _add_block(pattern, data, row, child, part.T @ root)
            mate = parents[child, 1 - side]
            if mate >= 0 and mate != row:
                mates_part = _parent_part(pattern, descent, root, child, 1 - side)
                _add_block(pattern, data, row, mate, part.T @ mates_part)
        _add_block(pattern, data, row, row, diagonal)
