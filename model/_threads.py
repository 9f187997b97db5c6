"""Run functions at the same time, and keep count of the processor time that they get."""

import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

T = TypeVar("T")

# A thread that gets less than this share of the time had to take turns on its core.
_FAIR_SHARE = 0.6
# Threads are then given up for so many times as long as they were kept waiting.
_PATIENCE = 10

# Of each caller: the `seconds` that others worked for it, and until when cores count as `short`.
_own = threading.local()


def processor_time() -> float:
    """The seconds that this thread has used, with those of the threads that worked for it."""
    return time.thread_time() + float(getattr(_own, "seconds", 0.0))


def cores_are_short() -> bool:
    """Whether this caller's threads lately lacked cores, so that one alone would be faster."""
    return time.monotonic() < float(getattr(_own, "short", 0.0))


def all_at_once(functions: Sequence[Callable[[], T]]) -> list[T]:
    """Call each function in a thread of its own, and give their results.

    Either all of them run or none does, so they may wait for each other. None runs in the caller's
    thread, where Ctrl-C could end it and leave the others waiting.
    """
    have_all_started: Future[bool] = Future()
    began = time.monotonic()

    def run(function: Callable[[], T]) -> tuple[T, float]:
        have_all_started.result()  # raises if it was cancelled
        return function(), time.thread_time()

    with ThreadPoolExecutor(len(functions), "hodgesweep") as pool:
        try:
            futures = [pool.submit(run, function) for function in functions]
            have_all_started.set_result(True)
        finally:
            have_all_started.cancel()  # does nothing once there is a result
        results, seconds = zip(*(future.result() for future in futures), strict=True)
    _own.seconds = getattr(_own, "seconds", 0.0) + sum(seconds)
    now = time.monotonic()
    if min(seconds) < _FAIR_SHARE * (now - began):
        _own.short = now + _PATIENCE * (now - began - min(seconds))
    return list(results)
