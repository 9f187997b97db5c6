"""Equations together with a small disturbance v, whose mean rate of growth is Lyapunov's exponent.

    dv/dt = Jv - g v          g = v·Jv / v·v

The term in g keeps the length of v fixed, so nothing overflows, and the exponent is the mean of g
over time. Jv is a difference of two evaluations, so no Jacobian is needed. That takes float64.
"""

from typing import NamedTuple

import numpy as np

from .._arrays import Floats, Reals
from .._simd._lanes import WIDTH, aligned, load, store, zeros
from .._simd._team import Team, lanes_of, meet, own_lanes, own_pieces, post, summed
from ._solver import Problem
from ._stepping import RightHandSide

# The length of v, in turns. It is below 1/2, so that the solver never takes a turn off an entry.
LENGTH = 0.25
# The difference is taken over this multiple of v.
_NUDGE = 4e-7


class Tangent(NamedTuple):
    """The right-hand side for y = (x, v, means), where `inner` is that for (x, means)."""

    inner: RightHandSide
    nudged: Reals
    slope: Reals

    def evaluate(self, team: Team, sigma: float, t: float, turns: Reals, out: Reals) -> None:
        n = len(self.nudged) - WIDTH
        for i in own_lanes(team, 0, n):
            store(self.nudged, i, load(turns, i) + _NUDGE * load(turns, n + i))
        meet(team)
        self.inner.evaluate(team, sigma, t, self.nudged, self.slope)
        self.inner.evaluate(team, sigma, t, turns[: n + WIDTH], out[: n + WIDTH])
        for first in own_pieces(team, 0, n):
            along = square = zeros(out)
            for i in lanes_of(first, n):
                v, change = load(turns, n + i), (load(self.slope, i) - load(out, i)) * (1 / _NUDGE)
                store(out, n + i, change)
                along, square = along + v * change, square + v * v
            post(team, first, 0, along)
            post(team, first, 1, square)
        sums = summed(team, n)
        growth = sums[0] / sums[1]
        for i in own_lanes(team, n, 2 * n):
            store(out, i, load(out, i) - growth * load(turns, i))
        if team.rank == 0:
            store(out, 2 * n, 0.0)
            out[2 * n] = growth
        meet(team)

    def order_parameters(self, team: Team, turns: Reals, out: Floats) -> None:
        """It has none of its own."""

    def decay_rate(self, sigma: float) -> float:
        return self.inner.decay_rate(sigma)

    def anchor(self, team: Team, y: Floats) -> None:
        self.inner.anchor(team, y[: len(self.nudged)])


def with_tangent(problem: Problem) -> Problem:
    """Add a disturbance to a problem in float64. The first of its integrals is then that of g."""
    size, blocks = len(problem.frequencies), len(problem.weights)
    rhs = Tangent(problem.rhs, aligned(size, np.float64), aligned(size, np.float64))
    return problem._replace(
        rhs=rhs,
        frequencies=np.append(problem.frequencies[:-WIDTH], np.zeros(size)),
        weights=np.append(problem.weights, np.full(blocks, LENGTH**-2)),
        centres=np.zeros(0),
        cost=4 * problem.cost,
        is_variable=np.append(problem.is_variable[:-WIDTH], problem.is_variable),
    )
