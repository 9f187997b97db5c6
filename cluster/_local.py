"""Worker processes on this machine.

Dask would start its own through multiprocessing, which runs the user's script again in each, and
only once the scheduler is up. These are plain subprocesses: the script needs no `__main__` guard,
and they import their modules while the scheduler starts.
"""

import contextlib
import os
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Self

from . import ClusterError
from ._limits import allow_connections

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")

# Give up once each worker has died this often, with none reaching the scheduler in between.
_FALSE_STARTS = 20

# What a task prints goes to stderr, so that the driver's stdout holds only results.
_STDERR = 2


def usable_cores() -> int:
    """Count the cores that this process may use, given its affinity and its cgroup."""
    from dask.system import cpu_count

    return int(cpu_count())


class LocalWorkers:
    """Single-threaded workers that are replaced when they die, and die with this process."""

    def __init__(self, count: int, preload: Sequence[str]) -> None:
        self.count, self._preload = count, preload
        self._processes: list[subprocess.Popen[bytes]] = []
        self._greeting = b""
        self._joined: Path | None = None
        self._false_starts = 0

    def __enter__(self) -> Self:
        allow_connections(self.count, "Lower the number of workers")
        self._processes.extend(self._start() for _ in range(self.count))
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def join(self, address: str, scratch: str) -> None:
        """Tell the workers where their scheduler is, and where to put temporary files."""
        # Each worker touches this file once the scheduler has accepted it.
        self._joined = Path(scratch, "joined")
        self._greeting = os.fsencode(f"{address}\n{scratch}\n{self._joined}\n")
        for process in self._processes:
            self._greet(process)

    def tend(self, wanted: int) -> None:
        """Replace the workers that have died. Their number is fixed, so `wanted` is ignored."""
        for position, process in enumerate(self._processes):
            if process.poll() is None:
                continue
            self._false_starts += 1
            if self._joined is not None and self._joined.exists():
                self._joined.unlink()
                self._false_starts = 0
            if self._false_starts > _FALSE_STARTS * self.count:
                raise ClusterError("the local workers end as soon as they start; see above.")
            self._end(process)
            self._processes[position] = self._start()

    def stop(self) -> None:
        while self._processes:
            self._end(self._processes.pop())

    def _start(self) -> subprocess.Popen[bytes]:
        path = os.pathsep.join(map(str, sys.path))
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", f"{__package__}._worker", *self._preload],
            stdin=subprocess.PIPE,
            stdout=_STDERR,
            bufsize=0,
            env=_ONE_THREAD | os.environ | {"PYTHONPATH": path},
            # Ctrl-C is for the driver, which first collects what the workers have finished.
            start_new_session=True,
        )
        self._greet(process)
        return process

    def _greet(self, process: subprocess.Popen[bytes]) -> None:
        """Send a worker the scheduler's address, or nothing if that is not known yet."""
        assert process.stdin is not None
        with contextlib.suppress(OSError):
            process.stdin.write(self._greeting)

    @staticmethod
    def _end(process: subprocess.Popen[bytes]) -> None:
        assert process.stdin is not None
        process.kill()
        process.wait()
        process.stdin.close()
