"""Find the critical point and exponents that put all sizes on one curve."""

import functools
import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr
from scipy import interpolate, optimize

from ...model._internal import Floats
from ._fitting import FEWEST_SIZES, Bootstrap, FitVariables, fewest_seeds, fit_each
from ._grid_names import hide_grid, restore_grid
from ._holds import made_by_all
from ._selection import order_parameter, with_dims
from ._statistics import sample_mean, sample_variance

_FEWEST_POINTS = 5
# Beyond this many, seeds are averaged in equal groups, which bounds memory and the bootstrap.
_MOST_GROUPS = 256
# The ranges in which 1/ν and β/ν are sought.
_ONE_OVER_NU, _BETA_OVER_NU = (0.02, 2.0), (-1.0, 1.0)
_PARAMETERS = ("sigma_c", "one_over_nu", "beta_over_nu", "nu", "beta")


def collapse(
    ds: xr.Dataset | xr.DataArray,
    variable: str | None = None,
    *,
    confidence: float = 0.95,
    resamples: int = 200,
    rng: int = 0,
) -> xr.Dataset:
    """Fit ⟨R⟩ = N^(-β/ν) f((σ - σ_c) N^(1/ν)) for an unknown f, by data collapse.

    The form holds only near a continuous transition, so select that range of σ first. It needs
    three sizes and five values of σ; with fewer, the results are NaN. Only the values of σ that
    every finished chain of those sizes held are fitted.

    Parameters
    ----------
    ds
        A store, or any selection of one.
    variable
        The order parameter. By default the model's main one: `R0`, or `R_down` without θ.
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
        - `nu_interval` and so on: each parameter's interval, over `bound`.
        - `quality`: the mean square distance between the scaled curves, in units of their errors.
          It is near 1 for a true collapse.
        - `at_limit`: true if the fit ran into the edge of its range, and so means nothing.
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
    bootstrap = Bootstrap(confidence, resamples, rng)
    ds = hide_grid(ds)
    R = with_dims(order_parameter(ds, variable), "seed")
    curves = with_dims(xr.Dataset({"R": R, "shared": made_by_all(ds, variable)}), "N").sortby("N")
    fits = fit_each(curves, ("N", "sigma", "seed"), _collapse, bootstrap)
    return restore_grid(fits).assign_attrs(variable=variable or "")


@dataclass(frozen=True)
class _Curves:
    """Mean curves over (size, σ), and the variances that weight them."""

    N: Floats
    sigma: Floats
    mean: Floats
    variance: Floats

    @functools.cached_property
    def _splines(self) -> list[Any]:
        return [interpolate.CubicSpline(self.sigma, row) for row in self.mean]

    def residuals(self, parameters: Floats) -> Floats:
        """Measure how far each size's points lie from each larger size's curve, in errors.

        Once scaled, a larger size spans all of a smaller one. So every point is always compared,
        and a fit cannot look good by pushing the curves apart.
        """
        sigma_c, one_over_nu, beta_over_nu = parameters
        parts = []
        for larger in range(1, len(self.N)):
            ratio = self.N[:larger, None] / self.N[larger]
            sigma = sigma_c + (self.sigma - sigma_c) * ratio**one_over_nu
            scale = ratio**beta_over_nu
            distance = scale * self.mean[:larger] - self._splines[larger](sigma)
            theirs = np.interp(sigma, self.sigma, self.variance[larger])
            parts.append(distance / np.sqrt(scale**2 * self.variance[:larger] + theirs))
        return np.concatenate(parts).ravel()

    @property
    def bounds(self) -> Floats:
        """The lower and the upper limits of σ_c, 1/ν and β/ν."""
        return np.transpose([self.sigma[[0, -1]], _ONE_OVER_NU, _BETA_OVER_NU])

    def refined(self, start: Floats) -> Any:
        """Find the least misfit near `start`, as a result of SciPy's `least_squares`."""
        scale = [np.ptp(self.sigma), 1, 1]
        return optimize.least_squares(
            self.residuals, start, bounds=self.bounds, x_scale=scale, ftol=1e-6, max_nfev=40
        )

    def best(self) -> Any:
        """Refine the best few of a coarse search, as the misfit has more than one minimum."""
        centres = np.quantile(self.sigma, np.linspace(0.02, 0.98, 25))
        starts = np.array(list(itertools.product(centres, (0.2, 0.45, 0.9), (0, 0.15, 0.3, 0.5))))
        order = np.argsort([np.sum(self.residuals(start) ** 2) for start in starts])
        return min((self.refined(start) for start in starts[order[:4]]), key=lambda fit: fit.cost)


def _groups(size: xr.Dataset) -> Floats:
    """Load one size's finished chains over (seed, σ), averaged in groups if they are many.

    A hold that not all of them made is NaN in every row.
    """
    size = size.compute()
    rows: Floats = size["R"].where(size["shared"]).transpose("seed", "sigma").to_numpy()
    made = ~np.isnan(rows)
    complete = made.any(axis=1) & (made == made.any(axis=0)).all(axis=1)
    rows = np.compress(complete, rows, axis=0)
    if len(rows) <= _MOST_GROUPS:
        return rows
    return np.array([group.mean(axis=0) for group in np.array_split(rows, _MOST_GROUPS)])


def _weighting(variances: Floats) -> Floats:
    """Smooth the errors along σ, and keep the flat tails' tiny ones from deciding the fit."""
    padded = np.pad(variances, [(0, 0), (1, 1)], mode="edge")
    smooth = (padded[:, :-2] + 2 * variances + padded[:, 2:]) / 4
    return np.asarray(np.maximum(smooth, smooth.max(axis=1, keepdims=True) / 100 + 1e-12))


def _collapse(cell: xr.Dataset, bootstrap: Bootstrap) -> FitVariables:
    """Collapse the curves of one label and direction. The sizes are loaded one at a time."""
    N, sigma = cell["N"].to_numpy().astype(float), cell["sigma"].to_numpy().astype(float)
    groups = [_groups(cell.isel(N=index)) for index in range(len(N))]
    mean = np.array([sample_mean(rows.T) for rows in groups])
    variance = np.array([sample_variance(rows.T) / max(len(rows), 1) for rows in groups])
    # A size whose chains share too few holds is left out, or it would leave too few for all.
    seeds = np.array([len(rows) for rows in groups], float)
    seeds[np.isfinite(mean).sum(axis=1) < _FEWEST_POINTS] = 0
    needed = fewest_seeds(seeds)
    used, has_errors = np.flatnonzero(seeds >= needed), needed > 1
    shared = np.isfinite(mean[used]).all(axis=0)

    fits, quality, at_limit = np.full((1, 3), np.nan), np.nan, False
    if len(used) >= FEWEST_SIZES and shared.sum() >= _FEWEST_POINTS:
        fitted = np.ix_(used, shared)
        weighting = _weighting(variance[fitted]) if has_errors else np.full_like(mean[fitted], 1e-4)
        curves = _Curves(N[used], sigma[shared], mean[fitted], weighting)
        best = curves.best()
        low, high = curves.bounds
        fits = best.x[None]
        at_limit = bool((np.minimum(best.x - low, high - best.x) < 1e-3 * (high - low)).any())
        if has_errors:
            quality = np.mean(best.fun**2)
            replicates = _replicates([groups[i][:, shared] for i in used], bootstrap)
            others = [replace(curves, mean=row).refined(best.x) for row in replicates]
            fits = np.array([best.x, *(fit.x for fit in others)])

    sigma_c, one_over_nu, beta_over_nu = fits.T
    rows = sigma_c, one_over_nu, beta_over_nu, 1 / one_over_nu, beta_over_nu / one_over_nu
    result = bootstrap.estimates(dict(zip(_PARAMETERS, rows, strict=True)))
    scale = N[:, None] ** beta_over_nu[0]
    return result | {
        "quality": ((), quality),
        "at_limit": ((), at_limit),
        "x": (("N", "sigma"), (sigma - sigma_c[0]) * N[:, None] ** one_over_nu[0]),
        "y": (("N", "sigma"), mean * scale),
        "y_error": (("N", "sigma"), np.sqrt(variance) * scale),
    }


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
