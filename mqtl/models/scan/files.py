"""SCAN.csv and SCAN.null.csv, written and read back."""

import hashlib
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import csv

from mqtl.errors import InputError
from mqtl.models.files import beside, write_tables
from mqtl.models.scan.chromosome import Stretch, Table
from mqtl.support.csv_output import undefused

_NAMES = ("trait", "chromosome")
_DERIVED = ("lod", "p", "genome_p")
_TEXT = (*_NAMES, "note", "model", "seed", "checksum")
_VARIANCES = ("qtl_variance", "qtl_variance_se", "polygenic_variance", "residual_variance")
_SCAN = (*_NAMES, "position_cm", "information", "score", "lrt", *_DERIVED, *_VARIANCES)
_NULL = (*_NAMES, "replicate", "score", "lrt", "seed", "model", "map_order", "checksum")


def output_paths(output: Path) -> list[Path]:
    return [output, beside(output, "null")]


def write_scan(table: Table, stretches: Sequence[Stretch], output: Path) -> None:
    count = stretches[0].maxima.shape[1]
    null = {name: np.repeat([getattr(x, name) for x in stretches], count) for name in _NAMES}
    null["replicate"] = np.tile(np.arange(1, count + 1), len(stretches))
    null["score"], null["lrt"] = np.hstack([x.maxima for x in stretches])
    for name in ("seed", "model", "map_order"):
        null[name] = np.repeat([getattr(x, name) for x in stretches], count)
    null["checksum"] = np.repeat([_checksum(x.columns, x.maxima) for x in stretches], count)
    write_tables(output_paths(output), [table, null])


def read_scan(path: Path) -> list[Stretch]:
    null_path = output_paths(path)[1]
    table = _read(path, _SCAN, "Give the SCAN.csv that mqtl scan wrote.")
    null = _read(
        null_path, _NULL, f"mqtl scan writes it beside {path.name}; keep the two together."
    )
    table.setdefault("note", np.full(len(table["trait"]), ""))
    of_table, of_null = _rows_by_name(table), _rows_by_name(null)
    mismatch = InputError(
        f"{path} and {null_path} are not from one scan, or one was changed. Run that scan again."
    )
    if of_table.keys() != of_null.keys():
        raise mismatch
    stretches = []
    for names, rows in of_table.items():
        columns = {name: x[rows] for name, x in table.items() if name not in _NAMES + _DERIVED}
        own = {name: x[of_null[names]] for name, x in null.items()}
        maxima = np.array([own["score"], own["lrt"]])
        seed, order = str(own["seed"][0]), own["map_order"][0]
        if own["checksum"][0] != _checksum(columns, maxima) or not (
            seed.isdecimal() and order >= 0
        ):
            raise mismatch
        stretches.append(
            Stretch(*names, int(order), columns, maxima, int(seed), str(own["model"][0]))
        )
    return stretches


def _checksum(columns: Table, maxima: np.ndarray) -> str:
    """Ties a chromosome's maxima to its rows of the table."""
    numbers = np.concatenate([columns["position_cm"], columns["score"], columns["lrt"], *maxima])
    return hashlib.sha256((np.nan_to_num(numbers, nan=-1) + 0.0).astype("<f8").data).hexdigest()[
        :12
    ]


def _rows_by_name(table: Table) -> dict[tuple[str, str], list[int]]:
    rows: dict[tuple[str, str], list[int]] = {}
    for row, names in enumerate(zip(*(table[name].tolist() for name in _NAMES), strict=True)):
        rows.setdefault(names, []).append(row)
    return rows


def _read(path: Path, needed: Sequence[str], remedy: str) -> Table:
    """These are mqtl's own files, so nothing about them is guessed."""
    try:
        with path.open("rb") as file:
            found = csv.read_csv(
                file,
                csv.ReadOptions(use_threads=False),
                csv.ParseOptions(newlines_in_values=True),
                csv.ConvertOptions(column_types=dict.fromkeys(_TEXT, pa.string())),
            )
        names = undefused(pa.chunked_array([found.column_names], pa.string())).to_pylist()
        if lacking := [name for name in needed if name not in names]:
            raise InputError(f"{path} has no column '{lacking[0]}'. {remedy}")
        if not len(found):
            raise InputError(f"{path} has no rows. {remedy}")
        return {
            name: np.array(undefused(column).to_pylist(), str)
            if name in _TEXT
            else np.array(column.cast(pa.float64()).to_pylist(), float)
            for name, column in zip(names, found.columns, strict=True)
        }
    except (OSError, UnicodeError, pa.ArrowException) as error:
        cause = getattr(error, "strerror", None) or str(error)[:200]
        raise InputError(f"Cannot read {path}: {cause}. {remedy}") from None
