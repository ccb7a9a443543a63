"""The option that declares a sex chromosome."""

from typing import Annotated

from typer import Option

SexChromosomes = Annotated[
    list[str] | None,
    Option(
        "--sex-chromosome",
        metavar="CHR[=Z]",
        help="Treat this chromosome as X or, with =Z, as Z. Those named X or Z need no option. "
        "May be repeated.",
    ),
]
