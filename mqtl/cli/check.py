"""`mqtl check`."""

import json
from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from mqtl.cli.build_options import LineOptions
from mqtl.cli.console import show_error
from mqtl.cli.input_options import GenotypeOptions, MapOptions, PedigreeOptions
from mqtl.cli.option_groups import with_option_groups
from mqtl.cli.options import AsJson, Quiet
from mqtl.cli.sex_options import SexChromosomes
from mqtl.errors import UsageError
from mqtl.support.output import check_output
from mqtl.support.text import printable

Repair = Annotated[
    Path | None,
    Option(
        metavar="OUT.csv",
        help="Write a sorted, usable pedigree without the parents that the markers exclude, and "
        "list each change.",
    ),
]
Reassign = Annotated[
    bool,
    Option(
        "--reassign",
        help="With --repair: replace an excluded parent where one typed animal clearly fits.",
    ),
]
Indirect = Annotated[
    bool,
    Option("--indirect", help="Look for errors through untyped animals even on a chip. Slow."),
]
Threads = Annotated[int | None, Option(metavar="N", help="By default, the CPUs of this job.")]


@with_option_groups
def check(
    animals: PedigreeOptions,
    calls: GenotypeOptions,
    mapped: MapOptions,
    lines: LineOptions,
    sex_chromosomes: SexChromosomes = None,
    repair: Repair = None,
    reassign: Reassign = False,
    indirect: Indirect = False,
    threads: Threads = None,
    as_json: AsJson = False,
    quiet: Quiet = False,
) -> None:
    """Report every problem of a pedigree and its genotypes, and sum them up.

    The exit status is 1 only if the input cannot be used.
    """
    from mqtl.builders.declared import declared_lines
    from mqtl.checking import check as checking
    from mqtl.checking.chromosomes import map_for_check
    from mqtl.checking.report_text import LISTED_PER_KIND, report_lines
    from mqtl.population.sexes import sex_linkage
    from mqtl.support.threads import thread_count

    if reassign and repair is None:
        raise UsageError("--reassign needs --repair OUT.csv, the file for the new pedigree.")
    if repair is not None:
        check_output(repair)
    markers = None
    if calls.genotypes is not None:
        markers = checking.MarkerCheck(
            calls.genotypes,
            calls.read,
            partial(map_for_check, mapped.genetic_map, mapped.cm_per_mb, **mapped.arguments()),
            sex_linkage(sex_chromosomes or ()),
            reassign,
            indirect,
            checking.MOST_LISTED if as_json else LISTED_PER_KIND,
            thread_count(threads),
            lambda pedigree: declared_lines(
                pedigree, lines.inbred_founders, lines.inbred, animals.encoding
            ),
        )
    elif lines.inbred_founders or lines.inbred:
        raise UsageError("--inbred-founders and --inbred need --genotypes.")
    elif reassign or indirect or sex_chromosomes or mapped.genetic_map:
        raise UsageError("--reassign, --indirect, --map and --sex-chromosome need --genotypes.")
    unknown = animals.unknown or ()
    report = checking.check(animals.pedigree, animals.read_rows, markers, unknown, repair)
    for problem in report.problems:
        if problem.kind == "unreadable":
            show_error(problem.message)
    if as_json:
        print(json.dumps(report, default=vars, indent=2))
    else:
        print("\n".join(map(printable, report_lines(report))))
    if not checking.succeeded(report):
        raise Exit(1)
