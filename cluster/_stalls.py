"""What the driver knows of tasks that give no sign of life, from the notices of `_watchdog.py`."""

from __future__ import annotations

import asyncio
import concurrent.futures
import pickle
import time
from collections.abc import Awaitable, Callable, Container
from typing import TYPE_CHECKING, Any, NamedTuple

from ._watchdog import Blocked, Notice

if TYPE_CHECKING:
    from distributed import Client

_FETCH_SECONDS = 0.2
# A worker counts as blocked for this long after it has said so. It says so only while tasks wait.
_BLOCKED_SECONDS = 30.0

# Starts a call on the client's event loop, and does not wait for it.
Begin = Callable[[Callable[[], Awaitable[Any]]], concurrent.futures.Future[Any]]


class Silence(NamedTuple):
    """The item on which a task is silent, on which worker, and since when by `time.monotonic`."""

    item: Any
    worker: str
    since: float


class Stalls:
    """Fetches a run's notices, and keeps track of silent tasks and blocked workers."""

    def __init__(self, client: Client, run: str, begin: Begin) -> None:
        self._client, self._run, self._begin = client, run, begin
        self._queue: Any = None
        self._fetching: concurrent.futures.Future[Any] | None = None
        self._asked = time.monotonic()
        self._blocked_at: dict[str, float] = {}
        # By the task's key.
        self.silences: dict[str, Silence] = {}

    async def open(self) -> None:
        """Make the run's queue on the scheduler."""
        from distributed import Queue

        # In a thread, since this blocks. On the event loop it would not wait for the scheduler.
        self._queue = await asyncio.to_thread(Queue, self._run, self._client)

    def close(self) -> None:
        """Remove the queue from the scheduler."""
        if self._fetching is not None:
            # A request that arrived after the removal would leave an error in the scheduler's log.
            concurrent.futures.wait([self._fetching], timeout=1)
            self._fetching.cancel()
        self._queue.close()

    def notices(self) -> list[Notice]:
        """Give the notices that have arrived, and ask for more. This never blocks."""
        now = time.monotonic()
        if self._fetching is None:
            if now - self._asked > _FETCH_SECONDS:
                self._fetching, self._asked = self._begin(lambda: self._queue.get(batch=True)), now
            return []
        if not self._fetching.done():
            return []
        fetched, self._fetching = self._fetching, None
        if fetched.cancelled() or fetched.exception():
            return []
        notices: list[Notice] = [pickle.loads(content) for content in fetched.result()]
        self._blocked_at |= {n.worker: now for n in notices if isinstance(n, Blocked)}
        return notices

    def blocked_workers(self) -> set[str]:
        """Give the workers that have lately had no thread for the tasks that wait there."""
        now = time.monotonic()
        return {worker for worker, at in self._blocked_at.items() if now - at < _BLOCKED_SECONDS}

    def lasting(self, seconds: float, workers: Container[str]) -> list[tuple[Any, float]]:
        """List the items on `workers` that are silent for over `seconds`, each with its time.

        The longest silence comes first.
        """
        now = time.monotonic()
        found = [(s.item, now - s.since) for s in self.silences.values() if s.worker in workers]
        return sorted((pair for pair in found if pair[1] > seconds), key=lambda pair: -pair[1])
