"""Keep as many batch jobs as there is work for, and notice when they cannot do it.

Dask's own adaptive scaling is slow to replace a job that the wall time ended, and never replaces
one that died before its worker connected. So the jobs are counted here.
"""

import itertools
import math
import threading
import time
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass

from . import ClusterError
from ._queue import Listed, Queue, QueueRefusal

# A job counts as ended after this long without a worker. Dask's nanny can restart one sooner.
_ABSENCE_SECONDS = 15.0
_IDLE_SECONDS = 10.0
# The queue is asked, and a refused job offered again, often at first and then ever more seldom.
_SOONEST_SECONDS, _LATEST_SECONDS = 1.0, 60.0
_JOBS_AT_ONCE = 20

# How often in a row each of these may happen before the run stops.
_FALSE_STARTS = 5
_FIRST_REFUSALS, _LATER_REFUSALS = 3, 6
_RESTARTS_A_WORKER, _MOST_RESTARTS = 5, 500


@dataclass(frozen=True)
class Roll:
    """What the scheduler knows of its workers."""

    # Whether each is busy, by its name.
    workers: Mapping[str, bool]
    # When workers were restarted for want of memory, by the wall clock: the last thousand times.
    out_of_memory: Sequence[float]


@dataclass
class _Job:
    number: str
    submitted: float
    # How many jobs in a row held its place and ended without a worker.
    false_starts: int
    # When it last had a worker, and last had a task. None until it has started.
    seen: float | None = None
    busy: float = 0.0


class Jobs:
    """The jobs of one run. They are adjusted in a thread, since a batch system can be slow."""

    def __init__(
        self, queue: Queue, most: int, roll: Callable[[], Roll], say: Callable[[str], None]
    ) -> None:
        self._queue, self._most, self._roll, self._say = queue, most, roll, say
        self._thread = ThreadPoolExecutor(1, "jobs")
        self._adjusting: Future[None] = self._thread.submit(lambda: None)
        self._closing = threading.Event()
        self._jobs: dict[str, _Job] = {}
        self._names = (f"job-{number}" for number in itertools.count())
        self._said: set[str] = set()
        # The `false_starts` of the places that wait for a job.
        self._vacant: deque[int] = deque()
        self._lost = self._accepted = self._refusals = 0
        self._listed = self._next_offer = -math.inf
        # The work that is left, and since when.
        self._progress = (0, 0.0)

    def tend(self, wanted: int) -> None:
        """Start adjusting the jobs to `wanted` threads, unless an adjustment is still running."""
        if self._adjusting.done():
            self._adjusting.result()
            self._adjusting = self._thread.submit(self._adjust, wanted)

    def close(self) -> None:
        """Cancel all jobs, also one that is being submitted."""
        self._closing.set()
        with self._thread:
            self._thread.submit(lambda: self._cancel(list(self._jobs))).result()

    def _adjust(self, wanted: int) -> None:
        """Forget the jobs that have ended, cancel those not needed, and submit those lacking."""
        # The list comes first: a job that is missing from it has had its chance to be in the roll.
        states = self._states()
        roll, now = self._roll(), time.monotonic()
        self._note_workers(roll, now)
        self._check_memory(roll, wanted)
        if states is not None:
            self._forget_false_starts(states, now)
        jobs = self._jobs.items()
        self._cancel([name for name, job in jobs if job.seen and now - job.seen > _ABSENCE_SECONDS])
        lacking = min(math.ceil(wanted / self._queue.cores), self._most) - len(jobs)
        if lacking < 0:
            waiting = [name for name, job in reversed(jobs) if job.seen is None]
            idle = [name for name, job in jobs if job.seen and now - job.busy > _IDLE_SECONDS]
            self._cancel((waiting + idle)[:-lacking])
        for _ in range(min(lacking, _JOBS_AT_ONCE)):
            if time.monotonic() >= self._next_offer and not self._closing.is_set():
                self._submit()

    def _states(self) -> dict[str, Listed] | None:
        """Ask the queue for its list, if a job has no worker yet and it is time to ask again."""
        waiting = [job.submitted for job in self._jobs.values() if job.seen is None]
        now = time.monotonic()
        if not waiting or now - self._listed < _pause((now - max(waiting)) / 4):
            return None
        self._listed = now
        try:
            return self._queue.states()
        except QueueRefusal as refusal:
            self._say_once(f"Cannot list the jobs, so one that dies may go unnoticed: {refusal}")
            return None

    def _note_workers(self, roll: Roll, now: float) -> None:
        for name, is_busy in roll.workers.items():
            # A job of several processes numbers them after its own name.
            if job := self._jobs.get("-".join(name.split("-")[:2])):
                if job.seen is None:  # So jobs can start, and all counts begin again.
                    self._vacant.clear()
                    for other in self._jobs.values():
                        other.false_starts = 0
                if job.seen is None or is_busy:
                    job.busy = now
                job.seen = now

    def _check_memory(self, roll: Roll, wanted: int) -> None:
        """Say when workers outgrow their memory, and stop if nothing gets done for that."""
        if wanted != self._progress[0]:
            self._progress = (wanted, time.time())
        cause = (
            f"their share of the job's memory, {self._queue.memory_share}. Raise cluster.memory, "
            "or lower cluster.cores; `hodgesweep run --dry-run` says what a chain needs."
        )
        workers = max(len(self._jobs), 1) * self._queue.processes
        restarts = sum(when > self._progress[1] for when in roll.out_of_memory)
        if restarts >= min(_RESTARTS_A_WORKER * workers, _MOST_RESTARTS):
            raise ClusterError(f"nothing gets done, because the workers keep outgrowing {cause}")
        if roll.out_of_memory:
            self._say_once(f"Workers have been restarted for outgrowing {cause}")

    def _forget_false_starts(self, states: Mapping[str, Listed], now: float) -> None:
        """Make room for the jobs that ended before a worker connected, or stop if all do."""
        has_workers = any(job.seen for job in self._jobs.values())
        for name, job in list(self._jobs.items()):
            state, age = states.get(job.number), now - job.submitted
            if job.seen or (state is None and age < self._queue.settling_seconds):
                continue
            if state is not None and not state.has_ended:
                if not has_workers and age > _IDLE_SECONDS:
                    self._say_once(f"The batch system lists a job as: {state.words}")
                continue
            self._cancel([name])
            self._vacant.append(job.false_starts + 1)
            self._lost += 1
            words = f"The batch system lists it as: {state.words}\n" if state else ""
            if job.false_starts + 1 >= _FALSE_STARTS:
                if not has_workers:
                    raise ClusterError(
                        f"{_FALSE_STARTS} jobs in a row ended before their worker connected. Mend "
                        f"the cause in [cluster], and run again. The last was job {job.number}.\n"
                        f"{words}{self._queue.end_of_log(job.number)}"
                    )
                self._next_offer = now + _LATEST_SECONDS
            if self._lost.bit_count() == 1:  # The first, the second, the fourth and so on.
                log = f"\n{words}{self._queue.end_of_log(job.number)}" if self._lost == 1 else ""
                self._say(
                    f"Job {job.number} ended before its worker connected, and is replaced "
                    f"({self._lost} so far).{log}"
                )

    def _submit(self) -> None:
        name = next(self._names)
        try:
            number = self._queue.submit(name)
        except QueueRefusal as refusal:
            self._refusals += 1
            most = _LATER_REFUSALS if self._accepted else _FIRST_REFUSALS
            if self._refusals >= most and not self._jobs and not refusal.passes:
                raise ClusterError(
                    f"the batch system refused the job: {refusal}. Check [cluster], and run again."
                ) from None
            self._say_once(
                f"The batch system refused a job, which will be offered again: {refusal}"
            )
            self._next_offer = time.monotonic() + _pause(2 ** min(self._refusals - 1, 10))
        else:
            self._accepted, self._refusals = self._accepted + 1, 0
            false_starts = self._vacant.popleft() if self._vacant else 0
            self._jobs[name] = _Job(number, time.monotonic(), false_starts)

    def _cancel(self, names: list[str]) -> None:
        self._queue.cancel([self._jobs.pop(name).number for name in names])

    def _say_once(self, text: str) -> None:
        if text not in self._said:
            self._said.add(text)
            self._say(text)


def _pause(seconds: float) -> float:
    return min(max(seconds, _SOONEST_SECONDS), _LATEST_SECONDS)
