"""PLINK 2's .pgen file, beside its .pvar and .psam, through pgenlib."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mqtl.errors import InputError
from mqtl.population.genotypes import Genotypes
from mqtl.readers import plink_lists
from mqtl.readers.formats import Format, InputFile
from mqtl.readers.genotypes.allele_coding import Marker, collect, from_indices, known_allele
from mqtl.readers.genotypes.request import GenotypeFormat, Request
from mqtl.readers.tables.file_bytes import record_file
from mqtl.support.extras import import_extra

_MAGIC = b"\x6c\x1b"


@dataclass(frozen=True)
class PgenFile:
    path: Path
    pvar: plink_lists.MarkerList

    @property
    def names(self) -> list[str]:
        return self.pvar.names

    def read(self, request: Request) -> Genotypes:
        wanted = request.among(self.names, str(self.path))
        psam = plink_lists.companion(self.path, ".psam", ".fam")
        animals = plink_lists.read_animal_list(psam, request.families, request.encoding)
        record_file(self.path)
        markers = self._markers(wanted, len(animals.ids), request.missing_alleles)
        names = [self.names[place] for place in wanted]
        return collect(animals, names, markers, str(self.path), None, self.pvar.chromosome_of)

    def _markers(self, wanted: list[int], animals: int, codes: tuple[str, ...]) -> Iterator[Marker]:
        library = import_extra("pgenlib", "pgen", f"Reading {self.path}")
        others, references = (self.pvar.table.text(x).to_pylist() for x in self.pvar.alleles)
        alleles = [[x, *other.split(",")] for x, other in zip(references, others, strict=True)]
        offsets = np.cumsum([0, *map(len, alleles)]).astype(np.uintp)
        indices = np.empty(2 * animals, np.int32)
        try:
            with library.PgenReader(
                os.fsencode(self.path.expanduser()),
                raw_sample_ct=animals,
                variant_ct=len(alleles),
                allele_idx_offsets=offsets if offsets[-1] > 2 * len(alleles) else None,
            ) as file:
                for place in wanted:
                    file.read_alleles(place, indices)
                    names = [known_allele(allele, codes) for allele in alleles[place]]
                    pairs = np.maximum(indices, -1).reshape(-1, 2)
                    yield from_indices(names, pairs, f"{self.path}: a call at {self.names[place]}")
        except RuntimeError as error:
            raise InputError(
                f"{self.path} cannot be read ({str(error).strip()}). Check that it is whole, and "
                "that its .pvar and .psam belong to it."
            ) from error


def _open(file: InputFile, request: Request) -> PgenFile:
    pvar = plink_lists.companion(file.source, ".pvar", ".bim")
    listing = plink_lists.read_marker_list(pvar, request.encoding)
    if not listing.alleles:
        raise InputError(f"{pvar} needs the columns #CHROM, POS, ID, REF and ALT.")
    return PgenFile(Path(file.source), listing)


def _recognises(file: InputFile) -> bool:
    """The third byte is the mode of storage, of which 0 and 1 are PLINK 1's."""
    return file.suffix == ".pgen" or (file.start[:2] == _MAGIC and file.start[2:3] > b"\1")


PGEN: GenotypeFormat = Format("pgen", "PLINK 2's .pgen", _recognises, _open, certain=True)
