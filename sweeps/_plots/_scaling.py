"""Draw the fits of finite-size scaling: the jump against N, and the collapsed curves."""

import itertools
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._analysis._collapse import DOES_NOT_VARY, collapse
from .._analysis._roles import has_result
from .._analysis._scaling import CONVERGING, DIVERGING, scaling
from .._analysis._selection import as_dataset, cells, other_dims, with_dims
from . import _panels, _symbols
from ._estimates import caveat, estimate
from ._panels import GivenAxes, ImagePath
from ._series import label_colours, size_colours

_LAWS = {DIVERGING: (r"$a\,N^{b}$", "-"), CONVERGING: (r"$\sigma_\infty + a\,N^{-b}$", ":")}
# The parameter of each law that is printed, and its symbol.
_HEADLINES = {
    DIVERGING: ("diverging_exponent", "$b$"),
    CONVERGING: ("converging_limit", r"$\sigma_\infty$"),
}
_MOST_TICKS = 6
_MARKERS = "os^Dv<>p"


def plot_scaling(
    fits: xr.Dataset, *, overlay: bool = False, ax: GivenAxes = None, path: ImagePath = None
) -> Figure:
    """Draw the mean jump against N on logarithmic axes, with a panel for each label.

    The law that the data support is drawn, or both if they cannot tell, and its main parameter is
    printed with its interval. A fit at its bound is named as such, and not drawn. A triangle at
    the end of the grid marks a size at which most chains jump above it.

    Parameters
    ----------
    fits
        The result of `scaling`, or what `scaling` takes.
    overlay
        Whether labels share one panel, each in its own colour.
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
    fits = with_dims(fits if has_result(fits, "verdict") else scaling(fits), "direction")
    inner = ("N", "direction", "bound")
    labels = list(cells(fits, inner))
    names = [_panels.name_of(label, other_dims(fits, inner)) for label in labels]
    colours = label_colours(len(labels)) if overlay else [None] * len(labels)
    axes = _panels.panels(1 if overlay else len(labels), ax, most=2)
    keys: list[Any] = []
    verdicts: dict[Axes, list[Any]] = {panel: [] for panel in axes}
    for label, name, colour, panel in zip(labels, names, colours, itertools.cycle(axes)):
        for fit in cells(label, ("N", "bound")):
            style = _panels.style(
                fit["direction"].item(), linestyle="", markersize=3.5, color=colour
            )
            keys += _draw_trend(panel, fit, style)
            if fit["sigma_c"].notnull().any():
                entry = _panels.literal_key(f"{name}," if overlay else "", **style)
                entry.set_label(f"{entry.get_label()} {_summary(fit)}".strip())
                verdicts[panel].append(entry)
        _panels.set_title(panel, "" if overlay else name)
    for panel, shown in zip(axes, [fits] if overlay else labels, strict=True):
        _set_axes(panel, shown)
    has_intervals = any(fits[f"{name}_interval"].notnull().any() for name, _ in _HEADLINES.values())
    note = [_panels.key(caveat(fits), linestyle="")] * has_intervals
    if overlay and ax is None:
        return _panels.finish(axes, ax, verdicts[axes[0]] + keys + note, path)
    for panel, entries in verdicts.items():
        _add_verdicts(panel, entries, note if ax is not None else [])
    # The verdicts are the legend within each panel, so the caller's axes get no second one.
    return _panels.finish(axes, ax, keys + note if ax is None else [], path)


def _draw_trend(panel: Axes, fit: xr.Dataset, style: dict[str, Any]) -> list[Any]:
    """Draw one direction, and give the legend's entries for its laws and triangles."""
    keys = []
    N, mean, error = (np.atleast_1d(fit[name]) for name in ("N", "sigma_c", "sigma_c_error"))
    if (above := np.atleast_1d(fit["beyond"] > 0.5)).any():
        # A fit that release 0.2.0 saved has only the end of the whole grid.
        stop = np.broadcast_to(fit.data_vars.get("sigma_max", fit["sigma_stop"]), N.shape)
        panel.plot(N[above], stop[above], "^", color=style["color"], markerfacecolor="white")
        keys.append(_panels.key("above the grid", color="0.3", linestyle="", marker="^", mfc="w"))
    if not (used := np.isfinite(mean)).any():
        return keys
    panel.errorbar(N[used], mean[used], np.nan_to_num(error[used]), elinewidth=0.8, **style)
    x = np.geomspace(N[used].min(), N[used].max())
    curves = {
        DIVERGING: fit["diverging_amplitude"].data * x ** fit["diverging_exponent"].data,
        CONVERGING: fit["converging_limit"].data
        + fit["converging_amplitude"].data * x ** -fit["converging_exponent"].data,
    }
    for law in _supported(fit):
        if np.isfinite(curves[law]).all():
            formula, line = _LAWS[law]
            panel.plot(x, curves[law], color=style["color"], linestyle=line, linewidth=1)
            keys.append(_panels.key(formula, color="0.3", linestyle=line, linewidth=1))
    return keys


def _supported(fit: xr.Dataset) -> list[str]:
    """List the laws that the verdict leaves standing."""
    verdict = fit["verdict"].item()
    return [verdict] if verdict in _LAWS else list(_LAWS)


def findings(fit: xr.Dataset) -> dict[str, str | None]:
    """Write the main parameter of each supported law that was fitted, or None if at its bound."""
    found: dict[str, str | None] = {}
    for law in _supported(fit):
        if fit.get(f"{law}_at_limit", False):
            found[law] = None
        elif fit[_HEADLINES[law][0]].notnull():
            found[law] = estimate(fit, _HEADLINES[law][0])
    return found


def _summary(fit: xr.Dataset) -> str:
    """Put one direction's verdict and figures into a few lines for the legend."""
    direction, verdict = fit["direction"].item(), fit["verdict"].item()
    words = {DIVERGING: " diverges", CONVERGING: " converges"}.get(verdict, f": {verdict}")
    figures = [
        f"{_HEADLINES[law][1]} = {text}" if text else f"no {_HEADLINES[law][1]}: fit at its bound"
        for law, text in findings(fit).items()
    ]
    start = f"{direction}{words}" + ("\n" if figures[1:] else ", " if figures else "")
    return start + ";  ".join(figures)


def _add_verdicts(panel: Axes, entries: list[Any], note: list[Any]) -> None:
    """Put the verdicts into a panel, in room that is made for them above the data."""
    if not entries:
        return
    entries = entries + note
    lines = sum(entry.get_label().count("\n") + 1 for entry in entries)
    share = min(0.04 + 0.07 * lines, 0.6)
    low, high = panel.get_ylim()
    panel.set_ylim(low, low * (high / low) ** (1 / (1 - share)))
    options: dict[str, Any] = {"handlelength": 0.6, "handletextpad": 0.5, "borderaxespad": 0.1}
    panel.legend(
        handles=entries, loc="upper left", frameon=False, fontsize=_panels.SMALL_FONT, **options
    )


def _set_axes(panel: Axes, fits: xr.Dataset) -> None:
    """Set the scales and ticks of a panel that has been drawn."""
    panel.set(xlabel="$N$", ylabel=r"$\sigma_c$")
    if not panel.lines:
        _panels.say(panel, "no jumps on the grid")
        return
    panel.set(xscale="log", yscale="log")
    shown = fits["sigma_c"].notnull() | (fits["beyond"] > 0.5)
    shown = shown.any(other_dims(shown, ["N"]))
    sizes = np.atleast_1d(fits["N"])[np.atleast_1d(shown)]
    # Put a tick at each size, if the numbers are few, short and far enough apart.
    if len(sizes) <= _MOST_TICKS and sizes.max() < 1e5 and (sizes[1:] >= 1.9 * sizes[:-1]).all():
        panel.set_xticks(sizes, [str(N) for N in sizes])
        panel.xaxis.set_minor_locator(ticker.NullLocator())
    low, high = panel.get_ylim()
    steps = (1, 1.5, 2, 3, 4, 6, 8) if high / low < 15 else (1, 3)
    panel.yaxis.set_major_locator(
        ticker.LogLocator(subs=steps) if high / low > 2.5 else ticker.MaxNLocator(5)
    )
    panel.yaxis.set_major_formatter("{x:g}")
    panel.yaxis.set_minor_locator(ticker.NullLocator())


def plot_collapse(
    fits: xr.Dataset | xr.DataArray, *, ax: GivenAxes = None, path: ImagePath = None
) -> Figure:
    """Draw every size's scaled curve, with a panel for each label and direction.

    The parameters are printed with their intervals, and marked if the fit is not `reliable`.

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
    fits = fits if has_result(fits, "quality") else collapse(fits)
    inner = ("N", "sigma", "bound")
    every = list(cells(fits, inner))
    shown = [fit for fit in every if fit["sigma_c"].notnull() | fit["at_limit"]] or every[:1]
    axes = _panels.panels(len(shown), ax, most=2)
    colours = size_colours(_panels.present(fits["y"], "N"))
    styles = {
        N: {"color": colour, "marker": marker, "markersize": 3, "linestyle": ""}
        for (N, colour), marker in zip(colours.items(), itertools.cycle(_MARKERS))
    }
    label = _collapsed_label(fits)
    for fit, panel in zip(shown, axes, strict=True):
        _draw_collapse(panel, fit, styles)
        panel.set_xlabel(r"$(\sigma - \sigma_c)\,N^{1/\nu}$")
        correction = r"\,e^{-c(\sigma - \sigma_c)}" if _is_corrected(fit) else ""
        panel.set_ylabel(label.times(rf"N^{{\beta/\nu}}{correction}"), parse_math=True)
        _panels.set_title(panel, _panels.name_of(fit, other_dims(fits, inner)))
    keys = [_panels.key(f"$N$ = {N:,}", **style) for N, style in styles.items()]
    if fits["sigma_c_interval"].notnull().any():
        keys.append(_panels.key(caveat(fits), linestyle=""))
    return _panels.finish(axes, ax, keys, path)


def _collapsed_label(fits: xr.Dataset) -> _symbols.AxisLabel:
    """Give the label of the variable that `collapse` fitted, from the attributes that it kept."""
    if not (name := fits.attrs.get("variable")):
        return _symbols.AxisLabel("R", "")
    kept = {key.removeprefix("variable_"): value for key, value in fits.attrs.items()}
    return _symbols.described(name, kept)


def _is_corrected(fit: xr.Dataset) -> bool:
    return abs(float(fit.get("correction_slope", 0))) > 0


def _draw_collapse(panel: Axes, fit: xr.Dataset, styles: dict[int, dict[str, Any]]) -> None:
    if fit["at_limit"]:
        _panels.say(panel, "no collapse found:\nfit at its bound")
        return
    if fit["sigma_c"].isnull():
        is_flat = "reason" in fit and fit["reason"].item() == DOES_NOT_VARY
        too_few = "needs three sizes\nand five values of σ"
        _panels.say(panel, "does not vary with σ" if is_flat else too_few)
        return
    for N in _panels.present(fit["y"], "N"):
        curve = fit.sel(N=N)
        error = np.nan_to_num(curve["y_error"])
        panel.errorbar(curve["x"].data, curve["y"].data, error, elinewidth=0.7, **styles[N])
    symbols = {"sigma_c": r"$\sigma_c$", "nu": r"$\nu$", "beta": r"$\beta$"}
    symbols |= {"correction_slope": "$c$"} if _is_corrected(fit) else {}
    lines = [f"{symbol} = {estimate(fit, name)}" for name, symbol in symbols.items()]
    if fit["quality"].notnull():
        lines.append(f"quality = {float(fit['quality']):.2g}")
    if not fit.get("reliable", True):
        lines.append("not reliable: see its reason")
    text = "\n".join(lines)
    panel.text(s=text, transform=panel.transAxes, fontsize=_panels.SMALL_FONT, **_free_corner(fit))


def _free_corner(fit: xr.Dataset) -> dict[str, Any]:
    """Place a text in the corner that has the fewest points: the upper left, for a rising curve."""
    x, y = (fit[name].where(fit["y"].notnull()) for name in ("x", "y"))
    left, upper = (x < (x.min() + x.max()) / 2), (y > (y.min() + y.max()) / 2)
    right, lower = x.notnull() & ~left, y.notnull() & ~upper
    corners: list[tuple[xr.DataArray, dict[str, Any]]] = [
        (upper & left, {"x": 0.03, "y": 0.98, "ha": "left", "va": "top"}),
        (upper & right, {"x": 0.97, "y": 0.98, "ha": "right", "va": "top"}),
        (lower & left, {"x": 0.03, "y": 0.02, "ha": "left", "va": "bottom"}),
    ]
    return min(corners, key=lambda corner: int(corner[0].sum()))[1]
