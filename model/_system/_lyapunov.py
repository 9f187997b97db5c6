"""A system with a small disturbance beside it. A hold of it measures the Lyapunov exponent."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import DTypeLike

from .._arrays import Floats
from .._errors import InputError
from .._families._family import LYAPUNOV, Arrays, Dynamics, OrderParameter, Quantity

if TYPE_CHECKING:
    from .._solvers._solver import Problem

NO_NOISE = "The Lyapunov exponent is measured only for models without noise. Leave out one of them."

# The disturbance in a state's arrays. It goes on from hold to hold, and so is soon the fastest.
_TANGENT = "_tangent"
# So much of a random direction is mixed into it at each start, so that it can turn to any other.
_FRESH = 1e-2


class Disturbed(Dynamics):
    def __init__(self, inner: Dynamics) -> None:
        if inner.model.is_noisy:
            raise InputError(NO_NOISE)
        self._inner, self._problem = inner, inner.problem(np.float64)
        self.model, self.places, self.derived = inner.model, {LYAPUNOV.name: 0}, {}

    def measured(self) -> tuple[tuple[OrderParameter, ...], tuple[Quantity, ...]]:
        return (), (LYAPUNOV,)

    def start(self, phases: Mapping[str, object]) -> Arrays:
        return self._inner.start(phases)

    def problem(self, real: DTypeLike) -> "Problem":
        from .._solvers._tangent import with_tangent

        return with_tangent(self._problem)

    def variables(self, state: Arrays) -> Floats:
        from .._simd._lanes import WIDTH
        from .._solvers._tangent import LENGTH

        x, is_variable = self._inner.variables(state)[:-WIDTH], self._problem.is_variable
        v = _unit(
            np.random.Generator(np.random.PCG64(0)).standard_normal(len(is_variable)) * is_variable
        )
        if len(before := state.get(_TANGENT, v[:0])) == len(v):
            v = _unit(_unit(before * is_variable) + _FRESH * v)
        return np.append(x, LENGTH * v)

    def end(self, y: Floats, start: Arrays, dwell: float) -> Arrays:
        return {_TANGENT: y[-len(self._problem.is_variable) :].copy()}


def _unit(vector: Floats) -> Floats:
    # Not `numpy.linalg.norm`, whose last bit may depend on the number of threads.
    return np.asarray(vector / np.sqrt((vector * vector).sum()))
