"""The pedigree seen from the parents' side. Peeling, the plan and assembly all share it."""

from functools import cached_property
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from mqtl.kernels.compiler import kernel
from mqtl.kernels.tiles import prefetch
from mqtl.population.ancestry import Groups, coming, generations, meioses_by_parent
from mqtl.population.pedigree import Pedigree


class Matings(NamedTuple):
    """The distinct pairs of two different known parents."""

    parents: np.ndarray
    """(matings, 2) sire and dam."""
    of_animal: np.ndarray
    """(n,) the mating that gave each animal; -1 after selfing or with a parent unknown."""


class Families:
    """Each view is made on first use."""

    def __init__(self, parents: np.ndarray) -> None:
        self.parents = parents

    @cached_property
    def meioses(self) -> Groups:
        return meioses_by_parent(self.parents, len(self.parents))

    @cached_property
    def generation(self) -> np.ndarray:
        return generations(self.parents)

    @cached_property
    def matings(self) -> Matings:
        n = len(self.parents)
        found = Matings(np.empty((n, 2), np.int32), np.full(n, -1, np.int32))
        count = _find_matings(self.parents, self.meioses, np.full(n, -1, np.int32), found)
        return Matings(found.parents[:count], found.of_animal)


_known: WeakKeyDictionary[Pedigree, Families] = WeakKeyDictionary()


def families_of(pedigree: Pedigree) -> Families:
    return _known.setdefault(pedigree, Families(pedigree.parents))


@kernel
def _find_matings(
    parents: np.ndarray, meioses: Groups, latest_of_dam: np.ndarray, matings: Matings
) -> int:
    count = 0
    for sire in range(len(parents)):
        first_of_sire = count
        for place in range(meioses.start[sire], meioses.start[sire + 1]):
            prefetch(parents, coming(meioses, place) >> 1)
            child, side = meioses.items[place] >> 1, meioses.items[place] & 1
            if side == 1:
                continue
            dam = parents[child, 1]
            if dam < 0 or dam == sire:
                continue
            if latest_of_dam[dam] < first_of_sire:
                latest_of_dam[dam] = count
                matings.parents[count, 0], matings.parents[count, 1] = sire, dam
                count += 1
            matings.of_animal[child] = latest_of_dam[dam]
    return count
