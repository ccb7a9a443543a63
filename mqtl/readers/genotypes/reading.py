"""Read genotypes in any format."""

import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from logging import LogRecord
from typing import Any, Protocol

from mqtl.errors import UsageError
from mqtl.population.genotypes import Genotypes
from mqtl.readers import plink_lists
from mqtl.readers.genotypes import vcf
from mqtl.readers.genotypes.allele_coding import Request
from mqtl.readers.genotypes.long_table import CALL, FIRST_ALLELE, SECOND_ALLELE, long_table
from mqtl.readers.genotypes.plink import bed_file, ped_file
from mqtl.readers.genotypes.wide_table import wide_table
from mqtl.readers.tables.column_names import ANIMAL, MARKER
from mqtl.readers.tables.file_bytes import suffix_of
from mqtl.readers.tables.opening import open_table
from mqtl.support.columns import release_memory
from mqtl.support.messages import log
from mqtl.support.provenance import recording, stage

_FORMATS = ("calls", "alleles", "dosages")


class _GenotypeFile(Protocol):
    @property
    def names(self) -> list[str]: ...

    def read(self, request: Request) -> Genotypes: ...


def read_genotypes(
    source: Any,
    *,
    markers: Iterable[str] | None = None,
    format: str | None = None,
    missing_allele: str | None = None,
    encoding: str | None = None,
) -> Genotypes:
    """Read marker calls.

    Parameters
    ----------
    source : path or data frame
        A table with a row per animal or per call, PLINK (.bed, .ped), LINKAGE (.ped) or VCF.
    markers : iterable of str, optional
        Load only these markers, in this order.
    format : {"calls", "alleles", "dosages"}, optional
        What the cells of a table hold, where that is not plain: a call such as 120/124, one
        allele (two columns per marker), or 0, 1 or 2.
    missing_allele : str, optional
        The code for a missing allele. With another code, 0, N and - are alleles.
    encoding : str, optional
        The code page of a file that is not Unicode.
    """
    wanted = None
    if markers is not None:
        wanted = tuple(dict.fromkeys([markers] if isinstance(markers, str) else map(str, markers)))
        if not wanted:
            raise UsageError("Name at least one marker to read.")
    missing_allele = None if missing_allele is None else str(missing_allele)
    request = Request(wanted, format, missing_allele, encoding)
    with recording(), stage("read genotypes"):
        genotypes = _open(source, request).read(request)
        release_memory()
        return genotypes


def marker_names(
    source: Any, *, format: str | None = None, encoding: str | None = None
) -> list[str]:
    """The markers of a file, without loading their calls. Warnings are left to `read_genotypes`."""
    with recording(), _unspoken():
        return _open(source, Request(format=format, encoding=encoding)).names


def _open(source: Any, request: Request) -> _GenotypeFile:
    if request.format not in (None, *_FORMATS):
        raise UsageError(f"--genotype-format takes {', '.join(_FORMATS)}, not '{request.format}'.")
    suffix = suffix_of(source)
    if suffix in vcf.SUFFIXES:
        return vcf.VcfFile(source)
    if suffix in (".bed", ".bim", ".fam"):
        return bed_file(source, request.encoding)
    headings = ANIMAL | MARKER | CALL | FIRST_ALLELE | SECOND_ALLELE
    outline = open_table(source, headings, header=suffix != ".ped", encoding=request.encoding)
    if plink_lists.lists_families(outline, suffix):
        return ped_file(plink_lists.by_spaces(outline), request.encoding)
    return long_table(outline) or wide_table(outline, request.format)


@contextmanager
def _unspoken() -> Iterator[None]:
    """Drop what this thread logs."""
    quiet_thread = threading.get_ident()

    def from_another_thread(record: LogRecord) -> bool:
        return record.thread != quiet_thread

    log.addFilter(from_another_thread)
    try:
        yield
    finally:
        log.removeFilter(from_another_thread)
