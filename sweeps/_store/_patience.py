"""Try an operation on a store again, for as long as its trouble may pass by itself.

Ctrl-C reaches only the main thread. So other threads that use a store belong to a `StoreThreads`,
through which the main thread ends their waiting.
"""

import concurrent.futures
import random
import threading
import time
from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")

_FIRST_PAUSE = 0.02
# Well below the 9 s for which another host watches a claim before it takes the store over.
_LONGEST_PAUSE = 3.0
_POLL_SECONDS = 0.1

# One event for this thread's pool, one for the pool whose thread made that pool, and so on.
_STOPS: ContextVar[tuple[threading.Event, ...]] = ContextVar("stops", default=())
# One for all waits: a thread that starts another can take a Ctrl-C meant for the main thread.
_PROBE = ThreadPoolExecutor(1)


class StoreThreads(ThreadPoolExecutor):
    """A pool whose threads stop waiting for a store once it is shut down."""

    def __init__(self, count: int) -> None:
        self._stop = threading.Event()
        stops = (*_STOPS.get(), self._stop)
        super().__init__(count, "store", initializer=_STOPS.set, initargs=(stops,))

    def stop_waiting(self) -> None:
        """Let the tasks go on, but fail at the first error instead of trying again."""
        self._stop.set()

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        self.stop_waiting()
        super().shutdown(wait, cancel_futures=cancel_futures)


def result_of(future: Future[T]) -> T:
    """Wait for a result in short spells, since Ctrl-C does not end a long wait on every system."""
    while not future.done():
        concurrent.futures.wait([future], _POLL_SECONDS)
    return future.result()


class Patience:
    """The pauses between the attempts at one operation, each about twice as long as the last."""

    def __init__(self) -> None:
        self._began, self._pause = time.monotonic(), _FIRST_PAUSE

    @property
    def waited(self) -> float:
        """The seconds since the first attempt."""
        return time.monotonic() - self._began

    def pause(self, limit: float) -> bool:
        """Sleep until the next attempt. False if `limit` seconds are up, or nobody waits for it."""
        end = self.waited + self._pause * random.uniform(0.5, 1)
        self._pause = min(2 * self._pause, _LONGEST_PAUSE)
        while self.waited < limit and not _is_abandoned():
            if (left := end - self.waited) <= 0:
                return True
            time.sleep(min(left, _POLL_SECONDS))
        return False


def _is_abandoned() -> bool:
    """Whether this thread's pool has been told to stop, or Python is trying to exit."""
    try:
        # Python waits for Dask's threads before it exits, and meanwhile every pool refuses work.
        _PROBE.submit(int)
    except RuntimeError:
        return True
    return any(stop.is_set() for stop in _STOPS.get())
