"""Follow the steady states of a table of gains, given each signal's response to a plain coupling.

Write x for the logarithms of the three effective couplings, L(x) for those of the order parameters
that they produce, and P for the powers in the gains. A steady state at the coupling σ solves

    x = log σ + P L(x)

These are three equations in four unknowns, so the states lie on a path. As L is tabulated and
linear between its knots, the path is a polygon, and it is followed exactly from corner to corner.
Unlike iteration, that finds the unstable states too, and it serves any P.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import interpolate, optimize

from ...model._internal import Floats

# Knots for each step of the grid. Straight lines between the holds alone would cut the corners.
_KNOTS_A_STEP = 4


@dataclass(frozen=True)
class Response:
    """One order parameter against the logarithm `x` of its coupling. It is flat beyond its ends."""

    x: Floats
    log_R: Floats

    @classmethod
    def through(cls, x: Floats, R: Floats, floor: float) -> "Response":
        """Fit a smooth curve that never falls to measured values, and raise it to `floor`."""
        rising = np.log(np.maximum(optimize.isotonic_regression(R).x, 1e-12))
        places = np.linspace(0, len(x) - 1, (len(x) - 1) * _KNOTS_A_STEP + 1)
        knots = np.interp(places, np.arange(len(x)), x)
        smooth = interpolate.PchipInterpolator(x, rising)(knots)
        return cls(knots, np.maximum(smooth, np.log(max(floor, 1e-12))))

    def __call__(self, x: Floats) -> Floats:
        return np.asarray(np.interp(x, self.x, self.log_R))


def follow(responses: Sequence[Response], powers: Floats) -> tuple[Floats, Floats]:
    """Give log σ and x at each corner of the path, from above all knots to below them all."""
    # A shift far below any error keeps two signals from reaching a knot at the same moment.
    knots = [[-np.inf, *(r.x + 1e-9 * j).tolist(), np.inf] for j, r in enumerate(responses)]
    slopes = [[0.0, *(np.diff(r.log_R) / np.diff(r.x)).tolist(), 0.0] for r in responses]
    cell = [len(r.x) for r in responses]
    gains = powers @ [r.log_R[-1] for r in responses]
    s = max(r.x[-1] for r in responses) - gains.min() + 1
    x, table = (s + gains).tolist(), powers.tolist()
    corners = [[s, *x]]
    while any(cell):
        ds, dx = _direction(table, [slopes[j][cell[j]] for j in range(3)])
        length, j = min(
            ((knots[j][cell[j] + (dx[j] > 0)] - x[j]) / dx[j], j) for j in range(3) if dx[j]
        )
        s, x = s + length * ds, [old + length * step for old, step in zip(x, dx, strict=True)]
        cell[j] += 1 if dx[j] > 0 else -1
        corners.append([s, *x])
    path = np.array(corners)
    return path[:, 0], path[:, 1:]


def _direction(powers: list[list[float]], slopes: list[float]) -> tuple[float, list[float]]:
    """Solve (1 - P L') dx = d log σ by cofactors, whose sign carries the path round a fold."""
    rows = [[(i == j) - powers[i][j] * slopes[j] for j in range(3)] for i in range(3)]
    u, v = ([first - other for first, other in zip(rows[0], row, strict=True)] for row in rows[1:])
    dx = [u[2] * v[1] - u[1] * v[2], u[0] * v[2] - u[2] * v[0], u[1] * v[0] - u[0] * v[1]]
    return sum(entry * step for entry, step in zip(rows[0], dx, strict=True)), dx


def first_crossings(s: Floats, x: Floats, targets: Floats) -> Floats:
    """Give x where a piece of the path first comes down to each target in `s`, or else NaN."""
    after = np.searchsorted(-np.minimum.accumulate(s), -targets)
    reached = (after > 0) & (after < len(s))
    found = np.full((len(targets), x.shape[1]), np.nan)
    after = after[reached]
    share = (targets[reached] - s[after]) / (s[after - 1] - s[after])
    found[reached] = x[after] + share[:, None] * (x[after - 1] - x[after])
    return found
