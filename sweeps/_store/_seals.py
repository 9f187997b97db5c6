"""Seals, which show that the values in a finished chain's place are that chain's own.

A chunk's CRC shows only that the chunk was written whole at some time. A copy that is taken during
a run has chunks from several times, so its `status` may call a chain done that its `R0` still
lacks.

A chain's seal is a row of 32-bit words. The first is a hash of its identity. Each further one is a
checksum of its values in one variable, in the order of the manifest, or 0 if it has none there.
"""

import contextlib
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._chunks import ChainGroup, Chunks, DamagedChunk, continuation, encoded, overlapped
from ._layout import LEDGER, ArrayShape, Cells, Index, Layout

Words = NDArray[np.uint32]

_NOT_ITS_OWN = "does not hold what was stored in it, as in a copy that was taken during a run"
_LACKS_A_SEAL = "lacks the checksums of a finished chain, as in a copy that was taken during a run"


def _scrambled(numbers: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """Let every bit of each number change about half the bits of the result (SplitMix64)."""
    mixed = numbers + np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in (30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB):
        mixed ^= mixed >> np.uint64(shift)
        mixed *= np.uint64(factor)
    return mixed


def _word(numbers: NDArray[np.uint64]) -> Words:
    """The upper half of each number, made odd so that it is never 0."""
    return (numbers >> np.uint64(32)).astype(np.uint32) | np.uint32(1)


def checksums(chains: NDArray[Any] | Sequence[ArrayLike]) -> Words:
    """A checksum of each chain's values, from an array with a row for each or from a list.

    It sums over the values that are not NaN, in no order. So it stays the same when a store's axes
    grow around the chain.
    """
    if isinstance(chains, np.ndarray):
        values = np.ascontiguousarray(chains, np.float64).ravel()
        ends = np.arange(len(chains) + 1) * math.prod(chains.shape[1:])
    else:
        values = np.concatenate([np.empty(0), *chains], axis=None, dtype=np.float64)
        ends = np.cumsum([0, *map(np.size, chains)])
    places = np.flatnonzero(~np.isnan(values))
    running = np.append(np.uint64(0), _scrambled(values[places].view(np.uint64)).cumsum())
    return _word(np.diff(running[np.searchsorted(places, ends)]))


# The checksum of a variable that was measured and is all NaN, as R_up is without triangles.
ALL_NAN = checksums(np.empty((1, 0)))[0]


def blank_seals(layout: Layout, cells: Cells) -> Words:
    """The seals that these chains would have with no values."""
    networks, along = np.unique(cells[:, 0], return_inverse=True)
    labels = np.array([int(layout.identities[at][:16], 16) for at in networks], np.uint64)
    mixed = labels[along]
    for axis, values in (1, layout.sizes), (2, layout.seeds):
        own = np.array([values[at] for at in cells[:, axis].tolist()], np.uint64)
        mixed = _scrambled(mixed + own)
    seals = np.zeros((len(cells), 1 + len(layout.variables)), np.uint32)
    seals[:, 0] = _word(mixed)
    return seals


def columns(layout: Layout) -> Mapping[str, int]:
    """The place of each variable's checksum in a seal."""
    return {variable.name: at for at, variable in enumerate(layout.variables, 1)}


def _load(chunks: Chunks, block: Index) -> Words:
    """Read one file of seals, over (network, seed, word). It may be older than some variables."""
    layout = chunks.layout
    stored = chunks.load(layout.seals, block, (*layout.block, -1))
    seals = np.zeros((*layout.block, 1 + len(layout.variables)), np.uint32)
    seals[..., : stored.shape[-1]] = stored[..., : seals.shape[-1]]
    return seals


def read_seals(chunks: Chunks, cells: Cells) -> Words:
    """Read the seals of these chains. One that is lost, or is another chain's, is all 0."""
    expected = blank_seals(chunks.layout, cells)
    seals = np.zeros_like(expected)
    for block, rows, places in chunks.layout.seals.by_file(cells):
        with contextlib.suppress(DamagedChunk):
            seals[rows] = _load(chunks, block)[places[:, 0], places[:, 2]]
    seals[seals[:, 0] != expected[:, 0]] = 0
    return seals


def write_seals(chunks: Chunks, cells: Cells, seals: Words, *, keep: bool = True) -> None:
    """Write the seals of these chains. With `keep`, their files keep those of other chains."""
    layout = chunks.layout

    def write(file: tuple[Index, NDArray[np.intp], Cells]) -> None:
        block, rows, places = file
        content = np.zeros((*layout.block, seals.shape[1]), np.uint32)
        if keep:
            with contextlib.suppress(DamagedChunk):
                content = _load(chunks, block)
        content[places[:, 0], places[:, 2]] = seals[rows]
        chunks.save(layout.seals, block, encoded(layout.seals, content))

    overlapped(write, layout.seals.by_file(cells))
    chunks.sync([layout.seals])
    chunks.folder.sync(LEDGER)  # The folder of seals may be new.


def read_checked(chunks: Chunks, variable: ArrayShape, cells: Cells) -> Iterator[ChainGroup]:
    """Read finished chains, and raise `DamagedChunk` if one does not match its seal.

    A chain that has no values in this variable is left out.
    """
    layout = chunks.layout
    if not layout.is_sealed:
        yield from chunks.read(variable, cells)
        return
    seals = read_seals(chunks, cells)
    if len(unsealed := cells[seals[:, 0] == 0]):
        block, _, _ = next(layout.seals.by_file(unsealed))
        raise chunks.damage(layout.seals, block, _LACKS_A_SEAL)
    wanted = seals[:, columns(layout)[variable.name]]
    measured = np.flatnonzero(wanted)
    for some, values in chunks.read(variable, cells[measured]):
        rows = measured[some]
        if (checksums(values) != wanted[rows]).any():
            index, _, _ = next(variable.by_file(cells[rows]))
            if lost := continuation(variable, index, values):
                raise chunks.damage(variable, lost, "is missing or out of date")
            raise chunks.damage(variable, index, _NOT_ITS_OWN)
        yield rows, values


def read_fact(chunks: Chunks, name: str, cells: Cells) -> NDArray[np.float64]:
    """Read a variable that has one number for each chain, such as `nodes`."""
    found = np.full(len(cells), np.nan)
    for rows, values in read_checked(chunks, chunks.layout.results[name], cells):
        found[rows] = values
    return found
