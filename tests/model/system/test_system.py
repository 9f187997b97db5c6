"""What a System accepts, and what it says when it does not."""

import pickle

import numpy as np
import pytest

from hodgesweep import model

PATH = model.Complex.from_simplices([(0, 1), (1, 2)])
GIVEN = {"node_frequencies": [0, 1, 2], "link_frequencies": [1, 1]}


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("NLT", {}, "NLT needs triangles .* or use NL"),
        ("nl", {}, "Did you mean 'NL'"),
        ("NL", {"order": 2}, "phases on triangles and this complex has none"),
        ("NL", {"anealed": True}, "no key of NL 'anealed'. Did you mean 'annealed'"),
        ("custom", {"gains": {"down": {"R_up": 1}}, "annealed": True}, "take R_up out"),
        ("NL", {"order": 0}, "whole number from 1"),
        ("kuramoto", {"order": 2}, "nodes only"),
        ("NLT", {"annealed": True}, "annealed network has none"),
        ("NL", {"annealed": True, "carry_phi": True}, "no φ to carry"),
        ("NL", {"node_frequencies": None}, "needs node_frequencies"),
        ("NL", {"link_frequencies": [1, 2, 3]}, r"shape \(3,\).* each of the 2 links"),
        ("NL", {"node_frequencies": [0, np.nan, 1]}, "finite"),
        ("NL", {"projected_frequencies": [0, 0, 0]}, "Only the complete graph"),
        ("NL", {"gains": {"node": {}}}, 'name = "custom"'),
        ("custom", {}, "needs a table of gains"),
        ("custom", {"gains": {"nodes": {}}}, "Did you mean 'node'"),
        ("custom", {"gains": {"node": {"R0": -1}}}, "from 0 up"),
        ("custom", {"gains": {"down": {"R0": 1}}}, "Add node = {}"),
        ("custom", {"gains": {"node": {"R_down": 1}}}, "Add down = {}"),
    ],
)
def test_a_bad_system_is_refused(name, options, message):
    with pytest.raises(model.InputError, match=message):
        model.System(PATH, name, **{**GIVEN, **options})


def test_the_complete_graph_takes_nothing_over_links():
    with pytest.raises(model.InputError, match="Give projected_frequencies"):
        model.System(model.networks.complete(3), "NL", **GIVEN)


@pytest.mark.parametrize(
    "options",
    [{"dwell": 0}, {"average": 0}, {"average": 1.5}, {"tolerance": 1e-20}, {"samples": -1}],
)
def test_a_bad_hold_is_refused(options):
    system = model.System(PATH, "NL", **GIVEN)
    with pytest.raises(model.InputError, match=next(iter(options))):
        system.hold(system.state([0, 0, 0], [0, 0]), 1.0, **options)


def test_a_state_of_another_system_is_refused():
    other = model.System(PATH, "kuramoto", **GIVEN).state([0, 0, 0])
    with pytest.raises(model.InputError, match="another kind of system"):
        model.System(PATH, "NL", **GIVEN).hold(other, 1.0)


def test_a_state_is_immutable_and_starts_as_a_projection():
    system, theta = model.System(PATH, "NL", **GIVEN), np.array([0.1, 0.2, 0.3])
    state = system.state(theta, [1.0, 3.0])
    theta[0] = 9
    system.hold(state, 1.0)
    assert state.theta.tolist() == [0.1, 0.2, 0.3]
    assert state.psi.tolist() == [-1.0, -2.0, 3.0]
    with pytest.raises(ValueError, match="read-only"):
        state.theta[0] = 1
    with pytest.raises(AttributeError, match="carry_phi=True"):
        _ = state.phi


def test_what_does_not_exist_is_nan_and_an_isolated_node_keeps_psi_at_zero():
    K = model.Complex.from_simplices([(0, 1), (1, 2)], nodes=[3])
    system = model.System(K, "higher-order", link_frequencies=[1, 2])
    held = system.hold(system.state(phi=[0, 1]), 1.0)
    assert np.isnan([held.R0, held.R0_std, held.R0_hat, held.R_up, held.R_up_std]).all()
    assert held.state.psi[3] == 0
    assert 0 < held.R_down < 1


def test_a_system_and_its_state_survive_pickling(trial, dense):
    case = trial(dense, "NLT")
    system, state = pickle.loads(pickle.dumps((case.system, case.state)))
    assert system.hold(state, 2.0).R0 == case.system.hold(case.state, 2.0).R0
