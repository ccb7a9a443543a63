"""PLINK 1's .bed file, beside its .bim and .fam. The calls stay packed, four to a byte."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mqtl.errors import InputError
from mqtl.population.genotypes import Genotypes
from mqtl.population.ids import first_rows
from mqtl.readers import plink_lists
from mqtl.readers.formats import Format, InputFile
from mqtl.readers.genotypes.allele_coding import (
    NO_CALL,
    Call,
    Marker,
    assembled,
    collect,
    known_allele,
    numbered_alleles,
)
from mqtl.readers.genotypes.request import GenotypeFormat, Request
from mqtl.readers.tables.file_bytes import opened, record_file
from mqtl.support import columns
from mqtl.support.memory import require_memory
from mqtl.support.progress import progress
from mqtl.support.text import counted

_MAGIC = b"\x6c\x1b\x01"
_BYTES_PER_BLOCK = 2**22
_HELD_IN_MEMORY = 2**29
"""Larger sets are read from the file whenever their calls are needed."""
_CODES_OF_BYTE = (np.arange(256, dtype=np.uint8)[:, None] >> np.arange(0, 8, 2, dtype=np.uint8)) & 3
"""The codes are 0 for A1/A1, 1 for no call, 2 for A1/A2 and 3 for A2/A2."""
_LOW_BITS, _HIGH_BITS = 0b01010101, 0b10101010


@dataclass(frozen=True)
class _RowsOnDisk:
    path: Path
    places: np.ndarray
    width: int
    stamp: tuple[int, int]

    def __getitem__(self, markers: np.ndarray) -> np.ndarray:
        places = self.places[markers]
        rows = np.empty((len(places), self.width), np.uint8)
        starts = np.flatnonzero(np.diff(places, prepend=-2) != 1).tolist()
        with opened(self.path) as file:
            if _stamp(self.path) != self.stamp:
                raise InputError(f"{self.path} has changed since it was opened. Read it again.")
            for start, stop in zip(starts, [*starts[1:], len(places)], strict=False):
                file.seek(len(_MAGIC) + int(places[start]) * self.width)
                file.readinto(rows[start:stop].data)
        return rows


def _stamp(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_size, status.st_mtime_ns


@dataclass(frozen=True)
class _PackedCalls:
    rows: np.ndarray | _RowsOnDisk
    animals: int
    lookups: np.ndarray
    """(codings, 256) uint64: the eight alleles of the four calls in a byte."""
    coding: np.ndarray
    """(markers,) which of them each marker takes."""

    def unpacked(self, columns: np.ndarray) -> np.ndarray:
        calls = np.empty((len(columns), self.animals, 2), np.uint8)
        flat = calls.reshape(len(columns), 2 * self.animals)
        for block in _blocks(len(columns), self.animals):
            rows, codings = self.rows[columns[block]], self.coding[columns[block]]
            for target, row, coding in zip(flat[block], rows, codings.tolist(), strict=True):
                target[:] = self.lookups[coding].take(row).view(np.uint8)[: len(target)]
        return calls


def _blocks(markers: int, animals: int) -> Iterator[slice]:
    step = max(4 * _BYTES_PER_BLOCK // animals, 1)
    return (slice(start, start + step) for start in range(0, markers, step))


@dataclass(frozen=True)
class BedFile:
    path: Path
    bim: plink_lists.MarkerList

    @property
    def names(self) -> list[str]:
        return self.bim.names

    def read(self, request: Request) -> Genotypes:
        source, wanted = str(self.path), np.array(request.among(self.names, str(self.path)))
        fam = plink_lists.companion(self.path, ".fam")
        animals = plink_lists.read_animal_list(fam, request.families, request.encoding)
        count, names = len(animals.ids), [self.names[place] for place in wanted.tolist()]
        rows = self._rows(wanted, count)
        first, second = (
            [
                known_allele(x, request.missing_alleles)
                for x in columns.pick(text, wanted).to_pylist()
            ]
            for text in map(self.bim.table.text, self.bim.alleles)
        )
        kinds = [((a, a), NO_CALL, (a, b), (b, b)) for a, b in zip(first, second, strict=True)]
        carried = _alleles_carried(rows, len(names), count)
        nameless = np.array([first, second]).T == ""
        if (carried & nameless).any() or (first_rows(animals.ids) != np.arange(count)).any():
            # Half-missing calls and repeated animals are mended in the unpacked calls.
            markers = _markers(rows, kinds, count)
            return collect(animals, names, markers, source, None, self.bim.chromosome_of)
        alleles, calls = _packed(rows, count, kinds, carried)
        return assembled(animals, names, alleles, calls, source, self.bim.chromosome_of)

    def _rows(self, wanted: np.ndarray, animals: int) -> np.ndarray | _RowsOnDisk:
        with opened(self.path) as file:
            magic, size, width = file.read(3), file.seek(0, 2), (animals + 3) // 4
        if magic != _MAGIC:
            raise InputError(
                f"{self.path} is not a PLINK 1 .bed file in the usual order, by marker. "
                "Write it again with plink --make-bed."
            )
        if size != (needed := len(_MAGIC) + len(self.names) * width):
            raise InputError(
                f"{self.path} has {size:,} bytes, but the {counted(animals, 'animal')} of its .fam "
                f"and the {counted(len(self.names), 'marker')} of its .bim need {needed:,}. "
                "Check that the three files are whole and belong together."
            )
        record_file(self.path)
        path = self.path.expanduser().resolve()
        rows = _RowsOnDisk(path, wanted, width, _stamp(path))
        if len(wanted) * width > _HELD_IN_MEMORY:
            return rows
        require_memory(len(wanted) * width, f"Reading {self.path}", "Ask for fewer markers.")
        return rows[np.arange(len(wanted))]


def _alleles_carried(rows: np.ndarray | _RowsOnDisk, markers: int, animals: int) -> np.ndarray:
    """(markers, 2) whether any animal has A1 (a low bit of 0), and A2 (a high bit of 1)."""
    carried, places = np.empty((markers, 2), bool), np.arange(markers)
    padding = 0xFF << 2 * (animals % 4 or 4) & 0xFF
    for block in _blocks(markers, animals):
        packed = rows[places[block]]
        packed[:, -1] = packed[:, -1] & (0xFF ^ padding) | padding & _LOW_BITS  # As no calls.
        carried[block, 0] = np.bitwise_and.reduce(packed, axis=1) & _LOW_BITS != _LOW_BITS
        carried[block, 1] = np.bitwise_or.reduce(packed, axis=1) & _HIGH_BITS != 0
        if block.start:
            progress("Reading genotypes", min(block.stop, markers), markers)
    return carried


def _packed(
    rows: np.ndarray | _RowsOnDisk,
    animals: int,
    kinds: Sequence[Sequence[Call]],
    carried: np.ndarray,
) -> tuple[list[tuple[str, ...]], _PackedCalls]:
    """The alleles that each marker shows, and its calls."""
    lookups: dict[bytes, int] = {}
    codings: dict[tuple[Call, ...], tuple[tuple[str, ...], int]] = {}
    found = []
    for (first, none, both, second), (one, two) in zip(kinds, carried.tolist(), strict=True):
        key = first if one else none, none, both if one and two else none, second if two else none
        if key not in codings:
            alleles, table = numbered_alleles(key, "A marker")
            lookup = table.astype(np.uint8)[_CODES_OF_BYTE].tobytes()
            codings[key] = alleles, lookups.setdefault(lookup, len(lookups))
        found.append(codings[key])
    every_lookup = np.frombuffer(b"".join(lookups), np.uint64).reshape(-1, 256)
    calls = _PackedCalls(rows, animals, every_lookup, np.array([x for _, x in found]))
    return [alleles for alleles, _ in found], calls


def _markers(
    rows: np.ndarray | _RowsOnDisk, kinds: Sequence[Sequence[Call]], animals: int
) -> Iterator[Marker]:
    for marker, calls in enumerate(kinds):
        yield Marker(calls, _CODES_OF_BYTE[rows[np.array([marker])]].ravel()[:animals])


def _open(file: InputFile, request: Request) -> BedFile:
    bim = plink_lists.companion(file.source, ".bim")
    return BedFile(Path(file.source), plink_lists.read_marker_list(bim, request.encoding))


def _recognises(file: InputFile) -> bool:
    return file.start[:3] in (_MAGIC, _MAGIC[:2] + b"\0") or file.suffix == ".bed"


BED: GenotypeFormat = Format("bed", "PLINK's .bed", _recognises, _open, certain=True)
