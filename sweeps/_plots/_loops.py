"""Draw order parameters against σ, forward and backward."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from .._analysis._grid_names import hide_grid, restore_grid
from .._analysis._selection import as_dataset, cells, order_parameter, order_parameters, other_dims
from .._analysis._statistics import seed_quantiles
from . import _panels
from ._panels import GivenAxes, ImagePath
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
    path: ImagePath = None,
) -> Figure:
    """Draw order parameters against σ: the median over seeds, in a band that holds 80% of them.

    Each label has a row of panels, and each order parameter a column.

    Parameters
    ----------
    ds
        A store, or any selection of one.
    variables
        The order parameters. By default all that have values, or only the first of them
        if `ax` holds too few axes for all.
    theory
        Curves to lay over the data: a result of `model.theory`, a mapping from label to one, or
        `True` to work them out for each label that has a theory.
    ax
        The axes to draw on, row by row. By default those of a new figure.
    path
        A PNG, PDF or SVG file to save the figure in. Its folder is made if it is missing.

    Returns
    -------
    Figure
        The matplotlib figure that was drawn on.

    Examples
    --------
    >>> from hodgesweep import sweeps
    >>> import xarray as xr
    >>> R0 = xr.DataArray(
    ...     [[0.05, 0.05, 0.05, 0.05, 0.95], [0.05, 0.05, 0.9, 0.93, 0.95]],
    ...     {"direction": ["forward", "backward"], "sigma": [2.0, 2.1, 2.2, 2.3, 2.4]},
    ...     name="R0",
    ... )
    >>> figure = sweeps.plot(R0, path="loop.png")
    >>> [panel.get_ylabel() for panel in figure.axes]
    ['$R_0$']
    """
    ds = as_dataset(ds)
    bands = _bands(ds, variables)
    rows = [row for row in cells(bands, _INNER) if row.notnull().any()]
    names = bands["variable"].to_numpy().tolist() if rows else []
    given = np.inf if ax is None else np.size(np.asarray(ax, object))
    if variables is None and given < len(rows) * len(names):
        rows, names = [row.isel(variable=[0]) for row in rows], names[:1]
    axes = _panels.panels(len(rows) * len(names), ax, columns=len(names) if names[1:] else None)
    sizes = [_panels.present(row, "N") for row in rows]
    colours = _panels.colours_if_several(sizes)

    keys: dict[str, Any] = {}
    if (bands.isel(quantile=-1) > bands.isel(quantile=0)).any():
        keys["band"] = Patch(color="0.3", alpha=0.2, linewidth=0, label="80% of seeds")
    for index, (row, own) in enumerate(zip(rows, sizes, strict=True)):
        curves = theory_for(theory, ds, row, max(own, default=0))
        for name, panel in zip(names, axes[index * len(names) :], strict=False):
            _draw(panel, row.sel(variable=name), colours)
            keys |= draw_theory(panel, curves, name)
            _panels.set_title(panel, row, other_dims(bands, _INNER), own)
            _panels.set_ylabel(panel, name)
    if not rows:
        _panels.say(axes[0], "no results")
    return _panels.finish(axes, ax, _panels.branch_keys(bands, colours, *keys.values()), path)


def _bands(ds: xr.Dataset, variables: str | Sequence[str] | None) -> xr.DataArray:
    """Compute the quantiles to draw, with the order parameters along a dimension `variable`."""
    ds = hide_grid(ds)
    names = [variables] if isinstance(variables, str) else list(variables or order_parameters(ds))
    curves = [order_parameter(ds, name) for name in names] or [order_parameter(ds, None)]
    bands = xr.Dataset({R.name: seed_quantiles(R, _BAND) for R in curves}).compute().to_dataarray()
    if variables is None:
        bands = bands.sel(variable=_panels.present(bands, "variable") or [curves[0].name])
    # The theory of a row is looked up by its `label`.
    return restore_grid(_panels.with_branch_dims(bands), reserved=["label"])


def _draw(panel: Axes, bands: xr.DataArray, colours: dict[int, Any]) -> None:
    sigma = bands["sigma"].to_numpy()
    marked = sigma.size <= (1 if colours else _MOST_MARKERS)
    for N, direction, band in _panels.branches(bands):
        low, median, high = band.transpose("quantile", ...).data
        style = _panels.style(direction, marker=None if marked else "", color=colours.get(N))
        alpha = 0.12 if colours else 0.2
        panel.fill_between(sigma, low, high, color=style["color"], alpha=alpha, linewidth=0)
        panel.plot(sigma, median, linewidth=1.4, markersize=2.2, **style)
    if bands.isnull().all():
        _panels.say(panel, "no values")
    if sigma.size > 1:
        panel.set_xlim(sigma[0], sigma[-1])
    # A declared quantity is shown from 0 to 1, unless that would cut some of it off.
    if bands["variable"].item() in _panels.SYMBOLS and not ((bands < -0.02) | (bands > 1.02)).any():
        panel.set_ylim(-0.02, 1.02)
    panel.set_xlabel(_panels.SIGMA)
