"""A pedigree beside its genotypes, whose calls are fetched a few markers at a time."""

from collections.abc import Iterable, Iterator

import numpy as np

from mqtl.checking.findings import Problem
from mqtl.descent.mendelian.counting import MARKERS_PER_WORD
from mqtl.descent.mendelian.tally import Tally, tally_errors
from mqtl.population.alignment import genotype_rows
from mqtl.population.genotypes import Genotypes
from mqtl.population.pedigree import Pedigree
from mqtl.support.progress import progress
from mqtl.support.threads import spans

_CALLS_PER_BLOCK = 2**22


class TypedPedigree:
    """Animals are rows of the pedigree, and markers are numbered as in the genotypes."""

    def __init__(self, pedigree: Pedigree, genotypes: Genotypes, threads: int) -> None:
        self.pedigree, self.genotypes, self.threads = pedigree, genotypes, threads
        self.rows = genotype_rows(pedigree, genotypes)
        self.columns = np.full(len(pedigree), -1)
        """Each animal's place among the genotyped, or -1."""
        self.columns[self.rows[self.rows >= 0]] = np.flatnonzero(self.rows >= 0)

    def blocks(self, markers: np.ndarray) -> Iterator[np.ndarray]:
        words = max(_CALLS_PER_BLOCK // (MARKERS_PER_WORD * len(self.rows)), 1)
        for start, stop in spans(0, len(markers), words * MARKERS_PER_WORD):
            yield self.genotypes.calls_of(markers[start:stop])
            if stop < len(markers) or start:
                progress("Checking markers", stop, len(markers))

    def each_marker(self, markers: np.ndarray) -> Iterator[np.ndarray]:
        """The (n, 2) calls of each, in the pedigree's order."""
        untyped = np.flatnonzero(self.columns < 0)
        for block in self.blocks(markers):
            for in_file in block:
                calls = in_file.take(self.columns, axis=0)
                calls[untyped] = 0
                yield calls

    def tally(
        self, markers: np.ndarray, parents: np.ndarray, single_copy: np.ndarray | None = None
    ) -> Tally:
        blocks = self.blocks(markers)
        return tally_errors(parents, self.rows, blocks, self.threads, single_copy, listed=0)

    def name(self, animal: int) -> str:
        return self.pedigree.encoded_ids[animal].decode()

    def warning(
        self,
        kind: str,
        message: str,
        animal: int | None = None,
        relatives: Iterable[int] = (),
        marker: str | None = None,
    ) -> Problem:
        source, lines = self.genotypes.source, self.genotypes.lines
        if animal is None:
            return Problem("warning", kind, message, source, marker=marker)
        line = None if lines is None else int(lines[self.columns[animal]])
        names = self.name(animal), marker, tuple(map(self.name, relatives))
        return Problem("warning", kind, message, source, line, *names)
