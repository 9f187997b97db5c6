"""The one writer of a store. Results reach the disk before the status that vouches for them."""

import contextlib
import functools
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...model import InputError, InputWarning
from .._spec._plan import Plan
from .._spec._results import ChainKey, Result, Status
from ._chunks import STAGING, Chunks, overlapped
from ._failures import Failure, read_errors, write_errors
from ._folder import Folder
from ._growth import add_variables, carried_over, damaged, settle, stage
from ._layout import ArrayShape, Cells, Layout
from ._lock import Lock
from ._manifest import LEDGER, Manifest
from ._metadata import coordinates, publish
from ._provenance import credited, provenance, refuse_changes


def intended_layout(folder: Folder, plan: Plan) -> Layout:
    """The layout that the store would have with this plan in it. Refuses what does not fit."""
    names = folder.names()
    before = Manifest.read(folder)
    if before is not None:
        refuse_changes(before, plan, folder.location)
    elif set(names) - {LEDGER}:
        raise InputError(
            f"{folder.location} holds something that is not a store of `hodgesweep run`. "
            "Name another path with --store."
        )
    layout = before.layout.extended(plan) if before else Layout.of(plan)
    coordinates(Manifest(layout, _listed(before, plan), {}))
    return layout


def _listed(before: Manifest | None, plan: Plan) -> dict[str, Mapping[str, float | str | bool]]:
    """Each label's coordinates. A stored label gains those that the study has come to list."""
    listed = dict(before.coordinates) if before else {}
    for variant in plan.variants:
        listed[variant.label] = {**variant.coordinates, **listed.get(variant.label, {})}
    return listed


@contextlib.contextmanager
def writing(
    folder: Folder, plan: Plan, origin: Path | None, say: Callable[[str], None]
) -> Iterator["Writer"]:
    """Lock a store, and create, mend or extend it for a plan whose study file is in `origin`."""
    intended_layout(folder, plan)  # Before the lock, so that a refusal writes nothing.
    with Lock(folder, say) as lock:
        layout = intended_layout(folder, plan)
        before = Manifest.read(folder)
        before = before and settle(folder, before)
        folder.remove(STAGING)
        moving = before is None or before.layout.generation != layout.generation
        chunks = Chunks(folder, layout, staged=moving)
        stored = np.full(layout.shape, Status.NOT_APPLICABLE, np.int8)
        if before is not None:
            old = Chunks(folder, before.layout)
            stored = carried_over(_verified(old), old.layout, layout)
            done = np.argwhere(stored == Status.DONE)
            add_variables(old.layout, chunks, done)
            if moving:
                say("Rearranging the store")
                stage(old, chunks, done)
        asked = layout.asked(plan)
        status = np.where(asked & (stored == Status.NOT_APPLICABLE), 0, stored)
        reshaped = moving or before is None or before.layout.shape != layout.shape
        lock.check()
        chunks.write_status(status, np.argwhere((status != stored) | reshaped))
        computes = bool((status[asked] != Status.DONE).any())
        attributes = provenance(
            plan, origin, before.provenance if before else {}, computes=computes
        )
        manifest = Manifest(layout, _listed(before, plan), attributes, moving)
        if manifest != before:
            manifest.write(folder)
        if moving:
            manifest = settle(folder, manifest)
        else:
            publish(folder, manifest)
        yield Writer(folder, lock, manifest, status)


def _verified(chunks: Chunks) -> NDArray[np.int8]:
    """The stored status, after taking back the chains of damaged chunks."""
    status, lost = chunks.read_status()
    # Whether a chain with no status was ever asked for is unknown, so the study decides anew.
    status[lost] = Status.NOT_APPLICABLE
    bad = damaged(chunks, np.argwhere(status == Status.DONE))
    status[tuple(bad.T)] = Status.PENDING
    lost[tuple(bad.T)] = True
    if lost.any():
        chunks.write_status(status, np.argwhere(lost))
        warnings.warn(
            f"{chunks.folder.location} had damaged or missing chunks. Their chains "
            f"({lost.sum():,} at most) are computed again when a study asks for them.",
            InputWarning,
            stacklevel=2,
        )
    return status


class Writer:
    """Adds chains to a store that is locked and in shape."""

    def __init__(
        self, folder: Folder, lock: Lock, manifest: Manifest, status: NDArray[np.int8]
    ) -> None:
        self._folder, self._lock, self._manifest, self._status = folder, lock, manifest, status
        self._errors = read_errors(folder)

    def missing(self, plan: Plan) -> list[ChainKey]:
        """The plan's chains that are not done."""
        layout = self._manifest.layout
        return layout.chains(np.argwhere(layout.asked(plan) & (self._status != Status.DONE)))

    def failures(self, plan: Plan) -> list[Failure]:
        """The plan's chains whose last attempt failed."""
        return [Failure(*c, self._errors[c]) for c in self.missing(plan) if c in self._errors]

    def write(self, results: Mapping[ChainKey, Result], errors: Mapping[ChainKey, str]) -> None:
        """Store a batch of finished and failed chains."""
        self._lock.check()
        self._prepare_manifest(list(results.values()))
        index = self._manifest.provenance["environments"].index
        values = [{**r.values, "made_by": index(r.versions)} for r in results.values()]
        layout = self._manifest.layout
        chunks = Chunks(self._folder, layout)
        done, failed = layout.cells(list(results)), layout.cells(list(errors))
        if results:
            overlapped(functools.partial(self._add, chunks, done, values), layout.results.values())
            chunks.sync(layout.results.values())
        mended = [self._errors.pop(chain) for chain in results if chain in self._errors]
        if errors or mended:
            self._errors |= errors
            write_errors(self._folder, self._errors)
        status = self._status.copy()
        status[tuple(done.T)], status[tuple(failed.T)] = Status.DONE, Status.FAILED
        self._lock.check()
        chunks.write_status(status, np.concatenate([done, failed]))
        self._status = status

    def _prepare_manifest(self, results: Sequence[Result]) -> None:
        """Record the versions that made these results, and lengthen the axes of their phases."""
        layout = self._manifest.layout
        lengths = dict(layout.lengths)
        for name, dims, _ in layout.variables:
            if (axis := dims[-1]) in lengths:
                needed = (np.shape(r.values[name])[-1] for r in results if name in r.values)
                lengths[axis] = max([lengths[axis], *needed])
        attributes = credited(self._manifest.provenance, results)
        manifest = replace(
            self._manifest, layout=replace(layout, lengths=lengths), provenance=attributes
        )
        if manifest != self._manifest:
            manifest.write(self._folder)
            publish(self._folder, manifest)
            self._manifest = manifest

    def _add(
        self,
        chunks: Chunks,
        cells: Cells,
        results: Sequence[Mapping[str, Any]],
        variable: ArrayShape,
    ) -> None:
        absent = np.full(variable.chain_shape, np.nan)
        for index, rows, places in variable.by_chunk(cells):
            values = np.array([results[row].get(variable.name, absent) for row in rows])
            if not variable.is_recording:
                block = tuple(index[axis] for axis in variable.cell_axes)
                kept = np.argwhere(self._status[chunks.region(block)] == Status.DONE)
                if len(kept):
                    earlier = chunks.load(variable, index)[kept[:, 0], 0, ..., kept[:, 2]]
                    places = np.concatenate([kept, places])
                    values = np.concatenate([earlier, values])
            chunks.write(variable, index, places, values)
