"""The steps from Q to a checked result, for 2 × 2 blocks and 1 × 1 blocks alike."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from mqtl.builders.settings import Settings
from mqtl.descent.locus import Locus
from mqtl.errors import MqtlError
from mqtl.kinship.plan import Plan, make_plan
from mqtl.matrix.factorization import Factorization
from mqtl.matrix.inverse import Csr, assemble
from mqtl.matrix.pattern import Pattern, make_pattern
from mqtl.matrix.relationship import Contents, Facts, Relationship, contents_of, find_fault
from mqtl.matrix.shared_rows import assemble_shared, largest_pattern
from mqtl.population.ancestry import Groups, meioses_by_parent
from mqtl.population.families import families_of
from mqtl.population.pedigree import Pedigree
from mqtl.support.memory import require_memory
from mqtl.support.messages import inform
from mqtl.support.provenance import current, stage
from mqtl.support.text import counted, examples
from mqtl.support.threads import together


class Builder:
    """Holds the plan and the pattern, which all the matrices of one pedigree share."""

    def __init__(self, pedigree: Pedigree, k: int, settings: Settings, whole_blocks: bool) -> None:
        """With `whole_blocks`, the pedigree alone fixes the pattern: no groups, no condensing."""
        self.pedigree, self.k, self.settings = pedigree, k, settings
        self.families, self._whole_blocks = families_of(pedigree), whole_blocks
        self._pattern: Pattern | None = None
        self._shared: tuple[np.ndarray, Csr] | None = None
        with stage("plan"):
            n, links = len(pedigree), len(self.families.meioses.items)
            blocks = n + 2 * links + 2 * len(self.families.matings.parents)
        require_memory(
            12 * k * k * blocks + (60 + 40 * k * k) * n, f"The inverse for {n:,} animals"
        )

    @cached_property
    def plan(self) -> Plan:
        """Neither the plan nor the pattern can use two threads, so they are made side by side."""
        jobs: list[Callable[[], object]] = [
            lambda: make_plan(self.families, self.settings.method, self.k)
        ]
        if self._whole_blocks:
            jobs.append(lambda: self._make_pattern(self.pedigree.parents, self.families.meioses))
        with stage("plan"):
            return together(jobs, self.settings.threads)[0]

    def _make_pattern(self, parents: np.ndarray, meioses: Groups) -> Pattern:
        self._pattern = make_pattern(parents, meioses, self.k, self.settings.threads)
        return self._pattern

    def inbreeding_and_mendelian(
        self, descent: np.ndarray, variance: np.ndarray, inbred: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """C_ii and d_i, given each animal's variance without inbreeding."""
        plan = self.plan
        with stage("inbreeding"):
            return plan.inbreeding_and_mendelian(descent, variance, inbred, self.settings.threads)

    def finish(
        self, parts: Factorization, inbreeding: np.ndarray, locus: Locus | None, **facts: Any
    ) -> Relationship:
        """Assemble the inverse, and check it."""
        with stage("assembly"):
            if not parts.condensed:
                inverse = self._assemble(parts)
            elif locus and parts.rows is locus.inheritance.rows:
                inverse = assemble_shared(
                    parts, self._shared_pattern(parts, locus.inheritance.parents)
                )
            else:
                inverse = assemble_shared(parts)
        described = Facts(
            log_det=parts.floored.log_det,
            floored=len(parts.floored.animals),
            mean_inbreeding=float(inbreeding.mean()),
            **facts,
        )
        if not described.ignores_inbreeding:
            required = self.plan.required_elements(self.k)
            described = replace(described, method=self.plan.method, required_elements=required)
        result = Relationship(Contents(described, parts, inverse, locus, current()), inbreeding)
        with stage("self-check"):
            if fault := find_fault(result, self.settings.threads):
                raise MqtlError(
                    f"Matrix {result.name} failed its self-check: {fault}. This is a fault in "
                    "mqtl or in the machine, not in the data; please report it."
                )
        return result

    def _shared_pattern(self, parts: Factorization, parents: np.ndarray) -> Csr:
        """Loci with one way of inheritance share it, as others share the pattern of blocks."""
        shared = self._shared
        if shared is None or shared[0] is not parts.rows:
            shared = self._shared = parts.rows, largest_pattern(parts, parents)
        return shared[1]

    def _assemble(self, parts: Factorization) -> Csr:
        parents, descent = parts.links
        pattern = self._pattern or self._make_pattern(
            parents, meioses_by_parent(parents, parts.size // self.k)
        )
        return assemble(pattern, descent, parts.floored.mendelian, self.settings.threads)


class FloorReport:
    """Gathers the floored d_i of several matrices, to tell of them once."""

    def __init__(self) -> None:
        self._matrices, self._message = 0, ""

    def add(self, result: Relationship) -> "FloorReport":
        parts = contents_of(result).factorization
        if len(animals := parts.floored.animals):
            listed = examples(map(result.pedigree.encoded_ids.__getitem__, animals), len(animals))
            cause, letter = (
                (f"At {result.name}, there is no doubt about the allele inherited", "G")
                if result.kind == "gametic"
                else ("Fully inbred parents leave no Mendelian sampling", "A")
            )
            self._matrices += 1
            self._message = self._message or (
                f"{cause} in {counted(len(animals), 'animal')} ({listed}). Their sampling variance "
                f"was set to {parts.min_variance:g} (--min-variance), so that {letter} has "
                "an inverse."
            )
        return self

    def report(self) -> None:
        if self._matrices > 1:
            others = counted(self._matrices - 1, "other matrix", "other matrices")
            inform(f"{self._message} The same was done in {others}.")
        elif self._matrices:
            inform(self._message)
