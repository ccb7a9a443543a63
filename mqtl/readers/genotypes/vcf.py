"""VCF and BCF, through cyvcf2."""

import re
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mqtl.errors import InputError, MqtlError
from mqtl.population.genotypes import Genotypes
from mqtl.readers.genotypes.allele_coding import NO_CALL, Call, Marker, Request, collect
from mqtl.readers.plink_lists import unique_names
from mqtl.readers.tables.data_frames import Frame
from mqtl.readers.tables.file_bytes import record_file, stream_lines
from mqtl.readers.tables.loaded_table import load
from mqtl.readers.tables.opening import Outline
from mqtl.support import columns
from mqtl.support.extras import import_extra
from mqtl.support.messages import warn
from mqtl.support.text import counted, examples

SUFFIXES = (".vcf", ".bcf")
_SITE = re.compile(rb"([^\t#][^\t]*)\t([0-9]{1,15})\t([^\t]+)(?:\t[^\t]+){5}")
_NO_ALLELE, _PAST_THE_END = -1, -2


class Sites(NamedTuple):
    names: list[str]
    chromosomes: list[str]
    positions: list[str]


@dataclass(frozen=True)
class VcfFile:
    path: Any

    @cached_property
    def sites(self) -> Sites:
        record_file(self.path)
        found = list(self._sites())
        names, chromosomes, positions = ([site[part] for site in found] for part in range(3))
        return Sites(
            unique_names(names, chromosomes, positions, str(self.path)), chromosomes, positions
        )

    def _sites(self) -> Iterator[tuple[str, str, str]]:
        """The name, chromosome and position of each record."""
        lines = stream_lines(self.path)
        start = next(lines, b"")
        if start.startswith(b"BCF"):
            with self._records(samples=[]) as records:
                yield from ((x.ID or ".", x.CHROM, str(x.POS)) for x in records)
        elif start.startswith(b"##fileformat=VCF"):
            yield from self._checked_lines(lines)
        else:
            raise InputError(f"{self.path} is not VCF, which starts with ##fileformat=VCF.")

    def _checked_lines(self, lines: Iterator[bytes]) -> Iterator[tuple[str, str, str]]:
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
            chromosome, position, name = (part.decode(errors="replace") for part in site.groups())
            yield name, chromosome, position

    @property
    def names(self) -> list[str]:
        return self.sites.names

    def read(self, request: Request) -> Genotypes:
        source = str(self.path)
        wanted = request.among(self.names, source)
        in_file_order = sorted(wanted)
        with self._records() as records:
            if not records.samples:
                raise InputError(f"{source} has no samples, and so no genotypes.")
            samples = Frame(("sample",), [columns.from_strings(records.samples)], source)
            ids = load(Outline(samples, samples.layout())).id_text(0)
            markers = self._markers(records, set(wanted), len(ids))
            if wanted != in_file_order:
                by_place = dict(zip(in_file_order, markers, strict=True))
                markers = (by_place[place] for place in wanted)
            return collect(ids, [self.names[place] for place in wanted], markers, source, None)

    def _markers(self, records: Any, wanted: set[int], animals: int) -> Iterator[Marker]:
        not_diploid = {}
        for place, record in zip(range(max(wanted) + 1), records, strict=False):
            if place not in wanted:
                continue
            if "GT" not in record.FORMAT:
                yield Marker([NO_CALL], np.zeros(animals, np.uint8))
                continue
            alleles = record.genotype.array()[:, :-1].astype(np.int32)  # The last is the phase.
            ploidy = (alleles != _PAST_THE_END).sum(axis=1)
            if count := int(((ploidy > 2) & (alleles >= 0).any(axis=1)).sum()):
                not_diploid[self.names[place]] = count
            pairs = np.full((animals, 2), _PAST_THE_END, np.int32)
            pairs[:, : alleles.shape[1]] = alleles[:, :2]
            pairs[(ploidy > 2) | (ploidy == 0)] = _NO_ALLELE
            yield self._marker(self.names[place], [record.REF, *record.ALT], pairs)
        if not_diploid:
            warn(
                f"{self.path}: {counted(sum(not_diploid.values()), 'call')} not diploid, taken as "
                f"missing (at {examples(not_diploid, len(not_diploid))})."
            )

    def _marker(self, name: str, alleles: list[str], pairs: np.ndarray) -> Marker:
        if pairs.max() >= len(alleles) or pairs.min() < _PAST_THE_END:
            raise InputError(f"{self.path}: a call at {name} names an allele that ALT lacks.")
        names: list[Call] = [(), ("",), *((allele,) for allele in alleles)]
        codes = (pairs[:, 0] + 2) * len(names) + pairs[:, 1] + 2
        seen = np.arange(len(names) ** 2) if len(names) < 6 else np.unique(codes)
        kinds = [names[code // len(names)] + names[code % len(names)] for code in seen.tolist()]
        return Marker(kinds, codes if len(names) < 6 else np.searchsorted(seen, codes))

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
