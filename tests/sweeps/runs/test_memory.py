"""A chain that cannot fit into memory is refused before anything is written."""

import os
import signal
import tracemalloc
import types

import numpy as np
import psutil
import pytest
from scipy import sparse

from hodgesweep import model, sweeps
from hodgesweep.cluster import _memory
from hodgesweep.cluster._connect import local
from hodgesweep.cluster._local import LocalWorkers
from hodgesweep.sweeps._chain import _cost
from hodgesweep.sweeps._chain._leg import run_leg
from hodgesweep.sweeps._cli import main
from hodgesweep.sweeps._driver import _memory_check
from hodgesweep.sweeps._study._planning import plan

COMPLETE = {"kind": "complete"}
# Too large for `small_machine`, but harmless if the check should let it through.
LARGE = {"sizes": [10**6], "seeds": 1, "model": {"name": "NL"}, "networks": {"all": COMPLETE}}
SPARSE = {"kind": "poisson", "mean_degree": 0.05}


@pytest.fixture
def small_machine(tmp_path, monkeypatch):
    """Give this process, and the workers in it, a cgroup of 0.1 GB and no swap."""
    (tmp_path / "memory.max").write_text("100000000\n")
    monkeypatch.setattr(_memory, "_CGROUP_LIMITS", [tmp_path / "memory.max"])
    monkeypatch.setattr(psutil, "swap_memory", lambda: types.SimpleNamespace(total=0))
    monkeypatch.setattr(_memory_check, "_WORTH_ASKING", 10**8)


def free_rotation(K):
    nodes = sparse.eye_array(K.nodes)
    return model.Equations({"theta": 0}, {"R0": nodes}, function=lambda x, sigma, omega: omega)


@pytest.mark.parametrize(
    ("network", "table"),
    [
        (COMPLETE, {"name": "kuramoto"}),
        (COMPLETE, {"name": "higher-order"}),
        (COMPLETE, {"name": "python", "function": free_rotation}),
        (SPARSE, {"name": "kuramoto"}),
        (SPARSE, {"name": "higher-order"}),
        (SPARSE | {"largest_component": True}, {"name": "kuramoto"}),
        (SPARSE | {"line_graph": True}, {"name": "kuramoto"}),
        *[
            (network, {"name": "kuramoto", "annealed": True})
            for network in [
                {"kind": "poisson", "mean_degree": 40},
                {"kind": "ngf", "dimension": 1},
                {"kind": "ngf", "dimension": 4},
                {"kind": "scale_free", "gamma": 30, "min_degree": 20},
                {"kind": "configuration", "dimension": 1, "gamma": 30, "min_degree": 20},
                {"kind": "configuration", "dimension": 2, "gamma": 30, "min_degree": 10},
                {"kind": "networkx", "generator": "path_graph"},
            ]
        ],
    ],
)
def test_the_bound_is_below_what_the_leanest_chains_take(network, table):
    N, sigma = 20_000, {"values": [0.1], "dwell": 1e-3}
    study = sweeps.Study(sizes=[N], seeds=1, sigma=sigma, model=table, networks={"n": network})
    recipe = plan(study).variants[0].recipe
    run_leg(recipe, N, 0)  # Imports and kernels must not count.
    tracemalloc.start()
    try:
        run_leg(recipe, N, 0)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak / 20 < _cost.least_memory(recipe, N) < 0.8 * peak


@pytest.mark.usefixtures("small_machine")
def test_a_local_run_is_refused_and_makes_no_store(study, store, capsys):
    assert main(["run", str(study(**LARGE))]) == 2
    said = " ".join(capsys.readouterr().err.split())
    assert "'all' at N = 1,000,000 needs at least 0.2 GB" in said
    assert "this machine has 0.1 GB" in said
    assert not store.exists()


@pytest.mark.usefixtures("small_machine")
def test_a_run_on_a_cluster_is_refused_and_leaves_the_store_as_it_is(study, store, client, run):
    run(study(**LARGE | {"sizes": [12]}))
    before = {path: path.read_bytes() for path in store.rglob("*") if path.is_file()}
    for cluster in client, client.scheduler.address:
        with pytest.raises(model.InputError, match="the largest of the workers' machines has"):
            sweeps.run(study(**LARGE), client=cluster)
    assert {path: path.read_bytes() for path in store.rglob("*") if path.is_file()} == before


def test_a_batch_run_is_judged_by_the_memory_of_a_job(study, store):
    cluster = {"kind": "slurm", "jobs": 1, "cores": 1, "memory": "1GB"}
    with pytest.raises(model.InputError, match=r"1\.6 GB of memory, and a job has 1\.0 GB"):
        sweeps.run(study(**LARGE | {"sizes": [10**7]}, cluster=cluster))
    assert not store.exists()


def test_chains_that_a_larger_machine_has_stored_are_no_obstacle(study, run, monkeypatch):
    run(study(seeds=2))
    monkeypatch.setattr(_memory_check, "memory_here", lambda: 1)
    assert np.all(sweeps.run(study(seeds=2), progress=False).status == 1)
    with pytest.raises(model.InputError, match="'ngf' at N = 20 needs"):
        sweeps.run(study(seeds=3), progress=False)


def test_workers_are_not_asked_about_small_chains(study, run, monkeypatch):
    monkeypatch.setattr(_memory_check, "memory_of_workers", lambda client: pytest.fail("asked"))
    assert np.all(run(study(seeds=1)).status == 1)


def test_a_worker_that_is_frozen_or_missing_leaves_the_memory_unknown(monkeypatch):
    with LocalWorkers(1, preload=[]) as workers, local(workers) as connection:
        client = connection.client
        client.wait_for_workers(1)
        assert _memory.memory_of_workers(client) == _memory.memory_here()
        monkeypatch.setattr(_memory, "_ANSWER_SECONDS", 0.2)
        (pid,) = client.run(os.getpid).values()
        os.kill(pid, signal.SIGSTOP)
        assert _memory.memory_of_workers(client) is None
    with LocalWorkers(0, preload=[]) as workers, local(workers) as connection:
        assert _memory.memory_of_workers(connection.client) is None


def test_the_limit_of_a_cgroup_counts(tmp_path, monkeypatch):
    limit, swap = tmp_path / "memory.max", psutil.swap_memory().total
    monkeypatch.setattr(_memory, "_CGROUP_LIMITS", [limit, tmp_path / "missing"])
    limit.write_text("max\n")
    assert _memory.memory_here() == psutil.virtual_memory().total + swap
    limit.write_text("1000000\n")
    assert _memory.memory_here() == 1_000_000 + swap


def test_a_dry_run_estimates_what_a_run_refuses(study, store, capsys):
    assert main(["run", str(study(**LARGE | {"sizes": [10**9]})), "--dry-run"]) == 0
    assert "GB more than an idle worker" in capsys.readouterr().out
    assert not store.exists()


def test_a_dry_run_does_not_fall_back_on_a_network_that_cannot_fit(study, capsys, monkeypatch):
    # At the sizes that stand in for a large network, no node can have so many links.
    dense = {"kind": "scale_free", "min_degree": 200}
    monkeypatch.setattr(_cost, "memory_here", lambda: 10**8)
    path = study(sizes=[50_000], model={"name": "NL"}, networks={"dense": dense})
    assert main(["run", str(path), "--dry-run"]) == 2
    assert "this machine is too small to try it" in " ".join(capsys.readouterr().err.split())


def test_a_model_that_is_tried_first_is_not_tried_at_a_size_that_cannot_fit(run, store):
    def equations(K):
        pytest.fail("tried")

    keys = {"seeds": 1, "sigma": {"values": [1]}, "networks": {"c": {"kind": "complete"}}}
    study = sweeps.Study(sizes=[2 * 10**9], model={"name": "python", "function": equations}, **keys)
    with pytest.raises(model.InputError, match=r"needs at least 320.0 GB.*Add a smaller size"):
        run(study, store=store)
