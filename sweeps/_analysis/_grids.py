"""A grid's labels along `network` as dimensions."""

import re
import warnings
from collections.abc import Sequence

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ...model import InputError, InputWarning
from .._spec._results import Status
from ._selection import Labelled
from ._transitions import MISSING

_FILLS = {"status": Status.NOT_APPLICABLE.value, "outcome": MISSING, "jumped": False, "label": ""}


def unstack(data: Labelled, *parameters: str) -> Labelled:
    """Turn a grid's parameters from coordinates along `network` into dimensions. Lazy.

    `sf[gamma=2.2]` and `sf[gamma=2.5]` become the label `sf` and a dimension `gamma`. Labels that
    do not vary all of the parameters are left out, and combinations that were not run have no
    result. The coordinate `label` keeps the full labels.

    Parameters
    ----------
    data
        A store, a selection of one, or the result of an analysis.
    *parameters
        The parameters to unstack. By default all that the labels vary.
    """
    data = along_network(data)
    known = grid_parameters(data)
    chosen: list[str] = list(dict.fromkeys(parameters)) or known
    if not known:
        raise InputError("No label comes from a grid. Give a parameter a list in the study.")
    for name in chosen:
        if name not in known:
            raise InputError(f"No label varies {name!r}. Choose from {', '.join(known)}.")
    complete = np.logical_and.reduce([_has_value(data[name]) for name in chosen])
    if not complete.any():
        raise InputError(
            f"No label varies all of {', '.join(chosen)}. Name the parameters of one grid, "
            f"as in unstack(ds, {chosen[0]!r})."
        )
    data = _distinct(data.isel(network=np.flatnonzero(complete)), chosen, known)
    labels = np.array(data["network"].to_numpy().tolist(), object)
    stems = [_without(label, chosen, known) for label in labels]
    # Each remaining parameter is the same for all labels with one stem.
    first = [stems.index(stem) for stem in dict.fromkeys(stems)]
    rest = {name: data[name].to_numpy()[first] for name in known if name not in chosen}
    keys = {name: ("label_", data[name].to_numpy().tolist()) for name in chosen}
    if "label" not in data.coords:
        data = data.assign_coords(label=("network", labels))
    along = [name for name, coord in data.coords.items() if "network" in coord.dims]
    stacked = (
        data.drop_vars([name for name in along if name != "label"])
        .rename(network="label_")
        .assign_coords({"network": ("label_", stems), **keys})
        .set_index(label_=["network", *chosen])
    )
    result = _unstacked(stacked).sortby(chosen).sel(network=list(dict.fromkeys(stems)))
    result = result.assign_coords({name: ("network", values) for name, values in rest.items()})
    return result.transpose("network", *chosen, ...)


def _distinct(data: Labelled, chosen: Sequence[str], known: Sequence[str]) -> Labelled:
    """A store that grew can hold one point twice, as `sf[gamma=3]` and `sf[gamma=3.0]`."""
    labels = data["network"].to_numpy().tolist()
    stems = [_without(label, chosen, known) for label in labels]
    points = zip(stems, *(data[name].to_numpy().tolist() for name in chosen), strict=True)
    kept = set({point: index for index, point in enumerate(points)}.values())
    if repeated := [label for index, label in enumerate(labels) if index not in kept]:
        warnings.warn(
            f"Left out {', '.join(repeated)}: a later label is the same point of the grid.",
            InputWarning,
            stacklevel=3,
        )
    return data.isel(network=sorted(kept)) if repeated else data


def _unstacked(stacked: Labelled) -> Labelled:
    if isinstance(stacked, xr.Dataset):
        fills = {name: _FILLS.get(str(name), np.nan) for name in stacked.variables}
        return stacked.unstack("label_", fill_value=fills)
    name = stacked.name or "values"
    return _unstacked(stacked.to_dataset(name=name))[name].rename(stacked.name)


def along_network(data: Labelled) -> Labelled:
    """`data` with `network` as a dimension, along which its grid's parameters lie."""
    if "network" in data.dims:
        return data
    if "network" not in data.coords:
        raise InputError("The selection has no coordinate 'network'. Select without drop.")
    label = str(data["network"].item())
    own = [
        name
        for name, coord in data.coords.items()
        if coord.ndim == 0 and (f"[{name}=" in label or f",{name}=" in label)
    ]
    moved = {name: ("network", [data[name].to_numpy().item()]) for name in own}
    return data.expand_dims("network").assign_coords(moved)


def grid_parameters(data: xr.Dataset | xr.DataArray) -> list[str]:
    """The coordinates along `network` in which some label has a value."""
    return sorted(
        str(name)
        for name, coord in data.coords.items()
        if coord.dims == ("network",) and name not in ("network", "label")
        if _has_value(coord).any()
    )


def _has_value(coord: xr.DataArray) -> NDArray[np.bool_]:
    values = coord.to_numpy().tolist()
    return np.array([value == value and value not in ("", None) for value in values], bool)


def _without(label: str, dropped: Sequence[str], known: Sequence[str]) -> str:
    """`sf[gamma=2.2,min_degree=6]` without gamma is `sf[min_degree=6]`."""
    any_key = "|".join(map(re.escape, known))
    match = re.fullmatch(rf"(.*)\[((?:{any_key})=.*)\]", label, re.DOTALL)
    if match is None:
        return label
    pairs = re.split(rf",(?=(?:{any_key})=)", match[2])
    kept = [pair for pair in pairs if pair.partition("=")[0] not in dropped]
    return f"{match[1]}[{','.join(kept)}]" if kept else match[1]
