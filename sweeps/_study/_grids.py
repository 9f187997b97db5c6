"""A list where a single value belongs makes a grid: one label for each combination."""

import itertools
import json
import math
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from .._chain._streams import canonical
from .._spec._variables import FORMAT_1
from ._validation import Refusal, shown

MAX_LABELS = 10_000

KeyPath = tuple[str, ...]

# A generator's keyword of one of these names gets a prefix in its label, so that its coordinate
# does not hide an axis or a variable. Stored labels depend on this set, so it never changes: the
# store itself keeps the coordinates clear of any later variable.
_TAKEN = {"network", "N", "sigma", "direction", "seed", "time", "status", "dwell", *FORMAT_1}
_TAKEN |= {"node", "face", "simplex"}


@dataclass(frozen=True)
class Point:
    """One combination: the tables with single values, and the values that were chosen for it."""

    tables: dict[str, Any]
    chosen: dict[str, Any]

    def label(self, stem: str) -> str:
        pairs = ",".join(f"{name}={spelled(self.chosen[name])}" for name in sorted(self.chosen))
        return f"{stem}[{pairs}]" if pairs else stem


def spelled(value: Any) -> str:
    """A value as it stands in a label."""
    if callable(value):
        return str(getattr(value, "__name__", type(value).__name__))
    return value if isinstance(value, str) else json.dumps(value, separators=(",", ":"))


def leaves(table: Mapping[str, Any], path: KeyPath = ()) -> Iterator[tuple[KeyPath, Any]]:
    """Each value of nested tables under its path. An empty table is a value."""
    for key, value in table.items():
        if isinstance(value, Mapping) and value:
            yield from leaves(value, (*path, key))
        else:
            yield (*path, key), value


def network_key(key: str) -> str:
    return f"network_{key}" if key in _TAKEN else key


def coordinate(path: KeyPath) -> str:
    """The name along `network` of a key: gamma, model_name, link_frequencies_mean, dwell."""
    table, *keys = path
    if table == "network":
        return network_key("_".join(keys))
    return "_".join(path if table == "model" and len(keys) == 1 else keys)


def _check_axis(values: list[Any], place: str) -> None:
    if not values:
        raise Refusal(place, "The list is empty. Give a value, or a list of values for a grid.")
    seen = set()
    for value in values:
        if isinstance(value, dict):
            raise Refusal(
                place,
                "A list of tables makes no grid. List the values inside one table, as in "
                "{ mean = [0, 2] }, or give each table a network of its own.",
            )
        if (text := spelled(canonical(value))) in seen:
            raise Refusal(place, f"{shown(value)} is listed twice. List each value once.")
        seen.add(text)


def expand(
    tables: dict[str, Any], lists: Collection[KeyPath], place: Callable[[KeyPath], str]
) -> list[Point]:
    """The grid over every list but those under `lists`. `place` gives a path's dotted key."""
    axes = {
        path: values
        for path, values in leaves(tables)
        if isinstance(values, list) and not any(path[: len(kept)] == kept for kept in lists)
    }
    for path, values in axes.items():
        _check_axis(values, place(path))
    count = math.prod(map(len, axes.values()))
    if count > MAX_LABELS:
        raise Refusal(
            place(("network",)),
            f"The lists make {count:,} combinations, and the most is {MAX_LABELS:,}. "
            "Shorten them, or split the study.",
        )
    paths = sorted(axes, key=coordinate)
    combinations = itertools.product(*(axes[path] for path in paths))
    return [_point(tables, dict(zip(paths, values, strict=True))) for values in combinations]


def _point(tables: dict[str, Any], choices: Mapping[KeyPath, Any]) -> Point:
    single = dict(tables)
    for path, value in choices.items():
        table = single
        for key in path[:-1]:
            table[key] = dict(table[key])
            table = table[key]
        table[path[-1]] = value
    return Point(single, {coordinate(path): value for path, value in choices.items()})
