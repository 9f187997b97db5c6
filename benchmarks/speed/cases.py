"""The chains that are timed."""

import time
from dataclasses import dataclass

import numpy as np

from hodgesweep import model

DWELL = 10.0

# The network for a size and a seed, the model, the last σ and the mean frequency.
CASES = {
    "ngf": (lambda N, rng: model.networks.ngf(N or 500, rng=rng), "NLT", 5, 2),
    "poisson": (lambda N, rng: model.networks.poisson(N or 1600, rng=rng), "NL", 4, 2),
    "celegans": (lambda N, rng: model.networks.connectome("celegans"), "NLT", 3, 2),
    "human998": (lambda N, rng: model.networks.connectome("human998"), "NLT", 3, 2),
    "complete": (lambda N, rng: model.networks.complete(N or 2000), "NL", 10, 0),
    "scale_free": (lambda N, rng: model.networks.scale_free(N or 1600, rng=rng), "NL", 4, 0),
}


def timed(function, *arguments, **keywords):
    start = time.perf_counter()
    result = function(*arguments, **keywords)
    return time.perf_counter() - start, result


def order_parameters(held):
    return np.array([held.R0, held.R_down, held.R_up])


def synchronised(holds):
    """The indices of the holds that lie between two synchronised ones, and so hold no jump."""
    locked = [held.R0 > 0.7 for held in holds]
    return [i for i in range(1, len(holds) - 1) if all(locked[i - 1 : i + 2])]


@dataclass
class Case:
    """One realisation. On the complete graph, `links` and `phi` hold ω̂ and ψ."""

    K: model.Complex | model.CompleteGraph
    name: str
    sigmas: np.ndarray
    omega: np.ndarray
    links: np.ndarray
    theta: np.ndarray
    phi: np.ndarray

    @classmethod
    def draw(cls, label, seed=0, N=None):
        network, name, last, mean = CASES[label]
        rng = np.random.default_rng(seed)
        K = network(N, rng)
        omega, theta = rng.normal(mean, 1, K.nodes), rng.uniform(0, 2 * np.pi, K.nodes)
        if isinstance(K, model.CompleteGraph):
            links, phi = K.projected_frequencies(mean=mean, rng=rng), K.projected_phases(rng=rng)
        else:
            links, phi = rng.normal(mean, 1, K.count(1)), rng.uniform(0, 2 * np.pi, K.count(1))
        grid = np.arange(10 * last + 1) / 10
        return cls(K, name, np.concatenate([grid, grid[::-1]]), omega, links, theta, phi)

    @property
    def complete(self):
        return isinstance(self.K, model.CompleteGraph)

    def system(self, **options):
        links = {"projected_frequencies" if self.complete else "link_frequencies": self.links}
        return model.System(self.K, self.name, node_frequencies=self.omega, **links, **options)

    def state(self, system, y=None):
        theta, phi = (self.theta, self.phi) if y is None else np.split(y, [self.K.nodes])
        return system.state(theta, psi=phi) if self.complete else system.state(theta, phi)

    def at_equal_phases(self, system):
        return self.state(system, np.zeros(len(self.theta) + len(self.phi)))

    def chain(self, system=None, **options):
        """Every hold, forward and backward."""
        system = system or self.system()
        state, holds = self.state(system), []
        for sigma in self.sigmas:
            holds.append(system.hold(state, sigma, dwell=DWELL, **options))
            state = holds[-1].state
        return holds

    def starts(self):
        """The holds, and the phases (θ, φ) from which each one starts."""
        holds = self.chain(self.system(carry_phi=not self.complete))
        ends = [(h.state.theta, h.state.psi if self.complete else h.state.phi) for h in holds]
        return holds, [np.concatenate(pair) for pair in [(self.theta, self.phi), *ends[:-1]]]
