"""A list where a single value belongs makes a grid: one label for each combination."""

import itertools
import json
import math
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from .._chain._streams import canonical
from .._spec._definition import Definition
from .._spec._variables import FORMAT_1
from ._validation import Refusal, shown

MAX_LABELS = 10_000

KeyPath = tuple[str, ...]
# Reads the definitions in the store that a study is meant for. Only a list that needs rounding
# asks.
StoredDefinitions = Callable[[], Iterable[Definition]]

# Numbers are rounded to so many digits, so that 0.1 * 3 is 0.3 and not 0.30000000000000004.
_DIGITS = 14
# A listed value is rounded only if that leaves at most so many. So π/4 stays as it is.
_FEW_DIGITS = 10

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


def rounded(value: float | Decimal, *, digits: int = _DIGITS) -> float:
    """A number without the error that binary arithmetic leaves in its last digits."""
    return float(f"{value:.{digits}g}") + 0.0  # the sum turns -0.0 into 0.0


def nothing_stored() -> Iterable[Definition]:
    return ()


def _tidied(values: list[Any], stored: StoredDefinitions) -> list[Any]:
    """Round the values of a list that miss a short decimal, as those of `numpy.arange` do.

    Releases up to 0.3.0 did not. A value that a stored label has stays, so that its chains go on.
    """
    floats = [value for value in values if isinstance(value, float)]
    near = {v: rounded(v) for v in floats if v != rounded(v) == rounded(v, digits=_FEW_DIGITS)}
    # Steps from below 0 may miss 0 itself, by a rounding error of the list's larger values.
    if floats and (lowest := min(floats)) < 0:
        near |= {value: 0.0 for value in floats if 0 < abs(value) < -lowest * 10.0**-_DIGITS}
    if not near:
        return values
    kept = {v for each in stored() for v in each.values.values() if isinstance(v, float)}
    near = {old: new for old, new in near.items() if old not in kept and new not in values}
    return [near.get(value, value) if isinstance(value, float) else value for value in values]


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
    tables: dict[str, Any],
    lists: Collection[KeyPath],
    place: Callable[[KeyPath], str],
    stored: StoredDefinitions,
) -> list[Point]:
    """The grid over every list but those under `lists`. `place` gives a path's dotted key."""
    axes = {
        path: _tidied(values, stored)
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
