"""A long step in which (θ, ψ) and u each take steps of their own.

Where hubs slip, ψ needs tiny steps, while u, which costs most of an evaluation, is smooth. The
lower part (θ, ψ) goes first, with R_up extrapolated. The upper part u follows, with the drive
replaced by the straight line of the same mean and first moment. How far both lines are from what
then happened is the error of the split, and is held to the tolerance like any other.
"""

from typing import Any

import numpy as np

from ..._arrays import Floats
from ..._simd._compile import inlined, subroutine
from ..._simd._lanes import WIDTH, load, store
from ..._solvers._control import Integrator, integrate, refresh
from ..._solvers._stepping import norm
from ._coupling import DRIVE, PLAIN, SQUARED

_R_UP = PLAIN + 2
# A split step should take about this many evaluations at most, so that Python is not kept waiting.
LONGEST = 500


@inlined
def _latest(it: Integrator, place: int) -> float:
    """The present value of one of the quantities that the last block of y integrates."""
    return float(it.stages.slopes[it.clock[0].now, len(it.stages.turns) - WIDTH + place])


@inlined
def _copy(source: Floats, target: Floats) -> None:
    for i in range(0, min(len(source), len(target)), WIDTH):
        store(target, i, load(source, i))


@subroutine
def _run(part: Integrator, sigma: float, y: Floats, H: float, value: float, slope: float) -> float:
    """Take a part from the phases y through the time H. Give the size of its coupling terms."""
    clock = part.clock[0]
    own = part.stages.y[clock.now]
    _copy(y, own)
    store(own, len(own) - WIDTH, 0.0)
    outside = part.rhs.scratch.outside  # type: ignore[attr-defined]
    outside[0], outside[1] = value, slope
    clock.t = 0.0
    refresh(part, sigma)
    integrate(part, sigma, H, np.inf, clock.evaluations + 4 * LONGEST)
    return norm(part.stages, part.stages.slopes[clock.now][:-WIDTH]) if clock.t == H else np.inf


@inlined
def _relative(actual: float, assumed: float) -> float:
    return abs(actual - assumed) / max(actual, assumed, 1e-300)


@subroutine
def step(
    whole: Integrator, lower: Integrator, upper: Integrator, split: Any, sigma: float, H: float
) -> float:
    """Try a split step of length H and give its error. If that is within 1, y has moved on."""
    w = whole.rhs.wiring  # type: ignore[attr-defined]
    y, border = whole.stages.y[whole.clock[0].now], w.u.start
    R, slope = split.R_up, split.R_up_slope
    lower_size = _run(lower, sigma, y[:border], H, R, slope)
    if not lower_size < np.inf:
        return np.inf
    lower_y = lower.stages.y[lower.clock[0].now]
    lower_means = lower_y[-WIDTH:]
    drive = lower_means[DRIVE] / H
    trend = 12 * (lower_means[DRIVE + 1] / H**2 - drive / 2) / H
    upper_size = _run(upper, sigma, y[border:], H, drive - trend * H / 2, trend)
    if not upper_size < np.inf:
        return np.inf
    upper_y = upper.stages.y[upper.clock[0].now]
    upper_means = upper_y[-WIDTH:]

    # A gain that is off by a fraction moves the phases by that fraction of their coupling terms.
    R_end, R_mean = _latest(upper, _R_UP), upper_means[_R_UP] / H
    missed = max(_relative(R_mean, R + slope * H / 2), _relative(R_end, R + slope * H) / 3)
    lower_error = H * lower_size * missed * max(w.powers[0, 2], w.powers[1, 2])
    # The line has the drive's mean, so what it misses largely cancels over the step.
    upper_error = H * upper_size * _relative(_latest(lower, DRIVE), drive + trend * H / 2) / 8
    error = lower_error + upper_error
    if error <= 1:
        _copy(lower_y, y[:border])
        _copy(upper_y, y[border:-WIDTH])
        lower_means[DRIVE] = lower_means[DRIVE + 1] = 0
        for place in range(WIDTH):
            is_upper = place == _R_UP or place == SQUARED + 2
            y[len(y) - WIDTH + place] += upper_means[place] if is_upper else lower_means[place]
        # The slope at the end of the parabola through R_up's start, mean and end.
        split.R_up, split.R_up_slope = R_end, (2 * R + 4 * R_end - 6 * R_mean) / H
    return float(error)
