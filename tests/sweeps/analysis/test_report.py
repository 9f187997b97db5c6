import csv
import json
import os
import re
import shutil
import subprocess
from html import unescape

import numpy as np
import pytest

from hodgesweep import model, sweeps
from hodgesweep.sweeps._chain._leg import run_leg
from hodgesweep.sweeps._cli import main
from hodgesweep.sweeps._store._folder import folder_at
from hodgesweep.sweeps._store._writer import writing
from hodgesweep.sweeps._study._planning import plan

LABEL = '=1+1,"$x^{$ <script>alert(1)</script>网'
ERROR = "IntegrationError: <img src=x> " + "long" * 60


def fill(path, *, done=lambda chain: True, failed=lambda chain: False, **keys):
    """A real store of real chains, without the time that a cluster takes to start."""
    study = {
        "sizes": [200],
        "seeds": 1,
        "sigma": {"start": 0, "stop": 8, "step": 0.25},
        "model": {"name": "NL"},
        "networks": {"complete": {"kind": "complete"}},
    }
    planned = plan(sweeps.Study(**study | keys))
    recipes = {variant.label: variant.recipe for variant in planned.variants}
    with writing(folder_at(path), planned, None, print) as writer:
        chains = writer.missing(planned)
        errors = {chain: ERROR for chain in chains if failed(chain)}
        wanted = [chain for chain in chains if done(chain) and chain not in errors]
        writer.write({c: run_leg(recipes[c.network], c.N, c.seed) for c in wanted}, errors)
    return path


def table(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    store = fill(
        tmp_path_factory.mktemp("report") / "study.zarr",
        sizes=[100, 200, 400],
        seeds=4,
        networks={LABEL: {"kind": "complete"}},
        failed=lambda chain: (chain.N, chain.seed) == (400, 3),
    )
    return sweeps.report(store)


def test_the_table_holds_the_jumps_of_the_complete_graph(page):
    forward, backward = table(page.with_suffix(".csv"))[-2:]
    assert (forward["N"], forward["chains"], forward["jumped"]) == ("400", "3", "3")
    assert float(backward["sigma_c_median"]) == pytest.approx(2.4, abs=0.3)
    assert float(forward["sigma_c_median"]) == pytest.approx(4.1, abs=0.8)
    width = float(forward["sigma_c_median"]) - float(backward["sigma_c_median"])
    assert float(forward["loop_width"]) == pytest.approx(width)


def test_labels_and_errors_stay_text(page):
    assert {row["network"] for row in table(page.with_suffix(".csv"))} == {"'" + LABEL}
    html = page.read_text(encoding="utf-8")
    assert "<script" not in html
    assert "&lt;script&gt;alert(1)&lt;/script&gt;网" in html
    assert "N = 400, seed 3" in html
    assert "IntegrationError: &lt;img src=x&gt;" in html


def test_the_page_needs_no_other_file_and_says_how_it_was_made(page):
    html = page.read_text(encoding="utf-8")
    assert page.name == "study.html"
    assert not re.search(r' (src|href)="(?!data:|#)', html)
    assert html.count("<img ") == 5
    assert f"<dt>numpy</dt><dd>{np.__version__}</dd>" in html


@pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")
@pytest.mark.parametrize(
    ("keys", "rows", "words"),
    [
        ({"done": lambda chain: False}, 0, "No chain is done yet"),
        ({"failed": lambda chain: True}, 0, "1 failed"),
        ({"sigma": {"values": [1.0]}}, 2, "&gt; 1"),
        ({"sigma": {"values": [1, 2, 3], "directions": ["backward"]}}, 1, "backward"),
        (
            {"model": {"name": "kuramoto", "node_frequencies": {"std": [1, 1.2]}}},
            4,
            "over node_frequencies_std",
        ),
    ],
)
def test_any_store_has_a_report(tmp_path, keys, rows, words):
    written = sweeps.report(fill(tmp_path / "study.zarr", **keys))
    assert words in written.read_text(encoding="utf-8")
    assert len(table(tmp_path / "study.csv")) == rows


def test_the_page_opens_with_the_model_the_verdict_and_the_next_run(page):
    opening = page.read_text(encoding="utf-8").partition("<nav>")[0]
    kind = sweeps.classify(sweeps.open(page.with_suffix(".zarr"))).isel(network=0)
    assert "Model <b>NL</b> on <b>complete</b>, dwell 10." in opening
    assert "11 chains at N = 100, 200, 400." in opening
    assert f"Verdict: {kind.verdict.item()}.</b> {kind.reason.item()}" in unescape(opening)
    assert f"Next run:</b> {kind.next_run.item() or 'none'}" in unescape(opening)


def test_a_selection_has_a_report_of_its_own(ds, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = sweeps.report(ds.R0.isel(network=0, N=1, direction=1, seed=0))
    assert page == tmp_path / "report.html"
    (row,) = table(tmp_path / "report.csv")
    assert list(row.values())[:4] == ["sf[gamma=2.2]", "200", "backward", "1"]
    assert (row["sigma_c_median"], row["loops_not_closed"]) == ("1.05", "0")


def test_what_cannot_be_reported_is_refused_with_the_remedy(ds):
    for given, words in [
        (ds[["status"]].assign(mine=ds.R0), "without an order parameter"),
        (sweeps.unstack(ds), "dimension 'gamma'.*before unstack"),
        (3, "a list of paths or a Dataset, not a int"),
    ]:
        with pytest.raises(model.InputError, match=words):
            sweeps.report(given)


@pytest.mark.slow
def test_several_stores_make_one_report(tmp_path):
    stores = [
        fill(tmp_path / f"{name}.zarr", networks={name: {"kind": "complete"}}, failed=bool)
        for name in "ab"
    ]
    html = sweeps.report(stores, tmp_path / "both.html").read_text(encoding="utf-8")
    assert "a, N = 200, seed 0; b, N = 200, seed 0" in html


def test_loops_that_are_not_closed_are_counted_and_give_no_mean_area(ds, tmp_path):
    # Two of the five chains jump above this grid.
    part = ds[["R0", "status"]].isel(network=0, N=0).sel(sigma=slice(0, 2.3)).compute()
    part["R0"] = part.R0.where(part.seed < 3, 0.05)
    page = sweeps.report(part, tmp_path / "open.html")
    forward = table(page.with_suffix(".csv"))[0]
    assert (forward["loop_area"], forward["loops_not_closed"]) == ("", "2")
    assert "2 not closed" in page.read_text(encoding="utf-8")
    assert sweeps.plot(part).axes[0].get_title().endswith("\n2 of 5 loops not closed")


@pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")
@pytest.mark.parametrize(
    "kept",
    [
        pytest.param(["R0", "R_down"], marks=pytest.mark.slow),
        pytest.param(["R_down", "R_up"], marks=pytest.mark.slow),
        ["R0_std", "R_up"],
    ],
)
def test_a_store_may_lack_variables_that_its_model_declares(ds, saved, kept):
    page = sweeps.report(saved(ds.assign(R_up=ds.R_down).sel(N=[200])[[*kept, "status"]]))
    html = page.read_text(encoding="utf-8")
    assert set(re.findall(r'alt="(\w+) against σ"', html)) == set(kept) - {"R0_std"}
    assert "sf, N = 200, over gamma" in html
    forward, backward = table(page.with_suffix(".csv"))[:2]
    assert (forward["sigma_c_median"], backward["sigma_c_median"]) == ("2.75", "1.05")


def test_every_column_of_the_table_holds_its_figure(ds, saved):
    page = sweeps.report(saved(ds.isel(network=[0], N=[0])))
    # The five seeds rise by 0.9 at 2.05, 2.15, ... 2.45, and all fall at 1.05.
    assert table(page.with_suffix(".csv"))[0] == {
        "network": "sf[gamma=2.2]",
        "N": "100",
        "direction": "forward",
        "chains": "5",
        "jumped": "5",
        "smooth": "0",
        "incoherent": "0",
        "synchronised": "0",
        "sigma_c_median": "2.25",
        "sigma_c_q25": "2.15",
        "sigma_c_q75": "2.35",
        "sigma_c_mean": "2.25",
        "sigma_c_std": "0.158114",
        "jump_mean": "0.9",
        "loop_width": "1.2",
        "loop_area": "1.08",
        "loops_not_closed": "0",
    }


def test_only_an_earlier_report_is_replaced(tmp_path, capsys):
    store = fill(tmp_path / "worm.zarr", done=lambda chain: False)
    (tmp_path / "worm.csv").write_text("a,b\n")
    for _ in range(2):
        assert main(["report", str(store)]) == 0
        written = [str(tmp_path / name) for name in ("worm.html", "worm-transitions.csv")]
        assert capsys.readouterr().out.splitlines() == written
    assert (tmp_path / "worm.csv").read_text() == "a,b\n"
    (tmp_path / "worm.html").write_text("my own page")
    with pytest.raises(model.InputError, match="--output"):
        sweeps.report(store)
    assert main(["report", str(store), "--output", str(tmp_path / "worm.csv")]) == 2
    assert main(["report", str(tmp_path / "absent.zarr")]) == 2


@pytest.mark.browser
@pytest.mark.parametrize("width", [360, 1280])
def test_in_a_browser_every_picture_shows_and_nothing_overflows(page, tmp_path, width):
    browser = shutil.which("chromium") or pytest.fail("chromium is not on PATH")
    # A frame has any width, where a headless window has a least one; and the page runs no script.
    probe = tmp_path / "probe.html"
    probe.write_text(f"""<iframe src="{page.as_uri()}" style="width: {width}px" onload="
        const page = this.contentDocument, root = page.documentElement;
        page.querySelectorAll('details').forEach(details => details.open = true);
        document.body.textContent = JSON.stringify({{
            overflow: root.scrollWidth - root.clientWidth,
            pictures: [...page.images].map(image => image.naturalWidth ? image.width : 0),
            scripts: page.scripts.length,
        }})"></iframe>""")
    flags = (
        "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
        "--disable-component-update --disable-sync --allow-file-access-from-files --dump-dom"
    )
    command = [browser, *flags.split(), f"--user-data-dir={tmp_path / 'profile'}", probe.as_uri()]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        command.insert(1, "--no-sandbox")
    dom = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
    seen = json.loads(re.search(r"\{.*\}", dom)[0])
    assert (seen["overflow"], seen["scripts"], len(seen["pictures"])) == (0, 0, 5)
    assert min(seen["pictures"]) == max(seen["pictures"]) >= 310


def test_a_name_that_starts_with_a_tilde_is_no_home_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert sweeps.report(fill("~draft.zarr")) == tmp_path / "~draft.html"


def test_a_tilde_is_the_home_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.chdir(tmp_path)
    fill(tmp_path / "home" / "study.zarr", done=lambda chain: False)
    assert sweeps.report("~/study.zarr") == tmp_path / "home" / "study.html"
    assert sweeps.report("~/study.zarr", "~/new/a.html") == tmp_path / "home" / "new" / "a.html"
    assert [path.name for path in tmp_path.iterdir()] == ["home"]
