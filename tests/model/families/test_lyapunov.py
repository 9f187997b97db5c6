"""The largest Lyapunov exponent, against the variational equations and known values."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from hodgesweep import model
from hodgesweep.model._measures._lyapunov import Disturbed
from hodgesweep.model._system._state import arrays_of
from hodgesweep.model._system._system import dynamics_of

pytestmark = pytest.mark.slow


def test_a_chaotic_network_has_the_exponent_of_its_variational_equations():
    K, rng, sigma = model.networks.poisson(60, mean_degree=6, rng=0), np.random.default_rng(0), 0.22
    omega, theta, B = rng.normal(size=60), rng.uniform(0, 7, 60), K.boundary(1).toarray()

    def slope(t, y):
        across = B.T @ y[:60]
        change = -sigma * B @ (np.cos(across) * (B.T @ y[60:]))
        return np.concatenate([omega - sigma * B @ np.sin(across), change])

    system = model.System(K, "kuramoto", node_frequencies=omega)
    state, dynamics = system.state(theta), dynamics_of(system)
    held = system.hold(state, sigma, dwell=60, tolerance=1e-9, lyapunov=True)
    # Over a finite time the exponent depends on the first disturbance, so both take the same.
    direction, y = np.empty(60), Disturbed(dynamics, sigma).variables(arrays_of(state))
    dynamics.arrangement.fill(y[64:], direction, np.empty(0), np.empty(0))
    y = np.concatenate([theta, direction])
    path = solve_ivp(slope, (0, 60), y, "DOP853", [30, 60], atol=1e-12, rtol=1e-12).y
    exact = np.diff(np.log(np.linalg.norm(path[60:], axis=0)))[0] / 30
    assert exact > 0.01
    assert held.lyapunov == pytest.approx(exact, abs=1e-5)
    locked = system.hold(held.state, 5.0, dwell=40, lyapunov=True)
    assert locked.lyapunov == pytest.approx(0, abs=1e-4)


def test_a_pinned_phase_has_the_rate_of_its_decay():
    nodes = np.eye(2)
    equations = model.Equations({"theta": 0}, {"R0": nodes}, [model.Term(-nodes, nodes)])
    system = model.System(model.CompleteGraph(2), equations, node_frequencies=[3, 4])
    held = system.hold(system.state([0, 0]), 5, dwell=20, lyapunov=True)
    assert held.lyapunov == pytest.approx(-3, abs=1e-3)


def test_a_plain_function_gives_the_exponent_of_lorenz():
    def lorenz(x, sigma, omega):
        *_, a, b, c = x
        return [-x[0], -x[1], sigma * (b - a), a * (28 - c) - b, a * b - 8 / 3 * c]

    start = {"lorenz": [1, 1, 20]}
    equations = model.Equations({"theta": 0}, {"R0": np.eye(2)}, function=lorenz, variables=start)
    system = model.System(model.CompleteGraph(2), equations, node_frequencies=[0, 0])
    held = system.hold(system.state([0, 0]), 10, dwell=600, average=0.95, lyapunov=True)
    assert held.lyapunov == pytest.approx(0.906, abs=0.03)


def test_noise_is_refused():
    system = model.System(model.CompleteGraph(2), "kuramoto", node_noise=1, node_frequencies=[0, 0])
    with pytest.raises(model.InputError, match="without noise"):
        system.hold(system.state([0, 0]), 1, lyapunov=True)


def test_chaos_is_found_on_the_way_down_from_a_locked_state():
    K, rng = model.networks.poisson(500, rng=0), np.random.default_rng(0)
    system = model.System(K, "kuramoto", node_frequencies=rng.normal(size=500))
    state, short, long = system.state(np.zeros(500)), [], []
    for step in range(20, 1, -1):
        held = system.hold(state, 0.04 * step, lyapunov=True)
        state = held.state
        if step <= 4:
            short.append(held.lyapunov)
            long.append(system.hold(state, 0.04 * step, dwell=200, lyapunov=True).lyapunov)
    assert min(long) > 0.05
    assert np.mean(short) == pytest.approx(np.mean(long), rel=0.4)


def test_holds_at_one_coupling_carry_the_disturbance_on():
    nodes = np.eye(2)
    equations = model.Equations({"theta": 0}, {"R0": nodes}, [model.Term(-nodes, nodes)])
    system = model.System(model.CompleteGraph(2), equations, node_frequencies=[3, 4])
    state, found = system.state(np.arcsin([0.6, 0.8])), []
    for _ in range(12):
        held = system.hold(state, 5, dwell=0.5, measures=["lyapunov"])
        state, found = held.state, [*found, held.lyapunov]
    assert found[0] < -3.1
    assert found[-1] == pytest.approx(-3, abs=1e-3)
