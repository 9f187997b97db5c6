"""A scheduler and workers that are started by hand, as on several machines."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from hodgesweep import cluster, model, sweeps
from hodgesweep.sweeps._chain._leg import run_leg
from hodgesweep.sweeps._study._planning import plan

pytestmark = pytest.mark.slow

LOOPBACK = ("--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard")


@pytest.fixture
def address(port):
    return f"tcp://127.0.0.1:{port}"


@pytest.fixture
def dask(start, tmp_path_factory):
    def dask(*arguments, env=None):
        elsewhere = tmp_path_factory.mktemp("elsewhere")
        command = ("-m", "dask", *arguments, *LOOPBACK)
        return start(*command, cwd=elsewhere, env=env, log=subprocess.DEVNULL)

    return dask


@pytest.fixture
def scheduler(dask, port):
    return lambda: dask("scheduler", "--port", port)


@pytest.fixture
def worker(dask, address):
    command = ("worker", address, "--nthreads", 1, "--no-nanny")
    return lambda *flags, **options: dask(*command, *flags, **options)


def test_workers_and_the_scheduler_come_and_go(
    slow_study,
    store,
    tmp_path,
    scheduler,
    worker,
    address,
    hodgesweep,
    until,
    done,
    run,
    assert_same,
):
    path = slow_study(pause=0.1, seeds=120)
    reference = run(path, store=tmp_path / "reference.zarr")
    first_scheduler = scheduler()
    driver = hodgesweep("run", path, "--scheduler", address)
    assert "Running" in driver.stderr.readline()
    until(lambda: "No worker" in driver.stderr.readline() or driver.poll() is not None)

    # The workers can have the generator only through the scheduler.
    (tmp_path / "slow.py").rename(tmp_path / "hidden")
    first = worker()
    until(lambda: done(store))
    first.kill()
    second = worker()
    count = done(store)
    until(lambda: done(store) > count + 25)
    first_scheduler.kill()
    _, err = driver.communicate(timeout=60)
    assert driver.returncode == 2
    assert "the scheduler is gone" in err
    assert "Traceback" not in err
    kept = sweeps.open(store).seconds.load()
    assert count + 25 < kept.count() < 240

    second.kill()
    (tmp_path / "hidden").rename(tmp_path / "slow.py")
    scheduler(), worker(), worker()
    ds = sweeps.run(path, client=address)
    assert_same(ds, reference)
    assert ds.seconds.where(kept.notnull()).load().equals(kept)


def test_a_late_worker_with_other_code_stops_the_run(
    study, store, tmp_path, scheduler, worker, address, hodgesweep, until, done
):
    other = tmp_path / "other" / "hodgesweep"
    for package in (model, sweeps, cluster):
        folder = Path(package.__file__).parent
        shutil.copytree(folder, other / folder.name)
    with (other / "model" / "_errors.py").open("a") as source:
        source.write("# edited\n")
    scheduler()
    driver = hodgesweep("run", study(), "--scheduler", address)
    assert "Running" in driver.stderr.readline()
    until(lambda: "No worker" in driver.stderr.readline() or driver.poll() is not None)
    worker(env={"PYTHONPATH": str(other.parent)})
    _, err = driver.communicate(timeout=120)
    assert driver.returncode == 2
    assert "Install the same hodgesweep everywhere" in err
    assert done(store) == 0


@pytest.fixture
def long_chain(study):
    """A study of one chain that takes about 9 s here, and that chain's values when run whole."""

    def chain(dwell):
        path = study(sizes=[300], seeds=1, sigma={"values": [0.5], "dwell": dwell})
        return path, run_leg(plan(sweeps.Study.load(path)).variants[0].recipe, 300, 0).values

    chain(1.0)
    return chain(round(1000 * 9 / chain(1000.0)[1]["seconds"]))


def test_a_chain_finishes_on_workers_with_a_lifetime(
    long_chain, store, scheduler, worker, address, hodgesweep, until
):
    path, whole = long_chain
    scheduler()
    driver = hodgesweep("run", path, "--scheduler", address)
    # Each lives a little longer, so that even a busy machine comes to leave time for a leg.
    for seconds in range(6, 30):
        mortal = worker("--lifetime", f"{seconds}s")
        until(lambda: mortal.poll() is not None or driver.poll() is not None)  # noqa: B023
        if driver.poll() is not None:
            break
    assert driver.wait(timeout=10) == 0, driver.stderr.read()
    assert sweeps.open(store).R0.values.tobytes() == whole["R0"].tobytes()


def test_a_chain_outlives_its_workers_and_its_driver(
    long_chain, store, scheduler, worker, address, hodgesweep, until
):
    def saved():
        return [file.stat().st_mtime_ns for file in store.glob("_hodgesweep/checkpoints/*.npz")]

    path, whole = long_chain
    scheduler()
    driver = hodgesweep("run", path, "--scheduler", address)
    # No worker lives to see a second checkpoint, and nor does the first driver.
    for lives in range(1, 100):
        mortal, before = worker(), saved()
        until(lambda: saved() not in (before, []) or driver.poll() is not None)  # noqa: B023
        mortal.kill()
        if driver.poll() is not None:
            break
        if lives == 1:
            driver.kill()
            driver.wait()
            driver = hodgesweep("run", path, "--scheduler", address)
    assert driver.returncode == 0, driver.stderr.read()
    assert lives > 2
    ds = sweeps.open(store).squeeze(["network", "N", "seed"])
    assert ds.R0.values.tobytes() == whole["R0"].tobytes()
    assert ds.evaluations == whole["evaluations"]
    assert saved() == []


def test_a_short_fault_campaign():
    script = Path(__file__).parents[3] / "benchmarks" / "faults.py"
    command = [sys.executable, script, "--kills", "5", "--long", "300"]
    campaign = subprocess.run(command, capture_output=True, text=True)
    assert campaign.returncode == 0, campaign.stdout + campaign.stderr
    assert "mid-write" in campaign.stdout
    assert "mid-extension" in campaign.stdout
