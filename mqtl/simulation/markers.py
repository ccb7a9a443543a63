"""Markers dropped through a finished pedigree, and the faults of genotyping.

Markers are neutral and crossovers do not interfere (Haldane). So each meiosis can be drawn after
selection is over, outwards from the gamete that it passed on at the QTL.
"""

from collections.abc import Iterator

import numpy as np

from mqtl.kernels.compiler import kernel
from mqtl.population.genetic_map import GeneticMap
from mqtl.population.genotypes import MISSING
from mqtl.simulation.settings import Genome, Genotyping
from mqtl.support.progress import progress


def marker_map(genome: Genome) -> GeneticMap:
    """Markers m1, m2, … on chromosomes 1, 2, …, each chromosome's first at 0 cM."""
    count = genome.chromosomes * genome.markers
    chromosome, place = np.divmod(np.arange(count), genome.markers)
    names = np.strings.add("m", np.arange(1, count + 1).astype(str))
    return GeneticMap(names, (chromosome + 1).astype(str), np.round(place * genome.spacing, 9))


def drop_markers(animals: np.ndarray, genome: Genome, rng: np.random.Generator) -> np.ndarray:
    """The true alleles, from 1, as (markers, animals, 2) with the paternal one first."""
    parents = np.ascontiguousarray(animals["parents"])
    founders = np.flatnonzero(parents[:, 0] < 0)
    count = genome.chromosomes * genome.markers
    alleles = np.empty((count, len(animals), 2), np.min_scalar_type(genome.alleles))
    for done, (marker, origin) in enumerate(_origins(animals["origin"] == 1, genome, rng)):
        alleles[marker, founders] = rng.integers(1, genome.alleles + 1, (len(founders), 2))
        _inherit(parents, origin, alleles[marker])
        progress("Dropping markers", done + 1, count)
    return alleles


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
def _inherit(parents: np.ndarray, maternal: np.ndarray, alleles: np.ndarray) -> None:
    for animal in range(len(parents)):
        for side in range(2):
            parent = parents[animal, side]
            if parent >= 0:
                alleles[animal, side] = alleles[parent, 1 if maternal[animal, side] else 0]


def choose_typed(animals: np.ndarray, typing: Genotyping, rng: np.random.Generator) -> np.ndarray:
    """A mask of the animals that are genotyped."""
    dam = animals["parents"][:, 1]
    typed = np.ones(len(animals), bool)
    for share, among in (
        (typing.untyped, np.arange(len(animals))),
        (typing.untyped_founders, np.flatnonzero(dam < 0)),
        (typing.untyped_dams, np.unique(dam[dam >= 0])),
    ):
        typed[rng.choice(among, round(share * len(among)), replace=False)] = False
    return typed


def spoil_calls(
    calls: np.ndarray, alleles: int, typing: Genotyping, rng: np.random.Generator
) -> None:
    """Turn true alleles into calls, in place: some wrong, some missing, and all unphased."""
    for marker in calls:
        wrong = _share_of(len(marker), typing.errors, rng)
        side = rng.integers(0, 2, len(wrong))
        # A wrong call has one of its alleles replaced by any other.
        shift = rng.integers(1, alleles, len(wrong))
        marker[wrong, side] = (marker[wrong, side] + shift - 1) % alleles + 1
        marker[_share_of(len(marker), typing.missing, rng)] = MISSING
        marker[:, 0], marker[:, 1] = np.minimum(*marker.T), np.maximum(*marker.T)


def _share_of(count: int, chance: float, rng: np.random.Generator) -> np.ndarray:
    return rng.choice(count, rng.binomial(count, chance), replace=False)
