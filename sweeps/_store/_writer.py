"""The one writer of a store. Results reach the disk before the status that vouches for them."""

import contextlib
import itertools
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...model import InputError, InputWarning
from .._spec._plan import Plan
from .._spec._results import ChainKey, Job, Refill, Result, Status
from .._spec._variables import CEILING
from ._arrangement import layout_for
from ._ceilings import ceilings, lasting, outdated
from ._checkpoints import Checkpoints
from ._chunks import STAGING, Chunks, DamagedChunk, overlapped
from ._damage import mend
from ._failures import Failure, read_errors, write_errors
from ._fit import fitted, refuse_other_readings, unchecked
from ._folder import Folder
from ._growth import add_variables, remove_stray_status, settle, stage
from ._layout import LEDGER, Cells, Layout
from ._lock import Lock
from ._manifest import Manifest
from ._metadata import coordinates, publish
from ._provenance import credited, environment_of, provenance
from ._refills import departures, refills, without_unused_measures
from ._seals import Words, blank_seals, checksums, columns, read_seals, write_seals


def intended(
    folder: Folder, plan: Plan, *, accept_changes: bool = False
) -> tuple[Manifest | None, Layout]:
    """Give the store's manifest under the plan's labels, and the layout that would hold both.

    A plan that does not fit the store is refused.
    """
    names = folder.names()
    before = Manifest.read(folder)
    if before is not None:
        before = without_unused_measures(folder, before, plan)
        before = fitted(before, plan, folder.location, accept=accept_changes)
        if not before.layout.is_sealed:
            before = replace(before, layout=_with_sizes_in_use(folder, before))
    elif set(names) - {LEDGER}:
        raise InputError(
            f"{folder.location} holds something that is not a store of `hodgesweep run`. "
            "Name another path with --store."
        )
    layout = layout_for(plan, before.layout if before else None)
    coordinates(Manifest(layout, _listed(before, plan), {}))
    return before, layout


def _with_sizes_in_use(folder: Folder, manifest: Manifest) -> Layout:
    """Find out which sizes each label has, which formats 1 and 2 did not record."""
    layout = manifest.layout
    status, _ = Chunks(folder, layout, manifest.moving).read_status()
    is_used = (status != Status.NOT_APPLICABLE).any(axis=1).reshape(layout.shape[:2])
    sizes_of = tuple(tuple(itertools.compress(layout.sizes, row)) for row in is_used)
    return replace(layout, sizes_of=sizes_of)


def _listed(before: Manifest | None, plan: Plan) -> dict[str, Mapping[str, float | str | bool]]:
    """Each label's coordinates. A stored label gains those that the study has come to list."""
    listed = dict(before.coordinates) if before else {}
    for variant in plan.variants:
        listed[variant.label] = {**variant.coordinates, **listed.get(variant.label, {})}
    return listed


def _new_labels(on_disk: Manifest | None, before: Manifest | None, plan: Plan) -> list[str]:
    """The plan's labels that the store lacks, has with a lower ceiling, or accepts a change to."""
    tops = {}
    if on_disk and before:
        tops = {label: on_disk.layout.grid(label)[-1] for label in on_disk.layout.networks}
        earlier = len(on_disk.provenance.get("accepted_changes", []))
        for change in before.provenance.get("accepted_changes", [])[earlier:]:
            tops = {label: top for label, top in tops.items() if label not in change["labels"]}
    return [v.label for v in plan.variants if tops.get(v.label) != v.recipe.protocol.sigma[-1]]


def to_compute(
    chunks: Chunks, status: NDArray[np.int8], grown: Layout, plan: Plan
) -> NDArray[np.bool_]:
    """A table, for the layout that a store grows into, of the chains that a run will work on."""
    stays = lasting(chunks, status, grown)
    stays[grown.at(grown.cells(refills(chunks, grown, stays, plan)))] = False
    return np.asarray(grown.asked(plan) & ~stays)


def _carry_over(
    old: Chunks, new: Chunks, plan: Plan, say: Callable[[str], None], *, verify: bool
) -> NDArray[np.int8]:
    """Check the store's finished chains and bring them into the new layout. Give their status."""
    status, lost = old.read_status()
    touched = None  # Every recording is read if the chains move, or if `ceiling` is damaged.
    if not verify and not new.staged:
        with contextlib.suppress(DamagedChunk):
            touched = new.layout.where(to_compute(old, status, new.layout, plan))
    old = mend(old, status, lost, touched)
    refuse_other_readings(old, status, plan)
    status = new.layout.carried_over(status, old.layout, Status.NOT_APPLICABLE)
    done = new.layout.where(status == Status.DONE)
    if new.staged:
        say("Rearranging the store")
        stage(old, new, done)
    add_variables(old.layout, new, done)
    return status


@contextlib.contextmanager
def writing(
    folder: Folder,
    plan: Plan,
    origin: Path | None,
    say: Callable[[str], None],
    *,
    verify: bool = False,
    accept_changes: bool = False,
) -> Iterator["Writer"]:
    """Lock a store, and create, mend or extend it for a plan whose study file is in `origin`.

    With `verify`, every recording is read and checked, and not only those that will be added to.
    """
    folder.attend(say)
    # Before the lock, so that a refusal writes nothing.
    intended(folder, plan, accept_changes=accept_changes)
    with Lock(folder, say) as lock:
        on_disk = Manifest.read(folder)
        on_disk = on_disk and settle(folder, on_disk)
        folder.remove(STAGING)
        before, layout = intended(folder, plan, accept_changes=accept_changes)
        moving = before is None or before.layout.generation != layout.generation
        chunks = Chunks(folder, layout, staged=moving)
        stored = layout.table(Status.NOT_APPLICABLE, np.int8)
        if before is not None and on_disk is not None:
            for doubt in unchecked(on_disk, before, plan):
                warnings.warn(doubt, InputWarning, stacklevel=3)
            for old, new in zip(on_disk.layout.networks, before.layout.networks, strict=True):
                if old != new:
                    say(f"The stored label {old} is now called {new}")
            if not on_disk.layout.is_sealed and (errors := read_errors(folder, on_disk.layout)):
                write_errors(folder, errors)  # They went by their labels' names.
            stored = _carry_over(Chunks(folder, before.layout), chunks, plan, say, verify=verify)
        asked = layout.asked(plan)
        status = stored.copy()
        status[asked & (stored == Status.NOT_APPLICABLE)] = Status.PENDING
        lock.check()
        if before is None or before.layout != layout:
            chunks.write_status(status)
        else:
            chunks.write_status(status, layout.where(status != stored))
        lacking = refills(chunks, layout, status == Status.DONE, plan)
        attributes = provenance(
            plan,
            origin,
            before.provenance if before else {},
            _new_labels(on_disk, before, plan),
            computes=bool((status[asked] != Status.DONE).any() or lacking),
        )
        manifest = Manifest(layout, _listed(before, plan), attributes, moving)
        if manifest != on_disk:
            manifest.write(folder)
        if moving:
            manifest = settle(folder, manifest)
        else:
            publish(folder, manifest)
            remove_stray_status(folder, layout)
        yield Writer(folder, lock, manifest, status, plan, lacking)


class Writer:
    """Adds chains to a store that is locked and in shape."""

    def __init__(
        self,
        folder: Folder,
        lock: Lock,
        manifest: Manifest,
        status: NDArray[np.int8],
        plan: Plan,
        lacking: Sequence[Refill],
    ) -> None:
        self._folder, self._lock, self._manifest, self._status = folder, lock, manifest, status
        self._errors = read_errors(folder, manifest.layout)
        self._ceilings = ceilings(Chunks(folder, manifest.layout), status)
        self._recorded = {variant.label: variant.recipe.recorded() for variant in plan.variants}
        self._refills = {ChainKey(*refill[:3]): refill for refill in lacking}
        # The chains that have run again and not given their stored values, with a variable of each.
        self.departed: dict[Refill, str] = {}

    def missing(self, plan: Plan) -> list[Job]:
        """What is left to compute of the plan.

        That is its chains that are not done, that turned at a ceiling below the plan's, or that
        lack one of its recordings.
        """
        layout = self._manifest.layout
        is_open = (self._status != Status.DONE) | outdated(self._ceilings, layout)
        lacking = list(self._refills.values())
        stay = itertools.compress(lacking, ~is_open[layout.at(layout.cells(lacking))])
        return [*layout.chains(layout.where(layout.asked(plan) & is_open)), *stay]

    def at_ceiling(self, plan: Plan) -> list[ChainKey]:
        """The plan's finished chains that had not synchronised at the end of their grid."""
        layout = self._manifest.layout
        reached = np.isfinite(self._ceilings) & ~outdated(self._ceilings, layout)
        return layout.chains(layout.where(layout.asked(plan) & reached))

    def failures(self, plan: Plan) -> list[Failure]:
        """The plan's chains whose last attempt failed."""
        missing, layout = self.missing(plan) if self._errors else [], self._manifest.layout
        errors = ((chain, self._errors.get(layout.identity(chain))) for chain in missing)
        return [Failure(*chain[:3], error) for chain, error in errors if error is not None]

    def checkpoints(self, plan: Plan, version: str) -> Checkpoints:
        """The saved states of the plan's chains, for this version of the code."""
        return Checkpoints(self._folder, self._manifest.layout, plan, version)

    def write(self, results: Mapping[Job, Result], errors: Mapping[Job, str]) -> None:
        """Store a batch of finished and failed chains."""
        self._lock.check()
        self._prepare_manifest(list(results.values()))
        attributes, chains, added = self._manifest.provenance, {}, {}
        for job, result in results.items():
            # A recording that has no values, as φ on the complete graph, is sealed as made too.
            if isinstance(job, Refill):
                added[job] = {**dict.fromkeys(job.variables, np.nan), **result.values}
            else:
                made_by = attributes["environments"].index(environment_of(result, attributes))
                empty = dict.fromkeys(self._recorded[job.network], np.nan)
                chains[job] = {**empty, **result.values, "made_by": made_by}
        self._note_errors(list(results), errors)
        self._store_chains(chains, list(errors))
        if added:
            self._refill(added)

    def _store_chains(
        self, chains: Mapping[ChainKey, Mapping[str, Any]], failures: list[Job]
    ) -> None:
        layout, values = self._manifest.layout, list(chains.values())
        done, failed = layout.cells(list(chains)), layout.cells(failures)
        # A finished chain stays as it is if its successor, or the run for a recording, has failed.
        failed = failed[self._status[layout.at(failed)] != Status.DONE]
        # To replace a finished chain, all its files must change at once.
        replaces = bool((self._status[layout.at(done)] == Status.DONE).any())
        chunks = Chunks(self._folder, layout, staged=replaces)
        if chains:
            rows = dict.fromkeys(layout.results, range(len(values)))
            _add_values(chunks, self._status, done, values, blank_seals(layout, done), rows)
        status = self._status.copy()
        status[layout.at(done)], status[layout.at(failed)] = Status.DONE, Status.FAILED
        self._lock.check()
        chunks.write_status(status, np.concatenate([done, failed]))
        if replaces:
            committed = replace(self._manifest, moving=True)
            committed.write(self._folder)
            settle(self._folder, committed, reshaped=False)
        self._status = status
        self._ceilings[layout.at(done)] = [chain.get(CEILING.name, np.nan) for chain in values]
        for chain in chains:
            self._refills.pop(chain, None)

    def _refill(self, results: Mapping[Refill, Mapping[str, Any]]) -> None:
        """Add recordings to finished chains. They count once their seals have them."""
        layout, jobs, values = self._manifest.layout, list(results), list(results.values())
        chunks, cells = Chunks(self._folder, layout), layout.cells(jobs)
        seals = read_seals(chunks, cells)
        rows: dict[str, list[int]] = {}
        for row, departure in enumerate(departures(layout, seals, values)):
            if departure:
                self.departed[jobs[row]] = departure
                continue
            for name in jobs[row].variables:
                rows.setdefault(name, []).append(row)
        self._lock.check()
        _add_values(chunks, self._status, cells, values, seals, rows)
        for job in results.keys() - self.departed.keys():
            del self._refills[ChainKey(*job[:3])]

    def _note_errors(self, done: Sequence[Job], errors: Mapping[Job, str]) -> None:
        if not self._errors and not errors:
            return
        identity = self._manifest.layout.identity
        mended = set(map(identity, done))
        now = {chain: error for chain, error in self._errors.items() if chain not in mended}
        now |= {identity(chain): error for chain, error in errors.items()}
        if now != self._errors:
            write_errors(self._folder, now)
            self._errors = now

    def _prepare_manifest(self, results: Sequence[Result]) -> None:
        """Record the versions that made these results, and lengthen the axes that they need."""
        layout = self._manifest.layout
        lengths = dict(layout.lengths)
        for name, variable in layout.results.items():
            dims = [variable.dims[axis] for axis in variable.chain_axes]
            for result in results if variable.is_recording else ():
                for dim, length in zip(
                    dims, np.shape(result.values.get(name, np.nan)), strict=False
                ):
                    if dim in lengths:
                        lengths[dim] = max(lengths[dim], length)
        attributes = credited(self._manifest.provenance, results)
        if lengths != layout.lengths or attributes != self._manifest.provenance:
            layout = replace(layout, lengths=lengths)
            manifest = replace(self._manifest, layout=layout, provenance=attributes)
            manifest.write(self._folder)
            publish(self._folder, manifest)
            self._manifest = manifest


def _add_values(
    chunks: Chunks,
    status: NDArray[np.int8],
    cells: Cells,
    results: Sequence[Mapping[str, Any]],
    seals: Words,
    rows: Mapping[str, Sequence[int]],
) -> None:
    """Write some chains' values and then their seals, and see that both last.

    `rows` says, for each variable to be written, of which of the `results`.
    """
    layout, column = chunks.layout, columns(chunks.layout)
    places_of = [layout.along_sigma(layout.networks[at]) for at in cells[:, 0].tolist()]

    def add(name: str) -> None:
        """Write one variable, beside the finished chains that share its files."""
        variable, own = layout.results[name], np.array(rows[name])
        for index, some, places in variable.by_file(cells[own]):
            values = (
                variable.spread(results[row].get(name, np.nan), places_of[row]) for row in own[some]
            )
            keep = bool((status[layout.in_file(variable, index)] == Status.DONE).any())
            chunks.write(variable, index, places, values, keep=keep)
        made = [row for row in rows[name] if name in results[row]]
        seals[made, column[name]] = checksums([results[row][name] for row in made])

    overlapped(add, rows)
    chunks.sync(layout.results[name] for name in rows)
    write_seals(chunks, cells, seals)
