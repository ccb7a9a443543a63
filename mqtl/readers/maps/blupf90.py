"""BLUPF90's map without a header: the marker, its chromosome and its base pairs.

The marker is a name, or its place in the file of genotypes, and may then be named in column 4.
With the header SNP_ID CHR POS, the file is a plain table.
"""

import re

import numpy as np

from mqtl.readers.formats import Format, InputFile
from mqtl.readers.maps.position_columns import chosen_positions
from mqtl.readers.maps.positions import MapFormat, MapRequest, Positions, placed_on
from mqtl.readers.plink_lists import with_columns
from mqtl.readers.tables.cell_text import is_number
from mqtl.readers.tables.loaded_table import load

_MARKER, _CHROMOSOME, _POSITION, _NAME = range(4)


def _recognises(file: InputFile) -> bool:
    if file.header or len(file.fields.names) not in (3, 4):
        return False
    markers, chromosomes, positions = map(file.fields.sample, range(3))
    return (
        len(markers) == len(set(markers)) > len(set(chromosomes))
        and all(re.fullmatch("(?i:chr)?([0-9]{1,3}|[XYZW]|MT)", x) for x in chromosomes)
        and all(map(is_number, positions))
    )


def _read(file: InputFile, request: MapRequest) -> Positions:
    table = load(with_columns(file.fields.announced(), 3))
    markers, order = np.array(table.text(_MARKER).to_pylist()), np.arange(len(table))
    if np.strings.isdecimal(markers).all():
        order = np.argsort(markers.astype(float), kind="stable")
        if len(table.names) > _NAME and not all(map(is_number, table.sample(_NAME))):
            markers = np.array(table.text(_NAME).to_pylist())
    column = request.position_column or _POSITION + 1
    cm, mb, _ = chosen_positions(table, MapRequest(request.physical, column))
    cm, mb = (None if x is None else x[order] for x in (cm, mb))
    return Positions(markers[order], placed_on(table.labels(_CHROMOSOME))[order], cm, mb, file.name)


BLUPF90: MapFormat = Format(
    "blupf90", "a map of marker, chromosome and position, as BLUPF90's", _recognises, _read
)
