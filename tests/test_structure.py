"""The rules that keep the three packages apart, and what they make public."""

import ast
import subprocess
import sys
from importlib.util import resolve_name
from pathlib import Path

import pytest

from hodgesweep import model, sweeps

ROOT = Path(__file__).resolve().parents[1]


def imports(package):
    for path in (ROOT / package).rglob("*.py"):
        home = ".".join(["hodgesweep", *path.relative_to(ROOT).parts[:-1]])
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                module = resolve_name("." * node.level + (node.module or ""), home)
                yield from (f"{module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize(
    ("package", "allowed"),
    [("model", {"model"}), ("cluster", {"cluster"}), ("sweeps", {"model", "cluster", "sweeps"})],
)
def test_only_sweeps_imports_the_others(package, allowed):
    ours = {name.split(".")[1] for name in imports(package) if name.startswith("hodgesweep.")}
    assert ours == allowed


def test_the_mathematics_knows_nothing_of_dask_or_zarr():
    assert not {name.split(".")[0] for name in imports("model")} & {"dask", "distributed", "zarr"}


@pytest.mark.parametrize("package", [model, model.networks, model.theory, sweeps])
def test_every_public_name_is_in_the_manual(package):
    manual = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    for name in package.__all__:
        assert getattr(package, name).__doc__
        assert f"`{name}" in manual or f".{name}" in manual, name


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
