"""Tiles: small matrices that kernels hold in vector registers.

A tile is a 2 × 2 or 1 × 1 block of G, an animal's Q, or such a block for several sires or markers
side by side. Kernels write `+ - * / @`, `.T` and `tile[row, column]` as on paper, and compile once
for each shape, so one text serves G and A. All the package's vector instructions are here. They are
LLVM's generic ones, which it lowers to whatever the CPU has.
"""

import operator
from collections.abc import Callable, Iterable
from functools import cache
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import (
    intrinsic,
    lower_builtin,
    lower_getattr,
    models,
    register_model,
    type_callable,
)

Tile = Any
Tiles = np.ndarray
"""An array of tiles, from `as_tiles` or `new_tiles`."""

_DOUBLE, _INT = ir.DoubleType(), ir.IntType(32)
_PAIR = types.UniTuple(types.intp, 2)
_CACHE_LINE = 64


def as_tiles(array: np.ndarray) -> Tiles:
    """View an array's last two axes as tiles. The dtype carries their shape to the compiler."""
    *outer, rows, columns = array.shape
    flat = np.ascontiguousarray(array).reshape(-1)
    return flat.view(_tile_dtype(array.dtype, rows, columns)).reshape(outer)


def new_tiles(count: int, rows: int, columns: int) -> Tiles:
    return as_tiles(aligned_zeros(count, rows, columns))


def aligned_zeros(count: int, rows: int, columns: int) -> np.ndarray:
    """Zeros that start on a cache line, so that fetching a Q or a d never takes two."""
    size = count * rows * columns
    spare = np.zeros(size + _CACHE_LINE // 8)
    start = -spare.ctypes.data % _CACHE_LINE // 8
    return spare[start : start + size].reshape(count, rows, columns)


def as_array(tiles: Tiles) -> np.ndarray:
    return tiles["tile"]


@cache
def _tile_dtype(element: np.dtype, rows: int, columns: int) -> np.dtype:
    return np.dtype([("tile", element, (rows, columns))])


class TileType(types.Type):
    def __init__(self, rows: int, columns: int) -> None:
        self.rows, self.columns, self.size = rows, columns, rows * columns
        self.vector = ir.VectorType(_DOUBLE, self.size)
        super().__init__(name=f"Tile({rows}, {columns})")


@register_model(TileType)
class _TileModel(models.PrimitiveModel):
    def __init__(self, manager: Any, tile: TileType) -> None:
        super().__init__(manager, tile, tile.vector)


# Memory. Tiles are stored as any type of number, and are doubles in registers.


@intrinsic
def load(typing: Any, tiles: Any, index: Any) -> Any:
    """The tile at an index."""
    tile = _tile_of(tiles)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer = _address(context, builder, tiles, values[0], values[1], 0, tile.size)
        stored = builder.load(pointer, align=1)
        if stored.type == tile.vector:
            return stored
        widen = builder.uitofp if isinstance(stored.type.element, ir.IntType) else builder.fpext
        return widen(stored, tile.vector)

    return tile(tiles, types.intp), emit


@intrinsic
def store(typing: Any, tiles: Any, index: Any, tile: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        pointer = _address(context, builder, tiles, values[0], values[1], 0, tile.size)
        builder.store(builder.fptrunc(values[2], pointer.type.pointee), pointer, align=1)

    return (types.void(tiles, types.intp, tile), emit) if tile == _tile_of(tiles) else None


@intrinsic
def load_block(typing: Any, tiles: Any, index: Any, which: Any) -> Any:
    """One of the square blocks that lie side by side in a tile, such as the dam's half of Q."""
    k = _tile_of(tiles).rows

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        rows = [builder.load(p, align=1) for p in _block_rows(context, builder, tiles, *values)]
        return rows[0] if k == 1 else builder.shuffle_vector(*rows, _indices(range(k * k)))

    return TileType(k, k)(tiles, types.intp, types.intp), emit


@intrinsic
def store_block(typing: Any, tiles: Any, index: Any, which: Any, tile: Any) -> Any:
    k = _tile_of(tiles).rows

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        for row, pointer in enumerate(_block_rows(context, builder, tiles, *values[:3])):
            builder.store(_pick(builder, values[3], range(row * k, row * k + k)), pointer, align=1)

    signature = types.void(tiles, types.intp, types.intp, tile)
    return (signature, emit) if tile == TileType(k, k) else None


@intrinsic
def prefetch(typing: Any, array: Any, index: Any) -> Any:
    """Start to fetch a whole tile, or the start of any row. An index out of bounds is harmless."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        fields = context.make_array(array)(context, builder, values[0])
        offset = builder.mul(values[1], builder.extract_value(fields.strides, 0))
        pointer = builder.gep(builder.bitcast(fields.data, cgutils.voidptr_t), [offset])
        read, keep, data = _INT(0), _INT(3), _INT(1)
        for line in range(0, getattr(array.dtype, "size", 1), _CACHE_LINE):
            start = builder.gep(pointer, [_INT(line)])
            _call(builder, "llvm.prefetch.p0", ir.VoidType(), start, read, keep, data)

    return types.void(array, types.intp), emit


def _tile_of(tiles: Any) -> TileType:
    assert tiles.ndim == 1 and tiles.layout == "C", "tiles must be one contiguous row"
    return TileType(*tiles.dtype.typeof("tile").shape)


def _address(
    context: Any, builder: Any, tiles: Any, array: Any, index: Any, offset: Any, length: int
) -> Any:
    fields = context.make_array(tiles)(context, builder, array)
    if context.enable_boundscheck:
        cgutils.do_boundscheck(context, builder, index, fields.nitems)
    element = context.get_data_type(tiles.dtype.typeof("tile").dtype)
    first = builder.bitcast(builder.gep(fields.data, [index]), element.as_pointer())
    start = builder.gep(first, [_INT(offset) if isinstance(offset, int) else offset])
    return builder.bitcast(start, ir.VectorType(element, length).as_pointer())


def _block_rows(context: Any, builder: Any, tiles: Any, array: Any, index: Any, which: Any) -> Any:
    tile, number = _tile_of(tiles), which.type
    for row in range(tile.rows):
        offset = builder.add(builder.mul(which, number(tile.rows)), number(row * tile.columns))
        yield _address(context, builder, tiles, array, index, offset, tile.rows)


# Making tiles, and looking into them.


@intrinsic
def filled(typing: Any, like: Any, number: Any) -> Any:
    """A tile of one number, shaped like a tile or like those of an array."""
    tile = like if isinstance(like, TileType) else _tile_of(like)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _repeat(builder, values[1], tile)

    return tile(like, types.float64), emit


@intrinsic
def block(typing: Any, like: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    """[[a, b], [c, d]] if `like` has two rows, and [[a]] if it has one."""
    tile = TileType(like.rows, like.rows)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = tile.vector(None)
        for place in range(tile.size):
            vector = builder.insert_element(vector, values[1 + place], _INT(place))
        return vector

    return tile(like, *[types.float64] * 4), emit


def _element(typing: Any, tile: Any, at: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        row, column = cgutils.unpack_tuple(builder, values[1])
        place = builder.add(builder.mul(row, row.type(tile.columns)), column)
        # Code for both shapes may name [1, 1] of a 1 × 1 block, whose value it then ignores.
        return builder.extract_element(values[0], builder.urem(place, row.type(tile.size)))

    return types.float64(tile, _PAIR), emit


@infer_getattr
class _TileAttributes(AttributeTemplate):
    key = TileType

    def resolve_T(self, tile: TileType) -> Any:
        return TileType(tile.columns, tile.rows)

    def resolve_shape(self, tile: TileType) -> Any:
        return _PAIR


@lower_getattr(TileType, "T")
def _transposed(context: Any, builder: Any, tile: TileType, vector: Any) -> Any:
    order = np.arange(tile.size).reshape(tile.rows, tile.columns).T
    return _pick(builder, vector, order.ravel().tolist())


@lower_getattr(TileType, "shape")
def _shape(context: Any, builder: Any, tile: TileType, vector: Any) -> Any:
    return context.get_constant_generic(builder, _PAIR, (tile.rows, tile.columns))


# Arithmetic.


def _product(typing: Any, left: Any, right: Any) -> Any:
    result = TileType(left.rows, right.columns)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _sum_of_products(builder, None, left, right, *values)

    return (result(left, right), emit) if left.columns == right.rows else None


@intrinsic
def plus_product(typing: Any, total: Any, left: Any, right: Any) -> Any:
    """`total + left @ right`, in two thirds of the instructions."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _sum_of_products(builder, values[0], left, right, *values[1:])

    fits = (total.rows, left.columns, total.columns) == (left.rows, right.rows, right.columns)
    return (total(total, left, right), emit) if fits else None


def _sum_of_products(builder: Any, total: Any, left: Any, right: Any, x: Any, y: Any) -> Any:
    cells = [(row, column) for row in range(left.rows) for column in range(right.columns)]
    for inner in range(left.columns):
        a = _pick(builder, x, [row * left.columns + inner for row, _ in cells])
        b = _pick(builder, y, [inner * right.columns + column for _, column in cells])
        if total is None:
            total = builder.fmul(a, b)
        else:
            total = _call(builder, f"llvm.fmuladd.v{len(cells)}f64", a.type, a, b, total)
    return total


def _elementwise(instruction: Callable[[Any, Any, Any], Any]) -> Any:
    """An operation on two tiles of one shape, or on a tile and a number."""

    def operation(typing: Any, left: Any, right: Any) -> Any:
        tile = left if isinstance(left, TileType) else right
        kinds = [kind if kind == tile else types.float64 for kind in (left, right)]

        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            a, b = (v if v.type == tile.vector else _repeat(builder, v, tile) for v in values)
            return instruction(builder, a, b)

        return tile(*kinds), emit

    return operation


def _bind(operation: Any, *symbols: Any) -> None:
    """Give operators their meaning for tiles."""

    def find_signature(left: Any, right: Any) -> Any:
        applies = isinstance(left, TileType) or isinstance(right, TileType)
        found = applies and operation(None, left, right)
        return found[0] if found else None

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return operation(None, *signature.args)[1](context, builder, signature, values)

    for symbol in symbols:
        type_callable(symbol)(lambda context: find_signature)
        lower_builtin(symbol, TileType, types.Any)(emit)
        lower_builtin(symbol, types.Float, TileType)(emit)


_bind(_element, operator.getitem)
_bind(_product, operator.matmul)
_bind(_elementwise(ir.IRBuilder.fadd), operator.add, operator.iadd)
_bind(_elementwise(ir.IRBuilder.fsub), operator.sub, operator.isub)
_bind(_elementwise(ir.IRBuilder.fmul), operator.mul, operator.imul)
_bind(_elementwise(ir.IRBuilder.fdiv), operator.truediv)


@intrinsic
def larger(typing: Any, left: Any, right: Any) -> Any:
    """The larger of each pair of elements."""
    choose = _elementwise(lambda build, a, b: build.select(build.fcmp_ordered(">", a, b), a, b))
    return choose(typing, left, right)


@intrinsic
def square_root(typing: Any, tile: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _call(builder, f"llvm.sqrt.v{tile.size}f64", tile.vector, *values)

    return tile(tile), emit


@intrinsic
def equal(typing: Any, left: Any, right: Any) -> Any:
    """1 where elements agree, else 0."""
    compare = _elementwise(lambda build, a, b: build.uitofp(build.fcmp_ordered("==", a, b), a.type))
    return compare(typing, left, right)


def _indices(places: Iterable[int]) -> Any:
    constants = [_INT(place) for place in places]
    return ir.Constant(ir.VectorType(_INT, len(constants)), constants)


def _pick(builder: Any, vector: Any, places: Iterable[int]) -> Any:
    return builder.shuffle_vector(vector, vector, _indices(places))


def _repeat(builder: Any, number: Any, tile: TileType) -> Any:
    first = builder.insert_element(tile.vector(None), number, _INT(0))
    return _pick(builder, first, [0] * tile.size)


def _call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)
