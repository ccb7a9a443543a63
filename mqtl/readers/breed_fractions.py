"""Breed composition, as herd books write it."""

import re
from collections import Counter
from fractions import Fraction

import numpy as np

from mqtl.errors import InputError
from mqtl.readers.tables.cell_text import is_missing, is_number
from mqtl.readers.tables.column_names import ANIMAL, BIRTH, DAM, FAMILY, SEX, SIRE, UNNAMED, Heading
from mqtl.readers.tables.loaded_table import Table, report_near_labels
from mqtl.readers.tables.numbers import parse_numbers
from mqtl.support import columns
from mqtl.support.memory import require_memory
from mqtl.support.messages import inform, warn
from mqtl.support.text import examples

BREED = Heading.labelled("breed|race|rasse|ras")

_NO_BREED = (
    ANIMAL | FAMILY | SIRE | DAM | SEX | BIRTH | UNNAMED | Heading("total|sum|herd|generation")
)
_WHOLES = {1: "", 100: "percentages", 8: "eighths", 16: "sixteenths", 32: "32nds", 64: "64ths"}
_SLACK = 0.0651
"""How far rounding may take a row's sum from the whole: a sixteenth, and a little."""
_RATIO = re.compile(r"([0-9]{1,4}) ?/ ?([1-9][0-9]{0,3})")


def read_fractions(table: Table, id_column: int) -> tuple[tuple[str, ...], np.ndarray]:
    """The breeds, and each row's fractions of them: all NaN where the row gives none."""
    column = table.find(BREED, "the breed")
    if column is not None:
        return _purebred(table, column)
    found = _breed_columns(table, id_column)
    shares = np.column_stack([_shares(table, column) for column in found])
    given = np.nansum(np.abs(shares), axis=1) > 0
    shares = np.where(given[:, None], np.nan_to_num(shares), np.nan)
    fractions = shares / _whole(table, shares[given].sum(axis=1))
    faulty = (fractions < 0).any(axis=1) | (np.abs(fractions.sum(axis=1) - 1) > _SLACK)
    if faulty.any():
        row = int(faulty.argmax())
        raise InputError(
            f"{table.place(row)}: {table.text(id_column)[row].as_py()} has the breed fractions "
            f"{', '.join(f'{x:.3g}' for x in fractions[row, :20])} "
            f"(of {examples((table.names[x] for x in found), len(found))}). "
            "Give fractions of 0 or more that add up to 1."
        )
    return tuple(table.names[column] for column in found), fractions


def _purebred(table: Table, column: int) -> tuple[tuple[str, ...], np.ndarray]:
    labels = table.labels(column)
    names = np.setdiff1d(labels, [""])
    if not len(names):
        raise InputError(f"{table.source} gives no animal a breed.")
    require_memory(24 * len(labels) * len(names), f"Reading {len(names):,} breeds")
    fractions = np.where((labels == "")[:, None], np.nan, labels[:, None] == names)
    return tuple(names.tolist()), fractions


def _breed_columns(table: Table, id_column: int) -> list[int]:
    """A breed's short name may look like another heading, so those are judged by their cells."""
    others = [column for column in range(len(table.names)) if column != id_column]
    found = [column for column in others if _holds_shares(table, column)]
    if not found or not table.layout.has_header:
        raise InputError(
            f"{table.source} needs a header with a column named breed, or with a column of "
            "fractions for each breed."
        )
    if aside := [table.names[x] for x in others if x not in found and table.names[x]]:
        warn(f"{table.source}: not taken as breeds: {examples(aside, len(aside))}.")
    for name, count in Counter(table.names[column] for column in found).most_common(1):
        if count > 1:
            raise InputError(f"{table.source}: {count} columns are named {name}. Rename them.")
    report_near_labels((table.names[x] for x in found), f"{table.source}: among the breeds")
    return found


def _holds_shares(table: Table, column: int) -> bool:
    name = table.names[column]
    if not name or (len(name) > 2 and _NO_BREED.fits(name)):
        return False
    cells = [cell for cell in table.sample(column) if not is_missing(cell)]
    return not cells or any(is_number(x.rstrip("% ")) or _RATIO.fullmatch(x) for x in cells)


def _shares(table: Table, column: int) -> np.ndarray:
    """The numbers of a column, with 3/8 and 37.5% both as 0.375."""
    text = table.text(column)
    special = columns.matching(text, f"{_RATIO.pattern}|.*[0-9] ?%")
    spelled, places = columns.distinct(columns.pick(text, special))
    if len(spelled):
        inform(f"{table.source}: read {spelled[0].as_py()} and its like as fractions.")
        plain = columns.from_strings(map(_as_decimal, spelled.to_pylist()))
        text = columns.replaced(text, special, columns.pick(plain, places))
    name = table.names[column]
    return parse_numbers(text, table.decimal_mark, lambda row: f"{table.place(row)}, {name}")


def _as_decimal(cell: str) -> str:
    if ratio := _RATIO.fullmatch(cell):
        return f"{float(Fraction(int(ratio[1]), int(ratio[2]))):.17e}"
    number = cell.rstrip("% ")
    return f"{float(number.replace(',', '.')) / 100:.17e}" if is_number(number) else cell


def _whole(table: Table, sums: np.ndarray) -> float:
    """What most rows add up to."""
    if not len(sums):
        raise InputError(f"{table.source} gives no animal a breed.")
    whole = max(_WHOLES, key=lambda x: np.count_nonzero(np.abs(sums / x - 1) <= _SLACK))
    if whole != 1:
        inform(f"{table.source}: the rows add up to {whole}, so they are read as {_WHOLES[whole]}.")
    return whole
