"""Lander and Green's (1987) exact algorithm, for one small family.

An inheritance vector has one bit for each meiosis: 0 if the parent passed on its paternal allele.
A founder's haplotypes are named by its first offspring, which thus needs no bit. A crossover in
that first meiosis turns the bits of all the founder's others.
"""

from math import log
from typing import NamedTuple

import numpy as np

from mqtl.kernels.compiler import kernel, step

_UNSET = 0


class Family(NamedTuple):
    sources: np.ndarray
    """(2k, 2) each gamete's two possible sources, or -1."""
    bit: np.ndarray
    """(2k,) each gamete's bit in the vector, or 0. Elder animals have the higher bits."""
    turns: np.ndarray
    """For each meiosis that matters, the bits that a crossover in it turns."""
    typed: np.ndarray
    """The animals with calls, ascending."""
    alike: np.ndarray
    """(k,) how many vectors in a row agree on an animal and all before it."""


@kernel
def trace_founders(family: Family, founder: np.ndarray) -> None:
    """Fill in (vectors, 2k) the founder's gamete of which each gamete is a copy."""
    for vector in range(len(founder)):
        for gamete in range(len(family.bit)):
            source = family.sources[gamete, int(vector & family.bit[gamete] != 0)]
            founder[vector, gamete] = gamete if source < 0 else founder[vector, source]


@kernel
def weigh_vectors(
    family: Family,
    founder: np.ndarray,
    calls: np.ndarray,
    frequency: np.ndarray,
    miscall: np.ndarray,
    allele: np.ndarray,
    likelihood: np.ndarray,
) -> None:
    """Fill in (markers, vectors), which starts at zero. `allele` is (3, 2k) scratch.

    Each call in turn is allowed to be wrong. Two wrong calls at once get a flat allowance.
    """
    for marker in range(len(calls)):
        own, best = calls[marker], 0.0
        for wrong in range(-1, len(own)):
            held = own[wrong, 0]
            if wrong >= 0 and held == 0:
                continue
            own[wrong, 0] = 0 if wrong >= 0 else held
            vector = 0
            while vector < len(founder):
                chance, last = _chance(family, founder[vector], own, frequency[marker], allele)
                likelihood[marker, vector] += chance * (miscall[marker] if wrong >= 0 else 1.0)
                best = max(best, likelihood[marker, vector])
                vector = vector + 1 if chance else (vector | (family.alike[last] - 1)) + 1
            own[wrong, 0] = held
        for vector in range(len(founder)):
            share = likelihood[marker, vector] / best if best else 1.0
            likelihood[marker, vector] = max(share, miscall[marker] ** 2)


@step
def _chance(
    family: Family,
    founder: np.ndarray,
    calls: np.ndarray,
    frequency: np.ndarray,
    allele: np.ndarray,
) -> tuple[float, int]:
    """The chance of the calls; if it is 0, also the youngest animal that it took to show that.

    Calls tie founders' gametes together in groups. One call of a group can be read in two ways,
    and each way fixes all the group's alleles. `allele` has a row for each, and one for the done.
    """
    for gamete in range(len(founder)):
        allele[0, gamete] = allele[1, gamete] = allele[2, gamete] = _UNSET
    chance = 1.0
    for place, seed in enumerate(family.typed):
        start = founder[2 * seed]
        if calls[place, 0] == 0 or allele[2, start]:
            continue
        either, last = 0.0, seed
        for way in range(1 + (calls[place, 0] != calls[place, 1])):
            allele[way, start] = calls[place, way]
            of_group, youngest = _spread(family, founder, calls, frequency, allele[way], place)
            either += of_group * frequency[calls[place, way]]
            last = max(last, youngest)
            for gamete in range(len(founder)):
                allele[2, gamete] |= allele[way, gamete]
                allele[way, gamete] = _UNSET
        if either == 0:
            return 0.0, last
        chance *= either
    return chance, 0


@step
def _spread(
    family: Family,
    founder: np.ndarray,
    calls: np.ndarray,
    frequency: np.ndarray,
    allele: np.ndarray,
    first: int,
) -> tuple[float, int]:
    """Fix the alleles that follow from those already set; return their chance, as `_chance`."""
    chance, youngest, news = 1.0, 0, True
    while news:
        news = False
        for place in range(first, len(calls)):
            animal, x, y = family.typed[place], calls[place, 0], calls[place, 1]
            one, other = founder[2 * animal], founder[2 * animal + 1]
            if allele[one] == _UNSET:
                one, other = other, one
            if x == 0 or allele[one] == _UNSET:
                continue
            youngest, partner = max(youngest, animal), x + y - allele[one]
            if allele[one] != x and allele[one] != y:
                return 0.0, youngest
            if allele[other] == _UNSET:
                allele[other], chance, news = partner, chance * frequency[partner], True
            elif allele[other] != partner:
                return 0.0, youngest
    return chance, youngest


@step
def _recombine(family: Family, belief: np.ndarray, rate: float) -> None:
    for turn in family.turns:
        for vector in range(len(belief)):
            other = vector ^ turn
            if other > vector:
                moved = rate * (belief[other] - belief[vector])
                belief[vector] += moved
                belief[other] -= moved


@kernel
def carry_along(
    family: Family, likelihood: np.ndarray, rates: np.ndarray, backward: bool, belief: np.ndarray
) -> float:
    """Fill in the chances given each marker and all before it; return the log likelihood."""
    markers, vectors = likelihood.shape
    log_likelihood = 0.0
    for done in range(markers):
        marker = markers - 1 - done if backward else done
        previous, here = marker + 1 if backward else marker - 1, belief[marker]
        for vector in range(vectors):
            here[vector] = belief[previous, vector] if done else 1.0
        if done:
            _recombine(family, here, rates[min(marker, previous)])
        summed = 0.0
        for vector in range(vectors):
            here[vector] *= likelihood[marker, vector]
            summed += here[vector]
        for vector in range(vectors):
            here[vector] /= summed
        log_likelihood += log(summed)
    return log_likelihood


@kernel
def expect(
    family: Family,
    founder: np.ndarray,
    sides: np.ndarray,
    rates: np.ndarray,
    chances: np.ndarray,
    identity: np.ndarray,
) -> None:
    """From the beliefs (positions, 2, vectors) at the flanking markers, add up for each position
    the chance of each paternal origin, and of each two gametes' identity by descent. The chances
    (positions, 2, 2k) are followed by the origins of the likeliest vector.
    """
    gametes = len(family.bit)
    for position in range(len(sides)):
        left, right = sides[position, 0], sides[position, 1]
        _recombine(family, left, rates[position, 0])
        _recombine(family, right, rates[position, 1])
        summed = best = 0.0
        for vector in range(len(left)):
            summed += left[vector] * right[vector]
        for vector in range(len(left)):
            chance = left[vector] * right[vector] / summed
            if chance * len(left) < 1e-9:
                continue
            for one in range(gametes):
                chances[position, 0, one] += chance * (vector & family.bit[one] == 0)
                if chance > best:
                    chances[position, 1, one] = vector & family.bit[one] == 0
                for other in range(gametes):
                    same = founder[vector, one] == founder[vector, other]
                    identity[position, one, other] += chance * same
            best = max(best, chance)
