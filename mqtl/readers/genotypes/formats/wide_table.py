"""The plain table: a row per animal, and one or two columns per marker."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import chain

from mqtl.population.genotypes import Genotypes
from mqtl.readers.formats import InputFile
from mqtl.readers.genotypes.allele_coding import NO_CALL, collect
from mqtl.readers.genotypes.cells.column_pairs import Pairs, all_pairs, may_pair, named_pairs
from mqtl.readers.genotypes.cells.decoding import CallReader, sampled_cells, taken_cells
from mqtl.readers.genotypes.cells.form_choice import (
    choose_form,
    is_call,
    is_plainly_a_call,
    likeliest_form,
    symbols_of,
    two_readings,
)
from mqtl.readers.genotypes.cells.forms import BETWEEN_CELLS, Form, plain_number, split_call
from mqtl.readers.genotypes.request import Request, by_name
from mqtl.readers.tables.cell_text import is_date, is_error, shortened
from mqtl.readers.tables.column_names import ANIMAL, BIRTH, FAMILY, SEX, UNNAMED, Heading
from mqtl.readers.tables.loaded_table import load, require_width
from mqtl.readers.tables.opening import Outline
from mqtl.support.messages import doubt, inform, warn
from mqtl.support.text import counted, examples

_NO_MARKER = (
    ANIMAL
    | FAMILY
    | SEX
    | BIRTH
    | Heading("marker|pat|mat|phenotype|notes?|comments?|remarks?|callrate|date|age|year|status")
    | Heading.labelled(
        "name|sire|dam|father|mother|family|breed|herd|population|pop|group|batch|plate|generation"
    )
)
_LIKE_A_DATE = Heading(".*(date|day|dat(um|a)|fecha|month|time|ed|on)")
_COLUMNS_JUDGED = 100


@dataclass(frozen=True)
class WideTable:
    outline: Outline
    id_column: int
    form: Form
    markers: dict[str, tuple[int, ...]]
    """The one or two columns of each marker."""

    @property
    def names(self) -> list[str]:
        return list(self.markers)

    def read(self, request: Request) -> Genotypes:
        outline, every_name = self.outline, self.names
        names = [every_name[place] for place in request.among(every_name, outline.source)]
        family, where = _family_column(outline, request), [self.markers[x] for x in names]
        table = load(outline, [self.id_column, *chain(*where)], [] if family is None else [family])
        animals = request.families.names(table, self.id_column, family)
        evidence = sampled_cells(outline, self.markers.values())
        markers = CallReader(self.form, outline.source, request.missing_alleles, evidence).markers(
            taken_cells(table, where),
            lambda marker, row: f"{table.place(row)}: {animals.ids[row]} at {names[marker]}",
        )
        return collect(animals, names, markers, outline.source, table.lines)


def wide_table(file: InputFile, request: Request) -> WideTable:
    """Find the markers and the form of their calls, from the header and the first rows."""
    outline = file.outline.announced()
    names, source = outline.names, outline.source
    require_width(len(request.markers or names), source)
    id_column = outline.id_column()
    naming = id_column, _family_column(outline, request)
    named = [x for x in range(len(names)) if x not in naming and not _is_aside(outline, x)]
    unnamed = [x for x in named if not names[x]]
    if len(unnamed) == 1 < len(named) - 1 and not any(outline.sample(unnamed[0])):
        named.remove(unnamed[0])  # Each line ends with a separator.
    form = _form(outline, named, request)
    if form is Form.ALLELES:
        markers = (all_pairs if request.cells else named_pairs)(outline, named)
    else:
        markers = [(names[x], (x,)) for x in named if names[x] and _holds_calls(outline, x, form)]
    if markers:
        _report_left_out(outline, {id_column, *chain(*(x for _, x in markers))}, set(named))
    elif form is not Form.ALLELES:  # Loading then names the first cell that is no call.
        markers = [(names[x], (x,)) for x in named if names[x]]
    if not outline.layout.has_header:
        by_order = request.names_by_order(len(markers), source)
        markers = [(name, found) for name, (_, found) in zip(by_order, markers, strict=True)]
    return WideTable(outline, id_column, form, by_name(markers, source))


def _family_column(outline: Outline, request: Request) -> int | None:
    column = request.families.column(outline)
    return None if column is None or any(map(is_plainly_a_call, outline.sample(column))) else column


def _is_aside(outline: Outline, column: int) -> bool:
    """Row names, and columns such as sex and breed. A marker may have any name, though."""
    name = outline.names[column]
    if column == 0 and UNNAMED.fits(name):
        return True
    return _NO_MARKER.fits(name) and not any(map(is_plainly_a_call, outline.sample(column)))


def _holds_calls(outline: Outline, column: int, form: Form) -> bool:
    """A column with any call in it is a marker, so that its faulty cells get reported."""
    cells = set(outline.sample(column))
    if any(is_call(cell, form) for cell in cells):
        return True
    return all(split_call(cell, form) == NO_CALL or is_error(cell) for cell in cells)


def _report_left_out(outline: Outline, used: set[int], named: set[int]) -> None:
    names = outline.names
    aside = [x for x in range(len(names)) if x not in used and any(outline.sample(x))]
    if not aside:
        return
    # Among markers, a column of dates was once a column of calls such as 1/2.
    spoiled = [
        names[x]
        for x in aside
        if x in named and not _LIKE_A_DATE.fits(names[x]) and any(map(is_date, outline.sample(x)))
    ]
    (doubt if spoiled else warn if named.intersection(aside) else inform)(
        f"{outline.source}: left out {counted(len(aside), 'column')} without calls: "
        f"{examples((shortened(names[x]) or f'column {x + 1}' for x in aside), len(aside))}."
        + "".join(
            f" If {name} is a marker, a spreadsheet has made dates of its calls: import it as text."
            for name in spoiled[:1]
        )
    )


def _form(outline: Outline, named: list[int], request: Request) -> Form:
    dated = _date_columns(outline, named)
    named = [x for x in named if x not in dated]
    cells, source = _cells(outline, named), outline.source
    if request.cells == "alleles":
        _doubt_pairing(outline, named, symbols_of(cells, request.missing_alleles))
    if request.cells:
        return choose_form(cells, request, source)
    pairs = named_pairs(outline, named)
    if 4 * len(pairs) > len(named) and _are_alleles(outline, pairs):
        return Form.ALLELES
    form = likeliest_form(cells, dosages=True)
    if form is Form.SEPARATED:
        _refuse_mixed_columns(outline, named)
    if form is Form.DOSAGE:
        _refuse_paired_zeros(outline, named, symbols_of(cells, request.missing_alleles))
    return choose_form(cells, request, source, may_pair(outline, named))


def _cells(outline: Outline, columns: list[int]) -> Counter[str]:
    return Counter(sampled_cells(outline, ((column,) for column in columns)))


def _date_columns(outline: Outline, named: list[int]) -> set[int]:
    """Those among the first columns, unless all are."""
    dated = {x for x in named[:_COLUMNS_JUDGED] if all(map(is_date, outline.sample(x)))}
    return dated if len(dated) < len(named) else set()


def _are_alleles(outline: Outline, pairs: Pairs) -> bool:
    """Whether columns with paired names hold one allele each."""
    cells = _cells(outline, [x for _, found in pairs for x in found])
    form, symbols = likeliest_form(cells, dosages=True), set(symbols_of(cells))
    first, second = sorted(outline.names[column] for column in pairs[0][1])
    numbered = bool(re.fullmatch(r".*[^a-z]2|.*(?<!allele)(?<![ ._-]a)2", second.lower()))
    if form is Form.SEPARATED:  # Unless nothing is typed in the first rows, these are calls.
        return not numbered and not any(is_call(cell, form) for cell in cells)
    subject = f"columns {first} and {second} may be one marker or two"
    if "H" in symbols and symbols <= set("AHB"):
        raise two_readings(outline.source, subject, "ahb", "alleles")
    if form is not Form.DOSAGE or not numbered or not symbols <= {"0", "1", "2", "9", "-1", "-9"}:
        return True
    if cells.total() > 40 and _zeros_come_in_pairs(outline, [found for _, found in pairs], ""):
        return True
    raise two_readings(outline.source, subject, "alleles", "dosages")


def _zeros_come_in_pairs(outline: Outline, pairs: list[tuple[int, ...]], *like_zero: str) -> bool:
    """So they do among alleles, where 0 is missing, but not among dosages."""
    calls = (cell.split(BETWEEN_CELLS) for cell in set(sampled_cells(outline, pairs)))
    return all(sum(plain_number(x) in ("0", *like_zero) for x in call) != 1 for call in calls)


def _refuse_paired_zeros(outline: Outline, named: list[int], symbols: Counter[str]) -> None:
    """Alleles 1 and 2 look like dosages, but for their zeros."""
    if len(named) % 2 or symbols.total() <= 40 or symbols["3"] or symbols["-1"]:
        return
    if _zeros_come_in_pairs(outline, list(zip(named[::2], named[1::2], strict=True))):
        subject = "the cells may be alleles or dosages"
        raise two_readings(outline.source, subject, "alleles", "dosages")


def _refuse_mixed_columns(outline: Outline, named: list[int]) -> None:
    """One column of cells such as 3/21 must not oust many of dosages."""
    columns = [set(symbols_of(Counter(outline.sample(x)))) for x in named[:_COLUMNS_JUDGED]]
    dosages = [cells for cells in columns if cells and cells <= {"0", "1", "2", "5", "9", "-9"}]
    calls = [cells for cells in columns if any(is_call(cell, Form.SEPARATED) for cell in cells)]
    if len(dosages) > len(calls) > 0 and set().union(*dosages) >= {"0", "1", "2"}:
        subject = f"{len(dosages)} columns look like dosages, and {len(calls)} like calls"
        raise two_readings(outline.source, subject, "dosages", "calls")


def _doubt_pairing(outline: Outline, named: list[int], symbols: Counter[str]) -> None:
    whole_calls = "H" in symbols and set(symbols) <= set("AHB")
    whole_calls |= set(symbols) == set("123") and not may_pair(outline, named)
    if whole_calls:
        doubt(
            f"{outline.source}: --genotype-format alleles pairs neighbouring columns, but their "
            f"cells ({', '.join(sorted(symbols))}) look like whole calls. Try without the option."
        )
