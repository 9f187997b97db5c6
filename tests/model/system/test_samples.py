"""Samples within the steps, against a tight integration, for each way of stepping."""

import numpy as np
import pytest

from hodgesweep import model
from hodgesweep.model._solvers import _bogacki_shampine

DWELL, SAMPLES = 3.0, 61
PHASES = {
    "function": lambda window: np.hstack([window.theta, window.phi]),
    "name": "phases",
    "samples": SAMPLES,
}


def settled(K, name, sigma, mean=0.0):
    rng = np.random.default_rng(0)
    omega, omega_links = (rng.normal(mean, 1, K.count(dimension)) for dimension in (0, 1))
    system = model.System(K, name, node_frequencies=omega, link_frequencies=omega_links)
    start = system.state(np.zeros(K.nodes), np.zeros(K.count(1)))
    return system, system.hold(start, sigma, dwell=2).state


def test_the_middle_of_a_step_is_of_order_five():
    A = np.pad(_bogacki_shampine._TABLEAU, [(0, 0), (0, 1)])
    c, weights = A.sum(axis=1), np.array(_bogacki_shampine._MIDDLE)
    # A condition for each of some trees: its vector, its order and its density.
    trees = [(c**k, k + 1, k + 1) for k in range(5)]
    trees += [(A @ c, 3, 6), (c * (A @ c), 4, 8), (A @ A @ c, 4, 24), (A @ A @ A @ c, 5, 120)]
    for vector, order, density in trees:
        assert weights @ vector == pytest.approx(0.5**order / density, abs=1e-14)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("network", "N", "name", "mean", "sigma"),
    [
        ("poisson", 300, "NL", 0, 0.1),  # drifting, in long Runge–Kutta steps
        ("poisson", 300, "NL", 0, 3.0),  # locked, in Chebyshev steps
        ("ngf", 500, "NLT", 2, 2.5),  # in split steps
        ("scale_free", 4000, "NL", 2, 1.5),  # hubs take steps of their own
        ("scale_free", 4000, "NL", 0, 2.0),  # hubs are slowed
    ],
)
def test_each_sample_leads_to_the_next_within_a_few_tolerances(network, N, name, mean, sigma):
    """Over a whole hold a slipping hub magnifies any error, so each interval is checked alone."""
    K = getattr(model.networks, network)(N, rng=0)
    system, state = settled(K, name, sigma, mean)
    held = system.hold(state, sigma, dwell=DWELL, average=1, samples=SAMPLES - 1, measures=[PHASES])
    theta, phi = np.split(held.phases, [K.nodes], axis=1)
    errors = []
    for at in range(0, SAMPLES - 1, 3):
        start = system.state(theta[at], phi[at])
        ends = PHASES | {"samples": 2}
        exact = system.hold(
            start, sigma, dwell=DWELL / (SAMPLES - 1), tolerance=1e-9, measures=ends
        )
        errors.append(np.sqrt(np.mean((exact.phases[-1] - held.phases[at + 1]) ** 2)))
    assert max(errors) < 3 * 1e-4
    signals = theta[1:].T, K.boundary(1) @ phi[1:].T, K.boundary(2).T @ phi[1:].T
    for series, phases in zip(held.series.T, signals, strict=True):
        if len(phases):
            np.testing.assert_allclose(series, abs(np.exp(1j * phases).mean(axis=0)), atol=1e-5)


def test_samples_take_no_evaluation_and_depend_on_no_other():
    system, state = settled(model.networks.ngf(300, rng=0), "NLT", 2.5, 2)
    plain, few = (system.hold(state, 2.5, samples=count) for count in (0, 4))
    many = system.hold(state, 2.5, samples=200, measures=[PHASES, "link_coherence"])
    assert (many.evaluations, many.R_up) == (plain.evaluations, plain.R_up)
    np.testing.assert_array_equal(many.series[49::50], few.series)
    np.testing.assert_array_equal(many.phases, system.hold(state, 2.5, measures=PHASES).phases)


def test_noise_has_its_full_variance_between_the_steps():
    N, D = 20_000, 0.5
    system = model.System(
        model.CompleteGraph(N), "kuramoto", node_frequencies=[0] * N, node_noise=D
    )
    variance = {"function": lambda w: w.theta.var(axis=1), "name": "variance", "samples": 101}
    state = system.state(np.zeros(N), rng=0)
    held = system.hold(state, 0, dwell=0.5, average=1, measures=[variance])
    assert held.evaluations < 100
    np.testing.assert_allclose(held.variance, 2 * D * np.linspace(0, 0.5, 101), rtol=0.04)
