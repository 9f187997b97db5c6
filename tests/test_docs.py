"""The manual's examples run, and its links lead somewhere.

On each page, in an empty folder: a block whose first line is `# name.ext` is that file, `sh` blocks
run in bash, and `python` blocks share one namespace. `<!-- not run -->` exempts the next block.
"""

import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^(<!-- not run -->\n)?```(\w+)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def script_of(page):
    yield "import pathlib as _pathlib, subprocess as _subprocess"
    for exempt, language, code in BLOCK.findall(page.read_text(encoding="utf-8")):
        if language == "toml":
            tomllib.loads(code)
        if exempt:
            continue
        if language == "python":
            yield code
        elif language == "sh":
            yield f"_subprocess.run(['bash', '-euc', {code!r}], check=True)"
        elif name := re.match(r"# ([\w-]+\.\w+)\n", code):
            yield f"_pathlib.Path({name[1]!r}).write_text({code!r}, encoding='utf-8')"


@pytest.mark.slow
@each_page
def test_the_examples_run(page, tmp_path):
    (tmp_path / "page.py").write_text("\n".join(script_of(page)), encoding="utf-8")
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    run = subprocess.run(
        [sys.executable, "page.py"],
        cwd=tmp_path,
        env={**os.environ, "PATH": path},
        capture_output=True,
        text=True,
    )
    assert run.returncode == 0, run.stderr


@pytest.mark.slow
def test_the_notebook_runs_and_shows_its_plot(tmp_path):
    import nbclient
    import nbformat

    notebook = nbformat.read(ROOT / "docs" / "example.ipynb", as_version=4)
    nbclient.NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any("image/png" in output.get("data", {}) for output in outputs)


@each_page
def test_links_lead_somewhere(page):
    prose = BLOCK.sub("", page.read_text(encoding="utf-8"))
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
