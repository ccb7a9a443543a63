"""What the text of a single cell stands for."""

import re

NO_VALUE = (
    r"|\.|-+|\?+|\*|–|—|\\N|NA|na|NaN|nan|NAN|NaT"
    r"|(?i:n/a|n\.a\.?|#n/?a|#nv|#n/[bd]|#i/t|#н/д|<na>|\(?null\)?|#null!|none|missing|unknown|unk)"
)
"""Codes for a missing value. Nan and Na are left out: they may be a cow's name."""
SPREADSHEET_ERROR = r"#[^#]{2,20}[!?]|#{3,}|(Err|Fehler):5[0-9]{2}"
"""#REF!, #BEZUG!, #¿NOMBRE? and their like in any language, and LibreOffice's Err:502."""
ZERO = r"0+([.,]0+)?([eE][-+]?0+)?"
NUMBER = r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?"

_no_value = re.compile(NO_VALUE)
_number = re.compile(NUMBER.replace(r"\.", "[.,]"))
_call = re.compile(r"[^/|]+[/|][^/|]+")
_MONTHS = (
    "jan|ene|gen|feb|f[eé]v|m[aä]r|mrz|mrt|apr|a[bv]r|ma[iyjg]|mei|jun|jui|giu|jul|lug|aug|ago"
    "|ao[uû]|sep|set|o[ckut]t|nov|d[eé][csz]|dic"
)
_WORD = rf"[-.] ?[^\W\d_]{{3,10}}\.?|[ /]({_MONTHS})[^\W\d_]{{0,7}}\.?|[-.][IVX]+"
_date = re.compile(
    rf"\d\d?({_WORD})([-./ ]+\d{{2,4}})?"  # 1-Feb, 01. Mrz, 2/fev
    rf"|({_MONTHS})[^\W\d_]{{0,7}}\.?[-./ ]+\d{{1,4}}"  # Jan-02
    r"|\d{1,4}(?P<mark>[-/.]) ?\d\d?(?P=mark) ?(\d\d|\d{4}|(?<=\d{4}.\d.)\d)([ T].*)?"
    r"|\d\d?\. ?\d\d?\.|\d+[年月월] ?\d+[月日일]?.*"
    r"|(0?[1-9]|1[0-2])[-/](19|20)\d\d|(19|20)\d\d[-/]\d\d?",  # 03/2021
    re.IGNORECASE,
)


def is_missing(cell: str) -> bool:
    return _no_value.fullmatch(cell) is not None


def is_number(cell: str) -> bool:
    return len(cell) < 100 and _number.fullmatch(cell) is not None


def is_date(cell: str) -> bool:
    """Whether a cell is a day or a month, as spreadsheets write them in any language."""
    return len(cell) < 40 and _date.fullmatch(cell) is not None


def is_error(cell: str) -> bool:
    return re.fullmatch(SPREADSHEET_ERROR, cell) is not None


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
