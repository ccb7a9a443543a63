"""A random effect, held as the factors of its covariance.

With G = L D L′ and S S′ = D, the effect's levels are u = σ L S w, where w is white: independent,
with variance 1. Working with w (Quaas's transformed equations; section 5 of Abdel-Azim and
Freeman) never divides by a d_i, so a floored d_i costs neither accuracy nor iterations.

Every method takes a vector, or a matrix whose columns are vectors.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csr_array

from mqtl.kernels.compiler import kernel
from mqtl.matrix.relationship import Relationship


@dataclass(frozen=True, eq=False)
class RandomEffect:
    name: str
    variance: float
    descent: csr_array
    """I − L⁻¹: each level's regression on its parents' levels."""
    root: csr_array
    """S, lower triangular."""
    groups: csr_array
    """(levels, groups): each level's regression on the groups of its unknown parents."""
    group_names: tuple[str, ...]
    animals: csr_array
    """(animals, levels): the levels whose sum is an animal's effect."""
    records: csr_array
    """Z, (records, levels): the same for each record."""

    def __len__(self) -> int:
        return self.root.shape[0]

    def from_white(self, white: np.ndarray) -> np.ndarray:
        """σ L S w"""
        return self._pass(_to_descendants, np.sqrt(self.variance) * (self.root @ white))

    def to_white(self, levels: np.ndarray) -> np.ndarray:
        """σ S′ L′ x, the transpose of `from_white`."""
        return np.sqrt(self.variance) * (self.root.T @ self._pass(_to_ancestors, levels.copy()))

    def inverse_times(self, white: np.ndarray) -> np.ndarray:
        """G⁻¹ u / σ² for the levels u of one white vector, which is (S⁻¹ L⁻¹)′ w / σ."""
        diagonal = self.root.diagonal()
        scaled = white / diagonal
        scaled[:-1] -= self.root.diagonal(-1) * scaled[1:] / diagonal[:-1]
        return (scaled - self.descent.T @ scaled) / np.sqrt(self.variance)

    def from_groups(self, effects: np.ndarray) -> np.ndarray:
        """What each level inherits of the groups' effects."""
        return self._pass(_to_descendants, self.groups @ effects)

    def to_groups(self, levels: np.ndarray) -> np.ndarray:
        """The transpose of `from_groups`."""
        return self.groups.T @ self._pass(_to_ancestors, levels.copy())

    def _pass(self, direction: Callable[..., None], values: np.ndarray) -> np.ndarray:
        values = np.ascontiguousarray(values, np.float64)
        descent = self.descent
        direction(descent.indptr, descent.indices, descent.data, values.reshape(len(self), -1))
        return values


def related_effect(
    name: str,
    variance: float,
    matrix: Relationship,
    places: np.ndarray,
    animals: int,
    recorded: np.ndarray,
) -> RandomEffect:
    """The effect of a `Relationship`, whose animals lie at `places` among all `animals`."""
    factors = matrix.factors()
    levels = factors.d.shape[0]
    steps = -csr_array(factors.l_inverse)
    descent = csr_array(sparse.tril(steps[:, :levels], -1))
    descent.eliminate_zeros()
    by_animal = _incidence(places, matrix.rows, animals, levels)
    return RandomEffect(
        name,
        variance,
        descent,
        _block_root(csr_array(factors.d)),
        steps[:, levels:],
        tuple(matrix.group_names),
        by_animal,
        by_animal[recorded],
    )


def independent_effect(
    name: str, variance: float, animals: int, recorded: np.ndarray
) -> RandomEffect:
    """An effect with one level for each animal, unrelated to any other."""
    identity = sparse.eye_array(animals, format="csr")
    nothing = csr_array((animals, animals))
    return RandomEffect(
        name, variance, nothing, identity, nothing[:, :0], (), identity, identity[recorded]
    )


def _incidence(places: np.ndarray, rows: np.ndarray, animals: int, levels: int) -> csr_array:
    # Two gametes that share a row of a condensed matrix add up to a 2.
    where = np.repeat(places, rows.shape[1]), rows.ravel()
    return csr_array((np.ones(rows.size), where), shape=(animals, levels))


def _block_root(d: csr_array) -> csr_array:
    """The Cholesky factor of a matrix with 1×1 and 2×2 blocks on its diagonal."""
    variances = d.diagonal()
    below = d.diagonal(-1) / np.sqrt(variances[:-1])
    variances[1:] -= below**2
    return sparse.diags_array([np.sqrt(variances), below], offsets=[0, -1], format="csr")


@kernel
def _to_descendants(
    start: np.ndarray, parents: np.ndarray, shares: np.ndarray, values: np.ndarray
) -> None:
    """Multiply by L, in place."""
    for level in range(len(values)):
        for entry in range(start[level], start[level + 1]):
            parent, share = parents[entry], shares[entry]
            for column in range(values.shape[1]):
                values[level, column] += share * values[parent, column]


@kernel
def _to_ancestors(
    start: np.ndarray, parents: np.ndarray, shares: np.ndarray, values: np.ndarray
) -> None:
    """Multiply by L′, in place."""
    for level in range(len(values) - 1, -1, -1):
        for entry in range(start[level], start[level + 1]):
            parent, share = parents[entry], shares[entry]
            for column in range(values.shape[1]):
                values[parent, column] += share * values[level, column]
