"""What every format of map is asked, and what it answers with."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from mqtl.readers.formats import Format, InputFile

LONGEST_CM = 2000
"""No chromosome is this long in centimorgans, or this short in base pairs."""


@dataclass(frozen=True)
class MapRequest:
    """The arguments of `read_map`."""

    physical: bool = False
    """Whether the user gave a rate for the base pairs."""
    position_column: str | int | None = None
    keep_filtered: bool = False


@dataclass(frozen=True)
class Positions:
    """Each row of a map. A marker without a place has no chromosome, or NaN for its position."""

    markers: np.ndarray
    chromosomes: np.ndarray
    cm: np.ndarray | None
    mb: np.ndarray | None
    source: str
    cm_column: str | None = None
    """The name under which the cM stand, if any."""
    only_base_pairs: bool = False
    """Whether the format leaves no doubt about the unit of `mb`."""


MapFormat: TypeAlias = Format[Callable[[InputFile, MapRequest], Positions]]


def placed_on(chromosomes: np.ndarray) -> np.ndarray:
    """PLINK and Illumina give chromosome 0 to a marker without a place."""
    return np.where(chromosomes == "0", "", chromosomes)
