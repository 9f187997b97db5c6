import collections

import numpy as np
import pytest
import xarray as xr
from scipy import optimize, special, stats

from hodgesweep import sweeps

SIZES = 500 * 2 ** np.arange(6)
N = SIZES[:, None]


def scattered(law, scatter, seeds=16, rng=0):
    """Skewed towards early jumps, as nucleation is, with mean `law`."""
    shape = 1.2 / scatter
    draws = np.random.default_rng(rng).weibull(shape, (len(SIZES), seeds))
    return law * draws / special.gamma(1 + 1 / shape)


def coverage(fits, name, truth):
    low, high = fits[f"{name}_interval"].values.T
    share = np.mean((low <= truth) & (truth <= high))
    print(f"{name} is covered in {share:.1%} of {len(low)} trials")
    return share


def test_exact_laws_are_recovered(jumps_of):
    fit = sweeps.scaling(jumps_of(np.tile(1.02 * N**0.23, 4), SIZES, step=1e-6), resamples=0)
    assert fit.verdict == "diverging"
    assert (fit.diverging_amplitude, fit.diverging_exponent) == pytest.approx((1.02, 0.23), 1e-3)
    fit = sweeps.scaling(jumps_of(np.tile(3 - 20 * N**-0.5, 4), SIZES, step=1e-6), resamples=0)
    assert fit.verdict == "converging"
    found = fit.converging_limit, fit.converging_amplitude, fit.converging_exponent
    assert found == pytest.approx((3, -20, 0.5), rel=0.01)


@pytest.mark.parametrize(
    ("law", "scatter", "seeds", "verdict"),
    [
        (N**0.23, 0.12, 24, "diverging"),
        (2.36 + 0 * N, 0.001, 16, "converging"),
        # One step of the grid, crossed by all seeds at once.
        (2.39 + 0.02 * (N > 3000), 0.001, 16, "converging"),
        (4 * N**-0.2, 0.05, 16, "converging"),
        (N**0.06, 0.3, 4, "cannot tell"),
        (N**0.23, 0.12, 1, "cannot tell"),
    ],
)
def test_verdicts(jumps_of, law, scatter, seeds, verdict):
    jumps = jumps_of(scattered(law, scatter, seeds), SIZES)
    assert sweeps.scaling(jumps, resamples=0).verdict == verdict


def test_chains_beyond_the_grid_do_not_flatten_the_exponent(jumps_of):
    jumps = jumps_of(scattered(N**0.23, 0.2, 400), SIZES, stop=9.9)
    fit = sweeps.scaling(jumps, resamples=200)
    assert fit.beyond[-1] > 0.3
    assert fit.diverging_exponent == pytest.approx(0.23, abs=0.008)
    dropped = np.polyfit(np.log(SIZES), np.log(jumps.sigma_c.mean("seed")), 1)[0]
    assert dropped < 0.21


def test_sizes_that_escape_the_grid_forbid_converging(jumps_of):
    fit = sweeps.scaling(jumps_of(scattered(2 + 5 * (N > 5000), 0.02), SIZES, stop=4))
    assert fit.verdict == "cannot tell"
    assert 'With turn = "jump", raise stop and run again.' in fit.reason.item()


@pytest.mark.filterwarnings("error")
def test_each_label_and_direction_has_its_own_fit(ds):
    fits = sweeps.scaling(sweeps.transitions(ds), resamples=50)
    expected = [np.log(3.2 / 2.2) / np.log(4), 0]
    np.testing.assert_allclose(fits.diverging_exponent.loc["sf[gamma=3]"], expected, atol=0.01)
    assert fits.diverging_exponent.loc["worm"].isnull().all()
    at = {"network": "sf[gamma=3]", "direction": "forward"}
    xr.testing.assert_identical(sweeps.scaling(ds.sel(at), resamples=50), fits.sel(at))
    unstacked = sweeps.scaling(sweeps.unstack(ds), resamples=0)
    assert unstacked.diverging_exponent.loc["sf", 3, "forward"] == fits.diverging_exponent.sel(at)
    assert sweeps.scaling(ds.sel(N=100, seed=0)).diverging_exponent.isnull().all()


def test_jumps_from_stores_with_different_grids_can_be_joined(ds):
    whole = ds.sel(direction="forward", network="sf[gamma=3]").compute()
    parts = whole.sel(N=[100], sigma=slice(0, 3)), whole.sel(N=[200, 400])
    joined = xr.concat(map(sweeps.transitions, parts), "N", coords="different", compat="equals")
    for analysis, name in ((sweeps.scaling, "sigma_c"), (sweeps.jump_statistics, "sigma_c_mean")):
        np.testing.assert_array_equal(analysis(joined)[name], analysis(whole)[name])
        # The four chains that are done jump at 2.05 to 2.35, and 0.5 later at each larger size.
        np.testing.assert_allclose(analysis(joined)[name], [2.2, 2.7, 3.2])


def test_errors_and_p_values_are_those_of_a_weighted_fit(jumps_of):
    law = N[:, 0] ** 0.23 * [1, 1.02, 0.99, 1.01, 0.98, 1]
    true = np.outer(law, [0.97, 0.99, 1.01, 1.03])
    fit = sweeps.scaling(jumps_of(true, SIZES, step=1e-6), resamples=0)
    error = stats.sem(true, axis=1)
    np.testing.assert_allclose(fit.sigma_c_error, error, rtol=1e-3)
    (a, b), _ = optimize.curve_fit(lambda N, a, b: a * N**b, SIZES, law, (1, 0.2), error)
    chi2 = np.sum(((a * SIZES**b - law) / error) ** 2)
    assert fit.diverging_p == pytest.approx(stats.chi2.sf(chi2, len(SIZES) - 2), rel=0.02)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("law", "scatter", "seeds", "stop", "truths", "wrong"),
    [
        (N**0.23, 0.12, 16, 100, {"diverging_exponent": 0.23}, "converging"),
        (N**0.23, 0.12, 6, 100, {"diverging_exponent": 0.23}, "converging"),
        (N**0.23, 0.12, 16, 9.8, {"diverging_exponent": 0.23}, "converging"),
        (
            3 - 20 * N**-0.5,
            0.04,
            16,
            100,
            {"converging_limit": 3, "converging_exponent": 0.5},
            "diverging",
        ),
        # The two laws that are hardest to tell apart.
        (8 - 24 * N**-0.25, 0.08, 16, 100, {"converging_limit": 8}, "diverging"),
        (np.log(N) - 3, 0.08, 16, 100, {}, "converging"),
    ],
)
def test_intervals_cover_and_verdicts_are_seldom_wrong(
    jumps_of, law, scatter, seeds, stop, truths, wrong
):
    trials = [jumps_of(scattered(law, scatter, seeds, rng), SIZES, stop=stop) for rng in range(150)]
    fits = sweeps.scaling(xr.concat(trials, "trial"), resamples=200 if truths else 0)
    verdicts = collections.Counter(fits.verdict.values.tolist())
    print(dict(verdicts))
    assert verdicts[wrong] <= 0.05 * len(trials)
    for name, truth in truths.items():
        # 95%, to within three binomial deviations, and not by being wide.
        assert coverage(fits, name, truth) >= 0.897
        assert fits[f"{name}_interval"].diff("bound").median() < 1.5 * 3.92 * fits[name].std()


def continuous(rng, seeds=24):
    """σ_c = 1.6, 1/ν = 0.4, β/ν = 0.2. Each chain has its own shift, as real ones do."""
    rng = np.random.default_rng(rng)
    sizes, sigma = 250 * 2 ** np.arange(5), np.linspace(1.3, 1.9, 25)
    size = sizes[:, None, None]
    x = (sigma[:, None] - 1.6) * size**0.4 + rng.normal(0, 0.4, (len(sizes), 1, seeds))
    R = size**-0.2 * (np.sqrt((x + np.hypot(x, 1)) / 2) + rng.normal(0, 0.05, x.shape))
    return xr.DataArray(R, {"N": sizes, "sigma": sigma, "seed": np.arange(seeds)}, name="R0")


def test_collapse_finds_known_exponents():
    fit = sweeps.collapse(continuous(0, seeds=2000).chunk(N=1), resamples=20)
    assert fit.sigma_c == pytest.approx(1.6, abs=0.005)
    assert (fit.nu, fit.beta) == pytest.approx((2.5, 0.5), rel=0.03)
    assert fit.quality < 3
    assert not fit.at_limit
    # By construction, the scaled curve at x = 3 is near sqrt((3 + sqrt(10)) / 2) for every size.
    for size in (1000, 4000):
        curve = fit.sel(N=size)
        assert np.interp(3, curve.x, curve.y) == pytest.approx(1.755, rel=0.03)


def test_curves_that_do_not_scale_have_a_bad_quality():
    R = continuous(0, seeds=200)
    assert sweeps.collapse(R + 0.1 * (R.N == 1000), resamples=0).quality > 30


@pytest.mark.filterwarnings("error")
def test_collapse_uses_what_is_there():
    R = continuous(1)
    partly = sweeps.collapse(R.where((R.N < 4000) & (R.seed < 12)), resamples=0)
    assert partly.nu == sweeps.collapse(R[:4, :, :12], resamples=0).nu
    assert sweeps.collapse(R.sel(N=250)).nu.isnull()
    one_seed = sweeps.collapse(R.sel(seed=0))
    assert one_seed.nu.notnull()
    assert one_seed.nu_interval.isnull().all()


@pytest.mark.slow
def test_collapse_intervals_cover_the_truth():
    fits = sweeps.collapse(xr.concat(map(continuous, range(40)), "trial"), resamples=60)
    for name, truth in {"sigma_c": 1.6, "nu": 2.5, "beta": 0.5}.items():
        assert coverage(fits, name, truth) >= 0.85
