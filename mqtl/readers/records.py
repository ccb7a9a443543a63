"""The records of one trait, read from a table of phenotypes."""

from collections.abc import Container, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from mqtl.errors import InputError, UsageError
from mqtl.population.ids import ABSENT, find_ids, require_ids
from mqtl.readers.tables.cell_text import in_order
from mqtl.readers.tables.loaded_table import Table, read_table
from mqtl.support.messages import inform, warn
from mqtl.support.text import counted, examples

# Other programs' codes for a missing record. They are suspect only far from the other records.
_SUSPECT_CODES = (0, -9, -99, -999, -9999)
_FAR = 4


class Classes(NamedTuple):
    levels: np.ndarray
    codes: np.ndarray
    """Each record's place in `levels`."""


@dataclass(frozen=True, eq=False)
class Records:
    """The lines of a table that have the trait and every fixed effect."""

    table: Table
    ids: np.ndarray
    trait: np.ndarray
    classes: dict[str, Classes]
    covariates: dict[str, np.ndarray]


def read_records(
    source: Any, trait: str, fixed: Sequence[str], covariates: Sequence[str], encoding: str | None
) -> Records:
    named = [trait, *fixed, *covariates]
    table = read_table(source, expect=named, encoding=encoding)
    _refuse_repeats(table, named)
    id_column = table.id_column()
    table = _complete_lines(table, trait, fixed, covariates)
    numbers = {name: table.numbers(name) for name in (trait, *covariates)}
    for name, values in numbers.items():
        _warn_of_missing_codes(table, name, values)
    classes = {name: classify(table.labels(name)) for name in fixed}
    return Records(table, table.ids(id_column), numbers.pop(trait), classes, numbers)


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
                f"The column '{name}' is named twice. Give it once: as the trait, a fixed class "
                "or a covariate."
            )


def _complete_lines(
    table: Table, trait: str, fixed: Sequence[str], covariates: Sequence[str]
) -> Table:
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
