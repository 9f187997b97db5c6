"""A store, or several, as a lazy Dataset."""

import os
import warnings
from collections.abc import Iterable
from typing import Any

import xarray as xr

from ...model import InputError, InputWarning
from ._folder import Folder, Location, folder_at
from ._join import joined
from ._lazy import OpenStore, lazy_status, lazy_variable
from ._metadata import attributes_of, coordinates
from ._saved_copy import chains_of_copy, open_copy
from ._snapshot import Snapshot, snapshot


def open(store: Location | Iterable[Location]) -> xr.Dataset:
    """Open a store, or several as one, without reading the results.

    The dataset shows the chains that were done when it was opened, and NaN for all others. It
    stays valid while a run fills or extends the store; open it again to see more. Reading
    raises OSError if a chain is damaged, or if another store has taken this one's place.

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
    folders = []
    for location in given:
        if not isinstance(location, str | os.PathLike):
            raise InputError(
                f"A store is a path or a URL, not a {type(location).__name__}. "
                "Pass one, or a list of them."
            )
        folders.append(folder_at(location))
    if not folders:
        raise InputError("The list of stores is empty. Check the paths, or their pattern.")
    if len(folders) > 1:
        return joined(list(map(opened, folders)))
    seen = snapshot(folders[0])
    return open_copy(folders[0]) if seen is None else _from_snapshot(seen).ds


def opened(folder: Folder) -> OpenStore:
    """Open one store, or a saved part of one, with what it takes to join or count its chains."""
    if (seen := snapshot(folder)) is None:
        return chains_of_copy(folder.location, open_copy(folder))
    return _from_snapshot(seen)


def _from_snapshot(seen: Snapshot) -> OpenStore:
    folder = seen.folder
    if seen.damaged:
        warnings.warn(
            f"{folder.location} has a damaged or missing chunk of `status`, whose chains show as "
            "pending. Run the study again to compute them anew.",
            InputWarning,
            stacklevel=3,
        )
    layout = seen.manifest.layout
    variables = {}
    for name, array in layout.results.items():
        sizes, chunks = (dict(zip(array.dims, n, strict=True)) for n in (array.shape, array.chunks))
        variables[name] = lazy_variable(name, sizes, layout, seen.status, seen.read, chunks)
    variables["status"] = lazy_status(layout, seen.status)
    ds = xr.Dataset(variables, coordinates(seen.manifest), seen.manifest.attributes)
    for key, values in ds.variables.items():
        values.attrs = attributes_of(str(key), layout)
    ds.encoding["source"] = folder.location
    grids = {label: layout.grid(label) for label in layout.networks}
    return OpenStore(folder.location, ds, layout, seen.status, seen.read, grids)
