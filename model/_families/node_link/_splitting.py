"""A solver that lets (θ, ψ) and u each take steps of their own, whenever that costs less.

Where hubs slip, ψ needs tiny steps, while u, which costs most of an evaluation, is smooth. In one
long split step the lower part (θ, ψ) goes first, with R_up extrapolated. The upper part u follows,
with the drive replaced by the straight line of the same mean and first moment. How far both lines
are from what then happened is the error of the split, and is held to the tolerance like any other.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._arrays import Floats
from ..._simd._compile import inlined, kernel, pasted
from ..._simd._lanes import WIDTH, load, store
from ..._simd._sliced import Block
from ..._simd._team import Team, meet, own_lanes
from ..._solvers._control import CLOCK, Integrator, cost, even_step, integrate, refresh, restart
from ..._solvers._solver import Problem, Solver, integrator
from ..._solvers._stepping import norm
from ._coupling import DRIVE, LOWER, PLAIN, SQUARED, UPPER, Coupling
from ._hubs import NodeHubs
from ._wiring import costs

_R_UP = PLAIN + 2
# A split step should take about this many evaluations at most, so that Python is not kept waiting.
_LONGEST = 500


@inlined
def _latest(it: Integrator, place: int) -> float:
    """The present value of one of the quantities that the last block of y integrates."""
    return float(it.stages.slopes[it.clock[0].now, len(it.stages.turns) - WIDTH + place])


@inlined
def _copy(team: Team, source: Floats, target: Floats) -> None:
    for i in own_lanes(team, 0, min(len(source), len(target))):
        store(target, i, load(source, i))
    meet(team)


@pasted
def _run(
    part: Integrator, sigma: float, y: Floats, t: float, H: float, value: float, slope: float
) -> float:
    """Take a part from the phases y at t through the time H. Give the size of its coupling terms.

    Its samples are taken as it goes. If the split step is rejected, they are taken again.
    """
    clock = part.clock[0]
    own = part.stages.y[clock.now]
    store(own, len(own) - WIDTH, 0.0)
    _copy(part.stages.team, y, own[:-WIDTH])
    outside = part.rhs.scratch.outside  # type: ignore[attr-defined]
    outside[0], outside[1] = value, slope
    clock.t = 0.0
    refresh(part, sigma)
    integrate(part, sigma, H, clock.evaluations + 4 * _LONGEST, t)
    return norm(part.stages, part.stages.slopes[clock.now][:-WIDTH]) if clock.t == H else np.inf


@inlined
def _relative(actual: float, assumed: float) -> float:
    return abs(actual - assumed) / max(actual, assumed, 1e-300)


@pasted
def _split_step(
    whole: Integrator, lower: Integrator, upper: Integrator, split: Any, sigma: float, H: float
) -> float:
    """Try a split step of length H and give its error. If that is within 1, y has moved on."""
    w = whole.rhs.wiring  # type: ignore[attr-defined]
    y, border = whole.stages.y[whole.clock[0].now], w.u.start
    t, R, slope = whole.clock[0].t, split.R_up, split.R_up_slope
    lower_size = _run(lower, sigma, y[:border], t, H, R, slope)
    if not lower_size < np.inf:
        return np.inf
    lower_y = lower.stages.y[lower.clock[0].now]
    lower_means = lower_y[-WIDTH:]
    drive = lower_means[DRIVE] / H
    trend = 12 * (lower_means[DRIVE + 1] / H**2 - drive / 2) / H
    upper_size = _run(upper, sigma, y[border:], t, H, drive - trend * H / 2, trend)
    if not upper_size < np.inf:
        return np.inf
    upper_y = upper.stages.y[upper.clock[0].now]
    upper_means = upper_y[-WIDTH:]

    # A gain that is off by a fraction moves the phases by that fraction of their coupling terms.
    R_end, R_mean = _latest(upper, _R_UP), upper_means[_R_UP] / H
    missed = max(_relative(R_mean, R + slope * H / 2), _relative(R_end, R + slope * H) / 3)
    lower_error = H * lower_size * missed * max(w.powers[0, 2], w.powers[1, 2])
    # The line has the drive's mean, so what it misses largely cancels over the step.
    upper_error = H * upper_size * _relative(_latest(lower, DRIVE), drive + trend * H / 2) / 8
    error = lower_error + upper_error
    meet(whole.stages.team)  # The next step overwrites what was read here.
    if error <= 1:
        team = whole.stages.team
        for place in range(DRIVE if team.rank == 0 else 0):
            is_upper = place == _R_UP or place == SQUARED + 2
            y[len(y) - WIDTH + place] += upper_means[place] if is_upper else lower_means[place]
        _copy(team, lower_y, y[:border])
        _copy(team, upper_y, y[border:-WIDTH])
        # The slope at the end of the parabola through R_up's start, mean and end.
        split.R_up, split.R_up_slope = R_end, (2 * R + 4 * R_end - 6 * R_mean) / H
    return float(error)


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
    work: int,
) -> None:
    """Step toward the time `end` for about `work` evaluations."""
    clock, split = whole.clock[0], splits[0]
    budget = clock.evaluations + split.evaluations + work
    while clock.t < end and clock.evaluations + split.evaluations < budget:
        if not split.H:
            limit = int(np.ceil(min(budget - split.evaluations, split.due)))
            integrate(whole, sigma, end, limit, 0.0)
            if clock.evaluations >= split.due:
                _start_split(whole, lower, upper, split)
            continue

        left = end - clock.t
        H = even_step(split.H, left)
        arrival = end if left == H else clock.t + H
        lower.clock[0].evaluations = upper.clock[0].evaluations = 0
        error = _split_step(whole, lower, upper, split, sigma, H)
        below, above = lower.clock[0].evaluations, upper.clock[0].evaluations
        spent = (1 - split.share) * below + split.share * above
        split.evaluations += spent
        split.credit -= spent
        if error <= 1:
            clock.t = arrival
            split.credit = min(split.credit + H * split.rival_cost, _MOST_CREDIT)
        growth = min(0.8 * max(error, 1e-10) ** (-1 / 3), _LONGEST / max(below, above))
        split.H = H * max(0.2, min(growth, 3.0))
        if split.credit < 0:
            split.H = 0.0
            refresh(whole, sigma)


def _upper_share(problem: Problem) -> float:
    assert isinstance(problem.rhs, Coupling)
    lower, upper = costs(problem.rhs.wiring)
    return upper / (lower + upper)


def solver_for(problem: Problem, y: Floats, sigma: float, **accuracy: float) -> Solver:
    """Make a `SplitSolver` where splitting can pay, and else a plain one."""
    # Splitting is of second order only, which does not suit the tolerances that need float64.
    assert isinstance(problem.rhs, Coupling)
    splits = problem.real is np.float32 and _upper_share(problem) > _WORTH_SPLITTING
    # With a lag on the links, the parts meet in more than two numbers.
    kind = SplitSolver if splits and not problem.rhs.wiring.variation.link_lag else Solver
    return kind(problem, y, sigma, **accuracy)


class SplitSolver(Solver):
    """A `Solver` for `Coupling`. An evaluation of one part counts by its share of the cost."""

    def __init__(self, problem: Problem, y: Floats, sigma: float, **accuracy: float) -> None:
        super().__init__(problem, y, sigma, **accuracy)
        self._clocks, self._split = np.zeros(2, CLOCK), np.zeros(1, SPLIT)
        split = self._split[0]
        split["share"] = _upper_share(problem)
        split["due"], split["patience"] = _FIRST_SPLIT, _PATIENCE
        self._parts = self._halves(problem)

    def _halves(self, problem: Problem) -> tuple[Integrator, Integrator]:
        """The lower and the upper part, each with a last block of integrals of its own."""
        rhs, stages = problem.rhs, self._whole.stages
        assert isinstance(rhs, Coupling)
        w, none = rhs.wiring, Block(0, 0, 0)
        border = w.u.start
        below = w._replace(
            part=LOWER, u=Block(border, border, 0), chi=none, radii=w.radii * [1, 1, 0]
        )
        lower = problem._replace(
            rhs=rhs._replace(wiring=below),
            frequencies=np.append(stages.frequencies[:border], np.zeros(WIDTH)),
            weights=np.append(stages.weights[: border // WIDTH], stages.weights[-1]),
        )
        u = Block(0, w.u.stop - border, w.u.size)
        above = w._replace(
            part=UPPER, theta=none, psi=none, u=u, psi_on_nodes=False, radii=w.radii * [0, 0, 1]
        )
        upper = problem._replace(
            rhs=rhs._replace(wiring=above),
            frequencies=stages.frequencies[border:],
            weights=stages.weights[border // WIDTH :],
            samples=problem.samples._replace(start=border),
            # It has no hubs, but keeps their type, so that both parts share their compiled code.
            hubs=problem.hubs._replace(size=0) if isinstance(problem.hubs, NodeHubs) else None,
        )
        return (
            integrator(lower, self._clocks[:1], stages.team),
            integrator(upper, self._clocks[1:], stages.team),
        )

    @property
    def step(self) -> float:
        return float(self._split[0]["H"]) or super().step

    @property
    def evaluations(self) -> int:
        return int(self._clock["evaluations"] + self._split[0]["evaluations"])

    def advance(self, end: float, work: int, threads: int = 1) -> None:
        state = self._whole, *self._parts, self._split
        self._run(threads, _advance, *state, self._sigma, end, work)

    def _memory(self) -> dict[str, NDArray[Any]]:
        split = {"split": self._split.view(np.float64), "clocks": self._clocks.view(np.int64)}
        return super()._memory() | split
