"""The compiled time loop, which integrates the system whole or split, whichever costs less."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._simd._compile import inlined, kernel
from ..._simd._lanes import WIDTH
from ..._solvers._control import Integrator, cost, even_step, integrate, refresh, restart
from . import _splitting as splitting
from ._coupling import PLAIN

SPLIT = np.dtype(
    [
        ("share", "f8"),  # the upper part's share of the cost of an evaluation
        ("due", "f8"),  # the count of whole evaluations at which splitting gets its next turn
        ("patience", "f8"),  # how many lie between that turn and the one after
        ("H", "f8"),  # the split step to try next; 0 while the system is whole
        ("rival_cost", "f8"),  # the whole system's, when it was split
        ("credit", "f8"),  # evaluations saved lately; splitting ends when they are spent
        ("R_up", "f8"),
        ("R_up_slope", "f8"),
        ("evaluations", "f8"),  # of the parts, each counted by its share
    ]
)

# A trial must be able to afford a rejected step or two while it finds its length.
_FIRST_CREDIT, _MOST_CREDIT = 24.0, 90.0


@inlined
def _start_split(whole: Integrator, lower: Integrator, upper: Integrator, split: Any) -> None:
    clock = whole.clock[0]
    split.H, split.rival_cost, split.credit = 3 * clock.h, cost(clock), _FIRST_CREDIT
    restart(lower.clock[0], clock.h, False)
    restart(upper.clock[0], split.H, True)
    split.R_up = whole.stages.slopes[clock.now, len(whole.stages.turns) - WIDTH + PLAIN + 2]
    split.R_up_slope = 0.0
    # Only the whole system counts toward this, so even a step of 0 cannot make the loop spin.
    split.due, split.patience = clock.evaluations + split.patience, 2 * split.patience


@kernel
def advance(
    whole: Integrator,
    lower: Integrator,
    upper: Integrator,
    splits: NDArray[Any],
    sigma: float,
    end: float,
    pause: float,
    work: int,
) -> bool:
    """Step toward the time `end` for about `work` evaluations. True if `pause` is a step away."""
    clock, split = whole.clock[0], splits[0]
    budget = clock.evaluations + split.evaluations + work
    while clock.t < end and clock.evaluations + split.evaluations < budget:
        if not split.H:
            limit = int(np.ceil(min(budget - split.evaluations, split.due)))
            integrate(whole, sigma, end, pause, limit)
            if clock.evaluations >= split.due:
                _start_split(whole, lower, upper, split)
            elif clock.t < end and clock.evaluations < limit:
                return True
            continue

        left = end - clock.t
        H = even_step(split.H, left)
        arrival = end if left == H else clock.t + H
        if arrival > pause:
            return True
        lower.clock[0].evaluations = upper.clock[0].evaluations = 0
        error = splitting.step(whole, lower, upper, split, sigma, H)
        below, above = lower.clock[0].evaluations, upper.clock[0].evaluations
        spent = (1 - split.share) * below + split.share * above
        split.evaluations += spent
        split.credit -= spent
        if error <= 1:
            clock.t = arrival
            split.credit = min(split.credit + H * split.rival_cost, _MOST_CREDIT)
        growth = min(0.8 * max(error, 1e-10) ** (-1 / 3), splitting.LONGEST / max(below, above))
        split.H = H * max(0.2, min(growth, 3.0))
        if split.credit < 0:
            split.H = 0.0
            refresh(whole, sigma)
    return False


@kernel
def evaluate(whole: Integrator, sigma: float) -> None:
    """`refresh`, for Python."""
    refresh(whole, sigma)
