from dataclasses import dataclass

import networkx as nx
import numpy as np
import pytest
from scipy.integrate import solve_ivp

from hodgesweep import model
from hodgesweep.model._families.node_link._reference import PAPER, Reference


@dataclass
class Trial:
    """One system with random frequencies and phases, as the kernel and as the reference."""

    system: model.System
    state: model.State
    reference: Reference
    y: np.ndarray

    def by_scipy(self, sigma, dwell, times=None):
        solution = solve_ivp(
            self.reference,
            (0, dwell),
            self.y,
            "DOP853",
            times,
            args=(sigma,),
            atol=1e-11,
            rtol=1e-13,
        )
        return solution.y.T


@pytest.fixture(scope="session")
def trial():
    """A custom model comes as `gains` for the kernel, and as a `rule` for the reference."""

    def make(K, name, *, seed=0, order=1, gains=None, rule=None, spread=2 * np.pi, **options):
        rng = np.random.default_rng(seed)
        omega, omega_links = rng.normal(2, 1, K.nodes), rng.normal(2, 1, K.count(order))
        theta, phi = rng.uniform(0, spread, K.nodes), rng.uniform(0, spread, K.count(order))
        system = model.System(
            K,
            name,
            node_frequencies=omega,
            link_frequencies=omega_links,
            order=order,
            gains=gains,
            **options,
        )
        reference = Reference(K, PAPER.get(name, rule), omega, omega_links, order)
        return Trial(system, system.state(theta, phi), reference, np.concatenate([theta, phi]))

    return make


@pytest.fixture(scope="session")
def dense():
    return model.Complex.from_networkx(nx.gnp_random_graph(19, 0.55, seed=1))


@pytest.fixture(scope="session")
def apart():
    """The largest distance between two sets of phases on the circle."""
    return lambda a, b: abs(np.angle(np.exp(1j * (a - b)))).max(initial=0)
