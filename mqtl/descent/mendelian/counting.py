"""The kernels that count direct Mendelian errors. Animals are the columns of a block of calls."""

from typing import NamedTuple

import numpy as np

from mqtl.kernels.bitsets import lowest
from mqtl.kernels.compiler import kernel, step

MARKERS_PER_WORD = 64
CALLED, HETEROZYGOUS, COMPARED, CONFLICTS, TRIO_ERRORS, ERRORS, COUNTS = 0, 1, 2, 4, 6, 7, 8
"""The columns of an animal's counts. COMPARED and CONFLICTS have one for each parent."""

_ANIMALS_IN_CACHE = 1024


class Trios(NamedTuple):
    parents: np.ndarray
    """(animals, 2) the column of each parent that is typed and passes the markers on, or -1."""
    in_pedigree: np.ndarray
    """(animals,) bool."""
    single_copy: np.ndarray
    """(animals,) bool: a heterozygous call is counted, and then taken as missing."""


class MarkerCounts(NamedTuple):
    copies: np.ndarray
    """(markers, alleles + 1) how often each allele was called; column 0 means nothing."""
    errors: np.ndarray


@kernel
def count_snps(
    calls: np.ndarray,
    chosen: np.ndarray,
    trios: Trios,
    words: np.ndarray,
    counts: np.ndarray,
    markers: MarkerCounts,
) -> None:
    """Up to 64 markers with two alleles, whose calls' two bytes are seen as one uint16.

    `words` is (2, animals + 1): the markers at which each carries allele 1, and allele 2, as bits.
    Its last column stays empty, for a parent without calls.
    """
    animals = len(counts)
    for start in range(0, animals, _ANIMALS_IN_CACHE):
        part = slice(start, min(start + _ANIMALS_IN_CACHE, animals))
        ones, twos, used = words[0][part], words[1][part], trios.in_pedigree[part]
        for animal in range(len(ones)):
            ones[animal] = twos[animal] = 0
        for bit, marker in enumerate(chosen):
            _pack(calls[marker][part], used, bit, ones, twos, markers.copies[marker])
    for animal in range(animals):
        both = words[0, animal] & words[1, animal]
        counts[animal, CALLED] += bits_set(words[0, animal] | words[1, animal])
        counts[animal, HETEROZYGOUS] += bits_set(both)
        if trios.single_copy[animal]:
            words[0, animal] ^= both
            words[1, animal] ^= both
    for animal in range(animals):
        errors = _snp_errors(words, animal, trios.parents[animal], counts[animal])
        while errors:
            markers.errors[chosen[lowest(errors)]] += 1
            errors &= errors - 1


@step
def _pack(
    calls: np.ndarray,
    used: np.ndarray,
    bit: int,
    ones: np.ndarray,
    twos: np.ndarray,
    copies: np.ndarray,
) -> None:
    """The smaller allele is in the low byte, so bit 0 shows allele 1, and bit 9 allele 2."""
    with_one = with_two = with_both = 0
    for animal in range(len(calls)):
        call = calls[animal] * used[animal]
        one, two = call & 1, call >> 9
        ones[animal] |= one << bit
        twos[animal] |= two << bit
        with_one, with_two, with_both = with_one + one, with_two + two, with_both + (one & two)
    copies[1] += 2 * with_one - with_both
    copies[2] += 2 * with_two - with_both


@step
def _snp_errors(words: np.ndarray, animal: int, parents: np.ndarray, counts: np.ndarray) -> int:
    one, two = words[0, animal], words[1, animal]
    errors, only_one, only_two = 0, -1, -1
    for side in range(2):
        its_one, its_two = words[0, parents[side]], words[1, parents[side]]
        compared = (one | two) & (its_one | its_two)
        conflicts = compared & ~((one & its_one) | (two & its_two))
        counts[COMPARED + side] += bits_set(compared)
        counts[CONFLICTS + side] += bits_set(conflicts)
        errors |= conflicts
        only_one &= its_one & ~its_two
        only_two &= its_two & ~its_one
    of_trio = one & two & (only_one | only_two)
    counts[TRIO_ERRORS] += bits_set(of_trio)
    counts[ERRORS] += bits_set(errors | of_trio)
    return errors | of_trio


@step
def bits_set(word: int) -> int:
    word -= (word >> 1) & 0x5555555555555555
    word = (word & 0x3333333333333333) + ((word >> 2) & 0x3333333333333333)
    return (((word + (word >> 4)) & 0x0F0F0F0F0F0F0F0F) * 0x0101010101010101) >> 56


@kernel
def count_any(
    calls: np.ndarray, chosen: np.ndarray, trios: Trios, counts: np.ndarray, markers: MarkerCounts
) -> None:
    """Markers with any number of alleles, one call at a time."""
    for marker in chosen:
        here = calls[marker]
        for animal in range(len(counts)):
            if trios.in_pedigree[animal] and here[animal, 0]:
                counts[animal, CALLED] += 1
                counts[animal, HETEROZYGOUS] += here[animal, 0] != here[animal, 1]
                markers.copies[marker, here[animal, 0]] += 1
                markers.copies[marker, here[animal, 1]] += 1
                if _usable(here, trios, animal):
                    markers.errors[marker] += _is_error(here, trios, animal, counts[animal])


@step
def _usable(calls: np.ndarray, trios: Trios, animal: int) -> bool:
    if animal < 0 or calls[animal, 0] == 0:
        return False
    return calls[animal, 0] == calls[animal, 1] or not trios.single_copy[animal]


@step
def _is_error(calls: np.ndarray, trios: Trios, animal: int, counts: np.ndarray) -> bool:
    x, y = calls[animal, 0], calls[animal, 1]
    conflict = x_given = y_given = False
    for side in range(2):
        parent, gives_x, gives_y = trios.parents[animal, side], True, True
        if _usable(calls, trios, parent):
            gives_x = x == calls[parent, 0] or x == calls[parent, 1]
            gives_y = y == calls[parent, 0] or y == calls[parent, 1]
            counts[COMPARED + side] += 1
            counts[CONFLICTS + side] += not (gives_x or gives_y)
        conflict |= not (gives_x or gives_y)
        x_given, y_given = x_given | gives_x, y_given | gives_y
    error = conflict or not (x_given and y_given)
    counts[TRIO_ERRORS] += error and not conflict
    counts[ERRORS] += error
    return error
