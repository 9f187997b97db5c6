"""What a family of models declares, and what it must be able to do.

A family is a subclass of `Model`. Its fields are its keys, with their defaults, and its class
attributes say what it measures. `System`, the study file, the store, analysis, plots and the cost
estimate all take these from there, and name none of them.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, ClassVar

from numpy.typing import DTypeLike

from .._arrays import Floats
from .._errors import InputError
from .._inputs import real
from .._topology._complete import CompleteGraph
from .._topology._complex import Complex

if TYPE_CHECKING:
    from .._solvers._solver import Problem, Solver

AnyComplex = Complex | CompleteGraph
Arrays = Mapping[str, Floats]

# The names of a state's arrays begin with this if they serve only to work out φ.
FOR_PHI = "_for_phi_"


class BadKey(InputError):
    """A model's key has a value that it cannot have. A study names the key's place in its file."""

    def __init__(self, reason: str, key: str = "name") -> None:
        super().__init__(reason)
        self.key = key


@dataclass(frozen=True)
class Quantity:
    """A mean from 0 to 1 that the kernel integrates. `Held` and the store have it by its name."""

    name: str
    symbol: str  # in LaTeX, without the dollar signs
    description: str
    signal: str  # the name of the signal without which it is NaN


@dataclass(frozen=True)
class OrderParameter(Quantity):
    """A quantity whose deviation over time and time series are measured too."""

    # Whether analysis may use it when none is named. Of several, the first that has values counts.
    is_default: bool = False
    # Whether a continuous transition in it starts at some σ above 0, as the classical one does.
    has_threshold: bool = True
    # Whether a chain that turns by itself waits for it to rise.
    is_awaited: bool = True


R0 = OrderParameter(
    "R0", "R_0", "order parameter of θ, averaged over time", "theta", is_default=True
)


def with_deviations(order_parameters: Iterable[OrderParameter]) -> list[Quantity]:
    """The order parameters, and then their standard deviations over time."""
    means = list(order_parameters)
    spread = "standard deviation of {} over time"
    return [
        *means,
        *(Quantity(f"{R.name}_std", "", spread.format(R.name), R.signal) for R in means),
    ]


@dataclass(frozen=True)
class Signal:
    """Phases that a model integrates: one for each simplex of this dimension."""

    name: str
    dimension: int
    # The key of their natural frequencies, in `System` and in a study.
    frequencies: str


@dataclass(frozen=True)
class Model(ABC):
    """One model of a family. Making it checks each key, and raises `BadKey` for a bad one."""

    name: str

    NAMES: ClassVar[tuple[str, ...]]
    # Its subclass of `Dynamics`, as "module:class". That needs Numba, which is slow to import.
    DYNAMICS: ClassVar[str]
    ORDER_PARAMETERS: ClassVar[tuple[OrderParameter, ...]]
    # What the kernel averages besides the order parameters. Anything new is better made a measure.
    OTHER_MEANS: ClassVar[tuple[Quantity, ...]] = ()
    # The attributes of a `State` that a store can record, each with the name of its axis there.
    PHASES: ClassVar[Mapping[str, str]]

    @property
    def order_parameters(self) -> tuple[OrderParameter, ...]:
        """This model's order parameters, which only a user's own do not share with their family."""
        return self.ORDER_PARAMETERS

    @property
    def phases(self) -> Mapping[str, str]:
        """This model's `PHASES`."""
        return self.PHASES

    def quantities(self) -> list[Quantity]:
        """All that a hold measures: the order parameters, their deviations and the other means."""
        return [*with_deviations(self.order_parameters), *self.OTHER_MEANS]

    @classmethod
    def defaults(cls) -> dict[str, Any]:
        """The family's keys, with their defaults."""
        return {field.name: field.default for field in fields(cls) if field.name != "name"}

    @classmethod
    def takes(cls, name: str, key: str) -> bool:
        """Whether the family's model of this name has a use for the key."""
        return key in cls.defaults()

    @property
    def keys(self) -> dict[str, Any]:
        """The values of this model's keys."""
        return {key: getattr(self, key) for key in self.defaults()}

    def measures(self, quantity: Quantity) -> bool:
        """Whether this model has the signal that one of its family's quantities is taken from."""
        return any(signal.name == quantity.signal for signal in self.signals)

    def follows(self, name: str, *, complete: bool) -> bool:
        """Whether a measure's window has this signal, on a network or on the `complete` graph."""
        return any(s.name == name and not (complete and s.dimension) for s in self.signals)

    def _check_number(self, key: str, least: float = -math.inf) -> None:
        """Refuse a key that is no finite number, or is below `least`."""
        try:
            if real(key, value := getattr(self, key)) < least:
                raise InputError(f"{key} must be {least:g} or more, not {value!r}.")
        except InputError as error:
            raise BadKey(str(error), key) from None

    @property
    def is_noisy(self) -> bool:
        return False

    @property
    def has_sigma(self) -> bool:
        """Whether σ is in the equations at all."""
        return True

    @property
    def uses_weights(self) -> bool:
        """Whether the links' strengths can affect the result."""
        return False

    @property
    @abstractmethod
    def signals(self) -> tuple[Signal, ...]:
        """The phases that this model integrates."""

    @property
    @abstractmethod
    def needed_dimension(self) -> int:
        """The dimension of the largest simplices that it cannot do without."""

    @property
    @abstractmethod
    def simpler(self) -> str:
        """Advice on how to need less of the network, such as "use NL"."""

    @abstractmethod
    def check(self, *, complete: bool) -> None:
        """Refuse keys that contradict each other, or the `complete` graph."""

    @abstractmethod
    def cost(self, nodes: int, links: float) -> float:
        """A number in proportion to the time of one evaluation on a network of this size."""

    def can_carry_phi(self, K: AnyComplex) -> bool:
        """Whether a `System` of this model on this complex takes `carry_phi=True`."""
        return True

    def doubts(self, K: AnyComplex, frequencies: Arrays) -> tuple[str, ...]:
        """What a user should know of one realisation, in words that are the same for the next."""
        return ()


class Dynamics(ABC):
    """A model on one complex. It turns phases into a solver's variables y, and back.

    Its arguments are the model, the complex, the frequencies given to `System`, and `carry_phi`.
    """

    model: Model
    complex: AnyComplex
    # The frequencies that the model uses, under the keywords by which `System` takes them.
    natural_frequencies: Arrays
    # The names for which `path` has an answer.
    followed: tuple[str, ...]
    # Each quantity that exists on this complex, with its place among the solver's integrals. The
    # order parameters come first there, in the order of their declaration. Others are NaN.
    places: Mapping[str, int]
    # Phases that are worked out from a state's arrays only when somebody asks for them.
    derived: Mapping[str, Callable[[Arrays], Floats]]

    def order_parameters(self) -> tuple[OrderParameter, ...]:
        """The order parameters that its equations measure."""
        return self.model.order_parameters

    @abstractmethod
    def start(self, phases: Mapping[str, object]) -> Arrays:
        """Check the phases that `System.state` was given, and give the arrays of that state."""

    @abstractmethod
    def problem(self, real: DTypeLike) -> Problem:
        """The equations in one precision, with new arrays for their evaluations."""

    @abstractmethod
    def variables(self, state: Arrays) -> Floats:
        """The y of a state."""

    def solver(self, problem: Problem, y: Floats, sigma: float, **accuracy: float) -> Solver:
        """A solver for these equations without noise, which stands at y."""
        from .._solvers._solver import Solver

        return Solver(problem, y, sigma, **accuracy)

    @abstractmethod
    def end(self, y: Floats, start: Arrays, dwell: float) -> Arrays:
        """The arrays of the state at which a solver has arrived, a time `dwell` after `start`."""

    @abstractmethod
    def path(self, name: str, y: Floats, times: Floats, start: Arrays) -> Floats:
        """One signal over (time, simplex) and not wrapped, from a row of y for each time."""
