"""Let several threads run one kernel together, and give the same bits as one thread.

Every thread of a team runs the whole kernel, on shared arrays and with scalars of its own. In a
loop over an array it takes only its share, and then waits for the others at `meet`. A sum is made
of pieces whose bounds do not depend on the team, and each thread adds up all of them in one order.
So all threads find the same numbers, and take the same branches.
"""

import ctypes
import sys
from typing import Any, NamedTuple

import numpy as np
from numba import types

from .._arrays import Floats, Integers
from ._callback import address_of, call
from ._compile import inlined, subroutine
from ._lanes import LONGEST_SUM, WIDTH, Lanes, aligned, intrinsic, total
from ._sliced import Sliced

# The sums that one loop may make: a cache line of them for each piece.
_SUMS = 8
# A waiting thread offers its core to others after so many looks, in case cores are short.
_SPINS = 2000
# A row of a sparse product costs about as much as this many of its entries.
_ROW_COST = 4

if sys.platform == "win32":
    _GIVE_WAY = address_of(ctypes.windll.kernel32.SwitchToThread)
else:
    _GIVE_WAY = address_of(ctypes.CDLL(None).sched_yield)


class Team(NamedTuple):
    """One thread's place in its team."""

    rank: int  # from 0
    size: int
    arrivals: Integers  # one number: how often any thread has come to `meet`
    partial_sums: Floats  # (piece, sum)
    give_way: int  # the address of a function that lets another thread run


def team_of(size: int, length: int) -> list[Team]:
    """A place for each thread, for sums of up to `length` terms."""
    arrivals, sums = aligned(_SUMS, np.int64), aligned((length // LONGEST_SUM + 1, _SUMS), float)
    return [Team(rank, size, arrivals, sums, _GIVE_WAY) for rank in range(size)]


@intrinsic
def _count_arrival(_: Any, arrivals: Any) -> Any:
    """Add 1 in one indivisible step, and give the count before."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        count = context.make_array(arrivals)(context, builder, values[0]).data
        return builder.atomic_rmw("add", count, context.get_constant(types.int64, 1), "acq_rel")

    return types.int64(arrivals), emit


@intrinsic
def _arrived(_: Any, arrivals: Any) -> Any:
    """Read the count, and with it all that the counted threads had written."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        count = context.make_array(arrivals)(context, builder, values[0]).data
        return builder.load_atomic(count, "acquire", 8, typ=context.get_value_type(types.int64))

    return types.int64(arrivals), emit


@subroutine
def _wait(arrivals: Integers, size: int, give_way: int) -> None:
    complete, spins = (_count_arrival(arrivals) // size + 1) * size, 0
    while _arrived(arrivals) < complete:
        spins += 1
        if spins > _SPINS:
            call(give_way, 0.0)


@inlined
def meet(team: Team) -> None:
    """Wait until all threads have come here."""
    if team.size > 1:
        _wait(team.arrivals, team.size, team.give_way)


@inlined
def _share(team: Team, start: int, stop: int, step: int) -> range:
    if team.size > 1:
        count = (stop - start + step - 1) // step
        stop = start + count * (team.rank + 1) // team.size * step
        start += count * team.rank // team.size * step
    return range(start, stop, step)


@inlined
def own_lanes(team: Team, start: int, stop: int) -> range:
    """This thread's share of `range(start, stop, WIDTH)`."""
    return _share(team, start, stop, WIDTH)


@subroutine
def _row_at(starts: Integers, rows: int, fraction: float) -> int:
    """The first lane of rows before which this fraction of a product's work lies."""
    low, high, slices = 0, rows // WIDTH, len(starts) - 1
    wanted = fraction * (starts[slices] + _ROW_COST * rows)
    while low < high:
        middle = (low + high) // 2
        if starts[middle * WIDTH * slices // rows] + _ROW_COST * WIDTH * middle < wanted:
            low = middle + 1
        else:
            high = middle
    return low * WIDTH


@inlined
def own_rows(team: Team, matrix: Sliced, rows: int) -> range:
    """This thread's share of `range(0, rows, WIDTH)`, by the work that a matrix's rows take."""
    start, stop = 0, rows
    if team.size > 1:
        start = _row_at(matrix.starts, rows, team.rank / team.size)
        stop = _row_at(matrix.starts, rows, (team.rank + 1) / team.size)
    return range(start, stop, WIDTH)


@inlined
def own_pieces(team: Team, start: int, stop: int) -> range:
    """The first indices of this thread's pieces of a sum from `start` to `stop`."""
    return _share(team, start, stop, LONGEST_SUM)


@inlined
def lanes_of(first: int, stop: int) -> range:
    """The lanes of the piece that begins at `first`."""
    return range(first, min(first + LONGEST_SUM, stop), WIDTH)


@inlined
def post(team: Team, offset: int, which: int, lanes: Lanes) -> None:
    """Hand in a piece of one of a loop's sums. It begins `offset` terms into the sum."""
    team.partial_sums[np.uint64(offset) // np.uint64(LONGEST_SUM), which] = total(lanes)


@inlined
def summed(team: Team, length: int) -> tuple[float, float, float, float, float]:
    """Wait for all pieces of a loop of this length, and give its first five sums.

    Those that the loop did not post mean nothing.
    """
    meet(team)
    a = b = c = d = e = 0.0
    for offset in range(0, length, LONGEST_SUM):
        sums = team.partial_sums[np.uint64(offset) // np.uint64(LONGEST_SUM)]
        a, b, c, d, e = a + sums[0], b + sums[1], c + sums[2], d + sums[3], e + sums[4]
    meet(team)  # so that nobody posts again while another still reads
    return a, b, c, d, e
