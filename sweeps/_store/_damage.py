"""Find the finished chains whose values are lost or are not their own, and take them back."""

import contextlib
import warnings
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ...model import InputWarning
from ...model._internal import NodeLink
from .._spec._results import Status
from .._spec._variables import NEVER_NAN
from ._chunks import Chunks, DamagedChunk, chunk_indices, chunk_key, overlapped
from ._layout import ArrayShape, Cells, Index, Layout
from ._seals import ALL_NAN, Words, blank_seals, checksums, columns, read_seals, write_seals

# Several threads each sort the chains by file, which for millions would take much memory.
_CHAINS_AT_ONCE = 50_000
# The paper's models have no deviation of these, even if a user's model in the same store has.
_WITHOUT_DEVIATION = {mean.name for mean in NodeLink.OTHER_MEANS}


def mend(
    chunks: Chunks, status: NDArray[np.int8], lost: NDArray[np.bool_], touched: Cells | None
) -> Chunks:
    """Mark damaged chains as pending, in `status` and in the store, and give its chunks as sealed.

    `lost` marks the chains whose status is lost itself. Recordings are large, so only those files
    of theirs are read that hold a `touched` cell, and the rest need only exist. None reads them
    all.
    A store of an older format is read whole, and its sound chains get their seals.
    """
    layout = chunks.layout
    # Whether a chain with no status was ever asked for is unknown, so the study decides anew.
    status[lost] = Status.NOT_APPLICABLE
    touched = touched if layout.is_sealed else None
    while len(bad := _damaged(chunks, layout.where(status == Status.DONE), touched)):
        status[layout.at(bad)], lost[layout.at(bad)] = Status.PENDING, True
        if touched is None:
            break
        # These will be written again, beside other chains in the files of the recordings.
        touched = bad
    if lost.any():
        chunks.write_status(status, layout.where(lost))
        warnings.warn(
            f"{chunks.folder.location} had damaged or missing chunks, or was copied during a run. "
            f"The chains concerned ({lost.sum():,} at most) are computed again when a study asks "
            "for them.",
            InputWarning,
            stacklevel=2,
        )
    if lost.any() or touched is None:
        for variable in layout.results.values():
            _remove_unused(chunks, variable, layout.where(status == Status.DONE))
    return replace(chunks, layout=replace(layout, is_sealed=True))


def _remove_unused(chunks: Chunks, variable: ArrayShape, done: Cells) -> None:
    """Remove the files that hold no finished chain. If damaged, they would stop plain xarray."""
    used = {first for first, _, _ in variable.by_file(done)}
    for index in chunk_indices(chunks.folder, variable.name):
        first = tuple(at if axis in variable.cell_axes else 0 for axis, at in enumerate(index))
        if first not in used:
            chunks.folder.remove(chunk_key(variable.name, index))


def _damaged(chunks: Chunks, done: Cells, touched: Cells | None) -> Cells:
    layout = chunks.layout
    trusted: dict[str, set[Index]] = {}
    for name, variable in layout.results.items():
        if variable.is_recording and touched is not None:
            to_be_written = {index for index, _, _ in variable.by_file(touched)}
            trusted[name] = chunk_indices(chunks.folder, name) - to_be_written
    bad = np.zeros(len(done), bool)
    for first in range(0, len(done), _CHAINS_AT_ONCE):
        part = slice(first, first + _CHAINS_AT_ONCE)
        if layout.is_sealed:
            stored = read_seals(chunks, done[part])
            found, is_unreadable = _seals_as_found(chunks, done[part], trusted)
            differs = (stored != found) & (stored != 0) & (found != 0)
            bad[part] = is_unreadable | (stored[:, 0] == 0) | differs.any(axis=1)
        else:
            found, is_unreadable = _seals_as_found(chunks, done[part], trusted)
            bad[part] = is_unreadable | _is_torn(layout, found)
            write_seals(chunks, done[part], found)
    return done[bad]


def _seals_as_found(
    chunks: Chunks, cells: Cells, trusted: dict[str, set[Index]]
) -> tuple[Words, NDArray[np.bool_]]:
    """Work out chains' seals from their values, and tell which chains cannot be read.

    A `trusted` file is not read, and its chains get 0 for that variable.
    """
    found, column = blank_seals(chunks.layout, cells), columns(chunks.layout)
    is_unreadable = np.zeros(len(cells), bool)

    def examine(variable: ArrayShape) -> None:
        for index, rows, places in variable.by_file(cells):
            if index not in trusted.get(variable.name, ()):
                try:
                    for group, values in chunks.read_file(variable, index, rows, places):
                        found[group, column[variable.name]] = checksums(values)
                except DamagedChunk:
                    is_unreadable[rows] = True

    overlapped(examine, chunks.layout.results.values())
    return found, is_unreadable


def _is_torn(layout: Layout, seals: Words) -> NDArray[np.bool_]:
    """Tell, as far as one can without stored seals, which chains lack values that they once had."""
    is_empty = {name: seals[:, at] == ALL_NAN for name, at in columns(layout).items()}
    is_torn = np.any([is_empty[name] for name in NEVER_NAN], axis=0)
    # An order parameter has values if and only if its deviation and its series have.
    for name in is_empty.keys() - _WITHOUT_DEVIATION:
        for twin in f"{name}_std", f"{name}_series":
            with contextlib.suppress(KeyError):
                is_torn |= is_empty[name] != is_empty[twin]
    return np.asarray(is_torn)
