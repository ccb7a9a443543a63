"""The numbers of a sparse Cholesky factor, and of the inverse on its pattern."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from mqtl.models.cholesky import lapack, small_panels
from mqtl.models.cholesky.supernodes import Layout, Part
from mqtl.support.progress import progress

# Below these, a call from Python costs more than LAPACK saves.
_LARGE_WORK = 5e4
_LARGE_ENTRIES = 5e3
_WORK_FOR_THREADS = 3e9


class NotPositiveError(ArithmeticError):
    """The matrix is not positive definite to working precision."""


class Run(NamedTuple):
    """Either small panels for a kernel, or a single large one for LAPACK."""

    start: int
    stop: int
    large: bool


class Factor:
    """One array of values, which is in turn a matrix, its factor and its selected inverse."""

    def __init__(self, layout: Layout, threads: int) -> None:
        self.layout, self._panels = layout, layout.panels
        self.values = np.empty(layout.entries)
        widths, depths = layout.widths, layout.depths
        self._threads = threads if layout.work.sum() > _WORK_FOR_THREADS else 1
        self._runs = _runs(layout.work > _LARGE_WORK)
        self._solving_runs = _runs(widths * (widths + depths) > _LARGE_ENTRIES)
        self._order = np.argsort(layout.place)
        self._done = np.append(0, np.cumsum(layout.work))
        self._block = np.empty(int(depths.max()) ** 2)
        self._scratch = self.values, self._block, np.empty(depths.max(), np.uint32)
        panel = self._panels.of_column
        within = np.arange(len(panel)) - self._panels.first[panel]
        self._diagonal = self._panels.value_start[panel] + within * ((widths + depths)[panel] + 1)

    def factorize(self, *parts: tuple[Part, float]) -> float:
        """Factorize the sum of these parts, each times its number. Return its log determinant."""
        self.values[:] = 0
        for part, scale in parts:
            small_panels.add_part(part, float(scale), self.values)
        with self._blas(self._runs):
            for start, stop, large in self._runs:
                if large:
                    self._factorize_large(start)
                elif not small_panels.factorize(self._panels, start, stop, *self._scratch):
                    raise NotPositiveError
                self._show("Factorizing", self._done[stop])
        return 2 * float(np.log(self.values[self._diagonal]).sum())

    def _factorize_large(self, panel: int) -> None:
        own, below, block = self._parts(panel)
        if lapack.cholesky(own):
            raise NotPositiveError
        if len(below):
            lapack.divide(below, own, transposed=True)
            lapack.outer_square(below, block)
            small_panels.exchange(self._panels, panel, *self._scratch, False)

    def solve(self, sides: np.ndarray) -> np.ndarray:
        """Solve for a vector or for columns, with the factor."""
        place, panels = self.layout.place, self._panels
        with self._blas(self._solving_runs):
            ordered = self._forward(sides)
            for start, stop, large in self._solving_runs[::-1]:
                if not large:
                    small_panels.backward(panels, start, stop, self.values, ordered)
                    continue
                own, below, sought, rows = self._parts_to_solve(start, ordered)
                if len(rows):
                    lapack.subtract_product(sought, ordered[rows].T, below)
                lapack.divide(sought, own, transposed=False)
        return ordered.take(place, axis=0).reshape(sides.shape)

    def inverse_forms(self, sides: np.ndarray) -> np.ndarray:
        """b′ C⁻¹ b for each column, with the factor. That is half the work of solving."""
        with self._blas(self._solving_runs):
            halfway = self._forward(sides)
        return np.einsum("ij,ij->j", halfway, halfway)

    def _forward(self, sides: np.ndarray) -> np.ndarray:
        """L⁻¹ B, in the factor's order."""
        ordered = sides.reshape(len(sides), -1).take(self._order, axis=0)
        for start, stop, large in self._solving_runs:
            if not large:
                small_panels.forward(self._panels, start, stop, self.values, ordered)
                continue
            own, below, known, rows = self._parts_to_solve(start, ordered)
            lapack.divide(known, own, transposed=True)
            if len(rows):
                others = ordered[rows]
                lapack.subtract_product(others.T, known, below.T)
                ordered[rows] = others
        return ordered

    def invert(self) -> None:
        """Replace the factor by the entries of the inverse that lie on its pattern."""
        spare = np.empty((self.layout.widths + self.layout.depths).max())
        with self._blas(self._runs):
            for start, stop, large in self._runs[::-1]:
                self._show("Inverting", self._done[-1] - self._done[stop])
                if large:
                    self._invert_large(start)
                else:
                    small_panels.invert(self._panels, start, stop, *self._scratch, spare)
        self._show("Inverting", self._done[-1])

    def _invert_large(self, panel: int) -> None:
        """With Y = L₂₁ L₁₁⁻¹, they are Z₂₁ = −Z₂₂ Y and Z₁₁ = (L₁₁ L₁₁′)⁻¹ − Y′ Z₂₁."""
        own, below, block = self._parts(panel)
        shares = below.copy(order="F")
        lapack.divide(shares, own, transposed=False)
        lapack.invert_from_factor(own)
        if len(below):
            small_panels.exchange(self._panels, panel, *self._scratch, True)
            lapack.negated_product(block, shares, below)
            lapack.subtract_product(own, shares.T, below)

    def quadratic_forms(self, rows: csr_array) -> np.ndarray:
        """a′ C⁻¹ a for each row, after `invert`. The rows must be among the layout's cliques."""
        forms, columns = np.empty(rows.shape[0]), self.layout.place[rows.indices]
        start = rows.indptr.astype(np.int64)
        small_panels.quadratic_forms(self._panels, self.values, start, columns, rows.data, forms)
        return forms

    def _parts(self, panel: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Views of L₁₁, of L₂₁, and of a square of scratch over the rows below."""
        width, depth = int(self.layout.widths[panel]), int(self.layout.depths[panel])
        start, stop = self._panels.value_start[panel : panel + 2]
        whole = self.values[start:stop].reshape(width, width + depth).T
        return whole[:width], whole[width:], self._block[: depth**2].reshape(depth, depth).T

    def _parts_to_solve(self, panel: int, sides: np.ndarray) -> Iterator[np.ndarray]:
        """L₁₁, L₂₁, the panel's own rows of the sides (transposed), and its rows below."""
        yield from self._parts(panel)[:2]
        yield sides[slice(*self._panels.first[panel : panel + 2])].T
        yield self._panels.below[slice(*self._panels.below_start[panel : panel + 2])]

    def _blas(self, runs: list[Run]) -> AbstractContextManager[Any]:
        needed = any(run.large for run in runs)
        return lapack.blas_threads(self._threads) if needed else nullcontext()

    def _show(self, work: str, done: float) -> None:
        if self._done[-1] > _WORK_FOR_THREADS:
            progress(work, done, self._done[-1])


def _runs(large: np.ndarray) -> list[Run]:
    starts = [0, *(1 + np.flatnonzero(large[1:] | large[:-1])).tolist()]
    return [Run(*span, bool(large[span[0]])) for span in pairwise([*starts, len(large)])]
