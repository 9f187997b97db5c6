"""How far a store is."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from .._spec._results import Status
from .._spec._variables import CEILING, CELL
from .._store._ceilings import outdated
from .._store._failures import failures, summary
from .._store._folder import Location, folder_at
from .._store._lock import claims
from .._store._manifest import Manifest
from ._progress import RAISE_THE_CEILING, counted


def counts(status: NDArray[Any]) -> dict[str, int]:
    shown = (Status.DONE, Status.PENDING, Status.FAILED)
    return {value.name.lower(): int(np.count_nonzero(status == value)) for value in shown}


def progress_of(store: Location, ds: xr.Dataset) -> xr.DataArray:
    """The status of each chain, where one whose ceiling has been raised counts as pending."""
    status = ds["status"].expand_dims([dim for dim in CELL if dim not in ds.dims]).transpose(*CELL)
    if CEILING.name in ds and (manifest := Manifest.read(folder_at(store))) is not None:
        is_outdated = outdated(ds[CEILING.name].values, manifest.layout)
        return status.where(~is_outdated, Status.PENDING.value)
    return status


def description(store: Location, ds: xr.Dataset) -> str:
    """A table by label and size, the totals, the run in progress and the errors."""
    status = progress_of(store, ds)
    values = status.values
    rows = [
        (str(label), f"{N:,}", *(f"{count:,}" for count in counts(values[i, j]).values()))
        for i, label in enumerate(status.network.values)
        for j, N in enumerate(status.N.values)
        if (values[i, j] != Status.NOT_APPLICABLE).any()
    ]
    total = counts(values)
    rows = [("network", "N", *total), *rows, ("all", "", *(f"{n:,}" for n in total.values()))]
    width = max(len(row[0]) for row in rows)
    lines = [label.ljust(width) + "".join(x.rjust(11) for x in rest) for label, *rest in rows]
    if CEILING.name in ds and (
        reached := int(ds[CEILING.name].where(status == Status.DONE).count())
    ):
        lines.append(f"\n{counted(reached, 'chain')} reached the ceiling. {RAISE_THE_CEILING}")
    running = [claim for claim in claims(folder_at(store)).values() if claim.is_alive()]
    lines += [f"\nRunning: process {claim.pid} on {claim.host}" for claim in running]
    if not running and total["pending"] + total["failed"]:
        lines.append("\nNo run is in progress. Run the study again to go on.")
    if failed := summary(failures(store), most=50):
        lines += ["\nFailed:", *(f"  {line}" for line in failed)]
    return "\n".join(lines)
