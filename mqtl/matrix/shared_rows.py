"""The inverse where gametes share rows: the same cross-product as for whole blocks, by scipy."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from mqtl.kernels.compiler import kernel
from mqtl.kernels.tiles import Tiles, as_tiles, load, store
from mqtl.matrix.factorization import Factorization
from mqtl.matrix.inverse import Csr, inverse_root

if TYPE_CHECKING:
    from scipy.sparse import csr_array


def assemble_shared(factorization: Factorization, pattern: Csr | None = None) -> Csr:
    """Only the nonzero entries are kept, unless a `largest_pattern` is given."""
    roots = inverse_roots(factorization.floored.mendelian)
    inverse = _cross_product(factorization.block_diagonal(roots) @ factorization.l_inverse())
    if pattern is None:
        return inverse
    data = np.zeros(len(pattern.indices))
    data[np.searchsorted(_cells(pattern), _cells(inverse))] = inverse.data
    return pattern._replace(data=data)


def largest_pattern(factorization: Factorization, parents: np.ndarray) -> Csr:
    """All the entries that any Q could fill, with these rows and these parents."""
    n = len(parents)
    descent = np.broadcast_to((parents >= 0).repeat(2, axis=1)[:, None, :] * -1.0, (n, 2, 4))
    l_inverse = replace(factorization, descent=descent).l_inverse()
    return _cross_product(factorization.block_diagonal(np.ones((n, 2, 2))) @ l_inverse)


def inverse_roots(mendelian: np.ndarray) -> np.ndarray:
    """t_i⁻¹ of every animal."""
    roots = np.empty_like(mendelian)
    _invert_roots(as_tiles(mendelian), as_tiles(roots))
    return roots


def _cross_product(delta: "csr_array") -> Csr:
    product = delta.T.tocsr() @ delta
    product.sort_indices()
    return Csr(product.data, product.indices.astype(np.int32, copy=False), product.indptr)


def _cells(matrix: Csr) -> np.ndarray:
    size = len(matrix.indptr) - 1
    return np.repeat(np.arange(size) * size, np.diff(matrix.indptr)) + matrix.indices


@kernel
def _invert_roots(mendelian: Tiles, roots: Tiles) -> None:
    for animal in range(len(roots)):
        store(roots, animal, inverse_root(load(mendelian, animal)))
