"""Draw order parameters against σ, forward and backward."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from numpy.typing import NDArray
from scipy import ndimage

from ...model._internal import Floats
from .._analysis._grid_names import hide_grid, restore_grid
from .._analysis._holds import finished, made_by_all
from .._analysis._selection import (
    as_dataset,
    cells,
    order_parameter,
    order_parameters,
    other_dims,
    with_dims,
)
from .._analysis._statistics import seed_quantiles
from . import _panels
from ._panels import GivenAxes, ImagePath
from ._sigma_axis import is_logarithmic, make_logarithmic
from ._theory import Theory, draw_theory, theories

_INNER = ("variable", "N", "sigma", "direction", "curve")
_BAND = (0.1, 0.5, 0.9)
# With more values of σ than this, markers would run together.
_MOST_MARKERS = 60
# How many chains of an ensemble are drawn one by one, where not all of them made a hold.
_MOST_CHAINS = 12
_SINGLE: dict[str, Any] = {"linewidth": 0.7, "alpha": 0.55}


def plot(
    ds: xr.Dataset | xr.DataArray,
    variables: str | Sequence[str] | None = None,
    *,
    theory: Theory = None,
    ax: GivenAxes = None,
    path: ImagePath = None,
) -> Figure:
    """Draw order parameters against σ: the median over seeds, in a band that holds 80% of them.

    Each label has a row of panels, and each order parameter a column. The median and the band are
    drawn where every finished chain made the hold. Beyond that, as with `turn = "jump"`, the first
    12 chains are drawn as thin lines. A logarithmic grid gets a logarithmic axis.

    Parameters
    ----------
    ds
        A store, or any selection of one.
    variables
        The order parameters. By default all that have values, or only the first of them
        if `ax` holds too few axes for all.
    theory
        Curves to lay over the data: a result of `model.theory` or of `steady_states`, a mapping
        from label to one, or `True` to work them out for each label that has a theory.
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
    curves = _curves(ds, variables)
    # Each label keeps only its own values of σ.
    rows = [row.dropna("sigma", how="all") for row in cells(curves, _INNER) if row.notnull().any()]
    names = curves["variable"].to_numpy().tolist() if rows else []
    given = np.inf if ax is None else np.size(np.asarray(ax, object))
    if variables is None and given < len(rows) * len(names):
        rows, names = [row.isel(variable=[0]) for row in rows], names[:1]
    axes = _panels.panels(len(rows) * len(names), ax, columns=len(names) if names[1:] else None)
    sizes = [_panels.present(row, "N") for row in rows]
    colours = _panels.colours_if_several(sizes)

    keys: dict[str, Any] = {}
    if (curves.isel(curve=len(_BAND) - 1) > curves.isel(curve=0)).any():
        keys["band"] = Patch(color="0.3", alpha=0.2, linewidth=0, label="80% of seeds")
    predicted = theories(theory, ds, rows, [max(own, default=0) for own in sizes])
    for index, (row, own) in enumerate(zip(rows, sizes, strict=True)):
        for name, panel in zip(names, axes[index * len(names) :], strict=False):
            keys |= _draw(panel, row.sel(variable=name), colours)
            keys |= {k.get_label(): k for k in draw_theory(panel, predicted[index], name)}
            _panels.set_title(panel, row, other_dims(curves, _INNER), own)
            _panels.set_ylabel(panel, name)
    if not rows:
        _panels.say(axes[0], "no results")
    return _panels.finish(axes, ax, _panels.branch_keys(curves, colours, *keys.values()), path)


def _curves(ds: xr.Dataset, variables: str | Sequence[str] | None) -> xr.DataArray:
    """Compute all that is drawn, with the order parameters along a dimension `variable`.

    Along `curve` come the quantiles of `_BAND`, and then some single chains.
    """
    ds = hide_grid(ds)
    names = [variables] if isinstance(variables, str) else list(variables or order_parameters(ds))
    each = [_band_and_chains(ds, name) for name in names] or [_band_and_chains(ds, None)]
    curves = xr.Dataset({R.name: R for R in each}).compute().to_dataarray()
    if variables is None:
        curves = curves.sel(variable=_panels.present(curves, "variable") or [each[0].name])
    # The theory of a row is looked up by its `label`.
    return restore_grid(_panels.with_branch_dims(curves), reserved=["label"])


def _band_and_chains(ds: xr.Dataset, variable: str | None) -> xr.DataArray:
    """Give the quantiles where all chains made the hold, then each ensemble's first chains."""
    R = with_dims(order_parameter(ds, variable), "seed")
    band = seed_quantiles(R, _BAND).where(made_by_all(ds, variable))
    done = finished(ds, None).compute()
    first = done & (done.cumsum("seed") <= _MOST_CHAINS)
    seeds = np.flatnonzero(first.any(other_dims(first, ["seed"])))
    chains = R.isel(seed=seeds if seeds.size else [0])
    parts = [
        part.drop_vars([n for n in part.coords if dim in part[n].dims]).rename({dim: "curve"})
        for part, dim in ((band, "quantile"), (chains, "seed"))
    ]
    return xr.concat(parts, "curve", coords="minimal", compat="override").rename(R.name)


def _draw(panel: Axes, curves: xr.DataArray, colours: dict[int, Any]) -> dict[str, Any]:
    """Draw one order parameter of one label, and give the entries that it adds to the legend."""
    sigma = curves["sigma"].to_numpy()
    marked = sigma.size <= (1 if colours else _MOST_MARKERS)
    keys = {}
    for N, direction, branch in _panels.branches(curves):
        band, chains = np.split(branch.transpose("curve", "sigma").to_numpy(), [len(_BAND)])
        style = _panels.style(direction, marker=None if marked else "", color=colours.get(N))
        colour, shared = style["color"], ~np.isnan(band).any(axis=0)
        low, median, high = band[:, shared]
        alpha = 0.12 if colours else 0.2
        panel.fill_between(sigma[shared], low, high, color=colour, alpha=alpha, linewidth=0)
        panel.plot(sigma[shared], median, linewidth=1.4, markersize=2.2, **style)
        if lines := _beyond(sigma, chains, shared):
            dashes = style["linestyle"]
            panel.add_collection(LineCollection(lines, color=colour, linestyle=dashes, **_SINGLE))
            keys["chains"] = _panels.key("single chains", color="0.3", **_SINGLE)
    if curves.isnull().all():
        _panels.say(panel, "no values")
    if sigma.size > 1:
        panel.set_xlim(sigma[0], sigma[-1])
    if is_logarithmic(sigma):
        make_logarithmic(panel)
    # A declared quantity is shown from 0 to 1, unless that would cut some of it off.
    outside = ((curves < -0.02) | (curves > 1.02)).any()
    if curves["variable"].item() in _panels.SYMBOLS and not outside:
        panel.set_ylim(-0.02, 1.02)
    panel.set_xlabel(_panels.SIGMA)
    return keys


def _beyond(sigma: Floats, chains: Floats, shared: NDArray[np.bool_]) -> list[Floats]:
    """Give the (σ, R) points of single chains outside the `shared` holds, joined on to these."""
    lines = []
    for R in chains[~np.isnan(chains).all(axis=1)][:_MOST_CHAINS]:
        made = ~np.isnan(R)
        if (alone := ~shared[made]).any():
            drawn = ndimage.binary_dilation(alone)
            lines.append(np.column_stack([sigma[made], np.where(drawn, R[made], np.nan)]))
    return lines
