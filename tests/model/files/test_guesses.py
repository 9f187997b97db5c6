"""Tables that could mislead, the options that overrule a guess, and the advice that names them."""

import re
import tomllib
import warnings

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from scipy import sparse

from hodgesweep import model
from hodgesweep.model._files.formats import _text

LINKS = [(11, 12), (12, 13), (11, 13), (13, 14), (11, 14), (14, 15)]
NAMES = dict(zip(range(11, 16), ["Ann", "Bo", "Cy", "Di", "Ed"], strict=True))
NUMBERED, NAMED = sorted(LINKS), sorted((NAMES[a], NAMES[b]) for a, b in LINKS)
FACETS = [(1, 2), (1, 3), (2, 3), (2, 4), (3, 4), (3, 5), (4, 5), (4, 6), (5, 6)]


def rows(template):
    """Write a line for each link. `n` counts them, and `a` and `b` are the nodes' names."""
    return "".join(
        template.format(i, j, a=NAMES[i], b=NAMES[j], n=n, t=1000 + 20 * (n // 2), layer=1 + n // 4)
        + "\n"
        for n, (i, j) in enumerate(LINKS, 1)
    )


def said(path, **options):
    """Give the error, or else the warnings, of reading a file."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            model.read(path, **options)
        except model.InputError as error:
            return str(error)
    return " ".join(str(warning.message) for warning in caught)


WIDE = "".join(f"{i} {j} " + " ".join(map(str, range(i, i + 298))) + "\n" for i, j in LINKS)
COUNTED = "0,1,2,3,4\n1,0,1,0,0\n2,1,0,1,0\n3,0,1,0,1\n4,0,0,1,0\n"

# A file, the advice in its message that is right for it, and its links.
ADVICE = {
    "time first": (rows("{t} {} {}"), "columns = [1, 2]", NUMBERED),
    "time first, and classes": (rows("{t}\t{}\t{}\t1A\t2B"), "columns = [1, 2]", NUMBERED),
    "date first": (rows("2020-01-0{n},{a},{b}"), "columns = [1, 2]", NAMED),
    "time under a heading": ("t,i,j\n" + rows("{t},{},{}"), "columns = [1, 2]", NUMBERED),
    "layer first": (rows("{layer} {} {} 1"), "columns = [1, 2]", NUMBERED),
    "a verb between": (rows("{a},knows,{b}"), "columns = [0, 2]", NAMED),
    "row numbers": (rows("{n},{a},{b}"), "columns = [1, 2]", NAMED),
    "R's row numbers": ("x y\n" + rows("{n}0 {} {}"), "columns = [1, 2]", NUMBERED),
    "whole weights": (rows("{} {} {n}"), "columns = [0, 1]", NUMBERED),
    "triangles": ("1 2 3\n2 3 4\n3 4 5\n4 5 6\n", 'format = "facets"', FACETS),
    "years": ("P,Q,from,to\n" + rows("{a},{b},200{n},2020"), "columns = [0, 1]", NAMED),
    "fractions": ("1.5 2.5\n2.5 3\n2.5 4\n", "columns = [0, 1]", None),
    "nothing shared": ("a,x,0.5\nb,y,1\nc,z,2\nd,w,3\n", "columns = [0, 1]", None),
    "300 columns": (WIDE, "columns = [0, 1]", NUMBERED),
    "unknown headings": ("Person,Friend\n" + rows("{a},{b}"), "header = true", NAMED),
    "a link like headings": ("V1,V2\nV4,MT\nMT,V5\n", "header = false", None),
    "title": ("Our friends\n" + rows("{a},{b}"), "skip_rows = 1", NAMED),
    "counts": ("5 5 6\n" + rows("{} {}"), "skip_rows = 1", NUMBERED),
    "counts like a link": ("5 6\n" + rows("{} {}"), "skip_rows = 1", NUMBERED),
    "a node like a footnote": ("Ann,Bo\nBo,Cy\nCy,Ann\nSource: X,Y\n", "skip_rows = 0", None),
    "hashes": (rows("{a}#{b}"), 'separator = "#"', NAMED),
    "hashes and shapes": (
        "k#n_1#n_2#at\n" + rows("9{n}#{}#{}#P(0 {n},1)"),
        'separator = "#"',
        NUMBERED,
    ),
    "double colons": (rows("{}::{}"), 'separator = "::"', NUMBERED),
    "a small square": ("1 2\n2 3\n", '"edges"', [(1, 2), (2, 3)]),
    "a corner of 0": (COUNTED, "header = true", [(1, 2), (2, 3), (3, 4)]),
    "neighbours": (
        "1 2 3\n2 3\n3 4 1\n4\n",
        'format = "adjlist"',
        [(1, 2), (1, 3), (2, 3), (3, 4)],
    ),
    "a link cut short": (rows("{} {}") * 4 + "15 11 12\n", 'format = "edges"', None),
    "incidence": (
        ",P,Q,R\np,1,0,0\nq,1,1,0\nr,0,1,1\n",
        'format = "incidence"',
        [("p", "q"), ("q", "r")],
    ),
    "weight 0": (rows("{a},{b},0.5") + "Ann,Ed,0\n", "threshold = 0", NAMED),
}
# The links of the files above that have none beside them.
OTHERS = {
    "fractions": [("1.5", "2.5"), ("2.5", "3"), ("2.5", "4")],
    "nothing shared": [("a", "x"), ("b", "y"), ("c", "z"), ("d", "w")],
    "a link like headings": [("MT", "V4"), ("MT", "V5"), ("V1", "V2")],
    "a node like a footnote": [("Ann", "Bo"), ("Ann", "Cy"), ("Bo", "Cy"), ("Source: X", "Y")],
    "a link cut short": sorted([*LINKS, (11, 15)]),
}


@pytest.mark.parametrize("case", ADVICE)
def test_following_the_advice_gives_the_right_network_in_silence(case, save, links):
    content, advice, expected = ADVICE[case]
    assert advice in said(save(content))
    option = tomllib.loads(advice if "=" in advice else f"format = {advice}")
    assert links(save(content), **option) == (expected or OTHERS[case])


@pytest.mark.parametrize("case", list(ADVICE)[:7])
@pytest.mark.parametrize("format", [None, "edges"])
def test_a_list_of_contacts_is_read_rightly_and_never_in_silence(case, format, save, links):
    content, advice, expected = ADVICE[case]
    assert links(save(content), f"Set {advice} if that is right", format=format) == expected


def test_with_all_options_nothing_is_guessed(save, links):
    text = "source;target\nTotal of the net\n\nfrom;to\n5;2\nto;from\nsum;\u2013\n"
    options = {"separator": ";", "format": "edges", "columns": [0, 1]}
    everything = [("2", "5"), ("from", "to"), ("sum", "\u2013")]
    assert links(save(text), skip_rows=3, header=False, **options) == everything
    assert links(save(text), skip_rows=4, header=True, **options) == everything[1:]


def test_headings_in_a_comment_cost_no_link(save, links):
    assert links(save("# from to\n" + rows("{} {}")), header=True) == NUMBERED


def test_rows_of_a_sheet_are_skipped_as_it_numbers_them(tmp_path, links):
    pd.DataFrame([(1, 2), *LINKS]).to_excel(tmp_path / "a.xlsx", startrow=2, index=False)
    assert links(tmp_path / "a.xlsx", skip_rows=4, header=False) == NUMBERED


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"header": "yes"}, "true or false"),
        ({"skip_rows": -1}, "whole number"),
        ({"skip_rows": 9}, "Lower skip_rows"),
        ({"separator": "x"}, "separator must be"),
    ],
)
def test_bad_options(options, message, save):
    with pytest.raises(model.InputError, match=message):
        model.read(save(rows("{} {}")), **options)


@pytest.mark.parametrize(
    "text",
    [
        WIDE,
        "gene,a,b,c,d,e\n" + rows("g{n},{n},{},{},7,{t}"),
        "N = 3\na b c\nc d\nb d e a\n",
        "This is the text of a note\nwith no network in it, and no\nlist of the nodes for anyone\n",
    ],
    ids=range(4),
)
def test_what_no_reading_explains_is_refused(text, save):
    with pytest.raises(model.InputError, match=r"Set|set"):
        model.read(save(text))


@pytest.mark.parametrize("other", ["ann", "Ann.", "\uff21nn"])
def test_names_that_look_like_one_are_doubted(other, save, links):
    assert len(links(save(f"from,to\nAnn,Bo\nBo,{other}\n"), "spell them alike")) == 2


def test_a_matrix_is_found_among_the_labels_of_its_groups(save, links):
    text = (
        "Synapses of our worm\n,,HEAD,,TAIL,,\n,,Ann,Bo,Cy,Di,\n"
        "HEAD,Ann,,2,,,Ann\n,Bo,,,1,,Bo\nTAIL,,,,,,\n,Cy,3,,,4,Cy\n,,Ann,Bo,Cy,Di,\n,,HEAD,,TAIL,,\n"
    )
    expected = [("Ann", "Bo"), ("Ann", "Cy"), ("Bo", "Cy"), ("Cy", "Di")]
    assert links(save(text), "'Di' head only a row or only a column") == expected


def test_a_matrix_may_have_its_names_in_any_column(save, links):
    expected = [("Ann", "Bo"), ("Bo", "Cy")]
    assert links(save("Cy,Ann,Bo,\n0,0,2,Ann\n1,2,0,Bo\n0,0,1,Cy\n")) == expected
    assert links(save("Cy,name,Ann,Bo\n0,Ann,0,2\n1,Bo,2,0\n0,Cy,0,1\n")) == expected


INCIDENCE = pd.DataFrame([[1, 0, 0], [1, 1, 0], [1, 0, 1], [0, 1, 1], [0, 0, 0]])


def test_incidence_matrices_and_memberships(save, tmp_path):
    def counts(path, format):
        with warnings.catch_warnings(action="error"):
            K = model.read(path, format=format)
        return K.nodes, K.count(1), K.count(2)

    np.save(tmp_path / "dense.npy", INCIDENCE)
    sparse.save_npz(tmp_path / "sparse.npz", sparse.csr_array(INCIDENCE.to_numpy()))
    named = INCIDENCE.set_axis(list("abcde")).set_axis(["P", "Q", "R"], axis=1)
    texts = [named.to_csv(), named.to_csv(index=False), INCIDENCE.to_csv(header=False, index=False)]
    texts += [INCIDENCE.to_csv(), named.replace(0, np.nan).to_csv()]
    for at, text in enumerate(texts):
        assert counts(save(text, f"{at}.csv"), "incidence") == (5, 5, 1)
    for name in ("dense.npy", "sparse.npz"):
        assert counts(tmp_path / name, "incidence") == (5, 5, 1)
    pairs = np.argwhere(INCIDENCE)
    for text in (
        pd.DataFrame(pairs).to_csv(header=False, index=False),
        pd.DataFrame(pairs[:, ::-1], columns=["hyperedge", "node"]).to_csv(),
    ):
        assert counts(save(text), "memberships") == (4, 5, 1)


def counted(text):
    return list(map(int, re.search(r"(\d+)/(\d+)/(\d+)", text).groups()))


def test_files_that_mislead_are_read_as_their_makers_say(data):
    table = pd.read_csv(data / "misread" / "EXPECTED.tsv", sep="\t", keep_default_na=False)
    for name, options, right, *_ in table.to_numpy():
        path, options = data / "misread" / name, tomllib.loads(options)
        message = said(path, **options)
        if right.startswith("refused:") or (right.startswith("refused") and message):
            with pytest.raises(model.InputError):
                model.read(path)
            continue
        if name == "hash_separated.csv":
            options = tomllib.loads(re.search(r'separator = "#"', message)[0])
        with warnings.catch_warnings(action="ignore"):
            K = model.read(path, **options)
        # The table says 7 nodes for this file, which names 8: its 6 others, and V1 and V2.
        expected = [8, 6, 0] if name == "first_link.csv" else counted(right)
        assert [K.count(dimension) for dimension in range(3)] == expected, name
        assert message or "with a warning" not in right


FIXTURES = settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=150)
WORDS = ["NA", "a", "B", "node1", "node2", "V1", "V2", "é", "id", "to", "from", "u", "v", "end"]
POOLS = st.sampled_from([WORDS, list(map(str, range(9))), ["7", "40", "512", "1999", "65000"]])
SEPARATORS = st.sampled_from(",;\t ")


def by_name(K):
    return {frozenset(str(K.names[node]) for node in link) for link in K.simplices(1).tolist()}


@FIXTURES
@given(st.data(), POOLS, SEPARATORS, st.sampled_from(["", "0.25", "3"]))
def test_links_without_headings_are_read_rightly_or_doubted(save, data, pool, separator, weight):
    link = st.lists(st.sampled_from(pool), min_size=2, max_size=2, unique=True)
    pairs = data.draw(st.lists(link, min_size=5, max_size=14))
    path = save("".join(separator.join([*pair, weight]).strip(separator) + "\n" for pair in pairs))
    expected = set(map(frozenset, pairs))
    with warnings.catch_warnings(action="ignore"):
        assert by_name(model.read(path, header=False, skip_rows=0, columns=[0, 1])) == expected
        # The usual headings are taken at their word.
        is_headed = pairs[0] in (["from", "to"], ["from", "end"], ["to", "from"], ["end", "from"])
        is_stock = set(pairs[0]) <= {"node1", "node2", "V1", "V2", "id", "u", "v"}
        assert is_headed or is_stock or said(path) or by_name(model.read(path)) == expected


@FIXTURES
@given(st.integers(4, 9), st.integers(0, 999), SEPARATORS, st.booleans())
def test_a_matrix_without_headings_is_the_graph_that_wrote_it(save, n, seed, separator, directed):
    graph = nx.gnp_random_graph(n, 0.4, seed, directed)
    matrix = nx.to_numpy_array(graph) * np.random.default_rng(seed).integers(1, 9, (n, n))
    path = save(pd.DataFrame(matrix.astype(int)).to_csv(sep=separator, header=False, index=False))
    with warnings.catch_warnings(action="ignore"):
        assert by_name(model.read(path)) == {frozenset(map(str, link)) for link in graph.edges}


@FIXTURES
@given(st.data(), SEPARATORS)
def test_facets_without_headings_are_read_rightly_or_doubted(save, data, separator):
    facet = st.lists(st.integers(0, 12).map(str), min_size=1, max_size=5, unique=True)
    facets = data.draw(st.lists(facet, min_size=6, max_size=14))
    path = save("".join(separator.join(facet) + "\n" for facet in facets))
    expected = {frozenset((a, b)) for facet in facets for a in facet for b in facet if a != b}
    assert said(path) or by_name(model.read(path)) == expected


def long_list(template, count=45_000):
    ends = np.random.default_rng(0).integers(9000, size=(count, 2))
    return [template.format(a, b, w=(a + 1) / 977) + "\n" for a, b in ends.tolist()]


@pytest.mark.parametrize(
    ("head", "template", "stray", "is_clean"),
    [
        ("# SNAP\n", "{}\t{}", "", True),
        ("Our links\nfrom;to;weight\n", '"n {}"; n {} ;{w}', "", True),
        ("lone,link\n", "é{},é{}", "lone,é7\n", True),
        ("", " {}  {} {w}", "007 1e+03 2\n", True),
        ("", "{} {}", "1 2 3\n", False),
        ("", "{},{}", "# a,remark\n", False),
        ("", "{},{}", "5,\n", False),
        ("", "{},{},{w}", "5,6,high\n", False),
        ("source,target\n", "{},{}", "source,target\n", False),
    ],
    ids=range(9),
)
@pytest.mark.slow
def test_a_long_list_reads_as_it_would_line_by_line(
    head, template, stray, is_clean, save, monkeypatch
):
    lines = long_list(template)
    lines.insert(20_000 + len(head.splitlines()) % 2 + 1, stray)
    path, split, calls = save(head + "".join(lines)), _text.split_text, []
    options = {"threshold": 4} if "{w}" in template and is_clean else {}
    monkeypatch.setattr(_text, "split_text", lambda *args: calls.append(1) or split(*args))

    def read(limit):
        monkeypatch.setattr(_text, "_LONG", limit)
        with warnings.catch_warnings(record=True, action="always") as caught:
            K = model.read(path, **options)
        return K.names, K.simplices(1).tolist(), [str(warning.message) for warning in caught]

    fast = read(40_000)
    assert bool(calls) != is_clean
    assert fast == read(10**9)


@pytest.mark.parametrize(
    "rows", [["Ann,Bo,Cy"], ["Ann,Bo,Cy,Di", "Ed,Flo,Gil,Hal", "Ann,Ed,Io,Jo"]]
)
def test_facets_whose_last_nodes_occur_once_are_not_read_as_links_in_silence(rows, tmp_path):
    path = tmp_path / "groups.csv"
    path.write_text("\n".join(rows))
    with pytest.warns(model.InputWarning, match='format = "facets"'):
        model.read(path)
    assert set(model.read(path, format="facets").names) == set(",".join(rows).split(","))
