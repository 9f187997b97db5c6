"""A solver that integrates the system whole or split in two parts, whichever costs less."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._arrays import Floats
from ..._simd._compile import inlined, kernel
from ..._simd._lanes import WIDTH
from ..._solvers._control import CLOCK, Integrator, cost, even_step, integrate, refresh, restart
from ..._solvers._solver import Problem, Solver, integrator
from . import _splitting as splitting
from ._coupling import LOWER, PLAIN, UPPER, Block, Coupling
from ._wiring import costs

SPLIT = np.dtype(
    [
        ("share", "f8"),  # the upper part's share of the cost of an evaluation
        ("due", "f8"),  # the count of whole evaluations at which splitting gets its next turn
        ("patience", "f8"),  # how many lie between that turn and the one after
        ("H", "f8"),  # the split step to try next; 0 while the system is whole
        ("rival_cost", "f8"),  # the whole system's, when it was split
        ("credit", "f8"),  # evaluations saved lately; splitting ends when they are spent
        ("R_up", "f8"),
        ("R_up_slope", "f8"),
        ("evaluations", "f8"),  # of the parts, each counted by its share
    ]
)

# Splitting is tried if the upper part is more than this share of an evaluation.
_WORTH_SPLITTING = 0.3
# Its first trial comes after so many evaluations, and its second so many later. The wait doubles.
_FIRST_SPLIT, _PATIENCE = 40, 150

# A trial must be able to afford a rejected step or two while it finds its length.
_FIRST_CREDIT, _MOST_CREDIT = 24.0, 90.0


@inlined
def _start_split(whole: Integrator, lower: Integrator, upper: Integrator, split: Any) -> None:
    clock = whole.clock[0]
    split.H, split.rival_cost, split.credit = 3 * clock.h, cost(clock), _FIRST_CREDIT
    restart(lower.clock[0], clock.h, False)
    restart(upper.clock[0], split.H, True)
    split.R_up = whole.stages.slopes[clock.now, len(whole.stages.turns) - WIDTH + PLAIN + 2]
    split.R_up_slope = 0.0
    # Only the whole system counts toward this, so even a step of 0 cannot make the loop spin.
    split.due, split.patience = clock.evaluations + split.patience, 2 * split.patience


@kernel
def _advance(
    whole: Integrator,
    lower: Integrator,
    upper: Integrator,
    splits: NDArray[Any],
    sigma: float,
    end: float,
    pause: float,
    work: int,
) -> bool:
    """Step toward the time `end` for about `work` evaluations. True if `pause` is a step away."""
    clock, split = whole.clock[0], splits[0]
    budget = clock.evaluations + split.evaluations + work
    while clock.t < end and clock.evaluations + split.evaluations < budget:
        if not split.H:
            limit = int(np.ceil(min(budget - split.evaluations, split.due)))
            integrate(whole, sigma, end, pause, limit)
            if clock.evaluations >= split.due:
                _start_split(whole, lower, upper, split)
            elif clock.t < end and clock.evaluations < limit:
                return True
            continue

        left = end - clock.t
        H = even_step(split.H, left)
        arrival = end if left == H else clock.t + H
        if arrival > pause:
            return True
        lower.clock[0].evaluations = upper.clock[0].evaluations = 0
        error = splitting.step(whole, lower, upper, split, sigma, H)
        below, above = lower.clock[0].evaluations, upper.clock[0].evaluations
        spent = (1 - split.share) * below + split.share * above
        split.evaluations += spent
        split.credit -= spent
        if error <= 1:
            clock.t = arrival
            split.credit = min(split.credit + H * split.rival_cost, _MOST_CREDIT)
        growth = min(0.8 * max(error, 1e-10) ** (-1 / 3), splitting.LONGEST / max(below, above))
        split.H = H * max(0.2, min(growth, 3.0))
        if split.credit < 0:
            split.H = 0.0
            refresh(whole, sigma)
    return False


class SplitSolver(Solver):
    """A `Solver` for `Coupling`. An evaluation of one part counts by its share of the cost."""

    def __init__(self, problem: Problem, y: Floats, sigma: float, **accuracy: float) -> None:
        super().__init__(problem, y, sigma, **accuracy)
        assert isinstance(problem.rhs, Coupling)
        lower, upper = costs(problem.rhs.wiring)
        self._clocks, self._split = np.zeros(2, CLOCK), np.zeros(1, SPLIT)
        self._split["share"], self._split["patience"] = upper / (lower + upper), _PATIENCE
        # Splitting is of second order only, which does not suit the tolerances that need float64.
        splits = self._slope.dtype == np.float32 and upper / (lower + upper) > _WORTH_SPLITTING
        self._split["due"] = _FIRST_SPLIT if splits else math.inf
        self._parts = self._halves(problem.rhs) if splits else (self._whole, self._whole)

    def _halves(self, rhs: Coupling) -> tuple[Integrator, Integrator]:
        """The lower and the upper part, each with a last block of integrals of its own."""
        w, stages, real = rhs.wiring, self._whole.stages, self._slope.dtype
        border, none = w.u.start, Block(0, 0, 0)
        below = w._replace(
            part=LOWER, u=Block(border, border, 0), chi=none, radii=w.radii * [1, 1, 0]
        )
        frequencies = np.append(stages.frequencies[:border], np.zeros(WIDTH))
        weights = np.append(stages.weights[: border // WIDTH], stages.weights[-1])
        lower = integrator(rhs._replace(wiring=below), frequencies, weights, real, self._clocks[:1])

        u = Block(0, w.u.stop - border, w.u.size)
        above = w._replace(
            part=UPPER, theta=none, psi=none, u=u, psi_on_nodes=False, radii=w.radii * [0, 0, 1]
        )
        frequencies, weights = stages.frequencies[border:], stages.weights[border // WIDTH :]
        upper = integrator(rhs._replace(wiring=above), frequencies, weights, real, self._clocks[1:])
        return lower, upper

    @property
    def step(self) -> float:
        return float(self._split[0]["H"]) or super().step

    @property
    def evaluations(self) -> int:
        return int(self._clock["evaluations"] + self._split[0]["evaluations"])

    def advance(self, end: float, pause: float, work: int) -> bool:
        return _advance(self._whole, *self._parts, self._split, self._sigma, end, pause, work)

    def _memory(self) -> dict[str, NDArray[Any]]:
        split = {"split": self._split.view(np.float64), "clocks": self._clocks.view(np.int64)}
        return super()._memory() | split
