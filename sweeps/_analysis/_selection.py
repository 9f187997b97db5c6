"""What every analysis needs of a store, whatever has been selected from it."""

from collections.abc import Collection, Hashable, Iterator
from typing import TypeVar

import numpy as np
import xarray as xr

from ...model import InputError
from .._spec._results import Status

Labelled = TypeVar("Labelled", xr.Dataset, xr.DataArray)

_STAND_INS = {"direction": "forward", "seed": 0}


def as_dataset(data: xr.Dataset | xr.DataArray) -> xr.Dataset:
    """One variable of a store, such as `ds.R_up`, stands for a store that has only that one."""
    if isinstance(data, xr.DataArray):
        data = data.to_dataset(name=data.name or "R0")
    if not isinstance(data, xr.Dataset):
        raise InputError(
            f"Expected a Dataset, not {type(data).__name__}. Open a store with sweeps.open(path)."
        )
    for dim, size in data.sizes.items():
        if size == 0:
            raise InputError(f"The selection has no value of {dim}. Select a wider range.")
    return data


def curve_names(ds: xr.Dataset) -> list[str]:
    """The variables that have one value for each σ of a chain."""
    return [
        str(name)
        for name, values in ds.data_vars.items()
        if "sigma" in values.coords and "time" not in values.dims
        if "sigma" in values.dims or "sigma" not in ds.dims
    ]


def default_names(ds: xr.Dataset) -> list[str]:
    """The order parameters that stand in for one that is not named, the first choice first."""
    names = curve_names(ds)
    return [name for name in ("R0", "R_down") if name in names] or names[:1]


def order_parameter(ds: xr.Dataset, variable: str | None) -> xr.DataArray:
    """A variable with `sigma` as an ascending dimension, NaN in chains that are not done.

    With no name it is R0, or R_down in the chains of a model without θ.
    """
    available = curve_names(ds)
    if not available:
        raise InputError("The Dataset has no variable over sigma. Pass a store, or part of one.")
    if variable is not None and variable not in available:
        raise InputError(f"There is no variable {variable!r}. Choose from {', '.join(available)}.")
    first, *others = [variable] if variable else default_names(ds)
    R = with_dims(ds[first], "sigma")
    for name in others:
        # Whole branches only: to fill a gap in one order parameter from another would fake a jump.
        R = R.where(R.notnull().any("sigma"), with_dims(ds[name], "sigma"))
    if "status" in ds:
        # Data is written before its status, so a running store may hold part of a pending chain.
        # A status that is no flag comes from a mean over seeds, which has skipped the NaN itself.
        R = R.where(~ds["status"].isin([flag.value for flag in Status if flag != Status.DONE]))
    R = R.drop_attrs(deep=False)
    return R if R.indexes["sigma"].is_monotonic_increasing else R.sortby("sigma")


def with_dims(data: Labelled, *dims: str) -> Labelled:
    """Bring back, with length 1, dimensions that a scalar selection took away."""
    for dim in dims:
        if dim in data.dims:
            continue
        if dim not in data.coords:
            if dim not in _STAND_INS:
                raise InputError(f"The selection has no coordinate {dim!r}. Select without drop.")
            data = data.assign_coords({dim: _STAND_INS[dim]})
        data = data.expand_dims(dim)
    return data


def whole_along(data: xr.DataArray, dim: str) -> xr.DataArray:
    """One chunk along `dim`, as a function of that whole axis needs."""
    if data.chunks is None or len(data.chunksizes[dim]) == 1:
        return data
    # Splitting σ keeps chunks small however many seeds there are.
    return data.chunk({"sigma": "auto", dim: -1} if "sigma" in data.dims else {dim: -1})


def other_dims(data: xr.Dataset | xr.DataArray, inner: Collection[str]) -> list[Hashable]:
    """The dimensions that are not `inner`: `network` as a rule, and a grid's once unstacked."""
    return [dim for dim in data.dims if dim not in inner]


def cells(data: Labelled, inner: Collection[str]) -> Iterator[Labelled]:
    """Each selection that leaves only the `inner` dimensions, in C order."""
    dims = other_dims(data, inner)
    for index in np.ndindex(*(data.sizes[dim] for dim in dims)):
        yield data.isel(dict(zip(dims, index, strict=True)))
