"""Natural frequencies, drawn for the simplices of one dimension."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from ...model import CompleteGraph, Complex, InputError
from ...model._internal import Floats, simplex_name
from .._spec._recipe import Frequencies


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
    return _RANDOM[frequencies.distribution](rng, K.count(dimension), **parameters)
