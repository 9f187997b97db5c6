"""The one file that says what a store holds. Replacing it is what commits a change of shape."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from ...model import InputError
from ...model._internal import model_named
from .._spec._variables import FORMAT_1, Variable, variables_of
from ._folder import Folder
from ._layout import Layout

FORMAT_VERSION = 2

# The subfolder for all that is not an array.
LEDGER = "_hodgesweep"
_KEY = f"{LEDGER}/manifest.json"

_SINCE_FORMAT_2 = ("variables", "grids", "grid_of", "shard")


@dataclass(frozen=True)
class Manifest:
    """A store's axes, variables and provenance. Its zarr metadata is derived from these."""

    layout: Layout
    # Each label's values of the keys that its study listed.
    coordinates: Mapping[str, Mapping[str, float | str | bool]]
    # The store's attributes, as JSON values.
    provenance: Mapping[str, Any]
    # Whether chunks of this generation may still lie in its staging folder.
    moving: bool = False
    format_version: int = FORMAT_VERSION

    @classmethod
    def read(cls, folder: Folder) -> Manifest | None:
        content = folder.read(_KEY)
        if content is None:
            return None
        try:
            entries = json.loads(content)
            if (version := entries["format_version"]) in (1, FORMAT_VERSION):
                return cls(_parsed_layout(entries.pop("layout"), version), **entries)
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
            raise InputError(
                f"{folder.location}/{_KEY} is damaged. Restore it from a copy; until then "
                "xarray.open_zarr still reads the results."
            ) from error
        raise InputError(
            f"{folder.location} has store format {version}, and this hodgesweep knows formats "
            f"up to {FORMAT_VERSION}. Upgrade hodgesweep."
        )

    def write(self, folder: Folder) -> None:
        layout = {field.name: getattr(self.layout, field.name) for field in fields(Layout)}
        layout["variables"] = [variable._asdict() for variable in self.layout.variables]
        if self.format_version == 1:  # It is written only to finish a move that 0.2.0 began.
            layout = {key: layout[key] for key in layout if key not in _SINCE_FORMAT_2}
        entries = {**vars(self), "layout": layout}
        folder.write(_KEY, json.dumps(entries).encode())
        folder.sync(LEDGER)

    @property
    def attributes(self) -> dict[str, Any]:
        texts = {name: json.dumps(value) for name, value in self.provenance.items()}
        return {"format_version": self.format_version, **texts}


def _parsed_layout(entries: dict[str, Any], version: int) -> Layout:
    if version == 1:
        series, phases = bool(entries["times"]), bool(entries["lengths"])
        declared = variables_of(model_named("NL"), series=series, phases=phases)
        entries["variables"] = [variable for variable in declared if variable.name in FORMAT_1]
        labels = len(entries["networks"])
        entries |= {"grids": [entries["sigma"]], "grid_of": [0] * labels, "shard": None}
    else:
        listed = entries["variables"]
        entries["variables"] = [Variable(**v | {"dims": tuple(v["dims"])}) for v in listed]
    entries["grids"] = list(map(tuple, entries["grids"]))
    values: dict[str, Any] = {k: tuple(v) if isinstance(v, list) else v for k, v in entries.items()}
    return Layout(**values)
