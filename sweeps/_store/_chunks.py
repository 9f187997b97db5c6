"""Chains in and out of zarr chunks.

Chunks are coded here and not through zarr's arrays, which read a missing chunk as fill and write
without syncing: either would let a lost result pass for a finished one.
"""

import contextlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from numcodecs.zstd import Zstd
from numpy.typing import NDArray

from .._spec._results import Status
from ._folder import WHOLE, Folder
from ._layout import LEDGER, ArrayShape, Cells, Index, Layout
from ._patience import StoreThreads, result_of
from ._shards import ABSENT, CHECKSUM, Pieces, appended, chunks_a_file, index_length, parse_index

T = TypeVar("T")
R = TypeVar("R")

STAGING = f"{LEDGER}/staging"

ZSTD_LEVEL = 1
_ZSTD = Zstd(ZSTD_LEVEL)
_FILES_AT_ONCE = 8
_VALUES_A_GROUP = 2**18

# Some rows of a list of cells, and the values of those chains, one chain a row.
ChainGroup = tuple[NDArray[np.intp], NDArray[Any]]


class DamagedChunk(OSError):
    """A chunk that should hold finished chains is missing, corrupt or from another time."""


def overlapped(function: Callable[[T], R], items: Iterable[T]) -> list[R]:
    """Call a function on each item in threads, to hide the wait for a sync or an object store."""
    pool = StoreThreads(_FILES_AT_ONCE)
    try:
        futures = [pool.submit(function, item) for item in items]
        return [result_of(future) for future in futures]
    finally:
        pool.shutdown(cancel_futures=True)


def staging(generation: int) -> str:
    """Where chunks are written that must replace the store's all at once."""
    return f"{STAGING}/{generation}/"


def chunk_key(name: str, index: Index) -> str:
    return f"{name}/c." + ".".join(map(str, index))


def chunk_indices(folder: Folder, key: str) -> set[Index]:
    """The indices of the chunks in an array's folder."""
    parts = (name.split(".")[1:] for name in folder.names(key) if name.startswith("c."))
    return {tuple(map(int, index)) for index in parts if all(map(str.isdecimal, index))}


def encoded(variable: ArrayShape, chunk: NDArray[Any]) -> bytes:
    return bytes(CHECKSUM.encode(_ZSTD.encode(np.ascontiguousarray(chunk, variable.dtype))))


def _decoded(variable: ArrayShape, content: bytes, shape: Index) -> NDArray[Any]:
    raw = bytearray(_ZSTD.decode(CHECKSUM.decode(content)))
    return np.frombuffer(raw, variable.dtype).reshape(shape)


def _corner(shape: Iterable[int]) -> tuple[slice, ...]:
    """The part of a larger array that an array of this shape fills."""
    return tuple(slice(length) for length in shape)


def _region(at: Index, shape: Index) -> tuple[slice, ...]:
    """The part of a chain's recording that lies in its chunk at this place."""
    return tuple(slice(i * n, (i + 1) * n) for i, n in zip(at, shape, strict=True))


def _pieces(variable: ArrayShape, recording: NDArray[Any] | float) -> Pieces:
    """Code one chain's recording as chunks. Those that would be all NaN are left out."""
    if not np.ndim(recording):
        return {}
    shape, values, pieces = variable.of_a_chain(variable.chunks), np.asarray(recording), {}
    for at in np.ndindex(*np.ceil(np.divide(values.shape, shape)).astype(int)):
        part = values[_region(at, shape)]
        if not np.isnan(part).all():
            chunk = np.full(shape, np.nan)
            chunk[_corner(part.shape)] = part
            pieces[at] = encoded(variable, chunk)
    return pieces


def _assembled(variable: ArrayShape, pieces: Pieces) -> NDArray[Any]:
    """Decode one chain's recording. Along each axis it ends with its last chunk."""
    shape = variable.of_a_chain(variable.chunks)
    counts = [max(along) + 1 for along in zip((-1,) * len(shape), *pieces, strict=True)]
    recording = np.full(
        [count * length for count, length in zip(counts, shape, strict=True)], np.nan
    )
    for at, content in pieces.items():
        recording[_region(at, shape)] = _decoded(variable, content, shape)
    return recording


def _stacked(recordings: Iterable[NDArray[Any]]) -> Iterator[NDArray[Any]]:
    """Put small recordings of one shape into one array, which spares calls for each of them."""
    group: list[NDArray[Any]] = []
    for recording in recordings:
        is_full = len(group) * recording.size > _VALUES_A_GROUP
        if group and (is_full or recording.shape != group[0].shape):
            yield np.array(group)
            group = []
        group.append(recording)
    if group:
        yield np.array(group)


def _first_piece(variable: ArrayShape, index: Index) -> NDArray[np.intp]:
    """The place, among a chain's chunks, of the first one that the file at this index holds."""
    return np.array(variable.of_a_chain(np.multiply(index, chunks_a_file(variable)).tolist()))


def continuation(variable: ArrayShape, first: Index, recording: NDArray[Any]) -> Index | None:
    """Find a file that a recording seems to have lost: its values run up to it, and there stop."""
    room = variable.files[-1]
    for start in range(room, variable.shape[-1] if variable.is_recording else 0, room):
        has_ended = np.isnan(recording[..., start : start + room]).all()
        if has_ended and np.isfinite(recording[..., start - 1 : start]).any():
            return (*first[:-1], start // room)
    return None


@dataclass(frozen=True)
class Chunks:
    """The chunks of one layout. If `staged`, they are looked for and written in `staging` first."""

    folder: Folder
    layout: Layout
    staged: bool = False

    @property
    def prefix(self) -> str:
        return staging(self.layout.generation) if self.staged else ""

    def _content(self, variable: ArrayShape, index: Index, span: slice = WHOLE) -> bytes | None:
        key = chunk_key(variable.name, index)
        content = self.folder.read(self.prefix + key, span)
        if content is None and self.staged:
            content = self.folder.read(key, span)
        return content

    def _required(self, variable: ArrayShape, index: Index, span: slice = WHOLE) -> bytes:
        if (content := self._content(variable, index, span)) is None:
            raise self.damage(variable, index, "is missing")
        return content

    def damage(self, variable: ArrayShape, index: Index, state: str) -> DamagedChunk:
        """The error for a file that is in a bad `state`, such as "is missing"."""
        again = "again with --verify" if variable.is_recording else "again"
        return DamagedChunk(
            f"{self.folder.location}/{chunk_key(variable.name, index)} {state}. Run the study "
            f"{again} to compute its chains anew."
        )

    @contextlib.contextmanager
    def _decoding(self, variable: ArrayShape, index: Index) -> Iterator[None]:
        """Turn whatever a spoilt file causes into `DamagedChunk`."""
        try:
            yield
        except (RuntimeError, ValueError, IndexError):
            raise self.damage(variable, index, "is damaged") from None

    def load(self, variable: ArrayShape, index: Index, shape: Index = ()) -> NDArray[Any]:
        """Read one chunk of a variable that is no recording, in its own shape or in `shape`."""
        content = self._required(variable, index)
        with self._decoding(variable, index):
            return _decoded(variable, content, shape or variable.chunks)

    def save(self, variable: ArrayShape, index: Index, content: bytes) -> None:
        self.folder.write(self.prefix + chunk_key(variable.name, index), content)

    def sync(self, variables: Iterable[ArrayShape]) -> None:
        overlapped(self.folder.sync, [self.prefix + variable.name for variable in variables])

    def read(self, variable: ArrayShape, cells: Cells) -> Iterator[ChainGroup]:
        """Read finished chains as the files have them, without a look at their seals.

        A group has the chains of one chunk, or some of one shard.
        """
        for index, rows, places in variable.by_file(cells):
            yield from self.read_file(variable, index, rows, places)

    def read_file(
        self, variable: ArrayShape, index: Index, rows: NDArray[np.intp], places: Cells
    ) -> Iterator[ChainGroup]:
        """The same for one result of `ArrayShape.by_file`."""
        if variable.is_recording:
            done = 0
            for group in _stacked(self._recordings(variable, index, places)):
                yield rows[done : done + len(group)], group
                done += len(group)
        else:
            yield rows, self.load(variable, index)[places[:, 0], 0, ..., places[:, 2]]

    def _recordings(
        self, variable: ArrayShape, first: Index, places: Cells
    ) -> Iterator[NDArray[Any]]:
        """Read the recording of each of these chains, whose `first` file is the same."""
        chains: list[dict[Index, bytes]] = [{} for _ in places]
        for index in variable.files_from(first):
            # A file beyond the first exists only if some chain has needed it.
            read = self._required if index == first else self._content
            head = slice(0, index_length(variable)) if variable.shards else WHOLE
            if (content := read(variable, index, head)) is not None:
                corner = _first_piece(variable, index).tolist()
                for row, at, piece in self._pieces_in(variable, index, content, places):
                    chains[row][tuple(i + j for i, j in zip(corner, at, strict=True))] = piece
        whole = _corner(variable.of_a_chain(variable.shape))
        for pieces in chains:
            with self._decoding(variable, first):
                recording = _assembled(variable, pieces)
            # Formats 1 and 2 have no seals to show a lost file. But there a recording ends in NaN.
            if not self.layout.is_sealed and (lost := continuation(variable, first, recording)):
                raise self.damage(variable, lost, "is missing")
            yield recording[whole]

    def _pieces_in(
        self, variable: ArrayShape, index: Index, head: bytes, places: Cells
    ) -> list[tuple[int, list[int], bytes]]:
        """List a file's coded chunks, each after its chain's row in `places` and its place."""
        if variable.shards is None:  # In format 1 each chunk is a file, and `head` is all of it.
            return [(0, [0] * len(variable.chain_axes), head)]
        with self._decoding(variable, index):
            entries = parse_index(variable, head)[tuple(places.T)]
        is_present = entries[..., 0] != ABSENT
        if not is_present.any():
            return []
        spans = entries[is_present]
        start, stop = int(spans[:, 0].min()), int(spans.sum(axis=1).max())
        body = self._required(variable, index, slice(start, stop))
        if len(body) != stop - start:
            raise self.damage(variable, index, "is damaged")
        found = zip(np.argwhere(is_present).tolist(), spans.tolist(), strict=True)
        return [
            (row, at, body[first - start : first - start + n]) for (row, *at), (first, n) in found
        ]

    def write(
        self,
        variable: ArrayShape,
        index: Index,
        places: Cells,
        values: Iterable[NDArray[Any] | float],
        *,
        keep: bool = False,
    ) -> None:
        """Put these chains into one file. Only with `keep` does it hold what it held before.

        A chain's values are NaN beyond their end, and a single NaN stands for none.
        """
        if variable.is_recording:
            chains = [_pieces(variable, recording) for recording in values]
            for part in variable.files_from(index):
                self._write_shard(variable, part, places, chains, keep=keep, is_first=part == index)
            return
        if keep:
            chunk = self.load(variable, index)
        else:
            chunk = np.full(variable.chunks, variable.fill, variable.dtype)
        for (network, _, seed), chain in zip(places.tolist(), values, strict=True):
            own = chunk[network, 0, ..., seed]
            own[...] = variable.fill
            own[_corner(np.shape(chain)) or ...] = chain
        self.save(variable, index, encoded(variable, chunk))

    def _write_shard(
        self,
        variable: ArrayShape,
        index: Index,
        places: Cells,
        chains: list[Pieces],
        *,
        keep: bool,
        is_first: bool,
    ) -> None:
        first, room = _first_piece(variable, index), variable.of_a_chain(chunks_a_file(variable))
        added = [
            {at: pieces[whole] for whole, at in _within(pieces, first, room)} for pieces in chains
        ]
        if is_first:
            before = self._required(variable, index) if keep else None
        elif (before := self._content(variable, index)) is None and not any(added):
            return
        with self._decoding(variable, index):
            content = appended(variable, before if keep else None, places, added)
        if content != before:
            self.save(variable, index, content)

    def clear(self, variable: ArrayShape, index: Index) -> None:
        """Replace a file by one that holds no chain."""
        if variable.is_recording:
            self.save(variable, index, appended(variable, None, np.empty((0, 3), np.intp), []))
        else:
            self.save(variable, index, encoded(variable, np.full(variable.chunks, variable.fill)))

    def read_status(self) -> tuple[NDArray[np.int8], NDArray[np.bool_]]:
        """Read the table of every chain's status. A second one marks those whose chunk is lost."""
        layout = self.layout
        status, lost = layout.table(Status.PENDING, np.int8), layout.table(False, bool)

        def read(block: Index) -> None:
            rows, seeds = layout.in_file(layout.status, block)
            try:
                chunk = self.load(layout.status, block)[layout.rows[rows, 0] % layout.block[0], 0]
                status[rows, seeds] = chunk[:, : len(layout.seeds[seeds])]
            except DamagedChunk:
                lost[rows, seeds] = True

        overlapped(read, layout.blocks)
        return status, lost

    def write_status(self, status: NDArray[np.int8], changed: Cells | None = None) -> None:
        """Write the chunks of `status` that hold the changed cells, or all of them."""
        layout, variable = self.layout, self.layout.status

        def write(block: Index) -> None:
            rows, seeds = layout.in_file(variable, block)
            part, chunk = status[rows, seeds], np.full(variable.chunks, variable.fill, np.int8)
            chunk[layout.rows[rows, 0] % layout.block[0], 0, : part.shape[1]] = part
            self.save(variable, block, encoded(variable, chunk))

        if changed is None:
            overlapped(write, layout.blocks)
        else:
            overlapped(write, [block for block, _, _ in variable.by_file(changed)])
        self.sync([variable])


def _within(pieces: Pieces, first: NDArray[np.intp], room: Index) -> Iterator[tuple[Index, Index]]:
    """The pieces that belong in one file: each one's place in its chain, and in that file."""
    for whole in pieces:
        at = np.subtract(whole, first)
        if (at >= 0).all() and (at < room).all():
            yield whole, tuple(at.tolist())
