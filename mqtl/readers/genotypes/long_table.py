"""Tables with a row per call, such as Illumina's final report."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mqtl.errors import InputError
from mqtl.population.genotypes import Genotypes
from mqtl.readers.genotypes.allele_coding import NO_CALL, Marker, Request, collect, report_clashes
from mqtl.readers.genotypes.call_text import CallReader, Form, paired
from mqtl.readers.genotypes.wide_table import likeliest_form
from mqtl.readers.tables.column_names import MARKER, Heading
from mqtl.readers.tables.loaded_table import load
from mqtl.readers.tables.opening import Outline
from mqtl.support import columns
from mqtl.support.memory import require_memory
from mqtl.support.messages import inform

CALL = Heading("call|genotype|geno|gt|alleles|dosage|value|result")
FIRST_ALLELE = Heading("(allele[1a]|a1)(ab|top|forward|plus|design)?")
SECOND_ALLELE = Heading("(allele[2b]|a2)(ab|top|forward|plus|design)?")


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
        source, id_column = self.outline.source, self.outline.id_column()
        table = load(self.outline, [id_column, self.marker_column, *self.call_columns])
        inform(f"{source}: a row per call, in '{table.names[self.call_columns[0]]}'.")
        ids, animal = columns.distinct(table.id_text(id_column))
        every_name, marker = columns.distinct(table.text(self.marker_column))
        if (blank := columns.lengths(every_name)[marker] == 0).any():
            raise InputError(f"{table.place(int(blank.argmax()))}: the call has no marker.")
        wanted = request.among(every_name.to_pylist(), source)
        cells = [table.cells[column] for column in self.call_columns]
        reader = CallReader(self._form(request.format), source, request.missing_allele)
        (calls,) = reader.markers(
            [paired(*cells) if len(cells) == 2 else cells[0]], lambda _, row: table.place(row)
        )
        place = np.full(len(every_name), -1)
        place[wanted] = np.arange(len(wanted))
        require_memory(12 * len(wanted) * len(ids), f"Reading {source}", "Ask for fewer markers.")
        markers, clashing = _spread(calls, place[marker], animal, (len(wanted), len(ids)))
        report_clashes(source, len(clashing), columns.to_fixed(ids)[np.unique(clashing)])
        lines = np.empty(len(ids), table.lines.dtype)
        lines[animal[::-1]] = table.lines[::-1]
        return collect(ids, [every_name[x].as_py() for x in wanted], markers, source, lines)

    def _form(self, format: str | None) -> Form:
        if len(self.call_columns) == 2:
            return Form.ALLELES
        if format == "dosages":
            return Form.DOSAGE
        cells = Counter(self.outline.sample(self.call_columns[0]))
        return likeliest_form(cells, dosages=format is None) or Form.SEPARATED


def long_table(outline: Outline) -> LongTable | None:
    """The table, if its header names a marker and a call."""
    names = outline.names
    if len(names) > 100 or not (markers := MARKER.among(names)):
        return None
    # A report may give the alleles on several strands, in pairs of columns.
    pairs = zip(FIRST_ALLELE.among(names), SECOND_ALLELE.among(names), strict=False)
    found = next(pairs, None) or tuple(CALL.among(names)[-1:])
    return LongTable(outline, markers[0], found) if found else None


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
