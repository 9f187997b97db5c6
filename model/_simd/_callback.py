"""Call a Python function from compiled code, through an address that is known only at run time."""

import ctypes
from typing import Any

from llvmlite import ir
from numba import types

from ._lanes import intrinsic

# Wraps a Python function of one float. Its address is valid for as long as the wrapper lives.
Callback = ctypes.CFUNCTYPE(None, ctypes.c_double)


def address_of(callback: Any) -> int:
    return ctypes.cast(callback, ctypes.c_void_p).value or 0


@intrinsic
def call(_: Any, address: Any, argument: Any) -> Any:
    """Call the `Callback` at an address."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        kind = ir.FunctionType(ir.VoidType(), [ir.DoubleType()])
        builder.call(builder.inttoptr(values[0], kind.as_pointer()), [values[1]])

    return types.void(types.int64, types.float64), emit
