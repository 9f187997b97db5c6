"""What the steppers share: the form of the equations, their arrays, and the two ends of a step.

They integrate dy/dt = frequencies + coupling(y). y holds phases, in turns (1 turn = 2π), in blocks
that are padded to whole lanes. One last block of lanes integrates the quantities that a hold
averages: n order parameters, then their n squared distances from given centres, then any others.

y is float64, so free rotation is exact. Within a step, each stage is Euler's line from the start
plus a correction. That correction is small, so the stages can be float32. They leave out y's whole
turns, which equations that are not periodic get through `anchor`.
"""

import inspect
import math
from typing import NamedTuple, Protocol

import numpy as np

from .._arrays import Floats, Reals
from .._simd._compile import allow_method, inlined, subroutine
from .._simd._lanes import WIDTH, Lanes, is_single, load, store, zeros
from .._simd._sincos import wrap
from .._simd._team import Team, lanes_of, meet, own_lanes, own_pieces, post, summed

# Rows of `Stages.slopes`: the two ends of a step, then the inner stages.
INNER, ROWS = 2, 8


class RightHandSide(Protocol):
    """Equations to integrate: a NamedTuple of arrays, with methods that Numba can compile.

    All threads of a team call each method. One that writes shares out its loops, and ends with
    `meet`.
    """

    def evaluate(self, team: Team, sigma: float, t: float, turns: Reals, out: Reals) -> None:
        """Write dy/dt less the natural frequencies into `out`, for the phases `turns`."""

    def order_parameters(self, team: Team, turns: Reals, out: Floats) -> None:
        """Write only the order parameters into `out`. This leaves `decay_rate` as it was."""

    def decay_rate(self, sigma: float) -> float:
        """A bound on how fast any disturbance decays, at the phases last evaluated."""

    def anchor(self, team: Team, y: Floats) -> None:
        """Note that `turns` will be measured from the whole numbers nearest to this y."""


allow_method(RightHandSide.evaluate)
allow_method(RightHandSide.order_parameters)
allow_method(RightHandSide.decay_rate)
allow_method(RightHandSide.anchor)


class Stages(NamedTuple):
    """Arrays as long as y. Of two rows, `now` starts the step and `1 - now` ends it."""

    frequencies: Floats
    y: Floats  # two rows
    wrapped: Reals  # two rows: y within half a turn of 0
    slopes: Reals  # ROWS rows of coupling terms
    velocity: Reals  # dy/dt at the start
    corrections: Reals  # two rows
    turns: Reals  # the stage to evaluate
    weights: Floats  # of the squared error, one for each WIDTH entries of y
    team: Team  # the threads that share these arrays


class Hubs(Protocol):
    """The few variables that are so fast or so stiff that they would set the step of all.

    Equations that have them treat them apart through these methods, and leave them out of
    `decay_rate`. All threads call each method, as for `RightHandSide`.
    """

    @property
    def size(self) -> int:
        """How many there are, which may be 0."""

    @property
    def fields(self) -> Reals:
        """What drives the hubs, with a row for each stage. Only the first outlasts a step."""

    @property
    def drifts(self) -> Reals:
        """Their mean velocities over the last step."""

    def count(self, h: float) -> int:
        """How many of them are too fast for a Runge–Kutta step of length h."""

    def note(self, team: Team, stage: int, count: int) -> None:
        """Keep the fields of the last evaluation, for so many hubs or for all there are."""

    def place(self, stages: Stages, now: int, h: float, stage: int, count: int) -> None:
        """In a Runge–Kutta stage, put the hubs where steps of their own take them."""

    def finish(self, stages: Stages, now: int, h: float, share: float, count: int) -> float:
        """Do that at some `share` of a whole step, in the correction that `stages.turns` holds.

        At the step's end, where the share is 1, this gives their error.
        """

    def holds(self, at: int, count: int) -> bool:
        """Whether the lane of y at this place is among so many hubs."""

    def note_drifts(self, stages: Stages, now: int, h: float) -> None:
        """Keep their velocities over a step that has been accepted."""

    def slow_start(self, stages: Stages) -> None:
        """For a Chebyshev step, slow the hubs' velocities to what `decay_rate` allows for."""

    def slowed(self, at: int, change: Lanes) -> Lanes:
        """Slow a change in the velocity of the lane at this place likewise."""

    def slow_end(self, stages: Stages, now: int, h: float, correction: Reals) -> float:
        """Put the step's whole correction into `stages.turns`, and give the error of slowing."""


for _name, _member in vars(Hubs).items():
    if inspect.isfunction(_member) and not _name.startswith("_"):
        allow_method(_member)


@inlined
def weighted_square(stages: Stages, at: int, error: Lanes) -> Lanes:
    """The squared error of the lane of y at this place, in units of the tolerance."""
    return float(stages.weights[np.uint64(at) // np.uint64(WIDTH)]) * error * error


@subroutine
def begin(stages: Stages, now: int) -> float:
    """Set the velocity, and give the longest step whose stages are not spoilt by rounding."""
    slope, velocity, team = stages.slopes[now], stages.velocity, stages.team
    for first in own_pieces(team, 0, len(slope)):
        squares = zeros(slope)
        for i in lanes_of(first, len(slope)):
            # At a locked hub these two cancel, so they meet in float64.
            store(velocity, i, load(stages.frequencies, i) + load(slope, i))
            squares += weighted_square(stages, i, load(velocity, i))
        post(team, first, 0, squares)
    rounding = 2.0**-23 if is_single(zeros(slope)) else 2.0**-52
    return 1 / (rounding * math.sqrt(summed(team, len(slope))[0]))


@inlined
def arrive(
    rhs: RightHandSide, stages: Stages, sigma: float, now: int, t: float, h: float, change: Reals
) -> None:
    """End the step from t at Euler's point plus `change`, and evaluate there."""
    _finish(stages, now, h, change)
    rhs.anchor(stages.team, stages.y[1 - now])
    rhs.evaluate(stages.team, sigma, t + h, stages.wrapped[1 - now], stages.slopes[1 - now])


@subroutine
def _finish(stages: Stages, now: int, h: float, correction: Reals) -> None:
    start, end, wrapped = stages.y[now], stages.y[1 - now], stages.wrapped[1 - now]
    slope = stages.slopes[now]
    for i in own_lanes(stages.team, 0, len(slope)):
        y = load(start, i) + h * (load(stages.frequencies, i) + load(slope, i))
        y += load(correction, i)
        store(end, i, y)
        store(wrapped, i, wrap(y))
    meet(stages.team)


@subroutine
def norm(stages: Stages, errors: Reals) -> float:
    """The weighted size of an error: 1 is the tolerance."""
    for first in own_pieces(stages.team, 0, len(errors)):
        squares = zeros(errors)
        for i in lanes_of(first, len(errors)):
            squares += weighted_square(stages, i, load(errors, i))
        post(stages.team, first, 0, squares)
    return math.sqrt(summed(stages.team, len(errors))[0])
