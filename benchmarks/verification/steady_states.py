"""Steady states from `decoupled`, against the exact complete graph and against slow sweeps."""

import warnings

import numpy as np
import xarray as xr

from hodgesweep import model, sweeps

DOWN = {"directions": ["backward"], "initial": "synchronised"}
# A kind of network, its size, the frequencies' mean, and the models to sweep slowly.
CASES = [
    ({"kind": "ngf"}, 2000, 0, ["NL", "NLT"]),
    ({"kind": "ngf"}, 500, 2, ["NL", "NLT"]),
    ({"kind": "configuration"}, 500, 0, ["NL", "NLT"]),
    ({"kind": "connectome", "name": "celegans"}, None, 0, ["NL", "NLT"]),
]


def sweep(run, name, network, N, seeds, sigma, mean=0):
    frequencies = {f"{on}_frequencies": {"mean": mean} for on in ("node", "link")}
    return run(
        **({"sizes": [N]} if N else {}),
        seeds=seeds,
        sigma={"spacing": "log", **DOWN, **sigma},
        model={"name": name, **frequencies},
        networks={"it": network},
    ).isel(network=0, N=0)


def states_of(ds, name, sigma=None):
    with warnings.catch_warnings(action="ignore", category=model.InputWarning):
        return sweeps.steady_states(ds, name, sigma=sigma).compute(scheduler="sync")


def complete_graph(run):
    grid = {"start": 0.05, "stop": 6, "count": 100, "dwell": 20}
    ds = sweep(run, "decoupled", {"kind": "complete"}, 16_000, 24, grid)
    exact = model.theory.complete_graph([2.6, 3, 4, 5])
    found = states_of(ds, "NL", exact["sigma"]).drop_vars("doubt").mean("seed", skipna=False)
    title = f"Complete graph, N = 16,000: fold {found['sigma_c']:.4f} from {exact['sigma_c']:.4f}"
    yield f"{title}, relative", abs(float(found["sigma_c"] / exact["sigma_c"]) - 1), 0.005
    for branch, limit in ("stable", 0.005), ("unstable", 0.015):
        errors = abs(found - exact)[["R0", "R_down"]].sel(branch=branch).to_array()
        title = f"Complete graph, {branch} branch: R0 and R_down from theory, σ = 2.6 to 5"
        yield title, float(errors.max(skipna=False)), limit


def slow_sweeps(run, network, N, mean, names):
    grid = {"start": 0.01, "stop": 3, "count": 80, "dwell": 20}
    decoupled = sweep(run, "decoupled", network, N, 3, grid, mean)
    for name in names:
        folds = states_of(decoupled, name)["sigma_c"]
        start, stop = round(0.88 * float(folds.min()), 2), round(1.25 * float(folds.max()), 2)
        count = round(np.log(stop / start) / 0.015)
        grid = {"start": start, "stop": stop, "count": count, "dwell": 100}
        slow = sweep(run, name, network, N, 3, grid, mean).sel(direction="backward").compute()
        states = states_of(decoupled, name, slow["sigma"])

        # A sweep has fallen once R_down is half of what it is at the fold.
        fallen = slow["sigma"].where(slow["R_down"] < states["R_down_c"] / 2).max("sigma")
        falls = fallen * (stop / start) ** (0.5 / (count - 1))
        errors = abs(slow[["R0", "R_down", "R_up"]] - states.sel(branch="stable")).to_array()
        errors = errors.where(slow["sigma"] > 1.15 * folds, 0)
        found = {
            "fold": folds,
            "fall": falls,
            "miss": abs(falls / folds - 1),
            "error": errors.max(["variable", "sigma"], skipna=False),
            "doubted": states["doubt"] != "",
        }
        case = f"{network.get('name', network['kind'])}, N = {slow['N']:d}, means {mean}, {name}"
        yield case, xr.Dataset(found).reset_coords(drop=True)


def checks(run, client):
    yield from complete_graph(run)
    trusted = []
    for case, chains in (found for keys in CASES for found in slow_sweeps(run, *keys)):
        mean, worst = chains.mean(skipna=False), chains.max(skipna=False)
        title = (
            f"{case} ({chains['doubted'].sum():d} of 3 chains in doubt; the worst is off by "
            f"{worst['miss']:.1%} in σ and {worst['error']:.3f} in R): mean fall at dwell 100 "
            f"({mean['fall']:.3f}) from mean fold ({mean['fold']:.3f}), relative"
        )
        yield title, abs(float(mean["fall"] / mean["fold"]) - 1), 0.04
        trusted.append(chains.isel(seed=~chains["doubted"]))
    chains = xr.concat(trusted, "seed")
    worst, title = chains.max(skipna=False), f"Worst of {chains.sizes['seed']} chains not in doubt"
    yield f"{title}: fall from fold, relative", float(worst["miss"]), 0.04
    yield f"{title}: R from the stable branch, from 15% above the fold", float(worst["error"]), 0.05
