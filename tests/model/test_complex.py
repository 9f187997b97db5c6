import itertools
import pickle
from decimal import Decimal

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hodgesweep.model import Complex, InputError
from hodgesweep.model._topology import _faces

facet_lists = st.lists(st.lists(st.integers(0, 11), max_size=6), max_size=10)
graphs = st.builds(nx.gnp_random_graph, st.integers(0, 14), st.floats(0, 1), st.integers(0, 999))


def named(K, dimension):
    return {frozenset(K.names[node] for node in row) for row in K.simplices(dimension)}


def closure(facets, dimension):
    faces = (itertools.combinations(sorted(set(facet)), dimension + 1) for facet in facets)
    return [list(face) for face in sorted(set(itertools.chain(*faces)))]


@given(facet_lists)
def test_simplices_are_all_faces_in_lexicographic_order(facets):
    K = Complex.from_simplices(facets, nodes=range(12))
    for k in range(1, 7):
        assert K.simplices(k).shape[1] == k + 1
        assert K.simplices(k).tolist() == closure(facets, k)


@given(facet_lists)
def test_boundary_has_the_sign_of_the_omitted_node_and_no_boundary(facets):
    K = Complex.from_simplices(facets, nodes=range(12))
    for k in range(1, 5):
        lower = K.simplices(k - 1).tolist()
        expected = np.zeros((len(lower), K.count(k)))
        for column, simplex in enumerate(K.simplices(k).tolist()):
            for p in range(k + 1):
                expected[lower.index(simplex[:p] + simplex[p + 1 :]), column] = (-1) ** p
        np.testing.assert_array_equal(K.boundary(k).toarray(), expected)
        assert not (K.boundary(k - 1) @ K.boundary(k)).toarray().any()


def test_a_link_leaves_its_first_node():
    assert Complex.from_simplices([(1, 0)]).boundary(1).toarray().tolist() == [[-1], [1]]


def test_rows_too_wide_for_one_integer_key():
    facets = np.random.default_rng(0).choice(range(99_990, 100_000), (8, 9)).tolist()
    K = Complex.from_simplices(facets, nodes=range(100_000))
    assert K.simplices(4).tolist() == closure(facets, 4) != []
    assert not (K.boundary(4) @ K.boundary(5)).toarray().any()


def test_small_batches_change_nothing(monkeypatch):
    monkeypatch.setattr(_faces, "_BATCH", 7)
    monkeypatch.setattr(_faces, "_CLIQUE_BATCH", 7)
    graph = nx.gnp_random_graph(30, 0.6, seed=1)
    facets = list(nx.find_cliques(graph))
    for K in Complex.from_simplices(facets), Complex.from_networkx(graph):
        assert K.simplices(3).tolist() == closure(facets, 3)


@pytest.mark.parametrize(
    "names",
    [
        (-1, 2, 2.5, 10),
        ("-1", "2", "10", "1e2"),
        ("10", "2", "B", "a", "é"),
        (10, 2, "a"),
        (1, "1", 2),
        (Decimal(2), Decimal(10)),
        ("9007199254740992", "+9007199254740993"),
    ],
)
def test_nodes_are_ordered_by_name_whatever_the_input_order(names):
    for order in itertools.permutations(names):
        assert Complex.from_simplices(itertools.pairwise(order)).names == names


def test_nodes_only_adds_nodes():
    K = Complex.from_simplices([("b", "c")], nodes=["z", "c", "a"])
    assert K.names == ("a", "b", "c", "z")
    assert (K.degrees.tolist(), K.components) == ([0, 1, 1, 0], 3)


@given(graphs)
def test_cliques_degrees_and_components_match_networkx(graph):
    K = Complex.from_networkx(graph)
    for k in range(5):
        assert K.simplices(k).tolist() == closure(nx.find_cliques(graph), k)
    assert K.degrees.tolist() == [degree for _, degree in graph.degree]
    assert K.components == nx.number_connected_components(graph)
    largest = max(nx.connected_components(graph), key=len, default=set())
    assert named(K.largest_component(), 2) == {face for face in named(K, 2) if face <= largest}
    assert K.largest_component().names == tuple(sorted(largest))


@given(graphs)
def test_line_graph_matches_networkx(graph):
    K = Complex.from_networkx(graph)
    links = dict(enumerate(map(tuple, K.simplices(1).tolist())))
    ours = nx.relabel_nodes(K.line_graph().to_networkx(), links)
    assert nx.utils.graphs_equal(ours, nx.line_graph(graph))


@given(facet_lists)
def test_shuffling_keeps_the_named_simplices(facets):
    K = Complex.from_simplices(facets, nodes=range(12))
    shuffled = K.shuffled(1)
    assert shuffled.names != K.names
    assert all(named(shuffled, k) == named(K, k) for k in range(4))


def test_networkx_round_trip_drops_direction_repeats_and_loops():
    graph = nx.MultiDiGraph([("b", "a"), ("a", "b"), ("a", "b"), ("c", "c"), ("b", "d")])
    expected = nx.Graph({"a": ["b"], "b": ["d"], "c": []})
    assert nx.utils.graphs_equal(Complex.from_networkx(graph).to_networkx(), expected)
    assert Complex.from_networkx(nx.complete_graph(3), cliques=False).count(2) == 0


def test_xgi_round_trip_and_boundaries():
    xgi = pytest.importorskip("xgi")
    K = Complex.from_simplices([(0, 1, 2, 3), (2, 3, 4), (4, 5), (5, 0)], nodes=[6])
    converted = K.to_xgi(dimension=3)
    assert converted.num_edges == sum(K.count(k) for k in (1, 2, 3))
    back = Complex.from_xgi(converted)
    assert all(named(back, k) == named(K, k) for k in range(5))
    for k in (1, 2, 3):
        np.testing.assert_array_equal(xgi.boundary_matrix(converted, k), K.boundary(k).toarray())
    assert Complex.from_xgi(xgi.Hypergraph([["c", "a", "b"]])).count(1) == 3


def test_the_limit_is_exact_and_spares_lower_dimensions():
    sources = (Complex.from_simplices, [range(10)]), (Complex.from_networkx, nx.complete_graph(10))
    for build, source in sources:
        assert build(source, max_simplices=120).count(2) == 120
        assert build(source, max_simplices=119).count(1) == 45
        with pytest.raises(InputError, match=r"119 simplices of dimension 2.*max_simplices"):
            build(source, max_simplices=119).count(2)


def test_the_limit_holds_for_many_small_parts_and_for_line_graphs():
    graph = nx.caveman_graph(10, 6)
    with pytest.raises(InputError, match="dimension 2"):
        Complex.from_networkx(graph, max_simplices=199).count(2)
    with pytest.raises(InputError, match="dimension 2"):
        Complex.from_simplices(nx.find_cliques(graph), max_simplices=199).count(2)
    with pytest.raises(InputError, match="dimension 1"):
        Complex.from_networkx(nx.star_graph(100), max_simplices=1000).line_graph()


def test_a_huge_facet_is_built_only_as_far_as_asked():
    K = Complex.from_simplices([range(300)])
    assert K.count(1) == 44_850
    with pytest.raises(InputError, match="dimension 20"):
        K.count(20)


@pytest.mark.parametrize("graph", [nx.empty_graph(0), nx.empty_graph(1), nx.complete_graph(4)])
@pytest.mark.parametrize("cliques", [False, True])
def test_far_above_the_top_is_empty(graph, cliques):
    assert Complex.from_networkx(graph, cliques=cliques).simplices(5000).shape == (0, 5001)


def test_tables_are_read_only_even_after_pickling():
    K = Complex.from_networkx(nx.complete_graph(4))
    assert K.count(2) == 4
    for copy in K, pickle.loads(pickle.dumps(K)):
        for k in range(3):
            with pytest.raises(ValueError, match="read-only"):
                copy.simplices(k)[0, 0] = 1


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Complex.from_simplices([1, 2]), "collection of nodes"),
        (lambda: Complex.from_simplices(["AVAL", "AVAR"]), "'AVAL' is one name"),
        (lambda: Complex.from_simplices([(0, 1)], max_simplices=None), "max_simplices must"),
        (lambda: Complex.from_simplices([(0, 1)]).simplices(-1), "from 0 up"),
        (lambda: Complex.from_networkx([(0, 1)]), "not a list"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()
