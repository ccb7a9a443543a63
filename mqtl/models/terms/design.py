"""X: the columns of fixed classes, covariates and genetic groups."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csr_array

from mqtl.models.terms.passes import column_blocks
from mqtl.models.terms.random_effect import RandomEffect
from mqtl.readers.records import Classes, Records

MANY_LEVELS = 1_000


@dataclass(frozen=True, eq=False)
class Design:
    """The columns of X, in order of precedence: a column confounded with earlier ones is set to 0.

    The factor with most levels comes first, and carries the mean. The next largest follows it if
    it has more than MANY_LEVELS. The levels of a factor, and the groups of a matrix, run
    backwards, so that it is the first of them that gives way.
    Groups' columns are dense, so they are never formed: they are passes over the pedigree.
    """

    matrix: csr_array
    """The classes, then the covariates: centred and scaled, so that their units do not matter."""
    factors: tuple[int, ...]
    """The number of levels of each factor."""
    covariates: slice
    centres: np.ndarray
    scales: np.ndarray
    groups: dict[RandomEffect, np.ndarray]
    """The columns of each effect's groups."""
    effects: np.ndarray
    levels: np.ndarray
    """With `effects`, the label of each column."""
    listing: np.ndarray
    """The columns in the order in which they were asked for."""

    def __len__(self) -> int:
        return len(self.effects)

    @property
    def leading(self) -> int:
        return self.factors[0]

    def group_columns(self, effect: RandomEffect) -> np.ndarray:
        """Found by name, since the effect may have been pruned."""
        by_name = {whole.name: columns for whole, columns in self.groups.items()}
        return by_name.get(effect.name, np.empty(0, int))

    def columns(self, chosen: np.ndarray) -> np.ndarray:
        """A few columns of X, dense."""
        units = np.zeros((len(self), len(chosen)))
        units[chosen, np.arange(len(chosen))] = 1
        return self.times(units)

    def blocks(self, chosen: np.ndarray, work: str) -> Iterator[np.ndarray]:
        """These columns' numbers, as many at a time as `columns` should be asked for."""
        tallest = max([*self.matrix.shape, *map(len, self.groups)])
        return (chosen[block] for block in column_blocks(len(chosen), tallest, work))

    def products(self, weights: np.ndarray) -> csr_array:
        """X′ diag(weights) X"""
        formed = self.matrix.shape[1]
        among_formed = csr_array(self.matrix.T @ (self.matrix * weights[:, None]))
        if not self.groups:
            return among_formed
        blocks = [
            csr_array(self.transposed_times(weights[:, None] * self.columns(block)))
            for block in self.blocks(np.arange(formed, len(self)), "Tracing groups")
        ]
        with_groups = csr_array(sparse.hstack(blocks))
        mirrored = with_groups[:formed].T
        return csr_array(sparse.hstack([sparse.vstack([among_formed, mirrored]), with_groups]))

    def times(self, solutions: np.ndarray) -> np.ndarray:
        """X b"""
        fitted = self.matrix @ solutions[: self.matrix.shape[1]]
        for effect, columns in self.groups.items():
            fitted += effect.records @ effect.from_groups(solutions[columns])
        return fitted

    def transposed_times(self, records: np.ndarray) -> np.ndarray:
        """X′ y"""
        sums = np.empty((len(self), *records.shape[1:]))
        sums[: self.matrix.shape[1]] = self.matrix.T @ records
        for effect, columns in self.groups.items():
            sums[columns] = effect.to_groups(records)
        return sums

    def to_own_units(self) -> csr_array:
        """The matrix that undoes the centring and scaling of the covariates in the solutions."""
        covariates, diagonal = np.arange(len(self))[self.covariates], np.ones(len(self))
        diagonal[covariates] = 1 / self.scales
        where = (
            np.repeat(np.arange(self.leading), len(covariates)),
            np.tile(covariates, self.leading),
        )
        shifts = np.tile(self.centres / self.scales, self.leading)
        return csr_array(
            sparse.diags_array(diagonal) - csr_array((shifts, where), (len(self),) * 2)
        )


def fixed_design(records: Records, random: Sequence[RandomEffect]) -> Design:
    count = len(records.trait)
    named = records.classes or {"mean": Classes(np.array([""]), np.zeros(count, np.int32))}
    largest, *others = sorted(named, key=lambda name: -len(named[name].levels))
    early = [largest, *(name for name in others[:1] if len(named[name].levels) > MANY_LEVELS)]
    factors = {name: named[name] for name in early} | named

    labels: list[tuple[str, np.ndarray]] = []

    def add(effect: str, levels: Sequence[str] | np.ndarray) -> np.ndarray:
        start = sum(len(earlier) for _, earlier in labels)
        labels.append((effect, np.array(levels, object)[::-1]))
        return np.arange(start, start + len(levels))[::-1]

    classes = {name: add(name, factor.levels) for name, factor in factors.items()}
    covariates = [add(name, [""]) for name in records.covariates]
    groups = {e: add(f"{e.name} group", e.group_names) for e in random if e.group_names}

    values = np.array(list(records.covariates.values())).reshape(-1, count)
    centres, scales = values.mean(axis=1), values.std(axis=1)
    scales[scales == 0] = 1
    blocks = [*map(_indicators, factors.values()), csr_array((values.T - centres) / scales)]
    matrix = csr_array(sparse.hstack(blocks))
    return Design(
        matrix,
        tuple(len(factor.levels) for factor in factors.values()),
        slice(matrix.shape[1] - len(values), matrix.shape[1]),
        centres,
        scales,
        groups,
        np.concatenate([np.full(len(levels), effect, object) for effect, levels in labels]),
        np.concatenate([levels for _, levels in labels]),
        np.concatenate([*(classes[name] for name in named), *covariates, *groups.values()]),
    )


def _indicators(factor: Classes) -> csr_array:
    count, levels = len(factor.codes), len(factor.levels)
    backwards = levels - 1 - factor.codes
    return csr_array((np.ones(count), backwards, np.arange(count + 1)), shape=(count, levels))
