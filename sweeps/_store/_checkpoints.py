"""The states of long chains between their legs."""

import io
import zipfile

import numpy as np

from .._spec._definition import digest
from .._spec._plan import Plan
from .._spec._results import Checkpoint, Job
from ._folder import Folder
from ._layout import LEDGER, Layout

_FOLDER = f"{LEDGER}/checkpoints"


class Checkpoints:
    """One .npz file for each chain of a plan, named after the chain's identity.

    A state is resumed only by the code that saved it: this `version` of hodgesweep, and the same
    functions of the user's, even if a change to those has been accepted. It must also be to
    record the same, since it holds what has been recorded so far.
    """

    def __init__(self, folder: Folder, layout: Layout, plan: Plan, version: str) -> None:
        self._folder, self._layout, self._prefix = folder, layout, f"{version}-"
        self._variants = {variant.label: variant for variant in plan.variants}
        self._names = set(folder.names(_FOLDER))
        for name in [name for name in self._names if not name.startswith(self._prefix)]:
            self._remove(name)

    def _name(self, chain: Job) -> str:
        variant, identity = self._variants[chain.network], self._layout.identity(chain)
        measures = {name: measure.values for name, measure in variant.measures.items()}
        recorded = variant.recipe.recorded(), variant.recipe.recording.series, measures, chain[3:]
        return f"{self._prefix}{digest(identity, variant.definition.contents, recorded)}.npz"

    def load(self, chain: Job) -> Checkpoint | None:
        if not self._names or (name := self._name(chain)) not in self._names:
            return None
        content = self._folder.read(f"{_FOLDER}/{name}") or b""
        try:
            with np.load(io.BytesIO(content), allow_pickle=False) as file:
                arrays = dict(file)
            fraction, grid = float(arrays.pop("_fraction")), str(arrays.pop("_grid"))
            reach = int(arrays.pop("_reach"))
        except (ValueError, KeyError, EOFError, OSError, RuntimeError, zipfile.BadZipFile):
            return None
        # A state stays good when the ceiling is raised. But a copy that was taken during a run may
        # have a state from under a higher ceiling than its manifest knows of.
        is_on_this_grid = grid == digest(self._layout.grid(chain.network)[:reach])
        return Checkpoint(arrays, fraction) if is_on_this_grid else None

    def save(self, chain: Job, checkpoint: Checkpoint) -> None:
        content, grid = io.BytesIO(), self._layout.grid(chain.network)
        extra = {"_fraction": checkpoint.fraction, "_grid": digest(grid), "_reach": len(grid)}
        np.savez(content, **checkpoint.arrays, **extra)  # type: ignore[arg-type]
        self._folder.write(f"{_FOLDER}/{self._name(chain)}", content.getvalue())
        self._names.add(self._name(chain))

    def discard(self, chain: Job) -> None:
        if self._names and (name := self._name(chain)) in self._names:
            self._remove(name)

    def _remove(self, name: str) -> None:
        self._names.remove(name)
        self._folder.remove(f"{_FOLDER}/{name}")
