"""The Runge–Kutta pair of orders 5 and 4 of Dormand and Prince (1980), for motion that is not stiff."""

import numpy as np

from .._compile import subroutine
from ._coupling import Reals, Scratch, Wiring, coupling
from ._lanes import WIDTH, load, store, zeros
from ._stepping import ROWS, Stages, finish, norm, row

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
def _combine(stages: Stages, now: int, h: float, stage: int, out: Reals) -> None:
    """h Σ a_j (k_j - k_0) for one row of the tableau, on top of Euler's line for an inner stage."""
    slopes, length = stages.slopes, len(out)
    wrapped, inner = stages.wrapped[now], stage < len(_TIMES)
    elapsed = h * _TIMES[stage] if inner else 0.0
    for i in range(0, length, WIDTH):
        first, change = load(slopes, now * length + i), zeros(out)
        for j in range(1, stage):
            change += _TABLEAU[stage, j] * (load(slopes, row(j, now) * length + i) - first)
        change *= h
        if inner:
            change += load(wrapped, i) + elapsed * load(stages.velocity, i)
        store(out, i, change)


@subroutine
def step(w: Wiring, s: Scratch, stages: Stages, sigma: float, now: int, h: float) -> float:
    """Try a step of length h, and give its error."""
    for stage in range(1, ROWS + 1):
        _combine(stages, now, h, stage, stages.turns)
        if stage < ROWS - 1:
            coupling(w, s, sigma, stages.turns, stages.slopes[row(stage, now)])
        elif stage == ROWS - 1:
            finish(stages, now, h, stages.turns)
            coupling(w, s, sigma, stages.wrapped[1 - now], stages.slopes[1 - now])
    return norm(stages, stages.turns)
