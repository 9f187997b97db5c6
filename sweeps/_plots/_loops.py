"""Lay out the figure of order parameters and measures against σ, forward and backward."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from ...model import InputError
from .._analysis._entries import entry_dims, scalar_measures, too_many_dims
from .._analysis._grid_names import free_label, hide_grid
from .._analysis._roles import chosen_names, order_parameters
from .._analysis._selection import as_dataset, cells, other_dims
from . import _panels
from ._array_panels import draw_array, seeds_to_draw
from ._loop_panels import Loops
from ._panels import GivenAxes, ImagePath
from ._theory import Theory


def plot(
    ds: xr.Dataset | xr.DataArray,
    variables: str | Sequence[str] | None = None,
    *,
    theory: Theory = None,
    overlay: bool = False,
    ax: GivenAxes = None,
    path: ImagePath = None,
) -> Figure:
    """Draw order parameters or measures against σ, with a row for each label and a column each.

    The bold line is the median over seeds: at each σ the value of the middle chain, and never an
    average of two. Where chains made different holds, as with `turn = "jump"`, it is the one chain
    whose jumps are nearest to the median jumps.

    A single ensemble has a band that holds 80% of the seeds. Where it is split, or its chains made
    different holds, the first 12 chains are drawn as thin lines instead. Ensembles that share a
    panel each have a bar: the range of σ in which 80% of the seeds cross that height. A title
    counts the loops that are not closed, as `hysteresis` tells them.

    A measure that is an array has a line for each entry, and each size then has a row. Node 3 of
    one seed is not node 3 of another, so a panel over nodes or links shows one chain: the first
    that has the measure, unless you select a seed. Up to eight named parts are each drawn over all
    seeds, in a colour of their own.

    Parameters
    ----------
    ds
        A store, or any selection of one.
    variables
        The order parameters and measures. By default all order parameters that have values, or
        only the first of them if `ax` holds too few axes for all.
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
    asked = [variables] if isinstance(variables, str) else list(variables or _defaults(ds))
    for name in asked:
        chosen_names(ds, name)  # This refuses a name that `ds` does not have.
    if any(entry_dims(ds, name) for name in asked):
        if overlay:
            raise InputError(
                "Labels cannot share a panel of a measure that is an array. Leave out overlay, or "
                "select one entry of the measure with ds.isel."
            )
        return _plot_with_arrays(ds, asked, theory, ax, path)
    loops = Loops.read(ds, asked, overlay=overlay)
    rows, drawn = len(loops.groups), {name for (name, _), _ in loops.outlines()}
    names = [name for name in asked if rows and (variables or name in drawn)]
    given = np.inf if ax is None else np.size(np.asarray(ax, object))
    if variables is None and given < rows * len(names):
        names = names[:1]
    axes = _panels.panels(rows * len(names), ax, columns=len(names) if names[1:] else None)
    keys = loops.draw(axes, names, theory)
    if not rows:
        _panels.say(axes[0], "no results")
    return _panels.finish(axes, ax, keys, path)


def _defaults(ds: xr.Dataset) -> list[str]:
    """List what is drawn if nothing is named. It is an array only if `ds` has nothing else."""
    return order_parameters(ds) or scalar_measures(ds) or chosen_names(hide_grid(ds))


def _plot_with_arrays(
    ds: xr.Dataset, names: list[str], theory: Theory, ax: GivenAxes, path: ImagePath
) -> Figure:
    """Draw a row for each label and size that has values of one of the arrays among `names`."""
    ds = free_label(ds)
    arrays = [name for name in names if entry_dims(ds, name)]
    for name in arrays:
        if extra := entry_dims(ds, name)[1:]:
            raise too_many_dims(ds, name, "a panel can show only one of those dimensions", extra)
    rows = []
    for title, ensemble in _ensembles(ds, arrays[0]):
        seeds = {name: seeds_to_draw(_needed_for(ensemble, name), name) for name in arrays}
        if any(seeds.values()):
            rows.append((title, ensemble, seeds))
    axes = _panels.panels(len(rows) * len(names), ax, columns=len(names) if names[1:] else None)
    keys: list[Any] = []
    for row, (title, ensemble, seeds) in enumerate(rows):
        for name, panel in zip(names, axes[row * len(names) :], strict=False):
            needed = _needed_for(ensemble, name)
            if name in arrays:
                keys += draw_array(panel, needed, name, seeds[name], title)
            elif (loops := Loops.read(needed, [name], heading=title)).groups:
                keys += loops.draw([panel], [name], theory)
            else:
                _panels.say(panel, "no values")
    if not rows:
        _panels.say(axes[0], "no results")
    return _panels.finish(axes, ax, keys, path)


def _ensembles(ds: xr.Dataset, array: str) -> Iterator[tuple[str, xr.Dataset]]:
    """Yield the title and the selection of each label and size that an array lies over."""
    inner = ("sigma", "direction", "seed", *entry_dims(ds, array))
    outer = [str(dim) for dim in other_dims(ds[array], inner)]
    named = [*(dim for dim in outer if dim != "N"), "N"]
    for ensemble in cells(ds, [str(dim) for dim in other_dims(ds, outer)]):
        yield _panels.name_of(ensemble, named), ensemble


def _needed_for(ds: xr.Dataset, name: str) -> xr.Dataset:
    """Keep one variable and what tells of its chains, so that no other measure is read with it."""
    return ds[[n for n in ds.data_vars if n in (name, "status", *order_parameters(ds))]]
