"""REML with a QTL, position after position, on one layout of the equations."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mqtl.matrix.factorization import Factorization
from mqtl.models.cholesky.factor import NotPositiveError
from mqtl.models.reml.climbing import climb, inseparable
from mqtl.models.scan.far_maxima import far_maxima
from mqtl.models.scan.null_model import POLYGENIC, NullModel
from mqtl.models.solvers.likelihood import Likelihood
from mqtl.models.terms.random_effect import RandomEffect
from mqtl.models.terms.related import Levels

FAILED = "REML failed"
INSEPARABLE = "QTL inseparable from the other effects"
# With its last step, this leaves a variance within about 0.0002 standard errors of the maximum.
_TOLERANCE = 1e-5
_ROUNDING = 1e-3
# With fewer contrasts, a maximum at 0 can hide a higher one, so a second climb starts far from it.
_FEW_CONTRASTS, _FAR_START = 20, 0.3
# With fewer still, such a maximum is common enough to move the thresholds.
_CONTRASTS_OF_A_CROSS = 4


@dataclass(frozen=True, eq=False)
class Ratio:
    lrt: float
    variances: np.ndarray
    """Those of the model without a QTL, with the QTL's before the residual's."""
    qtl_se: float = np.nan
    note: str = ""
    of_replicates: np.ndarray | None = None
    """Their ratios at large QTL variances, where those were tried."""


class RatioTest:
    def __init__(self, null: NullModel, parts: Factorization, threads: int) -> None:
        """`parts` is any gametic matrix of the pedigree."""
        self._null, self._animals = null, null.analysis.animals
        self._levels = Levels(parts, self._animals, POLYGENIC, pruned=True)
        self._without = np.insert(null.summit.variances, -1, 0)
        self._held = np.insert(null.summit.held, -1, False)
        self.model, self._threads = null.model.with_effect(self.effect(parts)), threads

    @cached_property
    def likelihood(self) -> Likelihood:
        return Likelihood(self.model, self._threads)

    def effect(self, parts: Factorization) -> RandomEffect:
        """A sex chromosome has levels of its own."""
        if not np.array_equal(parts.rows, self._levels.rows):
            self._levels = Levels(parts, self._animals, POLYGENIC, pruned=True)
        return self._levels.effect("qtl", "gametic", parts)

    def at(self, qtl: RandomEffect, neighbour: Ratio | None, freedom: float) -> Ratio:
        """Start from a neighbouring position's estimates or, failing that, from no QTL."""
        self.likelihood.replace_last(qtl)
        starts = [neighbour.variances] if neighbour and neighbour.lrt > 0 else []
        found = next(filter(None, map(self._from, [*starts, self._without])), None)
        if found is None:
            return Ratio(np.nan, np.full_like(self._without, np.nan), note=FAILED)
        if freedom < _CONTRASTS_OF_A_CROSS and not found.note:
            with suppress(NotPositiveError):
                far = far_maxima(self.likelihood, self._null)
                # A neighbour's estimates may have led to either maximum.
                others = [far.start, self._without] if starts else [far.start]
                return replace(self._best(found, others), of_replicates=far.of_replicates)
        if found.variances[-2] == 0 and freedom < _FEW_CONTRASTS:
            start = self._without.copy()
            start[-2] = _FAR_START * (start @ self.model.typical)
            return self._best(found, [start])
        return found

    def _best(self, found: Ratio, starts: list[np.ndarray]) -> Ratio:
        return max([found, *filter(None, map(self._from, starts))], key=lambda x: x.lrt)

    def _from(self, start: np.ndarray) -> Ratio | None:
        try:
            return self._climb(start)
        except (NotPositiveError, np.linalg.LinAlgError):
            return None

    def _climb(self, start: np.ndarray) -> Ratio | None:
        slope = self.likelihood.slope(self.likelihood.at(start))
        if inseparable(self.model, slope, self._held)[-2]:
            return Ratio(0.0, np.full_like(start, np.nan), note=INSEPARABLE)
        summit = climb(self.likelihood, slope, self._held, _TOLERANCE)
        lrt = 2 * (summit.log_likelihood - self._null.summit.log_likelihood)
        if summit.failure or not lrt > -_ROUNDING:
            return None
        if summit.variances[-2] == 0 and lrt < _ROUNDING:
            return Ratio(0.0, self._without)
        return Ratio(max(lrt, 0.0), summit.variances, summit.standard_errors()[-2])
