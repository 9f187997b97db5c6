"""The table of each kind of network."""

import functools
import inspect
import re
from typing import Annotated, Any

import pydantic
from pydantic import Field

from ...model._internal import CONNECTOMES, GENERATORS, networkx_generators
from ._validation import Refusal, Schema, Whole, choose, dotted, parse, shown

FIXED = ("file", "connectome")
KINDS = (*GENERATORS, "python", *FIXED)

_Limit = Annotated[Whole, Field(gt=0)]


class NetworkTable(Schema):
    """The keys that every network has. `complete` has no others."""

    kind: str
    model: dict[str, Any] = Field(default_factory=dict)


class OptionsTable(NetworkTable):
    # None leaves it to the kind, or to what a file holds.
    cliques: bool | None = None
    shuffle: bool = False
    largest_component: bool = False
    line_graph: bool = False
    max_simplices: _Limit | None = None


class FileTable(OptionsTable):
    path: str
    format: str | None = None
    columns: list[Any] | None = None
    header: bool | None = None
    skip_rows: Whole | None = None
    separator: str | None = None
    sheet: Any = None
    variable: str | None = None
    index: Annotated[Whole, Field(ge=0)] | None = None
    threshold: float | None = None
    max_bytes: _Limit | None = None


class ConnectomeTable(OptionsTable):
    name: str
    threshold: float | None = None


class NetworkxTable(OptionsTable, extra="allow"):
    generator: str


class PythonTable(OptionsTable, extra="allow"):
    function: Any


_WRITTEN_OUT: dict[str, type[NetworkTable]] = {
    "complete": NetworkTable,
    "file": FileTable,
    "connectome": ConnectomeTable,
    "networkx": NetworkxTable,
    "python": PythonTable,
}


@functools.cache
def schema_of(kind: str) -> type[NetworkTable]:
    """The table of a kind. For a generator it is made from the signature, defaults included."""
    if kind in _WRITTEN_OUT:
        return _WRITTEN_OUT[kind]
    fields: dict[str, Any] = {
        name: (Whole if parameter.annotation is int else parameter.annotation, parameter.default)
        for name, parameter in inspect.signature(
            GENERATORS[kind].build, eval_str=True
        ).parameters.items()
        if name not in ("N", "rng", *OptionsTable.model_fields)
    }
    return pydantic.create_model(kind, __base__=OptionsTable, **fields)


def _meant(kind: str) -> str | None:
    """The keys to write, if `kind` names a networkx generator, a connectome or a file."""
    name = re.sub(r"[\s-]", "_", kind.lower())
    if name in KINDS:
        return f'kind = "{name}"'
    if generators := networkx_generators().keys() & {name, f"{name}_graph"}:
        return f'kind = "networkx" and generator = "{min(generators)}"'
    if name in CONNECTOMES:
        return f'kind = "connectome" and name = "{name}"'
    return f'kind = "file" and path = {shown(kind)}' if re.search(r"\.[a-z]\w+$", name) else None


def parse_network(table: dict[str, Any], place: str) -> NetworkTable:
    """Check the table of one network, whose lists have been expanded."""
    kind = table.get("kind")
    if isinstance(kind, str) and kind not in KINDS and (keys := _meant(kind)):
        raise Refusal(dotted(place, "kind"), f"{shown(kind)} is not a kind. Write {keys}.")
    kind = choose(kind, KINDS, dotted(place, "kind"))
    if kind == "complete":
        for key in sorted(
            table.keys() & OptionsTable.model_fields.keys() - NetworkTable.model_fields.keys()
        ):
            reason = "The complete graph is never built, so it takes no options. Remove this key."
            raise Refusal(dotted(place, key), reason)
    return parse(schema_of(kind), table, place)


def parameters_of(network: NetworkTable) -> dict[str, Any]:
    """The keys that are the kind's own, with their defaults filled in."""
    return {key: value for key, value in network if key not in OptionsTable.model_fields}
