"""The errors of failed chains."""

import json
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from .._spec._results import ChainKey, Status
from ._folder import Folder, Location, folder_at
from ._manifest import LEDGER
from ._snapshot import snapshot

_KEY = f"{LEDGER}/failures.json"


class Failure(NamedTuple):
    """A chain whose last attempt failed."""

    network: str
    N: int
    seed: int
    error: str


def read_errors(folder: Folder) -> dict[ChainKey, str]:
    try:
        groups = json.loads(folder.read(_KEY) or b"{}")
        return {ChainKey(*chain): error for error, chains in groups.items() for chain in chains}
    except (ValueError, TypeError, AttributeError):
        return {}


def write_errors(folder: Folder, errors: Mapping[ChainKey, str]) -> None:
    groups: dict[str, list[ChainKey]] = {}
    for chain, error in errors.items():
        groups.setdefault(error, []).append(chain)
    folder.write(_KEY, json.dumps(groups).encode())


def failures(store: Location) -> list[Failure]:
    """The store's failed chains, in its order. A copy that xarray saved has none on record."""
    folder = folder_at(store)
    if (seen := snapshot(folder)) is None:
        return []
    errors = read_errors(folder)
    chains = seen.manifest.layout.chains(np.argwhere(seen.status == Status.FAILED))
    return [Failure(*chain, errors.get(chain, "the error is not on record")) for chain in chains]


def by_error(failed: list[Failure]) -> dict[str, list[Failure]]:
    groups: dict[str, list[Failure]] = {}
    for failure in failed:
        groups.setdefault(failure.error, []).append(failure)
    return groups


def summary(failed: list[Failure], most: int = 10) -> list[str]:
    """One line for each different error, with the first chain that it struck."""
    lines = [
        f"{first.network}, N = {first.N}, seed {first.seed}"
        + (f" and {len(others)} more" if others else "")
        + f": {error}"
        for error, (first, *others) in by_error(failed).items()
    ]
    return lines[:most] + ([f"and {len(lines) - most} other errors"] if len(lines) > most else [])
