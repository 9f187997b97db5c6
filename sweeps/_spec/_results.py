"""What becomes of a chain: its status, its result or checkpoint, and the code that made those."""

import enum
import functools
import hashlib
import platform
from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple

from numpy.typing import NDArray

from ... import cluster, model

_PACKAGES = ("hodgesweep", "numpy", "scipy", "numba", "networkx", "distributed", "zarr", "xarray")

# The folders of `sweeps` that only read results. All other source counts in the fingerprint.
_DOWNSTREAM = {"_analysis", "_plots", "_report", "_cli"}


class ChainKey(NamedTuple):
    """A chain by its coordinates in a store."""

    network: str
    N: int
    seed: int


class Refill(NamedTuple):
    """A finished chain that is to run again, for the recordings that it lacks."""

    network: str
    N: int
    seed: int
    variables: tuple[str, ...]


# What a run computes.
Job = ChainKey | Refill


class Status(enum.IntEnum):
    """The values of a store's `status`."""

    PENDING = 0
    DONE = 1
    FAILED = 2
    NOT_APPLICABLE = 3


@functools.cache
def fingerprint() -> str:
    """A hash of the source that makes results. A version number would miss an edited checkout."""
    digest = hashlib.sha256()
    for root in (
        Path(cluster.__file__).parent,
        Path(model.__file__).parent,
        Path(__file__).parents[1],
    ):
        for source in sorted(root.rglob("*.py")):
            # A notebook leaves copies of what was opened in hidden folders.
            if (
                source.relative_to(root).parts[0] not in _DOWNSTREAM
                and source.parent.name[0] != "."
            ):
                digest.update(source.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:12]


@functools.cache
def versions() -> dict[str, str]:
    """The versions of Python and the packages in this process, and the `source`'s fingerprint."""
    found = {"python": platform.python_version()}
    for package in _PACKAGES:
        try:
            found[package] = metadata.version(package)
        except metadata.PackageNotFoundError:
            found[package] = "unknown"
    return found | {"source": fingerprint()}


@dataclass(frozen=True)
class Result:
    """A finished chain: its values by the names of their variables. Those left out are NaN."""

    values: Mapping[str, NDArray[Any] | float]
    warnings: tuple[str, ...] = ()
    # Those of the worker that ran it, which need not be the driver's.
    versions: Mapping[str, str] = field(default_factory=versions)


@dataclass(frozen=True)
class Checkpoint:
    """A chain between two legs. It holds plain arrays only, so it can be saved without pickle."""

    arrays: Mapping[str, NDArray[Any]]
    fraction: float
