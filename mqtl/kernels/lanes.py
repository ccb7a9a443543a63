"""Lanes: sixteen single-precision numbers that kernels treat as one, such as sixteen markers'.

Kernels write `+ - * /` as for one number. Arrays of lanes are contiguous, and `get(array, i)` is
their i-th run of sixteen. They hold float32, uint8 or `SHORT` floats.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 16
SHORT = np.uint16
"""The upper half of a float32: all its range, and two or three digits."""
Lanes = Any

_INT = ir.IntType(32)
_FLOATS, _BITS = ir.VectorType(ir.FloatType(), LANES), ir.VectorType(_INT, LANES)
_CACHE_LINE = 64


def new_lanes(*shape: int, dtype: type = np.float32) -> np.ndarray:
    """Zeros of shape (*shape, LANES) that start on a cache line."""
    size = int(np.prod(shape)) * LANES * np.dtype(dtype).itemsize
    spare = np.zeros(size + _CACHE_LINE, np.uint8)
    start = -spare.ctypes.data % _CACHE_LINE
    return spare[start : start + size].view(dtype).reshape(*shape, LANES)


def shortened(values: np.ndarray) -> np.ndarray:
    return ((np.asarray(values, np.float32).view(np.uint32) + 0x8000) >> 16).astype(SHORT)


def widened(values: np.ndarray) -> np.ndarray:
    return (values.astype(np.uint32) << 16).view(np.float32)


class _LanesType(types.Type):
    pass


_lanes = _LanesType(name="Lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _LanesType) -> None:
        super().__init__(manager, kind, _FLOATS)


@intrinsic
def get(typing: Any, array: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        stored = builder.load(_address(context, builder, array, *values), align=1)
        if array.dtype == types.uint8:
            return builder.uitofp(stored, _FLOATS)
        if array.dtype == types.uint16:
            return builder.bitcast(builder.shl(builder.zext(stored, _BITS), _all(16)), _FLOATS)
        return stored

    return _lanes(array, types.intp), emit


@intrinsic
def put(typing: Any, array: Any, index: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        pointer, stored = _address(context, builder, array, *values[:2]), values[2]
        if array.dtype == types.uint16:
            rounded = builder.add(builder.bitcast(stored, _BITS), _all(0x8000))
            stored = builder.trunc(builder.lshr(rounded, _all(16)), pointer.type.pointee)
        builder.store(stored, pointer, align=1)

    return types.void(array, types.intp, _lanes), emit


def _address(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    assert kind.layout == "C", "lanes must be contiguous"
    fields = context.make_array(kind)(context, builder, array)
    first = builder.mul(index, index.type(LANES))
    if context.enable_boundscheck:
        cgutils.do_boundscheck(context, builder, first, fields.nitems)
    vector = ir.VectorType(context.get_data_type(kind.dtype), LANES)
    return builder.bitcast(builder.gep(fields.data, [first]), vector.as_pointer())


def _operation(instruction: Callable[..., Any]) -> Callable[..., Any]:
    """Type and emit an operation on lanes, any of which may be given as one number."""

    def typed(*kinds: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return instruction(builder, *(_spread(builder, value) for value in values))

        return _lanes(*(kind if kind == _lanes else types.float32 for kind in kinds)), emit

    return typed


def _bind(instruction: Callable[..., Any], *symbols: Any) -> None:
    """Give operators their meaning for lanes. A product and a sum may fuse."""
    typed = _operation(lambda builder, a, b: instruction(builder, a, b, flags=["contract"]))

    def find_signature(left: Any, right: Any) -> Any:
        return typed(left, right)[0] if _lanes in (left, right) else None

    for symbol in symbols:
        type_callable(symbol)(lambda context: find_signature)
        for kinds in ((_LanesType, types.Any), (types.Float, _LanesType)):
            lower_builtin(symbol, *kinds)(typed(_lanes, _lanes)[1])


_bind(ir.IRBuilder.fadd, operator.add, operator.iadd)
_bind(ir.IRBuilder.fsub, operator.sub, operator.isub)
_bind(ir.IRBuilder.fmul, operator.mul, operator.imul)
_bind(ir.IRBuilder.fdiv, operator.truediv)


@intrinsic
def every(typing: Any, number: Any) -> Any:
    """One number in every lane."""
    return _operation(lambda builder, a: a)(number)


@intrinsic
def at_least(typing: Any, lanes: Any, bound: Any) -> Any:
    choose = _operation(lambda build, a, b: build.select(build.fcmp_ordered(">", a, b), a, b))
    return choose(lanes, bound)


@intrinsic
def at_most(typing: Any, lanes: Any, bound: Any) -> Any:
    choose = _operation(lambda build, a, b: build.select(build.fcmp_ordered("<", a, b), a, b))
    return choose(lanes, bound)


@intrinsic
def if_equal(typing: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    def choose(builder: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
        return builder.select(builder.fcmp_ordered("==", a, b), c, d)

    return _operation(choose)(left, right, then, otherwise)


@intrinsic
def scale_of(typing: Any, lanes: Any) -> Any:
    """The power of two that brings a positive number between 1 and 2, without a division."""

    def negate_exponent(builder: Any, a: Any) -> Any:
        exponent = builder.and_(builder.bitcast(a, _BITS), _all(0x7F800000))
        return builder.bitcast(builder.sub(_all(0x7F000000), exponent), _FLOATS)

    return _operation(negate_exponent)(lanes)


@intrinsic
def kept_in_range(typing: Any, lanes: Any, owed: Any, index: Any) -> Any:
    """A positive number × 2 to the power −owed, raised to about 1e-18 if it is smaller.

    The halvings that it was spared go back into `owed`, an array of int32. A long product can
    thus fall far below what single precision holds, and rise again, and lose nothing.
    """

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer, bits = (
            _address(context, builder, owed, *values[1:]),
            builder.bitcast(values[0], _BITS),
        )
        exponent = builder.lshr(bits, _all(23))
        true, least = builder.sub(exponent, builder.load(pointer, align=1)), _all(127 - 60)
        shown = builder.select(builder.icmp_signed(">", true, least), true, least)
        builder.store(builder.sub(shown, true), pointer, align=1)
        return builder.bitcast(
            builder.add(bits, builder.shl(builder.sub(shown, exponent), _all(23))), _FLOATS
        )

    return _lanes(_lanes, owed, types.intp), emit


@intrinsic
def shifted(typing: Any, lanes: Any, distance: Any, filler: Any) -> Any:
    """Each lane moved up by ±1, 2, 4 or 8 places. A constant distance takes one instruction."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        moved, spare = values[0], _spread(builder, values[2])
        for by in (1, 2, 4, 8, -1, -2, -4, -8):
            sources = [lane - by if 0 <= lane - by < LANES else LANES for lane in range(LANES)]
            candidate = builder.shuffle_vector(values[0], spare, _BITS(sources))
            moved = builder.select(builder.icmp_signed("==", values[1], _INT(by)), candidate, moved)
        return moved

    return _lanes(_lanes, types.int32, _lanes if filler == _lanes else types.float32), emit


@intrinsic
def total(typing: Any, lanes: Any) -> Any:
    """The sum of the lanes, always in the same order."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        sums = values[0]
        for half in (8, 4, 2, 1):
            partners = _BITS([lane ^ half for lane in range(LANES)])
            sums = builder.fadd(sums, builder.shuffle_vector(sums, sums, partners))
        return builder.extract_element(sums, _INT(0))

    return types.float32(_lanes), emit


def _all(bits: int) -> Any:
    return _BITS([bits] * LANES)


def _spread(builder: Any, value: Any) -> Any:
    if value.type == _FLOATS:
        return value
    first = builder.insert_element(_FLOATS(None), value, _INT(0))
    return builder.shuffle_vector(first, first, _all(0))
