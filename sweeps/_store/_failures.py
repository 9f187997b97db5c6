"""The errors of failed chains."""

import json
from collections.abc import Mapping
from typing import NamedTuple

from .._spec._results import Status
from ._folder import Folder, Location, folder_at
from ._layout import LEDGER, Identity, Layout
from ._snapshot import snapshot

_KEY = f"{LEDGER}/failures.json"


class Failure(NamedTuple):
    """A chain whose last attempt failed."""

    network: str
    N: int
    seed: int
    error: str


def read_errors(folder: Folder, layout: Layout) -> dict[Identity, str]:
    # Formats 1 and 2 gave a label's name in place of its identity.
    identity_of = dict(zip(layout.networks, layout.identities, strict=True))
    try:
        return {
            Identity(identity_of.get(label, label), N, seed): error
            for error, chains in json.loads(folder.read(_KEY) or b"{}").items()
            for label, N, seed in chains
        }
    except (ValueError, TypeError, AttributeError):
        return {}


def write_errors(folder: Folder, errors: Mapping[Identity, str]) -> None:
    groups: dict[str, list[Identity]] = {}
    for chain, error in errors.items():
        groups.setdefault(error, []).append(chain)
    folder.write(_KEY, json.dumps(groups).encode())


def failures(store: Location) -> list[Failure]:
    """The store's failed chains, in its order. A copy that xarray saved has none on record."""
    folder = folder_at(store)
    if (seen := snapshot(folder)) is None:
        return []
    layout = seen.manifest.layout
    errors = read_errors(folder, layout)
    return [
        Failure(*chain, errors.get(layout.identity(chain), "the error is not on record"))
        for chain in layout.chains(layout.where(seen.status == Status.FAILED))
    ]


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
