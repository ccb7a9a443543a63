"""What the text of a single cell stands for."""

import re

NO_VALUE = (
    r"|\.|-+|\?+|\*|–|—|\\N|NA|na|NaN|nan|NAN|NaT"
    r"|(?i:n/a|n\.a\.?|#n/?a|#nv|<na>|\(?null\)?|#null!|none|missing|unknown|unk)"
)
"""Codes for a missing value. Nan and Na are left out: they may be a cow's name."""
SPREADSHEET_ERROR = r"#[A-Z/0]+[!?]|#{3,}"
ZERO = r"0+([.,]0+)?([eE][-+]?0+)?"
NUMBER = r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?"

_no_value = re.compile(NO_VALUE)
_number = re.compile(NUMBER.replace(r"\.", "[.,]"))
_call = re.compile(r"[^/|]+[/|][^/|]+")


def is_missing(cell: str) -> bool:
    return _no_value.fullmatch(cell) is not None


def is_number(cell: str) -> bool:
    return len(cell) < 100 and _number.fullmatch(cell) is not None


def is_datum(cell: str) -> bool:
    """Whether a cell holds a number or a call, which column names seldom do."""
    return is_number(cell) or _call.fullmatch(cell) is not None


def code_pattern(code: str) -> str:
    """The spellings of a code that a user gave: -999 is also -999.0 and -999,00."""
    code = without_point_zero(code.strip())
    return re.escape(code) + (r"([.,]0+)?" if re.fullmatch("-?[0-9]+", code) else "")


def in_order(names: set[str]) -> tuple[str, ...]:
    """Alleles or groups: in numeric order if all are numbers, else by code point."""
    if all(re.fullmatch(NUMBER, name) for name in names):
        return tuple(sorted(names, key=lambda name: (float(name), name)))
    return tuple(sorted(names))


def without_point_zero(cell: str) -> str:
    """120 for 120.0, as a data frame writes whole numbers that stand beside missing values."""
    return re.sub(r"^(-?[0-9]+)[.,]0+$", r"\1", cell)


def shortened(cell: str) -> str:
    """A cell as a message may quote it."""
    return cell if len(cell) <= 60 else cell[:57] + "..."
