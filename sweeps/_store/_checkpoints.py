"""The states of long chains between their legs."""

import hashlib
import io
import json
import zipfile

import numpy as np

from .._spec._results import ChainKey, Checkpoint
from ._folder import Folder
from ._manifest import LEDGER

_FOLDER = f"{LEDGER}/checkpoints"


class Checkpoints:
    """One .npz file a chain. Only the version of the code that saved a state continues from it."""

    def __init__(self, folder: Folder, version: str) -> None:
        self._folder, self._version = folder, version
        self._names = set(folder.names(_FOLDER))

    def load(self, chain: ChainKey) -> Checkpoint | None:
        if not self._names or (name := _name(chain)) not in self._names:
            return None
        content = self._folder.read(f"{_FOLDER}/{name}") or b""
        try:
            with np.load(io.BytesIO(content), allow_pickle=False) as file:
                arrays = dict(file)
            if arrays.pop("_version") != self._version:
                return None
            fraction = float(arrays.pop("_fraction"))
        except (ValueError, KeyError, EOFError, OSError, RuntimeError, zipfile.BadZipFile):
            return None
        return Checkpoint(arrays, fraction)

    def save(self, chain: ChainKey, checkpoint: Checkpoint) -> None:
        content = io.BytesIO()
        extra = {"_version": np.array(self._version), "_fraction": np.array(checkpoint.fraction)}
        np.savez(content, **checkpoint.arrays, **extra)  # type: ignore[arg-type]
        self._folder.write(f"{_FOLDER}/{_name(chain)}", content.getvalue())
        self._names.add(_name(chain))

    def discard(self, chain: ChainKey) -> None:
        if self._names and (name := _name(chain)) in self._names:
            self._names.remove(name)
            self._folder.remove(f"{_FOLDER}/{name}")


def _name(chain: ChainKey) -> str:
    return hashlib.sha256(json.dumps(chain).encode()).hexdigest()[:32] + ".npz"
