"""Marker calls."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Protocol, runtime_checkable

import numpy as np

from mqtl.support.memory import require_memory
from mqtl.support.provenance import Provenance

MISSING = 0


@runtime_checkable
class PackedCalls(Protocol):
    """Calls that a reader keeps in less room than the array, and that are sound as they are."""

    def unpacked(self, columns: np.ndarray) -> np.ndarray:
        """(len(columns), animals, 2) uint8, coded as `Genotypes.calls`."""


class _UnpackedOnUse:
    """The field `calls`, which takes an array or `PackedCalls`, and always gives the array."""

    def __set__(self, genotypes: "Genotypes", calls: np.ndarray | PackedCalls) -> None:
        vars(genotypes)["calls"] = calls

    def __get__(self, genotypes: "Genotypes | None", owner: Any = None) -> np.ndarray:
        if genotypes is None:
            raise AttributeError("calls")  # Tells the dataclass that there is no default.
        if genotypes.is_packed:
            markers = len(genotypes.markers)
            size = 2 * markers * len(genotypes.encoded_ids)
            require_memory(size, f"Unpacking {genotypes.source}", "Take some markers by calls_of.")
            vars(genotypes)["calls"] = genotypes.calls_of(np.arange(markers))
        return vars(genotypes)["calls"]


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
        A .bed file stays packed until this is first used; `calls_of` leaves it packed.
    haploid_calls : (markers,) int, or None if there are none
        How many calls were written as one allele, and read as homozygous.
    """

    encoded_ids: np.ndarray
    markers: tuple[str, ...]
    alleles: tuple[tuple[str, ...], ...]
    calls: _UnpackedOnUse = _UnpackedOnUse()
    source: str = "the genotypes"
    lines: np.ndarray | None = None
    """(animals,) the line of each animal in `source`, where it has one."""
    provenance: Provenance = field(default_factory=Provenance)
    haploid_calls: np.ndarray | None = None
    chromosomes: np.ndarray | None = None
    """(markers,) str, where the file tells them, as PLINK's and VCF do."""
    other_ids: tuple[np.ndarray, ...] = ()
    """Other encoded names of the same animals, with or without their families, to be tried where
    the pedigree does not know them by `ids`."""

    def __repr__(self) -> str:
        return f"<Genotypes of {len(self.encoded_ids):,} animals at {len(self.markers):,} markers>"

    @cached_property
    def ids(self) -> np.ndarray:
        return np.strings.decode(self.encoded_ids, "utf-8")

    @property
    def is_packed(self) -> bool:
        """Whether using `calls` would unpack a whole file."""
        calls = vars(self)["calls"]
        return not isinstance(calls, np.ndarray) and isinstance(calls, PackedCalls)

    def calls_of(self, columns: Sequence[int] | np.ndarray) -> np.ndarray:
        """The calls of some markers, without unpacking the others.

        Parameters
        ----------
        columns : sequence of int
            Places in `markers`.

        Returns
        -------
        (len(columns), animals, 2) a new array, equal to `calls[columns]`.

        Examples
        --------
        >>> import mqtl
        >>> mqtl.read_genotypes("data/tutorial/genotypes.csv").calls_of([0, 5]).shape
        (2, 329, 2)
        """
        places, calls = np.asarray(columns, np.intp), vars(self)["calls"]
        return calls.unpacked(places) if self.is_packed else calls[places]
