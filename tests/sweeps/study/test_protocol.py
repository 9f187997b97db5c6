"""[sigma]: chains that turn by themselves, burn-in, grids by count, and a label's own keys."""

import numpy as np
import pytest
from scipy import stats

from hodgesweep.model import InputWarning
from hodgesweep.sweeps._chain._course import Branches
from hodgesweep.sweeps._chain._leg import run_leg
from hodgesweep.sweeps._chain._realisation import realise

MEANS = {"node_frequencies": {"mean": 2}, "link_frequencies": {"mean": 2}}
HUMAN = {"kind": "connectome", "name": "human66"}


@pytest.mark.parametrize(
    ("network", "N", "table", "stop", "step"),
    [
        ({"kind": "complete"}, 300, {"name": "NL"}, 9, 0.1),
        ({"kind": "complete"}, 300, {"name": "kuramoto"}, 5, 0.05),
        ({"kind": "ngf"}, 150, {"name": "NL", **MEANS}, 6, 0.1),
        ({"kind": "ngf"}, 150, {"name": "explosive", **MEANS}, 6, 0.1),
        ({"kind": "ngf"}, 150, {"name": "higher-order"}, 4, 0.05),
        (HUMAN, 66, {"name": "NLT", **MEANS}, 5, 0.05),
    ],
)
def test_a_chain_that_turns_goes_up_as_on_the_whole_grid_and_misses_no_rise(
    recipe, data, monkeypatch, network, N, table, stop, step
):
    monkeypatch.setenv("HODGESWEEP_DATA", str(data / "connectomes"))
    whole, turning = (
        run_leg(recipe(network, sizes=[N], model=table, sigma=sigma | {"step": step}), N, 0).values
        for sigma in ({"stop": stop, "directions": "forward"}, {"stop": 900, "turn": "jump"})
    )
    assert "ceiling" not in turning
    for name in "R0", "R_down", "R_up":
        up, down = turning[name].T
        if np.isnan(whole[name]).all():
            continue
        count = np.isfinite(up).sum()
        assert count < len(whole[name])
        assert up[:count].tobytes() == whole[name][:count, 0].tobytes()
        beyond = whole[name][count - 1 :, 0]
        assert beyond.min() > 0.65
        assert np.diff(beyond).max() < 0.1
        lowest, *_, highest = made = np.flatnonzero(np.isfinite(down))
        assert (highest, len(made)) == (count - 1, count - lowest)
        assert lowest == 0 or down[lowest] < up[lowest] + 0.1


@pytest.mark.parametrize(("rise", "turns"), [(0.09, True), (0.11, False)])
def test_a_chain_does_not_turn_while_any_order_parameter_is_still_climbing(rise, turns):
    # Both have been above the level for five holds, and the second rises over the last three steps.
    forward = np.array([[0.9] * 5, [0.75, *np.linspace(0.75, 0.75 + rise, 4)]])
    branches = Branches(forward, np.full_like(forward, np.nan), main=[True, False])
    assert branches.has_synchronised(4) == turns


@pytest.mark.parametrize("parameter", [0, 1])
@pytest.mark.parametrize(("gap", "ends"), [(0.09, True), (0.11, False)])
def test_a_chain_does_not_end_while_any_order_parameter_is_above_its_forward_branch(
    parameter, gap, ends
):
    # The main one is low enough throughout, and the other never falls.
    forward = np.array([[0.05] * 5, [0.8] * 5])
    backward = forward.copy()
    backward[parameter, 2] += gap
    assert Branches(forward, backward, main=[True, False]).has_fallen(0) == ends


def test_backward_jumps_agree_with_those_of_the_whole_grid(recipe):
    falls = {}
    for turn in "stop", "jump":
        sigma = {"start": 1, "stop": 8, "step": 0.1, "turn": turn}
        made = recipe({"kind": "complete"}, sizes=[200], sigma=sigma)
        curves = np.array([run_leg(made, 200, seed).values["R0"][:20, 1] for seed in range(12)])
        falls[turn] = (curves > 0.5).argmax(axis=1)
    assert np.isnan(curves[:, 0]).all(), "it ends a little after it has fallen"
    assert falls["stop"].std() > 0
    assert abs(falls["jump"] - falls["stop"]).max() <= 1
    assert stats.ks_2samp(*falls.values()).pvalue > 0.5


def test_a_chain_that_is_cut_off_is_marked_and_its_checkpoint_does_not_outlive_the_ceiling(
    recipe, bits
):
    low, high = (recipe(sigma={"stop": stop, "step": 0.2, "turn": "jump"}) for stop in (0.6, 50))
    assert run_leg(low, 30, 0).values["ceiling"] == 0.6
    checkpoint = None
    for _ in range(12):  # Each hold takes two legs, so this ends on the way down.
        checkpoint = run_leg(low, 30, 0, checkpoint, seconds=0)
        assert bits(run_leg(high, 30, 0, checkpoint)) == bits(high)
    assert checkpoint.fraction > 0.5


@pytest.mark.parametrize(("direction", "sigma"), [("forward", 1), ("backward", 4)])
def test_burn_in_is_a_hold_at_the_first_coupling_that_is_not_recorded(recipe, direction, sigma):
    made = recipe(sigma={"values": [1, 4], "dwell": 2, "burn_in": 7, "directions": direction})
    chain = realise(made, 30, 0)
    burnt = chain.system.hold(chain.start, sigma, dwell=7)
    first = chain.system.hold(burnt.state, sigma, dwell=2)
    second = chain.system.hold(first.state, 5 - sigma, dwell=2)
    values, column = run_leg(made, 30, 0).values, int(direction == "backward")
    assert values["R0"][:: 1 - 2 * column, column].tolist() == [first.R0, second.R0]
    assert values["evaluations"] == burnt.evaluations + first.evaluations + second.evaluations


def test_grids_by_count(recipe):
    def grid(**sigma):
        return recipe(sigma=sigma).protocol.sigma

    log = grid(start=0.01, stop=8, count=100, spacing="log")
    np.testing.assert_allclose(log, np.geomspace(0.01, 8, 100), rtol=1e-13)
    assert (log[0], log[-1]) == (0.01, 8)
    assert grid(start=0.01, stop=100, count=5, spacing="log") == (0.01, 0.1, 1, 10, 100)
    assert grid(stop=0.4, count=5) == (0, 0.1, 0.2, 0.3, 0.4)


@pytest.mark.parametrize(
    ("sigma", "message"),
    [
        ({"stop": 2, "step": 1, "count": 3}, "sigma.count: Give either step or count"),
        ({"start": 1, "stop": 2, "step": 1, "spacing": "log"}, "sigma.spacing: A logarithmic"),
        ({"stop": 2, "count": 3, "spacing": "log"}, "sigma.start: A logarithmic grid must start"),
        ({"start": 1, "stop": 1, "count": 3}, "sigma.count: So many couplings"),
        ({"values": [1], "spacing": "log"}, "sigma: Give either values"),
        ({"values": [1], "turn": "jump", "directions": "backward"}, 'Set turn = "stop"'),
        ({"values": [1], "turn": "auto"}, "Choose from: stop, jump"),
        ({"values": [1], "burn_in": -1}, "sigma.burn_in: This must be 0 or more"),
    ],
)
def test_keys_that_contradict_each_other_are_refused(refusal, sigma, message):
    assert message in refusal(sigma=sigma)
    own = refusal({"kind": "ngf", "sigma": sigma}, sigma=None)
    assert message.replace("sigma", "networks.net.sigma", 1) in own


@pytest.mark.parametrize(
    ("shared", "own", "grid"),
    [
        ({"stop": 2, "step": 1}, {"stop": 3}, (0, 1, 2, 3)),
        ({"stop": 2, "step": 1}, {"values": [5]}, (5,)),
        ({"values": [5]}, {"stop": 1, "step": 1}, (0, 1)),
        ({"stop": 100, "step": 1}, {"start": 1, "count": 3, "spacing": "log"}, (1, 10, 100)),
        ({"start": 1, "stop": 4, "count": 3, "spacing": "log"}, {"step": 1}, (1, 2, 3, 4)),
    ],
)
def test_a_label_s_sigma_is_merged_key_by_key(recipe, shared, own, grid):
    made = recipe({"kind": "ngf", "sigma": own | {"burn_in": 2}}, sigma=shared | {"dwell": 3})
    assert (made.protocol.sigma, made.protocol.dwell, made.protocol.burn_in) == (grid, 3, 2)


def test_a_label_has_its_own_sizes_and_dwells(planned, refusal):
    own = {"kind": "ngf", "sizes": [50, 10], "sigma": {"dwell": [1, 5]}}
    variants = planned(networks={"a": {"kind": "ngf"}, "b": own}).variants
    assert [(v.label, v.sizes) for v in variants] == [
        ("a", (30,)),
        ("b[dwell=1]", (10, 50)),
        ("b[dwell=5]", (10, 50)),
    ]
    assert planned(own, sizes=None).variants[0].sizes == (10, 50)
    assert "net.sizes: A connectome has the one size" in refusal(HUMAN | {"sizes": [5]})


def test_sizes_and_sigma_stay_the_keywords_of_a_generator_that_takes_them(planned):
    def blocks(N, rng, sizes=(), sigma=1): ...

    def anything(N, rng, **keywords): ...

    keys = {"kind": "python", "sizes": [3, 4], "sigma": 2}
    (variant,) = planned(keys | {"function": blocks}).variants
    assert (variant.sizes, variant.recipe.network.parameters) == (
        (30,),
        {"sizes": [3, 4], "sigma": 2},
    )
    with pytest.warns(InputWarning, match="net.sizes goes to the generator"):
        assert len(planned(keys | {"function": anything}).variants) == 2
    own = {
        "kind": "python",
        "function": lambda N, rng: [],
        "sizes": [3, 4],
        "sigma": {"values": [7]},
    }
    (variant,) = planned(own).variants
    assert (variant.sizes, variant.recipe.protocol.sigma) == ((3, 4), (7,))
