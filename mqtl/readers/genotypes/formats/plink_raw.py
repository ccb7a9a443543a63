"""PLINK's .raw: six columns about the animal, and then dosages under names such as rs12_G."""

import re
from collections import Counter
from dataclasses import dataclass, replace

from mqtl.population.genotypes import Genotypes
from mqtl.readers import plink_lists
from mqtl.readers.formats import Format, InputFile
from mqtl.readers.genotypes.allele_coding import Marker, collect, with_alleles
from mqtl.readers.genotypes.cells.decoding import CallReader, taken_cells
from mqtl.readers.genotypes.cells.forms import Form
from mqtl.readers.genotypes.request import GenotypeFormat, Request, by_name
from mqtl.readers.plink_lists import FAMILY_ID, OWN_ID
from mqtl.readers.tables.loaded_table import load
from mqtl.readers.tables.opening import Outline

_START = re.compile("#?FID IID (SID )?PAT MAT SEX PHENOTYPE ")
_COLUMN = re.compile(r"(.+)_([A-Z0-9.*-]+|<\w+>)(?:\(/(.+)\))?")
"""The marker, its counted allele and, with include-alt, the other allele."""


@dataclass(frozen=True)
class _Column:
    place: int
    counted: str
    other: str | None


@dataclass(frozen=True)
class RawFile:
    outline: Outline
    markers: dict[str, _Column]

    @property
    def names(self) -> list[str]:
        return list(self.markers)

    def read(self, request: Request) -> Genotypes:
        source = self.outline.source
        # A marker may also be asked for by its column's whole name.
        known = self.markers | {self.outline.names[x.place]: x for x in self.markers.values()}
        every_name = list(known if request.markers else self.markers)
        names = [every_name[place] for place in request.among(every_name, source)]
        where = [known[name] for name in names]
        table = load(self.outline, [OWN_ID, FAMILY_ID, *(column.place for column in where)])
        animals = request.families.names(table, OWN_ID, FAMILY_ID)
        dosages = CallReader(Form.DOSAGE, source, request.missing_alleles).markers(
            taken_cells(table, [(column.place,) for column in where]),
            lambda marker, row: f"{table.place(row)}: {animals.ids[row]} at {names[marker]}",
        )

        def named(marker: Marker, column: _Column) -> Marker:
            if column.other is None:
                return marker
            return with_alleles(marker, column.counted, column.other, request.missing_alleles)

        return collect(animals, names, map(named, dosages, where), source, table.lines)


def _first_marker(names: tuple[str, ...]) -> int | None:
    start = _START.match(" ".join(names[:8]))
    return start[0].count(" ") if start else None


def _recognises(file: InputFile) -> bool:
    first = _first_marker(file.header)
    return first is not None and all(map(_COLUMN.fullmatch, file.header[first:]))


def _open(file: InputFile, request: Request) -> RawFile:
    outline = file.outline.announced()
    found: list[tuple[str, _Column]] = []
    for place in range(_first_marker(outline.names) or 6, len(outline.names)):
        match = _COLUMN.fullmatch(outline.names[place])
        name, counted, other = match.groups() if match else (outline.names[place], "", None)
        if counted != "HET":  # --recode AD adds a column that only marks the heterozygotes.
            found.append((name, _Column(place, counted, other)))
    uses = Counter(name for name, _ in found)
    unique = [(name if uses[name] == 1 else outline.names[x.place], x) for name, x in found]
    markers = by_name(unique, file.name)
    return RawFile(outline, _with_other_alleles(markers, file))


def _with_other_alleles(markers: dict[str, _Column], file: InputFile) -> dict[str, _Column]:
    """The list of markers that the file was made from names the allele that is not counted."""
    if (path := plink_lists.find_companion(file.source, ".bim", ".pvar")) is None:
        return markers
    listing = plink_lists.read_marker_list(path, file.encoding)
    alleles = (listing.table.text(column).to_pylist() for column in listing.alleles)
    for name, *pair in zip(listing.names, *alleles, strict=True):
        if (column := markers.get(name)) and column.other is None and column.counted in pair:
            markers[name] = replace(column, other=pair[1 - pair.index(column.counted)])
    return markers


RAW: GenotypeFormat = Format("raw", "PLINK's .raw", _recognises, _open, certain=True)
