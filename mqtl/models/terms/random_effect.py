"""A random effect, held as the factors of its covariance, without its variance.

With K = L D L′ and S S′ = D, the effect's levels are u = σ L S w, where w is white: independent,
with variance 1. Working with w (Quaas's transformed equations; section 5 of Abdel-Azim and
Freeman) never divides by a d_i, so a floored d_i costs neither accuracy nor iterations.

Every method takes a vector, or a matrix whose columns are vectors.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse import csr_array

from mqtl.models.terms.passes import to_ancestors, to_descendants


@dataclass(frozen=True, eq=False)
class RandomEffect:
    name: str
    kind: str
    """That of a `Relationship`, "permanent" or "independent"."""
    descent: csr_array
    """I − L⁻¹: each level's regression on its parents' levels."""
    root: csr_array
    """S, lower triangular."""
    groups: csr_array
    """(levels, groups): each level's regression on the groups of its unknown parents."""
    group_names: tuple[str, ...]
    members: csr_array
    """(members, levels): the levels whose sum is the effect of an animal, or of a class."""
    records: csr_array
    """Z, (records, levels): the same for each record."""
    owners: np.ndarray
    """The member to whom each level belongs."""
    informative: np.ndarray
    """A mask of the levels of recorded members and their ancestors."""
    multiple: float = 1.0
    """How many times its variance counts in a record's."""

    def __len__(self) -> int:
        return self.root.shape[0]

    @property
    def genetic(self) -> bool:
        """Whether it is part of the breeding value."""
        return self.kind not in ("permanent", "independent")

    @property
    def of_animals(self) -> bool:
        return self.kind != "independent"

    @cached_property
    def log_det(self) -> float:
        return 2 * float(np.log(self.root.diagonal()).sum())

    @cached_property
    def inverse_root(self) -> csr_array:
        """S⁻¹"""
        inverse = 1 / self.root.diagonal()
        return bidiagonal(
            inverse, np.append(0, -self.root.diagonal(-1) * inverse[1:] * inverse[:-1])
        )

    @cached_property
    def whitening(self) -> csr_array:
        """T = S⁻¹ L⁻¹, so that K⁻¹ = T′ T."""
        return self.inverse_root - self.inverse_root @ self.descent

    def from_white(self, white: np.ndarray) -> np.ndarray:
        """L S w"""
        return to_descendants(self.descent, self.root @ white)

    def to_white(self, records: np.ndarray) -> np.ndarray:
        """S′ L′ Z′ y, the transpose of `records @ from_white`."""
        return self.root.T @ to_ancestors(self.descent, self.records.T @ records)

    def from_groups(self, effects: np.ndarray) -> np.ndarray:
        """What each level inherits of the groups' effects."""
        return to_descendants(self.descent, self.groups @ effects)

    def to_groups(self, records: np.ndarray) -> np.ndarray:
        """The transpose of `records @ from_groups`."""
        return self.groups.T @ to_ancestors(self.descent, self.records.T @ records)

    def pruned(self) -> "RandomEffect":
        """Without the levels on which no record depends. The likelihood is the same."""
        if self.informative.all():
            return self
        kept = np.flatnonzero(self.informative)
        return replace(
            self,
            descent=self.descent[kept][:, kept],
            root=self.root[kept][:, kept],
            groups=self.groups[kept],
            members=self.members[:, kept],
            records=self.records[:, kept],
            owners=self.owners[kept],
            informative=self.informative[kept],
        )


def unrelated_effect(name: str, kind: str, members: int, recorded: np.ndarray) -> RandomEffect:
    """An effect with one level for each animal or class, unrelated to any other."""
    identity = sparse.eye_array(members, format="csr")
    nothing = csr_array((members, members))
    return RandomEffect(
        name,
        kind,
        descent=nothing,
        root=identity,
        groups=nothing[:, :0],
        group_names=(),
        members=identity,
        records=identity[recorded],
        owners=np.arange(members),
        informative=np.bincount(recorded, minlength=members) > 0,
    )


def bidiagonal(diagonal: np.ndarray, left: np.ndarray) -> csr_array:
    """`left` has the entry before each of the diagonal's; the first is 0."""
    places = np.arange(len(diagonal), dtype=np.int32)
    return nonzero_rows(
        np.column_stack([left, diagonal]), np.column_stack([places - 1, places]), len(places)
    )


def nonzero_rows(values: np.ndarray, columns: np.ndarray, width: int) -> csr_array:
    """A sparse matrix from as many values in each row. A column may come twice in one."""
    kept = np.flatnonzero(values)
    start = np.zeros(len(values) + 1, np.int64)
    np.cumsum(np.bincount(kept // values.shape[1], minlength=len(values)), out=start[1:])
    return csr_array((values.take(kept), columns.take(kept), start), (len(values), width))
