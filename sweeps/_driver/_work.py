"""What the workers do with a chain, and the version of the code that does it."""

import functools
import hashlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

from ... import cluster, model
from ...cluster._internal import Code, Done, Paused
from .._chain._leg import run_leg
from .._spec._plan import Checkpoint
from .._spec._recipe import Recipe


@dataclass(frozen=True)
class Legs:
    """Runs a leg of the chain (label, N, seed)."""

    recipes: Mapping[str, Recipe]

    def __call__(
        self,
        item: tuple[str, int, int],
        state: Checkpoint | None,
        *,
        seconds: float,
        stop: Callable[[], bool],
    ) -> Done | Paused:
        label, N, seed = item
        outcome = run_leg(self.recipes[label], N, seed, state, seconds=seconds, stop=stop)
        return Paused(outcome) if isinstance(outcome, Checkpoint) else Done(outcome)


@functools.cache
def fingerprint() -> str:
    """A hash of the source that workers run. A version number misses an edited checkout."""
    here = Path(__file__)
    folders = [
        Path(cluster.__file__).parent,
        Path(model.__file__).parent,
        here.parents[1] / "_chain",
        here.parents[1] / "_spec",
    ]
    sources = [source for folder in folders for source in sorted(folder.rglob("*.py"))]
    digest = hashlib.sha256()
    for source in [*sources, here]:
        # A notebook leaves copies of what was opened in hidden folders.
        if not source.parent.name.startswith("."):
            digest.update(source.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:12]


CODE = Code(fingerprint(), f"{__name__}:fingerprint")
