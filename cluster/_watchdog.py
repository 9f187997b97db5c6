"""Tell the driver when a task on this worker gives no sign of life.

A task returns its outcomes only when it ends, so an item that hangs would hold back those that are
finished, those that are not begun, and the tasks that wait for its thread. Each task therefore has
a watchdog on the worker's event loop. It posts notices to a Dask queue that is named after the run,
and `_stalls.py` reads them. While all is well it sends nothing.
"""

from __future__ import annotations

import asyncio
import contextlib
import re
import time
import uuid
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import cloudpickle

if TYPE_CHECKING:
    from distributed import Worker

_CHECK_SECONDS = 0.1
# Once its run is halted, a task that has been silent for this long is not waited for.
_SILENCE_WHEN_HALTED = 0.3
# The tasks that wait for a blocked worker are looked for again after this time, as more may come.
_BLOCKED_SECONDS = 2.0

# The keys of the silent tasks on each worker of this process.
_silent: defaultdict[str, set[str]] = defaultdict(set)


@dataclass(frozen=True)
class Silent:
    """Notice that a task has given no sign of life for `seconds`. It will begin no further item."""

    key: str
    worker: str
    seconds: float
    # Those of the order's first items. The silent item is the one after them.
    outcomes: list[Any]
    warnings: list[str]


@dataclass(frozen=True)
class Revived:
    """Notice that a silent task has given a sign of life again."""

    key: str


@dataclass(frozen=True)
class Blocked:
    """Notice that silent tasks have all threads of a worker, while the tasks `keys` wait there."""

    worker: str
    keys: list[str]


Notice = Silent | Revived | Blocked


def new_run(name: str) -> str:
    """Make up a name for a run. It begins with `name`, under which Dask shows the run's tasks."""
    return f"{name}-{uuid.uuid4().hex}"


def new_key(run: str) -> str:
    """Make up a key for a task, from which `_run_of` can tell its run."""
    return f"{run}-{uuid.uuid4().hex}"


def _run_of(key: object) -> str | None:
    """Give the run that a task belongs to, or None for a task of some other program."""
    match = re.fullmatch(r"(.+-[0-9a-f]{32})-[0-9a-f]{32}", str(key))
    return match[1] if match else None


class Watchdog:
    """Watches the current task during a `with` block, and keeps what that has produced so far."""

    def __init__(
        self, worker: Worker, run: str, stall_seconds: float, is_halted: Callable[[], bool]
    ) -> None:
        self._worker, self._run, self._key = worker, run, str(worker.get_current_task())
        self._task = worker.state.tasks.get(self._key)
        self._stall_seconds, self._is_halted = stall_seconds, is_halted
        self._last_sign = time.monotonic()
        self.outcomes: list[Any] = []
        self.warnings: list[str] = []
        # Once true, the driver may have given the items that are not begun to other tasks.
        self.has_reported = False

    def __enter__(self) -> Self:
        loop = self._worker.loop.asyncio_loop  # type: ignore[attr-defined]
        self._watching = asyncio.run_coroutine_threadsafe(self._watch(), loop)
        return self

    def __exit__(self, *_: object) -> None:
        self._watching.cancel()

    @property
    def is_abandoned(self) -> bool:
        """Whether nobody waits for the task any more."""
        return self._task is None or self._task.state == "cancelled"

    def note_life(self) -> None:
        """Note that the task is still getting on."""
        self._last_sign = time.monotonic()

    async def _watch(self) -> None:
        while True:
            await asyncio.sleep(_CHECK_SECONDS)
            limit = _SILENCE_WHEN_HALTED if self._is_halted() else self._stall_seconds
            if time.monotonic() - self._last_sign > limit:
                # If the scheduler cannot be reached, the next round tries again.
                with contextlib.suppress(OSError):
                    await self._report_until_revived()

    async def _report_until_revived(self) -> None:
        worker, last_sign = self._worker, self._last_sign
        self.has_reported = True
        if not self.is_abandoned:
            seconds = time.monotonic() - last_sign
            produced = list(self.outcomes), list(self.warnings)
            await self._post(self._run, Silent(self._key, worker.address, seconds, *produced))
        silent = _silent[worker.id]
        silent.add(self._key)
        try:
            while self._last_sign == last_sign:
                # One watchdog speaks for all on this worker.
                if len(silent) >= worker.state.nthreads and self._key == min(silent):
                    await self._report_waiting_tasks()
                await asyncio.sleep(_BLOCKED_SECONDS)
        finally:
            silent.discard(self._key)
        if not self.is_abandoned:
            await self._post(self._run, Revived(self._key))

    async def _report_waiting_tasks(self) -> None:
        """Tell each run which of its tasks wait here. A hung thread can outlast its own run."""
        waiting = defaultdict(list)
        for task in self._worker.state.ready:
            if run := _run_of(task.key):
                waiting[run].append(str(task.key))
        for run, keys in waiting.items():
            await self._post(run, Blocked(self._worker.address, keys))

    async def _post(self, run: str, notice: Notice) -> None:
        # `distributed.Queue` would start a client on the worker. A run that has ended has no queue.
        with contextlib.suppress(KeyError):
            await self._worker.scheduler.queue_put(name=run, data=cloudpickle.dumps(notice))
