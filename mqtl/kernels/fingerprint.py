"""A digest of all that shapes a kernel's code, as this process holds it.

The walk starts at the kernel, and follows each name that it uses: to steps and intrinsics in any
file, and to the values of constants. Operators on tiles are bound by no name, so the text of each
file on the way counts too.
"""

import hashlib
import re
import sys
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from mqtl.kernels import IMPORTED_AT

_COMPILER = ("mqtl.kernels.compiler", "mqtl.kernels.shortcuts")


def fingerprint(function: Callable[..., Any]) -> str | None:
    """None if one of its files has changed under this process, which may hold either version."""
    walk = _Walk(function.__module__)
    digest = hashlib.sha256("\n".join(walk.describe(function)).encode())
    for name in sorted(walk.modules):
        source = _source_digest(name) if name in sys.modules else b""
        if source is None:
            return None
        digest.update(source)
    return digest.hexdigest()


class _Walk:
    def __init__(self, home: str) -> None:
        self._home, self.modules = home, set(_COMPILER)
        self._seen: dict[int, int] = {}

    def describe(self, value: Any) -> Iterator[str]:
        value = getattr(value, "__wrapped__", value)
        if isinstance(value, FunctionType | type):
            yield f"{value.__module__}.{value.__name__}"
            if self._is_ours(value.__module__):
                yield from self._definition(value)
        elif isinstance(value, CodeType):
            yield f"{value.co_code.hex()} {value.co_names}"
            yield from self.describe(value.co_consts)
        elif isinstance(value, tuple | list):
            yield f"{len(value)} items"
            for item in value:
                yield from self.describe(item)
        elif isinstance(value, set | frozenset):
            yield repr(sorted(map(repr, value)))
        elif isinstance(value, np.ndarray):
            yield f"{value.dtype} {value.shape} {hashlib.sha256(value.tobytes()).hexdigest()}"
        elif isinstance(value, ModuleType):
            yield value.__name__
        else:
            yield re.sub(" at 0x[0-9a-f]+", "", repr(value))

    def _is_ours(self, module: str) -> bool:
        return module == self._home or module.startswith("mqtl.")

    def _definition(self, value: Any) -> Iterator[str]:
        if id(value) in self._seen:
            yield f"as {self._seen[id(value)]}"
            return
        self._seen[id(value)] = len(self._seen)
        self.modules.add(value.__module__)
        if isinstance(value, type):
            yield repr(getattr(value, "_fields", ()))
            return
        names = sorted(_names(value.__code__))
        used = [value.__globals__[name] for name in names if name in value.__globals__]
        used += [cell.cell_contents for cell in value.__closure__ or ()]
        for module in [x for x in used if isinstance(x, ModuleType) and self._is_ours(x.__name__)]:
            used += [vars(module)[name] for name in names if name in vars(module)]
        yield from self.describe([value.__code__, value.__defaults__, used])


def _names(code: CodeType) -> set[str]:
    inner = (_names(constant) for constant in code.co_consts if isinstance(constant, CodeType))
    return set(code.co_names).union(*inner)


@cache
def _source_digest(module: str) -> bytes | None:
    path = Path(sys.modules[module].__file__ or "")
    source = path.read_bytes()
    return hashlib.sha256(source).digest() if path.stat().st_ctime < IMPORTED_AT else None
