"""Read the ensembles of order parameters and scalar measures, and draw them against σ."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from .._analysis._grid_names import hide_grid, is_set, keywords, restore_grid
from .._analysis._holds import finished
from .._analysis._hysteresis import hysteresis
from .._analysis._roles import is_order_parameter, measures, order_parameters
from .._analysis._selection import STORE_DIMS, cells, order_parameter, other_dims, with_dims
from . import _panels, _symbols
from ._ensemble import Outline, trend, typical_chain
from ._series import Group, Series, arrange
from ._sigma_axis import set_sigma_axis
from ._theory import Theory, draw_theory, theories

INFINITE = "infinite values are not drawn"

_INNER = ("variable", "N", "sigma", "direction", "seed")
# With more values of σ than this, markers would run together.
_MOST_MARKERS = 30
# A selection of more bytes than this is read one ensemble at a time.
READ_AT_ONCE = 2**25
_BOLD = 1.3
_SINGLE: dict[str, Any] = {"linewidth": 0.5, "alpha": 0.4}
_BAND: dict[str, Any] = {"alpha": 0.22, "linewidth": 0}
_BAR: dict[str, Any] = {"linewidth": 0.8, "marker": "|", "markersize": 4, "markeredgewidth": 0.8}


class _Loop(NamedTuple):
    """One ensemble: its coordinates, its counts of loops, and each branch's outline."""

    place: xr.Dataset
    outlines: dict[tuple[str, str], Outline]
    # The variables that are infinite somewhere.
    infinite: list[str]


@dataclass(frozen=True)
class Loops:
    """The ensembles of a selection, sorted into `groups` that each get a row of panels."""

    ds: xr.Dataset
    groups: list[Group[_Loop]]
    colour_keys: list[Line2D]
    overlay: bool

    @classmethod
    def read(
        cls, ds: xr.Dataset, names: list[str], *, overlay: bool = False, heading: str = ""
    ) -> "Loops":
        """Read these variables of `ds`, and its order parameters as far as they are needed.

        A `heading` takes the place of the titles that name each group's label and size.
        """
        groups, colour_keys = arrange(list(_loops(ds, names)), overlay=overlay)
        if heading:
            groups = [replace(group, title=heading) for group in groups]
        return cls(ds, groups, colour_keys, overlay)

    def outlines(self) -> list[tuple[tuple[str, str], Outline]]:
        """List the variable and the direction of each branch that has values, and its outline."""
        members = (one for group in self.groups for one, _ in group.members)
        return [item for one in members for item in one.data.outlines.items()]

    def draw(self, axes: Sequence[Axes], names: list[str], theory: Theory) -> list[Any]:
        """Draw a row for each group and a column for each variable. Give the legend's entries."""
        # A label's theory is drawn once in each row, for the largest size there.
        largest = [
            (row, one, colour if self.overlay else "black")
            for row, group in enumerate(self.groups)
            for one, colour in (group.members if self.overlay else group.members[-1:])
        ]
        places = [_with_all_sigma(one, self.groups[row]) for row, one, _ in largest]
        predicted = theories(theory, self.ds, places, [one.N for _, one, _ in largest])
        directions = {direction for (_, direction), _ in self.outlines()}
        keys = _panels.direction_keys(directions, coloured=bool(self.colour_keys))
        for row, group in enumerate(self.groups):
            for name, panel in zip(names, axes[row * len(names) :], strict=False):
                keys += _draw(panel, group, self.ds, name)
                _set_title(panel, group, self.ds, name)
        for (row, _, colour), curves in zip(largest, predicted, strict=True):
            for name, panel in zip(names, axes[row * len(names) :], strict=False):
                keys += draw_theory(panel, curves, name, colour)
        return keys + self.colour_keys


def _loops(ds: xr.Dataset, names: list[str]) -> Iterator[Series[_Loop]]:
    """Read and outline each ensemble that has values, the smaller sizes of a label first."""
    ds = hide_grid(ds)
    R = xr.Dataset({name: with_dims(order_parameter(ds, name), "seed") for name in names})
    unbounded = [name for name in names if not is_order_parameter(ds, name)]
    leading = None if order_parameters(ds) else names[0]
    main = with_dims(order_parameter(ds, leading), "seed")
    # A selection of σ can leave out whole chains. Those that are left are then no fair sample.
    absent = finished(ds, leading) & main.isnull().all("sigma")
    table = xr.Dataset({"R": R.to_dataarray(), "absent": absent.any("seed")})
    if unbounded and order_parameters(ds):
        table = table.assign(main=main)
    table = table.assign(_closure(ds))
    # The theory of a row is looked up by its `label`.
    table = restore_grid(_panels.with_branch_dims(table), reserved=["label"])
    table = table.compute() if table.nbytes < READ_AT_ONCE else table
    for place, label in enumerate(cells(table, _INNER)):
        name = _panels.name_of(label, other_dims(table, _INNER))
        for N in sorted(label["N"].to_numpy().tolist()):
            ensemble = label.sel(N=N).compute()
            if outlines := _outlines(ensemble, unbounded):
                infinite = [n for n in unbounded if np.isinf(ensemble["R"].sel(variable=n)).any()]
                counts = ensemble[["loops", "open"]].assign_coords(ensemble.coords)
                yield Series(place, name, N, _Loop(counts, outlines, infinite))


def _closure(ds: xr.Dataset) -> dict[str, xr.DataArray]:
    """Count each ensemble's `loops`, and those of them that are `open`."""
    if not order_parameters(ds) or ds.sizes.get("direction", 1) < 2 or ds.sizes.get("sigma", 1) < 2:
        return {"loops": xr.DataArray(0), "open": xr.DataArray(0)}
    both = with_dims(order_parameter(ds, None), "seed").notnull().any("sigma").all("direction")
    closed = hysteresis(ds)["closed"].reset_coords(drop=True)
    return {"loops": both.sum("seed"), "open": (both & ~closed).sum("seed")}


def _outlines(ensemble: xr.Dataset, unbounded: list[str]) -> dict[tuple[str, str], Outline]:
    """Outline each branch that has values. All of them take the same chain as the typical one.

    The `unbounded` variables are no order parameters. For them the `main` order parameter, if the
    ensemble has it, tells which holds were made and which chain is typical.
    """
    R = ensemble["R"].transpose("variable", "direction", "sigma", "seed").to_numpy()
    sigma, absent = ensemble["sigma"].to_numpy(), ensemble["absent"].to_numpy()
    names, directions = (ensemble[dim].to_numpy().tolist() for dim in ("variable", "direction"))
    made = ~np.isnan(R)
    branches = np.argwhere(made.any(axis=(2, 3)))
    if not branches.size:
        return {}
    first, direction = branches[0]
    guide = R[first]
    if "main" in ensemble:
        main = ensemble["main"].transpose("direction", "sigma", "seed").to_numpy()
        if names[first] in unbounded:
            guide = np.where(made[first].any(axis=(0, 1)), main, np.nan)
        made[np.isin(names, unbounded)] |= ~np.isnan(main)
    elif names[first] in unbounded:
        guide = guide * trend(guide[direction])
    typical = typical_chain(sigma, guide)
    return {
        (names[i], directions[j]): Outline.of(
            sigma,
            R[i, j],
            made[i, j],
            typical,
            complete=not absent[j],
            is_measure=names[i] in unbounded,
        )
        for i, j in branches
    }


def _held(group: Group[_Loop]) -> Any:
    """Give the values of σ that any chain of a group held."""
    outlines = [line for one, _ in group.members for line in one.data.outlines.values()]
    return np.unique(np.concatenate([outline.sigma for outline in outlines]))


def _with_all_sigma(one: Series[_Loop], group: Group[_Loop]) -> xr.Dataset:
    return one.data.place.drop_dims("sigma").assign_coords(sigma=_held(group))


def _set_title(panel: Axes, group: Group[_Loop], ds: xr.Dataset, variable: str) -> None:
    """Title a panel with its ensembles, and with what the picture of them does not show."""
    loops, open_ = (
        sum(int(one.data.place[n].max()) for one, _ in group.members) for n in ("loops", "open")
    )
    remarks = [f"{open_} of {loops} loops not closed"] if open_ else []
    if any(variable in one.data.infinite for one, _ in group.members):
        remarks.append(INFINITE)
    entries = _selected_entries(ds) if variable in measures(ds) else []
    _panels.set_title(panel, ", ".join(filter(None, [group.title, *entries])), "\n".join(remarks))


def _selected_entries(ds: xr.Dataset) -> list[str]:
    """Spell what was selected from a measure that is an array, as in "part = curl"."""
    others = (*STORE_DIMS, "time", "label", *keywords(ds))
    return [
        f"{name} = {coord.item()}"
        for name, coord in ds.coords.items()
        if name not in others and coord.ndim == 0 and is_set(coord).all()
    ]


def _draw(panel: Axes, group: Group[_Loop], ds: xr.Dataset, variable: str) -> list[Any]:
    """Draw one variable of one group, and give the entries that it adds to the legend."""
    sigma, count = _held(group), len(group.members)
    marked = sigma.size <= (_MOST_MARKERS if count == 1 else 1)
    keys: list[Any] = []
    for index, (one, colour) in enumerate(group.members):
        # Each series has its own height, so that the bars do not run into one another.
        height = (index + 0.5) / count if count > 1 else None
        for (name, direction), outline in one.data.outlines.items():
            if name == variable:
                keys += draw_outline(panel, outline, direction, colour, marked=marked, bar=height)
    if not panel.lines:
        _panels.say(panel, "no values")
    # An order parameter is shown from 0 to 1, unless that would cut some of it off.
    low, high = panel.dataLim.intervaly
    if is_order_parameter(ds, variable) and low > -0.02 and high < 1.02:
        panel.set_ylim(-0.02, 1.02)
    set_sigma_axis(panel, sigma)
    _symbols.of_variable(ds, variable).put_on(panel)
    return keys


def draw_outline(
    panel: Axes,
    outline: Outline,
    direction: str,
    colour: Any,
    *,
    marked: bool,
    bar: float | None = None,
) -> list[Any]:
    """Draw one branch of an ensemble, and give the entries that it adds to the legend.

    The spread of the seeds is a band, or else the `bar` at this share of the outline's heights.
    """
    style = _panels.style(direction, marker=None if marked else "", color=colour)
    has_line = not np.isnan(outline.line).all()
    shown = outline.on_line & has_line
    panel.plot(outline.sigma[shown], outline.line[shown], linewidth=_BOLD, markersize=2, **style)
    keys: list[Any] = []
    if outline.is_chain and has_line:
        keys.append(_panels.key("typical chain", color="0.3", linewidth=_BOLD + 0.4))
    if bar is None or not has_line:
        keys += _draw_spread(panel, outline, style["color"])
    elif outline.bars.size:
        chosen = outline.bars[int(bar * len(outline.bars))]
        keys += _draw_bar(panel, chosen, outline, style["color"])
    return keys


def _draw_spread(panel: Axes, outline: Outline, colour: Any) -> list[Any]:
    """Draw the band, and single chains where there is none."""
    keys: list[Any] = []
    if (outline.band[1] > outline.band[0]).any():
        panel.fill_between(outline.sigma, *outline.band, color=colour, **_BAND)
        keys.append(Patch(color="0.3", label="80% of seeds", **_BAND))
    if not np.isnan(outline.chains).all():
        lines = [np.column_stack([outline.sigma, R]) for R in outline.chains]
        panel.add_collection(LineCollection(lines, color=colour, zorder=1.5, **_SINGLE))
        if outline.sigma.size == 1:
            panel.plot(outline.sigma, outline.chains.T, ".", color=colour, **_SINGLE)
        panel.autoscale_view()
        keys.append(_panels.key("single chains", color="0.3", **_SINGLE))
    return keys


def _draw_bar(panel: Axes, bar: Any, outline: Outline, colour: Any) -> list[Any]:
    """Draw where 80% of the seeds cross one height. An end beyond the holds gets an arrow."""
    level, *ends = bar
    shown = np.clip(ends, outline.sigma[0], outline.sigma[-1])
    panel.plot(shown, [level] * 2, color=colour, markevery=np.isfinite(ends).tolist(), **_BAR)
    for end, at in zip(ends, shown, strict=True):
        if np.isinf(end):
            panel.plot(at, level, ">" if end > 0 else "<", color=colour, ms=3, clip_on=False)
    return [_panels.key("80% cross here", color="0.3", **_BAR)]
