"""x′ Z K Z′ x = ‖S′ L′ Z′ x‖² for many vectors: one pass up the pedigree, and no inverse."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from mqtl.kernels.compiler import kernel, step
from mqtl.models.terms.random_effect import RandomEffect
from mqtl.support.threads import in_parallel

LANES = 32
"""The vectors that take the pass side by side."""
_LEVELS_FOR_THREADS = 2000


class Rows(NamedTuple):
    start: np.ndarray
    columns: np.ndarray
    values: np.ndarray


def quadratic_forms(effect: RandomEffect, vectors: np.ndarray, threads: int) -> np.ndarray:
    """`vectors` is (blocks, records, LANES) float32. The forms come as one row."""
    threads = threads if len(effect) > _LEVELS_FOR_THREADS else 1
    records, descent = _rows(effect.records), _rows(effect.descent)
    root = np.column_stack([effect.root.diagonal(), np.append(effect.root.diagonal(-1), 0)])
    root = root.astype(np.float32)
    forms = np.zeros((len(vectors), LANES))
    sums = np.empty((threads, len(effect) + 1, LANES), np.float32)

    def pass_up(block: int, worker: int) -> None:
        sums[worker] = 0
        _pass_up(records, descent, root, vectors[block], sums[worker], forms[block])

    in_parallel(pass_up, range(len(vectors)), threads)
    return forms.ravel()


def _rows(matrix: csr_array) -> Rows:
    columns = matrix.indices.astype(np.uint32)
    return Rows(matrix.indptr.astype(np.int64), columns, matrix.data.astype(np.float32))


@step
def _spread(rows: Rows, row: int, source: np.ndarray, sums: np.ndarray) -> None:
    for entry in range(rows.start[row], rows.start[row + 1]):
        target, share = sums[rows.columns[entry]], rows.values[entry]
        for lane in range(len(source)):
            target[lane] += share * source[lane]


@kernel
def _pass_up(
    records: Rows,
    descent: Rows,
    root: np.ndarray,
    vectors: np.ndarray,
    sums: np.ndarray,
    forms: np.ndarray,
) -> None:
    """`root` has each level's column of S: its diagonal, and the entry below."""
    for record in range(len(vectors)):
        _spread(records, record, vectors[record], sums)
    for level in range(len(root) - 1, -1, -1):
        own, later = sums[level], sums[level + 1]
        diagonal, below = root[level, 0], root[level, 1]
        for lane in range(len(own)):
            white = diagonal * own[lane] + below * later[lane]
            forms[lane] += white * white
        _spread(descent, level, own, sums)
