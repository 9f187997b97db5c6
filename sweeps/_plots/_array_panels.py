"""Draw a measure that is an array, such as one over nodes, with a line for each of its entries."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from ...model._internal import Floats
from .._analysis._entries import are_alike_in_all_chains, entry_dims
from .._analysis._grid_names import shown_name
from .._analysis._holds import finished
from .._analysis._selection import order_parameter, with_dims
from . import _panels, _symbols
from ._loop_panels import INFINITE, Loops, draw_outline
from ._series import MOST_COLOURS, label_colours
from ._sigma_axis import set_sigma_axis

# More lines than this go into a PDF or an SVG as one image, which keeps the file small.
_MOST_VECTOR_LINES = 2000


def seeds_to_draw(ensemble: xr.Dataset, name: str) -> list[int]:
    """Give the places along `seed` of the chains that a panel shows of one label and size.

    Where seeds may be pooled they are all. Otherwise it is the first finished chain that has the
    measure. There are none if the ensemble lacks it.
    """
    values = with_dims(order_parameter(ensemble, name), "seed")
    places = np.arange(values.sizes["seed"])
    if _is_pooled(ensemble, name):
        return places.tolist() if values.notnull().any() else []
    if "status" in ensemble:
        places = places[finished(ensemble, name).to_numpy()]
    # Usually the first chain has the measure, and then the others need not be read.
    for tried in (places[:1], places[1:]):
        if tried.size and (found := _with_values(values, tried)):
            return found[:1]
    return []


def _with_values(values: xr.DataArray, places: Any) -> list[int]:
    present = _panels.present(values.isel(seed=places).assign_coords(seed=places), "seed")
    return [int(place) for place in present]


def _has_legend(ensemble: xr.Dataset, dim: str) -> bool:
    return dim in ensemble.coords and ensemble.sizes[dim] <= MOST_COLOURS


def _is_pooled(ensemble: xr.Dataset, name: str) -> bool:
    (dim,) = entry_dims(ensemble, name)
    return _has_legend(ensemble, dim) and are_alike_in_all_chains(ensemble, dim)


def draw_array(
    panel: Axes, ensemble: xr.Dataset, name: str, seeds: list[int], title: str
) -> list[Any]:
    """Draw the `seeds_to_draw` of one label and size, and give the entries for the legend."""
    (dim,) = entry_dims(ensemble, name)
    _symbols.of_variable(ensemble, name).put_on(panel)
    if not seeds:
        _panels.say(panel, "no values")
        _panels.set_title(panel, title)
        return []
    if not _is_pooled(ensemble, name):
        ensemble = ensemble.isel(seed=seeds[0]) if "seed" in ensemble.dims else ensemble
        if "seed" in ensemble.coords:
            title = ", ".join(filter(None, [title, f"seed\xa0{ensemble['seed'].item()}"]))
    ensemble = ensemble.compute()
    draw = _draw_named_entries if _has_legend(ensemble, dim) else _draw_all_entries
    keys = draw(panel, ensemble, name, dim)
    _panels.set_title(panel, title, INFINITE if np.isinf(ensemble[name]).any() else "")
    return keys


def _draw_named_entries(panel: Axes, ensemble: xr.Dataset, name: str, dim: str) -> list[Any]:
    """Draw each entry as a scalar measure is drawn, in a colour of its own."""
    keys: list[Any] = []
    directions, held = set(), []
    for place, colour in enumerate(label_colours(ensemble.sizes[dim])):
        entry = ensemble.isel({dim: place}, drop=True)
        outlines = Loops.read(entry, [name]).outlines()
        for (_, direction), outline in outlines:
            keys += draw_outline(panel, outline, direction, colour, marked=outline.sigma.size == 1)
            directions.add(direction)
            held.append(outline.sigma)
        if outlines:
            value = ensemble[dim].to_numpy().tolist()[place]
            text = value if isinstance(value, str) else f"{shown_name(dim)} = {value}"
            keys.append(_panels.literal_key(text, color=colour, linewidth=2.5))
    if held:
        set_sigma_axis(panel, np.unique(np.concatenate(held)))
    return _panels.direction_keys(directions, coloured=True) + keys


def _draw_all_entries(panel: Axes, chain: xr.Dataset, name: str, dim: str) -> list[Any]:
    """Draw a thin line for each entry of one chain, in the colour of its direction."""
    values = with_dims(order_parameter(chain, name), "direction")
    directions = _panels.present(values, "direction")
    for direction in directions:
        branch = values.sel(direction=direction).dropna("sigma", how="all")
        # A smaller network's array is padded with NaN to the length of the largest.
        rows = branch.dropna(dim, how="all").transpose(dim, "sigma").to_numpy()
        _draw_lines(panel, branch["sigma"].to_numpy(), rows, direction)
    panel.autoscale_view()
    set_sigma_axis(panel, np.array(_panels.present(values, "sigma")))
    return _panels.direction_keys(directions, coloured=False)


def _draw_lines(panel: Axes, sigma: Floats, rows: Floats, direction: str) -> None:
    """Draw each row against σ. The more there are, the thinner and paler they get."""
    points = np.stack(np.broadcast_arrays(sigma, np.where(np.isinf(rows), np.nan, rows)), axis=-1)
    style = _panels.style(direction)
    look: dict[str, Any] = {
        "color": style["color"],
        "alpha": float(np.clip(10 / np.sqrt(len(rows)), 0.45, 0.9)),
        "rasterized": len(rows) > _MOST_VECTOR_LINES,
    }
    if sigma.size == 1:
        panel.plot(*points[:, 0].T, style["marker"], markersize=2, markeredgewidth=0, **look)
        return
    width = float(np.clip(5 / np.sqrt(len(rows)), 0.3, 1))
    dashes: Any = "-"
    if style["linestyle"] != "-":
        # Dashes that all start together would merge into upright stripes.
        dashes = [(row % 5 / width, (3.5 / width, 1.5 / width)) for row in range(len(rows))]
    panel.add_collection(LineCollection(list(points), linewidths=width, linestyles=dashes, **look))
