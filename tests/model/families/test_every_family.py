"""What must hold for every family."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from hodgesweep import model
from hodgesweep.model._measures._request import measures_from
from hodgesweep.model._system import _hold
from hodgesweep.model._system._system import dynamics_of

SIGMA, DWELL = 1.3, 2.0


@pytest.mark.parametrize(
    ("tolerance", "error"), [(1e-5, 1e-3), pytest.param(1e-10, 1e-6, marks=pytest.mark.slow)]
)
def test_a_hold_follows_the_plain_equations(twin, tolerance, error):
    times = np.linspace(0, DWELL, 2001)
    path = solve_ivp(
        twin.slope, (0, DWELL), twin.y, "DOP853", times, args=(SIGMA,), atol=1e-11, rtol=1e-13
    ).y.T
    R = np.array([twin.measure(y) for y in path])
    mean = np.trapezoid(R[1000:], dx=1 / 1000, axis=0)
    spread = np.sqrt(np.trapezoid((R[1000:] - mean) ** 2, dx=1 / 1000, axis=0))

    held = twin.system.hold(twin.state, SIGMA, dwell=DWELL, tolerance=tolerance, samples=4)
    distance = twin.y_of(held.state) - path[-1]
    assert abs(np.angle(np.exp(1j * distance)) if twin.is_periodic else distance).max() < 3 * error
    np.testing.assert_allclose(held.series, R[500::500], atol=error)
    np.testing.assert_allclose([getattr(held, R) for R in twin.names], mean, atol=error)
    np.testing.assert_allclose(
        [getattr(held, f"{R}_std") for R in twin.names], spread, atol=5 * error
    )


def path(window):
    return np.hstack([getattr(window, name) for name in window.dimensions])


@pytest.mark.parametrize(
    ("tolerance", "error"), [(1e-5, 3e-3), pytest.param(1e-10, 3e-6, marks=pytest.mark.slow)]
)
def test_a_window_follows_the_plain_equations_with_all_their_turns(twin, tolerance, error):
    times = np.linspace(DWELL / 2, DWELL, 41)
    exact = solve_ivp(
        twin.slope, (0, DWELL), twin.y, "DOP853", times, args=(SIGMA,), atol=1e-11, rtol=1e-13
    ).y.T
    measures = [{"function": path, "samples": 41}, {"function": path, "name": "ends"}]
    held = twin.system.hold(twin.state, SIGMA, dwell=DWELL, tolerance=tolerance, measures=measures)
    np.testing.assert_allclose(held.path, exact, rtol=0, atol=error)
    np.testing.assert_array_equal(held.ends, held.path[[0, -1]])


def test_two_holds_end_where_one_of_both_lengths_does(twin):
    def hold(state, dwell):
        return twin.system.hold(state, SIGMA, dwell=dwell, tolerance=1e-5, samples=1)

    np.testing.assert_allclose(
        hold(hold(twin.state, 1).state, 1).series, hold(twin.state, 2).series, atol=1e-3
    )


def in_pieces(system, state, monkeypatch, **options):
    """Make a hold from many short pieces, each of which goes on from a saved copy."""
    monkeypatch.setattr(_hold, "_WORK", 1)
    options["measures"] = measures = measures_from(options.get("measures", []))
    dynamics, pieces = dynamics_of(system), 0
    hold = _hold.Hold(dynamics, state, SIGMA, average=0.5, tolerance=1e-4, **options)
    while not hold.advance():
        hold, pieces = _hold.Hold.restore(dynamics, hold.save(), measures), pieces + 1
    assert pieces > 5
    return hold.result()


@pytest.mark.parametrize("lyapunov", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_a_hold_in_pieces_gives_the_same_bits(twin, lyapunov, monkeypatch, bits):
    measures = [{"function": path, "samples": 7}, *(["lyapunov"] if lyapunov else [])]
    options = {"dwell": 3 * DWELL, "samples": 3, "measures": measures}
    whole = twin.system.hold(twin.state, SIGMA, **options)
    assert bits(in_pieces(twin.system, twin.state, monkeypatch, **options)) == bits(whole)
    assert np.isfinite(whole.lyapunov) == lyapunov
    plain = twin.system.hold(twin.state, SIGMA, dwell=3 * DWELL)
    assert [getattr(plain, R) for R in twin.names] == [getattr(whole, R) for R in twin.names]


@pytest.mark.parametrize(
    ("name", "keys"),
    [("NLT", {"link_noise": 0.1}), ("triadic", {"couplings": {"triads": "sigma"}})],
)
def test_noise_is_the_same_in_pieces_and_new_in_each_hold(name, keys, monkeypatch, bits):
    K, zeros = model.networks.ngf(900, rng=0), np.zeros
    frequencies = {"node_frequencies": zeros(K.nodes), "link_frequencies": zeros(K.count(1))}
    system = model.System(K, name, node_noise=0.2, **frequencies, **keys)
    state, other = (system.state(zeros(K.nodes), zeros(K.count(1)), rng=seed) for seed in (1, 2))
    options = {"dwell": 3 * DWELL, "samples": 3, "measures": [{"function": path, "samples": 7}]}
    whole = system.hold(state, SIGMA, **options)
    assert bits(in_pieces(system, state, monkeypatch, **options)) == bits(whole)
    assert system.hold(state, SIGMA, dwell=3 * DWELL).R0 == whole.R0
    assert system.hold(other, SIGMA, dwell=3 * DWELL).R0 != whole.R0
    first = system.hold(state, 0, dwell=1).state
    second = system.hold(first, 0, dwell=1).state
    assert abs(np.corrcoef(first.theta, np.sin(second.theta - first.theta))[0, 1]) < 0.15


def test_a_state_of_another_family_is_refused(twin):
    pair = model.Complex.from_simplices([(0, 1)])
    state = model.System(pair, "kuramoto", node_frequencies=[0, 0]).state([0, 0])
    with pytest.raises(model.InputError, match="another kind of system"):
        twin.system.hold(state, 1.0)


@pytest.mark.parametrize(
    ("name", "keys"),
    [("kuramoto", {"node_lag": 0.5}), ("NL", {"node_lag": 0.5}), ("dirac", {"z": 2})],
)
def test_the_complete_graph_is_one_with_all_its_links(name, keys):
    N, rng = 21, np.random.default_rng(0)
    K = model.Complex.from_simplices([(i, j) for i in range(N) for j in range(i)])
    omega, theta, omega_links, phi = (rng.normal(size=K.count(k)) for k in (0, 0, 1, 1))
    # The paper's coupling is rescaled on the complete graph, and Dirac's projections are.
    to_nodes, sigma = (
        (K.boundary(1) / (N - 1), 2) if name == "dirac" else (K.boundary(1), 2 / (N - 1))
    )
    keys |= {"node_frequencies": omega}
    linked = model.System(K, name, link_frequencies=omega_links, **keys)
    field = model.System(
        model.CompleteGraph(N), name, projected_frequencies=to_nodes @ omega_links, **keys
    )
    options = {"dwell": 2, "tolerance": 1e-5}
    ours = field.hold(field.state(theta, psi=to_nodes @ phi), 2, **options).state
    theirs = linked.hold(linked.state(theta, phi), sigma, **options).state
    for signal in ("theta", "psi"):
        assert (
            abs(np.sin((getattr(ours, signal) - getattr(theirs, signal)) / 2)).max(initial=0) < 1e-3
        )
