"""How far the run in progress is, in one small file that any host can read."""

import contextlib
import json
import os
import socket
from dataclasses import asdict, dataclass

from ._folder import Folder
from ._layout import LEDGER
from ._lock import Claim

_KEY = f"{LEDGER}/progress.json"


@dataclass(frozen=True)
class StalledChain:
    """A chain that is running, but has given no sign of life for `seconds`."""

    network: str
    N: int
    seed: int
    seconds: float


@dataclass(frozen=True)
class RunProgress:
    """One run at one moment. Chains that earlier runs have stored do not count."""

    chains: int
    done: int
    failed: int
    cores: int
    # The share of the work that is done, with each chain weighted by its cost.
    fraction: float
    # None until they can be told.
    chains_a_second: float | None
    seconds_left: float | None
    # How many chains have stalled, and the few that have been silent longest, in that order.
    stalled: int = 0
    longest_stalled: tuple[StalledChain, ...] = ()


def write_progress(folder: Folder, progress: RunProgress | None) -> None:
    """Record this process's progress, or with None remove the record. A failure is ignored."""
    with contextlib.suppress(OSError):
        if progress is None:
            folder.remove(_KEY)
        else:
            record = {"host": socket.gethostname(), "pid": os.getpid(), "run": asdict(progress)}
            folder.write(_KEY, json.dumps(record).encode())


def read_progress(folder: Folder, claim: Claim) -> RunProgress | None:
    """Read the progress of the run that holds `claim`. None if it has not recorded any yet."""
    with contextlib.suppress(ValueError, TypeError, KeyError):
        record = json.loads(folder.read(_KEY) or b"")
        # A run that was killed has left its record behind.
        if (record["host"], record["pid"]) == (claim.host, claim.pid):
            run = dict(record["run"])
            chains = tuple(StalledChain(**chain) for chain in run.pop("longest_stalled", ()))
            return RunProgress(**run, longest_stalled=chains)
    return None
