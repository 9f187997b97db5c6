"""Draw the distribution of the jumps over seeds."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._analysis._grid_names import hide_grid, restore_grid
from .._analysis._jump_statistics import as_jumps, ranked_positions
from .._analysis._selection import cells, other_dims
from . import _panels, _symbols
from ._cohort import MANY, cohorts_in, draw_cohort
from ._panels import GivenAxes, ImagePath
from ._series import Group, Series, arrange
from ._sigma_axis import grow_in_proportion, make_logarithmic

_INNER = ("N", "direction", "seed")


def plot_jumps(
    jumps: xr.Dataset, *, overlay: bool = False, ax: GivenAxes = None, path: ImagePath = None
) -> Figure:
    """Draw the cumulative distribution of σ_c over seeds, with a panel for each label.

    A curve ends below 1 if some chains jump above the grid, and starts above 0 if some jump below
    it. It spans the ensemble's `sigma_min` to `sigma_max`, as `jump_statistics` gives them. Smooth
    rises have no σ_c and are left out.

    The subjects of a stack, whose labels differ only by `index`, stand side by side in one panel
    instead: σ_c against the index, with a dot for each seed, the median and the quartiles.

    Parameters
    ----------
    jumps
        The result of `transitions`, or a store.
    overlay
        Whether labels share a panel, each in its own colour. Each size then has a panel.
    ax
        The axes to draw on. By default those of a new figure.
    path
        A PNG, PDF or SVG file to save the figure in. Its folder is made if it is missing.

    Returns
    -------
    Figure
        The matplotlib figure that was drawn on.
    """
    jumps = as_jumps(hide_grid(jumps))
    table = ranked_positions(jumps).assign(step=jumps["sigma_step"]).compute()
    table = restore_grid(_panels.with_branch_dims(table))
    series = [
        Series(
            place,
            _panels.name_of(label, other_dims(table, _INNER)),
            N,
            label.sel(N=N) if N else label.isel(N=0),
        )
        for place, label in enumerate(cells(table, _INNER))
        # A label without jumps keeps its panel, which says so.
        for N in _panels.present(label["found"], "N") or [0]
    ]
    cohorts = {} if overlay else cohorts_in(series)
    subjects = {one.place for cohort in cohorts.values() for one in cohort.values()}
    others = [one for one in series if one.place not in subjects]
    groups, colour_keys = arrange(others, overlay=overlay)
    is_wide = any(len(cohort) > MANY for cohort in cohorts.values())
    axes = _panels.panels(len(cohorts) + len(groups), ax, columns=1 if is_wide else None)
    if is_wide and ax is None:
        axes[0].figure.figure.set_figwidth(_panels.PAGE)
    directions = _panels.present(table["found"], "direction")
    keys = _panels.direction_keys(directions if groups else [], coloured=bool(colour_keys))
    for (title, cohort), panel in zip(cohorts.items(), axes, strict=False):
        keys += draw_cohort(panel, title, cohort, directions)
    for group, panel in zip(groups, axes[len(cohorts) :], strict=True):
        _draw(panel, group)
    return _panels.finish(axes, ax, keys + colour_keys, path)


def _draw(panel: Axes, group: Group[xr.Dataset]) -> None:
    for one, colour in group.members:
        for direction in _panels.present(one.data["found"], "direction"):
            ensemble = one.data.sel(direction=direction)
            ordered = np.sort(ensemble["found"].dropna("seed").to_numpy())
            inside = np.unique(ordered[np.isfinite(ordered)])
            sigma = np.r_[float(ensemble["sigma_min"]), inside, float(ensemble["sigma_max"])]
            share = np.searchsorted(ordered, sigma, side="right") / ordered.size
            style = _panels.style(direction, marker="", color=colour)
            panel.step(sigma, share, where="post", linewidth=1.2, **style)
    found, steps = (
        np.array([one.data[name].transpose("direction", "seed") for one, _ in group.members])
        for name in ("found", "step")
    )
    jumped = np.isfinite(found)
    if panel.dataLim.x0 > 0 and grow_in_proportion(steps[jumped], found[jumped]):
        make_logarithmic(panel)
    if not jumped.any():
        _panels.say(panel, "no jumps on the grid")
    panel.set(xlabel=_symbols.SIGMA, ylabel=r"$P(\sigma_c \leq \sigma)$", ylim=(-0.02, 1.02))
    _panels.set_title(panel, group.title)
