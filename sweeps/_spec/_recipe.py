"""All that a worker needs to run a label's chains. It is held by value, and names no file."""

import functools
import math
import pickle
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from ...model import Complex
from ...model._internal import Measure, Model

DIRECTIONS = ("forward", "backward")
# The names of the dimensions that count the simplices of dimension 0, 1 and so on.
SIMPLEX_AXES = ("node", "link", "triangle", "tetrahedron")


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
    """The holds of a chain."""

    sigma: tuple[float, ...]
    directions: tuple[str, ...]
    synchronised: bool
    dwell: float
    average: float
    tolerance: float
    # Whether a chain turns once it has synchronised, so that the last σ is only a ceiling.
    turns: bool = False
    burn_in: float = 0.0

    def of_each_hold(self) -> dict[str, Any]:
        """The keywords of `System.hold` that decide its result."""
        return {"dwell": self.dwell, "average": self.average, "tolerance": self.tolerance}

    def brief(self, dwell: float) -> "Protocol":
        """A protocol that only touches the first σ, for a trial."""
        return replace(self, sigma=self.sigma[:1], dwell=dwell, burn_in=0.0)


@dataclass(frozen=True)
class Recording:
    """What is kept of a chain besides its order parameters. It has no effect on the chain."""

    # How many samples of the order parameters each hold gives.
    series: int = 0
    # Whether the phases at the end of each direction are kept.
    phases: bool = False
    measures: tuple[Measure, ...] = ()
    # The shape of each measure's result on a network of the size `shapes_at`, to estimate from.
    shapes: Mapping[str, tuple[int, ...]] = field(default_factory=dict)
    shapes_at: int = 1

    def lengths(self, measure: Measure, N: int) -> dict[str, int]:
        """About how long each dimension of a measure's result is at some size."""
        lengths = dict(zip(measure.dims or (), self.shapes.get(measure.name, ()), strict=False))
        for dim in lengths:
            if dim.partition("_")[0] in SIMPLEX_AXES:
                lengths[dim] = lengths[dim] * N // self.shapes_at
        return lengths

    def values_a_hold(self, N: int) -> int:
        """About how many numbers the measures give for each hold."""
        return sum(math.prod(self.lengths(measure, N).values()) for measure in self.measures)

    def on_the_way(self) -> "Recording":
        """What a hold needs of which nothing is kept: the measures that go on from hold to hold."""
        return Recording(measures=tuple(each for each in self.measures if each.twin is not None))


@dataclass(frozen=True)
class Recipe:
    """A label's network, model and protocol, which with N and a seed decide one chain."""

    network: NetworkRecipe
    model: Model
    # For each signal of the model, under the key that `System` takes them by.
    frequencies: Mapping[str, Frequencies]
    protocol: Protocol
    recording: Recording = field(default_factory=Recording)

    def _series_names(self) -> list[str]:
        return [f"{R.name}_series" for R in self.model.order_parameters]

    def recorded(self) -> list[str]:
        """The names of the variables that its recording gives."""
        series = self._series_names() if self.recording.series else []
        phases = list(self.model.phases) if self.recording.phases else []
        return [*series, *phases, *(measure.name for measure in self.recording.measures)]

    def recording_only(self, names: Collection[str]) -> "Recipe":
        """The same chain, with no more recordings than it takes to give these variables."""
        whole = self.recording
        recording = replace(
            whole,
            series=whole.series if set(names) & set(self._series_names()) else 0,
            phases=bool(set(names) & set(self.model.phases)),
            measures=tuple(measure for measure in whole.measures if measure.name in names),
        )
        return replace(self, recording=recording)
