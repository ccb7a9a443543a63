"""What the autosomal calls say of inbred lines, declared or not."""

from collections.abc import Iterator

import numpy as np

from mqtl.builders.lines import undeclared_lines
from mqtl.checking.findings import Problem
from mqtl.checking.typed_pedigree import TypedPedigree
from mqtl.checking.wrong_parents import WrongParents


def line_problems(
    typed: TypedPedigree, lines: np.ndarray, wrong: WrongParents
) -> Iterator[Problem]:
    heterozygous, called = wrong.tally.heterozygous, wrong.tally.called
    for animal in np.flatnonzero(lines & (heterozygous > 0)).tolist():
        message = (
            f"{typed.name(animal)} is declared inbred, but heterozygous at "
            f"{heterozygous[animal]:,} of {called[animal]:,} markers."
        )
        yield typed.warning("heterozygous_line", message, animal)
    conflicts = wrong.tally.conflicts * ~lines[:, None]
    if hint := undeclared_lines(typed.pedigree, conflicts, heterozygous, called):
        yield typed.warning("undeclared_lines", hint)
