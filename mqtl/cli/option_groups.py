"""Options declared once, as the fields of a dataclass, for every command that needs them."""

import inspect
from collections.abc import Callable
from dataclasses import fields, is_dataclass
from functools import wraps
from typing import Any


def with_option_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show typer the fields of each dataclass among a command's parameters as its options.

    A field that two groups share, such as `encoding`, is one option and reaches both.
    """
    parameters = inspect.signature(command).parameters
    options: dict[str, inspect.Parameter] = {}
    for parameter in parameters.values():
        group = parameter.annotation
        members = inspect.signature(group).parameters if _is_group(group) else {"": parameter}
        for member in members.values():
            options[member.name] = member.replace(kind=member.KEYWORD_ONLY)

    @wraps(command)
    def run(**given: Any) -> None:
        def value(name: str, kind: Any) -> Any:
            if _is_group(kind):
                return kind(**{field.name: given[field.name] for field in fields(kind)})
            return given[name]

        command(**{name: value(name, x.annotation) for name, x in parameters.items()})

    run.__signature__ = inspect.Signature(list(options.values()))  # type: ignore[attr-defined]
    run.__annotations__ = {name: option.annotation for name, option in options.items()}
    return run


def _is_group(annotation: object) -> bool:
    return isinstance(annotation, type) and is_dataclass(annotation)
