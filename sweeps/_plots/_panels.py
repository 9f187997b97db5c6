"""What all plots share: the figure and its panels, colours, symbols, legends and saving."""

import io
import math
import os
import textwrap
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from numpy.typing import NDArray

from ...model import InputError
from .._analysis._selection import other_dims, with_dims

GivenAxes = Axes | Sequence[Axes] | Sequence[Sequence[Axes]] | NDArray[Any] | None
Destination = str | os.PathLike[str] | None

SIGMA = r"$\sigma$"
SYMBOLS = {
    "R0": r"$R_0$",
    "R_down": r"$R_1^{\mathrm{down}}$",
    "R_up": r"$R_1^{\mathrm{up}}$",
    "R0_hat": r"$\hat{R}_0$",
    "R_down_hat": r"$\hat{R}_1^{\mathrm{down}}$",
}

# Okabe and Ito's blue and vermilion. Line style and marker repeat what the colour says.
_DIRECTION_STYLES: dict[str, dict[str, Any]] = {
    "forward": {"color": "#0072B2", "linestyle": "-", "marker": "o"},
    "backward": {"color": "#D55E00", "linestyle": "--", "marker": "s"},
}

_PANEL_HEIGHT = 2.7
_MOST_PANELS = 150
_FORMATS = (".png", ".pdf", ".svg")


class _Figure(Figure):
    """A figure that a notebook shows although pyplot does not know of it."""

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png")
        return buffer.getvalue()


def panels(
    count: int, ax: GivenAxes, *, columns: int | None = None, width: float = 3.4
) -> list[Axes]:
    """The caller's axes, row by row, or those of a new figure, each `width` inches wide."""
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
    columns = columns or min(count, max(3, math.ceil(math.sqrt(count))))
    rows = math.ceil(count / columns)
    figure = _Figure(figsize=(width * columns, _PANEL_HEIGHT * rows + 0.5), layout="constrained")
    axes = [figure.add_subplot(rows, columns, index + 1) for index in range(count)]
    for panel in axes:
        panel.spines[["top", "right"]].set_visible(False)
    return axes


def title(cell: xr.Dataset | xr.DataArray, dims: Collection[Any], sizes: Sequence[int] = ()) -> str:
    """The label of a selection, its place along `dims`, and its size if it has only one."""
    parts = [str(cell["network"].to_numpy().item())] if "network" in cell.coords else []
    for dim in dims:
        if dim == "direction":
            parts.append(cell[dim].item())
        elif dim != "network" and dim in cell.coords:
            value = cell[dim].to_numpy().item()
            parts.append(f"{dim} = {value:g}" if isinstance(value, float) else f"{dim} = {value}")
    if len(sizes) == 1 and sizes[0]:
        parts.append(f"N = {sizes[0]}")
    # A line may break between the parts, but not within one.
    return ", ".join(part.replace(" = ", "\xa0=\xa0") for part in parts)


def printable(text: str) -> str:
    """Without control characters, which no font has and SVG forbids."""
    return "".join(letter if letter.isprintable() or letter == "\xa0" else " " for letter in text)


def present(values: xr.DataArray, dim: str) -> list[Any]:
    """The labels along `dim` that have a value anywhere."""
    found = values.notnull().any(other_dims(values, [dim])).to_numpy()
    return list(values[dim].to_numpy()[found].tolist())


def with_sizes(values: xr.DataArray) -> xr.DataArray:
    """With `N` as a dimension. 0 stands for a size that the selection has dropped."""
    return with_dims(values if "N" in values.coords else values.assign_coords(N=0), "N")


def set_title(panel: Axes, text: str) -> None:
    """Show a user's label as it is written: `$` starts no formula."""
    lines = textwrap.fill(printable(text), 36, max_lines=4, placeholder="…")
    panel.set_title(lines, fontsize="medium", parse_math=False, usetex=False)


def set_ylabel(panel: Axes, variable: str) -> None:
    panel.set_ylabel(SYMBOLS.get(variable, variable), parse_math=variable in SYMBOLS)


def say(panel: Axes, text: str) -> None:
    """Say why a panel is empty."""
    panel.text(0.5, 0.5, text, transform=panel.transAxes, ha="center", va="center", color="0.4")


def size_colours(sizes: Sequence[int]) -> dict[int, Any]:
    """Darker for larger N, short of the yellow that does not show on white."""
    shades = np.linspace(0.85, 0, len(sizes)) if len(sizes) > 1 else [0.3] * len(sizes)
    return {N: mpl.colormaps["viridis"](x) for N, x in zip(sorted(sizes), shades, strict=True)}


def colours_if_several(sizes: Sequence[Sequence[int]]) -> dict[int, Any]:
    """Colour tells N where some panel has several, and otherwise is left to the direction."""
    several = any(len(own) > 1 for own in sizes)
    return size_colours(sorted({N for own in sizes for N in own})) if several else {}


def style(direction: str, **changes: Any) -> dict[str, Any]:
    """A direction's line, with the changes that are not None."""
    given = {name: value for name, value in changes.items() if value is not None}
    return _DIRECTION_STYLES[direction] | given


def key(label: str, **line: Any) -> Line2D:
    """An entry of a legend."""
    return Line2D([], [], label=label, **line)


def size_keys(colours: dict[int, Any]) -> list[Line2D]:
    return [key(f"$N$ = {N:,}", color=colour, linewidth=3) for N, colour in colours.items()]


def direction_keys(directions: Collection[str], *, coloured: bool) -> list[Line2D]:
    colour = None if coloured else "0.3"
    return [key(name, **style(name, marker="", color=colour)) for name in directions]


def finish(
    axes: Sequence[Axes], ax: GivenAxes, keys: Sequence[Any], path: Destination = None
) -> Figure:
    """Add the legend, below a figure of our own or inside the caller's first panel, and save."""
    figure = axes[0].figure.figure
    if keys and ax is None:
        width, height = figure.get_size_inches()
        columns = min(len(keys), int(width / 1.45))
        figure.set_size_inches(width, height + 0.2 * (math.ceil(len(keys) / columns) - 1))
        figure.legend(
            handles=keys, loc="outside lower center", ncols=columns, frameon=False, fontsize="small"
        )
    elif keys:
        axes[0].legend(handles=keys, frameon=False, fontsize="small")
    if path is not None:
        _save(figure, Path(path))
    return figure


def _save(figure: Figure, path: Path) -> None:
    if path.suffix.lower() not in _FORMATS:
        raise InputError(f"{path}: cannot tell the format. End the name in {', '.join(_FORMATS)}.")
    path.parent.mkdir(parents=True, exist_ok=True)
    # Journals refuse the Type 3 fonts that are matplotlib's default.
    with mpl.rc_context({"pdf.fonttype": 42}):
        figure.savefig(path, dpi=200)
