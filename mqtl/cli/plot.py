"""`mqtl plot`"""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from mqtl.cli.options import MatrixName, Quiet
from mqtl.errors import UsageError


class Plot(StrEnum):
    inbreeding = "inbreeding"
    information = "information"


def plot(
    file: Annotated[Path, Argument(metavar="FILE.h5", help="A file that mqtl built.")],
    what: Annotated[Plot, Argument(metavar="inbreeding|information", help="What to draw.")],
    output: Annotated[
        Path, Option("--output", "-o", metavar="OUT.png", help="A .png, .svg or .pdf file.")
    ],
    matrix: MatrixName = None,
    quiet: Quiet = False,
) -> None:
    """Draw inbreeding by generation, or marker information along each chromosome."""
    import mqtl
    from mqtl.plots.canvas import check_plot_path
    from mqtl.plots.inbreeding import inbreeding_by_generation
    from mqtl.plots.information import information_along_chromosomes
    from mqtl.store.description import describe

    if what == Plot.information and matrix is not None:
        raise UsageError("The plot of information shows every position. Leave out --matrix.")
    check_plot_path(output)
    if what == Plot.inbreeding:
        inbreeding_by_generation(mqtl.load(file, matrix), output)
    else:
        information_along_chromosomes(describe(file).matrices, file.name, output)
