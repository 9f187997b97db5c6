"""Find where each chain jumps."""

import functools

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ...model import InputError
from ...model._internal import Floats
from .._spec._recipe import DIRECTIONS
from ._evidence import GENTLE, evidence, thresholds
from ._grid_names import hide_grid, restore_grid
from ._holds import PackedBranches
from ._jump_rule import BranchFlags, grows_from_start, lasting, main_rise
from ._levels import COHERENT, warn_of_levels
from ._selection import finite_curves, reduce_lazily

OUTCOMES = ("missing", "jumped", "smooth", "incoherent", "synchronised")
MISSING, JUMPED, SMOOTH, INCOHERENT, SYNCHRONISED = range(len(OUTCOMES))

_MIN_JUMP, _MAX_STEPS = 0.25, 3


def transitions(
    ds: xr.Dataset | xr.DataArray,
    variable: str | None = None,
    *,
    min_jump: float = _MIN_JUMP,
    max_steps: int = _MAX_STEPS,
) -> xr.Dataset:
    """Find where and how far each chain jumps, in each direction. Lazy.

    Only a change that lasts counts: a forward branch that flickers up and falls back has not
    jumped yet. Nor has one that rises no faster than a continuous transition can, one that is
    still relaxing from its first phases, or one that only catches up with a smooth backward branch.
    Each branch is judged on the holds that it made, which are those where it is not NaN.

    Parameters
    ----------
    ds
        A store, or any selection of one.
    variable
        The order parameter. By default each label's main one. A measure will do if it lies between
        0 and 1 and rises as an order parameter does. It is read at once to check that, and there
        is a warning if it does not.
    min_jump
        The least change of the order parameter that is a jump.
    max_steps
        The most steps of σ that a jump may be spread over.

    Returns
    -------
    Dataset
        Over the dimensions of `ds` without `sigma`:

        - `jumped`: whether the branch has a jump.
        - `sigma_c`, `sigma_step`: the midpoint and the width of the jump's largest step. Both are
          NaN without a jump.
        - `jump`: the height of the jump, or else of the steepest rise.
        - `outcome`: 0 for a chain with no result, 1 for a jump, 2 for a smooth rise, 3 for a
          branch that stays incoherent, and 4 for one that is synchronised at its lowest σ, or on
          its way there.
        - `sigma_min`, `sigma_max`: the lowest and the highest σ that the branch held.

        The coordinates `sigma_start` and `sigma_stop` are the ends of the dimension `sigma`. After
        a warning about a measure, the attribute `doubt` keeps its reason.

    Examples
    --------
    >>> from hodgesweep import sweeps
    >>> import xarray as xr
    >>> R0 = xr.DataArray(
    ...     [[0.05, 0.05, 0.05, 0.05, 0.95], [0.05, 0.05, 0.9, 0.93, 0.95]],
    ...     {"direction": ["forward", "backward"], "sigma": [2.0, 2.1, 2.2, 2.3, 2.4]},
    ...     name="R0",
    ... )
    >>> sweeps.transitions(R0).sigma_c.values.tolist()
    [2.35, 2.15]
    """
    if not (0 < min_jump < 1 and max_steps >= 1):
        raise InputError("min_jump must lie between 0 and 1, and max_steps be at least 1.")
    ds = hide_grid(ds)
    doubt = warn_of_levels(ds, variable)
    jumps = restore_grid(find_jumps(ds, variable, min_jump, max_steps))
    return jumps.assign_attrs(doubt=doubt) if doubt else jumps


def find_jumps(
    ds: xr.Dataset, variable: str | None, min_jump: float = _MIN_JUMP, max_steps: int = _MAX_STEPS
) -> xr.Dataset:
    """Give the `transitions` of a store whose grid is hidden, without checking the variable."""
    R = finite_curves(ds, variable)
    sigma = R["sigma"].to_numpy().astype(float)
    backward = R["direction"] == "backward" if "direction" in R.coords else False
    threshold = thresholds(ds, variable)
    find = functools.partial(_find, sigma=sigma, min_jump=min_jump, max_steps=max_steps)
    sigma_c, step, jump, lowest, highest, outcome = reduce_lazily(
        find, "sigma", R, backward, threshold, output_dtypes=[*[float] * 5, np.int8]
    )
    if set(DIRECTIONS) <= set(np.atleast_1d(R.coords.get("direction", []))):
        lags = _only_lags(ds, variable, outcome)
        outcome = outcome.where(~lags, SMOOTH).astype(np.int8)
        sigma_c, step = sigma_c.where(~lags), step.where(~lags)
    flags = {"flag_values": list(range(len(OUTCOMES))), "flag_meanings": " ".join(OUTCOMES)}
    return xr.Dataset(
        {
            "sigma_c": sigma_c.assign_attrs(long_name="coupling at the jump"),
            "jump": jump.assign_attrs(long_name="height of the jump"),
            "jumped": outcome == JUMPED,
            "outcome": outcome.assign_attrs(flags),
            "sigma_step": step.assign_attrs(long_name="width of the step that holds sigma_c"),
            "sigma_min": lowest.assign_attrs(long_name="lowest coupling that the branch held"),
            "sigma_max": highest.assign_attrs(long_name="highest coupling that the branch held"),
        },
        coords={"sigma_start": sigma[0], "sigma_stop": sigma[-1]},
    )


def _only_lags(ds: xr.Dataset, variable: str | None, outcome: xr.DataArray) -> xr.DataArray:
    """Tell which forward jumps are a sweep that catches up with a continuous transition."""
    found = evidence(ds, variable).reset_coords(drop=True)
    smooth_down = outcome.sel(direction="backward", drop=True) == SMOOTH
    is_lag = smooth_down & (found["abruptness"] <= GENTLE) & (found["outlasts"] <= 1)
    return (outcome == JUMPED) & is_lag


def _find(
    R: Floats,
    backward: BranchFlags,
    threshold: BranchFlags,
    *,
    sigma: Floats,
    min_jump: float,
    max_steps: int,
) -> tuple[Floats, Floats, Floats, Floats, Floats, NDArray[np.int8]]:
    """Give `sigma_c`, `sigma_step`, `jump`, `sigma_min`, `sigma_max` and `outcome` of each branch.

    `R` has σ on its last axis.
    """
    branches = PackedBranches.of(R, sigma)
    level = lasting(branches.values, backward)
    rise = main_rise(level, branches.sigma, threshold, min_jump=min_jump, max_steps=max_steps)
    missing = branches.count == 0
    flat = level[..., -1] - level[..., 0] < min_jump
    relaxes = ~np.asarray(backward) & (branches.sigma_at(0) > 0) & grows_from_start(level, rise)
    incoherent = flat & (level[..., -1] <= COHERENT)
    outcome = np.select(
        [missing, relaxes, rise.is_jump, level[..., 0] > COHERENT, incoherent],
        [MISSING, SYNCHRONISED, JUMPED, SYNCHRONISED, INCOHERENT],
        SMOOTH,
    ).astype(np.int8)
    low, high = branches.sigma_at(rise.step), branches.sigma_at(rise.step + 1)
    jumped = outcome == JUMPED
    return (
        # Rounded, so that the midpoint of two exact decimals is one too.
        np.where(jumped, np.round((low + high) / 2, 12), np.nan),
        np.where(jumped, np.round(high - low, 12), np.nan),
        np.where(missing, np.nan, rise.height),
        branches.sigma_at(0),
        branches.sigma_at(-1),
        outcome,
    )
