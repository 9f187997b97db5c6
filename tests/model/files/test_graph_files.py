import gzip
import json

import networkx as nx
import pytest

from hodgesweep import model
from hodgesweep.model._files._read import examine

GRAPH = nx.MultiDiGraph()
GRAPH.add_nodes_from(["z", "é", "a b", "alone", "NA"])
GRAPH.add_weighted_edges_from(
    [("z", "é", 2.5), ("é", "z", 0.5), ("z", "z", 3.0), ("é", "a b", 0.5), ("NA", "z", 4.0)]
)
GRAPH.add_edge("NA", "z", weight=0.25)
BY_NAME = [("NA", "z"), ("a b", "é"), ("z", "é")], [("NA", "z"), ("z", "é")]


def as_json(convert):
    return lambda graph, path: path.write_text(json.dumps(convert(graph)))


@pytest.mark.parametrize(
    ("write", "expected", "strong"),
    [
        (nx.write_graphml, *BY_NAME),
        (lambda graph, path: nx.write_graphml(graph, path, encoding="latin-1"), *BY_NAME),
        (nx.write_gexf, *BY_NAME),
        (as_json(lambda graph: nx.node_link_data(graph, edges="edges")), *BY_NAME),
        (as_json(lambda graph: nx.node_link_data(graph, edges="links")), *BY_NAME),
        (as_json(nx.adjacency_data), *BY_NAME),
        (as_json(nx.cytoscape_data), *BY_NAME),
        # Links refer to these two formats' nodes by number; the labels are for display.
        (nx.write_gml, [(0, 1), (0, 4), (1, 2)], [(0, 1), (0, 4)]),
        (nx.write_pajek, [(1, 2), (1, 5), (2, 3)], [(1, 2), (1, 5)]),
    ],
)
def test_what_networkx_writes_is_known_by_content(write, expected, strong, tmp_path, save, links):
    write(GRAPH, path := tmp_path / "graph.dat")
    assert links(path) == links(save(gzip.compress(path.read_bytes()))) == expected
    assert links(path, threshold=1) == strong
    reading = examine(path)
    assert reading.complex.nodes == 5
    assert [reading.dropped[key] for key in ("self_loops", "repeated_links", "directions")] == [
        1,
        2,
        4,
    ]


PATH = [(1, 2), (2, 3)]


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("*Vertices 3\n*Edgeslist\n2 1 3\n", PATH),
        ("*Vertices 3\n*Matrix\n0 1 0\n0 0 2\n0 0 0\n", PATH),
        ("*Vertices 3 1\n*Matrix\n1 1\n", [(1, 2), (1, 3)]),
        (
            '*Vertices 3\n*Arcs :1 "a"\n1 2\n*Edges\n3 2\n*Partition p\n*Vertices 3\n1\n',
            PATH,
        ),
        (
            'Version 1\ngraph [ node [ id 1 label "]" graphics [ id 9 ] ] node [ id 2 ]\n# x\n'
            "node [ id 3 ] edge [ source 1 target 2 ] edge [ source 3 target 2 ] ]",
            PATH,
        ),
        (
            '{"nodes": [{"name": "b"}, {"name": "a"}], "links": [{"source": 0, "target": 1}]}',
            [(0, 1)],
        ),
        ('{"nodes": [{"id": 1}, {"id": 2}], "links": [{"source": 1.0, "target": "2"}]}', [(1, 2)]),
        (
            '{"graph": {"nodes": {"1": {}, "2": {}}, "edges": [{"source": "1", "target": "2"}]}}',
            [(1, 2)],
        ),
        ('{"edges": [[1, 2], [2, 3]]}', PATH),
        ('[{"source": 1, "target": 2}, {"source": 2, "target": 3}]', PATH),
        ('{"source": 1, "target": 2}\n{"source": 2, "target": 3}\n', PATH),
        ("[[1, 2], [2, 3], [3, 2]]", PATH),
        (
            '<graphml><graph><hyperedge><endpoint node="1"/><endpoint node="2"/></hyperedge>'
            '<edge source="2" target="3"/></graph></graphml>',
            PATH,
        ),
    ],
)
def test_other_dialects(content, expected, save, links):
    assert links(save(content)) == expected


def test_an_undeclared_node_is_added_with_a_warning(save, links):
    content = '{"nodes": [{"id": "a"}], "links": [{"source": "a", "target": "B"}]}'
    assert links(save(content), "'B'") == [("B", "a")]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("*Vertices 2\n*Edges\n1 3\n", "Line 3"),
        ("*Vertices 2\n*Edges\n1\n", "Line 3"),
        ("*Vertices 2\n*Vertices 2\n", "second network"),
        ("graph [ node [ id 1 ]", "ends before"),
        ("graph [\nnode [ id ] ]", "Line 2"),
        ("graph [ edge [ source 1 ] ]", "Link 1 lacks"),
        ("<graphml><graph>", "line 1"),
        ("<graphml><graph/><graph/></graphml>", "2 graphs"),
        ("<graphml><graph/></graphml>", "no nodes"),
        ('{"nodes": [], "links": [,]}', "line 1"),
        ('{"data": 1}', "'data'"),
        ('{"links": 3}', "must be a list"),
        ('{"incidences": [{"edge": 1}]}', "Incidence 1"),
        pytest.param("[" * 100_000, "JSON", id="deep"),
    ],
)
def test_a_damaged_file_is_refused_with_the_place(content, message, save):
    with pytest.raises(model.InputError, match=message):
        model.read(save(content))
