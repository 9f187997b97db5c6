"""`Equations` on one complex: from phases to the kernel's variables, and back."""

import functools
from collections.abc import Callable, Mapping

import numpy as np
from numpy.typing import DTypeLike

from ..._arrays import Floats, Integers, Reals
from ..._errors import InputError
from ..._inputs import finite_array
from ..._simd._callback import Callback, address_of
from ..._solvers._solver import Noise, Problem, error_weights, mask_of
from ..._topology._complete import CompleteGraph
from ..._topology._faces import simplex_name
from .._family import AnyComplex, Arrays, Dynamics
from .._signals import FOREIGN_STATE, in_radians, one_for_each, wrapped
from ._kernel import ANSWERED, FAILED, PythonCall
from ._layout import TermLayout
from ._model import Stated
from ._suspicions import OwnSuspicions

# A call of Python takes about as long as so many indexed loads, and so many more for each variable.
_CALL, _CALL_EACH = 200_000, 1000


class TermDynamics(Dynamics):
    def __init__(
        self, model: Stated, K: AnyComplex, frequencies: Mapping[str, object], carry_phi: bool
    ) -> None:
        self.complex, self._equations = K, (equations := model.equations(K))
        self.model = model = model.declared_by(equations)
        model.check(complete=isinstance(K, CompleteGraph))
        self._sizes = {name: K.count(dimension) for name, dimension in equations.phases.items()}
        self._sizes |= {name: len(start) for name, start in equations.variables.items()}
        self._check_shapes()
        self.followed = tuple(self._sizes)
        self.natural_frequencies = {
            s.frequencies: one_for_each(K, s.dimension, frequencies, s.frequencies, model.name)
            for s in model.signals
        }
        self._omega = np.concatenate(
            [self.natural_frequencies[s.frequencies] for s in model.signals]
        )
        self._layout = TermLayout(equations, list(self._sizes.values()))
        self.places = {name: at for at, name in enumerate(equations.order_parameters)}
        self.derived = {}

    def _check_shapes(self) -> None:
        equations, count = self._equations, sum(self._sizes.values())
        for name, dimension in equations.phases.items():
            if not self._sizes[name]:
                raise InputError(
                    f"{name} lives on {simplex_name(dimension)} and this complex has none. Fill "
                    f"its cliques (cliques = true), or {self.model.simpler}."
                )
        x = f"x has {count:,} entries ({', '.join(f'{n}: {s:,}' for n, s in self._sizes.items())})"
        phases = sum(self._sizes[name] for name in equations.phases)
        for name, M in equations.order_parameters.items():
            if M.shape[1] not in (phases, count) or not M.shape[0]:
                raise InputError(
                    f"The matrix of {name} has the shape {M.shape}, and {x}. Give it at least one "
                    "row, and a column for each entry."
                )
        for at, term in enumerate(equations.terms):
            if term.Q.shape[1] != count:
                raise InputError(
                    f"terms[{at}] has a Q of the shape {term.Q.shape}, and {x}. Give Q a column "
                    "for each entry, and P a row."
                )

    def start(self, phases: Mapping[str, object]) -> Arrays:
        state = {
            name: one_for_each(self.complex, dimension, phases, name, self.model.name)
            for name, dimension in self._equations.phases.items()
        }
        for name, usual in self._equations.variables.items():
            given = phases.get(name)
            state[name] = finite_array(name, usual if given is None else given).copy()
            if state[name].shape != usual.shape:
                raise InputError(f"{name} has the shape {state[name].shape}. Give {usual.shape}.")
        if self._equations.function is not None:
            finite_array("The result of the equations' function", self._slope(self._x(state), 1.0))
        return state

    def _x(self, state: Arrays) -> Floats:
        if any(len(state.get(name, ())) != size for name, size in self._sizes.items()):
            raise InputError(FOREIGN_STATE)
        return np.concatenate([state[name] for name in self._sizes])

    def _slope(self, x: Floats, sigma: float) -> Floats:
        assert self._equations.function is not None
        slope = np.asarray(self._equations.function(x, sigma, self._omega.copy()))
        if slope.shape != x.shape or slope.dtype.kind not in "iuf":
            raise InputError(
                f"The equations' function gave the shape {slope.shape} and the type {slope.dtype}. "
                f"Return one real number for each of the {len(x):,} entries of x."
            )
        return slope

    def problem(self, real: DTypeLike) -> Problem:
        layout, function = self._layout, self._equations.function
        frequencies, cost = np.zeros(len(layout.places)), layout.cost
        suspicions = OwnSuspicions(self._equations, self._sizes, layout.places)
        if function is None:
            frequencies[: len(self._omega)] = self._omega
            call, check = (
                PythonCall(0, np.empty(0), np.empty(0), np.zeros(1, np.int64)),
                lambda: None,
            )
        else:
            real, cost = np.float64, cost + _CALL + _CALL_EACH * len(frequencies)
            call, check = self._python_call(suspicions)
        rhs = layout.right_hand_side(real, call)
        weights, mask = error_weights(layout.blocks), mask_of(layout.blocks)
        noise = self._noise() if self.model.is_noisy else None
        problem = Problem(rhs, layout.arranged(frequencies), weights, rhs.centres, cost, real, mask)
        return problem._replace(
            noise=noise, check=check, takes_threads=function is None, suspicions=suspicions
        )

    def _python_call(self, suspicions: OwnSuspicions) -> tuple[PythonCall, Callable[[], None]]:
        """Wrap the user's function for the kernel. The second result raises what it has raised."""
        places, status = self._layout.places, np.zeros(1, np.int64)
        turns, slope = np.zeros((2, self._layout.length))
        errors: list[BaseException] = []

        def answer(sigma: float) -> None:
            try:
                x = 2 * np.pi * turns[places]
                result = self._slope(x, sigma)
                suspicions.note_call(x, result)
                slope[places] = result / (2 * np.pi)
                status[0] = ANSWERED
            except BaseException as error:  # It cannot pass through compiled code.
                errors.append(error)

        callback = Callback(answer)

        def check(kept_alive: object = callback) -> None:
            if status[0] == FAILED:
                # Only Ctrl-C can strike outside the `try` above.
                raise errors[0] if errors else KeyboardInterrupt

        return PythonCall(address_of(callback), turns, slope, status), check

    def _noise(self) -> Noise:
        layout, noise = self._layout, self._equations.noise
        D = np.zeros(layout.length)
        D[layout.places] = np.repeat(
            [noise.get(name, 0) for name in self._sizes], [*self._sizes.values()]
        )
        kicked = np.flatnonzero(D)
        sizes = np.sqrt(2 * D[kicked, None]) / (2 * np.pi)

        def spread(normals: Reals) -> Reals:
            kicks = np.zeros((layout.length, normals.shape[1]), normals.dtype)
            kicks[kicked] = sizes * normals
            return kicks

        in_sines = layout.inner.power(2) @ D[: layout.inner.shape[1]]
        return Noise(len(kicked), spread, float(in_sines.max()))

    def variables(self, state: Arrays) -> Floats:
        return self._layout.arranged(self._x(state))

    @functools.cached_property
    def _places_of(self) -> dict[str, Integers]:
        parts = np.split(self._layout.places, np.cumsum([*self._sizes.values()])[:-1])
        return dict(zip(self._sizes, parts, strict=True))

    def path(self, name: str, y: Floats, times: Floats, start: Arrays) -> Floats:
        return in_radians(y, self._places_of[name])

    def end(self, y: Floats, start: Arrays, dwell: float) -> Arrays:
        layout, equations = self._layout, self._equations
        state = {name: in_radians(y, places) for name, places in self._places_of.items()}
        for name, is_periodic in zip(equations.phases, layout.is_periodic, strict=False):
            if is_periodic and equations.function is None:
                state[name] = wrapped(state[name])
        return state
