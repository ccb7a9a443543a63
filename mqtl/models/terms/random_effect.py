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

from mqtl.matrix.factorization import Factorization
from mqtl.models.terms.passes import to_ancestors, to_descendants
from mqtl.population.ancestry import with_ancestors

# A lower floor would lose more digits in Henderson's equations than it gained in the matrix.
_LOWEST_FLOOR = 1e-8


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

    @property
    def log_det(self) -> float:
        return 2 * float(np.log(self.root.diagonal()).sum())

    @cached_property
    def inverse_root(self) -> csr_array:
        """S⁻¹"""
        inverse = 1 / self.root.diagonal()
        return _bidiagonal(inverse, -self.root.diagonal(-1) * inverse[1:] * inverse[:-1])

    @cached_property
    def whitening(self) -> csr_array:
        """T = S⁻¹ L⁻¹, so that K⁻¹ = T′ T."""
        return csr_array(self.inverse_root - self.inverse_root @ self.descent)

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


def related_effect(
    name: str, kind: str, parts: Factorization, places: np.ndarray, animals: int, rows: np.ndarray
) -> RandomEffect:
    """The effect of a matrix whose animals lie at `places` among all `animals`.

    `rows` has each record's animal, as a row of the matrix's own pedigree.
    """
    if parts.min_variance < _LOWEST_FLOOR:
        parts = replace(parts, min_variance=_LOWEST_FLOOR)
    levels, k = parts.effects, parts.rows.shape[1]
    steps = -csr_array(parts.l_inverse())
    owners = np.nonzero(parts.owns_row)[0]
    # Two gametes that share a row add up to a 2.
    where = np.repeat(places, k), parts.rows.ravel()
    members = csr_array((np.ones(parts.rows.size), where), shape=(animals, levels))
    return RandomEffect(
        name,
        kind,
        csr_array(steps[:, :levels] + sparse.eye_array(levels, format="csr")),
        _block_root(csr_array(parts.block_diagonal(parts.floored.mendelian))),
        steps[:, levels:],
        parts.groups.names if parts.groups else (),
        members,
        members[places[rows]],
        places[owners],
        with_ancestors(parts.pedigree.parents, rows)[owners],
        float(parts.variance[rows].mean()) if kind == "multibreed" else k,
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


def _block_root(d: csr_array) -> csr_array:
    """The Cholesky factor of a matrix with 1×1 and 2×2 blocks on its diagonal."""
    variances = d.diagonal()
    below = d.diagonal(-1) / np.sqrt(variances[:-1])
    variances[1:] -= below**2
    return _bidiagonal(np.sqrt(variances), below)


def _bidiagonal(diagonal: np.ndarray, below: np.ndarray) -> csr_array:
    return sparse.diags_array([diagonal, below], offsets=[0, -1], format="csr")
