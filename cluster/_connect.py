"""Connect to Dask: through the caller's client, a scheduler's address, or local workers."""

from __future__ import annotations

import contextlib
import importlib.util
import logging
import tempfile
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from . import ClusterError
from ._local import LocalWorkers

if TYPE_CHECKING:
    from distributed import Client

_CONNECT_SECONDS = 10


@dataclass(frozen=True)
class Connection:
    """A client, and how to look after its workers."""

    client: Client
    # Called about once a second with the number of threads that there is work for.
    tend: Callable[[int], None] = lambda wanted: None
    # What to tell the user when there is no worker.
    advice: str = "Start some with `dask worker`."
    dashboard: str | None = None
    # The cores that each task may borrow while so many items are left.
    lendable: Callable[[int], int] = lambda left: 1


@contextlib.contextmanager
def quiet() -> Iterator[None]:
    """Silence Dask's log. It prints tracebacks for lost workers, which `Dispatch` deals with."""
    import distributed  # noqa: F401  (sets the level on import)

    # The client's logger has a level of its own, and so does not follow its parent.
    names = "distributed", "distributed.client", "tornado", "dask_jobqueue"
    loggers = [logging.getLogger(name) for name in names]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", r"Port \d+ is already in use")
            # Checkpoints are large, and each is needed by one task only.
            warnings.filterwarnings("ignore", "Sending large graph")
            yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)


def dashboard_options() -> dict[str, Any]:
    """Give a scheduler's options for a dashboard on loopback, if Bokeh is installed to draw it."""
    drawn = importlib.util.find_spec("bokeh") is not None
    return {"dashboard": drawn, "dashboard_address": f"127.0.0.1:{8787 if drawn else 0}"}


@contextlib.contextmanager
def existing(client: Client | str) -> Iterator[Connection]:
    """Use the caller's client, or connect to a scheduler's address. Neither is shut down."""
    from distributed import Client

    if not isinstance(client, str):
        if not isinstance(client, Client) or client.asynchronous or client.status != "running":
            raise ClusterError("`client` must be an open, synchronous distributed.Client.")
        yield Connection(client)
        return
    with quiet():
        try:
            own = Client(client, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError, OverflowError) as error:
            raise ClusterError(
                f"no Dask scheduler answers at {client} ({error}). Check the address that "
                "`dask scheduler` printed, such as tcp://host:8786."
            ) from error
        try:
            yield Connection(own, advice=f"Start some with `dask worker {client}`.")
        finally:
            with contextlib.suppress(OSError):
                # Outlast Dask's attempt to reconnect, or it logs an error afterwards.
                own.close(timeout=5)


@contextlib.contextmanager
def local(workers: LocalWorkers, cores: int = 0) -> Iterator[Connection]:
    """Start a scheduler in this process, on loopback, for workers that are already starting.

    Between them, their tasks may use so many `cores`.
    """
    from distributed import Client, Scheduler, SpecCluster

    # Dask gives up on a task once two workers have died under it, and `Dispatch` takes over.
    options = {"host": "127.0.0.1", "port": 0, "allowed_failures": 1, **dashboard_options()}
    with (
        quiet(),
        tempfile.TemporaryDirectory(prefix="hodgesweep-", ignore_cleanup_errors=True) as scratch,
        SpecCluster(scheduler={"cls": Scheduler, "options": options}) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        workers.join(cluster.scheduler_address, scratch)
        try:
            link = cluster.dashboard_link if options["dashboard"] else None
            yield Connection(
                client,
                workers.tend,
                "The local ones are still starting.",
                link,
                lendable=lambda left: cores // max(min(left, workers.count), 1),
            )
        finally:
            workers.stop()
