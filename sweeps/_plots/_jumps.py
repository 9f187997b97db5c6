"""Draw the distribution of the jumps over seeds."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._analysis._grid_names import hide_grid, restore_grid
from .._analysis._jump_statistics import as_jumps, ranked_positions
from .._analysis._selection import cells, other_dims
from . import _panels
from ._panels import GivenAxes, ImagePath
from ._sigma_axis import grow_in_proportion, make_logarithmic

_INNER = ("N", "direction", "seed")


def plot_jumps(jumps: xr.Dataset, *, ax: GivenAxes = None, path: ImagePath = None) -> Figure:
    """Draw the cumulative distribution of σ_c over seeds, with a panel for each label.

    A curve ends below 1 if some chains jump above the grid, and starts above 0 if some jump below
    it. It spans the ensemble's `sigma_min` to `sigma_max`, as `jump_statistics` gives them. Smooth
    rises have no σ_c and are left out.

    Parameters
    ----------
    jumps
        The result of `transitions`, or a store.
    ax
        The axes to draw on. By default those of a new figure.
    path
        A PNG, PDF or SVG file to save the figure in. Its folder is made if it is missing.

    Returns
    -------
    Figure
        The matplotlib figure that was drawn on.
    """
    jumps = as_jumps(hide_grid(jumps))
    table = ranked_positions(jumps).assign(step=jumps["sigma_step"]).compute()
    table = restore_grid(_panels.with_branch_dims(table))
    labels = list(cells(table, _INNER))
    axes = _panels.panels(len(labels), ax)
    sizes = [_panels.present(label["found"], "N") for label in labels]
    colours = _panels.colours_if_several(sizes)
    for label, own, panel in zip(labels, sizes, axes, strict=False):
        _draw(panel, label, colours)
        _panels.set_title(panel, label, other_dims(table, _INNER), own)
    return _panels.finish(axes, ax, _panels.branch_keys(table["found"], colours), path)


def _draw(panel: Axes, label: xr.Dataset, colours: dict[int, Any]) -> None:
    found = label["found"]
    for N, direction, seeds in _panels.branches(found):
        ensemble = label.sel(N=N, direction=direction)
        ordered = np.sort(seeds.dropna("seed").to_numpy())
        inside = np.unique(ordered[np.isfinite(ordered)])
        sigma = np.r_[float(ensemble["sigma_min"]), inside, float(ensemble["sigma_max"])]
        share = np.searchsorted(ordered, sigma, side="right") / ordered.size
        style = _panels.style(direction, marker="", color=colours.get(N))
        panel.step(sigma, share, where="post", linewidth=1.4, **style)
    jumped = np.isfinite(found.to_numpy())
    steps = label["step"].transpose(*found.dims).to_numpy()[jumped]
    if label["sigma_min"].min() > 0 and grow_in_proportion(steps, found.to_numpy()[jumped]):
        make_logarithmic(panel)
    if not np.isfinite(found).any():
        _panels.say(panel, "no jumps on the grid")
    panel.set(xlabel=_panels.SIGMA, ylabel=r"share with $\sigma_c \leq \sigma$", ylim=(-0.02, 1.02))
