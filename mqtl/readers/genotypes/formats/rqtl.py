"""The genotypes of an R/qtl cross."""

from collections import Counter
from dataclasses import dataclass

from mqtl.population.genotypes import Genotypes
from mqtl.readers.families import listed_animals
from mqtl.readers.formats import Format, InputFile
from mqtl.readers.genotypes.allele_coding import collect
from mqtl.readers.genotypes.cells.decoding import CallReader, taken_cells
from mqtl.readers.genotypes.cells.form_choice import choose_form
from mqtl.readers.genotypes.request import GenotypeFormat, Request, by_name
from mqtl.readers.rqtl_cross import DESCRIPTION, Cross, is_cross, read_cross
from mqtl.readers.tables.column_names import ANIMAL, MAYBE_ANIMAL
from mqtl.support.messages import warn

_JUDGED = 200


@dataclass(frozen=True)
class CrossFile:
    cross: Cross
    markers: dict[str, int]

    @property
    def names(self) -> list[str]:
        return list(self.markers)

    def read(self, request: Request) -> Genotypes:
        table, every_name = self.cross.individuals, self.names
        source, phenotypes = table.source, table.names[: self.cross.first_marker]
        names = [every_name[place] for place in request.among(every_name, source)]
        if found := ANIMAL.among(phenotypes) or MAYBE_ANIMAL.among(phenotypes):
            animals = request.families.names(table, found[0], None)
        else:
            warn(f"{source}: no column is named id, so the individuals are numbered from 1.")
            animals = listed_animals([str(row + 1) for row in range(len(table))], source)
        judged = list(self.markers.values())[:_JUDGED]
        cells = Counter(x for column in judged for x in table.text(column)[:_JUDGED].to_pylist())
        form = choose_form(cells, request, source)
        markers = CallReader(form, source, request.missing_alleles, cells).markers(
            taken_cells(table, [(self.markers[name],) for name in names]),
            lambda marker, row: f"{table.place(row)}: {animals.ids[row]} at {names[marker]}",
        )
        chromosome_of = dict(zip(table.names, table.layout.sample[0], strict=True))
        return collect(animals, names, markers, source, table.lines, chromosome_of)


def _open(file: InputFile, request: Request) -> CrossFile:
    cross = read_cross(file)
    columns = list(enumerate(cross.individuals.names))[cross.first_marker :]
    return CrossFile(cross, by_name([(name, column) for column, name in columns], file.name))


RQTL: GenotypeFormat = Format("rqtl", DESCRIPTION, is_cross, _open, certain=True)
