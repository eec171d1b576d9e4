"""Counters that the threads in a compiled kernel share. Each is one item of an array of 64-bit integers."""

import ctypes
import sys
from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

if sys.platform == "win32":
    _YIELD = ctypes.windll.kernel32.SwitchToThread
else:
    _YIELD = ctypes.CDLL(None).sched_yield
binding.add_symbol("fecrack_yield", ctypes.cast(_YIELD, ctypes.c_void_p).value)


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.gep(context.make_array(signature.args[0])(context, builder, values[0]).data, [values[1]])


def _read(typing: Any, counters: Any, index: Any) -> Any:
    """A counter's value. Whatever a thread wrote before it counted is then in view."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load_atomic(_address(context, builder, signature, values), "acquire", 8)

    return types.int64(counters, types.int64), generate


def _count(typing: Any, counters: Any, index: Any) -> Any:
    """Add one to a counter."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.atomic_rmw("add", _address(context, builder, signature, values), values[1].type(1), "acq_rel")

    return types.int64(counters, types.int64), generate


def _claim(typing: Any, counters: Any, index: Any, seen: Any) -> Any:
    """Add one to a counter that still has the value `seen`. False if another thread was first."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address, following = _address(context, builder, signature, values), builder.add(values[2], values[2].type(1))
        return builder.extract_value(builder.cmpxchg(address, values[2], following, "acq_rel", "acquire"), 1)

    return types.boolean(counters, types.int64, types.int64), generate


def _give_way(typing: Any) -> Any:
    """Offer this core to any other thread that waits for one."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        shape = ir.FunctionType(ir.IntType(32), [])
        return builder.call(cgutils.get_or_insert_function(builder.module, shape, "fecrack_yield"), [])

    return types.int32(), generate


give_way: Any = intrinsic(_give_way)
read: Any = intrinsic(_read)
count: Any = intrinsic(_count)
claim: Any = intrinsic(_claim)
