"""Put parents before their offspring."""

from typing import NamedTuple

import numpy as np

from mqtl.kernels.compiler import kernel

_UNSEEN, _WAITING, _PLACED = 0, 1, 2


class Ordering(NamedTuple):
    order: np.ndarray
    """The animals in their own order, each preceded by those of its ancestors not yet placed."""
    closing: np.ndarray
    """(n, 2) a mask of links that close a loop. The order holds once they are cut."""


def parents_first(parents: np.ndarray) -> Ordering:
    size = len(parents)
    parents = np.ascontiguousarray(parents, np.int32).view()
    parents.flags.writeable = False  # One compiled form then serves every caller.
    order, closing = np.empty(size, np.int32), np.zeros((size, 2), np.bool_)
    _place_ancestors_first(parents, np.zeros(size, np.uint8), np.empty_like(order), order, closing)
    return Ordering(order, closing)


def reordered(parents: np.ndarray, order: np.ndarray) -> np.ndarray:
    """The parents of the animals in this order, as rows of that order."""
    new_row = np.full(len(parents) + 1, -1, np.int32)
    new_row[order] = np.arange(len(order), dtype=np.int32)
    return new_row[parents[order]]


@kernel
def _place_ancestors_first(
    parents: np.ndarray, state: np.ndarray, path: np.ndarray, order: np.ndarray, closing: np.ndarray
) -> None:
    """A depth-first search that keeps its path in an array, so that no depth is too great."""
    placed = 0
    for start in range(len(parents)):
        if state[start] != _UNSEEN:
            continue
        path[0], state[start], depth = start, _WAITING, 1
        while depth:
            animal, unseen = path[depth - 1], -1
            for side in (1, 0):
                parent = parents[animal, side]
                if parent >= 0 and state[parent] == _UNSEEN:
                    unseen = parent
                elif parent >= 0 and state[parent] == _WAITING:
                    closing[animal, side] = True
            if unseen >= 0:
                path[depth], state[unseen] = unseen, _WAITING
                depth += 1
            else:
                order[placed], state[animal] = animal, _PLACED
                placed += 1
                depth -= 1
