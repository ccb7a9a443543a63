"""Options that say what model to fit, for blup, reml and scan."""

from dataclasses import dataclass
from os.path import isfile
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

from typer import Option

from mqtl.errors import UsageError

if TYPE_CHECKING:
    from mqtl.matrix.relationship import Relationship

Trait = Annotated[str, Option(metavar="COLUMN", help="The column to analyse.")]
Threads = Annotated[
    int | None, Option(metavar="N", help="By default, the CPUs that this job was given.")
]


@dataclass(frozen=True)
class ModelOptions:
    phenotypes: Annotated[
        Path,
        Option(
            metavar="TABLE", help="One line per record, with the animal under 'id'.", readable=False
        ),
    ]
    fixed: Annotated[
        list[str] | None, Option(metavar="COLUMN", help="A fixed class, such as herd; repeatable.")
    ] = None
    covariate: Annotated[
        list[str] | None, Option(metavar="COLUMN", help="A fixed regression; repeatable.")
    ] = None
    weight: Annotated[
        str | None,
        Option(metavar="COLUMN", help="Divides each record's residual variance."),
    ] = None

    def arguments(self) -> dict[str, Any]:
        """As the library's functions take them, after the phenotypes."""
        return {
            "fixed": self.fixed or (),
            "covariates": self.covariate or (),
            "weight": self.weight,
        }


@dataclass(frozen=True)
class EstimatedOptions:
    """Random effects without a matrix, whose variances are to be estimated."""

    independent: Annotated[
        list[str] | None,
        Option(
            metavar="COLUMN",
            help="A random effect of this column's classes, such as year or litter; repeatable.",
        ),
    ] = None
    permanent: Annotated[
        bool, Option("--permanent", help="Fit a permanent environment, for repeated records.")
    ] = False

    def arguments(self) -> dict[str, Any]:
        return {"independent": self.independent or (), "permanent": self.permanent}


class Random(NamedTuple):
    file: str
    matrix: str | None
    variance: float | None

    def load(self) -> "Relationship":
        from mqtl.store.loading import load

        return load(self.file, self.matrix)


def parse_random(text: str) -> Random:
    """Split FILE[@NAME]=VARIANCE, where the file's name and the matrix's may hold @ and =."""
    source, variance = _split_number(text)
    if variance is None:
        raise UsageError(
            f"--random takes FILE.h5=VARIANCE or FILE.h5@NAME=VARIANCE, as in a.h5=0.3, not {text}."
        )
    return _stored(source, variance)


def parse_started(text: str) -> Random:
    """Split FILE[@NAME][=START]."""
    return _stored(text, None) if isfile(text) else _stored(*_split_number(text))  # noqa: PTH113


def parse_independent(text: str) -> tuple[str, float]:
    column, variance = _split_number(text)
    if variance is None:
        raise UsageError(f"--independent takes COLUMN=VARIANCE here, as in year=0.3, not {text}.")
    return column, variance


def _split_number(text: str) -> tuple[str, float | None]:
    name, _, number = text.rpartition("=")
    try:
        return (name, float(number)) if name else (text, None)
    except ValueError:
        return text, None


def _stored(source: str, variance: float | None) -> Random:
    ends = [place for place, character in enumerate(source) if character == "@"]
    # The longest start that is a file. If none is, loading the likeliest will say so.
    files = (end for end in [len(source), *ends[::-1]] if isfile(source[:end]))  # noqa: PTH113
    end = next(files, ends[-1] if ends else len(source))
    return Random(source[:end], source[end + 1 :] or None, variance)
