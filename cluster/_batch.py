"""Check a [cluster] table, and start a scheduler whose workers are that table's batch jobs."""

from __future__ import annotations

import contextlib
import difflib
import inspect
import math
import os
import shutil
import signal
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from . import ClusterError, _tls
from ._connect import Connection, dashboard_options, quiet
from ._jobs import Jobs, Roll
from ._limits import allow_connections
from ._queue import SYSTEMS, Queue
from ._scripts import ADDED_KEYS, job_options

# The keys that do not describe a job.
_OWN_KEYS = ("kind", "jobs", "security", "scheduler_options", "shared_temp_directory")
_LOG_DIRECTORY = "hodgesweep-logs"


@dataclass(frozen=True)
class Batch:
    """A checked [cluster] table, with the site's settings filled in."""

    kind: str
    jobs: int
    # The keywords of dask-jobqueue's job, and of Dask's scheduler.
    options: Mapping[str, Any]
    scheduler: Mapping[str, Any]
    # Where the keys of TLS are put for the workers, or None for a run without them.
    keys_folder: Path | None

    @classmethod
    def parse(cls, table: Mapping[str, Any]) -> Batch:
        """Check a [cluster] table by building its job script, without submitting anything."""
        kind, jobs = table.get("kind"), table.get("jobs")
        if not isinstance(kind, str) or kind not in SYSTEMS:
            found = "is missing" if kind is None else f"is {kind!r}"
            raise ClusterError(f"cluster.kind {found}. Use one of {', '.join(SYSTEMS)}.")
        job_class = _job_class(kind)
        known = _known_keys(kind, job_class)
        for key in table.keys() - known:
            nearest = difflib.get_close_matches(key, known, n=1)
            advice = (
                f"Did you mean {nearest[0]}?" if nearest else f"Use: {', '.join(sorted(known))}."
            )
            raise ClusterError(f"cluster.{key} is not a known key. {advice}")
        if type(jobs) is not int or jobs < 1:
            raise ClusterError("cluster.jobs must be the most jobs to have at once, 1 or more.")
        site = _site_settings(str(table.get("config_name", kind)), known)
        keys: dict[str, Any] = {"log_directory": _LOG_DIRECTORY} | site | dict(table)
        if not {"cores", "memory"} <= keys.keys():
            raise ClusterError(
                '[cluster] needs the cores and memory of one job: cores = 32, memory = "64GB".'
            )
        if type(keys["cores"]) is not int or keys["cores"] < 1:
            raise ClusterError("cluster.cores must be the cores of one job, 1 or more.")
        # A process for each core, since building a network holds the GIL.
        keys["processes"] = table.get("processes", keys["cores"])
        try:
            scheduler = _scheduler_options(keys, site.get("scheduler_options", {}))
            options = job_options(kind, {k: v for k, v in keys.items() if k not in _OWN_KEYS})
            # Making a job makes its log directory, which a mere check should not.
            job_class("tcp://127.0.0.1:8786", name="check", **options | {"log_directory": None})
            shared = keys.get("shared_temp_directory", keys["log_directory"])
            folder = Path(os.path.expandvars(shared)).expanduser()
        except (ValueError, TypeError, AttributeError, ArithmeticError) as error:
            raise ClusterError(f"[cluster] does not describe a job: {error}") from error
        return cls(kind, jobs, options, scheduler, folder if _is_secure(keys, scheduler) else None)


def _job_class(kind: str) -> Any:
    """Import dask-jobqueue's description of a job for one batch system."""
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
    return getattr(
        dask_jobqueue, f"{'HTCondor' if kind == 'htcondor' else kind.upper()}Cluster"
    ).job_cls


def _known_keys(kind: str, job_class: type) -> set[str]:
    bases = [base for base in job_class.__mro__ if base.__module__.startswith("dask_jobqueue")]
    known = {name for base in bases for name in inspect.signature(base).parameters}
    known -= {"scheduler", "name", "base_class_kwargs"}
    return known | {*_OWN_KEYS, *ADDED_KEYS.get(kind, ())}


def _site_settings(name: str, known: set[str]) -> dict[str, Any]:
    """Give what Dask's configuration, such as a site's `jobqueue.yaml`, has for these keys."""
    import dask.config

    found = {key: dask.config.get(f"jobqueue.{name}.{key}", None) for key in known}
    return {key: value for key, value in found.items() if value is not None}


def _scheduler_options(keys: Mapping[str, Any], site: Mapping[str, Any]) -> dict[str, Any]:
    """Lay the table's options of the scheduler over the site's, and those over our own."""
    given = dict(keys.get("scheduler_options", {}))
    # Dask's configuration may spell a keyword with hyphens.
    site, given = ({k.replace("-", "_"): v for k, v in part.items()} for part in (site, given))
    if given.keys() & {"host", "interface"}:  # Dask refuses both together.
        site = {key: value for key, value in site.items() if key not in ("host", "interface")}
    options = dashboard_options() | {"protocol": keys.get("protocol")} | site | given
    if "host" not in options:
        options.setdefault("interface", keys.get("interface"))
    return options


def _is_secure(keys: Mapping[str, Any], scheduler: Mapping[str, Any]) -> bool:
    """Whether to use TLS: unless the table says no, or names another protocol."""
    protocol = scheduler["protocol"] or str(scheduler.get("host")).rpartition("://")[0] or "tls"
    is_tls = str(protocol).startswith("tls")
    security = keys.get("security", is_tls)
    if type(security) is not bool:
        raise ClusterError(
            "cluster.security must be true or false. Certificates of your own go into Dask's "
            "configuration, under distributed.comm.tls."
        )
    if security and not is_tls:
        raise ClusterError(f"cluster.security needs TLS, not {protocol}. Leave the protocol out.")
    return security


@contextlib.contextmanager
def queued(
    batch: Batch, wanted: float = math.inf, say: Callable[[str], None] = lambda text: None
) -> Iterator[Connection]:
    """Start a scheduler in this process, with batch jobs as its workers. Cancel them at the end.

    `wanted` is the most threads that there is work for.
    """
    from distributed import Client, Scheduler, SpecCluster

    job_class = _job_class(batch.kind)
    command = job_class.submit_command.split()[0]
    if shutil.which(command) is None:
        raise ClusterError(
            f"cluster.kind is {batch.kind!r}, but this machine has no `{command}`. Run on a login "
            "node, or on this machine with --workers."
        )
    options, scheduler = dict(batch.options), dict(batch.scheduler)
    jobs = math.ceil(min(wanted / options["cores"], batch.jobs))
    allow_connections(jobs * options["processes"], "Lower cluster.jobs or cluster.processes")
    with quiet(), contextlib.ExitStack() as stack:
        security = None
        if batch.keys_folder is not None:
            security, arguments = stack.enter_context(_tls.keys(batch.keys_folder))
            scheduler |= {"security": security, "protocol": "tls://"}
            options |= {"protocol": "tls://"}
            options["worker_extra_args"] = [*options["worker_extra_args"], *arguments]
        try:
            spec = {"cls": Scheduler, "options": scheduler}
            cluster = stack.enter_context(SpecCluster(scheduler=spec, security=security))
            address = cluster.scheduler.contact_address or cluster.scheduler_address
            queue = Queue(batch.kind, lambda name: job_class(address, name=name, **options))
        except (RuntimeError, ValueError, TypeError, OSError) as error:
            raise ClusterError(f"cannot start a scheduler: {error}. Check [cluster].") from error
        client = stack.enter_context(Client(cluster, set_as_default=False))
        who = "only this run's workers" if security else "anyone who can reach it"
        say(f"The scheduler at {address} admits {who}. The jobs' logs go to {queue.logs}")
        keeper = Jobs(queue, batch.jobs, lambda: cluster.sync(_roll, cluster.scheduler), say)
        stack.callback(keeper.close)
        link = cluster.dashboard_link if scheduler["dashboard"] else None
        yield Connection(client, keeper.tend, "Waiting for the batch system.", link)


async def _roll(scheduler: Any) -> Roll:
    """Look at a scheduler's workers, from its own event loop."""
    workers = scheduler.workers.values()
    busy = {str(worker.name): bool(worker.processing or worker.has_what) for worker in workers}
    return Roll(busy, [when for when, _ in scheduler.get_events("worker-restart-memory")])
