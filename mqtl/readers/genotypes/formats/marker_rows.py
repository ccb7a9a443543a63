"""Tables with a row per marker and a column per animal, such as HapMap's."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from mqtl.errors import InputError
from mqtl.population.genotypes import Genotypes
from mqtl.readers.families import AnimalNames, listed_animals
from mqtl.readers.formats import Format, InputFile
from mqtl.readers.genotypes.allele_coding import Marker, collect
from mqtl.readers.genotypes.cells.column_pairs import all_pairs
from mqtl.readers.genotypes.cells.decoding import CallReader, sampled_cells, taken_cells
from mqtl.readers.genotypes.cells.form_choice import choose_form
from mqtl.readers.genotypes.cells.forms import Form
from mqtl.readers.genotypes.formats.long_table import is_long
from mqtl.readers.genotypes.request import GenotypeFormat, Request, by_name
from mqtl.readers.maps.position_columns import POSITION
from mqtl.readers.plink_lists import chromosomes_in
from mqtl.readers.tables.cell_text import is_datum
from mqtl.readers.tables.column_names import ANIMAL, CHROMOSOME, MARKER, UNNAMED, Heading
from mqtl.readers.tables.loaded_table import Table, load
from mqtl.readers.tables.opening import Outline

_NAME = Heading("name|id")
_ASIDE = CHROMOSOME | Heading("notes?|comments?|remarks?|callrate|position")
_ABOUT_MARKER = (
    MARKER
    | _NAME
    | CHROMOSOME
    | POSITION
    | Heading("index|alleles|ref|alt|strand|assembly|center|(prot|assay|panel)(lsid)?|qccode|maf")
)


@dataclass(frozen=True)
class MarkerRows:
    """Any format with a row per marker."""

    table: Table
    names: list[str]
    animals: AnimalNames
    columns: list[tuple[int, ...]]
    """The one or two columns of each animal."""
    reader: CallReader
    chromosome: int | None
    named: Callable[[int, Marker], Marker] = lambda row, marker: marker
    """Gives a row's alleles their names, where its cells are dosages."""

    def read(self, request: Request) -> Genotypes:
        wanted = request.among(self.names, self.table.source)
        names = [self.names[row] for row in wanted]
        chromosome_of = chromosomes_in(self.table, self.chromosome, self.names)
        markers, source = self._markers(wanted), self.table.source
        return collect(self.animals, names, markers, source, None, chromosome_of)

    def _markers(self, wanted: list[int]) -> Iterator[Marker]:
        table = self.table
        if wanted != list(range(len(table))):
            table = table.select(np.array(wanted))

        def place(animal: int, row: int) -> str:
            return f"{table.place(row)}: {self.animals.ids[animal]} at {self.names[wanted[row]]}"

        return map(self.named, wanted, self.reader.rows(taken_cells(table, self.columns), place))


def _recognises(file: InputFile) -> bool:
    names = file.header
    # TASSEL's <Marker> heads a row of markers, not a column.
    if not names or names[0] == "<Marker>" or is_long(file.outline):
        return False
    leading = names[: _first_animal(names)]
    if CHROMOSOME.among(leading) and POSITION.among(leading):
        return bool((MARKER | _NAME | UNNAMED).among(leading))
    last = len(names) - 1
    names_last = MARKER.fits(names[last]) and not any(map(is_datum, file.outline.sample(last)))
    names_last &= len(set(file.outline.sample(last))) == len(file.outline.sample(last)) > 3
    return bool(MARKER.among(leading[:2]) or names_last) and not ANIMAL.among(names)


def _first_animal(names: tuple[str, ...]) -> int:
    others = (x for x in range(1, len(names)) if not _ABOUT_MARKER.fits(names[x]))
    return next(others, len(names))


def marker_rows(outline: Outline, request: Request, table: Table | None = None) -> MarkerRows:
    """`table` holds the cells, if they are loaded already."""
    names, source, first = outline.names, outline.source, _first_animal(outline.names)
    marker = next(iter(_NAME.among(names[:first]) or MARKER.among(names[:first])), 0)
    if not _ABOUT_MARKER.fits(names[0]) and names[0] and MARKER.fits(names[-1]):
        first, marker = 0, len(names) - 1
    aside = {marker, *_ASIDE.among(names)}
    filled = [
        x
        for x in range(first, len(names))
        if x not in aside and (names[x] or any(outline.sample(x)))
    ]
    if not filled:
        raise InputError(f"{source} has a row per marker, but no column of calls. Is it the map?")
    chromosome = next(iter(CHROMOSOME.among(names[:first])), None)
    table = table or load(outline, [marker, chromosome or 0, *filled])
    cells = Counter(x for column in filled[:100] for x in table.cells[column][:200].to_pylist())
    form = choose_form(cells, request, source)
    animals = (
        all_pairs(outline, filled) if form is Form.ALLELES else [(names[x], (x,)) for x in filled]
    )
    where = [found for _, found in animals]
    evidence = sampled_cells(outline, where) if form is Form.ALLELES else cells
    markers = by_name([(name, ()) for name in table.id_cells(marker).to_pylist()], source)
    reader = CallReader(form, source, request.missing_alleles, evidence)
    ids = listed_animals([name for name, _ in animals], source)
    return MarkerRows(table, list(markers), ids, where, reader, chromosome)


def _open(file: InputFile, request: Request) -> MarkerRows:
    outline = file.outline
    if not file.header:  # Animals with numbers for names look like data.
        outline = outline.headed_by(outline.layout.first_line)
    return marker_rows(outline.announced(), request)


MARKER_ROWS: GenotypeFormat = Format(
    "marker-rows", "a table with a row per marker", _recognises, _open
)
