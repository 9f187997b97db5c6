"""What makes the chunks a zarr store for xarray: coordinates, attributes and zarr's metadata."""

import json
import re
import unicodedata
import warnings
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...model import InputError
from .._spec._recipe import DIRECTIONS
from .._spec._results import Status
from ._chunks import ZSTD_LEVEL, overlapped
from ._folder import Folder
from ._layout import LEDGER, Layout
from ._manifest import Manifest

# One size whatever the length, so that a reader from before an extension still decodes it.
_COORDINATES_A_CHUNK = 4096

# What a grid's key gets in front, as often as it takes to make its name free.
_PREFIX = "network_"
# Windows keeps these names for devices.
_RESERVED = {
    "con",
    "prn",
    "aux",
    "nul",
    *(f"{port}{n}" for port in ("com", "lpt") for n in range(10)),
}

_MEANINGS = {
    "network": "label of the network and model",
    "N": "number of nodes asked for",
    "sigma": "coupling",
    "time": "time within a hold, as a fraction of the dwell",
}


def attributes_of(name: str, layout: Layout) -> dict[str, Any]:
    """The attributes of a variable or a coordinate. xarray labels its plots with `long_name`."""
    if name == "status":
        meanings = " ".join(status.name.lower() for status in Status)
        flags = {"flag_values": [status.value for status in Status], "flag_meanings": meanings}
        return {"long_name": "status of the chain", **flags}
    variable = next((each for each in layout.variables if each.name == name), None)
    if variable is None:
        return (
            dict.fromkeys(("description", "long_name"), _MEANINGS[name])
            if name in _MEANINGS
            else {}
        )
    attributes = {
        "description": variable.description,
        "long_name": variable.description or name,
        "role": str(variable.role),
        "symbol": variable.symbol,
    }
    return {key: text for key, text in attributes.items() if text}


def coordinates(manifest: Manifest) -> dict[str, tuple[str, NDArray[Any]]]:
    """Each coordinate's dimension and values."""
    layout = manifest.layout
    axes: dict[str, NDArray[Any]] = {
        "network": np.array(layout.networks, object),
        "N": np.array(layout.sizes, np.int64),
        "sigma": np.array(layout.sigma, np.float64),
        "direction": np.array(DIRECTIONS, object),
        "seed": np.array(layout.seeds, np.int64),
    }
    if layout.times:
        axes["time"] = np.array(layout.times, np.float64)
    axes |= {v.dims[-1]: np.array(v.parts, object) for v in layout.variables if v.parts}
    found = {name: (name, values) for name, values in axes.items()}
    taken = {"status", *axes, *layout.results, *layout.lengths}
    rows = [manifest.coordinates[label] for label in layout.networks]
    keys = sorted({key for row in rows for key in row})
    for key in keys:
        if not key.isidentifier() or key.startswith("_"):
            raise InputError(
                f"the list for {key!r} would make a coordinate, and a store cannot have one of "
                "that name. Give each value a [networks] table of its own."
            )
        name = key
        while name in taken or (name != key and name in keys):
            name = _PREFIX + name
        taken.add(name)
        found[name] = ("network", _column([row.get(key) for row in rows]))
    return found


def _folded(name: str) -> str:
    """Spell a name so that two are equal if macOS or Windows may take them for one folder."""
    return unicodedata.normalize("NFKD", name).upper().casefold()


def _stored_coordinates(manifest: Manifest) -> dict[str, tuple[str, NDArray[Any]]]:
    """The coordinates under names that can be folders on every system.

    So a grid's `n`, which would share the folder of the axis `N`, is stored as `network_n`.
    """
    found = coordinates(manifest)
    stored = {name: entry for name, entry in found.items() if name == entry[0]}
    taken = {*_RESERVED, *map(_folded, ["status", *stored, *manifest.layout.results])}
    # The longest first, so that `n` cannot take the name of a key `network_n`.
    for key in sorted(found.keys() - stored.keys(), key=lambda key: (-len(key), key.swapcase())):
        name = key
        while _folded(name) in taken:
            name = _PREFIX + name
        taken.add(_folded(name))
        stored[name] = found[key]
    return stored


def _column(values: Sequence[float | str | bool | None]) -> NDArray[Any]:
    if any(isinstance(value, str) for value in values):
        return np.array(["" if value is None else str(value) for value in values], object)
    if all(isinstance(value, bool) for value in values):
        return np.array(values, bool)
    return np.array(values, np.float64)


def _files(manifest: Manifest) -> dict[str, bytes]:
    import zarr
    from zarr.codecs import Crc32cCodec, ZstdCodec

    files: dict[str, Any] = {}
    store = zarr.storage.MemoryStore(files)
    found = _stored_coordinates(manifest)
    group = zarr.create_group(store, zarr_format=3, attributes=manifest.attributes)
    common: dict[str, Any] = {
        "compressors": [ZstdCodec(level=ZSTD_LEVEL), Crc32cCodec()],
        "chunk_key_encoding": {"name": "default", "separator": "."},
        "config": {"write_empty_chunks": True},
    }
    for name, (dim, values) in found.items():
        group.create_array(
            name,
            shape=values.shape,
            dtype=str if values.dtype == object else values.dtype,
            chunks=(_COORDINATES_A_CHUNK,),
            dimension_names=[dim],
            attributes=attributes_of(name, manifest.layout),
            **common,
        )[:] = values
    along_network = " ".join(sorted(name for name, (dim, _) in found.items() if name != dim))
    for variable in [manifest.layout.status, *manifest.layout.results.values()]:
        shards: Any = {"shape": variable.shards, "index_location": "start"}
        group.create_array(
            variable.name,
            shape=variable.shape,
            dtype=variable.dtype,
            chunks=variable.chunks,
            shards=shards if variable.shards else None,
            fill_value=variable.fill,
            dimension_names=variable.dims,
            attributes=attributes_of(variable.name, manifest.layout)
            | ({"coordinates": along_network} if along_network else {}),
            **common,
        )
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Consolidated metadata is currently not part")
        zarr.consolidate_metadata(store)
    # As a group, the ledger draws no warning from a reader that lists the store.
    zarr.create_group(store, path=LEDGER, zarr_format=3)
    return {key: content.to_bytes() for key, content in files.items()}


def publish(folder: Folder, manifest: Manifest) -> None:
    """Write whichever of these files is missing, damaged or out of date; the consolidated last."""
    files = _files(manifest)
    root = files.pop("zarr.json")

    def mend(key: str) -> None:
        if folder.read(key) != files[key]:
            folder.write(key, files[key])
            folder.sync(key.rpartition("/")[0])

    overlapped(mend, files)
    if _parsed(folder.read("zarr.json")) != _parsed(root):
        folder.write("zarr.json", root)
        folder.sync("")
    _remove_renamed(folder, manifest, {key.partition("/")[0] for key in files})


def _remove_renamed(folder: Folder, manifest: Manifest, published: Collection[str]) -> None:
    """Remove the folders that a grid's coordinates had under other names, as `n` in format 1."""

    def stem(name: str) -> str:
        return re.sub(f"^({_PREFIX})*", "", name)

    listed = set(folder.names())
    # If an array is listed under another spelling, then the old folder is that array's too.
    if listed.issuperset(published):
        stems = {stem(key) for row in manifest.coordinates.values() for key in row}
        for name in listed.difference(published):
            if stem(name) in stems:
                folder.remove(name)


def _parsed(content: bytes | None) -> object:
    try:
        return json.loads(content or b"")
    except ValueError:
        return None
