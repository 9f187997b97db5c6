"""What all plots share: the figure and its panels, titles, legends and saving."""

import io
import math
import os
import re
import textwrap
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from numpy.typing import NDArray

from ...model import InputError
from ...model._internal import expanded
from .._analysis._grid_names import keywords
from .._analysis._selection import Labelled, other_dims, with_dims

GivenAxes = Axes | Sequence[Axes] | Sequence[Sequence[Axes]] | NDArray[Any] | None
ImagePath = str | os.PathLike[str] | None

# Okabe and Ito's blue and vermilion. Line style and marker repeat what the colour says.
_DIRECTION_STYLES: dict[str, dict[str, Any]] = {
    "fold": {"color": "#D55E00", "linestyle": "--", "marker": "D"},
    "forward": {"color": "#0072B2", "linestyle": "-", "marker": "o"},
    "backward": {"color": "#D55E00", "linestyle": "--", "marker": "s"},
}

# In inches and points, as printed: one column of a journal, and the whole page.
_COLUMN, PAGE = 3.4, 7.0
_AXIS_FONT, _FONT = 9, 8
SMALL_FONT = 7
_MOST_PANELS = 150
_FORMATS = (".png", ".pdf", ".svg")
_DPI = 300
# Journals refuse the Type 3 fonts that are matplotlib's default.
_TRUETYPE: Any = {"pdf.fonttype": 42, "ps.fonttype": 42}


class _Figure(Figure):
    """A figure that embeds TrueType fonts, and that a notebook shows without pyplot."""

    def savefig(self, fname: Any, **options: Any) -> None:
        if mpl.rcParams["savefig.dpi"] == "figure":
            options.setdefault("dpi", _DPI)
        # PdfPages writes its fonts when it is closed, and they must be of the type of its text.
        with mpl.rc_context({} if isinstance(fname, PdfPages) else _TRUETYPE):
            super().savefig(fname, **options)

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png", dpi=150)
        return buffer.getvalue()


def panels(count: int, ax: GivenAxes, *, columns: int | None = None, most: int = 3) -> list[Axes]:
    """Give `count` axes: the caller's, row by row, or new ones, with `most` across a page.

    One new panel is as wide as a journal's column, and several are as wide as its page.
    """
    count = max(count, 1)
    if ax is not None:
        given = list(np.asarray(ax, object).flat)
        if len(given) < count:
            raise InputError(
                f"This plot has {count} panels and ax holds {len(given)}. "
                "Pass more axes, or select less, as in ds.sel(network=...)."
            )
        return given[:count]
    if count > _MOST_PANELS:
        raise InputError(
            f"This plot would have {count} panels. Select fewer labels, or pass your own axes."
        )
    columns = columns or min(count, max(most, math.ceil(math.sqrt(count))))
    rows = math.ceil(count / columns)
    width = _COLUMN if columns == 1 else PAGE / min(columns, most)
    figure = _Figure(figsize=(width * columns, (0.9 + 0.48 * width) * rows), layout="constrained")
    axes = [figure.add_subplot(rows, columns, index + 1) for index in range(count)]
    for panel in axes:
        panel.spines[["top", "right"]].set_visible(False)
    return axes


def name_of(cell: xr.Dataset | xr.DataArray, dims: Collection[Any]) -> str:
    """Name a selection by its label and its place along `dims`."""
    parts = [str(cell["network"].to_numpy().item())] if "network" in cell.coords else []
    for dim in dims:
        if dim == "direction":
            parts.append(cell[dim].item())
        elif dim != "network" and dim in cell.coords:
            name, value = keywords(cell).get(dim, dim), cell[dim].to_numpy().item()
            form = "g" if isinstance(value, float) else "," if dim == "N" else ""
            parts.append(f"{name} = {value:{form}}")
    return ", ".join(parts)


def set_title(panel: Axes, text: str, remark: str = "") -> None:
    """Title a panel with text as it is written: a `$` in it starts no formula."""
    lines = f"{_wrapped(text)}\n{remark}".strip()
    panel.set_title(lines, fontsize="medium", parse_math=False, usetex=False)


def _wrapped(text: str) -> str:
    # No-break spaces let a line break between the parts of a name, but not within one.
    text = printable(text.replace(" = ", "\xa0=\xa0"))
    # A label that fills a line keeps the comma that follows it.
    return textwrap.fill(text, 34, max_lines=4, placeholder="…").replace("\n, ", ",\n")


def printable(text: str) -> str:
    """Replace control characters by spaces: no font has them, and SVG forbids them."""
    return "".join(letter if letter.isprintable() or letter == "\xa0" else " " for letter in text)


def present(values: xr.DataArray, dim: str) -> list[Any]:
    """List the entries of `dim` at which `values` is not NaN throughout."""
    found = values.notnull().any(other_dims(values, [dim])).to_numpy()
    return list(values[dim].to_numpy()[found].tolist())


def with_branch_dims(values: Labelled) -> Labelled:
    """Make `N` and `direction` dimensions. N = 0 stands for a size that the selection dropped."""
    return with_dims(
        values if "N" in values.coords else values.assign_coords(N=0), "direction", "N"
    )


def say(panel: Axes, text: str) -> None:
    """Say why a panel is empty."""
    place: dict[str, Any] = {"transform": panel.transAxes, "ha": "center", "va": "center"}
    panel.text(0.5, 0.5, text, color="0.4", fontsize=_FONT, **place)


def style(direction: str, **changes: Any) -> dict[str, Any]:
    """Give the keywords of a direction's line, with those of the `changes` that are not None."""
    given = {name: value for name, value in changes.items() if value is not None}
    return _DIRECTION_STYLES[direction] | given


def key(label: str, **line: Any) -> Line2D:
    """Make an entry of a legend."""
    return Line2D([], [], label=label, **line)


def literal_key(label: str, **line: Any) -> Line2D:
    """Make an entry of a legend whose text is shown as it is written."""
    # Older matplotlib leaves out an entry that starts with an underscore.
    return key(re.sub("^_", " _", _wrapped(label)).replace("$", r"\$"), **line)


def direction_keys(directions: Collection[str], *, coloured: bool) -> list[Line2D]:
    """Make the directions' entries. Where series are `coloured`, the line alone tells them."""
    line = {"marker": "", "linewidth": 1.3, "color": "0.3" if coloured else None}
    return [key(name, **style(name, **line)) for name in _DIRECTION_STYLES if name in directions]


def finish(
    axes: Sequence[Axes], ax: GivenAxes, keys: Sequence[Any], path: ImagePath = None
) -> Figure:
    """Add the legend, below a figure of our own or inside the caller's first panel, and save.

    Keys with the same text are shown once. The caller's axes keep their sizes of type.
    """
    figure = axes[0].figure.figure
    keys = list({entry.get_label(): entry for entry in keys}.values())
    if ax is None:
        for panel in figure.axes:
            _set_for_print(panel)
        if keys:
            add_legend(figure, keys)
    elif keys:
        axes[0].legend(handles=keys, frameon=False, fontsize="small")
    if path is not None:
        _save(figure, expanded(path))
    return figure


def _set_for_print(panel: Axes) -> None:
    panel.tick_params(which="both", labelsize=_FONT, width=0.6, pad=2)
    panel.tick_params(length=3)
    panel.spines[:].set_linewidth(0.6)
    panel.title.set_fontsize(_FONT)
    for axis in (panel.xaxis, panel.yaxis):
        axis.label.set_fontsize(_AXIS_FONT)
        axis.labelpad = 2
        axis.get_offset_text().set_fontsize(SMALL_FONT)


def add_legend(figure: Figure, keys: Sequence[Any]) -> None:
    """Lengthen a figure by a legend below its panels, in as few rows as fit its width."""
    width, height = figure.get_size_inches()
    options: dict[str, Any] = {"frameon": False, "fontsize": SMALL_FONT, "columnspacing": 1.2}
    options |= {"handles": keys, "loc": "outside lower center", "handletextpad": 0.5}
    for columns in dict.fromkeys(math.ceil(len(keys) / rows) for rows in range(1, len(keys) + 1)):
        legend = figure.legend(ncols=columns, **options)
        box = legend.get_window_extent()
        if columns == 1 or box.width < 0.98 * width * figure.dpi:
            figure.set_size_inches(width, height + box.height / figure.dpi)
            return
        legend.remove()


def _save(figure: Figure, path: Path) -> None:
    if path.suffix.lower() not in _FORMATS:
        raise InputError(f"{path}: cannot tell the format. End the name in {', '.join(_FORMATS)}.")
    path.parent.mkdir(parents=True, exist_ok=True)
    with mpl.rc_context(_TRUETYPE):
        figure.savefig(path, dpi=_DPI)
