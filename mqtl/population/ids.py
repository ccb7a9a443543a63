"""Find the ids of one file among those of another.

An id matches as typed or, failing that, as the same whole number: 12, 12.0 and 1.2e+01 are one
animal. Ids that differ in leading zeros or case are different animals, but `near_matches` finds
them, so that they can be reported.
"""

from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mqtl.errors import InputError
from mqtl.population.id_spelling import folded, only_digits, plain_integers, respelled
from mqtl.support import columns
from mqtl.support.columns import Text
from mqtl.support.csv_output import undefused
from mqtl.support.text import EXAMPLES, counted, examples

ABSENT = -1
Ids: TypeAlias = np.ndarray | Iterable[Any]
"""Fixed-length UTF-8, an Arrow column, or strings and numbers."""

_LARGE_ODD_NUMBER = np.uint64(0x9E3779B97F4A7C15)
_SLOTS_PER_ID = 16
"""Integer ids index a table directly while it stays this small."""


def find_ids(known: Ids, wanted: Ids) -> np.ndarray:
    """The row in `known` of each wanted id, as int32, or -1 where it is absent."""
    if _same_array(known, wanted):
        return np.arange(np.size(known), dtype=np.int32)  # type: ignore[arg-type]
    known, wanted = as_text(known), as_text(wanted)
    (rows,) = exact_rows(known, wanted)
    absent = rows == ABSENT
    if absent.any():
        rows[absent] = rows_by_number(known, undefused(columns.pick(wanted, absent)))
    return rows


def require_ids(known: Ids, wanted: Ids, where: str) -> np.ndarray:
    """As `find_ids`, but refuse absent ids. `where` names what `known` came from."""
    wanted = as_text(wanted)
    rows = find_ids(known, wanted)
    if (rows == ABSENT).any():
        absent, _ = columns.distinct(columns.pick(wanted, rows == ABSENT))
        raise InputError(
            f"{counted(len(absent), 'id is', 'ids are')} not in {where}: {listed(absent)}. "
            + (near_match_hint(known, absent) or "Check the spelling.")
        )
    return rows


def near_matches(known: Ids, absent: Ids) -> list[tuple[str, str]]:
    """Pairs of an absent id and a known one that agree once zeros, case and spaces are ignored."""
    known, absent = as_text(known), as_text(absent)
    (rows,) = exact_rows(folded(known), folded(absent))
    near = rows != ABSENT
    pair = columns.pick(absent, near).to_pylist(), columns.pick(known, rows[near]).to_pylist()
    return list(zip(*pair, strict=True))


def near_match_hint(known: Ids, absent: Ids) -> str:
    """A sentence on the near matches of absent ids, or nothing if they have none."""
    return describe_near_matches(near_matches(known, absent))


def describe_near_matches(pairs: list[tuple[str, str]]) -> str:
    if not pairs:
        return ""
    return (
        f"{counted(len(pairs), 'id matches', 'ids match')} another only if zeros, case, accents "
        f"or spaces are ignored: {examples((f'{a} ~ {b}' for a, b in pairs), len(pairs))}. "
        "They count as different animals; if they are the same, spell them alike."
    )


def listed(ids: Text) -> str:
    """The first few ids of a column, for a message."""
    return examples(ids[:EXAMPLES].to_pylist(), len(ids))


def as_text(ids: Ids) -> Text:
    if isinstance(ids, pa.ChunkedArray | pa.Array):
        return columns.joined([ids.cast(pa.string())])
    if isinstance(ids, np.ndarray) and ids.dtype.kind == "S":
        return columns.from_fixed(ids)
    if isinstance(ids, np.ndarray) and ids.dtype.kind in "iu":
        return as_text(columns.from_numpy(ids.ravel()))
    items = [ids] if isinstance(ids, str | bytes | int | np.integer) else ids
    names = (x.decode(errors="replace") if isinstance(x, bytes) else str(x) for x in items)
    return columns.from_strings(name.strip() for name in names)


def exact_rows(known: Text, *wanted: Text) -> list[np.ndarray]:
    """For each wanted column, the first row of `known` that is spelled the same, or -1."""
    if len(known) and only_digits(known):
        numbers = plain_integers(known)
        if numbers.min() >= 0:
            index = _IntegerIndex(numbers)
            return [index.find(numbers if ids is known else plain_integers(ids)) for ids in wanted]
    rows = _hashed_rows(known, columns.joined(wanted))
    return np.split(rows, np.cumsum([len(ids) for ids in wanted[:-1]], dtype=np.int64))


def first_rows(ids: Text) -> np.ndarray:
    """The first row that has the same id as each row."""
    if not only_digits(ids) and _surely_distinct(ids):
        return np.arange(len(ids), dtype=np.int32)
    return exact_rows(ids, ids)[0]


def _surely_distinct(ids: Text) -> bool:
    """Sorting a number made from each id is several times faster than hashing them all."""
    if (longest := columns.longest(ids)) > 32:
        return False
    words = columns.to_fixed(ids, 8 * (longest // 8 + 1)).view(np.uint64).reshape(len(ids), -1)
    mixed = np.zeros(len(ids), np.uint64)
    for word in words.T:
        mixed = (mixed ^ (mixed >> np.uint64(29))) * _LARGE_ODD_NUMBER + word
    mixed.sort()
    return not (mixed[1:] == mixed[:-1]).any()


def rows_by_number(known: Text, wanted: Text) -> np.ndarray:
    """The first row of `known` that spells the same whole number as each wanted id, or -1."""
    numbers = respelled(wanted, bare_exponents=only_digits(known))
    return exact_rows(respelled(known), numbers)[0]


def _same_array(known: Ids, wanted: Ids) -> bool:
    """Files often list the same animals in the same order."""
    return (
        isinstance(known, np.ndarray)
        and isinstance(wanted, np.ndarray)
        and known.dtype.kind == "S"
        and (known.dtype, known.shape) == (wanted.dtype, wanted.shape)
        and known.tobytes() == wanted.tobytes()
    )


def _hashed_rows(known: Any, wanted: Any) -> np.ndarray:
    absent = columns.from_numpy(np.array([ABSENT], np.int32))[0]
    return columns.to_numpy(pc.fill_null(pc.index_in(wanted, value_set=known), absent), np.int32)


class _IntegerIndex:
    """Rows by integer id: a table if the ids lie close together, else a hash."""

    def __init__(self, numbers: np.ndarray) -> None:
        self._numbers = numbers
        self._table: np.ndarray | None = None
        low, high = int(numbers.min()), int(numbers.max())
        self._shift = low - 1
        if high - low < _SLOTS_PER_ID * len(numbers):
            # The slots at both ends stay empty, for the ids out of range.
            self._table = np.full(high - low + 3, ABSENT, np.int32)
            rows = np.arange(len(numbers), dtype=np.int32)
            self._table[self._slots(numbers)[::-1]] = rows[::-1]

    def _slots(self, numbers: np.ndarray) -> np.ndarray:
        return numbers - self._shift if self._shift else numbers

    def find(self, numbers: np.ndarray) -> np.ndarray:
        if self._table is None:
            return _hashed_rows(columns.from_numpy(self._numbers), columns.from_numpy(numbers))
        return self._table.take(self._slots(numbers), mode="clip")
