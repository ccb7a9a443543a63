"""The marks that an undeclared code or a misread number leaves on a column of records."""

import re

import numpy as np

from mqtl.readers.tables.cell_text import is_number
from mqtl.readers.tables.loaded_table import Table
from mqtl.support.messages import doubt
from mqtl.support.text import counted, examples

_NINES = [10.0**digits - 1 for digits in range(1, 10)] + [99.9, 99.99, 999.9, 999.99, 9999.9]
_CODES = np.array([0, -1, *_NINES, *(-code for code in _NINES), -888, -8888, 8888])
_FAR, _FAR_ABOVE, _ABSURD = 4, 6, 100
"""In standard deviations. Many traits are skewed upwards, so a high code must lie farther out."""
_CODE_AS_CLASS = re.compile(r"-9+|[Xx]{2,}|(?i:n\.?d\.?|nil|unbekannt|inconnu|desconocido)")


def check_measurements(table: Table, name: str, values: np.ndarray) -> None:
    is_code = np.isin(values, _CODES)
    codes = _codes_far_out(values, is_code)
    if codes:
        found = np.isin(values, codes)
        _report_codes(table, name, [f"{code:.10g}" for code in codes], found, "value")
    rest = np.flatnonzero(~np.isin(values, codes))
    if len(rest) < 5:
        return
    low, middle, high = np.quantile(values[rest], [0.05, 0.5, 0.95], method="lower")
    deviation = (high - low) / 3.3  # As in a normal distribution.
    distances = np.abs(values[rest] - middle)
    if deviation and len(rows := rest[distances > _ABSURD * deviation]):
        doubt(
            f"{table.place(rows[0])}: {name} is {values[rows[0]]:.10g}, some "
            f"{abs(values[rows[0]] - middle) / deviation:,.0f} standard deviations from the rest "
            f"({counted(len(rows), 'such record')}). Check its decimal mark and its unit or, if "
            "it is a code, give it with --missing."
        )


def _codes_far_out(values: np.ndarray, is_code: np.ndarray) -> list[float]:
    """Other programs' codes for a missing record are suspect only far from the other records."""
    others = values[~is_code]
    if len(others) < 3 or not (spread := others.std()):  # A trait of 0 and 1, say.
        others = values[np.abs(values) < 9]
        spread = max(others.std(), 1) if len(others) else 0
    if not spread:
        return []
    mean, codes = others.mean(), np.unique(values[is_code])
    below = (codes < others.min()) & (mean - codes > _FAR * spread)
    above = (codes > 1.5 * max(others.max(), 0)) & (codes - mean > _FAR_ABOVE * spread)
    return codes[below | above].tolist()


def check_classes(table: Table, name: str, levels: np.ndarray, codes: np.ndarray) -> None:
    labels = levels.tolist()
    numbers = [float(x.replace(",", ".")) for x in labels if is_number(x) and x.strip("-9")]
    highest, lowest = max(numbers, default=0), min(numbers, default=0)
    suspects = [
        label
        for label in labels
        if (_CODE_AS_CLASS.fullmatch(label) and lowest >= 0)
        or (re.fullmatch("9{2,9}", label) and int(label) > 3 * highest)
    ]
    if suspects and len(suspects) < len(labels):
        _report_codes(table, name, suspects, np.isin(levels, suspects)[codes], "class")


def _report_codes(table: Table, name: str, codes: list[str], found: np.ndarray, kind: str) -> None:
    doubt(
        f"{table.place(int(found.argmax()))}: {name} is {examples(codes, len(codes))} "
        f"({counted(found.sum(), 'record')} in all), far from the other values. It counts as a "
        f"{kind}; if it means missing, give {' '.join(f'--missing={code}' for code in codes)}."
    )
