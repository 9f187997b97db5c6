"""Fit how the jump moves with N, and test whether it runs off to infinity."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy import stats

from ...model._internal import Floats
from . import _scaling_laws as laws
from ._fitting import FEWEST_SIZES, Bootstrap, FitVariables, checked_fixed, fewest_seeds, fit_each
from ._grid_names import hide_grid, restore_grid
from ._jump_statistics import JumpSample, as_jumps, known_sigma, positions, ranked_positions
from ._levels import REMEDY
from ._selection import with_dims
from ._statistics import sample_mean

DIVERGING, CONVERGING, UNDECIDED = "diverging", "converging", "cannot tell"
# What to do about chains that jump above the grid.
REACH_HIGHER = (
    'With turn = "jump", raise stop and run again. A whole grid cannot be extended: '
    'give turn = "jump" and a high stop to a new label or a new store.'
)

# Errors are never taken as less than this fraction, so that exact data has finite weights.
_LEAST_ERROR = 1e-4
# Each parameter, with the value that it must exceed.
_PARAMETERS = {
    "diverging_amplitude": 0,
    "diverging_exponent": -np.inf,
    "converging_limit": -np.inf,
    "converging_amplitude": -np.inf,
    "converging_exponent": 0,
}


def scaling(
    jumps: xr.Dataset,
    *,
    fixed: Mapping[str, float] | None = None,
    confidence: float = 0.95,
    resamples: int = 1000,
    rng: int = 0,
) -> xr.Dataset:
    """Fit σ_c(N) as diverging, a·N^b, and as converging, σ∞ + a·N^-b, and say which holds.

    The fits are to each size's mean jump as `jump_statistics` gives it, which counts the chains
    that jump beyond the grid. They need three sizes, and intervals need two seeds at each.

    The intervals are statistical only: they assume the law, and leave out the lag of a sweep.

    Parameters
    ----------
    jumps
        The result of `transitions`, a store, or any Dataset with `sigma_c` over `N` and `seed`.
    fixed
        Parameters that are known, by their names in the result, as in
        `{"converging_limit": 2.478}`. They change the fits, but not the verdict.
    confidence
        The level of the intervals and of the verdict.
    resamples
        The number of bootstrap replicates over seeds.
    rng
        The seed of the bootstrap.

    Returns
    -------
    Dataset
        For each label and direction:

        - `verdict`: "diverging", "converging" or "cannot tell", and its `reason`. It is "cannot
          tell" for the jumps of a measure that `transitions` warned of.
        - `diverging_amplitude`, `diverging_exponent`: a and b of the diverging law.
        - `converging_limit`, `converging_amplitude`, `converging_exponent`: σ∞, a and b of the
          converging law.
        - `diverging_exponent_interval` and so on: each parameter's interval, over `bound`.
        - `diverging_at_limit`, `converging_at_limit`: true if the data do not hold that law's
          parameters within their range. They are then NaN, and `reason` says why.
        - `diverging_p`, `converging_p`: the p-values of the two fits' χ².
        - `sigma_c`, `sigma_c_error`, `beyond`, over `N` as well: the mean jump, its error, and
          the share of chains that jump above the grid.
        - `sigma_max`, over `N` as well: the σ that those chains jump above.

    Examples
    --------
    A table of jumps needs only `sigma_c`. These grow as N^0.25, and three seeds scatter by 2%:

    >>> from hodgesweep import sweeps
    >>> import numpy as np
    >>> import xarray as xr
    >>> N = np.array([250, 1000, 4000, 16000])
    >>> sigma_c = np.outer(N**0.25, [0.98, 1.0, 1.02])
    >>> fit = sweeps.scaling(xr.Dataset({"sigma_c": (("N", "seed"), sigma_c)}, {"N": N}))
    >>> fit.verdict.item(), round(fit.diverging_exponent.item(), 2)
    ('diverging', 0.25)
    """
    scale = functools.partial(_scale, fixed=checked_fixed(fixed, _PARAMETERS))
    bootstrap = Bootstrap(confidence, resamples, rng)
    jumps = with_dims(as_jumps(hide_grid(jumps)), "N").sortby("N")
    table = xr.Dataset(
        {
            "found": positions(jumps),
            "known": known_sigma(jumps),
            "step": jumps["sigma_step"],
            "sigma_max": ranked_positions(jumps)["sigma_max"],
        }
    )
    fits = fit_each(table.compute(), ("N", "seed"), scale, bootstrap)
    if doubt := jumps.attrs.get("doubt"):
        for name, text in (("verdict", UNDECIDED), ("reason", f"{doubt} {REMEDY}")):
            fits[name] = fits[name].copy(data=np.full(fits[name].shape, text))
    return restore_grid(fits)


@dataclass(frozen=True)
class _Trend:
    """The mean jump against N, for the sizes that enter the fit.

    Each mean has two errors: `scatter` from the seeds, and `rounding` from the grid of σ.
    """

    N: Floats
    samples: Sequence[JumpSample]
    mean: Floats
    seeds: Floats
    scatter: Floats
    rounding: Floats
    # The widest step of the grid at a jump.
    step: float

    @classmethod
    def of(cls, N: Floats, samples: Sequence[JumpSample], steps: Floats) -> "_Trend":
        means, variances = np.reshape([sample.moments() for sample in samples], (-1, 2)).T
        seeds = np.array([sample.size for sample in samples], float)
        inside = np.array([sample.inside for sample in samples], float)
        # If all seeds jump in one step, more seeds do not say where in it. Scatter over several
        # steps averages the rounding away.
        blur = np.exp(-4 * np.nan_to_num(variances) / np.maximum(steps, 1e-12) ** 2)
        # A chain that jumped beyond the grid counts as half a seed.
        scatter = _pooled(variances / means**2, seeds - 1) * means**2 * 2 / (seeds + inside)
        rounding = steps * np.sqrt(blur / 12)
        return cls(N, samples, means, seeds, np.sqrt(scatter), rounding, steps.max(initial=0))

    @property
    def has_errors(self) -> bool:
        return bool((self.seeds > 1).all())

    @property
    def error(self) -> Floats:
        return np.maximum(np.hypot(self.scatter, self.rounding), _LEAST_ERROR * self.mean)

    @property
    def weights(self) -> Floats:
        return (self.error if self.has_errors else self.mean) ** -2.0

    def replicates(self, bootstrap: Bootstrap) -> Floats:
        """Resample the means, over (replicate, size). Each size is drawn on its own."""
        rng, count = np.random.default_rng(bootstrap.seed), bootstrap.resamples
        draws = [rng.multinomial(s.size, s.counts / s.size, count) for s in self.samples]
        means = np.transpose([s.moments(d)[0] for s, d in zip(self.samples, draws, strict=True)])
        scatter = (means - self.mean) * bootstrap.widening(self.seeds)
        return np.asarray(self.mean + scatter + self.rounding * rng.standard_normal(means.shape))


def _pooled(variances: Floats, freedom: Floats) -> Floats:
    """Pool each variance with those of the neighbouring sizes: few seeds make noisy weights."""
    sizes = np.arange(len(variances))
    share = np.clip(1 - np.abs(sizes[:, None] - sizes) / 2, 0, 1) * freedom
    with np.errstate(invalid="ignore"):
        return np.asarray(share @ np.nan_to_num(variances) / share.sum(axis=1))


def _scale(cell: xr.Dataset, bootstrap: Bootstrap, fixed: Mapping[str, float]) -> FitVariables:
    """Fit and judge the jumps of one label and direction."""
    cell = cell.transpose("N", "seed")
    N, found = cell["N"].to_numpy().astype(float), cell["found"].to_numpy()
    samples = [JumpSample.of(*size) for size in zip(found, cell["known"].to_numpy(), strict=True)]
    needed = fewest_seeds(np.array([sample.size for sample in samples], float))
    used = np.flatnonzero([sample.is_located and sample.size >= needed for sample in samples])
    steps = sample_mean(cell["step"].to_numpy())
    trend = _Trend.of(N[used], [samples[i] for i in used], steps[used])
    beyond = sample_mean(np.where(np.isnan(found), np.nan, found == np.inf))

    by_size = np.full((2, len(N)), np.nan)
    by_size[:, used] = trend.mean, np.where(trend.seeds > 1, trend.error, np.nan)
    escapes = bool(used.size) and bool((beyond[used[-1] :] > 0.5).any())
    verdict, reason = _verdict(trend, bootstrap.confidence, escapes=escapes)
    if used.size < FEWEST_SIZES and (beyond > 0.5).any():
        reason += f" {REACH_HIGHER}"
    fits, remarks = _fits(trend, bootstrap, fixed)
    if verdict == DIVERGING:
        remarks[CONVERGING] = ""  # That such a jump has no limit needs no remark.
    elif "converging_limit" not in fixed and _reaches_slowest(fits):
        reason += " The interval of b reaches its bound, so σ∞ may lie beyond its own interval."
    return {
        "verdict": ((), verdict),
        "reason": ((), " ".join(filter(None, [reason, *remarks.values()]))),
        **fits,
        "sigma_c": (("N",), by_size[0]),
        "sigma_c_error": (("N",), by_size[1]),
        "beyond": (("N",), beyond),
        "sigma_max": (("N",), cell["sigma_max"].to_numpy()),
    }


def _reaches_slowest(fits: FitVariables) -> bool:
    """Tell whether the interval of the converging law's exponent was cut off from below."""
    low, high = fits["converging_exponent_interval"][1]
    return bool(low <= laws.DECAY_BOUNDS[0] < high)


def _fits(
    trend: _Trend, bootstrap: Bootstrap, fixed: Mapping[str, float]
) -> tuple[FitVariables, dict[str, str]]:
    """Fit both laws to the means and to their replicates. With too few sizes, all is NaN.

    Also give, for each law that is at its limit, why it has no parameters.
    """
    rows = {name: np.array([np.nan]) for name in _PARAMETERS}
    p_values, remarks = {DIVERGING: np.nan, CONVERGING: np.nan}, {DIVERGING: "", CONVERGING: ""}
    if len(trend.N) >= FEWEST_SIZES:
        y = trend.mean[None]
        if trend.has_errors:
            y = np.vstack([y, trend.replicates(bootstrap)])
        given = {
            law: {n.removeprefix(f"{law}_"): fixed[n] for n in fixed if n.startswith(law)}
            for law in remarks
        }
        power = laws.power_law(trend.N, y, trend.weights, **given[DIVERGING])
        limit = laws.approach(trend.N, y, trend.weights, **given[CONVERGING])
        found = power.amplitude, power.power, limit.offset, limit.amplitude, -limit.power
        rows = dict(zip(_PARAMETERS, found, strict=True))
        if trend.has_errors:
            for law, fit, count in ((DIVERGING, power, 2), (CONVERGING, limit, 3)):
                p_values[law] = stats.chi2.sf(fit.chi2[0], len(trend.N) - count + len(given[law]))
        if power.at_limit[0]:
            remarks[DIVERGING] = f"No power law is given: b ran to its bound, {power.power[0]:g}."
        remarks[CONVERGING] = _why_no_limit(trend, limit, given[CONVERGING], bootstrap.confidence)
    for name in rows.keys() - fixed.keys():
        if remarks[name.partition("_")[0]]:
            rows[name] = np.array([np.nan])
    fits = bootstrap.estimates(rows)
    for law, remark in remarks.items():
        fits |= {f"{law}_p": ((), p_values[law]), f"{law}_at_limit": ((), bool(remark))}
    return fits, remarks


def _why_no_limit(
    trend: _Trend, fit: laws.LawFit, given: Mapping[str, float], confidence: float
) -> str:
    """Say why the data do not determine the converging law, or give "" if they do."""
    lacking = "No exponent is given" if "limit" in given else "No limit is given"
    remedy = 'Run larger sizes, or if b is known, pass fixed={"converging_exponent": b}.'
    if "exponent" not in given:
        level = given.get("limit", np.average(trend.mean, weights=trend.weights))
        gain = (trend.mean - level) ** 2 @ trend.weights - fit.chi2[0]
        within_a_step = np.abs(trend.mean - level).max() <= trend.step
        if gain < stats.chi2.ppf(confidence, 2) if trend.has_errors else within_a_step:
            return (
                f"{lacking}: the jumps do not move measurably with N. Their means lie in "
                f"{trend.mean.min():.4g} to {trend.mean.max():.4g}. A finer grid or more seeds "
                "may show a trend."
            )
    if not fit.at_limit[0]:
        if "exponent" in given or not trend.has_errors:
            return ""
        y, needed = trend.mean[None], stats.chi2.ppf(confidence, 1)
        ends = [
            laws.approach(trend.N, y, trend.weights, **given, exponent=b).chi2[0]
            for b in laws.DECAY_BOUNDS
        ]
        is_open = max(ends) < fit.chi2[0] + needed
        return f"{lacking}: every exponent b fits. {remedy}" if is_open else ""
    if fit.offset[0] == 0 and "limit" not in given:
        return f"{lacking}: σ∞ ran to its bound, 0, which leaves the law a·N^b."
    return f"{lacking}: the exponent b ran to its bound, {-fit.power[0]:g}. {remedy}"


def _verdict(trend: _Trend, confidence: float, *, escapes: bool) -> tuple[str, str]:
    """Choose between convergence and growth by a likelihood-ratio test, and give the reason.

    `escapes` says that the largest sizes jump above the grid, so convergence cannot be claimed.
    """
    if len(trend.N) < FEWEST_SIZES:
        return UNDECIDED, "Fewer than three sizes have most of their jumps on the grid."
    if not trend.has_errors:
        return UNDECIDED, "One seed gives no error. Run more seeds."
    N, y, weights = trend.N, trend.mean, trend.weights
    bounded = laws.approach(N, y[None], weights, slowest=laws.SLOWEST_CONVERGENCE).chi2[0]
    unbounded = laws.unbounded_chi2(N, y, weights)
    # If even the better law fits badly, the errors are too small by as much.
    misfit = max(1, min(bounded, unbounded) / max(len(N) - 3, 1))
    evidence = (bounded - unbounded) / misfit
    needed = stats.f.ppf(confidence, 1, (trend.seeds - 1).sum() / 2)
    numbers = f"(Δχ² = {abs(evidence):.1f}; {needed:.1f} is needed)"
    if evidence > needed:
        return DIVERGING, f"Convergence is rejected {numbers}."
    if escapes:
        return UNDECIDED, f"The largest sizes jump above the grid. {REACH_HIGHER}"
    if evidence < -needed and _creeps_up(trend, needed * misfit):
        return UNDECIDED, "The jumps rise slowly, but do not level off. Run larger sizes."
    if evidence < -needed:
        return CONVERGING, f"Unbounded growth is rejected {numbers}."
    return UNDECIDED, f"Neither law is rejected {numbers}. Run more seeds or larger sizes."


def _creeps_up(trend: _Trend, needed: float) -> bool:
    """Tell whether the jumps rise, and fit best the slowest approach that is tried.

    A rise counts if it gains a Δχ² of `needed`, and is more than the crossing of one step.
    """
    if trend.mean[-1] - trend.mean[0] < 1.5 * trend.step:
        return False
    fit = laws.approach(trend.N, trend.mean[None], trend.weights)
    flat = laws.approach(trend.N, trend.mean[None], trend.weights, amplitude=0)
    is_slowest = fit.at_limit & (-fit.power < laws.SLOWEST_CONVERGENCE)
    return bool((is_slowest & (fit.amplitude < 0) & (flat.chi2 - fit.chi2 > needed))[0])
