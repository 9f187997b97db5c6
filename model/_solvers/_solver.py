"""Drive the compiled loop from Python, in stretches between which it can be saved."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from .._arrays import Floats, Reals
from .._simd._compile import kernel
from .._simd._lanes import WIDTH, aligned
from ._control import CLOCK, Integrator, integrate, refresh
from ._stepping import ROWS, RightHandSide, Stages

# From this tolerance up, evaluations are float32, whose rounding is 100 times smaller still.
_SINGLE_FROM = 1e-5

# A mean over time sums the errors of many steps, so each step gets this share of the tolerance.
_SHARE = 0.2


class Problem(NamedTuple):
    """Equations as a solver needs them. `_stepping` describes the variables y."""

    rhs: RightHandSide
    frequencies: Floats  # as long as y, in turns
    weights: Floats  # of the squared error of the phases, one for each WIDTH entries of y
    # The solver keeps these near the order parameters. `rhs` measures its squares from them, so
    # that a small variance is not lost to rounding.
    centres: Floats
    cost: int  # of one evaluation, in indexed loads


def precision(tolerance: float) -> DTypeLike:
    """The type of float in which equations are evaluated at this tolerance."""
    return np.float32 if tolerance >= _SINGLE_FROM else np.float64


def integrator(
    rhs: RightHandSide, frequencies: Floats, weights: Floats, real: DTypeLike, clock: NDArray[Any]
) -> Integrator:
    """Allocate all that the compiled loop needs, since it cannot."""
    length = len(frequencies)
    doubles, reals = aligned((3, length), np.float64), aligned((ROWS + 6, length), real)
    doubles[2] = frequencies
    stages = Stages(
        frequencies=doubles[2],
        y=doubles[:2],
        wrapped=reals[0:2],
        corrections=reals[2:4],
        velocity=reals[4],
        turns=reals[5],
        slopes=reals[6:],
        weights=weights,
    )
    return Integrator(rhs, stages, clock)


@kernel
def _evaluate(it: Integrator, sigma: float) -> None:
    refresh(it, sigma)


@kernel
def _advance(it: Integrator, sigma: float, end: float, pause: float, budget: int) -> None:
    integrate(it, sigma, end, pause, budget)


class Solver:
    """Integrates y from t = 0. `window` is the length of time that will be averaged."""

    def __init__(
        self, problem: Problem, y: Floats, sigma: float, *, tolerance: float, window: float
    ) -> None:
        self.centres, self.cost, self._sigma = problem.centres, problem.cost, sigma
        weights = np.append(problem.weights, 1 / np.square(_SHARE * window)) / tolerance**2
        self._whole = integrator(
            problem.rhs, problem.frequencies, weights, precision(tolerance), np.zeros(1, CLOCK)
        )
        self._clock = self._whole.clock[0]
        self.y[:] = y
        _evaluate(self._whole, sigma)
        speed = 2 * np.pi * abs(problem.frequencies + self._slope).max()
        self._clock["h"] = 1 / (self._clock["rate"] + speed + 1 / window)
        self._clock["last_error"] = 1.0

    @property
    def t(self) -> float:
        return float(self._clock["t"])

    @property
    def step(self) -> float:
        return float(self._clock["h"])

    @property
    def evaluations(self) -> int:
        return int(self._clock["evaluations"])

    @property
    def y(self) -> Floats:
        present: Floats = self._whole.stages.y[self._clock["now"]]
        return present

    @property
    def integrals(self) -> Floats:
        """The last block of y: the integrals over time since `reset_integrals`."""
        return self.y[-WIDTH:]

    @property
    def _slope(self) -> Reals:
        slope: Reals = self._whole.stages.slopes[self._clock["now"]]
        return slope

    def advance(self, end: float, pause: float, work: int) -> bool:
        """Step toward `end` for about `work` evaluations. True if the next step passes `pause`."""
        budget = self.evaluations + work
        _advance(self._whole, self._sigma, end, pause, budget)
        return self.t < end and self.evaluations < budget

    def order_parameters(self) -> Floats:
        """Their values now, at the cost of an evaluation."""
        _evaluate(self._whole, self._sigma)
        return self._slope[-WIDTH:][: len(self.centres)].astype(np.float64)

    def reset_integrals(self) -> None:
        """Start the integrals over time from here."""
        self.centres[:] = self.order_parameters()
        self.integrals[:] = 0
        _evaluate(self._whole, self._sigma)

    def _memory(self) -> dict[str, NDArray[Any]]:
        return {
            "y": self.y,
            "wrapped": self._whole.stages.wrapped[self._clock["now"]],
            "slope": self._slope,
            "centres": self.centres,
            "clock": self._whole.clock.view(np.int64),
        }

    def save(self) -> dict[str, NDArray[Any]]:
        """Copy all that the next step depends on."""
        return {name: array.copy() for name, array in self._memory().items()}

    def restore(self, saved: Mapping[str, NDArray[Any]]) -> None:
        """Go back to what `save` gave."""
        self._memory()["clock"][:] = saved["clock"]  # first, as it says which row is `now`
        for name, array in self._memory().items():
            array[:] = saved[name]
