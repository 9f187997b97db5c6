"""Find the critical point and exponents that put all sizes on one curve."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from ...model import InputError
from ...model._internal import Floats
from .._spec._variables import Role
from ._collapse_doubts import FEWEST_POINTS, doubts
from ._collapse_misfit import FITTED, MeanCurves, by_name
from ._entries import are_alike_in_all_chains, entry_dims, too_many_dims
from ._fitting import FEWEST_SIZES, Bootstrap, FitVariables, checked_fixed, fewest_seeds, fit_each
from ._grid_names import hide_grid, restore_grid
from ._holds import made_by_all
from ._roles import own_attributes, role_of, unbounded_name
from ._selection import finite_curves, with_dims
from ._statistics import sample_mean, sample_variance

# Beyond this many, seeds are averaged in equal groups, which bounds memory and the bootstrap.
_MOST_GROUPS = 256
# The checks draw their own replicates, so that `resamples` does not decide what is reliable.
_REPLICATES_TO_CHECK = 60
_NO_DOUBT = "The curves collapse, and no check finds a drift. The intervals are statistical only."
DOES_NOT_VARY = "The measure does not vary with σ, so any exponent fits. Select another."
# A measure that moves by less than this share of its size moves only by rounding.
_FLAT = 1e-9
# Each parameter, with the value that it must exceed.
_PARAMETERS = dict.fromkeys([*FITTED, "beta"], -np.inf) | {"one_over_nu": 0, "nu": 0}


def collapse(
    ds: xr.Dataset | xr.DataArray,
    variable: str | None = None,
    *,
    fixed: Mapping[str, float] | None = None,
    correction: bool = False,
    confidence: float = 0.95,
    resamples: int = 200,
    rng: int = 0,
) -> xr.Dataset:
    """Fit ⟨R⟩ = N^(-β/ν) f((σ - σ_c) N^(1/ν)) for an unknown f, by data collapse.

    The form holds only near a continuous transition, so select that range of σ first. It needs
    three sizes and five values of σ; with fewer, the results are NaN. Only the values of σ that
    every finished chain of those sizes held are fitted.

    The intervals are statistical only, and at small sizes the form itself is in error by more.
    So read `reliable` and `reason` before the exponents.

    Parameters
    ----------
    ds
        A store, or any selection of one.
    variable
        An order parameter or a measure, in any units. By default each label's main order parameter.
        A measure over named parts is fitted part by part, and one over nodes or links is refused.
    fixed
        Parameters that are known, by their names in the result, as in `{"sigma_c": 1.596}`.
    correction
        Whether to multiply the form by exp(c (σ - σ_c)), and fit c. This correction to scaling
        fades as N^(-1/ν), and lets the form hold further from σ_c.
    confidence
        The level of the intervals.
    resamples
        The number of bootstrap replicates over seeds.
    rng
        The seed of the bootstrap.

    Returns
    -------
    Dataset
        For each label and direction:

        - `sigma_c`, `nu`, `beta`, `one_over_nu`, `beta_over_nu`: the fitted parameters.
        - `correction_slope`: c, which is 0 without `correction`.
        - `nu_interval` and so on: each parameter's interval, over `bound`.
        - `quality`: the mean square distance between the scaled curves, in units of their errors.
          It is near 1 for a true collapse.
        - `at_limit`: true if the fit ran into the edge of its range. Its parameters are then NaN.
        - `reliable`: true if the curves collapse, the sizes span two decades, and the fit does not
          drift without the smallest size, over half the range of σ, or with the correction.
        - `reason`: each check that failed, and what to do about it.
        - `x`, `y`, `y_error`, over `N` and `sigma` as well: the scaled curves.

        A grid's coordinate with one of these names gets a prefix: `beta` becomes `network_beta`.

    Examples
    --------
    These curves are made with σ_c = 1.6, ν = 2.5 and β = 0.5:

    >>> from hodgesweep import sweeps
    >>> import numpy as np
    >>> import xarray as xr
    >>> grid = xr.Dataset(coords={"N": [250, 1000, 4000], "sigma": np.linspace(1.4, 1.8, 21)})
    >>> x = (grid.sigma - 1.6) * grid.N ** (1 / 2.5)
    >>> R0 = grid.N ** (-0.5 / 2.5) * np.sqrt(x + np.hypot(x, 1))
    >>> fit = sweeps.collapse(R0.rename("R0"))
    >>> [round(fit[name].item(), 2) for name in ("sigma_c", "nu", "beta")]
    [1.6, 2.5, 0.5]
    """
    held = _held(fixed, correction=correction)
    bootstrap = Bootstrap(confidence, resamples, rng)
    ds = hide_grid(ds)
    measure = unbounded_name(ds, variable)
    if measure:
        _refuse_unlike_entries(ds, measure)
    R = with_dims(finite_curves(ds, variable), "seed")
    curves = with_dims(xr.Dataset({"R": R, "shared": made_by_all(ds, variable)}), "N").sortby("N")
    fit = functools.partial(_collapse, fixed=held, is_measure=measure is not None)
    fits = restore_grid(fit_each(curves, ("N", "sigma", "seed"), fit, bootstrap))
    # `plot_collapse` labels its axis from these attributes.
    name = variable or measure or ""
    described = own_attributes(ds, name) if name else {}
    kept = {
        f"variable_{k}": described[k] for k in ("role", "symbol", "long_name") if k in described
    }
    return fits.assign_attrs(kept, variable=name)


def _refuse_unlike_entries(ds: xr.Dataset, measure: str) -> None:
    """Refuse a measure over nodes or the like, whose entries cannot be followed across sizes."""
    dims = [dim for dim in entry_dims(ds, measure) if not are_alike_in_all_chains(ds, dim)]
    if dims and role_of(ds, measure) == Role.MEASURE:
        raise too_many_dims(ds, measure, "its entries differ from one size to the next", dims)


def _held(fixed: Mapping[str, float] | None, *, correction: bool) -> dict[str, float]:
    """Check a user's `fixed=`, and put it in the terms of `MeanCurves`."""
    held = checked_fixed(fixed, _PARAMETERS)
    for one, other in (("nu", "one_over_nu"), ("beta", "beta_over_nu")):
        if one in held and other in held:
            raise InputError(f"fixed has both {one} and {other}. Give only one of them.")
    if "nu" in held:
        held["one_over_nu"] = 1 / held.pop("nu")
    return held if correction else {"correction_slope": 0.0} | held


def _groups(size: xr.Dataset) -> Floats:
    """Load one size's finished chains over (seed, σ), averaged in groups if they are many.

    A hold at which not all of them have a value is NaN in every row. A chain that has none at all,
    as if a measure was not recorded for it, is left out.
    """
    size = size.compute()
    rows: Floats = size["R"].where(size["shared"]).transpose("seed", "sigma").to_numpy()
    rows = np.compress(~np.isnan(rows).all(axis=1), rows, axis=0)
    rows = np.where(np.isnan(rows).any(axis=0), np.nan, rows)
    if len(rows) <= _MOST_GROUPS:
        return rows
    return np.array([group.mean(axis=0) for group in np.array_split(rows, _MOST_GROUPS)])


def _largest_magnitude(groups: Sequence[Floats]) -> float:
    """Give the largest absolute value of all sizes, or 1 if that is 0 or there is none."""
    return max(float(np.nanmax(np.abs(rows), initial=0)) for rows in groups) or 1.0


def _weighting(variances: Floats) -> Floats:
    """Smooth the errors along σ, and keep the flat tails' tiny ones from deciding the fit."""
    padded = np.pad(variances, [(0, 0), (1, 1)], mode="edge")
    smooth = (padded[:, :-2] + 2 * variances + padded[:, 2:]) / 4
    return np.asarray(np.maximum(smooth, smooth.max(axis=1, keepdims=True) / 100 + 1e-12))


def _collapse(
    cell: xr.Dataset, bootstrap: Bootstrap, fixed: Mapping[str, float], *, is_measure: bool
) -> FitVariables:
    """Collapse the curves of one label and direction. The sizes are loaded one at a time."""
    N, sigma = cell["N"].to_numpy().astype(float), cell["sigma"].to_numpy().astype(float)
    groups = [_groups(cell.isel(N=index)) for index in range(len(N))]
    # The least errors that the fit allows suit values near 1, so a measure is scaled to that size.
    unit = _largest_magnitude(groups) if is_measure else 1.0
    groups = [rows / unit for rows in groups]
    mean = np.array([sample_mean(rows.T) for rows in groups])
    variance = np.array([sample_variance(rows.T) / max(len(rows), 1) for rows in groups])
    # A size whose chains share too few holds is left out, or it would leave too few for all.
    seeds = np.array([len(rows) for rows in groups], float)
    seeds[np.isfinite(mean).sum(axis=1) < FEWEST_POINTS] = 0
    needed = fewest_seeds(seeds)
    used, has_errors = np.flatnonzero(seeds >= needed), needed > 1
    shared = np.isfinite(mean[used]).all(axis=0)

    best, quality, edges = np.full(len(FITTED), np.nan), np.nan, []
    fits = best[None]
    fitted = np.ix_(used, shared)
    reason = _why_no_fit(len(used), sigma[shared], fixed)
    if not reason and is_measure and np.ptp(mean[fitted], axis=1).max() < _FLAT:
        reason = DOES_NOT_VARY
    if not reason:
        weighting = _weighting(variance[fitted]) if has_errors else np.full_like(mean[fitted], 1e-4)
        curves = MeanCurves(N[used], sigma[shared], mean[fitted], weighting, fixed, is_measure)
        best = curves.best()
        quality = curves.misfit(best) if has_errors else np.nan
        if edges := curves.at_limit(best):
            reason = (
                f"No exponents are given: {' and '.join(edges)} ran to the edge of the range. "
                "Select σ on both sides of a continuous transition, or fix what is known."
            )
        elif has_errors:
            fits, reason = _checked(curves, best, [groups[i][:, shared] for i in used], bootstrap)
        else:
            fits, reason = best[None], "One seed gives no error. Run more seeds."

    sigma_c, one_over_nu, beta_over_nu, slope = best
    scale = unit * N[:, None] ** beta_over_nu * np.exp(-slope * (sigma - sigma_c))
    return bootstrap.estimates(by_name(fits)) | {
        "quality": ((), quality),
        "at_limit": ((), bool(edges)),
        "reliable": ((), not reason),
        "reason": ((), reason or _NO_DOUBT),
        "x": (("N", "sigma"), (sigma - sigma_c) * N[:, None] ** one_over_nu),
        "y": (("N", "sigma"), mean * scale),
        "y_error": (("N", "sigma"), np.sqrt(variance) * scale),
    }


def _why_no_fit(sizes: int, sigma: Floats, fixed: Mapping[str, float]) -> str:
    """Say why so many sizes, with these σ in common, cannot be fitted, or give "" if they can."""
    if sizes < FEWEST_SIZES:
        return "Fewer than three sizes have five values of σ. Run more sizes, or a finer grid."
    if len(sigma) < FEWEST_POINTS:
        return "The sizes have fewer than five values of σ in common. Run them on one grid."
    if not sigma[0] <= fixed.get("sigma_c", sigma[0]) <= sigma[-1]:
        return f"The fixed σ_c is not within {sigma[0]:g} to {sigma[-1]:g}. Select σ around it."
    return ""


def _checked(
    curves: MeanCurves, best: Floats, groups: Sequence[Floats], bootstrap: Bootstrap
) -> tuple[Floats, str]:
    """Give `best` followed by the fits to its replicates, and the doubts about it."""
    others = [replace(curves, mean=row).refined(best) for row in _replicates(groups, bootstrap)]
    to_check = _replicates(groups, Bootstrap(0.95, _REPLICATES_TO_CHECK, bootstrap.seed))
    return np.array([best, *others]), " ".join(doubts(curves, best, to_check))


def _replicates(groups: Sequence[Floats], bootstrap: Bootstrap) -> Floats:
    """Resample the mean curves, over (replicate, size, σ).

    A chain is drawn as a whole, because its values at different σ are correlated.
    """
    rng = np.random.default_rng(bootstrap.seed)
    widening = bootstrap.widening(np.array([len(rows) for rows in groups], float))
    means = []
    for rows, factor in zip(groups, widening, strict=True):
        even = np.full(len(rows), 1 / len(rows))
        shares = rng.multinomial(len(rows), even, bootstrap.resamples) / len(rows)
        means.append((even + factor * (shares - even)) @ rows)
    return np.stack(means, axis=1)
