"""The order of elimination, and the size of the factor that it gives.

Equations that belong together, such as one animal's effects, form a node and are ordered as one.
"""

from dataclasses import dataclass

import numpy as np
import pymetis
from scipy.sparse import csr_array

from mqtl.kernels.compiler import kernel, step

# A node with this many times √n neighbours, such as the mean, only slows the search.
_HUB = 10
_FEW = 16
_LEAST_SHARE = 0.02


@dataclass(frozen=True, eq=False)
class Elimination:
    """Everything but `order` is numbered in the order of elimination."""

    order: np.ndarray
    graph: csr_array
    sizes: np.ndarray
    """The equations in each node."""
    parent: np.ndarray
    """The elimination tree, in postorder; -1 for a root."""
    heights: np.ndarray
    """The entries of the factor in each node's first column."""


def eliminate(graph: csr_array, sizes: np.ndarray) -> Elimination:
    """Order a symmetric graph of truth values, with its diagonal. The factor is not formed."""
    order = _order(graph, sizes)
    parent = np.empty(len(sizes), np.int64)
    _find_tree(*as_arrays(graph[order][:, order]), parent, np.empty_like(parent))
    place = _postorder(parent)
    again = np.argsort(place)
    order, parent = order[again], np.append(place, -1)[parent[again]]
    graph, sizes = csr_array(graph[order][:, order]), sizes[order].astype(np.int64)
    heights = np.zeros_like(sizes)
    latest, leader = np.full_like(sizes, -1), np.arange(len(sizes))
    _count_columns(*as_arrays(graph), parent, sizes, latest, leader, heights)
    return Elimination(order, graph, sizes, parent, heights)


def as_arrays(graph: csr_array) -> tuple[np.ndarray, np.ndarray]:
    """Starts and indices, of the same types at any size, so that a kernel compiles once."""
    return graph.indptr.astype(np.int64), graph.indices.astype(np.int32, copy=False)


def _order(graph: csr_array, sizes: np.ndarray) -> np.ndarray:
    """First the nodes with few neighbours, in rounds, and then METIS's order for the rest.

    The first round takes the animals without offspring, which leaves the reduced animal model.
    On pedigrees, that saves up to nine tenths of the work that METIS alone would leave.
    """
    left, taken = np.arange(len(sizes)), []
    while (easy := _easy_nodes(graph)).sum() > _LEAST_SHARE * len(left):
        links = graph[easy][:, ~easy]
        graph = csr_array(graph[~easy][:, ~easy] + links.T @ links)
        taken.append(left[easy])
        left = left[~easy]
    return np.concatenate([*taken, left[_dissect(graph, sizes[left])]])


def _easy_nodes(graph: csr_array) -> np.ndarray:
    """A mask of nodes that have few neighbours, and are not each other's."""
    degrees = np.diff(graph.indptr)
    hubs = degrees > max(_HUB * np.sqrt(len(degrees)), _FEW)
    few = np.flatnonzero(degrees - graph @ hubs.astype(np.int32) <= _FEW)
    easy = np.zeros(len(degrees), np.bool_)
    _take_unlinked(*as_arrays(graph), few[np.argsort(degrees[few], kind="stable")], easy)
    return easy & ~hubs


def _dissect(graph: csr_array, sizes: np.ndarray) -> np.ndarray:
    """METIS's nested dissection, with the hubs last."""
    degrees = np.diff(graph.indptr)
    is_hub = degrees > _HUB * np.sqrt(len(sizes))
    hubs, others = np.flatnonzero(is_hub), np.flatnonzero(~is_hub)
    inner = csr_array(graph[others][:, others])
    inner.setdiag(False)
    inner.eliminate_zeros()
    if inner.nnz:
        whole = pymetis.zero_copy_dtype()
        adjacency = pymetis.CSRAdjacency(inner.indptr.astype(whole), inner.indices.astype(whole))
        order, _ = pymetis.nested_dissection(adjacency, vweights=sizes[others].astype(whole))
        others = others[np.asarray(order)]
    return np.append(others, hubs[np.argsort(degrees[hubs], kind="stable")])


def _postorder(parent: np.ndarray) -> np.ndarray:
    """Each node's place. The largest subtree comes last, so that the core is in one piece."""
    below = np.ones_like(parent)
    _count_subtrees(parent, below)
    place, free = np.empty_like(parent), np.full(len(parent) + 1, len(parent) - 1)
    _place_subtrees(np.argsort(below, kind="stable")[::-1].copy(), parent, below, free, place)
    return place


@kernel
def _take_unlinked(
    start: np.ndarray, neighbours: np.ndarray, candidates: np.ndarray, taken: np.ndarray
) -> None:
    for node in candidates:
        free = True
        for entry in range(start[node], start[node + 1]):
            free &= not taken[neighbours[entry]]
        taken[node] = free


@kernel
def _find_tree(
    start: np.ndarray, neighbours: np.ndarray, parent: np.ndarray, ancestor: np.ndarray
) -> None:
    """Liu's algorithm."""
    for node in range(len(parent)):
        parent[node] = ancestor[node] = -1
        for entry in range(start[node], start[node + 1]):
            earlier = np.int64(neighbours[entry])
            while 0 <= earlier < node:
                above = ancestor[earlier]
                ancestor[earlier] = node
                if above < 0:
                    parent[earlier] = node
                earlier = above


@kernel
def _count_subtrees(parent: np.ndarray, below: np.ndarray) -> None:
    for node in range(len(parent)):
        if parent[node] >= 0:
            below[parent[node]] += below[node]


@kernel
def _place_subtrees(
    largest_first: np.ndarray,
    parent: np.ndarray,
    below: np.ndarray,
    free: np.ndarray,
    place: np.ndarray,
) -> None:
    """`free` is the last place left for each node's subtrees, and at -1 for the roots."""
    for node in largest_first:
        place[node] = free[parent[node]]
        free[parent[node]] -= below[node]
        free[node] = place[node] - 1


@kernel
def _count_columns(
    start: np.ndarray,
    neighbours: np.ndarray,
    parent: np.ndarray,
    sizes: np.ndarray,
    latest: np.ndarray,
    leader: np.ndarray,
    heights: np.ndarray,
) -> None:
    """Gilbert, Ng and Peyton's counts, in time that is nearly linear in the graph.

    A row of the factor is a subtree. It is counted at each of its nodes in the graph, and taken
    off again where two such paths meet, and above its top.
    """
    for node in range(len(parent)):
        for entry in range(start[node], start[node + 1]):
            row = neighbours[entry]
            if row >= node:
                heights[node] += sizes[row]
                if latest[row] >= 0:
                    heights[_leader_of(leader, latest[row])] -= sizes[row]
                latest[row] = node
        if parent[node] >= 0:
            heights[parent[node]] += heights[node] - sizes[node]
            leader[node] = parent[node]


@step
def _leader_of(leader: np.ndarray, node: int) -> int:
    while leader[node] != node:
        leader[node] = leader[leader[node]]
        node = leader[node]
    return node
