"""Conflicts that pass through untyped animals, found by eliminating impossible alleles."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mqtl.kernels.bitsets import add, has, words_for
from mqtl.kernels.compiler import kernel, step
from mqtl.population.ancestry import Groups
from mqtl.population.families import families_of
from mqtl.population.pedigree import Pedigree
from mqtl.support.memory import require_memory


class Possible(NamedTuple):
    """Sets of alleles, numbered from 1 as in the calls. They only ever shrink."""

    parents: np.ndarray
    meioses: Groups
    calls: np.ndarray
    alleles: int
    carried: np.ndarray
    """(n + 1, words) what each animal may carry. The last row is an unknown parent's."""
    received: np.ndarray
    """(2n, words) what each meiosis may have passed on, judged from the offspring's side."""
    stuck: np.ndarray
    """(n,) no genotype is left."""


def hidden_conflicts(
    pedigree: Pedigree, calls: np.ndarray, on_trial: dict[int, np.ndarray]
) -> dict[int, int]:
    """Some animals to blame, each with the untyped animal concerned; none once all agree.

    `on_trial` holds calls already set aside. One is blamed again if its offspring bear it out.
    """
    n, alleles = len(pedigree), int(calls.max())
    words = words_for(alleles + 1)
    require_memory(24 * n * words, f"Checking a marker with {alleles:,} alleles")
    possible = Possible(
        pedigree.parents,
        families_of(pedigree).meioses,
        calls,
        alleles,
        carried=np.full((n + 1, words), -1, np.int64),
        received=np.full((2 * n, words), -1, np.int64),
        stuck=np.zeros(n, np.bool_),
    )
    stale, scratch = np.zeros(n, np.bool_), np.empty((4, words), np.int64)
    _start(possible, stale)
    while alleles > 1 and _eliminate(possible, stale, scratch):
        pass

    stuck = np.flatnonzero(possible.stuck)
    culprits: dict[int, int] = {}
    traced: set[int] = set()
    for animal in stuck[np.argsort(pedigree.encoded_ids[stuck])].tolist():
        # One wrong call can leave several animals stuck, so neighbours wait for the next round.
        if animal not in traced:
            culprits |= _trace(possible, animal, on_trial, traced)
    return culprits


def _trace(
    possible: Possible, stuck: int, on_trial: dict[int, np.ndarray], traced: set[int]
) -> dict[int, int]:
    """Give an animal the genotype that offends fewest, and follow each offence to a typed one."""
    parents, calls = possible.parents, possible.calls
    if calls[stuck, 0]:
        traced.update(parents[stuck].tolist())
        untyped = (x for x in _relatives(possible, stuck) if not calls[x, 0])
        return {stuck: next(untyped, stuck)}
    everything = np.ones((possible.alleles, possible.alleles), np.bool_)
    culprits, seen, waiting = {}, {stuck}, [(stuck, everything)]
    for animal, allowed in waiting:
        for relative, demanded in _offended(possible, animal, allowed):
            if calls[relative, 0]:
                culprits[relative] = animal
            elif relative not in seen:
                seen.add(relative)
                waiting.append((relative, demanded))
    for animal in seen:
        traced.update(_relatives(possible, animal), [animal])
    for animal, _ in waiting:
        if animal in on_trial and _borne_out(possible, animal, on_trial[animal]):
            return {animal: stuck}
    return culprits or _nearest_typed(possible, stuck)


def _borne_out(possible: Possible, animal: int, call: np.ndarray) -> bool:
    if possible.parents[animal].max() < 0 or call.max() > possible.alleles:
        return False
    taken = _holds(possible.received[_meioses(possible, animal)], call.astype(np.int64))
    return bool(taken.any(axis=1).all())


def _offended(
    possible: Possible, animal: int, allowed: np.ndarray
) -> Iterator[tuple[int, np.ndarray]]:
    """The relatives that an animal's best genotype offends, and the genotypes it asks of them."""
    parents, meioses = possible.parents[animal], _meioses(possible, animal)
    alleles = np.arange(1, possible.alleles + 1)
    not_offered = ~_holds(possible.carried[parents], alleles)
    not_taken = ~_holds(possible.received[meioses], alleles)
    # This animal is no support for its parent, but tips a tie: it is then a child that is blamed.
    parent_cost = (_support(possible, parents) - 3)[:, None] * not_offered
    child_cost = _support(possible, meioses >> 1)[:, None] * not_taken
    cost = parent_cost[0][:, None] + parent_cost[1] + child_cost.T @ not_taken
    genotype = np.unravel_index(np.where(allowed, cost, np.inf).argmin(), cost.shape)

    holds = np.arange(possible.alleles) == np.array(genotype)[:, None]
    for side in range(2):
        if not_offered[side, genotype[side]]:
            yield int(parents[side]), holds[side][:, None] | holds[side]
    either = np.broadcast_to(holds[0] | holds[1], cost.shape)
    for meiosis in meioses[not_taken[:, genotype[0]] & not_taken[:, genotype[1]]].tolist():
        yield meiosis >> 1, either if meiosis & 1 else either.T


def _support(possible: Possible, relatives: np.ndarray) -> np.ndarray:
    """What it costs to offend each: more if it has offspring, or stands for others' calls."""
    offspring = possible.meioses.start[relatives + 1] - possible.meioses.start[relatives]
    return np.where(possible.calls[relatives, 0], 16.0, 24.0) + 4 * np.minimum(offspring, 6)


def _nearest_typed(possible: Possible, stuck: int) -> dict[int, int]:
    """The last resort, where a trace runs in a circle."""
    seen, waiting = {stuck}, [stuck]
    for animal in waiting:
        for relative in _relatives(possible, animal):
            if possible.calls[relative, 0]:
                return {relative: animal}
            if relative not in seen:
                seen.add(relative)
                waiting.append(relative)
    return {}


def _meioses(possible: Possible, parent: int) -> np.ndarray:
    start, items = possible.meioses
    return items[start[parent] : start[parent + 1]]


def _relatives(possible: Possible, animal: int) -> list[int]:
    known_parents = [parent for parent in possible.parents[animal].tolist() if parent >= 0]
    return (_meioses(possible, animal) >> 1).tolist() + known_parents


def _holds(sets: np.ndarray, alleles: np.ndarray) -> np.ndarray:
    return (sets[:, alleles >> 6] >> (alleles & 63)) & 1 == 1


@kernel
def _start(possible: Possible, stale: np.ndarray) -> None:
    parents, calls = possible.parents, possible.calls
    for animal in range(len(parents)):
        if calls[animal, 0]:
            for word in range(possible.carried.shape[1]):
                possible.carried[animal, word] = 0
            for side in range(2):
                add(possible.carried[animal], calls[animal, side])
        for side in range(2):
            parent = parents[animal, side]
            stale[animal] |= parent >= 0 and (calls[parent, 0] == 0) != (calls[animal, 0] == 0)


@kernel
def _eliminate(possible: Possible, stale: np.ndarray, scratch: np.ndarray) -> bool:
    """One pass up the pedigree and one down; say whether any animal had news."""
    n, any_news = len(stale), False
    for turn in range(2 * n):
        animal = n - 1 - turn if turn < n else turn - n
        if stale[animal] and not possible.stuck[animal]:
            stale[animal], any_news = False, True
            _narrow(possible, animal, stale, scratch)
    return any_news


@step
def _narrow(possible: Possible, animal: int, stale: np.ndarray, scratch: np.ndarray) -> None:
    """Rows of `scratch`: what the sire, and the dam, may have given; what is carried; partners."""
    parents, meioses, words = possible.parents, possible.meioses, scratch.shape[1]
    offspring = meioses.items[meioses.start[animal] : meioses.start[animal + 1]]
    for word in range(words):
        scratch[0, word] = scratch[1, word] = scratch[2, word] = 0
    any_genotype = False
    for allele in range(1, possible.alleles + 1):
        if not has(possible.carried[animal], allele):
            continue
        _find_partners(possible, animal, offspring, allele, scratch[3])
        for side in range(2):
            others = possible.carried[parents[animal, 1 - side]]
            fits = False
            for word in range(words):
                fits |= scratch[3, word] & others[word] != 0
            if fits:
                add(scratch[side], allele)
                if has(possible.carried[parents[animal, side]], allele):
                    add(scratch[2], allele)
                    any_genotype = True
    if not any_genotype:
        possible.stuck[animal] = True
        return
    for side in range(2):
        parent = parents[animal, side]
        if _shrink(possible.received[2 * animal + side], scratch[side]) and parent >= 0:
            stale[parent] |= possible.calls[parent, 0] == 0
    if _shrink(possible.carried[animal], scratch[2]):
        for meiosis in offspring:
            stale[meiosis >> 1] = True


@step
def _find_partners(
    possible: Possible, animal: int, offspring: np.ndarray, allele: int, partners: np.ndarray
) -> None:
    """The alleles that could be an animal's other one. It must serve whom `allele` does not."""
    calls = possible.calls
    for word in range(len(partners)):
        partners[word] = 0 if calls[animal, 0] else possible.carried[animal, word]
    if calls[animal, 0]:
        add(partners, calls[animal, 0] + calls[animal, 1] - allele)
        return
    for meiosis in offspring:
        serves = has(possible.received[meiosis], allele)
        for word in range(len(partners)):
            partners[word] &= possible.received[meiosis, word] | -serves


@step
def _shrink(alleles: np.ndarray, to: np.ndarray) -> bool:
    changed = False
    for word in range(len(alleles)):
        changed |= alleles[word] & ~to[word] != 0
        alleles[word] &= to[word]
    return changed
