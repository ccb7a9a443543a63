"""How the rows of a stored inverse become the levels of another program's effect."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.sparse import coo_array, csr_array

from mqtl.errors import UsageError
from mqtl.matrix.relationship import Relationship, contents_of
from mqtl.population.id_spelling import plain_integers
from mqtl.support.columns import from_fixed, from_strings, joined, pick
from mqtl.support.messages import inform
from mqtl.support.progress import progress

_ENTRIES_AT_ONCE = 1_000_000
TWO_COLUMNS = "Both gametes can be fitted with --format blupf90, asreml or mtx, or by mqtl blup."


@dataclass(frozen=True, eq=False)
class Levels:
    """The exported inverse is K G⁻¹ K′, where K renumbers the rows and may combine them."""

    matrix: Relationship
    transform: csr_array
    """K"""
    of_animals: np.ndarray
    """(n, k): each animal's levels, from 1."""
    sums: bool

    def __len__(self) -> int:
        return self.transform.shape[0]

    @property
    def log_det(self) -> float:
        return float(self.matrix.log_det + self.sums * len(self.of_animals) * np.log(4))

    @property
    def for_records(self) -> dict[str, np.ndarray]:
        """The columns that a record needs, each with its value for every animal."""
        first, *second = self.of_animals.T
        if self.sums:
            return {"gamete_sum": first}
        return {"gamete_1": first, "gamete_2": second[0]} if second else {"level": first}

    def table(self) -> dict[str, Any]:
        """What each level stands for. A condensed level has a line for each of its gametes."""
        groups = self.matrix.group_names
        level = np.append(self.of_animals, np.arange(len(self) - len(groups), len(self)) + 1)
        animals, width = self.of_animals.shape
        owner = np.append(np.arange(animals).repeat(width), animals + np.arange(len(groups)))
        names = joined([from_fixed(self.matrix.pedigree.encoded_ids), from_strings(groups)])
        meanings, meaning = self._meanings()
        meaning = np.append(meaning, np.full(len(groups), len(meanings)))
        order = np.argsort(level, kind="stable")
        return {
            "level": level[order],
            "id": pick(names, owner[order]),
            "effect": pick(from_strings([*meanings, "group"]), meaning[order]),
        }

    def _meanings(self) -> tuple[list[str], np.ndarray]:
        places = np.indices(self.of_animals.shape)[1]
        if self.matrix.kind != "gametic":
            return ["animal"], places
        if self.sums:
            return ["sum", "difference"], places
        by_allele = self.matrix.by_allele[:, None]
        return ["paternal", "maternal", "allele_1", "allele_2"], places + 2 * by_allele

    def lower_triangle(self, work: str) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """Rows, columns and values from 1, sorted, with every diagonal and no other zero."""
        inverse, transposed = self.matrix.inverse, csr_array(self.transform.T)
        entries = np.cumsum(abs(self.transform.sign()) @ np.diff(inverse.indptr))
        cuts = np.searchsorted(entries, np.arange(0, entries[-1], _ENTRIES_AT_ONCE))
        for start, stop in pairwise(np.unique([0, *cuts, len(self)])):
            band = coo_array(self.transform[start:stop] @ inverse @ transposed)
            kept = (band.col <= band.row + start) & (band.data != 0)
            own = np.arange(stop - start)
            values = np.append(band.data[kept], np.zeros(len(own)))
            where = np.append(band.row[kept], own), np.append(band.col[kept], own + start)
            # By way of CSR, which sorts the entries and merges each diagonal with its added zero.
            band = coo_array((values, where), shape=band.shape).tocsr().tocoo()
            yield band.row + start + 1, band.col + 1, band.data
            progress(work, stop, len(self))


def has_single_gametes(matrix: Relationship) -> bool:
    """Whether gametes would share rows even without --condense."""
    if not matrix.condensed:
        return False
    founders = matrix.rows[(matrix.pedigree.parents < 0).all(axis=1)]
    asked = contents_of(matrix).facts.condense_tolerance is not None
    return not asked or bool((founders[:, 0] == founders[:, 1]).any())


def number_levels(matrix: Relationship, sums: bool) -> Levels:
    if sums and matrix.kind != "gametic":
        raise UsageError(f"--effects sums is for gametic matrices; {matrix.name} is {matrix.kind}.")
    if sums and has_single_gametes(matrix):
        raise UsageError(
            f"{matrix.name} has no form with sums, since inbred lines, and one sex on X or Z, have "
            f"a single gamete. Leave out --effects sums. {TWO_COLUMNS}"
        )
    if sums and matrix.condensed:
        raise UsageError(
            "A condensed matrix has no form with sums, since animals share its rows. "
            "Build it without --condense, or leave out --effects sums."
        )
    size, rows = matrix.inverse.shape[0], matrix.rows
    level_of_row = np.arange(size, dtype=np.int32)
    codes = None if matrix.condensed else _own_codes(matrix.pedigree.encoded_ids)
    if codes is None:
        inform("The levels are not the ids: the table of levels says which is which.")
    else:
        width = rows.shape[1]
        level_of_row[rows] = width * (codes[:, None] - 1) + np.arange(width)
    levels = level_of_row[rows]
    if sums:
        weights = np.tile([0.5, 0.5, 0.5, -0.5], len(rows))
        where = levels[:, [0, 0, 1, 1]].ravel(), rows[:, [0, 1, 0, 1]].ravel()
    else:
        weights, where = np.ones(size), (level_of_row, np.arange(size, dtype=np.int32))
    return Levels(matrix, csr_array((weights, where), shape=(size, size)), levels + 1, sums)


def _own_codes(ids: np.ndarray) -> np.ndarray | None:
    """The ids as numbers, if they are 1..n in some order and are written plainly."""
    codes = plain_integers(from_fixed(ids))
    # Ids are unique, so plainly written ones within the range fill it.
    return codes if codes.min() >= 1 and codes.max() <= len(ids) else None
