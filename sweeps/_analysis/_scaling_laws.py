"""Fit the laws that σ_c(N) may follow, by weighted least squares.

Each law is linear but for its exponent. So it is solved exactly on a fine grid of exponents, for
all bootstrap replicates at once: there is no starting value, and no local minimum to stop in.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from ...model._internal import Floats

# Growth slower than N^0.05, 12% a decade, counts as none. Convergence slower than N^-0.25 cannot
# be told from a logarithm, which diverges. The verdict needs this gap between its hypotheses.
SLOWEST_GROWTH = 0.05
SLOWEST_CONVERGENCE = 0.25

_POWERS = np.linspace(-2, 2, 4001)
_DECAYS = np.geomspace(0.05, 4, 1200)


@dataclass(frozen=True)
class LawFit:
    """The law offset + amplitude · N^power and its χ², with one entry for each row of data."""

    offset: Floats
    amplitude: Floats
    power: Floats
    chi2: Floats


def _best(offset: Floats, amplitude: Floats, powers: Floats, chi2: Floats, unit: float) -> LawFit:
    """Choose for each row the power with the least χ². The fits were made to N / `unit`."""
    rows, best = np.arange(len(chi2)), chi2.argmin(axis=-1)
    return LawFit(
        offset[rows, best],
        amplitude[rows, best] / unit ** powers[best],
        powers[best],
        np.maximum(chi2[rows, best], 0),
    )


def _proportional(basis: Floats, y: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Fit y = slope · basis, and give the slope and χ² over (row of y, row of basis)."""
    projection = (y * weights) @ basis.T
    slope = projection / (basis**2 @ weights)
    return slope, (y**2 @ weights)[:, None] - slope * projection


def _linear(basis: Floats, y: Floats, weights: Floats) -> tuple[Floats, Floats, Floats]:
    """Fit y = offset + slope · basis, and give the offset, slope and χ²."""
    share = weights / weights.sum()
    basis_mean, y_mean = basis @ share, (y @ share)[:, None]
    slope, chi2 = _proportional(basis - basis_mean[:, None], y - y_mean, weights)
    return y_mean - slope * basis_mean, slope, chi2


def power_law(N: Floats, y: Floats, weights: Floats) -> LawFit:
    """Fit a·N^b to each row of y."""
    slope, chi2 = _proportional((N / N[0]) ** _POWERS[:, None], y, weights)
    return _best(np.zeros_like(slope), slope, _POWERS, chi2, N[0])


def approach(N: Floats, y: Floats, weights: Floats, *, slowest: float = 0.0) -> LawFit:
    """Fit σ∞ + a·N^-b to each row of y, with σ∞ ≥ 0 and b ≥ `slowest`."""
    powers = -_DECAYS[slowest <= _DECAYS]
    basis = (N / N[0]) ** powers[:, None]
    offset, slope, chi2 = _linear(basis, y, weights)
    slope_at_0, chi2_at_0 = _proportional(basis, y, weights)
    free = offset >= 0
    slope, chi2 = np.where(free, slope, slope_at_0), np.where(free, chi2, chi2_at_0)
    return _best(np.maximum(offset, 0), slope, powers, chi2, N[0])


def unbounded_chi2(N: Floats, y: Floats, weights: Floats) -> float:
    """Find the least χ² of any growing c + a·N^p with 0 ≤ p ≤ 1, where p = 0 is the logarithm.

    A curve counts as growing if it gains as much over the sizes as N^SLOWEST_GROWTH does. All of
    these curves must be rejected to show that σ_c converges, not only the pure power law.
    """
    curves = special.boxcox(N / N[0], np.linspace(0, 1, 101)[:, None])
    basis = curves / curves[:, -1:]
    first, rise, chi2 = _linear(basis, y[None], weights)
    least = (N[-1] / N[0]) ** SLOWEST_GROWTH - 1
    _, chi2_at_least = _proportional(1 + least * basis, y[None], weights)
    return max(float(np.where(rise >= least * first, chi2, chi2_at_least).min()), 0)
