"""The one writer of a store. Results reach the disk before the status that vouches for them."""

import contextlib
import functools
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ...model import InputError, InputWarning
from .._spec._plan import PHASES, Plan, Result, Status
from ._chunks import STAGING, Chunks, overlapped
from ._failures import Failure, read_errors, write_errors
from ._folder import Folder
from ._growth import carried_over, damaged, settle, stage
from ._layout import Cells, ChainKey, Layout, Variable
from ._lock import Lock
from ._manifest import LEDGER, Manifest
from ._metadata import coordinates, publish
from ._provenance import provenance, refuse_changes


def intended(folder: Folder, plan: Plan, origin: Path | None) -> Manifest:
    """The manifest that the store would have with this plan in it. Refuses what does not fit."""
    names = folder.names()
    before = Manifest.read(folder)
    if before is not None:
        refuse_changes(before, plan, folder.location)
    elif set(names) - {LEDGER}:
        raise InputError(
            f"{folder.location} holds something that is not a store of `hodgesweep run`. "
            "Name another path with --store."
        )
    listed = dict(before.coordinates) if before else {}
    for variant in plan.variants:
        # A stored label gains the coordinates that the study has come to list.
        listed[variant.label] = {**variant.coordinates, **listed.get(variant.label, {})}
    manifest = Manifest(
        before.layout.extended(plan) if before else Layout.of(plan),
        listed,
        provenance(plan, origin, before.provenance if before else {}),
    )
    coordinates(manifest)
    return manifest


@contextlib.contextmanager
def writing(
    folder: Folder, plan: Plan, origin: Path | None, say: Callable[[str], None]
) -> Iterator["Writer"]:
    """Lock a store, and create, mend or extend it for a plan whose study file is in `origin`."""
    intended(folder, plan, origin)  # Before the lock, so that a refusal writes nothing.
    with Lock(folder, say) as lock:
        manifest = intended(folder, plan, origin)
        before = Manifest.read(folder)
        before = before and settle(folder, before)
        folder.remove(STAGING)
        layout = manifest.layout
        moving = before is None or before.layout.generation != layout.generation
        chunks = Chunks(folder, layout, staged=moving)
        if before is None:
            stored = status = np.full(layout.shape, Status.NOT_APPLICABLE, np.int8)
        else:
            old = Chunks(folder, before.layout)
            stored = status = carried_over(_verified(old), old.layout, layout)
            if moving:
                say("Rearranging the store")
                stage(old, chunks, np.argwhere(status == Status.DONE))
        status = np.where(layout.asked(plan) & (stored == Status.NOT_APPLICABLE), 0, stored)
        reshaped = moving or before is None or before.layout.shape != layout.shape
        lock.check()
        chunks.write_status(status, np.argwhere((status != stored) | reshaped))
        manifest = replace(manifest, moving=moving)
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
        values = list(results.values())
        self._lengthen(values)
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

    def _lengthen(self, results: Sequence[Result]) -> None:
        """Make the axes of the recorded phases as long as these results need."""
        layout = self._manifest.layout
        if not layout.lengths:
            return
        lengths = dict(layout.lengths)
        for name, axis in PHASES.items():
            for result in results:
                lengths[axis] = max([lengths[axis], *np.shape(result.values.get(name, 0))[1:]])
        if lengths != layout.lengths:
            self._manifest = replace(self._manifest, layout=replace(layout, lengths=lengths))
            self._manifest.write(self._folder)
            publish(self._folder, self._manifest)

    def _add(
        self, chunks: Chunks, cells: Cells, results: Sequence[Result], variable: Variable
    ) -> None:
        absent = np.full(variable.chain_shape, np.nan)
        for index, rows, places in variable.by_chunk(cells):
            values = np.array([results[row].values.get(variable.name, absent) for row in rows])
            if not variable.is_recording:
                block = tuple(index[axis] for axis in variable.cell_axes)
                kept = np.argwhere(self._status[chunks.region(block)] == Status.DONE)
                if len(kept):
                    earlier = chunks.load(variable, index)[kept[:, 0], 0, ..., kept[:, 2]]
                    places = np.concatenate([kept, places])
                    values = np.concatenate([earlier, values])
            chunks.write(variable, index, places, values)
