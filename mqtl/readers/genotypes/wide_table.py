"""Tables with a row per animal, and one or two columns per marker."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import chain, islice

from mqtl.errors import InputError
from mqtl.population.genotypes import Genotypes
from mqtl.readers.genotypes.allele_coding import NO_CALL, Request, collect
from mqtl.readers.genotypes.call_text import BETWEEN_CELLS, CallReader, Form, paired, split_call
from mqtl.readers.plink_lists import animal_ids, family_column
from mqtl.readers.tables.cell_text import is_missing, shortened, without_point_zero
from mqtl.readers.tables.column_names import ANIMAL, BIRTH, FAMILY, MARKER, SEX, UNNAMED, Heading
from mqtl.readers.tables.loaded_table import Table, load
from mqtl.readers.tables.opening import Outline
from mqtl.support.columns import Text
from mqtl.support.messages import inform, warn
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
_SECOND_ALLELE = re.compile(r"(.+?)([ ._-]*(?:allele|a)?[ ._-]*)(2|b)", re.IGNORECASE)
_CELLS_JUDGED = 20_000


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
        family = family_column(outline)
        naming = [self.id_column] if family is None else [self.id_column, family]
        table = load(outline, [*naming, *chain.from_iterable(self.markers[x] for x in names)])
        ids = (
            table.id_text(self.id_column)
            if family is None
            else animal_ids(table, family, self.id_column)
        )
        evidence = _sampled(outline, list(self.markers.values()))
        reader = CallReader(self.form, outline.source, request.missing_allele, evidence)
        markers = reader.markers(
            self._cells(table, names),
            lambda marker, row: f"{table.place(row)}: {ids[row].as_py()} at {names[marker]}",
        )
        return collect(ids, names, markers, outline.source, table.lines)

    def _cells(self, table: Table, names: list[str]) -> Iterator[Text]:
        """Each column is let go once decoded, since text takes more room than calls."""
        for name in names:
            cells = [table.cells.pop(column) for column in self.markers[name]]
            yield paired(*cells) if len(cells) == 2 else cells[0]


def wide_table(outline: Outline, format: str | None) -> WideTable:
    """Find the markers and the form of their calls, from the header and the first rows."""
    names = outline.names
    if outline.layout.has_header and MARKER.fits(names[0]) and not ANIMAL.among(names):
        raise InputError(
            f"{outline.source} seems to have a row per marker. Give a row per animal, with a "
            "column named id, or use VCF."
        )
    id_column = outline.id_column()
    named = [x for x in range(len(names)) if x != id_column and not _is_aside(outline, x)]
    unnamed = [x for x in named if not names[x]]
    if len(unnamed) == 1 < len(named) - 1 and not any(outline.sample(unnamed[0])):
        named.remove(unnamed[0])  # Each line ends with a separator.
    form = _form(outline, named, format)
    if form is Form.ALLELES:
        markers = _pairs(outline, named, strictly=format is not None)
    else:
        markers = [(names[x], (x,)) for x in named if names[x] and _holds_calls(outline, x, form)]
    used = {id_column, *chain.from_iterable(found for _, found in markers)}
    aside = [x for x in range(len(names)) if x not in used and any(outline.sample(x))]
    if aside and markers:
        (warn if set(aside) & set(named) else inform)(
            f"{outline.source}: left out {counted(len(aside), 'column')} without calls: "
            f"{examples((shortened(names[x]) or f'column {x + 1}' for x in aside), len(aside))}."
        )
    if not markers:  # Loading then names the first cell that is no call.
        markers = [(names[x], (x,)) for x in named if names[x] and form is not Form.ALLELES]
    if not outline.layout.has_header:
        markers = [(f"M{place}", found) for place, (_, found) in enumerate(markers, 1)]
        warn(f"{outline.source} has no header, so its markers are named M1, M2 and so on.")
    for name, count in Counter(name for name, _ in markers).most_common(1):
        if count > 1:
            raise InputError(f"{outline.source}: {count} markers are named {name}. Rename them.")
    return WideTable(outline, id_column, form, dict(markers))


def _is_aside(outline: Outline, column: int) -> bool:
    """Row names, and columns such as sex and breed. A marker may have any name, though."""
    name = outline.names[column]
    if column == 0 and UNNAMED.fits(name):
        return True
    return _NO_MARKER.fits(name) and not any(map(_is_plainly_a_call, outline.sample(column)))


def _is_plainly_a_call(cell: str) -> bool:
    return re.fullmatch(r"\w+[/|]\w+", cell) is not None and not is_missing(cell)


def _sampled(outline: Outline, markers: list[tuple[int, ...]]) -> list[str]:
    rows = outline.layout.sample
    cells = (BETWEEN_CELLS.join(row[x] for x in found) for found in markers for row in rows)
    return list(islice(cells, _CELLS_JUDGED))


def _form(outline: Outline, named: list[int], format: str | None) -> Form:
    if format in ("alleles", "dosages"):
        return Form.ALLELES if format == "alleles" else Form.DOSAGE
    cells = Counter(_sampled(outline, [(column,) for column in named]))
    pairs = [] if format else _pairs(outline, named, strictly=False)
    in_pairs = 4 * len(pairs) > len(named)
    if in_pairs:
        cells = Counter(_sampled(outline, [(x,) for _, found in pairs for x in found]))
    form = likeliest_form(cells, dosages=format is None)
    if in_pairs and _are_alleles(outline, pairs, form, cells):
        return Form.ALLELES
    if form is Form.DOSAGE and any(not is_missing(cell) for cell in cells):
        _check_dosages(outline, named, cells)
    if form is None and not format and len(named) > 1:
        raise InputError(
            f"{outline.source}: cells such as '{shortened(cells.most_common(1)[0][0])}' are not "
            "calls (120/124, AG) or dosages (0, 1, 2). If each marker has two columns, give "
            "--genotype-format alleles."
        )
    return form or Form.SEPARATED


def likeliest_form(cells: Counter[str], *, dosages: bool) -> Form | None:
    """The form that reads the most cells as calls, or None if they plainly are no calls."""
    given = {x: n for x, n in cells.items() if split_call(x, Form.SEPARATED) != NO_CALL or x == "0"}
    forms = [Form.SEPARATED, Form.JOINED] + [Form.DOSAGE] * dosages
    read = {form: sum(n for x, n in given.items() if _is_call(x, form)) for form in forms}
    if read[Form.SEPARATED] and any(map(_is_plainly_a_call, given)):
        return Form.SEPARATED
    best = max(forms, key=read.__getitem__)
    return best if 4 * read[best] >= sum(given.values()) else None


@lru_cache(maxsize=4096)
def _is_call(cell: str, form: Form) -> bool:
    return split_call(cell, form) not in (None, NO_CALL)


def _holds_calls(outline: Outline, column: int, form: Form) -> bool:
    """A column with any call in it is a marker, so that its faulty cells get reported."""
    cells = set(outline.sample(column))
    if any(_is_call(cell, form) for cell in cells):
        return True
    return all(split_call(cell, form) == NO_CALL for cell in cells)


def _are_alleles(
    outline: Outline,
    pairs: list[tuple[str, tuple[int, ...]]],
    form: Form | None,
    cells: Counter[str],
) -> bool:
    """Whether columns with paired names hold one allele each."""
    first, second = sorted(outline.names[column] for column in pairs[0][1])
    numbered = bool(re.fullmatch(r".*[^a-z]2|.*(?<!allele)(?<![ ._-]a)2", second.lower()))
    if form is Form.SEPARATED and any(_is_call(cell, form) for cell in cells):
        return False
    if form is Form.SEPARATED:  # Nothing is typed in the first rows.
        return not numbered
    if form is not Form.DOSAGE or not numbered or not set(cells) <= _dosage_cells(cells):
        return True
    both = (cell.split(BETWEEN_CELLS) for cell in _sampled(outline, [x for _, x in pairs]))
    if not any((a in ("0", "")) != (b in ("0", "")) for a, b in both) and cells.total() > 40:
        return True
    raise _ambiguity(outline, f"columns {first} and {second}")


def _dosage_cells(cells: Counter[str]) -> set[str]:
    return {x for x in cells if split_call(x, Form.DOSAGE) and without_point_zero(x) != "5"}


def _check_dosages(outline: Outline, named: list[int], cells: Counter[str]) -> None:
    """Alleles 1 and 2 look like dosages, but for their zeros, which come in pairs."""
    if len(named) % 2 == 0 and cells.total() > 40:
        pairs = _sampled(outline, list(zip(named[::2], named[1::2], strict=True)))
        if all(cell.split(BETWEEN_CELLS).count("0") != 1 for cell in pairs):
            raise _ambiguity(outline, "the columns")
    codes = sorted({without_point_zero(cell) for cell in cells} & {"5", "9", "-1", "-9"})
    if "-1" in codes and not {"2", "2.0"} & set(cells):
        raise InputError(
            f"{outline.source}: the cells hold -1, 0 and 1, where -1 may be a genotype or missing. "
            "Add 1 to each or, if -1 is missing, give --genotype-format dosages."
        )
    inform(
        f"{outline.source}: read 0, 1 and 2 as the calls A/A, A/B and B/B"
        + (f", and {' and '.join(codes)} as missing." if codes else ".")
    )


def _ambiguity(outline: Outline, subject: str) -> InputError:
    return InputError(
        f"{outline.source}: {subject} may hold one marker's two alleles, or two markers' dosages. "
        "Give --genotype-format alleles or --genotype-format dosages."
    )


def _pairs(outline: Outline, named: list[int], strictly: bool) -> list[tuple[str, tuple[int, ...]]]:
    """Neighbouring columns named as one marker. `strictly` pairs every column, named so or not."""
    names, place = outline.names, 0
    pairs: list[tuple[str, tuple[int, ...]]] = []
    while place + 1 < len(named):
        first, second = named[place : place + 2]
        name = _common_name(names[first], names[second]) if outline.layout.has_header else None
        if not name and names[first] and names[second] and outline.layout.has_header:
            name = _common_name(names[second], names[first])
        if name:
            pairs.append((name, (first, second)))
        place += 2 if name else 1
    if not strictly:
        # M1, M2, ..., M11, M12 are markers in a series, not alleles.
        serial = any(
            re.search(r"(?<![ ._-])(?<!allele)(?<![ ._-]a)2$", names[x].lower())
            for _, found in pairs
            for x in found
        )
        is_series = serial and (len(pairs) == 1 or 2 * len(pairs) < len(named))
        return [] if is_series else pairs
    if 4 * len(pairs) > len(named):
        return pairs
    filled = [x for x in named if names[x] or any(outline.sample(x))]
    if len(filled) % 2:
        raise InputError(
            f"{outline.source} has {counted(len(filled), 'column')} of alleles, where each marker "
            "needs two. Remove the columns that are no markers."
        )
    return [(names[a], (a, b)) for a, b in zip(filled[::2], filled[1::2], strict=True)]


def _common_name(first: str, second: str) -> str | None:
    """M for M_1 and M_2, Ma and Mb, M and M.1, M and M, or M and a blank."""
    if UNNAMED.fits(second) and not any(map(str.isalnum, second.removeprefix("Unnamed:")[:1])):
        return first or None
    if second in (first, f"{first}.1", f"{first}_duplicated_0", f"{first}_2", f"{first}b"):
        return first
    match = _SECOND_ALLELE.fullmatch(second) if len(second) < 300 else None
    if match and first == match[1] + match[2] + {"2": "1", "b": "a", "B": "A"}[match[3]]:
        return match[1]
    return None
