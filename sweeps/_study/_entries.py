"""From a study's [networks] to one checked entry for each label. No file is read here."""

import functools
import warnings
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from ...model import InputWarning
from ...model._internal import FAMILY_OF, Model, Own
from . import _functions
from ._grids import MAX_LABELS, KeyPath, Point, StoredDefinitions, expand, nothing_stored
from ._model_table import FREQUENCIES, OWN_KEYS, Distribution, FunctionTable, parse_model
from ._network_tables import FIXED, FileTable, NetworkTable, OptionsTable, parse_network
from ._shared_tables import Record, Sizes, Top
from ._sigma_table import Sigma, sigma_of
from ._validation import Refusal, as_list, as_table, at, dotted, parse, unknown_key
from .user_code._packing import Function

# Gives the function that a key ("function" or "generator") names.
Loader = Callable[[str, Any], Function]
# Lists the index of each network in a file's stack.
Indexer = Callable[[FileTable], list[int]]

# The key that names the code, for each kind of network that has some.
_CODE_KEYS = {"python": "function", "networkx": "generator"}
# A network's table may set these keys of the study for itself.
_OF_A_LABEL = ("sizes", "sigma", "record")


@dataclass(frozen=True)
class Entry:
    """One label along `network`, as the study states it."""

    label: str
    network: NetworkTable
    model: Model
    frequencies: dict[str, Distribution]
    sizes: tuple[int, ...]  # none for a network from a file
    sigma: Sigma
    dwell: float
    record: Record
    # The values that its grid gave it, by the name of their coordinate.
    chosen: dict[str, Any]
    # The dotted key at which the study states a path such as ("model", "name").
    place: Callable[[KeyPath], str]


def _place(network: str, own: dict[str, Iterable[str]], path: KeyPath) -> str:
    """The dotted key at which a study states a path: in a network's `own` table or the shared."""
    table, *keys = path
    if table == "network":
        table = network
    elif keys and keys[0] in own[table]:
        table = f"{network}.{table}"
    return functools.reduce(dotted, keys, table)


def _takes(name: Any, key: str) -> bool:
    """Whether a built-in model has a use for a key."""
    return isinstance(name, str) and name in FAMILY_OF and FAMILY_OF[name].takes(name, key)


def _own_keys(
    table: dict[str, Any], compared: list[Any], functions: list[Function]
) -> dict[str, Any]:
    """Leave out the keys that are meant for another of the models that a study compares.

    With name = ["NL", "custom"], `gains` is meant for `custom` alone. `functions` are the user's
    own models, as far as they are loaded.
    """
    keywords = {key for function in functions for key in _functions.keywords_of(function) or ()}

    def takes(name: Any, key: str) -> bool:
        if name not in Own.NAMES or key in ("name", *FREQUENCIES):
            return _takes(name, key)
        return key in keywords or not any(_takes(other, key) for other in compared)

    others = {key for key in table if any(takes(name, key) for name in compared)}
    return {
        k: value for k, value in table.items() if k not in others or takes(table.get("name"), k)
    }


def _loaded(table: dict[str, Any], key: str, place: str, load: Loader | None) -> list[Function]:
    with at(dotted(place, key)):
        return [load(key, name) for name in as_list(table.get(key, []))] if load else []


def _list_keywords(
    table: dict[str, Any], functions: list[Function], known: Iterable[str], place: str
) -> set[str]:
    """Check the keywords that a table gives its functions, and name those that take a list.

    `known` are the table's other keys. With no function loaded, no keyword makes a grid.
    """
    for keywords in map(_functions.keywords_of, functions):
        allowed = [*(table if keywords is None else keywords), *known]
        if unknown := [name for name in table if name not in allowed]:
            raise unknown_key(place, unknown[0], allowed)
    if not functions:
        return table.keys() - known
    return {name for function in functions for name in _functions.list_parameters(function)}


def _is_keyword(key: str, value: Any, generators: list[Function], place: str) -> bool:
    """Whether `sizes`, `sigma` or `record` in a network's table is meant for its generator."""
    keywords = [_functions.keywords_of(generator) for generator in generators]
    if None in keywords and (key == "sizes" or isinstance(value, dict)):
        warnings.warn(
            f"{dotted(place, key)} goes to the generator, since that takes any keyword. If it is "
            f"meant as this label's own {key}, name the generator's keywords in place of **.",
            InputWarning,
            stacklevel=2,
        )
    return any(names is None or key in names for names in keywords)


def _lists_in_model(
    model: dict[str, Any], place: Callable[[KeyPath], str], load: Loader | None
) -> list[KeyPath]:
    """The paths in a model's table whose lists make no grid."""
    lists: list[KeyPath] = []
    for key in FREQUENCIES:
        table, names = model.get(key), {"values", "columns"}
        if isinstance(table, dict) and table.get("distribution") == "python":
            where = place(("model", key))
            functions = _loaded(table, "function", where, load)
            names = _list_keywords(table, functions, list(FunctionTable.model_fields), where)
        lists += [("model", key, name) for name in names]
    return lists


def _network_table(top: Top, stem: str) -> dict[str, Any]:
    where = dotted("networks", stem)
    if not isinstance(top.networks[stem], dict):
        raise Refusal(where, "Each network needs a table of its own, as in [networks.LABEL].")
    if not stem.strip() or not stem.isprintable():
        raise Refusal(where, "A label must be printable text. Rename this network.")
    network = dict(top.networks[stem])
    for key, inner in network.items():
        if "kind" not in network and isinstance(inner, dict) and "kind" in inner:
            raise Refusal(where, f'A label with a point needs quotes: [networks."{stem}.{key}"].')
    return network


def _sizes(top: Top, own: list[int] | None, kind: str, stem: str) -> tuple[int, ...]:
    if kind in FIXED:
        if own is not None:
            reason = f"A {kind} has the one size that it is read with. Remove this key."
            raise Refusal(dotted(dotted("networks", stem), "sizes"), reason)
        return ()
    if (sizes := own or top.sizes) is None:
        raise Refusal("sizes", f"This key is missing, and '{stem}' needs it: sizes = [500].")
    return tuple(sizes)


def _subjects(points: list[Point], where: str, indices: Indexer | None) -> Iterator[Point]:
    """Replace each point that has index = "all" by one for each network of its file's stack.

    Without `indices` no file is opened, and the first network stands for them all.
    """
    for point in points:
        network = point.tables["network"]
        if network.get("kind") != "file" or not isinstance(network.get("index"), str):
            yield point
            continue
        if network["index"] != "all":
            reason = 'This must be a whole number from 0, a list of them, or "all".'
            raise Refusal(dotted(where, "index"), reason)
        table = parse(FileTable, network | {"index": 0}, where)
        with at(where):
            found = indices(table) if indices else [0]
        for index in found:
            tables = point.tables | {"network": network | {"index": index}}
            yield Point(tables, point.chosen | {"index": index})


def entries_of(
    top: Top,
    stem: str,
    load: Loader | None = None,
    indices: Indexer | None = None,
    stored: StoredDefinitions = nothing_stored,
) -> list[Entry]:
    """The labels that one table of [networks] expands into."""
    where, network = dotted("networks", stem), _network_table(top, stem)
    code = _CODE_KEYS.get(str(network.get("kind")), "")
    given = [key for key in _OF_A_LABEL if key in network]
    if code and given and load is None:
        return []  # Only the generator can tell whose keys they are.
    generators = _loaded(network, code, where, load) if code else []
    own = {k: network.pop(k) for k in given if not _is_keyword(k, network[k], generators, where)}
    own_sigma = as_table(own.pop("sigma", {}), f"{where}.sigma")
    own_record = as_table(own.pop("record", {}), f"{where}.record")
    record = parse(Record, top.record | own_record, f"{where}.record")
    own_sizes = parse(Sizes, own, where).sizes
    own_model = as_table(network.pop("model", {}), f"{where}.model")
    model, sigma = {**top.model, **own_model}, sigma_of(top.sigma, own_sigma, where)
    place = functools.partial(
        _place, where, {"model": own_model, "sigma": own_sigma, "record": own_record}
    )

    known = [code, *OptionsTable.model_fields]
    keywords = _list_keywords(network, generators, known, where) if code else ["columns"]
    lists = [*_lists_in_model(model, place, load), *(("network", key) for key in keywords)]
    names = [*as_list(top.model.get("name")), *as_list(model.get("name"))]
    functions = []
    if any(name in Own.NAMES for name in names):
        functions = _loaded(model, "function", place(("model",)), load)
        known = [*OWN_KEYS, *(key for key in model if any(_takes(name, key) for name in names))]
        lists += [
            ("model", key) for key in _list_keywords(model, functions, known, place(("model",)))
        ]
    dwell = {"dwell": 10.0, **(top.sigma or {}), **own_sigma}["dwell"]
    tables = {"network": network, "model": model, "sigma": {"dwell": dwell}}

    entries = []
    for point in _subjects(expand(tables, lists, place, stored), where, indices):
        parsed = parse_network(point.tables["network"], where)
        sizes = _sizes(top, own_sizes, parsed.kind, stem)
        table = _own_keys(point.tables["model"], names, functions)
        checked = parse_model(table, place, complete=parsed.kind == "complete")
        label, dwell = point.label(stem), float(point.tables["sigma"]["dwell"])
        entries.append(
            Entry(label, parsed, *checked, sizes, sigma, dwell, record, point.chosen, place)
        )
    return entries


def all_entries(
    top: Top,
    load: Loader | None = None,
    indices: Indexer | None = None,
    stored: StoredDefinitions = nothing_stored,
) -> list[Entry]:
    """Expand every table of [networks] into its labels.

    Without `load` no code runs, and what only that code can tell is left unchecked.
    """
    if not top.networks:
        raise Refusal("networks", 'There are none. Add one: [networks.ngf], then kind = "ngf".')
    entries: dict[str, Entry] = {}
    for stem in top.networks:
        for entry in entries_of(top, stem, load, indices, stored):
            if entries.setdefault(entry.label, entry) is not entry:
                reason = f"The label '{entry.label}' occurs twice. Rename this network."
                raise Refusal(entry.place(("network",)), reason)
        if len(entries) > MAX_LABELS:
            raise Refusal("networks", f"There are over {MAX_LABELS:,} labels. Split the study.")
    return list(entries.values())
