"""The map that tells a check each marker's chromosome. Its distances do not matter."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from mqtl.errors import InputError
from mqtl.population.genetic_map import GeneticMap
from mqtl.readers.genetic_map import read_map
from mqtl.support.messages import log

_WITH_CHROMOSOMES = {".bed", ".bim", ".fam", ".ped", ".tped", ".vcf"}


def map_for_check(
    given: Path | None, genotypes: Path, cm_per_mb: float | None, encoding: str | None
) -> GeneticMap | None:
    """The map that was given, else the one that a PLINK or VCF file carries."""
    if given is not None:
        try:
            return read_map(given, cm_per_mb=cm_per_mb, encoding=encoding)
        except InputError:  # It may be in base pairs. Any other fault is met again.
            return read_map(given, cm_per_mb=cm_per_mb or 1.0, encoding=encoding)
    if _WITH_CHROMOSOMES & {x.lower() for x in genotypes.suffixes[-2:]} and genotypes.is_file():
        with suppress(InputError), _silently():
            own = read_map(genotypes, cm_per_mb=1.0, encoding=encoding)
            return GeneticMap(own.markers, own.chromosomes, own.position_cm, own.source)
    return None


@contextmanager
def _silently() -> Iterator[None]:
    """Nobody asked for this map, so gaps in its positions are no news."""
    level = log.level
    log.setLevel(logging.ERROR)
    try:
        yield
    finally:
        log.setLevel(level)
