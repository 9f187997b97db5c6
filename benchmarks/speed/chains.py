"""Whole chains, beside SciPy, JAX, plain C and xgi.

Every baseline starts each hold from the phases of our own chain, so all do the same work. There
are three interleaved rounds, and the median counts. We run the whole chain before each baseline. A
baseline runs every n-th hold, a different set in each round, and its time is scaled up by the
evaluations that RK45 needs on all holds, which plain C counts.
"""

import argparse
import dataclasses
from collections import defaultdict

import numpy as np

from . import baselines
from .cases import DWELL, Case, order_parameters, synchronised, timed

ROUNDS = 3
FRESH = "hodgesweep, fresh states"
STRIDES = {"ngf": 3, "poisson": 3, "celegans": 9, "human998": 33, "complete": 3}


def compare(label, peers):
    case = Case.draw(label)
    holds, starts = case.starts()
    system, plain = case.system(), baselines.PlainC(case)

    def fresh(sigma, y, **options):
        return order_parameters(system.hold(case.state(system, y), sigma, dwell=DWELL, **options))

    every, stride = range(len(holds)), STRIDES[label]
    rivals = {FRESH: (fresh, 1), "plain C": (plain, ROUNDS)}
    rivals |= {name: (getattr(baselines, f"with_{name.lower()}")(case), stride) for name in peers}
    whole, seconds, R, weights = [], defaultdict(list), defaultdict(dict), np.zeros(len(holds))
    order = [name for peer in ["plain C", *peers] for name in (FRESH, peer)]
    if label == "human998":  # long enough to average the machine's noise by itself
        order = list(rivals)
    for turn in range(ROUNDS):
        for name in order:
            if name == FRESH:
                whole.append(timed(case.chain)[0])
            hold, step = rivals[name]
            seconds[name].append({})
            for i in every[(2 * turn + 1) * step // (2 * ROUNDS) :: step]:
                seconds[name][-1][i], R[name][i] = timed(hold, case.sigmas[i], starts[i])
                if hold is plain:
                    weights[i] = plain.evaluations

    checked = [i for i in synchronised(holds) if all(i in found for found in R.values())]
    tight = {i: fresh(case.sigmas[i], starts[i], tolerance=1e-8) for i in checked}
    exists = ~np.isnan(order_parameters(holds[0]))

    def row(name, time, found):
        error = max(abs(found[i] - tight[i])[exists].max() for i in checked)
        ratio = time / np.median(whole)
        print(f"| {label} | {name} | {time:.3g} | {ratio:.1f} | {error:.0e} | {len(found)} |")

    row("hodgesweep", np.median(whole), [order_parameters(held) for held in holds])
    for name, rounds in seconds.items():
        scaled = [sum(r.values()) * weights.sum() / weights[list(r)].sum() for r in rounds]
        row(name, np.median(scaled), R[name])
    ours = sum(held.evaluations for held in holds)
    print(f"| {label} | evaluations: {ours:,}; RK45 {weights.sum():,.0f} | | | | |", flush=True)


def compare_with_xgi(sigma=3.0):
    case = dataclasses.replace(Case.draw("ngf"), name="higher-order")
    system = case.system()
    state = case.state(system)
    tight = order_parameters(system.hold(state, sigma, tolerance=1e-8))
    ours, held = min((timed(system.hold, state, sigma) for _ in range(3)), key=lambda pair: pair[0])
    theirs, R = timed(baselines.with_xgi(case), sigma, np.concatenate([case.theta, case.phi]))
    for name, time, found in ("hodgesweep", ours, order_parameters(held)), ("xgi", theirs, R):
        error = np.nanmax(abs(found - tight))
        print(f"| ngf, higher-order | {name} | {time:.3g} | {time / ours:.1f} | {error:.0e} | 1 |")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=[*STRIDES, "xgi"])
    parser.add_argument("--peers", nargs="*", default=["SciPy", "JAX"])
    options = parser.parse_args()
    print("| Case | Program | Seconds | × ours | Error in R | Holds timed |\n" + "|---" * 6 + "|")
    for label in options.cases:
        compare_with_xgi() if label == "xgi" else compare(label, options.peers)


if __name__ == "__main__":
    main()
