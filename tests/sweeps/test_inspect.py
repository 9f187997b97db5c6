import json

import pandas as pd
import pytest

from hodgesweep.sweeps._cli import main

pytestmark = pytest.mark.filterwarnings("always::hodgesweep.model.InputWarning")
LINKS = "km,one,other\n3,a,b\n1,b,c\n2,c,a\n2,b,a\n5,A,A\n"


@pytest.fixture
def inspect(tmp_path, capsys):
    (tmp_path / "links.csv").write_text(LINKS)

    def run(*options, file="links.csv"):
        status = main(["inspect", str(tmp_path / file), *options])
        return status, *capsys.readouterr()

    return run


def test_json_has_the_counts_and_warnings_go_to_stderr(inspect):
    status, out, err = inspect("--json", "--columns", "one", "other")
    found = json.loads(out)
    assert status == 0
    assert [found[key] for key in ("nodes", "links", "triangles", "components")] == [4, 3, 1, 2]
    assert found["degrees"] == {"min": 0, "median": 2, "mean": 1.5, "max": 2}
    assert (found["dropped"]["self_loops"], found["dropped"]["repeated_links"]) == (1, 1)
    assert "Isolated nodes: 1, such as 'A'" in err
    assert "or leading zeros, and are different nodes: 'A and a'" in err
    assert len(found["warnings"]) == 2


def test_the_account_says_how_the_file_was_read(inspect):
    _, out, _ = inspect("--columns", "1,2,0", "--threshold", "1.5", "--no-cliques")
    for line in ("separated by commas", "links from 'one' to 'other'", "weights in 'km'"):
        assert line in out
    assert "entries not above the threshold: 1\n" in out
    assert "links       2\ntriangles   0\n" in out


@pytest.mark.parametrize(
    ("format", "content", "dropped"),
    [
        (
            "matrix",
            "2 1 0\n1 0 3\n0 0 1\n",
            [
                "self-loops: 2",
                "repeated or reverse links: 1",
                "directions: 3",
                "weights, unless a model is weighted: 2",
            ],
        ),
        (
            "facets",
            "1 2 3\n3 2 1\n4 5 5 5\n",
            ["repeated facets: 1", "nodes repeated in a facet: 2"],
        ),
    ],
)
def test_each_kind_of_loss_has_its_own_words(format, content, dropped, inspect, tmp_path):
    (tmp_path / "rows.txt").write_text(content)
    out = inspect("--format", format, file="rows.txt")[1]
    section = out.partition("\ndropped")[2].partition("\nnodes")[0]
    assert [line.strip() for line in section.splitlines()] == dropped


@pytest.mark.parametrize("sheet", ["second", "1"])
def test_a_sheet_by_name_or_position(sheet, inspect, tmp_path):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        for name, rows in (("first", [(1, 2)]), ("second", [(1, 2), (2, 3)])):
            pd.DataFrame(rows, columns=["from", "to"]).to_excel(book, sheet_name=name)
    assert json.loads(inspect("--sheet", sheet, "--json", file="book.xlsx")[1])["links"] == 2


@pytest.mark.parametrize(
    "options",
    [("--format", "matrix"), ("--variable", "A"), ("--max-bytes", "9"), ("--max-simplices", "1")],
)
def test_bad_input_is_one_message(options, inspect):
    status, out, err = inspect(*options)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert "links.csv" in err
