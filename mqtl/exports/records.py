"""The user's records with their levels added: as they were, and as numbers only."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow.compute as pc

from mqtl.errors import InputError
from mqtl.exports.earlier import LEVEL_COLUMN
from mqtl.exports.levels import Levels
from mqtl.exports.names import plain_name
from mqtl.readers.records import (
    RecordReading,
    animal_rows,
    classify,
    read_record_table,
    record_ids,
    unused_name,
)
from mqtl.readers.tables.cell_text import is_number
from mqtl.readers.tables.loaded_table import Table
from mqtl.support.messages import warn


@dataclass(frozen=True, eq=False)
class Data:
    table: Table
    id_column: int
    numbers: dict[int, np.ndarray]
    """The other columns that hold numbers."""
    levels: dict[str, np.ndarray]
    """The added columns."""
    animals: np.ndarray
    """Each record's row in the pedigree."""

    def as_given(self) -> dict[str, Any]:
        """Every cell as typed, but for decimal commas and signs that other programs misread."""
        columns: dict[str, Any] = {}
        for column, name in enumerate(self.table.names):
            text = self.table.text(column)
            if column in self.numbers:
                text = pc.replace_substring(pc.replace_substring(text, ",", "."), "−", "-")
                text = pc.replace_substring_regex(text, r"^\+|^-+$", "")
                text = pc.replace_substring_regex(text, r"^-\.", "-0.")
            columns[unused_name(name, columns)] = text
        return columns | self.levels


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    values: np.ndarray
    levels: int = 0
    """The highest code of a class, or 0 for a measurement."""
    heading: str = ""
    """Of the column in the user's table that it was made from."""
    lacking: int = 0
    """The records without a value."""
    is_earlier: bool = False
    """Whether it holds the levels of an earlier export."""

    @property
    def described(self) -> str:
        return f"{self.name}, coded up to {self.levels}" if self.levels else self.name


@dataclass(frozen=True, eq=False)
class NumericData:
    """The levels, then classes coded from 1, then measurements: an order that DMU demands.

    Whole numbers may be either (a herd, or kilograms of milk), so they are given both ways.
    """

    columns: list[Column]
    missing: int
    """Stands for a missing measurement. A missing class is 0."""
    codes: dict[str, np.ndarray]
    """The table of what each class's code stands for."""

    @property
    def individual(self) -> Column:
        """The column that best tells the animals apart: that of A, or else this matrix's."""
        additive = (x for x in self.columns if x.name == "level" and x.is_earlier)
        return next(additive, self.columns[0])

    def sorted_by(self, key: np.ndarray) -> "NumericData":
        order = np.argsort(key, kind="stable")
        return replace(self, columns=[replace(x, values=x.values[order]) for x in self.columns])


def read_data(source: Any, levels: Levels, reading: RecordReading) -> Data:
    table, id_column = read_record_table(source, reading)
    ids, matrix = record_ids(table, id_column, reading), levels.matrix
    animals = animal_rows(table, ids, matrix.pedigree.encoded_ids, f"the matrix {matrix.name}")
    others = (column for column in range(len(table.names)) if column != id_column)
    numbers = {c: values for c in others if (values := _numbers(table, c)) is not None}
    if reading.missing:
        _require_whole_levels(table, numbers)
    added = {
        unused_name(name, table.names): of_animal[animals]
        for name, of_animal in levels.for_records.items()
    }
    return Data(table, id_column, numbers, added, animals)


def _require_whole_levels(table: Table, numbers: dict[int, np.ndarray]) -> None:
    for column, values in numbers.items():
        name, empty = table.names[column], np.isnan(values)
        if table.source.endswith(".data.csv") and LEVEL_COLUMN.fullmatch(name) and empty.any():
            raise InputError(
                f"{table.place(int(empty.argmax()))}: the level under '{name}' is empty, or a code "
                "of --missing. Give --missing to the first export only, which empties those cells."
            )


def _numbers(table: Table, column: int) -> np.ndarray | None:
    try:
        return table.numbers(column)
    except InputError as error:
        given = [cell for cell in table.sample(column) if cell]
        if 2 * sum(map(is_number, given)) > len(given):
            warn(f"{error} For now, the whole column is taken as text.")
        return None


def as_numbers(data: Data, level_count: int) -> NumericData:
    columns = [Column(name, values, level_count) for name, values in data.levels.items()]

    def name_for(text: str) -> str:
        return unused_name(plain_name(text), [column.name for column in columns])

    measured = {c: values for c, values in data.numbers.items() if not np.isnan(values).all()}
    codes = []
    for column, heading in enumerate(data.table.names):
        numbers = data.numbers.get(column)
        if numbers is not None and _holds_levels(heading, numbers):
            values, most = numbers.astype(np.int32), int(numbers.max())
            columns.append(Column(name_for(heading), values, most, heading, is_earlier=True))
            del measured[column]
        elif column != data.id_column and _may_be_a_class(numbers):
            name = name_for(f"{heading}_code")
            labels, coded = _coded(data.table.labels(column))
            columns.append(Column(name, coded, len(labels), heading, int((coded == 0).sum())))
            codes += [(name, str(code), label) for code, label in enumerate(labels, 1)]

    missing = _code_below(min(map(np.nanmin, measured.values()), default=0))
    for column, values in measured.items():
        heading, filled = data.table.names[column], np.nan_to_num(values, nan=missing)
        columns.append(Column(name_for(heading), filled, 0, heading, int(np.isnan(values).sum())))
    cells = np.array(codes, object).reshape(-1, 3).T
    return NumericData(columns, missing, dict(zip(("column", "code", "value"), cells, strict=True)))


def _holds_levels(heading: str, numbers: np.ndarray) -> bool:
    codes = (numbers % 1 == 0) & (numbers >= 1) & (numbers < 2**31)
    return bool(LEVEL_COLUMN.fullmatch(heading) and codes.all())


def _may_be_a_class(numbers: np.ndarray | None) -> bool:
    if numbers is None:
        return True
    given = numbers[~np.isnan(numbers)]
    return len(given) > 0 and bool((given % 1 == 0).all())


def _coded(labels: np.ndarray) -> tuple[list[str], np.ndarray]:
    """The different labels, and each one's place among them from 1; 0 where it is missing."""
    given, codes = labels != "", np.zeros(len(labels), np.int32)
    classes = classify(labels[given])
    codes[given] = classes.codes + 1
    return classes.levels.tolist(), codes


def _code_below(lowest: float) -> int:
    """-999, -9999 or so on, such that no measurement is taken for a missing one."""
    code = -999
    while code + 1 >= float(lowest):
        code = 10 * code - 9
    return code
