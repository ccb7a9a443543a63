"""Cut the links that the markers rule out, and mend those that can be."""

import numpy as np

from mqtl.checking.faults import ROLES
from mqtl.checking.findings import Change
from mqtl.checking.inheritance import Inheritance
from mqtl.checking.matching import Matcher
from mqtl.checking.reassign import Match, Reassigner
from mqtl.checking.repair import Repair
from mqtl.checking.typed_pedigree import TypedPedigree
from mqtl.checking.wrong_parents import WrongParents
from mqtl.population.pedigree import UNKNOWN
from mqtl.support.progress import progress
from mqtl.support.text import counted


def relink(
    typed: TypedPedigree,
    inheritance: Inheritance,
    wrong: WrongParents,
    mended: Repair,
    reassign: bool,
) -> tuple[np.ndarray, list[Change]]:
    """The pedigree's new parents, which may be out of order, and each change with its evidence."""
    pedigree, changes = typed.pedigree, []
    animals = np.flatnonzero(wrong.doubted.any(axis=1))
    parents = np.where(wrong.doubted, np.int32(UNKNOWN), pedigree.parents)
    found: dict[int, dict[int, Match]] = {}
    if reassign and len(animals):
        matcher = Matcher(typed, inheritance.autosomal, wrong)
        reassigner = Reassigner(pedigree, wrong, matcher, inheritance.sex, mended.born)
        for animal in animals[np.argsort(pedigree.encoded_ids[animals])].tolist():
            found[animal] = reassigner.reassign(animal)
            progress("Looking for parents", len(found), len(animals))
        parents = reassigner.parents
    for animal, side in np.argwhere(parents != pedigree.parents).tolist():
        was, reason = typed.name(pedigree.parents[animal, side]), wrong.reason(animal, side)
        if match := found.get(animal, {}).get(side):
            name = typed.name(match.parent)
            message = f"{ROLES[side]} {was} is now {name}: {reason}; {name} {_merits(match)}"
        else:
            message = f"{ROLES[side]} {was} is now unknown: {reason}"
            message += "; no one typed animal is clearly the parent" if reassign else ""
        changes.append(
            Change(mended.links.line(mended.animals[animal]), typed.name(animal), message)
        )
    return parents, changes


def _merits(match: Match) -> str:
    evidence = match.evidence
    merits = (
        f"has {counted(evidence.errors, 'error')} at {evidence.compared:,} markers "
        f"(LOD {evidence.odds_against_stranger:.1f})"
    )
    rivals = "other that was breeding at the time" if match.of_those_breeding else "other"
    return f"{merits}, and no {rivals} fits"
