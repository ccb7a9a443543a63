"""Find the one typed animal that can take an excluded parent's place.

`Matcher` judges by the markers alone. The pedigree then rules out those that cannot be the parent,
and an animal is given a parent only if that leaves no doubt.
"""

from typing import NamedTuple

import numpy as np

from mqtl.checking.matching import Matcher
from mqtl.checking.wrong_parents import WrongParents
from mqtl.descent.mendelian.candidates import Evidence
from mqtl.population.families import families_of
from mqtl.population.pedigree import FEMALE, MALE, UNKNOWN, UNKNOWN_SEX, Pedigree

_MOST_PAIRS_TRIED = 30
_ODDS_AGAINST_STRANGERS = 2.0
_ODDS_AGAINST_A_RELATIVE = 2.0
_YEARS_IN_SERVICE = 2


class Match(NamedTuple):
    parent: int
    evidence: Evidence
    of_those_breeding: bool
    """Only the animals that were breeding at the time were considered."""


class Reassigner:
    """Changes `parents` as it goes, so that no later choice can close a loop."""

    def __init__(
        self,
        pedigree: Pedigree,
        wrong: WrongParents,
        matcher: Matcher,
        sex: np.ndarray,
        born: np.ndarray,
    ) -> None:
        self._recorded, self._wrong, self._matcher = pedigree.parents, wrong, matcher
        self._families, self._born = families_of(pedigree), born
        self.parents = np.where(wrong.doubted, np.int32(UNKNOWN), pedigree.parents)
        self._roles = np.stack([np.isin(np.arange(len(sex)), x) for x in self.parents.T], axis=1)
        self._sex = sex.copy()
        apart = [matcher.tells_relatives_apart(with_mate=x) for x in (True, False)]
        self._open = np.logical_or(self._roles.any(axis=1), apart != [False, False])
        """The animals worth comparing: only parents, if no others could be chosen."""
        self._adopted: dict[int, list[int]] = {}

    def reassign(self, animal: int) -> dict[int, Match]:
        """The new parents, by side. A parent that is found right after all is among them."""
        found = self._find(animal)
        for side, match in found.items():
            self.parents[animal, side] = match.parent
            self._adopted.setdefault(match.parent, []).append(animal)
            self._sex[match.parent] = self._sex[match.parent] or (MALE, FEMALE)[side]
        return found

    def _find(self, animal: int) -> dict[int, Match]:
        wrong, recorded = self._wrong, self._recorded[animal].tolist()
        if wrong.wrong_samples[animal]:
            return {}
        descendants = self._descendants(animal)
        pool = [x for x in self._matcher.sharing_with(animal, self._open) if x not in descendants]
        sides = np.flatnonzero(wrong.doubted[animal]).tolist()
        # Where a parent's sample is at fault, the parent itself may well be right.
        sides = [side for side in sides if not wrong.wrong_samples[recorded[side]]]
        if len(sides) == 2 and (pairs := self._pairs(animal, pool)):
            return pairs[0] if len(pairs) == 1 else {}
        if wrong.pairs[animal]:
            return {}
        mates = np.where(wrong.confirmed[animal], recorded, UNKNOWN).tolist()
        found = {side: self._choose(animal, side, mates[1 - side], pool) for side in sides}
        return {side: match for side, match in found.items() if match}

    def _pairs(self, animal: int, pool: list[int]) -> list[dict[int, Match]]:
        """The sires and dams of which each is the choice, given the other."""
        pairs = []
        for dam in [x for x in pool if self._may_be(animal, 1, x)][:_MOST_PAIRS_TRIED]:
            if sire := self._choose(animal, 0, dam, pool):
                mate = self._choose(animal, 1, sire.parent, pool)
                if mate and mate.parent == dam:
                    pairs.append({0: sire, 1: mate})
        return pairs

    def _choose(self, animal: int, side: int, mate: int, pool: list[int]) -> Match | None:
        matcher = self._matcher
        decisive = matcher.tells_relatives_apart(with_mate=mate != UNKNOWN)
        if mate != UNKNOWN and not decisive:  # A sib can carry all that the parent passed on.
            pool = [x for x in pool if mate not in self._recorded[x]]
        fitting = matcher.fitting(animal, mate, [x for x in pool if self._may_be(animal, side, x)])
        breeding = [x for x in fitting if self._was_breeding(x, side, animal, mate)]
        # Where relatives often fit as well as a parent, only one in service is believed.
        chosen = breeding if decisive is False else list(fitting)
        if len(chosen) != 1:
            return None
        parent, evidence = chosen[0], fitting[chosen[0]]
        rivals = self._roles[:, side].sum() if breeding else matcher.typed_count
        clear = (
            evidence.odds_against_stranger >= _ODDS_AGAINST_STRANGERS + np.log10(max(rivals, 1))
            and evidence.odds_against_relative >= (0 if breeding else _ODDS_AGAINST_A_RELATIVE)
            and (mate != UNKNOWN or self._is_known_as(parent, side, animal))
        )
        return Match(parent, evidence, decisive is False) if clear else None

    def _may_be(self, animal: int, side: int, candidate: int) -> bool:
        """By sex and by age. A plant that has been both sire and dam may be either."""
        right_sex = self._sex[candidate] != (FEMALE, MALE)[side] or self._roles[candidate, side]
        return bool(right_sex and self._born[candidate, 0] < self._born[animal, 1])

    def _is_known_as(self, candidate: int, side: int, animal: int) -> bool:
        """Without the other parent, markers tell neither sire from dam nor parent from child."""
        if self._roles[candidate].all() or self._sex[candidate] == UNKNOWN_SEX:
            return False
        if self._born[candidate, 1] < self._born[animal, 0]:
            return True
        own_parents = self.parents[candidate] >= 0
        sex = self._sex[animal]
        # It is not the animal's offspring if it has another parent in that place.
        if own_parents.all() or (sex != UNKNOWN_SEX and own_parents[int(sex == FEMALE)]):
            return True
        undoubted = not self._wrong.doubted[candidate].any()
        return bool(undoubted and self._roles[candidate, side] and not self._roles[animal].any())

    def _was_breeding(self, candidate: int, side: int, animal: int, mate: int) -> bool:
        """Whether it has offspring on record of the animal's age or, failing dates, generation."""
        offspring = self._recorded_offspring(candidate)
        offspring = offspring[self.parents[offspring, side] == candidate]
        years = self._born[np.append(offspring, animal), 0] // 10_000
        if years[-1] and years[:-1].any():
            return bool(np.abs(years[:-1] - years[-1]).min() <= _YEARS_IN_SERVICE)
        generation = self._families.generation
        possible = [generation[animal], generation[mate] + 1 if mate != UNKNOWN else -1]
        return bool(np.isin(generation[offspring], possible).any())

    def _recorded_offspring(self, parent: int) -> np.ndarray:
        start, meioses = self._families.meioses
        return meioses[start[parent] : start[parent + 1]] >> 1

    def _descendants(self, animal: int) -> set[int]:
        found, waiting = {animal}, [animal]
        for parent in waiting:
            offspring = self._recorded_offspring(parent)
            offspring = offspring[(self.parents[offspring] == parent).any(axis=1)]
            new = {*offspring.tolist(), *self._adopted.get(parent, ())} - found
            found |= new
            waiting += new
        return found
