"""Several threads on one hold give the bits of one, and take no cores that are not there."""

import signal
import threading
import time

import numpy as np
import pytest

from hodgesweep import model
from hodgesweep.model import _threads
from hodgesweep.model._solvers import _solver


@pytest.fixture
def teams(monkeypatch):
    """Give even a tiny system threads, on however busy a machine. Lists the size of each team."""
    sizes = []

    def counted(functions):
        sizes.append(len(functions))
        return _threads.all_at_once(functions)

    monkeypatch.setattr(_solver, "_COST_A_THREAD", 1)
    monkeypatch.setattr(_solver, "cores_are_short", lambda: False)
    monkeypatch.setattr(_solver, "all_at_once", counted)
    return sizes


def drawn(K, name, mean=2, **keys):
    rng = np.random.default_rng(0)
    omega, omega_links = rng.normal(mean, 1, K.nodes), rng.normal(mean, 1, K.count(1))
    system = model.System(K, name, node_frequencies=omega, link_frequencies=omega_links, **keys)
    return system, system.state(np.zeros(K.nodes), np.zeros(K.count(1)))


@pytest.mark.parametrize("lyapunov", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_every_family_gives_the_same_bits(twin, lyapunov, teams, request, bits):
    options = {"dwell": 0.3, "samples": 2, "lyapunov": lyapunov}
    alone = twin.system.hold(twin.state, 1.3, **options)
    assert bits(twin.system.hold(twin.state, 1.3, threads=3, **options)) == bits(alone)
    assert set(teams) == (set() if request.node.callspec.params["twin"] == "function" else {3})


@pytest.mark.parametrize(
    ("name", "keys", "sigma"),
    [
        ("NLT", {}, 2.5),  # slipping hubs, and split steps
        ("NLT", {}, 9.0),  # locked hubs
        ("NLT", {"node_lag": 0.2, "link_lag": 0.3}, 1.0),
        ("NL", {"annealed": True}, 2.5),
        ("dirac", {}, 2.5),
        ("triadic", {"couplings": {"pairs": 1, "triads": "sigma"}}, 2.5),
    ],
)
def test_sums_of_many_pieces_give_the_same_bits(name, keys, sigma, teams, bits):
    system, state = drawn(model.networks.ngf(9000, rng=0), name, **keys)
    alone, *together = (system.hold(state, sigma, dwell=0.7, threads=n) for n in (1, 2, 5))
    assert [bits(held) for held in together] == [bits(alone)] * 2
    assert set(teams) == {2, 5}


def test_ctrl_c_ends_a_hold_and_all_its_threads(teams, request):
    # Another test may have imported dask-jobqueue, which puts in a handler of its own.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))
    system, state = drawn(model.networks.poisson(5000, rng=0), "NL")
    system.hold(state, 0.1, dwell=0.01)  # This compiles.

    def interrupt():
        while not teams:
            time.sleep(0.001)
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)

    with pytest.raises(KeyboardInterrupt):  # noqa: PT012
        threading.Thread(target=interrupt).start()
        system.hold(state, 0.1, dwell=1e5, threads=2)
    for thread in threading.enumerate():
        if thread.name.startswith("hodgesweep_"):
            thread.join(60)
            assert not thread.is_alive()


def test_threads_that_were_kept_waiting_are_given_up(monkeypatch):
    monkeypatch.setattr(_threads, "_own", threading.local())
    monkeypatch.setattr(_threads, "_PATIENCE", 1e6)
    assert not _threads.cores_are_short()
    assert _threads.all_at_once([lambda: time.sleep(0.05), lambda: 7]) == [None, 7]
    assert _threads.cores_are_short()


def test_processor_time_counts_the_threads_that_helped():
    def work():
        while time.thread_time() < 0.05:
            pass

    before = _threads.processor_time()
    _threads.all_at_once([work, work])
    assert _threads.processor_time() - before >= 0.1


@pytest.mark.parametrize("threads", [0, 1.5, "2", None])
def test_threads_must_be_a_whole_number(threads):
    system, state = drawn(model.networks.ngf(20, rng=0), "NL")
    with pytest.raises(model.InputError, match="threads"):
        system.hold(state, 1.0, threads=threads)
