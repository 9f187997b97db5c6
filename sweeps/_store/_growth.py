"""Changing many files of a store at once, in steps of which any may be the last.

The new files are first written into a staging folder. Replacing the manifest then commits the
change, and this run or the next moves them into place. That is how a store takes the shape that a
study asks for, and how a finished chain is replaced.
"""

import functools
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._chunks import STAGING, Chunks, chunk_indices, chunk_key, overlapped, staging
from ._folder import Folder
from ._layout import ArrayShape, Cells, Layout, places_in
from ._manifest import Manifest
from ._metadata import publish
from ._seals import blank_seals, checksums, columns, read_seals, write_seals

# The seals of so many chains are held at a time.
_SEALS_AT_ONCE = 50_000


def settle(folder: Folder, manifest: Manifest, *, reshaped: bool = True) -> Manifest:
    """Finish a committed move, if there is one.

    Unless the store was `reshaped`, no file is left over and zarr's metadata still holds.
    """
    if not manifest.moving:
        return manifest
    layout = manifest.layout
    staged = staging(layout.generation)

    def move(variable: ArrayShape) -> None:
        for index in chunk_indices(folder, staged + variable.name):
            key = chunk_key(variable.name, index)
            folder.move(staged + key, key)
        for index in chunk_indices(folder, variable.name) if reshaped else ():
            if not variable.covers(index):
                folder.remove(chunk_key(variable.name, index))
        folder.sync(variable.name)

    # Plain xarray knows nothing of staging. So that it finds no chain done that is half old and
    # half new, the old status goes first and the new one comes last.
    for index in chunk_indices(folder, staged + layout.status.name):
        folder.remove(chunk_key(layout.status.name, index))
    if reshaped:
        remove_stray_status(folder, layout)
    folder.sync(layout.status.name)
    overlapped(move, [*layout.results.values(), layout.seals])
    move(layout.status)
    if reshaped:
        publish(folder, manifest)
    manifest = manifest.end_move(folder)
    folder.remove(STAGING)
    return manifest


def remove_stray_status(folder: Folder, layout: Layout) -> None:
    """Remove the chunks of `status` in which the layout has no chain."""
    for index in chunk_indices(folder, layout.status.name).difference(layout.blocks):
        folder.remove(chunk_key(layout.status.name, index))


def stage(old: Chunks, new: Chunks, done: Cells) -> None:
    """Copy the finished chains, given as cells of the new layout, into the next generation."""
    sources = old.layout.cells_from(new.layout, done)
    variables = [new.layout.results[name] for name in old.layout.results]
    overlapped(functools.partial(_copy, old, new, sources, done), variables)
    new.sync(variables)
    files = [rows for _, rows, _ in new.layout.seals.by_file(done)]
    step = _SEALS_AT_ONCE // int(np.prod(new.layout.block))
    for first in range(0, len(files), step):
        rows = np.concatenate(files[first : first + step])
        seals, carried = blank_seals(new.layout, done[rows]), read_seals(old, sources[rows])
        seals[:, : carried.shape[1]] = carried
        write_seals(new, done[rows], seals, keep=False)


def add_variables(old: Layout, new: Chunks, done: Cells) -> None:
    """Give the finished chains chunks in each new variable, so that a missing one means damage."""
    variables = [
        variable for name, variable in new.layout.results.items() if name not in old.results
    ]
    for variable in variables:
        # The first of a store's environments stands for the time before they were recorded.
        value = 0.0 if variable.name == "made_by" else np.nan
        for index, rows, places in variable.by_file(done):
            new.write(variable, index, places, [value] * len(rows))
    new.sync(variables)
    if "made_by" not in old.results:
        seals = read_seals(new, done)
        seals[:, columns(new.layout)["made_by"]] = checksums(np.zeros(1))
        write_seals(new, done, seals)


def _copy(old: Chunks, new: Chunks, sources: Cells, targets: Cells, variable: ArrayShape) -> None:
    before = old.layout.results[variable.name]
    along_sigma = places_in(new.layout.sigma, old.layout.sigma)
    for index, rows, places in variable.by_file(targets):
        chains: dict[int, NDArray[Any]] = {}
        for group, values in old.read(before, sources[rows]):
            chains |= dict(zip(group.tolist(), values, strict=True))
        spread = (variable.spread(chains[at], along_sigma) for at in range(len(rows)))
        new.write(variable, index, places, spread)
    # An earlier reader would take a missing chunk for NaN; one it cannot decode is an error.
    written = chunk_indices(new.folder, new.prefix + variable.name)
    for index in chunk_indices(old.folder, variable.name) - written:
        if variable.covers(index):
            new.clear(variable, index)
