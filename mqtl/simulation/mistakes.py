"""What comes between the truth and the files: gaps and errors in the calls and in the pedigree."""

import numpy as np

from mqtl.kernels.compiler import kernel
from mqtl.population.genotypes import MISSING
from mqtl.population.pedigree import UNKNOWN
from mqtl.simulation.settings import Genome, Genotyping, Recording


class Laboratory:
    """Turns true alleles into calls: some wrong, some missing, and all unphased."""

    def __init__(
        self, animals: np.ndarray, genome: Genome, typing: Genotyping, rng: np.random.Generator
    ) -> None:
        self._genome, self._typing, self._rng = genome, typing, rng
        self.typed = _choose_typed(animals, typing, rng)
        self._on_dense_panel = self.typed & np.isin(np.arange(len(animals)), animals["parents"])
        # Faults are drawn in map order, but markers come in another, so note where each starts.
        self._states = []
        for _ in range(genome.chromosomes * genome.markers):
            self._states.append(rng.bit_generator.state)
            self._draw_faults()

    def call(self, marker: int, alleles: np.ndarray) -> np.ndarray:
        """Change a marker's (animals, 2) alleles in place, and return them."""
        self._rng.bit_generator.state = self._states[marker]
        wrong, side, shift, missing = self._draw_faults()
        # A wrong call has one of its alleles replaced by any other.
        alleles[wrong, side] = (alleles[wrong, side] + shift - 1) % self._genome.alleles + 1
        alleles[missing] = MISSING
        on_both_panels = marker % self._genome.markers % self._typing.sparse_panel == 0
        _unphase(alleles, self.typed if on_both_panels else self._on_dense_panel)
        return alleles

    def _draw_faults(self) -> tuple[np.ndarray, ...]:
        wrong = self._share(self._typing.errors)
        side = self._rng.integers(0, 2, len(wrong))
        shift = self._rng.integers(1, self._genome.alleles, len(wrong))
        return wrong, side, shift, self._share(self._typing.missing)

    def _share(self, chance: float) -> np.ndarray:
        count = len(self.typed)
        return self._rng.choice(count, self._rng.binomial(count, chance), replace=False)


def recorded_parents(
    animals: np.ndarray, recording: Recording, rng: np.random.Generator
) -> np.ndarray:
    """The parents on record. A wrong sire is another that has offspring of the same age."""
    parents = animals["parents"].copy()
    young = np.flatnonzero(parents[:, 0] >= 0)
    wrong = _some(young, recording.wrong_sires, rng)
    for born in np.unique(animals["born"][wrong]):
        sires = np.unique(parents[animals["born"] == born, 0])
        chosen = wrong[animals["born"][wrong] == born]
        shift = rng.integers(1, max(len(sires), 2), len(chosen))
        parents[chosen, 0] = sires[(sires.searchsorted(parents[chosen, 0]) + shift) % len(sires)]
    for side, share in enumerate((recording.unknown_sires, recording.unknown_dams)):
        parents[_some(young, share, rng), side] = UNKNOWN
    return parents


def _choose_typed(animals: np.ndarray, typing: Genotyping, rng: np.random.Generator) -> np.ndarray:
    dam = animals["parents"][:, 1]
    typed = animals["born"] >= typing.typed_from
    for share, among in (
        (typing.untyped, np.arange(len(animals))),
        (typing.untyped_founders, np.flatnonzero(dam < 0)),
        (typing.untyped_dams, np.unique(dam[dam >= 0])),
    ):
        typed[_some(among, share, rng)] = False
    return typed


def _some(among: np.ndarray, share: float, rng: np.random.Generator) -> np.ndarray:
    return rng.choice(among, round(share * len(among)), replace=False)


@kernel
def _unphase(alleles: np.ndarray, typed: np.ndarray) -> None:
    for animal in range(len(typed)):
        x, y = alleles[animal, 0] * typed[animal], alleles[animal, 1] * typed[animal]
        alleles[animal, 0], alleles[animal, 1] = min(x, y), max(x, y)
