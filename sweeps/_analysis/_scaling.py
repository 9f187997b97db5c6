"""How the jump moves with N, and whether it runs off to infinity."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy import stats

from . import _bootstrap, _laws
from ._assembly import Variables, fit_each
from ._ensemble import Sample, as_jumps, positions
from ._quantiles import Floats, mean
from ._selection import with_dims

DIVERGING, CONVERGING, UNDECIDED = "diverging", "converging", "cannot tell"

_FEWEST_SIZES = 3
# Errors are never taken as less than this fraction, so that exact data has finite weights.
_LEAST_ERROR = 1e-4
_PARAMETERS = (
    "diverging_amplitude",
    "diverging_exponent",
    "converging_limit",
    "converging_amplitude",
    "converging_exponent",
)


def scaling(
    jumps: xr.Dataset, *, confidence: float = 0.95, resamples: int = 1000, rng: int = 0
) -> xr.Dataset:
    """Fit σ_c(N) as diverging, a·N^b, and as converging, σ∞ + a·N^-b, and say which holds.

    The fits are to each size's mean jump as `jump_statistics` gives it, which counts the chains
    that jump beyond the grid. They need three sizes, and intervals need two seeds at each.

    Parameters
    ----------
    jumps
        The result of `transitions`, or a store.
    confidence
        The level of the intervals and of the verdict.
    resamples
        The number of bootstrap replicates over seeds.
    rng
        The seed of the bootstrap.

    Returns
    -------
    Dataset
        For each label and direction: `verdict`, which is "diverging", "converging" or "cannot
        tell", and its `reason`; `diverging_amplitude` and `diverging_exponent`;
        `converging_limit`, `converging_amplitude` and `converging_exponent`; each one's interval
        over `bound`, as `diverging_exponent_interval` and so on; and the p-values of the two fits'
        χ², `diverging_p` and `converging_p`. Over N as well: the mean `sigma_c`, `sigma_c_error`,
        and `beyond`, the share of chains that jump above the grid.
    """
    _bootstrap.check_options(confidence, resamples)
    jumps = with_dims(as_jumps(jumps), "N").sortby("N")
    table = xr.Dataset({"found": positions(jumps), "step": jumps["sigma_step"]}).compute()
    fit = functools.partial(_scale, confidence=confidence, resamples=resamples, seed=rng)
    result = fit_each(table, ("N", "seed"), fit)
    return result.assign_coords(bound=_bootstrap.BOUNDS).assign_attrs(confidence=confidence)


@dataclass(frozen=True)
class _Trend:
    """The mean jump of each size that has one, with its errors from seeds and from the grid."""

    N: Floats
    samples: Sequence[Sample]
    mean: Floats
    seeds: Floats
    scatter: Floats
    rounding: Floats

    @classmethod
    def of(cls, N: Floats, samples: Sequence[Sample], steps: Floats) -> "_Trend":
        means, variances = np.reshape([sample.moments() for sample in samples], (-1, 2)).T
        seeds = np.array([sample.size for sample in samples], float)
        inside = np.array([sample.inside for sample in samples], float)
        # If all seeds jump in one step, more seeds do not say where in it. Scatter over several
        # steps averages the rounding away.
        blur = np.exp(-4 * np.nan_to_num(variances) / np.maximum(steps, 1e-12) ** 2)
        scatter = _moderated(variances / means**2, seeds - 1) * means**2 * 2 / (seeds + inside)
        return cls(N, samples, means, seeds, np.sqrt(scatter), steps * np.sqrt(blur / 12))

    @property
    def has_errors(self) -> bool:
        return bool((self.seeds > 1).all())

    @property
    def error(self) -> Floats:
        return np.maximum(np.hypot(self.scatter, self.rounding), _LEAST_ERROR * self.mean)

    @property
    def weights(self) -> Floats:
        return (self.error if self.has_errors else self.mean) ** -2.0

    def replicates(self, count: int, confidence: float, rng: np.random.Generator) -> Floats:
        """Means over (replicate, size). Each size has its own networks, so is resampled alone."""
        means = np.transpose(
            [
                sample.moments(rng.multinomial(sample.size, sample.counts / sample.size, count))[0]
                for sample in self.samples
            ]
        )
        scatter = (means - self.mean) * _bootstrap.widening(self.seeds, confidence)
        return np.asarray(self.mean + scatter + self.rounding * rng.standard_normal(means.shape))


def _moderated(variances: Floats, freedom: Floats) -> Floats:
    """Pool each variance with those of the neighbouring sizes: few seeds make noisy weights."""
    sizes = np.arange(len(variances))
    share = np.clip(1 - np.abs(sizes[:, None] - sizes) / 2, 0, 1) * freedom
    with np.errstate(invalid="ignore"):
        return np.asarray(share @ np.nan_to_num(variances) / share.sum(axis=1))


def _scale(cell: xr.Dataset, *, confidence: float, resamples: int, seed: int) -> Variables:
    cell = cell.transpose("N", "seed")
    N, found = cell["N"].to_numpy().astype(float), cell["found"].to_numpy()
    # Jumps joined from several stores may have another grid at each size.
    starts, stops = (np.broadcast_to(cell[end], N.shape) for end in ("sigma_start", "sigma_stop"))
    samples = [Sample.of(*size) for size in zip(found, starts, stops, strict=True)]
    # A size that has only begun to run would take the errors from all the others.
    enough = 2 if sum(sample.size > 1 for sample in samples) >= _FEWEST_SIZES else 1
    used = np.flatnonzero([sample.is_located and sample.size >= enough for sample in samples])
    trend = _Trend.of(N[used], [samples[i] for i in used], mean(cell["step"].to_numpy())[used])
    beyond = mean(np.where(np.isnan(found), np.nan, found == np.inf))

    by_size = np.full((2, len(N)), np.nan)
    by_size[:, used] = trend.mean, np.where(trend.seeds > 1, trend.error, np.nan)
    escapes = bool(used.size) and bool((beyond[used[-1] :] > 0.5).any())
    verdict, reason = _verdict(trend, confidence, escapes=escapes)
    if used.size < _FEWEST_SIZES and (beyond > 0.5).any():
        reason += " Extend the grid of σ."
    return {
        "verdict": ((), verdict),
        "reason": ((), reason),
        **_fits(trend, confidence, resamples, np.random.default_rng(seed)),
        "sigma_c": (("N",), by_size[0]),
        "sigma_c_error": (("N",), by_size[1]),
        "beyond": (("N",), beyond),
    }


def _fits(trend: _Trend, confidence: float, resamples: int, rng: np.random.Generator) -> Variables:
    rows = np.full((len(_PARAMETERS), 1), np.nan)
    p_values = [np.nan, np.nan]
    if (sizes := len(trend.N)) >= _FEWEST_SIZES:
        y = trend.mean[None]
        if trend.has_errors:
            y = np.vstack([y, trend.replicates(resamples, confidence, rng)])
        power = _laws.power_law(trend.N, y, trend.weights)
        limit = _laws.approach(trend.N, y, trend.weights)
        rows = np.array([power.amplitude, power.power, limit.offset, limit.amplitude, -limit.power])
        if trend.has_errors:
            p_values = stats.chi2.sf([power.chi2[0], limit.chi2[0]], [sizes - 2, sizes - 3])
    fits = _bootstrap.estimates(dict(zip(_PARAMETERS, rows, strict=True)), confidence)
    return fits | {"diverging_p": ((), p_values[0]), "converging_p": ((), p_values[1])}


def _verdict(trend: _Trend, confidence: float, *, escapes: bool) -> tuple[str, str]:
    """A likelihood-ratio test each way. `escapes`: the largest sizes jump above the grid."""
    if len(trend.N) < _FEWEST_SIZES:
        return UNDECIDED, "Fewer than three sizes have most of their jumps on the grid."
    if not trend.has_errors:
        return UNDECIDED, "One seed gives no error. Run more seeds."
    N, y, weights = trend.N, trend.mean, trend.weights
    bounded = _laws.approach(N, y[None], weights, slowest=_laws.SLOWEST_CONVERGENCE).chi2[0]
    unbounded = _laws.unbounded_chi2(N, y, weights)
    # If even the better law fits badly, the errors are too small by as much.
    misfit = max(1, min(bounded, unbounded) / max(len(N) - 3, 1))
    evidence = (bounded - unbounded) / misfit
    needed = stats.f.ppf(confidence, 1, (trend.seeds - 1).sum() / 2)
    numbers = f"(Δχ² = {abs(evidence):.1f}; {needed:.1f} is needed)"
    if evidence > needed:
        return DIVERGING, f"Convergence is rejected {numbers}."
    if escapes:
        return UNDECIDED, "The largest sizes jump above the grid. Extend the grid of σ."
    if evidence < -needed:
        return CONVERGING, f"Unbounded growth is rejected {numbers}."
    return UNDECIDED, f"Neither law is rejected {numbers}. Run more seeds or larger sizes."
