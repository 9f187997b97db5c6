import numpy as np
import pytest
import xarray as xr
from scipy import stats

from hodgesweep import model, sweeps


def test_figures_over_seeds_match_numpy_on_the_chains_that_are_done(ds, no_compute):
    noise = np.random.default_rng(0).random(ds.R0.shape)
    ds = ds.assign(R0=ds.R0 * noise)
    with no_compute():
        figures = sweeps.statistics(ds, quantiles=[0.1, 0.5])
    at = {"network": "sf[gamma=3]", "N": 200, "sigma": 3.0, "direction": "forward"}
    found, R = figures.sel(at).compute(), ds.R0.sel(at).values[:4]
    expected = {
        "chains": 4,
        "seed_mean": R.mean(),
        "seed_std": R.std(ddof=1),
        "seed_error": stats.sem(R),
        "seed_quantile": np.quantile(R, [0.1, 0.5]),
        "seed_susceptibility": 200 * R.var(ddof=1),
        "seed_binder": 1 - np.mean(R**4) / (3 * np.mean(R**2) ** 2),
        "time_susceptibility": 200 * 0.1**2,
    }
    for name, value in expected.items():
        np.testing.assert_allclose(found[name], value, err_msg=name)
    xr.testing.assert_allclose(sweeps.statistics(ds.sel(at), quantiles=[0.1, 0.5]), found)


@pytest.mark.filterwarnings("error")
def test_empty_ensembles_and_single_seeds_are_nan_without_a_warning(ds):
    figures = sweeps.statistics(ds.sel(network="worm", seed=0, sigma=0, direction="forward"))
    assert figures.chains.values.tolist() == [0, 1, 0]
    np.testing.assert_allclose(figures.time_susceptibility, [np.nan, 200 * 0.2**2, np.nan])
    assert figures.seed_std.isnull().all()


def test_a_deviation_that_is_not_stored_is_not_taken_from_another_order_parameter(ds):
    figures = sweeps.statistics(ds.drop_vars("R0_std").sel(N=200, sigma=1, direction="forward"))
    np.testing.assert_allclose(figures.time_susceptibility, [np.nan, np.nan, 200 * 0.2**2])


def test_chains_that_never_jump_count_in_the_quantiles(ds, no_compute):
    part = ds.sel(network="sf[gamma=2.2]", direction="forward", sigma=slice(0, 2.8))
    with no_compute():
        figures = sweeps.jump_statistics(sweeps.transitions(part))
    assert figures.incoherent.values.tolist() == [0, 2, 5]
    assert figures.sigma_c_median.values.tolist() == [2.25, 2.75, np.inf]
    assert figures.sigma_c_quantile.sel(N=200).values.tolist() == [2.65, 2.75, np.inf]
    assert figures.sigma_c_mean.sel(N=400).isnull()


def test_the_mean_is_the_censored_maximum_likelihood_one(jumps_of):
    true = np.random.default_rng(1).normal(5, 1, (1, 400))
    jumps = jumps_of(true, [100], step=1e-6, stop=5.3)
    figures = sweeps.jump_statistics(jumps).squeeze("N")
    mean, std = stats.norm.fit(
        stats.CensoredData.right_censored(true.clip(0, 5.3)[0], true[0] > 5.3)
    )
    assert figures.sigma_c_mean == pytest.approx(mean, abs=1e-3)
    assert figures.sigma_c_std == pytest.approx(std, abs=5e-3)
    assert jumps.sigma_c.mean() < mean - 0.4


def test_a_backward_branch_that_never_synchronised_has_no_position(ds):
    part = ds.sel(network="worm", N=200, direction="backward")
    figures = sweeps.jump_statistics(part.assign(R_down=part.R_down.where(part.seed < 2, 0.05)))
    assert (figures.incoherent, figures.sigma_c_median) == (3, 1.05)
    assert sweeps.jump_statistics(part.sel(sigma=slice(2, 4))).sigma_c_median == -np.inf


def test_an_ensemble_that_mostly_rises_smoothly_has_no_jump(ds):
    R = ds.R0.sel(network="sf[gamma=2.2]", N=100, direction="forward")
    figures = sweeps.jump_statistics(sweeps.transitions(R.where(R.seed < 1, R.sigma / 5)))
    assert (figures.jumped, figures.smooth) == (1, 4)
    assert figures.sigma_c_median.isnull()


def test_the_loop_is_the_rectangle_between_the_jumps(ds, no_compute):
    with no_compute():
        loops = sweeps.hysteresis(ds)
    width = 1 + np.arange(5) / 10
    np.testing.assert_allclose(loops.width.loc["sf[gamma=2.2]", 100], width)
    np.testing.assert_allclose(loops.area.loc["sf[gamma=2.2]", 100], 0.9 * width)
    assert loops.area.loc["sf[gamma=3]", :, 4].isnull().all()


def test_the_area_takes_uneven_steps_into_account(ds):
    uneven = ds.sel(sigma=[0, 1, 1.1, 2, 2.1, 4], network="sf[gamma=2.2]", N=100, seed=0)
    assert sweeps.hysteresis(uneven).area.compute() == pytest.approx(0.9)


def test_one_direction_makes_no_loop(ds):
    loops = sweeps.hysteresis(ds.sel(direction="forward"))
    assert loops[["width", "area"]].to_dataarray().isnull().all()
    assert not loops.closed.any()


@pytest.mark.parametrize(
    ("grid", "closed"), [((0, 2.3), [1, 1, 1, 0, 0]), ((1.5, 4), [0] * 5), ((0, 1), [0] * 5)]
)
def test_a_loop_that_the_grid_cuts_has_no_area(ds, grid, closed):
    loops = sweeps.hysteresis(ds.sel(network="sf[gamma=2.2]", N=100, sigma=slice(*grid)))
    assert loops.closed.values.tolist() == closed
    assert loops.area.notnull().values.tolist() == closed


def test_a_chain_that_never_synchronised_has_not_a_loop_of_no_area(ds):
    incoherent = ds.sel(network="sf[gamma=2.2]", N=400).R0 * 0 + 0.02
    assert sweeps.hysteresis(incoherent).area.isnull().all()


def test_unstack_makes_a_dimension_lazily(ds, no_compute):
    with no_compute():
        grid = sweeps.unstack(ds)
    assert (grid.network.values.tolist(), grid.gamma.values.tolist()) == (["sf"], [2.2, 3])
    np.testing.assert_array_equal(grid.R0.loc["sf", 3], ds.R0.loc["sf[gamma=3]"])
    xr.testing.assert_identical(sweeps.transitions(grid), sweeps.unstack(sweeps.transitions(ds)))
    xr.testing.assert_identical(sweeps.unstack(ds.R0), grid.R0)
    assert sweeps.unstack(ds.sel(network="sf[gamma=3]")).gamma.values.tolist() == [3]


def test_unstack_keeps_the_other_parameters_and_marks_holes(ds):
    labels = [f"a[1][gamma={g},model_name={m}]" for g, m in [(3, "NL"), (2, "NL"), (2, "NLT")]]
    ds = ds.assign_coords(
        network=labels, gamma=("network", [3, 2, 2]), model_name=("network", ["NL", "NL", "NLT"])
    )
    partly = sweeps.unstack(ds, "gamma")
    assert partly.network.values.tolist() == ["a[1][model_name=NL]", "a[1][model_name=NLT]"]
    whole = sweeps.unstack(ds)
    assert whole.network.values.tolist() == ["a[1]"]
    hole = whole.sel(gamma=3, model_name="NLT")
    assert (hole.status == 3).all()
    assert (hole.status.dtype, hole.R_down.count()) == (np.int8, 0)
    assert sweeps.unstack(partly).R0.transpose(*whole.R0.dims).equals(whole.R0)


def test_unstack_refuses_what_is_no_grid(ds):
    with pytest.raises(model.InputError, match="Choose from gamma"):
        sweeps.unstack(ds, "dwell")
    with pytest.raises(model.InputError, match="No label comes from a grid"):
        sweeps.unstack(ds.sel(network=["worm"]))


def test_unstack_keeps_the_later_of_two_labels_for_one_point(ds):
    labels = ["sf[gamma=3.0]", "sf[gamma=3]", "worm"]
    ds = ds.assign_coords(network=labels, gamma=("network", [3, 3, np.nan]))
    with pytest.warns(model.InputWarning, match=r"Left out sf\[gamma=3.0\]"):
        grid = sweeps.unstack(ds)
    np.testing.assert_array_equal(grid.status.loc["sf", 3], ds.status.loc["sf[gamma=3]"])


def test_jumps_that_were_masked_out_are_not_counted(ds):
    jumps = sweeps.transitions(ds.sel(network="sf[gamma=2.2]", N=100, direction="forward"))
    figures = sweeps.jump_statistics(jumps.where(jumps.seed < 3))
    assert (figures.chains, figures.jumped, figures.sigma_c_median) == (3, 3, 2.15)
