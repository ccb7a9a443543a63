"""The founders' marker alleles: in equilibrium, in disequilibrium, or those of two lines."""

from collections.abc import Callable

import numpy as np

from mqtl.simulation.settings import Genome


def founder_alleles(
    count: int, genome: Genome, of_two_lines: bool, rng: np.random.Generator
) -> Callable[[int], np.ndarray]:
    """A function that draws a marker's (founders, 2) alleles."""
    if of_two_lines:
        return lambda marker: np.array([[1, 1], [2, 2]])
    if genome.ld_cm is None:
        return lambda marker: rng.integers(1, genome.alleles + 1, (count, 2))
    return _Mosaics(count, genome, genome.ld_cm, rng).draw


class _Mosaics:
    """Each haplotype copies one of a few ancestors, and now and then draws another.

    That is a Markov chain along the chromosome. Markers must be asked for so that each is the
    first of its chromosome to be drawn, or lies next to one end of those drawn so far.
    """

    def __init__(self, count: int, genome: Genome, piece_cm: float, rng: np.random.Generator):
        self._shape, self._genome, self._rng = (count, 2), genome, rng
        self._switch = -np.expm1(-genome.spacing / piece_cm)
        self._chromosome = -1
        self._at_ends: dict[int, np.ndarray] = {}

    def draw(self, marker: int) -> np.ndarray:
        genome, rng = self._genome, self._rng
        ancestor = rng.integers(genome.ancestors, size=self._shape)
        if marker // genome.markers != self._chromosome:
            self._chromosome, self._at_ends = marker // genome.markers, {}
        else:
            beside = self._at_ends[marker - 1 if marker - 1 in self._at_ends else marker + 1]
            ancestor = np.where(rng.random(self._shape) < self._switch, ancestor, beside)
        drawn = self._at_ends | {marker: ancestor}
        self._at_ends = {end: drawn[end] for end in (min(drawn), max(drawn))}
        while np.ptp(alleles := rng.integers(1, genome.alleles + 1, genome.ancestors)) == 0:
            pass  # A marker with one allele would not be on the panel.
        return alleles[ancestor]
