"""Turn what a report is asked for into a whole dataset, with its name and its failed chains."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

import xarray as xr

from ...model import InputError
from ...model._internal import expanded
from .._analysis._entries import array_measures
from .._analysis._holds import finished
from .._analysis._roles import order_parameters
from .._analysis._selection import STORE_DIMS, as_dataset, other_dims, with_dims
from .._plots._loop_panels import READ_AT_ONCE
from .._spec._recipe import DIRECTIONS
from .._spec._results import Status
from .._store._failures import Failure, failures
from .._store._open import open as open_store

Reported = str | os.PathLike[str] | Sequence[str | os.PathLike[str]] | xr.Dataset | xr.DataArray


@dataclass(frozen=True)
class Subject:
    """What is reported. `ds` has all dimensions of a store, both directions, and `status`."""

    ds: xr.Dataset
    title: str
    failed: list[Failure]
    # The page to write, if none is named.
    page: Path
    # The dimensions of each measure that is an array. Those are large, and `ds` is without them.
    arrays: dict[str, list[str]]

    @classmethod
    def of(cls, given: Reported) -> "Subject":
        # Neither a selection nor several stores may replace the report of one whole store.
        page = Path("report.html").resolve()
        if isinstance(given, xr.Dataset | xr.DataArray):
            ds, stores = as_dataset(given), []
            title = "Report"
        elif isinstance(given, str | os.PathLike):
            ds, stores, local = open_store(given), [given], _as_local(given)
            title, page = local.name, local.parent / f"{local.name.removesuffix('.zarr')}.html"
        elif isinstance(given, Sequence):
            ds, stores = open_store(given), list(given)
            title = ", ".join(_as_local(store).name for store in stores)
        else:
            raise InputError(
                f"report takes a store's path, a list of paths or a Dataset, "
                f"not a {type(given).__name__}."
            )
        failed = [failure for store in stores for failure in failures(store)]
        return cls(_completed(ds), title, failed, page, array_measures(ds))


def _as_local(store: str | os.PathLike[str]) -> Path:
    """Give the store's full path. For a URL, give its last part, as if in the working folder."""
    text = os.fspath(store).removeprefix("file://")
    return Path(PurePosixPath(text).name) if "://" in text else expanded(text).resolve()


def _completed(ds: xr.Dataset) -> xr.Dataset:
    """Bring back what a selection has taken from a store, or say why that cannot be done."""
    if not (names := order_parameters(ds)):
        raise InputError("This is a selection without an order parameter. Report the whole store.")
    if extra := other_dims(ds[names], STORE_DIMS):
        raise InputError(
            f"A report cannot have the dimension {extra[0]!r}. Select one value of it, or pass "
            "the dataset as it was before unstack."
        )
    ds = ds.drop_dims(other_dims(ds, STORE_DIMS))  # recordings, and measures that are arrays
    ds = ds.compute() if ds.nbytes < READ_AT_ONCE else ds
    ds = ds.assign(status=ds.get("status", finished(ds, None) * int(Status.DONE)))
    # Only the results over σ get these two back: a chain's `status` has neither.
    holds = [name for name in ds if name in names or {"sigma", "direction"} & set(ds[name].dims)]
    curves = with_dims(ds[holds], "sigma", "direction")
    curves = curves.reindex(direction=list(DIRECTIONS))
    chains = ds.drop_vars([*curves.data_vars, "sigma", "direction"], errors="ignore")
    ds = chains.assign(curves.data_vars)
    if "network" in ds.coords and "network" not in ds.dims:
        # A grid's coordinates lie along `network`, and came off it with the label.
        loose = [str(name) for name in ds.coords if name not in STORE_DIMS and not ds[name].dims]
        ds = ds.expand_dims("network").assign_coords(
            {n: ("network", [ds[n].item()]) for n in loose}
        )
    return with_dims(ds, "network", "N", "seed")
