"""A map with a header that names the marker, the chromosome and the position."""

import numpy as np

from mqtl.errors import InputError
from mqtl.readers.formats import InputFile
from mqtl.readers.maps.position_columns import POSITION, find_positions, possible_columns
from mqtl.readers.maps.positions import MapRequest, Positions
from mqtl.readers.tables.column_names import CHROMOSOME, MARKER, Heading
from mqtl.readers.tables.loaded_table import Table, load
from mqtl.readers.tables.opening import Outline
from mqtl.support.messages import doubt, inform

_NAME = Heading("name|id")
HEADINGS = MARKER | _NAME | CHROMOSOME | POSITION


def read_plain_table(file: InputFile, request: MapRequest) -> Positions:
    if not file.header:
        raise InputError(
            f"{file.name} needs a header, such as marker,chromosome,position_cm. If it is a "
            "program's own file, name its format with --map-format."
        )
    return positions_by_name(file.outline.announced(), request)


def positions_by_name(outline: Outline, request: MapRequest) -> Positions:
    marker, chromosome = _marker_column(outline), outline.find(CHROMOSOME, "the chromosome")
    chosen = [] if request.position_column is None else [outline.chosen(request.position_column)]
    table = load(outline, [marker, chromosome or 0, *possible_columns(outline.names), *chosen])
    cm, mb, name = find_positions(table, request)
    chromosomes = one_chromosome(table) if chromosome is None else table.labels(chromosome)
    unplaced = chromosomes == "0"
    if not any(np.nansum(np.abs(x[unplaced])) for x in (cm, mb) if x is not None):
        chromosomes[unplaced] = ""
    markers = np.array(table.id_cells(marker).to_pylist())
    return Positions(markers, chromosomes, cm, mb, table.source, name)


def _marker_column(outline: Outline) -> int:
    """A column SNP may hold the alleles, as in [A/G], with the names elsewhere."""
    for heading in (MARKER, _NAME | Heading("")):
        found = heading.among(outline.names)
        named = [x for x in found if not all("/" in cell for cell in outline.sample(x))]
        if named:
            return outline.only(named, "the marker")
    if not possible_columns(outline.names):
        raise InputError(
            f"{outline.source}: no column is known to hold the marker or the position. Give the "
            "map the header marker,chromosome,position_cm."
        )
    return outline.column("marker")


def one_chromosome(table: Table) -> np.ndarray:
    (doubt if table.layout.has_header else inform)(
        f"{table.source} names no chromosome, so all its markers are put on chromosome 1."
    )
    return np.full(len(table), "1")
