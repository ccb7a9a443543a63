"""Tables that say more about a pedigree's animals: descent, genetic groups and breeds.

Inputs and warnings go into the caller's `recording()`.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mqtl.errors import InputError
from mqtl.population.alignment import pedigree_rows
from mqtl.population.ids import ABSENT
from mqtl.population.pedigree import Pedigree
from mqtl.readers.breed_fractions import BREED, read_fractions
from mqtl.readers.families import ids_as_known
from mqtl.readers.tables.cell_text import in_order
from mqtl.readers.tables.column_names import ANIMAL, FAMILY, MAYBE_ANIMAL, Heading
from mqtl.readers.tables.loaded_table import Table, label_key, load, report_near_labels
from mqtl.readers.tables.opening import open_table
from mqtl.support import columns
from mqtl.support.messages import inform, warn
from mqtl.support.text import counted, examples

_CHANCE = "p|pr|prob|probability|descent"
_GROUP = "group|grp|upg|geneticgroup"
_ROUNDING = 1e-9


def _sides(word: str, optional: str) -> tuple[Heading, Heading]:
    sire, dam = (
        Heading(f"({word})?({side})({word}){optional}|({word})(of)?({side})")
        for side in ("sire|father|paternal|pat", "dam|mother|maternal|mat")
    )
    return sire, dam


@dataclass(frozen=True, eq=False)
class GroupTable:
    names: tuple[str, ...]
    """In numeric order if all are numbers, else by code point."""
    of_animal: np.ndarray
    """(n, 2) int32: the place in `names` of each animal's sire group and dam group, or -1."""


@dataclass(frozen=True, eq=False)
class BreedTable:
    names: tuple[str, ...]
    fractions: np.ndarray
    """(n, breeds), NaN where not given. Rounded fractions are left as they are."""
    lines: np.ndarray
    """(n,) the line of each animal in `source`, or 0."""
    source: str


@dataclass(frozen=True, eq=False)
class VarianceTable:
    values: dict[frozenset[str], float]
    """By one breed, or by a pair for the variance between them."""
    source: str


def read_descent(source: Any, pedigree: Pedigree, *, encoding: str | None = None) -> np.ndarray:
    """(n, 2) the chance that the sire, and the dam, passed on its paternal allele, or NaN."""
    paternal, maternal = _sides(_CHANCE, "?")
    table, ids = _read(source, paternal | maternal, pedigree, encoding)
    sides = _two_columns(table, {"paternal": paternal, "maternal": maternal})
    chances = np.column_stack([table.numbers(side) for side in sides])
    for row, side in np.argwhere(np.abs(chances - 0.5) > 0.5 + _ROUNDING)[:1]:
        raise InputError(
            f"{table.place(row)}: {ids[row].decode()} has {chances[row, side]:g} under "
            f"'{table.names[sides[side]]}'. Give a probability, from 0 to 1."
        )
    return _by_animal(chances.clip(0, 1), _rows(table, ids, chances, pedigree), np.nan)


def read_groups(source: Any, pedigree: Pedigree, *, encoding: str | None = None) -> GroupTable:
    """The genetic groups of each animal's sire and dam."""
    of_sire, of_dam = _sides(_GROUP, "")
    table, ids = _read(source, of_sire | of_dam, pedigree, encoding)
    sides = _two_columns(table, {"sire_group": of_sire, "dam_group": of_dam})
    labels = np.column_stack([table.labels(side) for side in sides])
    if (labels == "0").any():
        inform(f"{table.source}: 0 is taken as no group.")
    spelled, places = np.unique(np.where(labels == "0", "", labels), return_inverse=True)
    places = places.reshape(labels.shape)
    rows = _rows(table, ids, places, pedigree)
    names = in_order(set(spelled[np.unique(places[rows[rows != ABSENT]])].tolist()) - {""})
    group_of = {name: group for group, name in enumerate(names)}
    groups = np.array([group_of.get(name, -1) for name in spelled.tolist()], np.int32)
    return GroupTable(names, _by_animal(groups[places], rows, -1))


def read_breeds(source: Any, pedigree: Pedigree, *, encoding: str | None = None) -> BreedTable:
    """Each animal's breed, or its fraction of each breed."""
    outline = open_table(source, ANIMAL | MAYBE_ANIMAL | BREED, encoding=encoding)
    id_column = outline.id_column()
    table = load(outline, [id_column, *range(len(outline.names))])
    names, fractions = read_fractions(table, id_column)
    rows = _rows(table, _ids(table, id_column, pedigree), fractions, pedigree)
    by_animal = _by_animal(fractions, rows, np.nan), _by_animal(table.lines, rows, 0)
    return BreedTable(names, *by_animal, table.source)


def read_variances(
    source: Any, breeds: Sequence[str] = (), *, encoding: str | None = None
) -> VarianceTable:
    """The variances within breeds, and between pairs of them, spelled as in `breeds`."""
    first, second = Heading("breed(1|a|i)?"), Heading("breed(2|b|j)")
    value = Heading("(additive|genetic)*(variances?|var)|value|sigma2")
    table = load(open_table(source, first | second | value, encoding=encoding))
    column = table.require(value, "variance")
    one = table.labels(table.require(first, "breed1")).tolist()
    other = table.labels(table.require(second, "breed2")).tolist()
    spelled = _as_spelled_in(breeds, list(dict.fromkeys(one + other)), table.source)
    values: dict[frozenset[str], float] = {}
    for row, variance in enumerate(table.numbers(column).tolist()):
        pair = frozenset({spelled[one[row]], spelled[other[row]]} - {""})
        if not pair or np.isnan(variance) or (variance < 0 and len(pair) == 1):
            raise InputError(f"{table.place(row)}: give two breeds and a variance of 0 or more.")
        if values.setdefault(pair, variance) != variance:
            raise InputError(
                f"{table.place(row)}: {' × '.join(sorted(pair))} already has the variance "
                f"{values[pair]:g}. Keep one row for it."
            )
    return VarianceTable(values, table.source)


def _as_spelled_in(breeds: Sequence[str], names: list[str], source: str) -> dict[str, str]:
    """Each name, or the one breed that differs from it only in case."""
    spelled = {}
    for name in names:
        near = [x for x in breeds if name and label_key(x) == label_key(name)]
        spelled[name] = near[0] if len(near) == 1 and near[0] not in names else name
    if pairs := [f"{name} ~ {breed}" for name, breed in spelled.items() if name != breed]:
        warn(
            f"{source}: {counted(len(pairs), 'breed is', 'breeds are')} matched to the table of "
            f"breeds though the case differs: {examples(pairs, len(pairs))}."
        )
    report_near_labels(filter(None, spelled.values()), f"{source}: among the breeds")
    return spelled


def _read(
    source: Any, headings: Heading, pedigree: Pedigree, encoding: str | None
) -> tuple[Table, np.ndarray]:
    outline = open_table(source, ANIMAL | MAYBE_ANIMAL | headings, encoding=encoding)
    id_column = outline.id_column()
    table = load(outline, [id_column, *(headings | FAMILY).among(outline.names)])
    return table, _ids(table, id_column, pedigree)


def _ids(table: Table, id_column: int, pedigree: Pedigree) -> np.ndarray:
    return columns.to_fixed(ids_as_known(table, id_column, pedigree.encoded_ids))


def _two_columns(table: Table, sides: dict[str, Heading]) -> Sequence[int]:
    """A column with the plain name wins, since `sire` and `dam` may stand beside it."""
    return [
        table.require(Heading.exactly([name]) if name in table.names else heading, name)
        for name, heading in sides.items()
    ]


def _rows(table: Table, ids: np.ndarray, values: np.ndarray, pedigree: Pedigree) -> np.ndarray:
    """The table's row for each animal of the pedigree, or -1. Repeated rows must agree."""
    animals = pedigree_rows(pedigree, ids, table.source)
    found = np.flatnonzero(animals != ABSENT)
    rows = np.full(len(pedigree), ABSENT)
    rows[animals[found][::-1]] = found[::-1]
    later = found[rows[animals[found]] != found]
    first = rows[animals[later]]
    agree = np.isclose(values[later], values[first], rtol=0, atol=_ROUNDING, equal_nan=True)
    for repeat in np.flatnonzero(~agree.all(axis=1))[:1]:
        raise InputError(
            f"{table.place(later[repeat])}: {ids[later[repeat]].decode()} has other values than "
            f"on {table.line_word} {table.lines[first[repeat]]}. Keep one row for each animal."
        )
    return rows


def _by_animal(values: np.ndarray, rows: np.ndarray, absent: float) -> np.ndarray:
    by_animal = values[rows]
    by_animal[rows == ABSENT] = absent
    return by_animal
