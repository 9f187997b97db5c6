"""The [model] table, and the tables of frequencies in it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import Field

from ...model._internal import MODELS, Gains
from ._grids import KeyPath
from ._validation import NonNegative, Refusal, Schema, Whole, at, choose, dotted, parse


class Distribution(Schema):
    distribution: str = "gaussian"


class _Gaussian(Distribution):
    mean: float = 0.0
    std: NonNegative = 1.0


class _Bimodal(_Gaussian):
    separation: NonNegative


class _ByHalfWidth(Distribution):
    mean: float = 0.0
    half_width: NonNegative = 1.0


class _Degree(Distribution):
    scale: float = 1.0


class Data(Distribution):
    values: Annotated[list[float], Field(min_length=1)] | None = None
    path: str | None = None


_DISTRIBUTIONS: dict[str, type[Distribution]] = {
    "gaussian": _Gaussian,
    "lorentzian": _ByHalfWidth,
    "uniform": _ByHalfWidth,
    "bimodal": _Bimodal,
    "degree": _Degree,
    "data": Data,
}


class _Model(Schema):
    name: str | None = None
    gains: dict[str, Any] | None = None
    order: Annotated[Whole, Field(ge=1, le=64)] = 1
    annealed: bool = False
    node_frequencies: dict[str, Any] = Field(default_factory=dict)
    link_frequencies: dict[str, Any] = Field(default_factory=dict)


@dataclass(frozen=True)
class Model:
    """A checked model. `frequencies` has the keys of only the signals that it has."""

    name: str
    written_gains: dict[str, Any] | None
    gains: Gains
    order: int
    annealed: bool
    frequencies: dict[str, Distribution]


def _parse_frequencies(table: dict[str, Any], place: str) -> Distribution:
    name = table.get("distribution", "gaussian")
    schema = _DISTRIBUTIONS[choose(name, _DISTRIBUTIONS, dotted(place, "distribution"))]
    if schema is _Gaussian and "distribution" not in table and {"values", "path"} & set(table):
        raise Refusal(place, 'To give frequencies as data, add distribution = "data".')
    parsed = parse(schema, table, place)
    if isinstance(parsed, Data) and (parsed.values is None) == (parsed.path is None):
        raise Refusal(place, 'Give either values = [...] or path = "...".')
    return parsed


def parse_model(table: dict[str, Any], place: Callable[[KeyPath], str], *, complete: bool) -> Model:
    """`place` tells whether a key came from [model] or from the network's table."""
    try:
        model = parse(_Model, table, "")
    except Refusal as refusal:
        raise Refusal(place(("model", refusal.place)), refusal.reason) from None
    name = choose(model.name, dict.fromkeys([*MODELS, "custom"]), place(("model", "name")))
    with at(place(("model", "gains"))):
        gains = Gains.of(name, model.gains)
    with at(place(("network",))):
        gains.check(order=model.order, annealed=model.annealed, complete=complete)
    signals = {"node_frequencies": gains.has_theta, "link_frequencies": gains.has_phi}
    parsed = {
        key: _parse_frequencies(getattr(model, key), place(("model", key))) for key in signals
    }
    frequencies = {key: parsed[key] for key in signals if signals[key]}
    if complete and gains.has_phi and parsed["link_frequencies"].distribution != "gaussian":
        raise Refusal(
            place(("model", "link_frequencies")),
            "The complete graph never builds its links, so their frequencies must be Gaussian. "
            'For others, use kind = "networkx" with generator = "complete_graph".',
        )
    return Model(name, model.gains, gains, model.order, model.annealed, frequencies)
