"""Which form the cells of a table have. Where two fit, the user is asked."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache

from mqtl.errors import InputError
from mqtl.readers.genotypes.allele_coding import NO_CALL
from mqtl.readers.genotypes.cells.forms import CODES, NAMED_FORMS, Form, plain_number, split_call
from mqtl.readers.genotypes.request import Request
from mqtl.readers.tables.cell_text import is_date, is_missing, shortened
from mqtl.support.messages import inform, warn

_READINGS = {
    "alleles": "two neighbouring columns hold one marker's alleles",
    "calls": "cells such as 1/2 are the calls",
    "dosages": "0, 1 and 2 count an allele",
    "123": "1, 2 and 3 are the three genotypes",
    "centred": "-1, 0 and 1 are the three genotypes",
    "ahb": "A and B are homozygotes",
    "bhd": "B and D are homozygotes",
    "iupac": "each base is a homozygote",
}
_COMMON = 0.1


def choose_form(cells: Counter[str], request: Request, source: str, may_pair: bool = False) -> Form:
    """The form of cells that each hold a whole call, unless the user has named it.

    With `may_pair`, the columns' names allow that two cells make a call.
    """
    symbols = symbols_of(cells, request.missing_alleles)
    if request.cells == "dosages" and set(symbols) == set("123"):
        raise InputError(
            f"{source}: the cells are no dosages, but look like the codes 1/2/3. "
            "Give --genotype-format 123."
        )
    if request.cells not in (None, "calls"):
        return NAMED_FORMS[request.cells]
    form = likeliest_form(cells, dosages=request.cells is None)
    if request.cells or form in (Form.SEPARATED, Form.JOINED):
        return form or Form.SEPARATED
    found = _letter_form(symbols, may_pair, source) or _number_form(symbols, may_pair, source)
    if found is None and symbols:
        cell = symbols.most_common(1)[0][0]
        if may_pair and not is_date(cell):
            raise InputError(
                f"{source}: cells such as '{shortened(cell)}' are not calls (120/124, AG) or "
                "dosages (0, 1, 2). If each marker has two columns, give --genotype-format alleles."
            )
        return Form.SEPARATED  # Decoding then names the first cell that is no call.
    if found and found is not Form.IUPAC:
        _say_how_read(found, symbols, source)
    return found or form or Form.SEPARATED


def symbols_of(cells: Counter[str], missing: Sequence[str] = ()) -> Counter[str]:
    """The cells that are not missing, with 1.0 as 1 and in capitals."""
    symbols = Counter[str]()
    for cell, count in cells.items():
        if not is_missing(cell := plain_number(cell.strip())) and cell not in missing:
            symbols[cell.upper()] += count
    return symbols


def likeliest_form(cells: Counter[str], *, dosages: bool) -> Form | None:
    """Of calls and dosages, the form that reads the most cells; None if neither reads many."""
    given = {x: n for x, n in cells.items() if split_call(x, Form.SEPARATED) != NO_CALL or x == "0"}
    forms = [Form.SEPARATED, Form.JOINED] + [Form.DOSAGE] * dosages
    read = {form: sum(n for x, n in given.items() if is_call(x, form)) for form in forms}
    if read[Form.SEPARATED] and any(map(is_plainly_a_call, given)):
        return Form.SEPARATED
    if dosages and not given and "-1" in map(plain_number, cells):
        return Form.DOSAGE
    best = max(forms, key=read.__getitem__)
    return best if 4 * read[best] >= sum(given.values()) else None


@lru_cache(maxsize=4096)
def is_call(cell: str, form: Form) -> bool:
    return split_call(cell, form) not in (None, NO_CALL)


def is_plainly_a_call(cell: str) -> bool:
    return bool(re.fullmatch(r"\w+[/|]\w+", cell)) and not is_missing(cell) and not is_date(cell)


def _letter_form(symbols: Counter[str], may_pair: bool, source: str) -> Form | None:
    def count(letters: str) -> int:
        return sum(symbols[letter] for letter in letters)

    letters = sum(n for symbol, n in symbols.items() if len(symbol) == 1 and symbol.isalpha())
    if 4 * letters <= symbols.total():
        return None
    if count("GT") and count("ACGTRYSWKMN") >= 0.9 * letters:
        name, heterozygotes = "iupac", count("RYSWKM")
    elif symbols["B"] and symbols["D"] and count("BHDUNX") == letters:
        name, heterozygotes = "bhd", symbols["H"]
    elif count("AHBUNX" + "CD" * bool(symbols["H"])) >= 0.8 * letters and count("AHB"):
        name, heterozygotes = "ahb", symbols["H"]
        if len(set("ABCD") & set(symbols)) == 2 and count("CD") > _COMMON * letters:
            raise InputError(
                f"{source}: the calls are the letters {', '.join(sorted(symbols))}. If two of them "
                "stand for the lines, write those as A and B. If C and D are dominant calls, as "
                "in Mapmaker, give --genotype-format ahb."
            )
    else:
        return None
    if not heterozygotes and may_pair:
        raise two_readings(source, "the cells are single letters", name, "alleles")
    if not heterozygotes:
        warn(f"{source}: each letter is read as a homozygote, since no two columns make a marker.")
    return NAMED_FORMS[name]


def _number_form(symbols: Counter[str], may_pair: bool, source: str) -> Form | None:
    minus, zero, one, two, three, four = (symbols[str(number)] for number in range(-1, 5))
    total = minus + zero + one + two + three
    if 4 * total < symbols.total() or not total or (20 * four > total and may_pair):
        return None
    if three and not zero:
        if may_pair:
            raise two_readings(source, "the cells are 1, 2 and 3", "123", "alleles")
        return Form.FROM_ONE
    if 20 * three >= total:
        raise InputError(
            f"{source}: the cells are 0, 1, 2 and 3. If 3 is missing, give --missing-allele 3. "
            "If 1, 2 and 3 are the genotypes and 0 is missing, give --genotype-format 123."
        )
    if minus and not two:
        # A code for missing calls is rare, whereas a homozygote is common.
        if minus < 3 or minus < 0.15 * total:
            subject = "the cells are -1, 0 and 1, where -1 may be a genotype or missing"
            raise two_readings(source, subject, "centred", "dosages")
        return Form.CENTRED
    return Form.DOSAGE


def _say_how_read(form: Form, symbols: Counter[str], source: str) -> None:
    codes = CODES[form]
    first, second, third = (symbol for symbol, call in codes.items() if all(call))
    missing = sorted(symbol for symbol in symbols if codes.get(symbol) == NO_CALL)
    message = f"{source}: read {first}, {second} and {third} as the calls A/A, A/B and B/B" + (
        f", and {' and '.join(missing)} as missing." if missing else "."
    )
    if form is Form.CENTRED:
        warn(f"{message} If -1 is missing, give --genotype-format dosages.")
    else:
        inform(message)


def two_readings(source: str, subject: str, *names: str) -> InputError:
    choices = (f"If {_READINGS[name]}, give --genotype-format {name}." for name in names)
    return InputError(f"{source}: {subject}. {' '.join(choices)}")
