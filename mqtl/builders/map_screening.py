"""Before any peeling: find each chromosome's Mendelian errors and wrong parents, and report once.

Each chromosome is judged by its own markers, so that its result is the same whatever others are
built with it.
"""

from itertools import islice
from typing import NamedTuple

import numpy as np

from mqtl.builders import sex_linked
from mqtl.builders.lines import check_lines, undeclared_lines
from mqtl.builders.single_markers import conflicts_at, described
from mqtl.builders.typed import ERRORS_SHOWN, Typed, note_faults
from mqtl.descent.mendelian.parentage import excluded_pairs, excluded_parents
from mqtl.descent.one_marker.locus import OneMarker
from mqtl.population.inheritance import Inheritance
from mqtl.population.sexes import SexLinkage
from mqtl.support.messages import doubt
from mqtl.support.progress import progress
from mqtl.support.text import counted, examples

_USUAL = 3
"""Errors up to this many times the error rate are no cause for a warning."""
_FEW_MARKERS = 100
"""With more on a chromosome, errors that pass through untyped animals are not searched for."""
_LEAST_ERROR_RATE = 0.001


class Screened(NamedTuple):
    inheritance: Inheritance
    """With the excluded parents unknown."""
    sex_linked: str | None


class Screening:
    def __init__(
        self, typed: Typed, autosomal: Inheritance, linkage: SexLinkage, error_rate: float
    ) -> None:
        self._typed, self._autosomal, self._linkage = typed, autosomal, linkage
        self._error_rate = error_rate
        self._errors, self._calls = 0, 0
        self._described: list[str] = []
        self._excluded = np.zeros(autosomal.parents.shape, np.bool_)
        self._explained = False
        """A warning has named an option that would do away with the errors."""
        self._heterozygous, self._called = np.zeros((2, len(typed.pedigree)), np.int64)
        self._conflicts = np.zeros(autosomal.parents.shape, np.int64)

    def screen(self, chromosomes: dict[str, list[str]]) -> dict[str, Screened]:
        found = {}
        for done, (name, markers) in enumerate(chromosomes.items(), 1):
            found[name] = self._chromosome(name, markers, len(chromosomes))
            progress("Checking chromosomes", done, len(chromosomes))
        lines, usual = self._autosomal.one_gamete, _USUAL * self._error_rate
        if not lines.any():
            self._typed.report_haploid_calls(
                [x for name, own in chromosomes.items() if not found[name].sex_linked for x in own]
            )
        check_lines(self._typed, lines, self._heterozygous, self._called, usual)
        counts = self._conflicts * ~lines[:, None], self._heterozygous, self._called
        if not self._explained and (hint := undeclared_lines(self._typed.pedigree, *counts)):
            doubt(hint)
            self._explained = True
        self._report_excluded()
        if self._errors > usual * self._calls:
            self._typed.report_errors(self._errors, self._described, "left to the error rate")
        elif self._errors:
            note_faults(
                f"{self._typed.genotypes.source}: {counted(self._errors, 'Mendelian error')} in "
                f"{self._calls:,} calls, no more than the error rate allows for: "
                f"{'; '.join(self._described[:3])}. mqtl check lists them all."
            )
        return found

    def _chromosome(self, name: str, markers: list[str], searched: int) -> Screened:
        typed, inheritance, usual = self._typed, self._autosomal, _USUAL * self._error_rate
        unsure = np.zeros_like(self._excluded)
        if single := self._linkage.single_copy_sex(name):
            inheritance, unsure = sex_linked.with_calls(typed, inheritance, single, markers, usual)
        # A line from a cross need share no allele with either one of its parents.
        tested = inheritance.without(unsure | inheritance.from_cross[:, None])
        tally = typed.tally(markers, tested.parents, inheritance.one_gamete)
        least = max(self._error_rate, _LEAST_ERROR_RATE)
        excluded = excluded_parents(tally, least)
        excluded |= excluded_pairs(tally, excluded, least)[:, None]
        if not single:
            self._heterozygous += tally.heterozygous
            self._called += tally.called
            self._conflicts += tally.conflicts
            if tally.errors.sum() > usual * tally.called.sum():
                self._explained |= sex_linked.hint_if_sex_linked(typed, name, markers, searched)
        if excluded.any():
            self._excluded |= excluded
            inheritance, tested = inheritance.without(excluded), tested.without(excluded)
            tally = typed.tally(markers, tested.parents, inheritance.one_gamete)

        self._calls += int(tally.called.sum())
        if len(markers) <= _FEW_MARKERS:
            way = OneMarker(typed.pedigree, inheritance.without(unsure))
            conflicts = conflicts_at(typed, dict.fromkeys(markers, way))
            self._errors += sum(len(found.animal) for found in conflicts.values())
            errors = (x for m in markers for x in described(typed, m, way, conflicts[m]))
        else:
            self._errors += int(tally.errors.sum())
            errors = (
                typed.describe_error(markers[m], a, b, True) for m, a, b in tally.first_errors
            )
        self._described += islice(errors, ERRORS_SHOWN - len(self._described))
        return Screened(inheritance, sex_linked.LETTERS.get(single or 0))

    def _report_excluded(self) -> None:
        pedigree, links = self._typed.pedigree, np.argwhere(self._excluded)
        ids = pedigree.encoded_ids
        pairs = (
            f"{ids[pedigree.parents[animal, side]].decode()} as {('sire', 'dam')[side]} of "
            f"{ids[animal].decode()}"
            for animal, side in links
        )
        if len(links):
            remedy = "mqtl check --repair --reassign mends the pedigree."
            if self._explained:
                remedy = "Follow the warning above first: the pedigree may well be right."
            doubt(
                f"The markers exclude {counted(len(links), 'recorded parent')} in "
                f"{pedigree.source}: {examples(pairs, len(links))}. Unless --strict, each is taken "
                f"as unknown on the chromosomes that exclude it. {remedy}"
            )
