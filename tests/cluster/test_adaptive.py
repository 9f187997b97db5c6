"""Clusters that size themselves by what their scheduler asks for."""

import os
import time

import distributed
import pytest

from hodgesweep.cluster import _dispatch
from hodgesweep.cluster._backlog import Waiting
from hodgesweep.cluster._connect import Connection, quiet
from hodgesweep.cluster._dispatch import Dispatch
from hodgesweep.cluster._task import Code, Done, Paused

CODE = Code("utf-8", "sys:getdefaultencoding")


def empty_cluster(**options):
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp"}
    return distributed.LocalCluster(n_workers=0, threads_per_worker=1, **loopback, **options)


@pytest.fixture
def cluster():
    with quiet(), empty_cluster(processes=False, memory_limit=0) as cluster:
        yield cluster


@pytest.fixture
def client(cluster):
    with distributed.Client(cluster, set_as_default=False) as client:
        yield client


def dispatched(client, work, count):
    entries = [Waiting(item, 1.0) for item in range(count)]
    return Dispatch(Connection(client), work, entries, code=CODE, name="item", say=print)


def until(condition, step=time.sleep):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        step(0.02)


def target(cluster):
    return cluster.sync(cluster.scheduler_comm.adaptive_target)


def test_the_cluster_grows_with_the_backlog_and_shrinks_after_the_run(cluster, client):
    def work(item, state, **_):
        time.sleep(0.05)
        return Done(item)

    cluster.adapt(minimum=0, maximum=4, interval="50ms")
    with dispatched(client, work, 20_000) as dispatch:
        until(lambda: dispatch.threads == 4 and dispatch.remaining < 19_990, dispatch.advance)
        until(lambda: 150 < target(cluster) < 2000, dispatch.advance)  # 1,000 s in 5 s
    until(lambda: not cluster.scheduler.workers)


def test_each_long_item_asks_for_a_thread(cluster, client):
    cluster.scale(1)
    with dispatched(client, lambda item, state, **_: Paused(0), 30) as dispatch:
        assert target(cluster) == 3  # Before any has run, each counts as half a second.
        until(lambda: target(cluster) == 30, dispatch.advance)


def test_demands_add_up_and_lapse_with_their_client(cluster, client):
    with distributed.Client(cluster, set_as_default=False) as other:
        dispatched(other, print, 100).__enter__()  # Never left, as by a driver that is killed.
        with dispatched(client, print, 200):
            assert target(cluster) == cluster.scheduler.adaptive_target() == 30
        assert target(cluster) == 10
    until(lambda: target(cluster) == 0)


def test_free_slots_are_filled_in_one_message_and_in_order(cluster, client):
    cluster.scale(4)
    client.wait_for_workers(4)
    scheduler = cluster.scheduler
    with dispatched(client, lambda item, state, **_: Done(item), 100) as dispatch:
        dispatch._submit()
        until(lambda: len(scheduler.tasks) == 12)
        actions = [event.get("action") for _, event in scheduler.get_events(client.id)]
        assert actions.count("update-graph") == 1
        first_to_last = sorted(scheduler.tasks, key=lambda key: scheduler.tasks[key].priority)
        assert [dispatch._tasks[key].entries[0].item for key in first_to_last] == list(range(12))


@pytest.mark.slow
def test_a_suspect_gets_a_worker_when_there_is_none(tmp_path):
    def work(item, state, **_):
        if not (tmp_path / "died").exists():
            (tmp_path / "died").touch()
            os._exit(1)
        return Done(item)

    with (
        quiet(),
        empty_cluster(scheduler_kwargs={"allowed_failures": 0}) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
        dispatched(client, work, 1) as dispatch,
    ):
        dispatch.advance(0)
        cluster.scale(1)
        until(lambda: (tmp_path / "died").exists() and not cluster.scheduler.workers)
        cluster.scale(0)
        until(lambda: not cluster.workers)
        until(lambda: not cluster.scheduler.tasks, dispatch.advance)
        assert dispatch.remaining == 1
        cluster.adapt(minimum=0, maximum=2, interval="200ms")
        until(lambda: not dispatch.remaining, dispatch.advance)


def test_a_worker_that_is_paused_for_its_memory_is_named_once(cluster, client, monkeypatch, capsys):
    monkeypatch.setattr(_dispatch, "_PAUSE_CHECK_SECONDS", 0)
    cluster.scale(1)
    client.wait_for_workers(1)
    client.run(lambda dask_worker: setattr(dask_worker, "status", distributed.Status.paused))
    until(lambda: not cluster.scheduler.running)
    with dispatched(client, lambda item, state, **_: Done(item), 1) as dispatch:
        for _ in range(30):
            dispatch.advance(0.05)
    assert capsys.readouterr().out.count("Dask has paused 1 of 1 workers") == 1
