"""All that a worker needs to run a label's chains. It is held by value, and names no file."""

import functools
import pickle
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from ...model import Complex
from ...model._internal import LYAPUNOV, Model

DIRECTIONS = ("forward", "backward")


@functools.lru_cache(maxsize=8)
def unpacked(function: bytes) -> Callable[..., Any]:
    """A user's function, from the pickle in a recipe."""
    loaded: Callable[..., Any] = pickle.loads(function)
    return loaded


def call_packed(function: bytes, /, *arguments: Any, **keywords: Any) -> Any:
    """Call a user's function from its pickle."""
    return unpacked(function)(*arguments, **keywords)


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
    at_quantiles: bool = False
    # A user's function, as pickled by value. Its keywords are the parameters.
    function: bytes | None = None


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
    # Whether a chain turns once it has synchronised, so that the last σ is only a ceiling.
    turns: bool = False
    burn_in: float = 0.0
    lyapunov: bool = False

    def of_each_hold(self) -> dict[str, Any]:
        """The keywords of `System.hold` that decide its result."""
        accuracy = {"dwell": self.dwell, "average": self.average, "tolerance": self.tolerance}
        return accuracy | {LYAPUNOV.name: self.lyapunov}

    def brief(self, dwell: float) -> "Protocol":
        """A protocol that only touches the first σ, for a trial."""
        return replace(self, sigma=self.sigma[:1], dwell=dwell, burn_in=0.0, samples=0)


@dataclass(frozen=True)
class Recipe:
    """A label's network, model and protocol. Given N and a seed too, they decide one chain."""

    network: NetworkRecipe
    model: Model
    # For each signal of the model, under the key that `System` takes them by.
    frequencies: Mapping[str, Frequencies]
    protocol: Protocol
