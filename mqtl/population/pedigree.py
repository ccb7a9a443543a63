"""A pedigree in which parents come before their offspring."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from mqtl.errors import UsageError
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
        parents = np.asarray(self.parents)
        if parents.dtype.kind in "iu" and (
            parents.dtype != np.int32 or not parents.flags.c_contiguous
        ):
            narrow = np.ascontiguousarray(parents, np.int32)
            parents = narrow if np.array_equal(narrow, parents) else parents
        # Kernels trust these indices, so nobody may change them.
        parents.flags.writeable = False
        object.__setattr__(self, "parents", parents)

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
        """The animals of a mask. A parent that is left out becomes unknown.

        Examples
        --------
        >>> import mqtl
        >>> pedigree = mqtl.read_pedigree("data/paper/pedigree.csv")
        >>> pedigree.select(pedigree.sire < 0).ids.tolist()
        ['1', '2', '3']
        """
        kept = np.asarray(kept)
        if kept.dtype != np.bool_ or kept.shape != (len(self),):
            raise UsageError(
                f"select takes a mask of {len(self):,} truth values, one for each animal."
            )
        new_row = np.full(len(self) + 1, UNKNOWN, np.int32)
        new_row[:-1][kept] = np.arange(np.count_nonzero(kept), dtype=np.int32)
        parents = new_row[self.parents[kept]]
        sex = None if self.recorded_sex is None else self.recorded_sex[kept]
        return replace(self, encoded_ids=self.encoded_ids[kept], parents=parents, recorded_sex=sex)
