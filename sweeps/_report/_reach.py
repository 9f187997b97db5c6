"""Say how far in σ the chains went, and which were cut off before they had synchronised."""

from typing import Any

import xarray as xr

from .._analysis._holds import finished
from .._analysis._transitions import INCOHERENT


def held_range(jumps: xr.Dataset) -> list[float]:
    """Give the lowest and the highest σ that any chain held, or nothing if none is done."""
    if jumps["sigma_min"].isnull().all():
        return []
    return [float(jumps["sigma_min"].min()), float(jumps["sigma_max"].max())]


def cut_off(ds: xr.Dataset, jumps: xr.Dataset) -> dict[str, Any]:
    """Count the finished chains whose sweep ended too low.

    `at_ceiling` is how many the store marks as having reached the ceiling of `turn = "jump"`, and
    `ensembles` lists where they are. `others` is how many more stayed incoherent on the way up.
    """
    done = finished(ds, None).reset_coords(drop=True).compute()
    marks = ds.data_vars.get("ceiling", xr.full_like(done, float("nan"), float))
    ceiling = marks.reset_coords(drop=True).compute().where(done)
    incoherent = jumps["outcome"].sel(direction="forward").reset_coords(drop=True) == INCOHERENT
    reached = ceiling.to_series().dropna().groupby(["network", "N"], sort=False)
    return {
        "at_ceiling": int(ceiling.count()),
        "ensembles": [
            {"network": label, "N": N, "chains": len(own), "ceilings": sorted(set(own))}
            for (label, N), own in reached
        ],
        "others": int((incoherent & ceiling.isnull()).sum()),
    }
