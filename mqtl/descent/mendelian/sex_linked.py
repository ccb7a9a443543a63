"""Mendel's rules for X and Z, and whether they explain the errors of markers not declared so."""

from collections.abc import Callable, Iterable
from math import log

import numpy as np

from mqtl.descent.mendelian.tally import Tally, tally_errors
from mqtl.population.pedigree import FEMALE, MALE, UNKNOWN, UNKNOWN_SEX

_FEWEST_ERRORS = 3
_LEFT_OVER = 0.2
"""The share of the errors, and of the usual heterozygous calls, that the rules may leave."""
_EVIDENCE_OF_A_PARENT = log(20)
"""One wrong call in a parent gives the same errors, but seldom in two parents at one marker."""


def side_of(sex: int) -> int:
    """The column of `parents` that holds the parent of this sex."""
    return int(sex == FEMALE)


def sex_linked_parents(parents: np.ndarray, sex: np.ndarray, single_copy_sex: int) -> np.ndarray:
    """The parents that surely pass a sex-linked marker on: at X, the sires of females only."""
    passing = parents.copy()
    passing[(sex == single_copy_sex) | (sex == UNKNOWN_SEX), side_of(single_copy_sex)] = UNKNOWN
    return passing


def fitting_sex_linkage(
    parents: np.ndarray,
    rows: np.ndarray,
    sex: np.ndarray,
    blocks: Callable[[], Iterable[np.ndarray]],
    searched: int = 1,
) -> int | None:
    """Tell whether the errors at one marker, or one chromosome, are those of X or of Z.

    They are those of X if the males are homozygous though others are not, and nearly all errors
    go once sons need not fit their sires. A homozygous animal of unknown sex may be a son.

    Parameters
    ----------
    parents, rows
        As for `tally_errors`.
    sex : (n,) int
        MALE, FEMALE or UNKNOWN_SEX, as `infer_sexes` gives it without calls.
    blocks : callable
        Gives the blocks of calls, as for `tally_errors`. It is called up to three times.
    searched : int
        How many markers or chromosomes are being tested. More call for more evidence.

    Returns
    -------
    int or None
        The sex with one copy, MALE for X and FEMALE for Z, or None if neither fits.

    Examples
    --------
    Four sires with allele 1 have a son and a daughter each, from dams with allele 2:

    >>> parents = np.array([[-1, -1]] * 8 + [[0, 4], [1, 5], [2, 6], [3, 7]] * 2)
    >>> sex = np.repeat([MALE, FEMALE, MALE, FEMALE], 4)
    >>> calls = np.repeat([[[1, 1], [2, 2], [2, 2], [1, 2]]], 4, axis=1).astype(np.uint8)
    >>> fitting_sex_linkage(parents, np.arange(16), sex, lambda: [calls]) == MALE
    True
    """
    as_autosome = tally_errors(parents, rows, blocks(), 1, listed=0)
    if as_autosome.errors.sum() < _FEWEST_ERRORS:
        return None
    for single in (MALE, FEMALE):
        usual = _heterozygosity(as_autosome, sex != single)
        if _heterozygosity(as_autosome, sex == single) >= _LEFT_OVER * usual:
            continue
        homozygous = as_autosome.heterozygous <= _LEFT_OVER / 2 * usual * as_autosome.called
        one_copy = (sex == single) | ((sex == UNKNOWN_SEX) & homozygous)
        passing = sex_linked_parents(parents, np.where(one_copy, single, -1), single)
        left = tally_errors(passing, rows, blocks(), 1, one_copy, listed=0).errors.sum()
        excused = one_copy & (as_autosome.conflicts[:, side_of(single)] > 0)
        families = len(np.unique(parents[excused, side_of(single)]))
        # Each animal counts once, since linked markers are homozygous together.
        evidence = usual * np.count_nonzero(as_autosome.called[sex == single])
        evidence += _EVIDENCE_OF_A_PARENT * (families - 1)
        if left <= _LEFT_OVER * as_autosome.errors.sum() and evidence >= log(100 * searched):
            return single
    return None


def _heterozygosity(tally: Tally, animals: np.ndarray) -> float:
    return float(tally.heterozygous[animals].sum() / max(tally.called[animals].sum(), 1))
