"""The jump against N, with its fits."""

import numpy as np
import xarray as xr
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._analysis._scaling import CONVERGING, DIVERGING, scaling
from .._analysis._selection import as_dataset, cells, other_dims, with_dims
from . import _panels
from ._panels import Destination, GivenAxes

_INNER = ("N", "direction", "bound")
_LAWS = {DIVERGING: (r"$a\,N^{b}$", "-"), CONVERGING: (r"$\sigma_\infty + a\,N^{-b}$", ":")}
_MOST_TICKS = 6


def plot_scaling(fits: xr.Dataset, *, ax: GivenAxes = None, path: Destination = None) -> Figure:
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
        A PNG, PDF or SVG file to save the figure in.
    """
    fits = as_dataset(fits)
    fits = with_dims(fits if "verdict" in fits else scaling(fits), "direction")
    labels = list(cells(fits, _INNER))
    axes = _panels.panels(len(labels), ax)
    laws: set[str] = set()
    for label, panel in zip(labels, axes, strict=False):
        for branch in cells(label, ("N", "bound")):
            laws |= _draw(panel, branch)
        _dress(panel, label)
        _panels.set_title(panel, _panels.title(label, other_dims(fits, _INNER)))
    keys = [
        _panels.key(formula, color="0.3", linestyle=line, linewidth=1)
        for law, (formula, line) in _LAWS.items()
        if law in laws
    ]
    if (fits["beyond"] > 0.5).any():
        keys.append(_panels.key("above the grid", color="0.3", linestyle="", marker="^", mfc="w"))
    # The verdicts are the legend within each panel, so the caller's axes get no second one.
    return _panels.finish(axes, ax, keys if ax is None else [], path)


def _draw(panel: Axes, fit: xr.Dataset) -> set[str]:
    """Draw one direction, and say which laws were drawn."""
    style = _panels.style(fit["direction"].item(), linestyle="")
    N, mean, error = (np.atleast_1d(fit[name]) for name in ("N", "sigma_c", "sigma_c_error"))
    if (above := np.atleast_1d(fit["beyond"] > 0.5)).any():
        stop = np.broadcast_to(fit["sigma_stop"], N.shape)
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
    laws = {fit["verdict"].item()} & set(_LAWS) or set(_LAWS)
    for law in sorted(laws):
        panel.plot(x, curves[law], color=style["color"], linestyle=_LAWS[law][1], linewidth=1)
    return laws


def _summary(fit: xr.Dataset) -> str:
    direction, verdict = fit["direction"].item(), fit["verdict"].item()
    if verdict == DIVERGING:
        return f"{direction} diverges, $b$ = {float(fit['diverging_exponent']):.2f}"
    if verdict == CONVERGING:
        return rf"{direction} converges, $\sigma_\infty$ = {float(fit['converging_limit']):.2f}"
    return f"{direction}: {verdict}"


def _dress(panel: Axes, fits: xr.Dataset) -> None:
    panel.set(xlabel="$N$", ylabel=r"$\sigma_c$")
    if not panel.lines:
        _panels.say(panel, "no jumps on the grid")
        return
    panel.set(xscale="log", yscale="log")
    shown = (fits["sigma_c"].notnull() | (fits["beyond"] > 0.5)).any("direction")
    sizes = np.atleast_1d(fits["N"])[np.atleast_1d(shown)]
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
