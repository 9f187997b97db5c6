"""The integration, against theory and against a tighter tolerance."""

import numpy as np
from scipy import stats

from hodgesweep import model, sweeps

MEANS = {"node_frequencies": {"mean": 2}, "link_frequencies": {"mean": 2}}


def grid(stop, step=0.1, **options):
    return {"start": 0, "stop": stop, "step": step, **options}


def distance(simulated, theory):
    return float(abs(simulated.mean("seed") - theory).max(skipna=False))


def classical(run):
    sigma = np.array([2.5, 3, 4, 6])
    ds = run(
        sizes=[20_000],
        seeds=8,
        sigma={"values": sigma.tolist(), "dwell": 40, "directions": ["forward"]},
        model={"name": "kuramoto"},
        networks={
            "gaussian": {"kind": "complete"},
            "lorentzian": {
                "kind": "complete",
                "model": {"node_frequencies": {"distribution": "lorentzian", "half_width": 0.5}},
            },
        },
    )["R0"].sel(direction="forward", N=20_000)
    gaussian = model.theory.kuramoto(sigma)["R0"]
    yield "Kuramoto, Gaussian: R0 from theory", distance(ds.sel(network="gaussian"), gaussian), 0.01
    exact = np.sqrt(1 - 2 * 0.5 / sigma)
    yield (
        "Kuramoto, Lorentzian: R0 from √(1 - 2Δ/σ)",
        distance(ds.sel(network="lorentzian"), exact),
        0.01,
    )


def backward_branches(run):
    complete, poisson = model.theory.complete_graph, model.theory.poisson_degrees(12)
    cases = {
        "Complete graph": ("complete", {}, 2000, 3, complete, 0.01),
        "Complete graph, Ω₁ = 2": (
            *("complete", {"link_frequencies": {"mean": 2}}, 2000, 3.5),
            *(lambda sigma: complete(sigma, link_mean=2), 0.01),
        ),
        "Poisson, annealed": (
            *("poisson", {"annealed": True}, 10_000, 0.5),
            *(lambda sigma: model.theory.annealed(poisson, sigma), 0.01),
        ),
        "Poisson, quenched": (
            *("poisson", {}, 1600, 0.5),
            *(lambda sigma: model.theory.annealed(poisson, sigma), 0.02),
        ),
    }
    for title, (kind, options, N, first, theory, limit) in cases.items():
        sigma = first * np.array([1, 1.2, 1.5, 2, 3])
        ds = run(
            sizes=[N],
            seeds=16,
            sigma={"values": sigma.round(6).tolist(), "initial": "synchronised"},
            model={"name": "NL", **options},
            networks={kind: {"kind": kind}},
        ).sel(network=kind, N=N, direction="backward")
        stable = theory(ds["sigma"].values).sel(branch="stable")
        worst = max(distance(ds[name], stable[name]) for name in ("R0", "R_down"))
        yield f"{title}: R0 and R_down from theory, σ ≥ {first}", worst, limit


def jumps_at_a_tighter_tolerance(run, kind, N, keys, sigma, seeds):
    default, tight = (
        sweeps.transitions(
            run(
                sizes=[N],
                seeds=seeds,
                sigma=sigma | {"tolerance": tolerance},
                model=keys,
                networks={kind: {"kind": kind}},
            )
        )["sigma_c"]
        .squeeze()
        .fillna(sigma["stop"] + 1)
        .compute()
        for tolerance in (1e-4, 1e-6)
    )
    for direction in "forward", "backward":
        ours, theirs = default.sel(direction=direction), tight.sel(direction=direction)
        title = (
            f"{kind} {keys['name']}, {direction} jump at tolerances 1e-4 and 1e-6 (means "
            f"{float(ours.mean()):.3f}, {float(theirs.mean()):.3f}): KS distance"
        )
        # The critical Kolmogorov–Smirnov distance at the 5% level.
        limit = round(1.358 * np.sqrt(2 / seeds), 3)
        yield title, stats.ks_2samp(ours, theirs, method="asymp").statistic, limit


def error_of_a_hold(seed, kind, N, name, stop):
    """The largest error in R on the synchronised branch, against a tolerance of 1e-8."""
    rng = np.random.default_rng(seed)
    K = getattr(model.networks, kind)(N, rng=rng)
    omega, links = rng.normal(2, 1, N), rng.normal(2, 1, K.count(1))
    system = model.System(K, name, node_frequencies=omega, link_frequencies=links)
    state, errors = system.hold(system.state(0 * omega, 0 * links), stop).state, []
    for sigma in np.arange(10 * stop, 0, -1) / 10:
        held = system.hold(state, sigma)
        if held.R0 < 0.7:
            break
        tight = system.hold(state, sigma, tolerance=1e-8)
        errors.append([getattr(held, R) - getattr(tight, R) for R in ("R0", "R_down", "R_up")])
        state = held.state
    return np.nanmax(np.abs(errors))


def synchronised_holds(client):
    for case in ("ngf", 500, "NLT", 5), ("ngf", 500, "NL", 5), ("poisson", 1600, "NL", 4):
        errors = client.gather([client.submit(error_of_a_hold, seed, *case) for seed in range(6)])
        title = f"{case[0]} {case[2]}, every synchronised hold of 6 seeds: R from tolerance 1e-8"
        yield title, max(errors), 2e-3


def checks(run, client):
    yield from classical(run)
    yield from backward_branches(run)
    yield from synchronised_holds(client)
    for kind, N, name, stop in ("ngf", 500, "NLT", 5), ("poisson", 1600, "NL", 4):
        keys = {"name": name, **MEANS}
        yield from jumps_at_a_tighter_tolerance(run, kind, N, keys, grid(stop), 100)
