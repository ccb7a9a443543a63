"""Mendelian errors over all markers, and the call rates beside them."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from mqtl.checking.faults import ROLES
from mqtl.checking.findings import Problem
from mqtl.descent.mendelian.conflicts import find_conflicts
from mqtl.population.alignment import genotype_rows
from mqtl.population.genotypes import MISSING, Genotypes
from mqtl.population.pedigree import Pedigree
from mqtl.support.progress import progress

_MANY_ERRORS = 3
_MANY_OF_ITS_CALLS = 0.02
"""Faulty calls stay well below this share, and a wrong parent well above it."""


def direct_errors(parents: np.ndarray, calls: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The animals whose typed parents cannot give their call, and which parent shares no allele."""
    of_parents = np.concatenate([calls, np.zeros_like(calls[:1])])[parents]
    first, second = of_parents[:, :, :1], of_parents[:, :, 1:]
    # gives[animal, side, allele]: whether that parent can have passed on that allele.
    gives = (first == MISSING) | (first == calls[:, None]) | (second == calls[:, None])
    fits = (gives[:, 0, 0] & gives[:, 1, 1]) | (gives[:, 0, 1] & gives[:, 1, 0])
    animals = np.flatnonzero(~fits & (calls[:, 0] != MISSING))
    return animals, ~gives[animals].any(axis=2)


class MendelianCheck:
    """Checks every marker as it is made. Animals are rows of the pedigree.

    A build sets aside as few calls as it can: one parent's, say, for many offspring that do not
    fit it. This lists each of those offspring.
    """

    def __init__(self, pedigree: Pedigree, genotypes: Genotypes) -> None:
        self._pedigree, self._genotypes = pedigree, genotypes
        rows = genotype_rows(pedigree, genotypes)
        self._typed = np.flatnonzero(rows >= 0)
        self._row_in_file = np.full(len(pedigree), -1)
        self._row_in_file[rows[self._typed]] = self._typed
        self._calls_of_animal = np.zeros(len(pedigree), np.int64)
        self._exclusions = np.zeros((len(pedigree), 2), np.int64)
        self._errors: Counter[int] = Counter()
        self._markers: list[dict[str, Any]] = []
        self.problems: list[Problem] = []
        calls = np.zeros((len(pedigree), 2), genotypes.calls.dtype)
        for marker in range(len(genotypes.markers)):
            calls[rows[self._typed]] = genotypes.calls[marker, self._typed]
            self._check(marker, calls)
            progress("Checking markers", marker + 1, len(genotypes.markers))
        self.problems += self._wrong_parents()

    def summary(self) -> dict[str, Any]:
        markers, calls = self._markers, self._calls_of_animal
        rates = calls[self._row_in_file >= 0] / len(markers)
        return {
            "file": self._genotypes.source,
            "animals": len(self._genotypes.encoded_ids),
            "animals_in_pedigree": len(self._typed),
            "markers": len(markers),
            "call_rate": float(rates.mean()),
            "lowest_animal_call_rate": float(rates.min()),
            "lowest_marker_call_rate": min(marker["call_rate"] for marker in markers),
            **{
                key: sum(marker[key] for marker in markers)
                for key in ("errors", "direct_errors", "calls_set_aside")
            },
            "by_marker": markers,
            "by_animal": [
                {"animal": self._name(animal), "errors": errors, "calls": int(calls[animal])}
                for animal, errors in self._errors.most_common()
            ],
        }

    def _check(self, marker: int, calls: np.ndarray) -> None:
        called, earlier = calls[:, 0] != MISSING, len(self.problems)
        self._calls_of_animal += called
        set_aside, direct = find_conflicts(self._pedigree, calls), np.empty(0, int)
        if set_aside.direct.any():
            direct, excluded = direct_errors(self._pedigree.parents, calls)
            self._exclusions[direct] += excluded
        for animal in direct.tolist():
            parents = zip(ROLES, self._pedigree.parents[animal].tolist(), strict=True)
            known = [(role, parent) for role, parent in parents if parent >= 0]
            self._add_error("mendelian", marker, calls, animal, known)
        indirect = (x[~set_aside.direct].tolist() for x in (set_aside.animal, set_aside.relative))
        for animal, between in zip(*indirect, strict=True):
            if animal not in direct:
                through = [("other relatives of", between)]
                self._add_error("mendelian_indirect", marker, calls, animal, through)
        self._markers.append(
            {
                "marker": self._genotypes.markers[marker],
                "alleles": len(self._genotypes.alleles[marker]),
                "call_rate": int(called.sum()) / len(self._typed),
                "errors": len(self.problems) - earlier,
                "direct_errors": len(direct),
                "calls_set_aside": len(set_aside.animal),
            }
        )

    def _add_error(
        self, kind: str, marker: int, calls: np.ndarray, animal: int, others: list[tuple[str, int]]
    ) -> None:
        name, alleles = self._genotypes.markers[marker], self._genotypes.alleles[marker]

        def with_call(animal: int) -> str:
            call = "/".join(alleles[code - 1] for code in calls[animal].tolist() if code != MISSING)
            return f"{self._name(animal)} ({call or 'untyped'})"

        relatives = " and ".join(f"{role} {with_call(other)}" for role, other in others)
        message = f"at {name}, {with_call(animal)} does not fit {relatives}."
        self.problems.append(self._problem(kind, message, animal, [x for _, x in others], name))
        self._errors[animal] += 1

    def _wrong_parents(self) -> Iterator[Problem]:
        for animal, errors in sorted(self._errors.items()):
            calls, exclusions = int(self._calls_of_animal[animal]), self._exclusions[animal]
            if errors < max(_MANY_ERRORS, _MANY_OF_ITS_CALLS * calls):
                continue
            parents = self._pedigree.parents[animal]
            sides = np.flatnonzero((4 * exclusions > exclusions.max()) & (parents >= 0))
            named = " or ".join(f"its {ROLES[x]} {self._name(parents[x])}" for x in sides)
            message = (
                f"{self._name(animal)} has errors at {errors:,} of {calls:,} markers: "
                f"{named or 'a parent'} may be wrong, or a sample swapped."
            )
            yield self._problem("wrong_parent", message, animal, parents[sides].tolist())

    def _problem(
        self, kind: str, message: str, animal: int, relatives: list[int], marker: str | None = None
    ) -> Problem:
        source, lines = self._genotypes.source, self._genotypes.lines
        line = None if lines is None else int(lines[self._row_in_file[animal]])
        names = self._name(animal), marker, tuple(map(self._name, relatives))
        return Problem("warning", kind, message, source, line, *names)

    def _name(self, animal: int) -> str:
        return self._pedigree.encoded_ids[animal].decode()
