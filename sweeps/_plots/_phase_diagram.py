"""A grid's parameter against σ, with the bistable region."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ...model import InputError
from .._analysis._ensemble import as_jumps, positions
from .._analysis._grids import along_network, grid_parameters, unstack
from .._analysis._quantiles import Floats
from .._analysis._selection import (
    as_dataset,
    cells,
    default_names,
    order_parameter,
    other_dims,
    with_dims,
)
from .._analysis._statistics import seed_quantiles
from .._analysis._transitions import transitions
from .._spec._recipe import DIRECTIONS
from . import _panels
from ._panels import Destination, GivenAxes

_STORE_DIMS = ("network", "N", "sigma", "direction", "seed")
_SYMBOLS = {"gamma": r"$\gamma$", "mean_degree": r"$\langle k \rangle$", "N": "$N$"}
_BISTABLE: dict[str, Any] = {
    "facecolor": "#F0E44255",
    "edgecolor": "0.35",
    "hatch": "///",
    "linewidth": 0,
}
# The shade stops at mid grey, so that the lines show on all of it.
_SHADES = LinearSegmentedColormap.from_list("coherence", ["white", "0.55"])
_MOST_TICKS = 10


def plot_phase_diagram(
    ds: xr.Dataset | xr.DataArray,
    parameter: str | None = None,
    variable: str | None = None,
    *,
    ax: GivenAxes = None,
    path: Destination = None,
) -> Figure:
    """Draw a grid's parameter against σ, with a panel for each grid and size.

    The shade is the forward branch's median order parameter. The lines are the median jumps, and
    between them the system is bistable. A triangle marks a median jump beyond the grid of σ.

    Parameters
    ----------
    ds
        A store or a selection of one, unstacked or not.
    parameter
        The parameter, or "N". It may be left out if the labels vary only one.
    variable
        The order parameter. By default R0, or R_down in a model without θ.
    ax
        The axes to draw on. By default those of a new figure.
    path
        A PNG, PDF or SVG file to save the figure in.
    """
    ds = as_dataset(ds)
    medians = {
        "R": order_parameter(ds, variable),
        "jump": positions(as_jumps(transitions(ds, variable))),
    }
    table = xr.Dataset(
        {name: seed_quantiles(values, [0.5]).isel(quantile=0) for name, values in medians.items()}
    ).compute()
    parameter = parameter or _only_parameter(table)
    if parameter not in table.dims:
        table = unstack(table, parameter)
    table = with_dims(table, "direction").reindex(direction=list(DIRECTIONS)).sortby(parameter)

    inner = (parameter, "sigma", "direction")
    shown = [cell for cell in cells(table, inner) if cell["R"].notnull().any()]
    # A label that merely has the parameter makes no diagram beside those that vary it.
    shown = [cell for cell in shown if _panels.present(cell["R"], parameter)[1:]] or shown
    axes = _panels.panels(len(shown), ax, width=4.4)
    shaded = variable or _default_name(ds)
    for cell, panel in zip(shown, axes, strict=False):
        mesh = _draw(panel, cell.sel({parameter: _panels.present(cell["R"], parameter)}), parameter)
        _panels.set_title(panel, _panels.title(cell, other_dims(table, inner)))
        bar = panel.figure.colorbar(mesh, ax=panel)
        _panels.set_ylabel(bar.ax, shaded)
    if not shown:
        _panels.say(axes[0], "no results")
    directions = _panels.present(table["jump"], "direction")
    keys: list[Any] = [
        _panels.key(f"{name} jump", markersize=3.5, **_panels.style(name)) for name in directions
    ]
    keys += [Patch(label="bistable", **_BISTABLE)] * (len(directions) == 2)
    return _panels.finish(axes, ax, keys, path)


def _default_name(ds: xr.Dataset) -> str:
    names = default_names(ds)
    return next((name for name in names if ds[name].notnull().any()), names[0])


def _only_parameter(table: xr.Dataset) -> str:
    names = [str(dim) for dim in other_dims(table, _STORE_DIMS)]
    if "network" in table.coords:
        names += grid_parameters(along_network(table))
    if len(names) != 1:
        choice = f"one of {', '.join(names)}" if names else "'N', or give the study a grid"
        raise InputError(f"A phase diagram needs one parameter. Pass as parameter {choice}.")
    return names[0]


def _edges(centres: Floats) -> Floats:
    """The borders of the cells around ascending centres."""
    if centres.size == 1:
        return np.array([centres[0] - 0.5, centres[0] + 0.5])
    middles = (centres[1:] + centres[:-1]) / 2
    return np.array([2 * centres[0] - middles[0], *middles, 2 * centres[-1] - middles[-1]])


def _rows(panel: Axes, values: list[Any]) -> tuple[Floats, Floats]:
    """Set up the parameter's axis, and give its rows' centres and borders."""
    numeric = all(
        isinstance(value, int | float) and not isinstance(value, bool) for value in values
    )
    y = np.array(values if numeric else range(len(values)), float)
    edges = _edges(y)
    if y[0] > 0 and y[-1] >= 16 * y[0] and y[-1] - y[-2] > 2 * (y[1] - y[0]):
        panel.set_yscale("log")
        edges = np.exp(_edges(np.log(y)))
    if not numeric or len(values) <= _MOST_TICKS:
        names = [f"{value:g}" if numeric else _panels.printable(str(value)) for value in values]
        panel.set_yticks(y, names, parse_math=False)
        panel.yaxis.set_minor_locator(ticker.NullLocator())
    return y, edges


def _draw(panel: Axes, cell: xr.Dataset, parameter: str) -> QuadMesh:
    sigma = cell["sigma"].to_numpy()
    y, y_edges = _rows(panel, cell[parameter].to_numpy().tolist())
    first = _panels.present(cell["R"], "direction")[0]
    R = cell["R"].sel(direction=first).transpose(parameter, "sigma").to_numpy()
    mesh = panel.pcolormesh(
        _edges(sigma), y_edges, R, cmap=_SHADES, vmin=0, vmax=1, rasterized=True
    )
    jumps = {name: cell["jump"].sel(direction=name).to_numpy() for name in DIRECTIONS}
    shown = {name: np.clip(values, sigma[0], sigma[-1]) for name, values in jumps.items()}
    low, high = (np.pad(shown[name], 1, "edge") for name in ("backward", "forward"))
    rows = np.r_[y_edges[0], y, y_edges[-1]]
    panel.fill_betweenx(rows, low, np.maximum(high, low), **_BISTABLE)
    for name, values in jumps.items():
        style = _panels.style(name, markersize=3.5)
        panel.plot(np.where(np.isfinite(values), values, np.nan), y, **style)
        for beyond, marker in ((values == np.inf, ">"), (values == -np.inf, "<")):
            if beyond.any():
                at_edge = shown[name][beyond], y[beyond]
                panel.plot(*at_edge, marker, color=style["color"], clip_on=False)
    panel.set_xlabel(_panels.SIGMA)
    panel.set_ylabel(_SYMBOLS.get(parameter, parameter), parse_math=parameter in _SYMBOLS)
    panel.set_ylim(y_edges[0], y_edges[-1])
    return mesh
