"""The user's records with their levels added: as they were, and as numbers only."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow.compute as pc

from mqtl.errors import InputError
from mqtl.exports.levels import Levels
from mqtl.exports.names import plain_name
from mqtl.readers.records import animal_rows, classify, unused_name
from mqtl.readers.tables.cell_text import is_number
from mqtl.readers.tables.loaded_table import Table, read_table
from mqtl.support.messages import warn

_EARLIER_LEVELS = re.compile(r"(level|gamete_1|gamete_2|gamete_sum)(_[0-9]+)?")
"""The columns that an export adds. Recoding them would part them from their matrix."""


@dataclass(frozen=True, eq=False)
class Data:
    table: Table
    id_column: int
    numbers: dict[int, np.ndarray]
    """The other columns that hold numbers."""
    levels: dict[str, np.ndarray]
    """The added columns."""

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
    lacks_values: bool = False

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


def read_data(source: Any, levels: Levels, encoding: str | None) -> Data:
    table = read_table(source, encoding=encoding)
    id_column, matrix = table.id_column(), levels.matrix
    known = matrix.pedigree.encoded_ids
    animals = animal_rows(table, table.ids(id_column), known, f"the matrix {matrix.name}")
    others = (column for column in range(len(table.names)) if column != id_column)
    numbers = {c: values for c in others if (values := _numbers(table, c)) is not None}
    added = {
        unused_name(name, table.names): of_animal[animals]
        for name, of_animal in levels.for_records.items()
    }
    return Data(table, id_column, numbers, added)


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
            columns.append(Column(name_for(heading), numbers.astype(np.int32), int(numbers.max())))
            del measured[column]
        elif column != data.id_column and _may_be_a_class(numbers):
            name = name_for(f"{heading}_code")
            labels, coded = _coded(data.table.labels(column))
            columns.append(Column(name, coded, len(labels), lacks_values=not coded.all()))
            codes += [(name, str(code), label) for code, label in enumerate(labels, 1)]

    missing = _code_below(min(map(np.nanmin, measured.values()), default=0))
    for column, values in measured.items():
        name, filled = name_for(data.table.names[column]), np.nan_to_num(values, nan=missing)
        columns.append(Column(name, filled, lacks_values=bool(np.isnan(values).any())))
    cells = np.array(codes, object).reshape(-1, 3).T
    return NumericData(columns, missing, dict(zip(("column", "code", "value"), cells, strict=True)))


def _holds_levels(heading: str, numbers: np.ndarray) -> bool:
    codes = (numbers % 1 == 0) & (numbers >= 1) & (numbers < 2**31)
    return bool(_EARLIER_LEVELS.fullmatch(heading) and codes.all())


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
