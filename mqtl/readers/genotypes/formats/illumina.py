"""Illumina's final report: [Header], [Data], and then a row per call or a row per marker."""

import pyarrow.compute as pc

from mqtl.errors import InputError
from mqtl.readers.formats import Format, InputFile
from mqtl.readers.genotypes.formats.long_table import is_long, long_table
from mqtl.readers.genotypes.formats.marker_rows import marker_rows
from mqtl.readers.genotypes.request import GenotypeFile, GenotypeFormat, Request
from mqtl.readers.tables.column_names import ANIMAL
from mqtl.readers.tables.loaded_table import load

_SCORE = r"\|([0-9.,]+|NaN)$"
"""The matrix form may give each call its GenCall score, as in AB|0.87."""


def _data_line(file: InputFile) -> int | None:
    """The line of [Data]."""
    rows = file.outline.first_rows()
    if not rows or rows[0].cells[0].split(",")[0] not in ("[Header]", "[Data]"):
        return None
    return next((row.line for row in rows if row.cells[0].startswith("[Data]")), None)


def _open(file: InputFile, request: Request) -> GenotypeFile:
    line = _data_line(file)
    if line is None:
        raise InputError(f"{file.name} lacks the line [Data] of a final report. Check the export.")
    # The lines above may have more cells, or other separators, than the data.
    separators = ("\t", ",", ";", " ") if file.outline.separator else (None,)
    outlines = (file.outline.headed_by(line + 1, separator) for separator in separators)
    outline = next((found for found in outlines if len(found.names) > 1), file.outline)
    if is_long(outline) or ANIMAL.among(outline.names[:20]):
        return long_table(outline)
    table = load(outline)
    if any("|" in cell for row in outline.layout.sample[:1] for cell in row[1:]):
        for column in range(1, len(outline.names)):
            table.cells[column] = pc.replace_substring_regex(table.cells[column], _SCORE, "")
    return marker_rows(outline, request, table)


FINAL_REPORT: GenotypeFormat = Format(
    "illumina",
    "Illumina's final report",
    lambda file: _data_line(file) is not None,
    _open,
    certain=True,
)
