"""The part of a hold that a measure sees."""

from collections.abc import Mapping
from dataclasses import dataclass

from .._arrays import Floats
from .._families._family import AnyComplex, Arrays, Dynamics


@dataclass(frozen=True, eq=False, repr=False)
class Window:
    """The averaged part of one hold, which each measure is called with.

    Each of the model's signals and further variables is an attribute too, such as `theta`, `psi`,
    `chi` or `phi`. It is a read-only array over (time, simplex), in radians and not wrapped.

    Attributes
    ----------
    sigma
        The coupling.
    times
        The time of each row, from the start of the hold. They are evenly spaced and have both ends
        of the window. There are only those two, unless the measure asks for `samples`.
    """

    _dynamics: Dynamics
    # The state from which the hold began, and the solver's y at each of the times.
    _start: Arrays
    _y: Floats
    sigma: float
    times: Floats

    @property
    def complex(self) -> AnyComplex:
        """The network."""
        return self._dynamics.complex

    @property
    def frequencies(self) -> Mapping[str, Floats]:
        """The natural frequencies, under the keywords by which `System` takes them."""
        return {key: _read_only(own) for key, own in self._dynamics.natural_frequencies.items()}

    @property
    def dimensions(self) -> Mapping[str, int]:
        """For `theta`, `phi` or your own phases, the dimension of the simplices that carry them."""
        return {signal.name: signal.dimension for signal in self._dynamics.model.signals}

    def __getattr__(self, name: str) -> Floats:
        """Work out a signal when it is first asked for. φ takes a linear solve for each time."""
        if name.startswith("_"):
            raise AttributeError(name)
        if name not in self._dynamics.followed:
            raise AttributeError(
                f"This window has no {name}. It has {', '.join(self._dynamics.followed)}, and "
                "complex, sigma, frequencies, times and dimensions."
            )
        path = _read_only(self._dynamics.path(name, self._y, self.times, self._start))
        vars(self)[name] = path  # Measures share a window, which is why it is frozen.
        return path

    def __repr__(self) -> str:
        span = f"{len(self.times)} times from {self.times[0]:g} to {self.times[-1]:g}"
        return f"<Window at σ = {self.sigma:g}: {', '.join(self._dynamics.followed)} at {span}>"


def _read_only(array: Floats) -> Floats:
    """Several measures may share an array, so none may change it."""
    view = array.view()
    view.flags.writeable = False
    return view
