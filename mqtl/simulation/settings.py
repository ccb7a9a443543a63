"""What to simulate. This module is light, so that `--help` can show its defaults."""

import math
from dataclasses import dataclass, fields
from typing import Any

from mqtl.errors import UsageError
from mqtl.support import limits


def _require(flag: str, value: float, lowest: float, highest: float = math.inf) -> None:
    if not (lowest <= value <= highest and value != math.inf):
        bounds = f"at least {lowest:,}" if highest == math.inf else f"{lowest:,} to {highest:,}"
        raise UsageError(f"--{flag} must be {bounds}, not {value}.")


@dataclass(frozen=True)
class Discrete:
    """Discrete generations, each bred from parents drawn at random from the one before."""

    generations: int = 5
    sires: int = 4
    dams: int = 20
    offspring: int = 80
    inbred_founders: bool = False

    def __post_init__(self) -> None:
        for flag in ("generations", "sires", "dams"):
            _require(flag, getattr(self, flag), 1, limits.ANIMALS)
        _require("offspring", self.offspring, self.sires + self.dams)


@dataclass(frozen=True)
class Dairy:
    """The nucleus scheme of Abdel-Azim and Freeman (2001), section 4."""

    years: int = 15
    sires: int = 6
    dams: int = 2000
    inbred_founders: bool = False

    def __post_init__(self) -> None:
        _require("years", self.years, 1, 1000)
        for flag in ("sires", "dams"):
            _require(flag, getattr(self, flag), 1, limits.ANIMALS)


@dataclass(frozen=True)
class _Design:
    """An experiment of a fixed size."""

    def __post_init__(self) -> None:
        for field in fields(self):
            if field.type is int:
                _require(field.name, getattr(self, field.name), 1, limits.ANIMALS)


@dataclass(frozen=True)
class HalfSibs(_Design):
    """Sires with equal numbers of daughters, each from a dam of her own."""

    sires: int = 10
    offspring: int = 500
    inbred_founders: bool = False


@dataclass(frozen=True)
class FullSibs(_Design):
    """Each dam has one mate. With more dams than sires, the families are nested within sires."""

    sires: int = 20
    dams: int = 20
    offspring: int = 500
    inbred_founders: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        _require("dams", self.dams, self.sires)
        _require("offspring", self.offspring, self.dams)


@dataclass(frozen=True)
class Factorial(_Design):
    """Every sire is mated to every dam."""

    sires: int = 5
    dams: int = 5
    offspring: int = 500
    inbred_founders: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        _require("offspring", self.offspring, self.sires * self.dams)


@dataclass(frozen=True)
class Cross(_Design):
    """A design that starts from two inbred lines. Its last generation has `offspring` animals."""

    offspring: int = 200


@dataclass(frozen=True)
class F2(Cross):
    sires: int = 4
    dams: int = 4


@dataclass(frozen=True)
class Intercross(Cross):
    """An advanced intercross: `generations` is 8 for an F8."""

    sires: int = 20
    dams: int = 20
    generations: int = 8


@dataclass(frozen=True)
class Backcross(Cross):
    """F1 dams mated to the first line."""

    dams: int = 4


@dataclass(frozen=True)
class DoubledHaploids(Cross):
    """Gametes of one F1, doubled."""


@dataclass(frozen=True)
class SelfedLines(Cross):
    """Single-seed descent from one F1: `generations` is 7 for an F7."""

    generations: int = 7

    def __post_init__(self) -> None:
        super().__post_init__()
        _require("generations", self.generations, 2)


Sibs = HalfSibs | FullSibs | Factorial
Scheme = Discrete | Dairy | Sibs | Cross
SCHEMES: dict[str, type[Scheme]] = {
    "discrete": Discrete,
    "dairy": Dairy,
    "half-sibs": HalfSibs,
    "full-sibs": FullSibs,
    "factorial": Factorial,
    "f2": F2,
    "intercross": Intercross,
    "backcross": Backcross,
    "doubled-haploids": DoubledHaploids,
    "selfed-lines": SelfedLines,
}


@dataclass(frozen=True)
class Trait:
    """The variances of the trait among founders. That of the QTL is per gamete."""

    polygenic_variance: float = 0.3
    qtl_variance: float = 0.1
    residual_variance: float = 0.5

    def __post_init__(self) -> None:
        for name, variance in vars(self).items():
            _require(name.replace("_", "-"), variance, 0)

    @property
    def variance(self) -> float:
        return self.polygenic_variance + 2 * self.qtl_variance + self.residual_variance


@dataclass(frozen=True)
class Genome:
    """Evenly spaced markers, as many on each chromosome. The QTL is on the first."""

    chromosomes: int = 1
    markers: int = 10
    alleles: int = 6
    spacing: float = 5.0
    qtl_cm: float | None = None
    ld_cm: float | None = None
    """The mean length of the ancestral pieces in a founder's haplotype; None for equilibrium."""
    ancestors: int = 6

    def __post_init__(self) -> None:
        _require("chromosomes", self.chromosomes, 1)
        _require("markers", self.markers, 1)
        _require("alleles", self.alleles, 2, limits.ALLELES)
        _require("spacing", self.spacing, 0, 10_000)
        _require("qtl-cm", self.qtl_position, 0)
        _require("ld-cm", 1 if self.ld_cm is None else self.ld_cm, 0.001)
        _require("ancestors", self.ancestors, 2, 10_000)

    @property
    def qtl_position(self) -> float:
        """In cM from the first marker; by default, the middle of the markers."""
        return (self.markers - 1) * self.spacing / 2 if self.qtl_cm is None else self.qtl_cm


@dataclass(frozen=True)
class Genotyping:
    """The shares of calls that are missing or wrong, and of animals that are not typed."""

    missing: float = 0.0
    errors: float = 0.0
    untyped: float = 0.0
    untyped_founders: float = 0.0
    untyped_dams: float = 0.0
    typed_from: int = 0
    """Nobody born before this generation or year is typed."""
    sparse_panel: int = 1
    """Animals without offspring are typed at every so-manieth marker."""

    def __post_init__(self) -> None:
        for name in ("missing", "errors", "untyped", "untyped_founders", "untyped_dams"):
            _require(name.replace("_", "-"), getattr(self, name), 0, 1)
        _require("typed-from", self.typed_from, 0, limits.ANIMALS)
        _require("sparse-panel", self.sparse_panel, 1)


@dataclass(frozen=True)
class Recording:
    """The shares of animals whose parents the written pedigree lacks or has wrong."""

    unknown_sires: float = 0.0
    unknown_dams: float = 0.0
    wrong_sires: float = 0.0

    def __post_init__(self) -> None:
        for name, share in vars(self).items():
            _require(name.replace("_", "-"), share, 0, 1)


def scheme_named(name: str, **sizes: int | None) -> Scheme:
    """A scheme with its own defaults for the sizes that are None."""
    scheme = SCHEMES[name]
    given: dict[str, Any] = {flag: size for flag, size in sizes.items() if size is not None}
    for flag in given:
        if not hasattr(scheme, flag):
            raise UsageError(f"--{flag.replace('_', '-')} does not go with --scheme {name}.")
    return scheme(**given)
