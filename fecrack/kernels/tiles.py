"""Products of matrices, eight rows at a time, in the processor's widest registers.

BLAS packs its factors anew at each call, so it is slow on a few rows at a time, and on small matrices. These kernels
work on rows where they lie, while they are in the cache. Each sum is taken in one order, whatever the registers.
No index is checked.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from fecrack.arrays import Floats
from fecrack.kernels.decorators import compiled_part
from fecrack.kernels.lanes import address, fused, spread

#: A tile is `TILE` rows of `TILE` numbers. A strip is three tiles side by side.
TILE, _STRIP = 8, 24
#: Rows inside an array: the array, the index at which they start, and the distance from one to the next.
Rows = tuple[Floats, int, int]

_ROW = ir.VectorType(ir.DoubleType(), TILE)


def _data(context: Any, builder: Any, kind: Any, array: Any) -> Any:
    return context.make_array(kind)(context, builder, array).data


def _combine(typing: Any, values: Any, target: Any, first: Any, factor: Any, second: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data, (target, first, factor, second) = _data(context, builder, values, arguments[0]), arguments[1:]
        start, scaled = (builder.load(address(builder, data, index, _ROW), align=8) for index in (first, second))
        result = fused(builder, start, spread(builder, factor, _ROW), scaled)
        builder.store(result, address(builder, data, target, _ROW), align=8)
        return context.get_dummy_value()

    return types.void(values, types.int64, types.int64, types.float64, types.int64), generate


def _prefetch(typing: Any, values: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        place = builder.gep(_data(context, builder, values, arguments[0]), [arguments[1]])
        place, number = builder.bitcast(place, cgutils.voidptr_t), cgutils.int32_t
        shape = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, number, number, number])
        for_reading, into_second_level, of_data = number(0), number(2), number(1)
        function = cgutils.get_or_insert_function(builder.module, shape, "llvm.prefetch.p0")
        builder.call(function, [place, for_reading, into_second_level, of_data])
        return context.get_dummy_value()

    return types.void(values, types.int64), generate


def _subtract_in_registers(builder: Any, matrices: Any, depth: Any, rows: range, columns: range) -> None:
    """The code for some rows and columns of a product. The step of `columns` is the length of a register."""
    (target, left, right), number = matrices, depth.type
    vector = ir.VectorType(ir.DoubleType(), columns.step)

    def place(matrix: Any, row: Any, column: int, kind: Any = vector) -> Any:
        data, start, width = matrix
        return address(builder, data, builder.add(builder.add(start, builder.mul(row, width)), number(column)), kind)

    homes = {(i, j): place(target, number(i), j) for i in rows for j in columns}
    sums = {at: cgutils.alloca_once_value(builder, builder.load(home, align=8)) for at, home in homes.items()}
    with cgutils.for_range(builder, depth) as loop:
        rights = {j: builder.load(place(right, loop.index, j), align=8) for j in columns}
        for i in rows:
            factor = spread(builder, builder.fneg(builder.load(place(left, loop.index, i, ir.DoubleType()))), vector)
            for j in columns:
                builder.store(fused(builder, builder.load(sums[i, j]), factor, rights[j]), sums[i, j])
    for at, home in homes.items():
        builder.store(builder.load(sums[at]), home, align=8)


def _subtraction(columns: int) -> Any:
    def typed(typing: Any, target: Any, left: Any, right: Any, depth: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            matrices = []
            for kind, rows in zip((target, left, right), arguments, strict=False):
                array, start, width = cgutils.unpack_tuple(builder, rows)
                matrices.append((_data(context, builder, kind[0], array), start, width))
            # AVX-512 has 32 registers of eight numbers. Others get sums that fit in 16 registers of four.
            length = 8 if "+avx512f" in context.codegen().magic_tuple()[2] else 4
            for row in range(0, TILE, length):
                for column in range(0, columns, 3 * length):
                    held = range(row, row + length), range(column, min(column + 3 * length, columns), length)
                    _subtract_in_registers(builder, matrices, arguments[3], *held)
            return context.get_dummy_value()

        return types.void(target, left, right, types.int64), generate

    return intrinsic(typed)


#: (values, target, first, factor, second): values[target:] = values[first:] + factor·values[second:], eight of each.
combine: Any = intrinsic(_combine)
#: (values, index): start to bring that line of eight numbers into the cache. The index may lie anywhere.
prefetch: Any = intrinsic(_prefetch)
_subtract_tile, _subtract_strip = _subtraction(TILE), _subtraction(_STRIP)


@compiled_part
def whole_tiles(count: Any) -> Any:
    """The next multiple of `TILE`, for a number or an array of them."""
    return (count + TILE - 1) // TILE * TILE


@compiled_part
def subtract_product(target: Rows, left: Rows, right: Rows, columns: int, depth: int) -> None:
    """target[i, j] −= Σ left[k, i]·right[k, j] over k < depth, for eight i and all j < columns, in whole tiles."""
    column = 0
    while column < columns:
        into, onto = (target[0], target[1] + column, target[2]), (right[0], right[1] + column, right[2])
        if columns - column >= _STRIP:
            _subtract_strip(into, left, onto, depth)
            column += _STRIP
        else:
            _subtract_tile(into, left, onto, depth)
            column += TILE
