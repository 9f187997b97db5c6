"""This checkout beside an earlier commit: the bits of the kept studies, and the time of a chain.

    python -m benchmarks.speed.release 2fbe07d

Both run on this machine's packages, each in a process of its own. They share one core and take
turns at each hold, since the speed of a core varies by more than the difference that is sought.
"""

import argparse
import io
import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import numpy as np
import xarray as xr

from .cases import Case

ROOT = Path(__file__).resolve().parents[2]
PACKAGES = ("model", "sweeps", "cluster")

RUN = """
import sys
from hodgesweep import sweeps

sweeps.run(sys.argv[1], store=sys.argv[2], progress=False)
"""

# Reads a case and the number of a hold. Answers with its seconds and the bits of its results.
TIMER = """
import sys, time
from benchmarks.speed.cases import DWELL, Case, order_parameters

for line in sys.stdin:
    label, number = line.split()
    if number == "0":
        case = Case.draw(label)
        system = case.system()
        state = case.state(system)
    start = time.perf_counter()
    held = system.hold(state, case.sigmas[int(number)], dwell=DWELL)
    seconds, state = time.perf_counter() - start, held.state
    print(seconds, order_parameters(held).tobytes().hex(), flush=True)
"""


def environment_of(commit, folder):
    """Variables under which Python imports that commit, and not the installed checkout."""
    archive = subprocess.check_output(["git", "archive", commit, *PACKAGES], cwd=ROOT)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder / "hodgesweep", filter="data")
    environment = os.environ | {"PYTHONPATH": str(folder)}
    where = "from hodgesweep import model; print(model.__file__)"
    found = subprocess.check_output([sys.executable, "-c", where], env=environment, text=True)
    assert found.startswith(str(folder)), found
    return environment


def compare_bits(environments, folder):
    same = True
    for study in sorted(ROOT.glob("tests/stores/*/study.toml")):
        stores = [folder / f"{study.parent.name}-{side}.zarr" for side in ("then", "now")]
        for store, environment in zip(stores, environments, strict=True):
            subprocess.run(
                [sys.executable, "-B", "-c", RUN, study, store], env=environment, check=True
            )
        then, now = map(xr.open_zarr, stores)
        names = sorted(set(then.data_vars) - {"seconds"})
        differing = [n for n in names if then[n].values.tobytes() != now[n].values.tobytes()]
        print(f"Study of {study.parent.name}: {len(names)} variables, other bits in {differing}\n")
        same &= not differing
    return same


def compare_times(environments, cases, rounds):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "cwd": ROOT}
    timers = [subprocess.Popen([sys.executable, "-c", TIMER], env=e, **pipes) for e in environments]

    for timer in timers:
        os.sched_setaffinity(timer.pid, {max(os.sched_getaffinity(0))})

    def chains(label):
        """The seconds of each side's chain, and whether they gave the same bits."""
        seconds, bits = np.zeros(2), ["", ""]
        for number in range(len(Case.draw(label).sigmas)):
            for side in (0, 1) if number % 2 else (1, 0):
                print(label, number, file=timers[side].stdin, flush=True)
                spent, results = timers[side].stdout.readline().split()
                seconds[side] += float(spent)
                bits[side] += results
        return seconds, bits[0] == bits[1]

    chains("complete")  # This compiles the kernels.
    print("| Case | Then, s | Now, s | Now / then | Quartiles | Same bits |\n" + "|---" * 6 + "|")
    for label in cases:
        found = [chains(label) for _ in range(1 if label == "human998" else rounds)]
        times, same = np.array([seconds for seconds, _ in found]), all(same for _, same in found)
        then, now = np.median(times, axis=0)
        low, ratio, high = np.quantile(times[:, 1] / times[:, 0], [0.25, 0.5, 0.75])
        cells = f"{then:.3g} | {now:.3g} | {ratio:.3f} | {low:.2f} to {high:.2f} | {same}"
        print(f"| {label} | {cells} |", flush=True)
    for timer in timers:
        timer.communicate()


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("commit")
    parser.add_argument(
        "cases", nargs="*", default=["ngf", "poisson", "celegans", "human998", "complete"]
    )
    parser.add_argument("--rounds", type=int, default=7)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        environments = environment_of(options.commit, Path(name)), dict(os.environ)
        same = compare_bits(environments, Path(name))
        compare_times(environments, options.cases, options.rounds)
    return int(not same)


if __name__ == "__main__":
    sys.exit(main())
