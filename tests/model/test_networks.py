import hashlib
import itertools
import math

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from hodgesweep.model import InputError, InputWarning, betti, networks
from hodgesweep.model.networks import _stubs
from hodgesweep.model.networks._registry import GENERATORS

RANDOM_KINDS = ["ngf", "configuration", "poisson", "scale_free"]


def face_counts(K, dimension):
    """How many d-simplices share each (d-1)-face."""
    return abs(K.boundary(dimension)).sum(axis=1).astype(int)


def assert_follows(sample, values, probability):
    """A chi-squared test on these values, and on all others together."""
    observed = [np.count_nonzero(sample == value) for value in values]
    observed.append(len(sample) - sum(observed))
    expected = len(sample) * np.append(probability, 1 - np.sum(probability))
    assert stats.chisquare(observed, expected).pvalue > 1e-3


@pytest.mark.parametrize(
    ("kind", "parameters", "digest"),
    [
        ("ngf", {}, "e53e576974d3"),
        ("ngf", {"flavor": 0, "dimension": 1}, "ec506679d93e"),
        ("ngf", {"flavor": 1, "dimension": 2}, "27bf5bca46d6"),
        ("ngf", {"shuffle": True}, "3c032eba8bb6"),
        ("configuration", {}, "80fa937ba021"),
        ("configuration", {"dimension": 1, "gamma": 2.2}, "38a358f31324"),
        ("poisson", {}, "444e0c1f3f93"),
        ("poisson", {"shuffle": True}, "088bcb3363c4"),
        ("scale_free", {}, "8430486c4862"),
    ],
)
def test_a_seed_keeps_its_network_for_good(kind, parameters, digest):
    links = getattr(networks, kind)(300, rng=1, **parameters).simplices(1)
    assert hashlib.sha256(links.astype("<i8").tobytes()).hexdigest()[:12] == digest


@pytest.mark.parametrize("dimension", [1, 2, 3, 5])
@pytest.mark.parametrize("flavor", [-1, 0, 1])
def test_ngf_is_contractible_with_the_counts_of_a_stack(dimension, flavor):
    K = networks.ngf(60, dimension=dimension, flavor=flavor, rng=0)
    for k in range(dimension + 2):
        first, each = math.comb(dimension + 1, k + 1), math.comb(dimension, k)
        assert K.count(k) == first + (60 - dimension - 1) * each
        assert betti(K, k) == (k == 0)
    assert (face_counts(K, dimension).max() == 2) == (flavor == -1)


@pytest.mark.parametrize("d", [1, 2, 3])
@pytest.mark.parametrize("flavor", [0, 1])
def test_ngf_face_occupancies_solve_the_master_equation(d, flavor):
    # A step adds d faces and the weight d + s; a face in k simplices weighs 1 + s(k - 1).
    rate = (1 + flavor * np.arange(6)) / (d + flavor)
    expected = np.cumprod(np.append(1, rate[:-1]) / (1 + rate))
    counts = face_counts(networks.ngf(20_000, dimension=d, flavor=flavor, rng=0), d)
    assert_follows(counts, range(1, 7), expected)


@pytest.mark.parametrize(("d", "flavor"), [(3, -1), (2, 0), (1, 1)])
def test_ngf_degrees_have_the_exponent_three(d, flavor):
    # Here a node's weight is in proportion to j, which starts at m: Barabási and Albert's law.
    m = d / (d - 1 + flavor)
    j = m + np.arange(25)
    degrees = networks.ngf(20_000, dimension=d, flavor=flavor, rng=1).degrees
    assert_follows(degrees, d + np.arange(25), 2 * m * (m + 1) / (j * (j + 1) * (j + 2)))


@pytest.mark.parametrize(("dimension", "gamma", "m"), [(3, 2.8, 2), (2, 2.3, 1), (1, 3.0, 3)])
def test_configuration_has_the_drawn_generalised_degrees(dimension, gamma, m):
    K = networks.configuration(20_000, dimension=dimension, gamma=gamma, min_degree=m, rng=0)
    simplices, k = K.simplices(dimension), np.arange(m, 40)
    assert (np.diff(simplices) > 0).all()
    degrees = np.bincount(simplices.ravel())
    assert degrees.min() == m
    assert_follows(degrees, k, (m / k) ** (gamma - 1) - (m / (k + 1)) ** (gamma - 1))


@given(st.integers(1, 3), st.integers(0, 999))
def test_matching_keeps_every_degree_and_repeats_nothing(dimension, seed):
    rng = np.random.default_rng(seed)
    possible = np.array(list(itertools.combinations(range(10), dimension + 1)))
    degrees = np.bincount(rng.permutation(possible)[:20].ravel(), minlength=10)
    rows = _stubs.match_stubs(
        degrees.copy, kind="test", dimension=dimension, max_degree=20, max_simplices=20, rng=rng
    )
    assert len({frozenset(row) for row in rows.tolist() if len(set(row)) == dimension + 1}) == 20
    np.testing.assert_array_equal(np.bincount(rows.ravel(), minlength=10), degrees)


def test_the_quick_test_of_degrees_is_exact_for_graphs():
    for degrees in itertools.combinations_with_replacement(range(7), 6):
        assert _stubs._may_match(np.array(degrees), 2) == nx.is_graphical(degrees)


def test_matching_gives_up():
    with pytest.raises(InputError, match=r"could not be matched.*Raise gamma"):
        networks.configuration(2000, dimension=1, gamma=1.3, rng=0)
    assert not _stubs._repair(np.array([[0, 1, 2], [0, 1, 2]]), np.random.default_rng(0))


def test_poisson_links_each_pair_independently():
    rng, pairs = np.random.default_rng(0), list(itertools.combinations(range(4), 2))
    graphs = (networks.poisson(4, mean_degree=1.2, rng=rng).simplices(1) for _ in range(4000))
    codes = np.array([sum(2 ** pairs.index((i, j)) for i, j in links) for links in graphs])
    links = np.array([code.bit_count() for code in range(63)])
    assert_follows(codes, range(63), 0.4**links * 0.6 ** (6 - links))


def test_poisson_degrees_and_extremes():
    k = np.arange(3, 24)
    assert_follows(networks.poisson(20_000, rng=0).degrees, k, stats.poisson.pmf(k, 12))
    assert networks.poisson(13).count(1) == 78
    assert networks.poisson(1000, mean_degree=1e-300, rng=0).count(1) == 0


@pytest.mark.parametrize("gamma", [2.1, 2.5, 3])
def test_scale_free_is_an_uncorrelated_power_law(gamma):
    K = networks.scale_free(10_000, gamma=gamma, rng=0)
    weights = np.arange(6.0, 101) ** -gamma
    assert K.degrees.min() == 6
    assert 90 <= K.degrees.max() <= 100
    assert_follows(K.degrees, range(6, 50), weights[:44] / weights.sum())
    assert abs(np.corrcoef(K.degrees[K.simplices(1)].T)[0, 1]) < 0.02


@pytest.mark.parametrize("kind", RANDOM_KINDS)
def test_options_change_the_same_realisation(kind):
    def build(**options):
        return getattr(networks, kind)(60, rng=3, **options)

    graph = build().to_networkx()
    assert build(cliques=True).count(2) == sum(nx.triangles(graph).values()) // 3
    assert nx.utils.graphs_equal(build(shuffle=True).to_networkx(), graph)
    assert not np.array_equal(build(shuffle=True).degrees, build().degrees)
    assert build(line_graph=True).count(1) == nx.line_graph(graph).number_of_edges()


def test_options_apply_in_their_order():
    line = nx.line_graph(networks.poisson(200, mean_degree=1.3, rng=0).to_networkx())
    giant = line.subgraph(max(nx.connected_components(line), key=len))
    K = networks.poisson(
        200, mean_degree=1.3, rng=0, line_graph=True, largest_component=True, cliques=True
    )
    assert K.nodes == len(giant) < len(line)
    assert K.count(2) == sum(nx.triangles(giant).values()) // 3 > 0


@pytest.mark.parametrize(
    ("generator", "keywords", "links"),
    [
        ("barabasi_albert_graph", {"m": 2}, 64),
        ("random_regular_graph", {"d": 4}, 68),
        ("cycle_graph", {}, 34),
        ("full_rary_tree", {"r": 3}, 33),
        ("gn_graph", {}, 33),
        ("partial_duplication_graph", {"n": 34, "p": 0.5, "q": 0.5}, 561),
        ("caveman_graph", {"k": 1}, 0),
        ("grid_2d_graph", {"m": 2, "n": 17}, 49),
        ("karate_club_graph", {}, 78),
        ("complete_multipartite_graph", {"subset_sizes": [4, 30]}, 120),
        ("bipartite.complete_bipartite_graph", {"n1": 4, "n2": 30}, 120),
    ],
)
def test_networkx_generators_get_their_size(generator, keywords, links):
    GENERATORS["networkx"].refuse_impossible(34, generator=generator, **keywords)
    K = networks.networkx(34, generator=generator, rng=0, **keywords)
    assert (K.nodes, K.count(1), K.count(2)) == (34, links, 0)


def test_networkx_generators_get_their_seed():
    first, again, other = (
        networks.networkx(30, generator="gnm_random_graph", m=40, rng=seed).simplices(1).tolist()
        for seed in (1, 1, 2)
    )
    assert first == again != other


def test_networkx_warns_where_the_size_is_not_the_node_count():
    with pytest.warns(InputWarning, match="makes 20 nodes"):
        networks.networkx(10, generator="ladder_graph")


def test_a_trial_graph_that_is_too_small_refuses_nothing():
    GENERATORS["networkx"].refuse_impossible(260, generator="barabasi_albert_graph", m=250)
    with pytest.raises(InputError, match="refuses"):
        GENERATORS["networkx"].refuse_impossible(240, generator="barabasi_albert_graph", m=250)


@pytest.mark.parametrize(
    ("kind", "N", "parameters", "message"),
    [
        ("ngf", 3, {}, "N must be a whole number of 4 or more"),
        ("ngf", 10.5, {}, "whole number"),
        ("ngf", 10, {"flavor": 2}, "-1, 0 or 1"),
        ("ngf", 10, {"dimension": 0}, "dimension must"),
        ("ngf", 10**9, {}, "max_simplices"),
        ("configuration", 100, {"gamma": 1}, "above 1"),
        ("configuration", 4, {}, "min_degree = 2 is more"),
        ("configuration", 6, {"min_degree": 5}, "no whole number"),
        ("poisson", 10, {}, "impossible on N = 10"),
        ("poisson", 100, {"mean_degree": math.nan}, "finite"),
        ("poisson", 100, {"mean_degree": True}, "finite"),
        ("poisson", 100, {"max_simplices": 200}, "max_simplices"),
        ("scale_free", 35, {}, "raise N to 36"),
        ("scale_free", 9, {"min_degree": 3}, "no graph has"),
        ("complete", 1, {}, "2 or more"),
        ("networkx", 9, {"generator": "barabasi_albert"}, "mean 'barabasi_albert_graph'"),
        ("networkx", 9, {"generator": "read_edgelist"}, "no graph generator"),
        ("networkx", 9, {"generator": "watts_strogatz_graph", "k": 2}, "also needs p"),
        ("networkx", 9, {"generator": "cycle_graph", "k": 2}, "no keyword 'k'"),
        ("networkx", 9, {"generator": "gn_graph", "seed": 2}, "Remove 'seed'"),
        ("networkx", 9, {"generator": "random_regular_graph", "d": 3}, "must be even"),
        ("networkx", 9, {"generator": "karate_club_graph"}, "Ask for N = 34"),
        ("networkx", 9, {"generator": "nonisomorphic_trees"}, "not return a graph"),
        ("networkx", 500, {"generator": "hypercube_graph"}, "too large"),
    ],
)
def test_impossible_parameters_are_refused_with_or_without_building(kind, N, parameters, message):
    with pytest.raises(InputError, match=message):
        GENERATORS[kind].refuse_impossible(N, **parameters)
    with pytest.raises(InputError, match=message):
        getattr(networks, kind)(N, **parameters)


@pytest.mark.parametrize(
    ("kind", "parameters"),
    [
        ("ngf", {"dimension": 2, "flavor": 1}),
        ("ngf", {"dimension": 4, "flavor": -1}),
        ("configuration", {"dimension": 3, "gamma": 2.8, "min_degree": 2}),
        ("poisson", {"mean_degree": 9}),
        ("scale_free", {"gamma": 2.5, "min_degree": 3}),
    ],
)
def test_a_generator_builds_what_it_declares(kind, parameters):
    declared = GENERATORS[kind]
    K, top = declared.build(400, rng=0, **parameters), declared.top_dimension(400, **parameters)
    assert K.count(top) > K.count(top + 1) == 0
    assert 1 / 2 < declared.links(400, **parameters) / K.count(1) < 2
    assert declared.has_all_cliques == (K.clique_complex().count(2) == K.count(2))
    for of in range(top + 2) if declared.count_simplices else ():
        assert declared.count_simplices(400, of=of, **parameters) == K.count(of)


@pytest.mark.parametrize("kind", RANDOM_KINDS)
def test_whole_floats_count_as_integers(kind):
    extra = {"ngf": {"dimension": 3.0, "flavor": -1.0}, "configuration": {"min_degree": 2.0}}
    build = getattr(networks, kind)
    as_floats = build(50.0, rng=0, **extra.get(kind, {}))
    np.testing.assert_array_equal(as_floats.simplices(1), build(50, rng=0).simplices(1))


def test_connectomes_have_cliques_and_take_options(data, monkeypatch):
    monkeypatch.setenv("HODGESWEEP_DATA", str(data / "connectomes"))
    assert [networks.connectome("celegans").count(k) for k in range(3)] == [279, 2287, 4055]
    assert networks.connectome("human66", cliques=False).count(2) == 0
    assert networks.connectome("human66", line_graph=True).nodes == 658
