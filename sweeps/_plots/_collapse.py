"""The scaled curves of a data collapse."""

import itertools
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._analysis._collapse import collapse
from .._analysis._selection import as_dataset, cells, other_dims
from . import _panels
from ._panels import Destination, GivenAxes

_INNER = ("N", "sigma", "bound")
_MARKERS = "os^Dv<>p"


def plot_collapse(
    fits: xr.Dataset | xr.DataArray, *, ax: GivenAxes = None, path: Destination = None
) -> Figure:
    """Draw every size's scaled curve, with a panel for each label and direction.

    Parameters
    ----------
    fits
        The result of `collapse`, or what `collapse` takes.
    ax
        The axes to draw on. By default those of a new figure.
    path
        A PNG, PDF or SVG file to save the figure in.
    """
    fits = as_dataset(fits)
    fits = fits if "quality" in fits else collapse(fits)
    every = list(cells(fits, _INNER))
    shown = [fit for fit in every if fit["sigma_c"].notnull()] or every[:1]
    axes = _panels.panels(len(shown), ax)
    colours = _panels.size_colours(_panels.present(fits["y"], "N"))
    styles = {
        N: {"color": colour, "marker": marker, "markersize": 3, "linestyle": ""}
        for (N, colour), marker in zip(colours.items(), itertools.cycle(_MARKERS))
    }
    symbol = _panels.SYMBOLS.get(fits.attrs.get("variable", ""), "$R$").strip("$")
    for fit, panel in zip(shown, axes, strict=True):
        _draw(panel, fit, styles)
        panel.set_xlabel(r"$(\sigma - \sigma_c)\,N^{1/\nu}$")
        panel.set_ylabel(rf"${symbol}\,N^{{\beta/\nu}}$")
        _panels.set_title(panel, _panels.title(fit, other_dims(fits, _INNER)))
    keys = [_panels.key(f"$N$ = {N:,}", **style) for N, style in styles.items()]
    return _panels.finish(axes, ax, keys, path)


def _draw(panel: Axes, fit: xr.Dataset, styles: dict[int, dict[str, Any]]) -> None:
    if fit["sigma_c"].isnull():
        _panels.say(panel, "needs three sizes\nand five values of σ")
        return
    for N in _panels.present(fit["y"], "N"):
        curve = fit.sel(N=N)
        error = np.nan_to_num(curve["y_error"])
        panel.errorbar(curve["x"].data, curve["y"].data, error, elinewidth=0.7, **styles[N])
    symbols = {"sigma_c": r"$\sigma_c$", "nu": r"$\nu$", "beta": r"$\beta$", "quality": "quality"}
    lines = [
        f"{symbol} = {float(fit[name]):.3g}"
        for name, symbol in symbols.items()
        if fit[name].notnull()
    ]
    text = "no collapse found" if fit["at_limit"] else "\n".join(lines)
    panel.text(0.04, 0.97, text, transform=panel.transAxes, va="top", fontsize="small")
