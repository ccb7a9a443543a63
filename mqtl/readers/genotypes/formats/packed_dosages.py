"""BLUPF90's file of SNPs: an id, and then one digit for each marker, with 5 for no call."""

import re
from dataclasses import dataclass

import numpy as np

from mqtl.errors import InputError
from mqtl.population.genotypes import Genotypes
from mqtl.readers.formats import Format, InputFile
from mqtl.readers.genotypes.allele_coding import NO_CALL, Marker, collect
from mqtl.readers.genotypes.cells.decoding import CallReader
from mqtl.readers.genotypes.cells.forms import NAMED_FORMS
from mqtl.readers.genotypes.request import GenotypeFormat, Request
from mqtl.readers.plink_lists import with_columns
from mqtl.readers.tables.loaded_table import load
from mqtl.readers.tables.opening import Outline
from mqtl.support import columns

_DOSAGES = re.compile("[01259]{3,}|[0-9.]{20,}")
_MARKERS_PER_BLOCK = 256


@dataclass(frozen=True)
class PackedFile:
    outline: Outline
    names: list[str]

    def read(self, request: Request) -> Genotypes:
        source, count = self.outline.source, len(self.names)
        wanted = request.among(self.names, source)
        table = load(self.outline, [0, 1])
        animals, text = request.families.names(table, 0, None), table.text(1)
        for row in np.flatnonzero(columns.lengths(text) != count)[:1].tolist():
            raise InputError(
                f"{table.place(row)}: {animals.ids[row]} has {len(text[row].as_py()):,} dosages, "
                f"where the first animal has {count:,}. Check that the file is whole."
            )
        chunks = [columns.offsets_and_bytes(x)[1].reshape(-1, count) for x in columns.chunks(text)]
        reader = CallReader(
            NAMED_FORMS[request.cells or "dosages"], source, request.missing_alleles
        )
        calls = [reader.call(chr(byte)) if chr(byte).isalnum() else None for byte in range(256)]
        kinds, faulty = [x or NO_CALL for x in calls], np.array([x is None for x in calls])

        def markers(block: list[int]) -> list[Marker]:
            digits = np.ascontiguousarray(np.concatenate([x[:, block] for x in chunks]).T)
            for marker, row in np.argwhere(faulty[digits])[:1].tolist():
                place = f"{table.place(row)}: {animals.ids[row]} at {self.names[block[marker]]}"

                raise reader.refusal(chr(digits[marker, row]), place)
            return [Marker(kinds, codes) for codes in digits]

        blocks = range(0, len(wanted), _MARKERS_PER_BLOCK)
        found = (x for start in blocks for x in markers(wanted[start : start + _MARKERS_PER_BLOCK]))
        return collect(animals, [self.names[x] for x in wanted], found, source, table.lines)


def _has_header(file: InputFile) -> bool:
    top = next(row for row in file.outline.first_rows() if not row.commented)
    return not _DOSAGES.fullmatch(top.cells[-1])


def _outline(file: InputFile) -> Outline:
    """A long row of digits may have been taken for a name."""
    return file.outline if file.header and _has_header(file) else file.fields


def _recognises(file: InputFile) -> bool:
    if len(file.outline.names) != 2:
        return False
    outline = _outline(file)
    cells = outline.sample(-1)
    # Under a name, six digits are more likely one marker's two alleles.
    shortest = 8 if outline.layout.has_header else 3
    return bool(cells) and all(_DOSAGES.fullmatch(x) and len(x) >= shortest for x in cells)


def _open(file: InputFile, request: Request) -> PackedFile:
    outline = with_columns(_outline(file).announced(), 2)
    first = "".join(outline.sample(1)[:1])
    if "." in first:
        raise InputError(
            f"{file.name} holds dosages with decimals, which are no calls. Round imputed dosages "
            "to one digit, with 5 for the uncertain ones."
        )
    return PackedFile(outline, request.names_by_order(len(first), file.name))


PACKED: GenotypeFormat = Format("packed", "BLUPF90's packed dosages", _recognises, _open)
