"""Find the animals of another file in the pedigree."""

from collections.abc import Callable
from functools import partial

import numpy as np

from mqtl.errors import InputError
from mqtl.population.genotypes import Genotypes
from mqtl.population.ids import ABSENT, find_ids, near_match_hint
from mqtl.population.pedigree import Pedigree
from mqtl.support.messages import doubt, inform, warn
from mqtl.support.text import counted, examples

_MARKERS_JUDGED, _OFFSPRING_JUDGED = 100, 1000
_FEW_ERRORS, _MOST_ERRORS = 10, 0.05
"""Unrelated animals conflict at about a tenth of their SNPs, and true parents at under 1%."""
_STRAY = 0.15
"""The share of offspring whose parent may look heterozygous by a wrong call or a wrong role."""


def genotype_rows(pedigree: Pedigree, genotypes: Genotypes) -> np.ndarray:
    """The pedigree's row of each typed animal, as int32, or -1 where it has none."""
    ids = _as_the_pedigree_names_them(pedigree, genotypes)
    rows = pedigree_rows(
        pedigree, ids, genotypes.source, partial(_about_turning, pedigree, genotypes, ids)
    )
    _report_wholesale_errors(pedigree, genotypes, rows)
    return rows


def _as_the_pedigree_names_them(pedigree: Pedigree, genotypes: Genotypes) -> np.ndarray:
    """The typed animals' ids, with or without their families, whichever match more."""
    ids, known = genotypes.encoded_ids, pedigree.encoded_ids
    if not genotypes.other_ids or (found := find_ids(known, ids) != ABSENT).all():
        return ids
    if pedigree.pruned_ids is not None:
        known = np.concatenate([known, pedigree.pruned_ids])
        found = find_ids(known, ids) != ABSENT
    others, rows = ids, np.full(len(ids), ABSENT)
    for names in genotypes.other_ids:
        others = np.where(rows == ABSENT, names, others)
        rows = np.where(rows == ABSENT, find_ids(known, names), rows)
    matched = rows != ABSENT
    if matched.sum() <= found.sum():
        return ids
    first = int(matched.argmax())
    example = f"{ids[first].decode()} is {others[first].decode()}"
    if len(np.unique(rows[matched])) < matched.sum():
        raise InputError(
            f"{genotypes.source} names its animals by family and id, and {pedigree.source} by id "
            f"alone ({example}), but some ids recur in several families. Give --family-ids within "
            "if they are different animals, and --family-ids global if not."
        )
    inform(f"{genotypes.source}: its animals are matched as the pedigree names them ({example}).")
    return np.where(matched, others, ids)


def _about_turning(pedigree: Pedigree, genotypes: Genotypes, ids: np.ndarray) -> str:
    known = pedigree.encoded_ids
    markers, animals = (np.mean(find_ids(known, x) != ABSENT) for x in (genotypes.markers, ids))
    if not animals < 0.5 < markers:
        return ""
    return (
        f"Its markers have the names of animals ({examples(genotypes.markers, 0)}), so rows "
        "and columns seem swapped. Give --genotype-format marker-rows if each row is a marker, "
        "or --genotype-format table if each is an animal."
    )


def _report_wholesale_errors(pedigree: Pedigree, genotypes: Genotypes, rows: np.ndarray) -> None:
    """Errors of typing are rare. So many as these come of misreading, or of mixed-up ids."""
    typed_row = np.full(len(pedigree) + 1, ABSENT, np.int32)
    typed_row[rows[rows != ABSENT]] = np.flatnonzero(rows != ABSENT)
    offspring = _spaced(np.flatnonzero(rows != ABSENT), _OFFSPRING_JUDGED)
    parents = typed_row[pedigree.parents[rows[offspring]]]
    errors = compared = 0
    for marker in _spaced(np.arange(len(genotypes.markers)), _MARKERS_JUDGED).tolist():
        calls = genotypes.calls_of([marker])[0]
        own, typed, gives = calls[offspring], [], []
        for side in parents.T:
            theirs = calls[side] * (side != ABSENT)[:, None]
            # Parents that are hardly ever heterozygous may have one copy, as sires have of X.
            theirs *= (theirs[:, 0] != theirs[:, 1]).sum() > _STRAY * (theirs[:, 0] > 0).sum()
            typed.append(theirs[:, 0] > 0)
            gives.append((own == theirs[:, :1]) | (own == theirs[:, 1:]) | ~typed[-1][:, None])
        judged = (own[:, 0] > 0) & (typed[0] | typed[1])
        errors += int((judged & ~(gives[0] & gives[1][:, ::-1]).any(axis=1)).sum())
        compared += int(judged.sum())
    if errors >= max(_FEW_ERRORS, _MOST_ERRORS * compared):
        warn(
            f"{genotypes.source}: about {errors / compared:.0%} of the calls do not fit the typed "
            "parents, far more than errors of typing explain. Check that the cells were read in "
            "the right form (--genotype-format), that no code for a missing call was read as an "
            "allele (--missing-allele), and that each id stands beside its own calls."
        )


def _spaced(items: np.ndarray, most: int) -> np.ndarray:
    return items[:: len(items) // most + 1]


def pedigree_rows(
    pedigree: Pedigree, ids: np.ndarray, source: str, cause: Callable[[], str] = str
) -> np.ndarray:
    """The row of each id, or -1. Absent animals are reported; no id in common is refused.

    `cause` may explain why ids are absent.
    """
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
            + (cause() or near_match_hint(known, absent) or "Check that the files belong together.")
        )
    if len(strangers) < len(absent):
        inform(f"{source}: --keep leaves out {counted(len(absent) - len(strangers), 'animal')}.")
    if len(strangers := np.unique(strangers)):
        doubt(
            f"{source}: {counted(len(strangers), 'animal is', 'animals are')} not in "
            f"{pedigree.source}, and left out: {examples(strangers, len(strangers))}. "
            + (
                cause()
                or near_match_hint(known, strangers)
                or "To use an animal, give it a row there."
            )
        )
    return rows
