"""`mqtl export`"""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from mqtl.cli.input_options import RecordOptions
from mqtl.cli.option_groups import with_option_groups
from mqtl.cli.options import MatrixName, Quiet


class Format(StrEnum):
    blupf90 = "blupf90"
    asreml = "asreml"
    wombat = "wombat"
    dmu = "dmu"
    mtx = "mtx"
    csv = "csv"


class Effects(StrEnum):
    gametes = "gametes"
    sums = "sums"


@with_option_groups
def export(
    file: Annotated[Path, Argument(metavar="FILE.h5", help="A file that mqtl built.")],
    format: Annotated[Format, Option(help="The program, or the format, to write for.")],
    output: Annotated[
        str, Option("--output", "-o", metavar="PREFIX", help="The start of each output's name.")
    ],
    records: RecordOptions,
    matrix: MatrixName = None,
    data: Annotated[
        Path | None,
        Option(metavar="TABLE", help="Records, to be written again with their levels added."),
    ] = None,
    effects: Annotated[
        Effects,
        Option(
            help="For a QTL: a level for each gamete, or for the sum and the difference of an "
            "animal's two, so that a record has one level. The variance is per gamete in both."
        ),
    ] = Effects.gametes,
    quiet: Quiet = False,
) -> None:
    """Write an inverse for another program, and print the lines for its parameter file."""
    import mqtl
    from mqtl.exports.writing import check_outputs

    check_outputs(output, format, data)
    stored = mqtl.load(file, matrix)
    lines = mqtl.export(
        stored, output, format=format.value, effects=effects.value, data=data, **records.arguments()
    )
    print(lines)
