"""Symmetries that no marker can break. Left alone, they keep every chance of descent at ½."""

import numpy as np

from mqtl.kernels.compiler import kernel
from mqtl.population.families import Families
from mqtl.population.pedigree import Pedigree

_LARGE_FAMILY = 4
_ROUNDS_TO_TAKE_A_ROLE = 6


def sibs_to_pin(pedigree: Pedigree, calls: np.ndarray, informative: np.ndarray) -> np.ndarray:
    """For one marker: the first heterozygous offspring of each interchangeable pair of founders."""
    unknown = (calls[:, 0] == 0) & (pedigree.sire < 0) & (pedigree.dam < 0)
    sibs = _sibs_of_interchangeable_pairs(pedigree.parents, unknown, informative)
    sibs = sibs[calls[sibs, 0] != calls[sibs, 1]]
    sibs = sibs[np.argsort(pedigree.encoded_ids[sibs])]
    return sibs[np.unique(pedigree.sire[sibs], return_index=True)[1]]


def break_ties(
    pedigree: Pedigree, families: Families, typed: np.ndarray, calls: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For many markers: the lane that fixes each animal's phase, or the round to choose it in.

    `calls` is (n, strips, 2, lanes). Both results are -1 where they do not apply.
    """
    unlabelled = _unlabelled_parents(families, typed)
    lanes, rounds = np.full(len(typed), -1, np.int32), np.where(unlabelled, 0, -1)
    sibs = _sibs_of_interchangeable_pairs(
        pedigree.parents, unlabelled & ~typed, np.ones_like(typed)
    )
    if len(sibs):
        # The dam waits until her mate has taken one of their two roles.
        rounds[pedigree.dam[sibs]] = _ROUNDS_TO_TAKE_A_ROLE
        sibs = sibs[np.lexsort((pedigree.encoded_ids[sibs], pedigree.sire[sibs]))]
        _, first, size = np.unique(pedigree.sire[sibs], return_index=True, return_counts=True)
        # Two unlike heterozygous sibs show that the parents differ. One sib then names the sire.
        x, y = (calls[sibs, :, side].reshape(len(sibs), -1) for side in range(2))
        x_first, y_first = (np.repeat(alleles[first], size, axis=0) for alleles in (x, y))
        unlike = (x != y) & (x_first != y_first) & ((x != x_first) | (y != y_first))
        witnesses = np.add.reduceat(unlike, first, dtype=np.int32)
        lanes[sibs[first]] = np.where(witnesses.any(axis=1), witnesses.argmax(axis=1), -1)
    return lanes, rounds


def _unlabelled_parents(families: Families, typed: np.ndarray) -> np.ndarray:
    """Parents whose two haplotypes are interchangeable, among typed animals and their ancestors.

    Labelling a founder's costs nothing. The others have no typed relative on the side of either
    parent; labelling theirs is a guess about the grandparents, which pays only in a large family.
    """
    offspring = np.diff(families.meioses.start)
    cut_off = np.empty(len(typed), np.bool_)
    _find_cut_off(families.parents, ~typed & (offspring == 1), cut_off)
    return cut_off & (offspring >= np.where(families.generation == 0, 2, _LARGE_FAMILY))


def _sibs_of_interchangeable_pairs(
    parents: np.ndarray, unknown: np.ndarray, informative: np.ndarray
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
    return sibs[(size > 1) & (offspring[pairs] == size[:, None]).all(axis=1)]


@kernel
def _find_cut_off(parents: np.ndarray, silent: np.ndarray, cut_off: np.ndarray) -> None:
    for animal in range(len(parents)):
        cut_off[animal] = True
        for parent in parents[animal]:
            cut_off[animal] &= parent < 0 or (silent[parent] and cut_off[parent])
