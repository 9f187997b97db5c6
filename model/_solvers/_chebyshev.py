"""The second-order Runge–Kutta–Chebyshev method, for the stiff locked state.

Sommeijer, Shampine and Verwer (1998), "RKC: an explicit solver for parabolic PDEs". With s stages
it is stable for real rates of decay up to about s²/2 per step, so its cost grows only with the
square root of the stiffness.
"""

import math

from .._arrays import Reals
from .._simd._compile import inlined, subroutine
from .._simd._lanes import Lanes, load, store, zeros
from .._simd._team import lanes_of, meet, own_lanes, own_pieces, post, summed
from ._stepping import INNER, Hubs, RightHandSide, Stages, arrive, weighted_square

# Rounding errors grow with the square of the number of stages.
MAX_STAGES = 200

_DAMPING = 1.0


@inlined
def _shape(count: int) -> tuple[float, float]:
    """w₀ and w₁ of the stability polynomial, a + b T(w₀ + w₁z), with w₁ = T'(w₀)/T''(w₀)."""
    w0 = 1 + _DAMPING / count**2
    square = w0 * w0 - 1
    angle = count * math.log(w0 + math.sqrt(square))
    return w0, square / (count * math.sqrt(square) / math.tanh(angle) - w0)


@subroutine
def reach(count: int) -> float:
    """The largest h times rate of decay at which `count` stages are stable."""
    w0, w1 = _shape(count)
    return (1 + w0) / w1


@subroutine
def stages_for(stiffness: float) -> int:
    """The fewest stages that are stable at this h times rate of decay, up to MAX_STAGES."""
    # Without damping the reach is 2/3 (s² - 1), and damping only shortens it.
    count = max(2, int(min(math.sqrt(1 + 1.5 * stiffness), MAX_STAGES)))
    while count < MAX_STAGES and reach(count) < stiffness:
        count += 1
    return count


@inlined
def _change(hubs: Hubs | None, first: Reals, slope: Reals, at: int) -> Lanes:
    """How a lane's velocity has changed since the start of the step."""
    change = load(slope, at) - load(first, at)
    return change if hubs is None else hubs.slowed(at, change)


@subroutine
def step(
    rhs: RightHandSide,
    hubs: Hubs | None,
    stages: Stages,
    sigma: float,
    now: int,
    t: float,
    h: float,
    count: int,
) -> float:
    """Try a step of length h with `count` stages, and give its error."""
    w0, w1 = _shape(count)
    wrapped, first, slope = stages.wrapped[now], stages.slopes[now], stages.slopes[INNER]
    last, older, team = stages.corrections[0], stages.corrections[1], stages.team
    # T_j(w₀) and its two derivatives, and b_j = T''/T'², for the stages j - 1 and j - 2.
    T1, dT1, ddT1, T2, dT2, ddT2 = w0, 1.0, 0.0, 1.0, 0.0, 0.0
    b1 = b2 = 1 / (4 * w0 * w0)
    elapsed, slowing_error = h * b1 * w1, 0.0
    if hubs is not None and hubs.size:
        hubs.slow_start(stages)
    for i in own_lanes(team, 0, len(first)):
        store(stages.turns, i, load(wrapped, i) + elapsed * load(stages.velocity, i))
        store(last, i, 0.0)
        store(older, i, 0.0)
    meet(team)
    for _ in range(1, count):
        rhs.evaluate(team, sigma, t + elapsed, stages.turns, slope)
        T, dT, ddT = 2 * w0 * T1 - T2, 2 * (T1 + w0 * dT1) - dT2, 2 * (2 * dT1 + w0 * ddT1) - ddT2
        b = ddT / (dT * dT)
        mu, nu, push, elapsed = 2 * w0 * b / b1, -b / b2, 2 * h * w1 * b / b1, h * w1 * ddT / dT
        for i in own_lanes(team, 0, len(first)):
            correction = mu * load(last, i) + nu * load(older, i)
            correction += push * _change(hubs, first, slope, i)
            store(older, i, correction)
            euler = load(wrapped, i) + elapsed * load(stages.velocity, i)
            store(stages.turns, i, euler + correction)
        meet(team)
        last, older = older, last
        T1, dT1, ddT1, b1, T2, dT2, ddT2, b2 = T, dT, ddT, b, T1, dT1, ddT1, b1
    whole = last
    if hubs is not None and hubs.size:
        whole, slowing_error = stages.turns, hubs.slow_end(stages, now, h, last)
    arrive(rhs, stages, sigma, now, t, h, whole)
    slope = stages.slopes[1 - now]
    # The distance from the trapezoidal rule, with the authors' factor.
    for piece in own_pieces(team, 0, len(first)):
        squares = zeros(first)
        for i in lanes_of(piece, len(first)):
            error = 0.8 * load(last, i) - 0.4 * h * _change(hubs, first, slope, i)
            squares += weighted_square(stages, i, error)
        post(team, piece, 0, squares)
    return math.hypot(math.sqrt(summed(team, len(first))[0]), slowing_error)


@subroutine
def prepare_samples(hubs: Hubs | None, stages: Stages, now: int, h: float) -> None:
    """After a step, write the arrays of which `_sampling.blend` makes its corrections.

    They are the correction at the end, and h times the change in velocity.
    """
    first, last = stages.slopes[now], stages.slopes[1 - now]
    for i in own_lanes(stages.team, 0, len(first)):
        moved = load(stages.y[1 - now], i) - load(stages.y[now], i)
        store(stages.corrections[0], i, moved - h * load(stages.velocity, i))
        store(stages.corrections[1], i, h * _change(hubs, first, last, i))
    meet(stages.team)


@inlined
def sample_weights(share: float) -> tuple[float, float, float]:
    """The weights of those arrays in the cubic through both ends and their slopes."""
    return share * share * (3 - 2 * share), share * share * (share - 1), 0.0
