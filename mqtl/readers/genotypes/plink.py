"""The calls of PLINK's .bed and .ped files, and of LINKAGE's."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from mqtl.errors import InputError
from mqtl.population.genotypes import Genotypes
from mqtl.readers import plink_lists
from mqtl.readers.genotypes.allele_coding import NO_CALL, Marker, Request, collect
from mqtl.readers.genotypes.call_text import CallReader, Form, paired
from mqtl.readers.tables.file_bytes import opened, record_file
from mqtl.readers.tables.loaded_table import load
from mqtl.readers.tables.opening import Outline
from mqtl.support.extras import import_extra
from mqtl.support.messages import inform, warn
from mqtl.support.text import counted

_BED_MAGIC = b"\x6c\x1b\x01"
_CALLS_PER_BLOCK = 2**24
_FIRST_ALLELE = 6


@dataclass(frozen=True)
class BedFile:
    path: Path
    bim: plink_lists.MarkerList

    @property
    def names(self) -> list[str]:
        return self.bim.names

    def read(self, request: Request) -> Genotypes:
        wanted = request.among(self.names, str(self.path))
        fam = plink_lists.open_list(plink_lists.companion(self.path, ".fam"), request.encoding)
        ids = plink_lists.animal_ids(
            load(
                plink_lists.with_columns(fam, len(plink_lists.PEDIGREE_COLUMNS)),
                plink_lists.PEDIGREE_COLUMNS,
            )
        )
        self._check_size(len(ids))
        record_file(self.path)
        names = [self.names[place] for place in wanted]
        return collect(ids, names, self._markers(wanted, len(ids)), str(self.path), None)

    def _check_size(self, animals: int) -> None:
        with opened(self.path) as file:
            magic, size = file.read(3), file.seek(0, 2)
        if magic != _BED_MAGIC:
            raise InputError(
                f"{self.path} is not a PLINK 1 .bed file in the usual order, by marker. "
                "Write it again with plink --make-bed."
            )
        if size != (needed := 3 + len(self.names) * ((animals + 3) // 4)):
            raise InputError(
                f"{self.path} has {size:,} bytes, but the {counted(animals, 'animal')} of its .fam "
                f"and the {counted(len(self.names), 'marker')} of its .bim need {needed:,}. "
                "Check that the three files are whole and belong together."
            )

    def _markers(self, wanted: list[int], animals: int) -> Iterator[Marker]:
        library = import_extra("bed_reader", "plink", f"Reading {self.path}")
        bed = library.open_bed(
            self.path.expanduser().resolve(), iid_count=animals, sid_count=len(self.names)
        )
        first, second = (
            [
                "" if allele in ("0", ".") else allele
                for allele in self.bim.table.text(x).to_pylist()
            ]
            for x in (4, 5)
        )
        step = max(_CALLS_PER_BLOCK // animals, 1)
        for start in range(0, len(wanted), step):
            block = wanted[start : start + step]
            copies_of_first = bed.read(np.s_[:, block], dtype="int8", order="F", num_threads=1)
            for place, copies in zip(block, copies_of_first.T, strict=True):
                one, two = first[place], second[place]
                kinds = (two, two), (one, two), (one, one), NO_CALL
                yield Marker(kinds, np.minimum(copies.view(np.uint8), 3))


def bed_file(path: Any, encoding: str | None) -> BedFile:
    with opened(path):
        bed, bim = plink_lists.companion(path, ".bed"), plink_lists.companion(path, ".bim")
    return BedFile(bed, plink_lists.read_marker_list(bim, encoding))


@dataclass(frozen=True)
class PedFile:
    outline: Outline
    names: list[str]
    first_column: int
    cells_per_call: int

    def read(self, request: Request) -> Genotypes:
        source, step = self.outline.source, self.cells_per_call
        wanted = request.among(self.names, source)
        starts = [self.first_column + step * place for place in wanted]
        alleles = [start + offset for start in starts for offset in range(step)]
        table = load(self.outline, [*plink_lists.PEDIGREE_COLUMNS, *alleles])
        ids, names = plink_lists.animal_ids(table), [self.names[place] for place in wanted]
        pop = table.cells.pop
        cells = (paired(pop(x), pop(x + 1)) if step == 2 else pop(x) for x in starts)
        form = Form.ALLELES if step == 2 else Form.JOINED
        markers = CallReader(form, source, request.missing_allele or "0").markers(
            cells, lambda marker, row: f"{table.place(row)}: {ids[row].as_py()} at {names[marker]}"
        )
        return collect(ids, names, markers, source, table.lines)


def ped_file(outline: Outline, encoding: str | None) -> PedFile:
    """The map tells how many columns stand before the alleles, and how many make a call."""
    source, width = outline.source, len(outline.names)
    if listing := plink_lists.find_companion(source, ".map", ".info"):
        names = plink_lists.read_marker_list(listing, encoding).names
    else:
        count = (width - _FIRST_ALLELE) // 2
        names = [f"M{number + 1}" for number in range(count)]
        warn(f"{source} has no .map or .info file, so its markers are named M1, M2 and so on.")
    if width == _FIRST_ALLELE + len(names) and any(len(x) > 1 for x in outline.sample(width - 1)):
        return PedFile(outline, names, _FIRST_ALLELE, 1)
    first = width - 2 * len(names)
    if abs(first - _FIRST_ALLELE) > 1:
        raise InputError(
            f"{source} has {width:,} columns, but the {counted(len(names), 'marker')} of {listing} "
            f"need {_FIRST_ALLELE + 2 * len(names):,}. Check that the files belong together."
        )
    if first != _FIRST_ALLELE:
        layout = "a liability class in column 7" if first > _FIRST_ALLELE else "no phenotype"
        (inform if listing else warn)(
            f"{source}: alleles start in column {first + 1}, with {layout}."
        )
    return PedFile(outline, names, first, 2)
