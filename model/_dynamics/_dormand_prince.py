"""The Runge–Kutta pair of orders 5 and 4 of Dormand and Prince (1980), for non-stiff motion."""

import numpy as np

from .._compile import subroutine
from ._coupling import Scratch, Wiring, coupling
from ._lanes import WIDTH, load, store, zeros
from ._stepping import INNER, ROWS, Stages, finish, norm

EVALUATIONS = 6
# A step is stable while h times the fastest rate of decay is below this.
STABILITY = 3.3

# Rows 1 to 5 give the inner stages, row 6 the solution and row 7 its error.
_TABLEAU = np.array(
    [
        [0, 0, 0, 0, 0, 0, 0],
        [1 / 5, 0, 0, 0, 0, 0, 0],
        [3 / 40, 9 / 40, 0, 0, 0, 0, 0],
        [44 / 45, -56 / 15, 32 / 9, 0, 0, 0, 0],
        [19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729, 0, 0, 0],
        [9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656, 0, 0],
        [35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84, 0],
        [71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40],
    ]
)
_TIMES = (0.0, 1 / 5, 3 / 10, 4 / 5, 8 / 9, 1.0)


@subroutine
def _combine(stages: Stages, now: int, h: float, stage: int) -> None:
    """h Σ a_j (k_j - k_0) for one row of the tableau, on top of Euler's line for an inner stage."""
    k, a, wrapped = stages.slopes, _TABLEAU[stage], stages.wrapped[now]
    k0, k1, k2, k3, k4, k5, k6 = k[now], k[2], k[3], k[4], k[5], k[6], k[1 - now]
    a1, a2, a3, a4, a5, a6 = h * a[1], h * a[2], h * a[3], h * a[4], h * a[5], h * a[6]
    inner = stage < len(_TIMES)
    elapsed = h * _TIMES[stage] if inner else 0.0
    # Written out, this keeps every coefficient in a register.
    for i in range(0, len(k0), WIDTH):
        first, change = load(k0, i), zeros(k0)
        if 1 < stage < 6:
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


@subroutine
def step(
    w: Wiring, s: Scratch, stages: Stages, sigma: float, now: int, t: float, h: float
) -> float:
    """Try a step of length h, and give its error."""
    for stage in range(1, ROWS + 1):
        _combine(stages, now, h, stage)
        if stage < len(_TIMES):
            slope = stages.slopes[INNER + stage - 1]
            coupling(w, s, sigma, t + h * _TIMES[stage], stages.turns, slope)
        elif stage == len(_TIMES):
            finish(stages, now, h, stages.turns)
            coupling(w, s, sigma, t + h, stages.wrapped[1 - now], stages.slopes[1 - now])
    return norm(stages, stages.turns)
