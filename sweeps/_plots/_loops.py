"""Draw order parameters against σ, forward and backward."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ...model._internal import QUANTITIES
from .._analysis._grid_names import hide_grid, restore_grid
from .._analysis._holds import finished
from .._analysis._hysteresis import hysteresis
from .._analysis._selection import (
    as_dataset,
    cells,
    chosen_names,
    order_parameter,
    order_parameters,
    other_dims,
    with_dims,
)
from . import _panels, _symbols
from ._ensemble import Outline, typical_chain
from ._panels import GivenAxes, ImagePath
from ._series import Group, Series, arrange
from ._sigma_axis import is_logarithmic, make_logarithmic
from ._theory import Theory, draw_theory, theories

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


def plot(
    ds: xr.Dataset | xr.DataArray,
    variables: str | Sequence[str] | None = None,
    *,
    theory: Theory = None,
    overlay: bool = False,
    ax: GivenAxes = None,
    path: ImagePath = None,
) -> Figure:
    """Draw order parameters against σ, with a row for each label and a column for each of them.

    The bold line is the median over seeds: at each σ the value of the middle chain, and never an
    average of two. Where chains made different holds, as with `turn = "jump"`, it is the one chain
    whose jumps are nearest to the median jumps.

    A single ensemble has a band that holds 80% of the seeds. Where it is split, or its chains made
    different holds, the first 12 chains are drawn as thin lines instead. Ensembles that share a
    panel each have a bar: the range of σ in which 80% of the seeds cross that height. A title
    counts the loops that are not closed, as `hysteresis` tells them.

    Parameters
    ----------
    ds
        A store, or any selection of one.
    variables
        The order parameters. By default all that have values, or only the first of them
        if `ax` holds too few axes for all.
    theory
        Curves to lay over the data: a result of `model.theory` or of `steady_states`, a mapping
        from label to one, or `True` to work them out for each label that has a theory. Steady
        states are matched by label, and a single label of another name serves all. They are those
        of the chain with the median fold, at the largest size drawn or else at their own largest.
    overlay
        Whether labels share a panel, each in its own colour. Each size then has a row.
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
    asked = [variables] if isinstance(variables, str) else list(variables or order_parameters(ds))
    asked = asked or chosen_names(hide_grid(ds))
    groups, colour_keys = arrange(list(_loops(ds, asked)), overlay=overlay)
    drawn = {key for group in groups for one, _ in group.members for key in one.data.outlines}
    names = [name for name in asked if groups and (variables or name in dict(drawn))]
    given = np.inf if ax is None else np.size(np.asarray(ax, object))
    if variables is None and given < len(groups) * len(names):
        names = names[:1]
    axes = _panels.panels(len(groups) * len(names), ax, columns=len(names) if names[1:] else None)

    # A label's theory is drawn once in each row, for the largest size there.
    largest = [
        (row, one, colour if overlay else "black")
        for row, group in enumerate(groups)
        for one, colour in (group.members if overlay else group.members[-1:])
    ]
    places = [_with_all_sigma(one, groups[row]) for row, one, _ in largest]
    predicted = theories(theory, ds, places, [one.N for _, one, _ in largest])
    keys = _panels.direction_keys({way for _, way in drawn}, coloured=bool(colour_keys))
    for index, panel in enumerate(axes if groups else []):
        group, name = groups[index // len(names)], names[index % len(names)]
        keys += _draw(panel, group, name)
        loops, open_ = (
            sum(int(one.data.place[n].max()) for one, _ in group.members) for n in ("loops", "open")
        )
        _panels.set_title(panel, group.title, f"{open_} of {loops} loops not closed" * (open_ > 0))
    for (row, _, colour), curves in zip(largest, predicted, strict=True):
        for name, panel in zip(names, axes[row * len(names) :], strict=False):
            keys += draw_theory(panel, curves, name, colour)
    if not groups:
        _panels.say(axes[0], "no results")
    return _panels.finish(axes, ax, keys + colour_keys, path)


def _loops(ds: xr.Dataset, names: list[str]) -> Iterator[Series[_Loop]]:
    """Read and outline each ensemble that has values, the smaller sizes of a label first."""
    ds = hide_grid(ds)
    R = xr.Dataset({name: with_dims(order_parameter(ds, name), "seed") for name in names})
    # A selection of σ can leave out whole chains. Those that are left are then no fair sample.
    absent = finished(ds, None) & with_dims(order_parameter(ds, None), "seed").isnull().all("sigma")
    table = xr.Dataset({"R": R.to_dataarray(), "absent": absent.any("seed")})
    table = table.assign(_closure(ds))
    # The theory of a row is looked up by its `label`.
    table = restore_grid(_panels.with_branch_dims(table), reserved=["label"])
    table = table.compute() if table.nbytes < READ_AT_ONCE else table
    for place, label in enumerate(cells(table, _INNER)):
        name = _panels.name_of(label, other_dims(table, _INNER))
        for N in sorted(label["N"].to_numpy().tolist()):
            ensemble = label.sel(N=N).compute()
            if outlines := _outlines(ensemble):
                yield Series(place, name, N, _Loop(ensemble.drop_vars(["R", "absent"]), outlines))


def _closure(ds: xr.Dataset) -> dict[str, xr.DataArray]:
    """Count each ensemble's `loops`, and those of them that are `open`."""
    if not order_parameters(ds) or ds.sizes.get("direction", 1) < 2 or ds.sizes.get("sigma", 1) < 2:
        return {"loops": xr.DataArray(0), "open": xr.DataArray(0)}
    both = with_dims(order_parameter(ds, None), "seed").notnull().any("sigma").all("direction")
    closed = hysteresis(ds)["closed"].reset_coords(drop=True)
    return {"loops": both.sum("seed"), "open": (both & ~closed).sum("seed")}


def _outlines(ensemble: xr.Dataset) -> dict[tuple[str, str], Outline]:
    """Outline each branch that has values. All of them take the same chain as the typical one."""
    R = ensemble["R"].transpose("variable", "direction", "sigma", "seed").to_numpy()
    sigma, absent = ensemble["sigma"].to_numpy(), ensemble["absent"].to_numpy()
    branches = np.argwhere(~np.isnan(R).all(axis=(2, 3)))
    if not branches.size:
        return {}
    typical = typical_chain(sigma, R[branches[0, 0]])
    names, directions = (ensemble[dim].to_numpy().tolist() for dim in ("variable", "direction"))
    return {
        (names[i], directions[j]): Outline.of(sigma, R[i, j], typical, complete=not absent[j])
        for i, j in branches
    }


def _held(group: Group[_Loop]) -> Any:
    """Give the values of σ that any chain of a group held."""
    outlines = [line for one, _ in group.members for line in one.data.outlines.values()]
    return np.unique(np.concatenate([outline.sigma for outline in outlines]))


def _with_all_sigma(one: Series[_Loop], group: Group[_Loop]) -> xr.Dataset:
    return one.data.place.drop_dims("sigma").assign_coords(sigma=_held(group))


def _draw(panel: Axes, group: Group[_Loop], variable: str) -> list[Any]:
    """Draw one order parameter of one group, and give the entries that it adds to the legend."""
    sigma, count = _held(group), len(group.members)
    marked = sigma.size <= (_MOST_MARKERS if count == 1 else 1)
    keys: list[Any] = []
    for index, (one, colour) in enumerate(group.members):
        for (name, direction), outline in one.data.outlines.items():
            if name != variable:
                continue
            style = _panels.style(direction, marker=None if marked else "", color=colour)
            made = ~np.isnan(outline.line)
            line = outline.sigma[made], outline.line[made]
            panel.plot(*line, linewidth=_BOLD, markersize=2, **style)
            if outline.is_chain and made.any():
                keys.append(_panels.key("typical chain", color="0.3", linewidth=_BOLD + 0.4))
            if count == 1 or not made.any():
                keys += _draw_spread(panel, outline, style["color"])
            elif outline.bars.size:
                # Each series has its own height, so that the bars do not run into one another.
                bar = outline.bars[int((index + 0.5) / count * len(outline.bars))]
                keys += _draw_bar(panel, bar, outline, style["color"])
    if not panel.lines:
        _panels.say(panel, "no values")
    # A declared quantity is shown from 0 to 1, unless that would cut some of it off.
    low, high = panel.dataLim.intervaly
    if (
        variable in QUANTITIES
        and QUANTITIES[variable].symbol
        and QUANTITIES[variable].most == 1
        and low > -0.02
        and high < 1.02
    ):
        panel.set_ylim(-0.02, 1.02)
    if sigma.size > 1:
        panel.set_xlim(sigma[0], sigma[-1])
    if is_logarithmic(sigma):
        make_logarithmic(panel)
    panel.set_xlabel(_symbols.SIGMA)
    _symbols.set_ylabel(panel, variable)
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
