"""The .ped file of PLINK, LINKAGE and Merlin: five columns of pedigree, traits, and alleles."""

from dataclasses import dataclass
from itertools import chain

from mqtl.errors import InputError
from mqtl.population.genotypes import Genotypes
from mqtl.readers import plink_lists
from mqtl.readers.formats import Format, InputFile
from mqtl.readers.genotypes.allele_coding import collect
from mqtl.readers.genotypes.cells.decoding import CallReader, sampled_cells, taken_cells
from mqtl.readers.genotypes.cells.forms import Form
from mqtl.readers.genotypes.formats.linkage_dat import Loci, read_loci
from mqtl.readers.genotypes.request import GenotypeFormat, Request, by_name
from mqtl.readers.plink_lists import FAMILY_ID, OWN_ID, PEDIGREE_COLUMNS
from mqtl.readers.tables.loaded_table import load
from mqtl.readers.tables.opening import Outline
from mqtl.support.messages import inform, warn
from mqtl.support.text import counted

_FIRST_ALLELE = 6


@dataclass(frozen=True)
class PedFile:
    outline: Outline
    markers: dict[str, tuple[int, ...]]
    """The one or two columns of each marker."""
    chromosome_of: dict[str, str]

    @property
    def names(self) -> list[str]:
        return list(self.markers)

    def read(self, request: Request) -> Genotypes:
        source, every_name = self.outline.source, self.names
        names = [every_name[place] for place in request.among(every_name, source)]
        where = [self.markers[name] for name in names]
        table = load(self.outline, [*PEDIGREE_COLUMNS, *chain(*where)])
        animals = request.families.names(table, OWN_ID, FAMILY_ID)
        form = Form.ALLELES if len(where[0]) == 2 else Form.JOINED
        evidence = sampled_cells(self.outline, self.markers.values())
        reader = CallReader(form, source, request.missing_alleles, evidence, zero_by_default=True)
        markers = reader.markers(
            taken_cells(table, where),
            lambda marker, row: f"{table.place(row)}: {animals.ids[row]} at {names[marker]}",
        )
        return collect(animals, names, markers, source, table.lines, self.chromosome_of)


def _open(file: InputFile, request: Request) -> PedFile:
    """The columns follow the .dat file if there is one, and else the map."""
    outline = plink_lists.family_rows(file)
    listing = plink_lists.find_companion(file.source, ".map", ".info")
    description = plink_lists.find_companion(file.source, ".dat")
    loci = read_loci(description, file.encoding) if description else None
    mapped = plink_lists.read_marker_list(listing, file.encoding) if listing else None
    if loci and all(loci.markers):
        names = loci.markers
    elif mapped:
        names = mapped.names
    else:
        count = len(loci.markers) if loci else (len(outline.names) - _FIRST_ALLELE) // 2
        names = request.names_by_order(count, file.name)
    if loci:
        where = _described_columns(outline, loci, len(names))
    else:
        where = _mapped_columns(outline, len(names), listing)
    markers = by_name(list(zip(names, where, strict=True)), file.name)
    return PedFile(outline, markers, mapped.chromosome_of if mapped else {})


def _described_columns(outline: Outline, loci: Loci, count: int) -> list[tuple[int, ...]]:
    first, width = len(PEDIGREE_COLUMNS), len(outline.names)
    if width != first + loci.width or count != len(loci.markers):
        raise InputError(
            f"{outline.source} has {width:,} columns and {counted(count, 'named marker')}, but "
            f"{loci.source} describes {first + loci.width:,} columns and {len(loci.markers):,}. "
            "Check that the files belong together."
        )
    inform(f"{outline.source}: the order of its columns is that of {loci.source}.")
    return [(first + start, first + start + 1) for start in loci.starts]


def _mapped_columns(outline: Outline, count: int, listing: object) -> list[tuple[int, ...]]:
    """The map tells how many columns stand before the alleles, and how many make a call."""
    source, width = outline.source, len(outline.names)
    if width == _FIRST_ALLELE + count and any(len(x) > 1 for x in outline.sample(width - 1)):
        return [(column,) for column in range(_FIRST_ALLELE, width)]
    first = width - 2 * count
    if abs(first - _FIRST_ALLELE) > 1:
        raise InputError(
            f"{source} has {width:,} columns, but the {counted(count, 'marker')} of {listing} "
            f"need {_FIRST_ALLELE + 2 * count:,}. Check that the files belong together, or "
            "describe the columns in a .dat file of the same name."
        )
    if first != _FIRST_ALLELE:
        layout = "a liability class in column 7" if first > _FIRST_ALLELE else "no phenotype"
        (inform if listing else warn)(
            f"{source}: alleles start in column {first + 1}, with {layout}."
        )
    return [(column, column + 1) for column in range(first, width, 2)]


PED: GenotypeFormat = Format(
    "ped", "a .ped file of PLINK, LINKAGE or Merlin", plink_lists.lists_families, _open
)
