"""The one file that says what a store holds. Replacing it is what commits a change of shape."""

from __future__ import annotations

import functools
import json
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

from ...model import InputError
from .._spec._variables import Variable
from ._folder import Folder
from ._layout import LEDGER, Layout, Tiling
from ._old_formats import layout_of_format_3

FORMAT_VERSION = 3

_KEY = f"{LEDGER}/manifest.json"


class _LaterFormat(Exception):
    """A manifest has a format that this release does not know."""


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
        try:
            return None if content is None else _parsed(content)
        except _LaterFormat as version:
            raise InputError(
                f"{folder.location} has store format {version}, and this hodgesweep knows formats "
                f"up to {FORMAT_VERSION}. Upgrade hodgesweep."
            ) from None
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
            raise InputError(
                f"{folder.location}/{_KEY} is damaged. Restore it from a copy; until then "
                "xarray.open_zarr still reads the results."
            ) from error

    def write(self, folder: Folder) -> None:
        assert self.format_version == FORMAT_VERSION
        layout = {field.name: getattr(self.layout, field.name) for field in fields(Layout)}
        del layout["is_sealed"]
        layout["variables"] = [variable._asdict() for variable in self.layout.variables]
        layout["tilings"] = {name: each._asdict() for name, each in self.layout.tilings.items()}
        _write(folder, {**vars(self), "layout": layout})

    def end_move(self, folder: Folder) -> Manifest:
        """Record that nothing is staged any more. This leaves an older format as it is."""
        _write(folder, json.loads(folder.read(_KEY) or b"") | {"moving": False})
        return replace(self, moving=False)

    @property
    def attributes(self) -> dict[str, Any]:
        texts = {name: json.dumps(value) for name, value in self.provenance.items()}
        return {"format_version": self.format_version, **texts}


def _write(folder: Folder, entries: Mapping[str, Any]) -> None:
    folder.write(_KEY, json.dumps(entries).encode())
    folder.sync(LEDGER)


# Every task of a lazy dataset reads the manifest, which has seldom changed.
@functools.lru_cache(maxsize=16)
def _parsed(content: bytes) -> Manifest:
    entries = json.loads(content)
    layout, version = entries.pop("layout"), entries["format_version"]
    if version in (1, 2):
        layout = layout_of_format_3(layout, version, entries["provenance"])
    elif version != FORMAT_VERSION:
        raise _LaterFormat(version)
    layout = _with_tuples(layout)
    layout["variables"] = tuple(Variable(**variable) for variable in layout["variables"])
    layout["tilings"] = {name: Tiling(**each) for name, each in layout["tilings"].items()}
    return Manifest(Layout(**layout), **entries)


def _with_tuples(value: Any) -> Any:
    """Turn the lists of a JSON value into tuples."""
    if isinstance(value, dict):
        return {key: _with_tuples(item) for key, item in value.items()}
    if isinstance(value, list):
        is_nested = bool(value) and isinstance(value[0], list | dict)
        return tuple(map(_with_tuples, value) if is_nested else value)
    return value
