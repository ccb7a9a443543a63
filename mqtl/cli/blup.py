"""`mqtl blup`"""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Option

from mqtl.cli.input_options import RecordOptions
from mqtl.cli.model_options import ModelOptions, Threads, Trait, parse_independent, parse_random
from mqtl.cli.option_groups import with_option_groups
from mqtl.cli.options import Quiet
from mqtl.support.output import check_output


class Solver(StrEnum):
    auto = "auto"
    direct = "direct"
    iterative = "iterative"


@with_option_groups
def blup(
    trait: Trait,
    model: ModelOptions,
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
            help="The animals' solutions. The fixed effects go to OUT.fixed.csv, and any "
            "independent ones to OUT.independent.csv.",
        ),
    ],
    reading: RecordOptions,
    independent: Annotated[
        list[str] | None,
        Option(
            metavar="COLUMN=VARIANCE",
            help="A random effect of this column's classes, such as year or litter; repeatable.",
        ),
    ] = None,
    permanent: Annotated[
        float | None,
        Option(metavar="VARIANCE", help="Fit a permanent environment, for repeated records."),
    ] = None,
    solver: Annotated[
        Solver,
        Option(
            help="Only direct gives standard errors and reliabilities; auto takes it where it "
            "fits in memory and needs no more than about a minute."
        ),
    ] = Solver.auto,
    threads: Threads = None,
    quiet: Quiet = False,
) -> None:
    """Predict breeding values from records and stored matrices, with given variances."""
    effects = [parse_random(text) for text in random]
    classes = [parse_independent(text) for text in independent or ()]

    import mqtl
    from mqtl.models.blup.evaluation import output_paths, write_evaluation

    for path in output_paths(output, bool(classes)):
        check_output(path, [effect.file for effect in effects])
    evaluation = mqtl.blup(
        model.phenotypes,
        trait=trait,
        random=((effect.load(), effect.variance) for effect in effects),  # type: ignore[misc]
        residual=residual,
        permanent=permanent,
        independent=classes,
        solver=solver.value,
        threads=threads,
        **model.arguments(),
        **reading.arguments(),
    )
    write_evaluation(evaluation, output)
