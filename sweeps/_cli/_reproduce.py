"""`hodgesweep reproduce`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

if TYPE_CHECKING:
    import xarray as xr

# What --quick changes. It asks for a part of the full study, so a full run keeps its chains.
_QUICK: dict[str, dict[str, Any]] = {
    "complexes": {"seeds": 6},
    "connectomes": {"seeds": 6},
    "annealed": {"seeds": 8},
    "complete": {"seeds": 16, "sizes": [500, 1000, 2000, 4000]},
    "hysteresis": {"seeds": 8, "sizes": [400, 800, 1600, 3200]},
}

# Of a study with many sizes, those whose loops are drawn.
_DRAWN = {"complete": [500, 1000, 2000], "hysteresis": [400, 3200, 25600]}


def reproduce(
    figure: Literal["complexes", "connectomes", "annealed", "complete", "hysteresis"],
    /,
    *,
    quick: bool = False,
    output: Path | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> int:
    """Run one of the paper's figures.

    Parameters
    ----------
    figure
        One of the paper's four, or hysteresis, which tests its argument about large networks.
    quick
        Take about a minute, with fewer seeds and sizes. A full run goes on from there.
    output
        The folder for the study file, its store and the pictures. By default hodgesweep-FIGURE.
    workers
        Run on so many local processes. By default on every core that this process may use.
    scheduler
        The address of a running Dask scheduler to use instead.
    """
    from ._shipped import run_shipped

    folder = output or Path(f"hodgesweep-{figure}")
    changes = _QUICK[figure] if quick else None
    ds, _, status = run_shipped(
        figure, folder, changes=changes, workers=workers, scheduler=scheduler
    )

    from .._plots._loops import plot

    picture = folder / f"{figure}.png"
    drawn = ds.sel(N=ds["N"].isin(_DRAWN[figure])) if figure in _DRAWN else ds
    plot(drawn, theory=figure in ("annealed", "complete") or None, path=picture)
    print(f"plot    {picture}")
    if figure in _DRAWN:
        _show_scaling(ds, folder / f"{figure}-scaling.png")
    return status


def _show_scaling(ds: xr.Dataset, picture: Path) -> None:
    from .._analysis._scaling import scaling
    from .._plots._scaling import plot_scaling

    fits = scaling(ds)
    plot_scaling(fits, path=picture)
    print(f"plot    {picture}")
    for (label, direction), verdict in fits["verdict"].to_series().items():
        print(f"{label}, {direction}: {verdict}")
