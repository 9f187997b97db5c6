"""Large networks with hubs: this checkout beside an earlier commit, its errors, and its threads.

    python -m benchmarks.speed.large 2fbe07d cost.png

A large network need not synchronise on the way up to the last σ, and a chain that went on from
there would never be stiff. So the way down starts from equal phases.
"""

import argparse

import matplotlib.pyplot as plt
import numpy as np

from . import use_all_cores
from .cases import DWELL, Case, order_parameters, timed
from .sides import Sides, environments

LARGE = 100_000
SIZES = (500, 1_600, 5_000, 16_000, 50_000)
# Synchronised holds. The first only leads there from equal phases, and is not counted.
HOLDS = {"ngf": (2.8, 2.7, 2.6, 2.5), "scale_free": (0.8, 0.7, 0.6, 0.5)}


def row(*cells):
    print(f"| {' | '.join(cells)} |", flush=True)


def heading(*cells):
    print()
    row(*cells)
    print("|---" * len(cells) + "|")


def compared(seconds, evaluations):
    (then, now), counts = seconds.sum(axis=0), evaluations.sum(axis=0)
    return f"{then:.3g} / {now:.3g}", "{:,.0f} / {:,.0f}".format(*counts), f"{then / now:.2f}"


def holds(sides):
    heading("Case", "σ", "Seconds, then / now", "Evaluations", "Speed-up")
    for label, sigmas in HOLDS.items():
        seconds, evaluations, _ = sides.holds(sigmas, label, N=LARGE, equal=True)
        row(label, str(sigmas[1:]), *compared(seconds[1:], evaluations[1:]))


def chains(sides, image):
    heading("Case", "N", "Seconds, then / now", "Evaluations", "Speed-up", "Up", "Down")
    figure, panels = plt.subplots(1, 2, figsize=(8, 3.3), layout="constrained")
    for label, panel in zip(HOLDS, panels, strict=True):
        rising, falling = np.split(Case.draw(label, N=50).sigmas, 2)
        totals = []
        for N in SIZES:
            up, down = sides.holds(rising, label, N=N), sides.holds(falling, label, N=N, equal=True)
            seconds, evaluations, _ = map(np.concatenate, zip(up, down, strict=True))
            totals.append(seconds.sum(axis=0))
            each = (compared(*branch[:2])[-1] for branch in (up, down))
            row(label, f"{N:,}", *compared(seconds, evaluations), *each)
        for name, cost in zip(("earlier release", "now"), np.transpose(totals), strict=True):
            power = np.polyfit(np.log(SIZES[-3:]), np.log(cost[-3:]), 1)[0]
            panel.loglog(SIZES, cost, "o-", label=f"{name}: $N^{{{power:.2f}}}$ from {SIZES[-3]:,}")
        panel.loglog(SIZES, totals[0][1] * np.divide(SIZES, SIZES[0]), "k:", label="linear")
        panel.set(title=label, xlabel="N", ylabel="seconds for a chain")
        panel.legend(frameon=False)
    figure.savefig(image, dpi=110)


def settled(label, N):
    """A system on its synchronised branch, its state, and the σ of the next hold."""
    case, (first, second) = Case.draw(label, N=N), HOLDS.get(label, (4.0, 3.9))[:2]
    system = case.system()
    return system, system.hold(case.at_equal_phases(system), first, dwell=DWELL).state, second


def errors():
    """Of the hardest synchronised holds, against a tolerance at which no hub is treated apart."""
    heading("Case", "σ", "R0", "Largest error in any R")
    for label, sigmas in HOLDS.items():
        system, state, _ = settled(label, LARGE)
        held, tight = (
            system.hold(state, sigmas[-1], dwell=DWELL, tolerance=tolerance, threads=2)
            for tolerance in (1e-4, 1e-6)
        )
        error = np.nanmax(abs(order_parameters(held) - order_parameters(tight)))
        row(label, str(sigmas[-1]), f"{tight.R0:.2f}", f"{error:.0e}")


def threads(rounds=5):
    heading("Case", "N", "Seconds on one thread", "Speed-up on two", "Range", "Same bits")
    for label, N in [*((label, LARGE) for label in (*HOLDS, "poisson")), ("scale_free", 4 * LARGE)]:
        system, state, sigma = settled(label, N)
        seconds, bits = np.empty((rounds, 2)), set()
        for at in np.ndindex(seconds.shape):
            seconds[at], held = timed(system.hold, state, sigma, dwell=DWELL, threads=at[1] + 1)
            bits.add(held.state.theta.tobytes() + order_parameters(held).tobytes())
        low, gain, high = np.quantile(seconds[:, 0] / seconds[:, 1], [0, 0.5, 1])
        cells = f"{np.median(seconds[:, 0]):.2g}", f"{gain:.2f}", f"{low:.2f} to {high:.2f}"
        row(label, f"{N:,}", *cells, str(len(bits) == 1))


def main():
    parts = ["holds", "chains", "threads", "errors"]
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("commit")
    parser.add_argument("image", help="where to draw a chain's cost against N")
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    options = parser.parse_args()
    if {"holds", "chains"} & set(options.only):
        with environments(options.commit) as both, Sides(both) as sides:
            if "holds" in options.only:
                holds(sides)
            if "chains" in options.only:
                chains(sides, options.image)
    use_all_cores()
    if "threads" in options.only:
        threads()
    if "errors" in options.only:
        errors()


if __name__ == "__main__":
    main()
