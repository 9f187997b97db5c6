"""The [model] table, and the tables of frequencies in it."""

import dataclasses
import functools
import typing
from collections.abc import Callable
from typing import Annotated, Any

import pydantic
from pydantic import Field

from ...model._internal import FAMILIES, FAMILY_OF, BadKey, Model, Own
from ._grids import KeyPath
from ._validation import NonNegative, Refusal, Schema, Whole, at, choose, dotted, parse

FREQUENCIES = ("node_frequencies", "link_frequencies")


class Distribution(Schema):
    distribution: str = "gaussian"


class Sampled(Distribution):
    sampling: str = "random"


class _Gaussian(Sampled):
    mean: float = 0.0
    std: NonNegative = 1.0


class _Bimodal(_Gaussian):
    separation: NonNegative


class _ByHalfWidth(Sampled):
    mean: float = 0.0
    half_width: NonNegative = 1.0


class _Degree(Distribution):
    scale: float = 1.0


class DataTable(Distribution):
    values: Annotated[list[float], Field(min_length=1)] | None = None
    path: str | None = None
    # How to read the file, as for a network's.
    columns: list[Any] | None = None
    header: bool | None = None
    skip_rows: Whole | None = None
    separator: str | None = None
    sheet: Any = None


class FunctionTable(Distribution, extra="allow"):
    function: Any


_DISTRIBUTIONS: dict[str, type[Distribution]] = {
    "gaussian": _Gaussian,
    "lorentzian": _ByHalfWidth,
    "uniform": _ByHalfWidth,
    "bimodal": _Bimodal,
    "degree": _Degree,
    "data": DataTable,
    "python": FunctionTable,
}


class _ModelTable(Schema):
    name: str
    node_frequencies: dict[str, Any] = Field(default_factory=dict)
    link_frequencies: dict[str, Any] = Field(default_factory=dict)


class _OwnTable(_ModelTable, extra="allow"):
    function: Any


# The keys of a user's own model that are no keywords of its function.
OWN_KEYS = ("name", "function", *FREQUENCIES)


@functools.cache
def _schema_of(family: type[Model]) -> type[_ModelTable]:
    """A family's fields are its keys. The metadata of a field may give pydantic's bounds."""
    hints = typing.get_type_hints(family)
    keys: dict[str, Any] = {
        key.name: (
            Whole if hints[key.name] is int else hints[key.name],
            Field(key.default, **key.metadata),
        )
        for key in dataclasses.fields(family)
        if key.name != "name"
    }
    return pydantic.create_model(family.__name__, __base__=_ModelTable, **keys)


def _parse_frequencies(table: dict[str, Any], place: str) -> Distribution:
    name = table.get("distribution", "gaussian")
    schema = _DISTRIBUTIONS[choose(name, _DISTRIBUTIONS, dotted(place, "distribution"))]
    if schema is _Gaussian and "distribution" not in table and {"values", "path"} & set(table):
        raise Refusal(place, 'To give frequencies as data, add distribution = "data".')
    if "distribution" not in table and "function" in table:
        raise Refusal(place, 'To take frequencies from a function, add distribution = "python".')
    if "sampling" in table and not issubclass(schema, Sampled | FunctionTable):
        reason = (
            f'"{name}" gives each frequency itself, so there is nothing to sample. Remove this key.'
        )
        raise Refusal(dotted(place, "sampling"), reason)
    parsed = parse(schema, table, place)
    if isinstance(parsed, Sampled):
        choose(parsed.sampling, ("random", "quantiles"), dotted(place, "sampling"))
    if isinstance(parsed, DataTable) and (parsed.values is None) == (parsed.path is None):
        raise Refusal(place, 'Give either values = [...] or path = "...".')
    return parsed


def parse_model(
    table: dict[str, Any], place: Callable[[KeyPath], str], *, complete: bool
) -> tuple[Model, dict[str, Distribution]]:
    """Check a label's model. Give it, and its tables of frequencies.

    `place` tells whether a key came from [model] or from the network's table.
    """
    try:
        if "name" not in table:  # If it is misspelt, that is the better thing to report.
            parse(_schema_of(FAMILIES[0]), {"name": ""} | table, "")
        family = FAMILY_OF[choose(table.get("name"), FAMILY_OF, "name")]
        parsed: _ModelTable
        if family is Own:
            parsed = parse(_OwnTable, table, "")
            model: Model = Own(parsed.name, parsed.function, parsed.model_extra or {})
        else:
            if "function" in table:
                raise Refusal("function", 'For equations of your own, set name = "python".')
            parsed = parse(_schema_of(family), table, "")
            model = family(parsed.name, **{key: getattr(parsed, key) for key in family.defaults()})
    except Refusal as refusal:
        raise Refusal(place(("model", refusal.place)), refusal.reason) from None
    except BadKey as fault:
        raise Refusal(place(("model", fault.key)), str(fault)) from None
    with at(place(("network",))):
        model.check(complete=complete)
    if not model.has_sigma:
        raise Refusal(place(("model",)), 'Nothing is swept. Set one of the couplings to "sigma".')
    tables = {
        key: _parse_frequencies(getattr(parsed, key), place(("model", key))) for key in FREQUENCIES
    }
    for signal in model.signals:
        drawn = tables[signal.frequencies]
        is_random_gaussian = type(drawn) is _Gaussian and drawn.sampling == "random"
        if complete and signal.dimension and not is_random_gaussian:
            raise Refusal(
                place(("model", signal.frequencies)),
                "The complete graph never builds its links, so their frequencies must be Gaussian "
                'and sampled at random. For others, use kind = "networkx" with '
                'generator = "complete_graph".',
            )
    return model, tables
