"""Each family as a system, beside its equations as written apart from the kernel."""

from collections.abc import Callable
from dataclasses import dataclass

import networkx as nx
import numpy as np
import pytest
from scipy import sparse

from hodgesweep import model
from hodgesweep.model._families.dirac._reference import DiracReference
from hodgesweep.model._families.node_link._reference import PAPER, Reference
from hodgesweep.model._families.triadic._reference import TriadicReference
from hodgesweep.model._system._state import arrays_of

ALL_COUPLINGS = {"pairs": 1.5, "triads": "sigma", "symmetric_triads": -0.7, "tetrads": 2}


@dataclass
class Twin:
    """`slope` and `measure` take y, and `y_of` gives the y of one of the system's states."""

    system: model.System
    state: model.State
    y: np.ndarray
    slope: Callable
    measure: Callable
    names: list[str]
    y_of: Callable
    is_periodic: bool = True


def network():
    """Cliques of four, links in no triangle and an isolated node, with unequal weights."""
    graph = nx.gnp_random_graph(17, 0.55, seed=1)
    graph.add_edges_from([(0, 17), (17, 18)])
    graph.add_node(19)
    K = model.Complex.from_networkx(graph)
    return K.with_weights(np.random.default_rng(5).uniform(0.3, 2, K.count(1)))


def drawn(K):
    rng = np.random.default_rng(0)
    return [rng.normal(0.5, 1, K.count(dimension)) for dimension in (0, 1, 0, 1)]


def both(state):
    return np.concatenate([state.theta, state.phi])


def of_paper(name, **keys):
    omega, omega_links, theta, phi = drawn(K := network())
    frequencies = {"node_frequencies": omega, "link_frequencies": omega_links}
    system = model.System(K, name, carry_phi=True, **frequencies, **keys)
    S = K.weights if keys.pop("weighted", False) else None
    plain = Reference(K, PAPER[name], omega, omega_links, S=S, **keys)
    y, names = np.concatenate([theta, phi]), ["R0", "R_down", "R_up"]
    return Twin(system, system.state(theta, phi), y, plain, plain.order_parameters, names, both)


def of_triadic(K, **keys):
    omega, _, theta, _ = drawn(K)
    system = model.System(K, "triadic", node_frequencies=omega, couplings=ALL_COUPLINGS, **keys)
    plain = TriadicReference(K, omega, ALL_COUPLINGS, **keys)
    state, names = system.state(theta), ["R0", "R2"]
    return Twin(system, state, theta, plain, plain.order_parameters, names, lambda s: s.theta)


def of_dirac(z):
    omega, omega_links, theta, phi = drawn(K := network())
    frequencies = {"node_frequencies": omega, "link_frequencies": omega_links}
    system = model.System(K, "dirac", z=z, carry_phi=True, **frequencies)
    plain, names = DiracReference(K, omega, omega_links, z), ["R_alpha", "R_beta"]
    theta, phi = theta + 40, phi - 30  # Whole turns count.
    y = np.concatenate([theta, phi])
    return Twin(
        system, system.state(theta, phi), y, plain, plain.order_parameters, names, both, False
    )


def of_terms(*, as_function=False):
    """Random real matrices, so that nothing is periodic."""
    omega, omega_links, theta, phi = drawn(K := network())
    rng, n = np.random.default_rng(2), K.nodes + K.count(1)
    P, Q, M, W = (
        sparse.random_array(shape, density=0.08, rng=rng, data_sampler=rng.standard_normal)
        for shape in [(n, 40), (40, n), (23, n), (n, n)]
    )
    lag, identity = rng.normal(size=40), sparse.eye_array(n)
    frequencies = np.concatenate([omega, omega_links])

    def measure(x):
        return [abs(np.exp(1j * (M @ x)).mean()), abs(np.exp(1j * x).mean())]

    def slope(t, x, sigma):
        (Ra, Rb), angle = measure(x), np.angle(np.exp(1j * x).mean())
        first = sigma**2 * Rb**1.5 * (P @ np.sin(Q @ x - lag))
        return frequencies + first + Ra * Rb * (W @ np.sin(angle - x - 0.3))

    terms = [
        model.Term(P, Q, lag, {"sigma": 2, "Rb": 1.5}),
        model.Term(W, -identity, 0.3, {"Ra": 1, "Rb": 1}, angles={"Rb": 1}),
    ]
    how = {"function": lambda x, sigma, _: slope(0, x, sigma)} if as_function else {"terms": terms}
    equations = model.Equations({"theta": 0, "phi": 1}, {"Ra": M, "Rb": identity}, **how)
    system = model.System(K, equations, node_frequencies=omega, link_frequencies=omega_links)
    theta = theta + 14 * np.pi
    y = np.concatenate([theta, phi])
    return Twin(system, system.state(theta, phi), y, slope, measure, ["Ra", "Rb"], both, False)


TWINS = {
    "NLT": lambda: of_paper("NLT"),
    "weighted NLT": lambda: of_paper("NLT", weighted=True),
    "node lag": lambda: of_paper("NL", node_lag=0.6),
    "link lag": lambda: of_paper("decoupled", link_lag=0.7),
    "weights and lags": lambda: of_paper("NLT", weighted=True, node_lag=-0.4, link_lag=0.5),
    "triadic": lambda: of_triadic(network()),
    "triadic with a lag": lambda: of_triadic(network(), node_lag=0.4),
    "triadic on complete": lambda: of_triadic(model.CompleteGraph(37), node_lag=0.4),
    "dirac": lambda: of_dirac(1.7),
    "dirac without z": lambda: of_dirac(0),
    "terms": of_terms,
    "function": lambda: of_terms(as_function=True),
}


@pytest.fixture(params=TWINS)
def twin(request):
    return TWINS[request.param]()


@pytest.fixture(scope="session")
def bits():
    """Gives the bytes of all that a hold has found, its state included."""

    def bits(held):
        values = {k: v for k, v in vars(held).items() if k != "state"} | dict(arrays_of(held.state))
        return {name: np.asarray(value).tobytes() for name, value in values.items()}

    return bits
