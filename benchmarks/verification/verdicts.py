"""`classify` on real simulations of both kinds: never wrong, and decided by a slow sweep.

Each case is swept at several dwells and sizes. It is then judged whole, and on every part of it
that a hasty user might have run: one dwell, one size, one direction, few seeds, a short grid.
"""

import itertools
import sys

from hodgesweep import sweeps

MEANS = {"node_frequencies": {"mean": 2}, "link_frequencies": {"mean": 2}}
COMPLETE, POISSON, NGF = {"kind": "complete"}, {"kind": "poisson"}, {"kind": "ngf"}
RING = {"kind": "networkx", "generator": "watts_strogatz_graph", "k": 20, "p": 0.0}
GEOMETRIC = {"kind": "networkx", "generator": "random_geometric_graph", "radius": 0.08}
EXPLOSIVE = {"name": "explosive", "link_frequencies": {"mean": 2}}
BARABASI = {"kind": "networkx", "generator": "barabasi_albert_graph", "m": 3}


def kuramoto(**frequencies):
    return {"name": "kuramoto", "node_frequencies": frequencies}


def linear(step, **keys):
    return {"step": step, "stop": 50, "turn": "jump", **keys}


def logarithmic(start, stop, count):
    return {"start": start, "stop": stop, "count": count, "spacing": "log", "turn": "jump"}


# The network, model, grid and sizes.
CONTINUOUS = {
    "kuramoto, complete": (COMPLETE, kuramoto(), linear(0.04, start=1), [60, 500, 4000]),
    "kuramoto, complete, coarse": (COMPLETE, kuramoto(), linear(0.25), [500, 16000]),
    "kuramoto, quantiles": (
        COMPLETE,
        kuramoto(sampling="quantiles"),
        linear(0.04, start=1),
        [2000],
    ),
    "kuramoto, slow frequencies": (COMPLETE, kuramoto(std=0.2), linear(0.008, start=0.2), [2000]),
    "kuramoto, flat top": (
        *(COMPLETE, kuramoto(distribution="bimodal", separation=1.5)),
        *(linear(0.03, start=1.5), [4000]),
    ),
    "kuramoto, Lorentzian": (COMPLETE, kuramoto(distribution="lorentzian"), linear(0.1), [500]),
    "kuramoto, ring": (RING, kuramoto(), linear(0.025, stop=1.5), [60, 200]),
    "kuramoto, geometric": (GEOMETRIC, kuramoto(), linear(0.05, stop=4), [600]),
    "kuramoto, poisson": (POISSON, kuramoto(), linear(0.005, start=0.05), [100, 2000]),
    "kuramoto, scale_free": ({"kind": "scale_free"}, kuramoto(), linear(0.005), [100, 2000]),
    "kuramoto, ngf": (NGF, kuramoto(), linear(0.025), [100, 1000]),
    "higher-order, ngf": (NGF, {"name": "higher-order"}, logarithmic(0.01, 10, 50), [100, 1000]),
}
DISCONTINUOUS = {
    "NL, complete": (COMPLETE, {"name": "NL"}, linear(0.1, start=1), [20, 60, 500, 2000]),
    "NL, poisson": (POISSON, {"name": "NL"}, linear(0.025), [40, 200, 1000]),
    "NL, ngf": (NGF, {"name": "NL", **MEANS}, linear(0.05, start=0.5), [100, 500, 1000]),
    "NLT, ngf": (NGF, {"name": "NLT"}, linear(0.1), [40, 200, 800]),
    "explosive, ngf": (NGF, EXPLOSIVE, linear(0.05), [100, 800]),
    "frequency = degree, Barabási–Albert": (
        *(BARABASI, kuramoto(distribution="degree")),
        *(linear(0.025, start=0.9), [100, 1000]),
    ),
    "kuramoto, uniform": (
        *(COMPLETE, kuramoto(distribution="uniform")),
        *(linear(0.02, start=0.9), [100, 500, 4000]),
    ),
}
# These need not be decided: one has steps that could hide a jump, and one jumps with hardly a loop.
HARD = {"kuramoto, complete, coarse", "kuramoto, uniform"}
DWELLS = [1, 5, 20, 80]
SLOW_DWELLS = {"kuramoto, slow frequencies": [*DWELLS, 400]}


def simulated(run):
    """Yield each case's name, its true kind and its dataset."""
    for truth, cases in ("continuous", CONTINUOUS), ("discontinuous", DISCONTINUOUS):
        for name, (network, model, sigma, sizes) in cases.items():
            sigma = sigma | {"dwell": SLOW_DWELLS.get(name, DWELLS)}
            ds = run(sizes=sizes, seeds=6, model=model, sigma=sigma, networks={"net": network})
            ds = ds[["R0", "R_down", "R_up"]].load()
            ds = ds.drop_vars([R for R in ds if ds[R].isnull().all()])
            yield name, truth, ds.dropna("sigma", how="all")


def parts(ds):
    """Yield the selections of a case that a hasty user might have run instead."""
    third = ds.sizes["sigma"] // 3
    for label, N in itertools.product(ds.network.values, ds.N.values):
        yield ds.sel(network=[label], N=[N])
    for label in ds.network.values:
        one = ds.sel(network=[label])
        yield from (one.isel(seed=seeds) for seeds in ([0], [1, 2, 3]))
        for grid in slice(third, None), slice(2 * third), slice(None, None, 3):
            yield one.isel(sigma=grid)
        yield one.drop_attrs().drop_vars("dwell")
        yield one[[next(iter(one))]]
    yield from (ds.sel(direction=[direction]) for direction in ds.direction.values)


def checks(run, client):
    judged = decided = wrong = undecided = 0
    for name, truth, ds in simulated(run):
        whole = sweeps.classify(ds).verdict.values[0]
        verdicts = [whole, *(sweeps.classify(part).verdict.values[0] for part in parts(ds))]
        given = [verdict for verdict in verdicts if verdict != "cannot tell"]
        errors = len(given) - given.count(truth)
        print(f"{name}: {whole}; {errors} wrong of {len(given)} decided", file=sys.stderr)
        judged, decided, wrong = judged + len(verdicts), decided + len(given), wrong + errors
        undecided += whole != truth and name not in HARD
    yield f"Wrong verdicts, of {decided} decided in {judged} selections", wrong, 0
    yield "Cases that the slowest sweep leaves undecided", undecided, 0
