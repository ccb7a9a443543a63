"""PLINK's .map, .bim, .pvar and .tped, and Haploview's .info. AlphaPeel's map is PLINK's."""

import numpy as np

from mqtl.readers import plink_lists
from mqtl.readers.formats import Format, InputFile
from mqtl.readers.maps import blupf90, merlin
from mqtl.readers.maps.plain_table import one_chromosome
from mqtl.readers.maps.position_columns import chosen_positions
from mqtl.readers.maps.positions import LONGEST_CM, MapFormat, MapRequest, Positions, placed_on
from mqtl.readers.tables.cell_text import is_number
from mqtl.support.messages import warn

_USUAL_CM = 500
_LONGEST_MORGANS = 10
_LEAST_CM_PER_MB = 0.1
"""A PLINK map below this rate is in Morgans: the rate in livestock is about 1."""


def _recognises(file: InputFile) -> bool:
    """Chromosome, marker, an optional genetic position, and base pairs."""
    if file.header[:2] == ("CHROM", "POS") or file.suffix == ".pvar":
        return True
    if file.header or merlin.MERLIN.recognises(file) or blupf90.BLUPF90.recognises(file):
        return False
    if file.suffix in (".map", ".bim", ".info", ".tped"):
        return True
    if len(file.fields.names) < 3:
        return False
    chromosomes, names, positions = map(file.fields.sample, range(3))
    return len(set(chromosomes)) < len(set(names)) and all(map(is_number, positions))


def _read(file: InputFile, request: MapRequest) -> Positions:
    listing = plink_lists.pvar_list(file.outline)
    listing = listing or plink_lists.marker_list(file.fields.announced(), file.suffix)
    table, markers = listing.table, np.array(listing.names)
    base_pairs = table.numbers(listing.physical, ".")
    if listing.chromosome is None:
        chromosomes = one_chromosome(table)
    else:
        chromosomes = placed_on(table.labels(listing.chromosome))
        chromosomes[base_pairs < 0] = ""  # PLINK ignores such a marker.
    if request.position_column is not None:
        return Positions(markers, chromosomes, *chosen_positions(table, request)[:2], file.name)
    last = np.nanmax(base_pairs, initial=0)
    if len(table.names) == 3 and 0 < last <= LONGEST_CM and not request.physical:
        warn(
            f"{file.name}: the positions, up to {last:g}, are taken as cM, as in "
            "Merlin's maps. --map-format merlin confirms that."
        )
        return Positions(markers, chromosomes, base_pairs, None, file.name)
    mb = 1e-6 * base_pairs
    cm = None if listing.genetic is None else table.numbers(listing.genetic, ".")
    unused = cm is None or not (cm > 0).any() or (request.physical and np.nansum(mb))
    if cm is not None and not unused and _is_in_morgans(cm, mb, chromosomes, file.name):
        cm = 100 * cm
    # A fourth column holds base pairs, unless they are small enough to be misplaced cM.
    sure = cm is not None and bool(last > _USUAL_CM)
    return Positions(markers, chromosomes, None if unused else cm, mb, file.name, None, sure)


def _is_in_morgans(
    genetic: np.ndarray, mb: np.ndarray, chromosomes: np.ndarray, source: str
) -> bool:
    if np.nanmax(genetic) > _LONGEST_MORGANS:
        return False
    known = (genetic > 0) | ((genetic == 0) & (np.roll(chromosomes, 1) != chromosomes))
    genetic, mb, chromosomes = genetic[known], mb[known], chromosomes[known]
    same = (chromosomes[1:] == chromosomes[:-1]) & (chromosomes[1:] != "")
    genetic_span, physical_span = (np.nansum(np.abs(np.diff(x))[same]) for x in (genetic, mb))
    in_morgans = 0 < genetic_span < _LEAST_CM_PER_MB * physical_span
    if in_morgans or not physical_span:
        warn(
            f"{source}: the genetic positions, up to {np.nanmax(genetic):g}, are taken as "
            f"{'Morgans, going by the base pairs' if in_morgans else 'cM'}. If they are not, give "
            "the map as a table with a column named position_cm or position_morgans."
        )
    return bool(in_morgans)


PLINK: MapFormat = Format("plink", "a PLINK map", _recognises, _read)
