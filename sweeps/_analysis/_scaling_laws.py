"""Fit the laws that σ_c(N) may follow, by weighted least squares.

Each law is linear but for its exponent. So it is solved exactly on a fine grid of exponents, for
all bootstrap replicates at once: there is no starting value, and no local minimum to stop in.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ...model._internal import Floats

# Growth slower than N^0.05, 12% a decade, counts as none. Convergence slower than N^-0.25 cannot
# be told from a logarithm, which diverges. The verdict needs this gap between its hypotheses.
SLOWEST_GROWTH = 0.05
SLOWEST_CONVERGENCE = 0.25

_POWERS = np.linspace(-2, 2, 4001)
# The range in which the exponent of the converging law is sought.
DECAY_BOUNDS = (0.05, 4.0)
_DECAYS = np.geomspace(*DECAY_BOUNDS, 1200)


@dataclass(frozen=True)
class LawFit:
    """The law offset + amplitude · N^power and its χ², with one entry for each row of data."""

    offset: Floats
    amplitude: Floats
    power: Floats
    chi2: Floats
    # Whether the fit ended on an edge of the range that was searched.
    at_limit: NDArray[np.bool_]


def _best(offset: Floats, amplitude: Floats, powers: Floats, chi2: Floats, unit: float) -> LawFit:
    """Choose for each row the power with the least χ². The fits were made to N / `unit`."""
    rows, best = np.arange(len(chi2)), chi2.argmin(axis=-1)
    return LawFit(
        offset[rows, best],
        amplitude[rows, best] / unit ** powers[best],
        powers[best],
        np.maximum(chi2[rows, best], 0),
        np.isin(best, [0, len(powers) - 1]) & (len(powers) > 1),
    )


def _proportional(
    basis: Floats, y: Floats, weights: Floats, slope: Floats | None = None
) -> tuple[Floats, Floats]:
    """Fit y = slope · basis, and give the slope and χ² over (row of y, row of basis).

    A `slope` that is given, for each row of basis, is kept.
    """
    projection, norm = (y * weights) @ basis.T, basis**2 @ weights
    slope = projection / norm if slope is None else np.broadcast_to(slope, projection.shape)
    return slope, (y**2 @ weights)[:, None] - slope * (2 * projection - slope * norm)


def _linear(
    basis: Floats, y: Floats, weights: Floats, slope: Floats | None = None
) -> tuple[Floats, Floats, Floats]:
    """Fit y = offset + slope · basis, and give the offset, slope and χ²."""
    share = weights / weights.sum()
    basis_mean, y_mean = basis @ share, (y @ share)[:, None]
    slope, chi2 = _proportional(basis - basis_mean[:, None], y - y_mean, weights, slope)
    return y_mean - slope * basis_mean, slope, chi2


def power_law(
    N: Floats,
    y: Floats,
    weights: Floats,
    *,
    amplitude: float | None = None,
    exponent: float | None = None,
) -> LawFit:
    """Fit a·N^b to each row of y. An `amplitude` a or an `exponent` b that is given is kept."""
    powers = _POWERS if exponent is None else np.array([exponent])
    given = None if amplitude is None else amplitude * N[0] ** powers
    slope, chi2 = _proportional((N / N[0]) ** powers[:, None], y, weights, given)
    return _best(np.zeros_like(slope), slope, powers, chi2, N[0])


def approach(
    N: Floats,
    y: Floats,
    weights: Floats,
    *,
    slowest: float = 0.0,
    limit: float | None = None,
    amplitude: float | None = None,
    exponent: float | None = None,
) -> LawFit:
    """Fit σ∞ + a·N^-b to each row of y, with σ∞ ≥ 0 and b ≥ `slowest`.

    A `limit` σ∞, an `amplitude` a or an `exponent` b that is given is kept.
    """
    powers = -_DECAYS[slowest <= _DECAYS] if exponent is None else np.array([-exponent])
    basis = (N / N[0]) ** powers[:, None]
    given = None if amplitude is None else amplitude * N[0] ** powers
    held_slope, held_chi2 = _proportional(basis, y - (limit or 0), weights, given)
    if limit is not None:
        return _best(np.full_like(held_chi2, limit), held_slope, powers, held_chi2, N[0])
    offset, slope, chi2 = _linear(basis, y, weights, given)
    free = offset >= 0
    slope, chi2 = np.where(free, slope, held_slope), np.where(free, chi2, held_chi2)
    fit = _best(np.maximum(offset, 0), slope, powers, chi2, N[0])
    return replace(fit, at_limit=fit.at_limit | (fit.offset == 0))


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
