"""The rules that keep the parts of the source apart, as docs/design.md gives them."""

import ast
import collections
import graphlib
import inspect
import re
import subprocess
import sys
import tomllib
from importlib.util import resolve_name
from pathlib import Path

import pytest

from hodgesweep import cluster, model, sweeps
from hodgesweep.model._families import FAMILIES, QUANTITIES

ROOT = Path(__file__).resolve().parents[1]
PACKAGES = {"model": model, "cluster": cluster, "sweeps": sweeps}

# A part of a package may import only from those to its left.
LAYERS = {
    "model": "_arrays _errors _inputs _threads _topology _files networks _simd _solvers _families "
    "_measures _system theory _internal",
    "sweeps": "_spec _chain _study _store _driver _analysis _plots _report _cli",
}


def module_name(path):
    return ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")


SOURCES = [path for package in PACKAGES for path in sorted((ROOT / package).rglob("*.py"))]
TREES = {module_name(path): ast.parse(path.read_text(encoding="utf-8")) for path in SOURCES}


def imports_of(path):
    """Each (module, name) that a file imports, in functions and for type checkers too."""
    home = ".".join(["hodgesweep", *path.relative_to(ROOT).parts[:-1]])
    for node in ast.walk(TREES[module_name(path)]):
        if isinstance(node, ast.Import):
            yield from ((alias.name.removeprefix("hodgesweep."), "") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), home)
            for alias in node.names:
                whole = f"{module}.{alias.name}".removeprefix("hodgesweep.")
                yield (whole, "") if whole in TREES else whole.rpartition(".")[::2]


IMPORTS = {module_name(path): sorted(set(imports_of(path))) for path in SOURCES}


def imported_by(package):
    own = (found for name, found in IMPORTS.items() if name.split(".")[0] == package)
    return {pair for found in own for pair in found}


@pytest.mark.parametrize(
    ("package", "allowed"),
    [("model", {"model"}), ("cluster", {"cluster"}), ("sweeps", {"model", "cluster", "sweeps"})],
)
def test_only_sweeps_imports_the_others(package, allowed):
    assert {module.split(".")[0] for module, _ in imported_by(package)} & set(PACKAGES) == allowed


def test_the_mathematics_knows_nothing_of_dask_or_zarr():
    libraries = {module.split(".")[0] for module, _ in imported_by("model")}
    assert not libraries & {"dask", "distributed", "zarr"}


@pytest.mark.parametrize("package", ["model", "cluster"])
def test_sweeps_enters_by_public_names_and_one_door_which_lists_no_more(package):
    entered = {(m, name) for m, name in imported_by("sweeps") if m.split(".")[0] == package}
    door = f"{package}._internal"
    public = {package, *(f"{package}.{name}" for name in PACKAGES[package].__all__)}
    assert {module for module, _ in entered} - public == {door}
    assert {name for m, name in entered if m == package} <= {"", *PACKAGES[package].__all__}
    listed = {name for module, name in IMPORTS[door] if module.startswith(package)}
    used = {name for module, name in entered if module == door}
    in_door = {node.id for node in ast.walk(TREES[door]) if isinstance(node, ast.Name)}
    assert listed - {""} - used - in_door == set()


@pytest.mark.parametrize("package", LAYERS)
def test_imports_go_down_only(package):
    def layer(module):
        return LAYERS[package].split().index(module.split(".")[1])

    def is_part(module):
        return module.startswith(f"{package}.") and module != "sweeps.studies"

    upward = [
        (importer, module)
        for importer in filter(is_part, IMPORTS)
        for module, _ in IMPORTS[importer]
        if is_part(module) and layer(module) > layer(importer)
    ]
    assert upward == []


def test_no_modules_import_each_other_in_a_circle():
    graph = {name: {module for module, _ in found} - {name} for name, found in IMPORTS.items()}
    assert set(graphlib.TopologicalSorter(graph).static_order()) >= set(TREES)


def test_nothing_private_is_used_from_another_module():
    """A module's functions may use the private members of the classes that it defines."""
    faults = [
        (name, member)
        for name in IMPORTS
        for _, member in IMPORTS[name]
        if re.match("_[^_]", member)
    ]
    for name, tree in TREES.items():
        nodes = list(ast.walk(tree))
        members = [node for node in nodes if isinstance(node, ast.Attribute)]
        own = {
            node.attr for node in members if ast.unparse(node.value) in ("self", "cls", "super()")
        }
        own |= {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
        own |= {ast.unparse(node.target) for node in nodes if isinstance(node, ast.AnnAssign)}
        own |= {
            "_replace",
            "_fields",
            "_asdict",
            "_exit",
            "_fieldnames",
        }  # public in Python or SciPy
        faults += [
            (name, n.attr) for n in members if re.match("_[^_]", n.attr) and n.attr not in own
        ]
    assert faults == []


def test_no_class_or_type_has_the_name_of_another():
    homes = collections.defaultdict(list)
    for module, tree in TREES.items():
        for node in tree.body:
            name = node.name if isinstance(node, ast.ClassDef) else ""
            name = ast.unparse(node.targets[0]) if isinstance(node, ast.Assign) else name
            if re.fullmatch(r"[A-Z]\w*[a-z]\w*", name):
                homes[name].append(module)
    assert {name: modules for name, modules in homes.items() if len(modules) > 1} == {}


def test_sweeps_spells_no_model_key_or_quantity():
    declared = {*QUANTITIES, *(key for family in FAMILIES for key in family.defaults())}
    # The list of format 1 is history, and a figure of the paper is called "annealed".
    exempt = ("sweeps._spec._variables", "sweeps._cli")
    spelt = [
        (name, node.value)
        for name, tree in TREES.items()
        if name.startswith("sweeps") and not name.startswith(exempt)
        for node in ast.walk(tree)
        if isinstance(node, ast.Constant) and isinstance(node.value, str) and node.value in declared
    ]
    assert spelt == []


def test_every_folder_is_installed():
    setuptools = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["setuptools"]
    folders = {f"hodgesweep.{module_name(path.parent)}" for path in SOURCES}
    assert folders - set(setuptools["packages"]) == set()


def public_callables():
    for package in cluster, model, model.networks, model.theory, sweeps:
        for name in package.__all__:
            value = getattr(package, name)
            members = inspect.getmembers(value, inspect.isroutine) if inspect.isclass(value) else ()
            yield from [value] * callable(value)
            for key, member in members if value.__doc__ else ():
                if key[0] != "_" and getattr(member, "__module__", None):
                    yield member


@pytest.mark.parametrize("public", list(public_callables()), ids=lambda value: value.__qualname__)
def test_a_public_docstring_gives_each_argument_and_the_result(public):
    text = inspect.getdoc(public)
    assert text
    if inspect.isclass(public) and issubclass(public, BaseException):
        return
    signature = inspect.signature(public)
    described = set(re.findall(r"\w+", " ".join(re.findall(r"(?m)^(\S.*)\n +\S", text))))
    names = {name for name in signature.parameters if name[0] != "_"} - {"self", "misplaced"}
    assert names - described == set()
    assert inspect.isclass(public) or "\nReturns\n" in text


@pytest.mark.parametrize("command", [[], ["run"], ["inspect"], ["reproduce"]])
def test_help_imports_nothing_heavy(command):
    code = (
        "import sys; from hodgesweep.sweeps._cli import main\n"
        f"assert main({[*command, '--help']}) == 0\n"
        "assert not {'numpy', 'numba', 'dask', 'pydantic', 'matplotlib'} & set(sys.modules)"
    )
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    assert "Usage: hodgesweep" in run.stdout
