"""Summarise the jumps of an ensemble, in which some may lie beyond the grid of σ.

"The grid" is each branch's own: the σ that it held, from its `sigma_min` to its `sigma_max`.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy import special

from ...model._internal import Floats
from ._grid_names import hide_grid, restore_grid
from ._roles import has_result
from ._selection import reduce_lazily, with_dims
from ._statistics import QUARTILES, sample_mean, seed_median, seed_quantiles
from ._transitions import INCOHERENT, JUMPED, MISSING, OUTCOMES, SMOOTH, SYNCHRONISED, transitions

_EM_ROUNDS = 60


def jump_statistics(jumps: xr.Dataset, *, quantiles: Sequence[float] = QUARTILES) -> xr.Dataset:
    """Summarise the jumps over seeds, counting the chains that jump beyond the grid. Lazy.

    A forward branch that stayed incoherent jumps somewhere above its last σ, and a branch that is
    synchronised throughout jumps below its lowest. To drop them would pull every figure inwards.

    Parameters
    ----------
    jumps
        The result of `transitions`, or a store.
    quantiles
        The levels of `sigma_c_quantile`.

    Returns
    -------
    Dataset
        Over the dimensions of `jumps` without `seed`:

        - `chains`: how many have a result.
        - `jumped`, `smooth`, `incoherent`, `synchronised`: how many have each outcome.
        - `sigma_c_median`, `sigma_c_quantile`: +inf where they lie above `sigma_max`, and -inf
          where they lie below `sigma_min`.
        - `sigma_min`, `sigma_max`: the range that the chains held, or if some jump beyond their
          own range, the part in which all jumps are known.
        - `sigma_c_mean`, `sigma_c_std`: these take the jumps beyond the grid as the tails of a
          normal distribution, and are NaN if those are more than half.
        - `jump_mean`: the mean height of the jumps.

        Where most seeds rise smoothly, all figures of `sigma_c` are NaN.
    """
    jumps = as_jumps(hide_grid(jumps))
    outcome, ranked = jumps["outcome"], ranked_positions(jumps)
    samples = positions(jumps), known_sigma(jumps)
    mean, variance = reduce_lazily(
        _moments, "seed", *samples, output_dtypes=[float, float], vectorize=True
    )
    codes = (JUMPED, SMOOTH, INCOHERENT, SYNCHRONISED)
    figures = {
        "chains": (outcome > MISSING).sum("seed"),
        **{OUTCOMES[code]: (outcome == code).sum("seed") for code in codes},
        "sigma_c_median": seed_median(ranked["found"]),
        "sigma_c_quantile": seed_quantiles(ranked["found"], quantiles),
        "sigma_c_mean": mean,
        "sigma_c_std": variance**0.5,
        "jump_mean": reduce_lazily(sample_mean, "seed", jumps["jump"].where(outcome == JUMPED)),
        "sigma_min": ranked["sigma_min"],
        "sigma_max": ranked["sigma_max"],
    }
    return restore_grid(xr.Dataset(figures))


def _moments(found: Floats, known: Floats) -> tuple[Floats | float, Floats | float]:
    sample = JumpSample.of(found, known)
    return sample.moments() if sample.is_located else (np.nan, np.nan)


def as_jumps(data: xr.Dataset) -> xr.Dataset:
    """Turn a store or a table of jumps, with its grid hidden, into all that `transitions` gives.

    A user's own table needs only `sigma_c`. Where that is NaN, the chain counts as incoherent if
    it has a `jump`, and as missing otherwise. `seed` is a dimension of the result.
    """
    jumps = data if has_result(data, "sigma_c") else transitions(data)
    sigma_c = jumps["sigma_c"]
    if "jump" not in jumps:
        jumps = jumps.assign(jump=xr.full_like(sigma_c, np.nan))
    if "outcome" not in jumps:
        without = xr.full_like(sigma_c, INCOHERENT).where(jumps["jump"].notnull(), MISSING)
        jumps = jumps.assign(outcome=without.where(sigma_c.isnull(), JUMPED))
    if "sigma_step" not in jumps:
        jumps = jumps.assign(sigma_step=0 * sigma_c)
    if "sigma_stop" not in jumps.coords:
        jumps = jumps.assign_coords(sigma_start=sigma_c.min(), sigma_stop=sigma_c.max())
    for name, end in (("sigma_min", "sigma_start"), ("sigma_max", "sigma_stop")):
        if name not in jumps:
            jumps = jumps.assign({name: xr.zeros_like(sigma_c, float) + jumps[end].variable})
    return with_dims(jumps, "seed")


def positions(jumps: xr.Dataset) -> xr.DataArray:
    """Place each chain's jump: at `sigma_c`, +inf above the grid, -inf below it, or NaN for none.

    A backward branch that never synchronised had nothing to fall from, so it says nothing of
    where the backward jump is. Where most seeds rise smoothly, the ensemble has no jump.
    """
    outcome = jumps["outcome"]
    above = outcome == INCOHERENT
    if "direction" in jumps.coords:
        above = above & (jumps["direction"] != "backward")
    found = jumps["sigma_c"].where(~above, np.inf).where(outcome != SYNCHRONISED, -np.inf)
    return found.where((outcome == SMOOTH).sum("seed") <= found.notnull().sum("seed"))


def known_sigma(jumps: xr.Dataset) -> xr.DataArray:
    """Give each chain's `sigma_c`, or for a jump beyond its grid, the end that it lies beyond."""
    outcome = jumps["outcome"]
    known = jumps["sigma_c"].where(outcome != INCOHERENT, jumps["sigma_max"])
    return known.where(outcome != SYNCHRONISED, jumps["sigma_min"])


def ranked_positions(jumps: xr.Dataset) -> xr.Dataset:
    """Give `positions` that can be put in order, as `found`, and the range in which they are known.

    If one chain was cut off at σ = 5 and another jumped at 7, nothing says which jumps first.
    Then the ensemble's `sigma_max` is 5, and both are +inf: above it. Likewise for `sigma_min`.
    """
    found, low, high = positions(jumps), jumps["sigma_min"], jumps["sigma_max"]

    def over_seeds(choose: np.ufunc, values: xr.DataArray) -> xr.DataArray:
        result: xr.DataArray = reduce_lazily(lambda x: choose.reduce(x, axis=-1), "seed", values)
        return result

    top = over_seeds(np.fmin, high.where(found == np.inf)).fillna(over_seeds(np.fmax, high))
    bottom = over_seeds(np.fmax, low.where(found == -np.inf)).fillna(over_seeds(np.fmin, low))
    found = found.where(~((found > top) & (high > top)), np.inf)
    found = found.where(~((found < bottom) & (low < bottom)), -np.inf)
    return xr.Dataset({"found": found, "sigma_min": bottom, "sigma_max": top})


@dataclass(frozen=True)
class JumpSample:
    """The distinct jumps of one ensemble: `positions`, `known_sigma`, and how many chains."""

    values: Floats
    known: Floats
    counts: Floats

    @classmethod
    def of(cls, found: Floats, known: Floats) -> "JumpSample":
        """Count an ensemble's `positions`, each together with its `known_sigma`."""
        pairs = np.column_stack([found, known])[~np.isnan(found)]
        distinct, counts = np.unique(pairs, axis=0, return_counts=True)
        return cls(distinct[:, 0], distinct[:, 1], counts.astype(float))

    @property
    def size(self) -> int:
        """The number of chains whose jump has a position."""
        return int(self.counts.sum())

    @property
    def inside(self) -> int:
        """The number of chains that jumped within the grid."""
        return int(self.counts[np.isfinite(self.values)].sum())

    @property
    def is_located(self) -> bool:
        """Whether at least half jumped within the grid. With fewer, a mean is guesswork."""
        return 0 < self.size <= 2 * self.inside

    def moments(self, counts: NDArray[np.int64] | None = None) -> tuple[Floats, Floats]:
        """Estimate the mean and variance of the jumps, or those of each resampled row of `counts`.

        Jumps beyond the grid enter as the tails of a normal distribution, fitted by maximum
        likelihood with the EM algorithm. Without any, these are the sample's own moments.
        """
        weights = (self.counts if counts is None else counts) / self.size
        # +1 above the grid, -1 below it and 0 within it. Beyond it, only the grid's end is known.
        side = np.sign(self.values) * np.isinf(self.values)
        known = self.known
        expected, spread = known, np.zeros_like(known)
        for _ in range(_EM_ROUNDS if side.any() else 1):
            mean = (weights * expected).sum(axis=-1, keepdims=True)
            variance = (weights * ((expected - mean) ** 2 + spread)).sum(axis=-1, keepdims=True)
            deviation = np.sqrt(variance) + 1e-12
            # Replace each jump beyond the grid by the mean and variance of the tail that it is in.
            z = side * (known - mean) / deviation
            hazard = np.sqrt(2 / np.pi) / special.erfcx(z / np.sqrt(2))
            expected = np.where(side == 0, known, mean + side * deviation * hazard)
            spread = np.abs(side) * variance * np.clip(1 + z * hazard - hazard**2, 0, 1)
        unbiased = self.size / (self.size - 1) if self.size > 1 else np.nan
        return mean[..., 0], variance[..., 0] * unbiased
