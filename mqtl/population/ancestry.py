"""Passes over a sorted pedigree that several stages need."""

from typing import NamedTuple

import numpy as np

from mqtl.kernels.compiler import kernel, step

LOOK_AHEAD = 12


class Groups(NamedTuple):
    """Items sorted by a key: those of key k are `items[start[k]:start[k + 1]]`, ascending."""

    start: np.ndarray
    items: np.ndarray


def grouped(keys: np.ndarray, size: int) -> Groups:
    """Sort the indices of `keys` by counting. A negative key leaves its item out."""
    keys = np.ascontiguousarray(keys, np.int32).view()
    keys.flags.writeable = False  # One compiled form then serves every caller.
    start, items = np.zeros(size + 2, np.int32), np.empty(len(keys), np.int32)
    _sort_by_counting(keys, start, items)
    return Groups(start[:-1], items[: start[-1]])


def meioses_by_parent(parents: np.ndarray, size: int) -> Groups:
    """Each parent's meioses. Meiosis 2i gave animal i its paternal gamete, 2i + 1 its maternal."""
    return grouped(parents.ravel(), size)


@step
def coming(meioses: Groups, place: int) -> int:
    """A meiosis a little further on, whose data is worth fetching now."""
    return meioses.items[min(place + LOOK_AHEAD, len(meioses.items) - 1)]


def generations(parents: np.ndarray) -> np.ndarray:
    """Each animal's generation: 0 for a founder, else one more than its later parent's."""
    generation = np.empty(len(parents), np.int32)
    _count_generations(parents, generation)
    return generation


def with_ancestors(parents: np.ndarray, animals: np.ndarray) -> np.ndarray:
    """A mask of these animals (rows, or a mask) and all their ancestors."""
    marked = np.zeros(len(parents), np.bool_)
    marked[animals] = True
    _mark_ancestors(parents, marked)
    return marked


@kernel
def _sort_by_counting(keys: np.ndarray, start: np.ndarray, items: np.ndarray) -> None:
    for key in keys:
        if key >= 0:
            start[key + 2] += 1
    for place in range(2, len(start)):
        start[place] += start[place - 1]
    for item, key in enumerate(keys):
        if key >= 0:
            items[start[key + 1]] = item
            start[key + 1] += 1


@kernel
def _count_generations(parents: np.ndarray, generation: np.ndarray) -> None:
    for animal in range(len(parents)):
        sire, dam = parents[animal, 0], parents[animal, 1]
        through_sire = generation[sire] + 1 if sire >= 0 else 0
        through_dam = generation[dam] + 1 if dam >= 0 else 0
        generation[animal] = max(through_sire, through_dam)


@kernel
def _mark_ancestors(parents: np.ndarray, marked: np.ndarray) -> None:
    for animal in range(len(parents) - 1, -1, -1):
        if marked[animal]:
            for side in range(2):
                if parents[animal, side] >= 0:
                    marked[parents[animal, side]] = True
