"""Which recorded parents the markers plainly exclude.

A true parent conflicts with its offspring only through wrong calls. So each pair's conflicts are
tested against the rate among the other pairs, allowing that some samples are much worse than
others, and that many pairs are tested.
"""

from typing import Any

import numpy as np

from mqtl.descent.mendelian.tally import Tally

_FALSE_DISCOVERIES = 0.005
_SHARE_OF_CHANCE = 0.1
"""Of a stranger's conflicts, an uncle has a half and a full sib a quarter. Less is bad DNA."""
_FEWEST_ERRORS = 3
_SUSPECT = 0.01
_ROUNDS = 20


def excluded_parents(tally: Tally, error_rate: float) -> np.ndarray:
    """Find the parents with far more conflicts than wrong calls explain.

    Parameters
    ----------
    tally : Tally
    error_rate : float
        The least share of wrong calls to allow for. Where the data show more, that counts.

    Returns
    -------
    (n, 2) bool
        Whether each animal's sire, and its dam, is excluded.

    Examples
    --------
    >>> from mqtl.descent.mendelian.tally import tally_errors
    >>> parents = np.array([[-1, -1], [-1, -1], [0, 1]])
    >>> calls = np.array([[[1, 2], [3, 4], [3, 5]]] * 10, np.uint8)
    >>> excluded_parents(tally_errors(parents, np.arange(3), [calls], 1), 0.001)[2].tolist()
    [True, False]
    """
    excluded = np.zeros(tally.compared.shape, np.bool_)
    animal, side = np.nonzero(tally.compared)
    if not tally.conflicts.any():
        return excluded
    compared, conflicts = tally.compared[animal, side], tally.conflicts[animal, side]
    chance = chance_of_conflict(tally)
    alone, p = _outliers(conflicts, compared, chance, error_rate)

    # Where one parent is suspect and the other is not, the errors of the trio are that one's too.
    suspect = np.zeros_like(excluded)
    suspect[animal, side] = p < _SUSPECT
    answerable = (tally.compared[animal, 1 - side] > 0) & ~suspect[animal, 1 - side]
    errors = (conflicts + tally.trio_errors[animal])[answerable]
    with_mate, _ = _outliers(errors, compared[answerable], 2 * chance, 2 * error_rate)
    excluded[animal[answerable], side[answerable]] = with_mate
    excluded &= suspect
    excluded[animal, side] |= alone
    return excluded


def excluded_pairs(tally: Tally, excluded: np.ndarray, error_rate: float) -> np.ndarray:
    """(n,) bool: the animals whose sire and dam cannot both be right, though neither is excluded.

    A wrong parent fits alone where it carries the haplotype that the other parent passed on.
    """
    tested = (tally.compared.min(axis=1) > 0) & ~excluded.any(axis=1)
    errors, compared = tally.trio_errors[tested], tally.compared[tested].min(axis=1)
    pairs = np.zeros(len(tested), np.bool_)
    pairs[tested] = _outliers(errors, compared, 2 * chance_of_conflict(tally), 2 * error_rate)[0]
    return pairs


def many_errors(errors: np.ndarray, calls: np.ndarray, error_rate: float) -> np.ndarray:
    """A mask of the animals with far more errors than the others, and at 2% of their calls."""
    return _outliers(errors, calls, 0.02 / _SHARE_OF_CHANCE, error_rate)[0]


def chance_of_conflict(tally: Tally) -> float:
    """The share of compared markers at which two unrelated animals would conflict."""
    pairs = tally.called_by_marker.astype(float) ** 2
    return float((tally.chance_by_marker * pairs).sum() / max(pairs.sum(), 1))


def _outliers(
    errors: np.ndarray, compared: np.ndarray, chance: float, least_rate: float
) -> tuple[np.ndarray, np.ndarray]:
    """The pairs with too many errors, and each pair's p-value.

    The rate among true pairs is found together with them, starting from the pairs that fit well.
    """
    many = (errors >= _FEWEST_ERRORS) & (errors >= _SHARE_OF_CHANCE * chance * compared)
    wrong, p = errors > np.maximum(chance * compared / 3, 1), np.ones(len(errors))
    for _ in range(_ROUNDS):
        rate = max(errors[~wrong].sum() / max(compared[~wrong].sum(), 1), least_rate, 1e-9)
        p = chance_of_so_many(errors, rate * compared)
        wrong, earlier = many & _discoveries(p), wrong
        if (wrong == earlier).all():
            break
    return wrong, p


def chance_of_so_many(errors: np.ndarray | int, expected: np.ndarray | float) -> Any:
    """That a true pair has this many errors or more: the tail of a negative binomial of shape 2.

    Samples differ in quality, and in this one a pair in 100 has over thrice the mean rate.
    """
    ratio = expected / (expected + 2)
    return ratio**errors * (1 + errors * (1 - ratio))


def _discoveries(p: np.ndarray) -> np.ndarray:
    """Benjamini and Hochberg's rule."""
    ranked = np.sort(p)
    passed = ranked[ranked * len(p) <= _FALSE_DISCOVERIES * np.arange(1, len(p) + 1)]
    return p <= passed.max(initial=-1)
