"""Which typed animals could be an animal's parent, and how strongly the markers say so."""

from typing import NamedTuple

import numpy as np

from mqtl.descent.mendelian.counting import MARKERS_PER_WORD, bits_set
from mqtl.kernels.compiler import kernel
from mqtl.population.genotypes import MISSING


class Evidence(NamedTuple):
    """How a candidate fits. Odds are common logarithms, and take the markers as unlinked."""

    compared: int
    errors: int
    """The markers at which the candidate, with the mate if there is one, cannot give the call."""
    odds_against_stranger: float
    odds_against_relative: float
    """The lower of those against a full sib of the true parent, and of the animal itself."""


class Candidates:
    """The calls of all typed animals at some markers. Animals are the columns of `calls`."""

    def __init__(self, calls: np.ndarray) -> None:
        """`calls` is (markers, animals, 2)."""
        self._calls, alleles = calls, max(int(calls.max()), 1)
        words = -(-len(calls) // MARKERS_PER_WORD)
        self._carried = np.zeros((words, calls.shape[1], alleles + 1), np.int64)
        copies = np.zeros((len(calls), alleles + 1))
        _pack(calls, self._carried, copies)
        self._frequencies = copies / np.maximum(copies[:, 1:].sum(axis=1, keepdims=True), 1)

    def sharing_with(self, animal: int, rate: float, slack: int) -> np.ndarray:
        """The animals that conflict with this one at no more than `rate`, plus `slack` markers."""
        found = np.empty(self._calls.shape[1], np.int64)
        return found[: _screen(self._carried, animal, rate, slack, found)]

    def conflicts(self, one: int, other: int) -> tuple[int, int]:
        """The markers at which two animals share no allele, and at which both have calls."""
        mine, theirs, both = self._pair(one, other)
        shared = np.bitwise_or.reduce(mine & theirs, axis=1)
        return _count(both & ~shared), _count(both)

    def differences(self, one: int, other: int) -> tuple[int, int]:
        """The markers at which two animals' calls differ, and at which both have calls."""
        mine, theirs, both = self._pair(one, other)
        return _count(both & np.bitwise_or.reduce(mine ^ theirs, axis=1)), _count(both)

    def evidence(self, animal: int, candidate: int, mate: int, error_rate: float) -> Evidence:
        """`mate` is the animal's other parent, or -1."""
        own, theirs = self._calls_of(animal), self._calls_of(candidate)
        markers = np.flatnonzero((own[:, 0] != MISSING) & (theirs[:, 0] != MISSING))
        own, theirs = own[markers], theirs[markers]
        anybody = self._frequencies[markers[:, None], own]

        def gives(calls: np.ndarray) -> np.ndarray:
            """The chance of passing on the animal's first allele, and its second."""
            chance = (own == calls[:, :1]) / 2 + (own == calls[:, 1:]) / 2
            return np.where(calls[:, :1] == MISSING, anybody, chance)

        def joint(one: np.ndarray, other: np.ndarray) -> np.ndarray:
            both_ways = one[:, 0] * other[:, 1] + one[:, 1] * other[:, 0]
            return both_ways / (1 + (own[:, 0] == own[:, 1]))

        from_mate = anybody if mate < 0 else gives(self._calls_of(mate)[markers])
        as_parent, as_stranger = joint(gives(theirs), from_mate), joint(anybody, from_mate)
        rivals = [as_stranger, (as_parent + as_stranger) / 2]
        if mate < 0:
            rivals.append(as_stranger / 4 + as_parent / 2 + (own == theirs).all(axis=1) / 4)
        miscalled = error_rate * joint(anybody, anybody)
        odds = [float(np.log10((as_parent + miscalled) / (x + miscalled)).sum()) for x in rivals]
        return Evidence(len(markers), int((as_parent == 0).sum()), odds[0], min(odds[1:]))

    def _calls_of(self, animal: int) -> np.ndarray:
        return self._calls[:, animal]

    def _pair(self, one: int, other: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        mine, theirs = self._carried[:, one], self._carried[:, other]
        return mine[:, 1:], theirs[:, 1:], mine[:, 0] & theirs[:, 0]


def _count(words: np.ndarray) -> int:
    return int(np.bitwise_count(words.view(np.uint64)).sum())


@kernel
def _pack(calls: np.ndarray, carried: np.ndarray, copies: np.ndarray) -> None:
    """`carried[word, animal, allele]` has a bit for each marker; allele 0 stands for any call."""
    for marker in range(len(calls)):
        words, bit = carried[marker >> 6], 1 << (marker & 63)
        for animal in range(calls.shape[1]):
            if calls[marker, animal, 0]:
                words[animal, 0] |= bit
                for side in range(2):
                    words[animal, calls[marker, animal, side]] |= bit
                    copies[marker, calls[marker, animal, side]] += 1


@kernel
def _screen(carried: np.ndarray, animal: int, rate: float, slack: int, found: np.ndarray) -> int:
    """A stranger is given up after a word or two."""
    count = 0
    for other in range(carried.shape[1]):
        compared = conflicts = 0
        for word in range(len(carried)):
            both, shared = carried[word, animal, 0] & carried[word, other, 0], 0
            for allele in range(1, carried.shape[2]):
                shared |= carried[word, animal, allele] & carried[word, other, allele]
            compared, conflicts = compared + bits_set(both), conflicts + bits_set(both & ~shared)
            if conflicts > rate * compared + slack:
                break
        if compared and conflicts <= rate * compared + slack and other != animal:
            found[count] = other
            count += 1
    return count
