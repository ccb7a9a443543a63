"""Read genotypes in any format."""

import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from logging import LogRecord
from typing import Any

from mqtl.errors import UsageError
from mqtl.population.genetic_map import GeneticMap
from mqtl.population.genotypes import Genotypes
from mqtl.population.ids import as_text
from mqtl.readers import plink_lists
from mqtl.readers.families import Families
from mqtl.readers.formats import InputFile, identify
from mqtl.readers.genetic_map import read_positions
from mqtl.readers.genotypes.cells.forms import NAMED_FORMS
from mqtl.readers.genotypes.formats.illumina import FINAL_REPORT
from mqtl.readers.genotypes.formats.linkage_ped import PED
from mqtl.readers.genotypes.formats.long_table import LONG, LONG_HEADINGS
from mqtl.readers.genotypes.formats.marker_rows import MARKER_ROWS
from mqtl.readers.genotypes.formats.packed_dosages import PACKED
from mqtl.readers.genotypes.formats.plink_bed import BED
from mqtl.readers.genotypes.formats.plink_pgen import PGEN
from mqtl.readers.genotypes.formats.plink_raw import RAW
from mqtl.readers.genotypes.formats.plink_transposed import TPED, TRAW
from mqtl.readers.genotypes.formats.rqtl import RQTL
from mqtl.readers.genotypes.formats.vcf import VCF
from mqtl.readers.genotypes.formats.wide_table import wide_table
from mqtl.readers.genotypes.plausibility import check_genotypes
from mqtl.readers.genotypes.request import GenotypeFile, Request
from mqtl.readers.maps.positions import MapRequest
from mqtl.readers.tables.file_bytes import opened, suffix_of
from mqtl.readers.tables.header_search import Expected
from mqtl.support.arguments import require_choice, require_name
from mqtl.support.columns import release_memory
from mqtl.support.messages import log
from mqtl.support.provenance import recording, stage

FORMATS = (VCF, PGEN, BED, FINAL_REPORT, RAW, TRAW, RQTL, TPED, PED, PACKED, LONG, MARKER_ROWS)
_CALLS_OF_SET = {
    ".bim": ".bed",
    ".fam": ".bed",
    ".pvar": ".pgen",
    ".psam": ".pgen",
    ".tfam": ".tped",
}


def read_genotypes(
    source: Any,
    *,
    markers: Iterable[str] | None = None,
    format: str | None = None,
    missing_allele: str | Iterable[str] | None = None,
    encoding: str | None = None,
    family_ids: str | None = None,
    family_column: str | None = None,
    keep_filtered: bool = False,
    genetic_map: Any = None,
) -> Genotypes:
    """Read marker calls.

    Parameters
    ----------
    source : path or data frame
        A table, or a file of PLINK, VCF, Illumina, BLUPF90, Merlin, LINKAGE or R/qtl.
    markers : iterable of str, optional
        Load only these markers, in this order.
    format : str, optional
        What the file's signature and cells do not tell. The layout is "table", "long",
        "marker-rows", "illumina", "rqtl", "packed", "ped", "tped", "raw", "traw", "bed", "pgen"
        or "vcf". The cells are "calls" (120/124), "alleles" (two columns per marker), "dosages"
        (0, 1, 2), "123", "centred" (-1, 0, 1), "ahb", "bhd" or "iupac". Join one of each by a
        comma.
    missing_allele : str or iterable of str, optional
        The codes for a missing allele or call. With other codes, 0, N and - are alleles.
    encoding : str, optional
        The code page of a file that is not Unicode.
    family_ids, family_column : str, optional
        As for `read_pedigree`.
    keep_filtered : bool
        Keep a VCF's records that fail FILTER, and its calls that have no reads.
    genetic_map : GeneticMap, path or data frame, optional
        If the file names no markers, they take the names of this map's rows, in order.

    Examples
    --------
    >>> import mqtl
    >>> mqtl.read_genotypes("data/paper/genotypes.csv")
    <Genotypes of 7 animals at 1 markers>
    """
    wanted = None
    if markers is not None:
        wanted = tuple(dict.fromkeys([markers] if isinstance(markers, str) else map(str, markers)))
        if not wanted:
            raise UsageError("Name at least one marker to read.")
    request = _request(
        wanted,
        missing_allele=missing_allele,
        encoding=encoding,
        family_ids=family_ids,
        family_column=family_column,
        keep_filtered=keep_filtered,
        genetic_map=genetic_map,
    )
    with recording(), stage("read genotypes"):
        file, request = _open(source, format, request)
        genotypes = file.read(request)
        del file
        check_genotypes(genotypes)
        release_memory()
        return genotypes


def marker_names(source: Any, *, format: str | None = None, **options: Any) -> list[str]:
    """The markers of a file, without loading their calls. Warnings are left to `read_genotypes`."""
    with _unspoken():
        return _open(source, format, _request(None, **options))[0].names


def _request(markers: tuple[str, ...] | None, **options: Any) -> Request:
    """`options` are keywords of `read_genotypes`."""
    given, encoding, genetic_map = map(options.get, ("missing_allele", "encoding", "genetic_map"))
    require_name("encoding", encoding)
    codes = [] if given is None else given if isinstance(given, Iterable) else [given]
    return Request(
        markers=markers,
        missing_alleles=tuple(as_text(codes).to_pylist()),
        families=Families(options.get("family_ids"), options.get("family_column")),
        keep_filtered=options.get("keep_filtered", False),
        map_order=None if genetic_map is None else partial(_map_order, genetic_map, encoding),
        encoding=encoding,
    )


def _map_order(genetic_map: Any, encoding: str | None) -> list[str]:
    if isinstance(genetic_map, GeneticMap):
        listed = genetic_map.listed_markers
        return (genetic_map.markers if listed is None else listed).tolist()
    with _unspoken():
        if callable(genetic_map):  # The command line reads its map only if that is needed.
            return genetic_map()
        return read_positions(genetic_map, MapRequest(), None, encoding).markers.tolist()


def _open(source: Any, format: str | None, request: Request) -> tuple[GenotypeFile, Request]:
    layout, cells = _layout_and_cells(format)
    request = replace(request, cells=cells)
    if (suffix := suffix_of(source)) in _CALLS_OF_SET or suffix == ".bed":
        with opened(source):
            source = plink_lists.companion(source, _CALLS_OF_SET.get(suffix, suffix))
    has_header = suffix_of(source) not in (".ped", ".pre", ".tped")
    file = InputFile(source, Expected(LONG_HEADINGS, has_header), request.encoding)
    return identify(file, FORMATS, wide_table, layout, "--genotype-format")(file, request), request


def _layout_and_cells(format: str | None) -> tuple[str | None, str | None]:
    require_name("format", format)
    words = [] if format is None else [word.strip() for word in str(format).split(",")]
    for word in words:
        require_choice(
            "--genotype-format", word, [*NAMED_FORMS, "table", *(x.name for x in FORMATS)]
        )
    cells = [word for word in words if word in NAMED_FORMS]
    layouts = [word for word in words if word not in NAMED_FORMS]
    if len(cells) > 1 or len(layouts) > 1:
        raise UsageError(f"--genotype-format takes one layout and one kind of cell, not {format}.")
    return next(iter(layouts), None), next(iter(cells), None)


@contextmanager
def _unspoken() -> Iterator[None]:
    """Drop what this thread logs and records."""
    quiet_thread = threading.get_ident()

    def from_another_thread(record: LogRecord) -> bool:
        return record.thread != quiet_thread

    log.addFilter(from_another_thread)
    try:
        with recording():
            yield
    finally:
        log.removeFilter(from_another_thread)
