"""Draw a grid's parameter against σ, with the bistable region."""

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
from ...model._internal import Floats
from .._analysis._grid_names import hide_grid, keywords, restore_grid
from .._analysis._jump_statistics import positions
from .._analysis._selection import (
    STORE_DIMS,
    cells,
    chosen_names,
    order_parameter,
    other_dims,
    with_dims,
)
from .._analysis._statistics import seed_median
from .._analysis._transitions import transitions
from .._analysis._unstack import along_network, coordinate_of, grid_parameters, unstack
from .._spec._recipe import DIRECTIONS
from . import _panels
from ._panels import GivenAxes, ImagePath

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
    path: ImagePath = None,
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
        The order parameter. By default the model's main one: `R0`, or `R_down` without θ.
    ax
        The axes to draw on. By default those of a new figure.
    path
        A PNG, PDF or SVG file to save the figure in. Its folder is made if it is missing.

    Returns
    -------
    Figure
        The matplotlib figure that was drawn on.
    """
    ds = hide_grid(ds)
    jumps = positions(with_dims(transitions(ds, variable), "seed"))
    medians = {"R": seed_median(order_parameter(ds, variable)), "jump": seed_median(jumps)}
    table = restore_grid(xr.Dataset(medians).compute(), reserved=["label"])
    parameter = coordinate_of(table, parameter or _only_parameter(table))
    if parameter not in table.dims:
        table = unstack(table, parameter)
    table = with_dims(table, "direction").reindex(direction=list(DIRECTIONS)).sortby(parameter)

    inner = (parameter, "sigma", "direction")
    shown = [cell for cell in cells(table, inner) if cell["R"].notnull().any()]
    # Leave out the labels with a single value of the parameter, unless there are no others.
    shown = [cell for cell in shown if len(_panels.present(cell["R"], parameter)) > 1] or shown
    axes = _panels.panels(len(shown), ax, width=4.4)
    names = chosen_names(ds, variable)
    shaded = next((name for name in names[:-1] if ds[name].notnull().any()), names[-1])
    for cell, panel in zip(shown, axes, strict=False):
        mesh = _draw(panel, cell.sel({parameter: _panels.present(cell["R"], parameter)}), parameter)
        _panels.set_title(panel, cell, other_dims(table, inner))
        bar = panel.figure.colorbar(mesh, ax=panel)
        _panels.set_ylabel(bar.ax, shaded)
    if not shown:
        _panels.say(axes[0], "no results")
    directions = _panels.present(table["jump"], "direction")
    keys: list[Any] = [
        _panels.key(f"{name} jump", markersize=3.5, **_panels.style(name)) for name in directions
    ]
    if len(directions) == 2:
        keys.append(Patch(label="bistable", **_BISTABLE))
    return _panels.finish(axes, ax, keys, path)


def _only_parameter(table: xr.Dataset) -> str:
    """Name the one parameter that the labels vary, or ask the user to choose."""
    names = [str(dim) for dim in other_dims(table, STORE_DIMS)]
    if "network" in table.coords:
        names += grid_parameters(along_network(table))
    if len(names) != 1:
        spelled = ", ".join(keywords(table).get(name, name) for name in names)
        choice = f"one of {spelled}" if names else "'N', or give the study a grid"
        raise InputError(f"A phase diagram needs one parameter. Pass as parameter {choice}.")
    return names[0]


def _edges(centres: Floats) -> Floats:
    """Give the borders of the cells around ascending centres."""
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
    # Values that span a wide range in growing steps, as sizes do, get a logarithmic axis.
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
    keyword = keywords(cell).get(parameter, parameter)
    panel.set_ylabel(_SYMBOLS.get(keyword, keyword), parse_math=keyword in _SYMBOLS)
    panel.set_ylim(y_edges[0], y_edges[-1])
    return mesh
