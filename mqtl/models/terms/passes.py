"""Passes over a pedigree, or over any other levels that follow their parents."""

from collections.abc import Callable, Iterator

import numpy as np
from scipy.sparse import csr_array

from mqtl.kernels.compiler import kernel
from mqtl.support.progress import progress

_CELLS_AT_ONCE = 2_000_000
_WIDEST = 64


def to_descendants(descent: csr_array, values: np.ndarray) -> np.ndarray:
    """L x, where `descent` is I − L⁻¹. It may overwrite x."""
    return _pass(_to_descendants, descent, values)


def to_ancestors(descent: csr_array, values: np.ndarray) -> np.ndarray:
    """L′ x, likewise."""
    return _pass(_to_ancestors, descent, values)


def column_blocks(count: int, height: int, work: str = "") -> Iterator[slice]:
    """Split `count` columns into blocks that are small when `height` rows tall."""
    width = int(np.clip(_CELLS_AT_ONCE // max(height, 1), 1, _WIDEST))
    for start in range(0, count, width):
        yield slice(start, min(start + width, count))
        if work:
            progress(work, start + width, count)


def _pass(direction: Callable[..., None], descent: csr_array, values: np.ndarray) -> np.ndarray:
    values = np.ascontiguousarray(values, np.float64)
    start, parents = (x.astype(np.int64, copy=False) for x in (descent.indptr, descent.indices))
    direction(start, parents, descent.data, values.reshape(len(values), -1))
    return values


@kernel
def _to_descendants(
    start: np.ndarray, parents: np.ndarray, shares: np.ndarray, values: np.ndarray
) -> None:
    """Multiply by L, in place."""
    for level in range(len(values)):
        for entry in range(start[level], start[level + 1]):
            parent, share = parents[entry], shares[entry]
            for column in range(values.shape[1]):
                values[level, column] += share * values[parent, column]


@kernel
def _to_ancestors(
    start: np.ndarray, parents: np.ndarray, shares: np.ndarray, values: np.ndarray
) -> None:
    """Multiply by L′, in place."""
    for level in range(len(values) - 1, -1, -1):
        for entry in range(start[level], start[level + 1]):
            parent, share = parents[entry], shares[entry]
            for column in range(values.shape[1]):
                values[parent, column] += share * values[level, column]
