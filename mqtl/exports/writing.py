"""`mqtl.export`: all files of an export, written together."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.csv

from mqtl.errors import UsageError
from mqtl.exports.earlier import earlier_effect
from mqtl.exports.formats import FORMATS, Files, Format
from mqtl.exports.levels import Levels, number_levels
from mqtl.exports.names import plain_stem
from mqtl.exports.records import as_numbers, read_data
from mqtl.exports.traps import warn_of_traps
from mqtl.matrix.alteration import require_unchanged
from mqtl.matrix.relationship import Relationship, contents_of
from mqtl.readers.records import RecordReading
from mqtl.support.arguments import require_name
from mqtl.support.columns import from_numpy
from mqtl.support.csv_output import write_csv
from mqtl.support.messages import inform, warn
from mqtl.support.output import PathLike, check_output, replacing
from mqtl.support.text import counted
from mqtl.support.threads import spans

_LINES_AT_ONCE = 200_000


def export(
    matrix: Relationship,
    prefix: PathLike,
    *,
    format: str,
    effects: str = "gametes",
    data: Any = None,
    encoding: str | None = None,
    missing: Sequence[str] = (),
    record_id_column: str | int | None = None,
    family_ids: str | None = None,
    family_column: str | None = None,
) -> str:
    """Write an inverse and its table of levels for another program.

    Parameters
    ----------
    matrix : Relationship
    prefix : path
        The start of each file's name.
    format : {"blupf90", "asreml", "wombat", "dmu", "mtx", "csv"}
    effects : {"gametes", "sums"}
        "sums" replaces an animal's two gametes by their sum and difference, so that a record
        has one level. The variance stays that of a gamete.
    data : path or data frame, optional
        Records, to be written again with their levels added.
    encoding : str, optional
        The code page of `data`, if it is not Unicode.
    missing : sequence of str
        Further codes for a missing value in `data`.
    record_id_column : str or int, optional
        Its column of animals, by name or by number from 1.
    family_ids : {"global", "within"}, optional
        Whether its ids hold across families, or only within each.
    family_column : str, optional
        Its column of families.

    Returns
    -------
    str
        The lines for that program's parameter file.

    Examples
    --------
    >>> import mqtl
    >>> a = mqtl.build_ainv(mqtl.read_pedigree("data/paper/pedigree.csv"))
    >>> lines = mqtl.export(a, "paper", format="blupf90")
    >>> "user_file" in lines
    True
    """
    if not isinstance(matrix, Relationship):
        raise UsageError("export takes one matrix, as mqtl.load or a builder returns it.")
    require_name("format", format)
    require_name("effects", effects)
    if effects not in ("gametes", "sums"):
        raise UsageError(f"The effects must be gametes or sums, not {effects!r}.")
    paths = check_outputs(prefix, format, data, contents_of(matrix).provenance)
    require_unchanged(matrix)
    layout, levels = FORMATS[format], number_levels(matrix, effects == "sums")
    reading = RecordReading(missing, record_id_column, family_ids, family_column, encoding)
    records = None if data is None else read_data(data, levels, reading)
    numeric = as_numbers(records, len(levels)) if records and layout.numeric_data else None
    earlier = None
    if records and numeric and layout.sorts_records:
        # Animals share the levels of a condensed matrix.
        shared = matrix.condensed and numeric.individual is numeric.columns[0]
        numeric = numeric.sorted_by(records.animals if shared else numeric.individual.values)
        earlier = earlier_effect(data, records.table.names)

    tables = {".levels.csv": levels.table()}
    if records:
        tables[".data.csv"] = records.as_given()
    if numeric:
        tables[".classes.csv"] = numeric.codes
    with replacing(*paths.values()) as temporaries:
        for suffix, temporary in zip(paths, temporaries, strict=True):
            with temporary.open("wb") as file:
                if suffix in tables:
                    write_csv(file, tables[suffix])
                elif suffix == ".dat" and numeric:
                    _write_numbers(file, [column.values for column in numeric.columns])
                elif suffix == ".codes":
                    _write_numbers(file, [np.arange(1, len(levels) + 1)] * 2)
                else:
                    _write_matrix(file, levels, layout)
    inform(f"Wrote {counted(len(levels), 'level')}: {', '.join(map(str, paths.values()))}.")

    names = list(records.levels if records else levels.for_records)
    files = Files(_stem(prefix), levels, names, numeric, earlier)
    warn_of_traps(files, format)
    return "\n".join(layout.lines(files))


def check_outputs(prefix: PathLike, format: str, data: Any, *inputs: object) -> dict[str, Path]:
    """The files of an export by their suffixes, once they are known to be safe to write."""
    if format not in FORMATS:
        raise UsageError(f"The format must be one of {', '.join(FORMATS)}, not {format!r}.")
    start = os.fspath(prefix)
    if os.path.basename(start) in ("", ".", ".."):  # noqa: PTH119 (Path drops a final slash)
        raise UsageError(f"The output '{start}' lacks the start of a name, as in results/qtl.")
    layout = FORMATS[format]
    suffixes = [layout.suffix, ".levels.csv", *[".codes"] * layout.lists_codes]
    if data is not None:
        suffixes += [".data.csv", *[".dat", ".classes.csv"] * layout.numeric_data]
    paths = {suffix: Path(start + suffix) for suffix in suffixes}
    for path in paths.values():
        check_output(path, [data, *inputs])
    return paths


def _write_matrix(file: IO[bytes], levels: Levels, layout: Format) -> None:
    file.write(layout.header(levels).encode())
    for row, column, value in levels.lower_triangle("Exporting"):
        indices = (column, row) if layout.column_first else (row, column)
        _write_numbers(file, [*indices, value], layout.separator)


def _write_numbers(file: IO[bytes], columns: Iterable[np.ndarray], separator: str = " ") -> None:
    """Arrow gives each float the fewest digits that read back to the same float."""
    table = pa.table({str(place): from_numpy(values) for place, values in enumerate(columns)})
    options = pyarrow.csv.WriteOptions(include_header=False, delimiter=separator, batch_size=2**15)
    for start, stop in spans(0, len(table), _LINES_AT_ONCE):
        text = pa.BufferOutputStream()
        pyarrow.csv.write_csv(table[start:stop], text, options)
        file.write(text.getvalue())


def _stem(prefix: PathLike) -> str:
    given = Path(prefix).name
    if (plain := plain_stem(given)) != given:
        warn(
            f"A parameter file cannot safely hold the name '{given}', so the lines say '{plain}'. "
            "Rename the files to match, or export under that name."
        )
    return plain
