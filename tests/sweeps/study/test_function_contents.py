"""What the hash of a user's function sees, and what it must not see."""

import json
import os
import subprocess
import sys
import textwrap
from pathlib import Path

import networkx as nx
import pytest

from hodgesweep import model
from hodgesweep.sweeps._study._functions import run_file
from hodgesweep.sweeps._study.user_code._contents import contents_of
from hodgesweep.sweeps._study.user_code._format_2_hash import (
    fingerprint,
    overlooked,
    weights_fingerprint,
)

IMPORTS = """\
import abc, collections, contextlib, dataclasses, enum, fractions, functools, logging, math, random
import re, threading, typing
from pathlib import Path
from types import SimpleNamespace
import networkx as nx, numba, numpy as np, pandas as pd, pydantic, xarray as xr
from scipy import interpolate, linalg, sparse, special, stats
from hodgesweep.model import Complex
"""
MAKE = "\ndef make(N, rng):\n    return X\n"


@pytest.fixture(autouse=True)
def _no_cached_bytecode(monkeypatch):
    monkeypatch.setattr(sys, "dont_write_bytecode", True)


def loaded(source, name="mine"):
    """The function `make` of a file with this source. Unless it is defined there, it returns X."""
    path = Path(f"{name}.py").absolute()
    path.write_text(IMPORTS + source + ("" if "make" in source else MAKE), encoding="utf-8")
    return run_file(path).make


def contents(source):
    return contents_of(loaded(source))


def in_new_process(script, **environment):
    command = [sys.executable, "-B", "-c", script]
    done = subprocess.run(command, capture_output=True, text=True, env=os.environ | environment)
    assert done.returncode == 0, done.stderr
    return done.stdout


# Each is a source, and two things to put in the place of its $.
DIFFERENT = [
    ("X = $", "None", "()"),
    ("X = $", "1", "1.0"),
    ("X = $", "[1, 2]", "(1, 2)"),
    ("X = $", "[[1], 2]", "[[1, 2]]"),
    ("X = $", "b'a'", "b'b'"),
    ("X = $", "1j", "2j"),
    ("X = range($)", "3", "4"),
    ("X = slice($)", "3", "4"),
    ("X = {$}", "'a': 1, 'b': 2", "'b': 2, 'a': 1"),
    ("X = {'a', 'b', 'c', frozenset('def'), $}", "1", "2"),
    ("X = {math.sin, math.cos, lambda: 1, lambda: 2, lambda: $}", "3", "4"),
    ("X = {math.sin: $}", "1", "2"),
    ("X = {'a': $}.values()", "1", "2"),
    ("X = collections.defaultdict($)", "list", "set"),
    ("X = collections.deque([$])", "1", "2"),
    ("X = fractions.Fraction(1, $)", "3", "4"),
    ("X = re.compile($)", "'a'", "'b'"),
    ("X = Path($)", "'a'", "'b'"),
    ("X = SimpleNamespace(k=$)", "1", "2"),
    ("X = SimpleNamespace(f=lambda: $)", "1", "2"),
    ("X = [0]; X.append([X, $])", "1", "2"),
    ("X = [[], []]; X[0].append(X); X[1].append($)", "X", "X[1]"),
    ("X = sparse.eye_array(30, format='csr') * $", "1", "0"),
    ("X = sparse.eye_array(30, k=$, format='lil')", "1", "2"),
    ("X = sparse.$(np.eye(3))", "csr_array", "csr_matrix"),
    ("X = np.zeros(30, $)", "np.int64", "np.float64"),
    ("X = np.arange(5000); X[2500] = $", "1", "2"),
    ("X = np.array([{'a': $}, None])", "1", "2"),
    ("X = np.ma.array([1, 2], mask=[0, $])", "0", "1"),
    ("X = np.dtype($)", "'f4'", "'f8'"),
    ("X = np.float32($)", "1", "2"),
    ("X = pd.DataFrame({'a': [1, 2], 'b': ['x', $]})", "'y'", "'z'"),
    ("X = pd.DataFrame({$: [1, 2]})", "'a'", "'b'"),
    ("X = pd.Series([1, 2], index=[0, $])", "1", "2"),
    ("X = pd.Series(pd.Categorical(['a'], categories=['a', $]))", "'b'", "'c'"),
    ("X = pd.date_range($, periods=3, tz='UTC')", "'2020'", "'2021'"),
    ("X = xr.DataArray([1, 2], coords={'x': [0, $]})", "1", "2"),
    ("X = np.random.default_rng($)", "1", "2"),
    ("X = np.random.default_rng($).normal", "1", "2"),
    ("X = np.random.$", "rand", "randn"),
    ("X = random.Random($)", "1", "2"),
    ("X = np.$", "sin", "cos"),
    ("X = special.$", "erf", "erfc"),
    ("X = $", "min", "max"),
    ("X = $", "math", "np"),
    ("X = $.norm", "np.linalg", "linalg"),
    ("X = nx.$", "Graph", "DiGraph"),
    ("X = interpolate.interp1d([0, 1], [0, $])", "1", "2"),
    ("X = interpolate.CubicSpline([0, 1, 2], [0, 1, $])", "1", "2"),
    ("X = stats.norm(scale=$)", "1", "2"),
    ("X = stats.$(1)", "norm", "cauchy"),
    ("X = stats.rv_discrete(values=([0, $], [0.5, 0.5]))", "1", "2"),
    ("X = np.vectorize(lambda x: x + $)", "1", "2"),
    ("X = functools.partial(max, $)", "1", "2"),
    ("@numba.njit\ndef X(x): return x + $", "1", "2"),
    ("@numba.njit(fastmath=$)\ndef X(x): return x", "True", "False"),
    ("@numba.njit($)\ndef X(x): return x", "'f4(f4)'", "'f8(f8)'"),
    ("@numba.vectorize\ndef X(x): return x + $", "1", "2"),
    ("@functools.cache\ndef X(x): return x + $", "1", "2"),
    ("@functools.singledispatch\ndef X(x): return 0\nX.register(int, lambda x: $)", "1", "2"),
    ("@contextlib.contextmanager\ndef X(): yield $", "1", "2"),
    ("@nx.utils.py_random_state(0)\ndef X(seed): return $", "1", "2"),
    ("X = nx.$([(0, 1)])", "Graph", "MultiGraph"),
    ("X = nx.path_graph(3); X.nodes[0]['a'] = $", "1", "2"),
    ("X = nx.path_graph(3); X.graph['a'] = $", "1", "2"),
    ("X = nx.path_graph(3); X.edges[0, 1]['a'] = $", "1", "2"),
    ("X = nx.path_graph(4).subgraph([0, $])", "1", "2"),
    ("X = Complex.from_simplices([(0, 1)]).with_weights([$])", "1", "2"),
    ("X = Complex.from_networkx(nx.cycle_graph(3), cliques=$)", "True", "False"),
    ("class E(enum.Enum):\n a = 1\n b = 2\nX = E.$", "a", "b"),
    ("class X(enum.IntFlag):\n a = $", "1", "2"),
    ("@dataclasses.dataclass(slots=True)\nclass S:\n k: int\nX = S($)", "1", "2"),
    ("@dataclasses.dataclass(slots=True, frozen=True)\nclass X:\n k: int = $", "1", "2"),
    (
        "@dataclasses.dataclass\nclass X:\n k: int = dataclasses.field(default_factory=$)",
        "int",
        "str",
    ),
    ("class X(typing.NamedTuple):\n k: int = $", "1", "2"),
    ("X = collections.namedtuple('S', $)(1, 2)", "'a b'", "'b a'"),
    ("class X(pydantic.BaseModel):\n k: int = $", "1", "2"),
    ("class S(dict):\n __getattr__ = dict.__getitem__\nX = S(k=$)", "1", "2"),
    ("class S(set): pass\nX = S('abc' + $)", "'d'", "'e'"),
    ("class X:\n _k = $", "1", "2"),
    ("class B(abc.ABC):\n def f(self): return $\nclass X(B): pass", "1", "2"),
    ("class X:\n @property\n def k(self): return $", "1", "2"),
    ("class X:\n @staticmethod\n def _k(): return $", "1", "2"),
    ("class X:\n @classmethod\n def k(cls): return $", "1", "2"),
    ("class S:\n def __call__(self, N, rng): return self.k\nmake = S(); make.k = $", "1", "2"),
    ("make = functools.partial(lambda N, rng, k: k, k=$)", "1", "2"),
    ("def outer(k): return lambda: k\nX = [outer(1), outer($)]", "1", "2"),
    ("X = (lambda: 1, lambda: 2)[$]", "0", "1"),
    ("def X(): return X.k\nX.k = $", "1", "2"),
    ("K = $\ndef make(N, rng, k=K): return k", "1", "2"),
    ("K = $\ndef make(N, rng, *, k=K): return k", "1", "2"),
    ("σ = $\ndef make(N, rng): return [σ for _ in range(N)]", "1", "2"),
    ("def make(N, rng): return N $ 1", "+", "-"),
    ("def make(N, rng): return $", "''", "None"),
]


@pytest.mark.parametrize(("source", "one", "other"), DIFFERENT)
def test_a_change_that_matters_changes_the_hash_and_the_text(source, one, other):
    first, again, second = (contents(source.replace("$", fill)) for fill in (one, one, other))
    assert first == again
    assert first.sha256 != second.sha256
    assert first.text != second.text
    assert first.unhashed == ()


@pytest.mark.parametrize(
    ("source", "one", "other"),
    [
        ("def make(N, rng):\n $\n return N", "", "# A comment"),
        ("def make(N, rng):\n $\n return N, None", "", "'''A docstring.'''"),
        ("def make(N, rng): return $", "[N,'a',16]", '[\n  (N), u"a", 0x10,\n]'),
        ("def make$: return N", "(N, rng)", "(N: int, rng: np.random.Generator) -> list"),
        ("def make(N, rng):\n $\n return k", "k = 1", "j: int; k: float = 1"),
        ("def make(N, rng):\n def f($): return x\n return f", "x", "x: np.ndarray"),
        ("def make(N, rng):\n class C:\n  $\n return C", "pass", "'A docstring.'"),
        ("make = $", "lambda N, rng: N+1", "[0, lambda N, rng: (N + 1), lambda: 2][1]"),
        ("class X:\n $\n def f(self):\n  $\n  return 1", "", "'A docstring.'"),
        ("@dataclasses.dataclass\nclass X:\n k: $ = 1", "int", "float"),
        ("class X(typing.NamedTuple):\n k: $ = 1", "int", "float"),
        ("class X(pydantic.BaseModel):\n $\n k: int = 1", "", "'A docstring.'"),
        ("@functools.cache\ndef X():\n $\n return 1", "", "'A docstring.'"),
        ("@np.vectorize\ndef X(x):\n $\n return 1", "", "'A docstring.'"),
        ("@numba.njit\ndef X(x):\n $\n return 1", "", "'A docstring.'"),
        ("exec('def make(N, rng):\\n $\\n return N, None')", "", '"A docstring."'),
        ("X = 1; UNUSED = $", "1", "2"),
        ("X = SimpleNamespace($)", "a=1, b=2", "b=2, a=1"),
        ("X = $", "{0, 8}", "{8, 0}"),
        ("a = [math.sin]; X = [a, $]", "a", "list(a)"),
        ("X = np.asarray(np.eye(5, k=1), order=$)", "'C'", "'F'"),
    ],
)
def test_a_change_that_does_not_matter_keeps_the_hash(source, one, other):
    first, second = (contents(source.replace("$", fill)) for fill in (one, other))
    assert first.sha256 == second.sha256


@pytest.mark.parametrize(
    ("source", "use"),
    [
        ("X = sparse.csr_array(([1, 2, 3], [1, 0, 0], [0, 3]))", "X.sum_duplicates(), X.max()"),
        ("X = sparse.coo_array(([1, 2], ([1, 0], [0, 1])))", "X.sum_duplicates()"),
        ("X = nx.karate_club_graph()", "X.edges, X.degree, X.adj, nx.pagerank(X)"),
        ("X = nx.DiGraph([(0, 1)])", "X.in_edges, X.pred, X.nodes"),
        ("X = Complex.from_simplices([(0, 1, 2)])", "X.boundary(2), X.components"),
        ("X = pd.DataFrame({'a': [1]}); X['b'] = 2", "X.values, X.loc[0], X.a, X.index.is_unique"),
        ("X = xr.DataArray([1, 2], coords={'x': [0, 1]})", "X.attrs, X.sel(x=0), X.encoding"),
        ("X = np.ma.array([1, 2], mask=[0, 1])", "X.fill_value"),
        ("X = stats.gamma(2)", "X.rvs(3), X.mean(), X.entropy(), X.ppf(0.3)"),
        ("X = interpolate.interp1d([0, 1], [0, 1])", "X(0.5)"),
        ("X = np.vectorize(lambda x: x, otypes=[float])", "X([1])"),
        ("X = numba.njit(lambda x: x)", "X(1)"),
        ("X = numba.vectorize(lambda x: x)", "X(1)"),
        ("X = functools.cache(lambda x: x)", "X(1)"),
        ("X = functools.singledispatch(lambda x: x)", "X(1)"),
        ("@nx.utils.py_random_state(0)\ndef X(seed): return 1", "X(1)"),
        ("class X(enum.Flag):\n a = 1\n b = 2", "X.a | X.b"),
        ("class S:\n @functools.cached_property\n def k(self): return 1\nX = S()", "X.k"),
    ],
)
def test_using_a_value_keeps_the_hash(source, use):
    make = loaded(source)
    before = contents_of(make)
    eval(use, make.__globals__)
    assert contents_of(make) == before
    assert before.unhashed == ()


RING_OF_SETS = """
class Node:
    def __init__(self, name): self.name, self.near = name, set()
X = [Node(name) for name in range(12)]
for k, node in enumerate(X): node.near |= {X[k - 1], X[k - 5]}
"""


def test_the_hash_is_the_same_in_any_process_and_folder_and_under_any_module_name():
    sources = [source.replace("$", one) for source, one, _ in DIFFERENT]
    sources += [RING_OF_SETS, "X = logging.getLogger(__name__)", "X = random.random"]
    sources += ['exec(\'def make(N, rng): return N in {"a", "b", "c"}\')']
    here = [contents_of(loaded(source, f"case_{k}")) for k, source in enumerate(sources)]
    script = f"""if True:
        import json, os, sys
        from hodgesweep.sweeps._study.user_code._contents import contents_of
        sys.path.insert(0, os.getcwd())
        os.chdir("..")
        found = [contents_of(__import__(f"case_{{k}}").make) for k in range({len(sources)})]
        print(json.dumps([item.sha256 for item in found]))
    """
    there = json.loads(in_new_process(script, PYTHONHASHSEED="1"))
    pairs = zip(sources, here, there, strict=True)
    assert [source for source, item, sha256 in pairs if item.sha256 != sha256] == []


def test_the_hash_is_the_same_in_every_version_of_python():
    source = textwrap.dedent("""
        class Shape(enum.Enum):
            ring = 1
        class Pair(typing.NamedTuple):
            low: int = 0
        @dataclasses.dataclass(frozen=True, slots=True)
        class Settings:
            shape: Shape
            def label(self, width=3):
                return f"{self.shape!r:>{width}} {Pair()}"
        SETTINGS, STEP = Settings(Shape.ring), lambda i: i + 1
        def make(N, rng):
            return [(i, STEP(i) % N) for i in range(N) if SETTINGS.label() and math.pi]
    """)
    sha256 = "8fdcc8a0632bf7d594e689c9f0b587bf965829e5ed6bf2eee86400926babcbf3"
    assert contents(source).sha256 == sha256


@pytest.mark.parametrize(
    ("old", "new"),
    [("N + 1", "N - 1"), ("N + 1", "N + 2"), ("  N *= 2", " N *= 2"), ("return", "retur n")],
)
def test_the_hash_follows_the_code_that_runs_and_not_a_file_edited_since(old, new):
    source = "def make(N, rng):\n if rng:\n  N += 3\n  N *= 2\n return N + 1\n"
    make = loaded(source)
    Path("mine.py").write_text(IMPORTS + source.replace(old, new))
    stale = contents_of(make)
    Path("mine.py").unlink()
    assert "source was not found" in stale.text
    assert stale == contents_of(make)


def test_comments_and_defaults_that_were_edited_since_the_import_keep_the_hash():
    make = loaded("def make(N, rng, k=1):\n return N + k\n")
    before = contents_of(make).sha256
    Path("mine.py").write_text(f"{IMPORTS}# New\ndef make(N, rng, k=22):\n 'New'\n return N + k\n")
    assert contents_of(make).sha256 == before


def test_a_function_in_a_notebook_has_the_hash_that_it_has_in_a_file():
    pytest.importorskip("IPython")
    cell = "import math\nK = 2\ndef make(N, rng):\n    return math.sqrt(N) + K\n"
    script = f"""if True:
        from IPython import InteractiveShell
        from hodgesweep.sweeps._study.user_code._contents import contents_of
        shell = InteractiveShell.instance()
        shell.run_cell({cell!r})
        print(contents_of(shell.user_ns["make"]).sha256)
    """
    assert in_new_process(script, IPYTHONDIR="ipython").strip() == contents(cell).sha256


def test_a_function_whose_asserts_pytest_has_rewritten_counts_by_its_source():
    def make(N, rng):
        assert N > 0

    assert contents_of(make).sha256 == contents("def make(N, rng):\n assert N > 0").sha256


def test_an_installed_function_counts_by_its_source_only_if_the_study_names_it():
    assert "def ngf(" in contents_of(model.networks.ngf).text
    before = contents_of(nx.barbell_graph)
    nx.barbell_graph(3, 1)
    assert contents_of(nx.barbell_graph) == before
    assert "def barbell_graph(" in before.text
    assert contents("X = nx.barbell_graph").text.endswith("\nX = networkx.barbell_graph\n")


@pytest.mark.parametrize(
    ("source", "sees_the_rest"),
    [
        ("import helpers\ndef make(N, rng): return helpers.degree()", False),
        ("import helpers\ndef make(N, rng): return getattr(helpers, 'degree')()", True),
        ("import helpers\nX = SimpleNamespace(module=helpers)", True),
    ],
)
def test_an_own_module_counts_by_what_may_be_used_of_it(source, sees_the_rest):
    def sha256(degree, rest):
        Path("helpers.py").write_text(f"REST = {rest}\ndef degree(): return {degree}\n")
        return contents(source).sha256

    assert sha256(4, 0) != sha256(66, 0)
    assert (sha256(4, 0) != sha256(4, 11)) == sees_the_rest


@pytest.mark.parametrize(
    "source",
    [
        "X = [(i, i + 1) for i in range(10**6)]; X[-1] = (0, $)",
        "X = [$]\nfor _ in range(20_000): X = [X]",
        "X = ($,)\nfor _ in range(100): X = (X, X)",
    ],
)
def test_large_and_deep_data_is_hashed_to_its_end(source):
    first, second = (contents(source.replace("$", fill)) for fill in "12")
    assert first.sha256 != second.sha256
    assert first.unhashed == ()
    assert len(first.text) < 200


def test_the_text_gives_the_source_as_written_and_the_values():
    source = textwrap.dedent("""\
        A, SETTINGS = sparse.eye_array(30), SimpleNamespace(k=3)
        class Ring:
            step = 1  # to the next node
            def links(self): return A
        def make(N, rng, p=0.5):
            "Make a ring."
            return Ring().links() * SETTINGS.k
    """)
    text, short_hash = contents(source).text.rsplit(", ", 1)
    assert len(short_hash) == len("01234567…\n")
    assert text == textwrap.dedent("""\
        # function make
        def make(N, rng, p=0.5):
            "Make a ring."
            return Ring().links() * SETTINGS.k
        p = 0.5
        Ring = class Ring
        SETTINGS = types.SimpleNamespace(k=3)

        # class Ring
        class Ring:
            step = 1  # to the next node
            def links(self): return A
        Ring.links = function Ring.links
        Ring.step = 1

        # function Ring.links
        A = sparse 30 × 30 matrix""")


@pytest.mark.parametrize(
    ("source", "named"),
    [
        ("X = SimpleNamespace(handle=threading.Lock())", "X.handle (a lock)"),
        ("X = {'a': [(i for i in 'ab')]}", "X['a'][0] (a generator)"),
        ("X = np.frompyfunc(abs, 1, 1)", "X (a ufunc)"),
        ("from os import environ as X", "X (the environment)"),
        ("import __main__ as X", "X (the whole script or notebook)"),
        ("X = {object(), object()}", "X (a set of objects that are too alike to be put in order)"),
        (
            "def make(N, rng):\n import json, scipy.linalg, pooch, helpers",
            "helpers (a module that is imported inside make)",
        ),
        ("def make(N, rng): return globals()[N]", "globals (whatever make reaches through it)"),
    ],
)
def test_what_cannot_be_hashed_is_named(source, named):
    Path("helpers.py").touch()
    assert contents(source).unhashed == (named,)


def test_hashing_imports_no_heavy_library():
    script = """if True:
        import sys, types
        from hodgesweep.sweeps._study.user_code._contents import contents_of
        X, before = types.SimpleNamespace(k=1), set(sys.modules)
        contents_of(lambda: X)
        print({"pandas", "xarray", "networkx", "numba"} & set(sys.modules) - before)
    """
    assert in_new_process(script) == "set()\n"


# The hashes are those that release 0.3.0 gives.
OLD = [
    (
        "K = 0.2\ndef make(N, rng, p=None):\n    # A note\n    return nx.path_graph(N), K\n",
        "fb36ae3943e730f80d9a4fc6a91e775c3f5923839921d78273651957e35475dc",
    ),
    (
        "X = [np.arange(3.0), {'a': (1, None)}, {'b', 'c'}, Path('a'), sparse.eye_array(3)]",
        "158ca1f516056792f05f61abd4ae372c74d4bc5822b56c7f79aa591e499fa12b",
    ),
    (
        "class S:\n k = 1\n def f(self): return 2\nX = functools.partial(S().f, nx.path_graph(3))",
        "2ca062d7dffe16e8c35ad11214f43e402358d2274e45cfb1be167391fc9153cc",
    ),
    (
        "X = Complex.from_simplices([(0, 1)]).with_weights([2])",
        "348067499641e84060a5584e0d16655a4ca87460b9e4944552c91315da46a1cf",
    ),
]


@pytest.mark.parametrize(("source", "sha256"), OLD)
def test_the_hash_of_old_stores_stays_as_it_was(source, sha256):
    make = loaded(source)
    assert fingerprint(make) == sha256
    contents_of(make)
    assert fingerprint(make) == sha256


def test_the_hash_of_weights_in_old_stores_stays_as_it_was():
    assert weights_fingerprint(loaded(OLD[0][0])) is None
    sha256 = "972a4b11a7e16660a9825bcf555cfbeeb9077d856aeb2b5131d44c5243a3a13b"
    assert weights_fingerprint(loaded(OLD[-1][0])) == sha256


@pytest.mark.parametrize(
    ("source", "kinds"),
    [
        ("X = [None, np, np.sin, np.sum, max, nx.path_graph, nx.Graph, {}, (), set(), '']", []),
        ("X = [np.eye(2), nx.path_graph(2), Complex.from_simplices([(0, 1)]), Path()]", []),
        ("@dataclasses.dataclass(frozen=True)\nclass S:\n k: list[int] | None\nX = S([1])", []),
        ("class S(typing.NamedTuple):\n k: int\nclass E(enum.Enum):\n a = 1\nX = S(E.a)", []),
        ("X = [sparse.csr_array((2, 2)), SimpleNamespace()]", ["SimpleNamespace", "csr_array"]),
        ("X = {'a': (b'', range(2), np.array([None]))}", ["bytes", "ndarray", "range"]),
        ("X = [pd.Series([1]), nx.karate_club_graph()]", ["Graph", "Series"]),
        ("@dataclasses.dataclass(slots=True)\nclass S:\n k: int\nX = S(1)", ["S"]),
    ],
)
def test_what_the_hash_of_old_stores_overlooked_is_named(source, kinds):
    assert overlooked(loaded(source)) == kinds
