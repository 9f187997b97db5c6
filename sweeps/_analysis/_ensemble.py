"""The jumps of an ensemble, in which some may lie beyond the grid of σ."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy import special

from ._quantiles import Floats
from ._selection import as_dataset, with_dims
from ._transitions import INCOHERENT, JUMPED, MISSING, SMOOTH, SYNCHRONISED, transitions

_EM_ROUNDS = 60


def as_jumps(data: xr.Dataset | xr.DataArray) -> xr.Dataset:
    """The result of `transitions` with `seed` as a dimension, from itself or from a store."""
    jumps = as_dataset(data)
    if "sigma_c" not in jumps:
        jumps = transitions(jumps)
    return with_dims(_completed(jumps), "seed")


def _completed(jumps: xr.Dataset) -> xr.Dataset:
    """Fill in what a table of jumps from elsewhere lacks: it needs only `sigma_c`."""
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
    return jumps


def positions(jumps: xr.Dataset) -> xr.DataArray:
    """sigma_c, with +inf for a jump above the grid, -inf for one below, and NaN for none.

    A backward branch that never synchronised had nothing to fall from, so it says nothing of
    where the backward jump is. Where most seeds rise smoothly, the ensemble has no jump.
    """
    outcome = jumps["outcome"]
    above = outcome == INCOHERENT
    if "direction" in jumps.coords:
        above = above & (jumps["direction"] != "backward")
    found = jumps["sigma_c"].where(~above, np.inf).where(outcome != SYNCHRONISED, -np.inf)
    return found.where((outcome == SMOOTH).sum("seed") <= found.notnull().sum("seed"))


@dataclass(frozen=True)
class Sample:
    """The positions of one ensemble's jumps: each distinct value, and how many chains have it."""

    values: Floats
    counts: Floats
    start: float
    stop: float

    @classmethod
    def of(cls, found: Floats, start: float, stop: float) -> "Sample":
        values, counts = np.unique(found[~np.isnan(found)], return_counts=True)
        return cls(values, counts.astype(float), start, stop)

    @property
    def size(self) -> int:
        return int(self.counts.sum())

    @property
    def inside(self) -> int:
        return int(self.counts[np.isfinite(self.values)].sum())

    @property
    def is_located(self) -> bool:
        """Whether at least half jumped within the grid. With fewer, a mean is guesswork."""
        return 0 < self.size <= 2 * self.inside

    def moments(self, counts: NDArray[np.int64] | None = None) -> tuple[Floats, Floats]:
        """The mean and variance, for each row of `counts` if given.

        Jumps beyond the grid enter as the tails of a normal distribution, fitted by maximum
        likelihood with the EM algorithm. Without any, these are the sample's own moments.
        """
        weights = (self.counts if counts is None else counts) / self.size
        side = np.sign(self.values) * np.isinf(self.values)
        known = np.nan_to_num(self.values, neginf=self.start, posinf=self.stop)
        expected, spread = known, np.zeros_like(known)
        for _ in range(_EM_ROUNDS if side.any() else 1):
            mean = (weights * expected).sum(axis=-1, keepdims=True)
            variance = (weights * ((expected - mean) ** 2 + spread)).sum(axis=-1, keepdims=True)
            deviation = np.sqrt(variance) + 1e-12
            z = side * (known - mean) / deviation
            hazard = np.sqrt(2 / np.pi) / special.erfcx(z / np.sqrt(2))
            expected = np.where(side == 0, known, mean + side * deviation * hazard)
            spread = np.abs(side) * variance * np.clip(1 + z * hazard - hazard**2, 0, 1)
        unbiased = self.size / (self.size - 1) if self.size > 1 else np.nan
        return mean[..., 0], variance[..., 0] * unbiased
