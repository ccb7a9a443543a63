"""Experiments for mapping: families of sibs, and crosses of two inbred lines.

The last generation has the records.
"""

import numpy as np

from mqtl.simulation.herd import Herd
from mqtl.simulation.settings import (
    F2,
    Backcross,
    Cross,
    Factorial,
    HalfSibs,
    Intercross,
    SelfedLines,
    Sibs,
    Trait,
)


def breed_sibs(design: Sibs, trait: Trait, rng: np.random.Generator) -> Herd:
    """Founders, and families as equal in size as the numbers allow."""
    count = design.offspring
    dams = count if isinstance(design, HalfSibs) else design.dams
    herd = Herd(design.sires, dams, trait, rng, design.inbred_founders)
    if isinstance(design, Factorial):
        sire, dam = np.divmod(_shared_out(count, design.sires * dams), dams)
    else:
        dam = _shared_out(count, dams)
        sire = _shared_out(dams, design.sires)[dam]
    male = np.zeros(count, bool) if isinstance(design, HalfSibs) else _half_male(count, rng)
    herd.record(herd.mate(sire, design.sires + dam, male, 1))
    return herd


def breed_cross(design: Cross, trait: Trait, rng: np.random.Generator) -> Herd:
    """The lines are the first two animals. Plants that are selfed or doubled count as female."""
    herd, count = Herd.of_two_lines(trait, rng), design.offspring
    if isinstance(design, F2 | Intercross):
        last = _intercross(herd, design)
    elif isinstance(design, Backcross):
        dams = _hybrids(herd, np.zeros(design.dams, bool))[_shared_out(count, design.dams)]
        last = herd.mate(np.zeros(count, int), dams, _half_male(count, rng), 2)
    else:
        female = np.zeros(count, bool)
        last = _hybrids(herd, female[:1]).repeat(count)
        selfed = isinstance(design, SelfedLines)
        for generation in range(2, getattr(design, "generations", 2) + 1):
            last = herd.mate(last, last, female, generation, inbred=not selfed)
    herd.record(last)
    return herd


def _intercross(herd: Herd, design: F2 | Intercross) -> np.ndarray:
    """Before the last generation, only those that will be parents are bred."""
    generations = design.generations if isinstance(design, Intercross) else 2
    breeders = np.arange(design.sires + design.dams) < design.sires
    latest = _hybrids(herd, breeders)
    for generation in range(2, generations + 1):
        male = breeders if generation < generations else _half_male(design.offspring, herd.rng)
        pairs = max(design.sires, design.dams)
        pair = np.arange(len(male)) % pairs
        sires, dams = (
            herd.rng.permutation(np.resize(latest[sex], pairs)) for sex in (breeders, ~breeders)
        )
        latest = herd.mate(sires[pair], dams[pair], male, generation)
    return latest


def _hybrids(herd: Herd, male: np.ndarray) -> np.ndarray:
    return herd.mate(np.zeros(len(male), int), np.ones(len(male), int), male, 1)


def _shared_out(count: int, groups: int) -> np.ndarray:
    """The group of each of `count` items, in runs of nearly equal length."""
    return np.arange(count) * groups // count


def _half_male(count: int, rng: np.random.Generator) -> np.ndarray:
    return rng.permutation(count) < count // 2
