import importlib.metadata
import os
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import networkx as nx
import pytest

from hodgesweep import model
from hodgesweep.sweeps._chain._leg import run_leg
from hodgesweep.sweeps._chain._realisation import build_complex

MINE = """\
import networkx
from neighbour import degree

REWIRED = 0.2

def make(N, rng, p=None):
    return networkx.watts_strogatz_graph(N, degree(), p or REWIRED, seed=rng)
"""
NETWORK = {"kind": "python", "function": "code/mine.py:make"}


@pytest.fixture
def mine(monkeypatch):
    """Write a generator in code/mine.py, which imports its neighbour."""
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def write(source=MINE, degree=4):
        Path("code").mkdir(exist_ok=True)
        Path("code/mine.py").write_text(source)
        Path("code/neighbour.py").write_text(f"def degree():\n    return {degree}\n")

    write()
    yield write
    sys.modules.pop("neighbour", None)


def test_a_generator_runs_in_a_process_that_lacks_its_files(mine, recipe):
    Path("recipe").write_bytes(pickle.dumps(recipe(NETWORK)))
    shutil.rmtree("code")
    script = (
        "import pickle; from hodgesweep.sweeps._chain._realisation import build_complex\n"
        "print(build_complex(pickle.load(open('recipe', 'rb')).network, 30, 0).count(1))"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout == "60\n", done.stderr


@pytest.mark.parametrize(
    "held",
    [
        "from helpers import link\nHELD = SimpleNamespace(link=link)",
        "import helpers as HELD",
    ],
)
def test_own_code_that_is_reached_indirectly_is_sent_too(held):
    Path("code").mkdir()
    Path("code/other.py").write_text("def unused(): pass")
    Path("code/helpers.py").write_text("from other import unused\ndef link(): return (0, 1)")
    Path("code/notebook.py").write_text(
        f"from types import SimpleNamespace\n{held}\n"
        "from hodgesweep.sweeps._study.user_code._packing import pack\n"
        "open('packed', 'wb').write(pack(lambda: HELD.link()))"
    )
    subprocess.run([sys.executable, "code/notebook.py"], check=True)
    shutil.rmtree("code")
    script = "import pickle; print(pickle.load(open('packed', 'rb'))())"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout == "(0, 1)\n", done.stderr


@pytest.mark.parametrize("folder", ["target", "module/lib/site-packages"])
def test_a_library_on_pythonpath_is_not_taken_for_the_users_own_code(folder):
    libraries = Path(folder).absolute()
    shutil.copytree(
        Path(nx.__file__).parent, libraries / "networkx", ignore=shutil.ignore_patterns("tests")
    )
    if folder == "target":  # as `pip install --target` leaves it
        (libraries / "networkx-3.dist-info").mkdir()
        record = importlib.metadata.distribution("networkx").read_text("RECORD")
        (libraries / "networkx-3.dist-info/RECORD").write_text(record)
    # An editable project's RECORD lists only the file that points to it.
    Path("project/lab-1.dist-info").mkdir(parents=True)
    Path("project/lab-1.dist-info/RECORD").write_text("__editable__.lab-1.pth,,\n")
    Path("project/lab.py").write_text("def degree(): return 4")
    Path("mine.py").write_text("import networkx")
    script = """if True:
        import pathlib, pickle, sys
        from hodgesweep.sweeps._study import _functions
        from hodgesweep.sweeps._study.user_code import _contents, _ownership, _packing
        _functions.run_file(pathlib.Path("mine.py").absolute())
        print("networkx" in sys.modules)
        import lab, networkx
        make = lambda N: networkx.watts_strogatz_graph(N, lab.degree(), 0.1)
        print(pathlib.Path(networkx.__file__).parents[1])
        print(_ownership.is_own("networkx.generators"), sorted(_contents.own_modules(make)))
        print(pickle.loads(_packing.pack(make))(30).size())
    """
    path = [str(libraries), "project", *filter(None, [os.environ.get("PYTHONPATH")])]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(path)}
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, env=environment
    )
    expected = ["True", str(libraries), "False ['__main__', 'lab']", "60"]
    assert done.stdout.splitlines() == expected, done.stderr


def test_the_function_itself_is_the_same_network_as_its_name(mine, planned, bits, monkeypatch):
    monkeypatch.syspath_prepend("code")
    function = __import__("mine").make
    direct = planned({"kind": "python", "function": function})
    del sys.modules["mine"]
    named = planned(NETWORK)
    assert direct.variants[0].definition.values == named.variants[0].definition.values
    assert bits(direct.variants[0].recipe) == bits(named.variants[0].recipe)
    assert direct.study["networks"]["net"]["function"] == "<function make>"
    assert list(named.files) == ["code/mine.py"]


def test_the_definition_changes_with_whatever_the_function_uses_and_nothing_else(mine, planned):
    def fingerprint(*arguments, **keywords):
        mine(*arguments, **keywords)
        return planned(NETWORK).variants[0].definition.values["sha256"]

    first = fingerprint()
    assert fingerprint(f"# A note\n{MINE}\ndef unrelated():\n    pass\n") == first
    assert fingerprint(MINE.replace("0.2", "0.3")) != first
    assert fingerprint(MINE.replace("seed=rng", "seed=1")) != first
    assert fingerprint(degree=6) != first


def test_an_edited_neighbour_is_read_again(mine, recipe):
    recipe(NETWORK)
    mine(degree=10)
    assert build_complex(recipe(NETWORK).network, 30, 0).count(1) == 150


@pytest.mark.parametrize("convert", [nx.Graph, model.Complex.from_networkx])
def test_a_graph_that_the_function_holds_is_in_its_definition(planned, convert):
    def fingerprint(graph):
        held = convert(graph)
        network = {"kind": "python", "function": lambda N, rng: held}
        return planned(network).variants[0].definition.values["sha256"]

    assert fingerprint(nx.path_graph(4)) == fingerprint(nx.path_graph(4))
    assert fingerprint(nx.path_graph(4)) != fingerprint(nx.cycle_graph(4))


def test_installed_functions_are_told_apart(planned):
    def fingerprint(function):
        return (
            planned({"kind": "python", "function": function})
            .variants[0]
            .definition.values["sha256"]
        )

    def calling(generator):
        return lambda N, rng: generator(N)

    installed = "hodgesweep.model.networks"
    assert fingerprint(f"{installed}:ngf") != fingerprint(f"{installed}:poisson")
    assert fingerprint(calling(nx.path_graph)) != fingerprint(calling(nx.cycle_graph))


def test_a_list_of_functions_makes_a_grid(planned):
    plan = planned({"kind": "python", "function": [model.networks.ngf, model.networks.poisson]})
    assert [variant.label for variant in plan.variants] == [
        "net[function=ngf]",
        "net[function=poisson]",
    ]
    assert plan.variants[1].coordinates == {"function": "poisson"}


def test_functions_without_source_are_told_apart(planned):
    def fingerprint(source):
        network = {"kind": "python", "function": eval(source, {})}
        return planned(network).variants[0].definition.values["sha256"]

    ring = "lambda N, rng: [(i, (i + 1) % N) for i in range(N)]"
    assert fingerprint(ring) == fingerprint(ring) != fingerprint(ring.replace("1", "2"))


@pytest.mark.parametrize(
    ("function", "triangles"),
    [
        (lambda N, rng: nx.complete_graph(3), 0),
        (lambda N, rng: [("a", "b", "c")], 1),
        (lambda N, rng: model.Complex.from_networkx(nx.complete_graph(3)), 1),
    ],
)
def test_what_a_generator_may_return(recipe, function, triangles):
    network = {"kind": "python", "function": function}
    K = build_complex(recipe(network).network, 30, 0)
    assert (K.nodes, K.count(1), K.count(2)) == (3, 3, triangles)
    assert build_complex(recipe(network | {"cliques": True}).network, 30, 0).count(2) == 1


@pytest.mark.parametrize(
    "function",
    [
        lambda N, rng: None,
        lambda N, rng: nx.to_numpy_array(nx.cycle_graph(N)),
        lambda N, rng: nx.to_numpy_array(nx.cycle_graph(N)).tolist(),
        lambda N, rng: nx.to_numpy_array(nx.cycle_graph(N)) * rng.random((N, N)),
        lambda N, rng: nx.to_numpy_array(nx.cycle_graph(N)).nonzero(),
    ],
)
def test_what_a_generator_may_not_return_fails_its_chain(recipe, function):
    made = recipe({"kind": "python", "function": function})
    with pytest.raises(model.InputError, match="eturn"):
        run_leg(made, 30, 0)


def test_legs_are_not_joined_across_different_networks(recipe):
    def unseeded(N, rng, calls=[]):  # noqa: B006
        calls.append(N)
        return nx.gnm_random_graph(N, 90, seed=len(calls))

    made = recipe({"kind": "python", "function": unseeded})
    with pytest.raises(RuntimeError, match="randomness from rng"):
        run_leg(made, 30, 0, run_leg(made, 30, 0, seconds=0))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"function": "code/mine.py"}, 'as in "mine.py:make"'),
        ({"function": "code/mien.py:make"}, "Did you mean 'mine.py'?"),
        ({"function": "code/mine.py:maek"}, "Did you mean 'make'?"),
        ({"function": "broken.py:make"}, "fails to load: ZeroDivisionError"),
        ({"function": "no_such_module:make"}, "cannot be imported"),
        ({"function": lambda N: []}, "f(N, rng=rng, **keywords)"),
        ({"function": lambda N, rng, k: []}, "'k'"),
        ({"pp": 0.1}, "Did you mean 'p'?"),
    ],
)
def test_a_generator_that_cannot_be_called_is_refused(mine, refusal, keys, message):
    Path("broken.py").write_text("1 / 0")
    assert message in refusal(NETWORK | keys)
