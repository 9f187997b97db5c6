import networkx as nx
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy import integrate, optimize, stats

from hodgesweep import model
from hodgesweep.model import Complex, InputError, networks, theory

BRANCHES = ["stable", "unstable"]


def phasor(d):
    """The time average of exp(iψ) under dψ/dt = d - sin ψ."""
    if abs(d) <= 1:
        return complex(np.sqrt(1 - d * d), d)
    return 1j * (d - np.sign(d) * np.sqrt(d * d - 1))


def mean_phasor(mean, std):
    """`phasor` averaged over a Gaussian, by adaptive quadrature."""
    kinks = [x for x in ((-1 - mean) / std, (1 - mean) / std) if abs(x) < 9]

    def integrand(x):
        return phasor(mean + std * x) * np.exp(-x * x / 2) / np.sqrt(2 * np.pi)

    return integrate.quad(integrand, -9, 9, points=kinks or None, complex_func=True, limit=200)[0]


def assert_steady(state, k, link_phasors, *, node_std=1.0, atol):
    """A state reproduces itself, given each node's degree and its exp(iψ) in that state."""
    field = float(state.sigma * state.R0_hat * state.R_down)
    of_degree = {d: mean_phasor(0, node_std / (field * d)).real if d else 0 for d in set(k)}
    nodes, weighted = [of_degree[d] for d in k], np.average(link_phasors, weights=k)
    expected = {
        "R0": np.mean(nodes),
        "R0_hat": np.average(nodes, weights=k),
        "R_down": abs(np.mean(link_phasors)),
        "R_down_hat": abs(weighted),
        "S": weighted.imag,
    }
    assert {name: float(state[name]) for name in expected} == pytest.approx(expected, abs=atol)


def simulate(system, state, sigmas):
    """R0 and R_down down a grid, from a synchronised state."""
    rows = []
    for sigma in sigmas:
        held = system.hold(state, sigma, dwell=30)
        state = held.state
        rows.append((held.R0, held.R_down))
    return np.array(rows)


def stable(curves):
    return curves[["R0", "R_down"]].sel(branch="stable").to_dataarray().T.values


def test_complete_graph_reference_values():
    curves = theory.complete_graph([0, 2.47, 3, 4, 6])
    assert curves.R0.dims == ("sigma", "branch")
    assert curves.branch.values.tolist() == BRANCHES
    assert curves.R0[:2].isnull().all()
    R0 = [[0.904848, 0.329101], [0.961002, 0.169916], [0.984899, 0.072532]]
    R_down = [[0.921240, 0.551642], [0.963985, 0.402678], [0.985349, 0.266408]]
    assert_allclose([curves.R0[2:], curves.R_down[2:]], [R0, R_down], atol=5e-7)
    assert_allclose(curves.sigma_c, 2.4781315, atol=5e-8)
    scalars = [curves.R0_c, curves.R_down_c, curves.J0, curves.J1]
    assert_allclose(scalars, [0.669229, 0.776609, 2.546479, 1.595769], atol=5e-7)
    assert_allclose(stable(theory.complete_graph(3, link_mean=2)), [0.8185, 0.7549], atol=5e-5)


def test_network_reference_values():
    # The reference leaves out the isolated nodes, six in a million.
    poisson = theory.annealed(theory.poisson_degrees(12).sel(degree=slice(1, None)), [])
    assert_allclose(poisson.sigma_c, 0.346810, atol=5e-7)
    assert_allclose([poisson.R0_c, poisson.R_down_c], [0.69898, 0.47703], atol=5e-6)
    assert_allclose(poisson.J1, 0.1227515, atol=5e-8)
    # The reference's J0 is met by R0 σ² at σ = 100. The limit itself is 0.05716653.
    far = theory.annealed(theory.poisson_degrees(12).sel(degree=slice(1, None)), 100)
    assert_allclose(far.R0.sel(branch="unstable") * 100**2, 0.0571666, atol=5e-8)
    k = np.arange(1, 99)
    mean_root = np.average(np.sqrt(k), weights=stats.poisson.pmf(k, 12))
    assert_allclose(poisson.J0, 8 / np.pi / 13 / mean_root)
    hubs = theory.annealed(theory.scale_free_degrees(1600), [])
    assert_allclose([hubs.sigma_c, hubs.J0, hubs.J1], [0.387537, 0.053121, 0.106769], atol=5e-7)


@pytest.mark.parametrize(("mean", "std"), [(0, 0.7), (2, 0.7), (-1, 0.05)])
def test_complete_graph_against_quadrature(mean, std):
    curves = theory.complete_graph(4.0, node_std=1.3, link_mean=mean, link_std=std)
    for branch in BRANCHES:
        state = curves.sel(branch=branch)
        u = 4 * float(state.R0)
        z = integrate.quad(lambda x, u=u: mean_phasor(mean * x / u, std / u).real, 0, 1)[0]
        assert_steady(state, [1], [z], node_std=1.3, atol=1e-6)


@pytest.mark.parametrize(("mean", "std"), [(0, 1.5), (2, 1), (-2, 0.2)])
def test_averaged_network_against_quadrature(mean, std):
    K = Complex.from_simplices(networks.ngf(25, rng=0).simplices(1), nodes=range(26))
    links = K.simplices(1).tolist()
    means = [mean * sum((j == n) - (i == n) for i, j in links) for n in range(26)]
    curves = theory.annealed(K, 2.0, node_std=1.5, link_mean=mean, link_std=std)
    for branch in BRANCHES:
        state = curves.sel(branch=branch)
        u, S = 2 * float(state.R0), float(state.S)
        z = [
            mean_phasor(m / (u * k) + S, std / (u * np.sqrt(k))) if k else 1
            for k, m in zip(K.degrees, means, strict=True)
        ]
        assert_steady(state, K.degrees, z, node_std=1.5, atol=1e-6)


def test_degree_distribution_against_quadrature():
    curves = theory.annealed({2: 3, 3: 4}, 2.5, link_mean=2)
    classes = [(k, 2 * (2 * b - k)) for k in (2, 3) for b in range(k + 1)]
    for branch in BRANCHES:
        state = curves.sel(branch=branch)
        u = 2.5 * float(state.R0)
        z = [mean_phasor(m / (u * k), 1 / (u * np.sqrt(k))) for k, m in classes]
        assert_steady(state, [k for k, _ in classes], z, atol=1e-6)


def test_known_frequencies_solve_their_equations():
    K = networks.ngf(300, rng=0)
    frequencies = np.random.default_rng(0).normal(2, 1, K.count(1))
    y = K.boundary(1) @ frequencies / K.degrees
    curves = theory.annealed(K, [1.5, 2.5, 3, 9], link_frequencies=frequencies)
    for sigma, branch in [(1.5, "unstable"), *((value, "stable") for value in (1.5, 2.5, 3, 9))]:
        state = curves.sel(sigma=sigma, branch=branch)
        d = y / float(sigma * state.R0) + float(state.S)
        assert_steady(state, K.degrees, [phasor(value) for value in d], atol=1e-7)
    # Where all nodes can lock, S is the nearest to 0 at which they do.
    locked = curves.sel(sigma=3, branch="stable")
    assert_allclose(locked.S, 1 - y.max() / (3 * locked.R0))
    assert locked.S < 0
    assert curves.S.sel(sigma=9, branch="stable") == 0
    assert np.isnan(curves.J0)


@pytest.mark.parametrize("network", [networks.complete(9), networks.ngf(200, rng=0), {3: 1, 8: 1}])
@pytest.mark.parametrize("mean", [0, 2])
def test_the_fold_joins_the_branches_and_J_gives_their_limit(network, mean):
    fold = theory.annealed(network, [], link_mean=mean)
    sigma = float(fold.sigma_c) * np.array([1 - 1e-9, 1, 1 + 1e-7, 1000])
    curves = theory.annealed(network, sigma, link_mean=mean)
    assert curves.R0[0].isnull().all()
    assert_allclose(curves.R0[1:3], float(fold.R0_c), atol=2e-3)
    assert curves.R0[2, 0] > curves.R0[2, 1]
    far = curves.isel(sigma=-1).sel(branch="unstable")
    assert_allclose([far.R0 * far.sigma**2, far.R_down * far.sigma], [fold.J0, fold.J1], rtol=1e-3)


def test_isolated_nodes_end_the_unstable_branch():
    end = float(theory.kuramoto([], network={5: 1}).sigma_c) / 0.1
    curves = theory.annealed({0: 0.1, 5: 0.9}, [0.999 * end, 1.001 * end, 1e4])
    assert_allclose(curves.R_down[:, 1], [0.1, np.nan, np.nan], rtol=2e-3)
    assert_allclose(stable(curves)[-1], [0.9, 1], atol=1e-6)


def test_frequencies_and_coupling_scale_together():
    small = theory.annealed({4: 1, 9: 1}, [1, 2], link_mean=1)
    large = theory.annealed({4: 1, 9: 1}, [1e6, 2e6], node_std=1e6, link_mean=1e6, link_std=1e6)
    assert_allclose(large.R_down, small.R_down, rtol=1e-7)


def test_all_forms_of_degrees_agree():
    K = networks.poisson(50, mean_degree=3, rng=0)
    counts = np.bincount(K.degrees)
    labelled = xr.DataArray(counts, coords={"degree": range(len(counts))})
    for form in K.degrees, list(K.degrees), dict(enumerate(counts)), labelled:
        xr.testing.assert_allclose(theory.annealed(form, [2, 3]), theory.annealed(K, [2, 3]))
    for c in 0.1, 12, 900:
        distribution = theory.poisson_degrees(c)
        assert_allclose(distribution, stats.poisson.pmf(distribution.degree, c))
        assert_allclose(distribution.sum(), 1, rtol=1e-11)


def test_scale_free_degrees_follow_their_exponent_from_the_least_degree_to_the_root_of_N():
    distribution = theory.scale_free_degrees(24, gamma=2, min_degree=2)
    assert distribution.degree.values.tolist() == [2, 3, 4]
    assert_allclose(distribution, [36 / 61, 16 / 61, 9 / 61])


def test_kuramoto_against_quadrature_and_its_threshold():
    curve = theory.kuramoto([0, 3.19, 3.2, 5], node_std=2)
    assert_allclose(curve.sigma_c, 2 / (np.pi * stats.norm.pdf(0, scale=2)))
    expected = [
        optimize.brentq(lambda R, s=s: mean_phasor(0, 2 / (s * R)).real - R, 0.01, 1)
        for s in (3.2, 5)
    ]
    assert_allclose(curve.R0, [0, 0, *expected], atol=1e-6)
    onset = theory.kuramoto([], network=theory.poisson_degrees(12)).sigma_c
    assert_allclose(onset, np.sqrt(8 / np.pi) / 13)
    assert 0 < theory.kuramoto(onset * (1 + 1e-11), network=theory.poisson_degrees(12)).R0 < 1e-4


def test_links_at_rest_leave_the_classical_model():
    degrees, sigma = theory.scale_free_degrees(400), [0.2, 0.5]
    curves, classical = (
        theory.annealed(degrees, sigma, link_std=0),
        theory.kuramoto(sigma, network=degrees),
    )
    assert_allclose(curves.R0.sel(branch="stable"), classical.R0)
    assert_allclose([curves.sigma_c, curves.R0_c], [classical.sigma_c, 0], atol=1e-9)
    assert curves.R0.sel(branch="unstable").isnull().all()


def gaussian(count, rng):
    """Standard normal quantiles in random order, which have less sampling noise than draws."""
    return rng.permutation(stats.norm.ppf((np.arange(count) + 0.5) / count))


@pytest.mark.parametrize("mean", [0, 2])
def test_complete_graph_against_simulation(mean):
    N, rng, sigma = 4000, np.random.default_rng(0), [6, 4, 3.3]
    K = networks.complete(N)
    system = model.System(
        K,
        "NL",
        node_frequencies=2 + gaussian(N, rng),
        projected_frequencies=K.projected_frequencies(mean=mean, rng=rng),
    )
    simulated = simulate(system, system.state(np.zeros(N), psi=np.zeros(N)), sigma)
    assert_allclose(simulated, stable(theory.complete_graph(sigma, link_mean=mean)), atol=0.01)


def test_ngf_against_annealed_simulation_needs_the_shift():
    K, rng, sigma = networks.ngf(2000, rng=0), np.random.default_rng(0), [2.5, 2, 1.5]
    links = 2 + gaussian(K.count(1), rng)
    system = model.System(
        K, "NL", node_frequencies=gaussian(2000, rng), link_frequencies=links, annealed=True
    )
    simulated = simulate(system, system.state(np.zeros(2000), 0 * links), sigma)
    known = theory.annealed(K, sigma, link_frequencies=links)
    assert_allclose(simulated, stable(known), atol=0.01)
    assert_allclose(simulated, stable(theory.annealed(K, sigma, link_mean=2)), atol=0.02)
    d = K.boundary(1) @ links / (K.degrees * sigma[0] * simulated[0, 0])
    assert abs(np.mean([phasor(value) for value in d])) < simulated[0, 1] - 0.02


def test_poisson_against_simulation_on_the_network_itself():
    K, rng, sigma = networks.poisson(1600, rng=0), np.random.default_rng(0), [1, 0.7, 0.5]
    nodes, links = gaussian(1600, rng), gaussian(K.count(1), rng)
    system = model.System(K, "NL", node_frequencies=nodes, link_frequencies=links)
    simulated = simulate(system, system.state(0 * nodes, 0 * links), sigma)
    predicted = stable(theory.annealed(K, sigma, link_frequencies=links))
    assert_allclose(simulated[:2], predicted[:2], atol=0.015)
    # Near the fold the approximation itself is 0.015 too high, and up to 0.022 on single networks.
    assert_allclose(simulated[2], predicted[2] - 0.015, atol=0.01)
    system = model.System(K, "kuramoto", node_frequencies=nodes, annealed=True)
    simulated = simulate(system, system.state(0 * nodes), [0.3, 0.2])[:, 0]
    assert_allclose(simulated, theory.kuramoto([0.3, 0.2], network=K).R0, atol=0.015)


@pytest.mark.parametrize(
    ("network", "keywords", "message"),
    [
        ({3: 1}, {"sigma": [-1]}, "none negative"),
        ({3: 1}, {"sigma": [np.nan]}, "finite"),
        ({3: 1}, {"sigma": [[1]]}, "list of them"),
        ({3: 1}, {"node_std": 0}, "above 0"),
        ({3: 1}, {"link_std": -1}, "0 or more"),
        ({3: 1}, {"link_frequencies": [1]}, "need a Complex"),
        ({0: 1}, {}, "has none"),
        ({3: -1}, {}, "Give a Complex"),
        ([0.2, 0.8], {}, "whole numbers"),
        ("poisson", {}, "Give a Complex"),
        (nx.path_graph(5), {}, "Complex.from_networkx"),
        (networks.ngf(4), {"link_frequencies": [1]}, "each of the 6 links"),
        (networks.ngf(4), {"link_frequencies": np.ones(6), "link_mean": 2}, "either"),
    ],
)
def test_bad_input_is_refused(network, keywords, message):
    with pytest.raises(InputError, match=message):
        theory.annealed(network, **{"sigma": [1], **keywords})


@pytest.mark.filterwarnings("error")
def test_a_mapping_from_node_to_degree_is_not_taken_for_a_distribution_in_silence():
    graph = nx.karate_club_graph()
    with pytest.warns(model.InputWarning, match="values"):
        theory.kuramoto(1, network=dict(graph.degree))
    histogram = dict(enumerate(nx.degree_histogram(nx.star_graph(30))))
    assert theory.kuramoto(1, network=histogram).equals(theory.kuramoto(1, network=[30] + [1] * 30))
