"""Options that say where the QTL is, and how a matrix is built."""

from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from mqtl.builders import settings
from mqtl.cli.sex_options import SexChromosomes


class Method(StrEnum):
    auto = "auto"
    subset = "subset"
    sweep = "sweep"


@dataclass(frozen=True)
class OneMarkerOptions:
    recombination: Annotated[
        list[float] | None,
        Option(
            "--recombination",
            "-r",
            metavar="RATE",
            help="Between marker and QTL, from 0 to 0.5: once, or once for each marker.",
        ),
    ] = None
    marker: Annotated[
        list[str] | None, Option(metavar="NAME", help="Build a matrix at this marker. Repeatable.")
    ] = None
    all_markers: Annotated[
        bool, Option("--all-markers", help="Build a matrix at every marker.")
    ] = False


@dataclass(frozen=True)
class PositionOptions:
    at: Annotated[
        list[str] | None, Option(metavar="CHR:CM", help="A position on the map. Repeatable.")
    ] = None
    every: Annotated[
        float | None, Option(metavar="CM", help="Take a position every so many cM.")
    ] = None
    chromosome: Annotated[
        list[str] | None, Option(metavar="CHR", help="Limit --every to this one. Repeatable.")
    ] = None
    error_rate: Annotated[float, Option(help="The share of wrong calls that --map allows for.")] = (
        settings.ERROR_RATE
    )
    sex_chromosomes: SexChromosomes = None

    def arguments(self) -> dict[str, Any]:
        """As the library's functions take them."""
        return {
            "at": self.at or (),
            "every": self.every,
            "chromosomes": self.chromosome or (),
            "error_rate": self.error_rate,
            "sex_chromosomes": self.sex_chromosomes or (),
        }


@dataclass(frozen=True)
class LineOptions:
    """The fields are the library's arguments."""

    inbred_founders: Annotated[
        bool, Option("--inbred-founders", help="Every founder is a fully inbred line.")
    ] = False
    inbred: Annotated[
        Path | None,
        Option(
            metavar="FILE",
            help="The ids of fully inbred lines. One that has parents is a doubled haploid or a "
            "fixed line.",
            readable=False,
        ),
    ] = None


@dataclass(frozen=True)
class CondenseOptions:
    condense: Annotated[
        bool, Option("--condense", help="Give a copy of a parent's gamete the parent's row.")
    ] = False
    condense_tolerance: Annotated[
        float, Option(help="The most that --condense may move any covariance.")
    ] = settings.CONDENSE_TOLERANCE


@dataclass(frozen=True)
class BuildOptions:
    min_variance: Annotated[
        float,
        Option(
            help="The least Mendelian sampling variance, as a share of the animal's own "
            "variance. It keeps the matrix invertible."
        ),
    ] = settings.MIN_VARIANCE
    method: Annotated[
        Method, Option(help="How to find the parents' relationships. The results are equal.")
    ] = Method.auto
    threads: Annotated[
        int | None, Option(metavar="N", help="By default, the CPUs that this job was given.")
    ] = None
    strict: Annotated[
        bool,
        Option("--strict", help="Refuse Mendelian errors and other likely faults in the data."),
    ] = False

    def __post_init__(self) -> None:
        settings.checked_settings(self.method, self.threads, self.min_variance)

    def arguments(self) -> dict[str, Any]:
        """As the library's functions take them."""
        return vars(self) | {"method": self.method.value}
