"""One evaluation: against scipy.sparse, against the machine's limit, and as N grows."""

import resource
import subprocess
import sys

import numba
import numpy as np

from hodgesweep.model._simd._gathers import gather, packed_sums
from hodgesweep.model._simd._lanes import PACKED, WIDTH, load, store, zeros
from hodgesweep.model._simd._sincos import sincos
from hodgesweep.model._simd._sliced import packed_product
from hodgesweep.model._solvers._control import refresh
from hodgesweep.model._system._hold import Hold
from hodgesweep.model._system._system import dynamics_of

from . import baselines
from .cases import Case, timed

ROUNDS = 31
LOADS = "poisson, loads alone"


@numba.njit(_nrt=False)
def _evaluations(count, integrator):
    for _ in range(count):
        refresh(integrator, 1.0)


@numba.njit(_nrt=False)
def _sines(count, turns, out):
    for _ in range(count):
        for i in range(0, len(turns), WIDTH):
            sine, cosine = sincos(load(turns, i))
            store(out, i, load(out, i) + sine + cosine)


@numba.njit(_nrt=False)
def _gathers(count, table, indices, out):
    for _ in range(count):
        sums = zeros(table)
        for i in range(0, len(indices), WIDTH):
            sums += gather(table, indices, i)
        store(out, 0, load(out, 0) + sums)


@numba.njit(_nrt=False)
def _packed_gathers(count, table, indices, out):
    for _ in range(count):
        low, high = packed_sums(table, indices, 0, len(indices))
        store(out, 0, load(out, 0) + low + high)


@numba.njit(_nrt=False)
def _neighbour_sums(count, integrator):
    w, s, out = integrator.rhs.wiring, integrator.rhs.scratch, integrator.stages.turns
    for _ in range(count):
        for i in range(0, w.theta.stop, WIDTH):
            a, b, c, _ = packed_product(w.neighbours, s.table, i)
            store(out, 0, a + b + c)


def interleaved(tasks, seconds=0.02):
    """The median seconds of one repetition of each task, which takes their number."""
    for task in tasks.values():
        task(1)
    counts = {name: int(2 * seconds / timed(task, 2)[0]) + 1 for name, task in tasks.items()}
    rounds = [
        [timed(task, counts[name])[0] / counts[name] for name, task in tasks.items()]
        for _ in range(ROUNDS)
    ]
    return dict(zip(tasks, np.median(rounds, axis=0), strict=True))


def ours(case, work=_evaluations):
    """From float64 phases to every coupling term and order parameter, at the default precision."""
    system = case.system()
    hold = Hold(dynamics_of(system), case.state(system), 1.0, dwell=10, average=0.5, tolerance=1e-4)
    return lambda count: work(count, hold._solver._whole)


def against_scipy_and_the_limit():
    """The limit is one sincos a phase and one load a neighbour, all from the L1 cache."""
    size, rng = 2048, np.random.default_rng(0)
    turns, out = rng.random(size, dtype=np.float32), np.zeros(size, dtype=np.float32)
    indices = rng.integers(size, size=size, dtype=np.uint32)
    runs = indices // PACKED * PACKED
    print("| Case | µs | scipy.sparse | Ratio | Sines | Loads | KB | Limit, µs | Ours / limit |")
    print("|---" * 9 + "|")
    for label in "ngf", "poisson", "celegans", "human998":
        case = Case.draw(label)
        slope, y = baselines.reference(case), np.concatenate([case.theta, case.phi])
        t = interleaved(
            {
                "ours": ours(case),
                "scipy": lambda count, f=slope, y=y: [f(0, y, 1.0)[0] for _ in range(count)],
                "sincos": lambda count: _sines(count, turns, out),
                "link's end": lambda count: _packed_gathers(count, turns, runs, out),
                "triangle's side": lambda count: _gathers(count, turns, indices, out),
            }
        )
        N, L, T = (case.K.count(k) for k in range(3))
        counts = {"sincos": 2 * N + T, "link's end": 2 * L, "triangle's side": 6 * T}
        limit = sum(count * t[name] for name, count in counts.items()) / size
        # With its index, a link's end is 4 + 16 bytes, and a side with its sign 4 + 1 + 4.
        traffic = 20 * 2 * L + 9 * 6 * T
        print(
            f"| {label} | {t['ours'] * 1e6:.1f} | {t['scipy'] * 1e6:.0f} | "
            f"{t['scipy'] / t['ours']:.0f} | {counts['sincos']:,} | {2 * L + 6 * T:,} | "
            f"{traffic / 1e3:,.0f} | {limit * 1e6:.1f} | {t['ours'] / limit:.1f} |"
        )
    print("", ", ".join(f"{name} {t[name] / size * 1e9:.2f} ns" for name in counts), "", sep="\n")


def growth():
    """The last row has the neighbours' loads and nothing else, so it shows what the caches do."""
    sizes = 1_000, 10_000, 100_000
    print("| ns a link | " + " | ".join(f"N = {N:,}" for N in sizes) + " | Last / first |")
    print("|---" * 5 + "|")
    tasks, links = {}, {}
    for label in "ngf", "poisson", "scale_free":
        for N in sizes:
            case = Case.draw(label, N=N)
            tasks[label, N], links[label, N] = ours(case), case.K.count(1)
            if label == "poisson":
                tasks[LOADS, N], links[LOADS, N] = ours(case, _neighbour_sums), case.K.count(1)
    # Long turns, as in a chain, so that each size has the caches to itself.
    t = interleaved(tasks, seconds=0.1)
    for label in "ngf", "poisson", "scale_free", LOADS:
        costs = [t[label, N] / links[label, N] * 1e9 for N in sizes]
        cells = " | ".join(f"{cost:.2f}" for cost in costs)
        print(f"| {label} | {cells} | {costs[-1] / costs[0]:.1f} |", flush=True)


def million():
    case = Case.draw("poisson", N=1_000_000)
    system = case.system()
    seconds, _ = timed(system.hold, case.state(system), 1.0)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    print(f"\npoisson, N = 1,000,000: {seconds:.1f} s a hold, {peak:.2f} GB at the peak")


if __name__ == "__main__":
    if sys.argv[1:] == ["million"]:
        million()
    else:
        against_scipy_and_the_limit()
        growth()
        subprocess.run([sys.executable, "-m", __spec__.name, "million"], check=True)
