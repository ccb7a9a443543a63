"""What a check finds. The fields are the keys of `mqtl check --json`."""

from dataclasses import dataclass, field
from typing import Any, Literal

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


@dataclass
class Report:
    usable: bool = True
    problems: list[Problem] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    """What the readers repaired or assumed."""
    pedigree: dict[str, Any] | None = None
    genotypes: dict[str, Any] | None = None
    repaired: str | None = None
    changes: list[Change] = field(default_factory=list)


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
