"""Chains in and out of zarr chunks.

Chunks are coded here and not through zarr's arrays, which read a missing chunk as fill and write
without syncing: either would let a lost result pass for a finished one.
"""

import contextlib
import functools
import itertools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from numcodecs.zstd import Zstd
from numpy.typing import NDArray

from .._spec._results import Status
from ._folder import WHOLE, Folder
from ._layout import ArrayShape, Cells, Index, Layout
from ._manifest import LEDGER
from ._patience import StoreThreads, result_of
from ._shards import ABSENT, CHECKSUM, appended, index_length, parse_index

T = TypeVar("T")
R = TypeVar("R")

STAGING = f"{LEDGER}/staging"

ZSTD_LEVEL = 1
_ZSTD = Zstd(ZSTD_LEVEL)
_FILES_AT_ONCE = 8


class DamagedChunk(OSError):
    """A chunk that should hold finished chains is missing, corrupt or of another generation."""


def overlapped(function: Callable[[T], R], items: Iterable[T]) -> list[R]:
    """Call a function on each item in threads, to hide the wait for a sync or an object store."""
    pool = StoreThreads(_FILES_AT_ONCE)
    try:
        futures = [pool.submit(function, item) for item in items]
        return [result_of(future) for future in futures]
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


def _encoded(variable: ArrayShape, chunk: NDArray[Any]) -> bytes:
    return bytes(CHECKSUM.encode(_ZSTD.encode(np.ascontiguousarray(chunk, variable.dtype))))


def _decoded(variable: ArrayShape, content: bytes) -> NDArray[Any]:
    raw = bytearray(_ZSTD.decode(CHECKSUM.decode(content)))
    return np.frombuffer(raw, variable.dtype).reshape(variable.chunks)


def _pieces(variable: ArrayShape, recording: NDArray[Any] | float) -> Iterator[bytes]:
    """Code a recording as chunks, of which the last ends in NaN. One that is all NaN has none."""
    if np.isnan(recording).all():
        return
    size = variable.chunks[-1]
    for first in itertools.count(0, size):
        part = np.asarray(recording)[..., first : first + size]
        chunk = np.full(variable.chunks, np.nan)
        chunk[0, 0, ..., 0, : part.shape[-1]] = part
        yield _encoded(variable, chunk)
        if np.isnan(chunk[..., -1]).all():
            return


def _gather(variable: ArrayShape, coded: list[bytes], pieces: list[NDArray[Any]]) -> bool:
    """Decode a chain's chunks from one file into `pieces`. True if that completes its recording."""
    if not pieces and not coded[0]:
        return True
    for content in coded:
        pieces.append(_decoded(variable, content)[0, 0, ..., 0, :])
        if np.isnan(pieces[-1][..., -1]).all():
            return True
    return False


@dataclass(frozen=True)
class Chunks:
    """The chunks of one layout. If `staged`, they are looked for and written in `staging` first."""

    folder: Folder
    layout: Layout
    staged: bool = False

    @property
    def prefix(self) -> str:
        return staging(self.layout.generation) if self.staged else ""

    def _content(self, variable: ArrayShape, index: Index, span: slice = WHOLE) -> bytes:
        key = chunk_key(variable.name, index)
        content = self.folder.read(self.prefix + key, span)
        if content is None and self.staged:
            content = self.folder.read(key, span)
        if content is None:
            raise FileNotFoundError
        return content

    @contextlib.contextmanager
    def _decoding(self, variable: ArrayShape, index: Index) -> Iterator[None]:
        """Turn whatever a missing or spoilt file causes into `DamagedChunk`."""
        try:
            yield
        except (FileNotFoundError, RuntimeError, ValueError, IndexError) as error:
            state = "missing" if isinstance(error, FileNotFoundError) else "damaged"
            raise DamagedChunk(
                f"{self.folder.location}/{chunk_key(variable.name, index)} is {state}. Run the "
                f"study again{' with --verify' * variable.is_recording} to compute its chains anew."
            ) from None

    def load(self, variable: ArrayShape, index: Index) -> NDArray[Any]:
        """Read one chunk of a variable that is no recording."""
        with self._decoding(variable, index):
            return _decoded(variable, self._content(variable, index))

    def save(self, variable: ArrayShape, index: Index, content: bytes) -> None:
        self.folder.write(self.prefix + chunk_key(variable.name, index), content)

    def sync(self, variables: Iterable[ArrayShape]) -> None:
        overlapped(self.folder.sync, [self.prefix + variable.name for variable in variables])

    def _coded(self, variable: ArrayShape, index: Index, places: Cells) -> list[list[bytes]]:
        """Each chain's coded chunks in one file of a recording. One that is absent is empty."""
        if variable.shards is None:  # In format 1 each chunk is a file.
            return [[self._content(variable, index)]]
        head = self._content(variable, index, slice(0, index_length(variable)))
        entries = parse_index(variable, head)[tuple(places.T)]
        present = entries[entries[..., 0] != ABSENT]
        if not len(present):
            return [[b""]] * len(places)
        first, last = int(present[:, 0].min()), int(present.sum(axis=1).max())
        body = self._content(variable, index, slice(first, last))
        if len(body) != last - first:
            raise ValueError
        return [[body[at - first : at - first + n] for at, n in row] for row in entries.tolist()]

    def recordings(
        self, variable: ArrayShape, index: Index, places: Cells
    ) -> Iterator[NDArray[Any]]:
        """Read the recording of each of these chains of a shard. It is empty if there is none.

        Its last chunk ends in NaN. So reading goes on until one does, and a lost chunk is noticed.
        """
        coded = functools.cache(lambda part: self._coded(variable, (*index[:-1], part), places))
        for row in range(len(places)):
            pieces: list[NDArray[Any]] = []
            for part in itertools.count():
                with self._decoding(variable, (*index[:-1], part)):
                    if _gather(variable, coded(part)[row], pieces):
                        break
            yield np.concatenate(pieces, axis=-1) if pieces else np.empty(0)

    def read(self, variable: ArrayShape, cells: Cells) -> NDArray[Any]:
        """The values of finished chains, one chain a row."""
        values = np.full((len(cells), *variable.chain_shape), variable.fill, variable.dtype)
        for index, rows, places in variable.by_file(cells):
            if variable.is_recording:
                for row, whole in zip(rows, self.recordings(variable, index, places), strict=True):
                    length = min(whole.shape[-1], values.shape[-1])
                    values[row, ..., :length] = whole[..., :length]
            else:
                values[rows] = self.load(variable, index)[places[:, 0], 0, ..., places[:, 2]]
        return values

    def write(
        self,
        variable: ArrayShape,
        index: Index,
        places: Cells,
        values: Iterable[NDArray[Any] | float],
        *,
        keep: bool = False,
    ) -> None:
        """Put these chains into one file. Only with `keep` does it hold what it held before."""
        if variable.is_recording:
            self._write_shard(variable, index, places, values, keep)
            return
        fill = variable.fill
        chunk = (
            self.load(variable, index) if keep else np.full(variable.chunks, fill, variable.dtype)
        )
        for (network, _, seed), chain in zip(places.tolist(), values, strict=True):
            chunk[network, 0, ..., seed] = chain
        self.save(variable, index, _encoded(variable, chunk))

    def clear(self, variable: ArrayShape, index: Index) -> None:
        """Replace a file by one that holds no chain."""
        if variable.is_recording:
            self.save(variable, index, appended(variable, None, np.empty((0, 3), np.intp), []))
        else:
            self.save(variable, index, _encoded(variable, np.full(variable.chunks, variable.fill)))

    def _write_shard(
        self, variable: ArrayShape, index: Index, places: Cells, values: Iterable[Any], keep: bool
    ) -> None:
        coded = [list(_pieces(variable, recording)) for recording in values]
        room = variable.files[-1] // variable.chunks[-1]
        for part, first in enumerate(range(0, max([1, *map(len, coded)]), room)):
            where, added = (*index[:-1], part), [pieces[first : first + room] for pieces in coded]
            with self._decoding(variable, where):
                before = None
                if keep:
                    # A file beyond the first exists only if some chain has needed it.
                    with contextlib.suppress(*[FileNotFoundError] * (part > 0)):
                        before = self._content(variable, where)
                content = appended(variable, before, places, added)
            if content != before:
                self.save(variable, where, content)

    def blocks(self) -> list[Index]:
        """The index of every chunk of `status`."""
        status = self.layout.status
        counts = (-(-n // size) for n, size in zip(status.shape, status.chunks, strict=True))
        return list(np.ndindex(*counts))

    def read_status(self) -> tuple[NDArray[np.int8], NDArray[np.bool_]]:
        """Read every chain's status. The second array marks those whose chunk is lost."""
        status = np.full(self.layout.shape, Status.PENDING, np.int8)
        lost = np.zeros(self.layout.shape, bool)

        def read(block: Index) -> None:
            part = status[self.layout.status.region(block)]
            try:
                part[:] = self.load(self.layout.status, block)[: len(part), :, : part.shape[2]]
            except DamagedChunk:
                lost[self.layout.status.region(block)] = True

        overlapped(read, self.blocks())
        return status, lost

    def write_status(self, status: NDArray[np.int8], changed: Cells) -> None:
        """Write the chunks of `status` that hold the changed cells."""
        variable = self.layout.status

        def write(block: Index) -> None:
            part = status[self.layout.status.region(block)]
            chunk = np.full(variable.chunks, Status.NOT_APPLICABLE, np.int8)
            chunk[: len(part), :, : part.shape[2]] = part
            self.save(variable, block, _encoded(variable, chunk))

        overlapped(write, [block for block, _, _ in variable.by_file(changed)])
        self.sync([variable])
