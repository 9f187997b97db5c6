"""Theory laid over a plot, and which theory belongs to a stored label."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ...model import InputError
from ...model._internal import curves_for
from . import _panels
from ._sigma_axis import is_logarithmic

Theory = xr.Dataset | Mapping[str, xr.Dataset] | bool | None

# Broad and grey, behind the data, so that both show where they agree.
_STYLES: dict[str, dict[str, Any]] = {
    "stable": {"color": "0.72", "linewidth": 4, "linestyle": "-"},
    "unstable": {"color": "0.45", "linewidth": 1.6, "linestyle": ":"},
}
_POINTS = 120


def theory_for(theory: Theory, ds: xr.Dataset, cell: xr.DataArray, N: int) -> xr.Dataset | None:
    """The curves for one label's panels, whose largest size is N. They span the σ of `cell`."""
    if theory is None or theory is False:
        return None
    if isinstance(theory, xr.Dataset):
        return theory
    labels = [str(cell[name].item()) for name in ("label", "network") if name in cell.coords]
    if theory is not True:
        return next((theory[label] for label in labels if label in theory), None)
    if "networks" not in ds.attrs or not labels:
        raise InputError(
            "theory=True needs the store's attributes and labels, and this selection has lost "
            "them. Select from the whole Dataset, or pass a result of model.theory."
        )
    definition = json.loads(ds.attrs["networks"]).get(labels[0], {})
    sigma = cell["sigma"].to_numpy()
    spaced = np.geomspace if is_logarithmic(sigma) else np.linspace
    return curves_for(definition, spaced(sigma[0], sigma[-1], _POINTS), N)


def draw_theory(panel: Axes, curves: xr.Dataset | None, variable: str) -> dict[str, Line2D]:
    """Draw the branches of one order parameter, and give their entries for the legend."""
    if curves is None or variable not in curves:
        return {}
    if "branch" not in curves.coords:
        curves = curves.assign_coords(branch="stable")
    keys = {}
    for branch in np.atleast_1d(curves["branch"]).tolist():
        values = curves[variable]
        values = values.sel(branch=branch) if "branch" in values.dims else values
        sigma, R = np.atleast_1d(values["sigma"]), np.atleast_1d(values)
        if f"{variable}_c" in curves and sigma.min() <= curves["sigma_c"] <= sigma.max():
            # Both branches end in the fold, which no grid hits.
            sigma, R = np.append(sigma, curves["sigma_c"]), np.append(R, curves[f"{variable}_c"])
        order = np.argsort(sigma)
        panel.plot(sigma[order], R[order], zorder=1.5, **_STYLES[branch])
        name = "theory" if branch == "stable" else "theory, unstable"
        keys[name] = _panels.key(name, **_STYLES[branch])
    return keys
