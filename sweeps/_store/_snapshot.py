"""A store as it was at one moment, which stays readable while the store fills and grows."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._spec._results import Status
from ._chunks import Chunks, DamagedChunk
from ._folder import Folder
from ._layout import Cells
from ._manifest import Manifest


@dataclass(frozen=True)
class Snapshot:
    """A store's manifest and status.

    The status is read first and written last, so each chain that it calls done is whole.
    """

    manifest: Manifest
    status: NDArray[np.int8]
    # Whether some chains count as pending only because a chunk of `status` is lost.
    damaged: bool


def snapshot(folder: Folder) -> Snapshot | None:
    """Read the manifest and a status that fits it. None if the folder has no manifest."""
    manifest = Manifest.read(folder)
    while manifest is not None:
        status, lost = Chunks(folder, manifest.layout, manifest.moving).read_status()
        before, manifest = manifest, Manifest.read(folder)
        if manifest is not None and manifest.layout == before.layout:
            return Snapshot(before, status, bool(lost.any()))
    return None


@dataclass(frozen=True)
class Finished:
    """One variable as an array for Dask to slice, with NaN for all but the finished chains."""

    chunks_seen: Chunks
    status: NDArray[np.int8]
    name: str

    @property
    def shape(self) -> tuple[int, ...]:
        return self.chunks_seen.layout.results[self.name].shape

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def dtype(self) -> np.dtype[np.float64]:
        return np.dtype(np.float64)

    def __getitem__(self, key: tuple[slice | int, ...]) -> NDArray[Any]:
        variable = self.chunks_seen.layout.results[self.name]
        key = (*key, *[slice(None)] * (self.ndim - len(key)))
        along = [np.atleast_1d(np.arange(n)[part]) for n, part in zip(self.shape, key, strict=True)]
        cell = [along[axis] for axis in variable.cell_axes]
        inner = [chosen for axis, chosen in enumerate(along) if axis not in variable.cell_axes]
        done = self.status[np.ix_(*cell)] == Status.DONE
        cells = np.column_stack([axis[at] for axis, at in zip(cell, done.nonzero(), strict=True)])
        found = self._read(cells)
        for axis, chosen in enumerate(inner, 1):
            if not np.array_equal(chosen, np.arange(found.shape[axis])):
                found = found.take(chosen, axis)
        values = np.full([len(chosen) for chosen in along], np.nan)
        np.moveaxis(values, variable.cell_axes[2], 2)[done] = found
        return values[tuple(slice(None) if isinstance(part, slice) else 0 for part in key)]

    def _read(self, cells: Cells) -> NDArray[Any]:
        """Read the chains where they were, or wherever an extension has moved them since."""
        chunks = seen = self.chunks_seen
        while True:
            variable = chunks.layout.results[self.name]
            try:
                found = chunks.read(variable, cells)
                if "sigma" in variable.dims and chunks is not seen:
                    return found[:, np.searchsorted(chunks.layout.sigma, seen.layout.sigma)]
                return found
            except DamagedChunk:
                now = Manifest.read(chunks.folder)
                if now is None or now.layout.generation <= chunks.layout.generation:
                    raise
                cells = now.layout.cells_from(chunks.layout, cells)
                chunks = Chunks(chunks.folder, now.layout, now.moving)
