"""Tables with a row per call, naming its animal and its marker."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mqtl.errors import InputError
from mqtl.population.genotypes import Genotypes
from mqtl.readers.families import AnimalNames
from mqtl.readers.formats import Format
from mqtl.readers.genotypes.allele_coding import NO_CALL, Marker, collect, report_clashes
from mqtl.readers.genotypes.cells.decoding import CallReader, taken_cells
from mqtl.readers.genotypes.cells.form_choice import choose_form
from mqtl.readers.genotypes.cells.forms import Form
from mqtl.readers.genotypes.request import GenotypeFormat, Request
from mqtl.readers.tables.column_names import ANIMAL, CHROMOSOME, MARKER, MAYBE_ANIMAL, Heading
from mqtl.readers.tables.loaded_table import Table, load
from mqtl.readers.tables.opening import Outline
from mqtl.support import columns
from mqtl.support.memory import require_memory

_CALL = Heading("call|genotype|geno|gt|gtype|alleles|dosage|value|result")
_FIRST_ALLELE = Heading("(allele[1a]|a1)(ab|top|forward|plus|design)?")
_SECOND_ALLELE = Heading("(allele[2b]|a2)(ab|top|forward|plus|design)?")
LONG_HEADINGS = ANIMAL | MARKER | _CALL | _FIRST_ALLELE | _SECOND_ALLELE
_WIDEST = 100
_CELLS_JUDGED = 20_000


@dataclass(frozen=True)
class LongTable:
    outline: Outline
    marker_column: int
    call_columns: tuple[int, ...]

    @cached_property
    def names(self) -> list[str]:
        table = load(self.outline, [self.marker_column])
        return columns.distinct(table.text(self.marker_column))[0].to_pylist()

    def read(self, request: Request) -> Genotypes:
        outline, source = self.outline, self.outline.source
        used = [self.marker_column, *self.call_columns]
        others = [x for x in range(len(outline.names)) if x not in used]
        id_column = others[0] if len(others) == 1 else outline.id_column(taken=used)
        family = request.families.column(outline)
        table = load(outline, [id_column, *used], [] if family is None else [family])
        named = request.families.names(table, id_column, family)
        ids, animal = columns.distinct(named.ids)
        every_name, marker = columns.distinct(table.text(self.marker_column))
        if (blank := columns.lengths(every_name)[marker] == 0).any():
            raise InputError(f"{table.place(int(blank.argmax()))}: the call has no marker.")
        wanted = request.among(every_name.to_pylist(), source)
        reader = self._reader(table, request)
        cells = taken_cells(table, [self.call_columns])
        (calls,) = reader.markers(cells, lambda _, row: table.place(row))
        place = np.full(len(every_name), -1)
        place[wanted] = np.arange(len(wanted))
        require_memory(12 * len(wanted) * len(ids), f"Reading {source}", "Ask for fewer markers.")
        markers, clashing = _spread(calls, place[marker], animal, (len(wanted), len(ids)))
        report_clashes(source, len(clashing), columns.to_fixed(ids)[np.unique(clashing)])
        first = np.empty(len(ids), np.int64)
        first[animal[::-1]] = np.arange(len(animal))[::-1]
        animals = AnimalNames(ids, tuple(columns.pick(x, first) for x in named.other_ids))
        names = [every_name[x].as_py() for x in wanted]
        return collect(animals, names, markers, source, table.lines[first])

    def _reader(self, table: Table, request: Request) -> CallReader:
        if len(self.call_columns) == 2:
            return CallReader(Form.ALLELES, table.source, request.missing_alleles)
        if request.cells == "alleles":
            request = replace(request, cells="calls")
        # The first rows may all be one marker's.
        rows = np.arange(0, len(table), len(table) // _CELLS_JUDGED + 1)
        sample = columns.pick(table.cells[self.call_columns[0]], rows).to_pylist()
        cells = Counter(cell.strip() for cell in sample)
        form = choose_form(cells, request, table.source)
        return CallReader(form, table.source, request.missing_alleles, cells)


def _call_columns(names: Sequence[str]) -> tuple[int, ...]:
    """A report may give the alleles on several strands, in pairs of columns."""
    pairs = zip(_FIRST_ALLELE.among(names), _SECOND_ALLELE.among(names), strict=False)
    return next(pairs, None) or tuple(_CALL.among(names)[-1:])


def is_long(outline: Outline) -> bool:
    """Whether the header names a marker and a call, and leaves a column for the animal."""
    names = outline.names
    if len(names) > _WIDEST or not (markers := MARKER.among(names)):
        return False
    calls = _call_columns(names)
    others = [name for x, name in enumerate(names) if x != markers[0] and x not in calls]
    unnamed_first = markers[0] > 0 and not CHROMOSOME.among(names)
    has_animal = len(others) == 1 or unnamed_first or (ANIMAL | MAYBE_ANIMAL).among(others)
    return bool(calls and has_animal)


def long_table(outline: Outline) -> LongTable:
    names = outline.announced().names
    markers, calls = MARKER.among(names), _call_columns(names)
    if lacking := [x for x, found in (("marker", markers), ("call", calls)) if not found]:
        raise InputError(
            f"{outline.source} has no column named {' or '.join(lacking)}. A table with a row per "
            "call needs the columns id, marker and call, or allele1 and allele2 for the last."
        )
    # Beside SNP Name, Illumina's column SNP holds the two alleles.
    marker = next(
        (x for x in markers if not "".join(outline.sample(x)).startswith("[")), markers[0]
    )
    return LongTable(outline, marker, calls)


def _spread(
    calls: Marker, marker: np.ndarray, animal: np.ndarray, shape: tuple[int, int]
) -> tuple[list[Marker], np.ndarray]:
    """Lay the calls out by marker and animal; also give the animal of each contradicted call."""
    unordered = [tuple(sorted(call)) for call in calls.kinds]
    kinds = list(dict.fromkeys([NO_CALL, *sorted(unordered, key=all)]))
    code_of = {call: code for code, call in enumerate(kinds)}
    dtype = np.min_scalar_type(len(kinds))
    codes = np.array([code_of[call] for call in unordered], dtype)[calls.codes[marker >= 0]]
    cells = (marker * shape[1] + animal)[marker >= 0]
    grid = np.zeros(shape[0] * shape[1], dtype)
    np.maximum.at(grid, cells, codes)  # Whole calls have the highest codes.
    whole = np.array([all(call) for call in kinds])
    clashes = np.unique(cells[whole[codes] & (grid[cells] != codes)])
    grid[clashes] = 0
    return [Marker(kinds, row) for row in grid.reshape(shape)], clashes % shape[1]


LONG: GenotypeFormat = Format(
    "long",
    "a table with a row per call",
    lambda file: is_long(file.outline),
    lambda file, request: long_table(file.outline),
)
