"""All that a worker needs to run a label's chains, held by value: it names no file."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ...model import Complex


@dataclass(frozen=True)
class Network:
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


@dataclass(frozen=True)
class Dynamics:
    """A model. The frequencies of a signal that it lacks are None."""

    name: str
    gains: Mapping[str, Mapping[str, float]] | None
    order: int
    annealed: bool
    node_frequencies: Frequencies | None
    link_frequencies: Frequencies | None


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

    def holds(self) -> list[tuple[int, str]]:
        """The index along `sigma` and the direction of each hold, in the order they are run."""
        ascending = range(len(self.sigma))
        return [
            (index, direction)
            for direction in self.directions
            for index in (ascending if direction == "forward" else reversed(ascending))
        ]


@dataclass(frozen=True)
class Recipe:
    """With N and a seed, one chain."""

    network: Network
    dynamics: Dynamics
    protocol: Protocol
