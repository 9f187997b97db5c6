"""The file of a recording: a zarr shard, with an index first and then the chunks of many chains.

A shard is only ever added to, so each chunk keeps its offset. A reader that has read the index of
one version of the file therefore finds the right chunk in the next.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from numcodecs.checksum32 import CRC32C
from numpy.typing import NDArray

from ._layout import ArrayShape, Cells, Index

CHECKSUM = CRC32C(location="end")

# The offset and the length of a chunk that is not there.
ABSENT = 2**64 - 1

# Each chunk's offset and length in bytes, over (network, N, seed, the axes of a chain, 2).
ShardIndex = NDArray[np.uint64]
# One chain's coded chunks, each under its place along the axes of a chain.
Pieces = Mapping[Index, bytes]


def chunks_a_file(variable: ArrayShape) -> Index:
    """How many chunks a file has room for along each dimension."""
    return tuple(room // n for room, n in zip(variable.files, variable.chunks, strict=True))


def index_length(variable: ArrayShape) -> int:
    """The bytes of a shard's index, with its checksum."""
    return 16 * math.prod(chunks_a_file(variable)) + 4


def parse_index(variable: ArrayShape, content: bytes) -> ShardIndex:
    """Read the index at the start of a shard. Raises RuntimeError or ValueError if damaged."""
    checked = CHECKSUM.decode(content[: index_length(variable)])
    index = np.frombuffer(checked, "<u8").reshape(*chunks_a_file(variable), 2)
    return np.moveaxis(index, variable.cell_axes[2], 2).copy()


def appended(
    variable: ArrayShape, before: bytes | None, places: Cells, chains: Sequence[Pieces]
) -> bytes:
    """A shard with the coded chunks of the chains at these places added to what it held before."""
    start, seed_axis = index_length(variable), variable.cell_axes[2]
    if before is None:
        nothing = np.full((*chunks_a_file(variable), 2), ABSENT, "<u8")
        index, parts = np.moveaxis(nothing, seed_axis, 2), [b""]
    else:
        index, parts = parse_index(variable, before), [before[start:]]
    offset = start + len(parts[0])
    for place, pieces in zip(places.tolist(), chains, strict=True):
        entries = index[tuple(place)]
        entries[:] = ABSENT
        for at, piece in pieces.items():
            entries[at] = offset, len(piece)
            offset += len(piece)
            parts.append(piece)
    in_zarrs_order = np.ascontiguousarray(np.moveaxis(index, 2, seed_axis))
    return b"".join([bytes(CHECKSUM.encode(in_zarrs_order)), *parts])
