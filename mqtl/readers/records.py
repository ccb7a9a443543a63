"""The records of one trait, read from a table of phenotypes."""

import re
from collections.abc import Container, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from mqtl.errors import InputError, UsageError
from mqtl.population.ids import ABSENT, as_text, find_ids, require_ids
from mqtl.readers import plink_lists
from mqtl.readers.families import (
    GLOBAL,
    WITHIN,
    Families,
    family_labels,
    joined_names,
    qualified_ids,
    recurring,
    report_merged,
)
from mqtl.readers.record_plausibility import check_classes, check_measurements
from mqtl.readers.tables.cell_text import code_pattern, in_order
from mqtl.readers.tables.column_names import Heading
from mqtl.readers.tables.file_bytes import suffix_of
from mqtl.readers.tables.loaded_table import Table, read_table
from mqtl.support import columns
from mqtl.support.arguments import require_name
from mqtl.support.messages import inform, warn
from mqtl.support.text import counted, examples

_WORDS = "(?i:none|unknown|missing|unk)"
"""These mean a missing class, unless the user names the codes that do."""
_PLINK_MISSING = -9
_SIGNS = re.compile(r"[%+<>#*]|[-−](?!\w)")
"""Unlike other punctuation, these tell columns apart: fat and fat%, or CD4+ and CD4-."""


class Classes(NamedTuple):
    levels: np.ndarray
    codes: np.ndarray
    """Each record's place in `levels`."""


@dataclass(frozen=True)
class RecordReading:
    """How to read a table of records. The fields are keyword arguments of blup and its like."""

    missing: Sequence[str] = ()
    """Further codes for a missing value. With any, words such as None count as classes."""
    record_id_column: str | int | None = None
    """The column of animals: its name, or its number from 1."""
    family_ids: str | None = None
    """Whether ids are "global", or "within" each family."""
    family_column: str | None = None
    encoding: str | None = None


@dataclass(frozen=True, eq=False)
class RecordTable(Table):
    animal: int
    family: int | None
    """The columns that name the animals."""


@dataclass(frozen=True, eq=False)
class Records:
    """The lines of a table that have the trait and every effect."""

    table: Table
    ids: np.ndarray
    trait: np.ndarray
    classes: dict[str, Classes]
    covariates: dict[str, np.ndarray]
    independent: dict[str, Classes] = field(default_factory=dict)
    weights: np.ndarray | None = None


def read_records(
    source: Any,
    trait: str,
    fixed: Sequence[str],
    covariates: Sequence[str],
    reading: RecordReading | str | None = None,
    *,
    independent: Sequence[str] = (),
    weight: str | None = None,
    pruned: np.ndarray | None = None,
) -> Records:
    """`independent` names classes, as `fixed` does. `reading` may be just the encoding.

    The records of the animals that --keep has `pruned` are left out.
    """
    if not isinstance(reading, RecordReading):
        reading = RecordReading(encoding=reading)
    require_name("trait", trait)
    require_name("weight", weight)
    measured = [trait, *covariates, *([] if weight is None else [weight])]
    named = [*measured, *fixed, *independent]
    table, id_column = read_record_table(source, reading, named)
    _refuse_repeats(table, named)
    _compare_signs(table, named)
    if pruned is not None:
        table = _without(table, find_ids(pruned, record_ids(table, id_column, reading)) != ABSENT)
    words = _WORDS if len(as_text(reading.missing)) else ""
    numbers = {name: table.numbers(name) for name in measured}
    labels = {name: table.labels(name, words) for name in (*fixed, *independent)}
    if not words and table.family is not None and table.names[table.family] == "FID":
        _blank_plink_codes(table, numbers)
    kept = _complete_lines(table, numbers, labels)
    table = table if kept.all() else table.select(kept)
    ids = record_ids(table, id_column, reading)
    numbers = {name: values[kept] for name, values in numbers.items()}
    weights = None if weight is None else _positive(table, ids, weight, numbers.pop(weight))
    classes = {name: classify(values[kept]) for name, values in labels.items()}
    for name, values in numbers.items():
        check_measurements(table, name, values)
    for name, found in classes.items():
        check_classes(table, name, *found)
    random = {name: classes.pop(name) for name in independent}
    return Records(table, ids, numbers.pop(trait), classes, numbers, random, weights)


def read_record_table(
    source: Any, reading: RecordReading, expect: Sequence[str] = ()
) -> tuple[RecordTable, int]:
    """The whole table, with the cells of missing codes emptied, and its column of animals.

    `expect` names the columns that have another use.
    """
    chosen = reading.record_id_column
    for argument in ("record_id_column", "encoding"):
        require_name(argument, getattr(reading, argument))
    whole = read_table(source, expect=[*expect, str(chosen or "")], encoding=reading.encoding)
    family = Families(reading.family_ids, reading.family_column).column(whole)
    if chosen is not None:
        animal = whole.chosen(chosen)
    elif not whole.layout.has_header and suffix_of(source) in (".phe", ".pheno", ".fam"):
        family, animal = plink_lists.FAMILY_ID, plink_lists.OWN_ID
    else:
        taken = Heading.exactly(expect).among(whole.names)
        animal = whole.id_column(" --record-id-column names another.", taken)
    if family is None and reading.family_column is not None and reading.family_ids == WITHIN:
        family = whole.chosen(reading.family_column)
    family = None if family == animal or reading.family_ids == GLOBAL else family
    table = RecordTable(whole.grid, whole.layout, whole.cells, whole.lines, animal, family)
    codes = "|".join(map(code_pattern, as_text(reading.missing).to_pylist()))
    if codes:
        table = table.emptied(codes, [x for x in table.cells if x != animal])
    return table, animal


def record_ids(table: RecordTable, id_column: int, reading: RecordReading) -> np.ndarray:
    """Each record's animal as fixed-length UTF-8, for `animal_rows`."""
    ids, family = table.id_text(id_column), table.family
    if family is not None and (
        reading.family_ids == WITHIN or recurring(ids, family_labels(table, family)).any()
    ):
        ids = qualified_ids(table, ids, family)
    return columns.to_fixed(ids)


def _without(table: RecordTable, pruned: np.ndarray) -> RecordTable:
    if pruned.all():
        raise InputError(f"--keep leaves out every animal of {table.source}. List some of them.")
    if pruned.any():
        inform(f"{table.source}: --keep leaves out {counted(pruned.sum(), 'line')}.")
    return table.select(~pruned)


def _blank_plink_codes(table: Table, numbers: dict[str, np.ndarray]) -> None:
    """In PLINK's phenotypes -9 is missing. Where other values come near it, it stays a value."""
    for name, values in numbers.items():
        coded = values == _PLINK_MISSING
        if coded.any() and not (values[~coded] < _PLINK_MISSING / 2).any():
            values[coded] = np.nan
            warn(
                f"{table.source}: {name} is -9 on {counted(coded.sum(), 'line')}, which is taken "
                "as missing, as PLINK does. If it is a value, give --missing NA."
            )


def _positive(table: Table, ids: np.ndarray, name: str, weights: np.ndarray) -> np.ndarray:
    if len(rows := np.flatnonzero(weights <= 0)):
        raise InputError(
            f"{table.place(rows[0])}: {ids[rows[0]].decode()} has {weights[rows[0]]:g} under "
            f"'{name}' ({counted(len(rows), 'such record')} in all). Give weights above 0, or "
            "leave the cell empty to leave the record out."
        )
    return weights


def classify(labels: np.ndarray) -> Classes:
    """Levels in numeric order if all are numbers, else by code point."""
    by_code_point, codes = np.unique(labels, return_inverse=True)
    levels = np.array(in_order(set(by_code_point.tolist())), str)
    return Classes(levels, np.argsort(levels)[codes])


def animal_rows(table: Table, ids: np.ndarray, known: np.ndarray, where: str) -> np.ndarray:
    """The row of each record's animal among the known ids, or an error that names its line."""
    rows = find_ids(known, ids)
    if (rows != ABSENT).all():
        return rows
    if isinstance(table, RecordTable) and table.family is not None:
        # The pedigree may name its animals with their families though the records need not.
        plain = table.id_text(table.animal)
        qualified = joined_names(family_labels(table, table.family), plain)
        for other in (qualified, plain):
            found = find_ids(known, other)
            if (found != ABSENT).sum() > (rows != ABSENT).sum():
                ids, rows = columns.to_fixed(other), found
                if other is plain:
                    report_merged(table, plain, table.family)
    try:
        return require_ids(known, ids, where)
    except InputError as error:
        first = int((rows == ABSENT).argmax())
        raise InputError(
            f"{table.place(first)}: {error} Otherwise add them to the pedigree and build the "
            "matrix again, or remove their records."
        ) from None


def unused_name(name: str, taken: Container[str]) -> str:
    """A column's name, with _2, _3 and so on added if it is taken."""
    candidate, number = name, 1
    while candidate in taken:
        number += 1
        candidate = f"{name}_{number}"
    return candidate


def _refuse_repeats(table: Table, named: Sequence[str]) -> None:
    places = [table.column(name) for name in named]
    for name, column in zip(named, places, strict=True):
        if places.count(column) > 1:
            raise UsageError(
                f"The column '{name}' is named twice. Give it once: as the trait, a class, "
                "a covariate or the weight."
            )


def _compare_signs(table: Table, named: Sequence[str]) -> None:
    for name in named:
        taken = table.names[table.column(name)]
        if isinstance(name, str) and _SIGNS.findall(name) != _SIGNS.findall(taken):
            lacking = f"{table.source} has no column '{name}'"
            if _SIGNS.search(name) and _SIGNS.search(taken):
                raise InputError(f"{lacking}. Did you mean {taken}?")
            warn(f"{lacking}, so '{taken}' is taken for it.")


def _complete_lines(
    table: Table, numbers: dict[str, np.ndarray], labels: dict[str, np.ndarray]
) -> np.ndarray:
    """A mask of the lines that have the trait, which comes first, and every other column."""
    present = {name: ~np.isnan(values) for name, values in numbers.items()}
    trait = next(iter(numbers))
    kept = present.pop(trait)
    if not kept.all():
        inform(f"{table.source}: no {trait} on {counted((~kept).sum(), 'line')}.")
    for name, given in ({name: x != "" for name, x in labels.items()} | present).items():
        if len(lost := table.lines[kept & ~given]):
            cells = columns.pick(table.text(name), kept & ~given)
            words = columns.pick(cells, columns.matching(cells, _WORDS) & (name in labels))
            warn(
                f"{table.source}: left out {counted(len(lost), 'record')} without {name} "
                f"({table.line_word} {examples(lost, len(lost))})."
                + "".join(
                    f" The word {word} is taken as missing; --missing NA keeps it as a class."
                    for word in words[:1].to_pylist()
                )
            )
        kept &= given
    if not kept.any():
        raise InputError(
            f"{table.source}: no line has both {trait} and every fixed effect. Check the columns."
        )
    return kept
