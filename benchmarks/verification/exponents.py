"""Finite-size scaling of real simulations, against the known critical points and exponents."""

import itertools

import numpy as np

from hodgesweep import sweeps

# Kuramoto's model on the complete graph, with random Gaussian frequencies.
TRUTH = {"sigma_c": (8 / np.pi) ** 0.5, "nu": 2.5, "beta": 0.5}
# The fold of NL on the complete graph.
FOLD = 2.478

KURAMOTO = {
    "sizes": [200 * 2**k for k in range(9)],
    "seeds": 64,
    "sigma": {
        "start": 1.3,
        "stop": 1.9,
        "step": 0.025,
        "dwell": 100,
        "burn_in": 100,
        "directions": ["backward"],
    },
    "model": {"name": "kuramoto"},
    "networks": {"random": {"kind": "complete"}},
}
SMALL = {
    "sizes": [200, 400, 800, 1600, 3200],
    "seeds": 256,
    "sigma": {"start": 1.2, "stop": 2.2, "step": 0.05, "dwell": 100},
    "model": {"name": "kuramoto"},
    "networks": {"random": {"kind": "complete"}},
}
BACKWARD = {
    "sizes": [500, 1000, 2000, 4000, 8000],
    "seeds": 32,
    "sigma": {
        "start": 1.8,
        "stop": 3.0,
        "step": 0.05,
        "directions": ["backward"],
        "initial": "synchronised",
    },
    "model": {"name": "NL"},
    "networks": {"complete": {"kind": "complete"}},
}


def described(fit):
    ranges = ("{} {:.3f}–{:.3f}".format(name, *fit[f"{name}_interval"].values) for name in TRUTH)
    return ", ".join([*ranges, "reliable" if fit["reliable"] else "not reliable"])


def misses(fit):
    """How many of the three intervals do not hold the truth."""
    intervals = ((fit[f"{name}_interval"].values, true) for name, true in TRUTH.items())
    return sum(not low <= true <= high for (low, high), true in intervals)


def small_sizes(run):
    R = run(**SMALL)["R0"].squeeze("network").compute()
    windows = slice(1.2, 2.2), slice(1.4, 1.8)
    ensembles = itertools.product(("forward", "backward"), range(0, 256, 64), windows)
    fits = [
        sweeps.collapse(
            R.sel(direction=direction, seed=slice(first, first + 63), sigma=window),
            resamples=60,
        )
        for direction, first, window in ensembles
    ]
    wrong = [fit for fit in fits if misses(fit)]
    title = f"Kuramoto, N ≤ 3,200: of {len(wrong)} wrong collapses in {len(fits)}, called reliable"
    yield title, sum(bool(fit["reliable"]) for fit in wrong), 0


def large_sizes(run):
    R = run(**KURAMOTO)["R0"].sel(network="random", direction="backward").compute()
    for correction, largest, lowest in (
        *((False, N, 1.3) for N in (3200, 51200)),
        *((True, N, 1.3) for N in (3200, 12800, 25600, 51200)),
        (True, 51200, 1.5),
    ):
        part = R.sel(N=slice(largest), sigma=slice(lowest, None))
        fit = sweeps.collapse(part, correction=correction)
        title = f"Kuramoto, N ≤ {largest:,}, σ ≥ {lowest}, {correction=}: {described(fit)}"
        if correction and largest >= 25600:
            error = max(abs(fit[name].item() / true - 1) for name, true in TRUTH.items())
            yield f"{title}. Largest relative error", error, 0.1
        else:
            yield f"{title}. Intervals that miss, if reliable", misses(fit) * fit.reliable.item(), 0
    yield (
        "The last of these: intervals that miss, or not reliable",
        misses(fit) + (not fit.reliable),
        0,
    )


def backward_jumps(run):
    jumps = sweeps.transitions(run(**BACKWARD).sel(network="complete", direction="backward"))
    jumps = jumps.compute()
    parts = [jumps, *(jumps.isel(seed=slice(first, first + 8)) for first in range(0, 32, 8))]
    intervals = [sweeps.scaling(part)["converging_limit_interval"].values for part in parts]
    wrong = sum(low > FOLD or high < FOLD for low, high in intervals)
    given = sum(np.isfinite(low) for low, _ in intervals)
    yield f"NL, backward: of {given} limits given in 5 fits, those that miss the fold", wrong, 0


def checks(run, client):
    for check in (backward_jumps, small_sizes, large_sizes):
        yield from check(run)
