"""The one writer of a store. Results reach the disk before the status that vouches for them."""

import contextlib
import functools
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...model import InputError
from .._spec._plan import Plan
from .._spec._results import ChainKey, Result, Status
from .._spec._variables import CEILING
from ._ceilings import ceilings, outdated
from ._chunks import STAGING, Chunks, DamagedChunk, overlapped
from ._damage import mend
from ._failures import Failure, read_errors, write_errors
from ._fit import adopted, refuse_changes, refuse_other_readings
from ._folder import Folder
from ._growth import add_variables, carried_over, settle, stage
from ._layout import ArrayShape, Cells, Layout
from ._lock import Lock
from ._manifest import LEDGER, Manifest
from ._metadata import coordinates, publish
from ._provenance import credited, provenance


def intended(folder: Folder, plan: Plan) -> tuple[Manifest | None, Layout]:
    """Give the store's manifest under the plan's labels, and the layout that would hold both.

    A plan that does not fit the store is refused.
    """
    names = folder.names()
    before = Manifest.read(folder)
    if before is not None:
        before = adopted(before, plan)
        refuse_changes(before, plan, folder.location)
    elif set(names) - {LEDGER}:
        raise InputError(
            f"{folder.location} holds something that is not a store of `hodgesweep run`. "
            "Name another path with --store."
        )
    layout = before.layout.extended(plan) if before else Layout.of(plan)
    coordinates(Manifest(layout, _listed(before, plan), {}))
    return before, layout


def _listed(before: Manifest | None, plan: Plan) -> dict[str, Mapping[str, float | str | bool]]:
    """Each label's coordinates. A stored label gains those that the study has come to list."""
    listed = dict(before.coordinates) if before else {}
    for variant in plan.variants:
        listed[variant.label] = {**variant.coordinates, **listed.get(variant.label, {})}
    return listed


def _new_labels(stored: Manifest | None, plan: Plan) -> list[str]:
    """The plan's labels that the store lacks, or has with a lower ceiling."""
    tops = {n: stored.layout.grid(n)[-1] for n in stored.layout.networks} if stored else {}
    return [v.label for v in plan.variants if tops.get(v.label) != v.recipe.protocol.sigma[-1]]


def _carried_status(old: Chunks, new: Chunks, plan: Plan, verify: bool) -> NDArray[np.int8]:
    """Check the store's finished chains, and give them their places in the new layout."""
    status, lost = old.read_status()
    touched = None  # Every recording is read if the chains move, or if `ceiling` is damaged.
    if not verify and not new.staged:
        with contextlib.suppress(DamagedChunk):
            lasting = np.where(outdated(ceilings(old, status), new.layout), Status.PENDING, status)
            is_open = carried_over(lasting, old.layout, new.layout) != Status.DONE
            touched = np.argwhere(new.layout.asked(plan) & is_open)
    mend(old, status, lost, touched)
    refuse_other_readings(old, status, plan)
    return carried_over(status, old.layout, new.layout)


@contextlib.contextmanager
def writing(
    folder: Folder,
    plan: Plan,
    origin: Path | None,
    say: Callable[[str], None],
    *,
    verify: bool = False,
) -> Iterator["Writer"]:
    """Lock a store, and create, mend or extend it for a plan whose study file is in `origin`.

    With `verify`, every recording is read and checked, and not only those that will be added to.
    """
    folder.attend(say)
    intended(folder, plan)  # Before the lock, so that a refusal writes nothing.
    with Lock(folder, say) as lock:
        before, layout = intended(folder, plan)
        on_disk = Manifest.read(folder)
        on_disk = on_disk and settle(folder, on_disk)
        folder.remove(STAGING)
        moving = before is None or before.layout.generation != layout.generation
        chunks = Chunks(folder, layout, staged=moving)
        stored = np.full(layout.shape, Status.NOT_APPLICABLE, np.int8)
        if before is not None:
            old = Chunks(folder, before.layout)
            stored = _carried_status(old, chunks, plan, verify)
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
        attributes = provenance(
            plan,
            origin,
            before.provenance if before else {},
            _new_labels(on_disk, plan),
            computes=bool((status[asked] != Status.DONE).any()),
        )
        manifest = Manifest(layout, _listed(before, plan), attributes, moving)
        if manifest != on_disk:
            manifest.write(folder)
        if moving:
            manifest = settle(folder, manifest)
        else:
            publish(folder, manifest)
        yield Writer(folder, lock, manifest, status)


class Writer:
    """Adds chains to a store that is locked and in shape."""

    def __init__(
        self, folder: Folder, lock: Lock, manifest: Manifest, status: NDArray[np.int8]
    ) -> None:
        self._folder, self._lock, self._manifest, self._status = folder, lock, manifest, status
        self._errors = read_errors(folder)
        self._ceilings = ceilings(Chunks(folder, manifest.layout), status)

    def missing(self, plan: Plan) -> list[ChainKey]:
        """The plan's chains that are not done, or that turned at a ceiling below the plan's."""
        layout = self._manifest.layout
        is_open = (self._status != Status.DONE) | outdated(self._ceilings, layout)
        return layout.chains(np.argwhere(layout.asked(plan) & is_open))

    def at_ceiling(self, plan: Plan) -> list[ChainKey]:
        """The plan's finished chains that had not synchronised at the end of their grid."""
        layout = self._manifest.layout
        reached = np.isfinite(self._ceilings) & ~outdated(self._ceilings, layout)
        return layout.chains(np.argwhere(layout.asked(plan) & reached))

    def failures(self, plan: Plan) -> list[Failure]:
        """The plan's chains whose last attempt failed."""
        missing = self.missing(plan) if self._errors else []
        return [Failure(*c, self._errors[c]) for c in missing if c in self._errors]

    def write(self, results: Mapping[ChainKey, Result], errors: Mapping[ChainKey, str]) -> None:
        """Store a batch of finished and failed chains."""
        self._lock.check()
        self._prepare_manifest(list(results.values()))
        index = self._manifest.provenance["environments"].index
        values = [{**r.values, "made_by": index(r.versions)} for r in results.values()]
        layout = self._manifest.layout
        chunks = Chunks(self._folder, layout)
        done, failed = layout.cells(list(results)), layout.cells(list(errors))
        # A chain that was cut off by a lower ceiling is pending while it is being replaced. If its
        # successor has failed, it stays as it is.
        before = self._status
        self._mark(chunks, (done[before[tuple(done.T)] == Status.DONE], Status.PENDING))
        failed = failed[before[tuple(failed.T)] != Status.DONE]
        if results:
            add = functools.partial(_add, chunks, before, done, values)
            overlapped(add, layout.results.values())
            chunks.sync(layout.results.values())
        mended = [self._errors.pop(chain) for chain in results if chain in self._errors]
        if errors or mended:
            self._errors |= errors
            write_errors(self._folder, self._errors)
        self._mark(chunks, (done, Status.DONE), (failed, Status.FAILED))
        self._ceilings[tuple(done.T)] = [chain.get(CEILING.name, np.nan) for chain in values]

    def _mark(self, chunks: Chunks, *changes: tuple[Cells, Status]) -> None:
        changed = np.concatenate([cells for cells, _ in changes])
        if len(changed):
            status = self._status.copy()
            for cells, value in changes:
                status[tuple(cells.T)] = value
            self._lock.check()
            chunks.write_status(status, changed)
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
    chunks: Chunks,
    status: NDArray[np.int8],
    cells: Cells,
    results: Sequence[Mapping[str, Any]],
    variable: ArrayShape,
) -> None:
    """Write one variable of new chains, beside the finished ones that share their files."""
    layout = chunks.layout
    for index, rows, places in variable.by_file(cells):
        values = (
            variable.spread(
                results[row].get(variable.name, np.nan),
                layout.along_sigma(layout.networks[cells[row, 0]]),
            )
            for row in rows
        )
        keep = bool((status[variable.region(index)] == Status.DONE).any())
        chunks.write(variable, index, places, values, keep=keep)
