"""The adaptive loop: the choice of step, and of the integrator that is cheaper just now."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._simd._compile import inlined, subroutine
from .._simd._lanes import load, store
from .._simd._sincos import wrap
from .._simd._team import meet, own_lanes
from . import _bogacki_shampine as bogacki_shampine
from . import _chebyshev as chebyshev
from ._sampling import Samples, blend, due, keep
from ._stepping import INNER, Hubs, RightHandSide, Stages, begin

# All that the loop remembers besides y, so that it can stop and go on without changing a bit.
CLOCK = np.dtype(
    [
        ("t", "f8"),
        ("h", "f8"),  # the step to try next
        ("last_error", "f8"),
        ("rate", "f8"),  # a bound on the fastest rate of decay at t
        ("rival_h", "f8"),  # Bogacki–Shampine's step when Chebyshev took over
        ("now", "i8"),
        ("evaluations", "i8"),
        ("stiff_steps", "i8"),  # 0 under Bogacki–Shampine, else 1 + Chebyshev's tries
        ("wait", "i8"),  # steps near the limit of stability before Chebyshev gets another turn
        ("patience", "i8"),  # the wait after its next loss
        ("rejected", "i8"),
    ]
)


class Integrator(NamedTuple):
    """A system, or one part of it, on its way through time."""

    rhs: RightHandSide
    hubs: Hubs | None
    stages: Stages
    clock: NDArray[Any]  # one CLOCK
    samples: Samples


_SAFETY, _SHRINK, _GROW = 0.9, 0.2, 4.0
# Chebyshev is tried once h times the rate of decay reaches this share of Bogacki–Shampine's limit.
_NEAR_LIMIT = 0.6
# Its cost is judged only after this many steps, which damp what Bogacki–Shampine left ringing.
_TRIAL = 3


@inlined
def _growth(clock: Any, error: float) -> float:
    """The factor from this step to the next."""
    if not error < np.inf:
        return _SHRINK
    error = max(error, 1e-10)
    if clock.stiff_steps:
        factor = _SAFETY * error ** (-1 / 3)
    elif error <= 1:
        # A memory of the last error stops the step from oscillating at the limit of stability.
        factor = _SAFETY * error**-0.17 * clock.last_error**0.04
    else:
        factor = _SAFETY * error**-0.2
    return float(max(_SHRINK, min(factor, 1.0 if clock.rejected else _GROW)))


@inlined
def _choose_method(clock: Any) -> None:
    """Switch to the method that needs fewer evaluations per unit of time."""
    if not clock.stiff_steps:
        if clock.h * clock.rate > _NEAR_LIMIT * bogacki_shampine.STABILITY:
            clock.wait -= 1
            if clock.wait < 0:
                clock.stiff_steps, clock.rival_h = 1, clock.h
        return
    clock.stiff_steps += 1
    rival_h = min(clock.rival_h, bogacki_shampine.STABILITY / clock.rate)
    if clock.stiff_steps > _TRIAL and cost(clock) > bogacki_shampine.EVALUATIONS / rival_h:
        clock.patience = 4 if clock.stiff_steps > 4 * _TRIAL else 2 * clock.patience + 2
        clock.stiff_steps, clock.h, clock.wait = 0, rival_h, clock.patience


@inlined
def restart(clock: Any, h: float, stiff: bool) -> None:
    """Forget what earlier steps have taught."""
    clock.h = clock.rival_h = h
    clock.stiff_steps, clock.last_error = int(stiff), 1.0
    clock.wait = clock.patience = clock.rejected = 0


@inlined
def _take_stock(
    rhs: RightHandSide, hubs: Hubs | None, stages: Stages, sigma: float, clock: Any
) -> None:
    """Keep what the next step needs of the last evaluation, which was at the present y."""
    clock.rate = rhs.decay_rate(sigma)
    if hubs is not None:
        hubs.note(stages.team, 0, len(stages.turns))


@inlined
def _note_drifts(hubs: Hubs | None, stages: Stages, now: int, h: float) -> None:
    """Numba drops the branch for `None` only if that is an argument, as it is here."""
    if hubs is not None:
        hubs.note_drifts(stages, now, h)


@subroutine
def refresh(it: Integrator, sigma: float) -> None:
    """Evaluate at the present y, after it or the equations were changed from outside."""
    clock, stages = it.clock[0], it.stages
    y, wrapped = stages.y[clock.now], stages.wrapped[clock.now]
    for i in own_lanes(stages.team, 0, len(y)):
        store(wrapped, i, wrap(load(y, i)))
    meet(stages.team)
    it.rhs.anchor(stages.team, y)
    it.rhs.evaluate(stages.team, sigma, clock.t, wrapped, stages.slopes[clock.now])
    _take_stock(it.rhs, it.hubs, stages, sigma, clock)
    clock.evaluations += 1


@inlined
def even_step(h: float, left: float) -> float:
    """Adjust h to divide the time that is left evenly, so that no tiny last step remains."""
    return left / max(1.0, float(np.ceil(left / h - 0.05)))


@inlined
def cost(clock: Any) -> float:
    """Evaluations per unit of time, at the step that is proposed."""
    if clock.stiff_steps:
        return float(chebyshev.stages_for(clock.h * clock.rate) / clock.h)
    return float(bogacki_shampine.EVALUATIONS / clock.h)


@subroutine
def _take_samples(
    rhs: RightHandSide,
    hubs: Hubs | None,
    stages: Stages,
    samples: Samples,
    clock: Any,
    h: float,
    began: float,
    ended: float,
) -> None:
    """Take the samples within a step that has just been accepted, if there are any."""
    first, stop = due(samples, began, ended)
    if first == stop:
        return
    now, is_stiff = clock.now, clock.stiff_steps > 0
    if is_stiff:
        chebyshev.prepare_samples(hubs, stages, now, h)
    else:
        bogacki_shampine.prepare_samples(stages, now, h)
    arrays = stages.corrections[0], stages.corrections[1], stages.slopes[INNER]
    rhs.anchor(stages.team, stages.y[now])
    for index in range(first, stop):
        share = (samples.times[index] - began) / h
        if is_stiff:
            blend(stages, arrays, chebyshev.sample_weights(share))
        else:
            blend(stages, arrays, bogacki_shampine.sample_weights(share))
            if hubs is not None and hubs.count(h):
                hubs.finish(stages, now, h, share, hubs.count(h))
        keep(rhs, stages, samples, index, now, share * h)
    rhs.anchor(stages.team, stages.y[1 - now])


@subroutine
def integrate(it: Integrator, sigma: float, end: float, budget: int, origin: float) -> None:
    """Step to the time `end`, or until there have been `budget` evaluations.

    The times of the samples count from the start of the hold. The clock's 0 is `origin` after that.
    """
    rhs, stages, clock = it.rhs, it.stages, it.clock[0]
    rhs.anchor(stages.team, stages.y[clock.now])
    while clock.t < end and clock.evaluations < budget:
        h, left = min(clock.h, begin(stages, clock.now)), end - clock.t
        if clock.stiff_steps:
            h = min(h, 0.95 * chebyshev.reach(chebyshev.MAX_STAGES) / clock.rate)
        h = even_step(h, left)
        arrival = end if h == left else clock.t + h

        if clock.stiff_steps:
            count = chebyshev.stages_for(h * clock.rate)
            error = chebyshev.step(rhs, it.hubs, stages, sigma, clock.now, clock.t, h, count)
        else:
            count = bogacki_shampine.EVALUATIONS
            error = bogacki_shampine.step(rhs, it.hubs, stages, sigma, clock.now, clock.t, h)
        clock.evaluations += count
        clock.h = h * _growth(clock, error)
        clock.rejected = not error <= 1
        if clock.rejected:
            rhs.anchor(stages.team, stages.y[clock.now])
        else:
            if len(it.samples.times):
                began, ended = origin + clock.t, origin + arrival
                _take_samples(rhs, it.hubs, stages, it.samples, clock, h, began, ended)
            _note_drifts(it.hubs, stages, clock.now, h)
            clock.t, clock.now, clock.last_error = arrival, 1 - clock.now, max(error, 1e-4)
            _take_stock(rhs, it.hubs, stages, sigma, clock)
        _choose_method(clock)
