"""Heun's method for equations with additive noise: of weak order 2, and strong order 1.

A step is never taken back, since that would favour small kicks. Its length is chosen beforehand,
from the error of the steps before it and from the fastest rate of decay. Methods that stay stable
beyond that rate will not do here: they would damp a hub's fluctuations.

The kicks are drawn in blocks of steps. Each block has a stream of its own, so the count of steps
is all that must be saved to go on with the same bits.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arrays import Floats, Reals
from .._simd._compile import kernel, subroutine
from .._simd._lanes import WIDTH, load, store
from ._control import Integrator, even_step
from ._sampling import Samples, blend, due, keep
from ._solver import Problem, Solver
from ._stepping import INNER, RightHandSide, Stages, arrive, begin, norm

# At the default tolerance, h times the fastest rate is at most this. A mode that decays at that
# rate then has a variance that is 3% too small.
_REACH, _DEFAULT_TOLERANCE = 0.3, 1e-4
_NUMBERS_A_BLOCK = 2**16


@subroutine
def step(
    rhs: RightHandSide, stages: Stages, sigma: float, now: int, t: float, h: float, kick: Reals
) -> float:
    """Take a step in which the noise adds √h `kick`. Give its distance from Euler's step."""
    first, second, change = stages.slopes[now], stages.slopes[INNER], stages.corrections[0]
    root = math.sqrt(h)
    begin(stages, now)
    for i in range(0, len(first), WIDTH):
        euler = load(stages.wrapped[now], i) + h * load(stages.velocity, i)
        store(stages.turns, i, euler + root * load(kick, i))
    rhs.evaluate(stages.team, sigma, t + h, stages.turns, second)
    for i in range(0, len(first), WIDTH):
        correction = 0.5 * h * (load(second, i) - load(first, i))
        store(change, i, correction)
        store(stages.turns, i, correction + root * load(kick, i))
    arrive(rhs, stages, sigma, now, t, h, stages.turns)
    # The means over time take the step's true end, which is more accurate than Euler's.
    last = len(first) - WIDTH
    ends = load(first, last) + load(stages.slopes[1 - now], last)
    store(stages.y[1 - now], last, load(stages.y[now], last) + 0.5 * h * ends)
    store(change, last, 0.0)
    return norm(stages, change)


@subroutine
def _take_samples(
    rhs: RightHandSide,
    stages: Stages,
    samples: Samples,
    clock: Any,
    h: float,
    kick: Reals,
    arrival: float,
) -> None:
    """Take the samples within the step that has just been made.

    The kick counts by the root of the time that has passed, so that each sample has the noise's
    full variance. A straight line between the step's ends would smooth the phases.
    """
    first, stop = due(samples, clock.t, arrival)
    if first == stop:
        return
    arrays = stages.corrections[0], kick, kick
    rhs.anchor(stages.team, stages.y[clock.now])
    for index in range(first, stop):
        elapsed = samples.times[index] - clock.t
        blend(stages, arrays, ((elapsed / h) ** 2, math.sqrt(elapsed), 0.0))
        keep(rhs, stages, samples, index, clock.now, elapsed)
    rhs.anchor(stages.team, stages.y[1 - clock.now])


@kernel
def _advance(it: Integrator, kicks: Reals, limits: Floats, sigma: float, end: float) -> int:
    """Take a step for each row of `kicks`, or fewer to stop at `end`."""
    rhs, stages, clock = it.rhs, it.stages, it.clock[0]
    reach, noise_rate, allowed_error = limits[0], limits[1], limits[2]
    rhs.anchor(stages.team, stages.y[clock.now])
    taken = 0
    while taken < len(kicks) and clock.t < end and clock.h > 0:
        wanted, left = min(clock.h, reach / (clock.rate + noise_rate)), end - clock.t
        h = even_step(wanted, left)
        arrival = end if h == left else clock.t + h
        error = step(rhs, stages, sigma, clock.now, clock.t, h, kicks[taken]) / allowed_error
        clock.evaluations += 2
        if not error < np.inf:
            clock.h = 0.0
            break
        if len(it.samples.times):
            _take_samples(rhs, stages, it.samples, clock, h, kicks[taken], arrival)
        # A low gain, so that the step follows the mean error and not each kick.
        clock.h = wanted * max(0.5, min(max(error, 1e-10) ** -0.15, 1.1))
        clock.t, clock.now, clock.rate = arrival, 1 - clock.now, rhs.decay_rate(sigma)
        taken += 1
    return taken


class NoisySolver(Solver):
    """A `Solver` for a problem with noise. `stream` is whole numbers that seed the kicks."""

    def __init__(
        self, problem: Problem, y: Floats, sigma: float, stream: list[int], **accuracy: float
    ) -> None:
        super().__init__(problem, y, sigma, **accuracy)
        assert problem.noise is not None
        self._noise, self._stream, self._real = problem.noise, stream, problem.real
        self._steps = np.zeros(1, np.int64)
        self._block_length = max(1, _NUMBERS_A_BLOCK // max(self._noise.sources, len(y)))
        self._block, self._kicks = -1, np.empty((0, 0))
        # Euler's step may be off by the root of the tolerance, as Heun's is of one order more.
        tolerance = accuracy["tolerance"]
        reach = min(_REACH * (tolerance / _DEFAULT_TOLERANCE) ** (1 / 3), 1.0)
        self._limits = np.array([reach, self._noise.rate, tolerance**-0.5])
        self._clock["h"] *= math.sqrt(tolerance)

    def _coming_kicks(self) -> Reals:
        """The kicks of the next steps, up to the end of their block."""
        block, used = divmod(int(self._steps[0]), self._block_length)
        if block != self._block:
            seed = np.random.SeedSequence(self._stream, spawn_key=(block,))
            shape = self._noise.sources, self._block_length
            real: Any = self._real
            normals = np.random.Generator(np.random.PCG64(seed)).standard_normal(shape, real)
            kicks = np.ascontiguousarray(self._noise.spread(normals).T, real)
            self._block, self._kicks = block, kicks
        return self._kicks[used:]

    def advance(self, end: float, work: int, threads: int = 1) -> None:
        # Drawing the kicks costs several times as much as the evaluations, so one thread does all.
        budget = self.evaluations + 1 + work // 4
        while self.t < end and self.evaluations < budget:
            kicks = self._coming_kicks()
            taken = _advance(self._whole, kicks, self._limits, self._sigma, end)
            self._steps += taken
            self._check()
            if taken < len(kicks):
                return

    def _memory(self) -> dict[str, NDArray[Any]]:
        return super()._memory() | {"steps": self._steps}
