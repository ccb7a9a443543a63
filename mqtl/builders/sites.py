"""From each locus's Q to its factors and, for those who want it, its inverse."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mqtl.builders.steps import Builder, FloorReport
from mqtl.descent.locus import Locus, marker_information
from mqtl.matrix.condensing import condense
from mqtl.matrix.factorization import Factorization
from mqtl.matrix.relationship import Relationship
from mqtl.support.messages import warn
from mqtl.support.progress import progress
from mqtl.support.provenance import Provenance, recording, stage
from mqtl.support.text import counted, examples


@dataclass(frozen=True, eq=False)
class Site:
    """G at one locus as L D L′, which is all that a score test needs."""

    locus: Locus
    factorization: Factorization
    inbreeding: np.ndarray
    information: float
    sites: "Sites"

    @property
    def chromosome(self) -> str | None:
        return self.locus.chromosome

    @property
    def position_cm(self) -> float | None:
        return self.locus.position_cm

    def relationship(self) -> Relationship:
        """Assemble the inverse, and check it."""
        tolerance = self.sites.condense_tolerance
        with recording(self.sites.provenance):
            return self.sites.builder.finish(
                self.factorization,
                self.inbreeding,
                self.locus,
                kind="gametic",
                name=self.locus.name,
                information=self.information,
                condense_tolerance=tolerance,
            )


@dataclass(frozen=True, eq=False)
class Sites:
    """Can be iterated once. No site is held, so each is freed as soon as its user lets go."""

    names: list[str]
    loci: Iterator[Locus]
    builder: Builder
    condense_tolerance: float | None
    provenance: Provenance

    def __len__(self) -> int:
        return len(self.names)

    def __iter__(self) -> Iterator[Site]:
        return (self._next_site() for _ in self.names)

    def relationships(self) -> Iterator[Relationship]:
        unconverged: list[str] = []
        floored, count = FloorReport(), len(self)

        def build_next(done: int) -> Relationship:
            site = self._next_site()
            result = site.relationship()
            floored.add(result)
            if not site.locus.converged:
                unconverged.append(site.locus.name)
            if done == count:
                with recording(self.provenance):
                    floored.report()
                    _report_unconverged(unconverged)
            if count > 1:
                progress(f"Building {counted(count, 'matrix', 'matrices')}", done, count)
            return result

        return map(build_next, range(1, count + 1))

    def _next_site(self) -> Site:
        builder, pedigree = self.builder, self.builder.pedigree
        with recording(self.provenance):
            with stage("descent"):
                locus = next(self.loci)
                inheritance, information = locus.inheritance, marker_information(locus)
                descent, rows = locus.descent, inheritance.rows
                if self.condense_tolerance is not None:
                    descent, rows = condense(inheritance, descent, self.condense_tolerance)
            variance = np.ones(len(pedigree))
            own, mendelian = builder.inbreeding_and_mendelian(
                descent, variance, inheritance.one_gamete
            )
        floor = builder.settings.min_variance
        parts = Factorization(pedigree, descent, mendelian, variance, floor, rows)
        return Site(locus, parts, own[:, 0, 1].copy(), information, self)


def _report_unconverged(markers: list[str]) -> None:
    if markers:
        warn(
            f"Peeling did not converge for {examples(markers, len(markers))}. The matrix is valid, "
            "but some probabilities of descent are less reliable."
        )
