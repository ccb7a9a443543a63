"""The forms in which a cell holds a call: 120/124, AG, one allele, a dosage or a letter."""

import re
from enum import Enum

from mqtl.readers.genotypes.allele_coding import NO_CALL, Call
from mqtl.readers.tables.cell_text import (
    is_date,
    is_error,
    is_missing,
    is_number,
    without_point_zero,
)

BETWEEN_CELLS = "\0"
"""Joins the two cells of a marker. No text file holds it."""


class Form(Enum):
    SEPARATED = "a call such as 120/124"
    JOINED = "a call such as AG"
    ALLELES = "an allele"
    DOSAGE = "a dosage of 0, 1 or 2"
    FROM_ONE = "a genotype coded 1, 2 or 3"
    CENTRED = "a genotype coded -1, 0 or 1"
    AHB = "a genotype coded A, H or B"
    BHD = "a genotype coded B, H or D"
    IUPAC = "a base, or a letter for two bases"


NAMED_FORMS = {
    "calls": Form.SEPARATED,
    "alleles": Form.ALLELES,
    "dosages": Form.DOSAGE,
    "123": Form.FROM_ONE,
    "centred": Form.CENTRED,
    "ahb": Form.AHB,
    "bhd": Form.BHD,
    "iupac": Form.IUPAC,
}
"""As --genotype-format names them."""

_GENOTYPES = ("A", "A"), ("A", "B"), ("B", "B")
_PAIRS_OF_BASES = {"R": "AG", "Y": "CT", "S": "CG", "W": "AT", "K": "GT", "M": "AC"}


def _coded(genotypes: str, missing: str) -> dict[str, Call]:
    nines = "9 99 999 -9 -99 -999 -9999"
    codes = dict.fromkeys(f"{missing} {nines}".split(), NO_CALL)
    return codes | dict(zip(genotypes.split(), _GENOTYPES, strict=True))


CODES: dict[Form, dict[str, Call]] = {
    Form.DOSAGE: _coded("0 1 2", "5 -1"),
    Form.FROM_ONE: _coded("1 2 3", "0 -1"),
    Form.CENTRED: _coded("-1 0 1", "5"),
    # In R/qtl and Mapmaker, D is "not B/B" and C is "not A/A": one allele is known.
    Form.AHB: _coded("A H B", "U N X") | {"D": ("A", ""), "C": ("B", "")},
    Form.BHD: _coded("B H D", "U N X"),
    Form.IUPAC: {base: (base, base) for base in "ACGT"}
    | {letter: tuple(bases) for letter, bases in _PAIRS_OF_BASES.items()}
    | {"N": NO_CALL},
}
"""The forms in which one symbol stands for a whole call."""


def split_call(cell: str, form: Form) -> Call | None:
    """The two alleles as typed, or None if the cell is no call of this form."""
    if form is Form.ALLELES:
        first, _, second = cell.partition(BETWEEN_CELLS)
        call = allele_name(first), allele_name(second)
        return None if any(is_error(x) or is_date(x) for x in call) else call
    cell = cell.strip()
    if is_missing(cell) or cell in ("NC", "NoCall", "No Call"):
        return NO_CALL
    if form in CODES:
        return CODES[form].get(plain_number(cell).upper())
    if is_error(cell) or is_date(cell):
        return None
    if re.fullmatch(r"0+|-9+|-1|N", number := plain_number(cell)) and cell != "00":
        return NO_CALL
    if re.fullmatch("not [A-Z]{1,2}", cell):  # A dominant marker in R/qtl.
        return cell, ""
    if len(number) == 2 and (form is Form.JOINED or re.fullmatch("[ABCGTDIN]{2}|00", cell)):
        return (number[0], number[1]) if re.fullmatch(r"[^\W_]{2}|[A-Z]-|-[A-Z]", number) else None
    for separator in ("[/|]", r"[ \t]+", "[:;]"):
        if len(parts := re.split(separator, cell, maxsplit=2)) > 1:
            return tuple(map(allele_name, parts)) if len(parts) == 2 else None
    return None


def plain_number(cell: str) -> str:
    """A whole number in its plainest spelling. Other text is left alone."""
    if "e" in cell.lower() and is_number(cell) and re.search("[eE][-+]", cell):
        cell = f"{float(cell.replace(',', '.')):f}"
    number = without_point_zero(cell.replace("−", "-"))
    return {"-0": "0", "+1": "1"}.get(number, number)


def allele_name(text: str) -> str:
    """The size 097 is 97, and 120.0 is 120."""
    return re.sub(r"^0+(?=[0-9]+$)", "", plain_number(text.strip()))
