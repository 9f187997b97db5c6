"""Theory laid over a plot, and which theory belongs to a stored label."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ...model import InputError
from . import _panels

Theory = xr.Dataset | Mapping[str, xr.Dataset] | bool | None

# Broad and grey, behind the data, so that both show where they agree.
_STYLES: dict[str, dict[str, Any]] = {
    "stable": {"color": "0.72", "linewidth": 4, "linestyle": "-"},
    "unstable": {"color": "0.45", "linewidth": 1.6, "linestyle": ":"},
}
_POINTS = 120


def theory_for(theory: Theory, ds: xr.Dataset, cell: xr.DataArray, N: int) -> xr.Dataset | None:
    """The curves for one label's panels, whose largest size is N."""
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
    return _worked_out(definition, np.linspace(sigma[0], sigma[-1], _POINTS), N)


def _applies(definition: Mapping[str, Any]) -> bool:
    distributions = {value for key, value in definition.items() if key.endswith(".distribution")}
    return (
        definition.get("model.name") in ("NL", "kuramoto")
        and definition.get("kind") in ("complete", "poisson", "scale_free")
        and definition.get("model.order", 1) == 1
        and not definition.get("line_graph")
        and distributions <= {"gaussian"}
        and definition.get("model.node_frequencies.std", 1) > 0
    )


def _worked_out(definition: Mapping[str, Any], sigma: Any, N: int) -> xr.Dataset | None:
    if not _applies(definition):
        return None
    from ...model import theory

    degrees = None
    if definition["kind"] == "poisson":
        degrees = theory.poisson_degrees(definition["mean_degree"])
        if definition.get("largest_component"):
            degrees = degrees.where(degrees["degree"] > 0, drop=True)
    elif definition["kind"] == "scale_free":
        degrees = theory.scale_free_degrees(
            N, gamma=definition["gamma"], min_degree=definition["min_degree"]
        )
    node_std = definition["model.node_frequencies.std"]
    if definition["model.name"] == "kuramoto":
        return theory.kuramoto(sigma, network=degrees, node_std=node_std)
    links = {f"link_{key}": definition[f"model.link_frequencies.{key}"] for key in ("mean", "std")}
    if degrees is None:
        return theory.complete_graph(sigma, node_std=node_std, **links)
    return theory.annealed(degrees, sigma, node_std=node_std, **links)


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
