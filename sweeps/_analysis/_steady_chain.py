"""Find the fold and the two branches of one chain, and say what is doubtful about them."""

import itertools
import warnings
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...model import InputWarning
from ...model._internal import Floats
from ._steady_path import Response, first_crossings, follow
from ._transitions import INCOHERENT, JUMPED, MISSING, SMOOTH, SYNCHRONISED

# Of n random phases, R is about 0.9/√n. Below this over √n it says nothing of the coupling.
_FLOOR = 2.0
# A grid is long enough to rule out a fold if R covers this range, or reaches its floor.
_LOW, _HIGH = 0.1, 0.8
# A fold is clear if the path turns back by this much in log σ, besides the fluctuations. It
# takes more if the grid's start may hide a lower fold.
_LEAST_RISE, _RISE_IF_CUT = 0.01, 0.1
# The widest step of the grid at the fold, in log σ.
_WIDEST_STEP = 0.25
# A measured curve may fall by this much, or by its floor, and still count as rising.
_DIP = 0.05

_ABOVE = "The grid ends too low for the fold, or the network cannot synchronise. Raise stop."
_BELOW = "The grid starts too high for the fold. Lower start, and keep it above 0."
_NO_FOLD = (
    "There is no fold above the finite-size floor: the transition is continuous, or its jump "
    "needs a larger N to show. A mean or a fit leaves such chains out, and may be biased."
)
_SHALLOW = (
    "The fold is no deeper than the fluctuations, so a sweep may fall before it, and the "
    "transition may be continuous. A larger N or a longer dwell can tell."
)
_SEVERAL = "The stable branch falls in several steps, and sigma_c is that of the largest."
_UNSETTLED = (
    "An order parameter falls as its coupling rises, as when large parts of a network drift slowly "
    "past each other, so the states are rough. A longer dwell averages that better."
)
_COARSE = "The grid is coarse at the fold. Give it ten or more couplings to a decade."
_HYSTERESIS = (
    "The decoupled model jumps or has a loop of its own, so the method does not hold. If a finer "
    "grid and a longer dwell do not remove that, sweep the model itself."
)
_LACKS = "A gain needs an order parameter that is NaN. Use a network with triangles."
_FEW = "The chain has fewer than four holds above σ = 0. Sweep a logarithmic grid."


@dataclass(frozen=True)
class Feedback:
    """A table of gains: the power of each order parameter (columns) in each gain (rows)."""

    powers: Floats

    @property
    def depends(self) -> NDArray[np.bool_]:
        """Whether a signal (rows) depends on an order parameter, directly or through others."""
        P = self.powers > 0
        return np.asarray(P | P @ P | P @ P @ P)

    @property
    def used(self) -> NDArray[np.bool_]:
        """Whether each order parameter is in a gain."""
        return np.asarray(self.powers.any(axis=0))

    @property
    def looped(self) -> NDArray[np.bool_]:
        """Whether each order parameter acts back on itself. Only these can make a fold."""
        return self.depends.diagonal()


def solve_chain(
    R: Floats, spread: Floats, counts: Floats, *, held: Floats, sigma: Floats, feedback: Feedback
) -> tuple[int, str, Floats, Floats, Floats]:
    """Give the outcome, the doubts, (sigma_c, sigma_min, sigma_max), the fold and the branches.

    `R` and its `spread` in time are over (direction, held, signal), with the better direction
    first. `counts` has each signal's number of phases. The branches are over (sigma, 2, signal).
    """
    made = ~np.isnan(R).all(axis=-1) & (held > 0)
    way = int(np.argmax(made.any(axis=-1)))
    values = R[way, made[way]]
    outcome, places, fold = MISSING, np.full(3, np.nan), np.full(3, np.nan)
    branches = np.full((len(sigma), 2, 3), np.nan)
    if len(values) < 4:
        doubts = [_FEW] * (not np.isnan(R).all())
    elif np.isnan(values[:, feedback.used]).any():
        doubts = [_LACKS]
    else:
        floors = _FLOOR / np.sqrt(np.fmax(counts, 1))
        path = _Path(np.log(held[made[way]]), values, spread[way, made[way]], floors, feedback)
        outcome, doubts = path.judge()
        dips = (np.maximum.accumulate(values) - values).max(axis=0)
        doubts += [_UNSETTLED] * bool((dips > np.maximum(floors, _DIP))[feedback.used].any())
        doubts += [_HYSTERESIS] * _has_hysteresis(values, R)
        places[1:] = np.exp([path.least_known, path.grid[-1]])
        if outcome == JUMPED:
            places[0], fold = np.exp(path.s[path.fold]), path.measured(path.x[[path.fold]])[0]
        branches = path.branches(sigma, folds=outcome == JUMPED)
    for doubt in doubts:
        warnings.warn(f"Steady states of some chains (see `doubt`): {doubt}", InputWarning, 1)
    return outcome, " ".join(doubts), places, fold, branches


def _has_hysteresis(values: Floats, both_ways: Floats) -> bool:
    """Tell whether R leaps within one step, or differs between directions for two holds running."""
    gap = np.abs(both_ways[0] - both_ways[-1])
    apart = gap[~np.isnan(gap).all(axis=-1)] > 0.3
    return bool((np.diff(values, axis=0) > 0.6).any() or (apart[1:] & apart[:-1]).any())


class _Path:
    """The steady states of one chain, as log σ (`s`) and log couplings (`x`) at each corner.

    Order parameters that act on themselves are raised to their floor, so that noise there makes
    no folds. A backward sweep follows the path where it reaches a new least σ, and skips the rest:
    the largest skip leaves from the corner `fold`, and lands before the corner `landing`.
    """

    def __init__(
        self, grid: Floats, R: Floats, spread: Floats, floors: Floats, feedback: Feedback
    ) -> None:
        self.grid, self.feedback, self.exists = grid, feedback, ~np.isnan(R).any(axis=0)
        R, looped = np.where(self.exists, R, 1), feedback.looped
        self.floors = floors * looped
        self.responses = [Response.through(grid, R[:, j], self.floors[j]) for j in range(3)]
        self.s, self.x = follow(self.responses, feedback.powers)
        self.is_cut = bool((R.min(axis=0) > np.maximum(self.floors, _LOW))[looped].any())
        self.synchronises = bool((R[-1, looped] > _HIGH).all())

        relative = np.nan_to_num(spread / np.maximum(R, 1e-12)) * looped
        noise = [np.interp(self.x[:, j], grid, relative[:, j]) for j in range(3)]
        self.noise = (feedback.powers @ noise).max(axis=0)

        log_R = self._log_R(self.x) * looped
        passed = np.flatnonzero(self.s <= np.minimum.accumulate(self.s))
        skips = [(i, j) for i, j in itertools.pairwise([*passed, len(self.s)]) if j > i + 1]
        falls = {(i, j): (log_R[i], log_R[min(j, len(log_R) - 1)]) for i, j in skips}
        self.fold, self.landing = max(
            falls, key=lambda skip: np.subtract(*falls[skip]).sum(), default=(0, 1)
        )
        self.fall = float(np.subtract(*falls.pop((self.fold, self.landing), (0, 0))).max())
        self.falls_again = any((np.exp(a) - np.exp(b)).max() > 0.2 for a, b in falls.values())

    def _log_R(self, x: Floats) -> Floats:
        return np.transpose([response(x[:, j]) for j, response in enumerate(self.responses)])

    def measured(self, x: Floats) -> Floats:
        """Give the order parameters at `x`: NaN if off the grid, at a floor, or resting on such."""
        R = np.exp(self._log_R(x))
        on_grid = (x > self.grid[0] - 1e-6) & (x < self.grid[-1] + 1e-6)
        unknown = ~(on_grid & self.exists & (self.floors * (1 + 1e-9) < R))
        return np.where(unknown | unknown @ self.feedback.depends.T, np.nan, R)

    @property
    def least_known(self) -> float:
        """The least log σ at which the grid shows a state above the floor."""
        known = ~np.isnan(self.measured(self.x)[:, self.feedback.looped]).any(axis=-1)
        return float(self.s[known].min(initial=self.s[0]))

    def judge(self) -> tuple[int, list[str]]:
        """Decide whether there is a fold on the grid, and list the doubts."""
        if not self.feedback.looped.any():
            return SMOOTH, []
        at, skipped = self.s[self.fold], slice(self.fold, self.landing)
        rise = (self.s - self.noise)[skipped].max() - at - self.noise[self.fold]
        is_clear = rise > (_RISE_IF_CUT if self.is_cut else _LEAST_RISE)
        folds = is_clear or self.fall > np.log(2)
        # No gain exceeds 1, so only a fold below the grid's end is sure to have none beneath it.
        if at > self.grid[-1] if folds else not self.synchronises:
            return INCOHERENT, [_ABOVE]
        if self.is_cut and not is_clear:
            return SYNCHRONISED, [_BELOW]
        if not folds:
            return SMOOTH, [_NO_FOLD]
        cells = np.searchsorted(self.grid[1:-1], self.x[self.fold, self.feedback.looped])
        is_coarse = np.diff(self.grid)[cells].max() > _WIDEST_STEP
        found = {_SHALLOW: not is_clear, _SEVERAL: self.falls_again, _COARSE: is_coarse}
        return JUMPED, [doubt for doubt, applies in found.items() if applies]

    def branches(self, sigma: Floats, *, folds: bool) -> Floats:
        """Give the order parameters on the stable and on the unstable branch at each σ."""
        with np.errstate(divide="ignore"):
            targets = np.log(sigma)
        before = slice(self.fold + 1 if folds else None)
        stable = first_crossings(self.s[before], self.x[before], targets)
        after = slice(self.fold, self.landing if folds else self.fold + 1)
        unstable = first_crossings(-self.s[after], self.x[after], -targets)
        return np.stack([self.measured(stable), self.measured(unstable)], axis=1)
