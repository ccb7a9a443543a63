"""`mqtl check`."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from mqtl.cli.console import show_error
from mqtl.cli.input_options import GenotypeOptions, PedigreeOptions
from mqtl.cli.option_groups import with_option_groups
from mqtl.cli.options import AsJson, Quiet
from mqtl.support.output import check_output
from mqtl.support.text import printable

Repair = Annotated[
    Path | None,
    Option(metavar="OUT.csv", help="Write a sorted, usable pedigree, and list each change."),
]


@with_option_groups
def check(
    animals: PedigreeOptions,
    calls: GenotypeOptions,
    repair: Repair = None,
    as_json: AsJson = False,
    quiet: Quiet = False,
) -> None:
    """Report every problem of a pedigree and its genotypes, and sum them up.

    The exit status is 1 only if the input cannot be used.
    """
    from mqtl.checking import check as checking
    from mqtl.checking.report_text import report_lines
    from mqtl.readers.plink_lists import with_companions

    if repair is not None:
        check_output(repair, with_companions(animals.pedigree, calls.genotypes))
    report = checking.check(
        animals.pedigree,
        animals.read_rows,
        calls.genotypes,
        calls.read,
        animals.unknown or (),
        repair,
    )
    for problem in report.problems:
        if problem.kind == "unreadable":
            show_error(problem.message)
    if as_json:
        print(json.dumps(asdict(report), indent=2))
    else:
        print("\n".join(map(printable, report_lines(report))))
    if not checking.succeeded(report):
        raise Exit(1)
