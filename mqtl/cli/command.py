"""What every command does around its own work: its help, its options, files and threads."""

import sys
from collections import Counter
from collections.abc import Iterator
from inspect import signature
from os.path import realpath
from pathlib import Path
from typing import Any, get_args

from typer.core import TyperCommand

from mqtl.cli.help_pages import example_lines, in_sections
from mqtl.cli.next_steps import next_step
from mqtl.errors import UsageError
from mqtl.support.guard import guarding
from mqtl.support.input_files import input_at
from mqtl.support.messages import inform, warn
from mqtl.support.threads import limited_to

_OUTPUTS = {"--output", "--plot", "--repair"}
"""These name files to write, as does any option shown as OUT.csv or the like. Others are read."""


class Command(TyperCommand):
    """The class of all of mqtl's commands."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        # The parser uses up its list, and keeps only the last value of a repeated option.
        typed = list(args)
        rest = super().parse_args(ctx, args)
        values, _, order = self.make_parser(ctx).parse_args(args=typed)
        for option, times in Counter(order).items():
            if times > 1 and not (option.multiple or getattr(option, "is_flag", True)):
                _report_repeat(ctx.info_name, _flag(option), times, values[option.name])
        return rest

    def invoke(self, ctx: Any) -> Any:
        inputs = []
        outputs: dict[str, Any] = {}
        for option, path in self._paths(ctx):
            if _flag(option) not in _OUTPUTS and not (option.metavar or "").startswith("OUT"):
                inputs.append(input_at(path))
            elif (other := outputs.setdefault(realpath(path), option)) is not option:
                raise UsageError(
                    f"{_flag(other)} and {_flag(option)} both name {path}. Give each its own file."
                )
        with guarding(inputs), limited_to(ctx.params.get("threads")):
            super().invoke(ctx)
        if not ctx.params.get("as_json") and (hint := next_step(str(self.name), ctx)):
            sys.stdout.flush()
            inform(hint)

    def format_options(self, ctx: Any, formatter: Any) -> None:
        records = {option: option.get_help_record(ctx) for option in self.get_params(ctx)}
        options = [x for x in records if x.param_type_name == "option"]
        sections = {"Arguments": [x for x in records if x not in options]}
        for title, members in (sections | in_sections(str(self.name), options)).items():
            if rows := [records[member] for member in members if records[member]]:
                with formatter.section(title):
                    formatter.write_dl(rows, col_max=26)

    def format_epilog(self, ctx: Any, formatter: Any) -> None:
        with formatter.section("Examples"):
            for line in example_lines(str(self.name)):
                formatter.write(f"  {line}\n")

    def _paths(self, ctx: Any) -> Iterator[tuple[Any, str]]:
        declared = signature(self.callback).parameters if self.callback else {}
        paths = {name for name, parameter in declared.items() if _holds_paths(parameter.annotation)}
        for option in self.params:
            if option.name in paths and (given := ctx.params.get(option.name)):
                for path in given if isinstance(given, list | tuple) else [given]:
                    yield option, str(path)


def _holds_paths(annotation: object) -> bool:
    return annotation is Path or any(map(_holds_paths, get_args(annotation)))


def _flag(option: Any) -> str:
    return max(option.opts, key=len)


def _report_repeat(command: str, flag: str, times: int, last: str) -> None:
    given = f"{flag} was given {'twice' if times == 2 else f'{times} times'}"
    if flag == "--trait":
        raise UsageError(f"{given}, but {command} takes one trait. Run it once for each trait.")
    warn(f"{given}, but takes one value. The last is used: {last}.")
