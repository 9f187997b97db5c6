"""What the workers do with a chain, and the version of the code that does it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from ...cluster._internal import Code, Done, Paused
from .._chain._leg import run_leg
from .._spec._recipe import Recipe
from .._spec._results import Checkpoint, Job, Refill, fingerprint


@dataclass(frozen=True)
class Legs:
    """Runs a leg of the chain (label, N, seed)."""

    recipes: Mapping[str, Recipe]
    # The most for one chain. Without a limit it takes all the cores that it is offered.
    threads: int | None = None

    def __call__(
        self,
        item: Job,
        state: Checkpoint | None,
        *,
        seconds: float,
        stop: Callable[[], bool],
        cores: Callable[[], int],
    ) -> Done | Paused:
        def threads() -> int:
            return cores() if self.threads is None else min(cores(), self.threads)

        label, N, seed = item[:3]
        recipe = self.recipes[label]
        if isinstance(item, Refill):
            recipe = recipe.recording_only(item.variables)
        outcome = run_leg(recipe, N, seed, state, seconds=seconds, stop=stop, threads=threads)
        return Paused(outcome) if isinstance(outcome, Checkpoint) else Done(outcome)


CODE = Code(fingerprint(), f"{fingerprint.__module__}:fingerprint")
