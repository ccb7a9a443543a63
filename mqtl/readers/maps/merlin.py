"""Merlin's map: chromosome, marker and cM, and optionally the cM in females and in males."""

import re

import numpy as np

from mqtl.readers import plink_lists
from mqtl.readers.formats import Format, InputFile
from mqtl.readers.maps import blupf90
from mqtl.readers.maps.position_columns import chosen_positions
from mqtl.readers.maps.positions import LONGEST_CM, MapFormat, MapRequest, Positions
from mqtl.readers.tables.cell_text import NUMBER
from mqtl.readers.tables.loaded_table import load

_HEADER = re.compile(
    r"CHR(OMOSOME)? MARKER (POSITION|LOCATION)( FEMALE_(POSITION|LOCATION) MALE_\w+)?",
    re.IGNORECASE,
)
_CHROMOSOME, _MARKER, _POSITION = range(3)


def _recognises(file: InputFile) -> bool:
    """Without a header, three columns may also be PLINK's, in base pairs."""
    if file.header and not (file.outline.separator in (" ", "\t") and _has_header(file)):
        return False
    outline = file.outline if file.header else file.fields
    cells = [cell for row in outline.layout.sample for cell in row[_POSITION:]]
    if len(outline.names) not in (3, 5) or blupf90.BLUPF90.recognises(file):
        return False
    if not all(re.fullmatch(NUMBER, cell) and float(cell) <= LONGEST_CM for cell in cells):
        return False
    has_decimals = any(float(cell) % 1 for cell in cells)
    described = plink_lists.find_companion(file.source, ".dat") is not None
    return bool(file.header) or len(outline.names) == 5 or has_decimals or described


def _has_header(file: InputFile) -> bool:
    return _HEADER.fullmatch(" ".join(file.header[:6])) is not None


def _read(file: InputFile, request: MapRequest) -> Positions:
    outline = (file.outline if file.header else file.fields).announced()
    table = load(plink_lists.with_columns(outline, 3))
    markers, chromosomes = np.array(table.id_cells(_MARKER).to_pylist()), table.labels(_CHROMOSOME)
    if request.position_column is not None:
        return Positions(markers, chromosomes, *chosen_positions(table, request)[:2], file.name)
    return Positions(markers, chromosomes, table.numbers(_POSITION, "."), None, file.name)


MERLIN: MapFormat = Format("merlin", "a Merlin map, in cM", _recognises, _read)
