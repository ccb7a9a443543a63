"""Q at one QTL, with what is known of its origin."""

from dataclasses import dataclass, field

import numpy as np

from mqtl.kernels.compiler import kernel
from mqtl.kernels.tiles import aligned_zeros
from mqtl.population.inheritance import Inheritance

LOCUS_ATTRIBUTES = (
    "recombination",
    "chromosome",
    "position_cm",
    "converged",
    "crossovers_per_morgan",
    "sex_linked",
)
"""The fields that a file keeps as attributes."""


@dataclass(frozen=True, eq=False)
class Locus:
    name: str
    descent: np.ndarray
    """(n, 2, 4) Q_i of equation (6), with 0 for an unknown parent."""
    inheritance: Inheritance
    alleles: np.ndarray | None = None
    """(n, 2) the marker allele on each gamete, from 1; 0 where gamete 1 is the paternal one."""
    allele_names: tuple[str, ...] = ()
    recombination: float | None = None
    chromosome: str | None = None
    position_cm: float | None = None
    converged: bool = True
    crossovers_per_morgan: float | None = None
    sex_linked: str | None = None
    """ "X" or "Z"."""
    set_aside: np.ndarray = field(default_factory=lambda: np.empty(0, np.int32))
    """The rows of the animals whose calls were Mendelian errors."""

    @property
    def by_allele(self) -> np.ndarray:
        if self.alleles is None:
            return np.zeros(len(self.descent), np.bool_)
        return self.alleles[:, 0] > 0


def descent_from_origins(parents: np.ndarray, from_paternal: np.ndarray) -> np.ndarray:
    """Q, from the chance (n, 2) that the sire, and the dam, passed on its own paternal allele."""
    descent = aligned_zeros(len(parents), 2, 4)
    for side in range(2):
        known, chance = parents[:, side] >= 0, from_paternal[:, side].astype(np.float64)
        descent[:, side, 2 * side] = np.where(known, chance, 0.0)
        descent[:, side, 2 * side + 1] = np.where(known, 1 - chance, 0.0)
    return descent


def uninformed_descent(parents: np.ndarray, by_allele: np.ndarray) -> np.ndarray:
    """Q where the marker says nothing, not even which allele came from which parent."""
    descent = descent_from_origins(parents, np.full(parents.shape, 0.5))
    descent[by_allele] = descent[by_allele].mean(axis=1, keepdims=True)
    return descent


def marker_information(locus: Locus) -> float:
    """The mean of (2p − 1)² over meioses: 0 if markers tell nothing, 1 if descent is known.

    A parent with one gamete leaves nothing to tell, and does not count.
    """
    descent, inheritance = locus.descent, locus.inheritance
    if inheritance.one_gamete.any():
        from_sire = locus.descent[inheritance.from_cross, 0, :2].sum(axis=1)
        descent = descent * ~inheritance.fixed[inheritance.parents].repeat(2, axis=1)[:, None, :]
        descent[inheritance.one_gamete, 1] = 0
        descent[inheritance.from_cross, 0] = np.outer(from_sire, [1, -1, 0, 0]) + np.eye(4)[1]
    return _mean_information(descent)


@kernel
def _mean_information(descent: np.ndarray) -> float:
    total, meioses = 0.0, 0.0
    for animal in range(len(descent)):
        for gamete in range(2):
            for side in range(2):
                p, q = descent[animal, gamete, 2 * side], descent[animal, gamete, 2 * side + 1]
                total += (p - q) * (p - q) / max(p + q, 1e-300)
                meioses += p + q
    return total / max(meioses, 1.0)
