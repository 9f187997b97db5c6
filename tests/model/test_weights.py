"""Links keep their strengths, from wherever they come and through every option."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from hodgesweep import model


def by_name(K):
    links = (frozenset(K.names[node] for node in link) for link in K.simplices(1).tolist())
    return dict(zip(links, K.weights.tolist(), strict=True))


@pytest.fixture
def graph():
    graph = nx.disjoint_union(nx.gnp_random_graph(12, 0.4, seed=0), nx.path_graph(3))
    for at, (*_, attributes) in enumerate(graph.edges(data=True)):
        attributes["weight"] = 0.25 + at
    return graph


def weights_in(graph):
    return {frozenset(link): weight for *link, weight in graph.edges(data="weight")}


def test_every_option_keeps_them_but_the_line_graph(graph):
    K = model.Complex.from_networkx(graph, cliques=False)
    assert (
        by_name(K.shuffled(0).clique_complex()) == weights_in(graph) == weights_in(K.to_networkx())
    )
    assert by_name(K.shuffled(1).largest_component()) == weights_in(graph.subgraph(range(12)))
    assert K.line_graph().weights is K.with_weights(None).weights is None
    assert model.Complex.from_networkx(graph, weight=None).weights is None
    assert model.networks.ngf(10, rng=0).weights is None


WRITERS = {
    "edges": lambda g, path: nx.to_pandas_edgelist(g).to_csv(path, index=False),
    "both ways": lambda g, path: nx.to_pandas_edgelist(g.to_directed()).to_csv(path, index=False),
    "matrix": lambda g, path: np.savetxt(path, nx.to_numpy_array(g)),
    "triangle": lambda g, path: np.savetxt(path, np.triu(nx.to_numpy_array(g))),
    "headed": lambda g, path: pd.DataFrame(nx.to_pandas_adjacency(g)).iloc[::-1, ::-1].to_csv(path),
    "graphml": nx.write_graphml,
    "gml": nx.write_gml,
    "gexf": nx.write_gexf,
}


@pytest.mark.parametrize("format", WRITERS)
def test_files_keep_them(format, graph, tmp_path):
    WRITERS[format](graph, path := tmp_path / "network")
    assert by_name(model.read(path)) == weights_in(graph)
    strong = {link: weight for link, weight in weights_in(graph).items() if weight > 9}
    assert by_name(model.read(path, threshold=9)) == strong


def test_repeats_add_up_and_directions_are_averaged(tmp_path):
    rows = [("a", "b", 1.0), ("a", "b", 2.0), ("b", "a", 5.0), ("c", "b", 7.0), ("c", "c", 9.0)]
    pd.DataFrame(rows, columns=["from", "to", "weight"]).to_csv(tmp_path / "a.csv", index=False)
    graph = nx.MultiDiGraph()
    graph.add_weighted_edges_from(rows)
    for K in (model.read(tmp_path / "a.csv"), model.Complex.from_networkx(graph)):
        assert K.weights.tolist() == [4, 7]


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        ("from\tto\tweight\na\tb\t1,200\nb\tc\t15\n", "separating thousands"),
        ("from,to,year,calls\na,b,1999,3\nb,c,2001,4\n", r"columns = \[0, 1, 2\]"),
    ],
)
def test_a_doubt_about_them_reaches_only_those_who_use_them(text, doubt, tmp_path):
    (tmp_path / "a.txt").write_text(text)
    K = model.read(tmp_path / "a.txt").shuffled(0)
    model.System(K, "kuramoto", node_frequencies=np.zeros(3))
    with pytest.warns(model.InputWarning, match=doubt):
        model.System(K, "kuramoto", weighted=True, node_frequencies=np.zeros(3))


def test_one_that_is_missing_is_refused_only_when_it_is_needed(tmp_path):
    (tmp_path / "a.csv").write_text("from,to,weight\na,b,1.5\nb,c,\nc,d,2\n")
    K = model.read(tmp_path / "a.csv")
    with pytest.raises(model.InputError, match="1 links have no finite weight"):
        model.System(K, "kuramoto", weighted=True, node_frequencies=np.zeros(4))


def test_they_act_only_on_request_and_can_be_scaled_to_mean_1(graph):
    K, rng = model.Complex.from_networkx(graph), np.random.default_rng(0)
    omega, omega_links, theta, phi = (rng.normal(size=K.count(k)) for k in (0, 1, 0, 1))

    def R0(K, **keys):
        system = model.System(
            K, "NLT", node_frequencies=omega, link_frequencies=omega_links, **keys
        )
        return system.hold(system.state(theta, phi), 1.0, dwell=1).R0

    assert R0(K) == R0(K.with_weights(None)) != R0(K, weighted=True)
    scaled = R0(K.with_weights(K.weights / K.weights.mean()), weighted=True)
    assert R0(K, weighted=True, scale_weights=True) == scaled


def test_the_connectomes_have_them(data, monkeypatch):
    monkeypatch.setenv("HODGESWEEP_DATA", str(data / "connectomes"))
    worm = model.networks.connectome("celegans")
    table = pd.read_excel(data / "connectomes" / "NeuronConnectFormatted.xlsx", engine="calamine")
    first, second, kind, count = (table[column] for column in table.columns)
    # Each synapse is listed from both its ends.
    assert worm.weights.sum() == pytest.approx(
        count[(kind != "NMJ") & (first != second)].sum() / 2, abs=3
    )
    assert model.networks.connectome("human66").weights.min() > 0
