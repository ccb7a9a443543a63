"""A whole simulation, as arrays."""

from collections.abc import Callable, Iterator
from copy import deepcopy
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mqtl.errors import UsageError
from mqtl.population.genetic_map import GeneticMap
from mqtl.simulation.herd import ANIMAL
from mqtl.simulation.markers import drop_markers, marker_map
from mqtl.simulation.mistakes import Laboratory, recorded_parents
from mqtl.simulation.schemes import breed, expected_size
from mqtl.simulation.settings import Cross, Genome, Genotyping, Recording, Scheme, Trait
from mqtl.support import limits
from mqtl.support.memory import require_memory


@dataclass(frozen=True, eq=False)
class Population:
    """Simulated animals. The animal in row i has the id i + 1, and parents come first."""

    animals: np.ndarray
    """(n,) of `herd.ANIMAL`: `animals["parents"]`, `animals["origin"]` and so on."""
    recorded_parents: np.ndarray
    """(n, 2) as the written pedigree has them."""
    map: GeneticMap
    typed: np.ndarray
    """(n,) bool"""
    genome: Genome
    markers: Callable[[], Iterator[tuple[int, np.ndarray]]]
    """Gives each marker's number and its (n, 2) calls, not in map order, and the same each time."""

    @property
    def qtl_cm(self) -> float:
        """On chromosome 1."""
        return self.genome.qtl_position

    @cached_property
    def calls(self) -> np.ndarray:
        """(markers, n, 2): alleles from 1, the smaller first; 0 where missing or untyped."""
        shape = len(self.map.markers), len(self.animals), 2
        calls = np.empty(shape, np.min_scalar_type(self.genome.alleles))
        for marker, of_marker in self.markers():
            calls[marker] = of_marker
        return calls


def simulate(
    scheme: Scheme,
    genome: Genome | None = None,
    genotyping: Genotyping | None = None,
    trait: Trait | None = None,
    seed: int = 1,
    recording: Recording | None = None,
    marker_by_marker: bool = False,
) -> Population:
    """Breed a population and genotype it.

    With `marker_by_marker`, the caller will not ask for `calls`, so they need not fit in memory.
    """
    is_cross = isinstance(scheme, Cross)
    genome = genome or Genome(alleles=2 if is_cross else Genome.alleles)
    if seed < 0:
        raise UsageError(f"--seed must be at least 0, not {seed}.")
    if is_cross and (genome.alleles != 2 or genome.ld_cm is not None):
        raise UsageError(
            "In a cross, each line has its own allele at every marker. "
            "Leave out --alleles and --ld-cm."
        )
    _require_room(expected_size(scheme), genome, marker_by_marker)
    # Separate streams keep the animals the same whatever their markers and genotyping.
    breeding, dropping, typing, clerical = np.random.default_rng(seed).spawn(4)
    animals = breed(scheme, trait or Trait(), breeding)
    laboratory = Laboratory(animals, genome, genotyping or Genotyping(), typing)

    def markers() -> Iterator[tuple[int, np.ndarray]]:
        for marker, alleles in drop_markers(animals, genome, is_cross, deepcopy(dropping)):
            yield marker, laboratory.call(marker, alleles)

    parents = recorded_parents(animals, recording or Recording(), clerical)
    return Population(animals, parents, marker_map(genome), laboratory.typed, genome, markers)


def _require_room(animals: float, genome: Genome, marker_by_marker: bool) -> None:
    if animals > limits.ANIMALS:
        raise UsageError(
            f"These settings give more than the limit of {limits.ANIMALS:,} animals. "
            "Ask for fewer generations, years or animals."
        )
    markers = genome.chromosomes * genome.markers
    call_bytes = 0 if marker_by_marker else 2 * np.min_scalar_type(genome.alleles).itemsize
    require_memory(
        animals * (3 * ANIMAL.itemsize + markers * call_bytes) + 1000 * markers,
        f"Simulating about {animals:,.0f} animals at {markers:,} markers",
        "Ask for fewer animals or markers. For SNPs, --bed needs little memory.",
    )
