"""How far a store is, and the run that is filling it."""

import time
from dataclasses import asdict
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._spec._results import Status
from .._spec._variables import CEILING
from .._store._ceilings import outdated
from .._store._failures import failures, summary
from .._store._folder import Folder, Location, folder_at
from .._store._layout import Axes, Layout
from .._store._lock import Claim, claims
from .._store._open import opened
from .._store._run_progress import RunProgress, read_progress
from ._progress import RAISE_THE_CEILING, Display, counted, headway

_FOLLOW_SECONDS = 2.0


def _running(folder: Folder) -> tuple[Claim, RunProgress | None] | None:
    """Find the run that holds a store, and its progress. This reads no chunk."""
    alive = (claim for claim in claims(folder).values() if claim.is_alive())
    runs = [(claim, read_progress(folder, claim)) for claim in alive]
    # A second run has a claim too, for the moment that it takes to be refused.
    return max(runs, key=lambda run: run[1] is not None, default=None)


def _run_lines(claim: Claim, progress: RunProgress | None) -> str:
    text = (
        "It is starting." if progress is None else f"{progress.fraction:.0%}: {headway(progress)}"
    )
    return f"Running: process {claim.pid} on {claim.host}\n{text}"


def follow_run(store: Location) -> None:
    """Show the progress of a store's run on stderr, as the run itself does, until it ends."""
    folder, display = folder_at(store), Display(shown=True)
    if (run := _running(folder)) is None:
        return
    display.say(_run_lines(*run))
    with display.running():
        while run is not None:
            if run[1] is not None:
                display.show(run[1])
            time.sleep(_FOLLOW_SECONDS)
            run = _running(folder)


def counts(status: NDArray[Any]) -> dict[str, int]:
    shown = (Status.DONE, Status.PENDING, Status.FAILED)
    return {value.name.lower(): int(np.count_nonzero(status == value)) for value in shown}


def _standing(store: Location) -> tuple[Axes, NDArray[np.int8], int]:
    """A store's axes and its table of status, and how many finished chains a ceiling has cut off.

    A chain whose ceiling has since been raised counts as pending.
    """
    seen = opened(folder_at(store))
    axes, status, reached = seen.axes, seen.status.copy(), 0
    if CEILING.name in seen.ds:
        is_done, found = status == Status.DONE, axes.table(np.nan, float)
        found[is_done] = seen.read(CEILING.name, axes.where(is_done), [])
        if isinstance(
            axes, Layout
        ):  # A saved selection does not know its labels' present ceilings.
            status[outdated(found, axes)] = Status.PENDING
        reached = int(np.count_nonzero(np.isfinite(found) & (status == Status.DONE)))
    return axes, status, reached


def figures(store: Location) -> dict[str, Any]:
    """Count a store's chains by status, and add the progress of its `run` if it has one."""
    found: dict[str, Any] = counts(_standing(store)[1])
    if run := _running(folder_at(store)):
        claim, progress = run
        found["run"] = {"host": claim.host, "pid": claim.pid} | (
            asdict(progress) if progress else {}
        )
    return found


def description(store: Location) -> str:
    """A table by label and size, the totals, the run in progress and the errors."""
    axes, status, reached = _standing(store)
    rows = [
        (str(axes.networks[i]), f"{axes.sizes[j]:,}", *(f"{n:,}" for n in counts(row).values()))
        for (i, j), row in zip(axes.rows.tolist(), status, strict=True)
        if (row != Status.NOT_APPLICABLE).any()
    ]
    total = counts(status)
    rows = [("network", "N", *total), *rows, ("all", "", *(f"{n:,}" for n in total.values()))]
    width = max(len(row[0]) for row in rows)
    lines = [label.ljust(width) + "".join(x.rjust(11) for x in rest) for label, *rest in rows]
    if reached:
        lines.append(f"\n{counted(reached, 'chain')} reached the ceiling. {RAISE_THE_CEILING}")
    if run := _running(folder_at(store)):
        lines.append(f"\n{_run_lines(*run)}")
    elif total["pending"] + total["failed"]:
        lines.append("\nNo run is in progress. Run the study again to go on.")
    if failed := summary(failures(store), most=50):
        lines += ["\nFailed:", *(f"  {line}" for line in failed)]
    return "\n".join(lines)
