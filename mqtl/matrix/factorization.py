"""A matrix as L D L′ (equation 8), and what can be had from that without forming it."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mqtl.kernels.compiler import kernel
from mqtl.kernels.tiles import Tiles, as_array, as_tiles, load, load_block, new_tiles, store
from mqtl.matrix.floor import Floored, apply_floor
from mqtl.population.ancestry import with_ancestors
from mqtl.population.pedigree import Pedigree
from mqtl.support.memory import require_memory
from mqtl.support.threads import spans

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_COLUMNS_AT_ONCE = 8


class GeneticGroups(NamedTuple):
    names: tuple[str, ...]
    of_animal: np.ndarray
    """(n, 2) the group that stands in for each unknown parent, or -1."""


class SparseFactors(NamedTuple):
    """Sparse factors, with `inverse = l_inverse.T @ inv(d) @ l_inverse`.

    `l_inverse` is unit lower triangular, with a further column for each genetic group.
    `d` is block diagonal, after the floor.
    """

    l_inverse: "csr_array"
    d: "csr_array"


def additive_descent(parents: np.ndarray, inbred: np.ndarray | None = None) -> np.ndarray:
    """Q = [½ ½], (n, 1, 2). A line with one known parent has all its genes from that one."""
    descent = 0.5 * (parents >= 0)[:, None, :]
    if inbred is not None and inbred.any():
        descent[inbred & (parents < 0).any(axis=1)] *= 2
    return descent


@dataclass(frozen=True, eq=False)
class Factorization:
    pedigree: Pedigree
    descent: np.ndarray
    """(n, k, 2k)"""
    mendelian: np.ndarray
    """(n, k, k), exact."""
    variance: np.ndarray
    """(n,) the diagonal of the exact matrix."""
    min_variance: float
    rows: np.ndarray
    """(n, k), numbered in order of first use."""
    groups: GeneticGroups | None = None

    @cached_property
    def effects(self) -> int:
        """The rows of the inverse, less those of groups."""
        return int(self.rows.max()) + 1

    @property
    def size(self) -> int:
        """All the rows of the inverse."""
        return self.effects + (len(self.groups.names) if self.groups else 0)

    @property
    def condensed(self) -> bool:
        return self.effects < self.rows.size

    @cached_property
    def owns_row(self) -> np.ndarray:
        """(n, k) false for a gamete that shares an ancestor's row."""
        highest = np.maximum.accumulate(self.rows.ravel())
        return (np.diff(highest, prepend=-1) > 0).reshape(self.rows.shape)

    @cached_property
    def doubled(self) -> np.ndarray:
        """The animals whose second gamete is their first over again, and no ancestor's."""
        if not self.condensed:
            return np.empty(0, np.intp)
        return np.flatnonzero(self.owns_row[:, 0] & (self.rows[:, 0] == self.rows[:, 1]))

    @cached_property
    def floored(self) -> Floored:
        """A gamete without a row has no Mendelian variance. It gets 1 here, which log det omits."""
        mendelian = self.mendelian
        if self.condensed:
            mendelian = self._masked(mendelian) + ~self.owns_row[:, :, None] * np.eye(2)
        return apply_floor(mendelian, self.variance, self.min_variance)

    @cached_property
    def links(self) -> tuple[np.ndarray, np.ndarray]:
        """The parents and Q from which L⁻¹ is made: there, groups stand in for unknown parents."""
        parents = self.pedigree.parents
        if self.groups is None:
            return parents, self.descent
        parents = np.where(
            self.groups.of_animal < 0, parents, len(parents) + self.groups.of_animal
        ).astype(np.int32)
        parents.flags.writeable = False
        return parents, self.descent + additive_descent(self.groups.of_animal)

    def _masked(self, mendelian: np.ndarray) -> np.ndarray:
        if not self.condensed:
            return mendelian
        return mendelian * self.owns_row[:, :, None] * self.owns_row[:, None, :]

    def _sampling(self) -> np.ndarray:
        """The d_i after the floor, by gamete rather than by row."""
        mendelian = self._masked(self.floored.mendelian)
        if self.condensed:
            mendelian[self.doubled] = mendelian[self.doubled, :1, :1]
        return mendelian

    def block_diagonal(self, blocks: np.ndarray) -> "csr_array":
        """One k × k block for each animal, over the rows of the inverse."""
        columns = np.broadcast_to(self.rows[:, None, :], blocks.shape)
        return self._sparse(self._masked(blocks), columns, self.effects)

    def l_inverse(self) -> "csr_array":
        """Equation (14)."""
        parents, descent = self.links
        (n, k), size = self.rows.shape, self.size
        rows = np.vstack([self.rows, np.arange(self.effects, size, dtype=np.int32).reshape(-1, k)])
        of_parents = np.broadcast_to(rows[parents].reshape(n, 1, 2 * k), descent.shape)
        values = np.concatenate([-descent, np.ones((n, k, 1))], axis=2)
        return self._sparse(values, np.concatenate([of_parents, rows[:n, :, None]], axis=2), size)

    def _sparse(self, values: np.ndarray, columns: np.ndarray, width: int) -> "csr_array":
        from scipy.sparse import csr_array

        values, columns = values[self.owns_row], columns[self.owns_row]
        index_type = np.int32 if values.size < 2**31 else np.int64
        starts = np.arange(0, values.size + 1, values.shape[1], dtype=index_type)
        matrix = csr_array((values.ravel(), columns.ravel(), starts), (self.effects, width))
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        return matrix

    def product(self, vectors: np.ndarray) -> np.ndarray:
        """The matrix times an (effects, m) block."""
        n, k = self.rows.shape
        width = 1 if vectors.shape[1] == 1 else _COLUMNS_AT_ONCE
        require_memory(8 * (vectors.size + 2 * n * k * width), "This product")
        result, work = np.empty(vectors.shape), new_tiles(n, k, width)
        cells = as_array(work).reshape(n * k, width)
        owners = self.owns_row.ravel() if self.condensed else slice(None)
        q, d = as_tiles(self.descent), as_tiles(self._sampling())
        for first, last in spans(0, vectors.shape[1], width):
            cells[:] = 0
            cells[owners, : last - first] = vectors[:, first:last]
            _multiply(self.pedigree.parents, q, d, work)
            result[:, first:last] = cells[owners, : last - first]
        return result

    def covariance(self, animals: np.ndarray, exact: bool = False) -> np.ndarray:
        """The matrix among the effects of these rows of the pedigree; only ancestors matter."""
        k = self.rows.shape[1]
        size = k * len(animals)
        require_memory(
            16 * size**2, f"A dense matrix of {size:,} × {size:,}", "Ask for fewer animals."
        )
        mendelian = self.mendelian if exact else self._sampling()
        kept = np.flatnonzero(with_ancestors(self.pedigree.parents, animals))
        parents = self.pedigree.parents[kept]
        parents = np.where(parents < 0, -1, np.searchsorted(kept, parents)).astype(np.int32)
        parents.flags.writeable = False
        q, d = as_tiles(self.descent[kept]), as_tiles(mendelian[kept])
        wanted = (k * np.searchsorted(kept, animals)[:, None] + np.arange(k)).ravel()

        result, work = np.empty((size, size)), new_tiles(len(kept), k, _COLUMNS_AT_ONCE)
        cells = as_array(work).reshape(-1, _COLUMNS_AT_ONCE)
        for first, last in spans(0, size, _COLUMNS_AT_ONCE):
            cells[:] = 0
            cells[wanted[first:last], np.arange(last - first)] = 1
            _multiply(parents, q, d, work)
            result[first:last] = cells[wanted, : last - first].T
        result += result.T
        result /= 2
        return result


@kernel
def _multiply(parents: np.ndarray, descent: Tiles, mendelian: Tiles, vectors: Tiles) -> None:
    """Replace x by L D L′ x: one pass up the pedigree, and one down."""
    for animal in range(len(parents) - 1, -1, -1):
        x = load(vectors, animal)
        for side in range(2):
            parent = parents[animal, side]
            if parent >= 0:
                q = load_block(descent, animal, side)
                store(vectors, parent, load(vectors, parent) + q.T @ x)
    for animal in range(len(parents)):
        y = load(mendelian, animal) @ load(vectors, animal)
        for side in range(2):
            parent = parents[animal, side]
            if parent >= 0:
                y += load_block(descent, animal, side) @ load(vectors, parent)
        store(vectors, animal, y)
