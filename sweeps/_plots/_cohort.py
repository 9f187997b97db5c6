"""Draw the jumps of a stack's subjects side by side: σ_c against `index`."""

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from .._analysis._statistics import QUARTILES, seed_quantiles
from . import _panels
from ._series import Series

# The jumps of each subject, by its index.
Subjects = dict[int, Series[xr.Dataset]]

# As a label spells it, and as a title does once the grid is unstacked.
_INDEX = re.compile(r"(?<=[\[,])index=(\d+)(?=[\],])|, index = (\d+)(?=,|$)")
_GREY = "0.4"
# With more subjects than this, a panel needs a page's width and not every index is written.
MANY = 12


def cohorts_in(series: Sequence[Series[xr.Dataset]]) -> dict[str, Subjects]:
    """Group the labels of one size each that differ only by `index`, under what they share."""
    groups = defaultdict(list)
    for one in series:
        if match := _INDEX.search(one.label):
            rest = one.label[: match.start()] + one.label[match.end() :]
            title = re.sub(r"(?<=[\[,]),|,(?=\])", "", rest).replace("[]", "")
            groups[title].append((int(match[1] or match[2]), one))
    return {title: dict(g) for title, g in groups.items() if len(g) == len(dict(g)) > 1}


def draw_cohort(panel: Axes, title: str, cohort: Subjects, directions: list[str]) -> list[Line2D]:
    """Draw each seed's jump, with each subject's median and quartiles. Give the legend's keys."""
    keys = []
    size = 2.5 if len(cohort) > MANY else 4
    for index, one in cohort.items():
        for at, direction in enumerate(directions):
            x = index + 0.3 * (at - (len(directions) - 1) / 2)
            keys += _draw_ensemble(panel, x, one.data.sel(direction=direction), direction, size)
        if not one.data["found"].notnull().any():
            cross: dict[str, Any] = {
                "marker": "x",
                "linestyle": "",
                "color": _GREY,
                "markersize": size,
            }
            panel.plot(index, 0.03, transform=panel.get_xaxis_transform(), **cross)
            keys.append(_panels.key("no jump found", **cross))
    if not directions:
        _panels.say(panel, "no jumps on the grid")
        panel.set_yticks([])
    panel.set(xlabel="index", ylabel=r"$\sigma_c$", xlim=(min(cohort) - 0.6, max(cohort) + 0.6))
    panel.set_ymargin(0.1)
    if len(cohort) <= MANY and max(cohort) - min(cohort) < 2 * MANY:
        panel.set_xticks(sorted(cohort))
    else:
        panel.xaxis.set_major_locator(ticker.MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    _panels.set_title(panel, title)
    return sorted(keys, key=lambda key: "median" not in str(key.get_label()))


def _draw_ensemble(
    panel: Axes, x: float, ensemble: xr.Dataset, direction: str, size: float
) -> list[Line2D]:
    """Draw one subject in one direction. A jump beyond the grid is an arrowhead at its end."""
    found = ensemble["found"].dropna("seed")
    if not found.size:
        return []
    low, high = float(ensemble["sigma_min"]), float(ensemble["sigma_max"])
    style: dict[str, Any] = _panels.style(direction, linestyle="", markersize=size)
    colour, seeds = style["color"], found.to_numpy()
    inside = seeds[np.isfinite(seeds)]
    spread = np.linspace(-0.08, 0.08, inside.size + 2)[1:-1]
    panel.plot(x + spread, inside, ".", color=colour, alpha=0.35, markersize=size, mew=0)
    lower, median, upper = seed_quantiles(found, [QUARTILES[0], 0.5, QUARTILES[-1]]).to_numpy()
    panel.vlines(x, *np.clip([lower, upper], low, high), color=colour, linewidth=1)
    if np.isfinite(median):
        panel.plot(x, median, **style)
    keys = [_panels.key(f"{direction}: median, quartiles", **style)]
    for side, end, marker, where in ((np.inf, high, "^", "above"), (-np.inf, low, "v", "below")):
        if (seeds == side).any():
            head: dict[str, Any] = style | {
                "marker": marker,
                "markerfacecolor": "none",
                "markeredgewidth": 0.6,
            }
            panel.plot(x, end, **head)
            keys.append(_panels.key(f"seeds {where} the grid", **{**head, "color": _GREY}))
    return keys
