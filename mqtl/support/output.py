"""Outputs that are the old file or the whole new one, whatever happens, and never an input."""

import os
import shutil
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from mqtl.errors import InputError
from mqtl.support.guard import note_output, note_written
from mqtl.support.input_files import InputFile, input_at
from mqtl.support.input_files import PathLike as PathLike
from mqtl.support.provenance import Provenance

_unfinished: set[Path] = set()
_lock = threading.RLock()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_lock._at_fork_reinit)  # type: ignore[attr-defined]


def check_output(path: PathLike, inputs: Iterable[object] = ()) -> None:
    """Refuse an output that would replace an input or cannot be written, before any work.

    A command's inputs are known without being listed. A function for Python lists its own: paths,
    provenances, or things that have a provenance. Anything else among them is passed over.
    """
    target = Path(os.path.realpath(path))
    with _explained(path):
        if target.exists() and not target.is_file():
            raise InputError(f"{path} is not a regular file. Give the output a file's name.")
        note_output(path, (file for source in inputs for file in _files_behind(source)))
        _remove(_new_temporary(target))


@contextmanager
def replacing(*paths: PathLike) -> Iterator[list[Path]]:
    """Yield a temporary file for each path; rename them only once all are whole."""
    targets = [Path(os.path.realpath(path)) for path in paths]
    temporaries: list[Path] = []
    try:
        for path, target in zip(paths, targets, strict=True):
            if targets.count(target) > 1:
                raise InputError(f"Two outputs would both be written to {target}, through a link.")
            check_output(path)
            with _explained(path):
                temporaries.append(_new_temporary(target))
        with _explained(", ".join(map(str, paths))):
            yield list(temporaries)
            for temporary in temporaries:
                with temporary.open("rb+") as file:
                    os.fsync(file.fileno())
            with _lock:
                for temporary, target in zip(temporaries, targets, strict=True):
                    with suppress(OSError):
                        shutil.copymode(target, temporary)
                    temporary.replace(target)
                    note_written(target)
    finally:
        for temporary in temporaries:
            _remove(temporary)


def abandon_outputs() -> None:
    """Remove the temporary files of all threads, just before the process is made to exit."""
    _lock.acquire()  # Never released: no thread may start another file, or a rename.
    for temporary in list(_unfinished):
        with suppress(OSError):
            temporary.unlink()


def _files_behind(source: object) -> list[InputFile]:
    if isinstance(source, str | os.PathLike):
        return [input_at(source)]
    history = getattr(source, "provenance", source)
    if not isinstance(history, Provenance):
        return []
    return history.input_files() + _files_behind(history.stored_in)


def _new_temporary(target: Path) -> Path:
    temporary = target.with_name(f".{target.name[:40]}.{os.urandom(6).hex()}.tmp")
    with _lock:
        temporary.touch(exist_ok=False)
        _unfinished.add(temporary)
    return temporary


def _remove(temporary: Path) -> None:
    temporary.unlink(missing_ok=True)
    _unfinished.discard(temporary)


@contextmanager
def _explained(path: PathLike) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else str(error)
        raise InputError(
            f"Cannot write {path}: {cause}. Check the folder and its free space; "
            "an earlier output is left as it was."
        ) from error
