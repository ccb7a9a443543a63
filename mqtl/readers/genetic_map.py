"""Read where the markers lie."""

import math
from typing import Any

import numpy as np

from mqtl.errors import InputError, UsageError
from mqtl.population.genetic_map import GeneticMap
from mqtl.readers import plink_lists
from mqtl.readers.formats import InputFile, identify
from mqtl.readers.maps.blupf90 import BLUPF90
from mqtl.readers.maps.illumina import SNP_MAP
from mqtl.readers.maps.in_genotypes import RQTL, VCF
from mqtl.readers.maps.merlin import MERLIN
from mqtl.readers.maps.plain_table import HEADINGS, read_plain_table
from mqtl.readers.maps.plausibility import check_map
from mqtl.readers.maps.plink import PLINK
from mqtl.readers.maps.positions import MapRequest, Positions
from mqtl.readers.maps.unknown_positions import without_placeholders
from mqtl.readers.tables.file_bytes import suffix_of
from mqtl.readers.tables.header_search import Expected
from mqtl.support.arguments import require_name
from mqtl.support.messages import warn
from mqtl.support.provenance import recording, stage
from mqtl.support.text import counted, examples

FORMATS = (VCF, SNP_MAP, RQTL, MERLIN, BLUPF90, PLINK)
_MAP_OF_SET = {
    **dict.fromkeys((".bed", ".fam"), (".bim",)),
    **dict.fromkeys((".pgen", ".psam"), (".pvar", ".bim")),
    ".ped": (".map", ".info"),
    ".tfam": (".tped",),
}


def read_map(
    source: Any,
    *,
    cm_per_mb: float | None = None,
    encoding: str | None = None,
    format: str | None = None,
    position_column: str | int | None = None,
    keep_filtered: bool = False,
) -> GeneticMap:
    """Read a genetic map.

    Parameters
    ----------
    source : path or data frame
        A table of marker, chromosome and position, or a file of PLINK, VCF, Illumina, BLUPF90,
        Merlin or R/qtl.
    cm_per_mb : float, optional
        Use the positions in base pairs, at this many centimorgans per million.
    encoding : str, optional
        The code page of a file that is not Unicode.
    format : {"table", "plink", "merlin", "blupf90", "illumina", "rqtl", "vcf"}, optional
        The format, where its signature does not tell it.
    position_column : str or int, optional
        The column of positions: its name, or its number from 1.
    keep_filtered : bool
        Keep a VCF's records that fail FILTER.

    Examples
    --------
    >>> import mqtl
    >>> mqtl.read_map("data/tutorial/map.csv")
    <GeneticMap of 18 markers>
    """
    names = {"cm_per_mb": cm_per_mb, "encoding": encoding, "format": format}
    for argument, value in (names | {"position_column": position_column}).items():
        require_name(argument, value)
    if cm_per_mb is not None and not 0 < cm_per_mb < math.inf:
        raise UsageError(f"--cm-per-mb must be above 0, not {cm_per_mb}.")
    request = MapRequest(cm_per_mb is not None, position_column, keep_filtered)
    with recording() as provenance, stage("read map"):
        found = without_placeholders(read_positions(source, request, format, encoding))
        cm = _centimorgans(found, cm_per_mb)
        kept = _placed_once(found, cm)
        check_map(found, cm, from_base_pairs=cm is not found.cm)
        markers, chromosomes = found.markers[kept], found.chromosomes[kept]
        return GeneticMap(markers, chromosomes, cm[kept], found.source, provenance, found.markers)


def read_positions(
    source: Any, request: MapRequest, format: str | None, encoding: str | None
) -> Positions:
    """Each row of a map, in the order of the file."""
    if listing := _MAP_OF_SET.get(suffix_of(source)):
        source = plink_lists.companion(source, *listing)
    has_header = suffix_of(source) not in (".map", ".bim", ".info", ".tped")
    file = InputFile(source, Expected(HEADINGS, has_header, least_names=2), encoding)
    return identify(file, FORMATS, read_plain_table, format, "--map-format")(file, request)


def _centimorgans(found: Positions, cm_per_mb: float | None) -> np.ndarray:
    if cm_per_mb is not None and found.mb is not None and (found.cm is None or np.nansum(found.mb)):
        if found.cm is not None and found.cm_column:
            warn(
                f"{found.source}: --cm-per-mb converts the base pairs, so column "
                f"'{found.cm_column}' is not used. Leave the option out to use that genetic map."
            )
        return cm_per_mb * found.mb
    if found.cm is None:
        raise InputError(
            f"{found.source} gives positions in base pairs only. Give the rate of recombination "
            "with --cm-per-mb: about 1 in livestock. If a column holds cM, name it with "
            "--position-column."
        )
    if cm_per_mb is not None:
        warn(f"{found.source} gives no base pairs, so --cm-per-mb is not used.")
    return found.cm


def _placed_once(found: Positions, cm: np.ndarray) -> np.ndarray:
    """The rows of markers that have a place, without repeats."""
    markers, chromosomes = found.markers, found.chromosomes
    placed = (markers != "") & (chromosomes != "") & ~np.isnan(cm)
    if not placed.any():
        raise InputError(f"{found.source} gives no marker both a chromosome and a position.")
    if not placed.all():
        count = int((~placed).sum())
        warn(
            f"{found.source}: left out {counted(count, 'marker')} without a chromosome or a "
            f"position: {examples(markers[~placed], count)}."
        )
    rows = np.flatnonzero(placed)
    _, first, group = np.unique(markers[rows], return_index=True, return_inverse=True)
    earlier = rows[first][group]
    moved = rows[(chromosomes[rows] != chromosomes[earlier]) | (cm[rows] != cm[earlier])]
    if len(moved):
        raise InputError(
            f"{found.source} gives two places for {examples(markers[moved], len(moved))}. "
            "Keep one row for each marker."
        )
    return np.sort(rows[first])
