"""Inheritance at an X or a Z. Names and comments speak of X."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mqtl.builders.lines import report_heterozygous
from mqtl.builders.typed import Typed
from mqtl.descent.mendelian.sex_linked import fitting_sex_linkage, side_of
from mqtl.population.inheritance import Inheritance
from mqtl.population.pedigree import FEMALE, MALE, Pedigree
from mqtl.population.sexes import Sexes, SexEvidence, infer_sexes
from mqtl.support.messages import doubt, inform, warn
from mqtl.support.text import counted, examples

LETTERS = {MALE: "X", FEMALE: "Z"}
_NAMES = {MALE: "male", FEMALE: "female"}
_STRAY = 0.02
"""The share of calls that may be wrong before they tell of an animal's sex."""


class SexLinked(NamedTuple):
    inheritance: Inheritance
    unsure: np.ndarray
    """(n, 2) the sires of the animals whose sex was assumed: a conflict there is no error."""


def without_calls(pedigree: Pedigree, autosomal: Inheritance, single: int) -> Inheritance:
    sexes = infer_sexes(pedigree)
    _report(pedigree, sexes, sexes.from_calls, ~autosomal.one_gamete, single)
    return autosomal.sex_linked(sexes.sex, single)


def with_calls(
    typed: Typed, autosomal: Inheritance, single: int, markers: Sequence[str], usual_rate: float
) -> SexLinked:
    """Take each sex from the pedigree or else from these markers, and report all that is amiss."""
    pedigree, side, outbred = typed.pedigree, side_of(single), ~autosomal.one_gamete
    tally = typed.tally(markers, autosomal.parents)
    sexes = infer_sexes(pedigree, SexEvidence(single, tally.heterozygous, tally.called * outbred))
    # Even one marker shows a son, where he lacks his sire's allele.
    sons = sexes.unknown & (tally.heterozygous <= _STRAY * tally.called)
    sons &= tally.conflicts[:, side] > _STRAY * tally.compared[:, side]
    daughters = sexes.unknown & (tally.heterozygous > 5 * _STRAY * tally.called)
    sexes.sex[sons], sexes.sex[daughters] = single, MALE + FEMALE - single
    _report(pedigree, sexes, sexes.from_calls | sons | daughters, outbred, single)

    males = (sexes.sex == single) & outbred
    report_heterozygous(
        typed,
        f"{_NAMES[single]}s on {LETTERS[single]}",
        tally.heterozygous * males,
        int(tally.called[males].sum()),
        usual_rate,
        "Check their sex, and put pseudoautosomal markers on a chromosome named XY.",
    )
    unsure = (sexes.unknown & outbred)[:, None] & (np.arange(2) == side)
    return SexLinked(autosomal.sex_linked(sexes.sex, single), unsure)


def hint_if_sex_linked(typed: Typed, name: str, markers: Sequence[str], searched: int) -> bool:
    """For a marker or chromosome with many errors, taken for an autosome. True if they fit."""
    parents, sex = typed.pedigree.parents, infer_sexes(typed.pedigree).sex
    if single := fitting_sex_linkage(
        parents, typed.rows, sex, lambda: typed.blocks(markers), searched
    ):
        doubt(
            f"The Mendelian errors of {name} are those of a sex chromosome, {LETTERS[single]}. "
            f"If it is one, add --sex-chromosome {name}{'=Z' if single == FEMALE else ''}."
        )
    return bool(single)


def _report(
    pedigree: Pedigree, sexes: Sexes, from_calls: np.ndarray, outbred: np.ndarray, single: int
) -> None:
    """A line has one gamete whatever its sex."""
    letter, double = LETTERS[single], _NAMES[MALE + FEMALE - single]
    notes = (
        (from_calls, inform, "Took the sex of {} from the calls: {}."),
        (
            sexes.unknown,
            warn,
            f"Nothing tells the sex of {{}}, taken to be {double}: {{}}. "
            "Give the pedigree a column named sex.",
        ),
        (
            sexes.against_role,
            warn,
            "Took the sex of {} from being a sire or dam, not as recorded: {}.",
        ),
        (
            sexes.both_roles,
            warn,
            "Found {} as both sire and dam: {}. mqtl check names the lines.",
        ),
        (sexes.against_calls, warn, "The calls contradict the sex of {}, which was kept: {}."),
    )
    for concerned, say, text in notes:
        if len(ids := pedigree.encoded_ids[concerned & outbred]):
            said = text.format(counted(len(ids), "animal"), examples(ids, len(ids)))
            say(f"On {letter}: {said}")
