"""The phases at given times within the steps, without a step to any of them.

Within a step, y is Euler's line from its start plus a correction. Each stepper gives that
correction as a sum of three arrays, with weights that depend on the share of the step that has
passed. Taking a sample writes nothing that the next step reads, so it changes no bit of the
integration.
"""

from typing import NamedTuple

import numpy as np

from .._arrays import Floats, Integers, Reals
from .._simd._compile import inlined, subroutine
from .._simd._lanes import WIDTH, load, store
from .._simd._team import meet, own_lanes
from ._stepping import RightHandSide, Stages

# The columns of `Samples.rows`.
SERIES, PHASES = 0, 1

# A time that rounding has put just beyond the last step's end still belongs to that step.
_JUST_BEYOND = 1 + 2.0**-51


class Samples(NamedTuple):
    """When to take samples, and where to put them."""

    times: Floats  # ascending, and above 0
    rows: Integers  # for each time, its row in `series` and in `phases`, or -1 for none
    series: Floats  # the order parameters
    phases: Floats  # y without its last block, in turns
    # Where the integrator's y begins in a row of `phases`. It may have only a part of the system.
    start: int = 0


def samples_at(
    series_times: Floats, series: Floats, phase_times: Floats, phases: Floats
) -> Samples:
    """Arrange for a row of `series` at each of its times, and one of `phases` at each of theirs."""
    times = np.union1d(series_times, phase_times)
    rows = np.full((len(times), 2), -1, np.int64)
    for column, own in (SERIES, series_times), (PHASES, phase_times):
        rows[np.searchsorted(times, own), column] = np.arange(len(own))
    return Samples(times, rows, series, phases)


NO_SAMPLES = samples_at(np.empty(0), np.empty((0, 0)), np.empty(0), np.empty((0, 0)))


@inlined
def _count_up_to(times: Floats, time: float) -> int:
    low, high = 0, len(times)
    while low < high:
        middle = (low + high) // 2
        if times[middle] <= time:
            low = middle + 1
        else:
            high = middle
    return low


@inlined
def due(samples: Samples, start: float, end: float) -> tuple[int, int]:
    """The samples that lie in a step from `start` to `end`, as the bounds of a range of indices."""
    return _count_up_to(samples.times, start), _count_up_to(samples.times, end * _JUST_BEYOND)


@subroutine
def blend(stages: Stages, arrays: tuple[Reals, Reals, Reals], weights: tuple[float, ...]) -> None:
    """Put a weighted sum of three arrays into `stages.turns`, as the correction to Euler's line."""
    first, second, third = arrays
    for i in own_lanes(stages.team, 0, len(first)):
        correction = weights[0] * load(first, i) + weights[1] * load(second, i)
        store(stages.turns, i, correction + weights[2] * load(third, i))
    meet(stages.team)


@subroutine
def keep(
    rhs: RightHandSide, stages: Stages, samples: Samples, index: int, now: int, elapsed: float
) -> None:
    """Store the sample whose correction is in `stages.turns`. `rhs` is anchored at the start."""
    team, turns, length = stages.team, stages.turns, len(stages.turns) - WIDTH
    if samples.rows[index, PHASES] >= 0:
        row = samples.phases[samples.rows[index, PHASES], samples.start :]
        for i in own_lanes(team, 0, length):
            moved = elapsed * load(stages.velocity, i) + load(turns, i)
            store(row, i, load(stages.y[now], i) + moved)
    if samples.rows[index, SERIES] >= 0:
        for i in own_lanes(team, 0, length):
            euler = load(stages.wrapped[now], i) + elapsed * load(stages.velocity, i)
            store(turns, i, euler + load(turns, i))
        meet(team)
        rhs.order_parameters(team, turns, samples.series[samples.rows[index, SERIES]])
    meet(team)
