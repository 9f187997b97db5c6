import io
import zipfile

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import io as sio
from scipy import sparse

from hodgesweep import model
from hodgesweep.model._files._read import examine

GRAPH = nx.gnm_random_graph(12, 25, seed=3)
A = nx.to_numpy_array(GRAPH) * np.add.outer(np.arange(12), np.arange(12)) / 4
IN_ORDER = sorted(map(tuple, map(sorted, GRAPH.edges)))
NAMES = ["NA", "b 2", "B", "a10", "a9", "é", "z", "y", "x-1", "w", "7", "C"]
BY_NAME = sorted(tuple(sorted((NAMES[i], NAMES[j]))) for i, j in IN_ORDER)
FRAME = pd.DataFrame(A, NAMES, NAMES)
PLAIN = FRAME.to_csv(header=False, index=False)


def written(write, *arguments, **options):
    stream = io.BytesIO()
    write(stream, *arguments, **options)
    return stream.getvalue()


def zipped(members):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return stream.getvalue()


def workbook(**sheets):
    stream = io.BytesIO()
    with pd.ExcelWriter(stream, engine="openpyxl") as writer:
        for name, frame in sheets.items():
            frame.to_excel(writer, sheet_name=name, index=frame is FRAME)
    return stream.getvalue()


UNNAMED = {
    "csv": PLAIN,
    "savetxt": written(np.savetxt, A, header="a matrix"),
    "decimal commas": PLAIN.replace(",", ";").replace(".", ","),
    "decimal commas and spaces": PLAIN.replace(",", " ").replace(".", ","),
    "title and footnote": f"Our matrix, 2020\n\n{PLAIN}Source: our lab\n",
    "title of twelve words": "A matrix of the links in our own net as of May\n\n"
    + PLAIN.replace(",", " "),
    "size first": "12\n" + PLAIN,
    "upper triangle": written(np.savetxt, np.triu(A)),
    "blanks": pd.DataFrame(A).replace(0, np.nan).to_csv(),
    "booleans": pd.DataFrame(A > 0).to_csv(header=False, index=False),
    "pandas": pd.DataFrame(A).to_csv(),
    "pandas, no index": pd.DataFrame(A).to_csv(index=False),
    "pandas, no header": pd.DataFrame(A).to_csv(header=False),
    "R, no row names": pd.DataFrame(A, columns=[f"V{n + 1}" for n in range(12)]).to_csv(
        index=False
    ),
    "NaN diagonal": written(np.savetxt, A + np.diag([np.nan] * 12)),
    "xlsx": written(lambda to: pd.DataFrame(A).to_excel(to, header=False, index=False)),
    "npy": written(np.save, np.asfortranarray(A)),
    "npy of booleans": written(np.save, A[np.newaxis] > 0),
    "npy of links": written(np.save, np.array(GRAPH.edges, dtype=float)),
    "npz": written(np.savez_compressed, A=A, xyz=np.ones((12, 3)), names=NAMES, n=12),
    "csr": written(sparse.save_npz, sparse.csr_array(A)),
    "coo": written(sparse.save_npz, sparse.coo_array(A)),
    "mat": written(sio.savemat, {"A": A, "n": 12, "names": np.array(NAMES, dtype=object)}),
    "mat, sparse in a struct": written(
        sio.savemat, {"Problem": {"A": sparse.csc_array(A), "title": "x"}}, do_compression=True
    ),
    "mtx, dense": written(sio.mmwrite, A),
    "mtx, dense and general": written(sio.mmwrite, np.triu(A)),
    "mtx": written(sio.mmwrite, sparse.coo_array(A)),
    "mtx, pattern": written(sio.mmwrite, sparse.coo_array(A), field="pattern"),
    "Network Repository": written(sio.mmwrite, sparse.coo_array(A))[1:],
    "tvb": zipped({"c/weights.txt": written(np.savetxt, A), "c/centres.txt": "z 1 2 3\n"}),
    "zip": zipped({"matrix.csv": PLAIN, "README.txt": "ours", "__MACOSX/._matrix.csv": "x"}),
}
HEADED = {
    "pandas": FRAME.to_csv(),
    "corner": FRAME.to_csv(index_label="from\\to", sep="\t"),
    "R write.table": FRAME.to_csv(index_label=False, sep=" "),
    "R's names": FRAME.rename(columns={"7": "X7", "x-1": "x.1", "b 2": "b.2"}).to_csv(),
    "above": FRAME.to_csv(index=False),
    "above a lower triangle": FRAME.where(np.tri(12, dtype=bool)).to_csv(index=False),
    "beside": FRAME.to_csv(header=False),
    "above, with an index": FRAME.reset_index(drop=True).to_csv(),
    "both, with an index": FRAME.reset_index().to_csv(),
    "rows in another order": FRAME.iloc[::-1].to_csv(),
    "lower triangle": FRAME.where(np.tri(12, dtype=bool)).to_csv(),
    "blanks": FRAME.replace(0, np.nan).to_csv(),
    "title and total": "Our matrix\n" + FRAME.to_csv() + "Total" + ",1" * 12,
    "xlsx, offset": written(lambda to: FRAME.to_excel(to, startrow=2, startcol=3)),
}


@pytest.mark.parametrize("content", UNNAMED.values(), ids=UNNAMED)
def test_a_matrix_without_headings_keeps_its_order(content, save, links):
    assert links(save(content)) == IN_ORDER


@pytest.mark.parametrize("content", HEADED.values(), ids=HEADED)
def test_a_matrix_with_headings_is_sorted_by_them(content, save, links):
    assert links(save(content)) == BY_NAME


@pytest.mark.parametrize("form", ["csv", "npy", "csr", "mat", "mtx", "mtx, dense", "tvb"])
def test_threshold_keeps_greater_entries(form, save, links):
    expected = [link for link in IN_ORDER if A[link] > 2.5]
    assert 2.5 in A
    assert links(save(UNNAMED[form]), threshold=2.5) == expected


def test_r_row_numbers_are_the_names(save, links):
    frame = pd.DataFrame(A, range(1, 13), [f"V{n}" for n in range(1, 13)])
    assert links(save(frame.to_csv())) == [(i + 1, j + 1) for i, j in IN_ORDER]


def test_matlab_4(save, links):
    assert links(save(written(sio.savemat, {"A": A}, format="4"), "old.mat")) == IN_ORDER


def test_stored_zeros_are_no_links(save, links):
    matrix = sparse.coo_array(([1.0, 0.0], ([0, 1], [1, 2])), shape=(3, 3))
    assert links(save(written(sparse.save_npz, matrix))) == [(0, 1)]


def test_only_an_asymmetric_matrix_loses_directions(save):
    assert examine(save(PLAIN)).dropped["directions"] == 0
    assert examine(save(PLAIN)).dropped["repeated_links"] == 0
    dropped = examine(save("1 1 0\n1 0 1\n0 0 0\n")).dropped
    assert (dropped["directions"], dropped["repeated_links"], dropped["self_loops"]) == (3, 1, 1)


@pytest.mark.parametrize(
    ("content", "options", "warns", "expected"),
    [
        ("1 2\n2 3\n", {}, '"edges"', [(0, 1)]),
        ("0 1 0.5\n1 2 0.5\n2 0 1.5\n", {}, '"edges"', [(0, 1), (0, 2), (1, 2)]),
        (written(np.savetxt, np.where(A, A, np.nan)), {}, "NaN", IN_ORDER),
        (written(np.save, np.where(A, A, -9)), {"threshold": 0.1}, "absolute values", IN_ORDER),
        (written(np.save, np.array(GRAPH.edges).T), {}, "two rows", IN_ORDER),
        (
            ",b,c,d\na,1,0,0\nb,0,1,0\nc,0,0,1\n",
            {},
            "'a', 'd'",
            [("a", "b"), ("b", "c"), ("c", "d")],
        ),
        (workbook(notes=pd.DataFrame({"About": ["ours"]}), m=FRAME), {}, "only 'm'", BY_NAME),
    ],
    ids=range(7),
)
def test_the_usual_reading_is_announced(content, options, warns, expected, save, links):
    assert links(save(content), warns, **options) == expected


def test_a_small_directed_matrix_with_headings_only_above_it(save, links):
    text = "Ann,Bo,Cy\n0,2,0\n1,0,5\n0,7,0\n"
    assert links(save(text), '"edges"') == [("Ann", "Bo"), ("Bo", "Cy")]


def test_a_matrix_without_zeros_asks_for_a_threshold(save, links):
    assert len(links(save(written(np.save, A + 0.1)), "Set threshold")) == 66


SEVERAL = {
    "mat": (written(sio.savemat, {"s": {"A": A}, "D": np.ones((12, 12))}), "variable", "s.A"),
    "npz": (written(np.savez, A=A, D=np.ones((12, 12))), "variable", "A"),
    "zip": (zipped({"a.csv": PLAIN, "b.csv": "1 2"}), "variable", "a.csv"),
    "xlsx": (workbook(one=FRAME, two=pd.DataFrame(A)), "sheet", "two"),
    "xlsx by position": (workbook(one=FRAME, two=pd.DataFrame(A)), "sheet", 1),
}


@pytest.mark.parametrize(("content", "option", "choice"), SEVERAL.values(), ids=SEVERAL)
def test_several_candidates_need_an_option(content, option, choice, save, links):
    with pytest.raises(model.InputError, match=f"Choose one with {option}"):
        model.read(save(content))
    with pytest.raises(model.InputError, match="Choose"):
        model.read(save(content), **{option: "absent"})
    assert links(save(content), **{option: choice}) == IN_ORDER


REFUSED = {
    "a row missing": (PLAIN.split("\n", 1)[1], "no square matrix"),
    "two rows missing": (FRAME.to_csv(header=False).split("\n", 2)[2], "no square matrix"),
    "sums below headings above": (
        pd.DataFrame(4 * np.vstack([A, A.sum(0)]), columns=NAMES).to_csv(index=False),
        "13 rows of 12 values",
    ),
    "a blank row below headings above": (
        (4 * FRAME).where(~np.tri(12, dtype=bool)).to_csv(index=False),
        "11 rows of 12 values",
    ),
    "cut short": (PLAIN[:-20], "differ in length"),
    "headed and cut short": (FRAME.to_csv()[:-20], "line 13 .* is short"),
    "a word": (FRAME.to_csv().replace("\nB,0.0", "\nB,x").replace("\nB,0.5", "\nB,x"), "line 4"),
    "bipartite": (FRAME.add_prefix("other ").to_csv(), "different headings"),
    "repeated heading": (FRAME.rename({"y": "z"}).rename(columns={"y": "z"}).to_csv(), "'z'"),
    "a stack": (written(np.save, np.ones((3, 4, 4))), "stack of 3 networks"),
    "oblong": (written(sparse.save_npz, sparse.eye_array(3, 4).tocsr()), "square"),
    "mtx cut short": (UNNAMED["mtx"].rsplit(b"\n", 2)[0], "declares 25 entries but has 24"),
    "MATLAB 7.3": (b"MATLAB 7.3 MAT-file", "cannot be read as a MATLAB file"),
}


@pytest.mark.parametrize(("content", "message"), REFUSED.values(), ids=REFUSED)
def test_what_is_nearly_a_matrix_is_refused(content, message, save):
    with pytest.raises(model.InputError, match=message):
        model.read(save(content))


@pytest.mark.parametrize(
    "form", ["xlsx", "npy", "npz", "csr", "mat", "mat, sparse in a struct", "tvb"]
)
def test_a_truncated_binary_file_is_refused(form, save):
    for share in (0.05, 0.5, 0.9):
        with pytest.raises(model.InputError):
            model.read(save(UNNAMED[form][: int(share * len(UNNAMED[form]))]))
