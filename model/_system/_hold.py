"""One hold in progress. It returns to Python several times a second, and can be saved there."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import NDArray

from .._errors import InputError, IntegrationError
from .._families._family import Arrays, Dynamics
from .._inputs import real, whole
from ._failure import why_it_fails
from ._lyapunov import Disturbed
from ._state import STREAM, Held, State, arrays_of

if TYPE_CHECKING:
    from .._solvers._solver import Solver

_TIGHTEST = 1e-14

# In a saved hold, the prefix of the arrays of the state that it began with.
_START = "start_"
# And that of the hold that finds its Lyapunov exponent.
_TWIN = "twin_"

# A hold fails once its pace so far would take it past the first number of evaluations. The second
# number is not counted, since the start of a hold may be slower than the rest.
_MAX_EVALUATIONS, _ALLOWANCE = 1e8, 2e5

# Indexed loads that one call of the kernel may do: about a tenth of a second.
_WORK = 200_000_000


def check_protocol(*, dwell: float, average: float, tolerance: float) -> None:
    """Refuse settings that no hold can use."""
    real("dwell", dwell, above=0)
    if not 1e-9 <= real("average", average) <= 1:
        raise InputError(f"average must be a fraction above 0 and up to 1, not {average!r}.")
    if not _TIGHTEST <= real("tolerance", tolerance) < 1:
        raise InputError(
            f"tolerance is {tolerance!r}, which cannot be met or means nothing. "
            f"Give radians from {_TIGHTEST:g} to below 1, such as 1e-4."
        )


class Hold:
    """Call `advance` until it is true, then `result`. Neither stops nor threads change a bit."""

    def __init__(
        self,
        dynamics: Dynamics,
        state: State,
        sigma: float,
        *,
        dwell: float,
        average: float,
        tolerance: float,
        samples: int = 0,
        lyapunov: bool = False,
    ) -> None:
        check_protocol(dwell=dwell, average=average, tolerance=tolerance)
        if not isinstance(state, State):
            raise InputError(
                "hold takes a State: system.state(theta, phi), or an earlier held.state."
            )
        self._dynamics, self.start = dynamics, state
        self._sigma, self._dwell = real("sigma", sigma), float(dwell)
        self._average, self._tolerance = float(average), float(tolerance)
        self._settled = self._dwell * (1 - self._average)
        shape = whole("samples", samples, least=0), len(dynamics.measured()[0])
        self._series = np.full(shape, np.nan)
        self._sampled, self._averaging = 0, False
        window = self._dwell * max(self._average, 0.01)
        accuracy = {"tolerance": self._tolerance, "window": window}
        self._solver = _solver_at(dynamics, arrays_of(state), self._sigma, accuracy)
        # The exponent comes from a hold of its own, so that it changes no other result.
        self._twin = None
        if lyapunov:
            self._twin = Hold(
                Disturbed(dynamics), state, sigma, dwell=dwell, average=average, tolerance=tolerance
            )

    @property
    def fraction(self) -> float:
        """How much of the dwell has been integrated."""
        own = self._solver.t / self._dwell
        return own if self._twin is None else 0.2 * own + 0.8 * self._twin.fraction

    def advance(self, threads: int = 1) -> bool:
        """Work for about a tenth of a second at most, or one step. True once the hold is over."""
        solver = self._solver
        if self._twin is not None and self._twin.fraction < 1:
            self._twin.advance(threads)
            return False
        if not self._averaging and solver.t >= self._settled:
            solver.reset_integrals()
            self._averaging = True
        end = self._dwell if self._averaging else self._settled
        if self._go(end, self._next_sample(), threads) or solver.t >= self._next_sample():
            self._sample(threads)
        return solver.t >= self._dwell and self._sampled == len(self._series)

    def _go(self, end: float, pause: float, threads: int) -> bool:
        solver = self._solver
        paused = solver.advance(end, pause, 1 + _WORK // solver.cost, threads)
        t, h = solver.t, solver.step
        slow = solver.evaluations > _ALLOWANCE + _MAX_EVALUATIONS * t / self._dwell
        if t < end and (slow or not t + h > t):
            raise IntegrationError(
                why_it_fails(
                    solver, sigma=self._sigma, dwell=self._dwell, tolerance=self._tolerance
                )
            )
        return paused

    def _next_sample(self) -> float:
        count = len(self._series)
        return self._dwell * ((self._sampled + 1) / count) if self._sampled < count else math.inf

    def _sample(self, threads: int) -> None:
        """Step to the next sample and go back, so that sampling leaves the hold's steps alone."""
        saved, time = self._solver.save(), self._next_sample()
        while self._solver.t < time:
            self._go(time, math.inf, threads)
        self._series[self._sampled] = self._solver.order_parameters()
        self._sampled += 1
        self._solver.restore(saved)

    def result(self) -> Held:
        """The finished hold."""
        dynamics, solver = self._dynamics, self._solver
        order_parameters, other_means = dynamics.measured()
        names = [R.name for R in order_parameters]
        means, n = solver.integrals / (self._dwell - self._settled), len(names)
        deviations = np.sqrt((means[n : 2 * n] - (means[:n] - solver.centres) ** 2).clip(0))
        values = {}
        for quantity in (*order_parameters, *other_means):
            place = dynamics.places.get(quantity.name)
            mean = math.nan if place is None else float(means[place]) / quantity.scale
            values[quantity.name] = min(max(mean, quantity.least), quantity.most)
        exists = np.where([name in dynamics.places for name in names], 1.0, np.nan)
        values |= zip(
            [f"{name}_std" for name in names], (deviations * exists).tolist(), strict=True
        )
        end = dynamics.end(solver.y, arrays_of(self.start), self._dwell)
        if STREAM in (start := arrays_of(self.start)):
            end = {**end, STREAM: start[STREAM] + [0, 0, 0, 0, 1]}
        if self._twin is not None:
            disturbed = self._twin.result()
            end, values["lyapunov"] = {**end, **arrays_of(disturbed.state)}, disturbed.lyapunov
        held = Held(
            state=State(end, dynamics.derived),
            evaluations=solver.evaluations,
            series=self._series.clip(0, 1) * exists,
        )
        # Not through its fields, since a family may measure what `Held` has no field for.
        vars(held).update(values)
        return held

    def save(self) -> dict[str, NDArray[Any]]:
        """Plain arrays from which `restore` goes on."""
        twin = {} if self._twin is None else self._twin.save()
        return {
            "settings": np.array([self._sigma, self._dwell, self._average, self._tolerance]),
            "position": np.array([self._sampled, self._averaging]),
            "series": self._series.copy(),
            **{_START + name: array for name, array in arrays_of(self.start).items()},
            **self._solver.save(),
            **{_TWIN + name: array for name, array in twin.items()},
        }

    @classmethod
    def restore(cls, dynamics: Dynamics, saved: Mapping[str, NDArray[Any]]) -> Self:
        """Go on from what `save` gave, with the same dynamics."""
        sigma, dwell, average, tolerance = saved["settings"].tolist()
        start = State(under(_START, saved), dynamics.derived)
        hold = cls(dynamics, start, sigma, dwell=dwell, average=average, tolerance=tolerance)
        hold._sampled, hold._averaging = int(saved["position"][0]), bool(saved["position"][1])
        hold._series = np.array(saved["series"])
        hold._solver.restore(saved)
        if twin := under(_TWIN, saved):
            hold._twin = Hold.restore(Disturbed(dynamics), twin)
        return hold


def under(prefix: str, saved: Mapping[str, NDArray[Any]]) -> dict[str, NDArray[Any]]:
    """The arrays whose names start with a prefix, without it."""
    return {key.removeprefix(prefix): saved[key] for key in saved if key.startswith(prefix)}


def _solver_at(
    dynamics: Dynamics, state: Arrays, sigma: float, accuracy: dict[str, float]
) -> "Solver":
    # Imported here, as Numba is slow to import and a study is checked without it.
    from .._solvers._noisy import NoisySolver
    from .._solvers._solver import precision

    y, problem = dynamics.variables(state), dynamics.problem(precision(accuracy["tolerance"]))
    if problem.noise is None:
        return dynamics.solver(problem, y, sigma, **accuracy)
    if STREAM not in state:
        raise InputError("This state has no stream of noise. Make one with this system's state().")
    return NoisySolver(problem, y, sigma, state[STREAM].astype(np.int64).tolist(), **accuracy)
