"""The Runge–Kutta pair of orders 5 and 4 for non-stiff motion.

Bogacki and Shampine (1996), "An efficient Runge–Kutta (4,5) pair". It takes one evaluation more
than Dormand and Prince's pair, and its steps are so much longer that a chain needs fewer in all.
"""

import math

import numpy as np

from .._simd._compile import inlined, subroutine
from .._simd._lanes import WIDTH, load, store, zeros
from .._simd._team import lanes_of, meet, own_lanes, own_pieces, post, summed
from ._stepping import INNER, Hubs, RightHandSide, Stages, arrive

EVALUATIONS = 7
# A step is stable while h times the fastest rate of decay is below this.
STABILITY = 3.98

TIMES = (0.0, 1 / 6, 2 / 9, 3 / 7, 2 / 3, 3 / 4, 1.0)
_INNER_STAGES = (
    (1 / 6,),
    (2 / 27, 4 / 27),
    (183 / 1372, -162 / 343, 1053 / 1372),
    (68 / 297, -4 / 11, 42 / 143, 1960 / 3861),
    (597 / 22528, 81 / 352, 63099 / 585728, 58653 / 366080, 4617 / 20480),
    (
        *(174197 / 959244, -30942 / 79937, 8152137 / 19744439),
        *(666106 / 1039181, -29421 / 29068, 482048 / 414219),
    ),
)
_FIFTH_ORDER = (
    *(587 / 8064, 0, 4440339 / 15491840, 24353 / 124800),
    *(387 / 44800, 2152 / 5985, 7267 / 94080),
)
_FOURTH_ORDER = (
    *(2479 / 34992, 0, 123 / 416, 612941 / 3411720),
    *(43 / 1440, 2272 / 6561, 79937 / 1113912, 3293 / 556956),
)
# Rows 1 to 6 give the inner stages, and row 7 the solution.
_TABLEAU = np.array(
    [np.pad(row, (0, EVALUATIONS - len(row))) for row in ((0,), *_INNER_STAGES, _FIFTH_ORDER)]
)
# These weights meet all the conditions of order 5 in the middle of a step. The last is that of the
# slope at its end.
_MIDDLE = (
    *(455 / 6144, 0.0, 10256301 / 35409920, 2307361 / 17971200),
    *(-387 / 102400, 73 / 5130, -7267 / 215040, 1 / 32),
)
# The pair has two estimates of its error. The first alone can miss nine tenths of it on steps near
# the limit of stability.
_ESTIMATES = np.array(
    [
        np.subtract((*_FIFTH_ORDER, 0), _FOURTH_ORDER),
        (-3 / 1280, 0, 6561 / 632320, -343 / 20800, 243 / 12800, -1 / 95, 0, 0),
    ]
)


@inlined
def _combine(stages: Stages, now: int, h: float, stage: int) -> None:
    """Set `stages.turns` from one row of the tableau.

    For an inner stage that is the phases to evaluate. For the last row it is only the correction to
    Euler's step, h Σ a_j (k_j - k_0).
    """
    k, a, wrapped = stages.slopes, _TABLEAU[stage], stages.wrapped[now]
    k0, k1, k2, k3, k4, k5, k6 = k[now], k[2], k[3], k[4], k[5], k[6], k[7]
    a1, a2, a3, a4, a5, a6 = h * a[1], h * a[2], h * a[3], h * a[4], h * a[5], h * a[6]
    inner = stage < len(TIMES)
    elapsed = h * TIMES[stage] if inner else 0.0
    # Written out, this keeps every coefficient in a register.
    for i in own_lanes(stages.team, 0, len(k0)):
        first, change = load(k0, i), zeros(k0)
        if 1 < stage < 7:
            change += a1 * (load(k1, i) - first)
        if stage > 2:
            change += a2 * (load(k2, i) - first)
        if stage > 3:
            change += a3 * (load(k3, i) - first)
        if stage > 4:
            change += a4 * (load(k4, i) - first)
        if stage > 5:
            change += a5 * (load(k5, i) - first)
        if stage > 6:
            change += a6 * (load(k6, i) - first)
        if inner:
            change += load(wrapped, i) + elapsed * load(stages.velocity, i)
        store(stages.turns, i, change)
    meet(stages.team)


@subroutine
def _error(hubs: Hubs | None, count: int, stages: Stages, now: int, h: float) -> float:
    """The weighted size of the larger estimate, in one pass over all but so many hubs."""
    k, a, b = stages.slopes, _ESTIMATES[0], _ESTIMATES[1]
    k0, k2, k3, k4, k5, k6, k7 = k[now], k[3], k[4], k[5], k[6], k[7], k[1 - now]
    for piece in own_pieces(stages.team, 0, len(k0)):
        first_squares = second_squares = zeros(k0)
        for i in lanes_of(piece, len(k0)):
            if hubs is not None and hubs.holds(i, count):
                continue
            start, weight = load(k0, i), stages.weights[i // WIDTH]
            d2, d3, d4 = load(k2, i) - start, load(k3, i) - start, load(k4, i) - start
            d5, d6, d7 = load(k5, i) - start, load(k6, i) - start, load(k7, i) - start
            first = a[2] * d2 + a[3] * d3 + a[4] * d4 + a[5] * d5 + a[6] * d6 + a[7] * d7
            second = b[2] * d2 + b[3] * d3 + b[4] * d4 + b[5] * d5
            first_squares += weight * first * first
            second_squares += weight * second * second
        post(stages.team, piece, 0, first_squares)
        post(stages.team, piece, 1, second_squares)
    sums = summed(stages.team, len(k0))
    # Unlike `max`, this passes a NaN on.
    return h * math.sqrt(np.maximum(sums[0], sums[1]))


@subroutine
def step(
    rhs: RightHandSide,
    hubs: Hubs | None,
    stages: Stages,
    sigma: float,
    now: int,
    t: float,
    h: float,
) -> float:
    """Try a step of length h, and give its error."""
    team, count, hub_error = stages.team, 0 if hubs is None else hubs.count(h), 0.0
    for stage in range(1, EVALUATIONS):
        _combine(stages, now, h, stage)
        if hubs is not None and count:
            hubs.place(stages, now, h, stage, count)
        slope = stages.slopes[INNER + stage - 1]
        rhs.evaluate(team, sigma, t + h * TIMES[stage], stages.turns, slope)
        if hubs is not None and count:
            hubs.note(team, stage, count)
    _combine(stages, now, h, EVALUATIONS)
    if hubs is not None and count:
        hub_error = hubs.finish(stages, now, h, 1.0, count)
    arrive(rhs, stages, sigma, now, t, h, stages.turns)
    return math.hypot(_error(hubs, count, stages, now, h), hub_error)


@subroutine
def prepare_samples(stages: Stages, now: int, h: float) -> None:
    """After a step, write the three arrays of which `_sampling.blend` makes its corrections.

    They are the correction at the end, h times the change in slope, and the correction in the
    middle.
    """
    k, b, m = stages.slopes, _TABLEAU[EVALUATIONS], _MIDDLE
    k0, k2, k3, k4, k5, k6, k7 = k[now], k[3], k[4], k[5], k[6], k[7], k[1 - now]
    for i in own_lanes(stages.team, 0, len(k0)):
        start = load(k0, i)
        d2, d3, d4 = load(k2, i) - start, load(k3, i) - start, load(k4, i) - start
        d5, d6, d7 = load(k5, i) - start, load(k6, i) - start, load(k7, i) - start
        end = b[2] * d2 + b[3] * d3 + b[4] * d4 + b[5] * d5 + b[6] * d6
        middle = m[2] * d2 + m[3] * d3 + m[4] * d4 + m[5] * d5 + m[6] * d6 + m[7] * d7
        store(stages.corrections[0], i, h * end)
        store(stages.corrections[1], i, h * d7)
        store(k[INNER], i, h * middle)
    meet(stages.team)


@inlined
def sample_weights(share: float) -> tuple[float, float, float]:
    """The weights of those arrays in the quartic through both ends, their slopes and the middle."""
    bulge = (share * (1 - share)) ** 2
    of_end, of_slope = share * share * (3 - 2 * share), share * share * (share - 1)
    return of_end - 8 * bulge, of_slope + 2 * bulge, 16 * bulge
