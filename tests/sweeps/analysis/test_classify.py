import json

import numpy as np
import pytest
import xarray as xr

from hodgesweep import model, sweeps

DIRECTIONS = ["forward", "backward"]


@pytest.fixture(scope="module")
def swept(simulated):
    """Real chains on the complete graph, labelled as in a store with a list of dwells."""

    def sweep(name, sigma, *, N, dwell):
        ds = simulated(name, sigma, N=N, dwell=dwell)
        ds = ds.expand_dims(network=[f"{name}[dwell={dwell}]"], N=[N])
        return ds.assign_coords(dwell=("network", [dwell]))

    return sweep


def joined(*parts, dim="network"):
    return xr.concat(parts, dim, join="outer", coords="minimal", compat="override")


def said(ds, *variable):
    return {key: values.values.flat[0] for key, values in sweeps.classify(ds, *variable).items()}


def forward_jumps(ds):
    return int(sweeps.transitions(ds).jumped.sel(direction="forward").sum())


@pytest.fixture(scope="module")
def lagging(swept):
    return swept("kuramoto", np.arange(17) / 4, N=16000, dwell=5)


@pytest.fixture(scope="module")
def explosive(swept):
    return swept("NL", np.arange(5, 41) / 5, N=500, dwell=10)


def test_a_sweep_that_catches_up_has_not_jumped(lagging):
    assert forward_jumps(lagging.sel(direction=["forward"])) == 3
    assert forward_jumps(lagging) == 0
    assert sweeps.transitions(lagging).sigma_c.isnull().all()


def test_a_loop_that_may_be_lag_asks_for_a_dwell_that_decides(swept):
    sigma = np.arange(10, 26) / 10
    fast = swept("kuramoto", sigma, N=2000, dwell=2)
    kind = said(fast)
    assert (kind["verdict"], "may be lag" in kind["reason"]) == ("cannot tell", True)
    dwells = json.loads(kind["next_run"].partition("dwell = ")[2].rstrip("."))
    both = sweeps.classify(joined(fast, swept("kuramoto", sigma, N=2000, dwell=dwells[1])))
    assert both.verdict.values.tolist() == ["continuous"] * 2
    assert both.next_run.values.tolist() == [""] * 2


def test_phases_that_still_relax_have_not_jumped(swept):
    ds = swept("kuramoto", np.arange(38, 50) / 20, N=4000, dwell=10)
    assert (sweeps.transitions(ds).outcome == 4).all()
    assert sweeps.jump_statistics(ds).sigma_c_mean.isnull().all()
    assert "start = 0" in said(ds)["next_run"]


def test_a_real_loop_is_discontinuous(explosive):
    kind = said(explosive)
    assert (kind["verdict"], kind["next_run"]) == ("discontinuous", "")
    assert "At N = 500 and dwell 10," in kind["reason"]
    assert "3 of 3 backward branches jump" in kind["reason"]
    assert forward_jumps(explosive) == 3


@pytest.mark.parametrize(
    ("selection", "remedy"),
    [
        ({"direction": "forward"}, "Sweep both ways"),
        ({"direction": "backward"}, "Sweep both ways"),
        ({"seed": 0}, "more seeds"),
        ({"sigma": slice(3, None)}, "start = 0"),
        ({"sigma": slice(2)}, 'stop = 20 with turn = "jump"'),
    ],
)
def test_part_of_a_loop_decides_nothing(explosive, selection, remedy):
    kind = said(explosive.sel(selection))
    assert kind["verdict"] == "cannot tell"
    assert remedy in kind["next_run"]


def test_a_size_that_never_synchronised_is_named(explosive):
    kind = said(joined(explosive, (0 * explosive + 0.01).assign_coords(N=[8000]), dim="N"))
    assert kind["verdict"] == "discontinuous"
    assert "At N = 8,000 and dwell 10, R0 has not reached 0.6 by σ = 8" in kind["reason"]
    assert "Sweep higher" in kind["next_run"]


def steady(R, sigma, N=2000, name="R0"):
    """A curve that both directions follow."""
    curve = xr.DataArray(R, {"sigma": sigma}).expand_dims(N=[N], direction=DIRECTIONS, seed=3)
    return curve.assign_coords(seed=range(3)).to_dataset(name=name)


def classical(step, **options):
    sigma = np.arange(0, 4, step)
    return steady(model.theory.kuramoto(sigma).R0.values, sigma, **options)


def test_continuous_takes_small_steps_and_enough_nodes():
    assert said(classical(0.05))["verdict"] == "continuous"
    assert "step = 0.1" in said(classical(0.5))["next_run"]
    assert "sizes = [50, 1000]" in said(classical(0.05, N=50))["next_run"]


@pytest.mark.parametrize("step", [0.01, 0.1, 0.5])
def test_a_jump_whose_loop_is_not_seen_is_never_continuous(step):
    sigma = np.arange(0, 6, step)
    stable = model.theory.complete_graph(sigma).R0.sel(branch="stable").fillna(0)
    assert said(steady(stable.values, sigma))["verdict"] == "cannot tell"


def test_a_low_jump_does_not_pass_for_the_start_of_a_square_root():
    sigma = np.arange(0, 6, 0.1)
    R = np.sqrt(np.clip(1 - 1.7 / np.maximum(sigma, 1), 0, 1)) * (sigma > 1.95)
    assert said(steady(R, sigma))["verdict"] == "cannot tell"


def test_sizes_that_disagree_give_no_verdict(explosive):
    smooth = classical(0.05).expand_dims(network=explosive.network)
    kind = said(joined(explosive, smooth, dim="N"))
    assert kind["verdict"] == "cannot tell"
    assert "discontinuous at N = 500" in kind["reason"]


def test_any_order_parameter_can_make_it_discontinuous(explosive):
    ds = explosive.assign(R_up=explosive.R0, R0=0 * explosive.R0 + np.tanh(explosive.sigma - 1))
    assert said(ds)["verdict"] == "discontinuous"
    assert said(ds, "R0")["verdict"] == "continuous"


def test_a_hold_is_long_or_short_by_the_spread_of_the_frequencies(explosive):
    def with_std(std):
        keys = {"distribution": "gaussian", "std": std}
        definition = {"dwell": 10} | {f"model.node_frequencies.{k}": v for k, v in keys.items()}
        return explosive.assign_attrs(networks=json.dumps({"NL[dwell=10]": definition}))

    assert said(with_std(1))["verdict"] == "discontinuous"
    assert said(with_std(0.01))["verdict"] == "cannot tell"


def test_each_label_has_its_own_verdict_and_a_grid_keeps_its_shape(ds):
    ds["status"].loc["sf[gamma=3]"] = 0
    kind = sweeps.classify(ds)
    assert kind.verdict.values.tolist() == ["discontinuous", "cannot tell", "discontinuous"]
    assert kind.reason.loc["sf[gamma=3]"] == "No chain is done."
    assert "R_down" in kind.reason.loc["worm"].item()
    grid = sweeps.classify(sweeps.unstack(ds))
    assert grid.verdict.dims == ("network", "gamma")
    assert grid.verdict.values.tolist() == [["discontinuous", "cannot tell"]]
