"""Read the layouts of store formats 1 and 2. Those are released, so nothing here ever changes."""

import math
from collections.abc import Mapping
from typing import Any

from ...model._internal import FIRST_OF_OWN, ORDER_PARAMETERS, model_named
from .._spec._recipe import Recording
from .._spec._variables import CELL, FORMAT_1, Role, variables_of
from ._arrangement import identities_of
from ._definitions import definitions_in

_PHASES_A_CHUNK = 16384


def layout_of_format_3(
    layout: dict[str, Any], version: int, provenance: Mapping[str, Any]
) -> dict[str, Any]:
    """Describe an older manifest's `layout` in the terms of format 3. No file moves for that."""
    labels = layout["networks"]
    if version == 1:
        series, phases = len(layout["times"]), bool(layout["lengths"])
        declared = variables_of(model_named("NL"), Recording(series, phases))
        variables = [variable._asdict() for variable in declared if variable.name in FORMAT_1]
        layout = layout | {"variables": variables, "shard": None}
        layout |= {"grids": [layout["sigma"]], "grid_of": [0] * len(labels)}
    definitions = definitions_in(provenance)
    identities = identities_of(
        [definitions[label].values for label in labels],
        [layout["grids"][at] for at in layout["grid_of"]],
    )
    recordings = [variable for variable in layout["variables"] if variable["dims"][-1] != "seed"]
    return {key: value for key, value in layout.items() if key != "shard"} | {
        "sizes_of": [layout["sizes"]] * len(labels),
        "identities": identities,
        "variables": [{"role": _role(variable), **variable} for variable in layout["variables"]],
        "tilings": {variable["name"]: _tiling(layout, variable["dims"]) for variable in recordings},
        "retired": _retired(layout, recordings),
        "is_sealed": False,
    }


def _role(variable: Mapping[str, Any]) -> Role:
    """Tell a variable's role from its dimensions, its name and its description."""
    name, dims, description = variable["name"], tuple(variable["dims"]), variable["description"]
    if dims == CELL:
        return Role.FACT
    if dims[-1] != "seed":
        return Role.SERIES if dims[-1] == "time" else Role.PHASES
    if name.endswith("_std"):
        return Role.DEVIATION
    if description.startswith("degree-weighted"):
        return Role.WEIGHTED
    if "order parameter" not in description:
        return Role.MEASURE
    built_in = ORDER_PARAMETERS.get(name)
    is_main = built_in is not None and built_in.description == description and built_in.is_default
    return Role.MAIN if is_main or description == FIRST_OF_OWN else Role.ORDER_PARAMETER


def _retired(layout: Mapping[str, Any], recordings: list[dict[str, Any]]) -> list[int]:
    """The sizes that the chunks of earlier generations may have had, which were not recorded.

    With each generation, a chunk that is no recording's got room for 1 to 16 more chains.
    """
    generation, now = layout["generation"], math.prod(layout["block"])
    chains = range(max(now - 16 * generation, 1), now)
    sizes = {*chains, *(count * 2 * len(layout["sigma"]) for count in chains)}
    for earlier in range(generation):
        for variable in recordings:
            tiling = _tiling({**layout, "generation": earlier}, variable["dims"])
            sizes.add(math.prod(tiling["chunks"] or ()))
    return sorted(sizes)


def _tiling(layout: Mapping[str, Any], dims: list[str]) -> dict[str, list[int] | None]:
    """The chunks and shards of a recording. Both grew by one place with each generation."""
    axis, generation, shard = dims[-1], layout["generation"], layout["shard"]
    piece = len(layout["times"]) + 1 if axis == "time" else _PHASES_A_CHUNK
    chunk = {"sigma": len(layout["sigma"]), "direction": 2, axis: piece + generation}
    tiling: dict[str, list[int] | None] = {"chunks": [chunk.get(dim, 1) for dim in dims]}
    if shard is None:
        return tiling | {"shards": None}
    networks, sizes, seeds, pieces = shard
    pieces = (1 if axis == "time" else pieces) + generation
    file = chunk | {"network": networks, "N": sizes, "seed": seeds, axis: chunk[axis] * pieces}
    return tiling | {"shards": [file[dim] for dim in dims]}
