"""One study of very many tiny chains on two workers: stopped, resumed and analysed."""

import contextlib
import json
import subprocess
import sys

from .common import HODGESWEEP, TINY, measured, study_file, whole_run

STUDY = TINY + 'networks.tiny = { kind = "complete" }\n'
ANALYSES = {
    "transitions": "assert sweeps.transitions(ds).compute().outcome.all()",
    "jump_statistics": "found = sweeps.jump_statistics(sweeps.transitions(ds)).compute()\n"
    "assert (found.chains == ds.sizes['seed']).all()",
    "classify": "sweeps.classify(ds)",
}


def done(store) -> int:
    command = [sys.executable, "-c", HODGESWEEP, "status", store, "--json"]
    return json.loads(subprocess.check_output(command))["done"]


def main(chains: int) -> None:
    whole_run(STUDY, 2, 2)  # Fills the kernel cache.
    with study_file(STUDY, chains) as path:
        store = path.with_suffix(".zarr")
        print(f"{chains:,} tiny chains on two workers (target: a driver under 1,000 MB), {store}")

        def is_nearly_done(_):
            with contextlib.suppress(FileNotFoundError):
                record = json.loads((store / "_hodgesweep" / "progress.json").read_text())
                return record["run"]["fraction"] > 0.9

        run = HODGESWEEP, "run", path, "--workers", 2
        first = measured(*run, until=is_nearly_done)
        print(f"  run, stopped at {done(store):,}: {first}")
        second = measured(*run)
        print(f"  resumed to the end: {second}")
        if done(store) != chains:
            raise SystemExit("chains are missing")
        wall, driver = first.seconds + second.seconds, first.processor + second.processor
        print(f"  a chain: {1e3 * wall / chains:.2f} ms, the driver {1e3 * driver / chains:.2f} ms")
        print(f"  run with nothing left: {measured(*run)}")
        print(f"  status: {measured(HODGESWEEP, 'status', store)}")
        opened = "import sys; from hodgesweep import sweeps; ds = sweeps.open(sys.argv[1])\n"
        for name, code in ANALYSES.items():
            print(f"  {name}: {measured(opened + code, store)}")
