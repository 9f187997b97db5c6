"""One hold in progress. It returns to Python several times a second, and can be saved there."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import NDArray

from .._arrays import Floats
from .._errors import InputError, IntegrationError
from .._families._family import Arrays, Dynamics
from .._inputs import real, whole
from .._measures._measure import Measure
from ._failure import why_it_fails
from ._recorder import Recorder
from ._state import STREAM, Held, State, arrays_of

if TYPE_CHECKING:
    from .._solvers._solver import Problem, Solver

_TIGHTEST = 1e-14

# In a saved hold, the prefix of the arrays of the state that it began with.
_START = "start_"
# And, before a measure's name, that of the hold of its twin equations.
_TWIN = "twin_"

# A hold fails once its pace so far would take it past the first number of evaluations. The second
# number is not counted, since the start of a hold may be slower than the rest.
_MAX_EVALUATIONS, _ALLOWANCE = 1e8, 2e5

# A twin's hold takes about so many times as long as the system's own.
_TWIN_COST = 4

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
        measures: Sequence[Measure] = (),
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
        self._averaging = False
        # Imported here, as Numba is slow to import and a study is checked without it.
        from .._solvers._solver import precision

        y, problem = dynamics.variables(arrays_of(state)), dynamics.problem(precision(tolerance))
        series = whole("samples", samples, least=0), len(dynamics.order_parameters())
        sampled = [measure for measure in measures if measure.twin is None]
        self._recorder = Recorder(self._settled, self._dwell, series, sampled, len(y))
        if self._recorder.samples is not None:
            problem = problem._replace(samples=self._recorder.samples)
        window = self._dwell * max(self._average, 0.01)
        accuracy = {"tolerance": self._tolerance, "window": window}
        self._solver = _solver_at(dynamics, problem, y, arrays_of(state), self._sigma, accuracy)
        # A measure's twin equations get a hold of their own, so that they change no other result.
        settings = {"dwell": dwell, "average": average, "tolerance": tolerance}
        self._twins: dict[str, Hold] = {
            measure.name: Hold(
                measure.twin(dynamics, self._sigma),
                state,
                sigma,
                samples=0,
                measures=(),
                **settings,
            )
            for measure in measures
            if measure.twin is not None
        }

    @property
    def fraction(self) -> float:
        """How much of the work is done."""
        twins = [twin.fraction for twin in self._twins.values()]
        own = self._solver.t / self._dwell
        return (own + _TWIN_COST * sum(twins)) / (1 + _TWIN_COST * len(twins))

    def advance(self, threads: int = 1) -> bool:
        """Work for about a tenth of a second at most, or one step. True once the hold is over."""
        solver = self._solver
        for twin in self._twins.values():
            if twin.fraction < 1:
                twin.advance(threads)
                return False
        if not self._averaging and solver.t >= self._settled:
            solver.reset_integrals()
            self._recorder.note_start(solver.y)
            self._averaging = True
        end = self._dwell if self._averaging else self._settled
        solver.advance(end, 1 + _WORK // solver.cost, threads)
        t, h = solver.t, solver.step
        slow = solver.evaluations > _ALLOWANCE + _MAX_EVALUATIONS * t / self._dwell
        if t < end and (slow or not t + h > t):
            settings = {"sigma": self._sigma, "dwell": self._dwell, "tolerance": self._tolerance}
            raise IntegrationError(why_it_fails(solver, **settings))
        return t >= self._dwell

    def _means(self) -> Floats:
        return self._solver.integrals / (self._dwell - self._settled)

    def _end(self) -> Arrays:
        return self._dynamics.end(self._solver.y, arrays_of(self.start), self._dwell)

    def result(self) -> Held:
        """The finished hold. This calls the functions of its measures."""
        dynamics, solver, start = self._dynamics, self._solver, arrays_of(self.start)
        names = [R.name for R in dynamics.order_parameters()]
        means, n = self._means(), len(names)
        values: dict[str, float | Floats] = {}
        for name in [*names, *(mean.name for mean in dynamics.model.OTHER_MEANS)]:
            mean = float(means[dynamics.places[name]]) if name in dynamics.places else math.nan
            values[name] = min(max(mean, 0.0), 1.0)  # Rounding may have taken it beyond.
        exists = np.where([name in dynamics.places for name in names], 1.0, np.nan)
        deviations = (
            np.sqrt((means[n : 2 * n] - (means[:n] - solver.centres) ** 2).clip(0)) * exists
        )
        values |= zip([f"{name}_std" for name in names], deviations.tolist(), strict=True)
        values |= self._recorder.measured(dynamics, start, self._sigma, solver.y)
        end = dict(self._end())
        if STREAM in start:
            end[STREAM] = start[STREAM] + [0, 0, 0, 0, 1]
        for name, twin in self._twins.items():
            end |= twin._end()
            values[name] = float(twin._means()[0])
        held = Held(
            state=State(end, dynamics.derived),
            evaluations=solver.evaluations,
            series=self._recorder.series.clip(0, 1) * exists,
        )
        # Not through its fields, since a family or a measure may give what `Held` has no field for.
        vars(held).update(values)
        return held

    def save(self) -> dict[str, NDArray[Any]]:
        """Plain arrays from which `restore` goes on."""
        saved = {
            "settings": np.array([self._sigma, self._dwell, self._average, self._tolerance]),
            "averaging": np.array(self._averaging),
            **{_START + name: array for name, array in arrays_of(self.start).items()},
            **self._solver.save(),
            **self._recorder.save(self._solver.t),
        }
        for name, twin in self._twins.items():
            saved |= {f"{_TWIN}{name} {key}": array for key, array in twin.save().items()}
        return saved

    @classmethod
    def restore(
        cls, dynamics: Dynamics, saved: Mapping[str, NDArray[Any]], measures: Sequence[Measure] = ()
    ) -> Self:
        """Go on from what `save` gave, with the same dynamics and measures."""
        sigma, dwell, average, tolerance = saved["settings"].tolist()
        start = State(under(_START, saved), dynamics.derived)
        settings = {"dwell": dwell, "average": average, "tolerance": tolerance}
        hold = cls(
            dynamics, start, sigma, samples=len(saved["series"]), measures=measures, **settings
        )
        hold._go_back_to(saved)
        return hold

    def _go_back_to(self, saved: Mapping[str, NDArray[Any]]) -> None:
        self._averaging = bool(saved["averaging"])
        self._solver.restore(saved)
        self._recorder.restore(saved)
        for name, twin in self._twins.items():
            twin._go_back_to(under(f"{_TWIN}{name} ", saved))


def under(prefix: str, saved: Mapping[str, NDArray[Any]]) -> dict[str, NDArray[Any]]:
    """The arrays whose names start with a prefix, without it."""
    return {key.removeprefix(prefix): saved[key] for key in saved if key.startswith(prefix)}


def _solver_at(
    dynamics: Dynamics,
    problem: "Problem",
    y: Floats,
    state: Arrays,
    sigma: float,
    accuracy: dict[str, float],
) -> "Solver":
    from .._solvers._noisy import NoisySolver

    if problem.noise is None:
        return dynamics.solver(problem, y, sigma, **accuracy)
    if STREAM not in state:
        raise InputError("This state has no stream of noise. Make one with this system's state().")
    return NoisySolver(problem, y, sigma, state[STREAM].astype(np.int64).tolist(), **accuracy)
