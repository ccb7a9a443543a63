"""Choose between the subset and the sweep, and find f and d by the one chosen."""

from dataclasses import dataclass
from math import inf

import numpy as np

from mqtl.kernels.tiles import as_array, as_tiles, new_tiles
from mqtl.kinship.core import plan_core
from mqtl.kinship.mendelian import Animals
from mqtl.kinship.subset import Subset, flag_subset
from mqtl.kinship.sweep import Sweep
from mqtl.population.families import Families

# Up to this size the subset takes less time than it takes to load the sweep's kernels.
_FEW_CELLS = 1_000_000
_NANOSECONDS_PER_CELL = 40
_TRIAL = 0.01


@dataclass(frozen=True)
class Plan:
    """What depends on the pedigree alone, and so serves every locus."""

    families: Families
    way: Subset | Sweep

    @property
    def method(self) -> str:
        return "subset" if isinstance(self.way, Subset) else "sweep"

    def required_elements(self, k: int) -> int | None:
        """The elements of G that the subset stores, counted as in the paper's Table IV."""
        if isinstance(self.way, Sweep):
            return None
        return k * k * len(self.way.column) + len(self.families.parents)

    def inbreeding_and_mendelian(
        self, descent: np.ndarray, base_variance: np.ndarray, inbred: np.ndarray, threads: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """C_ii and d_i of every animal, each (n, k, k)."""
        n, k, _ = descent.shape
        animals = Animals(
            parents=self.families.parents,
            mating=self.families.matings.of_animal,
            descent=as_tiles(descent),
            base_variance=base_variance,
            inbred=inbred,
            own=new_tiles(n, k, k),
            mendelian=new_tiles(n, k, k),
        )
        self.way.compute(animals, threads)
        return as_array(animals.own), as_array(animals.mendelian)


def make_plan(families: Families, method: str, k: int) -> Plan:
    """The choice never depends on threads or clocks, so that results can be repeated exactly."""
    subset, pairs = None, _pairs_of_parents(families) if method == "auto" else inf
    if method == "subset":
        subset = flag_subset(families, lambda _: inf)
    elif pairs < _FEW_CELLS:
        subset = flag_subset(families, lambda _: _FEW_CELLS)
    if subset:
        return Plan(families, subset)
    sweep = Sweep(*plan_core(families))
    if method == "auto":
        subset = _cheaper_subset(families, pairs, sweep.nanoseconds(k))
    return Plan(families, subset or sweep)


def _pairs_of_parents(families: Families) -> float:
    """A forecast of the subset: deep in a pedigree, it holds most pairs within a generation."""
    if (all_pairs := len(families.parents) ** 2) < _FEW_CELLS:
        return all_pairs
    widths = np.bincount(families.generation[np.diff(families.meioses.start) > 0])
    return float((widths.astype(float) ** 2).sum())


def _cheaper_subset(families: Families, pairs: float, sweep_nanoseconds: float) -> Subset | None:
    """Flag the subset for as long as it looks cheaper than the sweep.

    In a narrow pedigree it grows evenly, and may spend its budget as it goes. In any other it gets
    a short trial.
    """
    budget = sweep_nanoseconds / _NANOSECONDS_PER_CELL
    if budget < 4 * len(families.matings.parents):
        return None
    pace = 1.2 if pairs < 2 * budget else 0.0
    return flag_subset(families, lambda done: budget * min(_TRIAL + pace * done, 1))
