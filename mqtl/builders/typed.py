"""Genotypes matched to a pedigree, and what their calls say against it."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

import numpy as np

from mqtl.descent.mendelian.tally import Tally, tally_errors
from mqtl.population.alignment import genotype_rows
from mqtl.population.genotypes import Genotypes
from mqtl.population.pedigree import Pedigree
from mqtl.support.messages import doubt, inform
from mqtl.support.provenance import current
from mqtl.support.text import counted, examples
from mqtl.support.threads import spans

ERRORS_SHOWN = 20
_CALLS_AT_ONCE = 2**24


class Typed:
    def __init__(self, pedigree: Pedigree, genotypes: Genotypes, threads: int) -> None:
        self.pedigree, self.genotypes, self.threads = pedigree, genotypes, threads
        self.rows = genotype_rows(pedigree, genotypes)
        self.column = {name: column for column, name in enumerate(genotypes.markers)}

    def calls(self, marker: str) -> np.ndarray:
        """(n, 2) in the pedigree's order."""
        pairs = self.calls_of([marker])[0].astype(np.uint16, order="C")
        calls = np.zeros(len(self.pedigree) + 1, np.uint32)  # Row -1 takes the animals left out.
        calls[self.rows] = pairs.view(np.uint32).ravel()
        return calls[:-1].view(np.uint16).reshape(-1, 2)

    def calls_of(self, markers: Sequence[str]) -> np.ndarray:
        """(markers, genotyped animals, 2)"""
        calls = self.genotypes.calls_of([self.column[marker] for marker in markers])
        return calls if calls.dtype == np.uint8 else calls.astype(np.uint16, copy=False)

    def blocks(self, markers: Sequence[str]) -> Iterator[np.ndarray]:
        length = 64 * (1 + _CALLS_AT_ONCE // (64 * len(self.rows)))
        return (self.calls_of(markers[slice(*span)]) for span in spans(0, len(markers), length))

    def alleles(self, marker: str) -> tuple[str, ...]:
        return self.genotypes.alleles[self.column[marker]]

    def tally(
        self, markers: Sequence[str], parents: np.ndarray, one_gamete: np.ndarray | None = None
    ) -> Tally:
        blocks = self.blocks(markers)
        return tally_errors(parents, self.rows, blocks, self.threads, one_gamete, ERRORS_SHOWN)

    def names(self, animals: np.ndarray) -> str:
        """The first few of these rows, for a message."""
        return examples(map(self.pedigree.encoded_ids.__getitem__, animals), len(animals))

    def describe_error(self, marker: str, animal: int, relative: int, direct: bool) -> str:
        ids, lines = self.pedigree.encoded_ids, self.genotypes.lines
        line = "" if lines is None else f"line {lines[np.argmax(self.rows == animal)]}, "
        link = "conflicts with" if direct else "through untyped"
        return f"animal {ids[animal].decode()} at {marker} ({line}{link} {ids[relative].decode()})"

    def report_errors(self, count: int, described: Iterable[str], outcome: str) -> None:
        if count:
            rest = "; mqtl check lists them all" if count > ERRORS_SHOWN else ""
            doubt(
                f"{self.genotypes.source}: {counted(count, 'Mendelian error')} ({outcome} unless "
                f"--strict): {'; '.join(islice(described, ERRORS_SHOWN))}{rest}."
            )

    def report_haploid_calls(self, markers: Sequence[str]) -> None:
        """For markers at which every animal should have two alleles."""
        if (counts := self.genotypes.haploid_calls) is None:
            return
        if found := [marker for marker in markers if counts[self.column[marker]]]:
            doubt(
                f"{self.genotypes.source}: some calls have one allele, and were read as "
                f"homozygous, at {counted(len(found), 'autosomal marker')}: "
                f"{examples(found, len(found))}. If they are sex-linked, use --sex-chromosome."
            )


def note_faults(message: str) -> None:
    """For faults no commoner than expected: no cause for a warning, but --strict refuses them."""
    current().doubts.append(message)
    inform(message)
