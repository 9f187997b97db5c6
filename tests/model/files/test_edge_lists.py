import bz2
import gzip
import lzma
import unicodedata

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from hodgesweep import model
from hodgesweep.model._files._read import examine

ROWS = [
    ("Zoë", "NA", 0.5),
    ("NA", "Ann Li", 2.0),
    ("Ann Li", "Zoë", 1.5),
    ("Bo", "NA", 3.0),
    ("Bo", "Zoë", 0.25),
]
NAMED = [("Ann Li", "NA"), ("Ann Li", "Zoë"), ("Bo", "NA"), ("Bo", "Zoë"), ("NA", "Zoë")]
BODY = "".join(f"{a},{b},{w}\n" for a, b, w in ROWS)
PAIRS = "".join(f"{a},{b}\n" for a, b, _ in ROWS)
CSV = "source,target,weight\n" + BODY
IDS = "10 2\n2 3\n3 10\n7 2\n100000 7\n"
NUMBERED = [(2, 3), (2, 7), (2, 10), (3, 10), (7, 100000)]


def each(template, rows):
    return "".join(template.format(*row, n=n) + "\n" for n, row in enumerate(rows, 1))


def ids(template):
    return each(template, [tuple(map(int, line.split())) for line in IDS.splitlines()])


SAVED_AS = {
    "plain": CSV,
    "no headings": BODY,
    "no weights": PAIRS,
    "unknown headings": "Person,Friend,Years\n" + BODY,
    "numbered headings": "Neuron 1,Neuron 2\n" + PAIRS,
    "pandas headings": "0,1\n" + PAIRS,
    "bom": CSV.encode("utf-8-sig"),
    "utf-16": CSV.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CSV.encode("utf-16-be"),
    "utf-32": CSV.encode("utf-32"),
    "decomposed once": CSV.replace("Zoë", unicodedata.normalize("NFD", "Zoë"), 1),
    "cr": CSV.replace("\n", "\r"),
    "crlf": CSV.replace("\n", "\r\n"),
    "decimal commas": CSV.replace(",", ";").replace(".", ","),
    "decimal commas, no headings": BODY.replace(",", ";").replace(".", ","),
    "declared separator": "sep=:\n" + CSV.replace(",", ":"),
    "bars": CSV.replace(",", " | "),
    "padded": CSV.replace(",", " ,\xa0 "),
    "padded with NUL": CSV.replace("Bo", "Bo\0\0"),
    "trailing separators": CSV.replace("\n", ",,\n"),
    "blank rows": "\n,,\n" + CSV.replace("\n", "\n,,\n \n"),
    "margin": each(",,{},{}", [("from", "to"), *ROWS]),
    "title": "Links from Ann to Bo, 2020\nsecond line\n\n" + CSV,
    "title, unknown headings": "Friends\nPerson,Friend,Years\n" + BODY,
    "title of two cells": "Network of the club, May 2020\n\n" + PAIRS,
    "comments": "# made, by hand\n% more\n" + CSV.replace("2.0\n", "2.0 # sure, quite\n# and\n"),
    "units": "source,target,weight\n,,km\n" + BODY,
    "rule": "source,target,weight\n---,---,---\n" + BODY,
    "joined files": CSV + "\ufeff" + CSV,
    "aligned": each("{:10}{:10}{}", ROWS),
    "start and end": "Road,Surface,Start,End\n" + each("A{n},tar,{},{}", ROWS),
    "two scores": "Person,Friend,score1,score2\n" + each("{},{},{},0.{n}", ROWS),
    "weight first": each("{2},{0},{1}", [("Person", "Friend", "Years"), *ROWS]),
    "some weights": PAIRS.replace("Bo,NA", "Bo,NA,3"),
    "R write.csv": '"","a","b","w"\n' + each('"{n}","{}","{}",{}', ROWS),
    "R write.table": '"a" "b" "w"\n' + each('"{n}" "{}" "{}" {}', ROWS),
    "Gephi": "Id,Source,Target,Type,Label,Weight\n" + each("{n},{},{},Undirected,,{}", ROWS),
    "note over two lines": "from,to,note\n" + PAIRS.replace("Bo,NA", 'Bo,NA,"one,\ntwo"'),
    "tuples": each("({!r}, {!r})", ROWS),
    "gzip": gzip.compress(CSV.encode()),
    "bz2": bz2.compress(CSV.encode("utf-16")),
    "xz": lzma.compress(CSV.encode()),
}
IDS_SAVED_AS = {
    "plain": IDS,
    "floats": ids("{:.1f},{:.1f}"),
    "one column of floats": ids("{},{:.1f}"),
    "floats with decimal commas": ids("{},0;{},0"),
    "savetxt": "# u v\n" + ids("{:.18e} {:.18e}"),
    "R's exponent": IDS.replace("100000", "1e+05"),
    "thousands": ids('"{:,}","{:,}"'),
    "thousands with spaces": ids("{}\t{}").replace("100000", "100\xa0000"),
    "comma and space": ids("{}, {}"),
    "aligned": ids("  {:8} {:8}"),
    "tabs and spaces": ids("{} {}\t0.5"),
    "tabs or spaces": IDS.replace(" ", "\t", 3),
    "decimal commas": ids("{} {} 0,5"),
    "some weights": IDS.replace("2 3", "2 3 0.5"),
    "arrows": ids("{} -> {}"),
    "title": "The network of 12 May\n" + IDS,
    "spaced headings": "Node 1 Node 2\n" + IDS,
    "remark": IDS.replace("2 3", "2 3 # checked twice"),
    "layers": "layer1,node1,layer2,node2\n" + ids("1,{},2,{}"),
    "SNAP": "# Nodes: 5 Edges: 5\n# FromNodeId\tToNodeId\n" + ids("{}\t{}"),
    "KONECT": "% asym positive\n% 5 5 5\n" + ids("{} {} 2 1234567"),
    "commented headings": "# source target weight\n" + ids("{} {} {n}"),
    "integer weights with headings": "a,b,synapses\n" + ids("{},{},{n}"),
}


@pytest.mark.parametrize("content", SAVED_AS.values(), ids=SAVED_AS)
def test_named_links_read_the_same_however_saved(content, save, links):
    assert links(save(content)) == NAMED


@pytest.mark.parametrize("content", IDS_SAVED_AS.values(), ids=IDS_SAVED_AS)
def test_numbered_links_read_the_same_however_saved(content, save, links):
    assert links(save(content)) == NUMBERED


@pytest.mark.parametrize("index", [True, False])
@pytest.mark.parametrize("columns", [None, ["source", "target", "weight"], ["x", "y", "km"]])
@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_what_pandas_writes(suffix, columns, index, tmp_path, links):
    frame, path = pd.DataFrame(ROWS, columns=columns).iloc[::-1], tmp_path / f"links.{suffix}"
    (frame.to_csv if suffix == "csv" else frame.to_excel)(path, index=index)
    assert links(path) == NAMED
    assert links(path, threshold=1.5) == [("Ann Li", "NA"), ("Bo", "NA")]


@pytest.mark.parametrize("weighted", [True, False])
def test_what_networkx_writes(weighted, tmp_path, links):
    graph = nx.karate_club_graph() if weighted else nx.gnm_random_graph(12, 30, seed=1)
    expected, path = sorted(map(tuple, map(sorted, graph.edges))), tmp_path / "links.txt"
    for write in (nx.write_edgelist, nx.write_adjlist):
        for delimiter in " ,":
            write(graph, path, delimiter=delimiter)
            assert links(path) == expected
    if weighted:
        nx.write_edgelist(graph, path)
        assert links(path, threshold=5) == [(1, 2), (25, 31)]
    nx.write_multiline_adjlist(graph, path)
    with pytest.raises(model.InputError, match="write_edgelist"):
        model.read(path)


@pytest.mark.parametrize(
    ("content", "warns", "expected"),
    [
        (CSV.encode("cp1252"), "save it as UTF-8", NAMED),
        (CSV.encode().replace("ë".encode(), b"\xeb", 1), "save it as UTF-8", NAMED),
        (CSV + "Total,,7.25\n", "footnote", NAMED),
        ("Our friends\n" + PAIRS, "title", NAMED),
        (CSV + "Cy,,1\n", "line 7", NAMED),
        (each("{n},{},{}", ROWS), "columns = [1, 2]", NAMED),
        (ids("{} {} {n}"), '"facets"', NUMBERED),
        ("v1,v2,v3\n" + ids("{},{},{n}"), '"facets"', NUMBERED),
        ("5 5 5\n" + IDS, "counts the nodes", NUMBERED),
        (ids("{} {} 0.5").replace("3 0.5", "3 0"), "threshold = 0", NUMBERED),
        ("a b c\nb c d\n", '"facets"', [("a", "b"), ("b", "c")]),
        ("Person,Friend\n" + PAIRS, "header = true", sorted([*NAMED, ("Friend", "Person")])),
        ("7 007\n7 8\n8 7\n", "different nodes", [("007", "7"), ("7", "8")]),
        ("1 2\n2 10\nNA 1\n", "except 'NA'", [("1", "2"), ("1", "NA"), ("10", "2")]),
        ("1.2e+17,1\n1,2\n2,3\n", "lost digits", [(1, 2), (1, 12 * 10**16), (2, 3)]),
        ("a,b\n#tag,b\nb,c\n", "Line 2", [("a", "b"), ("b", "c")]),
        ("p,q\na,b\nb,c\n", "nowhere else", [("a", "b"), ("b", "c"), ("p", "q")]),
        ("node1,node2,start,end\n" + each("{},{},{n},1{n}", ROWS), "'start' and 'end'", NAMED),
        ("Person,Friend,from,to\n" + each("{},{},200{n},2020", ROWS), "'from' and 'to'", NAMED),
        ("u,v,t1,t2\n" + ids("{},{},{n},1{n}"), "'t1' and 't2'", NUMBERED),
    ],
)
def test_the_usual_reading_of_a_doubtful_file_is_announced(content, warns, expected, save, links):
    assert links(save(content), warns) == expected


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("a,b\nc,d\n", [("a", "b"), ("c", "d")]),
        ("node1,node2\nnode3,node4\n", [("node1", "node2"), ("node3", "node4")]),
        ("0 1\n", [(0, 1)]),
        (
            "p,q,km\nSource,End,2\nAl,Bo,7\nBo,Cy,1\n",
            [("Al", "Bo"), ("Bo", "Cy"), ("End", "Source")],
        ),
        ("a,b,0.5\nb,c,1.5\nc,a,2.5\nx,y\n", [("a", "b"), ("a", "c"), ("b", "c"), ("x", "y")]),
        ("1 2\n2 3\n3 1\n", [(1, 2), (1, 3), (2, 3)]),
        ("source,target\n1,2\n2,3\n", [(1, 2), (2, 3)]),
        ("0 1 0.5\n1 2 0.5\n2 3 1.5\n3 0 1\n", [(0, 1), (0, 3), (1, 2), (2, 3)]),
        ("#a,#b\n#b,#c\n", [("#a", "#b"), ("#b", "#c")]),
        ("Room # 1,Room # 2\nRoom # 2,Hall\n", [("Hall", "Room # 2"), ("Room # 1", "Room # 2")]),
        ('"Li, A","Wu, B"\n"Wu, B",Bo\n', [("Bo", "Wu, B"), ("Li, A", "Wu, B")]),
        ("Li, A;Wu, B\nWu, B;Bo, C\n", [("Bo, C", "Wu, B"), ("Li, A", "Wu, B")]),
        ("from,to\n1.1,1.10\n1.10,1.0\n", [("1.0", "1.10"), ("1.1", "1.10")]),
        (f"{2**64} {2**64 + 1}\n", [(2**64, 2**64 + 1)]),
        ("% bip unweighted\n1 1\n1 2\n2 2\n", [("L1", "R1"), ("L1", "R2"), ("L2", "R2")]),
        ("1: 2 3\n2: 3\n3:\n", [(1, 2), (1, 3), (2, 3)]),
    ],
)
def test_names_that_look_like_something_else(content, expected, save, links):
    assert links(save(content)) == expected


def test_options_settle_what_is_doubtful(save, links):
    assert links(save(ids("{} {} {n}")), format="edges") == NUMBERED
    assert links(save(ids("{n} {} {}")), columns=[1, 2]) == NUMBERED
    assert links(save("Person,Friend\n" + PAIRS), columns=["Friend", "Person"]) == NAMED
    table = "w1,b,w2,a\n1,x,9,y\n9,y,1,z\n"
    assert links(save(table), columns=["a", "b", "w2"], threshold=5) == [("x", "y")]
    assert links(save("1 2\n2 3\n"), format="edges") == [(1, 2), (2, 3)]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "no rows"),
        ("source,target\n", {}, "no rows below"),
        ("a\nb\nc\n", {}, "only one column"),
        ('a,b\nb,"c\nc,d\nd,e\n', {}, "line 2 is not closed"),
        (CSV, {"columns": ["source", "goal"]}, "no column 'goal'. The headings are 'source'"),
        (CSV, {"columns": [0, 3]}, "from 0 to 2"),
        (CSV, {"columns": "source"}, "columns must list"),
        (CSV, {"format": "excel"}, "no format 'excel'"),
        (CSV, {"format": "npy"}, "Leave format out"),
        (CSV, {"sheet": "links"}, "sheet does not apply"),
        (CSV, {"threshold": np.nan}, "finite"),
        (PAIRS, {"threshold": 1}, "no weights"),
        (CSV.replace("3.0", "high"), {"threshold": 1}, "'high' on line 5"),
        ("digraph G {\n a -> b\n}\n", {}, "Graphviz"),
        ("<!DOCTYPE html>\n<html><body>Not found</body></html>", {}, "HTML"),
        (bytes(range(256)), {}, "neither text"),
    ],
)
def test_refusals_name_the_file_and_the_cause(content, options, message, save):
    with pytest.raises(model.InputError, match=rf"network\.txt: .*{message}"):
        model.read(save(content), **options)


def test_a_tilde_that_names_no_user_is_part_of_the_name(save, links, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert links(save(CSV, "~links.csv").name) == NAMED


def test_what_is_dropped_is_counted(save):
    reading = examine(save("from,to,weight\na,b,1\nb,a,2\na,b,3\nc,c,1\nc,d,0.1\n"), threshold=0.5)
    assert reading.complex.names == ("a", "b", "c", "d")
    assert reading.dropped == {
        "below_threshold": 1,
        "self_loops": 1,
        "repeated_links": 2,
        "directions": 0,
        "weights": 3,
    }


def test_cliques_are_filled_unless_turned_off(save):
    assert model.read(save(CSV)).count(2) == 2
    assert model.read(save(CSV), cliques=False).count(2) == 0


NAMES = st.sampled_from(["NA", "a", "B", "node1", "node2", "x y", "7", "é", "id", "to", "u", "v"])


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=150)
@given(st.lists(st.tuples(NAMES, NAMES), min_size=1, max_size=12), st.sampled_from(",;\t"))
@pytest.mark.filterwarnings("ignore::hodgesweep.model.InputWarning")
def test_any_rows_below_headings_are_the_graph_that_networkx_holds(save, rows, separator):
    K = model.read(save(each(f"{{}}{separator}{{}}", [("source", "target"), *rows])))
    graph, names = nx.Graph(rows), list(map(str, K.names))
    assert names == sorted(graph)
    expected = sorted(sorted(link) for link in graph.edges if link[0] != link[1])
    assert [[names[i], names[j]] for i, j in K.simplices(1)] == expected
