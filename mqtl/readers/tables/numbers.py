"""Columns of numbers, with decimal points or commas."""

import re
from collections.abc import Callable, Iterable

import numpy as np
import pyarrow.compute as pc

from mqtl.errors import InputError
from mqtl.readers.tables.cell_text import NO_VALUE, NUMBER, is_date, is_error, shortened
from mqtl.support import columns
from mqtl.support.columns import Text

_GROUPED = r"[-+]?[1-9][0-9]{{0,2}}({0}[0-9]{{3}})+"
_MILLIONS = re.compile(r"[1-9][0-9]{0,2}([.,' \xa0\u202f])[0-9]{3}(\1[0-9]{3})+")
_DECIMAL = r"[-+]?[0-9]*{0}[0-9]+([eE][-+]?[0-9]+)?"


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark of the cells that cannot be thousands, as 1,5 cannot, if they agree on it."""
    marks = {
        mark
        for cell in cells
        for mark in ".,"
        if mark in cell
        and re.fullmatch(_DECIMAL.format(f"[{mark}]"), cell)
        and not re.fullmatch(_GROUPED.format(f"[{mark}]"), cell)
    }
    return marks.pop() if len(marks) == 1 else None


def parse_numbers(text: Text, usual_mark: str | None, place: Callable[[int], str]) -> np.ndarray:
    """Floats, with NaN for missing values. `usual_mark` is the rest of the file's decimal mark."""
    absent = columns.matching(text, NO_VALUE)
    typed = text = pc.replace_substring(text, "−", "-")
    for mark in ".,":
        if mark != (usual_mark or "."):
            _refuse_thousands(text, mark, place)
    text = pc.ascii_ltrim(pc.replace_substring(text, ",", "."), "+")
    valid = columns.matching(text, NUMBER) & ~absent
    numbers = np.full(len(text), np.nan)
    numbers[valid] = columns.to_numpy(columns.pick(text, valid), np.float64)
    for row in np.flatnonzero(~absent & ~np.isfinite(numbers))[:1].tolist():
        cell = typed[row].as_py()
        fault = "is not a number. Write it with plain digits and no unit or thousands separator"
        if is_error(cell):
            fault = "is a spreadsheet's error. Correct the formula"
        elif is_date(cell) and not re.fullmatch(_GROUPED.format("[.]"), cell):
            fault = "is a date, which a spreadsheet may have made of a number. Type it again"
        raise InputError(f"{place(row)}: '{shortened(cell)}' {fault}, or leave the cell empty.")
    return numbers


def without_groups(text: Text) -> Text:
    """A column of whole numbers without its thousands separators, if one such as 1,200,000 shows
    what they are."""
    first_cells = text[:200].to_pylist()
    found = next(filter(None, map(_MILLIONS.fullmatch, first_cells)), None)
    if (
        found
        and columns.matching(
            text, f"{_GROUPED.format(f'[{found[1]}]')}|[0-9]{{1,3}}|{NO_VALUE}"
        ).all()
    ):
        return pc.replace_substring(text, found[1], "")
    return text


def thousands_row(text: Text) -> int | None:
    """The first row like 6.100, if every point or comma of a column may mark thousands."""
    for part in (text[:100], text):  # Decimals show at once.
        grouped = columns.matching(part, _GROUPED.format("[.,]"))
        if (~grouped & columns.matching(part, r".*[0-9][.,].*|.*[.,][0-9].*")).any():
            return None
    return int(grouped.argmax()) if grouped.any() else None


def _refuse_thousands(text: Text, mark: str, place: Callable[[int], str]) -> None:
    grouped = columns.matching(text, _GROUPED.format(f"[{mark}]"))
    if (
        grouped.any()
        and not (columns.matching(text, _DECIMAL.format(f"[{mark}]")) & ~grouped).any()
    ):
        row = int(grouped.argmax())
        raise InputError(about_thousands(text[row].as_py(), place(row)))


def about_thousands(cell: str, place: str) -> str:
    return (
        f"{place}: in '{cell}', the '{',' if ',' in cell else '.'}' may mark decimals or "
        "thousands. Save the file with decimal points, commas between cells and no thousands "
        "separators."
    )
