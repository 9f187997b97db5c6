"""Draw the report's plots. Each panel is a picture of its own, for narrow screens to stack."""

import base64
import io
from collections.abc import Iterator

import xarray as xr
from matplotlib.figure import Figure

from .._analysis._grid_names import free_label, keywords
from .._analysis._selection import cells, chosen_names, order_parameters
from .._analysis._unstack import grid_parameters, unstack
from .._plots._jumps import plot_jumps
from .._plots._loops import plot
from .._plots._panels import present
from .._plots._phase_diagram import plot_phase_diagram
from .._plots._scaling import plot_scaling
from .._spec._results import Status


def _picture(figure: Figure, description: str) -> dict[str, str]:
    """Give what the page needs of a figure: its SVG as a data URI, and what it shows."""
    svg = io.BytesIO()
    figure.savefig(svg, format="svg", metadata={"Date": None})
    encoded = base64.b64encode(svg.getvalue()).decode()
    return {"source": f"data:image/svg+xml;base64,{encoded}", "description": description}


def of_label(ds: xr.Dataset, jumps: xr.Dataset, fits: xr.Dataset) -> Iterator[dict[str, str]]:
    """Draw the plots of one label. That label has been selected in all three arguments."""
    # A panel's title shows `network` but not `label`. The label is left to the page's heading,
    # because a browser has fonts for more scripts than matplotlib.
    ds, jumps, fits = (free_label(data).rename(network="label") for data in (ds, jumps, fits))
    for name in order_parameters(ds):
        if ds[name].notnull().any():
            yield _picture(plot(ds, name, theory=True), f"{name} against σ")
    if fits["sigma_c"].notnull().any():
        yield _picture(plot_jumps(jumps), "The distribution of the jumps")
    if fits["diverging_exponent"].notnull().any():
        yield _picture(plot_scaling(fits), "The jump against N")


def of_grids(ds: xr.Dataset) -> Iterator[dict[str, str]]:
    """Draw a phase diagram for each parameter of each grid, at the largest size that has one."""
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
                yield _picture(figure, f"{label}, N = {sizes[-1]}, over {keyword}")
