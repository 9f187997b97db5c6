"""Loads through an array of 32-bit indices, where an evaluation spends most of its time.

Each is a load of its own, which on Zen 4 takes 0.6 of the time of the gather instruction. The
processor does two loads a cycle, so indices are fetched two at a time.
"""

import sys
from collections.abc import Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from ._lanes import INT32, PACKED, WIDTH, LanesType, address, intrinsic, join

# The rows that `packed_sums` adds up side by side: enough to hide the latency of an addition.
HEIGHT = 8

_INT64, _BYTES = ir.IntType(64), ir.IntType(8).as_pointer()
_HALVES = (0, 32) if sys.byteorder == "little" else (32, 0)


def _indices(builder: Any, first: Any, count: int) -> list[Any]:
    """The `count` indices from the pointer `first`."""
    pairs = builder.bitcast(first, _INT64.as_pointer())
    both = [builder.load(builder.gep(pairs, [_INT64(i)]), align=4) for i in range(count // 2)]
    return [
        builder.and_(builder.lshr(pair, _INT64(shift)), _INT64(2**32 - 1))
        for pair in both
        for shift in _HALVES
    ]


def _runs(
    context: Any, builder: Any, signature: Any, values: Sequence[Any], count: int, run: int
) -> list[Any]:
    """For (table, indices, at), the `run` numbers that start at each of `count` indices."""
    (table_type, indices_type, *_), (table, indices, at) = signature.args, values
    first = address(context, builder, indices_type, indices, at, 1)
    return [
        builder.load(address(context, builder, table_type, table, index, run), align=1)
        for index in _indices(builder, first, count)
    ]


@intrinsic
def prefetch(_: Any, array: Any, at: Any) -> Any:
    """Start to bring `array[at]` into the cache. This cannot fault, even beyond the array."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        kind = ir.FunctionType(ir.VoidType(), [_BYTES, INT32, INT32, INT32])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        place = builder.bitcast(address(context, builder, array, values[0], values[1], 1), _BYTES)
        builder.call(function, [place, INT32(0), INT32(3), INT32(1)])  # to read, to keep, as data

    return types.void(array, types.intp), emit


@intrinsic
def gather(_: Any, table: Any, indices: Any, at: Any) -> Any:
    """`table[indices[at : at + WIDTH]]`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return join(builder, _runs(context, builder, signature, values, WIDTH, 1))

    return LanesType(table.dtype)(table, indices, types.intp), emit


def _emit_packed_sums(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    # Short sums, which are joined only at the end, need no shuffle for each load.
    zero = ir.VectorType(context.get_data_type(signature.args[0].dtype), PACKED)(None)
    sums = [cgutils.alloca_once_value(builder, zero) for _ in range(HEIGHT)]
    with cgutils.for_range_slice(builder, *values[2:4], values[2].type(HEIGHT)) as (at, _):
        runs = _runs(context, builder, signature, [*values[:2], at], HEIGHT, PACKED)
        for row, (total, run) in enumerate(zip(sums, runs, strict=True)):
            flags = []
            if len(values) > 4:
                place = builder.add(at, at.type(row))
                weight = address(context, builder, signature.args[4], values[4], place, 1)
                flags = ["contract"]
                run = builder.fmul(run, join(builder, [builder.load(weight)] * PACKED), flags=flags)
            builder.store(builder.fadd(builder.load(total), run, flags=flags), total)
    rows = [builder.load(total) for total in sums]
    halves = [join(builder, rows[: HEIGHT // 2]), join(builder, rows[HEIGHT // 2 :])]
    return context.make_tuple(builder, signature.return_type, halves)


@intrinsic
def packed_sums(_: Any, table: Any, indices: Any, start: Any, stop: Any) -> Any:
    """For each r below HEIGHT, the sum of `table[i : i + PACKED]` over `indices[start + r : stop :
    HEIGHT]`. The sums follow each other, in two `Lanes`.
    """
    result = types.UniTuple(LanesType(table.dtype), 2)
    return result(table, indices, types.intp, types.intp), _emit_packed_sums


@intrinsic
def weighted_packed_sums(_: Any, table: Any, indices: Any, start: Any, stop: Any, by: Any) -> Any:
    """`packed_sums`, with each term times the entry of `by` that stands where its index does."""
    result = types.UniTuple(LanesType(table.dtype), 2)
    return result(table, indices, types.intp, types.intp, by), _emit_packed_sums
