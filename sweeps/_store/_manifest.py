"""The one file that says what a store holds. Replacing it is what commits a change of shape."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from ...model import InputError
from ._folder import Folder
from ._layout import Layout

FORMAT_VERSION = 1

# The subfolder for all that is not an array.
LEDGER = "_hodgesweep"
_KEY = f"{LEDGER}/manifest.json"


@dataclass(frozen=True)
class Manifest:
    """The zarr metadata and the coordinates follow from this, and are mended from it."""

    layout: Layout
    # Each label's values of the keys that its study listed.
    coordinates: Mapping[str, Mapping[str, float | str | bool]]
    # The store's attributes, as JSON values.
    provenance: Mapping[str, Any]
    # Whether chunks of this generation may still lie in its staging folder.
    moving: bool = False

    @classmethod
    def read(cls, folder: Folder) -> Manifest | None:
        content = folder.read(_KEY)
        if content is None:
            return None
        try:
            entries = json.loads(content)
            version = entries.pop("format_version")
            if version == FORMAT_VERSION:
                layout = {
                    name: tuple(value) if isinstance(value, list) else value
                    for name, value in entries.pop("layout").items()
                }
                return cls(Layout(**layout), **entries)  # type: ignore[arg-type]
        except (ValueError, KeyError, TypeError, AttributeError) as error:
            raise InputError(
                f"{folder.location}/{_KEY} is damaged. Restore it from a copy; until then "
                "xarray.open_zarr still reads the results."
            ) from error
        raise InputError(
            f"{folder.location} has store format {version}, and this hodgesweep knows format "
            f"{FORMAT_VERSION}. Upgrade hodgesweep."
        )

    def write(self, folder: Folder) -> None:
        entries = {
            "format_version": FORMAT_VERSION,
            **vars(self),
            "layout": {field.name: getattr(self.layout, field.name) for field in fields(Layout)},
        }
        folder.write(_KEY, json.dumps(entries).encode())
        folder.sync(LEDGER)

    @property
    def attributes(self) -> dict[str, Any]:
        texts = {name: json.dumps(value) for name, value in self.provenance.items()}
        return {"format_version": FORMAT_VERSION, **texts}
