"""Conflicts among full sibs whose parents are both untyped.

Elimination looks at one parent at a time, and so accepts sibs such as 1/2, 1/3 and 1/4, whom no
two parents can have together.
"""

from itertools import product

import numpy as np

from mqtl.kernels.compiler import kernel, step
from mqtl.population.ancestry import Groups, grouped
from mqtl.population.families import families_of
from mqtl.population.pedigree import Pedigree

_CANDIDATE_ALLELES = 6


def sibship_conflicts(pedigree: Pedigree, calls: np.ndarray) -> dict[int, int]:
    """The calls that the best pair of parental genotypes leaves unexplained, each with its dam."""
    if calls.max() <= 2 and not (pedigree.sire == pedigree.dam)[pedigree.sire >= 0].any():
        return {}
    matings, untyped = families_of(pedigree).matings, np.append(calls[:, 0] == 0, False)
    # A selfed plant's offspring are full sibs too; their sibships follow those of the matings.
    selfed = pedigree.sire == pedigree.dam
    sibship = np.where(selfed, len(matings.parents) + pedigree.sire, matings.of_animal)
    concerned = untyped[pedigree.sire] & untyped[pedigree.dam] & ~untyped[:-1]
    sibships = grouped(np.where(concerned, sibship, -1), len(matings.parents) + len(pedigree))
    impossible = np.zeros(len(sibships.start) - 1, np.bool_)
    _test_sibships(sibships, len(matings.parents), calls, impossible)

    culprits: dict[int, int] = {}
    for family in np.flatnonzero(impossible):
        sibs = sibships.items[sibships.start[family] : sibships.start[family + 1]]
        for sib in sibs[~_best_explained(calls[sibs], selfed[sibs[0]])].tolist():
            culprits[sib] = int(pedigree.dam[sib])
    return culprits


def _best_explained(calls: np.ndarray, selfed: bool) -> np.ndarray:
    alleles, counts = np.unique(calls, return_counts=True)
    common = alleles[np.argsort(-counts, kind="stable")[:_CANDIDATE_ALLELES]]
    # Any one sib can be explained, even if its alleles are rare.
    pairs = [*product(common, repeat=2), min(map(tuple, calls))]
    gives = np.array([(calls == a) | (calls == b) for a, b in pairs])
    best = np.zeros(len(calls), np.bool_)
    for sire in gives:
        dams = sire[None] if selfed else gives
        explained = (sire & dams[:, :, ::-1]).any(axis=2)
        best = max(best, *explained, key=np.count_nonzero)
    return best


@kernel
def _test_sibships(
    sibships: Groups, first_selfed: int, calls: np.ndarray, impossible: np.ndarray
) -> None:
    for family in range(len(impossible)):
        sibs = sibships.items[sibships.start[family] : sibships.start[family + 1]]
        if len(sibs) < 2:
            continue
        alleles = _first_four(calls, sibs)
        possible = False
        # The first sib has x from one parent and y from the other; their second alleles are open.
        x, y = calls[sibs[0], 0], calls[sibs[0], 1]
        for p in alleles:
            for q in alleles:
                fits_selfing = family < first_selfed or (p == y and q == x) or (x == y and p == q)
                possible = possible or (fits_selfing and _explains(calls, sibs, (x, p), (y, q)))
        impossible[family] = not possible


@step
def _first_four(calls: np.ndarray, sibs: np.ndarray) -> tuple[int, int, int, int]:
    """The first four distinct alleles, with repeats if there are fewer."""
    a = b = c = d = calls[sibs[0], 0]
    for sib in sibs:
        for allele in calls[sib]:
            if d == a and allele != a and allele != b and allele != c:
                b, c, d = allele, b, c
    return a, b, c, d


@step
def _explains(
    calls: np.ndarray, sibs: np.ndarray, sire: tuple[int, int], dam: tuple[int, int]
) -> bool:
    for sib in sibs:
        x, y = calls[sib, 0], calls[sib, 1]
        sire_x, sire_y = x == sire[0] or x == sire[1], y == sire[0] or y == sire[1]
        dam_x, dam_y = x == dam[0] or x == dam[1], y == dam[0] or y == dam[1]
        if not ((sire_x and dam_y) or (sire_y and dam_x)):
            return False
    return True
