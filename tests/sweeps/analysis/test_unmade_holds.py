"""Chains that cover different parts of `sigma`: turned early, or on their label's own grid."""

import csv

import numpy as np
import pytest
import xarray as xr
from matplotlib.collections import LineCollection
from scipy import stats

from hodgesweep import sweeps

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")

FOUND = ["sigma_c", "sigma_step", "jump", "outcome"]


def turned(ds, high=5, low=4):
    """Keep of whole grids what is held by chains that turn after `high` holds above 0.7."""
    R = ds.R0.compute()
    up, down = (R.sel(direction=name, drop=True) for name in ("forward", "backward"))
    settled = (up > 0.7).rolling(sigma=high).sum() == high
    top = R.sigma.where(settled).min("sigma").fillna(R.sigma[-1].item())
    fallen = (down < 0.3).rolling(sigma=low).sum().shift(sigma=1 - low) == low
    bottom = R.sigma.where(fallen & (R.sigma <= top)).max("sigma").fillna(0)
    made = (R.sigma <= top) & ((R.direction == "forward") | (R.sigma >= bottom))
    return ds.assign({name: ds[name].where(made) for name in ds if "sigma" in ds[name].dims})


@pytest.fixture
def one(ds):
    """Five seeds that jump at 2.05 to 2.45, turn at 2.5 to 2.9, fall at 1.05 and end at 0.7."""
    return turned(ds.sel(network="sf[gamma=2.2]", N=100).compute())


@pytest.mark.parametrize(("name", "outcome"), [("NL", 1), ("kuramoto", 2)])
def test_a_turned_chain_has_the_jumps_and_the_loop_of_the_whole_grid(simulated, name, outcome):
    whole = simulated(name, np.arange(45) / 5)
    part = turned(whole)
    jumps, expected = sweeps.transitions(part), sweeps.transitions(whole)
    assert (jumps.sigma_max < 7).all()
    xr.testing.assert_identical(*(x[FOUND].sel(direction="forward") for x in (jumps, expected)))
    down, whole_down = (x.sel(direction="backward") for x in (jumps, expected))
    assert (down.outcome == outcome).all()
    np.testing.assert_array_equal(down.sigma_c, whole_down.sigma_c)
    # A fall is measured to the highest noise after it, of which a shorter branch sees less.
    np.testing.assert_allclose(down.jump, whole_down.jump, atol=0.05)
    np.testing.assert_allclose(*(sweeps.hysteresis(x).area for x in (part, whole)), atol=0.03)


@pytest.mark.parametrize("name", ["R0", "R_up"])
def test_each_branch_is_judged_as_if_its_holds_were_the_whole_grid(name):
    rng = np.random.default_rng(0)
    shape = (2, 40, 14)
    R = np.cumsum(rng.random(shape) ** 6, axis=-1) / 2 + 0.1 * rng.random(shape)
    R[rng.random(shape) < rng.random((2, 40, 1))] = np.nan
    coords = {"direction": ["forward", "backward"], "seed": range(40), "sigma": np.arange(14) / 4}
    R = xr.DataArray(R.clip(0, 1), coords, name=name)
    jumps = xr.concat([sweeps.transitions(branches) for branches in R], "direction")
    assert set(jumps.outcome.values.flat) == {0, 1, 2, 3, 4}
    for index in np.ndindex(shape[:2]):
        own, found = R[index].dropna("sigma"), jumps.isel(direction=index[0], seed=index[1])
        expected = [np.nan, np.nan, np.nan, 0, np.nan, np.nan]
        if own.size:
            alone = sweeps.transitions(own)
            expected = [*(alone[key] for key in FOUND), own.sigma[0], own.sigma[-1]]
        actual = [found[key] for key in (*FOUND, "sigma_min", "sigma_max")]
        np.testing.assert_array_equal(actual, expected)


def test_turned_chains_are_analysed_lazily(one, no_compute):
    lazy = one.chunk(seed=2, sigma=20)
    with no_compute():
        jumps, loops = sweeps.transitions(lazy), sweeps.hysteresis(lazy)
        ensemble, figures = sweeps.jump_statistics(jumps), sweeps.statistics(lazy)
    assert jumps.sigma_max.values.tolist() == [[2.5, 2.6, 2.7, 2.8, 2.9]] * 2
    assert jumps.sigma_min.values.tolist() == [[0] * 5, [0.7] * 5]
    assert (jumps.sigma_start, jumps.sigma_stop) == (0, 4)
    np.testing.assert_allclose(loops.area, 0.9 * (1 + np.arange(5) / 10))
    assert ensemble.sigma_c_median.values.tolist() == [2.25, 1.05]
    assert figures.seed_mean.count("sigma").values.tolist() == [26, 19]


def test_a_chain_that_was_cut_off_jumps_above_its_own_last_sigma():
    true = np.random.default_rng(1).normal(5, 1, 300)
    ceiling = np.where(np.arange(300) % 2, 5.2, 6.5)
    grid = xr.Dataset({"true": ("seed", true), "top": ("seed", ceiling)})
    grid = grid.assign_coords(sigma=np.arange(1000) / 50, N=100)
    R = (0.05 + 0.9 * (grid.sigma > grid.true)).where(grid.sigma <= grid.top).rename("R0")
    jumps = sweeps.transitions(R)
    figures = sweeps.jump_statistics(jumps, quantiles=[0.25, 0.7])
    censored = stats.CensoredData.right_censored(np.minimum(true, ceiling), true > ceiling)
    mean, std = stats.norm.fit(censored)
    assert (figures.sigma_c_mean, figures.sigma_c_std) == pytest.approx((mean, std), abs=0.005)
    # Above the lower ceiling the order of the jumps is not known.
    assert figures.sigma_max == 5.2
    np.testing.assert_allclose(
        figures.sigma_c_quantile, [np.quantile(true, 0.25), np.inf], atol=0.01
    )
    assert sweeps.scaling(jumps).sigma_c == pytest.approx(mean, abs=0.005)
    (line,) = sweeps.plot_jumps(jumps).axes[0].lines
    np.testing.assert_allclose(line.get_xydata()[-1], [5.2, np.mean(true < 5.2)])


def test_a_size_that_escapes_is_marked_at_its_own_ceiling(ds):
    part = ds.sel(network="sf[gamma=2.2]", direction="forward").compute()
    fit = sweeps.scaling(part.R0.where(part.sigma <= 3).to_dataset(), resamples=0)
    assert 'turn = "jump", raise stop' in fit.reason.item()
    assert sweeps.plot_scaling(fit).axes[0].lines[0].get_xydata().tolist() == [[400, 3]]


@pytest.mark.parametrize("form", [lambda ds: ds, lambda ds: ds.R0], ids=["store", "array"])
def test_there_is_no_figure_over_seeds_where_only_some_made_the_hold(one, form):
    figures = sweeps.statistics(form(one)).sel(direction="forward")
    assert figures.chains.sel(sigma=[2.5, 2.6, 2.9, 3]).values.tolist() == [5, 4, 1, 0]
    assert figures.seed_mean.sel(sigma=2.5) == pytest.approx(0.95)
    assert not any(figures.drop_vars("chains").sel(sigma=slice(2.6, 4)).count().values())


def test_only_a_finished_chain_can_have_left_out_a_hold(one):
    at = one.sel(sigma=2.7, direction="forward")
    assert sweeps.statistics(at).seed_mean.isnull()
    unfinished = at.assign(status=at.status.copy(data=[0, 2, 1, 1, 1]))
    assert sweeps.statistics(unfinished).seed_mean == pytest.approx(0.95)


def test_a_chain_that_lacks_a_variable_has_still_made_its_holds(one):
    some = one.assign(R_up=one.R0.where(one.seed > 1)).sel(sigma=2.3, direction="forward")
    assert sweeps.statistics(some, "R_up").seed_mean == pytest.approx(0.35)


def test_collapse_fits_only_the_holds_that_all_made():
    grid = xr.Dataset(coords={"N": [250, 1000, 4000], "sigma": np.arange(26, 40) / 20})
    x = (grid.sigma - 1.6) * grid.N**0.4 + xr.DataArray([-0.2, 0, 0.2], {"seed": range(3)})
    R = (grid.N**-0.2 * np.sqrt(x + np.hypot(x, 1))).rename("R0")
    part = R.where((R.sigma <= 1.8) | (R.seed < 2) | (R.N < 4000))
    part = part.reindex(sigma=np.arange(100) / 40)
    fit, expected = (sweeps.collapse(x, resamples=3) for x in (part, R.sel(sigma=slice(0, 1.8))))
    names = ["sigma_c", "nu", "beta", "nu_interval", "quality"]
    xr.testing.assert_allclose(fit[names], expected[names])
    assert fit.y.count("sigma").values.tolist() == [14, 14, 11]


def single_chains(panel):
    return [found.get_segments() for found in panel.collections if type(found) is LineCollection]


def test_turned_chains_are_drawn_whole_with_the_typical_one_in_bold(one):
    (panel,) = sweeps.plot(one.isel(seed=[4, 0, 1, 2, 3]), "R0").axes
    for line, R in zip(panel.lines, one.R0.sel(seed=2).transpose("direction", ...), strict=True):
        R = R.dropna("sigma")
        np.testing.assert_array_equal(line.get_xydata().T, [R.sigma, R])
    assert [points[-1, 0] for points in single_chains(panel)[0]] == [2.9, 2.5, 2.6, 2.7, 2.8]
    assert panel.get_xlim() == (0, 2.9)


def test_no_chain_is_typical_if_the_selection_leaves_out_those_that_turned_early(one):
    (panel,) = sweeps.plot(one.sel(sigma=slice(2.65, 3)), "R0").axes
    assert [line.get_xdata().size for line in panel.lines] == [0, 0]
    assert [len(lines) for lines in single_chains(panel)] == [3, 3]


def test_the_single_chains_are_bounded_in_number(one):
    many = one.isel(seed=[4] * 40 + [0], direction=[0]).assign_coords(seed=range(41))
    assert [len(lines) for lines in single_chains(sweeps.plot(many, "R0").axes[0])] == [12]


@pytest.fixture
def two_grids(one):
    """The label `up` as in `one`, and `down`: backward only, larger, and on a logarithmic grid."""
    sigma = np.geomspace(0.5, 8, 20).round(4)
    coords = {"sigma": sigma, "seed": range(5), "N": [200, 400, 800], "direction": ["backward"]}
    down = xr.Dataset(coords=coords)
    edge = 1 + 0.1 * down.seed + 0 * down.N
    down["R0"] = (0.05 + 0.9 * (down.sigma > edge)).expand_dims(direction=["backward"])
    down["status"] = xr.ones_like(edge, np.int8)
    up = one[["R0", "status"]].drop_vars(["network", "gamma"]).expand_dims("N")
    both = xr.concat([up, down], "network", join="outer", fill_value={"status": 3})
    return both.assign_coords(network=["up", "down"]).sel(direction=["forward", "backward"])


def test_each_label_is_drawn_on_its_own_grid(two_grids):
    up, down = sweeps.plot(two_grids).axes
    assert (up.get_xscale(), up.get_xlim()) == ("linear", (0, 2.9))
    assert (down.get_xscale(), down.get_xlim()) == ("log", (0.5, 8))
    assert [np.isfinite(line.get_ydata()).tolist() for line in down.lines[::2]] == [[True] * 20] * 3
    np.testing.assert_array_equal(up.lines[0].get_xdata(), np.arange(28) / 10)
    assert [ax.get_xscale() for ax in sweeps.plot_jumps(two_grids).axes] == ["linear", "log"]


def test_the_phase_diagram_shades_only_what_all_chains_held(ds):
    part = turned(ds.sel(network="sf[gamma=2.2]").compute())
    part = part.assign(R0=part.R0.where((part.N < 400) | (part.sigma <= 2.8)))[["R0", "status"]]
    figure = sweeps.plot_phase_diagram(part.reindex(sigma=np.arange(200) / 20), "N")
    panel = figure.axes[0]
    # From 0, the chains all hold σ up to 2.5, 3.0 and 2.8, and the last of them turns at 3.4.
    assert panel.collections[0].get_array().count(axis=1).tolist() == [26, 31, 29]
    assert panel.get_xlim() == pytest.approx((-0.05, 3.45))
    (beyond,) = (line for line in panel.lines if line.get_marker() == ">")
    assert beyond.get_xydata().tolist() == [[2.8, 400]]
    assert "not held by all" in [text.get_text() for text in figure.legends[0].texts]


def test_the_report_says_which_chains_reached_the_ceiling(two_grids, saved):
    ds = two_grids.sel(N=[100, 200])
    cut = (ds.network == "up") & (ds.N == 100) & (ds.seed > 1)
    ds = ds.assign(R0=ds.R0.where(~cut | (ds.sigma <= 2.2)), ceiling=xr.where(cut, 2.2, np.nan))
    page = sweeps.report(saved(ds))
    html = page.read_text(encoding="utf-8")
    assert "3 of 10 chains reached the ceiling" in html
    assert "up, N = 100: 3 at σ = 2.2<" in html
    assert "<td>&gt; 2.2</td>" in html
    assert "stayed incoherent up to" not in html
    with page.with_suffix(".csv").open() as file:
        rows = [row[:5] for row in csv.reader(file)]
    assert rows[1:] == [
        ["up", "100", "forward", "5", "2"],
        ["up", "100", "backward", "5", "5"],
        ["down", "200", "backward", "5", "5"],
    ]
