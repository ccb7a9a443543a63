"""What the user asks of a file of genotypes, and what every format answers with."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Protocol, TypeAlias, TypeVar

from mqtl.errors import InputError
from mqtl.population.genotypes import Genotypes
from mqtl.readers.families import Families
from mqtl.readers.formats import Format, InputFile
from mqtl.readers.tables.column_names import suggestion
from mqtl.support.messages import inform, warn
from mqtl.support.text import counted

Found = TypeVar("Found")


@dataclass(frozen=True)
class Request:
    """The arguments of `read_genotypes`."""

    markers: tuple[str, ...] | None = None
    cells: str | None = None
    """What the cells of a table hold, as --genotype-format names it."""
    missing_alleles: tuple[str, ...] = ()
    families: Families = field(default_factory=Families)
    keep_filtered: bool = False
    map_order: Callable[[], list[str]] | None = None
    """Gives the markers of the map, in the order of its file."""
    encoding: str | None = None

    def among(self, names: Sequence[str], source: str) -> list[int]:
        """The places of the wanted markers."""
        if not names:
            raise InputError(f"{source} holds no markers. Check that it is the file of genotypes.")
        if self.markers is None:
            return list(range(len(names)))
        places = {name: place for place, name in enumerate(names)}
        for name in self.markers:
            if name not in places:
                raise InputError(f"{source} has no marker '{name}'. {suggestion(name, names)}")
        return [places[name] for name in self.markers]

    def names_by_order(self, count: int, source: str) -> list[str]:
        """The names for a file that gives none: those of the map's rows, or M1, M2 and so on."""
        numbered = [f"M{number + 1}" for number in range(count)]
        mapped = self.map_order() if self.map_order else []
        if set(mapped) & set(numbered) or not mapped:
            advice = "" if mapped else " With --map, they take the names of its rows."
            warn(f"{source} names no markers, so they are named M1, M2 and so on.{advice}")
            return numbered
        if len(mapped) != count:
            raise InputError(
                f"{source} has {counted(count, 'marker')} without names, but the map lists "
                f"{len(mapped):,}. Give a map with a row for each, in the same order."
            )
        inform(f"{source} names no markers, so they take the names of the map's rows, in order.")
        return mapped


def by_name(markers: Sequence[tuple[str, Found]], source: str) -> dict[str, Found]:
    """What was found for each marker. No two may share a name."""
    for name, count in Counter(name for name, _ in markers).most_common(1):
        if count > 1:
            raise InputError(f"{source}: {count} markers are named {name}. Rename them.")
    return dict(markers)


class GenotypeFile(Protocol):
    @property
    def names(self) -> list[str]:
        """The markers, known before any call is loaded."""

    def read(self, request: Request) -> Genotypes: ...


GenotypeFormat: TypeAlias = Format[Callable[[InputFile, Request], GenotypeFile]]
