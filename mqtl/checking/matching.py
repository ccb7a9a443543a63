"""Which animals the markers would accept as an animal's parent."""

from functools import cache

import numpy as np

from mqtl.checking.inheritance import MarkerGroup
from mqtl.checking.typed_pedigree import TypedPedigree
from mqtl.checking.wrong_parents import LEAST_ERROR_RATE, WrongParents
from mqtl.descent.mendelian.candidates import Candidates, Evidence
from mqtl.descent.mendelian.parentage import chance_of_so_many
from mqtl.population.pedigree import UNKNOWN

_MOST_MARKERS = 4096
_MOST_ALLELES = 63
_UNLIKELY = 0.002
"""A true parent has more errors than this allows in one case of 500."""
_CONTROLS, _FEWEST_CONTROLS, _MOST_CONFUSED = 200, 20, 0.02


class Matcher:
    """Animals are rows of the pedigree."""

    def __init__(self, typed: TypedPedigree, autosomal: MarkerGroup, wrong: WrongParents) -> None:
        self._typed, self._wrong = typed, wrong
        self.typed_count = np.count_nonzero(typed.columns >= 0)
        self._candidates = Candidates(typed.genotypes.calls_of(_best_markers(typed, autosomal)))
        tally, sound = wrong.tally, wrong.confirmed
        conflicts = tally.conflicts[sound].sum() / max(tally.compared[sound].sum(), 1)
        self._rate = max(float(conflicts), LEAST_ERROR_RATE)
        """Of conflicts with a true parent. A trio, or a second sample, has about thrice as many."""
        self.tells_relatives_apart = cache(self._tells_relatives_apart)

    def sharing_with(self, animal: int, among: np.ndarray) -> list[int]:
        """Those that could be its parent or its offspring, but not its twin or second sample.

        `among` is a mask of the animals to consider.
        """
        columns, own = self._typed.columns, self._typed.columns[animal]
        near = self._typed.rows[self._candidates.sharing_with(own, 5 * self._rate, 3)]
        return [
            other
            for other in np.sort(near[(near >= 0) & among[near]]).tolist()
            if self._share_throughout(animal, other)
            and not self._within_error(*self._candidates.differences(own, columns[other]), 3)
        ]

    def fitting(self, animal: int, mate: int, pool: list[int]) -> dict[int, Evidence]:
        """Those of the pool that fit beside the other parent, if that is known."""
        columns, fitting = self._typed.columns, {}
        own, of_mate = columns[animal], UNKNOWN if mate == UNKNOWN else columns[mate]
        for candidate in pool:
            evidence = self._candidates.evidence(own, columns[candidate], of_mate, 3 * self._rate)
            fits = self._within_error(evidence.errors, evidence.compared, 1 + 2 * (of_mate >= 0))
            if fits and evidence.odds_against_stranger > 0:
                fitting[candidate] = evidence
        return fitting

    def _tells_relatives_apart(self, with_mate: bool) -> bool | None:
        """Whether animals whose parents fit have hardly any other relative that would fit too.

        That fails with few markers, and with few chromosomes. None if there are too few to try.
        """
        parents, confirmed = self._typed.pedigree.parents, self._wrong.confirmed
        animals = np.flatnonzero(confirmed.all(axis=1) if with_mate else confirmed.any(axis=1))
        if len(animals) < _FEWEST_CONTROLS:
            return None
        animals = animals[np.argsort(self._typed.pedigree.encoded_ids[animals])]
        controls, confused = animals[:: -(-len(animals) // _CONTROLS)].tolist(), 0
        has_parents = parents.max(axis=1) >= 0
        for animal in controls:
            known = parents[animal][confirmed[animal]].tolist()
            others = [
                other
                for other in self.sharing_with(animal, has_parents)
                if animal not in parents[other]
                and not any(self._alike(other, parent) for parent in known)
            ]
            confused += bool(self.fitting(animal, known[-1] if with_mate else UNKNOWN, others))
            if confused > _MOST_CONFUSED * len(controls):
                return False
        return True

    def _share_throughout(self, one: int, other: int) -> bool:
        return self._within_error(
            *self._candidates.conflicts(*self._typed.columns[[one, other]]), 1
        )

    def _alike(self, one: int, other: int) -> bool:
        columns = self._typed.columns[[one, other]]
        return self._within_error(*self._candidates.differences(*columns), 3)

    def _within_error(self, errors: int, compared: int, times: int) -> bool:
        return bool(chance_of_so_many(errors, times * self._rate * compared) >= _UNLIKELY)


def _best_markers(typed: TypedPedigree, autosomal: MarkerGroup) -> np.ndarray:
    """Those that tell most and that most animals have, so that a sparse panel is among them."""
    tally = autosomal.tally
    alleles = np.array(list(map(len, typed.genotypes.alleles)))[autosomal.markers]
    worth = tally.called_by_marker.astype(float) ** 4 * tally.chance_by_marker
    best = np.argsort(-worth * (alleles <= _MOST_ALLELES), kind="stable")[:_MOST_MARKERS]
    # Each allele of the richest marker takes a bit at every marker.
    room = np.maximum.accumulate(alleles[best]) * np.arange(len(best)) <= 4 * _MOST_MARKERS
    return autosomal.markers[best[room]]
