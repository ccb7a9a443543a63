"""How every command parses its arguments."""

from typer.core import TyperCommand


class Command(TyperCommand):
    """The class of all of mqtl's commands."""
