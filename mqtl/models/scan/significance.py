"""P-values and thresholds, from each replicate's highest statistic."""

from math import floor

import numpy as np
from scipy.special import ndtr

RATIO_PER_LOD = 2 * np.log(10)


def pointwise_p(statistic: np.ndarray) -> np.ndarray:
    """Half of the time the estimate is at its boundary and the statistic 0; else it is χ²₁."""
    return np.where(statistic > 0, ndtr(-np.sqrt(statistic)).clip(1e-300), 1.0)


def genome_p(statistic: np.ndarray, maxima: np.ndarray) -> np.ndarray:
    """The real trait counts as one more replicate, so this is never 0."""
    as_high = len(maxima) - np.searchsorted(np.sort(maxima), statistic)
    return (1 + as_high) / (1 + len(maxima))


def threshold(maxima: np.ndarray, level: float) -> float:
    """A statistic above this has a genome-wide p of at most `level`. NaN if it is too low."""
    rank = min(floor(level * (len(maxima) + 1) + 1e-9), len(maxima))
    return float(np.sort(maxima)[-rank]) if rank else np.nan
