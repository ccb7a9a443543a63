"""Illumina's SNP_Map.txt. Markers are under Name, and the column SNP holds their alleles."""

import numpy as np

from mqtl.readers.formats import Format, InputFile
from mqtl.readers.maps.position_columns import chosen_positions
from mqtl.readers.maps.positions import MapFormat, MapRequest, Positions, placed_on
from mqtl.readers.tables.column_names import CHROMOSOME, simplified
from mqtl.readers.tables.loaded_table import load


def _recognises(file: InputFile) -> bool:
    names = [simplified(name) for name in file.header[:20]]
    return names[:4] == ["index", "name", "chromosome", "position"] and "snp" in names


def _read(file: InputFile, request: MapRequest) -> Positions:
    table = load(file.outline.announced())
    markers = np.array(table.id_cells("Name").to_pylist())
    chromosomes = placed_on(table.labels(table.require(CHROMOSOME, "Chromosome")))
    if request.position_column is not None:
        return Positions(markers, chromosomes, *chosen_positions(table, request)[:2], file.name)
    mb = 1e-6 * table.numbers("Position")
    return Positions(markers, chromosomes, None, mb, file.name, only_base_pairs=True)


SNP_MAP: MapFormat = Format("illumina", "Illumina's SNP map", _recognises, _read, certain=True)
