"""The kernel's speed and accuracy. Run a part as `python -m benchmarks.speed.chains`."""

import os

# One core for everything, chosen before NumPy or JAX start their threads.
os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"
if hasattr(os, "sched_setaffinity"):
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})


def use_all_cores():
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, range(os.cpu_count()))
