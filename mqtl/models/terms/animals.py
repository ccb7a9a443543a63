"""The animals of several matrices, matched by id."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mqtl.population.ids import ABSENT, find_ids
from mqtl.population.pedigree import Pedigree
from mqtl.readers.records import Records, animal_rows


@dataclass(frozen=True, eq=False)
class Animals:
    """Those of the first matrix in its order, then any that only later ones hold."""

    encoded_ids: np.ndarray
    places: list[np.ndarray]
    """For each matrix, where its animals stand here."""
    rows: list[np.ndarray]
    """For each matrix, each record's animal as a row of its own."""
    recorded: np.ndarray
    """The animal of each record."""

    def __len__(self) -> int:
        return len(self.encoded_ids)

    def lacking(self, matrix: int) -> np.ndarray:
        """A mask of the animals that a matrix does not hold."""
        return np.bincount(self.places[matrix], minlength=len(self)) == 0


def match_animals(pedigrees: Sequence[Pedigree], names: Sequence[str], records: Records) -> Animals:
    """An animal with a record must be in every matrix's pedigree. Others need not be."""
    if not pedigrees:
        ids, recorded = np.unique(records.ids, return_inverse=True)
        return Animals(ids, [], [], recorded)
    ids, places, rows = pedigrees[0].encoded_ids, [], []
    for pedigree, name in zip(pedigrees, names, strict=True):
        own = pedigree.encoded_ids
        found = find_ids(ids, own)
        new = found == ABSENT
        found[new] = len(ids) + np.arange(new.sum())
        ids = np.concatenate([ids, own[new]]) if new.any() else ids
        places.append(found)
        rows.append(animal_rows(records.table, records.ids, own, f"the matrix {name}"))
    return Animals(ids, places, rows, places[0][rows[0]])
