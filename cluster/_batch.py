"""Workers as jobs of a batch system, through dask-jobqueue.

Dask's own adaptive scaling sees only the few tasks in flight, and is slow to replace a job that
the wall time ended. So the number of jobs is set here, from the work that the driver has left.
"""

from __future__ import annotations

import asyncio
import concurrent.futures
import contextlib
import difflib
import inspect
import itertools
import math
import shutil
import signal
import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from . import ClusterError
from ._connect import Connection, dashboard_options, quiet

_KINDS = ("slurm", "pbs", "sge", "lsf")
_OWN_KEYS = ("kind", "jobs")
_CLUSTER_KEYS = ("scheduler_options", "shared_temp_directory")

# A job counts as ended after this long without a worker. Dask's nanny can restart one sooner.
_ABSENCE_SECONDS = 15.0
_IDLE_SECONDS = 10.0
_RETRY_SECONDS = 30.0
_JOBS_AT_ONCE = 20


@dataclass(frozen=True)
class Batch:
    """A checked [cluster] table."""

    kind: str
    jobs: int
    # dask-jobqueue's keywords.
    options: Mapping[str, Any]

    @classmethod
    def parse(cls, table: Mapping[str, Any]) -> Batch:
        """Check a [cluster] table by building its job script, without submitting anything."""
        kind, jobs = table.get("kind"), table.get("jobs")
        if kind not in _KINDS:
            found = "is missing" if kind is None else f"is {kind!r}"
            raise ClusterError(f"cluster.kind {found}. Use one of {', '.join(_KINDS)}.")
        options = {key: value for key, value in table.items() if key not in _OWN_KEYS}
        job_class = _cluster_class(kind).job_cls
        _refuse_unknown(options, job_class)
        if type(jobs) is not int or jobs < 1:
            raise ClusterError("cluster.jobs must be the most jobs to have at once, 1 or more.")
        if "cores" in options:
            if type(options["cores"]) is not int or options["cores"] < 1:
                raise ClusterError("cluster.cores must be the cores of one job, 1 or more.")
            # A process for each core, since building a network holds the GIL.
            options.setdefault("processes", options["cores"])
        try:
            of_job = {key: value for key, value in options.items() if key not in _CLUSTER_KEYS}
            # Making a job makes its log directory, which a mere check should not.
            job_class("tcp://127.0.0.1:8786", name="check", **of_job | {"log_directory": None})
        except (ValueError, TypeError, AttributeError, ArithmeticError) as error:
            raise ClusterError(f"[cluster] does not describe a job: {error}") from error
        return cls(kind, jobs, options)


def _cluster_class(kind: str) -> Any:
    """Import dask-jobqueue's cluster class for one batch system."""
    handler = signal.getsignal(signal.SIGINT)
    try:
        import dask_jobqueue
    except ImportError as error:
        raise ClusterError(
            "[cluster] needs dask-jobqueue. Install hodgesweep's `hpc` extra, or run on this "
            "machine with --workers."
        ) from error
    # Its import makes Ctrl-C end the process, with the exit status 0.
    if signal.getsignal(signal.SIGINT) is not handler and handler is not None:
        signal.signal(signal.SIGINT, handler)
    return getattr(dask_jobqueue, f"{kind.upper()}Cluster")


def _refuse_unknown(options: Mapping[str, Any], job_class: type) -> None:
    bases = [base for base in job_class.__mro__ if base.__module__.startswith("dask_jobqueue")]
    known = {name for base in bases for name in inspect.signature(base).parameters}
    known = (known - {"scheduler", "name", "base_class_kwargs"}) | {*_OWN_KEYS, *_CLUSTER_KEYS}
    for key in options.keys() - known:
        nearest = difflib.get_close_matches(key, known, n=1)
        advice = f"Did you mean {nearest[0]}?" if nearest else f"Use: {', '.join(sorted(known))}."
        raise ClusterError(f"cluster.{key} is not a known key. {advice}")


@dataclass
class _Job:
    handle: Any
    # When it last had a worker, and last had a task. None until it has started.
    seen: float | None = None
    busy: float = 0.0


class _Jobs:
    """Keeps as many jobs as there is work for. Its coroutines run on the scheduler's event loop."""

    def __init__(self, cluster: Any, most: int) -> None:
        self._cluster, self._most = cluster, most
        self._jobs: dict[str, _Job] = {}
        self._numbers = itertools.count()
        self._threads = 1
        self._refused = -math.inf
        self._adjusting: concurrent.futures.Future[None] | None = None

    def tend(self, wanted: int) -> None:
        """Start adjusting the jobs to `wanted` threads, unless an adjustment is still running."""
        if self._adjusting is not None:
            if not self._adjusting.done():
                return
            self._adjusting.result()
        loop = self._cluster.loop.asyncio_loop
        self._adjusting = asyncio.run_coroutine_threadsafe(self._adjust(wanted), loop)

    def close(self) -> None:
        if self._adjusting is not None:
            # Cancelling it could lose the number of a job that was just submitted.
            concurrent.futures.wait([self._adjusting])
        self._cluster.sync(self._cancel, list(self._jobs))

    async def _adjust(self, wanted: int) -> None:
        """Forget the jobs that have ended, cancel those not needed, and submit those lacking."""
        now = time.monotonic()
        for worker in self._cluster.scheduler.workers.values():
            # A job of several processes numbers them after its own name.
            if job := self._jobs.get("-".join(str(worker.name).split("-")[:2])):
                if job.seen is None or worker.processing or worker.has_what:
                    job.busy = now
                job.seen = now
        jobs = self._jobs.items()
        await self._cancel([n for n, job in jobs if job.seen and now - job.seen > _ABSENCE_SECONDS])
        lacking = min(math.ceil(wanted / self._threads), self._most) - len(self._jobs)
        if lacking < 0:
            queued = [name for name, job in reversed(jobs) if job.seen is None]
            idle = [name for name, job in jobs if job.seen and now - job.busy > _IDLE_SECONDS]
            await self._cancel((queued + idle)[:-lacking])
        for _ in range(min(lacking, _JOBS_AT_ONCE if self._jobs else 1)):
            if time.monotonic() - self._refused > _RETRY_SECONDS:
                await self._submit()

    async def _submit(self) -> None:
        number, spec = next(self._numbers), self._cluster.new_spec
        name = f"job-{number}"
        handle = spec["cls"](self._cluster.scheduler_address, name=name, **spec["options"])
        try:
            await handle.start()
        except (RuntimeError, ValueError, OSError) as error:
            if number == 0:
                reason = str(error).rpartition("stderr:\n")[2].strip()
                raise ClusterError(
                    f"the batch system refused the job: {reason}. Check [cluster]."
                ) from error
            # Since one like it was accepted, this is a limit on jobs or a passing fault.
            self._refused = time.monotonic()
        else:
            self._jobs[name] = _Job(handle)
            self._threads = handle.worker_cores

    async def _cancel(self, names: list[str]) -> None:
        for start in range(0, len(names), _JOBS_AT_ONCE):
            jobs = [self._jobs.pop(name) for name in names[start : start + _JOBS_AT_ONCE]]
            await asyncio.gather(*(job.handle.close() for job in jobs), return_exceptions=True)


@contextlib.contextmanager
def queued(batch: Batch) -> Iterator[Connection]:
    """Start a scheduler in this process, with batch jobs as its workers. Cancel them at the end."""
    from distributed import Client

    cluster_class = _cluster_class(batch.kind)
    command = cluster_class.job_cls.submit_command.split()[0]
    if shutil.which(command) is None:
        raise ClusterError(
            f"cluster.kind is {batch.kind!r}, but this machine has no `{command}`. Run on a login "
            "node, or on this machine with --workers."
        )
    options = dict(batch.options)
    with quiet():
        try:
            scheduler = dashboard_options() | options.pop("scheduler_options", {})
            cluster = cluster_class(scheduler_options=scheduler, silence_logs=False, **options)
        except (RuntimeError, ValueError, TypeError, OSError) as error:
            raise ClusterError(f"cannot start a scheduler: {error}. Check [cluster].") from error
        with cluster, Client(cluster, set_as_default=False) as client:
            advice = (
                "The jobs may still be queued. If they end at once, set cluster.log_directory and "
                f"read their logs: they must reach {cluster.scheduler_address}."
            )
            link = cluster.dashboard_link if scheduler["dashboard"] else None
            with contextlib.closing(_Jobs(cluster, batch.jobs)) as jobs:
                yield Connection(client, jobs.tend, advice, link)
