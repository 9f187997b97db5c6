"""The built-in measures. To add one, write a function here and put `@built_in` above it."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from .._arrays import Floats
from .._families._family import Model
from .._topology._complex import Complex
from .._topology._hodge import hodge_decomposition
from ._lyapunov import LYAPUNOV
from ._measure import Measure
from ._window import Window

F = TypeVar("F", bound=Callable[[Window], Any])

BUILT_IN_MEASURES = {LYAPUNOV.name: LYAPUNOV}

# Work on pairs of nodes is done in pieces of about so many numbers.
_NUMBERS_AT_ONCE = 2**20


def _lacks_signal(signal: str, model: Model, complete: bool) -> str:
    if model.follows(signal, complete=complete):
        return ""
    where = " on the complete graph" if model.follows(signal, complete=False) else ""
    return f"needs the phases {signal}, which this model lacks{where}."


def built_in(
    description: str, *, needs: str, dims: tuple[str, ...] = (), **declared: Any
) -> Callable[[F], F]:
    """Make a function a measure that studies can name. It is taken for models that have `needs`.

    The other keywords are fields of `Measure`.
    """

    def register(function: F) -> F:
        name, lacks = function.__name__, functools.partial(_lacks_signal, needs)
        BUILT_IN_MEASURES[name] = Measure(
            name,
            function,
            built_in=name,
            description=description,
            dims=dims,
            lacks=lacks,
            **declared,
        )
        return function

    return register


def _mean_velocity(phases: Floats, times: Floats) -> Floats:
    return np.asarray((phases[-1] - phases[0]) / (times[-1] - times[0]))


@built_in("mean frequency", needs="theta", dims=("node",), symbol=r"\langle \dot\theta_i \rangle")
def mean_frequency(window: Window) -> Floats:
    """Each node's mean dθ/dt."""
    return _mean_velocity(window.theta, window.times)


@built_in("standard deviation of the mean frequencies", needs="theta", symbol=r"\Delta\Omega")
def frequency_spread(window: Window) -> float:
    return float(mean_frequency(window).std())


@built_in("share of the nodes that are locked", needs="theta", symbol=r"f_\mathrm{locked}")
def locked_fraction(window: Window) -> float:
    """The largest share of nodes of which none gains half a turn on another during the window."""
    advances = np.sort(window.theta[-1] - window.theta[0])
    companions = np.searchsorted(advances, advances + np.pi) - np.arange(len(advances))
    return float(companions.max() / len(advances))


@built_in("coherence across a link", needs="theta", samples=200, symbol=r"r_\mathrm{link}")
def link_coherence(window: Window) -> float:
    """The mean over links of |the time average of exp i(θᵢ - θⱼ)|, by the trapezoidal rule."""
    K, weights = window.complex, np.ones(len(window.times))
    weights[[0, -1]] = 0.5
    # A row for each node, such that the product of two rows is that time average.
    z = np.ascontiguousarray(np.exp(1j * window.theta).T) * np.sqrt(weights / weights.sum())
    if isinstance(K, Complex):
        pieces = np.array_split(K.simplices(1), 1 + K.count(1) * len(weights) // _NUMBERS_AT_ONCE)
        total = sum(abs(np.vecdot(z[piece[:, 0]], z[piece[:, 1]])).sum() for piece in pieces)
    else:  # Every pair occurs twice, and each node adds 1 with itself.
        pieces = np.array_split(z.conj(), 1 + K.nodes**2 // _NUMBERS_AT_ONCE)
        total = (sum(abs(z @ piece.T).sum() for piece in pieces) - K.nodes) / 2
    return float(total / K.count(1)) if K.count(1) else np.nan


@built_in(
    "size of each Hodge part of φ's mean velocity",
    needs="phi",
    dims=("part",),
    parts=("gradient", "curl", "harmonic"),
)
def hodge(window: Window) -> Floats:
    """The Euclidean norms of the gradient, curl and harmonic parts of φ's mean velocity."""
    assert isinstance(window.complex, Complex)
    velocity = _mean_velocity(window.phi, window.times)
    parts = hodge_decomposition(window.complex, velocity, dimension=window.dimensions["phi"])
    return np.asarray(np.linalg.norm(parts, axis=1))
