"""Measures in `System.hold`: the built-in ones against closed forms, and a user's own."""

import re

import networkx as nx
import numpy as np
import pytest
import threadpoolctl
from scipy import special

from hodgesweep import model

PAIR = model.Complex.from_simplices([(0, 1)])


def pair_held(sigma, *measures, **options):
    system = model.System(PAIR, "kuramoto", node_frequencies=[3, 5])
    return system.hold(system.state([0, 0]), sigma, measures=measures, **options)


def test_a_locked_pair_turns_at_its_mean_frequency():
    held = pair_held(2, "mean_frequency", "frequency_spread", "locked_fraction", "link_coherence")
    np.testing.assert_allclose(held.mean_frequency, [4, 4], atol=1e-4)
    assert held.frequency_spread == pytest.approx(0, abs=1e-4)
    assert (held.locked_fraction, held.link_coherence) == pytest.approx((1, 1), abs=1e-6)


def test_a_slipping_pair_follows_adlers_equation():
    sigma = 0.6
    beat = 2 * np.sqrt(1 - sigma**2)
    names = "mean_frequency", "frequency_spread", "locked_fraction", "link_coherence"
    held = pair_held(sigma, *names, dwell=2 * 4 * (2 * np.pi / beat), tolerance=1e-5)
    np.testing.assert_allclose(held.mean_frequency, [4 - beat / 2, 4 + beat / 2], atol=1e-4)
    assert held.frequency_spread == pytest.approx(beat / 2, abs=1e-4)
    assert held.locked_fraction == 0.5
    assert held.link_coherence == pytest.approx((2 - beat) / (2 * sigma), abs=1e-3)


def test_on_the_complete_graph_those_within_the_mean_field_are_locked():
    N, sigma = 2000, 2.0
    omega = special.ndtri((np.arange(N) + 0.5) / N)
    system = model.System(model.CompleteGraph(N), "kuramoto", node_frequencies=omega)
    names = ["mean_frequency", "locked_fraction"]
    held = system.hold(system.state(np.zeros(N)), sigma, dwell=200, measures=names)
    field = sigma * held.R0
    exact = np.sign(omega) * np.sqrt((omega**2 - field**2).clip(0))
    np.testing.assert_allclose(held.mean_frequency, exact, atol=0.07)
    assert held.locked_fraction == pytest.approx(special.erf(field / np.sqrt(2)), abs=0.005)


def test_link_coherence_on_the_complete_graph_is_that_of_all_its_links():
    N, rng = 12, np.random.default_rng(0)
    omega, theta = rng.normal(size=(2, N))
    K = model.Complex.from_networkx(nx.complete_graph(N), cliques=False)
    found = []
    for network, sigma in (K, 1 / (N - 1)), (model.CompleteGraph(N), 1):
        system = model.System(network, "kuramoto", node_frequencies=omega)
        found.append(system.hold(system.state(theta), sigma, measures="link_coherence"))
    assert 0.3 < found[0].link_coherence < 0.9
    assert found[0].link_coherence == pytest.approx(found[1].link_coherence, abs=1e-3)


@pytest.fixture(scope="module")
def holes():
    """Phases on the links of a complex that has triangles and unfilled loops."""
    K = model.Complex.from_networkx(nx.connected_watts_strogatz_graph(40, 4, 0.3, seed=1))
    omega = np.random.default_rng(0).normal(size=K.count(1))
    system = model.System(K, "higher-order", link_frequencies=omega)
    return K, omega, system, system.state(phi=np.zeros(K.count(1)))


def test_only_the_harmonic_part_of_phi_keeps_moving_once_it_is_locked(holes):
    K, omega, system, state = holes
    # Dense projections, which share nothing with the package's own.
    B1, B2 = K.boundary(1).toarray(), K.boundary(2).toarray()
    gradient, curl = np.linalg.pinv(B1) @ B1 @ omega, B2 @ np.linalg.pinv(B2) @ omega
    sizes = np.linalg.norm([gradient, curl, omega - gradient - curl], axis=1)
    assert sizes.min() > 2
    np.testing.assert_allclose(system.hold(state, 0, measures=["hodge"]).hodge, sizes, rtol=1e-9)
    locked = system.hold(state, 20, dwell=20, measures=["hodge"]).hodge
    np.testing.assert_allclose(locked, [0, 0, sizes[2]], atol=1e-3)


def test_phi_counts_its_turns_from_the_first_state(holes):
    K, omega, system, state = holes
    for _ in range(3):
        held = system.hold(state, 20, measures={"function": lambda w: w.phi[-1], "name": "last"})
        state = held.state
    parts = model.hodge_decomposition(K, held.last)
    np.testing.assert_allclose(
        parts.harmonic, 30 * model.hodge_decomposition(K, omega).harmonic, atol=1e-3
    )
    assert np.linalg.norm(parts.gradient + parts.curl) < 1
    np.testing.assert_allclose(np.sin(K.boundary(1) @ held.last), np.sin(state.psi), atol=1e-6)


def test_a_window_has_what_the_hold_was_given(holes):
    K, omega, system, state = holes
    windows = []

    def keep(window, factor):
        windows.append(window)
        return factor * window.times

    table = {"function": keep, "samples": 5, "factor": 2}
    held = system.hold(state, 0.5, dwell=8, average=0.25, measures=[table])
    (window,) = windows
    assert held.keep.tolist() == [12, 13, 14, 15, 16]
    assert (window.complex, window.sigma, window.dimensions) == (K, 0.5, {"phi": 1})
    np.testing.assert_array_equal(window.frequencies["link_frequencies"], omega)
    np.testing.assert_allclose(window.psi.T, K.boundary(1) @ window.phi.T, atol=1e-4)
    np.testing.assert_allclose(window.chi.T, K.boundary(2).T @ window.phi.T, atol=1e-4)
    with pytest.raises(AttributeError, match=r"has no theta\. It has psi, chi, phi"):
        window.theta  # noqa: B018


def test_a_further_variable_is_in_the_window():
    equations = model.Equations(
        {"theta": 0},
        {"R0": np.eye(2)},
        function=lambda x, sigma, omega: np.concatenate([x[2:], omega - x[2:]]),
        variables={"speed": np.zeros(2)},
    )
    system = model.System(PAIR, equations, node_frequencies=[10, 20])
    speed = {"function": lambda window: window.speed, "name": "speeds", "samples": 9}
    held = system.hold(system.state([0, 0]), 0, dwell=4, average=1, tolerance=1e-8, measures=speed)
    exact = np.outer(1 - np.exp(-np.linspace(0, 4, 9)), [10, 20])
    np.testing.assert_allclose(held.speeds, exact, atol=1e-6)


def test_linear_algebra_has_one_thread_within_a_measure_and_only_there():
    def threads(window=None):
        pools = threadpoolctl.threadpool_info()
        return max(pool["num_threads"] for pool in pools if pool["user_api"] == "blas")

    with threadpoolctl.threadpool_limits(2):
        assert (pair_held(1, threads).threads, threads()) == (1, 2)


def fails(window):
    return 1 / 0


def changes_its_window(window):
    window.theta[:] = 0


def named(function, **keys):
    return {"function": function, "name": "mine", **keys}


@pytest.mark.parametrize(
    ("measures", "message"),
    [
        (["mean_frequncy"], "Did you mean 'mean_frequency'?"),
        (["mine.py:winding"], "Pass the function itself"),
        (["hodge"], "needs the phases phi, which this model lacks"),
        ([fails], "fails in line NUMBER of test_measures.py with ZeroDivisionError"),
        ([changes_its_window], "read-only"),
        ([lambda window: 1], "'<lambda>' cannot name a measure"),
        ([named(lambda window: None)], "gave a NoneType"),
        ([named(lambda window: setattr(window, "theta", 0))], "cannot assign to field 'theta'"),
        ([{"function": "mean_frequency", "samples": 10**15}], "Ask for fewer"),
        ([named(lambda window: (1, window.times))], "gave a tuple"),
        ([named(lambda window: 1j)], "complex numbers"),
        ([named(lambda window: 1, dims=["node"])], "should have 1 dimensions"),
        ([named(lambda window: 1, sample=3)], "unexpected keyword argument 'sample'"),
        ([named(lambda window: 1, samples=1)], "2 or more"),
        ([named(fails), named(changes_its_window)], "Two measures are called mine"),
        ([named(fails, name="R0")], "A hold has its own R0"),
        ([named(fails, name="hodge")], "hodge is a built-in measure"),
        ([{"name": "mean_frequency", "step": 2}], "takes no step"),
        ([3], "not 3"),
    ],
)
def test_a_faulty_measure_gets_one_message(measures, message):
    with pytest.raises(model.InputError, match=re.escape(message).replace("NUMBER", r"\d+")):
        pair_held(1, *measures)
