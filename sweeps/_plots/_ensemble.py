"""Reduce the chains of one ensemble to lines that show only states that some chain is in.

A mean, or a median that interpolates, runs between the two halves of an ensemble of which some
chains have jumped. And where chains made different holds, any figure over seeds is biased.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...model._internal import Floats
from .._analysis._holds import PackedBranches

# The share of the seeds that a band or a bar leaves out on each side.
TAIL = 0.1
# An ensemble is split where its band would cover a gap this wide, with no chain in it.
_GAP = 0.15
_MOST_CHAINS = 12
# How many heights a branch's crossings are measured at.
_LEVELS = 17


def ranked(samples: Floats, share: float) -> Floats:
    """Pick, along the last axis, the sample that has this share of the others below it.

    Of 1, 2, 8, 9 the median picked is 2. NaN is no sample.
    """
    last = np.maximum((~np.isnan(samples)).sum(axis=-1, keepdims=True) - 1, 0)
    index = np.ceil(share * last - 0.5).astype(int)
    return np.take_along_axis(np.sort(samples, axis=-1), index, axis=-1)[..., 0]


def crossings(sigma: Floats, R: Floats, level: float) -> Floats:
    """Give the σ above which each chain of `R`, over (σ, seed), stays above a level.

    It is +inf for a chain that ends below the level, -inf for one that is never below it, and
    NaN for one without values.
    """
    holds = PackedBranches.of(R.T, sigma)
    below = holds.values < level
    last = below.shape[1] - 1 - np.argmax(below[:, ::-1], axis=1)
    ends = np.minimum([last, last + 1], below.shape[1] - 1)
    low, high = holds.values[np.arange(len(below)), ends]
    start, stop = (holds.sigma_at(index) for index in ends)
    with np.errstate(invalid="ignore", divide="ignore"):
        found = start + (stop - start) * (level - low) / (high - low)
    cases = [holds.count == 0, below[:, -1], ~below.any(axis=1)]
    return np.select(cases, [np.nan, np.inf, -np.inf], found)


def typical_chain(sigma: Floats, R: Floats) -> int:
    """Choose the seed that rises and falls nearest to the median. `R` is (direction, σ, seed)."""
    level = (np.nanmin(R) + np.nanmax(R)) / 2
    found = np.array([crossings(sigma, branch, level) for branch in R])
    found = found.clip(sigma[0], sigma[-1])
    distance = np.abs(found - ranked(found, 0.5)[:, None])
    return int(np.lexsort((np.nansum(distance, axis=0), np.isnan(found).sum(axis=0)))[0])


@dataclass(frozen=True)
class Outline:
    """What is drawn of one order parameter of an ensemble, in one direction."""

    sigma: Floats
    # The bold line: the median, or a typical chain if `is_chain`. It is NaN if neither is fair.
    line: Floats
    is_chain: bool
    # The limits of 80% of the seeds, over (2, σ). They are NaN where the ensemble is split.
    band: Floats
    # Some single chains, over (chain, σ), where there is no band.
    chains: Floats
    # Heights around the middle of the line, and the range of σ in which 80% of the seeds cross
    # each, over (height, 3). It is empty if the line is nearly flat.
    bars: Floats

    @classmethod
    def of(cls, sigma: Floats, R: Floats, typical: int, *, complete: bool) -> "Outline":
        """Outline `R`, over (σ, seed). `complete` says that no finished chain is absent from it."""
        held = ~np.isnan(R).all(axis=1)
        sigma, line = sigma[held], R[held, typical]
        R = R[held][:, ~np.isnan(R).all(axis=0)]
        whole = complete and not np.isnan(R).any()
        band = np.array([ranked(R, TAIL), ranked(R, 1 - TAIL)])
        open_ = _is_split(R, band) if whole else np.ones(sigma.size, bool)
        band[:, open_] = np.nan
        line = ranked(R, 0.5) if whole else np.where(complete, line, np.nan)
        # A chain goes on for one hold to either side, to join the band.
        shown = np.convolve(open_, np.ones(3))[1:-1] > 0
        chains = np.where(shown, R.T[:_MOST_CHAINS], np.nan)
        return cls(sigma, line, not whole, band, chains, _bars(sigma, R, line))


def _is_split(R: Floats, band: Floats) -> NDArray[np.bool_]:
    gaps = np.diff(np.sort(R.clip(*band[:, :, None]), axis=1), axis=1)
    return np.asarray(gaps.max(axis=1, initial=0) > _GAP * max(1, np.ptp(R)))


def _bars(sigma: Floats, R: Floats, line: Floats) -> Floats:
    line = line[~np.isnan(line)]
    if R.shape[1] < 2 or not line.size or np.ptp(line) < 2 * _GAP:
        return np.empty((0, 3))
    levels = line.min() + np.ptp(line) * np.linspace(0.3, 0.7, _LEVELS)
    found = np.array([crossings(sigma, R, level) for level in levels])
    return np.column_stack([levels, ranked(found, TAIL), ranked(found, 1 - TAIL)])
