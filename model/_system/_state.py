"""The phases of a system, and what a hold gives back."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from .._arrays import Floats
from .._families._family import FOR_PHI, Arrays

# Among a state's arrays, the seed of its noise: four random words, and the count of holds so far.
STREAM = "_stream"


@dataclass(frozen=True, eq=False, repr=False)
class State:
    """Immutable phases in radians, from `System.state` or `System.hold`.

    A signal that the model or the complex lacks is an empty array. A hold leaves phases in [-π, π]
    wherever the equations are periodic in them. The phases and further variables of your own
    `Equations` are attributes too.
    """

    _arrays: Arrays
    _derived: Mapping[str, Callable[[Arrays], Floats]]

    @property
    def theta(self) -> Floats:
        """θ on the nodes."""
        return phases_of(self, "theta")

    @property
    def psi(self) -> Floats:
        """ψ = Bₙφ, one dimension below φ, modulo 2π."""
        return phases_of(self, "psi")

    @property
    def chi(self) -> Floats:
        """χ = Bₙ₊₁ᵀφ, one dimension above φ, modulo 2π."""
        return phases_of(self, "chi")

    @property
    def phi(self) -> Floats:
        """φ itself. Only a system made with `carry_phi=True` has it."""
        if "phi" not in self._arrays and "phi" not in self._derived:
            raise AttributeError  # Python then asks `__getattr__`, which says why.
        return phases_of(self, "phi")

    def __getattr__(self, name: str) -> Floats:
        if name == "phi":
            raise AttributeError("This state has no phi. Make the System with carry_phi=True.")
        if name.startswith("_") or name not in self._arrays:
            raise AttributeError(f"This state has no {name}.")
        return phases_of(self, name)

    def __repr__(self) -> str:
        return f"<State: theta ({len(self.theta)}), psi ({len(self.psi)})>"


def arrays_of(state: State) -> Arrays:
    """All that a state consists of, as its family's `Dynamics` made it."""
    return state._arrays


def without_phi(state: State) -> State:
    """A lighter state for holds in which nothing will ask for φ."""
    arrays = {name: array for name, array in state._arrays.items() if not name.startswith(FOR_PHI)}
    return State(arrays, state._derived)


def phases_of(state: State, name: str) -> Floats:
    """The phases of this name, read-only. They are empty if the state has none."""
    derive = state._derived.get(name)
    view = (derive(state._arrays) if derive else state._arrays.get(name, np.empty(0))).view()
    view.flags.writeable = False
    return view


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Held:
    """The end of a hold, and its order parameters over the time that was averaged.

    Each quantity that the model measures is an attribute. It is NaN if its signal does not exist.
    So is each of the `measures` that were asked for, under its name, as a number or an array.

    Attributes
    ----------
    state
        The phases at the end, from which the next hold can start.
    R0, R_down, R_up
        The order parameters of θ, ψ and χ, as means over time.
    R0_std, R_down_std, R_up_std
        Their standard deviations over that time.
    R0_hat, R_down_hat
        The order parameters with each phase weighted by its degree.
    R2, R_alpha, R_beta
        The order parameters of `triadic` and `dirac`. These, and those of your own `Equations`,
        exist only for their models. Each has its `_std`.
    lyapunov
        The largest Lyapunov exponent over that time, if it was asked for.
    evaluations
        How often the equations were evaluated.
    series
        The order parameters (columns) at the times dwell · (1, …, samples) / samples (rows).
    """

    state: State
    R0: float = math.nan
    R_down: float = math.nan
    R_up: float = math.nan
    R0_std: float = math.nan
    R_down_std: float = math.nan
    R_up_std: float = math.nan
    R0_hat: float = math.nan
    R_down_hat: float = math.nan
    lyapunov: float = math.nan
    evaluations: int
    series: Floats = field(repr=False)

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...

    def __repr__(self) -> str:
        known = {k: v for k, v in vars(self).items() if isinstance(v, float) and not math.isnan(v)}
        return f"<Held: {', '.join(f'{name} = {value:.4g}' for name, value in known.items())}>"
