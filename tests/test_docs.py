"""The manual's examples run, its links lead somewhere, and its site works.

On each page, in an empty folder: a block whose first line is `# name.ext` is that file, `sh` blocks
run in bash, and `python` blocks share one namespace. `<!-- not run -->` exempts the next block.

The tests of the site look at what `make docs` last built.
"""

import dataclasses
import doctest
import inspect
import json
import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from hodgesweep import cluster, model, sweeps

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^(<!-- not run -->\n)?```(\w+)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
PACKAGES = (cluster, model, model.networks, model.theory, sweeps)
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
def test_the_examples_run(page, tmp_path, request, monkeypatch):
    (tmp_path / "page.py").write_text(script := "\n".join(script_of(page)), encoding="utf-8")
    if 'kind = "connectome"' in script:  # It must not be downloaded.
        monkeypatch.setenv("HODGESWEEP_DATA", str(request.getfixturevalue("data") / "connectomes"))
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


def public_objects():
    """Each public name and each public member of a class, under its full name."""
    for package in PACKAGES:
        yield package.__name__, package
        for name in package.__all__:
            path, value = f"{package.__name__}.{name}", getattr(package, name)
            yield path, value
            if inspect.isclass(value):
                fields = dataclasses.fields(value) if dataclasses.is_dataclass(value) else ()
                for key in {*dir(value), *(field.name for field in fields)}:
                    if not key.startswith("_") and not hasattr(BaseException, key):
                        yield f"{path}.{key}", getattr(value, key, None)


def has_examples(value):
    return ">>>" in (value.__doc__ or "")


@pytest.mark.slow
@pytest.mark.parametrize("name", sorted({n for n, v in public_objects() if has_examples(v)}))
def test_the_examples_in_a_docstring_run(name, tmp_path, monkeypatch):
    """An example imports what it uses, so that a reader can paste it."""
    monkeypatch.chdir(tmp_path)
    text = inspect.getdoc(dict(public_objects())[name])
    examples = doctest.DocTestParser().get_doctest(text, {"__name__": "__main__"}, name, None, 0)
    runner = doctest.DocTestRunner(
        verbose=False, optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    )
    report = []
    assert not runner.run(examples, out=report.append).failed, "".join(report)


@pytest.fixture
def site():
    folder = ROOT / "build" / "docs"
    if not (folder / "index.html").exists():
        pytest.fail("the site is not built: run `make docs` first")
    return folder


@pytest.mark.slow
def test_the_reference_has_every_public_name_and_no_private_one(site):
    html = "".join(page.read_text(encoding="utf-8") for page in site.glob("reference/*.html"))
    described = set(re.findall(r' id="(?:module-)?(hodgesweep\.[\w.]+)"', html))
    assert dict(public_objects()).keys() - described == set()
    assert [name for name in described if "._" in name] == []


@pytest.mark.slow
def test_the_reference_has_every_released_flag(site):
    html = (site / "reference" / "commands.html").read_text(encoding="utf-8")
    released = json.loads((ROOT / "tests" / "public_interface.json").read_text())["flags"]
    for command, flags in released.items():
        section = html.partition(f'id="hodgesweep-{command}"')[2].partition("</section>")[0]
        assert section, command
        assert set(flags) - {"--help"} <= set(re.findall(r"--[a-z-]+", section)), command


@pytest.mark.slow
def test_the_site_loads_nothing_from_the_network(site):
    remote = re.compile(r"""(\bsrc=|<link [^>]*href=|url\(|@import )["']?(https?:)?//""")
    for path in [*site.rglob("*.html"), *site.rglob("*.css")]:
        assert not remote.search(path.read_text(encoding="utf-8")), path


@pytest.fixture
def look(site, tmp_path):
    """Open a page of the site in Chromium, and give the value of an expression about `page`."""
    browser = shutil.which("chromium") or pytest.fail("chromium is not on PATH")
    flags = (
        "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
        "--disable-component-update --disable-sync --allow-file-access-from-files --dump-dom "
        "--virtual-time-budget=30000"
    )
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags += " --no-sandbox"

    def look(address, expression, width=1280):
        # A frame has any width, where a headless window has a least one. The delay is in the
        # browser's virtual time, which skips ahead whenever nothing is loading or running.
        probe = tmp_path / "probe.html"
        probe.write_text(f"""<iframe src="{site.as_uri()}/{address}" style="width: {width}px"
            onload="const page = this.contentDocument;
            setTimeout(() => document.body.textContent = JSON.stringify({expression}), 10000)"
            ></iframe>""")
        command = [browser, *flags.split(), f"--user-data-dir={tmp_path / 'data'}", probe.as_uri()]
        run = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True)
        return json.loads(re.search(r"<body>(.*)</body>", run.stdout, re.DOTALL)[1])

    return look


@pytest.mark.browser
@pytest.mark.parametrize("width", [360, 1280])
def test_in_a_browser_equations_render_and_nothing_overflows(look, width):
    seen = look(
        "theory.html",
        """{
            fractions: [...page.querySelectorAll('mfrac')].map(fraction =>
                [...fraction.children].map(part => part.getBoundingClientRect().top)),
            fonts: [...page.fonts].map(font => font.status),
            text: page.querySelector('article').innerText,
            overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
        }""",
        width,
    )
    assert seen["fractions"]
    assert all(numerator < denominator for numerator, denominator in seen["fractions"])
    assert seen["fonts"] == ["loaded"]
    assert not re.search(r"[$\\]", seen["text"]), "some LaTeX is shown as it was typed"
    assert seen["overflow"] == 0


@pytest.mark.browser
@pytest.mark.parametrize(
    ("word", "page"), [("Faddeeva", "theory.html"), ("betti", "reference/hodgesweep.model.html")]
)
def test_in_a_browser_a_search_finds_a_page(look, site, word, page):
    found = look(
        f"search.html?q={word}", "[...page.querySelectorAll('.search a')].map(link => link.href)"
    )
    assert any(address.startswith((site / page).as_uri()) for address in found), found
