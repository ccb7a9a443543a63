"""The disk cache of compiled kernels.

It stands in for numba's own, which misses edits to a callee in another file, fails where nothing
is writable, and numbers its files through an index that simultaneous first runs can mix up. Here
a file is named by a digest of everything that shaped its code, and appears whole or not at all.
"""

import hashlib
import os
import pickle
import re
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
from numba.core import compiler, serialize
from numba.core.caching import NullCache
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.core.runtime import nrt

from mqtl.support.messages import inform

_PACKAGE = Path(__file__).parents[1]
_DIGEST_BYTES = 32

if hasattr(os, "register_at_fork"):
    # A child that inherited the lock from another thread would wait for it for ever.
    os.register_at_fork(
        before=global_compiler_lock.acquire,
        after_in_parent=global_compiler_lock.release,
        after_in_child=global_compiler_lock.release,
    )


class KernelCache(NullCache):
    """Loads and saves the compiled forms of one function."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._module, self._name = function.__module__, function.__name__

    def load_overload(self, signature: Any, context: Any) -> Any:
        name = self._file_name(signature, context.codegen())
        for folder in _folders():
            with suppress(OSError):
                content = (folder / name).read_bytes()
                digest, payload = content[:_DIGEST_BYTES], content[_DIGEST_BYTES:]
                if hashlib.sha256(payload).digest() == digest:
                    start_runtime()
                    return compiler.CompileResult._rebuild(context, *pickle.loads(payload))
        _announce_compiling()
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        if result.library.has_dynamic_globals:
            return
        payload = serialize.dumps(result._reduce())
        name = self._file_name(signature, result.codegen)
        for folder in _folders():
            temporary = folder / f"{name}.{os.urandom(6).hex()}.tmp"
            try:
                folder.mkdir(parents=True, exist_ok=True)
                temporary.write_bytes(hashlib.sha256(payload).digest() + payload)
                temporary.replace(folder / name)
                return
            except OSError:
                continue
            finally:
                with suppress(OSError):
                    temporary.unlink()

    def _file_name(self, signature: Any, codegen: Any) -> str:
        versions = sys.version, numba.__version__, llvmlite.__version__
        settings = numba.config.BOUNDSCHECK, codegen.magic_tuple()
        key = repr((versions, settings, _source_digest(self._module), str(signature)))
        return f"{self._name.strip('_')}-{hashlib.sha256(key.encode()).hexdigest()[:32]}.kernel"


def start_runtime() -> None:
    """All that a cached kernel needs. numba's cache loads the whole compiler, in 0.3 s."""
    with global_compiler_lock:
        nrt.rtsys.initialize(cpu_target.target_context)


def _folders() -> Iterator[Path]:
    """Where kernels may be kept, best first."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen) / "mqtl"
        return
    yield _PACKAGE / "__pycache__"
    with suppress(RuntimeError):
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "mqtl"
    with suppress(OSError, AttributeError):
        private = Path(tempfile.gettempdir()) / f"mqtl-{os.getuid()}"
        private.mkdir(mode=0o700, exist_ok=True)
        status = private.lstat()
        # A cached kernel is code, so a folder that others can write to is of no use.
        if status.st_uid == os.getuid() and not status.st_mode & 0o077:
            yield private


@cache
def _source(module: str) -> bytes:
    path = _PACKAGE.parent.joinpath(*module.split(".")).with_suffix(".py")
    return path.read_bytes() if path.is_file() else b""


@cache
def _source_digest(module: str) -> str:
    """A digest of a module and of all the package's modules that it imports, however deep."""
    modules = [module]
    for importer in modules:
        imported = re.findall(rb"^from (mqtl[\w.]*) import", _source(importer), re.MULTILINE)
        modules += sorted({name.decode() for name in imported} - set(modules))
    return hashlib.sha256(b"".join(map(_source, modules))).hexdigest()


@cache
def _announce_compiling() -> None:
    inform("Compiling kernels for this machine. Later runs reuse them and start faster.")
