"""Bringing a store to the shape that a study asks for, in steps of which any may be the last.

Chains that must move are first copied into a staging folder. Replacing the manifest then commits
the change, and this run or the next moves the staged chunks into place.
"""

import functools
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from .._spec._results import Status
from ._chunks import STAGING, Chunks, chunk_indices, chunk_key, overlapped, staging
from ._folder import Folder
from ._layout import ArrayShape, Cells, Layout
from ._manifest import Manifest
from ._metadata import publish


def settle(folder: Folder, manifest: Manifest) -> Manifest:
    """Finish a committed move, if there is one."""
    if not manifest.moving:
        return manifest
    layout = manifest.layout
    staged = staging(layout.generation)

    def move(variable: ArrayShape) -> None:
        for index in chunk_indices(folder, staged + variable.name):
            key = chunk_key(variable.name, index)
            folder.move(staged + key, key)
        for index in chunk_indices(folder, variable.name):
            if not variable.covers(index):
                folder.remove(chunk_key(variable.name, index))
        folder.sync(variable.name)

    overlapped(move, [layout.status, *layout.results.values()])
    publish(folder, manifest)
    manifest = replace(manifest, moving=False)
    manifest.write(folder)
    folder.remove(STAGING)
    return manifest


def carried_over(status: NDArray[np.int8], old: Layout, new: Layout) -> NDArray[np.int8]:
    """The status of every cell of a larger layout."""
    grown = np.full(new.shape, Status.NOT_APPLICABLE, np.int8)
    sizes, seeds = np.searchsorted(new.sizes, old.sizes), np.searchsorted(new.seeds, old.seeds)
    grown[np.ix_(np.arange(len(old.networks)), sizes, seeds)] = status
    return grown


def stage(old: Chunks, new: Chunks, done: Cells) -> None:
    """Copy the finished chains, given as cells of the new layout, into the next generation."""
    sources = old.layout.cells_from(new.layout, done)
    variables = [new.layout.results[name] for name in old.layout.results]
    overlapped(functools.partial(_copy, old, new, sources, done), variables)
    new.sync(variables)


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


def _copy(old: Chunks, new: Chunks, sources: Cells, targets: Cells, variable: ArrayShape) -> None:
    before = old.layout.results[variable.name]
    along_sigma = np.searchsorted(new.layout.sigma, old.layout.sigma)
    for index, rows, places in variable.by_file(targets):
        chains = (variable.spread(chain, along_sigma) for chain in old.read(before, sources[rows]))
        new.write(variable, index, places, chains)
    # An earlier reader would take a missing chunk for NaN; one it cannot decode is an error.
    written = chunk_indices(new.folder, new.prefix + variable.name)
    for index in chunk_indices(old.folder, variable.name) - written:
        if variable.covers(index):
            new.clear(variable, index)
