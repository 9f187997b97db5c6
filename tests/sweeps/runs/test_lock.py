import dataclasses
import json
import os
import threading
import time

import pytest

from hodgesweep.model import InputError
from hodgesweep.sweeps._store import _lock
from hodgesweep.sweeps._store._folder import Disk
from hodgesweep.sweeps._store._lock import Claim, Lock, claims


@pytest.fixture
def folder(store):
    return Disk(store)


@pytest.fixture
def short_lease(monkeypatch):
    monkeypatch.setattr(_lock, "LEASE", 1.5)
    monkeypatch.setattr(_lock, "RENEWAL", 0.2)


def plant(folder, **changes):
    claim = dataclasses.replace(Claim.mine(), **changes)
    folder.write("_hodgesweep/lock/other.json", json.dumps(dataclasses.asdict(claim)).encode())


def test_a_second_run_is_refused_until_the_first_ends(folder):
    with Lock(folder, print) as first:
        with pytest.raises(InputError, match=f"in use.*{os.getpid()}"), Lock(folder, print):
            pass
        first.check()
    with Lock(folder, print):
        assert len(claims(folder)) == 1
    assert claims(folder) == {}


def test_of_many_that_start_together_one_wins(folder):
    ready, tried, winners = threading.Barrier(4), threading.Barrier(4, timeout=20), []

    def contend():
        ready.wait()
        try:
            with Lock(folder, print) as lock:
                winners.append(lock)
                tried.wait()
        except InputError:
            tried.wait()

    threads = [threading.Thread(target=contend) for _ in range(4)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert len(winners) == 1


def test_a_later_process_of_the_same_pid_does_not_hold_the_store(folder):
    plant(folder, started=-100.0)
    with Lock(folder, pytest.fail):
        assert [claim.started > 0 for claim in claims(folder).values()] == [True]


@pytest.mark.usefixtures("short_lease")
def test_another_hosts_claim_is_taken_over_after_its_lease(folder):
    renewed = time.time()
    plant(folder, host="elsewhere", renewed=renewed)
    with Lock(folder, print):
        assert time.time() >= renewed + _lock.LEASE
        assert [claim.is_local() for claim in claims(folder).values()] == [True]


@pytest.mark.usefixtures("short_lease")
def test_a_live_run_on_a_host_with_a_wrong_clock_keeps_the_store(folder):
    plant(folder, host="elsewhere", renewed=1000.0)

    def renew_meanwhile(_):
        plant(folder, host="elsewhere", renewed=1003.0)

    with pytest.raises(InputError, match=r"in use.*elsewhere"), Lock(folder, renew_meanwhile):
        pass


@pytest.mark.usefixtures("short_lease")
def test_a_claim_is_renewed_but_not_once_it_was_taken_over(folder, until):
    with Lock(folder, print) as lock:
        ((key, claim),) = claims(folder).items()
        until(lambda: claims(folder)[key].renewed > claim.renewed)
        folder.remove(key)
        time.sleep(2 * _lock.RENEWAL)
        with pytest.raises(InputError, match="no longer holds"):
            lock.check()


def test_a_claim_that_could_not_be_removed_does_not_block_its_own_process(folder, monkeypatch):
    def refuse(key):
        raise OSError

    with monkeypatch.context() as patch, Lock(folder, print):
        patch.setattr(folder, "remove", refuse)
    (left,) = claims(folder)
    with Lock(folder, pytest.fail):
        assert left not in claims(folder)
