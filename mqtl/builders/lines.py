"""Whether the calls bear out which animals are declared inbred."""

import numpy as np

from mqtl.builders.typed import Typed, note_faults
from mqtl.population.pedigree import Pedigree
from mqtl.support.messages import doubt, warn
from mqtl.support.text import counted, examples

_NEARLY_NONE = 0.05
"""A founder with less than this share of its descendants' heterozygous calls looks inbred."""
_TELLING = 10
"""The heterozygous calls that the founders should have had, before their lack means anything."""
_FEWEST = 3
"""Fewer errors in an animal, or fewer such animals, suggest nothing."""


def report_heterozygous(
    typed: Typed, who: str, heterozygous: np.ndarray, calls: int, usual_rate: float, remedy: str
) -> None:
    """`heterozygous` counts such calls in each animal that should have none, out of `calls`."""
    if count := int(heterozygous.sum()):
        animals = np.argsort(-heterozygous, kind="stable")[: np.count_nonzero(heterozygous)]
        usual = count <= usual_rate * calls
        (note_faults if usual else doubt)(
            f"{typed.genotypes.source}: {counted(count, 'heterozygous call')} of {calls:,} in "
            f"{who}, taken as missing unless --strict: animal {typed.names(animals)}."
            + ("" if usual else f" {remedy}")
        )


def check_lines(
    typed: Typed, lines: np.ndarray, heterozygous: np.ndarray, called: np.ndarray, usual_rate: float
) -> None:
    """From each animal's counts at autosomal markers."""
    if lines.any():
        remedy = "Check that they are fully inbred."
        count = int(called[lines].sum())
        report_heterozygous(
            typed, "declared lines", heterozygous * lines, count, usual_rate, remedy
        )
        return
    founders = (typed.pedigree.sire < 0) & (typed.pedigree.dam < 0) & (called > 0)
    expected = (
        called[founders].sum() * heterozygous[~founders].sum() / max(called[~founders].sum(), 1)
    )
    if expected >= _TELLING and heterozygous[founders].sum() < _NEARLY_NONE * expected:
        warn(
            f"The typed founders ({typed.names(np.flatnonzero(founders))}) are nearly all "
            "homozygous. If they are inbred lines, add --inbred-founders: as it is, each is taken "
            "to carry two different alleles of the QTL."
        )


def undeclared_lines(
    pedigree: Pedigree, conflicts: np.ndarray, heterozygous: np.ndarray, called: np.ndarray
) -> str | None:
    """A hint, where most animals that do not fit their two parents look like lines from them.

    `conflicts` is (n, 2), with the sire and the dam. Sons at an X conflict with one side only.
    """
    sire, dam = pedigree.sire, pedigree.dam
    crossed = (sire >= 0) & (dam >= 0) & (sire != dam)
    misfits = conflicts.sum(axis=1) >= np.maximum(_NEARLY_NONE * called, _FEWEST)
    fixed = heterozygous <= _NEARLY_NONE * called
    lines = misfits & crossed & fixed
    ids, sides = pedigree.encoded_ids[lines], conflicts[lines].sum(axis=0)
    if len(ids) < max(_FEWEST, np.count_nonzero(misfits) / 2) or sides.min() < sides.max() / 4:
        return None
    return (
        f"{counted(len(ids), 'animal')} that do not fit their parents are homozygous nearly "
        f"throughout: {examples(ids, len(ids))}. If they are doubled haploids or fixed lines from "
        "the cross of those parents, the pedigree is right: list them with --inbred."
    )
