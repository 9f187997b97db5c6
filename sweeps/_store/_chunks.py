"""Chains in and out of zarr chunks.

Chunks are coded here and not through zarr's arrays, which read a missing chunk as fill and write
without syncing: either would let a lost result pass for a finished one.
"""

import itertools
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from numcodecs.checksum32 import CRC32C
from numcodecs.zstd import Zstd
from numpy.typing import NDArray

from .._spec._results import Status
from ._folder import Folder
from ._layout import ArrayShape, Cells, Index, Layout
from ._manifest import LEDGER

T = TypeVar("T")
R = TypeVar("R")

STAGING = f"{LEDGER}/staging"

ZSTD_LEVEL = 1
_ZSTD, _CHECKSUM = Zstd(ZSTD_LEVEL), CRC32C(location="end")
_FILES_AT_ONCE = 8


class DamagedChunk(OSError):
    """A chunk that should hold finished chains is missing, corrupt or of another generation."""


def overlapped(function: Callable[[T], R], items: Iterable[T]) -> list[R]:
    """Call a function on each item in threads, to hide the wait for a sync or an object store."""
    pool = ThreadPoolExecutor(_FILES_AT_ONCE)
    try:
        return list(pool.map(function, items))
    finally:
        pool.shutdown(cancel_futures=True)


def staging(generation: int) -> str:
    """Where a generation's chunks are written before they replace the last one's."""
    return f"{STAGING}/{generation}/"


def chunk_key(name: str, index: Index) -> str:
    return f"{name}/c." + ".".join(map(str, index))


def chunk_indices(folder: Folder, key: str) -> set[Index]:
    """The indices of the chunks in an array's folder."""
    parts = (name.split(".")[1:] for name in folder.names(key) if name.startswith("c."))
    return {tuple(map(int, index)) for index in parts if all(map(str.isdecimal, index))}


@dataclass(frozen=True)
class Chunks:
    """The chunks of one layout. If `staged`, they are looked for and written in `staging` first."""

    folder: Folder
    layout: Layout
    staged: bool = False

    @property
    def prefix(self) -> str:
        return staging(self.layout.generation) if self.staged else ""

    def load(self, variable: ArrayShape, index: Index) -> NDArray[Any]:
        key = chunk_key(variable.name, index)
        content = self.folder.read(self.prefix + key)
        if content is None and self.staged:
            content = self.folder.read(key)
        try:
            if content is not None:
                raw = bytearray(_ZSTD.decode(_CHECKSUM.decode(content)))
                return np.frombuffer(raw, variable.dtype).reshape(variable.chunks)
        except (RuntimeError, ValueError, IndexError):
            pass
        raise DamagedChunk(
            f"{self.folder.location}/{key} is {'missing' if content is None else 'damaged'}. "
            "Run the study again to compute its chains anew."
        )

    def save(self, variable: ArrayShape, index: Index, chunk: NDArray[Any]) -> None:
        content = _CHECKSUM.encode(_ZSTD.encode(np.ascontiguousarray(chunk, variable.dtype)))
        self.folder.write(self.prefix + chunk_key(variable.name, index), bytes(content))

    def sync(self, variables: Iterable[ArrayShape]) -> None:
        overlapped(self.folder.sync, [self.prefix + variable.name for variable in variables])

    def pieces(self, variable: ArrayShape, index: Index) -> Iterator[NDArray[Any]]:
        """Read a chain's recording, chunk by chunk.

        Its last chunk ends in NaN. So reading goes on until one does, and a lost chunk is noticed.
        """
        for piece in itertools.count():
            chunk = self.load(variable, (*index[:-1], piece))
            yield chunk[0, 0, ..., 0, :]
            if np.isnan(chunk[..., -1]).all():
                return

    def read(self, variable: ArrayShape, cells: Cells) -> NDArray[Any]:
        """The values of finished chains, one chain a row."""
        values = np.full((len(cells), *variable.chain_shape), variable.fill, variable.dtype)
        for index, rows, places in variable.by_chunk(cells):
            if variable.is_recording:
                whole = np.concatenate(list(self.pieces(variable, index)), axis=-1)
                length = min(whole.shape[-1], values.shape[-1])
                values[rows, ..., :length] = whole[..., :length]
            else:
                values[rows] = self.load(variable, index)[places[:, 0], 0, ..., places[:, 2]]
        return values

    def write(
        self, variable: ArrayShape, index: Index, places: Cells, values: NDArray[Any]
    ) -> None:
        """Replace a chunk by one that holds these chains and nothing else."""
        if variable.is_recording:
            for recording in values:
                self._write_pieces(variable, index, recording)
        else:
            chunk = np.full(variable.chunks, variable.fill, variable.dtype)
            chunk[places[:, 0], 0, ..., places[:, 2]] = values
            self.save(variable, index, chunk)

    def _write_pieces(self, variable: ArrayShape, index: Index, recording: NDArray[Any]) -> None:
        size = variable.chunks[-1]
        for piece in itertools.count():
            part = recording[..., piece * size : (piece + 1) * size]
            chunk = np.full(variable.chunks, np.nan)
            chunk[0, 0, ..., 0, : part.shape[-1]] = part
            self.save(variable, (*index[:-1], piece), chunk)
            if np.isnan(chunk[..., -1]).all():
                return

    def blocks(self) -> list[Index]:
        """The index of every chunk of `status`."""
        status = self.layout.status
        counts = (-(-n // size) for n, size in zip(status.shape, status.chunks, strict=True))
        return list(np.ndindex(*counts))

    def region(self, block: Index) -> tuple[slice, ...]:
        """The cells of a chunk of `status`."""
        sizes = self.layout.status.chunks
        return tuple(slice(i * size, (i + 1) * size) for i, size in zip(block, sizes, strict=True))

    def read_status(self) -> tuple[NDArray[np.int8], NDArray[np.bool_]]:
        """Read every chain's status. The second array marks those whose chunk is lost."""
        status = np.full(self.layout.shape, Status.PENDING, np.int8)
        lost = np.zeros(self.layout.shape, bool)

        def read(block: Index) -> None:
            part = status[self.region(block)]
            try:
                part[:] = self.load(self.layout.status, block)[: len(part), :, : part.shape[2]]
            except DamagedChunk:
                lost[self.region(block)] = True

        overlapped(read, self.blocks())
        return status, lost

    def write_status(self, status: NDArray[np.int8], changed: Cells) -> None:
        """Write the chunks of `status` that hold the changed cells."""
        variable = self.layout.status

        def write(block: Index) -> None:
            part = status[self.region(block)]
            chunk = np.full(variable.chunks, Status.NOT_APPLICABLE, np.int8)
            chunk[: len(part), :, : part.shape[2]] = part
            self.save(variable, block, chunk)

        overlapped(write, [block for block, _, _ in variable.by_chunk(changed)])
        self.sync([variable])
