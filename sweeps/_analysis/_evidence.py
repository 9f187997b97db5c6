"""Measure in each chain what tells a discontinuous transition from a continuous one.

Any sweep lags behind its steady state, so a continuous transition has a loop too. But that loop
cannot last. Where the backward branch has reached R, the incoherent state is unstable at a rate
of about R² / 3, in the time that `_pace` defines. The forward branch starts from 1 / √N, and so
has caught up once the sum of R² over time is of the order of ln N.

Lag also makes a backward branch smoother than its steady state, never steeper. So the shape of the
transition is read from that branch.
"""

import functools

import numpy as np
import xarray as xr

from ...model._internal import Floats
from ._holds import PackedBranches, both_branches
from ._jump_rule import BranchFlags, abruptness, lasting, straightened
from ._pace import hold_lengths
from ._roles import has_threshold
from ._selection import finite_curves, for_each_branch, reduce_lazily

# Two branches that lie further apart than this are in different states.
APART = 0.25
# Lag explains a loop whose `persistence`, times the hold's length, is below this times ln N.
# Simulations of continuous transitions stay below 0.7.
_LAG = 1.5
# The most `abruptness` that finite size gives a continuous transition of some hundred nodes.
GENTLE = 0.2
# The size that a selection is taken to have if it has lost `N`.
_USUAL_SIZE = 1000

MEASURES = {
    "lowest": "the order parameter at the lower end of the backward branch",
    "highest": "the order parameter at its upper end",
    "start": "the σ of that lower end",
    "stop": "the σ of that upper end",
    "step": "the largest step of the backward branch",
    "step_sigma": "the σ above that step",
    "step_width": "how far σ moves in it",
    "kink": "how many times steeper it is than the step above it, once straightened",
    "abruptness": "how far the backward branch outruns a continuous transition",
    "gap": "the largest distance between the branches. NaN without a forward one",
    "apart_from": "the lowest σ at which they are apart",
    "apart_to": "the highest such σ",
    "persistence": "the sum over those holds of the squared distance",
}


def evidence(ds: xr.Dataset, variable: str | None) -> xr.Dataset:
    """Give the `MEASURES` of each chain, which are NaN if it has no backward branch. Lazy.

    `outlasts` is added: how many times longer the loop lasts than lag can explain.
    """
    R = finite_curves(ds, variable)
    measure = functools.partial(_measure, R["sigma"].to_numpy().astype(float))
    threshold = thresholds(ds, variable)
    threshold = threshold.any("direction") if "direction" in threshold.dims else threshold
    dtypes = [float] * len(MEASURES)
    found = reduce_lazily(measure, "sigma", *both_branches(R), threshold, output_dtypes=dtypes)
    measures = xr.Dataset(dict(zip(MEASURES, found, strict=True)))
    N = np.maximum(ds["N"], 3) if "N" in ds.coords else _USUAL_SIZE
    return measures.assign(outlasts=measures["persistence"] * hold_lengths(ds) / (_LAG * np.log(N)))


def thresholds(ds: xr.Dataset, variable: str | None) -> xr.DataArray:
    """Tell for each branch whether the order parameter that it is judged by `has_threshold`."""
    return for_each_branch(ds, variable, lambda name: xr.DataArray(has_threshold(name)))


def _measure(
    sigma: Floats, forward: Floats, backward: Floats, threshold: BranchFlags
) -> tuple[Floats, ...]:
    down = PackedBranches.of(backward, sigma)
    level = lasting(down.values, np.array(True))
    found = {
        "lowest": level[..., 0],
        "highest": level[..., -1],
        "start": down.sigma_at(0),
        "stop": down.sigma_at(-1),
        "abruptness": abruptness(level, down.sigma, threshold),
        **_largest_step(down, level),
        **_loop(sigma, forward, backward),
    }
    return tuple(np.where(down.count > 0, found[name], np.nan) for name in MEASURES)


def _largest_step(down: PackedBranches, level: Floats) -> dict[str, Floats]:
    """Measure the largest step of each backward branch, whose `lasting` values are `level`."""
    rises = np.diff(level, append=level[..., -1:])
    step = np.nan_to_num(rises).argmax(axis=-1)
    x, y = straightened(level, np.broadcast_to(down.sigma, level.shape))
    runs = np.diff(x, append=x[..., -1:])
    slopes = np.diff(y, append=y[..., -1:]) / np.where(runs > 0, runs, 1)
    at = np.minimum(step[..., None] + np.arange(2), level.shape[-1] - 1)
    own, above = np.moveaxis(np.take_along_axis(slopes, at, axis=-1), -1, 0)
    return {
        "step": rises.max(axis=-1),
        "step_sigma": down.sigma_at(step + 1),
        "step_width": down.sigma_at(step + 1) - down.sigma_at(step),
        "kink": own / np.maximum(above, 1e-9),
    }


def _loop(sigma: Floats, forward: Floats, backward: Floats) -> dict[str, Floats]:
    """Measure the loop, on the holds that both branches made."""
    up, down = PackedBranches.shared(forward, backward, sigma)
    gap = down.values - up.values
    apart = (gap > APART) & (np.diff(up.sigma, prepend=-np.inf) > 0)
    first = apart.argmax(axis=-1)
    last = apart.shape[-1] - 1 - apart[..., ::-1].argmax(axis=-1)
    low, high = (np.where(apart.any(axis=-1), up.sigma_at(end), np.nan) for end in (first, last))
    return {
        "gap": gap.max(axis=-1),
        "apart_from": low,
        "apart_to": high,
        "persistence": np.where(up.count > 0, (apart * gap**2).sum(axis=-1), np.nan),
    }
