"""The models beyond the paper's, and their theory, against exact values."""

import numpy as np
import pytest
from scipy import special
from scipy.integrate import solve_ivp

from hodgesweep import model
from hodgesweep.model._families.node_link._reference import PAPER, Reference

TRIANGLE = model.Complex.from_simplices([(0, 1, 2)])


def lorentzian(N):
    return np.tan(np.pi * ((np.arange(N) + 0.5) / N - 0.5))


def settled(name, omega, sigma, dwell=30, **keys):
    system = model.System(model.CompleteGraph(len(omega)), name, node_frequencies=omega, **keys)
    return system.hold(system.state(0 * omega, rng=0), sigma, dwell=dwell)


@pytest.mark.parametrize(("sigma", "locks"), [(0.98, False), (1.02, True)])
def test_two_nodes_lock_once_twice_the_weighted_coupling_exceeds_their_difference(sigma, locks):
    pair = model.Complex.from_simplices([(0, 1)]).with_weights([0.25])
    system = model.System(pair, "kuramoto", weighted=True, node_frequencies=[0, 0.5])
    assert (system.hold(system.state([0, 0]), sigma, dwell=600).R0_std < 1e-3) == locks


def test_a_lag_frustrates_a_triangle():
    system = model.System(TRIANGLE, "higher-order", link_lag=0.7, link_frequencies=np.zeros(3))
    held = system.hold(system.state(phi=np.zeros(3)), 1.0, dwell=30)
    assert held.state.chi[0] == pytest.approx(-0.273716, abs=1e-4)


@pytest.mark.parametrize("sigma", [3.5, 6])
def test_a_lag_raises_the_onset(sigma):
    exact = np.sqrt(1 - 2 / np.cos(0.7) / sigma)
    assert pytest.approx(exact) == model.theory.lagged(sigma, 0.7).R0
    assert (
        pytest.approx(exact, abs=0.01)
        == settled("kuramoto", lorentzian(2000), sigma, node_lag=0.7).R0
    )


def test_a_lag_stays_accurate_where_hubs_make_the_equations_stiff():
    K, rng = (
        model.networks.scale_free(300, min_degree=3, gamma=2.1, rng=0),
        np.random.default_rng(0),
    )
    omega, times = rng.normal(size=K.nodes), np.linspace(2, 4, 201)
    system = model.System(K, "kuramoto", node_lag=0.5, node_frequencies=omega)
    plain = Reference(K, PAPER["kuramoto"], omega, np.zeros(K.count(1)), node_lag=0.5)
    y = np.zeros(K.nodes + K.count(1))
    path = solve_ivp(plain, (0, 4), y, t_eval=times, args=(8,), atol=1e-8, rtol=1e-12).y
    exact = np.trapezoid(abs(np.exp(1j * path[: K.nodes]).mean(axis=0)), times) / 2
    assert pytest.approx(exact, abs=2e-4) == system.hold(system.state(y[: K.nodes]), 8, dwell=4).R0


@pytest.mark.parametrize(
    ("couplings", "sigma", "R0"),
    [
        ({"pairs": "sigma", "triads": 8}, 1, 0.8338),
        ({"pairs": "sigma", "triads": 3, "tetrads": 5}, 0.1, 0.7570),
        ({"pairs": 1, "tetrads": "sigma"}, 8, 0.8338),
        ({"symmetric_triads": "sigma"}, 8, 0.8879),
    ],
)
def test_triadic_coupling_holds_a_cluster_together(couplings, sigma, R0):
    held = settled("triadic", lorentzian(2000), sigma, couplings=couplings)
    assert pytest.approx(R0, abs=0.005) == held.R0
    if "symmetric_triads" not in couplings:
        curves = model.theory.triadic(sigma, couplings).sel(branch="stable")
        assert pytest.approx(R0, abs=1e-4) == curves.R0
        assert pytest.approx(float(curves.R2), abs=0.01) == held.R2


@pytest.mark.parametrize("Q", [-3, 0, 1.5, 2.5, 8, 12])
def test_the_triadic_branches_meet_in_their_fold(Q):
    sigma = np.linspace(-4, 5, 901)
    curves = model.theory.triadic(sigma, {"pairs": "sigma", "triads": Q})
    x = curves.R0**2
    assert float(abs((1 - x) * (curves.sigma + Q * x) - 2).max()) < 1e-9
    fold = 2 * np.sqrt(2 * Q) - Q if Q > 2 else np.nan
    assert float(curves.sigma_c) == pytest.approx(fold, nan_ok=True)
    stable, unstable = (sigma[x.sel(branch=b).fillna(0) > 1e-9] for b in ("stable", "unstable"))
    assert stable[0] == pytest.approx(fold if Q > 2 else 2, abs=0.011)
    assert unstable[-1:].tolist() == pytest.approx([2] * (Q > 2), abs=0.011)


def test_dirac_has_the_exact_eigenvalues_at_rest():
    """A path of three nodes has λ = 1/2 for the mode (1, 0, -1), which then spirals in."""
    path, sigma, z = model.Complex.from_simplices([(0, 1), (1, 2)]), 0.8, 2.0
    system = model.System(path, "dirac", z=z, node_frequencies=[0, 0, 0], link_frequencies=[0, 0])
    period = 2 * np.pi / (sigma * 0.5 * z * np.sqrt(0.5))
    start = system.state([0.01, 0, -0.01], [0, 0])
    end = system.hold(start, sigma, dwell=period / 2, tolerance=1e-5).state
    np.testing.assert_allclose(end.theta, -np.exp(-sigma * period / 4) * start.theta, atol=2e-5)


def test_the_curves_with_noise_have_their_closed_forms():
    assert float(model.theory.noisy(3, 0.5).sigma_c) == pytest.approx(2.2822, abs=1e-4)
    below, above = model.theory.noisy([2.282, 2.283], 0.5).R0.values
    assert below == 0 < above < 0.05
    curve = model.theory.noisy(5, 0.5, distribution="lorentzian")
    field = 5 * float(curve.R0) / 0.5
    assert (curve.sigma_c, curve.R0) == pytest.approx(
        (3, special.iv(3, field) / special.iv(2, field))
    )
    weak = model.theory.noisy(2.5, 0.004).R0
    assert weak == pytest.approx(float(model.theory.kuramoto(2.5).R0), abs=3e-3)


@pytest.mark.parametrize(
    "keys", [{}, {"couplings": {"pairs": "sigma"}}], ids=["kuramoto", "triadic"]
)
def test_identical_oscillators_in_noise(keys):
    name = "triadic" if keys else "kuramoto"
    held = settled(name, np.zeros(2000), 2.0, dwell=60, node_noise=0.5, **keys)
    assert pytest.approx(0.83146, abs=2e-3) == held.R0


def test_lone_triangles_in_noise():
    K = model.Complex.from_simplices(np.arange(3000).reshape(-1, 3))
    system = model.System(K, "higher-order", link_noise=0.5, link_frequencies=np.zeros(3000))
    held = system.hold(system.state(phi=np.zeros(3000), rng=0), 1.0, dwell=40, average=0.9)
    assert held.R_up == pytest.approx(0.69777, abs=3e-3)
