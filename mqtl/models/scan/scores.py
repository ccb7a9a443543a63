"""The score test at one position, for the real trait and for every replicate."""

from typing import NamedTuple

import numpy as np

from mqtl.models.scan.forms import quadratic_forms
from mqtl.models.scan.replicates import Replicates
from mqtl.models.terms.random_effect import RandomEffect

# Less than this share of the forms' size is rounding: the matrix is one that is already fitted.
_NOTHING_NEW = 1e-6
_LEAST_SKEWNESS = 1e-3


class Scores(NamedTuple):
    real: float
    freedom: float
    """ν: about how many contrasts among the records the position's matrix tests."""
    of_replicates: np.ndarray
    """(2, replicates): the score, and the likelihood ratio that goes with it."""


def scores_at(qtl: RandomEffect, replicates: Replicates, threads: int) -> Scores:
    """Take y′P Z G Z′P y, less what the fitted variances' own forms predict of it.

    What is left is matched, in three moments, to a χ² with ν degrees of freedom. With x = χ² / ν,
    Wilson and Hilferty's cube root of x gives a standard normal z, and the score is max(z, 0)².
    A matrix with ν equal eigenvalues would have the likelihood ratio ν (x − 1 − log x). That is
    well below z² where ν is small, as in a cross, so the ratio has thresholds of its own.
    """
    forms = quadratic_forms(qtl, replicates.projected, threads)
    left, fitted = replicates.unexplained(forms), replicates.nuisance.shape[1]
    if not (spread := left[1:].std(ddof=fitted)) > _NOTHING_NEW * forms[1:].mean():
        return Scores(0.0, np.inf, np.zeros((2, replicates.count)))
    standard = left / spread
    skewness = max(np.mean(np.square(standard[1:]) * standard[1:]), _LEAST_SKEWNESS)
    excess = skewness / 2 * standard[: replicates.count + 1]
    z = (np.cbrt(1 + excess) - 1) * 6 / skewness + skewness / 6
    score, excess = np.square(z.clip(0)), excess.clip(0)
    freedom = 8 / skewness**2
    ratio = freedom * (excess - np.log1p(excess))
    return Scores(float(score[0]), freedom, np.array([score[1:], ratio[1:]]))
