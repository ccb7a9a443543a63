"""Find the animals of another file in the pedigree."""

import numpy as np

from mqtl.errors import InputError
from mqtl.population.genotypes import Genotypes
from mqtl.population.ids import ABSENT, find_ids, near_match_hint
from mqtl.population.pedigree import Pedigree
from mqtl.support.messages import doubt, inform
from mqtl.support.text import counted, examples


def genotype_rows(pedigree: Pedigree, genotypes: Genotypes) -> np.ndarray:
    """The pedigree's row of each typed animal, as int32, or -1 where it has none."""
    return pedigree_rows(pedigree, genotypes.encoded_ids, genotypes.source)


def pedigree_rows(pedigree: Pedigree, ids: np.ndarray, source: str) -> np.ndarray:
    """The row of each id, or -1. Absent animals are reported; no id in common is refused."""
    known = pedigree.encoded_ids
    rows = find_ids(known, ids)
    absent = ids[rows == ABSENT]
    if not len(absent):
        return rows
    strangers = absent
    if pedigree.pruned_ids is not None:
        strangers = absent[find_ids(pedigree.pruned_ids, absent) == ABSENT]
    if len(absent) == len(ids):
        pruned = " once --keep has pruned it" if len(strangers) < len(absent) else ""
        raise InputError(
            f"{source} has no id in common with {pedigree.source}{pruned}: one has "
            f"{examples(ids, len(ids))}, the other {examples(known, len(known))}. "
            + (near_match_hint(known, absent) or "Check that the files belong together.")
        )
    if len(strangers) < len(absent):
        inform(f"{source}: --keep leaves out {counted(len(absent) - len(strangers), 'animal')}.")
    if len(strangers := np.unique(strangers)):
        doubt(
            f"{source}: {counted(len(strangers), 'animal is', 'animals are')} not in "
            f"{pedigree.source}, and left out: {examples(strangers, len(strangers))}. "
            + (near_match_hint(known, strangers) or "To use an animal, give it a row there.")
        )
    return rows
