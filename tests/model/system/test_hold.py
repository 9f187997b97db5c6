"""Whole holds, against closed forms and against SciPy."""

import numpy as np
import pytest
from scipy.integrate import quad, simpson, solve_ivp

from hodgesweep import model
from hodgesweep.model._system import _hold
from hodgesweep.model._system._system import dynamics_of

# Whether each model has θ and φ, as the paper defines it.
SIGNALS = {
    "kuramoto": (True, False),
    "higher-order": (False, True),
    "explosive": (False, True),
    "NL": (True, True),
    "NLT": (True, True),
    "decoupled": (True, True),
}
PAIR = model.Complex.from_simplices([(0, 1)])


def order_parameters(held):
    return [held.R0, held.R_down, held.R_up]


def bits(held):
    state = held.state
    numbers = [*order_parameters(held), held.R0_std, held.R0_hat, held.evaluations]
    return np.concatenate([numbers, state.theta, state.psi, state.chi]).tobytes()


@pytest.mark.parametrize("sigma", [0.5005, 0.6, 3.0, 1e4])
def test_two_oscillators_lock_with_the_exact_lag(apart, sigma):
    system = model.System(PAIR, "kuramoto", node_frequencies=[1.0, 2.0])
    held = system.hold(system.state([0, 0]), sigma, dwell=1000, tolerance=1e-9)
    lag = np.arcsin(1 / (2 * sigma))
    assert apart(np.diff(held.state.theta), lag) < 1e-7
    assert pytest.approx(np.cos(lag / 2), abs=1e-7) == held.R0
    assert held.R0_std < 1e-6


@pytest.mark.parametrize("sigma", [0.0, 0.3, 0.4995])
def test_below_the_threshold_two_oscillators_slip_with_the_exact_period_and_means(apart, sigma):
    period = 2 * np.pi / np.sqrt(1 - 4 * sigma**2)
    system = model.System(PAIR, "kuramoto", node_frequencies=[1.0, 2.0])
    held = system.hold(system.state([0, 0]), sigma, dwell=2 * period, tolerance=1e-11)

    def mean(power):
        def density(x):
            return abs(np.cos(x / 2)) ** power / (1 - 2 * sigma * np.sin(x)) / period

        return quad(density, 0, 2 * np.pi, points=[np.pi / 2, np.pi])[0]

    assert apart(np.diff(held.state.theta), 0) < 1e-5
    assert pytest.approx(mean(1), abs=1e-6) == held.R0
    assert held.R0_std == pytest.approx(np.sqrt(mean(2) - mean(1) ** 2), abs=1e-6)


def test_without_coupling_phases_rotate_freely_and_means_are_still_resolved(trial, dense, apart):
    case = trial(dense, "NLT", carry_phi=True)
    held = case.system.hold(case.state, 0.0)
    rates = np.concatenate([case.reference.omega, case.reference.omega_links])
    assert apart(np.concatenate([held.state.theta, held.state.phi]), case.y + 10 * rates) < 1e-10
    times = np.linspace(5, 10, 2001)
    R = np.array([case.reference.order_parameters(case.y + t * rates) for t in times])
    np.testing.assert_allclose(order_parameters(held), simpson(R, x=times, axis=0) / 5, atol=1e-3)


@pytest.mark.parametrize("annealed", [False, True])
def test_the_sum_of_psi_is_conserved(trial, apart, annealed):
    case = trial(model.networks.ngf(200, rng=1), "NL", annealed=annealed)
    held = case.system.hold(case.state, 3.0)
    assert apart(held.state.psi, case.state.psi) > 1
    assert apart(held.state.psi.sum(), 0) < 1e-9


@pytest.mark.parametrize(
    ("name", "order"), [*((name, 1) for name in SIGNALS), ("NLT", 2), ("higher-order", 3)]
)
def test_a_hold_matches_scipy(trial, dense, apart, name, order):
    case = trial(dense, name, order=order, carry_phi=True)
    held = case.system.hold(case.state, 1.5, dwell=1, tolerance=1e-11, samples=4)
    times = np.linspace(0, 1, 801)
    path = case.by_scipy(1.5, 1, times)
    R = np.array([case.reference.order_parameters(y) for y in path])
    signals = case.reference.signals(path[-1])
    exists = [*SIGNALS[name], SIGNALS[name][1]]
    exists[2] &= dense.count(order + 1) > 0
    R[:, np.logical_not(exists)] = np.nan

    ours = held.state.theta, held.state.psi, held.state.chi
    for mine, theirs, present in zip(ours, signals, exists, strict=True):
        assert apart(mine, theirs) < 1e-7 if present else len(mine) == 0
    if exists[1]:
        assert apart(held.state.phi, path[-1, dense.nodes :]) < 1e-7
    mean, square = (simpson(R[400:] ** p, x=times[400:], axis=0) / 0.5 for p in (1, 2))
    np.testing.assert_allclose(order_parameters(held), mean, atol=1e-6)
    deviations = [held.R0_std, held.R_down_std, held.R_up_std]
    np.testing.assert_allclose(deviations, np.sqrt(square - mean**2), atol=1e-6)
    np.testing.assert_allclose(held.series, R[200::200], atol=1e-7)


@pytest.mark.parametrize(("tolerance", "error"), [(1e-4, 1e-4), (1e-10, 1e-7)])
def test_a_hub_heavy_network_at_large_sigma_matches_scipy(trial, apart, tolerance, error):
    K = model.networks.ngf(180, flavor=1, rng=2)
    assert K.degrees.max() > 70
    case = trial(K, "NLT", spread=0.05)
    held = case.system.hold(case.state, 12.0, dwell=3, average=0.1, tolerance=tolerance)
    y = case.by_scipy(12.0, 3)[-1]
    theta, psi, _ = case.reference.signals(y)
    np.testing.assert_allclose(
        order_parameters(held), case.reference.order_parameters(y), atol=error + 1e-6
    )
    assert max(apart(held.state.theta, theta), apart(held.state.psi, psi)) < 30 * error
    hats = [abs(np.average(np.exp(1j * x), weights=K.degrees)) for x in (theta, psi)]
    np.testing.assert_allclose([held.R0_hat, held.R_down_hat], hats, atol=error + 1e-6)


def test_the_locked_state_costs_far_less_than_an_explicit_limit_of_stability(trial):
    K = model.networks.ngf(300, rng=2)
    case = trial(K, "NLT", spread=0.05)
    held = case.system.hold(case.system.hold(case.state, 10.0).state, 10.1)
    dormand_prince = 6 * 10 * 10.1 * K.degrees.max() / 3.3
    assert held.evaluations < dormand_prince / 10


@pytest.mark.parametrize(
    ("name", "gains", "sigma"),
    [
        ("NL", None, 2.5),
        ("NLT", None, 2.6),
        ("explosive", None, 2.6),
        ("custom", {"node": {"R_up": 2}, "down": {"R_up": 1}, "up": {"R0": 1, "R_up": 1}}, 2.6),
    ],
)
def test_a_split_hold_with_slipping_hubs_matches_a_tight_whole_one(
    trial, apart, name, gains, sigma
):
    case = trial(model.networks.ngf(300, rng=4), name, gains=gains, spread=0.05)
    start = case.system.hold(case.state, sigma + 0.1).state
    hold = _hold.Hold(dynamics_of(case.system), start, sigma, dwell=10, average=0.5, tolerance=1e-4)
    while not hold.advance():
        pass
    assert hold._solver._split[0]["evaluations"] > 0.3 * hold._solver.evaluations
    held, tight = hold.result(), case.system.hold(start, sigma, tolerance=1e-8)
    assert tight.R_down > 0.5
    assert tight.R_down_std > 1e-3
    np.testing.assert_allclose(order_parameters(held), order_parameters(tight), atol=1e-3)
    assert held.R_down_std == pytest.approx(tight.R_down_std, rel=0.2)
    assert held.R_up_std == pytest.approx(tight.R_up_std, abs=2e-4)


@pytest.mark.parametrize("name", ["NL", "kuramoto", "higher-order"])
def test_annealed_dynamics_follow_the_paper(trial, apart, name):
    K = model.networks.scale_free(70, min_degree=3, rng=1)
    case, k = trial(K, name, annealed=True), K.degrees
    omega_hat = K.boundary(1) @ case.reference.omega_links

    def paper(t, y):
        theta, psi = np.split(y, 2)
        R0, R_down = abs(np.exp(1j * theta).mean()), abs(np.exp(1j * psi).mean())
        z0, z1 = (np.average(np.exp(1j * x), weights=k) for x in (theta, psi))
        gain, down = (R_down, R0) if name == "NL" else (1, 1)
        d_theta = case.reference.omega - 2 * gain * abs(z0) * k * np.sin(theta - np.angle(z0))
        return np.concatenate([d_theta, omega_hat + 2 * down * k * (z1.imag - np.sin(psi))])

    start = np.concatenate(case.reference.signals(case.y)[:2])
    end = solve_ivp(paper, (0, 2), start, "DOP853", atol=1e-11, rtol=1e-13).y[:, -1]
    state = case.system.hold(case.state, 2.0, dwell=2, tolerance=1e-11).state
    ours = np.concatenate([state.theta, state.psi])
    theirs = end[K.nodes :] if name == "higher-order" else end[: len(ours)]
    assert apart(ours, theirs) < 1e-7


@pytest.mark.parametrize("name", ["NL", "kuramoto", "higher-order"])
def test_the_complete_graph_matches_the_explicit_one(trial, apart, name):
    N = 21
    K = model.Complex.from_simplices([(i, j) for i in range(N) for j in range(i)])
    case, B1 = trial(K, name), K.boundary(1)
    system = model.System(
        model.networks.complete(N),
        name,
        node_frequencies=case.reference.omega,
        projected_frequencies=B1 @ case.reference.omega_links,
    )
    state = system.state(case.y[:N], psi=B1 @ case.y[N:])
    held = system.hold(state, 9.0, dwell=2, tolerance=1e-11)
    explicit = case.system.hold(case.state, 9.0 / (N - 1), dwell=2, tolerance=1e-11)
    assert apart(held.state.theta, explicit.state.theta) < 1e-7
    assert apart(held.state.psi, explicit.state.psi) < 1e-7
    np.testing.assert_allclose(order_parameters(held), order_parameters(explicit), atol=1e-8)


@pytest.mark.parametrize("sigma", [0.5, 2.6, 8.0])
def test_phi_samples_and_interruptions_change_no_bit(trial, apart, monkeypatch, sigma):
    K = model.networks.ngf(120, rng=4)
    plain, carrying = (trial(K, "NLT", spread=0.05, carry_phi=carry) for carry in (False, True))
    expected = plain.system.hold(plain.state, sigma)
    sampled = carrying.system.hold(carrying.state, sigma, samples=37)
    assert bits(sampled) == bits(expected)
    assert apart(K.boundary(1) @ sampled.state.phi, sampled.state.psi) < 1e-8
    assert apart(K.boundary(2).T @ sampled.state.phi, sampled.state.chi) < 1e-8

    monkeypatch.setattr(_hold, "_WORK", 1)
    options = {"dwell": 10, "average": 0.5, "tolerance": 1e-4, "samples": 37}
    hold = _hold.Hold(dynamics_of(plain.system), plain.state, sigma, **options)
    while not hold.advance():
        hold = _hold.Hold.restore(dynamics_of(plain.system), hold.save())
    assert bits(hold.result()) == bits(expected)
    assert hold.result().series.tobytes() == sampled.series.tobytes()


@pytest.mark.parametrize(
    ("name", "gains", "annealed"),
    [
        ("kuramoto", {"node": {}}, False),
        ("higher-order", {"up": {}}, False),
        ("higher-order", {"down": {}, "up": {}}, True),
        ("explosive", {"down": {"R_up": 1}, "up": {"R_down": 1}}, False),
        ("NL", {"node": {"R_down": 1}, "down": {"R0": 1}}, True),
        ("NLT", {"node": {"R_down": 1}, "down": {"R0": 1, "R_up": 1}, "up": {"R_down": 1}}, False),
    ],
)
def test_gains_written_out_give_the_bits_of_the_named_model(trial, dense, name, gains, annealed):
    named = trial(dense, name, annealed=annealed)
    custom = trial(dense, "custom", gains=gains, annealed=annealed)
    assert bits(named.system.hold(named.state, 2)) == bits(custom.system.hold(custom.state, 2))


@pytest.mark.parametrize(("sigma", "frequency"), [(1e300, 1), (1e30, 1), (1, 1e12), (1, 1e300)])
@pytest.mark.parametrize("tolerance", [1e-4, 1e-12])
def test_an_impossible_hold_fails_with_a_message(dense, sigma, frequency, tolerance):
    rng = np.random.default_rng(0)
    omega, omega_links = (frequency * rng.normal(size=dense.count(k)) for k in (0, 1))
    system = model.System(dense, "NL", node_frequencies=omega, link_frequencies=omega_links)
    state = system.state(rng.normal(size=dense.nodes), rng.normal(size=dense.count(1)))
    with pytest.raises(model.IntegrationError, match="cannot meet the tolerance"):
        system.hold(state, sigma, tolerance=tolerance)
