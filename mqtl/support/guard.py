"""No output replaces an input.

A command runs inside `guarding`. Whatever it is given, reads or loads is noted there, and so is
each output that it checks. A clash is refused as soon as both sides are known, in either order.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path

from mqtl.errors import InputError
from mqtl.support.input_files import InputFile, PathLike


@dataclass
class _Files:
    inputs: set[InputFile] = field(default_factory=set)
    outputs: set[PathLike] = field(default_factory=set)
    """Those that are yet to be written."""


_current: ContextVar[_Files | None] = ContextVar("files", default=None)


@contextmanager
def guarding(inputs: Iterable[InputFile] = ()) -> Iterator[None]:
    """Keep the outputs of the enclosed work from these inputs, and from any that it reads."""
    token = _current.set(_Files(set(inputs)))
    try:
        yield
    finally:
        _current.reset(token)


def note_inputs(*inputs: InputFile) -> None:
    if files := _current.get():
        new = set(inputs) - files.inputs
        files.inputs |= new
        for output in list(files.outputs):
            _refuse_clash(output, new)


def note_output(path: PathLike, inputs: Iterable[InputFile]) -> None:
    """`inputs` are any that the caller knows of, besides those noted."""
    files = _current.get() or _Files()
    _refuse_clash(path, {*inputs, *files.inputs})
    files.outputs.add(path)


def note_written(path: PathLike) -> None:
    """A command may read what it has itself written."""
    if files := _current.get():
        files.outputs -= {x for x in files.outputs if Path(x).resolve() == Path(path).resolve()}


def _refuse_clash(path: PathLike, inputs: Iterable[InputFile]) -> None:
    if Path(path).is_file() and any(source.is_at(Path(path)) for source in inputs):
        raise InputError(f"{path} is also an input. Give the output another name.")
