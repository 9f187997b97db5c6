"""This checkout beside an earlier commit: the bits of the kept studies, and the time of a chain.

    python -m benchmarks.speed.release 2fbe07d

Both run on this machine's packages, each in a process of its own. They take turns at each chain.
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

ROOT = Path(__file__).resolve().parents[2]
PACKAGES = ("model", "sweeps", "cluster")

RUN = """
import sys
from hodgesweep import sweeps

sweeps.run(sys.argv[1], store=sys.argv[2], progress=False)
"""

# Reads the name of a case, and answers with the seconds of its chain and a hash of its results.
TIMER = """
import functools, hashlib, sys, time
import numpy as np
from benchmarks.speed.cases import Case, order_parameters

draw = functools.cache(Case.draw)
for label in sys.stdin:
    case, start = draw(label.strip()), time.process_time()
    holds = case.chain()
    seconds = time.process_time() - start
    bits = np.array([order_parameters(held) for held in holds]).tobytes()
    print(seconds, hashlib.sha256(bits).hexdigest(), flush=True)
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

    def chain(side, label):
        print(label, file=timers[side].stdin, flush=True)
        seconds, bits = timers[side].stdout.readline().split()
        return float(seconds), bits

    print("| Case | Then, s | Now, s | Now / then | Quartiles | Same bits |\n" + "|---" * 6 + "|")
    for label in cases:
        same = chain(0, label)[1] == chain(1, label)[1]  # These also compile the kernels.
        times = np.zeros((3 if label == "human998" else rounds, 2))
        for turn, row in enumerate(times):
            for side in (0, 1) if turn % 2 else (1, 0):
                row[side] = chain(side, label)[0]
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
    parser.add_argument("--rounds", type=int, default=15)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        environments = environment_of(options.commit, Path(name)), dict(os.environ)
        same = compare_bits(environments, Path(name))
        compare_times(environments, options.cases, options.rounds)
    return int(not same)


if __name__ == "__main__":
    sys.exit(main())
