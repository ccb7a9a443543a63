"""The options given to one command, written out for another."""

import shlex
from collections.abc import Container, Iterable, Iterator
from typing import Any


def passed_on(
    context: Any, target: Any, left_out: Container[str]
) -> Iterator[tuple[str, str | None]]:
    """The options that the user gave, and that the target has too. A flag has no value."""
    for option in target.params:
        value = context.params.get(option.name)
        if option.name in left_out or value is None or value == option.default:
            continue
        for one in value if isinstance(value, list | tuple) else [value]:
            yield min(option.opts, key=len), None if option.is_flag else str(one)


def spelled(options: Iterable[tuple[str, str | None]]) -> list[str]:
    """As words for a shell."""
    return [_quoted(word) for option in options for word in option if word is not None]


def _quoted(word: str) -> str:
    """A word that would act on a terminal is spelled in the shell's escapes."""
    if word.isprintable():
        return shlex.quote(word)
    return "$'" + "".join(f"\\x{byte:02x}" for byte in word.encode(errors="surrogateescape")) + "'"
