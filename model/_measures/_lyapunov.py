"""The largest Lyapunov exponent: the mean rate at which a small disturbance grows.

The disturbance starts in a random direction, and soon turns to the one that grows fastest. It goes
on into the next hold only if that has the same equations. Under others it may have settled in a
direction that never grows, such as a common shift of all phases, and from there it would not find
the chaos.
"""

import zlib
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import DTypeLike

from .._arrays import Floats
from .._families._family import Arrays, Dynamics, Model, OrderParameter
from ._measure import Measure

if TYPE_CHECKING:
    from .._solvers._solver import Problem

# In a state's arrays: the disturbance, and a checksum of σ and the model's keys when it grew.
_TANGENT, _GROWN_UNDER = "_tangent", "_tangent_settings"
# So much of a random direction is mixed into one that goes on, so that it can turn to any other.
_FRESH = 1e-2


class Disturbed(Dynamics):
    """A system with a small disturbance beside it. Its first integral is that of the growth."""

    def __init__(self, inner: Dynamics, sigma: float) -> None:
        self._settings = np.array([zlib.crc32(repr((sigma, inner.model.keys)).encode())], float)
        self._inner, self._problem = inner, inner.problem(np.float64)
        self.model, self.places, self.derived = inner.model, {}, {}

    def order_parameters(self) -> tuple[OrderParameter, ...]:
        return ()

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
        before, settings = state.get(_TANGENT, v[:0]), state.get(_GROWN_UNDER, v[:0])
        if len(before) == len(v) and np.array_equal(settings, self._settings):
            v = _unit(_unit(before * is_variable) + _FRESH * v)
        return np.append(x, LENGTH * v)

    def end(self, y: Floats, start: Arrays, dwell: float) -> Arrays:
        return {_TANGENT: y[-len(self._problem.is_variable) :].copy(), _GROWN_UNDER: self._settings}

    def path(self, name: str, y: Floats, times: Floats, start: Arrays) -> Floats:
        return self._inner.path(name, y, times, start)


def _unit(vector: Floats) -> Floats:
    # Not `numpy.linalg.norm`, whose last bit may depend on the number of threads.
    return np.asarray(vector / np.sqrt((vector * vector).sum()))


def _lacks(model: Model, complete: bool) -> str:
    return "is only for models without noise. Leave out one of them." if model.is_noisy else ""


LYAPUNOV = Measure(
    "lyapunov",
    built_in="lyapunov",
    description="largest Lyapunov exponent",
    symbol=r"\lambda",
    dims=(),
    lacks=_lacks,
    twin=Disturbed,
)
