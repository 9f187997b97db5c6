"""The most memory that one process could get: here, on a cluster's workers, or in a batch job."""

from __future__ import annotations

import concurrent.futures
import contextlib
from pathlib import Path
from typing import TYPE_CHECKING

from ._batch import Batch
from ._connect import existing

if TYPE_CHECKING:
    from distributed import Client

# The hard limit of a cgroup, in versions 2 and 1. `distributed.system.memory_limit` also takes soft
# limits and `memory.low`, which a process may exceed.
_CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
_ANSWER_SECONDS = 5.0


def memory_here() -> int:
    """Give the bytes of this machine's memory, or of its cgroup's if less, and add its swap."""
    import psutil

    limits = [psutil.virtual_memory().total]
    for path in _CGROUP_LIMITS:
        # Without a limit, the file is missing or says "max".
        with contextlib.suppress(OSError, ValueError):
            limits.append(int(Path(path).read_text(encoding="ascii")))
    return int(min(limits) + psutil.swap_memory().total)


def memory_of_workers(client: Client | str) -> int | None:
    """Give `memory_here` of the workers' largest host. None with no worker, or if any is silent."""
    with existing(client) as connection:
        try:
            answers = connection.client.sync(
                connection.client.run,
                memory_here,
                on_error="return",
                callback_timeout=_ANSWER_SECONDS,
            )
        except (OSError, concurrent.futures.CancelledError):  # A timeout is an OSError.
            return None
    sizes = list(answers.values())
    return max(sizes, default=None) if all(isinstance(size, int) for size in sizes) else None


def memory_of_job(batch: Batch) -> int:
    """Give the bytes that each job asks for."""
    from dask.utils import parse_bytes

    return int(parse_bytes(batch.options["memory"]))
