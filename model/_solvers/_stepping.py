"""What the steppers share: the form of the equations, their arrays, and the two ends of a step.

They integrate dy/dt = frequencies + coupling(y). y holds phases, in turns (1 turn = 2π), in blocks
that are padded to whole lanes. One last block of lanes integrates the quantities that a hold
averages: n order parameters, then their n squared distances from given centres, then any others.

y is float64, so free rotation is exact. Within a step, each stage is Euler's line from the start
plus a correction. That correction is small, so the stages can be float32. They leave out y's whole
turns, which equations that are not periodic get through `anchor`.
"""

import math
from typing import NamedTuple, Protocol

from .._arrays import Floats, Reals
from .._simd._compile import allow_method, inlined, subroutine
from .._simd._lanes import WIDTH, is_single, load, store, total, zeros
from .._simd._sincos import wrap

# Rows of `Stages.slopes`: the two ends of a step, then the inner stages.
INNER, ROWS = 2, 8


class RightHandSide(Protocol):
    """Equations to integrate: a NamedTuple of arrays, with methods that Numba can compile."""

    def evaluate(self, sigma: float, t: float, turns: Reals, out: Reals) -> None:
        """Write dy/dt less the natural frequencies into `out`, for the phases `turns`."""

    def decay_rate(self, sigma: float) -> float:
        """A bound on how fast any disturbance decays, at the phases last evaluated."""

    def anchor(self, y: Floats) -> None:
        """Note that `turns` will be measured from the whole numbers nearest to this y."""


allow_method(RightHandSide.evaluate)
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


@subroutine
def begin(stages: Stages, now: int) -> float:
    """Set the velocity, and give the longest step whose stages are not spoilt by rounding."""
    slope, velocity = stages.slopes[now], stages.velocity
    for i in range(0, len(slope), WIDTH):
        # At a locked hub these two cancel, so they meet in float64.
        store(velocity, i, load(stages.frequencies, i) + load(slope, i))
    rounding = 2.0**-23 if is_single(zeros(slope)) else 2.0**-52
    return 1 / (rounding * norm(stages, velocity))


@inlined
def arrive(
    rhs: RightHandSide, stages: Stages, sigma: float, now: int, t: float, h: float, change: Reals
) -> None:
    """End the step from t at Euler's point plus `change`, and evaluate there."""
    _finish(stages, now, h, change)
    rhs.anchor(stages.y[1 - now])
    rhs.evaluate(sigma, t + h, stages.wrapped[1 - now], stages.slopes[1 - now])


@subroutine
def _finish(stages: Stages, now: int, h: float, correction: Reals) -> None:
    start, end, wrapped = stages.y[now], stages.y[1 - now], stages.wrapped[1 - now]
    slope = stages.slopes[now]
    for i in range(0, len(slope), WIDTH):
        y = load(start, i) + h * (load(stages.frequencies, i) + load(slope, i))
        y += load(correction, i)
        store(end, i, y)
        store(wrapped, i, wrap(y))


@subroutine
def norm(stages: Stages, errors: Reals) -> float:
    """The weighted size of an error: 1 is the tolerance."""
    squares = zeros(errors)
    for i in range(0, len(errors), WIDTH):
        error = load(errors, i)
        squares += stages.weights[i // WIDTH] * error * error
    return math.sqrt(total(squares))
