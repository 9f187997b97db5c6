import gzip
import hashlib
import itertools
import json

import pandas as pd
import pytest
import xgi

from hodgesweep import model
from hodgesweep.model._files._read import examine

# The links 3-4, 4-10 and 3-10 close a triangle that is no simplex.
FACETS = [[1, 2, 3], [3, 4], [4, 5, 6, 10], [8], [3, 10]]
TRIANGLES = [[1, 2, 3], [4, 5, 6], [4, 5, 10], [4, 6, 10], [5, 6, 10]]
PADDED = pd.DataFrame([dict(enumerate(facet)) for facet in FACETS])


def lines(separator, name=str):
    return "".join(separator.join(map(name, facet)) + "\n" for facet in FACETS)


def check(K):
    assert K.names == (1, 2, 3, 4, 5, 6, 8, 10)
    assert [[K.names[node] for node in row] for row in K.simplices(2)] == TRIANGLES
    assert (K.count(1), K.count(3)) == (11, 1)


SAVED_AS = {
    "spaces": lines(" "),
    "commas": lines(","),
    "commas and spaces": lines(", "),
    "tabs, with a comment": "# facets\n" + lines("\t"),
    "title": "Our facets\n" + lines(" "),
    "padded by pandas": PADDED.to_csv(header=False, index=False),
    "with pandas' index": PADDED.to_csv(),
    "numbered headings": PADDED.add_prefix("node").to_csv(index=False),
    "lists": "\n".join(map(str, FACETS)),
    "sets": "\n".join(str(set(facet)) for facet in FACETS),
    "tuples": "\n".join(str(tuple(facet)) for facet in FACETS),
    "json": str(FACETS),
    "xgi's json": json.dumps({"edge-dict": dict(enumerate(FACETS))}),
}


@pytest.mark.parametrize("content", SAVED_AS.values(), ids=SAVED_AS)
@pytest.mark.filterwarnings("error")
def test_ragged_rows_are_facets(content, save):
    check(model.read(save(content)))


def test_named_facets(save, links):
    assert len(links(save("a b c\nc d\nd e f g\nh\nb g\nb a\n"))) == 11
    assert len(links(save("Ann Li,Bo,Cy\nCy,Di\nCy,Ed Wu,Flo,Gus\n"))) == 10


@pytest.mark.parametrize("write", [xgi.write_hif, xgi.write_edgelist])
def test_what_xgi_writes(write, tmp_path):
    write(xgi.Hypergraph(FACETS), str(path := tmp_path / "facets.dat"))
    check(model.read(path))


def test_cliques_are_filled_only_on_request(save):
    assert model.read(save(lines(" ")), cliques=True).count(2) == len(TRIANGLES) + 1


def test_format_makes_even_rows_facets(save):
    assert model.read(save("1 2 3\n2 3 4\n3 4 5\n"), format="facets").count(2) == 3
    table = save("year,a,b,c\n2020,x,y,z\n2021,w,x,\n")
    K = model.read(table, format="facets", columns=["a", "b", "c"])
    assert (K.names, K.count(1), K.count(2)) == (("w", "x", "y", "z"), 4, 1)


def test_rows_that_may_be_something_else_are_announced(save, links):
    cut_short = "".join(f"{n} {n + 1}\n" for n in range(20)) + "20"
    assert len(links(save(cut_short), "line 21")) == 20
    assert (
        len(links(save("A 1\nA 2\nA 3\nA 4\nA 5\nA 1,A 2\nA 2,A 3,A 4\n"), 'separator = ","')) > 4
    )
    assert len(links(save("sep=,\nA 1\nA 2\nA 1,A 2\nA 2,A 3,A 4\n"))) == 4
    neighbours = "1 2 3 4\n2 3\n3 4\n4\n"
    assert len(links(save(neighbours), '"adjlist"')) == 6
    assert len(links(save(neighbours), format="adjlist")) == 5
    assert len(links(save(neighbours, "graph.adjlist"))) == 5


def test_either_file_of_an_nverts_pair_gives_both(save):
    sizes = "".join(f"{len(facet)}\n" for facet in FACETS)
    with pytest.raises(model.InputError, match=r"with x-simplices\.txt"):
        model.read(first := save(sizes, "x-nverts.txt"))
    second = save(gzip.compress(lines("\n").encode()), "x-simplices.txt.gz")
    check(model.read(first))
    before = examine(second).sha256
    assert before == examine(first).sha256
    # Stores keep this hash, so its recipe must not change.
    both = b"".join(hashlib.sha256(path.read_bytes()).digest() for path in (first, second))
    assert before == hashlib.sha256(both).hexdigest()
    save(sizes.replace("3\n2", "2\n3"), first.name)
    assert examine(second).sha256 != before
    with pytest.raises(model.InputError, match="counts 14 nodes, but the simplices file has 12"):
        model.read(save(sizes + "2\n", first.name))


def test_a_lone_file_of_simplices_is_a_facet_list(save):
    reading = examine(save(lines(" "), "simplices.txt"))
    check(reading.complex)
    assert reading.sha256 == hashlib.sha256(lines(" ").encode()).hexdigest()


def test_tabs_separate_though_most_rows_are_single_names_with_spaces(save, links):
    single = "".join(f"Ann {name}\n" for name in "ABCDEFGH")
    K = model.read(save(single + "Bo Wu\tCy Li\tDi Ng\nBo Wu\tEd Oh\n"))
    assert (K.nodes, K.count(1), K.count(2)) == (12, 4, 1)
    links(save(doubtful := single + "Bo Wu\tCy\nBo Wu\tDi\tCy\n"), 'separator = "tab"')
    assert len(links(save("sep=\t\n" + doubtful))) == 3
    assert len(links(save("a b c\nc d\nd e\tf\nb g\nh\n"))) == 8


@pytest.mark.parametrize("format", [None, "facets"])
@pytest.mark.parametrize("at", range(6))
@pytest.mark.parametrize("row", ["Source,End", "Source,End,Bo"])
def test_nodes_that_are_named_like_headings_stay_nodes(row, at, format, save):
    rows = ["Al,Bo,Cy", "Cy,Di,Ed,Flo", "Al,Source", "End,Di,Gus", "Gus"]
    rows.insert(at, row)
    K = model.read(save("\n".join(rows)), format=format)
    assert K.names == ("Al", "Bo", "Cy", "Di", "Ed", "End", "Flo", "Gus", "Source")
    expected = {face for row in rows for face in itertools.combinations(sorted(row.split(",")), 3)}
    assert [tuple(K.names[node] for node in face) for face in K.simplices(2)] == sorted(expected)


def test_nodes_beyond_the_headings_are_not_dropped_in_silence(save, links):
    text = "Source,End\nAl,Bo,Cy\nCy,Di\nDi,Al,Bo,Ed\n"
    assert len(links(save(text), 'format = "facets"')) == 3
    assert len(links(save("source,target\nAl,Bo,a note\nCy,Di\nDi,Al\n"))) == 3
