"""What a checked study asks for."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from ._recipe import Recipe
from ._variables import Variable


@dataclass(frozen=True)
class Definition:
    """What decides a result, as JSON values under flat keys such as "gamma" or "model.name".

    No path is in it, so that a study can move. A hash stands for a file or a function.
    """

    values: Mapping[str, Any]
    # A store that was written before a key existed lacks it, and means this.
    defaults: Mapping[str, Any]

    def differences(self, stored: Mapping[str, Any]) -> Iterator[tuple[str, Any, Any]]:
        """Each key that has another value in a store, with the stored value and this one."""
        values, defaults = json.loads(json.dumps([self.values, self.defaults]))
        for key in sorted({*stored, *values}):
            before, now = (table.get(key, defaults.get(key)) for table in (stored, values))
            if before != now:
                yield key, before, now


@dataclass(frozen=True)
class Variant:
    """One label along `network`."""

    label: str
    sizes: tuple[int, ...]
    definition: Definition
    # This label's value of each key that the study lists: {"gamma": 2.2}.
    coordinates: Mapping[str, float | str | bool]
    recipe: Recipe


@dataclass(frozen=True)
class Plan:
    """A study that has been checked, with its files read."""

    variants: tuple[Variant, ...]
    seeds: tuple[int, ...]
    # What all chains of a store share, under the study's dotted keys.
    settings: Definition
    variables: tuple[Variable, ...]
    # The times at which series are recorded, as fractions of the dwell.
    times: tuple[float, ...]
    # About the length of the longest array of phases that is recorded, or 0.
    phases: int
    # The study's keys as JSON values, and the SHA-256 of each input file under its path as written.
    study: Mapping[str, Any]
    files: Mapping[str, str]
    # The study's [cluster] table, if it has one.
    cluster: Mapping[str, Any] | None
