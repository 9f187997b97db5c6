"""What all plots share: the figure and its panels, colours, symbols, legends and saving."""

import io
import math
import os
import textwrap
from collections.abc import Collection, Iterator, Sequence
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
from ...model._internal import QUANTITIES, expanded
from .._analysis._grid_names import keywords
from .._analysis._selection import Labelled, other_dims, with_dims

GivenAxes = Axes | Sequence[Axes] | Sequence[Sequence[Axes]] | NDArray[Any] | None
ImagePath = str | os.PathLike[str] | None

SIGMA = r"$\sigma$"
SYMBOLS = {name: f"${quantity.symbol}$" for name, quantity in QUANTITIES.items() if quantity.symbol}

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
    """Give `count` axes: the caller's, row by row, or new ones that are `width` inches wide."""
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


def set_title(
    panel: Axes, cell: xr.Dataset | xr.DataArray, dims: Collection[Any], sizes: Sequence[int] = ()
) -> None:
    """Title a panel with its label, its place along `dims`, and its size if it has only one.

    The label is shown as it is written: a `$` in it starts no formula.
    """
    parts = [str(cell["network"].to_numpy().item())] if "network" in cell.coords else []
    for dim in dims:
        if dim == "direction":
            parts.append(cell[dim].item())
        elif dim != "network" and dim in cell.coords:
            name, value = keywords(cell).get(dim, dim), cell[dim].to_numpy().item()
            parts.append(f"{name} = {value:g}" if isinstance(value, float) else f"{name} = {value}")
    if len(sizes) == 1 and sizes[0]:
        parts.append(f"N = {sizes[0]}")
    # No-break spaces let a line break between the parts, but not within one.
    text = ", ".join(part.replace(" = ", "\xa0=\xa0") for part in parts)
    lines = textwrap.fill(printable(text), 36, max_lines=4, placeholder="…")
    panel.set_title(lines, fontsize="medium", parse_math=False, usetex=False)


def printable(text: str) -> str:
    """Replace control characters by spaces: no font has them, and SVG forbids them."""
    return "".join(letter if letter.isprintable() or letter == "\xa0" else " " for letter in text)


def present(values: xr.DataArray, dim: str) -> list[Any]:
    """List the entries of `dim` at which `values` is not NaN throughout."""
    found = values.notnull().any(other_dims(values, [dim])).to_numpy()
    return list(values[dim].to_numpy()[found].tolist())


def branches(values: xr.DataArray) -> Iterator[tuple[int, str, xr.DataArray]]:
    """Yield each size and direction that has values, with those values."""
    for N in present(values, "N"):
        for direction in present(values.sel(N=N), "direction"):
            yield N, direction, values.sel(N=N, direction=direction)


def with_branch_dims(values: Labelled) -> Labelled:
    """Make `N` and `direction` dimensions. N = 0 stands for a size that the selection dropped."""
    return with_dims(
        values if "N" in values.coords else values.assign_coords(N=0), "direction", "N"
    )


def set_ylabel(panel: Axes, variable: str) -> None:
    """Label the y axis with a variable's symbol, or with its name if it has none."""
    panel.set_ylabel(SYMBOLS.get(variable, variable), parse_math=variable in SYMBOLS)


def say(panel: Axes, text: str) -> None:
    """Say why a panel is empty."""
    panel.text(0.5, 0.5, text, transform=panel.transAxes, ha="center", va="center", color="0.4")


def size_colours(sizes: Sequence[int]) -> dict[int, Any]:
    """Give each size a colour, darker for larger N. Yellow is left out: it fades on white."""
    shades = np.linspace(0.85, 0, len(sizes)) if len(sizes) > 1 else [0.3] * len(sizes)
    return {N: mpl.colormaps["viridis"](x) for N, x in zip(sorted(sizes), shades, strict=True)}


def colours_if_several(sizes: Sequence[Sequence[int]]) -> dict[int, Any]:
    """Give each size a colour if some panel has several. `sizes` lists those of each panel.

    Otherwise the result is empty, and colour shows the direction.
    """
    several = any(len(own) > 1 for own in sizes)
    return size_colours(sorted({N for own in sizes for N in own})) if several else {}


def style(direction: str, **changes: Any) -> dict[str, Any]:
    """Give the keywords of a direction's line, with those of the `changes` that are not None."""
    given = {name: value for name, value in changes.items() if value is not None}
    return _DIRECTION_STYLES[direction] | given


def key(label: str, **line: Any) -> Line2D:
    """Make an entry of a legend."""
    return Line2D([], [], label=label, **line)


def branch_keys(values: xr.DataArray, colours: dict[int, Any], *others: Any) -> list[Any]:
    """Make a legend's entries: the directions in `values`, the `others`, and the coloured sizes."""
    # Where colour shows the size, a direction is told by its line alone.
    line = {"marker": "", "color": "0.3" if colours else None}
    directions = [key(name, **style(name, **line)) for name in present(values, "direction")]
    sizes = [key(f"$N$ = {N:,}", color=colour, linewidth=3) for N, colour in colours.items()]
    return [*directions, *others, *sizes]


def finish(
    axes: Sequence[Axes], ax: GivenAxes, keys: Sequence[Any], path: ImagePath = None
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
        _save(figure, expanded(path))
    return figure


def _save(figure: Figure, path: Path) -> None:
    if path.suffix.lower() not in _FORMATS:
        raise InputError(f"{path}: cannot tell the format. End the name in {', '.join(_FORMATS)}.")
    path.parent.mkdir(parents=True, exist_ok=True)
    # Journals refuse the Type 3 fonts that are matplotlib's default.
    with mpl.rc_context({"pdf.fonttype": 42}):
        figure.savefig(path, dpi=200)
