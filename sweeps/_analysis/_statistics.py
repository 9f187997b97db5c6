"""Summarise a variable over seeds. NaN is no value, and ±inf is one, as for a jump off the grid."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from ...model import InputError
from ...model._internal import Floats
from ._grid_names import hide_grid, restore_grid
from ._holds import made_by_all
from ._selection import order_parameter, reduce_lazily, with_dims

QUARTILES = (0.25, 0.5, 0.75)


def statistics(
    ds: xr.Dataset | xr.DataArray,
    variable: str | None = None,
    *,
    quantiles: Sequence[float] = QUARTILES,
) -> xr.Dataset:
    """Summarise an order parameter or a measure over the finished seeds, at each σ. Lazy.

    Below, R is a chain's average over time, ⟨·⟩ the mean over seeds, and N the mean number of
    nodes.

    Where only some of the finished chains made a hold, as with `turn = "jump"`, they are a biased
    sample, and every figure but `chains` is NaN. A chain that made the hold but has no value of a
    measure there is left out. A measure that is an array is summarised entry by entry.

    Parameters
    ----------
    ds
        A store, or any selection of one.
    variable
        An order parameter or a measure. By default each label's main order parameter.
    quantiles
        The levels of `seed_quantile`.

    Returns
    -------
    Dataset
        Over the dimensions of `ds` without `seed`:

        - `chains`: how many have a value.
        - `seed_mean`, `seed_std`, `seed_error`, `seed_quantile`: the mean of R, its standard
          deviation, the error of the mean, and its quantiles over `quantile`.
        - `seed_susceptibility`: N times the variance of R.
        - `seed_binder`: 1 - ⟨R⁴⟩ / 3⟨R²⟩².
        - `time_susceptibility`: N ⟨variance over time within a hold⟩. NaN for a measure.

    Examples
    --------
    >>> from hodgesweep import sweeps
    >>> import xarray as xr
    >>> R0 = xr.DataArray(
    ...     [[0.1, 0.2, 0.3], [0.7, 0.9, float("nan")]],
    ...     {"sigma": [1.0, 2.0], "seed": [0, 1, 2]},
    ...     name="R0",
    ... )
    >>> figures = sweeps.statistics(R0)
    >>> figures.chains.values.tolist()
    [3, 2]
    >>> figures.seed_mean.values.round(2).tolist()
    [0.2, nan]
    """
    ds = hide_grid(ds)
    R = with_dims(order_parameter(ds, variable), "seed")
    chains = R.notnull().sum("seed")
    variance = reduce_lazily(sample_variance, "seed", R)
    deviation = order_parameter(ds, variable, deviation=True)
    time_variance = reduce_lazily(sample_mean, "seed", deviation**2)
    nodes = _nodes(ds)
    figures = xr.Dataset(
        {
            "seed_mean": reduce_lazily(sample_mean, "seed", R),
            "seed_std": variance**0.5,
            "seed_error": (variance / chains.clip(min=1)) ** 0.5,
            "seed_quantile": seed_quantiles(R, quantiles),
            "seed_susceptibility": variance * nodes,
            "seed_binder": reduce_lazily(_binder, "seed", R),
            "time_susceptibility": time_variance * nodes,
        }
    )
    figures = xr.Dataset({"chains": chains, **figures.where(made_by_all(ds, variable)).data_vars})
    return restore_grid(figures if "sigma" in ds.dims else figures.squeeze("sigma"))


def _nodes(ds: xr.Dataset) -> Any:
    """Give the mean number of nodes, which `largest_component` makes smaller than N."""
    if "nodes" in ds:
        return reduce_lazily(sample_mean, "seed", ds["nodes"].astype(float))
    return ds["N"] if "N" in ds.coords else np.nan


def seed_median(values: xr.DataArray) -> xr.DataArray:
    """Take the median over `seed` lazily."""
    return seed_quantiles(values, [0.5]).isel(quantile=0, drop=True)


def seed_quantiles(values: xr.DataArray, levels: Sequence[float]) -> xr.DataArray:
    """Take quantiles over `seed` lazily, along a new dimension `quantile`."""
    checked = np.atleast_1d(np.asarray(levels, float))
    if not np.all((checked >= 0) & (checked <= 1)):
        raise InputError(f"quantiles must lie between 0 and 1, not {levels!r}.")
    result: xr.DataArray = reduce_lazily(
        lambda samples: sample_quantiles(samples, checked),
        "seed",
        values,
        output_core_dims=[["quantile"]],
        dask_gufunc_kwargs={"output_sizes": {"quantile": checked.size}},
    )
    return result.assign_coords(quantile=checked)


def sample_quantiles(samples: Floats, levels: Floats) -> Floats:
    """Take linearly interpolated quantiles along the last axis, which becomes that of `levels`.

    A quantile that rests on an infinite sample is infinite. NumPy's own gives NaN there, and
    takes a slow path and warns wherever a sample is missing.
    """
    if samples.shape[-1] == 0:
        return np.full((*samples.shape[:-1], len(levels)), np.nan)
    ordered = np.sort(samples, axis=-1)
    last = np.maximum((~np.isnan(samples)).sum(axis=-1, keepdims=True) - 1, 0)
    position = last * levels
    low = np.take_along_axis(ordered, np.floor(position).astype(int), axis=-1)
    high = np.take_along_axis(ordered, np.ceil(position).astype(int), axis=-1)
    with np.errstate(invalid="ignore"):
        between = low + (position % 1) * (high - low)
        return np.where(np.isinf(low) | np.isinf(high), low + high, between)


def sample_mean(samples: Floats) -> Floats:
    """Take the mean along the last axis. Without a sample it is NaN, and there is no warning."""
    with np.errstate(invalid="ignore"):
        return np.asarray(np.nansum(samples, axis=-1) / (~np.isnan(samples)).sum(axis=-1))


def sample_variance(samples: Floats) -> Floats:
    """Take the unbiased variance along the last axis.

    It is NaN for fewer than two samples, and if one is infinite.
    """
    count = (~np.isnan(samples)).sum(axis=-1)
    mean = sample_mean(samples)
    with np.errstate(invalid="ignore"):
        squares = np.nansum((samples - mean[..., None]) ** 2, axis=-1)
    return np.where((count > 1) & np.isfinite(mean), squares / np.maximum(count - 1, 1), np.nan)


def _binder(R: Floats) -> Floats:
    squares = R**2
    with np.errstate(invalid="ignore"):
        return 1 - sample_mean(squares**2) / (3 * sample_mean(squares) ** 2)
