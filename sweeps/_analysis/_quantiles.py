"""Figures of samples in which NaN is no value and ±inf a value beyond the grid."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ...model import InputError

Floats = NDArray[np.float64]


def checked_levels(levels: float | Sequence[float]) -> Floats:
    """Quantile levels as an array."""
    array = np.atleast_1d(np.asarray(levels, float))
    if not np.all((array >= 0) & (array <= 1)):
        raise InputError(f"quantiles must lie between 0 and 1, not {levels!r}.")
    return array


def quantiles(samples: Floats, levels: Floats) -> Floats:
    """Linear quantiles along the last axis, which `levels` replaces.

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


def mean(samples: Floats) -> Floats:
    """The mean along the last axis; NaN, without a warning, where there is no sample."""
    with np.errstate(invalid="ignore"):
        return np.asarray(np.nansum(samples, axis=-1) / (~np.isnan(samples)).sum(axis=-1))


def variance(samples: Floats) -> Floats:
    """The unbiased variance along the last axis; NaN for fewer than two samples."""
    count = (~np.isnan(samples)).sum(axis=-1)
    squares = np.nansum((samples - mean(samples)[..., None]) ** 2, axis=-1)
    return np.where(count > 1, squares / np.maximum(count - 1, 1), np.nan)
