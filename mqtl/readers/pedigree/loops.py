"""Animals that are their own ancestors."""

from collections import deque
from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from mqtl.readers.pedigree.linking import Links

_LONGEST_SHOWN = 12


def tangles(parents: np.ndarray) -> list[np.ndarray]:
    """The sets of two or more animals in which each is an ancestor of every other."""
    linked = parents >= 0
    linked[:, 1] &= parents[:, 0] != parents[:, 1]  # A repeated link makes scipy 1.13 hang.
    offspring, side = np.nonzero(linked)
    ends = offspring.astype(np.int32), parents[offspring, side].astype(np.int32)
    graph = csr_array((np.ones(len(offspring)), ends), shape=(len(parents),) * 2)
    _, tangle = connected_components(graph, connection="strong")
    members = np.flatnonzero(np.bincount(tangle)[tangle] > 1)
    members = members[np.argsort(tangle[members], kind="stable")]
    found = np.split(members, np.flatnonzero(np.diff(tangle[members])) + 1)
    return sorted(filter(len, found), key=lambda animals: animals[0])


def own_parents(parents: np.ndarray) -> np.ndarray:
    """(n, 2) a mask of the links from an animal to itself."""
    return parents == np.arange(len(parents))[:, None]


def loops(parents: np.ndarray) -> Iterator[list[int]]:
    """Each animal that is its own parent, and one loop of each tangle."""
    yield from ([int(animal)] for animal in np.flatnonzero(own_parents(parents).any(axis=1)))
    yield from (shortest_loop(parents, int(members[0]), members) for members in tangles(parents))


def shortest_loop(parents: np.ndarray, start: int, members: np.ndarray) -> list[int]:
    """From an animal of a tangle through its parent, grandparent and so on, until it recurs."""
    allowed, reached_from, queue = set(members.tolist()), {start: start}, deque([start])
    while True:
        animal = queue.popleft()
        if animal != start and start in parents[animal].tolist():
            break
        for parent in parents[animal].tolist():
            if parent in allowed and parent not in reached_from:
                reached_from[parent] = animal
                queue.append(parent)
    loop = [animal]
    while loop[-1] != start:
        loop.append(reached_from[loop[-1]])
    return loop[::-1]


def describe_loop(links: Links, loop: list[int]) -> str:
    name = links.name(loop[0])
    if len(loop) == 1:
        return f"{name} is its own {'sire' if links.parents[loop[0], 0] == loop[0] else 'dam'}"
    path = [links.name(animal) for animal in loop[:_LONGEST_SHOWN]]
    if len(loop) > _LONGEST_SHOWN:
        path.append(f"{len(loop) - _LONGEST_SHOWN:,} more")
    return f"{name} is its own ancestor ({' → '.join([*path, name])})"
