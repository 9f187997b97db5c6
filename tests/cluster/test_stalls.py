"""Items that give no sign of life, on real workers."""

import os
import signal
import time
import warnings

import pytest

from hodgesweep.cluster import _dispatch
from hodgesweep.cluster._backlog import Backlog, Waiting
from hodgesweep.cluster._connect import local
from hodgesweep.cluster._dispatch import Dispatch
from hodgesweep.cluster._local import LocalWorkers
from hodgesweep.cluster._task import Code, Done, Paused

CODE = Code("utf-8", "sys:getdefaultencoding")
# Tasks have ten items each, so this one has five before it and four behind it.
HUNG = 5


@pytest.fixture(scope="module")
def connection():
    with LocalWorkers(2, preload=[]) as workers, local(workers) as connection:
        yield connection


@pytest.fixture(autouse=True)
def _groups_of_ten_and_early_stalls(connection, monkeypatch):
    take = Backlog.take

    def take_ten(self, seconds, shares):
        return [take(self, 0, shares)[0] for _ in range(min(len(self), 10))]

    monkeypatch.setattr(Backlog, "take", take_ten)
    monkeypatch.setattr(_dispatch, "_STALL_SECONDS", 0.5, raising=False)
    connection.client.wait_for_workers(2)


@pytest.fixture
def gate(tmp_path):
    """A file for which hung items wait."""
    yield tmp_path / "gate"
    (tmp_path / "gate").touch()


def hanging(gate):
    """Work that hangs on one item until the gate exists, and notes the process in which it does."""

    def work(item, state, **_):
        if item == HUNG:
            gate.with_name(f"hung-{os.getpid()}").touch()
            while not gate.exists():
                time.sleep(0.01)
        return Done(item)

    return work


def hung_processes(gate):
    return [int(path.name.removeprefix("hung-")) for path in gate.parent.glob("hung-*")]


def dispatched(connection, work, items):
    entries = [Waiting(item, 1.0) for item in items]
    return Dispatch(connection, work, entries, code=CODE, name="item", say=print)


def advance_until(dispatch, condition):
    found, deadline = [], time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline, f"waited in vain, with {dispatch.remaining} left"
        found += dispatch.advance(0.05)
    return found


def each_once(items):
    return [(item, Done(item)) for item in items]


def test_a_hung_item_holds_back_no_other_and_is_named(connection, gate):
    with dispatched(connection, hanging(gate), range(200)) as dispatch:
        found = advance_until(dispatch, lambda: dispatch.remaining == 1)
        assert sorted(found) == each_once(item for item in range(200) if item != HUNG)
        ((item, seconds),) = dispatch.stalled()
        assert item == HUNG
        assert seconds > 0.5
        gate.touch()
        assert advance_until(dispatch, lambda: not dispatch.remaining) == each_once([HUNG])
        assert dispatch.stalled() == []
    queues = connection.client.cluster.scheduler.extensions["queues"].queues
    deadline = time.monotonic() + 30
    while queues:
        assert time.monotonic() < deadline, "the run's queue stays on the scheduler"
        time.sleep(0.01)


def test_winding_down_takes_what_a_hung_task_has_finished(connection, gate, monkeypatch):
    monkeypatch.setattr(_dispatch, "_STALL_SECONDS", 1000, raising=False)
    with dispatched(connection, hanging(gate), range(10)) as dispatch:
        assert advance_until(dispatch, lambda: hung_processes(gate)) == []
        assert dispatch.wind_down(2) == each_once(range(HUNG))
        assert dispatch.stalled() == []


def test_pauses_and_warnings_before_a_hung_item_are_passed_on(connection, gate):
    hang = hanging(gate)

    def work(item, state, **_):
        if item == 2 and state is None:
            warnings.warn("odd", stacklevel=1)
            return Paused("halfway")
        return hang(item, state)

    with dispatched(connection, work, range(10)) as dispatch:
        found = advance_until(dispatch, lambda: dispatch.remaining == 1)
        assert [outcome for item, outcome in found if item == 2] == [Paused("halfway"), Done(2)]
        assert dispatch.warnings == ["odd"]


def test_an_item_that_comes_back_to_life_is_no_longer_named(connection, gate):
    def work(item, state, *, stop, **_):
        while not gate.exists():
            time.sleep(0.01)
        while not stop():
            time.sleep(0.01)
        return Paused("halfway")

    with dispatched(connection, work, ["large"]) as dispatch:
        advance_until(dispatch, dispatch.stalled)
        gate.touch()
        assert advance_until(dispatch, lambda: not dispatch.stalled()) == []
        assert dispatch.wind_down(30) == [("large", Paused("halfway"))]


@pytest.mark.parametrize("second_attempt", ["ends", "hangs again", "hangs earlier"])
def test_an_order_that_runs_again_elsewhere_gives_each_outcome_once(
    connection, gate, second_attempt
):
    hang, killed = hanging(gate), gate.with_name("killed")

    def work(item, state, **_):
        if not killed.exists() or second_attempt == "hangs again":
            return hang(item, state)
        return hang(HUNG, state) if (second_attempt, item) == ("hangs earlier", 2) else Done(item)

    with dispatched(connection, work, range(10)) as dispatch:
        found = advance_until(dispatch, lambda: dispatch.remaining == 1)
        (first,) = hung_processes(gate)
        killed.touch()
        os.kill(first, signal.SIGKILL)
        if second_attempt == "hangs again":
            found += advance_until(dispatch, lambda: len(hung_processes(gate)) == 2)
            found += advance_until(dispatch, lambda: len(connection.client.nthreads()) == 2)
            found += advance_until(dispatch, dispatch.stalled)
            assert [item for item, _ in dispatch.stalled()] == [HUNG]
            gate.touch()
        found += advance_until(dispatch, lambda: not dispatch.remaining)
        found += advance_until(dispatch, lambda: len(connection.client.nthreads()) == 2)
    assert sorted(found) == each_once(range(10))


def test_a_thread_that_an_earlier_run_left_hanging_holds_back_no_task(connection, gate):
    with dispatched(connection, hanging(gate), [HUNG]) as dispatch:
        advance_until(dispatch, lambda: hung_processes(gate))
    with dispatched(connection, lambda item, state, **_: Done(item), range(100)) as dispatch:
        found = advance_until(dispatch, lambda: not dispatch.remaining)
    assert sorted(found) == each_once(range(100))


def test_an_item_suspected_of_killing_workers_does_not_wait_for_a_hung_one(connection, gate):
    with dispatched(connection, hanging(gate), [HUNG]) as dispatch:
        # As if Dask had given up on a task with this item.
        dispatch._suspects.append(Waiting("suspect", 1.0))
        dispatch.remaining += 1
        assert advance_until(dispatch, lambda: dispatch.remaining == 1) == each_once(["suspect"])
