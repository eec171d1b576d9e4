"""SciPy's BLAS and LAPACK, called from compiled code on parts of a larger array."""

from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import get_cython_function_address, intrinsic

LOWER, RIGHT, PLAIN, TRANSPOSED = map(ord, "LRNT")


def _routine(library: str, name: str) -> Any:
    """A Fortran routine that takes its arguments as one tuple: integers or letters, floats, and arrays."""
    # Cached machine code finds the routine by this name, wherever the library is loaded next time.
    symbol = f"fecrack_{name}"
    binding.add_symbol(symbol, get_cython_function_address(f"scipy.linalg.cython_{library}", name))

    def typed(typing: Any, arguments: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            pointer, addresses = ir.IntType(8).as_pointer(), []
            for kind, value in zip(arguments, cgutils.unpack_tuple(builder, values[0]), strict=True):
                if isinstance(kind, types.Array):
                    address = context.make_array(kind)(context, builder, value).data
                else:
                    wanted = types.int32 if isinstance(kind, types.Integer) else types.float64
                    address = cgutils.alloca_once_value(builder, context.cast(builder, value, kind, wanted))
                addresses.append(builder.bitcast(address, pointer))
            shape = ir.FunctionType(ir.VoidType(), [pointer] * len(addresses))
            builder.call(cgutils.get_or_insert_function(builder.module, shape, symbol), addresses)
            return context.get_dummy_value()

        return types.void(arguments), generate

    return intrinsic(typed)


potrf = _routine("lapack", "dpotrf")
gemm, syrk, trsm = (_routine("blas", f"d{name}") for name in ("gemm", "syrk", "trsm"))
