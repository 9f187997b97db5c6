"""Sixteen numbers as one value in compiled code.

Numba's own vectoriser stops at 256 bits and at any gather or sum. `Lanes` is an LLVM vector, which
becomes the widest instructions that the processor has, down to plain SSE2 or NEON. It has `+`, `-`
and `*`: a scalar takes the lanes' type, and of two kinds of lanes the wider float wins. A product
and a sum may fuse, but nothing is reordered. No access here checks its bounds.
"""

import ctypes
import operator
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numpy.typing import DTypeLike, NDArray

WIDTH = 16
# A packed table has four numbers a node, which one load fetches together.
PACKED = 4
# Sums go to float64 after this many terms, so that float32 rounding does not grow with N.
LONGEST_SUM = 256 * WIDTH
_CACHE_LINE = 64

Lanes = Any
INT32 = ir.IntType(32)


def aligned(shape: int | tuple[int, int], dtype: DTypeLike) -> NDArray[Any]:
    """Zeros that start on a cache line, so that no load of lanes straddles two."""
    size = (shape if isinstance(shape, int) else shape[0] * shape[1]) * np.dtype(dtype).itemsize
    raw = np.zeros(size + _CACHE_LINE, dtype=np.uint8)
    # `raw.ctypes.data` is the same address, but slower to get, which shows in a short hold.
    start = -ctypes.addressof(ctypes.c_char.from_buffer(raw.data)) % _CACHE_LINE
    return raw[start : start + size].view(dtype).reshape(shape)


class LanesType(types.Type):  # type: ignore[misc]
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Lanes({dtype})")


class _LanesModel(extending.models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, lanes: LanesType) -> None:
        element = manager.lookup(lanes.dtype).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(element, WIDTH))


extending.register_model(LanesType)(_LanesModel)


def intrinsic(typer: Callable[..., Any]) -> Callable[..., Any]:
    """From argument types to (result type, emitter), as `numba.extending.intrinsic` wants."""
    made: Callable[..., Any] = extending.intrinsic(typer)
    return made


def _shuffle(builder: Any, first: Any, second: Any, picks: Sequence[int]) -> Any:
    mask = ir.Constant(ir.VectorType(INT32, len(picks)), list(picks))
    return builder.shuffle_vector(first, second, mask)


def join(builder: Any, parts: Sequence[Any]) -> Any:
    """Vectors of one length, end to end."""
    if len(parts) == 1:
        return parts[0]
    low, high = join(builder, parts[: len(parts) // 2]), join(builder, parts[len(parts) // 2 :])
    return _shuffle(builder, low, high, range(2 * low.type.count))


def _convert(context: Any, builder: Any, value: Any, given: Any, wanted: LanesType) -> Any:
    vector = context.get_value_type(wanted)
    if not isinstance(given, LanesType):
        scalar = context.cast(builder, value, given, wanted.dtype)
        first = builder.insert_element(vector(ir.Undefined), scalar, INT32(0))
        return _shuffle(builder, first, first, [0] * WIDTH)
    if given == wanted:
        return value
    if isinstance(given.dtype, types.Integer):
        return builder.sitofp(value, vector)
    widens = given.dtype.bitwidth < wanted.dtype.bitwidth
    return (builder.fpext if widens else builder.fptrunc)(value, vector)


def address(context: Any, builder: Any, array_type: Any, array: Any, at: Any, count: int) -> Any:
    """A pointer to `count` elements from `at`, as a vector."""
    data = context.make_array(array_type)(context, builder, array).data
    vector = ir.VectorType(context.get_data_type(array_type.dtype), count)
    return builder.bitcast(builder.gep(data, [at]), vector.as_pointer())


def _define(operations: Sequence[Any], instruction: str) -> None:
    def result(left: Any, right: Any) -> LanesType | None:
        floats = [
            side.dtype
            for side in (left, right)
            if isinstance(side, LanesType) and isinstance(side.dtype, types.Float)
        ]
        return LanesType(max(floats)) if floats else None

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        left, right = (
            _convert(context, builder, value, given, signature.return_type)
            for value, given in zip(values, signature.args, strict=True)
        )
        return getattr(builder, instruction)(left, right, flags=["contract"])

    for operation in operations:
        extending.type_callable(operation)(lambda context: result)
        for sides in (
            (LanesType, LanesType),
            (LanesType, types.Number),
            (types.Number, LanesType),
        ):
            extending.lower_builtin(operation, *sides)(emit)


_define([operator.add, operator.iadd], "fadd")
_define([operator.sub, operator.isub], "fsub")
_define([operator.mul, operator.imul], "fmul")


@intrinsic
def zeros(_: Any, array: Any) -> Any:
    """Lanes of 0, of an array's type."""
    lanes = LanesType(array.dtype)
    return lanes(array), lambda context, *_: context.get_value_type(lanes)(None)


@intrinsic
def is_single(_: Any, lanes: Any) -> Any:
    """Whether the lanes are float32. The compiler drops the branch not taken."""
    answer = lanes.dtype == types.float32
    return types.boolean(lanes), lambda context, *_: context.get_constant(types.boolean, answer)


@intrinsic
def load(_: Any, array: Any, at: Any) -> Any:
    """`array[at : at + WIDTH]`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(address(context, builder, array, values[0], values[1], WIDTH), align=1)

    return LanesType(array.dtype)(array, types.intp), emit


@intrinsic
def store(_: Any, array: Any, at: Any, lanes: Any) -> Any:
    """`array[at : at + WIDTH] = lanes`, rounded to the array's type."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        value = _convert(context, builder, values[2], lanes, LanesType(array.dtype))
        builder.store(value, address(context, builder, array, values[0], values[1], WIDTH), align=1)

    return types.void(array, types.intp, lanes), emit


@intrinsic
def total(_: Any, lanes: Any) -> Any:
    """The sum of the lanes as a float64, added pairwise."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        value = values[0]
        while half := value.type.count // 2:
            low, high = (_shuffle(builder, value, value, range(i, i + half)) for i in (0, half))
            value = builder.fadd(low, high)
        first = builder.extract_element(value, INT32(0))
        return context.cast(builder, first, lanes.dtype, types.float64)

    return types.float64(lanes), emit


@intrinsic
def polynomial(_: Any, lanes: Any, coefficients: Any) -> Any:
    """Horner's rule, for a tuple of coefficients in ascending powers."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        *lower, value = (
            _convert(context, builder, builder.extract_value(values[1], i), types.float64, lanes)
            for i in range(len(coefficients))
        )
        for coefficient in reversed(lower):
            product = builder.fmul(value, values[0], flags=["contract"])
            value = builder.fadd(product, coefficient, flags=["contract"])
        return value

    return lanes(lanes, coefficients), emit


def _transposer(rows: int) -> Callable[..., Any]:
    def typer(_: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
        result = types.UniTuple(a, PACKED)

        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            size = PACKED * WIDTH
            picks = [i % rows * (size // rows) + i // rows for i in range(size)]
            low, high = join(builder, values[:2]), join(builder, values[2:])
            parts = [
                _shuffle(builder, low, high, picks[i : i + WIDTH]) for i in range(0, size, WIDTH)
            ]
            return context.make_tuple(builder, result, parts)

        return result(a, b, c, d), emit

    return intrinsic(typer)


# From four quantities on WIDTH nodes to a₀ b₀ c₀ d₀ a₁ b₁ …, and back.
pack = _transposer(PACKED)
unpack = _transposer(WIDTH)
