"""The order of the method for noise, its step at hubs, and where its kicks go."""

import networkx as nx
import numba
import numpy as np
import pytest
from scipy import linalg, sparse

from hodgesweep import model
from hodgesweep.model._solvers import _noisy, _solver
from hodgesweep.model._system._state import arrays_of
from hodgesweep.model._system._system import dynamics_of

OMEGA, D, START = 0.7, 0.4, 1.0


@numba.njit
def one_step(it, h, kick):
    _noisy.step(it.rhs, it.stages, 1.0, it.clock[0].now, 0.0, h, kick)
    it.clock[0].now = 1 - it.clock[0].now


def stepped(increments, h):
    """Take dx = (ω - sin x) dt + √(2D) dW through rows of increments of W, one path a column."""
    N = increments.shape[1]
    nodes = sparse.eye_array(N)
    equations = model.Equations({"theta": 0}, {"R0": nodes}, [model.Term(-nodes, nodes)])
    system = model.System(model.CompleteGraph(N), equations, node_frequencies=np.full(N, OMEGA))
    dynamics = dynamics_of(system)
    problem = dynamics.problem(np.float64)
    y = dynamics.variables(arrays_of(system.state(np.full(N, START))))
    solver = _solver.Solver(problem, y, 1.0, tolerance=1e-9, window=1)
    for row in increments:
        one_step(solver._whole, h, dynamics.variables({"theta": row * np.sqrt(2 * D / h)}))
    return 2 * np.pi * solver.y[:N]


@pytest.mark.slow
def test_the_weak_order_is_two():
    """The mean of exp(ix) after one step, by quadrature, against the Fokker–Planck equation."""
    normals, shares = np.polynomial.hermite_e.hermegauss(32)
    n = np.arange(-30, 31)
    generator = np.diag(1j * n * OMEGA - D * n**2) + n[:, None] / 2 * (
        np.eye(61, k=-1) - np.eye(61, k=1)
    )

    def error(h):
        ours = np.exp(1j * stepped(np.sqrt(h) * normals[None], h)) @ shares / shares.sum()
        return abs(ours - (linalg.expm(h * generator) @ np.exp(1j * n * START))[31])

    assert np.log2(error(0.02) / error(0.01)) == pytest.approx(3, abs=0.05)


@pytest.mark.slow
def test_the_strong_order_is_one():
    dW, x = np.random.default_rng(0).normal(0, 2**-6.5, (2**13, 512)), np.full(512, START)
    for row in dW:
        x += 2**-13 * (OMEGA - np.sin(x)) + np.sqrt(2 * D) * row
    coarse, fine = (
        np.std(stepped(dW.reshape(steps, -1, 512).sum(axis=1), 1 / steps) - x)
        for steps in (16, 128)
    )
    assert np.log2(coarse / fine) / 3 == pytest.approx(1, abs=0.1)


def test_a_hub_fluctuates_as_much_as_it_should():
    """On a star, the hub's distance from its leaves' mean is the stiffest mode."""
    leaves, stars, sigma, noise = 60, 150, 2.0, 0.01
    K = model.Complex.from_networkx(nx.disjoint_union_all([nx.star_graph(leaves)] * stars))
    system = model.System(K, "kuramoto", node_noise=noise, node_frequencies=np.zeros(K.nodes))
    state, distances = system.state(np.zeros(K.nodes), rng=0), []
    for _ in range(60):
        state = system.hold(state, sigma, dwell=0.05).state
        theta = state.theta.reshape(stars, -1)
        distances.append(theta[:, 0] - theta[:, 1:].mean(axis=1))
    assert np.var(distances) == pytest.approx(noise / sigma / leaves, rel=0.06)


@pytest.mark.parametrize("has_triangles", [True, False])
def test_without_coupling_each_link_diffuses_by_itself(has_triangles):
    K = model.networks.poisson(700, rng=0, cliques=has_triangles)
    K = K.with_weights(np.random.default_rng(0).uniform(0.5, 1.5, links := K.count(1)))
    keys = {"link_noise": 0.02, "weighted": True, "link_frequencies": np.ones(links)}
    system = model.System(K, "higher-order", carry_phi=True, **keys)
    end = system.hold(system.state(phi=np.zeros(links), rng=0), 0, dwell=2).state
    assert (end.phi.mean(), end.phi.var()) == pytest.approx((2, 2 * 0.02 * 2), rel=0.06)
    assert abs(np.sin((K.boundary(1) @ (K.weights * end.phi) - end.psi) / 2)).max() < 1e-4


def test_the_noise_of_the_complete_graph_is_rescaled_and_keeps_the_sum():
    zeros = np.zeros(5000)
    system = model.System(
        model.CompleteGraph(5000), "higher-order", link_noise=0.02, projected_frequencies=zeros
    )
    psi = system.hold(system.state(psi=zeros, rng=0), 0, dwell=2).state.psi
    assert (psi.sum(), psi.var()) == pytest.approx((0, 2 * 0.02 * 2), rel=0.06, abs=1e-9)
