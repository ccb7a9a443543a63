"""What a check finds. The fields are the keys of `mqtl check --json`."""

from dataclasses import dataclass, field
from typing import Literal

from mqtl.readers.pedigree.linking import Links


@dataclass(frozen=True)
class Problem:
    severity: Literal["error", "warning"]
    """An error means that the input cannot be used as it stands."""
    kind: str
    message: str
    file: str
    line: int | None = None
    animal: str | None = None
    marker: str | None = None
    relatives: tuple[str, ...] = ()


@dataclass(frozen=True)
class Change:
    line: int | None
    animal: str | None
    message: str


@dataclass(frozen=True)
class PedigreeSummary:
    file: str
    animals: int
    founders: int
    one_parent_known: int
    both_parents_known: int
    sires: int
    dams: int
    generations: int
    equivalent_generations: float
    completeness: list[float]


@dataclass(frozen=True)
class MarkerSummary:
    marker: str
    alleles: int
    call_rate: float
    errors: int
    direct_errors: int
    calls_set_aside: int


@dataclass(frozen=True)
class AnimalSummary:
    animal: str
    errors: int
    calls: int


@dataclass(frozen=True)
class GenotypeSummary:
    file: str
    animals: int
    animals_in_pedigree: int
    markers: int
    call_rate: float
    lowest_animal_call_rate: float
    lowest_marker_call_rate: float
    errors: int
    direct_errors: int
    calls_set_aside: int
    markers_searched: int
    """Those at which errors were also sought through untyped animals."""
    by_marker: list[MarkerSummary]
    by_animal: list[AnimalSummary]
    """The animals with errors, the worst first."""


@dataclass
class Report:
    usable: bool = True
    problems: list[Problem] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    """What the readers repaired or assumed."""
    pedigree: PedigreeSummary | None = None
    genotypes: GenotypeSummary | None = None
    repaired: str | None = None
    changes: list[Change] = field(default_factory=list)
    unlisted: dict[str, int] = field(default_factory=dict)
    """By kind, the Mendelian errors that are counted but too many to be among the problems."""


def about(
    links: Links,
    animal: int,
    severity: Literal["error", "warning"],
    kind: str,
    message: str,
    relatives: list[int],
    line: int | None = None,
) -> Problem:
    """A problem of one animal of the pedigree, on its own line unless another is given."""
    names = tuple(map(links.name, relatives))
    line = line or links.line(animal)
    return Problem(
        severity, kind, message, links.table.source, line, links.name(animal), None, names
    )
