"""Kill runs at seeded random moments, and check that nothing is lost, repeated or changed.

    python benchmarks/faults.py --kills 60 --seed 1

Each episode grows a new store through four studies while its runs are killed. After every kill the
store must hold all it held before, untouched, and nothing that differs by a bit from an undisturbed
run. A kill is filed under what the store shows afterwards, not under what was aimed at.
"""

import argparse
import collections
import contextlib
import itertools
import json
import random
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import psutil
import xarray as xr

from hodgesweep import model, sweeps

AIMS = ("write", "staging", "moving", "worker", "SIGTERM", "write", "SIGKILL", "SIGINT")

# Each study asks for the last one's chains and more, with a size that moves them, a higher ceiling
# for the chains that turn, and one of the `ADDITIONS`.
SIZES = ([150, 400], [150, 250, 400], [50, 150, 250, 400], [50, 100, 150, 250, 400])
CEILINGS = (3, 4, 5, 50)

STUDY = """
sizes = {sizes}
seeds = {seeds}
sigma = {{ stop = 4.0, step = 0.2 }}
record = {{ phases = true }}
model = {{ name = "NLT" }}
networks.ngf.kind = "ngf"
networks.up.kind = "complete"
networks.up.model.name = "NL"
networks.up.sigma = {{ turn = "jump", stop = {ceiling} }}
"""

ADDITIONS = (
    """
    networks.down.kind = "ngf"
    networks.down.sizes = [150]
    networks.down.sigma = { start = 0.9, stop = 1.5, step = 0.05, directions = "backward" }
    """,
    'networks.long = { kind = "file", path = "long.csv" }',
    "networks.ngf.sigma.dwell = [10, 3]",
)

COMMAND = "import sys; from hodgesweep.sweeps._cli import main; sys.exit(main())"


def write_studies(folder: Path, seeds: int, long: int) -> list[Path]:
    """The chains of the file's network outlast a young worker's leg, so they pass checkpoints."""
    links = model.networks.ngf(long, rng=0).simplices(1)
    np.savetxt(folder / "long.csv", links, fmt="%d", delimiter=",")
    paths = [folder / f"stage{stage}.toml" for stage in range(len(SIZES))]
    for stage, path in enumerate(paths):
        text = STUDY.format(sizes=SIZES[stage], seeds=seeds + stage, ceiling=CEILINGS[stage])
        path.write_text("\n".join([text, *ADDITIONS[:stage]]))
    return paths


def start(study: Path, store: Path) -> subprocess.Popen[str]:
    command = [sys.executable, "-c", COMMAND, "run", study, "--store", store, "--workers", "2"]
    return subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)


def require(condition: object, message: str) -> None:
    if not condition:
        raise AssertionError(message)


def finish(run: subprocess.Popen[str], *statuses: int) -> None:
    try:
        _, log = run.communicate(timeout=600)
    finally:
        run.kill()
    require(run.returncode in statuses, f"exit status {run.returncode}:\n{log}")
    require("Traceback" not in log and "damaged" not in log, log)


def manifest(store: Path) -> dict:
    with contextlib.suppress(FileNotFoundError):
        return json.loads((store / "_hodgesweep" / "manifest.json").read_text())
    return {}


def phase(store: Path) -> str:
    """What a run is doing to the store, or was doing when it died."""
    now = manifest(store)
    if not now or (now["moving"] and not now["layout"]["generation"]):
        return "before the store was made"
    if now["moving"]:
        return "mid-extension, after its commit"
    if (store / "_hodgesweep" / "staging").exists():
        return "mid-extension, before its commit"
    return "mid-write" if any(store.glob("[!_]*/c.*.partial")) else "between writes"


def wait(run: subprocess.Popen[str], condition, delay: float = 0.0) -> bool:
    """Until `delay` after the condition holds. False if the run ends first."""
    while run.poll() is None and not condition():
        time.sleep(0.002)
    with contextlib.suppress(subprocess.TimeoutExpired):
        run.wait(delay)
    return run.poll() is None


def frozen_in(run: subprocess.Popen[str], store: Path, moment: str, delay: float) -> bool:
    """Suspend the run at that moment, which may last only a millisecond."""
    while wait(run, lambda: phase(store) == moment, delay):
        run.send_signal(signal.SIGSTOP)
        time.sleep(0.02)
        if phase(store) == moment:
            return True
        run.send_signal(signal.SIGCONT)
    return False


def workers(run: subprocess.Popen[str]) -> list[psutil.Process]:
    with contextlib.suppress(psutil.Error):
        children = psutil.Process(run.pid).children()
        return [child for child in children if child.status() != psutil.STATUS_ZOMBIE]
    return []


def holds_lock(run: subprocess.Popen[str], store: Path) -> bool:
    with contextlib.suppress(FileNotFoundError):
        claims = store.glob("_hodgesweep/lock/*.json")
        return any(json.loads(claim.read_text())["pid"] == run.pid for claim in claims)
    return False


def status_files(store: Path) -> list[bytes]:
    return [path.read_bytes() for path in sorted(store.glob("status/c.*[0-9]"))]


def strike(run: subprocess.Popen[str], store: Path, aim: str, rng: random.Random) -> str | None:
    """Deal one blow and say where it fell, or give None if the run ends first."""
    # Until a run has the lock, what the store shows is the work of the last one.
    if not wait(run, lambda: holds_lock(run, store)):
        return None
    if aim not in ("staging", "moving", "SIGKILL"):
        # These wait for the run's first chains, or a slow machine would have nothing to lose.
        wait(run, lambda: workers(run))
        before = status_files(store)
        wait(run, lambda: status_files(store) != before)
    if aim == "worker":
        if wait(run, lambda: True, rng.uniform(0, 1)) and (alive := workers(run)):
            with contextlib.suppress(psutil.NoSuchProcess):
                rng.choice(alive).kill()
                return "worker, SIGKILL"
        return None
    if aim == "write":
        landed = frozen_in(run, store, "mid-write", rng.uniform(0, 0.02))
    elif aim == "staging":
        landed = frozen_in(run, store, "mid-extension, before its commit", rng.uniform(0, 0.03))
    elif aim == "moving":
        landed = frozen_in(run, store, "mid-extension, after its commit", rng.uniform(0, 0.01))
    else:
        landed = wait(run, lambda: True, rng.uniform(0, 4 if aim == "SIGKILL" else 1))
    if not landed:
        return None
    number = getattr(signal, aim, signal.SIGKILL)
    run.send_signal(number)
    # A signal that comes as the run exits finds its default handler back in place.
    finish(run, 130, -number, 0)
    if run.returncode == 0:
        return None
    return f"driver, SIGKILL {phase(store)}" if number == signal.SIGKILL else f"driver, {aim}"


def same_bits(ours: xr.DataArray, theirs: xr.DataArray) -> bool:
    return ours.values.tobytes() == theirs.transpose(*ours.dims).values.tobytes()


@dataclass
class Audit:
    """What one store has shown so far."""

    store: Path
    reference: xr.Dataset
    # The time that each finished chain took, which would differ if it were computed again.
    seconds: dict[tuple, float] = field(default_factory=dict)

    def check(self) -> None:
        if not manifest(self.store):
            require(not self.seconds, "the store is gone")
            return
        ds = sweeps.open(self.store).load()
        require(not (ds.status == 2).any(), "a chain failed")
        ds["network"] = [
            "ngf[dwell=10]" if label == "ngf" else label for label in ds.network.values
        ]
        # A chain that a ceiling has cut off is due to be replaced. Its way up must be right.
        is_final = (ds.status == 1) & ds.ceiling.isnull()
        seconds = ds.seconds.to_series()[is_final.to_series()].to_dict()
        require(self.seconds.items() <= seconds.items(), "a finished chain was lost or repeated")
        self.seconds = seconds
        part = self.reference.sel(network=ds.network, N=ds.N, sigma=ds.sigma, seed=ds.seed)
        part = part.isel({axis: slice(ds.sizes[axis]) for axis in ("node", "face", "simplex")})
        way_up = (ds.direction == "forward") & (ds.sigma <= ds.ceiling)
        require(same_bits(ds.R0.where(way_up), part.R0.where(way_up)), "a cut-off chain differs")
        for name in set(ds.data_vars) - {"status", "seconds"}:
            ours, expected = ds[name].where(ds.ceiling.isnull()), part[name].where(is_final)
            require(same_bits(ours, expected), f"{name} differs from the undisturbed run")

    def check_final(self) -> None:
        self.check()
        plain = xr.open_zarr(self.store).sel(network=self.reference.network).load()
        for name in set(self.reference.data_vars) - {"seconds"}:
            require(same_bits(plain[name], self.reference[name]), f"{name} differs at the end")
        leftovers = [*self.store.rglob("*.partial"), *self.store.glob("_hodgesweep/staging")]
        require(not leftovers, f"left behind: {leftovers}")


def episode(studies: list[Path], audit: Audit, aims: Iterator[str], rng: random.Random):
    """Yield where each blow fell, until the aims run out or the last study is complete."""
    store, stage = audit.store, 0
    for aim in aims:
        if aim in ("staging", "moving"):
            sizes = manifest(store).get("layout", {}).get("sizes", [])
            stage += set(SIZES[stage]) <= set(sizes)
            if not sizes or stage == len(studies):
                aim, stage = "SIGKILL", min(stage, len(studies) - 1)
        run = start(studies[stage], store)
        try:
            blow = strike(run, store, aim, rng)
            if aim == "worker" and blow:
                # The run must get over the loss by itself, and is then killed in its turn.
                yield blow
                blow = strike(run, store, "SIGKILL", rng)
            if blow is None and not run.stderr.closed:
                finish(run, 0)
        finally:
            run.kill()
        audit.check()
        if blow:
            yield blow
        elif (stage := stage + 1) == len(studies):
            break
    finish(start(studies[-1], store), 0)
    audit.check_final()


def campaign(folder: Path, kills: int, seed: int, seeds: int, long: int) -> collections.Counter:
    rng, blows = random.Random(seed), collections.Counter()
    studies = write_studies(folder, seeds, long)
    finish(start(studies[-1], folder / "undisturbed.zarr"), 0)
    reference = xr.open_zarr(folder / "undisturbed.zarr").load()
    print(f"{int((reference.status == 1).sum())} chains, {float(reference.seconds.sum()):.0f} s")
    aims = itertools.takewhile(lambda _: blows.total() < kills, itertools.cycle(AIMS))
    for number in itertools.count(1):
        audit = Audit(folder / f"episode{number}.zarr", reference)
        for blow in episode(studies, audit, aims, rng):
            blows[blow] += 1
            print(f"{blows.total():3}  {blow}; {len(audit.seconds)} chains done", flush=True)
        print(f"episode {number} ended bit-identical", flush=True)
        if blows.total() >= kills:
            break
    return blows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--kills", type=int, default=60, help="at least so many")
    parser.add_argument("--seed", type=int, default=1, help="of the moments")
    parser.add_argument("--seeds", type=int, default=16, help="of the first study")
    parser.add_argument("--long", type=int, default=1200, help="nodes of the long chains")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        blows = campaign(Path(folder), **vars(options))
    print()
    for blow, count in sorted(blows.items()):
        print(f"{count:3}  {blow}")
    print(f"{blows.total():3}  kills; no finished chain lost, repeated or changed")


if __name__ == "__main__":
    main()
