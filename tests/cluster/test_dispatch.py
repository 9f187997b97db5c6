"""The dispatcher on real workers, with work that knows no physics."""

import asyncio
import gc
import os
import signal
import threading
import time
from collections import Counter
from unittest import mock

import distributed
import pytest

from hodgesweep.cluster import ClusterError, _dispatch, _local
from hodgesweep.cluster._backlog import Backlog, Waiting, task_seconds
from hodgesweep.cluster._connect import Connection, local
from hodgesweep.cluster._dispatch import Dispatch
from hodgesweep.cluster._local import LocalWorkers
from hodgesweep.cluster._task import Code, Done, Failed, Paused

CODE = Code("utf-8", "sys:getdefaultencoding")


@pytest.fixture(scope="module")
def connection():
    with LocalWorkers(2, preload=[]) as workers, local(workers, cores=2) as connection:
        yield connection


def dispatched(connection, work, items, code=CODE):
    entries = [Waiting(item, 1.0) for item in items]
    return Dispatch(connection, work, entries, code=code, name="item", say=print)


def outcomes(connection, work, items, code=CODE):
    found, deadline = [], time.monotonic() + 120
    with dispatched(connection, work, items, code) as dispatch:
        while dispatch.remaining:
            assert time.monotonic() < deadline
            found += dispatch.advance(0.05)
    return found


def test_short_items_share_tasks_and_large_work_is_sent_once(connection):
    ballast = os.urandom(5_000_000)

    def work(item, state, **_):
        from distributed import get_worker

        return Done((get_worker().get_current_task(), os.getpid(), id(ballast)))

    found = outcomes(connection, work, range(5000))
    assert sorted(item for item, _ in found) == list(range(5000))
    tasks = {outcome.value[0] for _, outcome in found}
    assert len(tasks) < 250
    assert all(task.startswith("item-") for task in tasks)
    assert len({outcome.value[1:] for _, outcome in found}) <= 2


def test_an_item_goes_on_from_its_state_and_an_error_stays_its_own(connection):
    def work(item, state, **_):
        if item == 7:
            raise SystemExit("no")
        return Done(state) if state == item % 3 else Paused(0 if state is None else state + 1)

    found = outcomes(connection, work, range(20))
    assert dict(found) == {item: Done(item % 3) for item in range(20)} | {
        7: Failed("SystemExit: no")
    }


def test_an_item_that_kills_its_worker_fails_alone(connection, monkeypatch):
    # These deaths are many, and have the status of a failed import, yet are no false starts.
    monkeypatch.setattr(_local, "_FALSE_STARTS", 1)

    def work(item, state, **_):
        return os._exit(1) if item == 30 else Done(item)

    found = outcomes(connection, work, range(60))
    assert set(Counter(item for item, _ in found).values()) == {1}
    assert [item for item, outcome in found if outcome != Done(item)] == [30]
    assert dict(found)[30].killed


def test_workers_that_cannot_start_end_the_run(monkeypatch):
    monkeypatch.setattr(_local, "_FALSE_STARTS", 1)
    with (
        LocalWorkers(1, preload=["not_installed"]) as workers,
        local(workers) as connection,
        pytest.raises(ClusterError, match="as soon as they start"),
    ):
        outcomes(connection, lambda item, state, **_: Done(item), [1])


def test_a_worker_that_is_slow_to_answer_does_not_stop_the_run(connection, monkeypatch):
    monkeypatch.setattr(_dispatch, "_CHECK_SECONDS", 0.2)
    connection.client.wait_for_workers(1)
    pid, *_ = connection.client.run(os.getpid).values()
    os.kill(pid, signal.SIGSTOP)
    try:
        with dispatched(connection, lambda item, state, **_: Done(item), [1]) as dispatch:
            os.kill(pid, signal.SIGCONT)
            while not (found := dispatch.advance(0.05)):
                pass
    finally:
        os.kill(pid, signal.SIGCONT)
    assert found == [(1, Done(1))]


def test_a_new_worker_in_an_old_process_begins_with_a_short_leg():
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp"}
    with (
        distributed.LocalCluster(n_workers=1, processes=False, **options) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        found = outcomes(Connection(client), lambda *_, seconds, **__: Done(seconds), ["first"])
    assert found == [("first", Done(1.0))]


def test_other_code_on_a_worker_is_refused(connection):
    for code, message in [
        (Code("ascii", "sys:getdefaultencoding"), "has version utf-8, and the driver ascii"),
        (Code("1", "not_installed:version"), "cannot import"),
    ]:
        with pytest.raises(ClusterError, match=message):
            outcomes(connection, lambda item, state, **_: Done(item), [1], code)


@pytest.mark.parametrize("politely", [True, False])
def test_running_work_stops_with_its_run(connection, tmp_path, politely):
    def work(item, state, *, seconds, stop, cores):
        (tmp_path / "begun").touch()
        while not stop():
            time.sleep(0.01)
        (tmp_path / "stopped").touch()
        return Paused("halfway")

    with dispatched(connection, work, ["endless"]) as dispatch:
        while not (tmp_path / "begun").exists():
            assert dispatch.advance(0.05) == []
        if politely:
            assert dispatch.wind_down(30) == [("endless", Paused("halfway"))]
    deadline = time.monotonic() + 30
    while not (tmp_path / "stopped").exists():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def cores_until(enough):
    """Work that lists the numbers of cores that it is offered, until that is `enough(item)`."""

    def work(item, state, *, cores, **_):
        offers, deadline = [cores()], time.monotonic() + 60
        while offers[-1] < enough(item) and time.monotonic() < deadline:
            time.sleep(0.01)
            offers.append(cores())
        return Done((offers[0], offers[-1]))

    return work


def test_the_last_item_of_a_local_run_gets_the_idle_cores(connection):
    found = dict(outcomes(connection, cores_until(lambda item: 1 if item else 2), range(40)))
    assert found.pop(0).value[1] == 2
    assert {outcome.value for outcome in found.values()} == {(1, 1)}


def test_on_a_cluster_an_item_gets_only_the_threads_of_its_worker():
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp"}
    with (
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=3, processes=False, **loopback
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        found = outcomes(Connection(client), cores_until(lambda item: 1), ["only"])
    assert found == [("only", Done((3, 3)))]


def test_the_longest_go_first_and_groups_shrink_towards_the_end():
    backlog = Backlog(Waiting(item, cost) for item, cost in enumerate([1] * 98 + [50, 20]))
    assert [entry.item for entry in backlog.take(1.0, 2)] == [98]
    backlog.learn(cost=50, seconds=2.0)
    sizes = []
    while backlog:
        sizes.append(len(backlog.take(1.0, 2)))
    assert sizes == [6, 25, 25, 21, 11, 5, 3, 1, 1, 1]


def test_tasks_lengthen_with_the_cluster():
    assert [task_seconds(threads) for threads in (2, 1000, 50_000)] == [0.5, 10, 120]


def test_a_run_that_ends_while_a_result_is_fetched_leaves_the_client_usable(connection):
    client, is_fetching = connection.client, threading.Event()
    fetch = client._gather_remote

    async def slowly(*arguments):
        is_fetching.set()
        await asyncio.sleep(0.3)
        return await fetch(*arguments)

    def work(item, state, **_):
        return Done(item)

    with (
        mock.patch.object(client, "_gather_remote", slowly),
        dispatched(connection, work, [1]) as run,
    ):
        while not is_fetching.is_set():
            run.advance(0.01)
    assert outcomes(connection, work, [2]) == [(2, Done(2))]


def test_a_run_that_ends_before_its_tasks_leaves_no_error_in_the_log(connection, caplog):
    def work(item, state, *, stop, **_):
        while not stop():
            time.sleep(0.01)
        return Paused("halfway")

    with dispatched(connection, work, range(6)) as run:
        run.advance(0.3)
    assert outcomes(connection, lambda item, state, **_: Done(item), [1]) == [(1, Done(1))]
    gc.collect()
    assert "never retrieved" not in caplog.text
