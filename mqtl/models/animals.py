"""The animals of several matrices, matched by id."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mqtl.matrix.relationship import Relationship
from mqtl.population.ids import ABSENT, find_ids
from mqtl.readers.records import Records, animal_rows
from mqtl.support.messages import warn
from mqtl.support.text import counted, examples


@dataclass(frozen=True, eq=False)
class Animals:
    """Those of the first matrix in its order, then any that only later ones hold."""

    encoded_ids: np.ndarray
    places: list[np.ndarray]
    """For each matrix, where its animals stand here."""
    recorded: np.ndarray
    """The animal of each record."""

    def __len__(self) -> int:
        return len(self.encoded_ids)

    def lacking(self, matrix: int) -> np.ndarray:
        """A mask of the animals that a matrix does not hold."""
        return np.bincount(self.places[matrix], minlength=len(self)) == 0


def match_animals(
    matrices: Sequence[Relationship], names: Sequence[str], records: Records
) -> Animals:
    """An animal with a record must be in every matrix. Others need not be."""
    ids, places = matrices[0].pedigree.encoded_ids, []
    for matrix in matrices:
        own = matrix.pedigree.encoded_ids
        found = find_ids(ids, own)
        new = found == ABSENT
        found[new] = len(ids) + np.arange(new.sum())
        ids = np.concatenate([ids, own[new]]) if new.any() else ids
        places.append(found)
    for matrix, name, found in zip(matrices, names, places, strict=True):
        own = matrix.pedigree.encoded_ids
        recorded = found[animal_rows(records.table, records.ids, own, f"the matrix {name}")]
    animals = Animals(ids, places, recorded)
    for place, name in enumerate(names):
        if len(absent := ids[animals.lacking(place)]):
            warn(
                f"The matrix {name} lacks {counted(len(absent), 'animal')} of the other matrices: "
                f"{examples(absent, len(absent))}. Their {name} and total are left empty."
            )
    return animals
