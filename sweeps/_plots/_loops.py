"""Order parameters against σ, forward and backward."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from .._analysis._selection import (
    as_dataset,
    cells,
    curve_names,
    order_parameter,
    other_dims,
    with_dims,
)
from .._analysis._statistics import seed_quantiles
from . import _panels
from ._panels import Destination, GivenAxes
from ._theory import Theory, draw_theory, theory_for

_INNER = ("variable", "N", "sigma", "direction", "quantile")
_BAND = (0.1, 0.5, 0.9)
# With more values of σ than this, markers would run together.
_MOST_MARKERS = 60


def plot(
    ds: xr.Dataset | xr.DataArray,
    variables: str | Sequence[str] | None = None,
    *,
    theory: Theory = None,
    ax: GivenAxes = None,
    path: Destination = None,
) -> Figure:
    """Draw order parameters against σ: the median over seeds, in a band that holds 80% of them.

    Each label has a row of panels, and each order parameter a column.

    Parameters
    ----------
    ds
        A store, or any selection of one.
    variables
        The order parameters. By default those of R0, R_down and R_up that have values, or the
        first of them if `ax` holds too few axes for all.
    theory
        Curves to lay over the data: a result of `model.theory`, a mapping from label to one, or
        True to work them out for each label that has a theory.
    ax
        The axes to draw on, row by row. By default those of a new figure.
    path
        A PNG, PDF or SVG file to save the figure in.
    """
    ds = as_dataset(ds)
    bands = _bands(ds, variables)
    rows = [row for row in cells(bands, _INNER) if row.notnull().any()]
    if variables is None and ax is not None and np.size(np.asarray(ax, object)) < _count(rows):
        rows = [row.isel(variable=[0]) for row in rows]
    names = rows[0]["variable"].to_numpy().tolist() if rows else []
    axes = _panels.panels(_count(rows), ax, columns=len(names) if names[1:] else None)
    sizes = [_panels.present(row, "N") for row in rows]
    colours = _panels.colours_if_several(sizes)

    keys: dict[str, Any] = {}
    for index, (row, own) in enumerate(zip(rows, sizes, strict=True)):
        heading = _panels.title(row, other_dims(bands, _INNER), own)
        curves = theory_for(theory, ds, row, max(own, default=0))
        for name, panel in zip(names, axes[index * len(names) :], strict=False):
            _draw(panel, row.sel(variable=name), colours)
            keys |= draw_theory(panel, curves, name)
            _panels.set_title(panel, heading)
            _panels.set_ylabel(panel, name)
    if not rows:
        _panels.say(axes[0], "no results")
    legend = _panels.direction_keys(_panels.present(bands, "direction"), coloured=not colours)
    spread = bands.isel(quantile=-1) > bands.isel(quantile=0)
    band = [Patch(color="0.3", alpha=0.2, linewidth=0, label="80% of seeds")] * bool(spread.any())
    return _panels.finish(
        axes, ax, [*legend, *band, *keys.values(), *_panels.size_keys(colours)], path
    )


def _bands(ds: xr.Dataset, variables: str | Sequence[str] | None) -> xr.DataArray:
    """The quantiles to draw, in memory, with the order parameters along `variable`."""
    names: list[str | None] = [variables] if isinstance(variables, str) else list(variables or ())
    available = curve_names(ds)
    names = names or [name for name in ("R0", "R_down", "R_up") if name in available]
    curves = [order_parameter(ds, name) for name in names or [None]]
    bands = xr.Dataset({R.name: seed_quantiles(R, _BAND) for R in curves}).compute().to_dataarray()
    if variables is None:
        bands = bands.sel(variable=_panels.present(bands, "variable") or [curves[0].name])
    return _panels.with_sizes(with_dims(bands, "direction"))


def _count(rows: Sequence[xr.DataArray]) -> int:
    return sum(row.sizes["variable"] for row in rows)


def _draw(panel: Axes, bands: xr.DataArray, colours: dict[int, Any]) -> None:
    sigma = bands["sigma"].to_numpy()
    marked = sigma.size <= (1 if colours else _MOST_MARKERS)
    for N in _panels.present(bands, "N"):
        for direction in _panels.present(bands.sel(N=N), "direction"):
            low, median, high = bands.sel(N=N, direction=direction).transpose("quantile", ...).data
            style = _panels.style(direction, marker=None if marked else "", color=colours.get(N))
            alpha = 0.12 if colours else 0.2
            panel.fill_between(sigma, low, high, color=style["color"], alpha=alpha, linewidth=0)
            panel.plot(sigma, median, linewidth=1.4, markersize=2.2, **style)
    if bands.isnull().all():
        _panels.say(panel, "no values")
    if sigma.size > 1:
        panel.set_xlim(sigma[0], sigma[-1])
    if bands["variable"].item() in _panels.SYMBOLS:
        panel.set_ylim(-0.02, 1.02)
    panel.set_xlabel(_panels.SIGMA)
