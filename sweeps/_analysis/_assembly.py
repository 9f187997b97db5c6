"""Gather one fit for each label and direction into a Dataset."""

from collections.abc import Callable, Collection, Hashable
from typing import Any

import numpy as np
import xarray as xr

from ...model._errors import InputError
from ._selection import Labelled, cells, other_dims

# Each variable's own dimensions, and its values.
Variables = dict[str, tuple[tuple[str, ...], Any]]


def fit_each(
    data: Labelled, inner: Collection[str], fit: Callable[[Labelled], Variables]
) -> xr.Dataset:
    """Apply `fit` to each selection that leaves only the `inner` dimensions. Seeds are used up."""
    outer: list[Hashable] = other_dims(data, inner)
    shape = tuple(data.sizes[dim] for dim in outer)
    results: list[Variables] = [fit(cell) for cell in cells(data, inner)]
    if not results:
        raise InputError("The selection is empty.")
    variables = {}
    for name, first in results[0].items():
        values = [result[name][1] for result in results]
        variables[name] = [*outer, *first[0]], np.reshape(values, shape + np.shape(first[1]))
    coords = {name: coord for name, coord in data.coords.items() if "seed" not in coord.dims}
    return xr.Dataset(variables, {name: coord.variable for name, coord in coords.items()})
