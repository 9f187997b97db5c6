"""Make room for the connections of a scheduler that runs in this process."""

import contextlib
import sys

from . import ClusterError

# The connections of a worker and its nanny, and the files that a run needs besides.
_A_WORKER, _OTHERS = 3, 100


def allow_connections(workers: int, fewer: str) -> None:
    """Lift this process's limit on open files, and refuse more workers than it can ever allow.

    `fewer` says how to ask for fewer workers.
    """
    if sys.platform == "win32":
        return
    import resource

    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    needed = _A_WORKER * workers + _OTHERS
    # Calls to all workers open more for a while. macOS refuses far less than its hard limit says.
    for limit in (max(4 * needed, 8192), needed):
        limit = limit if hard == resource.RLIM_INFINITY else min(limit, hard)
        with contextlib.suppress(ValueError, OSError):
            if soft != resource.RLIM_INFINITY and soft < limit:
                resource.setrlimit(resource.RLIMIT_NOFILE, (limit, hard))
                soft = limit
    if soft != resource.RLIM_INFINITY and soft < needed:
        raise ClusterError(
            f"{workers:,} workers need {needed:,} open files, and this machine allows a process "
            f"{soft:,} (`ulimit -Hn`). {fewer}, to at most {(soft - _OTHERS) // _A_WORKER:,} "
            "workers in all, or start the run where the limit is higher."
        )
