"""Run many items on a cluster whose workers may come and go.

When a worker dies, Dask moves its tasks elsewhere, and gives up on a task that has seen several
workers die. Most items of such a task did not cause the deaths. So they become suspects: they wait
until all else is done, and then each runs alone on a worker. Only an item that kills its worker
there `_STRIKES` times in a row has failed.

When an item gives no sign of life, its worker sends the outcomes that the task has so far. The
items behind it go back to the queue, and from then on the task answers for that one item only.
Whatever else it returns is dropped, for Dask runs the whole order again if the worker dies.
"""

from __future__ import annotations

import asyncio
import concurrent.futures
import contextlib
import itertools
import math
import pickle
import queue
import time
from collections import deque
from collections.abc import Awaitable, Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

import cloudpickle

from . import ClusterError
from ._backlog import Backlog, Waiting, task_seconds
from ._connect import Connection
from ._demand import DEMANDS, Demand, heed_demands
from ._stalls import Silence, Stalls
from ._task import Code, Done, Failed, Order, Outcome, Paused, Work, halt, lend, perform, wrong_code
from ._watchdog import Blocked, Revived, Silent, new_key, new_run

if TYPE_CHECKING:
    from distributed import Future

_TASKS_A_THREAD = 3
# The most to submit at once, so that outcomes and signals do not wait for it.
_TASKS_A_MESSAGE, _BYTES_A_MESSAGE = 200, 2**24
_STRIKES = 3
_CENSUS_SECONDS = 0.5
_FIRST_NOTICE_SECONDS = 10.0
_PAUSE_CHECK_SECONDS = 30.0
_CALL_SECONDS = 30.0
_CHECK_SECONDS = 15.0
# An item that gives no sign of life for this long has stalled.
_STALL_SECONDS = 20.0
_WIND_DOWN_POLL_SECONDS = 0.05
# What an item is taken to last before any has run. Dask guesses the same of a task.
_GUESSED_SECONDS = 0.5

Outcomes = list[tuple[Any, Outcome]]


@dataclass
class _Task:
    future: Future[Any]
    answer: concurrent.futures.Future[Any]
    # Those that it still answers for. They begin at the place `first` of its order.
    entries: list[Waiting]
    # The worker that a suspect has to itself.
    worker: str | None
    first: int = 0


class Dispatch:
    """One run of `work` over some entries. Call `advance` until nothing is `remaining`."""

    def __init__(
        self,
        connection: Connection,
        work: Work,
        entries: Iterable[Waiting],
        *,
        code: Code,
        name: str,
        say: Callable[[str], None],
    ) -> None:
        self._connection, self._client = connection, connection.client
        self._work, self._code, self._say = work, code, say
        self._run = new_run(name)
        self._stalls = Stalls(self._client, self._run, self._begin)
        self._backlog = Backlog(entries)
        self._suspects: deque[Waiting] = deque()
        # The entries of tasks that waited for a blocked worker, and are to go to another.
        self._taken_back: deque[list[Waiting]] = deque()
        self._tasks: dict[str, _Task] = {}
        self._answered: queue.SimpleQueue[str] = queue.SimpleQueue()
        self._priorities = itertools.count(0, -1)
        self._census: concurrent.futures.Future[Any] | None = None
        self._lending: concurrent.futures.Future[Any] | None = None
        self._counted = self._staffed = self._checked = time.monotonic()
        self._paused_workers: set[str] = set()
        self._notice = _FIRST_NOTICE_SECONDS
        self._workers: dict[str, int] = {}
        self.threads = 0
        # What the work has warned of so far, on any worker.
        self.warnings: list[str] = []
        self.remaining = len(self._backlog)
        self._remaining_cost = self._backlog.cost()
        self._has_paused = False

    def __enter__(self) -> Self:
        client = self._client
        problems = {}
        # One slow or frozen worker must not stop the run. Every task checks the code again.
        with contextlib.suppress(ClusterError):
            check = self._code.checker()
            problems = self._call(lambda: client.run(check, on_error="ignore"), _CHECK_SECONDS)
        for worker, problem in problems.items():
            if problem:
                raise wrong_code(worker, problem)
        self._workers = self._call(client.nthreads)
        self.threads = sum(self._workers.values())
        content = cloudpickle.dumps(self._work)
        self._call(lambda: client.set_metadata([self._run], content))
        self._call(self._stalls.open)
        # If the scheduler cannot import this package, the first task will say so.
        with contextlib.suppress(Exception):
            self._call(lambda: client.run_on_scheduler(heed_demands))
            self._call(self._roll_call)
        return self

    def __exit__(self, *_: object) -> None:
        for key in list(self._tasks):
            self._release(key)
        for call in self._census, self._lending:
            if call is not None:
                call.cancel()
        self._stalls.close()
        with contextlib.suppress(ClusterError):
            self._call(lambda: self._client.set_metadata([self._run], None), seconds=1)

    def advance(self, seconds: float) -> Outcomes:
        """Submit more tasks, and wait up to `seconds` for the next outcomes."""
        outcomes = self._count_workers()
        self._submit()
        # One at a time, so that an error in the second cannot lose the outcomes of the first.
        return outcomes + (self._heed_notices() or self._collect(seconds))

    def stalled(self) -> list[tuple[Any, float]]:
        """List the items that have stalled, each with the seconds since its last sign of life."""
        return self._stalls.lasting(_STALL_SECONDS, self._workers)

    def wind_down(self, seconds: float) -> Outcomes:
        """Ask the running tasks to pause, and take what comes back within `seconds`."""
        deadline = time.monotonic() + seconds
        outcomes: Outcomes = []
        with contextlib.suppress(ClusterError):
            self._call(lambda: self._client.run(halt, self._run, on_error="ignore"), seconds / 2)
        with contextlib.suppress(ClusterError):
            outcomes += self._collect(0)
            while self._tasks and self._workers and (left := deadline - time.monotonic()) > 0:
                outcomes += self._collect(min(left, _WIND_DOWN_POLL_SECONDS))
                outcomes += self._heed_notices()
        return outcomes

    def _heed_notices(self) -> Outcomes:
        """Act on what the workers say of silent tasks, and give what those have finished."""
        outcomes: Outcomes = []
        for notice in self._stalls.notices():
            if isinstance(notice, Blocked):
                self._take_back(notice.keys)
            elif isinstance(notice, Revived):
                self._stalls.silences.pop(notice.key, None)
            elif notice.key in self._tasks:
                outcomes += self._relieve(notice)
        return outcomes

    def _relieve(self, notice: Silent) -> Outcomes:
        """Take a silent task's outcomes, and leave it only the item that it is working on."""
        task, place = self._tasks[notice.key], len(notice.outcomes)
        self.warnings += notice.warnings
        outcomes = self._account(task, notice.outcomes, awaited=place)
        if task.entries:
            since = time.monotonic() - notice.seconds
            self._stalls.silences[notice.key] = Silence(task.entries[0].item, notice.worker, since)
        else:
            self._release(notice.key)
        return outcomes

    def _unblocked_workers(self) -> list[str]:
        return sorted(self._workers.keys() - self._stalls.blocked_workers())

    def _take_back(self, keys: list[str]) -> None:
        """Take back tasks that wait for a blocked worker, if there is another to send them to."""
        if not self._unblocked_workers():
            return
        for task in [self._release(key) for key in keys if key in self._tasks]:
            if task.worker:
                self._suspects.extendleft(task.entries)
            else:
                self._taken_back.append(task.entries)

    def _begin(self, call: Callable[[], Awaitable[Any]]) -> concurrent.futures.Future[Any]:
        """Start a call on the client's event loop, where a lost peer cannot block the driver."""

        async def awaited() -> Any:
            return await call()

        if self._client.status != "running":
            raise _scheduler_lost()
        loop = self._client.loop.asyncio_loop  # type: ignore[union-attr]
        return asyncio.run_coroutine_threadsafe(awaited(), loop)

    def _call(self, call: Callable[[], Awaitable[Any]], seconds: float = _CALL_SECONDS) -> Any:
        """Make a call on the client's event loop, and wait up to `seconds` for its answer."""
        answer = self._begin(call)
        try:
            return answer.result(seconds)
        except (OSError, concurrent.futures.CancelledError) as error:
            answer.cancel()
            raise _scheduler_lost() from error

    async def _roll_call(self) -> Any:
        """Tell the scheduler how much work is left, and get the threads of each worker."""
        seconds = self._backlog.seconds_for(self._remaining_cost)
        if seconds is None:
            seconds = math.inf if self._has_paused else _GUESSED_SECONDS * self.remaining
        demand = Demand(self._client.id, self.remaining, float(seconds))
        await self._client.set_metadata([DEMANDS, self._run], list(demand))
        if time.monotonic() - self._checked > _PAUSE_CHECK_SECONDS:
            self._checked = time.monotonic()
            scheduler: Any = self._client.scheduler
            self._report_paused(await scheduler.identity(n_workers=-1))
        return await self._client.nthreads()

    def _report_paused(self, scheduler: dict[str, Any]) -> None:
        """Name workers that Dask has paused for their memory, which may otherwise idle unseen."""
        paused = {at for at, worker in scheduler["workers"].items() if worker["status"] == "paused"}
        if new := paused - self._paused_workers:
            self._say(
                f"Dask has paused {len(paused):,} of {len(scheduler['workers']):,} workers, such "
                f"as {min(new)}, for being near their memory limit. Give them more memory, or set "
                "distributed.worker.memory.pause to false."
            )
        self._paused_workers = paused

    def _count_workers(self) -> Outcomes:
        """Refresh the list of workers without blocking, and handle suspects whose worker died."""
        now = time.monotonic()
        if self._census is None:
            if now - self._counted > (_CENSUS_SECONDS if self._workers else _CENSUS_SECONDS / 10):
                self._census = self._begin(self._roll_call)
            return []
        if self._client.status != "running":
            raise _scheduler_lost()
        if not self._census.done():
            return []
        census, self._census, self._counted = self._census, None, now
        if census.cancelled() or census.exception():
            return []
        self._workers = census.result()
        self.threads = sum(self._workers.values())
        self._connection.tend(self.remaining)
        self._lend_cores()
        if self._workers:
            self._staffed, self._notice = now, _FIRST_NOTICE_SECONDS
        elif now - self._staffed > self._notice:
            self._say(f"No worker for {self._notice:.0f} s. {self._connection.advice}")
            self._notice *= 3
        stranded = [
            key
            for key, task in self._tasks.items()
            if task.worker and task.worker not in self._workers and not task.answer.done()
        ]
        return [outcome for key in stranded for outcome in self._killed(self._release(key))]

    def _lend_cores(self) -> None:
        """Tell the workers of idle cores. It is said again and again, for those that join later."""
        cores = self._connection.lendable(self.remaining)
        if cores > 1 and (self._lending is None or self._lending.done()):
            self._lending = self._begin(
                lambda: self._client.run(lend, self._run, cores, on_error="ignore")
            )

    def _submit(self) -> None:
        """Fill the free slots from the backlog. Once all else is done, send out the suspects."""
        # With no worker a few tasks still go out, so that the first to join has work at once.
        slots = _TASKS_A_THREAD * max(self.threads, 1)
        seconds = task_seconds(self.threads)
        while self._taken_back:
            entries = self._taken_back.popleft()
            order = self._order(entries, 2 * seconds)
            self._send([(entries, order)], preferred=self._unblocked_workers() or None)
        orders, size = [], 0
        for _ in range(min(slots - len(self._tasks), _TASKS_A_MESSAGE)):
            if self._backlog and size < _BYTES_A_MESSAGE:
                entries = self._backlog.take(seconds, slots)
                orders.append((entries, order := self._order(entries, 2 * seconds)))
                size += len(order)
        if orders:
            self._send(orders)
        if self._suspects and not self._backlog:
            # A silent task may never end, so the suspects do not wait for it, but avoid its worker.
            silences = self._stalls.silences
            taken = {task.worker for key, task in self._tasks.items() if key not in silences}
            taken |= {silence.worker for silence in silences.values()}
            taken |= self._stalls.blocked_workers()
            if None not in taken:
                for worker in self._workers.keys() - taken:
                    if self._suspects:
                        entries = [self._suspects.popleft()]
                        self._send([(entries, self._order(entries, 0))], worker)

    def _order(self, entries: list[Waiting], patience: float) -> bytes:
        items = [(entry.item, entry.state) for entry in entries]
        order = Order(self._run, self._code, items, patience, _STALL_SECONDS)
        return pickle.dumps(order, pickle.HIGHEST_PROTOCOL)

    def _send(
        self,
        orders: list[tuple[list[Waiting], bytes]],
        worker: str | None = None,
        preferred: list[str] | None = None,
    ) -> None:
        """Submit a task for each order, all in one message.

        They run on no other than `worker`, or on one of the `preferred` for as long as any lives.

        A scheduler takes in at most one submission in each turn of its event loop. With hundreds
        of workers the turns are slow, so single tasks would back up until the connection timed out.
        """
        keys = [new_key(self._run) for _ in orders]
        try:
            futures = self._client.map(
                perform,
                [order for _, order in orders],
                key=keys,
                pure=False,
                priority=next(self._priorities),
                workers=worker or preferred,
                allow_other_workers=preferred is not None,
            )
        except Exception as error:  # Dask raises a bare Exception once it has lost the scheduler.
            raise _scheduler_lost() from error
        for key, future, (entries, _) in zip(keys, futures, orders, strict=True):
            self._watch(key, future, entries, worker)

    def _watch(
        self, key: str, future: Future[Any], entries: list[Waiting], worker: str | None
    ) -> None:
        """Fetch a task's receipt as soon as it is there, and then tell `_collect`."""
        answer = self._begin(lambda: _fetched(future))
        self._tasks[key] = _Task(future, answer, entries, worker)
        answer.add_done_callback(lambda _: self._answered.put(key))

    def _release(self, key: str) -> _Task:
        task = self._tasks.pop(key)
        self._stalls.silences.pop(key, None)
        task.answer.cancel()
        task.future.release()
        return task

    def _collect(self, seconds: float) -> Outcomes:
        """Settle every task that has ended, waiting up to `seconds` for the first."""
        outcomes: Outcomes = []
        with contextlib.suppress(queue.Empty):
            while True:
                key = self._answered.get(timeout=seconds)
                seconds = 0
                if key not in self._tasks:
                    continue
                try:
                    outcomes += self._settle(self._tasks[key])
                except ClusterError:
                    if not outcomes:
                        self._release(key)
                        raise
                    # What has finished goes out first, and the next call raises.
                    self._answered.put(key)
                    break
                self._release(key)
        return outcomes

    def _settle(self, task: _Task) -> Outcomes:
        """Give the outcomes of a task that has ended, and queue its unfinished items again."""
        from distributed import KilledWorker

        try:
            receipt = task.answer.result()
        except KilledWorker:
            return self._killed(task)
        except ClusterError:
            raise
        except (concurrent.futures.CancelledError, OSError) as error:
            raise _scheduler_lost() from error
        except Exception as error:
            raise ClusterError(
                f"the cluster could not run a task ({type(error).__name__}: {error}). The "
                "scheduler and every worker need the same Python packages as the driver."
            ) from error
        self.warnings += receipt.warnings
        begun = list(zip(task.entries, receipt.outcomes, strict=False))
        is_whole = task.first == 0 and 0 < len(begun) == len(receipt.outcomes)
        if is_whole and all(e.state is None and isinstance(o, Done) for e, o in begun):
            self._backlog.learn(sum(entry.cost for entry, _ in begun), receipt.seconds)
        return self._account(task, receipt.outcomes)

    def _account(
        self, task: _Task, outcomes: Sequence[Outcome], awaited: int | None = None
    ) -> Outcomes:
        """Give those outcomes that a task still answers for, and queue its other items again.

        `outcomes` are those of its order's first items. It keeps the item at the place `awaited`.
        """
        begun = list(zip(task.entries, outcomes[task.first :], strict=False))
        again = [replace(e, state=o.state, strikes=0) for e, o in begun if isinstance(o, Paused)]
        self.remaining -= len(begun) - len(again)
        self._remaining_cost -= sum(e.cost for e, o in begun if not isinstance(o, Paused))
        self._has_paused |= bool(again)
        unfinished = task.entries[len(begun) :]
        task.first += len(begun)
        task.entries = unfinished[:1] if awaited == task.first else []
        again += unfinished[len(task.entries) :]
        if task.worker:
            self._suspects.extendleft(again)
        else:
            self._backlog.put_back(again)
        return [(entry.item, outcome) for entry, outcome in begun]

    def _killed(self, task: _Task) -> Outcomes:
        """Handle a task whose worker died: its items become suspects, or get a strike."""
        if task.worker is None:
            self._suspects.extend(task.entries)
            return []
        (entry,) = task.entries
        if entry.strikes + 1 < _STRIKES:
            self._suspects.append(replace(entry, strikes=entry.strikes + 1))
            return []
        self.remaining -= 1
        self._remaining_cost -= entry.cost
        error = (
            f"its worker died {_STRIKES} times in a row while running nothing else. "
            "It may need more memory or time than a worker has."
        )
        return [(entry.item, Failed(error, killed=True))]


async def _fetched(future: Future[Any]) -> Any:
    """Wait for a task's result. If this wait is cancelled, the request for the result goes on.

    A client fetches many results in one request. To cancel that would cancel it for all, and could
    leave the client unable to fetch anything again.
    """
    request = asyncio.ensure_future(future)
    # Asking for its error keeps asyncio from printing that, once nobody waits for it.
    request.add_done_callback(lambda done: done.cancelled() or done.exception())
    return await asyncio.shield(request)


def _scheduler_lost() -> ClusterError:
    return ClusterError(
        "the scheduler is gone, or has cancelled the run. What had finished is stored: "
        "run again to go on."
    )
