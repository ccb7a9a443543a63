"""The ways in which programs and people spell one id."""

import re
import unicodedata
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mqtl.support import columns
from mqtl.support.columns import Text

NOT_AN_INTEGER = -1
FLOAT_DIGITS = 15
"""The most that a spreadsheet keeps of a number."""
_INTEGER_DIGITS = 18
_EXACT_FLOATS = 2**53
_SPREADSHEET_DIGITS = 12
"""From this many digits on, a spreadsheet shows a number rounded, and saves what it shows."""

_WHOLE = r"-?(0|[1-9][0-9]*)"
_POINT_ZERO = rf"{_WHOLE}[.,]0+"
_THOUSANDS = r"-?[1-9][0-9]{0,2}[.,]000"
_EXPONENT = r"-?[0-9]([.,][0-9]+[eE]\+?|[eE]\+)[0-9]{1,2}"
_BARE_EXPONENT = r"[1-9][0-9]*[eE][0-9]"
"""No program writes 12E3, so it is a number only where every other id is one."""


def plain_integers(ids: Text) -> np.ndarray:
    """Each id as an int64 if it is all digits, with no leading zero; else NOT_AN_INTEGER."""
    numbers, start = np.empty(len(ids), np.int64), 0
    for chunk in columns.chunks(ids):
        part = numbers[start : start + len(chunk)]
        start += len(chunk)
        plain = _is_plain(chunk)
        if plain.all():
            part[:] = columns.to_numpy(chunk.cast(pa.uint64()), np.uint64).view(np.int64)
        else:
            part[:] = NOT_AN_INTEGER
            part[plain] = columns.to_numpy(columns.pick(chunk, plain), np.int64)
    return numbers


def _is_plain(chunk: pa.Array) -> np.ndarray:
    offsets, data = columns.offsets_and_bytes(chunk)
    if not len(data):
        return np.zeros(len(chunk), bool)
    length = np.diff(offsets)
    leading_zero = (data.take(offsets[:-1], mode="clip") == ord("0")) & (length > 1)
    plain = (length > 0) & (length <= _INTEGER_DIGITS) & ~leading_zero
    if data.min() < ord("0") or data.max() > ord("9"):
        plain &= columns.to_numpy(pc.ascii_is_decimal(chunk), bool)
    return plain


def only_digits(ids: Text) -> bool:
    low, high = columns.byte_range(ids)
    return low >= ord("0") and high <= ord("9")


def respelled(ids: Text, *, bare_exponents: bool = False) -> Text:
    """Write 12.0 and 1.2e+01 as 12, and leave every other id as it is."""
    if not _may_hold_floats(ids) and not bare_exponents:
        return ids
    pointed = columns.matching(ids, _POINT_ZERO)
    if pointed.any():
        # Beside 999, the id 1.000 is more likely a thousand than one.
        if columns.matching(ids, r"[1-9][0-9]*|[0-9]+[.,][0-9]*[1-9]0*").any():
            pointed &= ~columns.matching(ids, _THOUSANDS)
        whole = pc.ascii_rtrim(pc.ascii_rtrim(columns.pick(ids, pointed), "0"), ".,")
        ids = columns.replaced(ids, pointed, whole)
    raised = columns.matching(ids, f"{_EXPONENT}|{_BARE_EXPONENT}" if bare_exponents else _EXPONENT)
    if raised.any():
        written_out = map(_written_out, columns.pick(ids, raised).to_pylist())
        ids = columns.replaced(ids, raised, columns.from_strings(written_out))
    return ids


def respelled_if_numbers(ids: Text, *, bare_exponents: bool = False) -> Text:
    """Respell a column that holds only whole numbers. Among names, every id stays as typed."""
    if only_digits(ids):
        return ids
    for part in (ids[:100], ids):  # Names show at once.
        numbers = respelled(part, bare_exponents=bare_exponents)
        if not columns.matching(numbers, "-?[0-9]+").all():
            return ids
    return numbers


def _may_hold_floats(ids: Text) -> bool:
    return any(
        mark in data
        for chunk in columns.chunks(ids)
        for data in [columns.offsets_and_bytes(chunk)[1].tobytes()]
        for mark in (b".", b",", b"+")
    )


def _written_out(spelling: str) -> str:
    number = Decimal(spelling.replace(",", "."))
    return str(int(number)) if number == int(number) else spelling


def rounded(ids: Text) -> tuple[list[int], list[int]]:
    """The rows of ids that surely lost digits as floating-point numbers, and of those that may."""
    sure: list[int] = []
    possible: list[int] = []
    if not _may_hold_floats(ids):
        return sure, possible
    rows = np.flatnonzero(columns.matching(ids, rf"{_EXPONENT}|-?[1-9][0-9]{{15,}}[.,]0+"))
    for row, spelling in zip(rows.tolist(), columns.pick(ids, rows).to_pylist(), strict=True):
        number = Decimal(spelling.replace(",", "."))
        digits, given = number.adjusted() + 1, len(number.as_tuple().digits)
        if abs(number) > _EXACT_FLOATS or (digits >= _SPREADSHEET_DIGITS and given < digits - 3):
            sure.append(row)
        # R writes 1.2e+07 because that is shorter. Nobody writes 1.23457e+06 for that reason.
        elif 6 < digits < len(spelling) and given < digits:
            possible.append(row)
    return sure, possible


def zeroed(ids: Text) -> list[int]:
    """The rows of numbers past 15 digits, if a spreadsheet seems to have zeroed the rest."""
    long = columns.matching_among(ids, columns.lengths(ids) > FLOAT_DIGITS, "[1-9][0-9]+")
    if not long.any():
        return []
    numbers, _ = columns.distinct(columns.pick(ids, long))
    is_zeroed = len(numbers) > 3 and columns.matching(numbers, "[0-9]{15}0+").all()
    return np.flatnonzero(long).tolist() if is_zeroed else []


def folded(ids: Text, *, thoroughly: bool = True) -> Text:
    """Ids without their case and leading zeros.

    The thorough form takes longer: it also drops accents, spaces, thousands separators and the
    zeros that lead a number within a name.
    """
    if columns.byte_range(ids)[1] < 128:
        ids = pc.ascii_upper(ids)
    else:
        decomposed = (unicodedata.normalize("NFKD", name).upper() for name in ids.to_pylist())
        if thoroughly:
            decomposed = (re.sub("[\u0300-\u036f\u200b-\u200f]", "", name) for name in decomposed)
        ids = columns.from_strings(decomposed)
    ids = respelled(ids)
    if thoroughly and not only_digits(ids):
        ids = pc.replace_substring_regex(ids, r"[\s']|[.,]([0-9]{3})", r"\1")
        ids = pc.replace_substring_regex(ids, r"([^0-9.])0+([0-9])", r"\1\2")
    return pc.ascii_ltrim(ids, "0")
