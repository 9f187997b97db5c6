"""A store, or several, as a lazy Dataset."""

import json
import os
import uuid
import warnings
from collections.abc import Iterable
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr

from ...model import InputError, InputWarning
from .._spec._results import Status
from .._spec._variables import CELL
from ._chunks import Chunks
from ._folder import Folder, Location, folder_at
from ._join import OpenStore, joined
from ._layout import ArrayShape
from ._manifest import LEDGER
from ._metadata import attributes_of, coordinates
from ._snapshot import Finished, snapshot

_BYTES_A_TASK = 2**24


def open(store: Location | Iterable[Location]) -> xr.Dataset:
    """Open a store, or several as one, without reading the results.

    The dataset shows the chains that were done when it was opened, and NaN for all others. It
    stays valid while a run fills or extends the store; open it again to see more. Reading a
    damaged chunk raises OSError.

    Several stores may differ in their grids, sizes, seeds, labels and variables. A label that
    they share is merged if it means the same in each, and no chain ran on two grids. Otherwise
    it is kept apart, with a warning: `ngf` of the second store becomes `ngf@2`.

    Parameters
    ----------
    store
        The store's folder or URL, or a list of them. A selection that was saved with
        `Dataset.to_zarr` opens too.

    Returns
    -------
    Dataset
        Lazy variables over network, N, sigma, direction and seed.

    Examples
    --------
    >>> from hodgesweep import sweeps
    >>> ds = sweeps.open("small.zarr")  # doctest: +SKIP
    >>> both = sweeps.open(["small.zarr", "large.zarr"])  # doctest: +SKIP
    """
    is_list = isinstance(store, Iterable) and not isinstance(store, str | xr.Dataset)
    given: Any = store if is_list else [store]
    stores = []
    for location in given:
        if not isinstance(location, str | os.PathLike):
            raise InputError(
                f"A store is a path or a URL, not a {type(location).__name__}. "
                "Pass one, or a list of them."
            )
        stores.append(_opened(folder_at(location)))
    if not stores:
        raise InputError("The list of stores is empty. Check the paths, or their pattern.")
    return stores[0].ds if len(stores) == 1 else joined(stores)


def _opened(folder: Folder) -> OpenStore:
    if (seen := snapshot(folder)) is None:
        ds = _saved_copy(folder)
        grid = tuple(np.ravel(ds.get("sigma", [])))
        return OpenStore(folder.location, ds, dict.fromkeys(np.ravel(ds.get("network", [])), grid))
    if seen.damaged:
        warnings.warn(
            f"{folder.location} has a damaged or missing chunk of `status`, whose chains show as "
            "pending. Run the study again to compute them anew.",
            InputWarning,
            stacklevel=3,
        )
    layout = seen.manifest.layout
    chunks = Chunks(folder, layout, seen.manifest.moving)
    variables = {
        name: (variable.dims, _lazy(Finished(chunks, seen.status, name), variable))
        for name, variable in layout.results.items()
    }
    variables["status"] = (CELL, da.from_array(seen.status, chunks=-1))
    ds = xr.Dataset(variables, coordinates(seen.manifest), seen.manifest.attributes)
    for name, values in ds.variables.items():
        values.attrs = attributes_of(str(name), layout)
    ds.encoding["source"] = folder.location
    return OpenStore(folder.location, ds, {label: layout.grid(label) for label in layout.networks})


def _lazy(source: Finished, variable: ArrayShape) -> Any:
    # A task takes whole chunks, as many as fit: along `seed` first, then `network`, then `N`.
    sizes = list(variable.shape)
    room = _BYTES_A_TASK // (8 * int(np.prod(variable.chain_shape)))
    networks, along_N, seeds = variable.cell_axes
    for axis in (seeds, networks, along_N):
        step = variable.chunks[axis]
        sizes[axis] = min(max(room // step, 1) * step, variable.shape[axis])
        room //= sizes[axis]
    name = f"{variable.name}-{uuid.uuid4().hex}"
    meta = np.empty((0,) * source.ndim)
    return da.from_array(source, chunks=tuple(sizes), name=name, fancy=False, meta=meta)


def _saved_copy(folder: Folder) -> xr.Dataset:
    """A store, or a part of one, that was saved with `Dataset.to_zarr`."""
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
    results = [name for name in ds.data_vars if name != "status"]
    return ds.assign({name: ds[name].where(ds.status == Status.DONE) for name in results})
