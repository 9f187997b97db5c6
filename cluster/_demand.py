"""Tell an adaptive cluster how much work waits in the driver.

Such a cluster asks its scheduler's `adaptive_target` how many workers to have, and that counts
only submitted tasks. The driver submits a few for each thread, so the cluster would never grow.
Hence each run keeps a note of its remaining work in the scheduler's metadata, and the scheduler's
answer is raised to what those notes call for. Without a note, the answer is Dask's own.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from distributed import Scheduler

DEMANDS = "hodgesweep-demands"


class Demand(NamedTuple):
    """The work that one run has left. It lapses when the run ends or its client disconnects."""

    client: str
    items: int
    # On one thread. It is infinite if the items are only known to be long.
    seconds: float


def heed_demands(dask_scheduler: Scheduler) -> None:
    """Make a scheduler count the runs' demands in its target. This runs on the scheduler."""
    of_dask = dask_scheduler.adaptive_target
    if of_dask.__module__ == __name__:  # An earlier run has done this.
        return

    def adaptive_target(target_duration: float | None = None) -> int:
        return max(of_dask(target_duration), _workers_wanted(dask_scheduler, target_duration))

    # `Adaptive` calls the handler. Dask Gateway and the HTTP interface call the method.
    dask_scheduler.handlers["adaptive_target"] = adaptive_target
    dask_scheduler.adaptive_target = adaptive_target  # type: ignore[method-assign]


def _workers_wanted(scheduler: Scheduler, target_duration: float | None) -> int:
    """Count the workers that would finish all work in `target_duration`, as Dask does for tasks."""
    import dask

    configured = dask.config.get("distributed.adaptive.target-duration")
    duration = dask.utils.parse_timedelta(target_duration or configured)
    notes, threads = scheduler.get_metadata([DEMANDS], {}), 0.0
    for run, note in list(notes.items()):
        demand = Demand(*note)
        # A run that ends withdraws its work function, which is stored under its name.
        if demand.client in scheduler.clients and scheduler.get_metadata([run], None):
            threads += min(max(demand.seconds / duration, 1), demand.items)
        else:
            del notes[run]
    threads_each = scheduler.total_nthreads / len(scheduler.workers) if scheduler.workers else 1
    return math.ceil(threads / threads_each)
