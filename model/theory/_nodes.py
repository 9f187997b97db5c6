"""The order of the nodes' phases in a mean field v = σ R̂0 R_down."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from .._arrays import Floats
from ._degrees import Degrees


def coherence(a: Floats) -> Floats:
    """Compute F(a), the order of oscillators that lock within `a` deviations of a Gaussian mean."""
    x = a * a / 4
    return np.asarray(math.sqrt(math.pi / 8) * a * (special.i0e(x) + special.i1e(x)))


@dataclass(frozen=True)
class Nodes:
    """Nodes of these degrees, whose frequencies have the deviation `std`."""

    degrees: Degrees
    std: float

    @property
    def threshold(self) -> float:
        """The classical critical coupling, which is also J1: 1 / [(π/2) g ⟨k²⟩/⟨k⟩]."""
        return math.sqrt(8 / math.pi) * self.std / float(self.degrees.k @ self.degrees.link_share)

    def order(self, v: float) -> tuple[float, float]:
        """Compute R0 and R̂0 in the mean field `v`."""
        each = coherence(self.degrees.k * (v / self.std))
        return float(each @ self.degrees.share), float(each @ self.degrees.link_share)

    def order_at_drive(self, drive: float) -> tuple[float, float]:
        """Solve for R0 and R̂0 when σ R0 R_down, which is v R0 / R̂0, equals `drive`."""
        if drive == 0:
            return 0.0, 0.0
        # R̂0 / R0 is a mean of k / ⟨k⟩, so it lies between the extremes of that.
        ratios = self.degrees.link_share / self.degrees.share

        def excess(R0: float, R0_hat: float, v: float) -> float:
            return math.log(v / drive * R0 / R0_hat)

        return self._root(excess, drive * ratios.min() / 2, drive * ratios.max() * 2)

    def classical_order(self, sigma: float) -> tuple[float, float]:
        """Solve for R0 and R̂0 in the classical model, where R_down = 1 and so v = σ R̂0."""
        # Closer to the threshold than this, rounding hides the root, and R̂0 is about 1e-6.
        if sigma <= self.threshold * (1 + 1e-12):
            return 0.0, 0.0
        lowest = 1e-9 * self.std / self.degrees.k.max()
        return self._root(lambda _, R0_hat, v: v / (sigma * R0_hat) - 1, lowest, 2 * sigma)

    def _root(
        self, excess: Callable[[float, float, float], float], low: float, high: float
    ) -> tuple[float, float]:
        """Give R0 and R̂0 at the v between `low` and `high` where `excess(R0, R̂0, v)` is 0."""
        log_v = optimize.brentq(
            lambda x: excess(*self.order(math.exp(x)), math.exp(x)), math.log(low), math.log(high)
        )
        return self.order(math.exp(log_v))
