"""Short chains on a cluster that grows from no worker to eight, against Dask's own `client.map`."""

import time

from distributed import Client, LocalCluster

from hodgesweep import sweeps
from hodgesweep.cluster._connect import quiet

from .common import LOOPBACK, load, sleeping_study

SECONDS = 0.25


def timed(name: str, work) -> None:
    # The workers are threads of this process, so that the time is not that of their imports.
    options = {"threads_per_worker": 1, "processes": False, "protocol": "tcp", "memory_limit": 0}
    with (
        quiet(),
        LocalCluster(n_workers=0, **options, **LOOPBACK) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        cluster.adapt(minimum=0, maximum=8)
        start = time.perf_counter()
        work(client)
        end = time.perf_counter()
        while cluster.scheduler.workers:
            time.sleep(0.1)
        most = max(threads for _, threads in cluster.scheduler.total_nthreads_history)
        idle = time.perf_counter() - end
        print(
            f"  {name}: {end - start:.1f} s on {most} workers, none {idle:.0f} s later ({load()})"
        )


def main(chains: int) -> None:
    with sleeping_study(1, 0) as path:
        sweeps.run(path, workers=1, progress=False)  # Imports, and loads the kernels.
    print(f"{chains} chains of {SECONDS} s under adapt(0, 8)")
    timed("client.map", lambda c: c.gather(c.map(time.sleep, [SECONDS] * chains, pure=False)))
    with sleeping_study(chains, SECONDS) as path:
        timed("sweeps.run", lambda client: sweeps.run(path, client=client, progress=False))
