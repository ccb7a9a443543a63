"""Tell a file's format by its signature.

Each format is a `Format` in a file of its own. What none recognises is a plain table.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Generic, TypeVar

from mqtl.errors import InputError
from mqtl.readers.tables.file_bytes import first_bytes, is_path, suffix_of
from mqtl.readers.tables.header_search import Expected
from mqtl.readers.tables.opening import Outline, outline_of
from mqtl.support.arguments import require_choice
from mqtl.support.messages import inform

Reader = TypeVar("Reader")


@dataclass(frozen=True, eq=False)
class InputFile:
    """A path, a pipe or a data frame, as signatures see it. Nothing is read until it is needed."""

    source: Any
    expected: Expected
    encoding: str | None

    @property
    def name(self) -> str:
        return str(self.source) if is_path(self.source) else self.outline.source

    @property
    def suffix(self) -> str:
        return suffix_of(self.source)

    @cached_property
    def start(self) -> bytes:
        return first_bytes(self.source) if is_path(self.source) else b""

    @cached_property
    def outline(self) -> Outline:
        """The file as a table. A format that reads it so calls its `announced`."""
        return outline_of(self.source, self.expected, self.encoding)

    @property
    def header(self) -> tuple[str, ...]:
        return self.outline.names if self.outline.layout.has_header else ()

    @cached_property
    def fields(self) -> Outline:
        """The file as rows of fields, without a header."""
        return self.outline.without_header()


@dataclass(frozen=True)
class Format(Generic[Reader]):
    name: str
    """As the option for the format takes it."""
    description: str
    recognises: Callable[[InputFile], bool]
    open: Reader
    certain: bool = False
    """Whether the signature is one that the format prescribes, so that no other need be tried."""


def identify(
    file: InputFile,
    formats: Sequence[Format[Reader]],
    plain: Reader,
    named: str | None,
    option: str,
) -> Reader:
    """The reader of the format that is `named`, or that recognises the file, or else `plain`.

    The formats that know a file by its first bytes come first, so that it is not read as text.
    """
    if named is not None:
        require_choice(option, named, ["table", *(format.name for format in formats)])
        return next((format.open for format in formats if format.name == named), plain)
    found = []
    for format in formats:
        if format.recognises(file):
            found.append(format)
            if format.certain:
                found = [format]
                break
    if len(found) > 1:
        raise InputError(
            f"{file.name} may be {' or '.join(format.description for format in found)}. "
            f"Give {' or '.join(f'{option} {format.name}' for format in found)}."
        )
    if not found:
        return plain
    inform(f"{file.name}: taken for {found[0].description}.")
    return found[0].open


def is_vcf(file: InputFile) -> bool:
    """A file that only has the extension is told what it lacks when it is read."""
    return file.start.startswith((b"##fileformat=VCF", b"BCF\2")) or file.suffix in (".vcf", ".bcf")
