"""Checks of single arguments, which word a wrong call alike everywhere."""

from collections.abc import Iterable, Sequence
from numbers import Real

from mqtl.errors import UsageError


def require_choice(option: str, value: str, choices: Sequence[str]) -> None:
    if value not in choices:
        raise UsageError(f"{option} must be one of {', '.join(choices)}, not '{value}'.")


def require_within(what: str, value: object, low: float, high: float) -> None:
    if not isinstance(value, Real):
        raise UsageError(f"{what} must be a number, not {value!r}.")
    if not low <= float(value) <= high:
        raise UsageError(f"{what} must be from {low:g} to {high:g}, not {value}.")


def require_result(given: object, kind: type, function: str) -> None:
    if not isinstance(given, kind):
        raise UsageError(f"Expected the result of mqtl.{function}, not a {type(given).__name__}.")


def require_name(argument: str, value: object) -> None:
    """Refuse a list where one name belongs. A number may name a column, and None is no name."""
    if isinstance(value, Iterable) and not isinstance(value, str | bytes):
        raise UsageError(f"{argument} takes one name, not a {type(value).__name__}.")
