"""A pedigree in a few figures."""

import numpy as np

from mqtl.checking.findings import PedigreeSummary
from mqtl.kernels.compiler import kernel
from mqtl.population.ancestry import generations
from mqtl.population.pedigree import Pedigree

_DEPTH = 5


def summarise(pedigree: Pedigree) -> PedigreeSummary:
    parents = pedigree.parents
    founders, one_parent, both = np.bincount((parents >= 0).sum(axis=1), minlength=3).tolist()
    sires, dams = (int(np.count_nonzero(np.bincount(side + 1)[1:])) for side in parents.T)
    equivalents = np.zeros(len(pedigree))
    _sum_known_generations(parents, equivalents)
    return PedigreeSummary(
        file=pedigree.source,
        animals=len(pedigree),
        founders=founders,
        one_parent_known=one_parent,
        both_parents_known=both,
        sires=sires,
        dams=dams,
        generations=int(generations(parents).max()) + 1,
        equivalent_generations=float(equivalents.mean()),
        completeness=_completeness(parents),
    )


def _completeness(parents: np.ndarray) -> list[float]:
    """The mean share of known parents, of known grandparents, and so on."""
    known, shares = np.ones(len(parents)), []
    for _ in range(_DEPTH):
        of_parent = np.append(known, 0.0)
        known = (of_parent[parents[:, 0]] + of_parent[parents[:, 1]]) / 2
        shares.append(float(known.mean()))
    return shares


@kernel
def _sum_known_generations(parents: np.ndarray, equivalents: np.ndarray) -> None:
    """Equivalent complete generations: the sum of 2⁻ᵍ over the known ancestors, g steps back."""
    for animal in range(len(parents)):
        for side in range(2):
            if parents[animal, side] >= 0:
                equivalents[animal] += (1 + equivalents[parents[animal, side]]) / 2
