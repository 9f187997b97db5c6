"""The file of a recording: a zarr shard, with an index first and then the chunks of many chains.

A shard is only ever added to, so each chunk keeps its offset. A reader that has read the index of
one version of the file therefore finds the right chunk in the next.
"""

import math
from collections.abc import Sequence

import numpy as np
from numcodecs.checksum32 import CRC32C
from numpy.typing import NDArray

from ._layout import ArrayShape, Cells

CHECKSUM = CRC32C(location="end")

# The offset and the length of a chunk that is not there.
ABSENT = 2**64 - 1

# Each chunk's offset and length in bytes, over (network, N, seed, piece of the last axis, 2).
ShardIndex = NDArray[np.uint64]


def _shape(variable: ArrayShape) -> tuple[int, ...]:
    axes = (*variable.cell_axes, -1)
    return (*(variable.files[axis] // variable.chunks[axis] for axis in axes), 2)


def index_length(variable: ArrayShape) -> int:
    """The bytes of a shard's index, with its checksum."""
    return 8 * math.prod(_shape(variable)) + 4


def parse_index(variable: ArrayShape, content: bytes) -> ShardIndex:
    """Read the index at the start of a shard. Raises RuntimeError or ValueError if damaged."""
    checked = CHECKSUM.decode(content[: index_length(variable)])
    return np.frombuffer(checked, "<u8").reshape(_shape(variable)).copy()


def appended(
    variable: ArrayShape, before: bytes | None, places: Cells, chunks: Sequence[Sequence[bytes]]
) -> bytes:
    """A shard with the coded chunks of the chains at these places added to what it held before."""
    start = index_length(variable)
    if before is None:
        index, parts = np.full(_shape(variable), ABSENT, "<u8"), [b""]
    else:
        index, parts = parse_index(variable, before), [before[start:]]
    offset = start + len(parts[0])
    for place, pieces in zip(places.tolist(), chunks, strict=True):
        entries = index[tuple(place)]
        entries[:] = ABSENT
        for entry, piece in zip(entries, pieces, strict=False):
            entry[:] = offset, len(piece)
            offset += len(piece)
        parts += pieces
    return b"".join([bytes(CHECKSUM.encode(index)), *parts])
