"""The maps that files of genotypes carry: VCF's positions, and R/qtl's rows below the names."""

import numpy as np

from mqtl.errors import InputError
from mqtl.readers.formats import Format, InputFile, is_vcf
from mqtl.readers.genotypes.formats.vcf import vcf_file
from mqtl.readers.maps.positions import MapFormat, MapRequest, Positions, placed_on
from mqtl.readers.rqtl_cross import DESCRIPTION, is_cross, read_cross


def _from_vcf(file: InputFile, request: MapRequest) -> Positions:
    sites = vcf_file(file, request.keep_filtered).sites
    passed = np.array([not failed for failed in sites.failed], bool)
    passed |= not passed.any()  # Reading the genotypes then says why none can be used.
    names, chromosomes, positions = (np.array(x, str)[passed] for x in sites[:3])
    mb = 1e-6 * positions.astype(float)
    return Positions(names, placed_on(chromosomes), None, mb, file.name, only_base_pairs=True)


def _from_cross(file: InputFile, request: MapRequest) -> Positions:
    cross = read_cross(file)
    rows = cross.map_rows
    if len(rows) < 2:
        raise InputError(f"{file.name} gives chromosomes but no positions. Give a map of its own.")
    chromosomes, cm = (np.array(row[cross.first_marker :]) for row in rows.layout.sample[:2])
    markers = np.array(rows.names[cross.first_marker :])
    return Positions(
        markers, chromosomes, np.strings.replace(cm, ",", ".").astype(float), None, file.name
    )


VCF: MapFormat = Format("vcf", "a map in VCF", is_vcf, _from_vcf, certain=True)
RQTL: MapFormat = Format("rqtl", f"the map of {DESCRIPTION}", is_cross, _from_cross, certain=True)
