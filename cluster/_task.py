"""The task that runs on a worker. It works through a group of items for as long as it may."""

import functools
import importlib
import pickle
import threading
import time
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import cloudpickle

from . import ClusterError
from ._watchdog import Watchdog

# An item pauses after half the time that its worker has worked so far, within these bounds. So a
# killed worker loses at most a third of its work, and nobody has to state a wall time.
_SHORTEST_LEG, _LONGEST_LEG = 1.0, 300.0

_fetching = threading.Lock()
_in_task = threading.local()
_halted: set[str] = set()
# For each run, the cores that the driver has lent to a task.
_lent: dict[str, int] = {}
# When each worker got its first task. Its process may be far older than it is.
_hired: dict[str, float] = {}


@dataclass(frozen=True)
class Done:
    value: Any


@dataclass(frozen=True)
class Paused:
    """An item to be continued from this state."""

    state: Any


@dataclass(frozen=True)
class Failed:
    error: str
    # Whether its workers died, in which case its last state may still be good.
    killed: bool = False


Outcome = Done | Paused | Failed


class Work(Protocol):
    """What is done with each item. It is sent to each worker once, so it may be large."""

    def __call__(
        self,
        item: Any,
        state: Any,
        *,
        seconds: float,
        stop: Callable[[], bool],
        cores: Callable[[], int],
    ) -> Done | Paused:
        """Go on from `state` (None at first), and pause after `seconds` or once `stop()`.

        Each call of `stop()` counts as a sign of life, so call it several times a second.
        `cores()` says how many cores the item may use just now.
        """


@dataclass(frozen=True)
class Code:
    """The `version` of the code that a run needs.

    `source` names, as "module:function", the function that gives the version on any host.
    """

    version: str
    source: str

    def checker(self) -> Callable[[], str | None]:
        """Make a function that says what is wrong with a worker's code, or returns None.

        It is pickled by value, so that it also runs where this package is not installed.
        """
        version, (module, function) = self.version, self.source.split(":")

        def check() -> str | None:
            try:
                found = getattr(importlib.import_module(module), function)()
            except (ImportError, AttributeError) as error:
                return f"cannot import the driver's code ({error})"
            return None if found == version else f"has version {found}, and the driver {version}"

        return check


def wrong_code(worker: str, problem: str) -> ClusterError:
    return ClusterError(
        f"the worker at {worker} {problem}. Install the same hodgesweep everywhere, restart the "
        "workers and run again."
    )


@dataclass(frozen=True)
class Order:
    """What one task is to do: some items of a run, each with the state to continue from."""

    run: str
    code: Code
    items: Sequence[tuple[Any, Any]]
    # No further item is begun after so many seconds.
    patience: float
    # The driver is told of an item that gives no sign of life for so many seconds.
    stall_seconds: float


@dataclass(frozen=True)
class Receipt:
    """The outcomes of an order's first items. The others were not begun."""

    outcomes: list[Outcome]
    seconds: float
    # The texts of the warnings that the work gave, for the driver to show.
    warnings: list[str]


def _collect_warning(otherwise: Callable[..., None], message: object, *rest: Any) -> None:
    """Keep a task's warning for its receipt, and show any other as it would have been.

    `warnings.catch_warnings` cannot do this, since a worker's threads share its settings.
    """
    if (texts := getattr(_in_task, "warnings", None)) is None:
        otherwise(message, *rest)
    else:
        texts.append(" ".join(str(message).split()))


def halt(run: str) -> None:
    """Make this worker's tasks of a run pause and return."""
    _halted.add(run)


def lend(run: str, cores: int) -> None:
    """Let each of this worker's tasks of a run use so many cores, whatever the worker was given."""
    _lent[run] = cores


@functools.lru_cache(maxsize=2)
def _fetch(run: str) -> Work:
    """Fetch a run's work function from the scheduler, where it outlives every worker."""
    from distributed import get_worker
    from distributed.utils import sync

    worker = get_worker()
    content = sync(worker.loop, worker.scheduler.get_metadata, keys=[run], default=None)
    if content is None:
        raise ClusterError("the scheduler has forgotten this run. Run again to go on.")
    work: Work = cloudpickle.loads(content)
    return work


def perform(pickled: bytes) -> Receipt:
    """Carry out an Order. It comes pickled, or Dask would search all its items for futures."""
    from distributed import get_worker

    order: Order = pickle.loads(pickled)
    worker = get_worker()
    if problem := order.code.checker()():
        raise wrong_code(worker.address, problem)
    with _fetching:
        work = _fetch(order.run)
        if getattr(warnings.showwarning, "func", None) is not _collect_warning:
            warnings.showwarning = functools.partial(_collect_warning, warnings.showwarning)
    watchdog = Watchdog(worker, order.run, order.stall_seconds, lambda: order.run in _halted)

    def stop() -> bool:
        watchdog.note_life()
        is_closing = worker.status.name in ("closing", "closed")
        # Dask cannot end a thread, so a task that nobody waits for has to notice by itself.
        return order.run in _halted or watchdog.is_abandoned or is_closing

    def cores() -> int:
        share = worker.state.nthreads // max(worker.state.executing_count, 1)
        return max(share, _lent.get(order.run, 1))

    start = time.monotonic()
    age = start - _hired.setdefault(worker.id, start)
    leg = min(max(age / 2, _SHORTEST_LEG), _LONGEST_LEG)
    outcomes: list[Outcome] = watchdog.outcomes
    _in_task.warnings = watchdog.warnings
    with watchdog:
        for item, state in order.items:
            is_late = watchdog.has_reported or time.monotonic() - start > min(order.patience, leg)
            if stop() or (outcomes and is_late):
                break
            try:
                outcomes.append(work(item, state, seconds=leg, stop=stop, cores=cores))
            except (Exception, SystemExit) as error:
                outcomes.append(Failed(f"{type(error).__name__}: {error}"))
    return Receipt(outcomes, time.monotonic() - start, vars(_in_task).pop("warnings"))
