"""What was read, what was assumed and how long it took: kept for the stored file."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field

from mqtl.errors import InputError
from mqtl.support.guard import note_inputs
from mqtl.support.input_files import InputFile, absolute, input_at, recorded_input


@dataclass
class Provenance:
    """The history of an input or of a result."""

    inputs: list[dict[str, str]] = field(default_factory=list)
    """Each file's `name` as given, its `sha256` and, after release 1.0.0, its full `path`."""
    warnings: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    """The warnings that a strict build refuses."""
    seconds: dict[str, float] = field(default_factory=dict)
    stored_in: str | None = None
    """The file from which the result was loaded."""

    def include(self, other: "Provenance") -> None:
        self.inputs += [entry for entry in other.inputs if entry not in self.inputs]
        self.warnings += other.warnings
        self.doubts += other.doubts
        for name, seconds in other.seconds.items():
            self.add_time(name, seconds)

    def input_names(self) -> list[str]:
        return [entry.get("path", entry["name"]) for entry in self.inputs]

    def input_files(self) -> list[InputFile]:
        return [recorded_input(entry, self.stored_in) for entry in self.inputs]

    def add_time(self, name: str, seconds: float) -> None:
        self.seconds[name] = self.seconds.get(name, 0.0) + seconds

    def refuse_doubts(self) -> None:
        if self.doubts:
            raise InputError(f"Refused under --strict: {' '.join(self.doubts)}")


_current: ContextVar[Provenance | None] = ContextVar("provenance", default=None)


@contextmanager
def recording(provenance: Provenance | None = None) -> Iterator[Provenance]:
    """Collect the inputs, warnings and stages of the enclosed work."""
    provenance = provenance or Provenance()
    token = _current.set(provenance)
    try:
        yield provenance
    finally:
        _current.reset(token)


def current() -> Provenance:
    """The record being kept, or one that nobody reads."""
    return _current.get() or Provenance()


def record_input(name: str, sha256: str) -> None:
    note_inputs(input_at(name))
    current().inputs.append({"name": name, "sha256": sha256, "path": str(absolute(name))})


@contextmanager
def stage(name: str) -> Iterator[None]:
    """Time a stage of the work."""
    start = time.perf_counter()
    yield
    current().add_time(name, time.perf_counter() - start)
