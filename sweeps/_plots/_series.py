"""Sort ensembles into panels, and choose the colours that tell those of one panel apart."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import matplotlib as mpl
import numpy as np
from matplotlib.lines import Line2D

from ...model import InputError
from . import _panels

Drawn = TypeVar("Drawn")

# Okabe and Ito's colours, without their yellow and black, and then two of Tol's.
_LABEL_COLOURS = [
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#CC79A7",
    "#E69F00",
    "#56B4E9",
    "#332288",
    "#882255",
]
MOST_COLOURS = len(_LABEL_COLOURS)


@dataclass(frozen=True)
class Series(Generic[Drawn]):
    """What is drawn of one label at one size. `place` counts the labels, and N = 0 is no size."""

    place: int
    label: str
    N: int
    data: Drawn


@dataclass(frozen=True)
class Group(Generic[Drawn]):
    """The series that share a panel. Without a colour of its own, a series shows its direction."""

    title: str
    members: list[tuple[Series[Drawn], Any]]


def arrange(
    series: Sequence[Series[Drawn]], *, overlay: bool
) -> tuple[list[Group[Drawn]], list[Line2D]]:
    """Group the series by label, or with `overlay` by size. Give the legend of the colours too.

    Overlaid labels that have one size each share a single panel, whatever those sizes are.
    """
    labels = {one.place: one.label for one in series}
    several_sizes = len(series) > len(labels)
    sizes = sorted({one.N for one in series} - {0}) or [0]
    colours: dict[int, Any]
    if overlay:
        colours = dict(zip(labels, label_colours(len(labels)), strict=True))
        own = {} if several_sizes or len(sizes) == 1 else {one.place: one.N for one in series}
        names = {place: _with_size(label, own.get(place, 0)) for place, label in labels.items()}
        keys = [_panels.literal_key(names[p], color=c, linewidth=2.5) for p, c in colours.items()]
        parts = (
            [[s for s in series if s.N in (N, 0)] for N in sizes] if several_sizes else [[*series]]
        )
        titles = ["" if own else _with_size("", N) for N in sizes]
        members = [[(one, colours[one.place]) for one in part] for part in parts if part]
    else:
        colours = size_colours(sizes) if several_sizes else {}
        keys = [_panels.key(f"$N$ = {N:,}", color=c, linewidth=2.5) for N, c in colours.items()]
        parts = [[one for one in series if one.place == place] for place in labels]
        titles = [_with_size(part[0].label, 0 if part[1:] else part[0].N) for part in parts]
        members = [[(one, colours.get(one.N)) for one in part] for part in parts]
    return [Group(*each) for each in zip(titles, members, strict=False)], keys


def _with_size(label: str, N: int) -> str:
    return ", ".join(filter(None, [label, f"N = {N:,}" if N else ""]))


def label_colours(count: int) -> list[str]:
    """Give a colour for each of so many overlaid labels."""
    if count > len(_LABEL_COLOURS):
        raise InputError(
            f"{count} labels cannot be told apart in one panel. "
            f"Select at most {len(_LABEL_COLOURS)}, or leave out overlay."
        )
    return _LABEL_COLOURS[:count]


def size_colours(sizes: Sequence[int]) -> dict[int, Any]:
    """Give each size a colour, darker for larger N. Yellow is left out: it fades on white."""
    shades = np.linspace(0.8, 0.08, len(sizes)) if len(sizes) > 1 else [0.3] * len(sizes)
    return {N: mpl.colormaps["plasma"](x) for N, x in zip(sorted(sizes), shades, strict=True)}
