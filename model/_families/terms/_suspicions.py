"""What in a user's own equations has stopped a hold: a NaN, a runaway variable or a steep slope."""

from collections.abc import Mapping

import numpy as np

from ..._arrays import Floats, Integers
from ..._solvers._solver import Suspicions
from ._equations import Equations

# A NaN is harmless if a shorter step avoids it. So it is forgotten after this many sound calls.
_CALLS_TO_FORGET = 100
# A further variable has run away once it is this many times its declared start, or 1 if larger.
_RUNAWAY = 1e6


class OwnSuspicions(Suspicions):
    """`sizes` has the length of each signal in x, and `places` the place in y of each entry."""

    def __init__(self, equations: Equations, sizes: Mapping[str, int], places: Integers) -> None:
        self._equations, self._sizes, self._places = equations, sizes, places
        # The last result of the function that was not finite, and the x that it was given.
        self._bad_call: tuple[Floats, Floats] | None = None
        self._sound_calls = 0

    def note_call(self, x: Floats, slope: Floats) -> None:
        """Look at one call of the user's function."""
        is_sound = np.isfinite(slope).all()
        if is_sound and self._bad_call is None:
            return
        # After one NaN the later stages of a step are given NaN, and say nothing of its origin.
        if not np.isfinite(x).all():
            return
        if is_sound:
            self._sound_calls += 1
        else:
            self._bad_call, self._sound_calls = (x, slope.copy()), 0

    def not_finite(self) -> str | None:
        if self._bad_call is None or self._sound_calls > _CALLS_TO_FORGET:
            return None
        x, slope = self._bad_call
        first, *others = np.flatnonzero(~np.isfinite(slope)).tolist()
        name, index = self._signal_at(first)
        value = "NaN" if np.isnan(slope[first]) else "infinity"
        more = f" It was not finite in {len(others):,} more of its entries." if others else ""
        return (
            f"the equations' function gave {value} for the rate of {name}[{index}], whose value "
            f"was {x[first]:.3g}.{more} Make it finite there: look for a division by 0, an "
            "overflow, or the root or logarithm of a negative number."
        )

    def too_steep(self, y: Floats, velocity: Floats) -> str | None:
        fastest = int(np.argmax(abs(velocity[self._places])))
        name, index = self._signal_at(fastest)
        value, speed = (2 * np.pi * float(a[self._places[fastest]]) for a in (y, velocity))
        start = self._equations.variables.get(name)
        if start is not None and abs(value) > _RUNAWAY * max(abs(start).max(), 1):
            if self._equations.noise.get(name):
                remedy = "Lower its noise, or add a term that limits it."
            else:
                remedy = "Add a term that limits it, or rescale it if it is meant to be so large."
            return f"{name}[{index}] has reached {value:.2g}, and may grow without bound. {remedy}"
        if self._equations.function is None:
            return None
        return (
            f"The equations' function is too fast, stiff or abrupt there. The fastest entry is "
            f"{name}[{index}], which is {value:.3g} and changes at a rate of {speed:.2g}. Smooth "
            "any jump or pole, lower what makes it fast (such as σ, the frequencies or the noise), "
            "shorten the dwell, or loosen the tolerance."
        )

    def _signal_at(self, entry: int) -> tuple[str, int]:
        """Give the signal that an entry of x belongs to, and its index there."""
        for name, size in self._sizes.items():
            if entry < size:
                return name, entry
            entry -= size
        raise IndexError(entry)
