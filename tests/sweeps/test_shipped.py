"""The studies that ship with the package, and the commands that run them."""

from importlib import metadata, resources

import pytest

from hodgesweep import sweeps
from hodgesweep.sweeps._cli import _studies, main
from hodgesweep.sweeps._study._planning import plan

STUDIES = resources.files("hodgesweep.sweeps.studies")


@pytest.mark.parametrize(
    "figure",
    ["complexes", "connectomes", "annealed", "complete", "hysteresis", "branches", "triadic"],
)
def test_a_quick_figure_is_a_part_of_the_full_one(figure, request, monkeypatch):
    if figure == "connectomes":
        monkeypatch.setenv("HODGESWEEP_DATA", str(request.getfixturevalue("data") / "connectomes"))
    full, quick = plan(sweeps.Study.load(STUDIES / f"{figure}.toml")), _studies._QUICK[figure]
    assert quick["seeds"] < len(full.seeds)
    for sizes in quick.get("sizes", []), _studies._DRAWN.get(figure, []):
        assert set(sizes) <= set(full.variants[0].sizes)


def test_an_edited_copy_is_kept(tmp_path, capsys):
    (tmp_path / "demo.toml").write_text("# mine")
    assert main(["demo", "--output", str(tmp_path)]) == 2
    assert "give another folder with --output" in capsys.readouterr().err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["# mine"]


@pytest.fixture
def home(tmp_path, monkeypatch):
    """An empty home folder. The working folder is another, and must stay empty."""
    for name in ("home", "elsewhere"):
        (tmp_path / name).mkdir()
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.chdir(tmp_path / "elsewhere")
    yield tmp_path / "home"
    assert not list((tmp_path / "elsewhere").iterdir())


def test_init_expands_a_tilde(home, capsys):
    assert main(["init", "~/new/study.toml"]) == 0
    assert (home / "new" / "study.toml").is_file()
    assert f"hodgesweep run {home / 'new' / 'study.toml'}" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("command", "file"),
    [
        ("demo --output ~", "demo.toml"),
        ("reproduce complete --output=~", "complete.toml"),
        ("run ~/study.toml", "study.toml"),
        ("status ~/a.zarr", "a.zarr/mine"),
        ("report ~/a.zarr", "a.zarr/mine"),
    ],
)
def test_every_command_looks_for_a_tilde_in_the_home_folder(command, file, home, capsys):
    (home / file).parent.mkdir(exist_ok=True)
    (home / file).write_text("unusable")
    assert main(command.split()) == 2
    assert str(home / file.removesuffix("/mine")) in capsys.readouterr().err


def test_inspect_expands_a_tilde(home):
    (home / "links.csv").write_text("from,to\na,b\n")
    assert main(["inspect", "~/links.csv"]) == 0


@pytest.mark.parametrize("arguments", [["reproduce", "figure9"], ["frobnicate"], ["run"]])
def test_a_bad_command_line_is_bad_input(arguments):
    assert main(arguments) == 2


def test_the_version_is_the_installed_one(capsys):
    assert main(["--version"]) == 0
    assert capsys.readouterr().out.strip() == metadata.version("hodgesweep")


@pytest.mark.slow
def test_the_demo_shows_the_contrast_of_the_paper(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    assert main(["demo", "--output", "~"]) == 0
    assert (tmp_path / "hysteresis.png").read_bytes().startswith(b"\x89PNG")
    assert "NLT" in (tmp_path / "demo.html").read_text(encoding="utf-8")
    ds = sweeps.open(tmp_path / "demo.zarr").sel(N=500, direction="forward")
    at_one = ds["R_up"].sel(sigma=1).mean("seed").values
    assert at_one == pytest.approx([0.78, 0.04], abs=0.03)
    assert sweeps.transitions(ds, "R_up")["jumped"].mean("seed").values.tolist() == [0, 1]
    assert sweeps.transitions(ds)["sigma_c"].median("seed").values == pytest.approx(
        [1.8, 3.5], abs=0.25
    )


@pytest.mark.slow
def test_the_quick_complete_graph_diverges_forward_only(tmp_path, capsys):
    assert main(["reproduce", "complete", "--quick", "--output", str(tmp_path)]) == 0
    printed = capsys.readouterr().out
    assert "complete, forward: diverging" in printed
    assert "complete, backward: diverging" not in printed
    assert {"complete.png", "complete-scaling.png"} < {path.name for path in tmp_path.iterdir()}


@pytest.mark.slow
def test_the_quick_branches_fold_where_the_loops_fall(tmp_path, capsys):
    assert main(["reproduce", "branches", "--quick", "--output", str(tmp_path)]) == 0
    assert (tmp_path / "branches.png").read_bytes().startswith(b"\x89PNG")
    printed = capsys.readouterr().out.partition("NLT, fold")[2]
    fold = float(printed.partition("1,600: ")[2].split()[0])
    loops = sweeps.open(tmp_path / "branches.zarr").sel(network="NLT", N=1600, direction="backward")
    assert float(sweeps.transitions(loops)["sigma_c"].mean()) == pytest.approx(fold, abs=0.1)
