"""The disk cache of compiled kernels.

It stands in for numba's own, which misses edits to a callee in another file, trusts any folder,
and numbers its files through an index that simultaneous first runs can mix up.

It needs numba's private parts, which any release may change. Every use of them may therefore fail,
and the kernel is then compiled afresh.
"""

import hashlib
import os
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any

import llvmlite
import numba

from mqtl.kernels.cache_files import read_entry, write_entry
from mqtl.kernels.fingerprint import fingerprint
from mqtl.support.messages import inform

_SETTINGS = ("BOUNDSCHECK", "OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "DEBUGINFO_DEFAULT")

with suppress(Exception):
    from numba.core.compiler_lock import global_compiler_lock

    # A child that inherited the lock from another thread would wait for it for ever.
    os.register_at_fork(
        before=global_compiler_lock.acquire,
        after_in_parent=global_compiler_lock.release,
        after_in_child=global_compiler_lock.release,
    )


def keep_on_disk(dispatcher: Any, function: Callable[..., Any]) -> None:
    with suppress(Exception):
        dispatcher._cache = _KernelCache(function, dispatcher._cache)


class _KernelCache:
    """Loads and saves the compiled forms of one function."""

    def __init__(self, function: Callable[..., Any], no_cache: Any) -> None:
        self._function, self._no_cache = function, no_cache

    def __getattr__(self, name: str) -> Any:
        """Whatever else numba asks of a cache is answered as if there were none."""
        return getattr(object.__getattribute__(self, "_no_cache"), name)

    def load_overload(self, *arguments: Any, **_: Any) -> Any:
        with suppress(Exception):
            from numba.core.compiler import CompileResult

            signature, context = arguments
            if (name := self._name(signature, context.codegen())) and (entry := read_entry(name)):
                _start_runtime()
                return CompileResult._rebuild(context, *pickle.loads(entry))
        _announce_compiling()
        return None

    def save_overload(self, *arguments: Any, **_: Any) -> None:
        with suppress(Exception):
            from numba.core.serialize import dumps

            signature, result = arguments
            name = self._name(signature, result.codegen)
            if name and not result.library.has_dynamic_globals:
                write_entry(name, dumps(result._reduce()))

    def _name(self, signature: Any, codegen: Any) -> str | None:
        if (code := fingerprint(self._function)) is None:
            return None
        versions = sys.version, numba.__version__, llvmlite.__version__
        settings = [str(getattr(numba.config, name, None)) for name in _SETTINGS]
        key = repr(
            (versions, settings, codegen.magic_tuple(), code, list(map(_spelled, signature)))
        )
        digest = hashlib.sha256(key.encode()).hexdigest()[:32]
        return f"{self._function.__name__.strip('_')}-{digest}.kernel"


def _spelled(kind: Any) -> object:
    """A type's own name leaves out those of a named tuple's fields."""
    if not isinstance(kind, numba.types.BaseTuple):
        return str(kind)
    return str(kind), getattr(kind, "fields", ()), list(map(_spelled, kind))


def start_runtime() -> None:
    """Get ready to load kernels, which would otherwise be done for the first."""
    with suppress(Exception):
        _start_runtime()


def _start_runtime() -> None:
    """All that a cached kernel needs. numba's cache loads the whole compiler, in 0.3 s."""
    from numba.core.registry import cpu_target
    from numba.core.runtime import nrt

    with global_compiler_lock:
        nrt.rtsys.initialize(cpu_target.target_context)


@cache
def _announce_compiling() -> None:
    inform("Compiling kernels for this machine. Later runs reuse them and start faster.")
