"""A whole simulation, as arrays."""

from dataclasses import dataclass

import numpy as np

from mqtl.errors import UsageError
from mqtl.population.genetic_map import GeneticMap
from mqtl.simulation.herd import ANIMAL
from mqtl.simulation.markers import choose_typed, drop_markers, marker_map, spoil_calls
from mqtl.simulation.schemes import breed, expected_size
from mqtl.simulation.settings import Dairy, Discrete, Genome, Genotyping, Trait
from mqtl.support import limits
from mqtl.support.memory import require_memory


@dataclass(frozen=True, eq=False)
class Population:
    """Simulated animals. The animal in row i has the id i + 1, and parents come first."""

    animals: np.ndarray
    """(n,) of `herd.ANIMAL`: `animals["parents"]`, `animals["origin"]` and so on."""
    map: GeneticMap
    calls: np.ndarray
    """(markers, n, 2): alleles from 1, the smaller first; 0 where missing or untyped."""
    typed: np.ndarray
    """(n,) bool"""
    qtl_cm: float
    """On chromosome 1."""


def simulate(
    scheme: Discrete | Dairy,
    genome: Genome | None = None,
    genotyping: Genotyping | None = None,
    trait: Trait | None = None,
    seed: int = 1,
) -> Population:
    """Breed a population and genotype it."""
    genome, genotyping = genome or Genome(), genotyping or Genotyping()
    if seed < 0:
        raise UsageError(f"--seed must be at least 0, not {seed}.")
    _require_room(expected_size(scheme), genome)
    # Separate streams keep the animals the same whatever their markers and genotyping.
    breeding, dropping, typing = np.random.default_rng(seed).spawn(3)
    animals = breed(scheme, trait or Trait(), breeding)
    calls = drop_markers(animals, genome, dropping)
    typed = choose_typed(animals, genotyping, typing)
    spoil_calls(calls, genome.alleles, genotyping, typing)
    calls[:, ~typed] = 0
    return Population(animals, marker_map(genome), calls, typed, genome.qtl_position)


def _require_room(animals: float, genome: Genome) -> None:
    if animals > limits.ANIMALS:
        raise UsageError(
            f"These settings give more than the limit of {limits.ANIMALS:,} animals. "
            "Ask for fewer generations, years or animals."
        )
    markers = genome.chromosomes * genome.markers
    call_bytes = 2 * np.min_scalar_type(genome.alleles).itemsize
    require_memory(
        animals * (3 * ANIMAL.itemsize + markers * call_bytes) + 1000 * markers,
        f"Simulating about {animals:,.0f} animals at {markers:,} markers",
        "Ask for fewer animals or markers.",
    )
