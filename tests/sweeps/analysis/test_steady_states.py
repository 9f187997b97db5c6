"""Steady states, against closed forms, plain iteration of the equations and a real sweep."""

import json
import warnings

import numpy as np
import pytest
import xarray as xr
from scipy import optimize

from hodgesweep import model, sweeps
from hodgesweep.model import InputError, InputWarning
from hodgesweep.model._families.node_link._reference import PAPER

NAMES = ["R0", "R_down", "R_up"]
GRID = np.geomspace(0.01, 20, 150)
DOWN = {"sigma.directions": ["backward"], "sigma.initial": "synchronised", "dwell": 20}


def hill(a):
    """With the gain R, R = hill(σR) has the roots (1 ± √(1 - 4/σ²))/2, and so a fold at σ = 2."""
    return a**2 / (1 + a**2)


def saturating(b):
    return b / (1 + b)


def store(curves=(hill, np.tanh, saturating), grid=GRID, N=10**6, **definition):
    """A store in which each order parameter is a given function of the coupling."""
    coords = {"network": ["a"], "N": [N], "sigma": grid, "direction": ["backward"], "seed": [0]}
    R = {name: f(grid).reshape(1, 1, -1, 1, 1) for name, f in zip(NAMES, curves, strict=True)}
    described = {"a": {"kind": "ngf", "model.name": "decoupled", **DOWN, **definition}}
    variables = {name: (list(coords), values) for name, values in R.items()}
    return xr.Dataset(variables, coords, {"networks": json.dumps(described)})


def own_gain(ds, **options):
    return sweeps.steady_states(ds, "custom", gains={"node": {"R0": 1}}, **options).squeeze()


def test_both_branches_and_the_fold_of_a_closed_form():
    sigma = np.array([0, 1.99, 2.05, 3, 10])
    states = own_gain(store(), sigma=sigma)
    root = np.array([np.nan, np.nan, *np.sqrt(1 - 4 / sigma[2:] ** 2)])
    np.testing.assert_allclose(states["R0"], np.transpose([1 + root, 1 - root]) / 2, atol=2e-4)
    assert states["sigma_c"] == pytest.approx(2, rel=1e-4)
    assert states["R0_c"] == pytest.approx(0.5, abs=0.005)
    assert (states["outcome"], states["doubt"]) == (1, "")
    assert states["R_down"].isnull().all()


CYCLE = {"node": {"R_up": 1.5}, "down": {"R0": 0.5, "R_down": 0.3}, "up": {"R_down": 2}}


@pytest.mark.parametrize(
    ("name", "gains", "rule"),
    [
        ("NL", None, PAPER["NL"]),
        ("NLT", None, PAPER["NLT"]),
        ("custom", CYCLE, lambda R0, down, up: (up**1.5, R0**0.5 * down**0.3, down**2)),
    ],
)
def test_the_states_are_those_that_iteration_and_newton_find(name, gains, rule):
    def image(R, sigma):
        a, b, c = sigma * np.array(rule(*R))
        return np.array([hill(a), np.tanh(b), saturating(c)])

    def settled(R, sigma):
        for _ in range(1000):
            R = image(R, sigma)
        return R

    fold = sweeps.steady_states(store(), name, gains=gains)["sigma_c"].item()
    assert settled(np.ones(3), 0.999 * fold)[0] < 1e-3 < settled(np.ones(3), 1.001 * fold)[0]
    sigma = 1.2 * fold
    states = sweeps.steady_states(store(), name, gains=gains, sigma=sigma)
    stable, unstable = states[NAMES].to_array().squeeze().transpose("branch", ...).values
    assert stable == pytest.approx(settled(np.ones(3), sigma), abs=2e-4)
    root = optimize.fsolve(lambda R: image(R, sigma) - R, unstable)
    assert unstable == pytest.approx(root, abs=2e-4)
    assert settled(0.99 * unstable, sigma)[0] < 1e-3
    assert settled(1.01 * unstable, sigma) == pytest.approx(stable, abs=2e-4)


def test_without_feedback_there_is_one_branch_and_it_says_so_at_once(no_compute):
    with no_compute(), pytest.warns(InputWarning, match="no order parameter acts back on itself"):
        states = sweeps.steady_states(
            store().chunk(), "custom", gains={"node": {"R_down": 1}, "down": {}}, sigma=[0.5]
        )
    np.testing.assert_allclose(states["R0"].squeeze(), [hill(0.5 * np.tanh(0.5)), np.nan], 1e-3)
    assert np.isnan(states["sigma_c"]).all()


def test_a_continuous_transition_has_no_fold():
    """R = saturating(σR) gives R = 1 - 1/σ."""
    with pytest.warns(InputWarning, match="no fold above the finite-size floor"):
        states = own_gain(store([saturating] * 3), sigma=[0.9, 1.25, 4])
    np.testing.assert_allclose(states["R0"].sel(branch="stable"), [np.nan, 0.2, 0.75], atol=1e-3)
    assert states["outcome"] == 2
    assert np.isnan(states["sigma_c"])


def test_noise_at_the_floor_makes_no_fold_and_moves_none():
    noise = np.random.default_rng(0).rayleigh(0.7 / 50, len(GRID))
    states = own_gain(store([lambda a: np.maximum(hill(a), noise)] * 3, N=2500), sigma=[4, 8])
    assert states["sigma_c"] == pytest.approx(2, rel=1e-3)
    # At σ = 8 the unstable state is 0.016, which 2,500 phases cannot tell from disorder.
    unstable = states["R0"].sel(branch="unstable")
    np.testing.assert_allclose(unstable, [(1 - 0.75**0.5) / 2, np.nan], atol=1e-3)


@pytest.mark.parametrize(
    ("start", "stop", "outcome", "remedy"),
    [
        (0.01, 0.5, 3, "Raise stop"),
        (0.01, 1.5, 3, "Raise stop"),
        (1.2, 20, 4, "Lower start"),
        (3, 20, 4, "Lower start"),
    ],
)
def test_a_grid_that_is_too_short_gives_no_fold_but_a_true_bound(start, stop, outcome, remedy):
    with pytest.warns(InputWarning, match=remedy):
        states = own_gain(store(grid=np.geomspace(start, stop, 60)))
    assert np.isnan(states["sigma_c"])
    assert states["outcome"] == outcome
    assert remedy in states["doubt"].item()
    assert states["sigma_max"] < 2 if outcome == 3 else states["sigma_min"] > 2


def doubtful_stores():
    yield "coarse", store(grid=np.geomspace(0.01, 20, 16))
    yield "fewer than four", store(grid=np.array([0, 1.0, 2, 3]))
    yield "jumps or has a loop", store([lambda a: np.where(a > 1, 0.9, 1e-3)] * 3)
    yield "no deeper than", store().pipe(lambda ds: ds.assign(R0_std=0.4 + 0 * ds["R0"]))
    yield "several steps", store([lambda a: 0.5 * hill(4 * a) + 0.5 * hill((a / 3) ** 4)] * 3)
    yield "falls as its coupling", store([lambda a: hill(a) - 0.2 * (abs(a - 1.2) < 0.1)] * 3)
    late = store([lambda a: hill(a / 3)] * 3).assign_coords(direction=["forward"])
    yield "jumps or has a loop", xr.concat([late, store()], "direction")


@pytest.mark.parametrize(("doubt", "ds"), list(doubtful_stores()))
def test_a_chain_in_doubt_says_why_when_it_is_computed(doubt, ds, no_compute):
    with no_compute():
        states = own_gain(ds.chunk(sigma=7))
    with warnings.catch_warnings(record=True, action="always") as caught:
        assert doubt in states["doubt"].values.item()
    assert any(doubt in str(warning.message) for warning in caught)


@pytest.mark.parametrize(
    ("definition", "warning"),
    [
        ({"model.node_frequencies.distribution": "degree"}, "a loop of its own"),
        ({"model.link_lag": 0.3}, "not known to hold with model.link_lag"),
        ({"sigma.initial": "random"}, "does not come down from a synchronised state"),
        ({"sigma.directions": ["forward"]}, "does not come down from a synchronised state"),
        ({"dwell": 2}, "dwell is too short"),
    ],
)
def test_what_the_description_puts_in_doubt_is_warned_of_at_once(definition, warning, no_compute):
    with no_compute(), pytest.warns(InputWarning, match=warning):
        sweeps.steady_states(store(**definition).chunk(), "NL")


@pytest.mark.parametrize(
    ("ds", "name", "options", "message"),
    [
        (store(**{"model.name": "NL"}), "NL", {}, "'a' is of NL. Run the same networks with"),
        (store().drop_attrs(), "NL", {}, "lost the store's attributes"),
        (store(kind="complete"), "NLT", {}, "NLT needs triangles"),
        (store(), "nlt", {}, "Did you mean 'NLT'"),
        (store(), "custom", {}, "needs a table of gains"),
        (store(), "NL", {"sigma": [-1]}, "from 0 up"),
        (store().isel(sigma=3), "NL", {}, "need a whole sweep"),
    ],
)
def test_what_cannot_work_is_refused(ds, name, options, message):
    with pytest.raises(InputError, match=message):
        sweeps.steady_states(ds, name, **options)


def test_a_network_without_triangles_has_no_states_of_nlt():
    with pytest.warns(InputWarning, match="network with triangles"):
        states = sweeps.steady_states(store([hill, np.tanh, lambda c: c * np.nan]), "NLT")
    assert states[["sigma_c", "R0"]].to_array().isnull().all()


def test_scaling_counts_the_folds_beyond_the_grid():
    """The folds are 2 (N/10⁶)^¼, with a scatter. At the largest size 3 of 8 lie above the grid."""
    scatter, grid = 1 + 0.1 * np.linspace(-1, 1, 8), np.geomspace(0.01, 4.08, 100)

    def chain(N, seed):
        scale = (N / 1e6) ** 0.25 * scatter[seed]
        return store([lambda a: hill(a / scale)] * 3, grid, N).assign_coords(seed=[seed])

    chains = [[chain(N * 10**6, seed) for seed in range(8)] for N in (1, 4, 16)]
    ds = xr.combine_nested(chains, ["N", "seed"], combine_attrs="override")
    with pytest.warns(InputWarning, match="Raise stop"):
        states = own_gain(ds)
    fit = sweeps.scaling(states)
    assert states["sigma_c"].sel(N=16e6).mean() < 3.85
    assert fit["beyond"].values.tolist() == [0, 0, 3 / 8]
    assert fit["sigma_c"].values == pytest.approx([2, 8**0.5, 4], rel=0.01)


def test_a_real_sweep_gives_the_exact_states_of_the_complete_graph(run, tmp_path):
    protocol = {"directions": ["backward"], "initial": "synchronised", "dwell": 20}
    study = sweeps.Study(
        sizes=[2000],
        seeds=6,
        sigma={"start": 0.1, "stop": 4, "count": 60, "spacing": "log", **protocol},
        model={"name": "decoupled", "node_frequencies": {"sampling": "quantiles"}},
        networks={
            "all": {"kind": "complete"},
            "other": {"kind": "complete", "sizes": [20], "model": {"name": "NL"}},
        },
    )
    ds = run(study, store=tmp_path / "a.zarr")
    with pytest.raises(InputError, match=r"Select with ds.sel\(network=\['all'\]\)"):
        sweeps.steady_states(ds, "NL")
    states = sweeps.steady_states(ds.sel(network=["all"]), "NL", sigma=[3]).compute()
    assert states["R0"].dims == ("network", "N", "sigma", "branch", "seed")
    assert (states["outcome"].sel(N=20) == 0).all()
    one = {"network": "all", "N": 2000, "seed": 1}
    alone = sweeps.steady_states(ds.sel(direction="backward", **one), "NL", sigma=[3])
    xr.testing.assert_equal(alone.compute(), states.sel(one))
    exact = model.theory.complete_graph([3])
    for name in "sigma_c", "R0", "R_down", "R_down_c":
        assert abs(states[name].sel(N=2000).mean("seed") - exact[name]).max(skipna=False) < 0.03
