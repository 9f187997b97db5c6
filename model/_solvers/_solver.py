"""Drive the compiled loop from Python, in stretches between which it can be saved."""

import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import DTypeLike, NDArray

from .._arrays import Floats, Reals
from .._simd._compile import kernel
from .._simd._lanes import WIDTH, aligned
from .._simd._sliced import Block
from .._simd._team import Team, team_of
from .._threads import all_at_once, cores_are_short
from ._control import CLOCK, Integrator, integrate, refresh
from ._sampling import NO_SAMPLES, Samples
from ._stepping import ROWS, Hubs, RightHandSide, Stages

# From this tolerance up, evaluations are float32, whose rounding is 100 times smaller still.
_SINGLE_FROM = 1e-5

# A mean over time sums the errors of many steps, so each step gets this share of the tolerance.
_SHARE = 0.2

# A further thread pays once each has this many of an evaluation's indexed loads.
_COST_A_THREAD = 400_000

T = TypeVar("T")


class Noise(NamedTuple):
    """White noise that is added to dy/dt."""

    sources: int  # the number of independent Wiener processes
    # From their increments (source, step) to those of y (variable, step), in turns.
    spread: Callable[[Reals], Reals]
    # The fastest rate at which it alone would scramble the argument of a sine.
    rate: float


class Suspicions:
    """What only the equations can say of why a hold has failed. By default that is nothing.

    Each method gives sentences that name a cause and its remedy, or None.
    """

    def not_finite(self) -> str | None:
        """Say where the latest evaluations gave NaN or infinity, if they did."""
        return None

    def too_steep(self, y: Floats, velocity: Floats) -> str | None:
        """Say what forces a short step at y, given that no frequency, coupling or noise does."""
        return None


class Problem(NamedTuple):
    """Equations as a solver needs them. `_stepping` describes the variables y."""

    rhs: RightHandSide
    frequencies: Floats  # as long as y, in turns
    weights: Floats  # of the squared error of the phases, one for each WIDTH entries of y
    # The solver keeps these near the order parameters. `rhs` measures its squares from them, so
    # that a small variance is not lost to rounding.
    centres: Floats
    cost: int  # of one evaluation, in indexed loads. None of its sums has more terms.
    real: DTypeLike  # the type of float in which `rhs` works
    is_variable: NDArray[np.bool_]  # False for the padding of y, and for its last block
    noise: Noise | None = None
    # Raises what went wrong inside `rhs`, since compiled code cannot.
    check: Callable[[], None] = lambda: None
    takes_threads: bool = True
    hubs: Hubs | None = None
    suspicions: Suspicions = Suspicions()
    samples: Samples = NO_SAMPLES


def error_weights(blocks: Sequence[Block]) -> Floats:
    """Weight errors so that each signal counts alike, and the links cannot hide the nodes."""
    weights, count = np.empty(blocks[-1].stop // WIDTH), sum(block.size > 0 for block in blocks)
    for start, stop, size in blocks:
        weights[start // WIDTH : stop // WIDTH] = (2 * np.pi) ** 2 / max(size * count, 1)
    return weights


def mask_of(blocks: Sequence[Block]) -> NDArray[np.bool_]:
    """Tell for each entry of y whether it is one of these signals', and no padding."""
    mask = np.zeros(blocks[-1].stop + WIDTH, bool)
    for start, _, size in blocks:
        mask[start : start + size] = True
    return mask


def precision(tolerance: float) -> DTypeLike:
    """The type of float in which equations are evaluated at this tolerance."""
    return np.float32 if tolerance >= _SINGLE_FROM else np.float64


def integrator(problem: Problem, clock: NDArray[Any], team: Team) -> Integrator:
    """Allocate all that the compiled loop needs, since it cannot.

    Here the problem's weights are for all of y, and are divided by the squared tolerance.
    """
    length = len(problem.frequencies)
    doubles, reals = aligned((3, length), np.float64), aligned((ROWS + 6, length), problem.real)
    doubles[2] = problem.frequencies
    stages = Stages(
        frequencies=doubles[2],
        y=doubles[:2],
        wrapped=reals[0:2],
        corrections=reals[2:4],
        velocity=reals[4],
        turns=reals[5],
        slopes=reals[6:],
        weights=problem.weights,
        team=team,
    )
    return Integrator(problem.rhs, problem.hubs, stages, clock, problem.samples)


def _for_member(argument: Any, team: Team) -> Any:
    """A kernel's argument as one thread gets it.

    The threads share the phases. But each keeps the clocks in step by itself, so all but the first
    write to copies of them.
    """
    if isinstance(argument, Integrator):
        stages, clock = argument.stages._replace(team=team), _for_member(argument.clock, team)
        return argument._replace(stages=stages, clock=clock)
    return argument.copy() if isinstance(argument, np.ndarray) and team.rank else argument


@kernel
def _evaluate(it: Integrator, sigma: float) -> None:
    refresh(it, sigma)


@kernel
def _advance(it: Integrator, sigma: float, end: float, budget: int) -> None:
    integrate(it, sigma, end, budget, 0.0)


class Solver:
    """Integrates y from t = 0. `window` is the length of time that will be averaged."""

    def __init__(
        self, problem: Problem, y: Floats, sigma: float, *, tolerance: float, window: float
    ) -> None:
        self.centres, self.cost, self._sigma = problem.centres, problem.cost, sigma
        self._check, self.suspicions = problem.check, problem.suspicions
        self.noise_rate = 0.0 if problem.noise is None else problem.noise.rate
        self._longest_sum = max(problem.cost, len(y))
        self._most_threads = problem.cost // _COST_A_THREAD if problem.takes_threads else 1
        weights = np.append(problem.weights, 1 / np.square(_SHARE * window)) / tolerance**2
        (alone,) = team_of(1, self._longest_sum)
        self._whole = integrator(problem._replace(weights=weights), np.zeros(1, CLOCK), alone)
        self._clock = self._whole.clock[0]
        self.y[:] = y
        self._refresh()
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
    def coupling_rate(self) -> float:
        """A bound on how fast the coupling makes a disturbance decay, at the present y."""
        return float(self._clock["rate"])

    @property
    def top_frequency(self) -> float:
        """The largest natural frequency, in radians."""
        return 2 * np.pi * float(abs(self._whole.stages.frequencies).max())

    @property
    def velocity(self) -> Floats:
        """The present dy/dt, without noise."""
        return self._whole.stages.frequencies + self._slope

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

    def advance(self, end: float, work: int, threads: int = 1) -> None:
        """Step toward `end` for about `work` evaluations."""
        self._run(threads, _advance, self._whole, self._sigma, end, self.evaluations + work)
        self._check()

    def _run(self, threads: int, kernel: Callable[..., T], *arguments: Any) -> T:
        """Call a kernel on as many threads as pay, up to this number."""
        threads = min(threads, self._most_threads)
        if threads < 2 or cores_are_short():
            return kernel(*arguments)
        calls = [
            functools.partial(kernel, *(_for_member(argument, team) for argument in arguments))
            for team in team_of(threads, self._longest_sum)
        ]
        return all_at_once(calls)[0]

    def _refresh(self) -> None:
        _evaluate(self._whole, self._sigma)
        self._check()

    def reset_integrals(self) -> None:
        """Start the integrals over time from here."""
        self._refresh()
        self.centres[:] = self._slope[-WIDTH:][: len(self.centres)]
        self.integrals[:] = 0
        self._refresh()

    def _memory(self) -> dict[str, NDArray[Any]]:
        hubs = self._whole.hubs
        return {
            **({} if hubs is None else {"fields": hubs.fields[0], "drifts": hubs.drifts}),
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
