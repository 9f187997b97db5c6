from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from hodgesweep import sweeps
from hodgesweep.model import InputError
from hodgesweep.sweeps._chain._leg import run_leg
from hodgesweep.sweeps._chain._realisation import realise

FILE = {"kind": "file", "path": "net.csv"}
STAR = {"kind": "python", "function": lambda N, rng: [(0, leaf) for leaf in range(1, N)]}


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
    for N in 300, 301:
        regular = drawn({"kind": "complete"}, N, sampling="quantiles", **table)
        np.testing.assert_allclose(cdf(np.sort(regular)), (np.arange(N) + 0.5) / N, atol=1e-12)
        assert abs(stats.spearmanr(regular, np.arange(N)).statistic) < 0.2


def test_quantiles_of_two_peaks_that_do_not_overlap_are_symmetric(drawn):
    table = {"distribution": "bimodal", "separation": 100, "sampling": "quantiles"}
    for std in 0, 0.01:
        regular = np.sort(drawn({"kind": "complete"}, 7, std=std, **table))
        np.testing.assert_allclose(regular, [-50] * 3 + [0] + [50] * 3, atol=0.02)


@pytest.mark.parametrize(
    ("network", "key", "table", "message"),
    [
        ("ngf", "node", {"distribution": "degree", "sampling": "quantiles"}, "nothing to sample"),
        ("ngf", "node", {"sampling": "regular"}, "Here it is called 'quantiles'"),
        ("complete", "link", {"sampling": "quantiles"}, "sampled at random"),
        ("ngf", "node", {"function": "mine.py:omega"}, 'add distribution = "python"'),
        ("ngf", "node", {"distribution": "python"}, "function: This key is missing"),
        ("ngf", "node", {"distribution": "python", "function": lambda K: 0}, "f(K, rng=rng"),
        (
            "ngf",
            "node",
            {"distribution": "python", "function": lambda K, rng, width=1: 0, "widht": 2},
            "node_frequencies.widht: Unknown key. Did you mean 'width'?",
        ),
    ],
)
def test_frequencies_that_cannot_be_drawn_are_refused(refusal, network, key, table, message):
    assert message in refusal({"kind": network}, model={"name": "NL", f"{key}_frequencies": table})


OWN = """
def omega(K, rng, power=1, offsets=(0,)):
    return K.degrees**power + sum(offsets) + 1e-3 * rng.random(K.nodes)
"""


def test_a_function_gives_frequencies_and_its_keywords_make_a_grid(planned):
    Path("mine.py").write_text(OWN)
    table = {"distribution": "python", "function": "mine.py:omega"}
    table |= {"power": [1, 2], "offsets": [10, 20]}
    first, second = planned(FILE, model={"name": "NL", "node_frequencies": table}).variants
    Path("mine.py").unlink()  # A worker has no such file.
    assert second.label == "net[node_frequencies_power=2]"
    for variant, expected in (first, [32, 32, 33, 31]), (second, [34, 34, 39, 31]):
        one, other = (realise(variant.recipe, 4, s).frequencies["node_frequencies"] for s in (0, 1))
        np.testing.assert_allclose(one, expected, atol=1e-3)
        assert (one != other).all()


def test_a_store_neither_runs_a_function_for_frequencies_nor_misses_a_change_in_it(study, run):
    Path("mine.py").write_text(OWN + "open('ran', 'w').close()")
    table = {"distribution": "python", "function": "mine.py:omega"}
    made = study(FILE, model={"name": "NL", "node_frequencies": table})
    ds = run(made, store="own.zarr")
    Path("ran").unlink()
    where = {"network": "net", "N": 4, "seed": 1, "sigma": 4}
    with pytest.raises(InputError, match="a store cannot vouch"):
        sweeps.replay(ds, **where)
    assert not Path("ran").exists()
    assert ds.R0.sel(where)[0] == sweeps.replay(ds, study=made, **where).held.R0
    Path("mine.py").write_text(OWN.replace("1e-3", "1e-2"))
    with pytest.raises(InputError, match=r"(?s)function omega has changed.*1e-3.*1e-2"):
        run(made, store="own.zarr")


@pytest.mark.parametrize(
    ("function", "message"),
    [(lambda K, rng: [1, 2], r"K\.count\(1\)"), (lambda K, rng: [np.nan] * 4, "finite")],
)
def test_a_function_must_give_a_number_for_each_simplex(drawn, function, message):
    with pytest.raises(InputError, match=message):
        drawn(FILE, key="link_frequencies", distribution="python", function=function)


@pytest.mark.parametrize(
    ("network", "table", "is_stuck"),
    [
        (STAR, {"distribution": "degree"}, True),
        (STAR, {}, False),
        ({"kind": "complete"}, {"distribution": "bimodal", "separation": 2, "std": 0}, True),
        ({"kind": "scale_free", "min_degree": 2}, {"distribution": "degree"}, False),
    ],
)
def test_identical_oscillators_are_warned_of_just_where_they_stay_together(
    recipe, network, table, is_stuck
):
    sigma = {"values": [0, 0.5, 1, 2, 4, 8], "dwell": 40, "directions": "backward"}
    made = recipe(
        network, sizes=[60], model={"name": "kuramoto", "node_frequencies": table}, sigma=sigma
    )
    result = run_leg(made, 60, 0)
    assert any("can never part" in text for text in result.warnings) == is_stuck
    assert (result.values["R0"][0, 1] > 0.55) == is_stuck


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
        "omega,node\n2,d\n-0.25,b\n0.5,a\n0.75,c\n",
        "2,d\n-0.25,b\n0.5,a\n0.75,c\n",
        "Our rates\n\n,node,x,Frequency (Hz),note\n"
        "0,d,.1,2,\n1,b,.2,-0.25,ok\n2,a,.3,0.5,\n3,c,.4,0.75,\n",
        "id,area,rate,size\n1,d,2,7\n2,b,-0.25,8\n3,a,0.5,8\n4,c,0.75,9\n",
        "d,c,b,a\n2,0.75,-0.25,0.5\n",
    ],
)
def test_a_file_of_frequencies_as_people_save_it(drawn, text):
    Path("omega.csv").write_text(text, encoding="utf-16")
    assert drawn(FILE, distribution="data", path="omega.csv").tolist() == [0.5, -0.25, 0.75, 2]


def test_options_say_how_a_file_of_frequencies_is_read(drawn):
    Path("omega.csv").write_text("1#2\n.1#d#2\n.2#b#-0.25\n.3#a#0.5\n.4#c#0.75\n")
    keys = {"path": "omega.csv", "separator": "#", "skip_rows": 1, "header": False}
    assert drawn(FILE, distribution="data", columns=[1, 2], **keys).tolist() == [
        0.5,
        -0.25,
        0.75,
        2,
    ]
    assert drawn(FILE, distribution="data", columns=[0], **keys).tolist() == [0.1, 0.2, 0.3, 0.4]
    pd.DataFrame({"omega": [2, -0.25, 0.5, 0.75], "name": list("dbac")}).to_excel("omega.xlsx")
    assert drawn(FILE, distribution="data", path="omega.xlsx").tolist() == [0.5, -0.25, 0.75, 2]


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
        ("1\n2\nNA\n4\n", "omega.csv: line 3 ('NA') has no finite frequency"),
        ("a,1\nb,2\nc,3\n", "no frequency for 1 of the nodes, such as d"),
        ("a,1\nb,2\nc,3\nd,4\na,5\n", "line 5 ('a 5') contradicts"),
        ("a,1\nb,2\nc,\nd,4\n", "line 3 ('c') has no finite frequency"),
        ("", "no rows of data"),
        ("a,1.5,.1\nb,2.5,.2\nc,3.5,.3\nd,4.5,.4\n", "as in columns = [0, 1]"),
        ("w,1\nx,2\ny,4\nz,3\n", "set columns = [1]"),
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
