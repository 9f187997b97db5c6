"""Decide what counts as a jump, on arrays with ascending σ along the last axis.

Steepness alone does not tell: the classical transition is continuous, yet R rises as a square
root, by 0.4 within 7% of σ. But plotted as y = -ln(1 - R²) against x = ln σ, that transition is a
straight line, on any grid. So a rise is a jump if it is large and, in that plot, either climbs
faster than the classical line or is much steeper than the branch on both sides of it.

Some order parameters, such as R_down and R_up, have no classical threshold: where they are
continuous they grow from σ = 0, no faster than σ². For them it is enough to outgrow σ².

A σ of 0 or less has no logarithm, and no classical line to be compared with. So on a branch that
reaches below 0, a rise is a jump too if it stands out against σ itself.

Branches come packed as `PackedBranches` describes: each may have its own σ, and a short one repeats
its last hold. A slope that reaches past a branch's end is therefore the slope up to that end.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...model._internal import Floats

StepIndices = NDArray[np.intp]
BranchFlags = NDArray[np.bool_]

# The slope of the classical line for Gaussian frequencies. Heavier tails and hubs make it less.
_CLASSICAL_SLOPE = 3.1
# How far above the line finite size and the sweep's lag may lift a continuous transition.
_MARGIN = 0.3
# A rise stands out if it is this many times steeper than as many steps on either side.
_SHARPNESS, _FLANK = 3.0, 3
# Growth as σ² is extrapolated from at least this level: a smaller order parameter is noise.
_NOISE = 0.02
# A step beside the largest belongs to the jump if it is at least this fraction of it.
_SHOULDER = 0.25
# A branch that is multiplied by this much a step, on average, is not at rest.
_GROWTH = 1.5


@dataclass(frozen=True)
class Rise:
    """Each branch's jump, or else its steepest rise. `step` is the index of its largest step."""

    is_jump: BranchFlags
    step: StepIndices
    height: Floats


def lasting(R: Floats, backward: BranchFlags) -> Floats:
    """Remove flickers from each branch, which leaves a level that never falls as σ grows.

    A forward branch becomes the level that it never again falls below. A backward branch, which
    is run from high σ to low, becomes the level that it never again rises above.
    """
    floor = np.minimum.accumulate(R[..., ::-1], axis=-1)[..., ::-1]
    ceiling = np.maximum.accumulate(R, axis=-1)
    return np.where(np.asarray(backward)[..., None], ceiling, floor)


def straightened(level: Floats, sigma: Floats) -> tuple[Floats, Floats]:
    """Give x = ln σ and y = -ln(1 - R²), in which the classical transition is a straight line."""
    # Each σ ≤ 0 stands at a hundredth of the next, so that no rise there seems steep.
    is_positive = sigma > 0
    least = np.where(is_positive, sigma, np.inf).min(axis=-1, keepdims=True)
    is_new = np.diff(sigma, append=np.inf) > 0
    below = np.cumsum((~is_positive & is_new)[..., ::-1], axis=-1)[..., ::-1]
    x = np.log(np.where(is_positive, sigma, np.where(least < np.inf, least, 1))) - below * np.log(
        100
    )
    return x, -np.log1p(-(np.clip(level, 0, 0.999) ** 2))


def abruptness(level: Floats, sigma: Floats, has_threshold: BranchFlags) -> Floats:
    """Give the most by which each branch outruns a continuous transition, over any stretch."""
    # Above 0.9 the last few oscillators lock one by one, and y would make much of each.
    x, y = straightened(np.minimum(level, 0.9), sigma)
    ahead = y - _CLASSICAL_SLOPE * x
    of_line = (ahead - np.minimum.accumulate(ahead, axis=-1)).max(axis=-1)
    floor = np.minimum.accumulate(np.log(np.maximum(level, _NOISE)) - 2 * x, axis=-1)
    of_square = (level - np.exp(np.minimum(floor + 2 * x, 0))).max(axis=-1)
    return np.asarray(np.where(has_threshold, of_line, np.maximum(of_line, of_square)))


def main_rise(
    level: Floats, sigma: Floats, has_threshold: BranchFlags, *, min_jump: float, max_steps: int
) -> Rise:
    """Find the jump of each branch of `level`, a result of `lasting`, or else its steepest rise."""
    holds = level.shape[-1]
    if holds < 2:
        nothing = np.zeros(level.shape[:-1])
        return Rise(nothing.astype(bool), nothing.astype(np.intp), nothing)
    rises = np.diff(level, axis=-1)
    x, y = straightened(level, sigma)
    in_jump = np.zeros(rises.shape, bool)
    for steps in range(1, min(max_steps, holds - 1) + 1):
        low, high = level[..., :-steps], level[..., steps:]
        is_abrupt = _outruns(x, y, steps) | _stands_out(x, y, steps)
        if (is_signed := sigma[..., :1] < 0).any():
            is_abrupt |= is_signed & _stands_out(sigma, y, steps)
        found = (high - low >= min_jump) & is_abrupt
        grown = np.maximum(low, _NOISE) * np.exp(2 * (x[..., steps:] - x[..., :-steps]))
        found |= ~np.asarray(has_threshold)[..., None] & (high - grown >= min_jump)
        # A run of steps that ends on a repeat of the last hold is not the branch's own.
        found &= sigma[..., steps:] > sigma[..., steps - 1 : -1]
        for offset in range(steps):
            in_jump[..., offset : offset + found.shape[-1]] |= found
    is_jump = np.asarray(in_jump.any(axis=-1))
    # A branch with a jump takes the largest step within it, and any other its largest step of all.
    step = np.where(in_jump | ~is_jump[..., None], rises, -1).argmax(axis=-1)
    return Rise(is_jump, step, _height(rises, step, max_steps))


def grows_from_start(level: Floats, rise: Rise) -> BranchFlags:
    """Tell which branches never rest before their jump, but grow towards it from their first hold.

    Random phases do so at a σ where they are unstable already.
    """
    before = np.take_along_axis(level, rise.step[..., None], axis=-1)[..., 0]
    return np.asarray(rise.is_jump & (before >= level[..., 0] * _GROWTH**rise.step))


def _outruns(x: Floats, y: Floats, steps: int) -> BranchFlags:
    """Tell for each run of `steps` steps whether it climbs faster than the classical line."""
    start = np.arange(x.shape[-1] - steps)
    end = start + steps
    return (_slope(x, y, start, end) - _CLASSICAL_SLOPE) * (x[..., end] - x[..., start]) >= _MARGIN


def _stands_out(x: Floats, y: Floats, steps: int) -> BranchFlags:
    """Tell for each run of `steps` steps whether it is much steeper than those beside it."""
    start = np.arange(x.shape[-1] - steps)
    end = start + steps
    slope = _slope(x, y, start, end)
    before = _slope(x, y, np.maximum(start - _FLANK, 0), start)
    after = _slope(x, y, end, np.minimum(end + _FLANK, x.shape[-1] - 1))
    # At a branch's end nothing shows whether a rise goes on, so only a single step stands out.
    if steps > 1:
        np.copyto(after, np.inf, where=x[..., end] == x[..., -1:])
    return slope >= _SHARPNESS * np.maximum(before, after)


def _slope(x: Floats, y: Floats, start: StepIndices, end: StepIndices) -> Floats:
    """Give dy/dx from `start` to `end`, or 0 where a branch's end leaves no step between them."""
    run = x[..., end] - x[..., start]
    return np.asarray((y[..., end] - y[..., start]) / np.where(run > 0, run, 1))


def _height(rises: Floats, step: StepIndices, max_steps: int) -> Floats:
    """Add to the largest step those beside it that are nearly as high, up to `max_steps` in all.

    The slow climb that follows a jump has low steps, so it does not count towards the height.
    """

    def at(index: StepIndices) -> Floats:
        inside = (index >= 0) & (index < rises.shape[-1])
        taken = np.take_along_axis(rises, (index * inside)[..., None], axis=-1)
        return np.where(inside, taken[..., 0], 0)

    height = peak = at(step)
    low, high = step - 1, step + 1
    for _ in range(min(max_steps, rises.shape[-1]) - 1):
        below, above = at(low), at(high)
        joins = np.maximum(below, above) >= _SHOULDER * peak
        height = height + joins * np.maximum(below, above)
        low, high = low - (joins & (below > above)), high + (joins & (below <= above))
    return np.asarray(height)
