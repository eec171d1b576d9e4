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


def _vector(builder: Any, value: Any) -> Any:
    if value.type == _VECTOR:
        return value
    first = builder.insert_element(_VECTOR(None), value, _INDEX(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, LANES)(None))


def _joined(builder: Any, numbers: Any) -> Any:
    lanes = _VECTOR(None)
    for index, number in enumerate(numbers):
        lanes = builder.insert_element(lanes, number, _INDEX(index))
    return lanes


def _address(builder: Any, array: Any, index: Any) -> Any:
    return builder.bitcast(builder.gep(array, [index]), _VECTOR.as_pointer())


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
    return builder.load(_address(builder, array, index), align=8)


@_operation(types.float64)
def item(builder: Any, array: Any, index: Any) -> Any:
    """array[index], with no test for a negative index."""
    return builder.load(builder.gep(array, [index]))


@_operation(types.void)
def store(builder: Any, array: Any, index: Any, lanes: Any) -> None:
    """array[index : index + 4] = lanes."""
    builder.store(_vector(builder, lanes), _address(builder, array, index), align=8)


@_operation(_LANES)
def times(builder: Any, left: Any, right: Any) -> Any:
    """left·right."""
    return builder.fmul(_vector(builder, left), _vector(builder, right))


@_operation(_LANES)
def plus(builder: Any, start: Any, left: Any, right: Any) -> Any:
    """start + left·right, in one instruction where the processor has it."""
    fused = cgutils.get_or_insert_function(
        builder.module, ir.FunctionType(_VECTOR, [_VECTOR] * 3), f"llvm.fmuladd.v{LANES}f64"
    )
    return builder.call(fused, [_vector(builder, value) for value in (left, right, start)])


@_operation(types.float64)
def lane(builder: Any, lanes: Any, index: Any) -> Any:
    """One of the four."""
    return builder.extract_element(lanes, index)


@_operation(types.float64)
def total(builder: Any, lanes: Any) -> Any:
    """The sum of the four."""
    a, b, c, d = (builder.extract_element(lanes, _INDEX(index)) for index in range(LANES))
    return builder.fadd(builder.fadd(a, c), builder.fadd(b, d))
