"""A relationship matrix as a random effect."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from mqtl.matrix.factorization import Factorization
from mqtl.models.terms.animals import Animals
from mqtl.models.terms.random_effect import RandomEffect, bidiagonal, nonzero_rows
from mqtl.population.ancestry import with_ancestors

# A lower floor would lose more digits in Henderson's equations than it gained in the matrix.
_LOWEST_FLOOR = 1e-8


class Levels:
    """All of an effect that the pedigree fixes, and that the positions of a scan thus share."""

    def __init__(self, parts: Factorization, animals: Animals, matrix: int, pruned: bool) -> None:
        """`matrix` is the place of the pedigree among those that `animals` was matched from."""
        self.rows, self._recorded = parts.rows, animals.rows[matrix]
        places, k = animals.places[matrix], parts.rows.shape[1]
        informative = with_ancestors(parts.pedigree.parents, self._recorded)
        kept = informative | (not pruned)
        self._effects = np.flatnonzero(parts.owns_row & kept[:, None])
        self._owners, count = self._effects // k, len(self._effects)
        level = np.full(parts.size, -1, np.int32)
        level[parts.rows.take(self._effects)] = np.arange(count)
        level[parts.effects :] = count + np.arange(parts.size - parts.effects)
        levels = np.vstack([level[parts.rows], level[parts.effects :].reshape(-1, k)])
        self._parents = levels[parts.links[0][self._owners]].reshape(count, 2 * k)
        self._second = np.flatnonzero(np.diff(self._owners) == 0) + 1

        # Two gametes that share a row add up to a 2.
        where = np.repeat(places[kept], k), level[parts.rows[kept]].ravel()
        self._members = csr_array((np.ones(len(where[0])), where), shape=(len(animals), count))
        self._records = self._members[animals.recorded]
        self._places, self._informative = places[self._owners], informative[self._owners]

    def effect(self, name: str, kind: str, parts: Factorization) -> RandomEffect:
        """`parts` must have these rows."""
        if parts.min_variance < _LOWEST_FLOOR:
            parts = replace(parts, min_variance=_LOWEST_FLOOR)
        (count, width), names = self._parents.shape, parts.groups.names if parts.groups else ()
        shares = parts.links[1].reshape(-1, width)[self._effects]
        steps = nonzero_rows(shares, self._parents, count + len(names))
        return RandomEffect(
            name,
            kind,
            steps[:, :count] if names else steps,
            self._root(parts.floored.mendelian),
            steps[:, count:] if names else csr_array((count, 0)),
            names,
            self._members,
            self._records,
            self._places,
            self._informative,
            float(parts.variance[self._recorded].mean()) if kind == "multibreed" else width // 2,
        )

    def _root(self, mendelian: np.ndarray) -> csr_array:
        """The Cholesky factor of each d_i, over the gametes that have a level."""
        variances = np.einsum("ijj->ij", mendelian).take(self._effects)
        left, second = np.zeros(len(variances)), self._second
        left[second] = mendelian[self._owners[second], -1, 0] / np.sqrt(variances[second - 1])
        return bidiagonal(np.sqrt(variances - left**2), left)
