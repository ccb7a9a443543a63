"""Options that say where the input is and how to read it."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

if TYPE_CHECKING:
    from mqtl.population.genetic_map import GeneticMap
    from mqtl.population.genotypes import Genotypes
    from mqtl.population.pedigree import Pedigree
    from mqtl.readers.pedigree.parent_columns import PedigreeRows


def _column(role: str) -> object:
    text = f"The pedigree's column of {role}s: its name, or its number from 1."
    return Option(f"--{role}-column", metavar="NAME", help=text)


PedigreePath = Annotated[
    Path,
    Option(
        "--pedigree",
        "-p",
        metavar="FILE",
        help="A table of id, sire and dam, or a PLINK or LINKAGE file.",
        readable=False,
    ),
]
GenotypesPath = Annotated[
    Path | None,
    Option(
        "--genotypes",
        "-g",
        metavar="FILE",
        help="A table of calls, or a PLINK, LINKAGE or VCF file.",
        readable=False,
    ),
]
IdColumn = Annotated[str | None, _column("id")]
SireColumn = Annotated[str | None, _column("sire")]
DamColumn = Annotated[str | None, _column("dam")]
Unknown = Annotated[
    list[str] | None,
    Option(
        "--unknown", metavar="CODE", help="A further code for an unknown parent. May be repeated."
    ),
]
Keep = Annotated[
    Path | None,
    Option(
        "--keep",
        metavar="FILE",
        help="Use only the animals listed in this file, and their ancestors.",
        readable=False,
    ),
]
Encoding = Annotated[
    str | None,
    Option("--encoding", metavar="NAME", help="The code page of files that are not Unicode."),
]
PedigreeFormat = Annotated[
    str | None,
    Option(
        "--pedigree-format",
        metavar="table|linkage",
        help="The pedigree's format, where its signature does not tell it.",
    ),
]
GenotypeFormat = Annotated[
    str | None,
    Option(
        "--genotype-format",
        metavar="FORMAT",
        help="What the file does not tell. Its cells: calls (120/124), alleles (two columns per "
        "marker), dosages (0, 1, 2), 123, centred (-1, 0, 1), ahb, bhd or iupac. Its layout: "
        "table, long, marker-rows, illumina, rqtl, packed, ped, tped, raw, traw, bed, pgen or vcf. "
        "Join one of each by a comma.",
    ),
]
MissingAllele = Annotated[
    list[str] | None,
    Option(
        "--missing-allele",
        metavar="CODE",
        help="A code for a missing allele or call. With other codes, 0, N and - are alleles. "
        "May be repeated.",
    ),
]
KeepFiltered = Annotated[
    bool,
    Option("--keep-filtered", help="Keep VCF records that fail FILTER, and calls without reads."),
]
FamilyIds = Annotated[
    str | None,
    Option(
        "--family-ids",
        metavar="global|within",
        help="In files with a column of families: whether an id names one animal throughout, or "
        "another in each family.",
    ),
]
FamilyColumn = Annotated[
    str | None,
    Option("--family-column", metavar="NAME", help="The column of families, if it is not found."),
]


def table_option(flag: str, text: str) -> Any:
    return Option(flag, metavar="TABLE", help=text, readable=False)


MapPath = Annotated[
    Path | None,
    table_option("--map", "marker,chromosome,position_cm: use linked markers together."),
]
MapFormat = Annotated[
    str | None,
    Option(
        "--map-format",
        metavar="FORMAT",
        help="The map's format, where its signature does not tell it: table, plink, merlin, "
        "blupf90, illumina, rqtl or vcf.",
    ),
]
PositionColumn = Annotated[
    str | None,
    Option(
        "--position-column",
        metavar="NAME",
        help="The map's column of positions: its name, or its number from 1.",
    ),
]


@dataclass(frozen=True)
class PedigreeOptions:
    pedigree: PedigreePath
    id_column: IdColumn = None
    sire_column: SireColumn = None
    dam_column: DamColumn = None
    unknown: Unknown = None
    pedigree_format: PedigreeFormat = None
    family_ids: FamilyIds = None
    family_column: FamilyColumn = None
    encoding: Encoding = None

    def read(self, keep: Path | None) -> "Pedigree":
        from mqtl.readers.pedigree.reading import read_pedigree

        return read_pedigree(
            self.pedigree,
            id_column=self.id_column,
            sire_column=self.sire_column,
            dam_column=self.dam_column,
            unknown=self.unknown or (),
            keep=keep,
            encoding=self.encoding,
            format=self.pedigree_format,
            family_ids=self.family_ids,
            family_column=self.family_column,
        )

    def read_rows(self) -> "PedigreeRows":
        """The rows as they were typed, with sexes and births, whatever their faults."""
        from mqtl.readers.families import Families
        from mqtl.readers.pedigree.parent_columns import read_rows

        return read_rows(
            self.pedigree,
            (self.id_column, self.sire_column, self.dam_column),
            self.encoding,
            details=True,
            unknown=self.unknown or (),
            format=self.pedigree_format,
            families=Families(self.family_ids, self.family_column),
        )


@dataclass(frozen=True)
class GenotypeOptions:
    genotypes: GenotypesPath = None
    genotype_format: GenotypeFormat = None
    missing_allele: MissingAllele = None
    keep_filtered: KeepFiltered = False
    family_ids: FamilyIds = None
    family_column: FamilyColumn = None
    encoding: Encoding = None
    # The map's rows name the markers of a file that has no names.
    genetic_map: MapPath = None
    map_format: MapFormat = None
    position_column: PositionColumn = None

    def read(self, markers: list[str] | None = None) -> "Genotypes":
        from mqtl.readers.genotypes.reading import read_genotypes

        return read_genotypes(self.genotypes, markers=markers, **self._arguments())

    def read_without(self, unwanted: set[str]) -> "Genotypes":
        """Leave the calls of these markers unread. A pipe can be read only once, so whole."""
        if not (unwanted and self.genotypes and self.genotypes.is_file()):
            return self.read()
        names = self.marker_names()
        return self.read([name for name in names if name not in unwanted] or names[:1])

    def marker_names(self) -> list[str]:
        from mqtl.readers.genotypes.reading import marker_names

        return marker_names(self.genotypes, **self._arguments())

    def _arguments(self) -> dict[str, Any]:
        return {
            "format": self.genotype_format,
            "missing_allele": self.missing_allele or None,
            "encoding": self.encoding,
            "family_ids": self.family_ids,
            "family_column": self.family_column,
            "keep_filtered": self.keep_filtered,
            "genetic_map": self._map_rows
            if self.genetic_map and self.genetic_map.is_file()
            else None,
        }

    def _map_rows(self) -> list[str]:
        from mqtl.readers.genetic_map import read_positions
        from mqtl.readers.maps.positions import MapRequest

        request = MapRequest(True, self.position_column, self.keep_filtered)
        return read_positions(
            self.genetic_map, request, self.map_format, self.encoding
        ).markers.tolist()


@dataclass(frozen=True)
class MapOptions:
    genetic_map: MapPath = None
    cm_per_mb: Annotated[
        float | None, Option(metavar="RATE", help="Converts a map in base pairs.")
    ] = None
    map_format: MapFormat = None
    position_column: PositionColumn = None
    keep_filtered: KeepFiltered = False
    encoding: Encoding = None

    def read(self) -> "GeneticMap":
        from mqtl.readers.genetic_map import read_map

        return read_map(self.genetic_map, cm_per_mb=self.cm_per_mb, **self.arguments())

    def arguments(self) -> dict[str, Any]:
        """The keywords of `read_map`, but for the rate."""
        return {
            "encoding": self.encoding,
            "format": self.map_format,
            "position_column": self.position_column,
            "keep_filtered": self.keep_filtered,
        }


@dataclass(frozen=True)
class RecordOptions:
    missing: Annotated[
        list[str] | None,
        Option(
            "--missing",
            metavar="CODE",
            help="A code for a missing value in the records, such as -999. May be repeated.",
        ),
    ] = None
    record_id_column: Annotated[
        str | None,
        Option(
            "--record-id-column",
            metavar="NAME",
            help="The records' column of animals: its name, or its number from 1.",
        ),
    ] = None
    family_ids: FamilyIds = None
    family_column: FamilyColumn = None
    encoding: Encoding = None

    def arguments(self) -> dict[str, Any]:
        """The fields of `RecordReading`, which are keyword arguments of blup and its like."""
        return vars(self) | {"missing": tuple(self.missing or ())}
