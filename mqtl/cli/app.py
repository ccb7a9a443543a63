"""The `mqtl` command and its subcommands."""

from collections.abc import Collection
from importlib import import_module

import typer

from mqtl.cli.command import Command
from mqtl.cli.help_pages import SUMMARIES
from mqtl.version import __version__

COMMANDS = {
    "check": "check",
    "scan": "scan",
    "merge-scans": "scan",
    "build-ginv": "build",
    "build-ainv": "build",
    "reml": "reml",
    "blup": "blup",
    "info": "inspect",
    "relate": "inspect",
    "plot": "plot",
    "export": "export",
    "simulate": "simulate",
}
"""Each command, with the module of this folder that has a function of its name."""


def app_for(arguments: list[str]) -> typer.Typer:
    """Only the command that is asked for is imported, and only its options are built."""
    return _app_with(arguments[:1] if arguments and arguments[0] in COMMANDS else COMMANDS)


def _app_with(names: Collection[str]) -> typer.Typer:
    app = typer.Typer(
        add_completion=len(names) > 1,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_mqtl)
    for name in names:
        module = import_module(f"mqtl.cli.{COMMANDS[name]}")
        app.command(name, cls=Command, short_help=SUMMARIES[name])(
            getattr(module, name.replace("-", "_"))
        )
    return app


def __getattr__(name: str) -> typer.Typer:
    """`app` has every command."""
    if name != "app":
        raise AttributeError(name)
    return app_for([])


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"mqtl {__version__}")
        raise typer.Exit


def _mqtl(
    version: bool = typer.Option(
        False, "--version", callback=_show_version, is_eager=True, help="Show the version."
    ),
) -> None:
    """Find a QTL, estimate its variance, and rank the animals, from a pedigree and markers.

    The commands are listed as the work goes. mqtl COMMAND --help gives each one's options.
    """
