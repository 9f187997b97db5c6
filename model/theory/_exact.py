"""Exact curves on the complete graph at large N: for triadic coupling, for a lag, and for noise."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.polynomial import Polynomial
from numpy.typing import ArrayLike
from scipy import optimize, special

from .._arrays import Floats
from .._errors import InputError
from .._families.triadic._model import checked_couplings
from .._inputs import finite_array, one_of, real


def _grid(sigma: ArrayLike) -> Floats:
    grid = finite_array("sigma", sigma)
    if grid.ndim > 1:
        raise InputError("sigma must be one coupling or a list of them.")
    return grid


def triadic(
    sigma: ArrayLike,
    couplings: Mapping[str, Any],
    *,
    half_width: float = 1.0,
    node_lag: float = 0.0,
) -> xr.Dataset:
    """Compute the synchronised steady states of `triadic`, for Lorentzian frequencies.

    They solve 2Δ = cos a · (1 - R0²)(K₁ + (K₂ + K₃) R0²), as Ott and Antonsen's ansatz gives.

    Parameters
    ----------
    sigma
        One coupling σ, or a list of them.
    couplings
        As in the model: `pairs`, `triads` and `tetrads`, each a number or "sigma".
        `symmetric_triads` has no such solution, and must be 0.
    half_width
        The half-width Δ of the nodes' frequencies.
    node_lag
        The lag a, in radians.

    Returns
    -------
    xarray.Dataset
        `R0` and `R2` over `sigma` and `branch`, which is "stable" or "unstable", and NaN where
        that does not exist. `sigma_c` is the fold, with `R0_c` and `R2_c` there. `onset` is the σ
        at which incoherence becomes unstable. Each is NaN if there is none.

    Examples
    --------
    >>> from hodgesweep import model
    >>> curves = model.theory.triadic([0.1, 1], {"pairs": "sigma", "triads": 8})
    >>> curves.R0.sel(branch="stable").values.round(4).tolist()
    [0.757, 0.8338]
    >>> float(curves.sigma_c), float(curves.onset)
    (0.0, 2.0)
    """
    grid, given = _grid(sigma), checked_couplings(couplings)
    if given["symmetric_triads"]:
        raise InputError("There is no exact curve with symmetric_triads. Leave them out.")
    unit = math.cos(real("node_lag", node_lag)) / real("half_width", half_width, above=0)
    K = {n: unit * Polynomial([0, 1] if c == "sigma" else [c]) for n, c in given.items()}
    pairs, higher = K["pairs"], K["triads"] + K["tetrads"]
    discriminant = (pairs + higher) ** 2 - 8 * higher

    # The roots x = R0² of Qx² + (K₁ - Q)x + 2 - K₁, in a form that holds at Q = 0 too.
    K1, Q = pairs(grid), higher(grid)
    with np.errstate(invalid="ignore", divide="ignore"):
        root = np.sqrt(discriminant(grid))
        squares = np.stack([1 - 4 / (K1 + Q + root), 1 - 4 / (K1 + Q - root)], axis=-1)
    squares = np.where((squares >= 0) & (squares < 1), squares, np.nan)

    candidates = [float(s.real) + 0.0 for s in discriminant.trim().roots() if not s.imag]
    folds = [s for s in candidates if pairs(s) + higher(s) > 4]
    fold = folds[0] if folds else math.nan
    at_fold = 1 - 4 / float(pairs(fold) + higher(fold))
    dims = ("sigma",) * grid.ndim + ("branch",)
    return xr.Dataset(
        {"R0": (dims, np.sqrt(squares)), "R2": (dims, squares)},
        coords={"sigma": grid, "branch": ["stable", "unstable"]},
    ).assign(
        sigma_c=fold,
        R0_c=math.sqrt(at_fold),
        R2_c=at_fold,
        onset=2 / unit if given["pairs"] == "sigma" else math.nan,
    )


def lagged(sigma: ArrayLike, node_lag: float, *, half_width: float = 1.0) -> xr.Dataset:
    """Compute the steady state of `kuramoto` with a lag, for Lorentzian frequencies.

    Parameters
    ----------
    sigma
        One coupling σ, or a list of them.
    node_lag
        The lag a, in radians.
    half_width
        The half-width Δ of the nodes' frequencies.

    Returns
    -------
    xarray.Dataset
        `R0` over `sigma`, which is √(1 - σ_c/σ) beyond the onset `sigma_c` = 2Δ/cos a, and else 0.

    Examples
    --------
    >>> from hodgesweep import model
    >>> round(float(model.theory.lagged(5, 0.7).sigma_c), 3)
    2.615
    """
    curves = triadic(sigma, {"pairs": "sigma"}, half_width=half_width, node_lag=node_lag)
    R0 = curves["R0"].sel(branch="stable", drop=True).fillna(0)
    return xr.Dataset({"R0": R0, "sigma_c": curves["onset"]})


def noisy(
    sigma: ArrayLike, node_noise: float, *, distribution: str = "gaussian", width: float = 1.0
) -> xr.Dataset:
    """Compute the steady state of `kuramoto` with noise, from its Fokker–Planck equation.

    Parameters
    ----------
    sigma
        One coupling σ, or a list of them.
    node_noise
        The constant of diffusion D, above 0.
    distribution
        That of the nodes' frequencies: "gaussian" or "lorentzian".
    width
        Their standard deviation or half-width. With 0 the oscillators are identical.

    Returns
    -------
    xarray.Dataset
        `R0` over `sigma`, and the onset `sigma_c`, up to which it is 0.

    Examples
    --------
    >>> from hodgesweep import model
    >>> round(float(model.theory.noisy(2, 0.5, width=0).R0), 5)
    0.83146
    """
    grid, D = _grid(sigma), real("node_noise", node_noise, above=0)
    if real("width", width) < 0:
        raise InputError(f"width must be 0 or more, not {width!r}.")
    if one_of(distribution, ("gaussian", "lorentzian"), "distribution") == "gaussian" and width:
        # The trapezoidal rule on half of the bell. Noise smooths the integrand over a range D.
        omega = np.arange(0, 7 * width, min(max(D / 3, 0.002 * width), width / 2))
        shares = np.exp(-0.5 * (omega / width) ** 2) * np.where(omega, 2, 1)
        rates, shares = -1j * omega, shares / shares.sum()
        onset = math.sqrt(8 / math.pi) * width / special.erfcx(D / width / math.sqrt(2))
    else:  # A Lorentzian's mean is the value at its pole.
        rates, shares, onset = np.array([complex(width)]), np.ones(1), 2 * (width + D)

    def excess(R: float, coupling: float) -> float:
        """⟨cos θ⟩ / R - 1 in the field σR, from the continued fraction of the Fourier modes."""
        field, ratio = coupling * R, np.zeros_like(rates)
        for mode in range(20 + int(8 * math.sqrt(field / D)), 0, -1):
            ratio = field / (2 * (mode * D + rates) + field * ratio)
        return float(ratio.real @ shares) / R - 1

    def order(coupling: float) -> float:
        is_above = coupling > onset and excess(1e-6, coupling) > 0
        return optimize.brentq(excess, 1e-6, 1, (coupling,)) if is_above else 0.0

    R0 = np.reshape([order(value) for value in grid.flat], grid.shape)
    return xr.Dataset(
        {"R0": (("sigma",) * grid.ndim, R0), "sigma_c": onset}, coords={"sigma": grid}
    )
