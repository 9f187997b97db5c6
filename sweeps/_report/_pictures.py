"""The report's plots. Each panel is a picture of its own, so a narrow screen can stack them."""

import base64
import io
from collections.abc import Iterator
from dataclasses import dataclass

import xarray as xr
from matplotlib.figure import Figure

from .._analysis._grids import grid_parameters, unstack
from .._analysis._selection import cells
from .._plots._jumps import plot_jumps
from .._plots._loops import plot
from .._plots._panels import present
from .._plots._phase_diagram import plot_phase_diagram
from .._plots._scaling import plot_scaling
from .._spec._results import Status

_ORDER_PARAMETERS = ("R0", "R_down", "R_up")


@dataclass(frozen=True)
class Picture:
    """An SVG image as a data URI, and what it shows."""

    source: str
    description: str

    @classmethod
    def of(cls, figure: Figure, description: str) -> "Picture":
        svg = io.BytesIO()
        figure.savefig(svg, format="svg", metadata={"Date": None})
        encoded = base64.b64encode(svg.getvalue()).decode()
        return cls(f"data:image/svg+xml;base64,{encoded}", description)


def of_label(ds: xr.Dataset, jumps: xr.Dataset, fits: xr.Dataset) -> Iterator[Picture]:
    """The plots of one label, for which all three arguments are selected."""
    # The page's heading has the label: a browser has fonts for more scripts than matplotlib.
    ds, jumps, fits = (data.rename(network="label") for data in (ds, jumps, fits))
    for name in _ORDER_PARAMETERS:
        if ds[name].notnull().any():
            yield Picture.of(plot(ds, name, theory=True), f"{name} against σ")
    if fits["sigma_c"].notnull().any():
        yield Picture.of(plot_jumps(jumps), "The distribution of the jumps")
    if fits["diverging_exponent"].notnull().any():
        yield Picture.of(plot_scaling(fits), "The jump against N")


def of_grids(ds: xr.Dataset) -> Iterator[Picture]:
    """A phase diagram for each parameter of each grid, at the largest size that has one."""
    if ds.sizes["sigma"] < 2:
        return
    ds = ds[["R0", "R_down", "status"]]
    for parameter in grid_parameters(ds):
        for grid in cells(unstack(ds, parameter), (parameter, "N", "sigma", "direction", "seed")):
            rows = (grid["status"] == Status.DONE).any("seed").sum(parameter).compute()
            if sizes := present(rows.where(rows > 1), "N"):
                figure = plot_phase_diagram(grid.sel(N=sizes[-1:]), parameter)
                figure.axes[0].set_title("")
                label = grid["network"].item()
                yield Picture.of(figure, f"{label}, N = {sizes[-1]}, over {parameter}")
