"""Measure the loop between each chain's two branches."""

import functools

import numpy as np
import xarray as xr

from ...model._internal import Floats
from ._evidence import APART
from ._grid_names import hide_grid, match_grid, restore_grid
from ._holds import PackedBranches, both_branches
from ._levels import COHERENT, warn_of_levels
from ._selection import finite_curves, reduce_lazily
from ._transitions import find_jumps


def hysteresis(
    ds: xr.Dataset | xr.DataArray, variable: str | None = None, *, jumps: xr.Dataset | None = None
) -> xr.Dataset:
    """Measure the width and area of each chain's hysteresis loop. Lazy.

    Parameters
    ----------
    ds
        A store, or any selection of one.
    variable
        The order parameter. By default each label's main one. A measure will do if it lies between
        0 and 1 and rises as an order parameter does. It is read at once to check that, and there
        is a warning if it does not.
    jumps
        The result of `transitions` for `ds`, to use other options than its defaults.

    Returns
    -------
    Dataset
        Over the dimensions of `ds` without `sigma` and `direction`:

        - `width`: the forward less the backward `sigma_c`. NaN unless both branches jump.
        - `area`: ∫ (backward - forward) dσ over the holds that both branches made, by the
          trapezoidal rule. NaN unless the loop is closed.
        - `closed`: whether the grid holds the whole loop. The branches must meet at its lower end,
          and be synchronised together at its upper end.
    """
    ds = hide_grid(ds)
    warn_of_levels(ds, variable)
    jumps = find_jumps(ds, variable) if jumps is None else match_grid(hide_grid(jumps), ds)
    R = finite_curves(ds, variable)
    measure = functools.partial(_area, R["sigma"].to_numpy().astype(float))
    area = reduce_lazily(measure, "sigma", *both_branches(R))
    width = forward_less_backward(jumps["sigma_c"]).round(12)
    return restore_grid(xr.Dataset({"width": width, "area": area, "closed": area.notnull()}))


def _area(sigma: Floats, forward: Floats, backward: Floats) -> Floats:
    """Integrate each closed loop by the trapezoidal rule. σ is on the last axis."""
    up, down = PackedBranches.shared(forward, backward, sigma)
    gap = down.values - up.values
    area = ((gap[..., 1:] + gap[..., :-1]) / 2 * np.diff(up.sigma)).sum(axis=-1)
    ends_meet = (np.abs(gap[..., [0, -1]]) <= APART).all(axis=-1)
    return np.where(ends_meet & (up.values.max(axis=-1) > COHERENT), area, np.nan)


def forward_less_backward(values: xr.DataArray) -> xr.DataArray:
    """Subtract the backward values from the forward ones. Without both, the result is NaN."""
    forward, backward = both_branches(values)
    return forward - backward
