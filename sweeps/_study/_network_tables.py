"""The table of each kind of network."""

import functools
import inspect
from typing import Annotated, Any

import pydantic
from pydantic import Field

from ...model import networks
from ._validation import Refusal, Schema, Whole, choose, dotted, parse

GENERATED = ("ngf", "configuration", "poisson", "scale_free")
FIXED = ("file", "connectome")
KINDS = (*GENERATED, "complete", "networkx", "python", *FIXED)

_Limit = Annotated[Whole, Field(gt=0)]


class Kind(Schema):
    """All there is to `complete`, on which no option makes sense."""

    kind: str
    model: dict[str, Any] = Field(default_factory=dict)


class Options(Kind):
    # None leaves it to the kind, or to what a file holds.
    cliques: bool | None = None
    shuffle: bool = False
    largest_component: bool = False
    line_graph: bool = False
    max_simplices: _Limit | None = None


class File(Options):
    path: str
    format: str | None = None
    columns: list[Any] | None = None
    sheet: Any = None
    variable: str | None = None
    threshold: float | None = None
    max_bytes: _Limit | None = None


class Connectome(Options):
    name: str
    threshold: float | None = None


class Networkx(Options, extra="allow"):
    generator: str


class Python(Options, extra="allow"):
    function: Any


_WRITTEN_OUT: dict[str, type[Kind]] = {
    "complete": Kind,
    "file": File,
    "connectome": Connectome,
    "networkx": Networkx,
    "python": Python,
}


@functools.cache
def schema_of(kind: str) -> type[Kind]:
    """A generator's signature is its table, so that its defaults are stated once."""
    if kind not in GENERATED:
        return _WRITTEN_OUT[kind]
    fields: dict[str, Any] = {
        name: (Whole if parameter.annotation is int else parameter.annotation, parameter.default)
        for name, parameter in inspect.signature(
            getattr(networks, kind), eval_str=True
        ).parameters.items()
        if name not in ("N", "rng", *Options.model_fields)
    }
    return pydantic.create_model(kind, __base__=Options, **fields)


def parse_network(table: dict[str, Any], place: str) -> Kind:
    kind = choose(table.get("kind"), KINDS, dotted(place, "kind"))
    if kind == "complete":
        for key in sorted(table.keys() & Options.model_fields.keys() - Kind.model_fields.keys()):
            reason = "The complete graph is never built, so it takes no options. Remove this key."
            raise Refusal(dotted(place, key), reason)
    return parse(schema_of(kind), table, place)


def parameters_of(network: Kind) -> dict[str, Any]:
    """The keys that are the kind's own, with their defaults filled in."""
    return {key: value for key, value in network if key not in Options.model_fields}
