"""Turn the names of parents into rows."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from mqtl.errors import InputError
from mqtl.population.id_spelling import folded, only_digits, respelled, respelled_if_numbers
from mqtl.population.ids import (
    ABSENT,
    as_text,
    describe_near_matches,
    exact_rows,
    first_rows,
    near_matches,
    rows_by_number,
)
from mqtl.population.pedigree import UNKNOWN
from mqtl.readers.pedigree.plausibility import report_added_parents
from mqtl.readers.pedigree.typed_rows import PedigreeRows
from mqtl.readers.tables.cell_text import NO_VALUE, ZERO, code_pattern
from mqtl.readers.tables.loaded_table import Table, without_id
from mqtl.support import columns
from mqtl.support.columns import Text
from mqtl.support.messages import doubt, warn
from mqtl.support.text import counted, examples

NAMELESS = "the row names a parent, but has no id of its own"

_UNLESS_AN_ANIMAL = r"-[19]([.,]0+)?([eE]\+0+)?"


@dataclass(frozen=True)
class Links:
    """A pedigree that may still be unsorted, hold loops and give an animal several rows."""

    ids: Text
    """Each animal once: first the parents without a row, then the others as the file has them."""
    parents: np.ndarray
    """(n, 2) int32, from each animal's first row."""
    rows: np.ndarray
    """(n,) that row of `table`, or -1."""
    repeats: np.ndarray
    """(repeats, 4): the animal, sire, dam and row in `table` of every further row."""
    nameless_lines: np.ndarray
    """The lines of rows that name parents but no animal. They are not in `table`."""
    table: Table

    def name(self, animal: int) -> str:
        return "unknown" if animal == UNKNOWN else self.ids[int(animal)].as_py()

    def line(self, animal: int) -> int | None:
        return None if self.rows[animal] < 0 else int(self.table.lines[self.rows[animal]])

    def disagreeing(self) -> np.ndarray:
        """The repeats that give an animal other parents than its first row does."""
        return self.repeats[(self.repeats[:, 1:3] != self.parents[self.repeats[:, 0]]).any(axis=1)]

    def describe_disagreement(self, repeat: np.ndarray) -> str:
        animal, sire, dam, _ = repeat
        first_sire, first_dam = map(self.name, self.parents[animal])
        return (
            f"{self.name(animal)} has sire {self.name(sire)} and dam {self.name(dam)}, but on "
            f"{self.table.line_word} {self.line(animal)} sire {first_sire} and dam {first_dam}"
        )


def link(rows: PedigreeRows, unknown: Iterable[object] = ()) -> Links:
    """Find each parent's row. `unknown` holds further codes for an unknown parent."""
    given = as_text(unknown).to_pylist()
    codes = "|".join([NO_VALUE, ZERO, *map(code_pattern, given)])
    table, ids, sires, dams = rows.table, rows.ids, rows.sires, rows.dams
    coded, nameless_lines = _rows_of_nobody(rows, codes, given)
    if coded.any():
        table = table.select(~coded)
        ids, sires, dams = (columns.pick(text, ~coded) for text in (ids, sires, dams))
    ids = respelled_if_numbers(ids, bare_exponents=True)
    first_row, *by_side = exact_rows(ids, ids, sires, dams)
    parents = np.stack(by_side, axis=1)
    added = _resolve_the_rest(ids, (sires, dams), parents, codes)
    own_rows = np.arange(len(ids), dtype=np.int32)
    is_first = first_row == own_rows
    if not len(added) and is_first.all():
        links = Links(ids, parents, own_rows, np.empty((0, 4), np.int32), nameless_lines, table)
    else:
        animal_of_row = (len(added) + np.cumsum(is_first) - 1)[first_row]
        animal = np.concatenate([animal_of_row, np.arange(len(added)), [UNKNOWN]]).astype(np.int32)
        parents = animal[parents]
        links = Links(
            columns.joined([added, columns.pick(ids, is_first)]),
            np.concatenate([np.full((len(added), 2), UNKNOWN, np.int32), parents[is_first]]),
            np.concatenate([np.full(len(added), -1, np.int32), own_rows[is_first]]),
            np.column_stack([animal_of_row[~is_first], parents[~is_first], own_rows[~is_first]]),
            nameless_lines,
            table,
        )
    report_added_parents(links.ids, links.parents, len(added), table.source)
    _report_near_matches(links, len(added))
    _report_repeats(links)
    return links


def _rows_of_nobody(
    rows: PedigreeRows, codes: str, given: list[str]
) -> tuple[np.ndarray, np.ndarray]:
    """A mask of the rows whose id is a code, and the lines of those that still name a parent.

    The others are harmless: some programs want a row `0,0,0` for the unknown parent.
    """
    table, ids, sires, dams = rows.table, rows.ids, rows.sires, rows.dams
    coded = without_id(ids, zeros=True)
    if given:
        coded |= columns.matching(ids, codes)
    if not coded.any():
        return coded, table.lines[:0]
    zero = coded & columns.matching(ids, ZERO)
    orphans = columns.matching(sires, ZERO) & columns.matching(dams, ZERO)
    if zero.any() and "0" not in given and not orphans.any():
        # The animals are numbered from 0, and founders have another code.
        coded &= ~zero
        (warn if columns.matching(sires, _UNLESS_AN_ANIMAL).any() else doubt)(
            f"{table.place(int(zero.argmax()))}: 0 has a row, so it is taken as an animal. "
            "If it stands for an unknown parent, give --unknown 0."
        )
    if coded.all():
        raise InputError(f"{table.source}: no row has an id. Name their column with --id-column.")
    no_parent = f"{codes}|{_UNLESS_AN_ANIMAL}"
    harmless = coded & columns.matching(sires, no_parent) & columns.matching(dams, no_parent)
    if harmless.any():
        warn(
            f"{table.place(int(harmless.argmax()))}: skipped {counted(int(harmless.sum()), 'row')} "
            "with neither an id nor parents."
        )
    return coded, table.lines[coded & ~harmless]


def _resolve_the_rest(ids: Text, named: tuple[Text, Text], parents: np.ndarray, codes: str) -> Text:
    """Settle the parents not spelled like any id. Those added take the rows after `ids`."""
    absent = [parents[:, side] == ABSENT for side in range(2)]
    names, places = columns.distinct(columns.joined(map(columns.pick, named, absent)))
    rows = np.full(len(names), UNKNOWN, np.int32)
    real = ~columns.matching(names, codes)
    if not real.any():
        return names[:0]
    rows[real] = rows_by_number(ids, columns.pick(names, real))
    new = real & (rows == ABSENT) & ~columns.matching(names, _UNLESS_AN_ANIMAL)
    spelled = columns.pick(names, new)
    if not columns.matching(ids[:1000], r"[0-9]+\.[0-9]+").any():
        spelled = respelled(spelled, bare_exponents=only_digits(ids))
    added, added_places = columns.distinct(spelled)
    rows[new] = len(ids) + added_places
    for side, found in enumerate(np.split(rows[places], [np.count_nonzero(absent[0])])):
        parents[absent[side], side] = found
    return added


def _report_near_matches(links: Links, added: int) -> None:
    ids = links.ids
    if only_digits(ids) and columns.byte_at(ids, 0).min() > ord("0"):
        return
    pairs = near_matches(ids[added:], ids[:added]) if added else []
    keys = folded(ids, thoroughly=False)
    if not keys.equals(ids):
        first = first_rows(keys)
        later = np.flatnonzero(first != np.arange(len(ids)))
        later = later[(later < added) | (first[later] >= added)]
        both = (columns.pick(ids, rows).to_pylist() for rows in (later, first[later]))
        pairs += zip(*both, strict=True)
    if pairs:
        doubt(f"{links.table.source}: {describe_near_matches(pairs)}")


def _report_repeats(links: Links) -> None:
    if len(links.repeats) == 0:
        return
    if len(animals := np.setdiff1d(links.repeats[:, 0], links.disagreeing()[:, 0])):
        warn(
            f"{links.table.source}: {counted(len(animals), 'animal has', 'animals have')} several "
            f"rows that agree, and one is kept: {examples(map(links.name, animals), len(animals))}."
        )
