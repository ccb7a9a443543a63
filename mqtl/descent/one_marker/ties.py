"""Symmetries that no marker can break. Left alone, they keep every chance of descent at ½."""

import numpy as np

from mqtl.descent.lineage import Lineage
from mqtl.population.pedigree import Pedigree


def sibs_to_pin(
    pedigree: Pedigree, calls: np.ndarray, informative: np.ndarray, one_gamete: np.ndarray
) -> np.ndarray:
    """The first heterozygous offspring of each interchangeable pair of founders."""
    unknown = (calls[:, 0] == 0) & (pedigree.sire < 0) & (pedigree.dam < 0)
    sibs = _sibs_of_interchangeable_pairs(pedigree.parents, unknown, informative, one_gamete)
    sibs = sibs[calls[sibs, 0] != calls[sibs, 1]]
    sibs = sibs[np.argsort(pedigree.encoded_ids[sibs])]
    return sibs[np.unique(pedigree.sire[sibs], return_index=True)[1]]


def name_two_lines(lineage: Lineage, calls: np.ndarray) -> np.ndarray:
    """Where a whole family comes from two untyped lines, the first has its smallest allele."""
    family, m = lineage.family, len(lineage)
    new_gametes = (lineage.parents < 0).sum(axis=1) - lineage.one_gamete
    lines = np.flatnonzero((new_gametes == 1) & lineage.one_gamete & (calls[:, 0] == 0))
    two = (np.bincount(family, new_gametes, m) == 2) & (
        np.bincount(family[lines], minlength=m) == 2
    )
    lines = lines[two[family[lines]]]
    lines = lines[np.argsort(lineage.key[lines])]
    first = lines[np.unique(family[lines], return_index=True)[1]]
    smallest, typed = np.full(m, np.iinfo(calls.dtype).max, calls.dtype), calls[:, 0] > 0
    np.minimum.at(smallest, family[typed], calls[typed, 0])
    first = first[np.isin(family[first], family[typed])]
    calls = calls.copy()
    calls[first] = smallest[family[first], None]
    return calls


def _sibs_of_interchangeable_pairs(
    parents: np.ndarray, unknown: np.ndarray, informative: np.ndarray, one_gamete: np.ndarray
) -> np.ndarray:
    """The informative offspring of two `unknown` animals that have two or more, and no others.

    Nothing tells such a sire from his mate, so both would learn the same split of the sibs.
    """
    concerned = np.append(unknown, False)[parents] & informative[:, None]
    offspring = np.bincount(parents[concerned], minlength=len(parents))
    sibs = np.flatnonzero(concerned[:, 0] & concerned[:, 1] & (parents[:, 0] != parents[:, 1]))
    pairs = np.ascontiguousarray(parents[sibs])
    _, family, size = np.unique(pairs.view(np.int64), return_inverse=True, return_counts=True)
    size = size[family.ravel()]
    lines = one_gamete[pairs].sum(axis=1)
    # Two lines need naming even with one offspring; a line and an outbred mate are not alike.
    return sibs[
        np.where(lines, lines == 2, size > 1) & (offspring[pairs] == size[:, None]).all(axis=1)
    ]
