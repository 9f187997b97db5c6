"""Analyse a store that is several times larger than the memory allowed.

python benchmarks/analysis.py [--gigabytes 4] [--cap 1] [--folder DIR]

The store is written by the store's own writer, from made-up chains whose forward jump is at
N^0.23. A second process analyses it under RLIMIT_DATA, which Linux enforces. It reads every curve.
"""

import argparse
import itertools
import math
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from hodgesweep import sweeps

SIZES = [500, 1000, 2000, 4000, 8000, 16000]
LABELS = ["a", "b"]
SIGMA = {"start": 0, "stop": 12.5, "step": 0.05}
EXPONENT, BACKWARD = 0.23, 2.37
BATCH = 4096
# Noise hardly compresses, but it does a little.
COMPRESSION = 0.91


def write(store, gigabytes):
    from hodgesweep.model._internal import QUANTITIES
    from hodgesweep.sweeps._spec._results import Result
    from hodgesweep.sweeps._spec._variables import FACTS
    from hodgesweep.sweeps._store._folder import folder_at
    from hodgesweep.sweeps._store._writer import writing
    from hodgesweep.sweeps._study._planning import plan

    sigma = np.arange(round(SIGMA["stop"] / SIGMA["step"]) + 1) * SIGMA["step"]
    shape = (len(QUANTITIES), len(sigma), 2)
    a_seed = 8 * math.prod(shape) * len(SIZES) * len(LABELS) * COMPRESSION
    study = sweeps.Study(
        sizes=SIZES,
        seeds=math.ceil(gigabytes * 1e9 / a_seed),
        sigma=SIGMA,
        model={"name": "NL"},
        networks={label: {"kind": "complete"} for label in LABELS},
    )
    planned, rng = plan(study), np.random.default_rng(0)

    def result(N):
        jumps = [N**EXPONENT * rng.normal(1, 0.1), rng.normal(BACKWARD, 0.03)]
        curves = 0.9 * (sigma[:, None] > jumps) + 0.08 * rng.random(shape)
        return Result(dict(zip(QUANTITIES, curves, strict=True)) | dict.fromkeys(FACTS, float(N)))

    with writing(folder_at(store), planned, None, print) as writer:
        chains = iter(writer.missing(planned))
        while batch := list(itertools.islice(chains, BATCH)):
            writer.write({chain: result(chain.N) for chain in batch}, {})


def timed(name, task):
    start = time.perf_counter()
    result = task()
    # getrusage would count what the parent held before this process began.
    status = Path("/proc/self/status").read_text()
    peak = int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e9
    print(f"{name:32} {time.perf_counter() - start:8.1f} s {peak:8.2f} GB", flush=True)
    return result


def analyse(store, cap):
    try:
        np.empty(int(cap * 1e9), np.uint8)
    except MemoryError:
        print(f"An array of {cap:g} GB is refused, so the cap holds.\n")
    else:
        sys.exit("This system does not enforce RLIMIT_DATA.")
    ds = sweeps.open(store)
    curves = [name for name in ds.data_vars if "sigma" in ds[name].dims]
    print(f"{'':32} {'time':>10} {'peak so far':>11}")
    jumps = timed("transitions", sweeps.transitions(ds).compute)
    timed("hysteresis", sweeps.hysteresis(ds).compute)
    timed(
        f"statistics of {len(curves)} variables",
        lambda: [sweeps.statistics(ds, name).compute() for name in curves],
    )
    fits = timed("scaling", lambda: sweeps.scaling(jumps))
    timed("collapse", lambda: sweeps.collapse(ds.sel(direction="backward", sigma=slice(2, 3))))
    timed("report", lambda: sweeps.report(store))

    forward = fits.diverging_exponent.sel(direction="forward").values
    backward = fits.sigma_c.sel(direction="backward").values
    print(f"\nForward exponent {forward.round(3)}; the chains were made with {EXPONENT}.")
    np.testing.assert_allclose(forward, EXPONENT, atol=0.01)
    np.testing.assert_allclose(backward, BACKWARD, atol=0.02)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--gigabytes", type=float, default=4, help="the store's size on disk")
    parser.add_argument("--cap", type=float, default=1, help="the memory allowed, in GB")
    parser.add_argument("--folder", help="where the store is written, and removed again")
    parser.add_argument("--analyse", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.analyse:
        return analyse(options.analyse, options.cap)

    limit = int(options.cap * 1e9)
    with tempfile.TemporaryDirectory(dir=options.folder) as folder:
        store = Path(folder) / "large.zarr"
        write(store, options.gigabytes)
        size = sum(path.stat().st_size for path in store.rglob("*") if path.is_file())
        chains = sweeps.open(store).status.size
        print(f"{chains:,} chains, {size / 1e9:.2f} GB on disk", flush=True)
        # Each thread holds a few chunks, so the memory needed grows with their number.
        threads = {"DASK_NUM_WORKERS": "2", "OPENBLAS_NUM_THREADS": "1"}
        return subprocess.run(
            [sys.executable, __file__, "--analyse", store, "--cap", str(options.cap)],
            env=os.environ | threads,
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_DATA, (limit, limit)),
            check=False,
        ).returncode


if __name__ == "__main__":
    sys.exit(main())
