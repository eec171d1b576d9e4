"""Four numbers in one vector register, for compiled kernels: numba's own vectoriser does little for short rows.

Arrays must be contiguous, and are indexed as if flat, with no check. A plain number stands for four copies of itself.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

LANES = 4
_VECTOR, _INDEX = ir.VectorType(ir.DoubleType(), LANES), ir.IntType(32)


class _Lanes(types.Type):
    pass


_LANES = _Lanes("Lanes")
register_model(_Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _operation(result: Any) -> Callable[[Callable[..., Any]], Any]:
    """Make an intrinsic of a function that builds its code. That is given each array as a pointer to its data."""

    def decorate(build: Callable[..., Any]) -> Any:
        def generate(context: Any, builder: Any, signature: Any, packed: Any) -> Any:
            values = [
                context.make_array(kind)(context, builder, value).data if isinstance(kind, types.Array) else value
                for kind, value in zip(signature.args[0], cgutils.unpack_tuple(builder, packed[0]), strict=True)
            ]
            return build(builder, *values) or context.get_dummy_value()

        def typed(typing: Any, *arguments: Any) -> Any:
            if all(kind.is_contig for kind in arguments if isinstance(kind, types.Array)):
                return result(types.StarArgTuple(arguments)), generate
            return None

        return intrinsic(typed)

    return decorate


def spread(builder: Any, value: Any, vector: Any = _VECTOR) -> Any:
    """The code that copies a number into every lane. A vector stays as it is."""
    if value.type == vector:
        return value
    first = builder.insert_element(vector(None), value, _INDEX(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, vector.count)(None))


def address(builder: Any, array: Any, index: Any, vector: Any = _VECTOR) -> Any:
    """The code for the address of the vector that starts at array[index]."""
    return builder.bitcast(builder.gep(array, [index]), vector.as_pointer())


def fused(builder: Any, start: Any, left: Any, right: Any) -> Any:
    """The code for start + left·right, in one instruction where the processor has it."""
    shape = ir.FunctionType(start.type, [start.type] * 3)
    function = cgutils.get_or_insert_function(builder.module, shape, f"llvm.fmuladd.v{start.type.count}f64")
    return builder.call(function, [left, right, start])


def _joined(builder: Any, numbers: Any) -> Any:
    lanes = _VECTOR(None)
    for index, number in enumerate(numbers):
        lanes = builder.insert_element(lanes, number, _INDEX(index))
    return lanes


@_operation(_LANES)
def four(builder: Any, *numbers: Any) -> Any:
    """These four numbers."""
    return _joined(builder, numbers)


@_operation(_LANES)
def every(builder: Any, array: Any, index: Any, stride: Any) -> Any:
    """array[index : index + 4·stride : stride]."""
    places = [builder.add(index, builder.mul(stride, stride.type(number))) for number in range(LANES)]
    return _joined(builder, [builder.load(builder.gep(array, [place])) for place in places])


@_operation(_LANES)
def load(builder: Any, array: Any, index: Any) -> Any:
    """array[index : index + 4]."""
    return builder.load(address(builder, array, index), align=8)


@_operation(types.float64)
def item(builder: Any, array: Any, index: Any) -> Any:
    """array[index], with no test for a negative index."""
    return builder.load(builder.gep(array, [index]))


@_operation(types.void)
def store(builder: Any, array: Any, index: Any, lanes: Any) -> None:
    """array[index : index + 4] = lanes."""
    builder.store(spread(builder, lanes), address(builder, array, index), align=8)


@_operation(types.void)
def add_two(builder: Any, target: Any, at: Any, source: Any, start: Any) -> None:
    """target[at : at + 2] += source[start : start + 2]."""
    two = ir.VectorType(ir.DoubleType(), 2)
    home, added = address(builder, target, at, two), address(builder, source, start, two)
    builder.store(builder.fadd(builder.load(home, align=8), builder.load(added, align=8)), home, align=8)


@_operation(_LANES)
def times(builder: Any, left: Any, right: Any) -> Any:
    """left·right."""
    return builder.fmul(spread(builder, left), spread(builder, right))


@_operation(_LANES)
def plus(builder: Any, start: Any, left: Any, right: Any) -> Any:
    """start + left·right."""
    return fused(builder, spread(builder, start), spread(builder, left), spread(builder, right))


@_operation(types.float64)
def lane(builder: Any, lanes: Any, index: Any) -> Any:
    """One of the four."""
    return builder.extract_element(lanes, index)


@_operation(types.float64)
def total(builder: Any, lanes: Any) -> Any:
    """The sum of the four."""
    a, b, c, d = (builder.extract_element(lanes, _INDEX(index)) for index in range(LANES))
    return builder.fadd(builder.fadd(a, c), builder.fadd(b, d))
