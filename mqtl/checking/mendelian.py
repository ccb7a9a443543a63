"""Mendelian errors over all markers, one by one and summed up."""

from collections import Counter
from dataclasses import replace

import numpy as np

from mqtl.checking.faults import ROLES
from mqtl.checking.findings import AnimalSummary, GenotypeSummary, MarkerSummary, Problem
from mqtl.checking.inheritance import MarkerGroup
from mqtl.checking.typed_pedigree import TypedPedigree
from mqtl.descent.mendelian.conflicts import Conflicts, find_conflicts
from mqtl.descent.mendelian.tally import direct_errors
from mqtl.population.genotypes import MISSING
from mqtl.support.progress import progress

_SNPS_ALWAYS_SEARCHED = 100
_MOST_SEARCHED_CALLS = 5_000_000
"""SNPs times animals. The search through untyped animals is 100 times as slow as the tally."""


class MendelianErrors:
    """The groups' direct errors, and those that a search finds through untyped animals.

    A build sets aside as few calls as it can: one parent's, say, for many offspring that do not
    fit it. This lists each of those offspring, up to `listed` errors of each kind.
    """

    def __init__(
        self, typed: TypedPedigree, groups: list[MarkerGroup], listed: int, search_all: bool
    ) -> None:
        self._typed, self._listed = typed, listed
        self._alleles = np.array(list(map(len, typed.genotypes.alleles)))
        snps = int((self._alleles <= 2).sum())
        few = snps <= _SNPS_ALWAYS_SEARCHED or snps * len(typed.pedigree) <= _MOST_SEARCHED_CALLS
        self._searched = (self._alleles > 2) | few | search_all
        self._called, self._direct, self._indirect = np.zeros((3, len(self._alleles)), np.int64)
        self.errors = np.sum([group.tally.errors for group in groups], axis=0)
        """(n,) each animal's errors."""
        self.calls = np.sum([group.tally.called for group in groups], axis=0)
        for group in groups:
            self._called[group.markers] = group.tally.called_by_marker
            self._direct[group.markers] = group.tally.errors_by_marker
        # Without a search, the direct errors stand for the calls to set aside: no more are needed.
        self._set_aside = self._direct.copy()
        self._shown = (self._direct > 0) & (np.cumsum(self._direct) - self._direct < listed)
        self._found: list[tuple[int, Problem]] = []
        self._kinds: Counter[str] = Counter()
        self.indirect_errors = [self._look_closely(group) for group in groups]
        """For each group, (n,) each animal's errors through untyped animals."""
        self.errors += sum(self.indirect_errors)

    @property
    def problems(self) -> list[Problem]:
        return [problem for _, problem in sorted(self._found, key=lambda found: found[0])]

    @property
    def unlisted(self) -> dict[str, int]:
        totals = {"mendelian": self._direct.sum(), "mendelian_indirect": self._indirect.sum()}
        return {
            kind: int(x) - self._kinds[kind] for kind, x in totals.items() if x > self._kinds[kind]
        }

    def summary(self) -> GenotypeSummary:
        typed, genotypes = self._typed, self._typed.genotypes
        rates = self.calls[typed.columns >= 0] / len(genotypes.markers)
        errors, marker_rates = self._direct + self._indirect, self._called / len(rates)
        by_marker = self._alleles, marker_rates, errors, self._direct, self._set_aside
        faulty = np.argsort(-self.errors, kind="stable")[: np.count_nonzero(self.errors)]
        by_animal = self.errors[faulty].tolist(), self.calls[faulty].tolist()
        return GenotypeSummary(
            file=genotypes.source,
            animals=len(typed.rows),
            animals_in_pedigree=len(rates),
            markers=len(genotypes.markers),
            call_rate=float(rates.mean()),
            lowest_animal_call_rate=float(rates.min()),
            lowest_marker_call_rate=float(marker_rates.min()),
            errors=int(errors.sum()),
            direct_errors=int(self._direct.sum()),
            calls_set_aside=int(self._set_aside.sum()),
            markers_searched=int(self._searched.sum()),
            by_marker=list(map(MarkerSummary, genotypes.markers, *(x.tolist() for x in by_marker))),
            by_animal=list(map(AnimalSummary, map(typed.name, faulty), *by_animal)),
        )

    def _look_closely(self, group: MarkerGroup) -> np.ndarray:
        parents, single = group.parents, group.single_copy
        if single is not None:  # A male's X is as if his dam had been selfed.
            parents = np.where(single[:, None], parents.max(axis=1, keepdims=True), parents)
        pedigree = replace(self._typed.pedigree, parents=parents)
        indirect = np.zeros(len(parents), np.int64)
        markers = group.markers[(self._searched | self._shown)[group.markers]]
        for done, calls in enumerate(self._typed.each_marker(markers)):
            marker, direct = int(markers[done]), np.empty(0, int)
            if single is not None:
                calls[single & (calls[:, 0] != calls[:, 1])] = MISSING
            if self._direct[marker]:
                direct, _ = direct_errors(group.parents, calls)
            for animal in direct[: self._listed - self._kinds["mendelian"]].tolist():
                named = zip(ROLES, group.parents[animal].tolist(), strict=True)
                self._list("mendelian", marker, calls, animal, [x for x in named if x[1] >= 0])
            if self._searched[marker]:
                set_aside = find_conflicts(pedigree, calls)
                indirect[self._add_indirect(marker, calls, set_aside, direct)] += 1
                progress("Looking through untyped animals", done + 1, len(markers))
        return indirect

    def _add_indirect(
        self, marker: int, calls: np.ndarray, set_aside: Conflicts, direct: np.ndarray
    ) -> np.ndarray:
        """Count and list the animals set aside for another cause than a direct error."""
        hidden = ~set_aside.direct & ~np.isin(set_aside.animal, direct)
        self._set_aside[marker], self._indirect[marker] = len(hidden), hidden.sum()
        found = np.column_stack([set_aside.animal, set_aside.relative])[hidden]
        for animal, between in found[: self._listed - self._kinds["mendelian_indirect"]].tolist():
            through = [("other relatives of", between)]
            self._list("mendelian_indirect", marker, calls, animal, through)
        return found[:, 0]

    def _list(
        self, kind: str, marker: int, calls: np.ndarray, animal: int, others: list[tuple[str, int]]
    ) -> None:
        typed = self._typed
        name, alleles = typed.genotypes.markers[marker], typed.genotypes.alleles[marker]

        def with_call(animal: int) -> str:
            call = "/".join(alleles[code - 1] for code in calls[animal].tolist() if code != MISSING)
            return f"{typed.name(animal)} ({call or 'untyped'})"

        relatives = " and ".join(f"{role} {with_call(other)}" for role, other in others)
        message = f"at {name}, {with_call(animal)} does not fit {relatives}."
        problem = typed.warning(kind, message, animal, [x for _, x in others], name)
        self._found.append((marker, problem))
        self._kinds[kind] += 1
