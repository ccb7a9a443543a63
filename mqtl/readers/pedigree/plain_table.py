"""A pedigree as a plain table: which columns hold the id, the sire and the dam."""

import re
from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np

from mqtl.errors import InputError, UsageError
from mqtl.population.id_spelling import respelled
from mqtl.population.ids import ABSENT, exact_rows
from mqtl.readers.families import WITHIN, Families
from mqtl.readers.formats import InputFile
from mqtl.readers.pedigree.family_members import family_members
from mqtl.readers.pedigree.typed_rows import PedigreeReading, PedigreeRows
from mqtl.readers.tables.cell_text import NO_VALUE, ZERO, is_missing, shortened
from mqtl.readers.tables.column_names import (
    ANIMAL,
    BIRTH,
    DAM,
    MAYBE_ANIMAL,
    SEX,
    SIRE,
    UNNAMED,
    Heading,
    simplified,
)
from mqtl.readers.tables.loaded_table import Table, load
from mqtl.readers.tables.opening import Outline
from mqtl.support import columns
from mqtl.support.columns import Text
from mqtl.support.messages import inform, warn
from mqtl.support.text import examples

_ROLES = ("id", "sire", "dam")
_OPTIONS = "--id-column, --sire-column and --dam-column"


def read_plain_table(file: InputFile, reading: PedigreeReading) -> PedigreeRows:
    outline, chosen = file.outline, reading.chosen
    if not file.header and _has_unusual_header(outline):
        outline = outline.headed_by(outline.layout.first_line)
    candidates = _candidates(outline.announced(), chosen)
    names = outline.names if outline.layout.has_header else ()
    sex = next(iter(SEX.among(names)), None)
    birth = next(iter(BIRTH.among(names)), None) if reading.births else None
    family = _family_column(outline, reading.families)
    extra = [column for column in (birth, sex, family) if column is not None]
    table = load(outline, [column for role in candidates for column in role], extra)
    taken = _best_linked(table, candidates)
    _report_choice(table, taken, candidates, chosen)
    if family is None or family in taken:
        ids, sires, dams = (table.id_cells(column) for column in taken)
    else:
        scope = reading.families.scope
        ids, sires, dams = family_members(table, family, taken, scope, reading.codes)
    return PedigreeRows(table, ids, sires, dams, birth, sex)


def _family_column(outline: Outline, families: Families) -> int | None:
    if families.column_name is not None:
        return outline.chosen(families.column_name)
    family = families.column(outline)
    if family is None and families.scope == WITHIN:
        raise InputError(
            f"{outline.source} has no column of families, which --family-ids within needs. "
            "Name it with --family-column."
        )
    return family


def _with_affix(names: Sequence[str]) -> list[list[int]]:
    """The id, sire and dam among names such as animalRecoded, sireRecoded and damRecoded."""
    plain = [simplified(name) for name in names[:50]]
    for name in plain:
        match = re.fullmatch("([a-z]{2,})?(?:sire|father)([a-z]{2,})?", name)
        affixed = "{}(.+){}".format(*match.groups("")) if match else "(?!)"
        cores = [core[1] if (core := re.fullmatch(affixed, x)) else "" for x in plain]
        found = [heading.among(cores) for heading in (ANIMAL | MAYBE_ANIMAL, SIRE, DAM)]
        if all(found):
            return found
    return [[], [], []]


def _has_unusual_header(outline: Outline) -> bool:
    first, *others = outline.layout.sample
    return all(_with_affix(first)) and not set(first) & {cell for row in others for cell in row}


def _candidates(outline: Outline, chosen: tuple[str | int | None, ...]) -> list[list[int]]:
    """The columns that may be the id, the sire and the dam."""
    names = outline.names
    if len(names) < 3:
        raise InputError(
            f"{outline.source} needs three columns (id, sire, dam) but has {len(names)}. Separate "
            "them by commas, and fill a column with 0 if all those parents are unknown."
        )
    given = [None if column is None else outline.chosen(column) for column in chosen]
    taken = [column for column in given if column is not None]
    if len(set(taken)) < len(taken):
        raise UsageError(f"{_OPTIONS} must name different columns.")
    if _is_unnamed(outline):
        found = [[0], [1], [2]] if taken else _by_position(outline)
    else:
        found = [(ANIMAL | MAYBE_ANIMAL).among(names), SIRE.among(names), DAM.among(names)]
        if not (found[1] and found[2]) and all(affixed := _with_affix(names)):
            found = affixed
    found = [
        [x for x in role if x not in taken] if column is None else [column]
        for role, column in zip(found, given, strict=True)
    ]
    if given[0] is None and not _is_unnamed(outline) and not ANIMAL.among(names):
        found[0] = [x for x in range(min(len(names), 50)) if x not in found[1] + found[2]]
    if lacking := [role for role, possible in zip(_ROLES, found, strict=True) if not possible]:
        raise InputError(
            f"{outline.source}: no column is known to hold the {' or the '.join(lacking)}; the "
            f"names are {examples(map(shortened, names), len(names))}. "
            f"Give {' and '.join(f'--{role}-column' for role in lacking)}."
        )
    return found


def _is_unnamed(outline: Outline) -> bool:
    """Without a header, or with the V1, V2, V3 or 0, 1, 2 that R and pandas make up."""
    names = outline.names[_first_column(outline) : 10]
    return all(Heading("(v|x|col|column)?[0-9]+").fits(name) for name in names)


def _first_column(outline: Outline) -> int:
    """The first that is no column of row names."""
    return int(outline.names[0] == "" and len(outline.names) > 3)


def _by_position(outline: Outline) -> list[list[int]]:
    first = _first_column(outline)
    second = outline.sample(first + 1)
    all_known = not any(cell == "0" or is_missing(cell) for cell in second)
    if len(outline.names) > 3 and len(set(second)) == len(second) > 3 and all_known:
        raise InputError(
            f"{outline.source} has no header, and its second column looks more like animals "
            f"than sires. Give the columns' numbers with {_OPTIONS} or, if they are family, id, "
            "father, mother and sex, give --pedigree-format linkage."
        )
    return [[first], [first + 1], [first + 2]]


def _best_linked(table: Table, candidates: list[list[int]]) -> tuple[int, ...]:
    """Of several possible columns, those in which the most parents have a row of their own."""
    if all(len(role) == 1 for role in candidates):
        return tuple(role[0] for role in candidates)
    values = {column: _named_animals(table, column) for role in candidates for column in role}
    links = {
        (ids, parents): np.count_nonzero(exact_rows(values[ids], values[parents])[0] != ABSENT)
        for ids, parents in product(candidates[0], candidates[1] + candidates[2])
    }

    def merit(choice: tuple[int, ...]) -> tuple[int, ...]:
        ids, sires, dams = choice
        name = table.names[ids]
        named = ANIMAL.fits(name), (ANIMAL | MAYBE_ANIMAL).fits(name), not UNNAMED.fits(name)
        plain = sum(table.names[x].lower() in _ROLES[1:] for x in (sires, dams))
        # Row numbers hold every small id, so they must not win by that alone.
        is_index = UNNAMED.fits(name) and len(table.names) > 3
        found = links[ids, sires] + links[ids, dams]
        return int(found * (0.5 if is_index else 1)), *named, len(values[ids]), plain

    best, second, *_ = sorted(product(*candidates), key=merit, reverse=True)
    role = next(role for role in range(3) if best[role] != second[role])
    one, other = best[role], second[role]
    if merit(best) == merit(second) and not table.text(one).equals(table.text(other)):
        raise InputError(
            f"{table.source}: the {_ROLES[role]} may be in column '{table.names[one]}' or in "
            f"'{table.names[other]}'. Name it with --{_ROLES[role]}-column."
        )
    return best


def _named_animals(table: Table, column: int) -> Text:
    names, _ = columns.distinct(table.text(column))
    return respelled(columns.pick(names, ~columns.matching(names, f"{NO_VALUE}|{ZERO}")))


def _report_choice(
    table: Table, taken: tuple[int, ...], candidates: list[list[int]], chosen: tuple[Any, ...]
) -> None:
    names = [table.names[column] for column in taken]
    if not table.layout.has_header:
        first = ", ".join(shortened(table.sample(column)[0]) for column in taken)
        (inform if all(chosen) else warn)(
            f"{table.source} has no header: took columns {', '.join(names)} as id, sire and dam, "
            f"starting with {first}. {_OPTIONS} take other numbers."
        )
    elif any(len(role) > 1 for role in candidates) or tuple(names) != _ROLES:
        known = (ANIMAL | MAYBE_ANIMAL).fits(names[0]) or _with_affix(names)[0] == [0]
        guessed = not chosen[0] and not known
        rivals = len(ANIMAL.among([table.names[column] for column in candidates[0]])) > 1
        (warn if guessed or rivals else inform)(
            f"{table.source}: took '{names[0]}' as id, '{names[1]}' as sire and '{names[2]}' as "
            "dam." + (" --id-column names another." if guessed or rivals else "")
        )
