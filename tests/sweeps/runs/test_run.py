import contextlib
import json
import os
import pty
import signal
import socket
import time
import warnings

import numpy as np
import psutil
import pytest
import xarray as xr

from hodgesweep import sweeps
from hodgesweep.cluster import ClusterError
from hodgesweep.model import InputError, InputWarning
from hodgesweep.sweeps._chain._leg import run_leg
from hodgesweep.sweeps._cli import main
from hodgesweep.sweeps._study._planning import plan


def test_the_store_holds_what_each_chain_gives_by_itself(study, run):
    path = study(networks={"a": {"kind": "ngf"}, "b": {"kind": "ngf", "flavor": 1}})
    ds = run(path).load()
    for variant in plan(sweeps.Study.load(path)).variants:
        for N, seed in [(12, 0), (12, 2), (20, 1)]:
            stored = ds.sel(network=variant.label, N=N, seed=seed)
            for name, values in run_leg(variant.recipe, N, seed).values.items():
                assert name == "seconds" or np.array_equal(stored[name], values), name


@pytest.mark.slow
def test_a_script_without_a_guard_gives_the_same_bits_on_one_worker(
    study, run, start, tmp_path, assert_same
):
    path = study(seeds=20)
    script = tmp_path / "script.py"
    script.write_text(
        "from hodgesweep import sweeps\n"
        "print(int(sweeps.run('study.toml', store='one.zarr', workers=1).status.sum()))\n"
    )
    # A user's own files must not take the place of a package's in the workers either.
    (tmp_path / "model.py").write_text("raise SystemExit('the wrong model')")
    out, err = start(script, cwd=tmp_path).communicate()
    assert out == "40\n", err
    assert err.splitlines()[-1].startswith("Ran 40 of 40 chains")
    assert "\x1b" not in err
    assert_same(xr.open_zarr(tmp_path / "one.zarr"), run(path))


@pytest.mark.slow
def test_threads_work_on_a_large_chain_and_change_no_bit(study, hodgesweep, tmp_path, assert_same):
    path = study(sizes=[50_000], seeds=1, sigma={"values": [0.5, 3.0], "dwell": 1.0})

    def most_threads(count):
        """The most threads that the one worker had at a time."""
        driver = hodgesweep("run", path, "--threads", count, "--store", tmp_path / f"{count}.zarr")
        counts = []
        while driver.poll() is None:
            with contextlib.suppress(psutil.NoSuchProcess):
                counts += [worker.num_threads() for worker in psutil.Process(driver.pid).children()]
            time.sleep(0.005)
        assert driver.returncode == 0, driver.stderr.read()
        return max(counts)

    assert most_threads(4) >= most_threads(1) + 3
    assert_same(xr.open_zarr(tmp_path / "1.zarr"), xr.open_zarr(tmp_path / "4.zarr"))


def test_running_again_computes_only_what_is_missing(study, run, tmp_path, assert_same):
    first = run(study()).load()
    path = study(sizes=[12, 15, 20], seeds=5)
    grown = run(path)
    xr.testing.assert_equal(grown.sel(N=first.N, seed=first.seed).load(), first)
    assert_same(grown, run(path, store=tmp_path / "fresh.zarr"))


def test_a_failed_chain_is_recorded_and_tried_again(study, store, client, tmp_path, capsys):
    (tmp_path / "flaky.py").write_text(
        "import os\n\n"
        "def ring(N, rng, flag):\n"
        "    if N == 20 and os.path.exists(flag):\n"
        "        raise ValueError('[not] today')\n"
        "    return [(i, (i + 1) % N, (i + 2) % N) for i in range(N)]\n"
    )
    flag = tmp_path / "flag"
    flag.touch()
    path = study(networks={"r": {"kind": "python", "function": "flaky.py:ring", "flag": str(flag)}})
    command = ["run", str(path), "--scheduler", client.scheduler.address]

    assert main(command) == 1
    out, err = capsys.readouterr()
    assert out == f"{store}\n"
    assert "3 chains failed" in err
    assert main(["status", str(store), "--json"]) == 0
    assert json.loads(capsys.readouterr().out) == {"done": 3, "pending": 0, "failed": 3}
    main(["status", str(store)])
    assert "r, N = 20, seed 0 and 2 more: ValueError: [not] today" in capsys.readouterr().out

    with pytest.warns(RuntimeWarning, match="3 chains failed"):
        ds = sweeps.run(path, client=client)
    assert ds.status.values.tolist() == [[[1, 1, 1], [2, 2, 2]]]
    assert ds.R0.sel(N=20).isnull().all()

    flag.unlink()
    assert main(command) == 0
    assert (sweeps.open(store).status == 1).all()


def test_a_chains_warning_is_shown_once(study, run):
    path = study(networks={"p": {"kind": "poisson", "mean_degree": 1}}, model={"name": "NL"})
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        run(path)
    assert sum("Isolated nodes" in str(warning.message) for warning in caught) == 1


STAR = {
    "networks": {"star": {"kind": "networkx", "generator": "star_graph"}},
    "model": {"name": "NL"},
}


@pytest.mark.slow
def test_a_workers_warning_is_one_plain_line(study, hodgesweep):
    _, err = hodgesweep("run", study(sizes=[20], **STAR), "--workers", 2).communicate()
    said = [line for line in err.splitlines() if not line.startswith(("Ran", "Running", "Compil"))]
    assert said == ["warning: networkx's star_graph makes 21 nodes when it is given N = 20."]


def test_a_warning_on_the_callers_cluster_reaches_the_caller(study, run):
    with pytest.warns(InputWarning, match="makes 21 nodes") as caught:
        run(study(sizes=[20], **STAR))
    assert [warning.filename for warning in caught if "21" in str(warning.message)] == [
        "hodgesweep"
    ]


@pytest.mark.parametrize(
    "number",
    [
        signal.SIGINT,
        *(pytest.param(n, marks=pytest.mark.slow) for n in (signal.SIGTERM, signal.SIGKILL)),
    ],
)
def test_a_stopped_run_keeps_its_chains_and_leaves_no_worker(
    slow_study, store, hodgesweep, run, until, done, number
):
    path = slow_study(seeds=5000)
    driver = hodgesweep("run", path, "--workers", 1)
    until(lambda: done(store))
    with pytest.raises(InputError, match=f"in use.*{driver.pid}"):
        run(path)
    workers = psutil.Process(driver.pid).children()
    sockets = [c for p in (psutil.Process(driver.pid), *workers) for c in p.net_connections()]
    assert {c.laddr.ip for c in sockets} == {"127.0.0.1"}
    before = sweeps.open(store).load()

    os.killpg(driver.pid, number)
    _, err = driver.communicate(timeout=30)
    assert "Traceback" not in err
    if number != signal.SIGKILL:
        assert driver.returncode == 130
        assert f"Interrupted after {done(store)} chain" in err
    until(lambda: not any(w.is_running() and w.status() != "zombie" for w in workers))

    after = run(slow_study(seeds=1))
    finished = before.status == 1
    xr.testing.assert_equal(after.where(finished).load(), before.where(finished))


@pytest.mark.slow
def test_a_full_disk_ends_the_run_with_one_message_and_loses_nothing(
    study, store, client, start, run, tmp_path, assert_same
):
    sigma = {"stop": 3.0, "step": 0.01, "dwell": 0.05}
    run(study(sigma=sigma, sizes=[12], seeds=1))
    path = study(sigma=sigma, sizes=[12], seeds=16)
    # Files may not pass 50 kB, which the metadata does not and a full chunk does.
    limited = (
        "import resource, sys; from hodgesweep.sweeps._cli import main\n"
        "resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000)); sys.exit(main())"
    )
    driver = start("-B", "-c", limited, "run", path, "--scheduler", client.scheduler.address)
    _, err = driver.communicate()
    assert driver.returncode == 2
    assert "Running 15 chains" in err
    assert "cannot write to the store" in err
    assert "Traceback" not in err
    assert not list(store.rglob("*.partial"))
    assert_same(run(path), run(path, store=tmp_path / "fresh.zarr"))


@pytest.mark.slow
def test_a_terminal_gets_a_bar_with_the_time_left(slow_study, hodgesweep, client):
    ours, theirs = pty.openpty()
    address, env = client.scheduler.address, {"TERM": "xterm", "COLUMNS": "120"}
    driver = hodgesweep("run", slow_study(seeds=5000), "--scheduler", address, log=theirs, env=env)
    os.close(theirs)
    shown = b""
    while b" left, on 2 cores" not in shown:
        shown += os.read(ours, 4096)
    driver.kill()
    os.close(ours)
    assert "━".encode() in shown


@pytest.mark.slow
def test_a_dry_run_estimates_what_is_missing_and_writes_nothing(study, store, run, capsys):
    sigma = {"stop": 2.0, "step": 0.05, "dwell": 0.1}
    assert main(["run", str(study(sigma=sigma, seeds=40)), "--dry-run"]) == 0
    out = capsys.readouterr().out
    assert not store.exists()
    assert all(text in out for text in ("80 chains", "core-hours", "memory per chain"))

    run(study(sigma=sigma, seeds=40))
    size = sum(path.stat().st_size for path in store.rglob("*") if path.is_file())
    assert float(out.split()[-2]) * 1000 == pytest.approx(size, rel=0.15)
    main(["run", str(study(sigma=sigma, seeds=41)), "--dry-run"])
    assert " 2 chains" in capsys.readouterr().out
    assert main(["run", str(study()), "--dry-run"]) == 2


@pytest.mark.parametrize(
    ("cluster", "message"),
    [
        ({"jobs": 2}, "cluster.kind is missing"),
        ({"kind": "slurm", "jobs": 2, "wall_time": "1:00"}, "Did you mean walltime"),
        ({"kind": "pbs", "jobs": 0, "cores": 1, "memory": "1GB"}, "cluster.jobs"),
        ({"kind": "sge", "jobs": 1, "cores": 1}, "cores and memory"),
        ({"kind": "lsf", "jobs": 1, "cores": 1, "memory": "plenty"}, "does not describe a job"),
    ],
)
def test_a_faulty_cluster_table_is_refused_before_the_store_is_made(study, store, cluster, message):
    pytest.importorskip("dask_jobqueue")
    with pytest.raises(InputError, match=rf"study\.toml.*{message}"):
        sweeps.run(study(cluster=cluster))
    assert not store.exists()


def test_options_that_make_no_sense_are_refused(study, store, client, capsys):
    path = str(study())
    for options in (["--workers", "0"], ["--workers", "1", "--scheduler", "tcp://127.0.0.1:1"]):
        assert main(["run", path, *options]) == 2
        assert "workers" in capsys.readouterr().err
    assert main(["run", path, "--threads", "0"]) == 2
    assert "threads is 0" in capsys.readouterr().err
    assert main(["status", str(store)]) == 2
    assert "no store" in capsys.readouterr().err
    assert not store.exists()
    keys = {"sizes": [9], "seeds": 1, "sigma": {"values": [1]}, "model": {"name": "NL"}}
    with pytest.raises(InputError, match="store="):
        sweeps.run(sweeps.Study(**keys, networks={"ngf": {"kind": "ngf"}}), client=client)


@pytest.mark.slow
def test_a_scheduler_that_is_not_there(study):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(ClusterError, match="no Dask scheduler answers"):
            sweeps.run(study(), client=f"tcp://127.0.0.1:{deaf.getsockname()[1]}")
