"""The factor's layout: runs of columns that share their rows, each stored as a dense panel.

The last and widest panel is the dense core.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csr_array

from mqtl.kernels.compiler import kernel, step
from mqtl.models.cholesky.ordering import Elimination, as_arrays, eliminate

# A column joins a panel if it fills this share of it. Dense zeros cost less than scattering.
_FULL_ENOUGH = 0.6
OUTSIDE = -1


class Panels(NamedTuple):
    """Panel p has the columns from `first[p]`: first their own rows, then the rows below."""

    first: np.ndarray
    below_start: np.ndarray
    below: np.ndarray
    """The rows below each panel's own, ascending."""
    value_start: np.ndarray
    """Where each panel's values begin. They lie column by column."""
    of_column: np.ndarray


class Part(NamedTuple):
    """Values to add to a lower triangle. A slot may come several times."""

    slots: np.ndarray
    values: np.ndarray


@dataclass(frozen=True, eq=False)
class Layout:
    """The order of the equations and the shape of their factor, whose size is known at once."""

    elimination: Elimination
    place: np.ndarray
    """Each equation's place in the order."""
    first_nodes: np.ndarray
    widths: np.ndarray
    depths: np.ndarray
    """The number of rows below each panel's own."""

    @property
    def entries(self) -> int:
        return int(self.widths @ (self.widths + self.depths))

    @property
    def core(self) -> int:
        return int(self.widths.max())

    @cached_property
    def work(self) -> np.ndarray:
        """The floating-point operations that each panel's factorization takes."""
        width, depth = self.widths.astype(float), self.depths.astype(float)
        return width * (width**2 / 3 + width * depth + depth**2)

    @property
    def bytes_needed(self) -> float:
        largest_update = float((self.depths * (self.depths + self.widths)).max())
        return 8 * (self.entries + largest_update) + 4 * float(self.depths.sum())

    @cached_property
    def panels(self) -> Panels:
        count, sizes = len(self.widths), self.elimination.sizes
        panels = Panels(
            _starts(self.widths),
            _starts(self.depths),
            np.empty(self.depths.sum(), np.int32),
            _starts(self.widths * (self.widths + self.depths)),
            np.repeat(np.arange(count, dtype=np.int32), self.widths),
        )
        of_node = np.repeat(np.arange(count), np.diff(self.first_nodes))
        parent = of_node[self.elimination.parent[self.first_nodes[1:] - 1]]
        filled, seen = panels.below_start.copy(), np.full(count, -1)
        graph = as_arrays(self.elimination.graph)
        _list_rows(*graph, _starts(sizes), of_node, parent, filled, seen, panels.below)
        return panels

    def slots(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """Where these entries lie among the factor's values, or OUTSIDE."""
        found = np.empty(len(rows), np.int64)
        _find_slots(self.panels, self.place[rows], self.place[columns], found)
        return found

    def products(self, rows: csr_array) -> Part:
        """R′ R, for sparse rows R. No row may have a column twice."""
        start, counts = rows.indptr.astype(np.int64), np.diff(rows.indptr).astype(np.int64)
        size = int(counts @ (counts + 1)) // 2
        part = Part(np.empty(size, np.int64), np.empty(size))
        _multiply_out(self.panels, start, self.place[rows.indices], rows.data, part)
        return part


def lay_out(cliques: list[csr_array], nodes: np.ndarray) -> Layout:
    """The layout for equations in which each row of `cliques` ties its columns together.

    `nodes` numbers the equations that are to be ordered as one.
    """
    _, nodes, sizes = np.unique(nodes, return_inverse=True, return_counts=True)
    graph = sparse.eye_array(len(sizes), dtype=np.bool_, format="csr")
    for rows in cliques:
        pattern = np.ones(rows.nnz, np.bool_), nodes[rows.indices].astype(np.int32), rows.indptr
        by_node = csr_array(pattern, (rows.shape[0], len(sizes)), copy=True)
        by_node.sum_duplicates()
        graph = graph + by_node.T @ by_node
    tree = eliminate(csr_array(graph), sizes)
    place = np.empty(len(nodes), np.int64)
    place[np.argsort(np.argsort(tree.order)[nodes], kind="stable")] = np.arange(len(nodes))
    ends = np.zeros(len(sizes), np.bool_)
    _end_panels(tree.parent, tree.sizes, tree.heights, ends)
    first_nodes = np.append(0, np.flatnonzero(ends) + 1)
    widths = np.add.reduceat(tree.sizes, first_nodes[:-1])
    return Layout(tree, place, first_nodes, widths, (tree.heights - tree.sizes)[ends])


def _starts(counts: np.ndarray) -> np.ndarray:
    return np.append(0, np.cumsum(counts))


@kernel
def _end_panels(
    parent: np.ndarray, sizes: np.ndarray, heights: np.ndarray, ends: np.ndarray
) -> None:
    """Mark each panel's last node, and let the panel grow backwards over its descendants."""
    last, height = -1, 0
    for node in range(len(parent) - 1, -1, -1):
        height += sizes[node]
        if not (0 <= parent[node] <= last and heights[node] >= _FULL_ENOUGH * height):
            ends[node], last, height = True, node, heights[node]


@kernel
def _list_rows(
    start: np.ndarray,
    neighbours: np.ndarray,
    first_row: np.ndarray,
    of_node: np.ndarray,
    parent: np.ndarray,
    filled: np.ndarray,
    seen: np.ndarray,
    below: np.ndarray,
) -> None:
    """A node's rows are in every panel on the way up from its earlier neighbours."""
    for node in range(len(of_node)):
        for entry in range(start[node], start[node + 1]):
            panel = of_node[neighbours[entry]]
            while panel < of_node[node] and seen[panel] != node:
                for row in range(first_row[node], first_row[node + 1]):
                    below[filled[panel]] = row
                    filled[panel] += 1
                seen[panel], panel = node, parent[panel]


@step
def span_below(panels: Panels, panel: int) -> slice:
    return slice(panels.below_start[panel], panels.below_start[panel + 1])


@step
def shape_of(panels: Panels, panel: int) -> tuple[int, int]:
    """Its height and its width."""
    width = panels.first[panel + 1] - panels.first[panel]
    return width + panels.below_start[panel + 1] - panels.below_start[panel], width


@step
def column_start(panels: Panels, panel: int, column: int) -> int:
    return panels.value_start[panel] + (column - panels.first[panel]) * shape_of(panels, panel)[0]


@step
def place_in(panels: Panels, panel: int, row: int, least: int) -> int:
    """A row's place in a panel, or OUTSIDE. It is known to be at `least` or further down."""
    if row < panels.first[panel + 1]:
        return row - panels.first[panel]
    below, width = panels.below[span_below(panels, panel)], shape_of(panels, panel)[1]
    low, high = max(least - width, 0), len(below)
    if low < high and below[low] == row:
        return width + low
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if below[middle] < row else (low, middle)
    return width + low if low < len(below) and below[low] == row else OUTSIDE


@step
def slot_of(panels: Panels, one: int, other: int) -> int:
    row, column = max(one, other), min(one, other)
    panel = panels.of_column[column]
    place = place_in(panels, panel, row, 0)
    return OUTSIDE if place == OUTSIDE else column_start(panels, panel, column) + place


@kernel
def _find_slots(panels: Panels, rows: np.ndarray, columns: np.ndarray, found: np.ndarray) -> None:
    for entry in range(len(rows)):
        found[entry] = slot_of(panels, rows[entry], columns[entry])


@kernel
def _multiply_out(
    panels: Panels, start: np.ndarray, columns: np.ndarray, values: np.ndarray, part: Part
) -> None:
    filled = 0
    for row in range(len(start) - 1):
        for one in range(start[row], start[row + 1]):
            for other in range(start[row], one + 1):
                part.slots[filled] = slot_of(panels, columns[one], columns[other])
                part.values[filled] = values[one] * values[other]
                filled += 1
