"""The distribution of the jumps over seeds."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._analysis._ensemble import Sample, as_jumps, positions
from .._analysis._selection import cells, other_dims, with_dims
from . import _panels
from ._panels import Destination, GivenAxes

_INNER = ("N", "direction", "seed")


def plot_jumps(jumps: xr.Dataset, *, ax: GivenAxes = None, path: Destination = None) -> Figure:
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
        A PNG, PDF or SVG file to save the figure in.
    """
    found = _panels.with_sizes(with_dims(positions(as_jumps(jumps)).compute(), "direction"))
    labels = list(cells(found, _INNER))
    axes = _panels.panels(len(labels), ax)
    colours = _panels.colours_if_several([_panels.present(label, "N") for label in labels])
    for label, panel in zip(labels, axes, strict=False):
        _draw(panel, label, colours)
        heading = _panels.title(label, other_dims(found, _INNER), _panels.present(label, "N"))
        _panels.set_title(panel, heading)
    keys = _panels.direction_keys(_panels.present(found, "direction"), coloured=not colours)
    return _panels.finish(axes, ax, [*keys, *_panels.size_keys(colours)], path)


def _draw(panel: Axes, found: xr.DataArray, colours: dict[int, Any]) -> None:
    for N in _panels.present(found, "N"):
        for direction in _panels.present(found.sel(N=N), "direction"):
            seeds = found.sel(N=N, direction=direction)
            start, stop = float(seeds["sigma_start"]), float(seeds["sigma_stop"])
            sample = Sample.of(seeds.to_numpy(), start, stop)
            sigma = np.r_[start, sample.values[np.isfinite(sample.values)], stop]
            share = [sample.counts[sample.values <= value].sum() / sample.size for value in sigma]
            style = _panels.style(direction, marker="", color=colours.get(N))
            panel.step(sigma, share, where="post", linewidth=1.4, **style)
    if not np.isfinite(found).any():
        _panels.say(panel, "no jumps on the grid")
    panel.set(xlabel=_panels.SIGMA, ylabel=r"share with $\sigma_c \leq \sigma$", ylim=(-0.02, 1.02))
