"""X: the columns of fixed classes, covariates and genetic groups."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csr_array

from mqtl.models.random_effect import RandomEffect
from mqtl.readers.records import Classes, Records


@dataclass(frozen=True, eq=False)
class Design:
    """The columns of X, in order of precedence: a column confounded with earlier ones is set to 0.

    The factor with most levels comes first, and carries the mean. The levels of a factor, and
    the groups of a matrix, run backwards, so that it is the first of them that gives way.
    Groups' columns are dense, so they are never formed: they are passes over the pedigree.
    """

    matrix: csr_array
    """The classes, then the covariates: centred and scaled, so that their units do not matter."""
    leading: int
    """The number of levels of the first factor."""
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
            sums[columns] = effect.to_groups(effect.records.T @ records)
        return sums

    def in_own_units(self, solutions: np.ndarray) -> np.ndarray:
        """Undo the centring and scaling of the covariates."""
        solutions = solutions.copy()
        solutions[self.covariates] = (solutions[self.covariates].T / self.scales).T
        solutions[: self.leading] -= self.centres @ solutions[self.covariates]
        return solutions


def fixed_design(records: Records, random: Sequence[RandomEffect]) -> Design:
    count = len(records.trait)
    named = records.classes or {"mean": Classes(np.array([""]), np.zeros(count, np.int32))}
    largest = max(named, key=lambda name: len(named[name].levels))
    factors = {largest: named[largest]} | named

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
        len(named[largest].levels),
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
