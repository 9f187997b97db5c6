"""Draw the fits of finite-size scaling: the jump against N, and the collapsed curves."""

import itertools
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._analysis._collapse import collapse
from .._analysis._scaling import CONVERGING, DIVERGING, scaling
from .._analysis._selection import as_dataset, cells, other_dims, with_dims
from . import _panels, _symbols
from ._panels import GivenAxes, ImagePath
from ._series import size_colours

_LAWS = {DIVERGING: (r"$a\,N^{b}$", "-"), CONVERGING: (r"$\sigma_\infty + a\,N^{-b}$", ":")}
_MOST_TICKS = 6
_MARKERS = "os^Dv<>p"


def plot_scaling(fits: xr.Dataset, *, ax: GivenAxes = None, path: ImagePath = None) -> Figure:
    """Draw the mean jump against N on logarithmic axes, with a panel for each label.

    The law that the data support is drawn, or both if they cannot tell. A triangle at the end of
    the grid marks a size at which most chains jump above it.

    Parameters
    ----------
    fits
        The result of `scaling`, or what `scaling` takes.
    ax
        The axes to draw on. By default those of a new figure.
    path
        A PNG, PDF or SVG file to save the figure in. Its folder is made if it is missing.

    Returns
    -------
    Figure
        The matplotlib figure that was drawn on.
    """
    fits = as_dataset(fits)
    fits = with_dims(fits if "verdict" in fits.data_vars else scaling(fits), "direction")
    inner = ("N", "direction", "bound")
    labels = list(cells(fits, inner))
    axes = _panels.panels(len(labels), ax)
    laws: set[str] = set()
    for label, panel in zip(labels, axes, strict=False):
        for branch in cells(label, ("N", "bound")):
            laws |= _draw_trend(panel, branch)
        _set_axes(panel, label)
        _panels.set_title(panel, _panels.name_of(label, other_dims(fits, inner)))
    keys = [
        _panels.key(formula, color="0.3", linestyle=line, linewidth=1)
        for law, (formula, line) in _LAWS.items()
        if law in laws
    ]
    if (fits["beyond"] > 0.5).any():
        keys.append(_panels.key("above the grid", color="0.3", linestyle="", marker="^", mfc="w"))
    # The verdicts are the legend within each panel, so the caller's axes get no second one.
    return _panels.finish(axes, ax, keys if ax is None else [], path)


def _draw_trend(panel: Axes, fit: xr.Dataset) -> set[str]:
    """Draw one direction, and say which laws were drawn."""
    style = _panels.style(fit["direction"].item(), linestyle="")
    N, mean, error = (np.atleast_1d(fit[name]) for name in ("N", "sigma_c", "sigma_c_error"))
    if (above := np.atleast_1d(fit["beyond"] > 0.5)).any():
        # A fit that release 0.2.0 saved has only the end of the whole grid.
        stop = np.broadcast_to(fit.data_vars.get("sigma_max", fit["sigma_stop"]), N.shape)
        panel.plot(N[above], stop[above], "^", color=style["color"], markerfacecolor="white")
    if not (used := np.isfinite(mean)).any():
        return set()
    panel.errorbar(N[used], mean[used], np.nan_to_num(error[used]), markersize=4, **style)
    panel.plot([], [], markersize=4, label=_summary(fit), **style)
    if fit["diverging_exponent"].isnull():
        return set()
    x = np.geomspace(N[used].min(), N[used].max())
    curves = {
        DIVERGING: fit["diverging_amplitude"].data * x ** fit["diverging_exponent"].data,
        CONVERGING: fit["converging_limit"].data
        + fit["converging_amplitude"].data * x ** -fit["converging_exponent"].data,
    }
    verdict = fit["verdict"].item()
    laws = {verdict} if verdict in _LAWS else set(_LAWS)
    for law in sorted(laws):
        panel.plot(x, curves[law], color=style["color"], linestyle=_LAWS[law][1], linewidth=1)
    return laws


def _summary(fit: xr.Dataset) -> str:
    """Put one direction's verdict into a few words for the legend."""
    direction, verdict = fit["direction"].item(), fit["verdict"].item()
    if verdict == DIVERGING:
        return f"{direction} diverges, $b$ = {float(fit['diverging_exponent']):.2f}"
    if verdict == CONVERGING:
        return rf"{direction} converges, $\sigma_\infty$ = {float(fit['converging_limit']):.2f}"
    return f"{direction}: {verdict}"


def _set_axes(panel: Axes, fits: xr.Dataset) -> None:
    """Set the scales, ticks and legend of a panel that has been drawn."""
    panel.set(xlabel="$N$", ylabel=r"$\sigma_c$")
    if not panel.lines:
        _panels.say(panel, "no jumps on the grid")
        return
    panel.set(xscale="log", yscale="log")
    shown = (fits["sigma_c"].notnull() | (fits["beyond"] > 0.5)).any("direction")
    sizes = np.atleast_1d(fits["N"])[np.atleast_1d(shown)]
    # Put a tick at each size, if the numbers are few, short and far enough apart.
    if len(sizes) <= _MOST_TICKS and sizes.max() < 1e5 and (sizes[1:] >= 1.9 * sizes[:-1]).all():
        panel.set_xticks(sizes, [str(N) for N in sizes], fontsize="small")
        panel.xaxis.set_minor_locator(ticker.NullLocator())
    # Room for the verdicts, above the data.
    low, high = panel.get_ylim()
    panel.set_ylim(low / (high / low) ** 0.1, high * (high / low) ** 0.3)
    steps = (1, 1.5, 2, 3, 4, 6, 8) if high / low < 15 else (1, 3)
    panel.yaxis.set_major_locator(
        ticker.LogLocator(subs=steps) if high / low > 2.5 else ticker.MaxNLocator(5)
    )
    panel.yaxis.set_major_formatter("{x:g}")
    panel.yaxis.set_minor_locator(ticker.NullLocator())
    if fits["sigma_c"].notnull().any():
        panel.legend(loc="upper left", frameon=False, fontsize="small", handlelength=0.6)


def plot_collapse(
    fits: xr.Dataset | xr.DataArray, *, ax: GivenAxes = None, path: ImagePath = None
) -> Figure:
    """Draw every size's scaled curve, with a panel for each label and direction.

    Parameters
    ----------
    fits
        The result of `collapse`, or what `collapse` takes.
    ax
        The axes to draw on. By default those of a new figure.
    path
        A PNG, PDF or SVG file to save the figure in. Its folder is made if it is missing.

    Returns
    -------
    Figure
        The matplotlib figure that was drawn on.
    """
    fits = as_dataset(fits)
    fits = fits if "quality" in fits.data_vars else collapse(fits)
    inner = ("N", "sigma", "bound")
    every = list(cells(fits, inner))
    shown = [fit for fit in every if fit["sigma_c"].notnull()] or every[:1]
    axes = _panels.panels(len(shown), ax)
    colours = size_colours(_panels.present(fits["y"], "N"))
    styles = {
        N: {"color": colour, "marker": marker, "markersize": 3, "linestyle": ""}
        for (N, colour), marker in zip(colours.items(), itertools.cycle(_MARKERS))
    }
    symbol = _symbols.symbol(fits.attrs.get("variable", ""), "R")
    for fit, panel in zip(shown, axes, strict=True):
        _draw_collapse(panel, fit, styles)
        panel.set_xlabel(r"$(\sigma - \sigma_c)\,N^{1/\nu}$")
        panel.set_ylabel(rf"${symbol}\,N^{{\beta/\nu}}$")
        _panels.set_title(panel, _panels.name_of(fit, other_dims(fits, inner)))
    keys = [_panels.key(f"$N$ = {N:,}", **style) for N, style in styles.items()]
    return _panels.finish(axes, ax, keys, path)


def _draw_collapse(panel: Axes, fit: xr.Dataset, styles: dict[int, dict[str, Any]]) -> None:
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
