"""Evaluate any sum of terms gain · P sin(Qx - lag), so that no model needs to be compiled.

The matrices M of the order parameters and Q of the terms are stacked as one, `inner`, and the
terms' P stand side by side in `outer`. A first pass takes the sines, and a second spreads them.

A solver gives x without its whole turns. Where `inner` has fractions, these turns matter, so their
image is kept in float64 and joins the lags in `offsets`.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._arrays import Floats, Integers, Reals
from ..._simd._callback import call
from ..._simd._compile import inlined, subroutine
from ..._simd._lanes import WIDTH, Lanes, load, store, zeros
from ..._simd._sincos import sincos, wrap
from ..._simd._sliced import Sliced, product_with_runs
from ..._simd._team import Team, lanes_of, meet, own_lanes, own_pieces, own_rows, post, summed

# The values of `PythonCall.status`. The function sets the second, and the kernel the others.
CALLED, ANSWERED, FAILED = 0, 1, 2


class Matrix(NamedTuple):
    sliced: Sliced
    runs: NDArray[np.bool_]


class PythonCall(NamedTuple):
    """A Python function that reads `x` and writes `slope`. With the address 0 there is none."""

    address: int
    x: Floats  # in turns, whole ones included
    slope: Floats
    status: Integers


class TermSum(NamedTuple):
    """The right-hand side, as the steppers call it."""

    inner: Matrix
    outer: Matrix
    exact: Sliced  # `inner` in float64 if it has fractions, and else without entries
    groups: Integers  # start, stop and size in `inner`: the order parameters, then the terms
    lags: Floats  # in turns, for each row of `inner`
    powers: Floats  # (term, order parameter), and in the last column that of σ
    angles: Floats  # (term, order parameter)
    radii: Floats  # a bound on the eigenvalues of each term's Jacobian at the gain 1
    function: PythonCall
    # What an evaluation writes besides its result.
    offsets: Reals
    sines: Reals
    whole_turns: Floats
    polar: Floats  # the length and the angle of each order parameter
    gains: Floats
    centres: Floats

    def evaluate(self, team: Team, sigma: float, t: float, turns: Reals, out: Reals) -> None:
        _evaluate(team, self, sigma, turns, out)

    def order_parameters(self, team: Team, turns: Reals, out: Floats) -> None:
        for group in range(len(self.polar)):
            out[group] = _measure(team, self, turns, group)

    def decay_rate(self, sigma: float) -> float:
        rate = 0.0
        for term in range(len(self.gains)):
            rate += abs(self.gains[term]) * self.radii[term]
        return rate

    def anchor(self, team: Team, y: Floats) -> None:
        if len(self.exact.entries) or self.function.address:
            _anchor(team, self, y)


@subroutine
def _anchor(team: Team, rhs: TermSum, y: Floats) -> None:
    for i in own_lanes(team, 0, len(y) - WIDTH):
        store(rhs.whole_turns, i, load(y, i) - wrap(load(y, i)))
    meet(team)
    for row in own_lanes(team, 0, len(rhs.lags) if len(rhs.exact.entries) else 0):
        image = product_with_runs(rhs.exact, rhs.inner.runs, rhs.whole_turns, row)
        store(rhs.offsets, row, wrap(image - load(rhs.lags, row)))
    meet(team)


@inlined
def _argument(rhs: TermSum, turns: Reals, row: int) -> Lanes:
    return product_with_runs(rhs.inner.sliced, rhs.inner.runs, turns, row) + load(rhs.offsets, row)


@inlined
def _measure(team: Team, rhs: TermSum, turns: Reals, group: int) -> float:
    """Note one order parameter's length and angle, and give the length."""
    start, stop, size = rhs.groups[group, 0], rhs.groups[group, 1], rhs.groups[group, 2]
    for first in own_pieces(team, start, stop):
        s = c = zeros(turns)
        for row in lanes_of(first, stop):
            sine, cosine = sincos(_argument(rhs, turns, row))
            s, c = s + sine, c + cosine
        post(team, first - start, 0, s)
        post(team, first - start, 1, c)
    sums = summed(team, stop - start)
    sine_sum, cosine_sum = sums[0], sums[1] - (stop - start - size)  # The padding has the phase 0.
    R: float = math.sqrt(sine_sum * sine_sum + cosine_sum * cosine_sum) / size
    rhs.polar[group, 0], rhs.polar[group, 1] = R, math.atan2(sine_sum, cosine_sum) / (2 * math.pi)
    return R


@subroutine
def _evaluate(team: Team, rhs: TermSum, sigma: float, turns: Reals, out: Reals) -> None:
    count, length = len(rhs.polar), len(out) - WIDTH
    for place in range(2 * count, WIDTH):
        out[length + place] = 0
    for group in range(count):
        R = _measure(team, rhs, turns, group)
        out[length + group] = R
        out[length + count + group] = (R - rhs.centres[group]) * (R - rhs.centres[group])
    for term in range(len(rhs.gains)):
        gain, shift = math.pow(sigma, rhs.powers[term, count]), 0.0
        for group in range(count):
            if rhs.powers[term, group]:
                gain *= math.pow(rhs.polar[group, 0], rhs.powers[term, group])
            shift += rhs.angles[term, group] * rhs.polar[group, 1]
        rhs.gains[term], scale = gain, gain / (2 * math.pi)
        for row in own_lanes(team, rhs.groups[count + term, 0], rhs.groups[count + term, 1]):
            store(rhs.sines, row, scale * sincos(_argument(rhs, turns, row) + shift)[0])
    meet(team)
    if rhs.function.address:  # The team is then one thread.
        _call(rhs.function, sigma, rhs.whole_turns, turns, out)
        return
    for i in own_rows(team, rhs.outer.sliced, length):
        store(out, i, product_with_runs(rhs.outer.sliced, rhs.outer.runs, rhs.sines, i))
    meet(team)


@inlined
def _call(function: PythonCall, sigma: float, whole: Floats, turns: Reals, out: Reals) -> None:
    """Take the slope from Python. Once that has failed it is NaN, so that no step is accepted."""
    for i in range(0, len(out) - WIDTH, WIDTH):
        store(function.x, i, load(whole, i) + load(turns, i))
    if function.status[0] != FAILED:
        function.status[0] = CALLED
        call(function.address, sigma)
        if function.status[0] != ANSWERED:
            function.status[0] = FAILED
    spoilt = math.nan if function.status[0] == FAILED else 0.0
    for i in range(0, len(out) - WIDTH, WIDTH):
        store(out, i, load(function.slope, i) + spoilt)
