"""Fit each label and direction on its own, with intervals from a bootstrap over seeds."""

import numbers
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from scipy import stats

from ...model import InputError
from ...model._internal import Floats
from ._selection import Labelled, cells, other_dims
from ._statistics import sample_quantiles

# The result of one fit: for each variable, its own dimensions and its values.
FitVariables = dict[str, tuple[tuple[str, ...], Any]]

FEWEST_SIZES = 3
# What every fit says of its intervals, in the attribute `intervals`.
STATISTICAL_ONLY = (
    "Statistical only: they show the scatter between seeds, and assume the fitted law. "
    "They leave out the lag of a sweep, and the error of the law at these sizes."
)


@dataclass(frozen=True)
class Bootstrap:
    """The options of a bootstrap. Each fit starts its own generator from `seed`."""

    confidence: float
    resamples: int
    seed: int

    def __post_init__(self) -> None:
        if not (0 < self.confidence < 1 and self.resamples >= 0):
            raise InputError(
                "confidence must lie between 0 and 1, and resamples cannot be negative."
            )

    def widening(self, seeds: Floats) -> Floats:
        """Give for each size the factor by which to stretch its replicates about their mean.

        The plain bootstrap is too narrow for few seeds: it lacks Bessel's factor and Student's
        tails. A trend rests mostly on the outer sizes, so it has about half of all the degrees of
        freedom.
        """
        tail = (1 + self.confidence) / 2
        student = stats.t.ppf(tail, (seeds - 1).sum() / 2) / stats.norm.ppf(tail)
        return np.asarray(student * np.sqrt(seeds / (seeds - 1)))

    def estimates(self, fits: Mapping[str, Floats]) -> FitVariables:
        """Give each parameter and its percentile interval.

        A parameter's first value is the fit to the data, and the others are fits to replicates.
        """
        levels = np.array([1 - self.confidence, 1 + self.confidence]) / 2
        result: FitVariables = {}
        for name, values in fits.items():
            result[name] = (), values[0]
            result[f"{name}_interval"] = ("bound",), sample_quantiles(values[1:], levels)
        return result


def checked_fixed(
    fixed: Mapping[str, float] | None, lowest: Mapping[str, float]
) -> dict[str, float]:
    """Check a user's `fixed=`. `lowest` has each parameter, and the value that it must exceed."""
    if not isinstance(fixed, Mapping | None):
        raise InputError(f"fixed must map names to numbers, as in {{{next(iter(lowest))!r}: 1.6}}.")
    for name, value in (fixed or {}).items():
        if name not in lowest:
            raise InputError(f"There is no {name!r} to fix. Choose from {', '.join(lowest)}.")
        number = np.asarray(value)[()] if np.ndim(value) == 0 else None
        if not (isinstance(number, numbers.Real) and lowest[name] < value < np.inf):
            above = f" above {lowest[name]:g}" if lowest[name] > -np.inf else ""
            raise InputError(f"Fix {name} at one finite number{above}, not at {value!r}.")
    return {name: float(value) for name, value in (fixed or {}).items()}


def fit_each(
    data: Labelled,
    inner: Collection[str],
    fit: Callable[[Labelled, Bootstrap], FitVariables],
    bootstrap: Bootstrap,
) -> xr.Dataset:
    """Apply `fit` to each selection that leaves only the `inner` dimensions, and join the results.

    The Dataset keeps every coordinate of `data` that does not depend on the seed.
    """
    outer = {dim: data.sizes[dim] for dim in other_dims(data, inner)}
    coords = {name: c.variable for name, c in data.coords.items() if "seed" not in c.dims}
    fits = _joined([fit(cell, bootstrap) for cell in cells(data, inner)], outer)
    fits = fits.assign_coords(coords).assign_coords(bound=["low", "high"])
    return fits.assign_attrs(confidence=bootstrap.confidence, intervals=STATISTICAL_ONLY)


def _joined(results: list[FitVariables], outer: dict[Any, int]) -> xr.Dataset:
    """Lay the fits out over the `outer` dimensions, whose sizes are given."""
    variables = {}
    for name, (dims, first) in results[0].items():
        values = [result[name][1] for result in results]
        variables[name] = [*outer, *dims], np.reshape(values, [*outer.values(), *np.shape(first)])
    return xr.Dataset(variables)


def fewest_seeds(seeds: Floats) -> int:
    """Give the number of seeds that a size needs to enter a fit, from the seeds of all sizes.

    A fit has errors only if each of its sizes has two seeds. So where enough sizes have two, a size
    that has only begun to run is left out. Otherwise one seed will do, and the fit has no errors.
    """
    return 2 if (seeds >= 2).sum() >= FEWEST_SIZES else 1
