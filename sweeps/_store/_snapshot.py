"""A store as it was at one moment, which stays readable while the store fills and grows."""

import socket
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._chunks import Chunks, DamagedChunk
from ._definitions import measures_in
from ._folder import Folder
from ._layout import Cells, Layout, Places, places_in
from ._manifest import Manifest
from ._seals import read_checked

# A run may move or replace files while they are read. Only what fails so often is damaged.
_ATTEMPTS = 3


@dataclass(frozen=True)
class Snapshot:
    """A store's manifest and status.

    The status is read first and written last, so each chain that it calls done is whole.
    """

    folder: Folder
    manifest: Manifest
    status: NDArray[np.int8]
    # Whether some chains count as pending only because a chunk of `status` is lost.
    damaged: bool

    @property
    def chunks(self) -> Chunks:
        return Chunks(self.folder, self.manifest.layout, self.manifest.moving)

    def read(self, name: str, cells: Cells, along: Sequence[Places]) -> NDArray[Any]:
        """Read finished chains at some places of their axes, one chain a row.

        They are looked up by their identity in whatever store is now at this location. So they are
        found after a move, and no other chain is ever taken for them.
        """
        for _ in range(_ATTEMPTS - 1):
            try:
                return self._read_once(name, cells, along)
            except DamagedChunk:
                pass
        return self._read_once(name, cells, along)

    def _read_once(self, name: str, cells: Cells, along: Sequence[Places]) -> NDArray[Any]:
        seen = self.manifest.layout
        if (now := Manifest.read(self.folder)) is None:
            raise OSError(
                f"The store {self.folder.location} cannot be seen from {socket.gethostname()}. If "
                "that is a Dask worker which does not share the folder, read the data where it was "
                'opened, with .compute(scheduler="threads"). If the store has been moved or '
                "deleted, open it where it is now."
            )
        layout = now.layout
        cells = layout.cells_from(seen, cells)
        if (cells < 0).any() or not _has_same_variable(now, self.manifest, name):
            raise OSError(
                f"{self.folder.location} no longer holds the chains that it held when this dataset "
                "was opened: another store has taken its place, or a measure has changed. Open it "
                "again with sweeps.open."
            )
        variable = layout.results[name]
        dims = [variable.dims[axis] for axis in variable.chain_axes]
        along = [_moved(seen, layout, dim, places) for dim, places in zip(dims, along, strict=True)]
        found = np.full((len(cells), *map(len, along)), np.nan)
        for rows, values in read_checked(Chunks(self.folder, layout, now.moving), variable, cells):
            found[rows] = picked(values, along)
        return found


def _has_same_variable(now: Manifest, then: Manifest, name: str) -> bool:
    ours, theirs = (measures_in(m.provenance.get("measures", {})).get(name) for m in (then, now))
    if ours is not None and ours != theirs:
        return False
    layout, seen = now.layout, then.layout
    dims = seen.results[name].dims
    has_same_times = "time" not in dims or layout.times == seen.times
    return name in layout.results and layout.results[name].dims == dims and has_same_times


def _moved(seen: Layout, now: Layout, dim: str, places: Places) -> Places:
    """Where some places of an axis are in a later layout. -1 stays -1."""
    if dim not in seen.coordinates or now is seen:
        return places
    return np.append(places_in(now.coordinates[dim], seen.coordinates[dim]), -1)[places]


def picked(values: NDArray[Any], along: Sequence[Places]) -> NDArray[Any]:
    """Take some places along each axis but the first. -1, and one beyond the end, give NaN."""
    for axis, places in enumerate(along, 1):
        length = values.shape[axis]
        if not np.array_equal(places, np.arange(length)):
            exists = (places >= 0) & (places < length)
            shape = (*values.shape[:axis], len(places), *values.shape[axis + 1 :])
            part = np.full(shape, np.nan, values.dtype)
            np.moveaxis(part, axis, 0)[exists] = np.moveaxis(values, axis, 0)[places[exists]]
            values = part
    return values


def snapshot(folder: Folder) -> Snapshot | None:
    """Read the manifest and a status that fits it. None if the folder has no manifest."""
    manifest, attempts = Manifest.read(folder), 0
    while manifest is not None:
        status, lost = Chunks(folder, manifest.layout, manifest.moving).read_status()
        before, manifest = manifest, Manifest.read(folder)
        if manifest is not None and manifest.layout == before.layout:
            attempts += 1
            if not lost.any() or attempts == _ATTEMPTS:
                return Snapshot(folder, before, status, bool(lost.any()))
    return None
