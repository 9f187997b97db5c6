"""From a study's [networks] to one checked entry for each label. No file is read here."""

import functools
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from ...model._internal import FAMILY_OF, Model
from ._grids import MAX_LABELS, KeyPath, expand
from ._model_table import FREQUENCIES, Distribution, parse_model
from ._network_tables import FIXED, NetworkTable, OptionsTable, parse_network
from ._shared_tables import Top
from ._validation import Refusal, as_list, as_table, dotted

_DATA = [("model", key, "values") for key in FREQUENCIES]

# Given the table of a `networkx` or `python` network and its place, the keywords that take a list.
ListKeywords = Callable[[dict[str, Any], str], Iterable[str]]


@dataclass(frozen=True)
class Entry:
    """One label along `network`, as the study states it."""

    label: str
    network: NetworkTable
    model: Model
    frequencies: dict[str, Distribution]
    dwell: float
    # The values that its grid gave it, by the name of their coordinate.
    chosen: dict[str, Any]
    # The dotted key at which the study states a path such as ("model", "name").
    place: Callable[[KeyPath], str]


def _all_keywords(table: dict[str, Any], place: str) -> Iterable[str]:
    return set(table) - {*OptionsTable.model_fields, "generator", "function"}


def _place(network: str, own_model: Iterable[str], path: KeyPath) -> str:
    """The dotted key at which a study states a path, which for a model's key is one of two."""
    table, *keys = path
    if table == "network":
        table = network
    elif table == "model" and keys and keys[0] in own_model:
        table = f"{network}.model"
    return functools.reduce(dotted, keys, table)


def _own_keys(table: dict[str, Any], compared: list[Any]) -> dict[str, Any]:
    """Leave out the keys that are meant for another of the models that a study compares.

    With name = ["NL", "custom"], `gains` is meant for `custom` alone.
    """

    def takes(name: Any, key: str) -> bool:
        return isinstance(name, str) and name in FAMILY_OF and FAMILY_OF[name].takes(name, key)

    others = {key for key in table if any(takes(name, key) for name in compared)}
    return {
        k: value for k, value in table.items() if k not in others or takes(table.get("name"), k)
    }


def entries_of(top: Top, stem: str, list_keywords: ListKeywords = _all_keywords) -> list[Entry]:
    """The labels that one table of [networks] expands into."""
    where = dotted("networks", stem)
    if not isinstance(top.networks[stem], dict):
        raise Refusal(where, "Each network needs a table of its own, as in [networks.LABEL].")
    if not stem.strip() or not stem.isprintable():
        raise Refusal(where, "A label must be printable text. Rename this network.")
    network = dict(top.networks[stem])
    own_model = as_table(network.pop("model", {}), f"{where}.model")
    for key, inner in network.items():
        if "kind" not in network and isinstance(inner, dict) and "kind" in inner:
            raise Refusal(where, f'A label with a point needs quotes: [networks."{stem}.{key}"].')
    model = {**top.model, **own_model}
    place = functools.partial(_place, where, own_model)

    has_keywords = network.get("kind") in ("networkx", "python")
    lists = list_keywords(network, where) if has_keywords else ["columns"]
    tables = {"network": network, "model": model, "sigma": {"dwell": top.sigma.get("dwell", 10.0)}}
    names = [*as_list(top.model.get("name")), *as_list(model.get("name"))]

    entries = []
    for point in expand(tables, [*_DATA, *(("network", key) for key in lists)], place):
        parsed = parse_network(point.tables["network"], where)
        if top.sizes is None and parsed.kind not in FIXED:
            raise Refusal("sizes", f"This key is missing, and '{stem}' needs it: sizes = [500].")
        table = _own_keys(point.tables["model"], names)
        checked = parse_model(table, place, complete=parsed.kind == "complete")
        dwell = float(point.tables["sigma"]["dwell"])
        entries.append(Entry(point.label(stem), parsed, *checked, dwell, point.chosen, place))
    return entries


def all_entries(top: Top, list_keywords: ListKeywords = _all_keywords) -> list[Entry]:
    """Expand every table of [networks] into its labels.

    Without `list_keywords` no code is loaded, and a networkx or user's keyword makes no grid.
    """
    if not top.networks:
        raise Refusal("networks", 'There are none. Add one: [networks.ngf], then kind = "ngf".')
    entries: dict[str, Entry] = {}
    for stem in top.networks:
        for entry in entries_of(top, stem, list_keywords):
            if entries.setdefault(entry.label, entry) is not entry:
                reason = f"The label '{entry.label}' occurs twice. Rename this network."
                raise Refusal(entry.place(("network",)), reason)
        if len(entries) > MAX_LABELS:
            raise Refusal("networks", f"There are over {MAX_LABELS:,} labels. Split the study.")
    return list(entries.values())
