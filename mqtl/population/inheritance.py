"""Who passes a gamete to whom at a locus, and who has only one.

An inbred line, a doubled haploid and a male at an X-linked locus all have one gamete, doubled.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mqtl.kernels.compiler import kernel
from mqtl.population.pedigree import MALE, UNKNOWN


@dataclass(frozen=True, eq=False)
class Inheritance:
    parents: np.ndarray
    """(n, 2) as in the pedigree, less the parents that pass nothing on."""
    one_gamete: np.ndarray
    """(n,) bool. It comes from the one parent or, with two different ones, from their cross."""

    @property
    def from_cross(self) -> np.ndarray:
        sire, dam = self.parents.T
        return self.one_gamete & (sire >= 0) & (dam >= 0) & (sire != dam)

    @cached_property
    def rows(self) -> np.ndarray:
        """(n, 2) each gamete's row in G⁻¹. Gametes that must be identical by descent share one."""
        rows = np.arange(self.parents.size, dtype=np.int32).reshape(-1, 2)
        if self.one_gamete.any():
            _share_rows(self.parents, self.one_gamete, rows)
        return rows

    @property
    def fixed(self) -> np.ndarray:
        """(n,) the animals that have only one allele to pass on."""
        return self.rows[:, 0] == self.rows[:, 1]

    def without(self, links: np.ndarray) -> "Inheritance":
        """Make the parents of an (n, 2) mask unknown."""
        parents = np.where(links, np.int32(UNKNOWN), self.parents)
        parents.flags.writeable = False
        return replace(self, parents=parents)

    def sex_linked(self, sex: np.ndarray, single_copy_sex: int) -> "Inheritance":
        """At an X, a male has his dam's gamete only; at a Z, a female has her sire's."""
        single = (sex == single_copy_sex) & ~self.one_gamete
        links = single[:, None] & (np.arange(2) == (0 if single_copy_sex == MALE else 1))
        return replace(self.without(links), one_gamete=self.one_gamete | single)


@kernel
def _share_rows(parents: np.ndarray, one_gamete: np.ndarray, rows: np.ndarray) -> None:
    count = 0
    for animal in range(len(parents)):
        for gamete in range(1 if one_gamete[animal] else 2):
            one = other = parents[animal, gamete]
            if one_gamete[animal]:
                one = max(parents[animal, 0], parents[animal, 1])
                other = min(parents[animal, 0], parents[animal, 1])
                other = one if other < 0 else other
            if one >= 0 and rows[one, 0] == rows[one, 1] == rows[other, 0] == rows[other, 1]:
                rows[animal, gamete] = rows[one, 0]
            else:
                rows[animal, gamete], count = count, count + 1
        if one_gamete[animal]:
            rows[animal, 1] = rows[animal, 0]
