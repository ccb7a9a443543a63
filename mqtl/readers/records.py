"""The records of one trait, read from a table of phenotypes."""

from collections.abc import Container, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from mqtl.errors import InputError, UsageError
from mqtl.population.ids import ABSENT, as_text, find_ids, require_ids
from mqtl.readers.tables.cell_text import code_pattern, in_order
from mqtl.readers.tables.loaded_table import Table, read_table
from mqtl.support.arguments import require_name
from mqtl.support.messages import inform, warn
from mqtl.support.text import counted, examples

# Other programs' codes for a missing record. They are suspect only far from the other records.
_SUSPECT_CODES = (0, -9, -99, -999, -9999)
_FAR = 4


class Classes(NamedTuple):
    levels: np.ndarray
    codes: np.ndarray
    """Each record's place in `levels`."""


@dataclass(frozen=True)
class RecordReading:
    """How to read a table of records. The fields are keyword arguments of blup and its like."""

    missing: Sequence[str] = ()
    """Further codes for a missing value, in any column but the animals'."""
    record_id_column: str | int | None = None
    """The column of animals: its name, or its number from 1."""
    family_ids: str | None = None
    """Whether ids are "global", or "within" each family."""
    family_column: str | None = None
    encoding: str | None = None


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
) -> Records:
    """`independent` names classes, as `fixed` does. `reading` may be just the encoding."""
    if not isinstance(reading, RecordReading):
        reading = RecordReading(encoding=reading)
    require_name("trait", trait)
    require_name("weight", weight)
    measured = [trait, *covariates, *([] if weight is None else [weight])]
    named = [*measured, *fixed, *independent]
    table, id_column = read_record_table(source, reading, named)
    _refuse_repeats(table, named)
    table = _complete_lines(table, measured, [*fixed, *independent])
    numbers = {name: table.numbers(name) for name in measured}
    ids = record_ids(table, id_column, reading)
    weights = None if weight is None else _positive(table, ids, weight, numbers.pop(weight))
    for name, values in numbers.items():
        _warn_of_missing_codes(table, name, values)
    classes, random = ({x: classify(table.labels(x)) for x in of} for of in (fixed, independent))
    return Records(table, ids, numbers.pop(trait), classes, numbers, random, weights)


def read_record_table(
    source: Any, reading: RecordReading, expect: Sequence[str] = ()
) -> tuple[Table, int]:
    """The whole table, with the cells of missing codes emptied, and its column of animals."""
    chosen = reading.record_id_column
    require_name("record_id_column", chosen)
    table = read_table(source, expect=[*expect, str(chosen or "")], encoding=reading.encoding)
    id_column = table.id_column() if chosen is None else table.chosen(chosen)
    codes = "|".join(map(code_pattern, as_text(reading.missing).to_pylist()))
    if codes:
        table = table.emptied(codes, [x for x in table.cells if x != id_column])
    return table, id_column


def record_ids(table: Table, id_column: int, reading: RecordReading) -> np.ndarray:
    """Each record's animal as fixed-length UTF-8, for `animal_rows`."""
    return table.ids(id_column)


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
    try:
        return require_ids(known, ids, where)
    except InputError as error:
        first = int((find_ids(known, ids) == ABSENT).argmax())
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
    columns = [table.column(name) for name in named]
    for name, column in zip(named, columns, strict=True):
        if columns.count(column) > 1:
            raise UsageError(
                f"The column '{name}' is named twice. Give it once: as the trait, a class, "
                "a covariate or the weight."
            )


def _complete_lines(table: Table, measured: Sequence[str], fixed: Sequence[str]) -> Table:
    trait, *covariates = measured
    kept = ~np.isnan(table.numbers(trait))
    if not kept.all():
        inform(f"{table.source}: no {trait} on {counted((~kept).sum(), 'line')}.")
    for name in (*fixed, *covariates):
        given = table.labels(name) != "" if name in fixed else ~np.isnan(table.numbers(name))
        if len(lost := table.lines[kept & ~given]):
            warn(
                f"{table.source}: left out {counted(len(lost), 'record')} without {name} "
                f"({table.line_word} {examples(lost, len(lost))})."
            )
        kept &= given
    if not kept.any():
        raise InputError(
            f"{table.source}: no line has both {trait} and every fixed effect. Check the columns."
        )
    return table if kept.all() else table.select(kept)


def _warn_of_missing_codes(table: Table, name: str, values: np.ndarray) -> None:
    others = values[~np.isin(values, _SUSPECT_CODES)]
    spread = others.std() if len(others) > 2 else 0
    for code in _SUSPECT_CODES if spread else ():
        found = values == code
        if found.any() and code < others.min() and others.mean() - code > _FAR * spread:
            warn(
                f"{table.place(int(found.argmax()))}: {name} is {code} "
                f"({counted(found.sum(), 'record')} in all), far from the other values. "
                "It counts as a value; if it means missing, leave those cells empty."
            )
