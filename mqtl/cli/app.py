"""The `mqtl` command and its subcommands."""

import typer

from mqtl.cli import blup, build, check, export, inspect, plot, reml, scan, simulate
from mqtl.cli.command import Command
from mqtl.version import __version__

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    check.check,
    scan.scan,
    scan.merge_scans,
    build.build_ginv,
    build.build_ainv,
    reml.reml,
    blup.blup,
    inspect.info,
    inspect.relate,
    plot.plot,
    export.export,
    simulate.simulate,
):
    app.command(cls=Command)(command)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"mqtl {__version__}")
        raise typer.Exit


@app.callback()
def _mqtl(
    version: bool = typer.Option(
        False, "--version", callback=_show_version, is_eager=True, help="Show the version."
    ),
) -> None:
    """Sparse inverses of gametic and pedigree relationship matrices."""
