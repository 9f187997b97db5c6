"""Natural frequencies, drawn for the simplices of one dimension."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy import special

from ...model import CompleteGraph, Complex, InputError
from ...model._internal import Floats, finite_array, simplex_name
from .._spec._recipe import Frequencies, unpacked


def _gaussian(rng: Generator, count: int, *, mean: float, std: float) -> Floats:
    return mean + std * rng.standard_normal(count)


def _lorentzian(rng: Generator, count: int, *, mean: float, half_width: float) -> Floats:
    return mean + half_width * rng.standard_cauchy(count)


def _uniform(rng: Generator, count: int, *, mean: float, half_width: float) -> Floats:
    return mean + half_width * rng.uniform(-1, 1, count)


def _bimodal(rng: Generator, count: int, *, mean: float, std: float, separation: float) -> Floats:
    return _gaussian(rng, count, mean=mean, std=std) + separation * (
        rng.integers(0, 2, count) - 0.5
    )


_RANDOM: dict[str, Callable[..., Floats]] = {
    "gaussian": _gaussian,
    "lorentzian": _lorentzian,
    "uniform": _uniform,
    "bimodal": _bimodal,
}


def _bimodal_quantiles(p: Floats, *, mean: float, std: float, separation: float) -> Floats:
    """Invert the distribution function by bisection, between the quantiles of the two peaks."""
    if not std:
        return np.asarray(mean + separation / 2 * np.sign(p - 0.5))
    # The upper half mirrors the lower. Between far peaks rounding would otherwise tilt it.
    lower, peak = np.minimum(p, 1 - p), separation / 2 / std
    low = special.ndtri(lower) - peak
    high = np.minimum(low + 2 * peak, 0)
    for _ in range(80):
        x = (low + high) / 2
        is_below = special.ndtr(x - peak) + special.ndtr(x + peak) < 2 * lower
        low, high = np.where(is_below, x, low), np.where(is_below, high, x)
    return np.asarray(mean + std * np.sign(0.5 - p) * high)


# The value below which lies the share p of each distribution.
_QUANTILES: dict[str, Callable[..., Floats]] = {
    "gaussian": lambda p, mean, std: mean + std * special.ndtri(p),
    "lorentzian": lambda p, mean, half_width: mean + half_width * np.tan(np.pi * (p - 0.5)),
    "uniform": lambda p, mean, half_width: mean + half_width * (2 * p - 1),
    "bimodal": _bimodal_quantiles,
}


def check_count(given: int, count: int, dimension: int) -> None:
    """Refuse data that do not hold one frequency for each simplex."""
    if given != count:
        raise InputError(
            f"There are {given:,} frequencies for {count:,} {simplex_name(dimension)}. "
            "Give one for each."
        )


def _carried(values: Floats, original: Complex, shuffled: Complex, dimension: int) -> Floats:
    """Values on the simplices of `original`, in the order that those have in `shuffled`."""
    number = {name: index for index, name in enumerate(original.names)}
    before = np.array([number[name] for name in shuffled.names])
    rows = np.sort(before[shuffled.simplices(dimension)], axis=1)
    carried = np.empty_like(values)
    carried[np.lexsort(rows.T[::-1])] = values
    return carried


def draw(
    frequencies: Frequencies,
    K: Complex | CompleteGraph,
    dimension: int,
    rng: Generator,
    *,
    unshuffled: Complex | CompleteGraph,
) -> Floats:
    """One frequency for each simplex of K. Data are given in the order of `unshuffled`."""
    parameters = frequencies.parameters
    if frequencies.distribution == "degree":
        degrees = K.degrees[K.simplices(dimension)].mean(1) if isinstance(K, Complex) else K.degrees
        return np.asarray(parameters["scale"] * degrees, dtype=np.float64)
    if frequencies.distribution == "data":
        values = np.array(parameters["values"], dtype=np.float64)
        check_count(len(values), K.count(dimension), dimension)
        if K is not unshuffled and isinstance(K, Complex) and isinstance(unshuffled, Complex):
            return _carried(values, unshuffled, K, dimension)
        return values
    count = K.count(dimension)
    if frequencies.function is not None:
        made = unpacked(frequencies.function)(K, rng=rng, **parameters)
        values = finite_array("The result of the function for frequencies", made)
        if values.shape != (count,):
            raise InputError(
                f"The function for frequencies gave the shape {values.shape} for {count:,} "
                f"{simplex_name(dimension)}. Return one number for each: K.count({dimension})."
            )
        return values
    if frequencies.at_quantiles:
        shares = (rng.permutation(count) + 0.5) / count
        return _QUANTILES[frequencies.distribution](shares, **parameters)
    return _RANDOM[frequencies.distribution](rng, count, **parameters)
