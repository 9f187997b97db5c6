"""Measure how far scaled curves lie apart, and find the parameters that bring them closest.

A vector of parameters is σ_c, 1/ν, β/ν and the slope c of the correction, in this order.
"""

import functools
import itertools
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import interpolate, optimize

from ...model._internal import Floats

FITTED = ("sigma_c", "one_over_nu", "beta_over_nu", "correction_slope")
# The ranges in which 1/ν, β/ν, and c times the width of the selected σ are sought.
_ONE_OVER_NU, _BETA_OVER_NU, _SLOPE = (0.02, 2.0), (-1.0, 1.0), (-3.0, 3.0)
# The range of β/ν for a measure, which may be a sum over all nodes or over all pairs of them.
_BETA_OVER_NU_OF_MEASURE = (-3.0, 3.0)


def by_name(parameters: Floats) -> dict[str, Floats]:
    """Name the parameters along the last axis, and add ν and β."""
    named = dict(zip(FITTED, parameters.T, strict=True))
    nu = 1 / named["one_over_nu"]
    return named | {"nu": nu, "beta": named["beta_over_nu"] * nu}


@dataclass(frozen=True)
class MeanCurves:
    """Mean curves over (size, σ), the variances that weight them, and what is not to be fitted.

    `fixed` may have any name of `FITTED`, or `beta`. A measure, unlike an order parameter, may
    grow with N.
    """

    N: Floats
    sigma: Floats
    mean: Floats
    variance: Floats
    fixed: Mapping[str, float]
    is_measure: bool = False

    def part(self, index: Any) -> "MeanCurves":
        """Keep the sizes and the σ of an `index` over both."""
        sizes, holds = index
        mean, variance = self.mean[sizes, holds], self.variance[sizes, holds]
        return replace(self, N=self.N[sizes], sigma=self.sigma[holds], mean=mean, variance=variance)

    @functools.cached_property
    def _splines(self) -> list[Any]:
        return [interpolate.CubicSpline(self.sigma, row) for row in self.mean]

    @functools.cached_property
    def _free(self) -> NDArray[np.bool_]:
        tied = {"beta_over_nu"} if "beta" in self.fixed else set()
        return np.array([name not in {*self.fixed, *tied} for name in FITTED])

    @property
    def _bounds(self) -> Floats:
        slope = np.divide(_SLOPE, np.ptp(self.sigma))
        beta_over_nu = _BETA_OVER_NU_OF_MEASURE if self.is_measure else _BETA_OVER_NU
        return np.transpose([self.sigma[[0, -1]], _ONE_OVER_NU, beta_over_nu, slope])

    def _completed(self, free: Floats) -> Floats:
        """Put the fixed parameters beside the free ones."""
        parameters = np.array([self.fixed.get(name, np.nan) for name in FITTED])
        parameters[self._free] = free
        if "beta" in self.fixed:
            parameters[2] = self.fixed["beta"] * parameters[1]
        return parameters

    def residuals(self, parameters: Floats) -> Floats:
        """Measure how far each size's points lie from each larger size's curve, in errors.

        Once scaled, a larger size spans all of a smaller one. So every point is always compared,
        and a fit cannot look good by pushing the curves apart.
        """
        sigma_c, one_over_nu, beta_over_nu, slope = parameters
        parts = []
        for larger in range(1, len(self.N)):
            ratio = self.N[:larger, None] / self.N[larger]
            sigma = sigma_c + (self.sigma - sigma_c) * ratio**one_over_nu
            scale = ratio**beta_over_nu * np.exp(slope * (sigma - self.sigma))
            distance = scale * self.mean[:larger] - self._splines[larger](sigma)
            theirs = np.interp(sigma, self.sigma, self.variance[larger])
            parts.append(distance / np.sqrt(scale**2 * self.variance[:larger] + theirs))
        return np.concatenate(parts).ravel()

    def misfit(self, parameters: Floats) -> float:
        """Give the mean square of the residuals."""
        return float(np.mean(self.residuals(parameters) ** 2))

    def _free_residuals(self, free: Floats) -> Floats:
        return self.residuals(self._completed(free))

    def refined(self, start: Floats) -> Floats:
        """Find the parameters with the least misfit near `start`."""
        free, bounds = start[self._free], self._bounds[:, self._free]
        if free.size:
            width = np.ptp(self.sigma)
            scale = np.array([width, 1, 1, 1 / width])[self._free]
            options = {"bounds": bounds, "x_scale": scale, "ftol": 1e-6, "max_nfev": 40}
            free = optimize.least_squares(self._free_residuals, free.clip(*bounds), **options).x
        return self._completed(free)

    def best(self) -> Floats:
        """Refine the best few of a coarse search, as the misfit has more than one minimum."""
        centres = np.quantile(self.sigma, np.linspace(0.02, 0.98, 25))
        grid = np.array(
            [
                (centre, one_over_nu, beta_over_nu, 0)
                for centre in centres
                for beta_over_nu in self._guesses_of_beta_over_nu(centre)
                for one_over_nu in (0.2, 0.45, 0.9)
            ]
        )
        starts = np.unique([self._completed(row[self._free]) for row in grid], axis=0)
        return min(map(self.refined, sorted(starts, key=self.misfit)[:4]), key=self.misfit)

    def _guesses_of_beta_over_nu(self, sigma_c: float) -> list[float]:
        """Give the usual values of β/ν, and for a measure also its power of N at this σ_c."""
        guesses = [0, 0.15, 0.3, 0.5]
        heights = np.abs([spline(sigma_c) for spline in self._splines])
        if self.is_measure and heights.all():
            power = np.polyfit(np.log(self.N), np.log(heights), 1)[0]
            guesses.append(float(np.clip(-power, *_BETA_OVER_NU_OF_MEASURE)))
        return guesses

    def at_limit(self, parameters: Floats) -> list[str]:
        """Name the free parameters that lie on an edge of their range."""
        low, high = self._bounds
        near = np.minimum(parameters - low, high - parameters) < 1e-3 * (high - low)
        return list(itertools.compress(FITTED, near & self._free))

    def responses(self, best: Floats, means: Floats) -> Floats:
        """Give the fit to each of `means`, to first order in their distance from `self.mean`.

        This is one step of Gauss and Newton from `best`, and so far cheaper than a whole fit.
        """
        free, before = best[self._free], self.residuals(best)
        inverse = np.linalg.pinv(optimize.approx_fprime(free, self._free_residuals))
        changes = [replace(self, mean=mean).residuals(best) - before for mean in means]
        return np.array([self._completed(free - inverse @ change) for change in changes])
