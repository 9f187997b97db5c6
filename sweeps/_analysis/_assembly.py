"""Gather one fit for each label and direction into a Dataset."""

from collections.abc import Callable, Collection, Hashable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from ._selection import Labelled, cells, other_dims

# Each variable's own dimensions, and its values.
Variables = dict[str, tuple[tuple[str, ...], Any]]


def fit_each(
    data: Labelled, inner: Collection[str], fit: Callable[[Labelled], Variables]
) -> xr.Dataset:
    """Apply `fit` to each selection that leaves only the `inner` dimensions. Seeds are used up."""
    outer = {dim: data.sizes[dim] for dim in other_dims(data, inner)}
    coords = {name: c.variable for name, c in data.coords.items() if "seed" not in c.dims}
    return _stacked([fit(cell) for cell in cells(data, inner)], outer).assign_coords(coords)


def _stacked(results: Sequence[Variables], outer: dict[Hashable, int]) -> xr.Dataset:
    variables = {}
    for name, (dims, first) in results[0].items():
        values = [result[name][1] for result in results]
        variables[name] = [*outer, *dims], np.reshape(values, [*outer.values(), *np.shape(first)])
    return xr.Dataset(variables)
