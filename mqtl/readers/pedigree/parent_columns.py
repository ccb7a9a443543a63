"""The three columns of a pedigree in any format, as they were typed, whatever their faults."""

from collections.abc import Iterable
from typing import Any

from mqtl.errors import InputError
from mqtl.readers import plink_lists
from mqtl.readers.families import Families
from mqtl.readers.formats import InputFile, identify, is_vcf
from mqtl.readers.pedigree.linkage import LINKAGE
from mqtl.readers.pedigree.plain_table import read_plain_table
from mqtl.readers.pedigree.typed_rows import PedigreeReading, PedigreeRows
from mqtl.readers.tables.column_names import ANIMAL, DAM, MAYBE_ANIMAL, SIRE, Heading
from mqtl.readers.tables.file_bytes import suffix_of
from mqtl.readers.tables.header_search import Expected

_LISTS_OF_ANIMALS = {".bed": (".fam",), ".pgen": (".psam", ".fam"), ".tped": (".tfam",)}


def read_rows(
    source: Any,
    chosen: tuple[str | int | None, ...],
    encoding: str | None,
    *,
    details: bool = False,
    unknown: Iterable[str] = (),
    format: str | None = None,
    families: Families | None = None,
) -> PedigreeRows:
    """`chosen` names the id, sire and dam columns, or not. `details` also loads the births."""
    reading = PedigreeReading(chosen, tuple(unknown), families or Families(), details)
    if animals := _LISTS_OF_ANIMALS.get(suffix_of(source)):
        source = plink_lists.companion(source, *animals)
    headings = ANIMAL | MAYBE_ANIMAL | SIRE | DAM | Heading.exactly(chosen)
    file = InputFile(source, Expected(headings, header=False, least_names=2), encoding)
    if is_vcf(file):
        raise InputError(f"{source} is VCF, which holds genotypes. Give the pedigree as a table.")
    named = format or ("table" if any(chosen) else None)
    return identify(file, [LINKAGE], read_plain_table, named, "--pedigree-format")(file, reading)
