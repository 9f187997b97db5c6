"""Each format's names and options, written out here so that a wrong entry in the registry fails."""

import io
import json
import zipfile

import numpy as np
import pandas as pd
import pytest
from scipy import io as sio

from hodgesweep import model
from hodgesweep.model._files._read import examine

PAIRS = np.array([[1, 2], [2, 3], [3, 4]])
TEXT = "1 2\n2 3\n3 4\n"
MATRIX = "0 1 0 0\n1 0 1 0\n0 1 0 1\n0 0 1 0\n"
XML = (
    "<{0}><graph>"
    + "".join(f'<edge source="{a}" target="{b}"/>' for a, b in PAIRS)
    + "</graph></{0}>"
)


def written(write):
    stream = io.BytesIO()
    write(stream)
    return stream.getvalue()


def tvb(stream):
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr("weights.txt", MATRIX)


def netzschleuder(stream):
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr("edges.csv", "# source, target\n" + TEXT.replace(" ", ","))
        archive.writestr("nodes.csv", "# index\n1\n2\n3\n4\n")
        archive.writestr("gprops.csv", "# prop_name, value\n")


# A path of four nodes in each format, under all the names of that format.
FILES = {
    "edges edgelist Edge_List links": TEXT,
    "matrix adjacency adjacency-matrix": MATRIX,
    "facets facet-list simplices triangles": TEXT,
    "adjlist": "2 1 3\n3 4\n",
    "text CSV tsv txt": TEXT,
    "workbook xlsx xls": written(pd.DataFrame(PAIRS, columns=["from", "to"]).to_excel),
    "npy": written(lambda to: np.save(to, PAIRS)),
    "npz": written(lambda to: np.savez(to, A=PAIRS)),
    "mat": written(lambda to: sio.savemat(to, {"A": PAIRS})),
    "mtx matrix-market": "%%MatrixMarket matrix coordinate pattern general\n4 4 3\n" + TEXT,
    "tvb": written(tvb),
    "netzschleuder": written(netzschleuder),
    "metis chaco": "4 3\n2\n1 3\n2 4\n3\n",
    "hmetis hgr": "3 4\n" + TEXT,
    "lgl": "# 2\n1\n3\n# 3\n4\n",
    "sif": "2 pp 1 3\n3 pp 4\n",
    "off": "OFF\n4 3 0\n0 0 0\n0 0 1\n0 0 2\n0 0 3\n2 0 1\n2 1 2\n2 2 3\n",
    "obj": "v 0 0 0\nv 0 0 1\nv 0 0 2\nv 0 0 3\nl 1 2 3 4\n",
    "graphml": XML.format("graphml"),
    "gexf": XML.format("gexf"),
    "gml": "graph [" + "".join(f" edge [ source {a} target {b} ]" for a, b in PAIRS) + " ]",
    "pajek net": "*Vertices 4\n*Edges\n" + TEXT,
    "json node-link": '{"edges": [[1, 2], [2, 3], [3, 4]]}',
    "hif": json.dumps(
        {"incidences": [{"edge": at, "node": at + end} for at in range(3) for end in (0, 1)]}
    ),
}
BY_NAME = {names.split()[0]: content for names, content in FILES.items()}
TABLES = ("text", "workbook", "npy", "npz", "mat")


@pytest.mark.parametrize("names", FILES)
def test_every_name_of_a_format_reads_it(names, save):
    first = names.split()[0]
    for name in names.split():
        reading = examine(save(FILES[names]), format=name)
        assert reading.complex.simplices(1).tolist() == [[0, 1], [1, 2], [2, 3]]
        assert reading.format == ("edges" if first in TABLES else first)


@pytest.mark.parametrize(
    ("option", "value", "takers"),
    [
        (
            "columns",
            [0, 1],
            ["edges", "facets", "text", "workbook", "npy", "npz", "mat", "netzschleuder"],
        ),
        ("sheet", 0, ["workbook"]),
        ("variable", "A", ["npz", "mat", "tvb", "netzschleuder"]),
    ],
)
@pytest.mark.filterwarnings("ignore::hodgesweep.model.InputWarning")
def test_an_option_is_refused_wherever_it_does_not_apply(option, value, takers, save):
    def is_refused(name):
        try:
            model.read(save(BY_NAME[name]), format=name, **{option: value})
        except model.InputError as error:
            return f"{option} does not apply" in str(error)
        return False

    assert [name for name in BY_NAME if not is_refused(name)] == takers


@pytest.mark.parametrize("suffix", ["json", "graphml", "gexf", "gml", "GML.gz"])
def test_a_table_with_a_graph_files_suffix_is_taken_to_be_damaged(suffix, save):
    with pytest.raises(model.InputError):
        model.read(save(TEXT, f"network.{suffix}"))


@pytest.mark.parametrize("suffix", ["net", "mtx", "mat", "npy"])
def test_other_suffixes_do_not_claim_a_table(suffix, save):
    assert examine(save(TEXT, f"network.{suffix}")).format == "edges"
