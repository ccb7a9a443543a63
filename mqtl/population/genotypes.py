"""Marker calls."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from mqtl.support.provenance import Provenance

MISSING = 0


@dataclass(frozen=True, eq=False, repr=False)
class Genotypes:
    """Unphased calls, as `read_genotypes` returns them.

    Attributes
    ----------
    ids : (animals,) str
    markers : tuple of str
    alleles : tuple of tuple of str
        The alleles seen at each marker: in numeric order if all are numbers, else by code point.
    calls : (markers, animals, 2) uint8, or uint16 past 255 alleles
        Each allele's place in `alleles`, from 1, the smaller first. A missing call is 0, 0.
    """

    encoded_ids: np.ndarray
    markers: tuple[str, ...]
    alleles: tuple[tuple[str, ...], ...]
    calls: np.ndarray
    source: str = "the genotypes"
    lines: np.ndarray | None = None
    """(animals,) the line of each animal in `source`, where it has one."""
    provenance: Provenance = field(default_factory=Provenance)

    def __repr__(self) -> str:
        return f"<Genotypes of {len(self.encoded_ids):,} animals at {len(self.markers):,} markers>"

    @cached_property
    def ids(self) -> np.ndarray:
        return np.strings.decode(self.encoded_ids, "utf-8")
