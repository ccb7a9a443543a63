"""The mixed model y = X b + Σ Z u + e, and what a solver makes of it.

Solvers see only these types. Another variance, or another position's matrix, is
`dataclasses.replace` on an effect: the records and the fixed effects stay as they are.
"""

from dataclasses import dataclass
from functools import reduce

import numpy as np

from mqtl.models.design import Design
from mqtl.models.least_squares import LeastSquares
from mqtl.models.random_effect import RandomEffect


@dataclass(frozen=True, eq=False)
class Model:
    trait: np.ndarray
    fixed: LeastSquares
    genetic: tuple[RandomEffect, ...]
    """The effects whose sum is the breeding value."""
    environmental: tuple[RandomEffect, ...]
    residual: float

    @property
    def design(self) -> Design:
        return self.fixed.design

    @property
    def random(self) -> tuple[RandomEffect, ...]:
        return self.genetic + self.environmental

    @property
    def levels(self) -> int:
        return sum(map(len, self.random))

    def to_white(self, records: np.ndarray) -> np.ndarray:
        """W′ y, where W w is the random part of the records and w stacks the white effects."""
        return np.concatenate([e.to_white(e.records.T @ records) for e in self.random])

    def from_white(self, white: np.ndarray) -> np.ndarray:
        """W w"""
        return reduce(np.add, (e.records @ e.from_white(part) for e, part in self.split(white)))

    def split(self, white: np.ndarray) -> list[tuple[RandomEffect, np.ndarray]]:
        ends = np.cumsum([len(effect) for effect in self.random])
        return list(zip(self.random, np.split(white, ends[:-1]), strict=True))

    def by_animal(self, white: np.ndarray, fixed: np.ndarray | None = None) -> np.ndarray:
        """The animals' values for each random effect, and last their genetic total.

        With `fixed`, they include what the animals inherit from their groups.
        """
        values = []
        for effect, part in self.split(white):
            levels = effect.from_white(part)
            if fixed is not None and effect.group_names:
                levels += effect.from_groups(fixed[self.design.groups[effect]])
            values.append(effect.animals @ levels)
        return np.array([*values, sum(values[: len(self.genetic)])])

    def relative_residual(self, white: np.ndarray) -> float:
        """‖r − C u‖ / ‖r‖ in Henderson's own equations, once the fixed effects are absorbed."""
        adjusted = self.fixed.absorb(self.trait)
        errors = self.fixed.absorb(adjusted - self.from_white(white))
        residual = right = 0.0
        for effect, part in self.split(white):
            misfit = effect.records.T @ errors - self.residual * effect.inverse_times(part)
            residual += np.square(misfit).sum()
            right += np.square(effect.records.T @ adjusted).sum()
        # Where the fixed effects explain everything, the right-hand side is only rounding.
        right = max(right, np.square(self.trait).sum() * 1e-12)
        return float(np.sqrt(residual / right)) if right else 0.0


@dataclass(frozen=True, eq=False)
class Errors:
    """The variances of the errors, laid out as `Model.by_animal` and as the columns of X."""

    predicted: np.ndarray
    prior: np.ndarray
    """The same before any record was seen."""
    fixed: np.ndarray


@dataclass(frozen=True, eq=False)
class Solution:
    white: np.ndarray
    fixed: np.ndarray
    relative_residual: float
    iterations: int = 0
    errors: Errors | None = None
