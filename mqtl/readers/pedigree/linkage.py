"""PLINK's and LINKAGE's pedigrees: family, id, father, mother and sex, without a header."""

from mqtl.readers import plink_lists
from mqtl.readers.formats import Format, InputFile
from mqtl.readers.pedigree.family_members import family_members
from mqtl.readers.pedigree.typed_rows import PedigreeReading, PedigreeRows
from mqtl.readers.plink_lists import FAMILY_ID, FATHER, MOTHER, OWN_ID, PEDIGREE_COLUMNS, SEX
from mqtl.readers.tables.loaded_table import load


def _read(file: InputFile, reading: PedigreeReading) -> PedigreeRows:
    outline = plink_lists.family_rows(file)
    table, where = load(outline, PEDIGREE_COLUMNS), (OWN_ID, FATHER, MOTHER)
    members = family_members(table, FAMILY_ID, where, reading.families.scope, reading.codes)
    return PedigreeRows(table, *members, sex_column=SEX)


LINKAGE = Format(
    "linkage",
    "a PLINK or LINKAGE pedigree (family, id, father, mother, sex)",
    plink_lists.lists_families,
    _read,
)
