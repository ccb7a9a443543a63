"""Markers dropped through a finished pedigree.

Markers are neutral and crossovers do not interfere (Haldane). So each meiosis can be drawn after
selection is over, outwards from the gamete that it passed on at the QTL.
"""

from collections.abc import Iterator

import numpy as np

from mqtl.kernels.compiler import kernel
from mqtl.population.genetic_map import GeneticMap
from mqtl.simulation.founders import founder_alleles
from mqtl.simulation.settings import Genome
from mqtl.support.progress import progress


def marker_map(genome: Genome) -> GeneticMap:
    """Markers m1, m2, … on chromosomes 1, 2, …, each chromosome's first at 0 cM."""
    count = genome.chromosomes * genome.markers
    chromosome, place = np.divmod(np.arange(count), genome.markers)
    names = np.strings.add("m", np.arange(1, count + 1).astype(str))
    return GeneticMap(names, (chromosome + 1).astype(str), np.round(place * genome.spacing, 9))


def drop_markers(
    animals: np.ndarray, genome: Genome, of_two_lines: bool, rng: np.random.Generator
) -> Iterator[tuple[int, np.ndarray]]:
    """Each marker, not in map order, with its true alleles from 1: (animals, 2), paternal first."""
    parents, inbred = (np.ascontiguousarray(animals[field]) for field in ("parents", "inbred"))
    founders = np.flatnonzero(parents[:, 0] < 0)
    draw = founder_alleles(len(founders), genome, of_two_lines, rng)
    for done, (marker, origin) in enumerate(_origins(animals["origin"] == 1, genome, rng)):
        alleles = np.empty((len(animals), 2), np.min_scalar_type(genome.alleles))
        alleles[founders] = draw(marker)
        _inherit(parents, inbred, origin, alleles)
        yield marker, alleles
        progress("Dropping markers", done + 1, genome.chromosomes * genome.markers)


def _origins(
    at_qtl: np.ndarray, genome: Genome, rng: np.random.Generator
) -> Iterator[tuple[int, np.ndarray]]:
    """Each marker, with a mask of the meioses that passed on the parent's maternal allele."""
    positions = marker_map(genome).position_cm
    for chromosome in range(genome.chromosomes):
        start = at_qtl if chromosome == 0 else rng.random(at_qtl.shape) < 0.5
        markers = chromosome * genome.markers + np.arange(genome.markers)
        beyond = positions[markers] >= genome.qtl_position
        for arm in (markers[beyond], markers[~beyond][::-1]):
            origin, here = start, genome.qtl_position
            for marker in arm:
                recombination = (1 - np.exp(-abs(positions[marker] - here) / 50)) / 2
                origin = origin ^ (rng.random(origin.shape) < recombination)
                here = positions[marker]
                yield marker, origin


@kernel
def _inherit(
    parents: np.ndarray, inbred: np.ndarray, maternal: np.ndarray, alleles: np.ndarray
) -> None:
    for animal in range(len(parents)):
        for side in range(2):
            parent = parents[animal, side]
            if parent >= 0:
                alleles[animal, side] = alleles[parent, 1 if maternal[animal, side] else 0]
        if inbred[animal]:
            alleles[animal, 1] = alleles[animal, 0]
