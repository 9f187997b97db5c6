"""Open a store that has no manifest: a selection saved by xarray, or a copy of the arrays alone."""

import functools
import json
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ...model import InputError, InputWarning
from .._spec._results import Status
from .._spec._variables import CELL
from ._chunks import chunk_indices
from ._folder import Folder
from ._layout import LEDGER, ArrayShape, Axes, Cells, Places
from ._lazy import OpenStore
from ._snapshot import picked

_USUAL_ORDER = ("network", "N", "sigma", "direction", "seed")


def open_copy(folder: Folder) -> xr.Dataset:
    """Open the arrays in a folder through xarray, with NaN for all but the finished chains."""
    if not set(folder.names()) - {LEDGER}:
        raise InputError(f"there is no store at {folder.location}. `hodgesweep run` makes one.")
    try:
        root = json.loads(folder.read("zarr.json") or b"")
        ours = "format_version" in root["attributes"] and "status" in folder.names()
    except (ValueError, KeyError, TypeError):
        ours = False
    if not ours:
        raise InputError(f"{folder.location} is not a hodgesweep store. Check the path.")
    ds: xr.Dataset = xr.open_zarr(
        folder.location, consolidated=bool(root.get("consolidated_metadata"))
    )
    status = ds["status"].compute(scheduler="synchronous")
    if _was_written_by_a_run(folder):
        status = _without_lost_chains(folder, ds, status)
    results = [name for name in ds.data_vars if name != "status"]
    ds = ds.assign(status=status.chunk())
    # NumPy's own type of text has no NaN.
    ds = ds.assign(
        {name: ds[name].astype(object) for name in results if ds[name].dtype.kind == "T"}
    )
    return ds.assign({name: ds[name].where(ds.status == Status.DONE) for name in results})


def chains_of_copy(location: str, ds: xr.Dataset) -> OpenStore:
    """Find the chains of a copy that `open_copy` gave, in order to join or count them."""
    status = ds["status"]
    if not set(status.dims) <= set(CELL):
        raise InputError(
            f"{location} is a selection whose `status` has the dimensions {status.dims}, so its "
            "chains cannot be told apart. Use the whole store, or select only with sel or isel."
        )
    # A selection may have made some of these scalars, or have dropped their coordinates.
    status = status.expand_dims([dim for dim in CELL if dim not in status.dims]).transpose(*CELL)
    ds = ds.assign_coords({dim: status[dim].to_numpy() for dim in CELL if dim in ds.dims})
    ds = ds.transpose(*_USUAL_ORDER, ..., missing_dims="ignore")
    networks, sizes, seeds = (tuple(status[dim].to_numpy().tolist()) for dim in CELL)
    axes = Axes(networks, sizes, seeds, (sizes,) * len(networks))
    table = status.fillna(Status.NOT_APPLICABLE.value).to_numpy().astype(np.int8)
    table = table.reshape(len(axes.rows), len(seeds))
    grids = dict.fromkeys(networks, tuple(np.ravel(ds.get("sigma", []))))
    return OpenStore(location, ds, axes, table, functools.partial(_read, ds), grids)


def _read(ds: xr.Dataset, name: str, cells: Cells, along: Sequence[Places]) -> NDArray[Any]:
    """A `ChainReader`."""
    values = ds[name].expand_dims([dim for dim in CELL if dim not in ds[name].dims]).variable
    chosen = {dim: xr.Variable("_chain", places) for dim, places in zip(CELL, cells.T, strict=True)}
    values = values.isel(chosen).transpose("_chain", ...)
    return picked(values.compute(scheduler="synchronous").to_numpy(), along)


def _was_written_by_a_run(folder: Folder) -> bool:
    """A run names its chunks c.0.0.0, and xarray c/0/0/0."""
    try:
        naming = json.loads(folder.read("status/zarr.json") or b"")["chunk_key_encoding"]
        return bool(naming["configuration"]["separator"] == ".")
    except (ValueError, KeyError, TypeError):
        return bool(chunk_indices(folder, "status"))


def _without_lost_chains(folder: Folder, ds: xr.Dataset, status: xr.DataArray) -> xr.DataArray:
    """Show a finished chain as pending if one of its files is missing. A run leaves none out."""
    values = status.to_numpy().copy()
    done, is_lost = np.argwhere(values == Status.DONE), np.zeros(values.shape, bool)
    for name, array in ds.data_vars.items():
        if name != "status":
            dims, encoding = tuple(map(str, array.dims)), array.encoding
            shards = encoding.get("shards")
            variable = ArrayShape(str(name), dims, array.shape, encoding["chunks"], shards=shards)
            present = chunk_indices(folder, variable.name)
            for index, rows, _ in variable.by_file(done):
                is_lost[tuple(done[rows].T)] |= index not in present
    nodes = ds["nodes"].compute(scheduler="synchronous")
    # A missing chunk of `status` reads as chains that no study has asked for.
    is_lost |= (values == Status.NOT_APPLICABLE) & nodes.notnull().to_numpy()
    values[is_lost] = Status.PENDING
    lost = f" It lacks files of {is_lost.sum():,} finished chains, which show as pending."
    warnings.warn(
        f"{folder.location} is a store without its folder {LEDGER}, so its values cannot be "
        f"checked and no run can add to it.{lost if is_lost.any() else ''} Copy the whole store.",
        InputWarning,
        stacklevel=4,
    )
    return status.copy(data=values)
