"""The phases of a system, and what a hold gives back."""

from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from .._arrays import Floats


def wrapped(phases: Floats) -> Floats:
    """The same phases in [-π, π]."""
    return phases - 2 * np.pi * np.rint(phases / (2 * np.pi))


@dataclass(frozen=True, eq=False, repr=False)
class State:
    """Immutable phases in radians, from `System.state` or `System.hold`.

    A signal that the model or the complex lacks is an empty array. A hold leaves phases in [-π, π].
    """

    _theta: Floats
    _psi: Floats
    # φ up to a gradient, which is all that χ needs.
    _u: Floats
    _phi: Floats | None
    _up: sparse.csr_array | None

    @property
    def theta(self) -> Floats:
        """θ on the nodes."""
        return _read_only(self._theta)

    @property
    def psi(self) -> Floats:
        """ψ = Bₙφ, one dimension below φ, modulo 2π."""
        return _read_only(self._psi)

    @property
    def chi(self) -> Floats:
        """χ = Bₙ₊₁ᵀφ, one dimension above φ, modulo 2π."""
        return _read_only(np.empty(0) if self._up is None else wrapped(self._up.T @ self._u))

    @property
    def phi(self) -> Floats:
        """φ itself, if the system carries it."""
        if self._phi is None:
            raise AttributeError("This state has no phi. Make the System with carry_phi=True.")
        return _read_only(self._phi)

    def __repr__(self) -> str:
        return f"<State: theta ({len(self._theta)}), psi ({len(self._psi)})>"


def _read_only(array: Floats) -> Floats:
    view = array.view()
    view.flags.writeable = False
    return view


@dataclass(frozen=True, eq=False, kw_only=True)
class Held:
    """The end of a hold, and its order parameters over the time that was averaged.

    Each R is a mean over that time and each `_std` its deviation; a `_hat` weights the phases by
    degree. Where a signal does not exist they are NaN. `series` is (samples, 3): R0, R_down and
    R_up at the times dwell · (1, …, samples) / samples.
    """

    state: State
    R0: float
    R_down: float
    R_up: float
    R0_std: float
    R_down_std: float
    R_up_std: float
    R0_hat: float
    R_down_hat: float
    evaluations: int
    series: Floats = field(repr=False)
