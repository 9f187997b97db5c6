"""Run with `.ci/slurm run pytest -m slurm`."""

import asyncio
import os
import signal
import ssl
import subprocess
from pathlib import Path

import pytest
from distributed import Client, Security
from distributed.comm import connect

from hodgesweep import sweeps
from hodgesweep.cluster import ClusterError

pytestmark = pytest.mark.slurm


@pytest.fixture
def cluster(tmp_path):
    configuration = Path(os.environ.get("SLURM_CONF", os.devnull))
    if "ClusterName=hodgesweep\n" not in configuration.read_text():
        pytest.fail("these tests submit and cancel jobs, so they run only under `.ci/slurm run`")
    return {
        "kind": "slurm",
        "jobs": 2,
        "cores": 1,
        "memory": "2GB",
        "walltime": "00:10:00",
        "log_directory": str(tmp_path / "logs"),
        "scheduler_options": {"host": "127.0.0.1"},
        "worker_extra_args": ["--host", "127.0.0.1"],
    }


def jobs(states="PENDING,RUNNING"):
    command = ["squeue", "--noheader", "--format=%i", f"--states={states}"]
    return set(subprocess.check_output(command, text=True).split())


def test_a_study_completes_though_its_jobs_are_cancelled(
    slow_study, store, cluster, hodgesweep, until, done, run, tmp_path, assert_same
):
    path = slow_study(seeds=100, cluster=cluster)
    driver = hodgesweep("run", path)
    until(lambda: done(store) and len(jobs("RUNNING")) == 2)
    first = jobs()
    subprocess.run(["scancel", *first], check=True)
    until(lambda: len(jobs() - first) == 2)
    _, err = driver.communicate(timeout=200)
    assert driver.returncode == 0, err
    assert "Traceback" not in err
    assert jobs() == set()
    assert_same(sweeps.open(store), run(path, store=tmp_path / "local.zarr"))


def test_no_more_jobs_are_submitted_than_there_is_work_for(study, cluster, tmp_path):
    ds = sweeps.run(study(seeds=1, cluster=cluster | {"jobs": 50, "cores": 2}))
    assert (ds.status == 1).all()
    assert len(list((tmp_path / "logs").glob("*.err"))) == 1
    assert jobs() == set()


def test_an_interrupted_run_takes_its_jobs_out_of_the_queue(study, cluster, hodgesweep, until):
    held = cluster | {"jobs": 3, "job_extra_directives": ["--hold"]}
    driver = hodgesweep("run", study(cluster=held))
    until(lambda: len(jobs()) == 3)
    driver.send_signal(signal.SIGINT)
    assert driver.wait(30) == 130
    assert jobs() == set()


def test_the_jobs_of_a_killed_driver_end_by_themselves(
    slow_study, store, cluster, hodgesweep, until, done
):
    driver = hodgesweep("run", slow_study(seeds=5000, cluster=cluster | {"jobs": 1}))
    until(lambda: done(store))
    driver.kill()
    until(lambda: not jobs())


def test_a_job_that_slurm_refuses(study, cluster):
    with pytest.raises(ClusterError, match=r"(?is)refused the job.*invalid partition"):
        sweeps.run(study(cluster=cluster | {"queue": "nowhere"}))


def test_a_study_completes_over_tls_while_half_its_jobs_die_and_strangers_are_turned_away(
    slow_study, store, cluster, hodgesweep, until, done, port, run, tmp_path, assert_same
):
    half = ['((SLURM_JOB_ID % 2)) && echo "no such module" >&2 && exit 1']
    options = {"host": "127.0.0.1", "port": port}
    table = cluster | {"job_script_prologue": half, "scheduler_options": options}
    path = slow_study(seeds=100, cluster=table)
    driver = hodgesweep("run", path)
    until(lambda: done(store) and len(jobs("RUNNING")) == 2)
    (keys,) = (tmp_path / "logs").glob(".keys-*")
    assert {file.stat().st_mode & 0o077 for file in (keys, *keys.iterdir())} == {0}
    own = {"tls_client_cert": str(keys / "cert.pem"), "tls_client_key": str(keys / "key.pem")}
    trusting = {"tls_ca_file": str(keys / "ca_file.pem")}
    with Client(f"tls://127.0.0.1:{port}", security=Security(**trusting, **own)) as client:
        assert all(address.startswith("tls://") for address in client.nthreads())
    # Each stranger accepts the scheduler's certificate, so it is the scheduler that says no.
    for protocol, context in ("tcp", None), ("tls", stranger()), ("tls", stranger(tmp_path)):
        with pytest.raises(OSError, match=r"(?i)timed out|reset|closed|certificate|alert"):
            asyncio.run(connect(f"{protocol}://127.0.0.1:{port}", timeout=1, ssl_context=context))
    _, err = driver.communicate(timeout=200)
    assert driver.returncode == 0, err
    assert "ended before its worker connected" in err
    assert "no such module" in err
    assert (jobs(), keys.exists()) == (set(), False)
    assert_same(sweeps.open(store), run(path, store=tmp_path / "local.zarr"))


def stranger(folder=None):
    """The TLS of a client without a certificate, or with one of its own making in `folder`."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    if folder:
        own = Security.temporary()
        (folder / "stranger.pem").write_text(own.tls_client_key + own.tls_client_cert)
        context.load_cert_chain(folder / "stranger.pem")
    return context


def test_a_run_whose_jobs_all_die_shows_why(study, cluster):
    broken = cluster | {"jobs": 1, "python": "/no/such/python"}
    with pytest.raises(ClusterError, match=r"(?s)5 jobs in a row.*/no/such/python: No such file"):
        sweeps.run(study(cluster=broken))
    assert jobs() == set()


def test_a_worker_near_its_share_of_the_memory_goes_on(study, cluster, tmp_path):
    (tmp_path / "greedy.py").write_text(
        "import builtins, os, time, psutil\n\n"
        "def ring(N, rng):\n"
        "    kept = vars(builtins).setdefault('kept', [b''])\n"
        "    # From the second chain on, when the kernels have been loaded.\n"
        "    if 'SLURM_JOB_ID' in os.environ:\n"
        "        room = (len(kept) > 1) * (880_000_000 - psutil.Process().memory_info().rss)\n"
        "        kept.append(b'x' * room)\n"
        "        time.sleep(0.3)\n"
        "    return [(i, (i + 1) % N, (i + 2) % N) for i in range(N)]\n"
    )
    network = {"ring": {"kind": "python", "function": "greedy.py:ring"}}
    table = cluster | {"jobs": 1, "memory": "1GB", "security": False}
    assert (sweeps.run(study(networks=network, cluster=table)).status == 1).all()


def test_a_worker_that_cannot_fit_its_memory_stops_the_run(study, cluster):
    with pytest.raises(ClusterError, match=r"outgrowing their share.*Raise cluster\.memory"):
        sweeps.run(study(cluster=cluster | {"jobs": 1, "memory": "100MB"}))
