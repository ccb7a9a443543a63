"""`mqtl blup`"""

from enum import StrEnum
from os.path import isfile
from pathlib import Path
from typing import Annotated, NamedTuple

from typer import Option

from mqtl.cli.input_options import Encoding
from mqtl.cli.options import Quiet
from mqtl.errors import UsageError


class Solver(StrEnum):
    auto = "auto"
    direct = "direct"
    iterative = "iterative"


class Random(NamedTuple):
    file: str
    matrix: str | None
    variance: float


def parse_random(text: str) -> Random:
    """Split FILE[@NAME]=VARIANCE, where the file's name and the matrix's may hold @ and =."""
    source, _, number = text.rpartition("=")
    try:
        variance = float(number)
    except ValueError:
        source = ""
    if not source:
        raise UsageError(
            f"--random takes FILE.h5=VARIANCE or FILE.h5@NAME=VARIANCE, as in a.h5=0.3, not {text}."
        )
    ends = [place for place, character in enumerate(source) if character == "@"]
    # The longest start that is a file. If none is, loading the likeliest will say so.
    files = (end for end in [len(source), *ends[::-1]] if isfile(source[:end]))  # noqa: PTH113
    end = next(files, ends[-1] if ends else len(source))
    return Random(source[:end], source[end + 1 :] or None, variance)


def blup(
    phenotypes: Annotated[
        Path, Option(metavar="TABLE", help="One line per record, with the animal under 'id'.")
    ],
    trait: Annotated[str, Option(metavar="COLUMN", help="The column to evaluate.")],
    random: Annotated[
        list[str],
        Option(
            metavar="FILE.h5[@NAME]=VARIANCE",
            help="A stored matrix and the variance that multiplies it; repeat for each effect. "
            "A gametic matrix's variance is per gamete: half the QTL's variance among animals. "
            "A multibreed matrix takes 1.",
        ),
    ],
    residual: Annotated[float, Option(metavar="VARIANCE", help="The residual variance.")],
    output: Annotated[
        Path,
        Option(
            "--output",
            "-o",
            metavar="OUT.csv",
            help="The animals' solutions. The fixed effects go to OUT.fixed.csv.",
        ),
    ],
    fixed: Annotated[
        list[str] | None, Option(metavar="COLUMN", help="A fixed class, such as herd; repeatable.")
    ] = None,
    covariate: Annotated[
        list[str] | None, Option(metavar="COLUMN", help="A fixed regression; repeatable.")
    ] = None,
    permanent: Annotated[
        float | None,
        Option(metavar="VARIANCE", help="Fit a permanent environment, for repeated records."),
    ] = None,
    solver: Annotated[
        Solver,
        Option(
            help="Only direct gives standard errors and reliabilities; auto takes it where it "
            "needs only seconds."
        ),
    ] = Solver.auto,
    encoding: Encoding = None,
    quiet: Quiet = False,
) -> None:
    """Predict breeding values from records and stored matrices, with given variances."""
    effects = [parse_random(text) for text in random]

    import mqtl
    from mqtl.models.results import output_paths, write_evaluation
    from mqtl.support.output import check_output

    for path in output_paths(output):
        check_output(path, [phenotypes, *(effect.file for effect in effects)])
    evaluation = mqtl.blup(
        phenotypes,
        trait=trait,
        random=((mqtl.load(effect.file, effect.matrix), effect.variance) for effect in effects),
        residual=residual,
        fixed=fixed or (),
        covariates=covariate or (),
        permanent=permanent,
        solver=solver.value,
        encoding=encoding,
    )
    write_evaluation(evaluation, output)
