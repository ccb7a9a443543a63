"""A pedigree in which parents come before their offspring."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from mqtl.support.provenance import Provenance

UNKNOWN = -1
UNKNOWN_SEX, MALE, FEMALE = 0, 1, 2


@dataclass(frozen=True, eq=False, repr=False)
class Pedigree:
    """Animals and their parents, as `read_pedigree` returns them.

    Attributes
    ----------
    ids : (n,) str
        Parents come before their offspring.
    sire, dam : (n,) int32
        The row of each parent, or -1 where it is unknown.
    """

    encoded_ids: np.ndarray
    """(n,) fixed-length UTF-8, as stored: ten million Python strings would be slow and large."""
    parents: np.ndarray
    """(n, 2) int32, C-contiguous: sire and dam."""
    source: str = "the pedigree"
    provenance: Provenance = field(default_factory=Provenance)
    pruned_ids: np.ndarray | None = None
    """The encoded ids that `keep` left out: other files may name them without fault."""
    recorded_sex: np.ndarray | None = None
    """(n,) int8: MALE, FEMALE or UNKNOWN_SEX, where the file has a column of sexes."""

    def __post_init__(self) -> None:
        # Kernels trust these indices, so nobody may change them.
        self.parents.flags.writeable = False

    def __len__(self) -> int:
        return len(self.parents)

    def __repr__(self) -> str:
        return f"<Pedigree of {len(self):,} animals>"

    @cached_property
    def ids(self) -> np.ndarray:
        return np.strings.decode(self.encoded_ids, "utf-8")

    @property
    def sire(self) -> np.ndarray:
        return self.parents[:, 0]

    @property
    def dam(self) -> np.ndarray:
        return self.parents[:, 1]

    def select(self, kept: np.ndarray) -> "Pedigree":
        """The animals of a mask that holds the parents of everyone in it."""
        new_row = np.append(np.cumsum(kept, dtype=np.int32) - 1, np.int32(UNKNOWN))
        parents = new_row[self.parents[kept]]
        sex = None if self.recorded_sex is None else self.recorded_sex[kept]
        return replace(self, encoded_ids=self.encoded_ids[kept], parents=parents, recorded_sex=sex)
