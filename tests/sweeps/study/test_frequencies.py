from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from hodgesweep.sweeps._chain._leg import run_leg
from hodgesweep.sweeps._chain._realisation import realise

FILE = {"kind": "file", "path": "net.csv"}


@pytest.fixture(autouse=True)
def _network(_in_an_empty_folder):
    Path("net.csv").write_text("a,b\nb,c\na,c\nc,d\n")


@pytest.fixture
def drawn(recipe):
    def frequencies(network, N=30, key="node_frequencies", **table):
        made = recipe(network, sizes=[N], model={"name": "NL", key: table})
        return realise(made, N, 0).frequencies[key]

    return frequencies


@pytest.mark.parametrize(
    ("table", "cdf"),
    [
        ({"mean": 2, "std": 3}, stats.norm(2, 3).cdf),
        ({"distribution": "lorentzian", "mean": 1, "half_width": 2}, stats.cauchy(1, 2).cdf),
        ({"distribution": "uniform", "mean": 1, "half_width": 2}, stats.uniform(-1, 4).cdf),
        (
            {"distribution": "bimodal", "mean": 1, "separation": 4, "std": 0.5},
            lambda x: (stats.norm(-1, 0.5).cdf(x) + stats.norm(3, 0.5).cdf(x)) / 2,
        ),
    ],
)
def test_each_distribution_is_what_it_says(drawn, table, cdf):
    assert stats.kstest(drawn({"kind": "complete"}, 20_000, **table), cdf).pvalue > 0.01


def test_lorentzian_frequencies_give_kuramotos_exact_curve(recipe):
    table = {
        "name": "kuramoto",
        "node_frequencies": {"distribution": "lorentzian", "half_width": 0.5},
    }
    sigma = np.array([1.5, 2, 4])
    made = recipe({"kind": "complete"}, model=table, sigma={"values": sigma, "dwell": 20})
    R0 = np.mean([run_leg(made, 1000, seed).values["R0"][:, 1] for seed in range(4)], axis=0)
    assert pytest.approx(np.sqrt(1 - 2 * 0.5 / sigma), abs=0.03) == R0


def test_frequencies_proportional_to_degree(drawn):
    assert drawn(FILE, distribution="degree", scale=2).tolist() == [4, 4, 6, 2]
    assert drawn(FILE, key="link_frequencies", distribution="degree").tolist() == [2, 2.5, 2.5, 2]


@pytest.mark.parametrize(
    "text",
    [
        "0.5\n-0.25\n0.75\n2\n",
        "# mine\nomega\n\n0.5\r\n−0.25\n7.5e-1\n2",
        "0,5\n-0,25\n0,75\n2\n",
        "omega,\n0.5,\n-0.25,\n0.75,\n2,\n",
        "0.5 -0.25 0.75 2\n",
        "node,omega\nd,2\nb,-0.25\na,0.5\nc,0.75\nelsewhere,9\n",
        '"node";"omega"\n"d";2\n"b";-0,25\n"a";0,5\n"c";0,75\n',
        ",0\na,0.5\nb,-0.25\nc,0.75\nd,2.0\n",
    ],
)
def test_a_file_of_frequencies_as_people_save_it(drawn, text):
    Path("omega.csv").write_text(text, encoding="utf-16")
    assert drawn(FILE, distribution="data", path="omega.csv").tolist() == [0.5, -0.25, 0.75, 2]


def test_data_for_a_generated_network(drawn):
    np.save("omega.npy", np.arange(5))
    Path("omega.csv").write_text(",0\n" + "".join(f"{i},{i}\n" for i in range(5)))
    for given in ({"path": "omega.npy"}, {"path": "omega.csv"}, {"values": range(5)}):
        assert drawn({"kind": "ngf"}, 5, distribution="data", **given).tolist() == [0, 1, 2, 3, 4]
    links = drawn({"kind": "ngf"}, 5, "link_frequencies", distribution="data", values=range(9))
    assert links.tolist() == list(range(9))


def test_data_stay_with_their_nodes_and_links_through_a_shuffle(recipe):
    Path("links.csv").write_text("d,c,34\na,b,12\nb,c,23\na,c,13\n")
    table = {
        "name": "NL",
        "node_frequencies": {"distribution": "data", "values": [1, 2, 3, 4]},
        "link_frequencies": {"distribution": "data", "path": "links.csv"},
    }
    made = recipe(FILE | {"shuffle": True}, model=table)
    orders = set()
    for seed in range(5):
        chain = realise(made, 4, seed)
        digits = np.array(["abcd".index(name) + 1 for name in chain.complex.names])
        assert np.array_equal(chain.frequencies["node_frequencies"], digits)
        links = np.sort(digits[chain.complex.simplices(1)], axis=1) @ [10, 1]
        assert np.array_equal(chain.frequencies["link_frequencies"], links)
        orders.add(tuple(digits))
    assert len(orders) > 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1\n2\n3\n", "3 frequencies for 4 nodes"),
        ("1\n2\nNA\n4\n", "omega.csv: line 3 ('NA') does not end in a finite number"),
        ("a,1\nb,2\nc,3\n", "no frequency for 1 of the nodes, such as d"),
        ("a,1\nb,2\nc,3\nd,4\na,5\n", "line 5 ('a 5') contradicts"),
        ("a,1\nb,2\nc,\nd,4\n", "line 3 ('c') has 1 columns"),
        ("", "last column"),
    ],
)
def test_bad_data_are_refused(refusal, text, message):
    Path("omega.csv").write_text(text)
    table = {"name": "NL", "node_frequencies": {"distribution": "data", "path": "omega.csv"}}
    assert message in refusal(FILE, model=table)


def test_frequencies_that_a_kind_cannot_take_are_refused(refusal):
    def refused(kind, key, **table):
        return refusal({"kind": kind}, sizes=[20, 30], model={"name": "NL", key: table})

    data = {"distribution": "data", "values": range(20)}
    assert "20 frequencies for 30 nodes" in refused("complete", "node_frequencies", **data)
    assert "changes with the seed" in refused("poisson", "link_frequencies", **data)
    assert "Gaussian" in refused("complete", "link_frequencies", distribution="uniform")
    assert "half_width" in refused("ngf", "node_frequencies", distribution="lorentzian", std=1)
