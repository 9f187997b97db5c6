"""One evaluation and one step of the compiled code, against the plain equations."""

import os
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from hodgesweep import model
from hodgesweep.model._families.node_link._reference import PAPER
from hodgesweep.model._simd import _sliced
from hodgesweep.model._simd._lanes import WIDTH, load, store
from hodgesweep.model._simd._sincos import sincos
from hodgesweep.model._solvers import _bogacki_shampine, _chebyshev
from hodgesweep.model._solvers._solver import precision
from hodgesweep.model._system._state import arrays_of
from hodgesweep.model._system._system import dynamics_of

CUSTOM = {"node": {"R_up": 0.5}, "down": {"R0": 2, "R_down": 1}, "up": {"R0": 1, "R_up": 1.5}}

facets = st.lists(st.sets(st.integers(0, 39), min_size=1, max_size=6), min_size=1, max_size=30)


def custom_rule(R0, R_down, R_up):
    return R_up**0.5, R0**2 * R_down, R0 * R_up**1.5


def solver_of(case, sigma, tolerance):
    dynamics = dynamics_of(case.system)
    problem, y = dynamics.problem(precision(tolerance)), dynamics.variables(arrays_of(case.state))
    return dynamics.solver(problem, y, sigma, tolerance=tolerance, window=1e6)


@pytest.mark.parametrize(("tolerance", "error"), [(1e-4, 1e-4), (1e-9, 1e-11)])
@pytest.mark.parametrize("name", [*PAPER, "custom"])
@given(facets=facets, order=st.integers(1, 3), seed=st.integers(0, 99))
def test_an_evaluation_matches_the_reference(trial, name, tolerance, error, facets, order, seed):
    K = model.Complex.from_simplices(facets)
    gains = CUSTOM if name == "custom" else None
    order = 1 if name == "kuramoto" else order
    assume(K.count(order + (name in ("explosive", "NLT", "custom"))))
    case = trial(K, name, seed=seed, order=order, gains=gains, rule=custom_rule)
    assert_evaluates_as_the_reference(case, K, name, order, tolerance, error)


def test_an_evaluation_matches_the_reference_on_a_network_that_is_prefetched(trial):
    K = model.networks.ngf(35_000, rng=0)
    case = trial(K, "NLT", spread=1.0)
    w = dynamics_of(case.system).arrangement.wiring
    assert min(len(m.columns) for m in (w.neighbours, w.curl, w.cofaces)) > _sliced._CACHED
    assert_evaluates_as_the_reference(case, K, "NLT", 1, 1e-9, 1e-9)


def assert_evaluates_as_the_reference(case, K, name, order, tolerance, error):
    solver, dynamics = solver_of(case, 1.7, tolerance), dynamics_of(case.system)
    has_theta, has_phi = name not in ("higher-order", "explosive"), name != "kuramoto"

    d_theta, d_phi = np.split(case.reference(0, case.y, 1.7), [K.nodes])
    theta, psi, u = d_theta.copy(), K.boundary(order) @ d_phi, case.reference.omega_links.copy()
    theta[: K.nodes * has_theta] = psi[: len(psi) * has_phi] = np.nan
    dynamics.arrangement.fill(dynamics.frequencies + solver._slope, theta, psi, u)

    np.testing.assert_allclose(theta, d_theta, rtol=0, atol=error)
    np.testing.assert_allclose(psi, K.boundary(order) @ d_phi, rtol=0, atol=error)
    if has_phi:
        curl = K.boundary(order + 1).T
        np.testing.assert_allclose(curl @ u, curl @ d_phi, rtol=0, atol=error)


@numba.njit
def all_sincos(turns, sines, cosines):
    for i in range(0, len(turns), WIDTH):
        sine, cosine = sincos(load(turns, i))
        store(sines, i, sine)
        store(cosines, i, cosine)


@pytest.mark.parametrize("real", [np.float32, np.float64])
def test_sincos_is_right_to_rounding(real):
    turns = np.linspace(-40, 40, 4096 * WIDTH).astype(real)
    sines, cosines = np.empty_like(turns), np.empty_like(turns)
    all_sincos(turns, sines, cosines)
    angles = 2 * np.pi * (turns - np.rint(turns)).astype(np.float64)
    assert abs(sines - np.sin(angles)).max() < 8 * np.finfo(real).eps
    assert abs(cosines - np.cos(angles)).max() < 8 * np.finfo(real).eps


@pytest.mark.parametrize(("stiff", "order", "h"), [(False, 5, 0.004), (True, 2, 0.002)])
def test_each_integrator_has_its_order(trial, dense, apart, stiff, order, h):
    case = trial(dense, "NLT", spread=0.3)
    errors = []
    for step in h, h / 2:
        solver = solver_of(case, 2.0, 1e-6)
        solver._whole.stages.weights[:] = 0  # accept any step
        solver._clock["h"], solver._clock["stiff_steps"] = step, stiff
        solver._clock["rate"] = 20 / step  # several Chebyshev stages
        solver.advance(step, 1)
        state = dynamics_of(case.system).end(solver.y, arrays_of(case.state), step)
        errors.append(apart(state["psi"], case.reference.signals(case.by_scipy(2.0, step)[-1])[1]))
    assert np.log2(errors[0] / errors[1]) - 1 == pytest.approx(order, abs=0.35)


def test_bogacki_shampine_is_stable_up_to_its_limit_and_no_further():
    *stages, weights = _bogacki_shampine._TABLEAU

    def growth(z):
        return abs(1 + z * weights @ np.linalg.solve(np.eye(7) - z * np.array(stages), np.ones(7)))

    assert max(map(growth, -np.linspace(0, _bogacki_shampine.STABILITY, 400))) <= 1
    assert growth(-1.01 * _bogacki_shampine.STABILITY) > 1


@pytest.mark.parametrize("sigma", [1.5, 2.4], ids=["slipping", "near the limit of stability"])
def test_the_true_error_of_a_step_is_near_the_tolerance(trial, sigma):
    case = trial(model.networks.poisson(400, rng=0), "NL", spread=0.1)
    solver = solver_of(case, sigma, 1e-4)
    weights = np.repeat(solver._whole.stages.weights, WIDTH)[:-WIDTH]
    solver._clock["wait"] = 10**9  # no turn for Chebyshev
    errors, dynamics = [], dynamics_of(case.system)
    while solver.t < 10:
        t, y = solver.t, solver.y.copy()
        solver.advance(10, 1)
        if solver.t > t:
            problem = dynamics.arrangement.problem(dynamics.frequencies, np.float64)
            tight = type(solver)(problem, y, sigma, tolerance=1e-10, window=1e6)
            tight.advance(solver.t - t, 10**6)
            errors.append(np.sqrt(weights @ np.square(solver.y - tight.y)[:-WIDTH]))
    assert 1 / 3 < np.median(errors) < 3


@pytest.mark.parametrize("count", [2, 3, 10, 60, _chebyshev.MAX_STAGES])
def test_chebyshev_is_stable_over_its_reach(count):
    w0, w1 = _chebyshev._shape.py_func(count)
    T = np.polynomial.Chebyshev.basis(count)
    assert w1 == pytest.approx(T.deriv()(w0) / T.deriv(2)(w0))
    z = -np.linspace(0, (1 + w0) / w1, 5000)
    b = T.deriv(2)(w0) / T.deriv()(w0) ** 2
    assert abs(1 + b * (T(w0 + w1 * z) - T(w0))).max() <= 1 + 1e-9


@pytest.mark.parametrize("kind", ["ngf", "poisson", "scale_free", "configuration"])
def test_the_stiffness_bounds_are_tight(trial, kind):
    K = getattr(model.networks, kind)(120, cliques=True, rng=3)
    radii = dynamics_of(trial(K, "NL").system).arrangement.wiring.radii
    exact = [np.linalg.norm(K.boundary(k).toarray(), 2) ** 2 for k in (1, 1, 2)]
    assert np.all(radii >= exact)
    assert np.all(radii <= 1.05 * np.array(exact))


def test_order_parameters_keep_their_precision_on_a_million_nodes():
    rng = np.random.default_rng(0)
    theta = rng.normal(0.01, 0.02, 1_000_000)
    system = model.System(
        model.networks.complete(len(theta)), "kuramoto", node_frequencies=0 * theta
    )
    held = system.hold(system.state(theta), 0.0, dwell=1e-3)
    assert pytest.approx(abs(np.exp(1j * theta).mean()), abs=2e-6) == held.R0


@pytest.mark.slow
def test_the_kernel_is_right_on_a_generic_processor():
    tests = [__file__, str(Path(__file__).with_name("test_hold.py"))]
    environment = {**os.environ, "NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}
    run = subprocess.run(
        [sys.executable, "-m", "pytest", "-q", *tests],
        env=environment,
        capture_output=True,
        text=True,
    )
    assert run.returncode == 0, run.stdout
