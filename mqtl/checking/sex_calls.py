"""What the calls at sex-linked markers say of each animal's sex."""

from collections.abc import Iterator

import numpy as np

from mqtl.checking.findings import Problem
from mqtl.checking.typed_pedigree import TypedPedigree
from mqtl.population.genotypes import MISSING
from mqtl.population.pedigree import FEMALE, MALE, UNKNOWN_SEX
from mqtl.population.sexes import SexEvidence, infer_sexes
from mqtl.support.messages import inform, warn
from mqtl.support.text import counted, examples

LETTERS = {MALE: "X", FEMALE: "Z"}
SEX_NAMES = {MALE: "male", FEMALE: "female"}

_FEWEST_HETEROZYGOUS = 5
_AS_OFTEN = 0.5
"""Males have two copies of a marker where they have this share of others' heterozygosity."""


class SexCalls:
    """The markers of X, or of Z. Names and comments speak of X."""

    def __init__(self, typed: TypedPedigree, markers: np.ndarray, single_copy_sex: int) -> None:
        self._typed, self._single = typed, single_copy_sex
        male = infer_sexes(typed.pedigree).sex == single_copy_sex
        self._heterozygous, self._called = np.zeros((2, len(male)), np.int32)
        in_both = np.zeros(len(markers), np.bool_)
        for place, calls in enumerate(typed.each_marker(markers)):
            heterozygous, called = calls[:, 0] != calls[:, 1], calls[:, 0] != MISSING
            in_both[place] = _in_both_sexes(heterozygous, called, male)
            if not in_both[place]:
                self._heterozygous += heterozygous
                self._called += called
        self.markers, self.pseudoautosomal = markers[~in_both], markers[in_both]
        evidence = SexEvidence(single_copy_sex, self._heterozygous, self._called)
        self._sexes = infer_sexes(typed.pedigree, evidence)
        self.sex = np.where(self._sexes.against_calls, _other(self._sexes.sex), self._sexes.sex)
        """The sex of each sample: where its calls contradict the pedigree, that of the calls."""
        self._report_assumptions()

    def problems(self) -> Iterator[Problem]:
        typed, letter, male = self._typed, LETTERS[self._single], SEX_NAMES[self._single]
        if count := len(self.pseudoautosomal):
            names = examples((typed.genotypes.markers[x] for x in self.pseudoautosomal), count)
            yield typed.warning(
                "pseudoautosomal",
                f"{male}s are often heterozygous at {counted(count, 'marker')} of {letter}, which "
                f"may be pseudoautosomal and were checked as autosomal: {names}. "
                "Put them on a chromosome named XY.",
            )
        for animal in np.flatnonzero(self._sexes.against_calls).tolist():
            message = (
                f"{typed.name(animal)} is {SEX_NAMES[self._sexes.sex[animal]]} by the pedigree, "
                f"but {self._share(animal)}, like a {SEX_NAMES[self.sex[animal]]}: its sex may be "
                "wrong, or a sample swapped."
            )
            yield typed.warning("sex_against_calls", message, animal)
        with_two = (self.sex == self._single) & (self._heterozygous > 0)
        for animal in np.flatnonzero(with_two & ~self._sexes.against_calls).tolist():
            message = (
                f"{typed.name(animal)} is {male}, but {self._share(animal)}. "
                "Those calls were not compared with its relatives'."
            )
            yield typed.warning("heterozygous_single_copy", message, animal)

    def _share(self, animal: int) -> str:
        markers = counted(int(self._called[animal]), f"{LETTERS[self._single]}-linked marker")
        return f"heterozygous at {self._heterozygous[animal]:,} of {markers}"

    def _report_assumptions(self) -> None:
        ids, letter = self._typed.pedigree.encoded_ids, LETTERS[self._single]
        if len(settled := ids[self._sexes.from_calls]):
            inform(f"Took the sex of {counted(len(settled), 'animal')} from the calls on {letter}.")
        if len(unknown := ids[(self.sex == UNKNOWN_SEX) & (self._called > 0)]):
            warn(
                f"On {letter}, {counted(len(unknown), 'animal')} of unknown sex could be checked "
                f"only against their {'dams' if self._single == MALE else 'sires'}: "
                f"{examples(unknown, len(unknown))}. Give the pedigree a column named sex."
            )


def _in_both_sexes(heterozygous: np.ndarray, called: np.ndarray, male: np.ndarray) -> bool:
    in_males, males = np.count_nonzero(heterozygous & male), np.count_nonzero(called & male)
    in_others, others = np.count_nonzero(heterozygous) - in_males, np.count_nonzero(called) - males
    often = max(
        _FEWEST_HETEROZYGOUS, males * max(_AS_OFTEN * int(in_others) / max(int(others), 1), 0.02)
    )
    return bool(in_males >= often)


def _other(sex: np.ndarray) -> np.ndarray:
    return MALE + FEMALE - sex
