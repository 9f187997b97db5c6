"""Large networks, whose hubs are treated apart, against SciPy on the plain equations."""

import networkx as nx
import numpy as np
import pytest
from scipy.integrate import solve_ivp

from hodgesweep import model
from hodgesweep.model._families.node_link import _hub_choice
from hodgesweep.model._families.node_link._reference import PAPER, Reference
from hodgesweep.model._system import _hold
from hodgesweep.model._system._system import dynamics_of

N = 3000


def two_stars():
    """Two hubs that are linked to each other, a ring apart from them, and an isolated node."""
    links = [(0, 1), *((leaf % 2, leaf) for leaf in range(2, 400))]
    graph = nx.disjoint_union_all([nx.Graph(links), nx.cycle_graph(N), nx.empty_graph(1)])
    return model.Complex.from_networkx(graph)


NETWORKS = {
    "ngf": lambda: model.networks.ngf(N, rng=0),
    "scale_free": lambda: model.networks.scale_free(N, rng=0),
    "two stars": two_stars,
}


class Setting:
    """A system at equal phases, beside its plain equations."""

    def __init__(self, network, name, mean, *, by_degree=False):
        self.K = K = NETWORKS[network]()
        rng = np.random.default_rng(1)
        omega, omega_links = rng.normal(mean, 1, K.nodes), rng.normal(mean, 1, K.count(1))
        if by_degree:
            omega = K.degrees / 5
        self.plain = Reference(K, PAPER[name], omega, omega_links)
        self.system = model.System(
            K, name, node_frequencies=omega, link_frequencies=omega_links, carry_phi=True
        )
        self.state = self.system.state(np.zeros(K.nodes), np.zeros(K.count(1)))

    def exact(self, sigma, dwell):
        """The phases (θ, φ) at the end."""
        start, tight = np.zeros(self.K.nodes + self.K.count(1)), {"atol": 1e-8, "rtol": 1e-10}
        path = solve_ivp(self.plain, (0, dwell), start, "RK45", [dwell], args=(sigma,), **tight)
        return path.y[:, 0]


def distances(a, b):
    return abs(np.angle(np.exp(1j * (a - b))))


@pytest.mark.parametrize(
    ("network", "name", "mean", "sigma"),
    [
        ("ngf", "NLT", 2, 2.2),  # hubs slip
        ("ngf", "NLT", 0, 3.0),  # hubs are locked
        ("scale_free", "NL", 2, 1.5),
        ("scale_free", "NL", 0, 0.7),
        ("two stars", "NL", 0, 2.0),
    ],
)
def test_phases_follow_the_plain_equations(network, name, mean, sigma):
    """At the tightest tolerance that treats hubs apart, as a slip magnifies any method's error."""
    setting, dwell = Setting(network, name, mean), 1.5
    exact, B = setting.exact(sigma, dwell), setting.K.boundary(1)
    held = setting.system.hold(setting.state, sigma, dwell=dwell, samples=1, tolerance=1e-5)
    np.testing.assert_allclose(held.series[0], setting.plain.order_parameters(exact), atol=1e-4)
    theta, phi = np.split(exact, [setting.K.nodes])
    for errors in distances(held.state.theta, theta), distances(B @ held.state.phi, B @ phi):
        assert errors.mean() < 1e-3
        assert np.median(errors[setting.K.degrees > 50]) < 1e-2


@pytest.mark.parametrize(
    ("name", "sigma"), [("kuramoto", 0.15), ("kuramoto", 1.0), ("higher-order", 2.0)]
)
def test_a_model_with_one_signal_and_hubs_that_run_ahead(name, sigma):
    setting = Setting("ngf", name, 1, by_degree=True)
    exact = setting.plain.order_parameters(setting.exact(sigma, 2.0))
    series = setting.system.hold(setting.state, sigma, dwell=2.0, samples=1, tolerance=1e-5).series
    own = slice(0, 1) if name == "kuramoto" else slice(1, 3)
    np.testing.assert_allclose(series[0, own], exact[own], atol=1e-4)


@pytest.mark.parametrize("sigma", [3.0, 6.0])
def test_means_agree_with_a_hold_that_treats_all_nodes_alike(sigma):
    """On an `ngf` whole regions drift for many holds, so a delay by slowed hubs would add up.

    Slowing their whole velocity can leave ten times the error that is allowed here.
    """
    setting = Setting("ngf", "NLT", 2)
    held, tight = (
        setting.system.hold(setting.state, sigma, dwell=10, tolerance=tolerance)
        for tolerance in (1e-4, 1e-6)
    )
    assert (held.R0, held.R_down) == pytest.approx((tight.R0, tight.R_down), abs=2e-4)


@pytest.mark.parametrize(
    ("network", "name", "mean", "sigma"), [("ngf", "NLT", 2, 2.2), ("scale_free", "NL", 0, 3.0)]
)
def test_hubs_do_not_set_the_step(network, name, mean, sigma, monkeypatch):
    def evaluations():
        setting = Setting(network, name, mean)
        return setting.system.hold(setting.state, sigma, dwell=10).evaluations

    apart = evaluations()
    monkeypatch.setattr(_hub_choice, "_FEWEST_NODES", np.inf)
    assert apart < 0.7 * evaluations()


@pytest.mark.parametrize("sigma", [2.2, 6.0])
def test_pieces_and_samples_change_no_bit(sigma, monkeypatch):
    setting = Setting("ngf", "NLT", 2)
    whole = setting.system.hold(setting.state, sigma, dwell=4)
    monkeypatch.setattr(_hold, "_WORK", 1)
    dynamics, options = dynamics_of(setting.system), {"average": 0.5, "tolerance": 1e-4}
    hold = _hold.Hold(dynamics, setting.state, sigma, dwell=4, samples=3, **options)
    while not hold.advance():
        hold = _hold.Hold.restore(dynamics, hold.save())
    pieced = hold.result()
    assert (pieced.R0, pieced.R_down, pieced.R_up) == (whole.R0, whole.R_down, whole.R_up)
    assert pieced.state.theta.tobytes() == whole.state.theta.tobytes()
