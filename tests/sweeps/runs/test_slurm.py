"""Run with `.ci/slurm run pytest -m slurm`."""

import os
import signal
import subprocess
from pathlib import Path

import pytest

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
        "worker_extra_args": ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0"],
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
