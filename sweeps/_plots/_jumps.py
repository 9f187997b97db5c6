"""Draw the distribution of the jumps over seeds."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._analysis._grid_names import hide_grid, restore_grid
from .._analysis._jump_statistics import JumpSample, as_jumps, positions
from .._analysis._selection import cells, other_dims
from . import _panels
from ._panels import GivenAxes, ImagePath

_INNER = ("N", "direction", "seed")


def plot_jumps(jumps: xr.Dataset, *, ax: GivenAxes = None, path: ImagePath = None) -> Figure:
    """Draw the cumulative distribution of σ_c over seeds, with a panel for each label.

    A curve ends below 1 if some chains jump above the grid, and starts above 0 if some jump below
    it. Smooth rises have no σ_c and are left out.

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
    found = positions(as_jumps(hide_grid(jumps))).compute()
    found = restore_grid(_panels.with_branch_dims(found))
    labels = list(cells(found, _INNER))
    axes = _panels.panels(len(labels), ax)
    colours = _panels.colours_if_several([_panels.present(label, "N") for label in labels])
    for label, panel in zip(labels, axes, strict=False):
        _draw(panel, label, colours)
        _panels.set_title(panel, label, other_dims(found, _INNER), _panels.present(label, "N"))
    return _panels.finish(axes, ax, _panels.branch_keys(found, colours), path)


def _draw(panel: Axes, found: xr.DataArray, colours: dict[int, Any]) -> None:
    for N, direction, seeds in _panels.branches(found):
        start, stop = float(seeds["sigma_start"]), float(seeds["sigma_stop"])
        sample = JumpSample.of(seeds.to_numpy(), start, stop)
        sigma = np.r_[start, sample.values[np.isfinite(sample.values)], stop]
        share = [sample.counts[sample.values <= value].sum() / sample.size for value in sigma]
        style = _panels.style(direction, marker="", color=colours.get(N))
        panel.step(sigma, share, where="post", linewidth=1.4, **style)
    if not np.isfinite(found).any():
        _panels.say(panel, "no jumps on the grid")
    panel.set(xlabel=_panels.SIGMA, ylabel=r"share with $\sigma_c \leq \sigma$", ylim=(-0.02, 1.02))
