"""Mendelian errors at one marker, and the few calls to set aside so that the rest agree.

Ties are broken by id and by allele, so the choice does not depend on the order of the rows.
"""

from typing import NamedTuple

import numpy as np

from mqtl.descent.mendelian.elimination import hidden_conflicts
from mqtl.descent.mendelian.sibships import sibship_conflicts
from mqtl.kernels.compiler import kernel, step
from mqtl.population.ancestry import Groups
from mqtl.population.families import families_of
from mqtl.population.pedigree import UNKNOWN, Pedigree

_SUSPECT_SHARE = 0.1
"""A parent at odds with less of its typed offspring than this is right, and they are wrong."""


class Conflicts(NamedTuple):
    animal: np.ndarray
    """The rows whose calls are set aside, ascending."""
    relative: np.ndarray
    """A typed parent or offspring that each conflicts with, or the untyped animal between."""
    direct: np.ndarray
    """Whether that relative is typed."""
    borne_out: np.ndarray
    """Whether its offspring bear the call out, as after a mutation or with a wrong parent.

    Such a call is set aside only for the animal's own descent. Dropping it altogether would
    pass the conflict on to every descendant with the allele.
    """
    detached: np.ndarray
    """The rows that count as founders at this marker: those whose calls were ever borne out."""


def find_conflicts(pedigree: Pedigree, calls: np.ndarray) -> Conflicts:
    """`calls` is (n, 2), in the pedigree's order, and is left unchanged."""
    given, calls = calls, np.array(calls, np.uint16, order="C")
    direct = _direct_conflicts(pedigree, calls)
    relative, detached = dict(direct), set[int]()
    while not calls[:, 0].all():
        on_trial = {animal: given[animal] for animal in relative.keys() - detached}
        found = hidden_conflicts(pedigree, calls, on_trial) or sibship_conflicts(pedigree, calls)
        if not found:
            break
        borne_out = list(found.keys() & on_trial.keys())
        calls[list(found)] = 0
        relative = found | relative
        if borne_out:
            calls[borne_out] = given[borne_out]
            pedigree = without_parents(pedigree, np.array(borne_out))
            detached.update(borne_out)
            relative = _direct_conflicts(pedigree, calls) | relative
    animals = np.array(sorted(relative), np.int32)
    return Conflicts(
        animals,
        np.array([relative[animal] for animal in animals.tolist()], np.int32),
        np.isin(animals, list(direct)),
        calls[animals, 0] > 0,
        np.array(sorted(detached), np.int32),
    )


def without_parents(pedigree: Pedigree, animals: np.ndarray) -> Pedigree:
    if len(animals) == 0:
        return pedigree
    parents = pedigree.parents.copy()
    parents[animals] = UNKNOWN
    return Pedigree(pedigree.encoded_ids, parents)


def _direct_conflicts(pedigree: Pedigree, calls: np.ndarray) -> dict[int, int]:
    """Clear the calls of parents that are at odds with many, and then those of offspring."""
    parents, faults = pedigree.parents, np.zeros(len(pedigree), np.int32)
    if not _count_faults(parents, calls, faults):
        return {}
    suspects = np.flatnonzero(faults > 1)
    suspects = suspects[np.lexsort((pedigree.encoded_ids[suspects], -faults[suspects]))]
    relative = np.full(len(pedigree), -1, np.int32)
    involved = np.flatnonzero(faults)
    _set_aside(parents, families_of(pedigree).meioses, calls, suspects, involved, relative)
    return {int(animal): int(relative[animal]) for animal in involved[relative[involved] >= 0]}


@step
def _may_give(calls: np.ndarray, parent: int, allele: int) -> bool:
    if parent < 0:
        return True
    return (calls[parent, 0] == 0) | (calls[parent, 0] == allele) | (calls[parent, 1] == allele)


@step
def _at_odds(parents: np.ndarray, calls: np.ndarray, animal: int) -> tuple[bool, bool]:
    """Whether an animal's call conflicts with its sire's, and with its dam's."""
    x, y, sire, dam = calls[animal, 0], calls[animal, 1], parents[animal, 0], parents[animal, 1]
    sire_x, sire_y = _may_give(calls, sire, x), _may_give(calls, sire, y)
    dam_x, dam_y = _may_give(calls, dam, x), _may_give(calls, dam, y)
    if (x == 0) | (sire_x & dam_y) | (sire_y & dam_x):
        return False, False
    with_sire, with_dam = not (sire_x or sire_y), not (dam_x or dam_y)
    # If each parent fits alone, the trio is at fault as a whole.
    return with_sire or not with_dam, with_dam or not with_sire


@kernel
def _count_faults(parents: np.ndarray, calls: np.ndarray, faults: np.ndarray) -> bool:
    any_fault = False
    for animal in range(len(parents)):
        with_sire, with_dam = _at_odds(parents, calls, animal)
        if with_sire or with_dam:
            any_fault = True
            faults[animal] += 1
            faults[parents[animal, 0]] += with_sire
            faults[parents[animal, 1]] += with_dam and parents[animal, 1] != parents[animal, 0]
    return any_fault


@kernel
def _set_aside(
    parents: np.ndarray,
    meioses: Groups,
    calls: np.ndarray,
    suspects: np.ndarray,
    involved: np.ndarray,
    relative: np.ndarray,
) -> None:
    for parent in suspects:
        with_sire, with_dam = _at_odds(parents, calls, parent)
        faults, typed, example = int(with_sire or with_dam), 0, -1
        for meiosis in meioses.items[meioses.start[parent] : meioses.start[parent + 1]]:
            child, side = meiosis >> 1, meiosis & 1
            if side == 0 or parents[child, 0] != parent:
                typed += calls[child, 0] > 0
                if _at_odds(parents, calls, child)[side]:
                    faults, example = faults + 1, child
        if faults > 1 and faults >= _SUSPECT_SHARE * typed:
            calls[parent, 0] = calls[parent, 1] = 0
            relative[parent] = example
    for animal in involved:
        with_sire, with_dam = _at_odds(parents, calls, animal)
        if with_sire or with_dam:
            calls[animal, 0] = calls[animal, 1] = 0
            relative[animal] = parents[animal, 0 if with_sire else 1]
