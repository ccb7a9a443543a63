"""VCF and BCF, through cyvcf2."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mqtl.errors import InputError, MqtlError, UsageError
from mqtl.population.genotypes import Genotypes
from mqtl.readers.families import listed_animals
from mqtl.readers.formats import Format, InputFile, is_vcf
from mqtl.readers.genotypes.allele_coding import NO_CALL, Marker, collect, from_indices
from mqtl.readers.genotypes.request import GenotypeFormat, Request
from mqtl.readers.plink_lists import unique_names
from mqtl.readers.tables.file_bytes import is_path, record_file, stream_lines
from mqtl.support.extras import import_extra
from mqtl.support.messages import inform, warn
from mqtl.support.text import counted, examples

_SITE = re.compile(rb"([^\t#][^\t]*)\t([0-9]{1,15})\t([^\t]+)(?:\t[^\t]+){3}\t([^\t]+)\t[^\t]")
_NO_ALLELE, _PAST_THE_END = -1, -2


class Sites(NamedTuple):
    names: list[str]
    chromosomes: list[str]
    positions: list[str]
    failed: list[str]
    """The filters that each record fails, or ""."""


@dataclass(frozen=True)
class VcfFile:
    path: Any
    keep_filtered: bool = False

    @cached_property
    def sites(self) -> Sites:
        found = list(self._sites())
        record_file(self.path)
        names, chromosomes, positions, filters = ([x[part] for x in found] for part in range(4))
        failed = ["" if self.keep_filtered or x in (".", "PASS") else x for x in filters]
        names = unique_names(names, chromosomes, positions, str(self.path))
        return Sites(names, chromosomes, positions, failed)

    def _sites(self) -> Iterator[tuple[str, ...]]:
        """The name, chromosome, position and FILTER of each record."""
        lines = stream_lines(self.path)
        start = next(lines, b"")
        if start.startswith(b"BCF"):
            with self._records(samples=[]) as records:
                yield from ((x.ID or ".", x.CHROM, str(x.POS), x.FILTER or ".") for x in records)
        elif start.startswith(b"##fileformat=VCF"):
            yield from self._checked_lines(lines)
        else:
            raise InputError(f"{self.path} is not VCF, which starts with ##fileformat=VCF.")

    def _checked_lines(self, lines: Iterator[bytes]) -> Iterator[tuple[str, ...]]:
        """A line that is cut short would crash cyvcf2, so each is looked over first."""
        tabs = None
        for number, line in enumerate(lines, 2):
            if tabs is None and line.startswith(b"#"):
                tabs = line.count(b"\t") if line.startswith(b"#CHROM\t") else None
                continue
            site = _SITE.match(line)
            if not site or line.count(b"\t") != tabs or b"\0" in line:
                raise InputError(
                    f"{self.path}, line {number}: not a record with a tab-separated field for "
                    "each column of the #CHROM line. Check that the file is whole."
                )
            chromosome, position, name, filters = (
                x.decode(errors="replace") for x in site.groups()
            )
            yield name, chromosome, position, filters

    @property
    def names(self) -> list[str]:
        return [
            name
            for name, failed in zip(self.sites.names, self.sites.failed, strict=True)
            if not failed
        ]

    def read(self, request: Request) -> Genotypes:
        source, every_name = str(self.path), self.sites.names
        self._report_failed(request.markers or ())
        wanted = [x for x in request.among(every_name, source) if not self.sites.failed[x]]
        in_file_order = sorted(wanted)
        with self._records() as records:
            if not records.samples:
                raise InputError(f"{source} has no samples, and so no genotypes.")
            animals = listed_animals(records.samples, source, joined=True)
            markers = self._markers(records, set(wanted), request.missing_alleles)
            if wanted != in_file_order:
                by_place = dict(zip(in_file_order, markers, strict=True))
                markers = (by_place[place] for place in wanted)
            names = [every_name[place] for place in wanted]
            chromosome_of = dict(zip(every_name, self.sites.chromosomes, strict=True))
            return collect(animals, names, markers, source, None, chromosome_of)

    def _report_failed(self, asked_for: Sequence[str]) -> None:
        failed = {name: x for name, x in zip(self.sites.names, self.sites.failed, strict=True) if x}
        refused = [name for name in asked_for if name in failed]
        if not refused and len(failed) == len(self.sites.names):
            refused = list(failed)
        if not failed:
            return
        names = refused or list(failed)
        records = (
            f"{counted(len(names), 'record that fails', 'records that fail')} FILTER: "
            f"{examples((f'{name} ({failed[name]})' for name in names), len(names))}. "
            "--keep-filtered keeps such records."
        )
        if refused:
            raise InputError(f"{self.path}: cannot use {records}")
        inform(f"{self.path}: left out {records}")

    def _markers(self, records: Any, wanted: set[int], codes: Sequence[str]) -> Iterator[Marker]:
        animals, polyploid, unread = len(records.samples), Counter[str](), Counter[str]()
        for place, record in zip(range(max(wanted) + 1), records, strict=False):
            if place not in wanted:
                continue
            if "GT" not in record.FORMAT:
                yield Marker([NO_CALL], np.zeros(animals, np.uint8))
                continue
            name = self.sites.names[place]
            alleles = record.genotype.array()[:, :-1].astype(np.int32)  # The last is the phase.
            ploidy, called = (alleles != _PAST_THE_END).sum(axis=1), (alleles >= 0).any(axis=1)
            no_reads = called & (False if self.keep_filtered else _without_reads(record))
            polyploid[name], unread[name] = (called & (ploidy > 2)).sum(), no_reads.sum()
            pairs = np.full((animals, 2), _PAST_THE_END, np.int32)
            pairs[:, : alleles.shape[1]] = alleles[:, :2]
            pairs[(ploidy > 2) | (ploidy == 0) | no_reads] = _NO_ALLELE
            names = ["" if x in codes else x for x in (record.REF, *record.ALT)]
            yield from_indices(names, pairs, f"{self.path}: a call at {name}")
        for say, fault, counts in (
            (warn, "not diploid", +polyploid),
            (inform, "without reads (unless --keep-filtered)", +unread),
        ):
            if counts:
                say(
                    f"{self.path}: {counted(counts.total(), 'call')} {fault}, taken as missing "
                    f"(at {examples(counts, len(counts))})."
                )

    @contextmanager
    def _records(self, **options: Any) -> Iterator[Any]:
        library = import_extra("cyvcf2", "vcf", f"Reading {self.path}")
        # htslib would print, and echo the file's escape codes. Old releases cannot be hushed.
        if set_log_level := getattr(library.cyvcf2, "set_htslib_log_level", None):
            set_log_level(0)
        try:
            # A full path, since htslib would take some names for addresses on the network.
            name = Path(self.path).expanduser().resolve()
            with closing(library.VCF(str(name), **options)) as records:
                yield records
        except (MqtlError, MemoryError):
            raise
        except Exception as error:  # cyvcf2 raises no narrower type.
            raise InputError(
                f"{self.path} is not valid VCF ({error}). Check it with bcftools view."
            ) from error


def _without_reads(record: Any) -> np.ndarray | bool:
    """A mask of the calls with a depth of 0. Callers write 0/0 for those, which is no evidence."""
    field = next((name for name in ("DP", "AD") if name in record.FORMAT), None)
    depths = record.format(field) if field else None
    if depths is None:
        return False
    if depths.dtype.kind in "SU":  # The header does not declare the field.
        return np.array([re.fullmatch("0(,0)*", x) is not None for x in depths.astype(str).ravel()])
    return (depths[:, 0] == 0) & ~(depths > 0).any(axis=1)


def vcf_file(file: InputFile, keep_filtered: bool) -> VcfFile:
    if not is_path(file.source):
        raise UsageError("VCF is read from a file, not from a data frame.")
    return VcfFile(file.source, keep_filtered)


VCF: GenotypeFormat = Format(
    "vcf", "VCF", is_vcf, lambda file, request: vcf_file(file, request.keep_filtered), certain=True
)
