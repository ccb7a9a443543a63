"""Write docs/commands.md and docs/python-reference.md from the code.

python scripts/make_reference.py
"""

import inspect
import re
from collections.abc import Iterator
from enum import StrEnum
from pathlib import Path
from typing import Any

from typer.main import get_group

import mqtl
from mqtl.cli.app import app_for
from mqtl.cli.help_pages import example_lines, in_sections

DOCS = Path(__file__).parents[1] / "docs"
MADE = "<!-- Made by scripts/make_reference.py. Change the code, not this page. -->\n"


def commands() -> Iterator[str]:
    yield MADE
    yield "# Commands\n"
    yield "`mqtl COMMAND --help` shows the same. `mqtl --install-completion` sets up your shell."
    yield "The examples run in the folder of [the tutorial's](tutorial.md) files.\n"
    first_seen: dict[tuple[str, str], str] = {}
    for name, command in get_group(app_for([])).commands.items():
        yield f"## {name}\n\n{inspect.cleandoc(command.help or '')}\n"
        yield "\n".join(["```sh", *example_lines(name), "```\n", "| | |", "|---|---|"])
        options = [x for x in command.params if x.param_type_name == "option"]
        yield from (_row(x) for x in command.params if x not in options)
        for title, members in in_sections(name, options).items():
            yield f"| **{title}** | |"
            repeated: dict[str, list[str]] = {}
            for option in members:
                home = first_seen.setdefault((option.opts[0], _row(option)), name)
                if home == name:
                    yield _row(option)
                else:
                    repeated.setdefault(home, []).append(f"`{option.opts[0]}`")
            for home, flags in repeated.items():
                yield f"| {', '.join(flags)} | As for [{home}](#{home}) |"
        yield ""


def _row(option: Any) -> str:
    text, value = option.help or "", option.metavar or ""
    if option.param_type_name == "option":
        choices = ", ".join(type(option.default)) if isinstance(option.default, StrEnum) else ""
        value = f"{', '.join(option.opts)} {'' if option.is_flag else value or 'VALUE'}".strip()
        text += f" One of {choices}." if choices else ""
        if option.required:
            text += " Required."
        elif not option.is_flag and option.default is not None:
            text += f" By default, {option.default}."
    return f"| `{value.replace('|', '/')}` | {text.replace('|', '/')} |"


def python_names() -> Iterator[str]:
    yield MADE
    yield "# Python names\n"
    yield "These are all the public names. The examples run from the root of mqtl's source.\n"
    public = [(name, getattr(mqtl, name)) for name in mqtl.__all__ if name[0] != "_"]
    for name, member in sorted(public, key=lambda x: inspect.isclass(x[1])):
        yield from _entry("##", name, member)
        for method, function in vars(member).items() if inspect.isclass(member) else ():
            if inspect.isfunction(function) and method[0] != "_":
                yield from _entry("###", f"{name}.{method}", function)


def _entry(level: str, name: str, member: Any) -> Iterator[str]:
    yield f"{level} {name}\n"
    if inspect.isfunction(member):
        parameters = inspect.signature(member).parameters.values()
        bare = [x.replace(annotation=x.empty) for x in parameters if x.name != "self"]
        yield f"`{name}{inspect.Signature(bare)}`\n"
    summary, *sections = re.split(r"\n(\w[\w ]*)\n-{3,}\n", inspect.getdoc(member) or "")
    yield summary.strip() + "\n"
    for title, text in zip(sections[::2], sections[1::2], strict=True):
        if title == "Examples":
            yield f"```pycon\n{text.strip()}\n```\n"
            continue
        yield f"{title}:\n"
        for item in re.split(r"\n(?=\S)", text.strip()):
            term, _, meaning = item.partition("\n")
            yield f"- `{term}`" + (f": {' '.join(meaning.split())}" if meaning else "")
        yield ""


def pages() -> dict[str, str]:
    return {"commands.md": "\n".join(commands()), "python-reference.md": "\n".join(python_names())}


if __name__ == "__main__":
    for page, content in pages().items():
        (DOCS / page).write_text(content, "utf-8")
