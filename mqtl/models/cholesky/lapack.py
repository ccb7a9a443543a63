"""LAPACK on parts of a panel, in place.

scipy's own wrappers would copy a part, and hold the GIL for as long as the core takes, so that
Ctrl-C had to wait. These call the same library through the addresses that scipy publishes.
"""

import ctypes
from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import cache
from typing import Any

import numpy as np
from numba.extending import get_cython_function_address
from threadpoolctl import ThreadpoolController


def cholesky(lower: np.ndarray) -> int:
    """Factorize a lower triangle. Return 0, or from 1 the column whose pivot is not positive."""
    status = ctypes.c_int()
    _call("lapack", "dpotrf", b"L", len(lower), lower, status)
    return status.value


def invert_from_factor(lower: np.ndarray) -> None:
    _call("lapack", "dpotri", b"L", len(lower), lower, ctypes.c_int())


def divide(matrix: np.ndarray, lower: np.ndarray, transposed: bool) -> None:
    """B ← B L⁻¹, or B L′⁻¹"""
    how = b"R", b"L", b"T" if transposed else b"N", b"N"
    _call("blas", "dtrsm", *how, *matrix.shape, 1.0, lower, matrix)


def outer_square(matrix: np.ndarray, lower: np.ndarray) -> None:
    """C ← A A′"""
    _call("blas", "dsyrk", b"L", b"N", *matrix.shape, 1.0, matrix, 0.0, lower)


def negated_product(lower: np.ndarray, matrix: np.ndarray, result: np.ndarray) -> None:
    """C ← −A B, for a symmetric A."""
    _call("blas", "dsymm", b"L", b"L", *matrix.shape, -1.0, lower, matrix, 0.0, result)


def subtract_product(result: np.ndarray, left: np.ndarray, right: np.ndarray) -> None:
    """C ← C − A B. Either factor may be a transposed view."""
    flags, stored = zip(*map(_as_stored, (left, right)), strict=True)
    _call("blas", "dgemm", *flags, *result.shape, len(right), -1.0, *stored, 1.0, result)


def blas_threads(threads: int) -> AbstractContextManager[Any]:
    """Use no more threads than these, nor than the libraries are allowed already."""
    allowed = [library.num_threads for library in _controller().lib_controllers]
    return _controller().limit(limits=min([threads, *allowed]))


@cache
def _controller() -> ThreadpoolController:
    _routine("lapack", "dpotrf")  # The controller sees only the libraries that are loaded.
    return ThreadpoolController().select(user_api="blas")


def _as_stored(matrix: np.ndarray) -> tuple[bytes, np.ndarray]:
    by_columns = matrix.strides[0] == matrix.itemsize or len(matrix) == 1
    return (b"N", matrix) if by_columns else (b"T", matrix.T)


def _call(library: str, name: str, *arguments: Any) -> None:
    """Fortran takes everything by address, and each matrix with the length of its columns."""
    passed: list[Any] = []
    for x in arguments:
        if isinstance(x, np.ndarray):
            length = max(x.strides[1] // x.itemsize, len(x), 1)
            passed += [ctypes.c_void_p(x.ctypes.data), ctypes.byref(ctypes.c_int(length))]
        elif isinstance(x, bytes):
            passed.append(x)
        elif isinstance(x, int | float):
            passed.append(
                ctypes.byref(ctypes.c_int(x) if isinstance(x, int) else ctypes.c_double(x))
            )
        else:
            passed.append(ctypes.byref(x))
    _routine(library, name)(*passed)


@cache
def _routine(library: str, name: str) -> Callable[..., None]:
    routine = ctypes.CFUNCTYPE(None)(
        get_cython_function_address(f"scipy.linalg.cython_{library}", name)
    )
    return routine
