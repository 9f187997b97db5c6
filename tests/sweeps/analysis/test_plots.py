import io
import json
import subprocess
import sys

import matplotlib as mpl
import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure

from hodgesweep import model, sweeps

pytestmark = pytest.mark.filterwarnings("error")

PLOTS = ["plot", "plot_jumps", "plot_scaling", "plot_collapse", "plot_phase_diagram"]
LABEL = r"_$\frac{$ <b>"


def new_axes(count=1):
    return Figure().subplots(1, count)


def test_the_lines_are_the_medians_of_the_chains_that_are_done(ds):
    ax = new_axes()
    assert sweeps.plot(ds.sel(network="sf[gamma=3]", N=100), ax=ax) is ax.figure
    forward, backward = ax.lines
    # At σ = 2.2 two of the four chains have jumped, and none is at their average, 0.5.
    np.testing.assert_allclose(forward.get_ydata()[20:25], [0.05, 0.05, 0.05, 0.95, 0.95])
    np.testing.assert_allclose(backward.get_ydata()[10:12], [0.05, 0.95])


def test_a_band_gives_way_to_single_chains_where_the_ensemble_is_split(ds):
    part = ds.R0.isel(network=0, N=0, direction=0)
    (ax,) = sweeps.plot((part + 0.01 * part.seed).rename("R0")).axes
    band, chains = ax.collections
    covered = [
        any(piece.contains_point(point) for piece in band.get_paths())
        for point in [(1, 0.07), (3, 0.97), (2.1, 0.5), (2.2, 0.5), (2.3, 0.5), (2.4, 0.5)]
    ]
    assert covered == [True, True, False, False, False, False]
    rises = [points[points[:, 1] > 0.5, 0][0] for points in chains.get_segments()]
    assert rises == [2.1, 2.2, 2.3, 2.4, 2.5]


def test_sizes_in_one_panel_have_bars_at_their_own_heights_and_no_bands(ds):
    (ax,) = sweeps.plot(ds.R0.isel(network=0, direction=0).sel(sigma=slice(0, 3.3))).axes
    bars = np.array([line.get_xydata() for line in ax.lines if line.get_marker() == "|"])
    np.testing.assert_allclose(bars[..., 0], [[2.05, 2.45], [2.55, 2.95], [3.05, 3.3]], atol=0.02)
    assert (np.diff(bars[:, 0, 1]) > 0.05).all()
    assert [line.get_xdata()[0] for line in ax.lines if line.get_marker() == ">"] == [3.3]
    assert not ax.collections


@pytest.mark.parametrize("name", PLOTS[:2])
def test_overlaid_labels_share_a_panel_for_each_size(ds, name):
    ds = ds[["R0", "status"]].isel(network=[0, 1], N=[0, 1], direction=[0]).compute()
    figure = getattr(sweeps, name)(ds.assign_coords(network=["a", "$b$"]), overlay=True)
    assert [ax.get_title().split() for ax in figure.axes] == [["N", "=", N] for N in ("100", "200")]
    legend = figure.legends[0]
    assert [text.get_text() for text in legend.texts[-2:]] == ["a", r"\$b\$"]
    for ax in figure.axes:
        colours = list(dict.fromkeys(line.get_color() for line in ax.lines))
        assert colours == [key.get_color() for key in legend.legend_handles[-2:]]


def test_a_figure_is_a_column_wide_and_saves_truetype_fonts_by_itself(ds):
    before, pdf = mpl.rcParams.copy(), io.BytesIO()
    figure = sweeps.plot(ds.R0.isel(network=0, N=0))
    figure.savefig(pdf, format="pdf")
    assert figure.get_figwidth() == 3.4
    assert b"/FontFile2" in pdf.getvalue()
    assert b"/Type3" not in pdf.getvalue()
    assert dict.__eq__(mpl.rcParams, before)


def test_each_label_has_a_row_of_the_order_parameters_that_exist(ds):
    figure = sweeps.plot(ds)
    assert [ax.get_ylabel() for ax in figure.axes] == ["$R_0$", r"$R_1^{\mathrm{down}}$"] * 3
    assert figure._repr_png_().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("suffix", "start"), [("png", b"\x89PNG"), ("pdf", b"%PDF"), ("svg", b"<?")]
)
def test_formats(ds, tmp_path, suffix, start):
    sweeps.plot(ds.sel(network="worm"), path=tmp_path / "new" / f"loop.{suffix}")
    assert (tmp_path / "new" / f"loop.{suffix}").read_bytes().startswith(start)


@pytest.mark.parametrize("name", PLOTS)
def test_a_tilde_is_the_home_folder(ds, name, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.chdir(tmp_path)
    getattr(sweeps, name)(ds.sel(network=["sf[gamma=3]"], N=100), path="~/plot.svg")
    assert [path.name for path in tmp_path.rglob("*")] == ["home", "plot.svg"]


@pytest.mark.parametrize("name", PLOTS)
def test_a_label_stays_text(ds, name, tmp_path):
    grid = sweeps.unstack(ds).assign_coords(network=[LABEL]).sel(direction="forward").compute()
    if name == "plot_collapse":
        grid = sweeps.collapse(grid, resamples=0)
    figure = getattr(sweeps, name)(grid, path=tmp_path / "plot.svg")
    assert figure.axes[0].get_title().startswith(LABEL)


@pytest.mark.parametrize("name", PLOTS[:4])
def test_a_single_point_and_an_empty_store_can_be_drawn(ds, name):
    point = ds.sel(network="worm", N=200, sigma=2.0, direction="backward", seed=0)
    for part in (point, point.assign(status=0 * point.status)):
        ax = new_axes()
        getattr(sweeps, name)(part, ax=ax).draw_without_rendering()
        assert ax.lines or ax.texts


def test_theory_is_worked_out_for_the_labels_that_have_one(ds):
    frequencies = {"distribution": "gaussian", "mean": 0.0, "std": 1.0}
    complete = {"kind": "complete", "model.name": "NL"} | {
        f"model.{signal}_frequencies.{key}": value
        for signal in ("node", "link")
        for key, value in frequencies.items()
    }
    networks = {"sf[gamma=2.2]": complete, "sf[gamma=3]": complete | {"model.name": "NLT"}}
    grid = sweeps.unstack(ds.assign_attrs(networks=json.dumps(networks))).sel(N=100)
    having, lacking = sweeps.plot(grid, "R0", theory=True).axes
    assert len(lacking.lines) == 2
    for line, at_4 in zip(having.lines[2:4], (0.961002, 0.169916), strict=True):
        points = line.get_xydata()[np.isfinite(line.get_ydata())]
        np.testing.assert_allclose(points[[0, -1]], [[2.4781315, 0.669229], [4, at_4]], atol=1e-4)


def test_theory_can_be_given_for_each_label(ds):
    theory = {"sf[gamma=3]": model.theory.kuramoto([1.0, 2.0, 3.0])}
    axes = sweeps.plot(ds.sel(N=100), "R0", theory=theory).axes
    assert [len(ax.lines) for ax in axes] == [2, 3]


def steady(labels):
    """Branches 0.6 ± 0.2 √(σ - fold). The folds are 1.25, 1.05, 1.85, plus 0.5 for each label."""
    coords = {"network": labels, "N": [50, 100], "sigma": np.arange(9) / 2, "seed": range(3)}
    states = xr.Dataset(coords=coords | {"branch": ["stable", "unstable"]})
    shift = xr.DataArray(np.arange(len(labels)) / 2, dims="network") + (states.N == 50)
    fold = shift + xr.DataArray([1.25, 1.05, 1.85], dims="seed")
    root = (states.sigma - fold).where(states.sigma > fold) ** 0.5
    R0 = 0.6 + xr.where(states.branch == "stable", 0.2, -0.2) * root
    return states.assign(R0=R0, sigma_c=fold, R0_c=0 * fold + 0.6)


def folds(figure):
    marks = [[line for line in ax.lines if line.get_markerfacecolor() == "w"] for ax in figure.axes]
    return [[line.get_xdata()[0] for line in own] for own in marks]


def test_steady_branches_are_those_of_the_chain_with_the_median_fold(ds):
    (ax,) = sweeps.plot(ds.isel(network=0, N=0), "R0", theory=steady(["other"]).chunk()).axes
    for line, sign in zip(ax.lines[-3:-1], (1, -1), strict=True):
        sigma, R = line.get_xydata()[np.isfinite(line.get_ydata())].T
        assert sigma.tolist() == [1.25, 1.5, 2, 2.5, 3, 3.5, 4]
        np.testing.assert_allclose(R, 0.6 + sign * 0.2 * np.sqrt(sigma - 1.25))
    assert [line.get_linestyle() for line in ax.lines[-3:-1]] == ["-", "--"]


def test_a_fold_above_the_grid_counts_towards_the_median(ds):
    states = steady(["other"])
    found = states.seed != 1
    states = states.where(found).assign(outcome=xr.where(found, 1, 3))
    assert folds(sweeps.plot(ds.R0.isel(network=0, N=0), theory=states)) == [[1.85]]


def test_steady_states_are_matched_by_label(ds):
    ds = ds.isel(network=[0, 1], N=0).R0.compute()
    first, second = ds.network.values
    for theory, expected in [
        (steady([second, first]), [[1.75], [1.25]]),
        (steady([second]), [[], [1.25]]),
        (steady(["other"]), [[1.25], [1.25]]),
        ({first: steady(["other"]).sel(N=50)}, [[2.25], []]),
    ]:
        assert folds(sweeps.plot(ds, theory=theory)) == expected
    with pytest.raises(model.InputError, match=r"labels a, b, and none.*sel\(network='a'\)"):
        sweeps.plot(ds, theory=steady(["a", "b"]))


def test_the_distribution_stops_short_of_chains_that_never_jumped(ds):
    part = ds.sel(network="sf[gamma=2.2]", N=200, direction="forward", sigma=slice(0, 2.8))
    (line,) = sweeps.plot_jumps(sweeps.transitions(part)).axes[0].lines
    expected = [[0, 0], [2.55, 0.2], [2.65, 0.4], [2.75, 0.6], [2.8, 0.6]]
    np.testing.assert_allclose(line.get_xydata(), expected)


def test_the_scaling_plot_shows_the_supported_law(jumps_of):
    sizes = np.array([100, 400, 1600, 6400])
    fit = sweeps.scaling(jumps_of(sizes[:, None] ** 0.5 + np.zeros(4), sizes), resamples=0)
    ax = sweeps.plot_scaling(fit).axes[0]
    assert "forward diverges" in ax.get_legend().get_texts()[0].get_text()
    np.testing.assert_allclose(ax.lines[-1].get_ydata()[[0, -1]], [10, 80], rtol=0.02)


def legend_text(figure):
    legends = [*figure.legends, *filter(None, (ax.get_legend() for ax in figure.axes))]
    return "\n".join(text.get_text() for legend in legends for text in legend.texts)


@pytest.mark.parametrize("overlay", [False, True])
def test_a_fit_is_printed_with_its_interval(jumps_of, overlay):
    sizes = np.array([100, 400, 1600, 6400])
    fit = sweeps.scaling(jumps_of(sizes[:, None] ** 0.5 * [0.95, 1, 1.05], sizes), confidence=0.9)
    text = legend_text(sweeps.plot_scaling(fit, overlay=overlay))
    low, high = fit.diverging_exponent_interval.values
    assert f"$b$ = {float(fit.diverging_exponent):.3f} ({low:.3f} to {high:.3f})" in text
    assert "90% intervals, statistical only" in text


def test_a_fit_at_its_bound_has_no_number_and_no_line(jumps_of):
    sizes = np.array([100, 400, 1600, 6400])
    jumps = jumps_of(np.full((4, 6), 2.33), sizes)
    figure = sweeps.plot_scaling(sweeps.scaling(jumps, resamples=20))
    assert r"no $\sigma_\infty$: fit at its bound" in legend_text(figure)
    assert ":" not in [line.get_linestyle() for line in figure.axes[0].lines]


def test_a_fixed_parameter_is_named_as_such(jumps_of):
    sizes = np.array([100, 400, 1600, 6400])
    jumps = jumps_of(2.478 + 20 / sizes[:, None] ** 0.5 + [-0.01, 0, 0.01], sizes, step=0.001)
    fit = sweeps.scaling(jumps, fixed={"converging_limit": 2.478}, resamples=20)
    assert r"$\sigma_\infty$ = 2.478 (fixed)" in legend_text(sweeps.plot_scaling(fit))


def test_a_collapse_shows_what_was_fixed_and_that_it_is_not_reliable():
    grid = xr.Dataset(coords={"N": [250, 500, 1000], "sigma": np.linspace(1.4, 1.8, 9)})
    x = (grid.sigma - 1.6) * grid.N**0.4
    R0 = grid.N**-0.2 * np.sqrt(x + np.hypot(x, 1)) * np.exp(0.5 * (grid.sigma - 1.6))
    R0 = (R0 * xr.DataArray([0.99, 1, 1.01], dims="seed")).rename("R0")
    fit = sweeps.collapse(R0, fixed={"sigma_c": 1.6}, correction=True, resamples=4)
    (ax,) = sweeps.plot_collapse(fit).axes
    lines = ax.texts[0].get_text().splitlines()
    assert (lines[0], lines[-1]) == (r"$\sigma_c$ = 1.6 (fixed)", "not reliable: see its reason")
    assert lines[3].startswith("$c$ = 0.")
    assert "e^{-c" in ax.get_ylabel()
    (ax,) = sweeps.plot_collapse(fit.assign(at_limit=True)).axes
    assert (len(ax.lines), ax.texts[0].get_text()) == (0, "no collapse found:\nfit at its bound")


def test_the_bistable_region_lies_between_the_median_jumps(ds):
    ax = sweeps.plot_phase_diagram(ds.sel(N=100)).axes[0]
    region = ax.collections[1].get_paths()[0]
    inside = region.contains_points([(1.0, 2.2), (1.1, 2.2), (2.2, 2.2), (2.3, 2.2)])
    assert inside.tolist() == [False, True, True, False]
    over_N = sweeps.plot_phase_diagram(ds.sel(network="sf[gamma=2.2]"), "N").axes[0]
    np.testing.assert_allclose(
        over_N.lines[0].get_xydata(), [[2.25, 100], [2.75, 200], [3.25, 400]]
    )


def test_bad_requests_name_the_remedy(ds, tmp_path):
    with pytest.raises(model.InputError, match="3 panels and ax holds 2"):
        sweeps.plot(ds, ax=new_axes(2))
    with pytest.raises(model.InputError, match=r"\.png, \.pdf, \.svg"):
        sweeps.plot(ds.sel(network="worm"), path=tmp_path / "plot.docx")
    with pytest.raises(model.InputError, match="needs one parameter"):
        sweeps.plot_phase_diagram(ds.sel(network=["worm"]))


@pytest.mark.slow
def test_pyplot_is_not_imported():
    script = (
        "import sys, xarray; from hodgesweep import sweeps;"
        "R = xarray.DataArray([0.1, 0.9], {'sigma': [0, 1]}, name='R0');"
        "sweeps.plot(R)._repr_png_(); sys.exit('matplotlib.pyplot' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
