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
# For a measure, which has no natural scale, it is this share of the range of its values.
_GAP = 0.15
_MOST_CHAINS = 12
# How many heights a branch's crossings are measured at.
_LEVELS = 17
# A measure has bars only if its ends lie this share of its range apart. One with a peak crosses
# each height twice.
_ONE_WAY = 0.7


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
    R = _without_infinities(R)
    if np.isnan(R).all():
        return 0
    level = (np.nanmin(R) + np.nanmax(R)) / 2
    found = np.array([crossings(sigma, branch, level) for branch in R])
    found = found.clip(sigma[0], sigma[-1])
    distance = np.abs(found - ranked(found, 0.5)[:, None])
    return int(np.lexsort((np.nansum(distance, axis=0), np.isnan(found).sum(axis=0)))[0])


def trend(R: Floats) -> int:
    """Give -1 if the chains of `R`, over (σ, seed), mostly end lower than they start, or else 1."""
    values = PackedBranches.of(_without_infinities(R).T, np.arange(len(R), dtype=float)).values
    return -1 if np.nansum(np.sign(values[:, -1] - values[:, 0])) < 0 else 1


def _without_infinities(values: Floats) -> Floats:
    return np.where(np.isinf(values), np.nan, values)


@dataclass(frozen=True)
class Outline:
    """What is drawn of one variable of an ensemble, in one direction."""

    sigma: Floats
    # The bold line: the median, or a typical chain if `is_chain`. It is NaN if neither is fair.
    line: Floats
    is_chain: bool
    # The holds that the line runs through. It has a gap at any of them where it is NaN.
    on_line: NDArray[np.bool_]
    # The limits of 80% of the seeds, over (2, σ). They are NaN where the ensemble is split.
    band: Floats
    # Some single chains, over (chain, σ), where there is no band.
    chains: Floats
    # Heights around the middle of the line, and the range of σ in which 80% of the seeds cross
    # each, over (height, 3). It is empty if the line is nearly flat.
    bars: Floats

    @classmethod
    def of(
        cls,
        sigma: Floats,
        R: Floats,
        made: NDArray[np.bool_],
        typical: int,
        *,
        complete: bool,
        is_measure: bool,
    ) -> "Outline":
        """Outline `R`, over (σ, seed), of which the chains have `made` these holds.

        A measure may be NaN in a hold that was made. `complete` says that no finished chain is
        absent from `R`. An infinite value counts towards the median, but is not drawn.
        """
        present = ~np.isnan(R).all(axis=0)
        held = made[:, present].any(axis=1)
        sigma, line, on_line = sigma[held], R[held, typical], made[held, typical]
        R, made = R[held][:, present], made[held][:, present]
        whole = complete and bool(made.all())
        finite = R[np.isfinite(R)]
        extent = float(np.ptp(finite)) if finite.size else 0.0
        scale = extent if is_measure else max(1, extent)
        band = np.array([ranked(R, TAIL), ranked(R, 1 - TAIL)])
        open_ = _is_split(R, band, _GAP * scale) if whole else np.ones(sigma.size, bool)
        band[:, open_] = np.nan
        line = _without_infinities(ranked(R, 0.5) if whole else np.where(complete, line, np.nan))
        R = _without_infinities(R)
        # A chain goes on for one hold to either side, to join the band.
        shown = np.convolve(open_, np.ones(3))[1:-1] > 0
        chains = np.where(shown, R.T[:_MOST_CHAINS], np.nan)
        bars = _bars_of_measure(sigma, R, line, scale) if is_measure else _bars(sigma, R, line, 1)
        return cls(sigma, line, not whole, on_line | whole, band, chains, bars)


def _is_split(R: Floats, band: Floats, widest_gap: float) -> NDArray[np.bool_]:
    """Tell at which σ the band would be infinite, or cover a gap with no chain in it."""
    within = _without_infinities(R.clip(*band[:, :, None]))
    gaps = np.diff(np.sort(within, axis=1), axis=1)
    return np.asarray((gaps > widest_gap).any(axis=1) | np.isinf(band).any(axis=0))


def _bars(sigma: Floats, R: Floats, line: Floats, scale: float) -> Floats:
    line = line[~np.isnan(line)]
    if R.shape[1] < 2 or not line.size or np.ptp(line) < 2 * _GAP * scale:
        return np.empty((0, 3))
    levels = line.min() + np.ptp(line) * np.linspace(0.3, 0.7, _LEVELS)
    found = np.array([crossings(sigma, R, level) for level in levels])
    return np.column_stack([levels, ranked(found, TAIL), ranked(found, 1 - TAIL)])


def _bars_of_measure(sigma: Floats, R: Floats, line: Floats, scale: float) -> Floats:
    """Give the bars of a measure that rises or falls, and none for one that does both."""
    known = line[~np.isnan(line)]
    if not known.size or abs(known[-1] - known[0]) <= _ONE_WAY * np.ptp(known):
        return np.empty((0, 3))
    sign = np.sign(known[-1] - known[0])
    bars = _bars(sigma, sign * R, sign * line, scale)
    bars[:, 0] *= sign
    return bars
