"""Henderson's equations, C = W′ R⁻¹ W + Σ K⁻¹ / γ, laid out once for any ratios γ = σ² / σe².

The unknowns are the estimable columns of X, and then each effect's levels. C is a sum of parts
whose places in the factor are found once; a covariance between two effects would be one more part.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse import csr_array

from mqtl.models.cholesky.factor import Factor
from mqtl.models.cholesky.supernodes import OUTSIDE, Layout, Part, lay_out
from mqtl.models.model import Model
from mqtl.models.terms.random_effect import RandomEffect

# Scaling a row and its column costs a Cholesky factor no digits. So the equations at this ratio are
# those of a variance of 0 to the last bit, and their inverse still holds the slope there.
_VANISHING = 2.0**-100
# The residual has no such limit in these equations. A likelihood is carried from here to 0.
LEAST_RESIDUAL = 1e-6
# Below this share of the variance, K⁻¹ / γ would swamp what the records say about the groups.
_SMALL_FOR_GROUPS = 1e-4


@dataclass(frozen=True, eq=False)
class Fit:
    """The equations' solution for the trait, or for several columns of records."""

    unknowns: np.ndarray
    residuals: np.ndarray


def working_variances(model: Model, variances: np.ndarray) -> np.ndarray:
    """Positive stand-ins for variances of 0."""
    least = np.append(np.full(len(model.random), _VANISHING), LEAST_RESIDUAL)
    return np.where(variances > 0, variances, least * (variances @ model.typical) / model.typical)


def needs_group_columns(model: Model, variances: np.ndarray) -> bool:
    small = variances * model.typical < _SMALL_FOR_GROUPS * (variances @ model.typical)
    return any(effect.group_names and x for effect, x in zip(model.random, small, strict=False))


class Equations:
    """Genetic groups enter as parents, so that levels include them (Quaas and Pollak).

    With `group_columns` they are dense columns of X instead. With `for_errors`, the factor has
    room for the errors of every member and fixed effect.
    """

    def __init__(
        self, model: Model, threads: int, group_columns: bool = False, for_errors: bool = False
    ) -> None:
        self.model, self._threads, self.group_columns = model, threads, group_columns
        self.starts = np.cumsum([len(model.estimable), *map(len, model.random)])
        self.size = int(self.starts[-1])
        self.incidence = self._incidence()
        self._whitening = [self._whitening_of(place) for place in range(len(model.random))]
        cliques = [self.incidence, *self._whitening, *(self.reported if for_errors else ())]
        self.layout: Layout = lay_out(cliques, self._nodes())
        self._priors: dict[int, Part] = {}

    @cached_property
    def factor(self) -> Factor:
        return Factor(self.layout, self._threads)

    @property
    def bytes_needed(self) -> float:
        products = sum(
            float(np.square(np.diff(x.indptr), dtype=float).sum()) for x in self._whitening
        )
        return self.layout.bytes_needed + 12 * products + 120 * self.incidence.nnz

    def replace_last(self, effect: RandomEffect) -> bool:
        """Take another matrix for the last effect, unless it needs another layout."""
        old, last = self.model.random[-1], len(self.model.random) - 1
        if effect.records is not old.records:
            return False
        whitening = self._among_unknowns(effect.whitening, last)
        part = self.layout.products(whitening)
        if (part.slots == OUTSIDE).any():
            return False
        self.model = replace(self.model, random=(*self.model.random[:-1], effect))
        self._whitening[last], self._priors[last] = whitening, part
        return True

    def factorize(self, ratios: np.ndarray) -> float:
        """Return log |C|."""
        for place, whitening in enumerate(self._whitening):
            if place not in self._priors:
                self._priors[place] = self.layout.products(whitening)
        priors = ((self._priors[place], 1 / ratio) for place, ratio in enumerate(ratios))
        return self.factor.factorize((self._data[0], 1), *priors)

    def fit(self, records: np.ndarray) -> Fit:
        unknowns = self.factor.solve(self.sums(records))
        return Fit(unknowns, records - self.incidence @ unknowns)

    def sums(self, records: np.ndarray) -> np.ndarray:
        """W′ R⁻¹ y"""
        return self._weighted @ records

    def whitened(self, unknowns: np.ndarray) -> list[np.ndarray]:
        """T u for each effect."""
        return [whitening @ unknowns for whitening in self._whitening]

    def refined(self, fit: Fit, ratios: np.ndarray) -> Fit:
        """Win back the digits that a large mean or a floored d_i has cost."""
        misfit = self.sums(fit.residuals)
        for whitening, ratio in zip(self._whitening, ratios, strict=True):
            misfit -= whitening.T @ (whitening @ fit.unknowns) / ratio
        change = self.factor.solve(misfit)
        return Fit(fit.unknowns + change, fit.residuals - self.incidence @ change)

    def effective_levels(self) -> np.ndarray:
        """tr(P Z K Z′) σ² for each effect, once the factor is inverted.

        This is the effect's part of tr(C⁻¹ W′R⁻¹W). The usual q − tr(K⁻¹ C⁻¹) / γ is the same,
        but cancels to nothing near γ = 0 and with a floored d_i.
        """
        data, tallies = self._data
        as_parents = [
            len(self._estimable_groups(effect)[0]) if effect.group_names else 0
            for effect in self.model.random
        ]
        counted = tallies @ self.factor.values[data.slots]
        return counted if self.group_columns else counted - as_parents

    @cached_property
    def reported(self) -> list[csr_array]:
        """As rows over the unknowns: each effect's members, the total, and X's own units."""
        model, members = self.model, []
        for place, effect in enumerate(model.random):
            rows = self._among_unknowns(effect.members, place)
            if self.group_columns and effect.group_names:
                groups, columns = self._estimable_groups(effect)
                inherited = effect.from_groups(np.eye(len(effect.group_names))[:, groups])
                rows = rows + self._in_columns(csr_array(effect.members @ inherited), columns)
            members.append(rows)
        genetic = [x for x, effect in zip(members, model.random, strict=True) if effect.genetic]
        total = sum(genetic[1:], genetic[0]) if genetic else csr_array((0, self.size))
        fixed = model.design.to_own_units()[:, model.estimable]
        return [*members, total, self._in_columns(fixed, np.arange(len(model.estimable)))]

    @cached_property
    def _weighted(self) -> csr_array:
        return csr_array(self.incidence.T * self.model.weights)

    @cached_property
    def _data(self) -> tuple[Part, csr_array]:
        """W′ R⁻¹ W, and for each effect the entries in its rows."""
        lower = sparse.coo_array(sparse.tril(self._weighted @ self.incidence))
        entries, off = np.arange(lower.nnz), lower.row != lower.col
        blocks = np.searchsorted(self.starts, np.append(lower.row, lower.col[off]), side="right")
        tallies = csr_array(
            (np.append(lower.data, lower.data[off]), (blocks, np.append(entries, entries[off]))),
            (len(self.starts), lower.nnz),
        )
        return Part(self.layout.slots(lower.row, lower.col), lower.data), tallies[1:]

    def _incidence(self) -> csr_array:
        """W"""
        design, estimable = self.model.design, self.model.estimable
        formed, groups = np.split(estimable, [np.searchsorted(estimable, design.matrix.shape[1])])
        blocks = [design.matrix[:, formed]]
        if self.group_columns:
            blocks += [csr_array(design.columns(x)) for x in design.blocks(groups, "")]
        else:
            blocks.append(csr_array((design.matrix.shape[0], len(groups))))
        return csr_array(sparse.hstack(blocks + [e.records for e in self.model.random], "csr"))

    def _whitening_of(self, place: int) -> csr_array:
        effect = self.model.random[place]
        whitening = self._among_unknowns(effect.whitening, place)
        if self.group_columns or not effect.group_names:
            return whitening
        groups, columns = self._estimable_groups(effect)
        return whitening - self._in_columns(effect.inverse_root @ effect.groups[:, groups], columns)

    def _estimable_groups(self, effect: RandomEffect) -> tuple[np.ndarray, np.ndarray]:
        """Their places among the effect's groups, and among the unknowns."""
        columns = self.model.design.group_columns(effect)
        groups = np.flatnonzero(np.isin(columns, self.model.estimable))
        return groups, np.searchsorted(self.model.estimable, columns[groups])

    def _among_unknowns(self, rows: csr_array, place: int) -> csr_array:
        return self._in_columns(rows, np.arange(*self.starts[place : place + 2]))

    def _in_columns(self, rows: csr_array, columns: np.ndarray) -> csr_array:
        # A copy, since scipy may sort either matrix in place.
        entries = rows.data.copy(), columns[rows.indices], rows.indptr.copy()
        return csr_array(entries, (rows.shape[0], self.size))

    def _nodes(self) -> np.ndarray:
        """All the levels of an animal are one node; every other unknown is its own."""
        nodes = -1 - np.arange(self.size)
        for effect, start in zip(self.model.random, self.starts, strict=False):
            if effect.of_animals:
                nodes[start : start + len(effect)] = effect.owners
        return nodes
