"""What every format of pedigree is asked, and what it answers with: ids still as typed."""

from dataclasses import dataclass, field

from mqtl.readers.families import Families
from mqtl.readers.tables.cell_text import code_pattern
from mqtl.readers.tables.loaded_table import Table
from mqtl.support.columns import Text


@dataclass(frozen=True)
class PedigreeRows:
    table: Table
    ids: Text
    sires: Text
    dams: Text
    birth_column: int | None = None
    sex_column: int | None = None


@dataclass(frozen=True)
class PedigreeReading:
    """The arguments of `read_pedigree`."""

    chosen: tuple[str | int | None, ...] = (None, None, None)
    """The columns of the id, the sire and the dam, where the user names them."""
    unknown: tuple[str, ...] = ()
    families: Families = field(default_factory=Families)
    births: bool = False
    """Whether to load the dates of birth too."""

    @property
    def codes(self) -> str:
        return "|".join(map(code_pattern, self.unknown))
