"""Tables in which two neighbouring columns hold the two alleles of a marker."""

import re
from itertools import pairwise
from typing import TypeAlias

from mqtl.errors import InputError
from mqtl.readers.tables.column_names import UNNAMED, Heading
from mqtl.readers.tables.opening import Outline
from mqtl.support.text import counted

Pairs: TypeAlias = list[tuple[str, tuple[int, ...]]]
"""Each marker's name and columns."""

_SECOND_ALLELE = re.compile(r"(.+?)([ ._-]*(?:allele|a)?[ ._-]*)(2|b)", re.IGNORECASE)
_MADE_UP = Heading("[a-z]?|(v|x|col|column|unnamed)?[0-9]+")
_COLUMNS_JUDGED = 200


def named_pairs(outline: Outline, columns: list[int]) -> Pairs:
    """The neighbouring columns that are named as one marker."""
    pairs = _neighbours(outline, columns)
    # M1, M2, ..., M11, M12 are markers in a series, not alleles.
    serial = any(
        re.search(r"(?<![ ._-])(?<!allele)(?<![ ._-]a)2$", outline.names[x].lower())
        for _, found in pairs
        for x in found
    )
    return [] if serial and (len(pairs) == 1 or 2 * len(pairs) < len(columns)) else pairs


def all_pairs(outline: Outline, columns: list[int]) -> Pairs:
    """Every column with its neighbour, whether they are named alike or not."""
    pairs, names = _neighbours(outline, columns), outline.names
    if 4 * len(pairs) > len(columns):
        return pairs
    filled = [x for x in columns if names[x] or any(outline.sample(x))]
    if len(filled) % 2:
        raise InputError(
            f"{outline.source} has {counted(len(filled), 'column')} of alleles, where each marker "
            "needs two. Remove the columns that are no markers."
        )
    return [(names[a], (a, b)) for a, b in zip(filled[::2], filled[1::2], strict=True)]


def may_pair(outline: Outline, columns: list[int]) -> bool:
    """Whether the names allow pairs: they say nothing, or agree more within pairs than between."""
    names = [outline.names[x] for x in columns[:_COLUMNS_JUDGED]]
    if len(columns) % 2 or len(columns) < 2:
        return False
    if len(names) == 2 or all(map(_MADE_UP.fits, names[1::2])):
        return True
    shared = [_shared_start(one, other) for one, other in pairwise(names)]
    closer = sum(min(shared[x - 1], shared[x + 1]) > shared[x] for x in range(1, len(shared), 2))
    return 2 * closer > len(shared) // 2


def _shared_start(one: str, other: str) -> int:
    differing = (x for x, pair in enumerate(zip(one, other, strict=False)) if pair[0] != pair[1])
    return next(differing, min(len(one), len(other)))


def _neighbours(outline: Outline, columns: list[int]) -> Pairs:
    names, place = outline.names, 0
    pairs: Pairs = []
    while place + 1 < len(columns) and outline.layout.has_header:
        first, second = columns[place : place + 2]
        name = _common_name(names[first], names[second])
        if not name and names[first] and names[second]:
            name = _common_name(names[second], names[first])
        if name and place + 2 < len(columns) and _goes_on(names[second], names[columns[place + 2]]):
            name = None
        if name:
            pairs.append((name, (first, second)))
        place += 2 if name else 1
    return pairs


def _goes_on(second: str, third: str) -> bool:
    """Whether a series goes on, as in snpA, snpB, snpC."""
    following = {"2": "3", "b": "c", "B": "C"}.get(second[-1:])
    return following is not None and third == second[:-1] + following


def _common_name(first: str, second: str) -> str | None:
    """M for M_1 and M_2, Ma and Mb, M and M.1, M and M, or M and a blank."""
    if UNNAMED.fits(second) and not any(map(str.isalnum, second.removeprefix("Unnamed:")[:1])):
        return first or None
    if second in (first, f"{first}.1", f"{first}_duplicated_0", f"{first}_2", f"{first}b"):
        return first
    match = _SECOND_ALLELE.fullmatch(second) if len(second) < 300 else None
    if match and first == match[1] + match[2] + {"2": "1", "b": "a", "B": "A"}[match[3]]:
        return match[1]
    return None
