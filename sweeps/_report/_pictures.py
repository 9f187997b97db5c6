"""Draw the report's plots. Each panel is a picture of its own, for narrow screens to stack."""

import base64
import io
import itertools
from collections.abc import Iterable, Iterator
from typing import Any

import xarray as xr
from matplotlib.figure import Figure

from .._analysis._fitting import FEWEST_SIZES
from .._analysis._grid_names import free_label, keywords
from .._analysis._roles import chosen_names, measures, order_parameters
from .._analysis._selection import cells
from .._analysis._unstack import grid_parameters, unstack
from .._plots._jumps import plot_jumps
from .._plots._loops import plot
from .._plots._panels import SMALL_FONT, present
from .._plots._phase_diagram import plot_phase_diagram
from .._plots._scaling import plot_scaling
from .._spec._results import Status

# Every panel has this size in inches, whatever its legend was.
_SIZE = (3.4, 2.55)


def _pictures(figures: Iterable[tuple[Figure, str]]) -> dict[str, Any]:
    """Make equal `panels` of figures with their descriptions, and one `keys` of their legends."""
    panels = []
    keys: dict[str, Any] = {}
    for figure, description in figures:
        for legend in list(figure.legends):
            keys |= {
                t.get_text(): h for t, h in zip(legend.texts, legend.legend_handles, strict=True)
            }
            legend.remove()
        figure.set_size_inches(*_SIZE)
        panels.append(_picture(figure, description))
    if not keys:
        return {"panels": panels, "keys": None}
    figure = Figure(figsize=(_SIZE[0], 0.17 * ((len(keys) + 1) // 2) + 0.1))
    figure.legend(
        [*keys.values()], [*keys], loc="center", ncols=2, frameon=False, fontsize=SMALL_FONT
    )
    return {"panels": panels, "keys": _picture(figure, "Legend")}


def _picture(figure: Figure, description: str) -> dict[str, str]:
    """Give what the page needs of a figure: its SVG as a data URI, and what it shows."""
    svg = io.BytesIO()
    figure.savefig(svg, format="svg", metadata={"Date": None})
    encoded = base64.b64encode(svg.getvalue()).decode()
    return {"source": f"data:image/svg+xml;base64,{encoded}", "description": description}


def of_label(ds: xr.Dataset, jumps: xr.Dataset, fits: xr.Dataset) -> dict[str, Any]:
    """Draw the plots of one label. That label has been selected in all three arguments."""
    return _pictures(_label_figures(ds, jumps, fits))


def _label_figures(
    ds: xr.Dataset, jumps: xr.Dataset, fits: xr.Dataset
) -> Iterator[tuple[Figure, str]]:
    # A panel's title shows `network` but not `label`. The label is left to the page's heading,
    # because a browser has fonts for more scripts than matplotlib.
    ds, jumps, fits = (free_label(data).rename(network="label") for data in (ds, jumps, fits))
    for name in order_parameters(ds):
        if ds[name].notnull().any():
            yield plot(ds, name, theory="networks" in ds.attrs), f"{name} against σ"
    for name in measures(ds):
        if ds[name].notnull().any():
            yield plot(ds, name), f"{name} against σ"
    if fits["sigma_c"].notnull().any():
        yield plot_jumps(jumps), "The distribution of the jumps"
    if (fits["sigma_c"].count("N") >= FEWEST_SIZES).any():
        yield plot_scaling(fits), "The jump against N"


def of_grids(ds: xr.Dataset, most: int) -> dict[str, Any]:
    """Draw a phase diagram for each parameter of each grid, at the largest size that has one."""
    return _pictures(itertools.islice(_grid_figures(ds), most))


def _grid_figures(ds: xr.Dataset) -> Iterator[tuple[Figure, str]]:
    if ds.sizes["sigma"] < 2:
        return
    ds = free_label(ds[[*chosen_names(ds), "status"]])
    for parameter in grid_parameters(ds):
        for grid in cells(unstack(ds, parameter), (parameter, "N", "sigma", "direction", "seed")):
            # A size has a diagram if its chains are done for at least two values of the parameter.
            rows = (grid["status"] == Status.DONE).any("seed").sum(parameter).compute()
            if sizes := present(rows.where(rows > 1), "N"):
                figure = plot_phase_diagram(grid.sel(N=sizes[-1:]), parameter)
                figure.axes[0].set_title("")
                label, keyword = grid["network"].item(), keywords(ds).get(parameter, parameter)
                yield figure, f"{label}, N = {sizes[-1]}, over {keyword}"
