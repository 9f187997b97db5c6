"""`fixed=`, the correction to scaling, and the flags that say when a fit means nothing."""

import numpy as np
import pytest
import xarray as xr
from scipy import optimize, stats

from hodgesweep import sweeps
from hodgesweep.model import InputError

SIZES = 500 * 2 ** np.arange(6)


def table(law, scatter=0.002):
    """Jumps whose means are exactly `law`."""
    sigma_c = np.outer(law, 1 + scatter * np.linspace(-1, 1, 8))
    return xr.Dataset({"sigma_c": (("N", "seed"), sigma_c)}, {"N": SIZES})


@pytest.mark.parametrize(
    ("law", "scatter", "verdict", "cause"),
    [
        # 0.2.0 took this to a limit far below all of the jumps.
        (np.linspace(2.35, 2.30, 6), 0.002, "converging", "b ran to its bound, 0.05"),
        (np.linspace(2.35, 2.33, 6), 0.04, "converging", "do not move measurably"),
        (np.linspace(2.30, 2.35, 6), 0.002, "cannot tell", "do not level off"),
        ([2.2, 2.35, 2.35, 2.35, 2.35, 2.35], 0.002, "converging", "b ran to its bound, 4"),
        ([2.29, 2.31, 2.31, 2.32, 2.32, 2.33], 0.015, "converging", "every exponent b fits"),
        (np.linspace(4, 1, 6), 0.002, "converging", "σ∞ ran to its bound, 0"),
    ],
)
def test_no_limit_is_given_that_the_data_do_not_hold(law, scatter, verdict, cause):
    fit = sweeps.scaling(table(law, scatter), resamples=20)
    assert fit.converging_at_limit
    assert fit.verdict == verdict
    assert cause in fit.reason.item()
    assert fit.converging_limit.isnull()
    assert fit.converging_limit_interval.isnull().all()
    assert not fit.diverging_at_limit
    assert fit.diverging_exponent.notnull()


def test_a_power_beyond_the_range_is_flagged():
    fit = sweeps.scaling(table((SIZES / 500) ** 2.5), resamples=0)
    assert fit.diverging_at_limit
    assert fit.diverging_exponent.isnull()


TRUE = {"converging_limit": 2.478, "converging_amplitude": -3.0, "converging_exponent": 0.5}


@pytest.mark.parametrize("name", TRUE)
def test_a_fixed_parameter_gives_the_weighted_fit_of_the_others(name):
    law = (2.478 - 3 * SIZES**-0.5) * [1, 1.001, 0.999, 1, 1.001, 1]
    held = {name: TRUE[name] * 1.002}
    fit = sweeps.scaling(table(law), fixed=held, resamples=20)
    free = [other for other in TRUE if other != name]

    def residuals(values):
        limit, a, b = (TRUE | held | dict(zip(free, values, strict=True))).values()
        return (limit + a * SIZES**-b - law) / fit.sigma_c_error.values

    best = optimize.least_squares(residuals, [TRUE[other] for other in free])
    assert [fit[other].item() for other in free] == pytest.approx(best.x, rel=0.01)
    assert fit[f"{name}_interval"].values == pytest.approx(held[name])
    assert np.log(fit.converging_p) == pytest.approx(stats.chi2.logsf(2 * best.cost, 4), rel=0.02)
    assert not fit.converging_at_limit
    assert fit.attrs["intervals"].startswith("Statistical only")


def test_the_power_law_can_be_fixed_too():
    jumps = table(1.5 * SIZES**0.25)
    fit = sweeps.scaling(jumps, fixed={"diverging_amplitude": 1.5}, resamples=0)
    assert fit.diverging_exponent == pytest.approx(0.25)
    assert sweeps.scaling(jumps, fixed={"diverging_exponent": 0.2}, resamples=0).diverging_p < 1e-9


def test_folds_beside_other_variables_can_be_scaled():
    folds = table(2.478 - 3 * SIZES**-0.5).assign_coords(seed=np.arange(8))
    R0 = xr.DataArray(np.ones((2, 2)), {"sigma": [2.5, 3], "branch": ["stable", "unstable"]})
    states = folds.assign(R0=R0 * folds.sigma_c).expand_dims(network=["a"]).chunk()
    fit = sweeps.scaling(states, resamples=0)
    assert fit.converging_limit.dims == ("network",)
    assert fit.converging_limit.item() == pytest.approx(2.478, abs=1e-3)


def curves(sizes=(200, 1000, 5000, 25000), slope=0.0, smallest=1.0):
    """σ_c = 1.6, ν = 2.5 and β = 0.5, times a correction, and a factor at the smallest size."""
    N, sigma = np.array(sizes)[:, None, None], np.linspace(1.4, 1.8, 21)[:, None]
    x = (sigma - 1.6) * N**0.4
    R = N**-0.2 * np.sqrt(x + np.hypot(x, 3)) * (1 + slope * (sigma - 1.6))
    R = R * np.random.default_rng(0).normal(1, 0.02, (len(sizes), 21, 16))
    R[0] *= smallest
    return xr.DataArray(R, {"N": list(sizes), "sigma": sigma[:, 0], "seed": range(16)}, name="R0")


def exponents(fit):
    return [fit[name].item() for name in ("sigma_c", "nu", "beta")]


def test_a_correction_is_asked_for_and_then_gives_the_truth():
    R = curves(slope=-0.4)
    plain = sweeps.collapse(R, resamples=0)
    assert not plain.reliable
    assert "correction=True" in plain.reason.item()
    assert plain.beta < 0.47
    fit = sweeps.collapse(R, correction=True, resamples=0)
    assert fit.reliable
    assert exponents(fit) == pytest.approx([1.6, 2.5, 0.5], rel=0.03)
    assert fit.correction_slope == pytest.approx(-0.4, abs=0.06)


@pytest.mark.parametrize(
    ("R", "cause"),
    [
        (curves(smallest=1.02), "Without N = 200"),
        (curves(sizes=(200, 400, 800, 1600)), "span a factor of only 8"),
        (curves(sizes=(200, 2000, 20000)), "Three sizes"),
        (curves(smallest=1.5), "do not collapse"),
        (curves().pipe(lambda R: R * (1 + 3 * (R.sigma - 1.6) ** 3)), "half the range"),
        (curves().isel(seed=0), "One seed"),
    ],
)
def test_each_doubt_about_a_collapse_is_named(R, cause):
    fit = sweeps.collapse(R, resamples=0)
    assert not fit.reliable
    assert cause in fit.reason.item()


def test_a_collapse_at_its_bound_gives_no_exponents():
    fit = sweeps.collapse(curves().sel(sigma=slice(1.65, None)), resamples=5)
    assert fit.at_limit
    assert not fit.reliable
    assert np.isnan(exponents(fit)).all()
    assert "sigma_c ran to the edge" in fit.reason.item()
    assert "not within" in sweeps.collapse(curves(), fixed={"sigma_c": 2}).reason.item()


@pytest.mark.parametrize(
    "fixed",
    [{"sigma_c": 1.601}, {"nu": 2.51}, {"beta": 0.501}, {"sigma_c": 1.6, "nu": 2.5, "beta": 0.5}],
)
def test_collapse_keeps_what_is_fixed_and_finds_the_rest(fixed):
    fit = sweeps.collapse(curves(), fixed=fixed, resamples=3)
    assert exponents(fit) == pytest.approx([1.6, 2.5, 0.5], rel=0.02)
    for name, value in fixed.items():
        assert fit[f"{name}_interval"].values == pytest.approx(value, rel=1e-12)


@pytest.mark.parametrize(
    ("fit", "fixed", "message"),
    [
        (sweeps.scaling, {"limit": 2}, "no 'limit' to fix. Choose from .*converging_limit"),
        (sweeps.scaling, {"converging_exponent": -1}, "above 0"),
        (sweeps.scaling, 2.478, "must map names to numbers"),
        (sweeps.collapse, {"sigma_c": np.nan}, "one finite number"),
        (sweeps.collapse, {"sigma_c": "1.6"}, "one finite number"),
        (sweeps.collapse, {"nu": 2, "one_over_nu": 0.5}, "only one"),
    ],
)
def test_a_wrong_fixed_is_refused(fit, fixed, message):
    with pytest.raises(InputError, match=message):
        fit(curves(), fixed=fixed)
