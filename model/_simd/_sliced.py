"""Sparse matrices of ±1 in the sliced ELLPACK layout, which multiplies several rows at once.

A slice of consecutive rows is stored column by column, padded to its longest row. Rows that are
sorted by length need little padding, and make the loops' lengths predictable.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ._compile import inlined
from ._gathers import HEIGHT, gather, packed_sums, prefetch
from ._lanes import PACKED, WIDTH, Lanes, load, unpack, zeros

# More indices than this outgrow the core's own caches. Scattered loads then crowd out the
# processor's prefetching, so the indices are asked for this far ahead.
_CACHED, _AHEAD = 200_000, 1024


class Sliced(NamedTuple):
    starts: NDArray[np.int64]  # where each slice begins in `columns`
    columns: NDArray[np.uint32]
    signs: NDArray[np.int8]  # 0 in the padding


def padded(count: int) -> int:
    """The next whole number of lanes."""
    return -(-count // WIDTH) * WIDTH


def sliced(matrix: sparse.csr_array, *, height: int = WIDTH, filler: int = 0) -> Sliced:
    """Lay a matrix out in slices of `height` rows. The padding points at column `filler`."""
    rows = np.arange(matrix.shape[0])
    lengths = np.zeros(padded(len(rows)), dtype=np.int64)
    lengths[rows] = np.diff(matrix.indptr)
    starts = np.concatenate([[0], np.cumsum(lengths.reshape(-1, height).max(axis=1) * height)])
    offsets = starts[rows // height] + rows % height - matrix.indptr[:-1].astype(np.int64) * height
    places = np.repeat(offsets, lengths[rows])
    places += np.arange(0, matrix.nnz * height, height)
    columns = np.full(starts[-1], filler, dtype=np.uint32)
    signs = np.zeros(starts[-1], dtype=np.int8)
    columns[places], signs[places] = matrix.indices, matrix.data
    return Sliced(starts, columns, signs)


def sliced_for_packing(adjacency: sparse.csr_array) -> Sliced:
    """An adjacency matrix for `packed_product`, whose table must end in a node of zeros."""
    layout = sliced(adjacency, height=HEIGHT, filler=padded(adjacency.shape[1]))
    return Sliced(layout.starts, layout.columns * np.uint32(PACKED), layout.signs[:0].copy())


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
        sums += load(matrix.signs, at) * gather(vector, matrix.columns, at)
        at += WIDTH
    return sums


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
