"""Warnings for traits on which a test of a variance cannot be trusted."""

import numpy as np
from scipy.special import ndtri

from mqtl.models.analysis import Analysis
from mqtl.population.pedigree import FEMALE, MALE
from mqtl.population.sexes import infer_sexes
from mqtl.support.messages import warn
from mqtl.support.text import counted, examples

# A normal trait has a record so far out in fewer than one scan in a thousand.
_OUTLIER_CHANCE = 5e-4
_SKEWED, _HEAVY_TAILED = 0.8, 1.5
_STANDARD_ERRORS = 5
_FEW_VALUES = 4
_FEWEST_RECORDS = 10
_SEXES_DIFFER = 3
"""By this many standard errors."""


def warn_if_not_normal(analysis: Analysis, deviations: np.ndarray, values: np.ndarray) -> None:
    """`deviations` are from what all other records predict, in standard deviations, or NaN."""
    trait, records = analysis.trait, analysis.records
    far = np.abs(deviations) > -ndtri(_OUTLIER_CHANCE / 2 / len(deviations))
    if far.any():
        rows = np.flatnonzero(far)[np.argsort(-np.abs(deviations[far]))]
        listed = (
            f"{records.ids[row].decode()} has {records.trait[row]:g} ({records.table.line_word} "
            f"{records.table.lines[row]}, {abs(deviations[row]):.1f} standard deviations)"
            for row in rows
        )
        warn(
            f"{records.table.source}: {counted(len(rows), 'record')} of {trait} far from the rest: "
            f"{examples(listed, len(rows))}. An outlier can make a false peak, so check it."
        )
    if fault := _shape(deviations[~far & ~np.isnan(deviations)], len(values)):
        warn(
            f"{trait} is far from normal: {fault}. That can inflate the test, and the p-values may "
            "be too small. Also scan a transform of it, such as its logarithm or normal scores."
        )


def warn_if_sexes_differ(analysis: Analysis, deviations: np.ndarray, chromosome: str) -> None:
    """A sex chromosome's matrix differs between the sexes, and so can stand in for their effect."""
    sex = infer_sexes(analysis.terms.matrices[0].pedigree).sex[analysis.animals.rows[0]]
    males, females = (deviations[(sex == x) & ~np.isnan(deviations)] for x in (MALE, FEMALE))
    if not (len(males) and len(females)):
        return
    error = np.sqrt(1 / len(males) + 1 / len(females))
    if abs(males.mean() - females.mean()) > _SEXES_DIFFER * error:
        warn(
            f"The sexes differ in {analysis.trait}, and the model does not allow for that. It can "
            f"make a false peak on chromosome {chromosome}, so give the sex as a --fixed class."
        )


def _shape(deviations: np.ndarray, distinct: int) -> str:
    if distinct <= _FEW_VALUES:
        return f"it takes only {distinct} values"
    if (count := len(deviations)) < _FEWEST_RECORDS:
        return ""
    standard = (deviations - deviations.mean()) / deviations.std()
    skewness, kurtosis = np.mean(standard**3), np.mean(standard**4) - 3
    skewed = abs(skewness) > max(_SKEWED, _STANDARD_ERRORS * np.sqrt(6 / count))
    heavy = kurtosis > max(_HEAVY_TAILED, _STANDARD_ERRORS * np.sqrt(24 / count))
    if skewed or heavy:
        return f"its residuals have skewness {skewness:.1f} and excess kurtosis {kurtosis:.1f}"
    return ""
