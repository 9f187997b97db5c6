"""What a checked study asks for, and what its chains give back.

These values are all that the study, the chain, the driver and the store know of each other.
"""

from __future__ import annotations

import enum
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from numpy.typing import NDArray

if TYPE_CHECKING:
    from ._recipe import Recipe

DIRECTIONS = ("forward", "backward")

# Over (sigma, direction) in a result.
CURVES = ("R0", "R_down", "R_up", "R0_std", "R_down_std", "R_up_std", "R0_hat", "R_down_hat")

# One number a chain.
FACTS = (
    "nodes",
    "links",
    "triangles",
    "components",
    "degree_mean",
    "degree_square_mean",
    "degree_max",
    "evaluations",
    "seconds",
)

# Recorded on request, over (sigma, direction, time): R at evenly spaced times of each hold.
SERIES = ("R0_series", "R_down_series", "R_up_series")

# Recorded on request, over (direction, the axis named here): the phases at the end of each
# direction. The axis has a length of its own in each chain.
PHASES = {"theta": "node", "psi": "face", "phi": "simplex"}


class Status(enum.IntEnum):
    """The values of `status`."""

    PENDING = 0
    DONE = 1
    FAILED = 2
    NOT_APPLICABLE = 3


@dataclass(frozen=True)
class Variant:
    """One label along `network`."""

    label: str
    sizes: tuple[int, ...]
    # What the label means, as JSON values under flat keys with the defaults filled in: "kind",
    # "gamma", "model.name", "model.node_frequencies.mean", "dwell", "sha256". No path is in it,
    # so a study can move.
    definition: Mapping[str, Any]
    # This label's value of each key that the study lists: {"gamma": 2.2}.
    coordinates: Mapping[str, float | str | bool]
    # All that a worker needs to run the label's chains.
    recipe: Recipe


@dataclass(frozen=True)
class Plan:
    """A study that has been checked, with its files read."""

    variants: tuple[Variant, ...]
    seeds: tuple[int, ...]
    sigma: tuple[float, ...]
    # What else all chains of a store share, as JSON values under the study's dotted keys.
    settings: Mapping[str, Any]
    # The times of SERIES as fractions of the dwell; empty if they are not recorded.
    times: tuple[float, ...]
    records_phases: bool
    # The study's keys as JSON values, and the SHA-256 of each input file under its path as written.
    study: Mapping[str, Any]
    files: Mapping[str, str]
    # The study's [cluster] table, if it has one.
    cluster: Mapping[str, Any] | None


@dataclass(frozen=True)
class Result:
    """A finished chain: CURVES, FACTS and what was recorded, by name. NaN where there is none."""

    values: Mapping[str, NDArray[Any] | float]
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Checkpoint:
    """A chain between two legs. It holds plain arrays only, so it can be saved without pickle."""

    arrays: Mapping[str, NDArray[Any]]
    fraction: float
