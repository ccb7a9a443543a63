"""PLINK's files with a row per marker: .tped with two alleles, and .traw with dosages."""

from mqtl.errors import InputError
from mqtl.readers import plink_lists
from mqtl.readers.families import listed_animals
from mqtl.readers.formats import Format, InputFile
from mqtl.readers.genotypes.allele_coding import Marker, with_alleles
from mqtl.readers.genotypes.cells.decoding import CallReader, sampled_cells
from mqtl.readers.genotypes.cells.forms import Form
from mqtl.readers.genotypes.formats.marker_rows import MarkerRows
from mqtl.readers.genotypes.request import GenotypeFormat, Request
from mqtl.readers.tables.cell_text import is_number
from mqtl.readers.tables.loaded_table import load
from mqtl.support.text import counted

_TRAW_HEADER = ("CHR", "SNP", "(C)M", "POS", "COUNTED", "ALT")
_CHROMOSOME, _NAME, _GENETIC, _PHYSICAL, _COUNTED, _OTHER = range(6)
_FIRST_ALLELE = 4


def _is_tped(file: InputFile) -> bool:
    if file.suffix != ".tped" and not plink_lists.find_companion(file.source, ".tfam"):
        return False
    fields = file.fields
    if file.header or len(fields.names) <= _FIRST_ALLELE or file.suffix == ".ped":
        return False
    return all(map(is_number, fields.sample(_GENETIC) + fields.sample(_PHYSICAL)))


def _open_tped(file: InputFile, request: Request) -> MarkerRows:
    outline, listing = file.fields, plink_lists.companion(file.source, ".tfam", ".fam")
    animals = plink_lists.read_animal_list(listing, request.families, request.encoding)
    count, width = len(animals.ids), len(outline.names)
    step = 1 if width == _FIRST_ALLELE + count else 2
    if width != _FIRST_ALLELE + step * count:
        raise InputError(
            f"{file.name} has {width:,} columns, but the {counted(count, 'animal')} of {listing} "
            f"need {_FIRST_ALLELE + 2 * count:,}. Check that the files belong together."
        )
    where = [tuple(range(start, start + step)) for start in range(_FIRST_ALLELE, width, step)]
    form, evidence = Form.ALLELES if step == 2 else Form.JOINED, sampled_cells(outline, where)
    reader = CallReader(form, file.name, request.missing_alleles, evidence, zero_by_default=True)
    table = load(outline)
    names = plink_lists.names_in(table, _NAME, _CHROMOSOME, _PHYSICAL)
    return MarkerRows(table, names, animals, where, reader, _CHROMOSOME)


def _open_traw(file: InputFile, request: Request) -> MarkerRows:
    first = len(_TRAW_HEADER)
    table = load(plink_lists.with_columns(file.outline.announced(), first + 1))
    alleles = [table.text(column).to_pylist() for column in (_COUNTED, _OTHER)]

    def named(row: int, marker: Marker) -> Marker:
        return with_alleles(marker, alleles[0][row], alleles[1][row], request.missing_alleles)

    return MarkerRows(
        table,
        plink_lists.names_in(table, _NAME, _CHROMOSOME, _PHYSICAL),
        listed_animals(table.names[first:], file.name, joined=True),
        [(column,) for column in range(first, len(table.names))],
        CallReader(Form.DOSAGE, file.name, request.missing_alleles),
        _CHROMOSOME,
        named,
    )


TPED: GenotypeFormat = Format("tped", "PLINK's .tped", _is_tped, _open_tped)
TRAW: GenotypeFormat = Format(
    "traw", "PLINK's .traw", lambda file: file.header[:6] == _TRAW_HEADER, _open_traw, certain=True
)
