"""Columns of numbers, with decimal points or commas."""

import re
from collections.abc import Callable, Iterable

import numpy as np
import pyarrow.compute as pc

from mqtl.errors import InputError
from mqtl.readers.tables.cell_text import NO_VALUE, NUMBER, shortened
from mqtl.support import columns
from mqtl.support.columns import Text

_GROUPED = r"[-+]?[1-9][0-9]{{0,2}}({0}[0-9]{{3}})+"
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


def parse_numbers(
    text: Text, usual_mark: str | None, missing: Iterable[str], place: Callable[[int], str]
) -> np.ndarray:
    """Floats, with NaN for missing values. `usual_mark` is the rest of the file's decimal mark."""
    absent = columns.matching(text, "|".join([NO_VALUE, *map(re.escape, missing)]))
    typed = text = pc.replace_substring(text, "−", "-")
    for mark in ".,":
        if mark != (usual_mark or "."):
            _refuse_thousands(text, mark, place)
    text = pc.ascii_ltrim(pc.replace_substring(text, ",", "."), "+")
    valid = columns.matching(text, NUMBER) & ~absent
    numbers = np.full(len(text), np.nan)
    numbers[valid] = columns.to_numpy(columns.pick(text, valid), np.float64)
    for row in np.flatnonzero(~absent & ~np.isfinite(numbers))[:1].tolist():
        raise InputError(
            f"{place(row)}: '{shortened(typed[row].as_py())}' is not a number. Write it with plain "
            "digits and no unit or thousands separator, or leave the cell empty."
        )
    return numbers


def _refuse_thousands(text: Text, mark: str, place: Callable[[int], str]) -> None:
    grouped = columns.matching(text, _GROUPED.format(f"[{mark}]"))
    if (
        grouped.any()
        and not (columns.matching(text, _DECIMAL.format(f"[{mark}]")) & ~grouped).any()
    ):
        row = int(grouped.argmax())
        raise InputError(
            f"{place(row)}: in '{text[row].as_py()}', the '{mark}' may mark decimals or thousands. "
            "Save the file with decimal points, commas between cells and no thousands separators."
        )
