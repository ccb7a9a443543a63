"""`mqtl check`."""

import json
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from mqtl.cli import input_options as inputs
from mqtl.cli.console import show_error
from mqtl.cli.options import AsJson, Quiet
from mqtl.support.output import check_output
from mqtl.support.text import printable

Repair = Annotated[
    Path | None,
    Option(metavar="OUT.csv", help="Write a sorted, usable pedigree, and list each change."),
]


def check(
    pedigree: inputs.PedigreePath,
    genotypes: inputs.GenotypesPath = None,
    repair: Repair = None,
    id_column: inputs.IdColumn = None,
    sire_column: inputs.SireColumn = None,
    dam_column: inputs.DamColumn = None,
    unknown: inputs.Unknown = None,
    genotype_format: inputs.GenotypeFormat = None,
    missing_allele: inputs.MissingAllele = None,
    encoding: inputs.Encoding = None,
    as_json: AsJson = False,
    quiet: Quiet = False,
) -> None:
    """Report every problem of a pedigree and its genotypes, and sum them up.

    The exit status is 1 only if the input cannot be used.
    """
    from mqtl.checking import check as checking
    from mqtl.checking.report_text import report_lines
    from mqtl.readers.genotypes.reading import read_genotypes
    from mqtl.readers.pedigree.parent_columns import read_rows
    from mqtl.readers.plink_lists import with_companions

    if repair is not None:
        check_output(repair, with_companions(pedigree, genotypes))
    chosen = id_column, sire_column, dam_column
    form = {"format": genotype_format, "missing_allele": missing_allele, "encoding": encoding}
    report = checking.check(
        pedigree,
        partial(read_rows, pedigree, chosen, encoding, details=True),
        genotypes,
        partial(read_genotypes, genotypes, **form),
        unknown or (),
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
