"""Where the markers lie."""

from dataclasses import dataclass, field

import numpy as np

from mqtl.support.provenance import Provenance


@dataclass(frozen=True, eq=False, repr=False)
class GeneticMap:
    """Where the markers lie, as `read_map` returns it.

    Attributes
    ----------
    markers, chromosomes : (markers,) str
    position_cm : (markers,) float
    """

    markers: np.ndarray
    chromosomes: np.ndarray
    position_cm: np.ndarray
    source: str = "the map"
    provenance: Provenance = field(default_factory=Provenance)
    listed_markers: np.ndarray | None = None
    """The marker of each row of the file, with those that were left out."""

    def __repr__(self) -> str:
        return f"<GeneticMap of {len(self.markers):,} markers>"
