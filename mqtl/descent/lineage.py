"""The pedigree as peeling sees it, in which every gamete comes from one meiosis."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mqtl.descent.locus import descent_from_origins
from mqtl.kernels.compiler import kernel, step
from mqtl.population.ancestry import generations, with_ancestors
from mqtl.population.inheritance import Inheritance
from mqtl.population.pedigree import UNKNOWN


@dataclass(frozen=True, eq=False)
class Lineage:
    """A line that comes from the cross of two parents has that hybrid as a further member."""

    parents: np.ndarray
    """(m, 2); a member with one gamete has its parent first, and no second."""
    one_gamete: np.ndarray
    key: np.ndarray
    """(m,) uint64, made from the id, so that no order or draw depends on the order of the rows."""
    member: np.ndarray
    """(n,) each animal's row here, or -1."""

    def __len__(self) -> int:
        return len(self.parents)

    def select(self, rows: np.ndarray) -> "Lineage":
        """These members, in this order. A parent that is left out becomes unknown."""
        new_row = np.full(len(self) + 1, UNKNOWN, np.int32)
        new_row[rows] = np.arange(len(rows))
        parents = new_row[self.parents[rows]]
        parents.flags.writeable = False
        return Lineage(parents, self.one_gamete[rows], self.key[rows], new_row[self.member])

    @cached_property
    def family(self) -> np.ndarray:
        """(m,) the first of all the members that each is connected with."""
        first = np.arange(len(self), dtype=np.int32)
        _connect(self.parents, first)
        return first

    @cached_property
    def family_bounds(self) -> np.ndarray:
        """Where each family starts, and the last ends, once `by_family` has sorted them."""
        return np.append(np.flatnonzero(self.family == np.arange(len(self))), len(self))


def lineage_of(inheritance: Inheritance, ids: np.ndarray) -> Lineage:
    crossed, single = inheritance.from_cross, inheritance.one_gamete
    member = (np.arange(len(single)) + np.cumsum(crossed)).astype(np.int32)
    parents = np.repeat(np.append(member, np.int32(UNKNOWN))[inheritance.parents], 1 + crossed, 0)
    parents[member[single], 0] = parents[member[single]].max(axis=1)
    parents[member[crossed], 0] = member[crossed] - 1
    parents[member[single], 1] = UNKNOWN
    parents.flags.writeable = False
    one_gamete, key = np.zeros(len(parents), np.bool_), np.repeat(_keys(ids), 1 + crossed)
    one_gamete[member] = single
    key[member[crossed] - 1] = scrambled(key[member[crossed]], 1)
    return Lineage(parents, one_gamete, key, member)


def by_family(lineage: Lineage, typed: np.ndarray) -> Lineage:
    """The members that the calls of the `typed` animals bear on, by family and then by age."""
    has_calls = np.zeros(len(lineage), np.bool_)
    has_calls[lineage.member[typed]] = True
    kept = with_ancestors(lineage.parents, has_calls)
    # An untyped founder with one offspring tells no more than an unknown parent.
    offspring = np.bincount(lineage.parents[kept].ravel() + 1, minlength=len(lineage) + 1)[1:]
    kept &= has_calls | (offspring > 1) | (lineage.parents.max(axis=1) >= 0)
    lineage = lineage.select(np.flatnonzero(kept))
    family_key = lineage.key.copy()
    np.minimum.at(family_key, lineage.family, lineage.key)
    order = np.lexsort((lineage.key, generations(lineage.parents), family_key[lineage.family]))
    return lineage.select(order)


def descent_of(inheritance: Inheritance, lineage: Lineage, origins: np.ndarray) -> np.ndarray:
    """Q, from the chance (m, 2) that each member's parents passed on their paternal alleles."""
    origins = np.append(origins, [[0.5, 0.5]], axis=0)
    own = origins[lineage.member]
    single, crossed = inheritance.one_gamete, inheritance.from_cross
    if not single.any():
        return descent_from_origins(inheritance.parents, own)
    from_sire = np.where(crossed, own[:, 0], 0.5)
    own[single, 1] = own[single, 0]
    hybrid = np.append(lineage.parents[:, 0], UNKNOWN)[lineage.member[crossed]]
    own[crossed] = origins[hybrid]
    descent = descent_from_origins(inheritance.parents, own)
    descent[single] = one_gamete_descent(descent[single], from_sire[single])
    return descent


def one_gamete_descent(descent: np.ndarray, from_sire: np.ndarray) -> np.ndarray:
    """Q's two equal rows, from the Q of the parents' gametes and the sire's share if both count."""
    known = descent.sum(axis=2)
    share = np.where(known.all(axis=1), from_sire, known[:, 0])[:, None]
    return (share * descent[:, 0] + (1 - share) * descent[:, 1])[:, None, :].repeat(2, axis=1)


def scrambled(keys: np.ndarray, salt: int | np.ndarray) -> np.ndarray:
    """Keys that look random and are the same everywhere (SplitMix64's mixing)."""
    mixed = keys + np.atleast_1d(salt).astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        mixed = (mixed ^ mixed >> np.uint64(shift)) * np.uint64(factor)
    return mixed ^ mixed >> np.uint64(31)


def uniform(keys: np.ndarray, salt: int | np.ndarray) -> np.ndarray:
    """A draw between 0 and 1 for each key."""
    return ((scrambled(keys, salt) >> np.uint64(12)) + 0.5) / 2**52


def _keys(ids: np.ndarray) -> np.ndarray:
    keys = np.zeros(len(ids), np.uint64)
    for byte in np.ascontiguousarray(ids).view(np.uint8).reshape(len(ids), -1).T:
        keys = np.where(byte > 0, scrambled(keys, byte), keys)
    return keys


@kernel
def _connect(parents: np.ndarray, first: np.ndarray) -> None:
    for child in range(len(parents)):
        for parent in parents[child]:
            if parent >= 0:
                one, other = _head(first, child), _head(first, parent)
                first[max(one, other)] = min(one, other)
    for member in range(len(parents)):
        first[member] = first[first[member]]


@step
def _head(first: np.ndarray, member: int) -> int:
    while first[member] != member:
        first[member] = first[first[member]]
        member = first[member]
    return member
