"""Sparse matrices in the sliced ELLPACK layout, which multiplies several rows at once.

A slice of consecutive rows is stored column by column, padded to its longest row. Rows that are
sorted by length need little padding, and make the loops' lengths predictable.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray
from scipy import sparse

from ._compile import inlined
from ._gathers import HEIGHT, gather, packed_sums, prefetch, weighted_packed_sums
from ._lanes import PACKED, WIDTH, Lanes, aligned, load, pack, store, unpack, zeros

# More indices than this outgrow the core's own caches. Scattered loads then crowd out the
# processor's prefetching, so the indices are asked for this far ahead.
_CACHED, _AHEAD = 200_000, 1024


class Sliced(NamedTuple):
    starts: NDArray[np.int64]  # where each slice begins in `columns`
    columns: NDArray[np.uint32]
    entries: NDArray[Any]  # 0 in the padding


class Block(NamedTuple):
    """Where one signal, or one group of rows, stands in an array."""

    start: int
    stop: int
    size: int  # without the padding; 0 if the signal does not exist


def blocks_of(*sizes: int) -> list[Block]:
    """Place signals of these sizes one after another, each padded to whole lanes."""
    stops = np.cumsum([padded(size) for size in sizes], dtype=int).tolist()
    return [Block(stop - padded(size), stop, size) for size, stop in zip(sizes, stops, strict=True)]


def longest_first(lengths: NDArray[Any]) -> NDArray[np.int64]:
    """An order of rows that needs little padding. It also puts the hubs side by side in memory."""
    return np.argsort(-lengths, kind="stable")


def padded(count: int) -> int:
    """The next whole number of lanes."""
    return -(-count // WIDTH) * WIDTH


def with_padding(*parts: NDArray[Any]) -> NDArray[np.float64]:
    """Join arrays, each padded with zeros to whole lanes."""
    return np.concatenate([np.append(k, np.zeros(padded(len(k)) - len(k))) for k in parts])


def sliced(
    matrix: sparse.csr_array, dtype: DTypeLike = np.int8, *, height: int = WIDTH, filler: int = 0
) -> Sliced:
    """Lay a matrix out in slices of `height` rows. The padding points at column `filler`."""
    rows = np.arange(matrix.shape[0])
    lengths = np.zeros(padded(len(rows)), dtype=np.int64)
    lengths[rows] = np.diff(matrix.indptr)
    starts = np.concatenate([[0], np.cumsum(lengths.reshape(-1, height).max(axis=1) * height)])
    offsets = starts[rows // height] + rows % height - matrix.indptr[:-1].astype(np.int64) * height
    places = np.repeat(offsets, lengths[rows])
    places += np.arange(0, matrix.nnz * height, height)
    columns = np.full(starts[-1], filler, dtype=np.uint32)
    entries = np.zeros(starts[-1], dtype)
    columns[places], entries[places] = matrix.indices, matrix.data
    return Sliced(starts, columns, entries)


def sliced_for_packing(adjacency: sparse.csr_array, *, weighted: bool = False) -> Sliced:
    """An adjacency matrix for `packed_product`, whose table must end in a node of zeros.

    It has entries only if it is `weighted`.
    """
    layout = sliced(adjacency, np.float64, height=HEIGHT, filler=padded(adjacency.shape[1]))
    entries = layout.entries if weighted else np.empty(0)
    return Sliced(layout.starts, layout.columns * np.uint32(PACKED), entries)


def runs_in(matrix: Sliced) -> NDArray[np.bool_]:
    """Tell which lanes of `columns` only count up, as those of a diagonal matrix do."""
    columns, is_unused = matrix.columns.reshape(-1, WIDTH), matrix.entries.reshape(-1, WIDTH) == 0
    counts_up = columns == columns[:, :1] + np.arange(WIDTH, dtype=np.uint32)
    return np.asarray((counts_up | is_unused).all(axis=1))


def with_entries_as(matrix: Sliced, dtype: DTypeLike) -> Sliced:
    """The same matrix in another precision."""
    entries = aligned(len(matrix.entries), dtype)
    entries[:] = matrix.entries
    return matrix._replace(entries=entries)


@inlined
def _fetch_slice(matrix: Sliced, index: int) -> tuple[int, int]:
    """Give the start and end of a slice in `columns`, and prefetch the indices beyond it."""
    # Slices are a few entries long, so their set-up counts. An unsigned index skips the test for
    # counting from the end, and the callers' `while` skips the arithmetic of `range`.
    start, stop = matrix.starts[np.uint64(index)], matrix.starts[np.uint64(index + 1)]
    if len(matrix.columns) > _CACHED:
        at = start
        while at < stop:
            prefetch(matrix.columns, at + _AHEAD)
            at += WIDTH
    return start, stop


@inlined
def product(matrix: Sliced, vector: NDArray[Any], row: int) -> Lanes:
    """`(matrix @ vector)[row : row + WIDTH]`."""
    at, stop = _fetch_slice(matrix, row // WIDTH)
    sums = zeros(vector)
    while at < stop:
        sums += load(matrix.entries, at) * gather(vector, matrix.columns, at)
        at += WIDTH
    return sums


@inlined
def product_with_runs(
    matrix: Sliced, runs: NDArray[np.bool_], vector: NDArray[Any], row: int
) -> Lanes:
    """`product`, with one load for each of `runs_in`. The vector needs a spare lane at its end."""
    at, stop = _fetch_slice(matrix, row // WIDTH)
    sums = zeros(vector)
    while at < stop:
        if runs[np.uint64(at) // np.uint64(WIDTH)]:
            sums += load(matrix.entries, at) * load(vector, matrix.columns[np.uint64(at)])
        else:
            sums += load(matrix.entries, at) * gather(vector, matrix.columns, at)
        at += WIDTH
    return sums


@inlined
def store_packed(table: NDArray[Any], node: int, first: Lanes, second: Lanes, third: Lanes) -> None:
    """Write three quantities of WIDTH nodes into the table that `packed_product` reads."""
    a, b, c, d = pack(first, second, third, zeros(table))
    store(table, PACKED * node, a)
    store(table, PACKED * node + WIDTH, b)
    store(table, PACKED * node + 2 * WIDTH, c)
    store(table, PACKED * node + 3 * WIDTH, d)


@inlined
def packed_product(
    adjacency: Sliced, table: NDArray[Any], row: int
) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """`product` for each of the four quantities in a packed table."""
    start, stop = _fetch_slice(adjacency, row // HEIGHT)
    a, b = packed_sums(table, adjacency.columns, start, stop)
    start, stop = _fetch_slice(adjacency, row // HEIGHT + 1)
    c, d = packed_sums(table, adjacency.columns, start, stop)
    sums: tuple[Lanes, Lanes, Lanes, Lanes] = unpack(a, b, c, d)
    return sums


@inlined
def weighted_packed_product(
    adjacency: Sliced, table: NDArray[Any], row: int
) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """`packed_product` for a matrix with entries of the table's type."""
    start, stop = _fetch_slice(adjacency, row // HEIGHT)
    a, b = weighted_packed_sums(table, adjacency.columns, start, stop, adjacency.entries)
    start, stop = _fetch_slice(adjacency, row // HEIGHT + 1)
    c, d = weighted_packed_sums(table, adjacency.columns, start, stop, adjacency.entries)
    sums: tuple[Lanes, Lanes, Lanes, Lanes] = unpack(a, b, c, d)
    return sums
