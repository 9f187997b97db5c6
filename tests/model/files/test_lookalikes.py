"""Formats whose lines look like rows of a table: each is read as itself, or refused by its name."""

import contextlib
import gzip
import io
import json
import random
import tarfile
import warnings
import zipfile

import networkx as nx
import pytest
from scipy import io as sio
from scipy import sparse

from hodgesweep import model
from hodgesweep.model._files._read import examine

pytestmark = pytest.mark.filterwarnings("error::hodgesweep.model.InputWarning")

# Nodes 7 and 36 are isolated.
GRAPH = nx.relabel_nodes(nx.karate_club_graph(), lambda n: n + 1 + (n > 5))
GRAPH.add_nodes_from([7, 36])
LINKS = sorted(tuple(sorted(link)) for link in GRAPH.edges)
STRONG = [link for link in LINKS if GRAPH.edges[link]["weight"] > 3]


def counts(path, **options):
    K = model.read(path, **options)
    return K.nodes, K.count(1), K.count(2)


def metis(code=""):
    fmt, _, ncon = code.partition(" ")
    size, weights, weighted = map(int, fmt.zfill(3))
    lines = ["% a comment", f" 36 78 {code}", "%"]
    for node in sorted(GRAPH):
        row = [9] * (size + weights * int(ncon or 1))
        for other, link in GRAPH[node].items():
            row += [other, link["weight"]][: 1 + weighted]
        lines.append(" ".join(map(str, row)))
    return "\n".join(lines) + "\n"


@pytest.mark.parametrize("name", ["a.graph", "a.txt"])
@pytest.mark.parametrize("code", ["", "0", "1", "10", "011", "100", "101", "110 2", "111 3"])
def test_metis(code, name, save, links):
    path = save(metis(code), name)
    assert links(path) == LINKS
    assert list(model.read(path).names) == list(range(1, 37))
    if code.partition(" ")[0].endswith("1"):
        assert links(path, threshold=3) == STRONG


@pytest.mark.parametrize("name", ["a.graph", "a.txt"])
def test_metis_that_is_cut_short_is_refused(name, save):
    with pytest.raises(model.InputError, match="METIS: it declares 78 links"):
        model.read(save(metis()[:-60], name))


def test_metis_must_list_a_link_at_both_ends(save):
    with pytest.raises(model.InputError, match="node 2 lists 3, but 3 does not list 2"):
        model.read(save("3 2\n2\n1 3\n1\n", "a.metis"))


def test_lists_under_the_suffix_of_metis(save, links):
    assert links(save("".join(f"{a} {b}\n" for a, b in LINKS), "a.graph")) == LINKS
    facets = save("1 2\n2 3 4\n4 5\n", "a.graph")
    with pytest.raises(model.InputError, match='"edges" or "facets"'):
        model.read(facets)
    assert counts(facets, format="facets") == (5, 5, 1)


@pytest.mark.parametrize(
    ("content", "format", "as_format", "other", "as_other"),
    [
        ("4 2\n2\n1\n4\n3\n", "metis", (4, 2, 0), "facets", (4, 1, 0)),
        ("6 6 3\n1 2 0.5\n2 3 0.5\n1 3 2\n", "mtx", (6, 3, 1), "edges", (4, 3, 1)),
        ("# a\nb 2\nc 3\n# b\nc 4\n", "lgl", (3, 3, 1), "edges", (5, 3, 0)),
    ],
)
def test_what_could_fit_by_chance_warns(content, format, as_format, other, as_other, save):
    path = save(content)
    with pytest.warns(model.InputWarning, match=f'format = "{format}".*"{other}"'):
        assert counts(path) == as_format
    assert counts(path, format=format) == as_format
    with warnings.catch_warnings(action="ignore"):
        assert counts(path, format=other) == as_other


@pytest.mark.slow
def test_no_random_list_is_taken_for_another_format_in_silence(save):
    rng = random.Random(0)
    for _ in range(400):
        nodes, widths = range(1, rng.randint(5, 9)), rng.choice([[2], [3], [1, 2, 3]])
        rows = [rng.sample(nodes, rng.choice(widths)) for _ in range(rng.randint(2, 8))]
        path = save("".join(" ".join(map(str, row)) + "\n" for row in rows))
        with warnings.catch_warnings(action="ignore"):
            try:
                reading = examine(path)
            except model.InputError as error:
                assert "METIS" not in str(error)  # noqa: PT017
                continue
        assert reading.doubts or reading.format in ("edges", "facets", "matrix")


@pytest.mark.parametrize(
    "content",
    [
        "# 1\n1 2\n1 3\n# 2\n2 3\n",
        "PAR1 b\nb c\nc PAR1\n",
        "DL n\nn c\nc DL\n",
        "OFF v\nv f\nf OFF\n",
    ],
)
def test_names_and_comments_are_no_marks_of_a_format(content, save):
    assert counts(save(content)) == (3, 3, 1)


@pytest.mark.parametrize(("field", "name"), [("pattern", "a.txt"), ("real", "a.mtx")])
def test_matrix_market_without_its_banner(field, name, save):
    sio.mmwrite(stream := io.BytesIO(), sparse.coo_array(nx.to_numpy_array(GRAPH)), field=field)
    content = stream.getvalue().partition(b"\n")[2]
    assert counts(save(content, name)) == (36, 78, 45)
    with pytest.raises(model.InputError, match="declares"):
        model.read(save(content.rsplit(b"\n", 3)[0], "a.mtx"))


POINTS = "0 0 0\n1 0 0\n0 1 0\n1 1 0\n2 2 2\n"
FACES = "3 0 1 2\n3 1 3 2\n"
VERTICES = "".join(f"v {point}\n" for point in POINTS.splitlines())
RECORDS = [{"type": "node", "idx": n} for n in range(5)]


def hypergraphx(kind, *edges):
    records = [{"type": "edge", "interaction": edge, "metadata": {"weight": 2}} for edge in edges]
    return json.dumps([{"hypergraph_type": kind, "hypergraph_metadata": {}}, *RECORDS, *records])


def zipped(members):
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return stream.getvalue()


NETZSCHLEUDER = {
    "edges.csv": "# source, target, time, weight\n0,1,9,1\n0,2,9,1\n1,2,1,1\n1,3,1,5\n2,3,1,1\n",
    "nodes.csv": '# index, name, _pos\n0,"a \\"b\\", c",x\n1,#b,"array([1,\n2])"\n2,,\n3,,\n4,,\n',
    "gprops.csv": "# prop_name, value\nname,test\n",
}
# Two triangles that share a link, and an isolated node.
SAMPLES = {
    "plain off": f"OFF\n5 2 0\n{POINTS}{FACES}",
    "comments": f"# made by\nOFF # header\n\n# counts\n5 2 5\n{POINTS}\n{FACES}# end\n",
    "one line": f"OFF 5 2 0\n{POINTS}{FACES}",
    "ModelNet": f"OFF5 2 0\n{POINTS}{FACES}",
    "colours": "COFF\n5 2 0\n" + (POINTS + FACES).replace("\n", " 255 0 0.5 1\n"),
    "nOFF": f"nOFF\n3\n5 2 0\n{POINTS}{FACES}",
    "edges too": f"OFF\n5 2 1\n{POINTS}{FACES}0 1\n",
    "no keyword.off": f"5 2 0\n{POINTS}{FACES}",
    "plain obj": f"{VERTICES}f 1 2 3\nf 2 4 3\n",
    "full obj": f"mtllib a\no x\n{VERTICES}vn 0 0 1\ns off\nf 1//1 2//1 \\\n3//1\nf -4/1/1 -2 -3\n",
    "a.hgr": "% hMETIS\n2 5\n1 2 3\n2 3 4\n",
    "weights.hgr": "2 5 11\n5 1 2 3\n1 2 3 4\n" + "7\n" * 5,
    "a.lgl": "# a\nb\nc 0.5\n# b\nc\nd\n# c\nd\n# e\n",
    "a.sif": "a pp b c\nb pd c d\nc pp d\ne\n",
    "tabs.sif": "a 1\tbinds to\tb\tc\nb\tpd\tc\td\nc\tpp\td\ne\n",
    "a.graph": "5 5\n2 3\n1 3 4\n1 2 4\n2 3\n\n",
    "a.mtx": "5 5 5\n2 1\n3 1\n3 2\n4 2\n4 3\n",
    "hypergraphx": hypergraphx("Hypergraph", [0, 1, 2], [1, 2, 3]),
    "directed": hypergraphx("DirectedHypergraph", [[0], [1, 2]], [[1, 2], [3]]),
    "Netzschleuder": zipped(NETZSCHLEUDER),
    "in a folder": zipped({f"net/{name}": text for name, text in NETZSCHLEUDER.items()}),
}


@pytest.mark.parametrize("name", SAMPLES)
def test_each_variant_is_read_and_keeps_the_limit(name, save):
    path = save(SAMPLES[name], name)
    assert counts(path) == (5, 5, 2)
    with pytest.raises(model.InputError, match="max_simplices"):
        model.read(path, max_simplices=4)


@pytest.mark.parametrize("rounds", [8, pytest.param(400, marks=pytest.mark.slow)])
def test_damage_raises_nothing_but_an_input_error(rounds, save):
    rng = random.Random(rounds)
    for name, content in SAMPLES.items():
        data = content.encode() if isinstance(content, str) else content
        for _ in range(rounds):
            at, byte = rng.randrange(len(data)), rng.choice(b"0159-. \n#e/\xb2[]")
            for damaged in (data[:at], data[:at] + bytes([byte]) + data[at + 1 :]):
                with contextlib.suppress(model.InputError, model.InputWarning):
                    model.read(save(damaged, name))


@pytest.mark.parametrize("name", ["plain off", "plain obj", "a.hgr", "a.graph", "hypergraphx"])
def test_a_file_cut_short_is_refused(name, save):
    with pytest.raises(model.InputError):
        model.read(save(SAMPLES[name][: -7 if name == "a.hgr" else -3], name))


def test_polygons(save, links):
    path = save(f"OFF\n5 1 0\n{POINTS}4 0 1 3 2\n")
    assert links(path, 'format = "facets"') == [(0, 1), (0, 2), (0, 3), (1, 3), (2, 3)]
    assert model.read(path, format="facets").count(3) == 1


def test_vertices_at_one_place_warn(save, links):
    assert len(links(save(f"{VERTICES}v 0 0 0\nf 6 2 3\n"), "1 vertices lie on others")) == 3


def test_the_weights_of_netzschleuder(save, links):
    path = save(zipped(NETZSCHLEUDER))
    assert links(path, threshold=2) == [(1, 3)]
    with pytest.raises(model.InputError, match=r"'time', 'weight'\. Name two or three"):
        model.read(path, columns=["from", "to"])
    assert links(path, threshold=2, columns=["source", "target", "time"]) == [(0, 1), (0, 2)]


def test_headings_of_sif(save, links):
    text = "from type to\na pp b\n"
    assert links(save(text, "a.sif"), "blank line above") == [("a", "b")]
    assert links(save("\n" + text, "a.sif")) == [("a", "b"), ("from", "to")]


def tar():
    with tarfile.open(fileobj=(stream := io.BytesIO()), mode="w") as archive:
        archive.addfile(tarfile.TarInfo("out.network"))
    return gzip.compress(stream.getvalue())


UNREAD = [
    ("UCINET DL", "dl n=3 format=edgelist1\ndata:\n1 2\n", ""),
    ("UCINET DL", "DL\nNR=3 NC=2\nDATA:\n1 0\n", ""),
    ("UCINET DL", "DL N 3\nFORMAT NODELIST1\nLABELS:\na,b\n", ""),
    ("UCINET DL", "dl, nm = 2, n = 3\n1 2\n", ""),
    ("DOT", '/* x */ strict graph "a, b"\n  {\n a -- b\n}\n', ""),
    ("DOT", "// x\ndigraph{a->b}\n", ""),
    ("MATPOWER", "function mpc = case9\n% data\nmpc.bus = [\n1 2 0;\n];\n", ""),
    ("graph-tool", b"\xe2\x9b\xbe gt\x01\x00", ""),
    ("graph-tool", b"\x28\xb5\x2f\xfd\x00", ".gt.zst"),
    ("Zstandard", b"\x28\xb5\x2f\xfd\x00", ".gml.zst"),
    ("Parquet", b"PAR1\x15\x04", ""),
    ("HDF5", b"\x89HDF\r\n\x1a\n\x00", ".mat"),
    ("RData", gzip.compress(b"RDX3\nX\n\x00\x00\x00\x03"), ""),
    ("RDS", gzip.compress(b"X\n\x00\x00\x00\x03"), ""),
    ("tar archive", tar(), ""),
    ("PLY", "ply\nformat ascii 1.0\nelement vertex 3\n", ""),
    ("STL", "solid a\n facet normal 0 0 1\n", ""),
    ("binary OFF", b"OFF BINARY\n\x00\x00", ""),
    ("DIMACS", "c x\np  edge 3 2\ne 1 2\n", ""),
    ("VNA", "*Node data\nID\na\n*Tie data\nfrom to\na b\n", ""),
    ("gSpan", "t # 0\nv 0 1\nv 1 1\ne 0 1 1\n", ".graph"),
    ("Scotch", "0\n2 2\n0 000\n1 1\n1 0\n", ""),
    ("TNTP", "<NUMBER OF ZONES> 24\n1 2 3 ;\n", ""),
    ("Trivial Graph", "1 a\n2 b\n#\n1 2\n", ".tgf"),
]


@pytest.mark.parametrize(("name", "content", "suffix"), UNREAD, ids=[row[0] for row in UNREAD])
def test_other_formats_are_refused_by_name(name, content, suffix, save):
    with pytest.raises(model.InputError, match=rf"It is [^.]*{name}[^.]*not read\. \w"):
        model.read(save(content, f"network{suffix}"))


@pytest.mark.parametrize(("kind", "suffix"), [("graph6", "g6"), ("sparse6", "s6")])
def test_the_remedy_through_networkx_works(kind, suffix, tmp_path):
    getattr(nx, f"write_{kind}")(GRAPH, path := tmp_path / f"a.{suffix}", header=False)
    with pytest.raises(model.InputError, match=f"networkx.read_{kind}, and save it as GraphML"):
        model.read(path)
    nx.write_graphml(getattr(nx, f"read_{kind}")(path), saved := tmp_path / "a.graphml")
    assert counts(saved) == (36, 78, 45)


def test_the_remedy_for_harwell_boeing_works(tmp_path):
    sio.hb_write(path := tmp_path / "a.rua", sparse.csc_array(nx.to_numpy_array(GRAPH)))
    with pytest.raises(model.InputError, match="hb_read and mmwrite"):
        model.read(path)
    with warnings.catch_warnings(action="ignore"):
        sio.mmwrite(saved := tmp_path / "a.mtx", sio.hb_read(path))
    assert counts(saved) == (36, 78, 45)


def test_format_overrules_a_suffix(save):
    assert counts(save("1 2\n2 3\n3 1\n", "a.tgf"), format="edges") == (3, 3, 1)
