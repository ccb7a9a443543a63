"""The mixed model y = X b + Σ Z u + e, and what a solver makes of it.

A model is built once and holds no variance. Variances are a vector beside it: one for each random
effect, and last the residual's.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mqtl.models.terms.design import Design
from mqtl.models.terms.random_effect import RandomEffect


@dataclass(frozen=True, eq=False)
class Model:
    trait: np.ndarray
    weights: np.ndarray
    """A record's residual variance is the residual's divided by its weight."""
    design: Design
    estimable: np.ndarray
    """The columns of X that are not set to 0."""
    random: tuple[RandomEffect, ...]

    @property
    def levels(self) -> int:
        return sum(map(len, self.random))

    @property
    def freedom(self) -> int:
        """The records, less the fixed effects."""
        return len(self.trait) - len(self.estimable)

    @property
    def names(self) -> list[str]:
        """Of the variances."""
        return [*(effect.name for effect in self.random), "residual"]

    @property
    def multiples(self) -> np.ndarray:
        """How many times each variance counts in that of a record of weight 1."""
        return np.array([*(effect.multiple for effect in self.random), 1.0])

    @cached_property
    def typical(self) -> np.ndarray:
        """The same for the average record."""
        return np.append(self.multiples[:-1], np.mean(1 / self.weights))

    def pruned(self) -> "Model":
        """The smallest model with the same likelihood."""
        return replace(self, random=tuple(effect.pruned() for effect in self.random))

    def with_effect(self, effect: RandomEffect) -> "Model":
        return replace(self, random=(*self.random, effect))

    def split(self, levels: np.ndarray) -> list[np.ndarray]:
        """Each effect's part of a vector over all the random levels."""
        return np.split(levels, np.cumsum([len(effect) for effect in self.random]))[:-1]

    def to_white(self, records: np.ndarray, variances: np.ndarray) -> np.ndarray:
        """W′ y, where W w is the random part of the records and w stacks the white effects."""
        pairs = zip(self.random, np.sqrt(variances[:-1]), strict=True)
        return np.concatenate([scale * effect.to_white(records) for effect, scale in pairs])

    def from_white(self, white: np.ndarray, variances: np.ndarray) -> np.ndarray:
        """W w"""
        total = np.zeros((len(self.trait), *white.shape[1:]))
        for effect, levels in zip(self.random, self.to_levels(white, variances), strict=True):
            total += effect.records @ levels
        return total

    def to_levels(self, white: np.ndarray, variances: np.ndarray) -> list[np.ndarray]:
        parts = zip(self.random, np.sqrt(variances[:-1]), self.split(white), strict=True)
        return [effect.from_white(scale * part) for effect, scale, part in parts]


@dataclass(frozen=True, eq=False)
class Errors:
    """The variances of the errors of a solution."""

    random: list[np.ndarray]
    """For the members of each random effect."""
    total: np.ndarray
    """For each animal's breeding value."""
    fixed: np.ndarray
    """For the columns of X, in their own units."""


@dataclass(frozen=True, eq=False)
class Solution:
    white: np.ndarray
    fixed: np.ndarray
    relative_residual: float
    iterations: int = 0
    errors: Errors | None = None
