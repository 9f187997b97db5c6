"""What a checked study asks for."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ._definition import Definition, Hashed, MeasureDefinition
from ._recipe import Recipe
from ._variables import Variable


@dataclass(frozen=True)
class Variant:
    """One label along `network`."""

    label: str
    sizes: tuple[int, ...]
    definition: Definition
    # What each of the definition's `contents` stands for, under the same key.
    hashed: Mapping[str, Hashed]
    # This label's value of each key that the study lists: {"gamma": 2.2}.
    coordinates: Mapping[str, float | str | bool]
    recipe: Recipe
    measures: Mapping[str, MeasureDefinition]


@dataclass(frozen=True)
class Plan:
    """A study that has been checked, with its files read."""

    variants: tuple[Variant, ...]
    seeds: tuple[int, ...]
    # What any of its labels records, under the study's dotted keys.
    settings: Mapping[str, int | bool]
    variables: tuple[Variable, ...]
    # The times at which series are recorded, as fractions of the dwell.
    times: tuple[float, ...]
    # About how long the axes of recordings will be, such as `node`, for the largest network.
    lengths: Mapping[str, int]
    # The study's keys as JSON values, and the SHA-256 of each input file under its path as written.
    study: Mapping[str, Any]
    files: Mapping[str, str]
    # The study's [cluster] table, if it has one.
    cluster: Mapping[str, Any] | None
