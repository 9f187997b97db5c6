"""Draw a grid's parameter against σ, with the bistable region."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.colors import Colormap, LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ...model import InputError
from ...model._internal import Floats
from .._analysis._entries import entry_dims, too_many_dims
from .._analysis._grid_names import hide_grid, keywords, restore_grid
from .._analysis._holds import holds_made, made_by_all
from .._analysis._jump_statistics import ranked_positions
from .._analysis._levels import doubt_about_levels
from .._analysis._roles import chosen_names, order_parameters, unbounded_name
from .._analysis._selection import (
    STORE_DIMS,
    cells,
    for_each_branch,
    order_parameter,
    other_dims,
    reduce_lazily,
    with_dims,
)
from .._analysis._statistics import seed_median
from .._analysis._transitions import find_jumps
from .._analysis._unstack import along_network, coordinate_of, grid_parameters, unstack
from .._spec._recipe import DIRECTIONS
from . import _panels, _symbols
from ._ensemble import ranked
from ._panels import GivenAxes, ImagePath
from ._sigma_axis import is_logarithmic, make_logarithmic

_BISTABLE: dict[str, Any] = {"facecolor": "#FBD3AE", "linewidth": 0}
# The shade stops at a mid blue, so that the lines show on all of it.
_SHADES = LinearSegmentedColormap.from_list("coherence", ["white", "#86BDE3"])
# A measure that takes both signs is white at 0. Its lesser side must be this share of the greater.
_SIGNED = LinearSegmentedColormap.from_list("signed", ["#B9A2D6", "white", "#86BDE3"])
_LEAST_SIDE = 0.05
# White is a shade, so where there is no median a colour shows that no shade can be taken for.
_UNKNOWN = "0.88"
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

    The lines are the median jumps, and between them the system is bistable. Outside, the shade is
    the median order parameter. A triangle marks a median jump beyond the grid of σ.
    Where not every finished chain made a hold there is no median, and the diagram is grey.

    A measure is shaded over the range of its own values, and the jumps are still those of the main
    order parameter.

    Parameters
    ----------
    ds
        A store or a selection of one, unstacked or not.
    parameter
        The parameter, or "N". It may be left out if the labels vary only one.
    variable
        An order parameter or a scalar measure. By default each label's main order parameter.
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
    measure = unbounded_name(ds, variable)
    if measure and (dims := entry_dims(ds, measure)):
        raise too_many_dims(ds, measure, "a phase diagram shades one number", dims)
    table = restore_grid(_medians(ds, variable).compute(), reserved=["label"])
    parameter = coordinate_of(table, parameter or _only_parameter(table))
    if parameter not in table.dims:
        table = unstack(table, parameter)
    table = with_dims(table, "direction").reindex(direction=list(DIRECTIONS)).sortby(parameter)

    inner = (parameter, "sigma", "direction")
    shown = [cell for cell in cells(table, inner) if cell["held"].notnull().any()]
    # Leave out the labels with a single value of the parameter, unless there are no others.
    shown = [cell for cell in shown if len(_panels.present(cell["held"], parameter)) > 1] or shown
    axes = _panels.panels(len(shown), ax, most=2)
    names = chosen_names(ds, variable)
    colours, norm = _colour_scale(table["R"]) if measure else (_SHADES, Normalize(0, 1))
    has_blanks = False
    for cell, panel in zip(shown, axes, strict=False):
        held = {dim: _panels.present(cell["held"], dim) for dim in (parameter, "sigma")}
        mesh = _draw(panel, cell.sel(held), parameter, is_measure=measure is not None)
        mesh.set(cmap=colours.with_extremes(bad=_UNKNOWN), norm=norm)
        has_blanks |= np.ma.is_masked(mesh.get_array())
        _panels.set_title(panel, _panels.name_of(cell, other_dims(table, inner)))
        bar = panel.figure.colorbar(
            mesh, ax=panel, pad=0.03, ticks=None if measure else [0, 0.5, 1]
        )
        _symbols.of_variable(ds, names[int(cell["shaded"].min())]).put_on(bar.ax)
    if not shown:
        _panels.say(axes[0], "no results")
    directions = _panels.present(table["jump"], "direction")
    keys: list[Any] = [
        _panels.key(f"{name} jump", markersize=3, **_panels.style(name)) for name in directions
    ]
    if len(directions) == 2:
        keys.append(Patch(label="bistable", **_BISTABLE))
    if has_blanks:
        keys.append(
            Patch(label="no finite median" if measure else "not held by all", facecolor=_UNKNOWN)
        )
    return _panels.finish(axes, ax, keys, path)


def _medians(ds: xr.Dataset, variable: str | None) -> xr.Dataset:
    """Give each ensemble's median `R` and `jump`, and the range in which its jumps are known.

    `held` is 1 at each σ that any of its chains held, and NaN elsewhere. `shaded` tells which
    of the `chosen_names` is its `R`.
    """
    R = with_dims(order_parameter(ds, variable), "seed")
    has_values = R.notnull().any(["sigma", "seed"])
    held = has_values & holds_made(ds, variable).any("seed")
    names = chosen_names(ds, variable)
    shaded = for_each_branch(ds, variable, lambda name: xr.DataArray(names.index(name)))
    jumps = _jumps(ds, variable)
    return xr.Dataset(
        {
            "R": reduce_lazily(lambda seeds: ranked(seeds, 0.5), "seed", R).where(
                made_by_all(ds, variable)
            ),
            "held": held.where(held),
            "shaded": shaded.where(R.notnull().any("sigma")).min("seed"),
            "jump": seed_median(jumps["found"]).where(has_values),
            "sigma_min": jumps["sigma_min"],
            "sigma_max": jumps["sigma_max"],
        }
    )


def _jumps(ds: xr.Dataset, variable: str | None) -> xr.Dataset:
    """Give the `ranked_positions` of the jumps to draw.

    For a measure they are the main order parameter's. In a selection without one they are the
    measure's own, or none if the rules for jumps do not fit it.
    """
    if unbounded_name(ds, variable) and order_parameters(ds):
        variable = None
    jumps = ranked_positions(with_dims(find_jumps(ds, variable), "seed"))
    return (
        jumps.assign(found=jumps["found"] * np.nan) if doubt_about_levels(ds, variable) else jumps
    )


def _colour_scale(medians: xr.DataArray) -> tuple[Colormap, Normalize]:
    """Choose the colours and the range of a measure's shades, which all panels share."""
    values = medians.to_numpy()
    finite = values[np.isfinite(values)]
    low, high = (float(finite.min()), float(finite.max())) if finite.size else (0.0, 1.0)
    if low == high:
        margin = 0.1 * abs(low) or 1.0
        return _SHADES, Normalize(low - margin, high + margin)
    reach = max(-low, high)
    if min(-low, high) > _LEAST_SIDE * reach:
        return _SIGNED, Normalize(-reach, reach)
    return _SHADES, Normalize(low, high)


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


def _shades(branch: xr.Dataset, parameter: str) -> Floats:
    """Give one direction's medians over (parameter, σ), or NaN where there is none.

    Between its own holds, at the σ of other rows' grids, a row takes its nearest hold.
    """
    sigma = branch["sigma"].to_numpy()
    R, held = (branch[name].transpose(parameter, "sigma").to_numpy() for name in ("R", "held"))
    shades = np.full(R.shape, np.nan)
    for row, own in enumerate(held == 1):
        if (holds := sigma[own]).size:
            within = (holds[0] <= sigma) & (sigma <= holds[-1])
            nearest = np.searchsorted((holds[1:] + holds[:-1]) / 2, sigma[within])
            shades[row, within] = R[row, own][nearest]
    return shades


def _draw(panel: Axes, cell: xr.Dataset, parameter: str, *, is_measure: bool) -> QuadMesh:
    sigma = cell["sigma"].to_numpy()
    y, y_edges = _rows(panel, cell[parameter].to_numpy().tolist())
    R, *others = (
        _shades(cell.sel(direction=name), parameter)
        for name in _panels.present(cell["held"], "direction")
    )
    clipped = cell["jump"].clip(cell["sigma_min"], cell["sigma_max"])
    shown = {name: clipped.sel(direction=name).to_numpy() for name in DIRECTIONS}
    for backward in others:
        # The bistable region's edges run aslant through the rows, and uncover corners of each loop.
        # Those on the right show the synchronised branch, like the rest of that side.
        right = sigma > (shown["forward"] + shown["backward"])[:, None] / 2
        right &= np.isfinite(cell["jump"].sel(direction="forward").to_numpy())[:, None]
        # A measure need not be greater on the synchronised branch, so the jump tells where it is.
        in_loop = sigma < shown["forward"][:, None] if is_measure else backward > R
        R = np.where(right & in_loop & ~np.isnan(backward), backward, R)
    edges = np.exp(_edges(np.log(sigma))) if is_logarithmic(sigma) else _edges(sigma)
    mesh = panel.pcolormesh(edges, y_edges, R, rasterized=True)
    panel.set_xlim(edges[0], edges[-1])
    if is_logarithmic(sigma):
        make_logarithmic(panel)
    jumps = {name: cell["jump"].sel(direction=name).to_numpy() for name in DIRECTIONS}
    low, high = (np.pad(shown[name], 1, "edge") for name in ("backward", "forward"))
    rows = np.r_[y_edges[0], y, y_edges[-1]]
    panel.fill_betweenx(rows, low, np.maximum(high, low), **_BISTABLE)
    for name, values in jumps.items():
        style = _panels.style(name, markersize=3, linewidth=1.2)
        panel.plot(np.where(np.isfinite(values), values, np.nan), y, **style)
        for beyond, marker in ((values == np.inf, ">"), (values == -np.inf, "<")):
            if beyond.any():
                at_edge = shown[name][beyond], y[beyond]
                panel.plot(*at_edge, marker, color=style["color"], clip_on=False)
    panel.set_xlabel(_symbols.SIGMA)
    _symbols.of_keyword(keywords(cell).get(parameter, parameter)).put_on(panel)
    panel.set_ylim(y_edges[0], y_edges[-1])
    return mesh
