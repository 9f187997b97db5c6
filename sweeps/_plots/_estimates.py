"""Write fitted numbers with their intervals, for plots and the report."""

import math

import xarray as xr


def estimate(fit: xr.Dataset, name: str) -> str:
    """Write one parameter of one fit, with as many digits as its interval warrants.

    For example `0.230 (0.222 to 0.238)`, `2.478 (fixed)` or `0.23 (no interval)`.
    """
    value = float(fit[name])
    low, high = fit[f"{name}_interval"].to_numpy().tolist()
    # Only a fixed parameter is the same in every replicate of the bootstrap.
    if math.isclose(low, high, rel_tol=1e-12):
        return f"{value:.4g} (fixed)"
    if not math.isfinite(high - low):
        return f"{value:.3g} ({f'{low:.3g} to {high:.3g}' if low <= high else 'no interval'})"
    digits = min(max(1 - math.floor(math.log10(min(high - low, abs(value) or 1))), 0), 5)
    return f"{value:.{digits}f} ({low:.{digits}f} to {high:.{digits}f})"


def caveat(fits: xr.Dataset) -> str:
    """Say what the intervals of `scaling` or `collapse` are."""
    level = f"{100 * fits.attrs['confidence']:g}% " if "confidence" in fits.attrs else ""
    return f"{level}intervals, statistical only"
