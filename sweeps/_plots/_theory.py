"""Choose the theory or the steady states that belong to a label, and lay them over its loops."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ...model import InputError
from ...model._internal import Floats, curves_for
from .._analysis._jump_statistics import as_jumps, positions
from .._analysis._selection import other_dims, with_dims
from .._spec._definition import Definition
from .._store._definitions import definitions_of
from . import _panels
from ._ensemble import TAIL, ranked
from ._sigma_axis import is_logarithmic

Theory = xr.Dataset | Mapping[str, xr.Dataset] | bool | None

# Broad and pale, behind the data, so that both show where they agree.
_STYLES: dict[str, dict[str, Any]] = {
    "stable": {"linewidth": 3.6, "alpha": 0.28, "linestyle": "-", "solid_capstyle": "butt"},
    "unstable": {"linewidth": 2, "alpha": 0.4, "linestyle": (0, (2, 1.2))},
}
_FOLD: dict[str, Any] = {"marker": "o", "markersize": 4, "linestyle": "", "mfc": "w", "mew": 0.9}
_POINTS = 240


def theories(
    theory: Theory, ds: xr.Dataset, cells: Sequence[xr.Dataset | xr.DataArray], sizes: Sequence[int]
) -> list[xr.Dataset | None]:
    """Give the curves for each of the `cells`, which is one label, drawn up to that size."""
    if theory is None or theory is False:
        return [None] * len(cells)
    labels = [[str(c[n].item()) for n in ("label", "network") if n in c.coords] for c in cells]
    if theory is True:
        return [_worked_out(ds, *each) for each in zip(labels, cells, sizes, strict=True)]
    if isinstance(theory, xr.Dataset):
        found = _matched(theory, labels)
    else:
        named = [next((theory[name] for name in own if name in theory), None) for own in labels]
        found = [t and _matched(t, [own])[0] for t, own in zip(named, labels, strict=True)]
    return [t and _one_chain(t, N) for t, N in zip(found, sizes, strict=True)]


def _worked_out(
    ds: xr.Dataset, labels: list[str], cell: xr.Dataset | xr.DataArray, N: int
) -> xr.Dataset | None:
    if "networks" not in ds.attrs or not labels:
        raise InputError(
            "theory=True needs the store's attributes and labels, and this selection has lost "
            "them. Select from the whole Dataset, or pass a result of model.theory."
        )
    definition = definitions_of(ds).get(labels[0], Definition())
    sigma = cell["sigma"].to_numpy()
    spaced = np.geomspace if is_logarithmic(sigma) else np.linspace
    return curves_for(definition.values, spaced(sigma[0], sigma[-1], _POINTS), N)


def _matched(states: xr.Dataset, labels: list[list[str]]) -> list[xr.Dataset | None]:
    """Give each label the states of the same name. If no name agrees, a single one serves all."""
    if "network" not in states.coords:
        return [states] * len(labels)
    states = with_dims(states, "network")
    theirs = states["network"].to_numpy().tolist()
    names = [next((name for name in own if name in theirs), None) for own in labels]
    if any(names) or not labels:
        return [states.sel(network=name) if name else None for name in names]
    if len(theirs) == 1:
        return [states.isel(network=0)] * len(labels)
    raise InputError(
        f"theory has the labels {', '.join(theirs)}, and none of them is drawn. Select one, as in "
        f"states.sel(network={theirs[0]!r}), or pass a mapping from each drawn label to its states."
    )


def _one_chain(states: xr.Dataset, N: int) -> xr.Dataset | None:
    """Reduce steady states to the chain with the median fold, at size N or else at the largest.

    A median at each σ would be biased near the fold, where only some chains have a state.
    The result's `folds` are those of all the chains.
    """
    if extra := other_dims(states, ("N", "sigma", "branch", "seed")):
        raise InputError(f"theory has the dimension {extra[0]!r}. Select one value of it.")
    if "seed" not in states.coords and "N" not in states.dims:
        return states
    states = with_dims(states, "seed").compute()
    curves = states[[name for name in states if "sigma" in states[name].coords]].to_dataarray()
    if "N" in states.coords:
        states, curves = with_dims(states, "N"), with_dims(curves, "N")
        if not (sizes := _panels.present(curves, "N")):
            return None
        N = N if N in sizes else max(sizes)
        states, curves = states.sel(N=N), curves.sel(N=N)
    level = curves.mean(other_dims(curves, ["seed"])).to_numpy()
    folds = positions(as_jumps(states)).to_numpy() if "sigma_c" in states else level * np.nan
    # A fold beyond the grid counts, as ±inf. If most chains have no fold, one of those is drawn.
    smooth = np.where(np.isnan(folds), level, np.nan)
    rank = folds if np.sum(~np.isnan(folds)) >= np.sum(~np.isnan(smooth)) else smooth
    middle = int(np.argmax(rank == ranked(rank, 0.5)))
    return states.isel(seed=middle).assign(folds=("chain", folds))


def draw_theory(
    panel: Axes, curves: xr.Dataset | None, variable: str, colour: Any = "black"
) -> list[Line2D]:
    """Draw the branches of one order parameter and their fold. Give the legend's entries."""
    if curves is None or variable not in curves or curves[variable].isnull().all():
        return []
    values = curves[variable]
    values = values if "branch" in values.coords else values.assign_coords(branch="stable")
    values = with_dims(values, "branch", "sigma")
    source = "theory"
    if "folds" in curves:
        source = f"steady {curves.attrs.get('model', 'state')}"
        source += f", $N$ = {int(curves['N']):,}" if "N" in curves.coords else ""
    fold = [float(curves.get(name, np.nan)) for name in ("sigma_c", f"{variable}_c")]
    # Both branches end in the fold, which no grid hits. A fold far off the grid is not joined.
    grid = np.sort(values["sigma"].to_numpy())
    joined = np.isfinite(fold).all() and fold[0] >= grid[0] - np.diff(grid).max(initial=0)
    keys = []
    for branch in _panels.present(values, "branch"):
        points: Floats = np.column_stack([values["sigma"], values.sel(branch=branch)])
        points = np.vstack([points, fold]) if joined else points
        style = {"color": colour, "zorder": 1.2, **_STYLES[branch]}
        panel.plot(*points[np.argsort(points[:, 0], kind="stable")].T, **style)
        name = source if branch == "stable" else "unstable"
        keys.append(_panels.key(name, color="black", **_STYLES[branch]))
    if np.isfinite(fold).all() and "unstable" in values["branch"]:
        if "folds" in curves:
            ends = [ranked(curves["folds"].to_numpy(), share) for share in (TAIL, 1 - TAIL)]
            panel.hlines(fold[1], *np.clip(ends, *panel.get_xlim()), color=colour, linewidth=0.8)
        panel.plot(*fold, color=colour, zorder=4, **_FOLD)
        keys.append(_panels.key("fold", color="black", **_FOLD))
    return keys
