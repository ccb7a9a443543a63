"""The decorators that compile a function on first use.

Kernels allocate nothing: their callers pass every array. That spares them numba's reference
counts, which cost more than the arithmetic in small inlined steps. They check no bounds unless
NUMBA_BOUNDSCHECK=1, so their callers validate first.
"""

import os
import re
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from typing import Any, TypeVar, cast

import numba

from mqtl.kernels.cache import keep_on_disk

Function = TypeVar("Function", bound=Callable[..., Any])

_PROCESS_TOKEN = os.urandom(6).hex()
_TRIED = "0.61", "0.68"
"""The first and last release of numba with which the tests pass on `shortcuts.py`."""


def _release(version: str) -> list[int]:
    return [int(number) for number in re.findall("[0-9]+", version)[:2]]


def _load_shortcuts() -> Any:
    if _release(_TRIED[0]) <= _release(numba.__version__) <= _release(_TRIED[1]):
        with suppress(Exception):
            return import_module("mqtl.kernels.shortcuts")
    return None


_shortcuts = _load_shortcuts()


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL and is cached on disk."""
    quicker = {"pipeline_class": _shortcuts.KernelCompiler} if _shortcuts else {}
    dispatcher = _compiled(function, nogil=True, **quicker)
    keep_on_disk(dispatcher, function)
    return cast(Function, dispatcher)


def step(function: Function) -> Function:
    """Compile a small function that only kernels call, and inline it there."""
    quicker = {"pipeline_class": _shortcuts.StepCompiler} if _shortcuts else {}
    dispatcher = _compiled(function, forceinline=True, no_cpython_wrapper=True, **quicker)
    if _shortcuts:
        with suppress(AttributeError):
            _shortcuts.share_among_constants(dispatcher)
    return cast(Function, dispatcher)


def _compiled(function: Function, **options: Any) -> Any:
    options |= {"_nrt": False, "no_cfunc_wrapper": True}
    options = {name: value for name, value in options.items() if _is_known(name)}
    return numba.njit(error_model="numpy", **options)(_renamed(function))


def _is_known(option: str) -> bool:
    """Those that numba does not document only save time, so one that it has dropped is left out."""
    with suppress(Exception):
        from numba.core.cpu import CPUTargetOptions

        if hasattr(CPUTargetOptions, option):
            return True
    return option in ("nogil", "forceinline", "pipeline_class")


def _renamed(function: Function) -> Function:
    """Make the symbols that this process compiles its own.

    numba tells the forms of a function apart by counters that start afresh in each process. The
    2 × 2 form that one run cached could thus take the name of another run's 1 × 1 form.
    """
    function.__qualname__ += f"_{_PROCESS_TOKEN}"
    return function
