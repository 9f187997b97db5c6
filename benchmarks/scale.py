"""How a run scales: with its chains, with its workers, and in what the driver spends on each.

python benchmarks/scale.py            some ten minutes on two idle cores
python benchmarks/scale.py --quick    a tenth of the work, which says little
"""

import argparse
import contextlib
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import psutil

from hodgesweep import sweeps
from hodgesweep.cluster._backlog import Waiting, task_seconds
from hodgesweep.cluster._connect import local
from hodgesweep.cluster._dispatch import Dispatch
from hodgesweep.cluster._local import LocalWorkers
from hodgesweep.cluster._task import Done, Paused
from hodgesweep.model._internal import QUANTITIES
from hodgesweep.sweeps._driver._drive import _compute
from hodgesweep.sweeps._driver._progress import Display
from hodgesweep.sweeps._driver._request import checked
from hodgesweep.sweeps._driver._work import CODE, Legs
from hodgesweep.sweeps._spec._results import Result
from hodgesweep.sweeps._spec._variables import FACTS
from hodgesweep.sweeps._store._writer import writing

TINY = """
sizes = [8]
sigma = { values = [0.5, 2.0], dwell = 1.0 }
model = { name = "NL" }
networks.tiny = { kind = "complete" }
"""
REAL = """
sizes = [500]
sigma = { stop = 5.0, step = 0.1 }
model = { name = "NLT", node_frequencies = { mean = 2.0 }, link_frequencies = { mean = 2.0 } }
networks.ngf = { kind = "ngf" }
"""
COMMAND = "import sys; from hodgesweep.sweeps._cli import main; sys.exit(main())"


@contextlib.contextmanager
def study_file(text: str, seeds: int):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "study.toml")
        path.write_text(f"seeds = {seeds}\n{text}")
        yield path


def whole_run(text: str, chains: int, workers: int) -> tuple[float, int]:
    """The wall time of `hodgesweep run`, and the driver's peak memory, scheduler included."""
    with study_file(text, chains) as path:
        command = [sys.executable, "-c", COMMAND, "run", path, "--workers", str(workers)]
        start, peak = time.perf_counter(), 0
        driver = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        while driver.poll() is None:
            with contextlib.suppress(psutil.Error):
                peak = max(peak, driver.memory_info().rss)
            time.sleep(0.05)
        seconds = time.perf_counter() - start
        if (sweeps.open(path.with_suffix(".zarr")).status == 1).sum() != chains:
            raise SystemExit(f"a run ended with status {driver.returncode} and chains missing")
    return seconds, peak


def many_chains(few: int, many: int) -> None:
    whole_run(TINY, 2, 2)  # Fills the kernel cache.
    start_up, _ = whole_run(TINY, 2, 2)
    print(f"Tiny chains on two workers, less {start_up:.1f} s of start-up")
    each = {}
    for chains in (few, many):
        seconds, peak = whole_run(TINY, chains, 2)
        each[chains] = (seconds - start_up) / chains
        print(f"  {chains:>7,}: {1e3 * each[chains]:.2f} ms a chain, driver {peak / 1e6:.0f} MB")
    print(f"  ratio {each[many] / each[few]:.2f} (target: at most 1.3, and under 1,000 MB)")


def two_workers(chains: int) -> None:
    whole_run(REAL, 1, 1)
    print(f"{chains} chains of ngf, N = 500, NLT, start-up included")
    one, two = (whole_run(REAL, chains, workers)[0] for workers in (1, 2))
    print(f"  one worker {one:.1f} s, two {two:.1f} s: ratio {one / two:.2f} (target: 1.8)")


@dataclass(frozen=True)
class Instant(Legs):
    """Results of a real chain's size at no cost, which leaves only the driver's."""

    def __call__(self, item, state, **_):
        curves = np.random.default_rng(item[2]).random((len(QUANTITIES), 51, 2))
        return Done(Result(dict(zip(QUANTITIES, curves, strict=True)) | dict.fromkeys(FACTS, 1.0)))


def cost_of_chain(connection, chains: int) -> float:
    with study_file(REAL, chains) as path:
        request = checked(path, None, None, None)
        legs = Instant({variant.label: variant.recipe for variant in request.plan.variants})
        with writing(request.folder, request.plan, None, print) as writer:
            start = time.process_time()
            missing = writer.missing(request.plan)
            _compute(request, connection, legs, missing, writer, Display(shown=False))
            return (time.process_time() - start) / chains


def cost_of_task(connection, tasks: int) -> float:
    def count_down(item, state, **_):
        # An item that has paused shares no task.
        return Done(None) if state == 1 else Paused(tasks // 6 - 1 if state is None else state - 1)

    entries = [Waiting(item, 1.0) for item in range(6)]
    start, legs = time.process_time(), 0
    with Dispatch(connection, count_down, entries, code=CODE, name="leg", say=print) as dispatch:
        while dispatch.remaining:
            legs += len(dispatch.advance(0.05))
    return (time.process_time() - start) / legs


def most_cores(chain_seconds: float, a_chain: float, a_task: float) -> int:
    """The cores at which the driver's process, with the scheduler in it, is busy all the time."""

    def load(cores: int) -> float:
        # A chain longer than five minutes takes a task for each leg of that length.
        task = min(max(task_seconds(cores), chain_seconds), 300)
        return cores * (a_chain / chain_seconds + a_task / task)

    return max(cores for cores in range(10, 200_001, 10) if load(cores) <= 1)


def driver_cost(chains: int, tasks: int) -> None:
    with LocalWorkers(2, [Legs.__module__]) as workers, local(workers) as connection:
        cost_of_task(connection, 60)
        a_task, a_chain = cost_of_task(connection, tasks), cost_of_chain(connection, chains)
    print("Processor time of the driver and the scheduler")
    print(f"  {1e3 * a_task:.2f} ms a task, and {1e3 * a_chain:.3f} ms a chain of 51 couplings")
    for seconds in (0.1, 1, 10, 100):
        cores = most_cores(seconds, a_chain, a_task)
        print(f"  chains of {seconds:>3} s keep {cores:>6,} cores busy")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true")
    part = 10 if parser.parse_args().quick else 1
    driver_cost(50_000 // part, 3000 // part)
    many_chains(10_000 // part, 100_000 // part)
    two_workers(200 // part)


if __name__ == "__main__":
    main()
