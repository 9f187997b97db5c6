"""Dask arrays over the chains of a store, or of several, that read only finished chains."""

import math
import uuid
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr
from numpy.typing import DTypeLike, NDArray

from .._spec._results import Status
from .._spec._variables import CELL
from ._layout import Axes, Cells, Index, Places

_BYTES_A_TASK = 2**24
# A task reads whole chains, unless one alone would take more than this.
_MOST_BYTES_A_TASK = 2**28

# Reads one variable of some finished chains, at some places of each axis that is not in CELL.
# The result has a row for each chain, and NaN wherever a place is -1.
ChainReader = Callable[[str, Cells, Sequence[Places]], NDArray[Any]]


@dataclass(frozen=True)
class OpenStore:
    """One store's Dataset, and what it takes to read its chains without going through that."""

    location: str
    ds: xr.Dataset
    axes: Axes
    status: NDArray[np.int8]  # a table of `axes`
    read: ChainReader
    # The grid of σ of each label.
    grids: Mapping[str, tuple[float, ...]]


@dataclass(frozen=True)
class _Sliceable:
    """One variable as an array for Dask to slice."""

    name: str
    dims: tuple[str, ...]
    shape: Index
    dtype: np.dtype[Any]
    axes: Axes
    status: NDArray[np.int8]
    # None for `status` itself.
    read: ChainReader | None

    @property
    def ndim(self) -> int:
        return len(self.shape)

    def __getitem__(self, key: tuple[slice | int, ...]) -> NDArray[Any]:
        key = (*key, *[slice(None)] * (self.ndim - len(key)))
        along = {
            dim: np.atleast_1d(np.arange(length)[part])
            for dim, length, part in zip(self.dims, self.shape, key, strict=True)
        }
        cell = [along[dim] for dim in CELL]
        values = status = self.axes.unfolded(self.status, cell, Status.NOT_APPLICABLE)
        if self.read is not None:
            values = np.full([len(places) for places in along.values()], np.nan, self.dtype)
            if (done := status == Status.DONE).any():
                cells = np.column_stack([p[at] for p, at in zip(cell, done.nonzero(), strict=True)])
                inner = [places for dim, places in along.items() if dim not in CELL]
                by_chain = np.moveaxis(values, [self.dims.index(dim) for dim in CELL], (0, 1, 2))
                by_chain[done] = self.read(self.name, cells, inner)
        return values[tuple(slice(None) if isinstance(part, slice) else 0 for part in key)]


def lazy_status(axes: Axes, status: NDArray[np.int8]) -> xr.Variable:
    """The variable `status` over all of the axes."""
    source = _Sliceable("status", CELL, axes.shape, np.dtype(np.int8), axes, status, None)
    return _in_tasks(source, {})


def lazy_variable(
    name: str,
    sizes: Mapping[str, int],
    axes: Axes,
    status: NDArray[np.int8],
    read: ChainReader,
    chunks: Mapping[str, int],
    dtype: DTypeLike = np.float64,
) -> xr.Variable:
    """A variable with these `sizes`, which is NaN for all but the finished chains.

    `chunks` says how many networks and seeds are stored together, and so best read together.
    """
    dims, shape = tuple(sizes), tuple(sizes.values())
    return _in_tasks(_Sliceable(name, dims, shape, np.dtype(dtype), axes, status, read), chunks)


def _in_tasks(source: _Sliceable, chunks: Mapping[str, int]) -> xr.Variable:
    sizes = dict(zip(source.dims, source.shape, strict=True))
    a_chain = source.dtype.itemsize * math.prod(n for dim, n in sizes.items() if dim not in CELL)
    if "sigma" in sizes and a_chain > _MOST_BYTES_A_TASK:
        sizes["sigma"] = max(sizes["sigma"] * _MOST_BYTES_A_TASK // a_chain, 1)
    # A task takes whole chunks, as many as fit: along `seed` first, then `network`, then `N`.
    room = _BYTES_A_TASK // max(a_chain, 1)
    for dim in "seed", "network", "N":
        step = chunks.get(dim, 1)
        sizes[dim] = max(min(max(room // step, 1) * step, sizes[dim]), 1)
        room //= sizes[dim]
    array = da.from_array(
        source,
        chunks=tuple(sizes.values()),
        name=f"{source.name}-{uuid.uuid4().hex}",
        fancy=False,
        meta=np.empty((0,) * source.ndim, source.dtype),
    )
    return xr.Variable(source.dims, array)
