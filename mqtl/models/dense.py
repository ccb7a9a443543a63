"""Dense algebra in slices short enough for Ctrl-C to get in between."""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import solve_triangular

from mqtl.support.progress import progress

_CELLS_AT_ONCE = 4_000_000
_WIDEST = 256


def column_blocks(count: int, height: int, work: str) -> Iterator[slice]:
    """Split `count` columns into blocks that are small when `height` rows tall."""
    width = int(np.clip(_CELLS_AT_ONCE // max(height, 1), 1, _WIDEST))
    for start in range(0, count, width):
        yield slice(start, min(start + width, count))
        progress(work, start + width, count)


def unit_columns(size: int, block: slice) -> np.ndarray:
    """These columns of the identity."""
    return np.eye(size, block.stop - block.start, -block.start)


def factorize(matrix: np.ndarray, smallest_pivot: float = 0.0) -> np.ndarray:
    """Replace a symmetric matrix by its lower Cholesky factor, and return a mask of kept columns.

    A column that depends on those before it has a pivot near 0, and is left out. LAPACK's own
    pivoting would not do: it reorders the columns, and so chooses which to leave out.
    """
    size = len(matrix)
    kept = np.ones(size, bool)
    for block in column_blocks(size, size, "Factorizing"):
        start = block.start
        panel = matrix[start:, block] - matrix[start:, :start] @ matrix[block, :start].T
        panel = np.asfortranarray(panel)
        for j in range(panel.shape[1]):
            column = panel[j:, j] - panel[j:, :j] @ panel[j, :j]
            kept[start + j] = column[0] > smallest_pivot
            panel[:, j] = 0
            if kept[start + j]:
                panel[j:, j] = column / np.sqrt(column[0])
        matrix[start:, block] = panel
        matrix[:start, block] = 0
    return kept


def forward(factor: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """L⁻¹ B"""
    return _substitute(factor, columns, "N")


def backward(factor: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """L′⁻¹ B"""
    return _substitute(factor, columns, "T")


def solve(factor: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """(L L′)⁻¹ B"""
    return backward(factor, forward(factor, columns))


def _substitute(factor: np.ndarray, columns: np.ndarray, transposed: str) -> np.ndarray:
    if not columns.size:  # Older versions of scipy refuse this.
        return columns
    return solve_triangular(factor, columns, trans=transposed, lower=True, check_finite=False)
