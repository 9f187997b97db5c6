"""One run at a time, on any file system or object store.

A run writes a claim of its own and then looks for others: of two that overlap, at least one sees
the other and withdraws. It renews the claim every few seconds, so other hosts can tell it lives.
"""

import contextlib
import json
import os
import random
import socket
import threading
import time
import uuid
from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Self

import psutil

from ...model import InputError
from ._folder import Folder
from ._layout import LEDGER

LEASE = 60.0
RENEWAL = 3.0
_CLAIMS = f"{LEDGER}/lock"
_ATTEMPTS = 5
# A run that has ended waits so long for its claim to go. After that it goes in the background.
_RELEASE_SECONDS = 5.0

# The keys of the claims of this process's runs in progress.
_held: set[str] = set()


@dataclass(frozen=True)
class Claim:
    """Who holds a store."""

    host: str
    # Containers may share a host name and yet not see each other's processes.
    namespace: str
    pid: int
    # Seconds from boot to the start of the process, which tells it from a later one of that pid.
    started: float
    renewed: float
    # Its file, which does not hold this field.
    key: str = ""

    @classmethod
    def mine(cls) -> Self:
        link = Path("/proc/self/ns/pid")
        namespace = str(link.readlink()) if link.is_symlink() else ""
        started = psutil.Process().create_time() - psutil.boot_time()
        return cls(socket.gethostname(), namespace, os.getpid(), started, time.time())

    def is_local(self) -> bool:
        mine = self.mine()
        return (self.host, self.namespace) == (mine.host, mine.namespace)

    def is_alive(self) -> bool:
        """Whether the run goes on: by its process on this host, and by its lease on another."""
        if not self.is_local():
            return time.time() - self.renewed < LEASE
        # A notebook outlives its runs, and one of them may have failed to remove its claim.
        if self.pid == os.getpid():
            return self.key in _held
        try:
            process = psutil.Process(self.pid)
            started = process.create_time() - psutil.boot_time()
            return bool(abs(started - self.started) < 2 and process.status() != "zombie")
        except psutil.NoSuchProcess:
            return False
        except psutil.AccessDenied:
            return True


def claims(folder: Folder) -> dict[str, Claim]:
    """The claims on a store, by key."""
    found = {}
    for key in (f"{_CLAIMS}/{name}" for name in folder.names(_CLAIMS) if name.endswith(".json")):
        with contextlib.suppress(ValueError, TypeError):
            found[key] = Claim(**json.loads(folder.read(key) or b"") | {"key": key})
    return found


class Lock:
    """Holds a store for the length of a `with` block."""

    def __init__(self, folder: Folder, say: Callable[[str], None]) -> None:
        self._folder, self._say = folder, say
        self._key = f"{_CLAIMS}/{uuid.uuid4().hex}.json"
        self._claim = Claim.mine()
        self._released = threading.Event()
        self._renewer = threading.Thread(target=self._keep, name="store lease", daemon=True)

    def __enter__(self) -> Self:
        _held.add(self._key)
        self._folder.attend(self._say)
        try:
            self._acquire()
            self._folder.attend(self._say, self._key)
            self._folder.sweep()
        except BaseException:
            # In a notebook this process lives on, and so would its claim.
            self._released.set()
            self._renewer.start()
            self.__exit__()
            raise
        self._renewer.start()
        return self

    def __exit__(self, *_: object) -> None:
        _held.discard(self._key)
        self._folder.attend(lambda _: None, self._key)  # The run has had its last word.
        self._released.set()
        self._renewer.join(_RELEASE_SECONDS)

    def _acquire(self) -> None:
        for _ in range(_ATTEMPTS):
            dead = claims(self._folder)
            for key, claim in dead.items():
                self._outlast(key, claim)
            # A run that wins meanwhile sweeps this claim away while it is being written.
            with contextlib.suppress(FileNotFoundError):
                self._renew()
            others = claims(self._folder)
            if others.pop(self._key, None) and others.items() <= dead.items():
                for key in others:
                    self._folder.remove(key)
                return
            self._folder.remove(self._key)
            time.sleep(random.uniform(0.05, 0.5))
        raise InputError(f"other runs are starting on {self._folder.location}. Let one finish.")

    def check(self) -> None:
        """Raise if another run has taken over, as it may after this one was suspended."""
        if self._folder.read(self._key) is None:
            raise InputError(
                f"this run no longer holds {self._folder.location}: another took it over, or it "
                "was moved. Run again to go on."
            )

    def _outlast(self, key: str, claim: Claim) -> None:
        """Return once the claim's run is known to be dead, and refuse if it lives."""
        if claim.is_local():
            if claim.is_alive():
                raise self._in_use(claim)
            return
        # The other host's clock may be wrong, so even an old claim is watched for a few renewals.
        wait = min(max(claim.renewed + LEASE - time.time(), 3 * RENEWAL), LEASE)
        self._say(f"A run on {claim.host} held the store: waiting {wait:.0f} s for a sign of life")
        deadline = time.monotonic() + wait
        while time.monotonic() < deadline:
            time.sleep(RENEWAL / 6)
            now = claims(self._folder).get(key)
            if now is None:
                return
            if now != claim:
                raise self._in_use(claim)

    def _in_use(self, claim: Claim) -> InputError:
        return InputError(
            f"{self._folder.location} is in use by another run (process {claim.pid} on "
            f"{claim.host}). Wait for it or stop it, or name another store with --store."
        )

    def _renew(self) -> None:
        entries = asdict(self._claim) | {"renewed": time.time()}
        del entries["key"]
        self._folder.write(self._key, json.dumps(entries).encode())

    def _keep(self) -> None:
        """Renew the claim until the run ends, and then remove it."""
        while not self._released.wait(RENEWAL):
            # A full disk or a lost claim stops the run at its next write.
            with contextlib.suppress(OSError, InputError):
                self.check()
                self._renew()
        with contextlib.suppress(OSError):
            self._folder.remove(self._key)
