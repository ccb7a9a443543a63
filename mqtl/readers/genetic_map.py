"""Read where the markers lie."""

import math
import re
from typing import Any, NamedTuple

import numpy as np

from mqtl.errors import InputError, UsageError
from mqtl.population.genetic_map import GeneticMap
from mqtl.readers import plink_lists
from mqtl.readers.genotypes import vcf
from mqtl.readers.tables.column_names import MARKER, Heading
from mqtl.readers.tables.file_bytes import suffix_of
from mqtl.readers.tables.loaded_table import Table, load
from mqtl.readers.tables.opening import Outline, open_table
from mqtl.support.messages import doubt, inform, warn
from mqtl.support.provenance import recording, stage
from mqtl.support.text import counted, examples

_POSITION = "(map|genetic|gen|physical|phys)?(position|pos|location|loc|distance|dist|map)"
_NAME = Heading("name|id")
_CHROMOSOME = Heading.labelled("chromosome|chrom|chr|linkagegroup|lg|contig|scaffold|bta|ssc|oar")
_PLAIN = Heading(_POSITION)
_LONGEST_CM = 2000
"""No chromosome is this long in centimorgans, or this short in base pairs."""
_LONGEST_MORGANS = 10
_LEAST_CM_PER_MB = 0.1
"""A PLINK map below this rate is in Morgans: the rate in livestock is about 1."""


def _in_unit(unit: str) -> Heading:
    return Heading(f"({_POSITION}(in)?)?({unit})({_POSITION})?")


_CENTIMORGANS = {_in_unit("cm|centimorgans?"): 1.0, _in_unit("morgans?|m"): 100.0}
_MEGABASES = {_in_unit("bp|basepairs?"): 1e-6, _in_unit("kbp?"): 1e-3, _in_unit("mbp?"): 1.0}
_HEADINGS = Heading(
    "|".join(x.pattern for x in (MARKER, _NAME, _CHROMOSOME, _PLAIN, *_CENTIMORGANS, *_MEGABASES))
)


class _Positions(NamedTuple):
    markers: np.ndarray
    chromosomes: np.ndarray
    cm: np.ndarray | None
    mb: np.ndarray | None
    source: str


def read_map(
    source: Any, *, cm_per_mb: float | None = None, encoding: str | None = None
) -> GeneticMap:
    """Read a genetic map.

    Parameters
    ----------
    source : path or data frame
        A table of marker, chromosome and position, or a PLINK, LINKAGE or VCF file.
    cm_per_mb : float, optional
        Use the positions in base pairs, at this many centimorgans per million.
    encoding : str, optional
        The code page of a file that is not Unicode.
    """
    if cm_per_mb is not None and not 0 < cm_per_mb < math.inf:
        raise UsageError(f"--cm-per-mb must be above 0, not {cm_per_mb}.")
    with recording() as provenance, stage("read map"):
        found = _read_positions(source, encoding, physical=cm_per_mb is not None)
        cm = _centimorgans(found, cm_per_mb)
        kept = _placed_once(found, cm)
        markers, chromosomes = found.markers[kept], found.chromosomes[kept]
        return GeneticMap(markers, chromosomes, cm[kept], found.source, provenance)


def _read_positions(source: Any, encoding: str | None, physical: bool) -> _Positions:
    suffix = suffix_of(source)
    if suffix in vcf.SUFFIXES:
        names, chromosomes, positions = map(np.array, vcf.VcfFile(source).sites)
        return _Positions(names, chromosomes, None, positions.astype(float) * 1e-6, str(source))
    if suffix in (".bed", ".fam", ".ped"):
        source = plink_lists.companion(
            source, *((".map", ".info") if suffix == ".ped" else (".bim",))
        )
        suffix = suffix_of(source)
    is_list = suffix in (".map", ".bim", ".info")
    outline = open_table(source, _HEADINGS, header=not is_list, encoding=encoding)
    if is_list and not outline.layout.has_header:
        return _from_list(plink_lists.marker_list(plink_lists.by_spaces(outline), suffix), physical)
    return _from_table(outline, physical)


def _from_list(listing: plink_lists.MarkerList, physical: bool) -> _Positions:
    table, markers = listing.table, np.array(listing.names)
    mb = table.numbers(listing.physical) * 1e-6
    if listing.chromosome is None:
        chromosomes = _one_chromosome(table)
    else:
        # PLINK marks a marker that is unplaced, or to be ignored, in these ways.
        chromosomes = table.labels(listing.chromosome)
        chromosomes[(chromosomes == "0") | (mb < 0)] = ""
    cm = None if listing.genetic is None else table.numbers(listing.genetic)
    if cm is None or not np.nansum(np.abs(cm)) or (physical and np.nansum(mb)):
        return _Positions(markers, chromosomes, None, mb, table.source)
    if _is_in_morgans(cm, mb, chromosomes, table.source):
        cm = 100 * cm
    return _Positions(markers, chromosomes, cm, None, table.source)


def _is_in_morgans(
    genetic: np.ndarray, mb: np.ndarray, chromosomes: np.ndarray, source: str
) -> bool:
    if np.nanmax(genetic) > _LONGEST_MORGANS:
        return False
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


def _from_table(outline: Outline, physical: bool) -> _Positions:
    if not outline.layout.has_header:
        raise InputError(
            f"{outline.source} needs a header, such as marker,chromosome,position_cm. "
            "A PLINK map needs none, if its name ends in .map or .bim."
        )
    marker = outline.find(MARKER, "the marker")
    marker = outline.require(_NAME | Heading(""), "marker") if marker is None else marker
    chromosome = outline.find(_CHROMOSOME, "the chromosome")
    table = load(outline, [marker, *range(len(outline.names))])
    cm, mb = _scaled(table, _CENTIMORGANS), _scaled(table, _MEGABASES)
    if (mb if physical else cm) is None and _PLAIN.among(table.names):
        column = table.require(_PLAIN, "the position")
        plain = table.numbers(column)
        if (plain > _LONGEST_CM).any():
            mb = plain * 1e-6
        elif cm is None:
            cm = plain
            warn(f"{table.source}: '{table.names[column]}' names no unit, and is taken as cM.")
    if cm is None and mb is None:
        table.column("position_cm")
    elif cm is not None and mb is not None and not np.nansum(np.abs(cm)):
        cm = None
    markers = np.array(table.id_cells(marker).to_pylist())
    chromosomes = _one_chromosome(table) if chromosome is None else table.labels(chromosome)
    return _Positions(markers, chromosomes, cm, mb, table.source)


def _scaled(table: Table, units: dict[Heading, float]) -> np.ndarray | None:
    for heading, factor in units.items():
        if (column := table.find(heading, "the position")) is not None:
            return factor * table.numbers(column)
    return None


def _one_chromosome(table: Table) -> np.ndarray:
    (doubt if table.layout.has_header else inform)(
        f"{table.source} names no chromosome, so all its markers are put on chromosome 1."
    )
    return np.full(len(table), "1")


def _centimorgans(found: _Positions, cm_per_mb: float | None) -> np.ndarray:
    if cm_per_mb is not None and found.mb is not None:
        return cm_per_mb * found.mb
    if found.cm is None:
        raise InputError(
            f"{found.source} gives positions in base pairs only. Give the rate of recombination "
            "with --cm-per-mb: about 1 in livestock."
        )
    if cm_per_mb is not None:
        warn(f"{found.source} gives no base pairs, so --cm-per-mb is not used.")
    if (found.cm > _LONGEST_CM).any():
        row = int(np.nanargmax(found.cm))
        doubt(
            f"{found.source}: {found.markers[row]} lies at {found.cm[row]:,.0f} cM. If these are "
            "base pairs, name the column position_bp and give --cm-per-mb."
        )
    return found.cm


def _placed_once(found: _Positions, cm: np.ndarray) -> np.ndarray:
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
    _report_spellings(chromosomes[rows], found.source)
    return np.sort(rows[first])


def _report_spellings(chromosomes: np.ndarray, source: str) -> None:
    """Chromosomes 1 and chr1 would be taken as unlinked."""
    spelled: dict[str, str] = {}
    for name in np.unique(chromosomes).tolist():
        other = spelled.setdefault(re.sub("^chr0*", "", name, flags=re.IGNORECASE), name)
        if other != name:
            doubt(f"{source}: {other} and {name} count as two chromosomes. Spell them alike.")
            return
