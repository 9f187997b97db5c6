"""Figures of an ensemble: of its order parameters at each σ, and of its jumps."""

from collections.abc import Callable, Sequence

import numpy as np
import xarray as xr

from . import _quantiles
from ._ensemble import Sample, as_jumps, positions
from ._quantiles import Floats
from ._selection import as_dataset, default_names, order_parameter, whole_along, with_dims
from ._transitions import INCOHERENT, JUMPED, MISSING, SMOOTH, SYNCHRONISED

_QUARTILES = (0.25, 0.5, 0.75)


def statistics(
    ds: xr.Dataset | xr.DataArray,
    variable: str | None = None,
    *,
    quantiles: Sequence[float] = _QUARTILES,
) -> xr.Dataset:
    """Figures of an order parameter at each σ, from the chains that are done. Lazy.

    R is a chain's average over time, and ⟨·⟩ the mean over seeds.

    Parameters
    ----------
    ds
        A store, or any selection of one.
    variable
        The order parameter. By default R0, or R_down in a model without θ.
    quantiles
        The levels of `seed_quantile`.

    Returns
    -------
    Dataset
        Over the dimensions of `ds` without `seed`: `chains`, how many have a value; `seed_mean`,
        `seed_std`, `seed_error` (of the mean) and `seed_quantile` of R; `seed_susceptibility`,
        N times the variance of R; `seed_binder`, 1 - ⟨R⁴⟩ / 3⟨R²⟩²; and `time_susceptibility`,
        N ⟨variance over time within a hold⟩. N is the mean number of nodes.
    """
    ds = as_dataset(ds)
    R = whole_along(with_dims(order_parameter(ds, variable), "seed"), "seed")
    chains = R.notnull().sum("seed")
    variance = _over_seeds(_quantiles.variance, R)
    nodes = _nodes(ds)
    figures = xr.Dataset(
        {
            "chains": chains,
            "seed_mean": _over_seeds(_quantiles.mean, R),
            "seed_std": variance**0.5,
            "seed_error": (variance / chains.clip(min=1)) ** 0.5,
            "seed_quantile": seed_quantiles(R, quantiles),
            "seed_susceptibility": variance * nodes,
            "seed_binder": _over_seeds(_binder, R),
            "time_susceptibility": _over_seeds(_quantiles.mean, _time_variance(ds, variable))
            * nodes,
        }
    )
    return figures if "sigma" in ds.dims else figures.squeeze("sigma")


def jump_statistics(jumps: xr.Dataset, *, quantiles: Sequence[float] = _QUARTILES) -> xr.Dataset:
    """Figures of the jumps over seeds, which count the chains that jump beyond the grid. Lazy.

    A forward branch that stayed incoherent jumps somewhere above the grid, and a branch that is
    synchronised throughout jumps below it. To drop them would pull every figure inwards.

    Parameters
    ----------
    jumps
        The result of `transitions`, or a store.
    quantiles
        The levels of `sigma_c_quantile`.

    Returns
    -------
    Dataset
        Over the dimensions of `jumps` without `seed`: `chains` with a result, and how many of
        them `jumped`, were `smooth`, or stayed `incoherent` or `synchronised`; `sigma_c_median`
        and `sigma_c_quantile`, which are ±inf where they lie beyond the grid; `sigma_c_mean` and
        `sigma_c_std`, which take jumps beyond the grid as the tails of a normal distribution and
        are NaN if those are more than half; and `jump_mean`, the mean height. Where most seeds
        rise smoothly, all figures of sigma_c are NaN.
    """
    jumps = as_jumps(jumps)
    outcome, found = jumps["outcome"], positions(jumps)
    mean, variance = xr.apply_ufunc(
        _moments,
        whole_along(found, "seed"),
        jumps["sigma_start"].variable,
        jumps["sigma_stop"].variable,
        input_core_dims=[["seed"], [], []],
        output_core_dims=[[], []],
        vectorize=True,
        dask="parallelized",
        output_dtypes=[float, float],
        keep_attrs=False,
    )
    return xr.Dataset(
        {
            "chains": (outcome > MISSING).sum("seed"),
            "jumped": (outcome == JUMPED).sum("seed"),
            "smooth": (outcome == SMOOTH).sum("seed"),
            "incoherent": (outcome == INCOHERENT).sum("seed"),
            "synchronised": (outcome == SYNCHRONISED).sum("seed"),
            "sigma_c_median": seed_quantiles(found, [0.5]).isel(quantile=0, drop=True),
            "sigma_c_quantile": seed_quantiles(found, quantiles),
            "sigma_c_mean": mean,
            "sigma_c_std": variance**0.5,
            "jump_mean": _over_seeds(_quantiles.mean, jumps["jump"].where(outcome == JUMPED)),
        }
    )


def seed_quantiles(values: xr.DataArray, levels: Sequence[float]) -> xr.DataArray:
    """Quantiles over `seed`, along a new dimension `quantile`."""
    checked = _quantiles.checked_levels(levels)
    result: xr.DataArray = xr.apply_ufunc(
        _quantiles.quantiles,
        whole_along(with_dims(values, "seed"), "seed"),
        kwargs={"levels": checked},
        input_core_dims=[["seed"]],
        output_core_dims=[["quantile"]],
        dask="parallelized",
        output_dtypes=[float],
        dask_gufunc_kwargs={"output_sizes": {"quantile": checked.size}},
        keep_attrs=False,
    )
    return result.assign_coords(quantile=checked)


def _over_seeds(figure: Callable[[Floats], Floats], values: xr.DataArray) -> xr.DataArray:
    result: xr.DataArray = xr.apply_ufunc(
        figure,
        whole_along(with_dims(values, "seed"), "seed"),
        input_core_dims=[["seed"]],
        dask="parallelized",
        output_dtypes=[float],
        keep_attrs=False,
    )
    return result


def _binder(R: Floats) -> Floats:
    squares = R**2
    with np.errstate(invalid="ignore"):
        return 1 - _quantiles.mean(squares**2) / (3 * _quantiles.mean(squares) ** 2)


def _moments(found: Floats, start: float, stop: float) -> tuple[Floats | float, Floats | float]:
    sample = Sample.of(found, start, stop)
    return sample.moments() if sample.is_located else (np.nan, np.nan)


def _nodes(ds: xr.Dataset) -> xr.DataArray | float:
    """The mean number of nodes, which `largest_component` makes smaller than N."""
    if "nodes" in ds:
        return _over_seeds(_quantiles.mean, ds["nodes"].astype(float))
    return ds["N"] if "N" in ds.coords else np.nan


def _time_variance(ds: xr.Dataset, variable: str | None) -> xr.DataArray:
    """Each chain's variance within a hold; NaN for a variable whose deviation is not stored."""
    names = [variable] if variable else default_names(ds)
    deviations = ds.assign({name: ds.get(f"{name}_std", ds[name] * np.nan) for name in names})
    return order_parameter(deviations, variable) ** 2
