"""The faults of a pedigree."""

from collections.abc import Iterator

import numpy as np

from mqtl.checking.births import Births
from mqtl.checking.findings import Problem, about
from mqtl.population.pedigree import FEMALE, MALE
from mqtl.readers.pedigree.linking import NAMELESS, Links
from mqtl.readers.pedigree.loops import describe_loop

ROLES = ("sire", "dam")


def row_faults(links: Links) -> Iterator[Problem]:
    for line in links.nameless_lines.tolist():
        yield Problem("error", "no_id", f"{NAMELESS}.", links.table.source, line)
    for repeat in links.disagreeing():
        message, line = links.describe_disagreement(repeat), int(links.table.lines[repeat[3]])
        yield about(links, repeat[0], "error", "conflicting_rows", f"{message}.", [], line)


def loop_faults(links: Links, loops: list[list[int]]) -> Iterator[Problem]:
    for loop in loops:
        kind = "own_parent" if len(loop) == 1 else "loop"
        yield about(links, loop[0], "error", kind, f"{describe_loop(links, loop)}.", loop[1:])


def birth_faults(links: Links, births: Births) -> Iterator[Problem]:
    for animal, side in np.argwhere(births.impossible(links.parents)).tolist():
        parent = int(links.parents[animal, side])
        message = (
            f"{links.name(animal)} (born {births.as_typed(animal)}) has a {ROLES[side]} that was "
            f"not born before it: {links.name(parent)} (born {births.as_typed(parent)})."
        )
        yield about(links, animal, "warning", "parent_born_later", message, [parent])


def sex_faults(links: Links, sexes: np.ndarray | None) -> Iterator[Problem]:
    """Warnings only, since a plant may be both sire and dam."""
    size = len(links.parents)
    counts = np.stack([np.bincount(side + 1, minlength=size + 1)[1:] for side in links.parents.T])
    an_offspring = np.zeros((2, size + 1), np.int32)
    for side in range(2):
        an_offspring[side, links.parents[::-1, side]] = np.arange(size)[::-1]

    def role(animal: int, side: int) -> str:
        first, others = an_offspring[side, animal], counts[side, animal] - 1
        where = f"{links.name(first)} ({links.table.line_word} {links.line(first)})"
        return f"the {ROLES[side]} of {where}" + (f" and {others:,} more" if others else "")

    both = counts.all(axis=0)
    for animal in np.flatnonzero(both).tolist():
        message = f"{links.name(animal)} is {role(animal, 0)}, and {role(animal, 1)}."
        offspring = an_offspring[:, animal].tolist()
        line = links.line(animal) or links.line(offspring[counts[:, animal].argmin()])
        yield about(links, animal, "warning", "sire_and_dam", message, offspring, line)
    if sexes is None:
        return
    for side, sex in enumerate(("female", "male")):
        misplaced = (sexes == (FEMALE, MALE)[side]) & (counts[side] > 0) & ~both
        for animal in np.flatnonzero(misplaced).tolist():
            message = f"{links.name(animal)} is recorded as {sex}, but is {role(animal, side)}."
            yield about(
                links, animal, "warning", "wrong_sex", message, [an_offspring[side, animal]]
            )
