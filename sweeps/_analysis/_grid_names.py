"""Keep the coordinates of a grid apart from the names that analyses and plots use.

A grid can vary any keyword of any generator, so its coordinate can have any name: `waxman_graph`
has a `beta`, and so has the result of `collapse`. Each public function therefore starts with
`hide_grid` and passes its result through `restore_grid`. In between it is free to use any name.
"""

import re
from collections.abc import Collection

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ._selection import STORE_DIMS, Labelled, as_dataset

# No keyword has a colon, so a hidden name clashes with nothing.
_HIDDEN = "grid:"
# What a coordinate gets in front when its name is taken, here as in the store.
_PREFIX = "network_"
# The names that analyses read from a store, which gives them to no grid.
_OF_THE_STORE = (*STORE_DIMS, "time", "status", "nodes")
# The coordinates that `transitions` and `unstack` add, and that later steps read.
_ADDED = ("sigma_start", "sigma_stop", "label")


def hide_grid(data: xr.Dataset | xr.DataArray) -> xr.Dataset:
    """Check a user's selection, and rename each coordinate in it that may come from a grid."""
    ds = as_dataset(data)
    # A label outside the grid does not spell its keyword, but then the coordinate is empty.
    added = [n for n in _ADDED if n in ds.coords and n not in keywords(ds) and is_set(ds[n]).any()]
    return ds.rename({n: f"{_HIDDEN}{n}" for n in ds.coords if n not in (*_OF_THE_STORE, *added)})


def restore_grid(result: Labelled, reserved: Collection[str] = ()) -> Labelled:
    """Undo `hide_grid`. A name that the result uses, or that is reserved, gets `network_` first."""
    taken = {*(result.variables if isinstance(result, xr.Dataset) else result.coords), *reserved}
    names: dict[str, str] = {}
    # The longest first, so that `beta` cannot take the name of a keyword `network_beta`.
    for hidden in sorted(map(str, result.coords), key=len, reverse=True):
        if hidden.startswith(_HIDDEN):
            name = hidden.removeprefix(_HIDDEN)
            while name in taken or name in names.values():
                name = _PREFIX + name
            names[hidden] = name
    return result.rename(names)


def shown_name(name: str) -> str:
    """Give the name by which the user knows a dimension that `hide_grid` may have renamed."""
    return name.removeprefix(_HIDDEN)


def free_label(ds: xr.Dataset) -> xr.Dataset:
    """Keep the name `label` for the full labels: a grid's `label` becomes `network_label`."""
    return restore_grid(hide_grid(ds), reserved=["label"])


def match_grid(result: xr.Dataset, source: xr.Dataset) -> xr.Dataset:
    """Take off the prefixes that an analysis of `source` gave its `result`. Both are hidden."""
    names = {str(name).replace(_HIDDEN, _HIDDEN + _PREFIX, 1): name for name in source.coords}
    return result.rename({n: names[n] for n in names if n in result.coords and n not in source})


def keywords(data: xr.Dataset | xr.DataArray) -> dict[str, str]:
    """Map each coordinate of a grid to its keyword, as the labels spell it.

    For the label `wax[alpha=1,beta=0.4]`, a result of `collapse` gives
    `{"alpha": "alpha", "network_beta": "beta"}`.
    """
    labels = [data[n].to_numpy().tolist() for n in ("network", "label") if n in data.coords]
    spelled = set(re.findall(r"[\[,](\w+)=", str(labels)))
    found: dict[str, str] = {}
    for keyword in sorted(spelled, key=len):
        names = {str(n) for n in data.coords if re.fullmatch(f"({_PREFIX})*{keyword}", str(n))}
        # Of `bound` and `network_bound`, the first is the result's own, unless both are keywords.
        if names := names.difference(found, spelled - {keyword}):
            found[max(names, key=len)] = keyword
    return found


def is_set(coord: xr.DataArray) -> NDArray[np.bool_]:
    """Tell which labels have a value of a coordinate. The others hold NaN or an empty string."""
    return np.ravel(coord.notnull() & (coord.astype(object) != ""))
