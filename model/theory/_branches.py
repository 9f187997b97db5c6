"""Follow the curve of steady states, with u = σ R0 as its parameter.

Iterating the equations at a given σ would find only the stable branch, and converge slowly near
the fold. Given u instead, R_down follows directly, R0 from one root, and then σ = u / R0. So both
branches are parts of one curve.
"""

import functools
import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import optimize

from ._links import Centred, Tabulated
from ._nodes import Nodes

# The values of u to try, in octaves from its natural scale: coarse far below it, fine near it.
_OCTAVES = np.concatenate([np.arange(-40, -6, 2.0), np.arange(-6, 3, 0.25)])


class Steady(NamedTuple):
    R0: float = math.nan
    R_down: float = math.nan
    R0_hat: float = math.nan
    R_down_hat: float = math.nan
    S: float = math.nan


class Curve:
    """Both branches, as functions of x = log u. The stable one lies above the fold."""

    def __init__(self, nodes: Nodes, links: Centred | Tabulated) -> None:
        self._nodes, self._links = nodes, links
        self._at = functools.cache(self._solve)
        ladder = (math.log(nodes.threshold + links.spread) + math.log(2) * _OCTAVES).tolist()
        self._fold = self._find_fold(ladder)
        self._above = [x for x in reversed(ladder) if x > self._fold]
        self._below = [x for x in reversed(ladder) if x < self._fold]

    @property
    def fold(self) -> tuple[float, Steady]:
        """The least σ that has a synchronised state, and that state."""
        return 1 / self._inverse_sigma(self._fold), self._at(self._fold)

    def stable(self, sigma: float) -> Steady:
        """Find the state at `sigma` that has the largest u. It is NaN below the fold."""
        # As R0 ≤ 1, no state at `sigma` has u above it.
        top = math.log(2 * max(sigma, self.fold[0]))
        return self._first_crossing(sigma, [top, *(x for x in self._above if x < top), self._fold])

    def unstable(self, sigma: float) -> Steady:
        """Find the state at `sigma` whose u is nearest below the fold's. It is NaN if none is."""
        return self._first_crossing(sigma, [self._fold, *self._below])

    def _solve(self, x: float) -> Steady:
        u = math.exp(x)
        R_down, R_down_hat, S = self._links.order(u)
        R0, R0_hat = self._nodes.order_at_drive(u * R_down)
        return Steady(R0, R_down, R0_hat, R_down_hat, S)

    def _inverse_sigma(self, x: float) -> float:
        """Give 1 / σ at x. Unlike σ, it stays finite where no node locks."""
        return self._at(x).R0 / math.exp(x)

    def _find_fold(self, ladder: list[float]) -> float:
        """Find the x of the least σ, starting from the best of the values in `ladder`."""
        peak = max(map(self._inverse_sigma, ladder))
        if self._inverse_sigma(ladder[0]) >= peak * (1 - 1e-10):
            return ladder[0]  # a continuous transition
        # Known frequencies ripple the curve, so look closely before trusting a local search.
        closer = np.linspace(*self._around_peak(ladder), 17).tolist()
        found = optimize.minimize_scalar(
            lambda x: -self._inverse_sigma(x),
            bounds=self._around_peak(closer),
            options={"xatol": 1e-8},
        )
        return max([float(found.x), *closer, *ladder], key=self._inverse_sigma)

    def _around_peak(self, xs: list[float]) -> tuple[float, float]:
        """Give the two neighbours of the x that has the least σ."""
        peak = int(np.argmax([self._inverse_sigma(x) for x in xs]))
        return xs[max(peak - 1, 0)], xs[min(peak + 1, len(xs) - 1)]

    def _first_crossing(self, sigma: float, path: Sequence[float]) -> Steady:
        """Walk along the values of x in `path`, and solve for the first state at `sigma`."""
        sigma_c, at_fold = self.fold
        if sigma <= sigma_c:
            return at_fold if sigma == sigma_c else Steady()

        def excess(x: float) -> float:
            return sigma * self._inverse_sigma(x) - 1

        for start, end in itertools.pairwise(path):
            if excess(start) * excess(end) <= 0:
                return self._at(optimize.brentq(excess, start, end, xtol=1e-10))
        return Steady()
