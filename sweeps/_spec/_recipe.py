"""All that a worker needs to run a label's chains. It is held by value, and names no file."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ...model import Complex
from ...model._internal import Model

DIRECTIONS = ("forward", "backward")


@dataclass(frozen=True)
class NetworkRecipe:
    """How to get a chain's complex."""

    kind: str
    # The generator's keywords, and those among them that differ from their defaults.
    parameters: Mapping[str, Any] = field(default_factory=dict)
    changed: Mapping[str, Any] = field(default_factory=dict)
    # Whichever of cliques, largest_component and line_graph are still to be applied.
    options: Mapping[str, bool] = field(default_factory=dict)
    shuffle: bool = False
    max_simplices: int | None = None
    # What a file holds, or a user's generator as pickled by value.
    fixed: Complex | None = None
    function: bytes | None = None


@dataclass(frozen=True)
class Frequencies:
    """A distribution by name, with its parameters."""

    distribution: str
    parameters: Mapping[str, Any]


class Step(NamedTuple):
    """One hold of a chain."""

    along_sigma: int
    direction: str


@dataclass(frozen=True)
class Protocol:
    """The holds of a chain, and what is recorded of them."""

    sigma: tuple[float, ...]
    directions: tuple[str, ...]
    synchronised: bool
    dwell: float
    average: float
    tolerance: float
    samples: int
    phases: bool

    def of_each_hold(self) -> dict[str, Any]:
        """The keywords of `System.hold` that decide its result."""
        return {"dwell": self.dwell, "average": self.average, "tolerance": self.tolerance}

    def steps(self) -> list[Step]:
        """The holds, in the order in which they are run."""
        ascending = range(len(self.sigma))
        return [
            Step(index, direction)
            for direction in self.directions
            for index in (ascending if direction == "forward" else reversed(ascending))
        ]


@dataclass(frozen=True)
class Recipe:
    """A label's network, model and protocol. Given N and a seed too, they decide one chain."""

    network: NetworkRecipe
    model: Model
    # For each signal of the model, under the key that `System` takes them by.
    frequencies: Mapping[str, Frequencies]
    protocol: Protocol
