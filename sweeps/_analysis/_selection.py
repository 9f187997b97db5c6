"""Read the dimensions and the curves of a store, whatever has been selected from it."""

from collections.abc import Callable, Collection, Hashable, Iterator
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from ...model import InputError
from ...model._internal import Floats
from .._spec._results import Status
from .._spec._variables import FACTS, Role
from ._roles import BUILT_IN_MAINS, chosen_names, deviation_of, leaders, unbounded_name

Labelled = TypeVar("Labelled", xr.Dataset, xr.DataArray)

STORE_DIMS = ("network", "N", "sigma", "direction", "seed")

# What a selection is taken to have if it has dropped one of these coordinates.
_ASSUMED = {"direction": "forward", "seed": 0}


def as_dataset(data: xr.Dataset | xr.DataArray) -> xr.Dataset:
    """Check a user's selection, and turn a single variable such as `ds.R_up` into a Dataset."""
    if isinstance(data, xr.DataArray):
        is_measure = data.attrs.get("role") == Role.MEASURE
        data = data.to_dataset(name=data.name or ("measure" if is_measure else BUILT_IN_MAINS[0]))
    if not isinstance(data, xr.Dataset):
        raise InputError(
            f"Expected a Dataset, not {type(data).__name__}. Open a store with sweeps.open(path)."
        )
    for dim, size in data.sizes.items():
        if size == 0:
            raise InputError(f"The selection has no value of {dim}. Select a wider range.")
    return _after_concat(data) if "sigma" in data.indexes else data


def _after_concat(ds: xr.Dataset) -> xr.Dataset:
    """Mend what `xarray.concat` does to stores that it joins along `sigma`.

    It repeats the facts of a chain at each σ of the chain's own store, and puts NaN elsewhere.
    """
    if not ds.indexes["sigma"].is_unique:
        raise InputError(
            "The Dataset has a value of sigma twice, as after xarray.concat along sigma. "
            'Join stores with sweeps.open(["a.zarr", "b.zarr"]).'
        )
    facts = {n: ds[n] for n in ("status", *FACTS) if n in ds and "sigma" in ds[n].dims}
    if "status" in facts:
        status = facts["status"]
        facts["status"] = status.where(~(status == Status.DONE).any("sigma"), Status.DONE.value)
    return ds.assign({n: reduce_lazily(_largest, "sigma", values) for n, values in facts.items()})


def _largest(values: Floats) -> Floats:
    return np.asarray(np.fmax.reduce(values, axis=-1), float)


def for_each_branch(
    ds: xr.Dataset, variable: str | None, values_of: Callable[[str], xr.DataArray]
) -> xr.DataArray:
    """Give each branch `values_of(name)` for the variable that it is analysed by.

    That is the one named, or its label's leader, or else the first chosen one that the branch has.
    A branch uses one variable throughout: to fill a gap from another variable would fake a jump.
    """
    *preferred, last = chosen_names(ds, variable)
    values = values_of(last)
    for name in reversed(preferred):
        values = values_of(name).where(with_dims(ds[name], "sigma").notnull().any("sigma"), values)
    if preferred:
        leader = leaders(ds)
        for name in np.unique(leader).tolist():
            if name:
                values = values_of(name).where(leader == name, values)
    return values


def order_parameter(
    ds: xr.Dataset, variable: str | None, *, deviation: bool = False
) -> xr.DataArray:
    """Give the curves to analyse, over an ascending `sigma`, with NaN in chains that are not done.

    With `deviation` they are that variable's deviations over time, or NaN if those are not stored.
    """

    def stored(name: str) -> xr.DataArray:
        source = deviation_of(ds, name) if deviation else name
        return with_dims(ds[source] if source else xr.full_like(ds[name], np.nan, float), "sigma")

    R = for_each_branch(ds, variable, stored)
    if "status" in ds:
        # Data is written before its status, so a running store may hold part of a pending chain.
        # The test is not `status == DONE`: after ds.mean("seed") a status can be a fraction, and
        # that mean has left out the unfinished chains already.
        R = R.where(~ds["status"].isin([flag.value for flag in Status if flag != Status.DONE]))
    R = R.drop_attrs(deep=False)
    return R if R.indexes["sigma"].is_monotonic_increasing else R.sortby("sigma")


def finite_curves(ds: xr.Dataset, variable: str | None) -> xr.DataArray:
    """Give `order_parameter` for a rule or a fit, to which an infinite measure is no value."""
    values = order_parameter(ds, variable)
    return values.where(np.isfinite(values)) if unbounded_name(ds, variable) else values


def with_dims(data: Labelled, *dims: str) -> Labelled:
    """Bring back, with length 1, dimensions that a scalar selection took away."""
    for dim in dims:
        if dim in data.dims:
            continue
        if dim not in data.coords:
            if dim not in _ASSUMED:
                raise InputError(f"The selection has no coordinate {dim!r}. Select without drop.")
            data = data.assign_coords({dim: _ASSUMED[dim]})
        data = data.expand_dims(dim)
    return data


def reduce_lazily(
    function: Callable[..., Any], dim: str, values: xr.DataArray, *others: Any, **options: Any
) -> Any:
    """Reduce `dim` with a NumPy function that takes the whole of it as its last axis.

    The `others` are further arguments, which may lack `dim`. The `options` go to
    `xarray.apply_ufunc`; without them, the function gives one array of floats.
    """
    arguments = [with_dims(values, dim), *others]
    core = [[dim] if dim in getattr(argument, "dims", ()) else [] for argument in arguments]
    arguments = [_joined(a, dim) if dims else a for a, dims in zip(arguments, core, strict=True)]
    dtypes = options.setdefault("output_dtypes", [float])
    options.setdefault("output_core_dims", [[] for _ in dtypes])
    options.update(input_core_dims=core, dask="parallelized")
    return xr.apply_ufunc(function, *arguments, keep_attrs=False, **options)


def _joined(values: xr.DataArray, dim: str) -> xr.DataArray:
    """Put the whole of `dim` into each chunk, if `values` is lazy."""
    if values.chunks is None or len(values.chunksizes[dim]) == 1:
        return values
    # Splitting σ keeps chunks small however many seeds there are. The coordinates stay in
    # memory: xarray would compute chunked ones whenever two results are combined.
    chunks: Any = {"sigma": "auto", dim: -1} if "sigma" in values.dims else {dim: -1}
    return values.copy(deep=False, data=values.variable.chunk(chunks).data)


def other_dims(data: xr.Dataset | xr.DataArray, inner: Collection[str]) -> list[Hashable]:
    """List the dimensions that are not `inner`: usually `network`, and a grid's once unstacked."""
    return [dim for dim in data.dims if dim not in inner]


def cells(data: Labelled, inner: Collection[str]) -> Iterator[Labelled]:
    """Yield each selection that leaves only the `inner` dimensions, the last dimension fastest."""
    dims = other_dims(data, inner)
    for index in np.ndindex(*(data.sizes[dim] for dim in dims)):
        yield data.isel(dict(zip(dims, index, strict=True)))
