"""Turn a grid's labels along `network` into dimensions."""

import re
import warnings
from collections.abc import Sequence

import numpy as np
import xarray as xr

from ...model import InputError, InputWarning
from .._spec._results import Status
from ._grid_names import free_label, is_set, keywords
from ._roles import measures
from ._selection import Labelled
from ._transitions import MISSING

# What a combination that was not run holds, in the variables that cannot hold NaN.
_FILLS = {
    "status": Status.NOT_APPLICABLE.value,
    "outcome": MISSING,
    "jumped": False,
    "closed": False,
    "label": "",
}


def unstack(data: Labelled, *parameters: str) -> Labelled:
    """Turn a grid's parameters from coordinates along `network` into dimensions. Lazy.

    The labels `sf[gamma=2.2]` and `sf[gamma=2.5]` become the label `sf` and a dimension `gamma`.
    Labels that do not vary all of the parameters are left out, and combinations that were not run
    have no result.

    Parameters
    ----------
    data
        A store, a selection of one, or the result of an analysis.
    *parameters
        The parameters to unstack. By default all that the labels vary. Where a coordinate has a
        prefix, as `network_beta` has for the keyword `beta`, either name will do.

    Returns
    -------
    Dataset or DataArray
        `data` with a dimension for each parameter, named as its coordinate was. The coordinate
        `label` keeps the full labels.

    Examples
    --------
    >>> from hodgesweep import sweeps
    >>> import xarray as xr
    >>> labels = ["sf[gamma=2.2]", "sf[gamma=2.5]"]
    >>> R0 = xr.DataArray([[0.1, 0.9], [0.1, 0.7]], {"network": labels, "sigma": [1.0, 2.0]})
    >>> grid = sweeps.unstack(R0.assign_coords(gamma=("network", [2.2, 2.5])))
    >>> grid.dims
    ('network', 'gamma', 'sigma')
    >>> grid.sel(network="sf", gamma=2.5).values.tolist()
    [0.1, 0.7]
    """
    if isinstance(data, xr.DataArray):
        variable = data.name or "_values"
        return unstack(data.to_dataset(name=variable), *parameters)[variable].rename(data.name)
    data = along_network(free_label(data))
    known = grid_parameters(data)
    if not known:
        raise InputError("No label comes from a grid. Give a parameter a list in the study.")
    chosen: list[str] = list(dict.fromkeys(coordinate_of(data, p) for p in parameters)) or known
    for name in chosen:
        if name not in known:
            raise InputError(f"No label varies {name!r}. Choose from {', '.join(known)}.")
    complete = np.logical_and.reduce([is_set(data[name]) for name in chosen])
    if not complete.any():
        raise InputError(
            f"No label varies all of {', '.join(chosen)}. Name the parameters of one grid, "
            f"as in unstack(ds, {chosen[0]!r})."
        )
    data = _without_repeats(data.isel(network=np.flatnonzero(complete)), chosen)
    stems = _stems(data, chosen)
    # Each remaining parameter is the same for all labels with one stem.
    first = [stems.index(stem) for stem in dict.fromkeys(stems)]
    rest = {name: data[name].to_numpy()[first] for name in known if name not in chosen}
    keys = {name: ("_point", data[name].to_numpy().tolist()) for name in chosen}
    if "label" not in data.coords:
        data = data.assign_coords(label=("network", data["network"].to_numpy().astype(object)))
    along = [name for name, coord in data.coords.items() if "network" in coord.dims]
    stacked = (
        data.drop_vars([name for name in along if name != "label"])
        .rename(network="_point")
        .assign_coords({"network": ("_point", stems), **keys})
        .set_index(_point=["network", *chosen])
    )
    fills = {name: _FILLS.get(str(name), np.nan) for name in stacked.variables}
    fills |= dict.fromkeys(measures(data), np.nan)  # A measure may have any name.
    result = stacked.unstack("_point", fill_value=fills).sortby(chosen)
    result = result.sel(network=list(dict.fromkeys(stems)))
    result = result.assign_coords({name: ("network", values) for name, values in rest.items()})
    return result.transpose("network", *chosen, ...)


def _without_repeats(data: xr.Dataset, chosen: Sequence[str]) -> xr.Dataset:
    """Keep the last label of each point: a store can grow to hold `a[x=3]` and `a[x=3.0]`."""
    labels = data["network"].to_numpy().tolist()
    values = [data[name].to_numpy().tolist() for name in chosen]
    points = zip(_stems(data, chosen), *values, strict=True)
    kept = set({point: index for index, point in enumerate(points)}.values())
    if repeated := [label for index, label in enumerate(labels) if index not in kept]:
        warnings.warn(
            f"Left out {', '.join(repeated)}: a later label is the same point of the grid.",
            InputWarning,
            stacklevel=3,
        )
    return data.isel(network=sorted(kept)) if repeated else data


def along_network(data: xr.Dataset) -> xr.Dataset:
    """Make `network` a dimension again after `.sel(network=...)`, with its grid's coordinates."""
    if "network" in data.dims:
        return data
    if "network" not in data.coords:
        raise InputError("The selection has no coordinate 'network'. Select without drop.")
    label = str(data["network"].item())
    moved = {
        name: ("network", [data[name].to_numpy().item()])
        for name, keyword in keywords(data).items()
        if data[name].ndim == 0 and re.search(rf"[\[,]{keyword}=", label)
    }
    return data.expand_dims("network").assign_coords(moved)


def grid_parameters(data: xr.Dataset) -> list[str]:
    """List the coordinates along `network` in which some label has a value.

    `data` has been through `free_label`, so `label` is not one of them.
    """
    return sorted(
        str(name)
        for name, coord in data.coords.items()
        if coord.dims == ("network",) and name not in ("network", "label") and is_set(coord).any()
    )


def coordinate_of(data: xr.Dataset, parameter: str) -> str:
    """Name the coordinate of a parameter that a user gave by its keyword or by its coordinate."""
    return {keyword: name for name, keyword in keywords(data).items()}.get(parameter, parameter)


def _stems(data: xr.Dataset, chosen: Sequence[str]) -> list[str]:
    """Take the chosen parameters out of each label: `sf[gamma=2.2,m=6]` less gamma is `sf[m=6]`."""
    spelled = keywords(data)
    dropped = [spelled.get(name) for name in chosen]
    any_key = "|".join(spelled.values())

    def stem(label: str) -> str:
        match = re.fullmatch(rf"(.*)\[((?:{any_key})=.*)\]", label, re.DOTALL)
        if match is None:
            return label
        pairs = re.split(rf",(?=(?:{any_key})=)", match[2])
        kept = [pair for pair in pairs if pair.partition("=")[0] not in dropped]
        return f"{match[1]}[{','.join(kept)}]" if kept else match[1]

    return [stem(label) for label in data["network"].to_numpy().tolist()]
