"""The map that tells a check each marker's chromosome. Its distances do not matter."""

from pathlib import Path
from typing import Any

from mqtl.errors import InputError
from mqtl.population.genetic_map import GeneticMap
from mqtl.readers.genetic_map import read_map


def map_for_check(given: Path | None, cm_per_mb: float | None, **reading: Any) -> GeneticMap | None:
    if given is None:
        return None
    try:
        return read_map(given, cm_per_mb=cm_per_mb, **reading)
    except InputError:  # It may be in base pairs. Any other fault is met again.
        return read_map(given, cm_per_mb=cm_per_mb or 1.0, **reading)
