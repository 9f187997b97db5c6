"""Where each chain jumps."""

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ...model import InputError
from ._jump import Flags, lasting, main_rise
from ._quantiles import Floats
from ._selection import as_dataset, default_names, order_parameter, whole_along

OUTCOMES = ("missing", "jumped", "smooth", "incoherent", "synchronised")
MISSING, JUMPED, SMOOTH, INCOHERENT, SYNCHRONISED = range(len(OUTCOMES))

# A branch above this is synchronised.
_COHERENT = 0.5


def transitions(
    ds: xr.Dataset | xr.DataArray,
    variable: str | None = None,
    *,
    min_jump: float = 0.25,
    max_steps: int = 3,
) -> xr.Dataset:
    """Where and how far each chain jumps, in each direction. Lazy.

    Only a change that lasts counts: a forward branch that flickers up and falls back has not
    jumped yet. Nor has one that rises no faster than a continuous transition can.

    Parameters
    ----------
    ds
        A store, or any selection of one.
    variable
        The order parameter. By default R0, or R_down in a model without θ.
    min_jump
        The least change of the order parameter that is a jump.
    max_steps
        The most steps of σ that a jump may be spread over.

    Returns
    -------
    Dataset
        Over the dimensions of `ds` without `sigma`: `jumped`; `sigma_c`, the midpoint of the
        jump's largest step, and `sigma_step`, that step's width, both NaN without a jump; `jump`,
        the height of the jump, or else of the steepest rise; and `outcome`, which is 0 for a chain
        with no result, 1 for a jump, 2 for a smooth rise, and 3 or 4 for a branch that is
        incoherent or synchronised on the whole grid.
    """
    if not (0 < min_jump < 1 and max_steps >= 1):
        raise InputError("min_jump must lie between 0 and 1, and max_steps be at least 1.")
    ds = as_dataset(ds)
    R = order_parameter(ds, variable)
    sigma = R["sigma"].to_numpy().astype(float)
    backward = R["direction"] == "backward" if "direction" in R.coords else False
    sigma_c, step, jump, outcome = xr.apply_ufunc(
        _find,
        whole_along(R, "sigma"),
        backward,
        _of_links(ds, variable),
        kwargs={"sigma": sigma, "min_jump": min_jump, "max_steps": max_steps},
        input_core_dims=[["sigma"], [], []],
        output_core_dims=[[]] * 4,
        dask="parallelized",
        output_dtypes=[float, float, float, np.int8],
        keep_attrs=False,
    )
    flags = {"flag_values": list(range(len(OUTCOMES))), "flag_meanings": " ".join(OUTCOMES)}
    return xr.Dataset(
        {
            "sigma_c": sigma_c.assign_attrs(long_name="coupling at the jump"),
            "jump": jump.assign_attrs(long_name="height of the jump"),
            "jumped": outcome == JUMPED,
            "outcome": outcome.assign_attrs(flags),
            "sigma_step": step.assign_attrs(long_name="width of the step that holds sigma_c"),
        },
        coords={"sigma_start": sigma[0], "sigma_stop": sigma[-1]},
    )


def _of_links(ds: xr.Dataset, variable: str | None) -> xr.DataArray | bool:
    """Whether each branch's order parameter is one of the links' phases."""
    first, *others = [variable] if variable else default_names(ds)
    if others:
        return order_parameter(ds, first).isnull().all("sigma")
    return first.startswith(("R_down", "R_up"))


def _find(
    R: Floats,
    backward: Flags,
    of_links: Flags,
    *,
    sigma: Floats,
    min_jump: float,
    max_steps: int,
) -> tuple[Floats, Floats, Floats, NDArray[np.int8]]:
    """sigma_c, its step, the jump and the outcome of branches with σ along the last axis."""
    level = lasting(R, backward)
    rise = main_rise(level, sigma, of_links, min_jump=min_jump, max_steps=max_steps)
    missing = np.isnan(R).any(axis=-1)
    flat = level[..., -1] - level[..., 0] < min_jump
    outcome = np.select(
        [missing, rise.is_jump, level[..., 0] > _COHERENT, flat & (level[..., -1] <= _COHERENT)],
        [MISSING, JUMPED, SYNCHRONISED, INCOHERENT],
        SMOOTH,
    ).astype(np.int8)
    low, high = sigma[rise.step], sigma[np.minimum(rise.step + 1, sigma.size - 1)]
    jumped = outcome == JUMPED
    return (
        # Rounded, so that the midpoint of two exact decimals is one too.
        np.where(jumped, np.round((low + high) / 2, 12), np.nan),
        np.where(jumped, np.round(high - low, 12), np.nan),
        np.where(missing, np.nan, rise.height),
        outcome,
    )
