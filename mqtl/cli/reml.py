"""`mqtl reml`"""

import json
from pathlib import Path
from typing import Annotated

from typer import Option

from mqtl.cli.input_options import RecordOptions
from mqtl.cli.model_options import EstimatedOptions, ModelOptions, Threads, Trait, parse_started
from mqtl.cli.option_groups import with_option_groups
from mqtl.cli.options import AsJson, Quiet
from mqtl.support.output import check_output


@with_option_groups
def reml(
    trait: Trait,
    model: ModelOptions,
    estimated: EstimatedOptions,
    reading: RecordOptions,
    random: Annotated[
        list[str] | None,
        Option(
            metavar="FILE.h5[@NAME][=START]",
            help="A stored matrix whose variance is to be estimated; repeat for each. A gametic "
            "matrix's variance is per gamete. No starting value is needed.",
        ),
    ] = None,
    output: Annotated[
        Path | None,
        Option(
            "--output",
            "-o",
            metavar="OUT.csv",
            help="Write the breeding values at the estimates, as blup does.",
        ),
    ] = None,
    max_iterations: Annotated[int, Option(metavar="N", help="The most rounds to take.")] = 100,
    threads: Threads = None,
    as_json: AsJson = False,
    quiet: Quiet = False,
) -> None:
    """Estimate the variances of a trait, with their standard errors."""
    effects = [parse_started(text) for text in random or ()]

    import mqtl
    from mqtl.models.blup.evaluation import output_paths, write_evaluation
    from mqtl.models.reml import estimates

    def show(found: estimates.Estimates) -> None:
        print(json.dumps(estimates.as_json(found), indent=2) if as_json else found, flush=True)

    for path in output_paths(output, bool(estimated.independent)) if output else ():
        check_output(path, [effect.file for effect in effects])
    try:
        found = mqtl.reml(
            model.phenotypes,
            trait=trait,
            random=((effect.load(), effect.variance) for effect in effects),
            max_iterations=max_iterations,
            threads=threads,
            **model.arguments(),
            **estimated.arguments(),
            **reading.arguments(),
        )
    except estimates.ConvergenceError as error:
        show(error.estimates)
        raise
    show(found)
    if output:
        write_evaluation(found.evaluation, output)
