"""The real driver, with the scheduler in its process and over TLS, and hundreds of real workers.

Ten processes stand for the nodes of a cluster, each with a tenth of the workers. A worker counts
as busy while it is in the sleep of a chain, unless it is killed before that sleep has ended.
"""

import asyncio
import contextlib
import pickle
import resource
import subprocess
import sys
import time
from pathlib import Path

import dask
import numpy as np
import psutil
from distributed import Client, Scheduler, Security, SpecCluster, Worker

from hodgesweep import sweeps
from hodgesweep.cluster._connect import quiet
from hodgesweep.sweeps._chain._leg import warm
from hodgesweep.sweeps._study._planning import plan

from .chains import STUDY, done
from .common import LOOPBACK, load, sleeping_study, watched, whole_run

NODES = 10
SECONDS = 10.0
CHAINS_A_WORKER = 13
WINDOW = 40.0

# What a worker does for itself many times a second would fill this machine. Its heartbeats and all
# else that reaches the scheduler are as usual, but for the samples of Dask's profiler.
CALM = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "2s",
    "distributed.admin.tick.cycle": "10s",
    "distributed.admin.system-monitor.interval": "30s",
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.worker.memory.monitor-interval": "30s",
}


def driver(study: Path) -> None:
    security = Security.temporary()
    options = {"port": 0, "protocol": "tls", "security": security, "dashboard": False, **LOOPBACK}
    with (
        quiet(),
        SpecCluster(scheduler={"cls": Scheduler, "options": options}, security=security) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        study.with_name("new").write_bytes(pickle.dumps((cluster.scheduler_address, security)))
        study.with_name("new").rename(study.with_name("contact"))
        sweeps.run(study, client=client, progress=False)


async def node(study: Path, count: int) -> None:
    # Loaded first, or all the workers of this process would wait for the one that does it.
    warm(plan(sweeps.Study.load(study)).variants[0].recipe)
    while not study.with_name("contact").exists():
        await asyncio.sleep(0.1)
    address, security = pickle.loads(study.with_name("contact").read_bytes())
    options = {"nthreads": 1, "memory_limit": 0, "local_directory": str(study.parent), **LOOPBACK}
    workers = [await Worker(address, security=security, **options) for _ in range(count)]
    await asyncio.gather(*(worker.finished() for worker in workers))


def main(count: int) -> None:
    count -= count % NODES
    _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (min(most, 10 * count + 1024), most))
    whole_run(STUDY, 2, 2)  # Fills the kernel cache.
    chains = CHAINS_A_WORKER * count
    print(f"{chains:,} chains of {SECONDS:.0f} s on {count} workers (target: 90% busy)")
    with sleeping_study(chains, SECONDS) as study, contextlib.ExitStack() as stack:

        def start(*arguments):
            command = [sys.executable, "-m", __name__, study, *map(str, arguments)]
            # Linux shares the processors out by session, so a node cannot starve the driver.
            process = psutil.Popen(command, stdout=subprocess.DEVNULL, start_new_session=True)
            stack.callback(lambda: process.poll() is None and (process.kill(), process.wait()))
            return process

        def sleeps():
            lines = study.with_name("sleeps").read_text().split("\n")[:-1]
            return np.array([line.split() for line in lines], float).reshape(-1, 3)

        def phase(name, until):
            if run.poll() is not None:
                raise SystemExit(f"the driver ended early, with status {run.returncode}")
            began = time.time()
            phases.append((name, watched(run, until), began, time.time(), load()))

        phases, run = [], start()
        nodes = [start(count // NODES) for _ in range(NODES)]
        phase("until each has run a chain", lambda _: len(set(sleeps()[:, 2])) >= count)
        phase("steady", lambda usage: usage.seconds > WINDOW)
        nodes[0].kill()
        start(count // NODES)
        phase("a tenth killed and replaced", lambda usage: usage.seconds > WINDOW)
        phase("to the end", lambda _: False)
        if run.wait() or done(study.with_suffix(".zarr")) != chains:
            raise SystemExit("chains are missing")
        slept, threads = sleeps()[:, :2], len(set(sleeps()[:, 2]))

    def busy(began, ended):
        return np.diff(slept.clip(began, ended)).sum() / (count * (ended - began))

    for name, usage, began, ended, loaded in phases:
        print(
            f"  {name}, {usage.seconds:.0f} s: {busy(began, ended):.1%} busy. The driver: "
            f"{usage.processor / usage.seconds:.0%} of a core, {usage.peak / 1e6:.0f} MB ({loaded})"
        )
    _, steady, began, ended, _ = phases[1]
    each = steady.processor * SECONDS / (busy(began, ended) * count * steady.seconds)
    print(f"  from the first chain to the last: {busy(slept.min(), slept.max()):.1%} busy")
    print(f"  {threads} workers took part, and {len(slept) - chains} chains ran twice")
    print(f"  when steady, the driver takes {1e3 * each:.1f} ms a task, heartbeats included")


if __name__ == "__main__":
    if len(sys.argv) == 2:
        driver(Path(sys.argv[1]))
    else:
        with quiet(), dask.config.set(CALM):
            asyncio.run(node(Path(sys.argv[1]), int(sys.argv[2])))
