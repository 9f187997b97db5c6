"""Analysis of measures, which may have any range, and may be arrays."""

import warnings

import dask.array
import numpy as np
import pytest
import xarray as xr

from hodgesweep import sweeps
from hodgesweep.model import InputError, InputWarning

LABEL = "sf[gamma=2.2]"


@pytest.fixture
def one(measured):
    return measured.sel(network=LABEL, N=100)


def test_statistics_take_the_chains_that_have_the_measure(measured, no_compute):
    with no_compute():
        figures = sweeps.statistics(measured.chunk(), "spread")
    figures = figures.sel(N=200, sigma=0, direction="forward").compute()
    assert figures.chains.values.tolist() == [4, 3, 0]
    np.testing.assert_allclose(figures.seed_mean, [3800, 3800, np.nan])


def test_statistics_of_an_array_go_entry_by_entry(one):
    figures = sweeps.statistics(one, "frequency").sel(sigma=0, direction="forward")
    np.testing.assert_allclose(figures.seed_mean, [250, 251, *[np.nan] * 6])
    xr.testing.assert_allclose(
        sweeps.statistics(one, "hodge").sel(part="curl").seed_mean,
        sweeps.statistics(one.hodge.sel(part="curl")).seed_mean,
    )
    arrays_alone = sweeps.statistics(one[["frequency", "hodge"]], "hodge")
    assert set(arrays_alone.seed_mean.dims) == {"sigma", "direction", "part"}


def test_an_infinite_measure_has_no_deviation(as_measure):
    values = xr.DataArray([[np.inf, np.inf], [1, np.inf]], {"sigma": [1, 2], "seed": [0, 1]})
    figures = sweeps.statistics(as_measure(values))
    assert figures.seed_mean.values.tolist() == [np.inf, np.inf]
    assert figures.seed_std.isnull().all()


@pytest.mark.slow
def test_a_measure_is_not_the_deviation_of_another(one, as_measure):
    ds = one[["R0", "status", "nodes"]].assign(x=one.spread, x_std=as_measure(one.spread / 10))
    assert sweeps.statistics(ds, "x").time_susceptibility.isnull().all()
    assert [panel.get_ylabel() for panel in sweeps.plot(ds).axes] == ["$R_0$"]


@pytest.mark.parametrize("name", ["sigma_c", "outcome"])
@pytest.mark.slow
def test_a_measure_may_have_the_name_of_a_result(measured, name):
    ds = measured[["R0", "status", "spread"]].sel(N=[100]).compute()
    named = ds.rename(spread=name)
    xr.testing.assert_identical(sweeps.jump_statistics(named), sweeps.jump_statistics(ds))
    named = named.isel(network=[0, 1]).assign_coords(
        network=["sf[gamma=2.2,m=1]", "sf[gamma=3,m=2]"], m=("network", [1, 2])
    )
    assert sweeps.unstack(named)[name].sel(gamma=3, m=1).isnull().all()


def test_a_measure_like_an_order_parameter_is_judged_as_one(one, as_measure):
    ds = one.assign(locked=as_measure(one.R0))
    with warnings.catch_warnings(action="error"):
        xr.testing.assert_identical(sweeps.transitions(ds, "locked"), sweeps.transitions(ds))
        xr.testing.assert_identical(sweeps.hysteresis(ds, "locked"), sweeps.hysteresis(ds))
    assert sweeps.classify(ds, "locked").verdict == "discontinuous"


@pytest.mark.parametrize(
    ("made_from", "reason"),
    [
        (lambda R: 1000 * R, "x ranges from 50 to 950"),
        (lambda R: R - 1, "x ranges from -0.95 to -0.05"),
        (lambda R: R.where(R.sigma < 4, np.inf), "x ranges from 0.05 to inf"),
        (lambda R: 1 - R, "x falls as σ grows"),
        (lambda R: R.where(R.sigma < 3.5, 0), "x falls as σ grows"),
        (lambda R: 1e-6 * R, "x stays between 5e-08 and 9.5e-07"),
        (lambda R: 0 * R + 0.7, "x stays between 0.7 and 0.7"),
    ],
)
@pytest.mark.slow
def test_a_measure_unlike_an_order_parameter_gets_no_verdict(one, as_measure, made_from, reason):
    ds = one.assign(x=as_measure(made_from(one.R0)))
    with pytest.warns(InputWarning, match=reason) as caught:
        jumps = sweeps.transitions(ds, "x")
    assert [warning.filename for warning in caught] == [__file__]
    with pytest.warns(InputWarning, match=reason):
        sweeps.hysteresis(ds, "x", jumps=jumps)
    kind = sweeps.classify(ds, "x")
    assert kind.verdict == "cannot tell"
    assert reason in kind.reason.item()


@pytest.mark.slow
def test_the_doubt_about_a_measure_reaches_what_is_made_of_its_jumps(one, as_measure, jumps_of):
    x = as_measure(3 * one.R0).rename("x")
    with pytest.warns(InputWarning, match="x ranges"):
        sweeps.jump_statistics(x)
    with pytest.warns(InputWarning, match="x ranges"):
        doubted = sweeps.transitions(x)
    N = np.array([250, 1000, 4000, 16000])
    jumps = jumps_of(np.outer(N**0.25, [0.98, 1.0, 1.02]), N)
    assert sweeps.scaling(jumps, resamples=5).verdict == "diverging"
    fit = sweeps.scaling(jumps.assign_attrs(doubted.attrs), resamples=5)
    assert fit.verdict == "cannot tell"
    assert "x ranges from 0.15 to 2.85" in fit.reason.item()


def scaling_form(seeds=4):
    """Curves with σ_c = 1.6, 1/ν = 0.4 and β/ν = 0.2, and a little noise."""
    grid = xr.Dataset(
        coords={"N": [250, 1000, 4000], "sigma": np.linspace(1.4, 1.8, 15), "seed": range(seeds)}
    )
    x = (grid.sigma - 1.6) * grid.N**0.4
    R = (grid.N**-0.2 * np.sqrt(x + np.hypot(x, 1))).broadcast_like(grid.seed)
    return R * np.random.default_rng(0).normal(1, 0.002, R.shape)


@pytest.mark.parametrize(("unit", "power"), [(1e-9, 0), (-5000, 0), (1, 2)])
@pytest.mark.slow
def test_a_collapse_does_not_depend_on_a_measure_s_unit_or_growth(as_measure, unit, power):
    R = scaling_form()
    values = unit * R * R.N**power
    fit = sweeps.collapse(as_measure(values), resamples=0)
    found = [fit[name].item() for name in ("sigma_c", "one_over_nu", "beta_over_nu")]
    np.testing.assert_allclose(found, [1.6, 0.4, 0.2 - power], atol=0.015)
    assert 0.1 < fit.quality < 3
    scaled = values.mean("seed") * R.N**fit.beta_over_nu
    np.testing.assert_allclose(fit.y, scaled.transpose("N", "sigma"))


@pytest.mark.slow
def test_a_collapse_leaves_out_missing_chains_and_holds_without_a_finite_value(as_measure):
    R = scaling_form().transpose("seed", "sigma", "N")
    x = R.copy()
    x[0], x[1, 2], x[2, 5], x[3, 9] = np.nan, np.nan, np.inf, np.nan
    fit = sweeps.collapse(xr.Dataset({"R0": R, "x": as_measure(x)}), "x", resamples=0)
    assert fit.y.count("sigma").values.tolist() == [12] * 3
    assert fit.sigma_c.item() == pytest.approx(1.6, abs=0.01)


@pytest.mark.slow
def test_a_constant_measure_has_no_exponents(as_measure):
    fit = sweeps.collapse(as_measure(0 * scaling_form() + 7))
    assert fit.nu.isnull()
    assert "does not vary with σ" in fit.reason.item()
    assert sweeps.plot_collapse(fit).axes[0].texts[0].get_text() == "does not vary with σ"


@pytest.mark.slow
def test_parts_are_collapsed_each_and_nodes_not_at_all(measured, as_measure):
    parts = scaling_form(seeds=1) * xr.DataArray([1, 50], {"part": ["gradient", "curl"]})
    fit = sweeps.collapse(as_measure(parts))
    np.testing.assert_allclose(fit.sigma_c.sel(part=["gradient", "curl"]), 1.6, atol=0.01)
    with pytest.raises(InputError, match=r"frequency is an array over node.*isel\(node=0\)"):
        sweeps.collapse(measured, "frequency")


def unreadable(measure):
    def refuse(block):
        raise AssertionError(f"{measure.name} was read")

    data = dask.array.map_blocks(refuse, measure.chunk().data, dtype=float, meta=np.empty((0,)))
    return measure.copy(deep=False, data=data)


@pytest.mark.slow
@pytest.mark.parametrize(
    "call",
    [
        sweeps.transitions,
        sweeps.hysteresis,
        sweeps.statistics,
        sweeps.classify,
        lambda ds: sweeps.transitions(sweeps.unstack(ds)),
    ],
)
def test_arrays_change_no_default_analysis_and_are_not_read(ds, measured, call):
    arrays = {name: unreadable(measured[name]) for name in ("frequency", "hodge", "pairs")}
    where = {"N": [100], "seed": [0, 1, 2]}
    found = call(measured.assign(arrays).sel(where)).compute()
    xr.testing.assert_identical(found, call(ds.sel(where)).compute())


@pytest.mark.slow
def test_no_picture_reads_an_array_that_it_does_not_show(measured, tmp_path):
    ds = measured.assign({name: unreadable(measured[name]) for name in ("hodge", "pairs")})
    assert len(sweeps.plot(ds.sel(N=[100]), ["spread", "frequency"]).axes) == 4
    ds = ds.assign(frequency=unreadable(ds.frequency))
    assert len(sweeps.plot(ds).axes) == 6
    assert sweeps.plot_phase_diagram(ds.sel(N=100), variable="spread").axes
    page = sweeps.report(ds, tmp_path / "page.html").read_text(encoding="utf-8")
    # `worm` lacks the measure.
    assert page.count('alt="spread against σ"') == 2
    assert "frequency (over node), hodge (over part), pairs (over node and node_2)." in page
