"""Outcomes on their way to the store, written in a thread so that the workers stay fed."""

import contextlib
import time
from concurrent.futures import Future
from typing import Self

from ...cluster._internal import Done, Failed, Outcome, Paused
from .._spec._results import Job
from .._store._checkpoints import Checkpoints
from .._store._chunks import overlapped
from .._store._folder import Folder
from .._store._patience import StoreThreads, result_of
from .._store._run_progress import RunProgress, write_progress
from .._store._writer import Writer

_BATCH_SECONDS = 2.0

# If the store falls this far behind, the run waits for it rather than hold more in memory.
_LONGEST_LAG_SECONDS = 10.0
_MOST_WAITING = 5000


class WriteQueue:
    """Stores outcomes in batches, each followed by the run's progress.

    Leaving the `with` block, in whatever way, stores what is left.
    """

    def __init__(self, folder: Folder, writer: Writer, checkpoints: Checkpoints) -> None:
        self._folder, self._writer, self._checkpoints = folder, writer, checkpoints
        self._waiting: dict[Job, Outcome] = {}
        self._thread = StoreThreads(1)
        self._writing: Future[None] = self._thread.submit(lambda: None)
        self._began = time.monotonic()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, *_: object) -> None:
        # After a second Ctrl-C a store that is down is neither waited for nor reported.
        if is_urgent := kind is KeyboardInterrupt:
            self._thread.stop_waiting()
        # The thread must be idle before the lock is given up, even after a second Ctrl-C.
        with self._thread, contextlib.suppress(*[OSError] * is_urgent):
            self._begin(None)
            result_of(self._writing)

    def add(self, chain: Job, outcome: Outcome) -> None:
        self._waiting[chain] = outcome

    def flush_if_due(self, progress: RunProgress) -> None:
        patience = _BATCH_SECONDS if self._writing.done() else _LONGEST_LAG_SECONDS
        if time.monotonic() - self._began > patience or len(self._waiting) > _MOST_WAITING:
            self._begin(progress)

    def _begin(self, progress: RunProgress | None) -> None:
        result_of(self._writing)
        batch, self._waiting = self._waiting, {}
        self._writing = self._thread.submit(self._write, batch, progress)
        self._began = time.monotonic()

    def _write(self, batch: dict[Job, Outcome], progress: RunProgress | None) -> None:
        if batch:
            self._store(batch)
        write_progress(self._folder, progress)

    def _store(self, batch: dict[Job, Outcome]) -> None:
        done = {chain: o.value for chain, o in batch.items() if isinstance(o, Done)}
        failed = {chain: o for chain, o in batch.items() if isinstance(o, Failed)}
        paused = {chain: o.state for chain, o in batch.items() if isinstance(o, Paused)}
        self._writer.write(done, {chain: o.error for chain, o in failed.items()})
        overlapped(lambda chain: self._checkpoints.save(chain, paused[chain]), paused)
        for chain in [*done, *(chain for chain, o in failed.items() if not o.killed)]:
            self._checkpoints.discard(chain)
