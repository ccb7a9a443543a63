"""The recorded parents that the markers rule out, in words."""

from collections.abc import Iterator

import numpy as np

from mqtl.checking.faults import ROLES
from mqtl.checking.findings import Problem
from mqtl.checking.typed_pedigree import TypedPedigree
from mqtl.descent.mendelian.parentage import excluded_pairs, excluded_parents, many_errors
from mqtl.descent.mendelian.tally import Tally

LEAST_ERROR_RATE = 0.001


class WrongParents:
    """Judged from a tally of autosomal markers."""

    def __init__(self, typed: TypedPedigree, tally: Tally) -> None:
        self._typed, self.tally = typed, tally
        self.excluded = excluded_parents(tally, LEAST_ERROR_RATE)
        self.pairs = excluded_pairs(tally, self.excluded, LEAST_ERROR_RATE)
        """(n,) the sire and dam cannot both be right."""
        self.doubted = self.excluded | self.pairs[:, None]
        self.confirmed = (tally.compared > 0) & ~self.doubted
        parents, n = typed.pedigree.parents, len(typed.pedigree)
        self._offspring_excluded = np.bincount(parents[self.excluded], minlength=n)
        fits_somebody = self.confirmed.any(axis=1) | np.isin(np.arange(n), parents[self.confirmed])
        self.wrong_samples = self.excluded.any(axis=1) & (self._offspring_excluded > 0)
        """(n,) neither its parents nor its offspring fit: the pedigree may well be right."""
        self.wrong_samples &= ~fits_somebody

    def reason(self, animal: int, side: int) -> str:
        tally = self.tally
        if self.pairs[animal]:
            return (
                f"the sire and dam together cannot give its calls at {tally.trio_errors[animal]:,} "
                f"of {tally.compared[animal].min():,} markers"
            )
        errors, compared = tally.conflicts[animal, side], tally.compared[animal, side]
        reason = f"they share no allele at {errors:,} of {compared:,} markers"
        more = 0 if self.excluded[animal].all() else tally.trio_errors[animal]
        return reason + (
            f", and {more:,} more do not fit with the {ROLES[1 - side]}" if more else ""
        )

    def problems(self, indirect_errors: np.ndarray) -> Iterator[Problem]:
        typed, parents = self._typed, self._typed.pedigree.parents
        for animal in np.flatnonzero(self.wrong_samples).tolist():
            message = (
                f"{typed.name(animal)} fits none of its typed parents, and none of its typed "
                f"offspring ({self._offspring_excluded[animal]:,}): its sample may be swapped."
            )
            yield typed.warning("wrong_sample", message, animal)
        for animal, side in np.argwhere(self.excluded).tolist():
            parent = parents[animal, side]
            message = (
                f"{typed.name(parent)} is excluded as the {ROLES[side]} of {typed.name(animal)}: "
                f"{self.reason(animal, side)}."
            )
            yield typed.warning("wrong_parent", message, animal, [parent])
        for animal in np.flatnonzero(self.pairs).tolist():
            sire, dam = map(typed.name, parents[animal])
            message = (
                f"{sire} and {dam} are not both the parents of {typed.name(animal)}, or its "
                f"sample is contaminated: {self.reason(animal, 0)}."
            )
            yield typed.warning("wrong_parent", message, animal, parents[animal])
        yield from self._suspects(self.tally.errors + indirect_errors)

    def _suspects(self, errors: np.ndarray) -> Iterator[Problem]:
        """Animals with many errors that exclude no typed parent. They stay as they are."""
        typed, calls = self._typed, self.tally.called
        errors = np.where(self.doubted.any(axis=1), 0, errors)
        for animal in np.flatnonzero(many_errors(errors, calls, LEAST_ERROR_RATE)).tolist():
            parents, conflicts = typed.pedigree.parents[animal], self.tally.conflicts[animal]
            sides = np.flatnonzero((4 * conflicts > conflicts.max()) & (parents >= 0))
            named = " or ".join(f"its {ROLES[x]} {typed.name(parents[x])}" for x in sides)
            message = (
                f"{typed.name(animal)} has errors at {errors[animal]:,} of {calls[animal]:,} "
                f"markers: {named or 'a parent'} may be wrong, or a sample swapped."
            )
            yield typed.warning("wrong_parent", message, animal, parents[sides])
