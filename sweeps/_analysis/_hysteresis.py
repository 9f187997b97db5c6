"""The loop between each chain's two branches."""

import xarray as xr

from .._spec._recipe import DIRECTIONS
from ._selection import as_dataset, order_parameter, with_dims
from ._transitions import transitions


def hysteresis(
    ds: xr.Dataset | xr.DataArray, variable: str | None = None, *, jumps: xr.Dataset | None = None
) -> xr.Dataset:
    """The width and area of each chain's hysteresis loop. Lazy.

    Parameters
    ----------
    ds
        A store, or any selection of one.
    variable
        The order parameter. By default R0, or R_down in a model without θ.
    jumps
        The result of `transitions` for `ds`, to use other options than its defaults.

    Returns
    -------
    Dataset
        Over the dimensions of `ds` without `sigma` and `direction`: `width`, the forward less the
        backward sigma_c, NaN unless both branches jump; and `area`, ∫ (backward - forward) dσ
        over the grid by the trapezoidal rule, NaN unless both branches were run.
    """
    ds = as_dataset(ds)
    if jumps is None:
        jumps = transitions(ds, variable)
    gap = -_forward_less_backward(order_parameter(ds, variable))
    return xr.Dataset(
        {
            "width": _forward_less_backward(jumps["sigma_c"]).round(12),
            "area": gap.integrate("sigma").where(gap.notnull().all("sigma")),
        }
    )


def _forward_less_backward(values: xr.DataArray) -> xr.DataArray:
    both = with_dims(values, "direction").reindex(direction=list(DIRECTIONS))
    return (both.isel(direction=0, drop=True) - both.isel(direction=1, drop=True)).drop_attrs(
        deep=False
    )
