import dataclasses
import re
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from scipy import stats

from hodgesweep.model import Complex, InputError, InputWarning
from hodgesweep.sweeps import Study
from hodgesweep.sweeps._chain._realisation import build_complex
from hodgesweep.sweeps._cli import main
from hodgesweep.sweeps._study._planning import plan

TEXT = """\
sizes = [40, 20]
seeds = 3
[sigma]
stop = 1.0
step = 0.1
[model]
name = "NLT"
[networks."réseau"]
kind = "ngf"
"""


def load(content):
    path = Path("study.toml")
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return Study.load(path)


def test_defaults_are_filled_in():
    planned = plan(load(TEXT))
    (variant,) = planned.variants
    assert (variant.label, variant.sizes, planned.seeds) == ("réseau", (20, 40), (0, 1, 2))
    assert variant.recipe.protocol.sigma == (0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1)
    recorded = {"record.series": 0, "record.phases": False, "record.lyapunov": False}
    assert planned.settings == recorded
    expected = {
        "dwell": 10,
        "sigma.average": 0.5,
        "sigma.tolerance": 1e-4,
        "sigma.directions": ["forward", "backward"],
        "sigma.initial": "random",
        "sigma.turn": "stop",
        "sigma.burn_in": 0,
    }
    expected |= {"dimension": 3, "flavor": -1, "cliques": False, "model.link_frequencies.std": 1}
    assert expected.items() <= variant.definition.values.items()


@pytest.mark.parametrize(
    "content",
    [
        TEXT.encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        TEXT.encode("cp1252"),
        TEXT.replace("\n", "\r\n"),
        TEXT.replace("\n", "\r"),
        TEXT.replace(" = ", "\xa0=\xa0"),
        TEXT.replace("[40, 20]", "[4e1, 20.0]"),
    ],
)
def test_a_file_reads_the_same_however_it_was_saved(content):
    assert plan(load(content)) == plan(load(TEXT))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0.1", "0,1", "line 5.*decimal with a point"),
        ("0.1", ".1", "line 5.*both sides"),
        ('"NLT"', "NLT", "line 7.*double quotes"),
        ('"NLT"', "“NLT”", "line 7.*curly"),
        ("[40, 20]", "40, 20", "line 1.*square brackets"),
        ('"ngf"', '"ngf"\ncliques = True', "line 10.*lower case"),
        ('"ngf"', '"file"\npath = "C:\\data\\x.csv"', "line 10.*forward slashes"),
        ('"ngf"', '"file"\npath = "my\\new.csv"', "networks.réseau.*forward slashes"),
        ("seeds = 3", "seeds = 3\nseeds = 4", "line 3.*once"),
        ("seeds = 3", "seeds: 3", "line 2.*key = value"),
        ("seeds = 3", "seeds = 2020-01-01", "seeds: .*not a date"),
        ("seeds = 3\n[sigma]", "[sigma]\nseeds = 3", "seeds: .*above the first"),
        ("step", "stepp", r"sigma.stepp: Unknown key. Did you mean 'step'\?"),
        ("[networks.", "[network.", r"network: Unknown key. Did you mean 'networks'\?"),
        ('[networks."réseau"]', "[networks]", r"networks.kind: .*\[networks.LABEL\]"),
        ('"réseau"', "sf_2.5", r'networks.sf_2: .*\[networks."sf_2.5"\]'),
        ('"ngf"', '"file"\npath = "~absent.csv"', "networks.réseau: There is no file"),
        ("1.0", "inf", "sigma.stop: .*finite"),
    ],
)
def test_a_faulty_file_is_named_with_the_place_and_remedy(old, new, message):
    with pytest.raises(InputError, match=f"study.toml[,:] {message}"):
        plan(load(TEXT.replace(old, new)))


@pytest.mark.parametrize(
    "line",
    [
        "a = " + "[" * 5000 + "]" * 5000,
        "a = " + "{ b = " * 100 + "1" + " }" * 100,
        "a" + ".b" * 2000 + " = 1",
        "a = " + "1" * 5000,
    ],
    ids=["lists", "tables", "dotted", "digits"],
)
def test_a_file_beyond_the_limits_of_python_gets_one_message(line):
    with pytest.raises(InputError, match=r"study\.toml: .*(nested|too long)"):
        load(f"{line}\n{TEXT}")


def test_a_study_that_contains_itself_is_refused(refusal):
    network = {"kind": "ngf"}
    network["model"] = network
    assert "nested" in refusal(network)


@pytest.mark.parametrize(
    ("table", "advice"),
    [
        ({"distribution": "normal"}, "called 'gaussian'"),
        ({"distribution": "Cauchy"}, "called 'lorentzian'"),
        ({"distribution": "lorenzian"}, "Did you mean 'lorentzian'"),
        ({"distribution": "unimodal"}, "Choose from: gaussian"),
        ({"distribution": "lognormal"}, "Choose from: gaussian"),
        ({"sigma": 1}, "called 'std'"),
        ({"mu": 1}, "called 'mean'"),
        ({"variance": 1}, "Choose from"),
        ({"distribution": "lorentzian", "gamma": 1}, "called 'half_width'"),
        (
            {"distribution": "uniform", "sigma": 1},
            "Choose from: distribution, sampling, mean, half_width",
        ),
        (stats.norm(), '"distribution": "data"'),
    ],
)
def test_advice_on_frequencies_keeps_the_physics(refusal, table, advice):
    assert advice in refusal(model={"name": "NL", "node_frequencies": table})


def ring(N, rng):
    return nx.cycle_graph(N)


@pytest.mark.parametrize(
    ("network", "links"),
    [
        ({"kind": ring}, 30),
        ({"kind": "networkx", "generator": ring}, 30),
        (nx.path_graph(30), 29),
        ({"kind": "file", "path": Complex.from_networkx(nx.path_graph(30))}, 29),
    ],
)
def test_the_advice_for_a_function_or_a_graph_works(refusal, recipe, network, links):
    advice = re.search(r"write (\{.*\})", refusal(network))[1]
    mended = eval(advice, {"f": ring, "graph": nx.path_graph(30)})
    assert build_complex(recipe(mended).network, 30, 0).count(1) == links


@pytest.mark.parametrize(
    ("network", "links"),
    [
        ({"kind": "barabasi_albert", "m": 2}, 56),
        ({"kind": "Watts-Strogatz", "k": 4, "p": 0}, 60),
        ({"kind": "cycle_graph"}, 30),
        ({"kind": "edges.csv"}, 2),
    ],
)
def test_the_advice_for_an_unknown_kind_works(refusal, recipe, network, links):
    Path("edges.csv").write_text("from,to\na,b\nb,c\n")
    advice = dict(re.findall(r'(\w+) = "([^"]+)"', refusal(network)))
    assert build_complex(recipe(network | advice).network, 30, 0).count(1) == links


@pytest.mark.parametrize("argument", ["x.toml", Path("x.toml"), {"seeds": 1}])
def test_a_study_given_by_position_is_told_how_to_be_given(argument):
    with pytest.raises(InputError, match=r"Study\.load\(path\).*Study\(\*\*keys\)"):
        Study(argument)


def test_what_is_no_study_file():
    with pytest.raises(InputError, match=r"absent.toml: There is no such file"):
        Study.load("absent.toml")
    with pytest.raises(InputError, match="empty"):
        load("\n")
    with pytest.raises(InputError, match="folder"):
        Study.load(".")
    with pytest.raises(InputError, match=r"study.toml: .*text"):
        load(bytes(range(256)))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"sizes": []}, "sizes: .*at least one"),
        ({"sizes": None}, "sizes: .*'net' needs it"),
        ({"sizes": [30, 0]}, "sizes: .*1 or more, not 0"),
        ({"sizes": [30.5]}, "sizes: .*whole number"),
        ({"sizes": ["30"]}, "sizes: .*without quotes"),
        ({"sizes": [30, 30.0]}, "sizes: 30 is listed twice"),
        ({"sizes": [30, 3]}, "networks.net: At N = 3"),
        ({"seeds": 0}, "seeds: .*from 1"),
        ({"seeds": True}, "seeds: .*not true"),
        ({"seeds": 10**12}, "seeds: .*10,000,000"),
        ({"seeds": [0, -1]}, "seeds: .*0 or more"),
        ({"sigma": {}}, "sigma.stop: .*missing"),
        ({"sigma": [1, 2]}, "sigma: .*table"),
        ({"sigma": {"values": []}}, "sigma.values: .*at least one"),
        ({"sigma": {"values": [-np.inf, 1]}}, "sigma.values: .*finite"),
        ({"sigma": {"values": [1], "step": 1}}, "sigma: .*not both"),
        ({"sigma": {"start": 2, "stop": 1, "step": 0.1}}, "sigma.stop: .*empty"),
        ({"sigma": {"stop": 1, "step": 0}}, "sigma.step: .*above 0"),
        ({"sigma": {"stop": 1, "step": 1e-300}}, "sigma.step: .*coarser"),
        ({"sigma": {"values": [1], "dwell": 0}}, "sigma.dwell: .*above 0"),
        ({"sigma": {"values": [1], "average": 2}}, "sigma.average: .*at most 1"),
        ({"sigma": {"values": [1], "tolerance": 1e-30}}, "sigma: tolerance"),
        ({"sigma": {"values": [1], "directions": "forwards"}}, "sigma.directions: .*'forward'"),
        ({"sigma": {"values": [1], "directions": ["backward", "forward"]}}, ".*up and then down"),
        ({"sigma": {"values": [1], "initial": "locked"}}, "sigma.initial: .*synchronised"),
        ({"model": {}}, "model.name: .*missing.*NLT"),
        ({"model": {"name": "nlt"}}, r"model.name: .*Did you mean 'NLT'\?"),
        ({"model": {"name": "NL", "dwell": 5}}, r"model.dwell: .*belongs in \[sigma\]"),
        ({"model": {"name": "NL", "gains": {"node": {}}}}, "model.gains: .*custom"),
        ({"model": {"name": "NLT", "annealed": True}}, "networks.net: NLT needs triangles"),
        ({"model": {"name": "NL", "node_frequencies": 2}}, "model.node_frequencies: .*table"),
        (
            {"model": {"name": "NL", "node_frequencies": {"std": -1}}},
            "model.node_frequencies.std: .*0 or more",
        ),
        ({"networks": {}}, "networks: There are none"),
        ({"record": {"series": 10**7}}, "record.series: .*Record fewer"),
        ({"record": {"series": True}}, "record.series: .*whole number"),
        ({"network": {"dimension": 2}}, "networks.net.kind: .*missing"),
        ({"network": {"kind": "scalefree"}}, "networks.net.kind: .*'scale_free'"),
        ({"network": {"kind": "ngf", "flavour": 0}}, "networks.net.flavour: .*'flavor'"),
        ({"network": {"kind": "ngf", "flavor": 2}}, "networks.net: .*-1, 0 or 1"),
        ({"network": {"kind": "ngf", "cliques": "yes"}}, "networks.net.cliques: .*true or false"),
        (
            {"network": {"kind": "ngf", "model": {"nmae": "NL"}}},
            "networks.net.model.nmae: .*'name'",
        ),
        ({"network": {"kind": "complete", "shuffle": True}}, "networks.net.shuffle: .*complete"),
        ({"network": {"kind": "poisson", "mean_degree": 50}}, "networks.net: At N = 30"),
        ({"network": {"kind": "networkx", "generator": "nothing"}}, "networks.net.generator: "),
        (
            {"network": {"kind": "networkx", "generator": "cycle_graph", "clique": True}},
            "networks.net.clique: .*'cliques'",
        ),
        ({"network": {"kind": "file"}}, "networks.net.path: .*missing"),
        (
            {"network": {"kind": "file", "path": "no.csv"}},
            "networks.net: There is no file .*no.csv",
        ),
        ({"network": {"kind": "connectome", "name": "worm"}}, "networks.net: .*celegans"),
    ],
)
def test_bad_keys_are_refused_at_their_place(refusal, keys, message):
    assert re.match(message, refusal(**keys))


@pytest.mark.parametrize(
    ("network", "model", "remedy"),
    [
        ({"kind": "scale_free", "min_degree": 2}, {}, "Set cliques = true, or use NL."),
        ({"kind": "ngf", "dimension": 1, "cliques": True}, {}, "Set dimension = 2, or use NL."),
        ({"kind": "ngf", "line_graph": True}, {}, "Set cliques = true, or use NL."),
        ({"kind": "ngf"}, {"order": 3}, "Set dimension = 4, or lower the order."),
        ({"kind": "networkx", "generator": "cycle_graph", "cliques": True}, {}, "denser"),
        ({"kind": "file", "path": "path.csv"}, {}, "denser"),
    ],
)
def test_a_model_is_refused_where_its_simplices_are_lacking(refusal, network, model, remedy):
    Path("path.csv").write_text("a,b\nb,c\nc,d\n")
    message = refusal(network, model={"name": "NLT", **model})
    assert "'net' has none" in message
    assert remedy in message


@pytest.mark.parametrize(
    "network",
    [
        {"kind": "poisson", "cliques": True},
        {"kind": "configuration", "dimension": 2},
        {"kind": "ngf", "dimension": 1, "flavor": 1, "line_graph": True, "cliques": True},
    ],
)
def test_nlt_is_taken_where_there_are_triangles(recipe, bits, network):
    assert np.frombuffer(bits(recipe(network, model={"name": "NLT"}))["triangles"]) > 0


def test_planning_builds_no_large_network(planned, monkeypatch):
    monkeypatch.setattr("hodgesweep.model._topology._complex.distinct_rows", None)
    network = {"kind": "poisson", "cliques": True}
    large = planned(network, sizes=[10**6], seeds=100_000, model={"name": "NLT"})
    assert large.seeds == tuple(range(100_000))


def test_the_grid_holds_exact_decimals(recipe):
    assert recipe(sigma={"values": 0.1 * np.arange(4)[::-1]}).protocol.sigma == (0, 0.1, 0.2, 0.3)
    assert recipe(sigma={"values": [1, -1]}).protocol.sigma == (-1, 1)
    assert recipe(sigma={"start": 0.15, "stop": 0.35, "step": 0.1}).protocol.sigma == (
        0.15,
        0.25,
        0.35,
    )
    assert recipe(sigma={"stop": 1, "step": 1 / 3}).protocol.sigma[-1] == 1
    with pytest.warns(InputWarning, match=r"ends at 0\.9"):
        assert recipe(sigma={"stop": 1, "step": 0.3}).protocol.sigma == (0, 0.3, 0.6, 0.9)


def test_a_study_is_frozen_and_keeps_its_own_copy(study):
    sizes = [30]
    made = study(sizes=sizes, seeds=range(2, 4))
    sizes.append(60)
    assert plan(made).study["sizes"] == [30]
    assert plan(made).seeds == (2, 3)
    assert made.path is None
    with pytest.raises(dataclasses.FrozenInstanceError):
        made.path = Path()


def test_a_files_network_is_found_beside_the_study_and_has_its_own_size(monkeypatch):
    Path("data").mkdir()
    Path("data/net.csv").write_text("a,b\nb,c\na,c\nd,e\n")
    text = TEXT.replace("sizes = [40, 20]", "")
    study = load(text.replace('"ngf"', "'file'\npath = 'data\\net.csv'\nlargest_component = true"))
    monkeypatch.chdir("data")
    planned = plan(study)
    (variant,) = planned.variants
    assert variant.sizes == (5,)
    assert variant.recipe.network.fixed.names == ("a", "b", "c")
    assert planned.files == {"data\\net.csv": variant.definition.values["sha256"]}
    assert "net.csv" not in str(variant.definition.values)


def test_a_connectome_is_read_by_the_plan(planned, data, monkeypatch):
    monkeypatch.setenv("HODGESWEEP_DATA", str(data / "connectomes"))
    (variant,) = planned({"kind": "connectome", "name": "celegans"}, sizes=None).variants
    assert (variant.sizes, variant.recipe.network.fixed.count(2)) == ((279,), 4055)


def test_init_writes_a_study_whose_comments_work_too(capsys):
    assert main(["init"]) == 0
    assert "hodgesweep run study.toml" in capsys.readouterr().out
    assert [variant.label for variant in plan(Study.load("study.toml")).variants] == ["ngf"]
    Path("edges.csv").write_text("a,b\nb,c\na,c\n")
    text = re.sub(r"(?m)^# (\[|\w+ = )", r"\1", Path("study.toml").read_text())
    assert len(plan(load(text)).variants) == 6


def test_init_overwrites_nothing(capsys):
    Path("mine.toml").write_text("precious")
    assert main(["init", "mine.toml"]) == 2
    assert "exists already" in capsys.readouterr().err
    assert Path("mine.toml").read_text() == "precious"
