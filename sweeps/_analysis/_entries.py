"""Find the dimensions along which a measure is an array, such as `node` or `part`."""

import re
from collections.abc import Sequence

import xarray as xr

from ...model import InputError
from .._spec._variables import Role
from ._grid_names import shown_name
from ._roles import curve_names, is_order_parameter, measures, role_of
from ._selection import STORE_DIMS

# The dimensions that count parts of a network, as `node` and `node_2` do.
_OF_THE_NETWORK = re.compile(r"(node|link|triangle|face|simplex)(_\d+)?")


def entry_dims(ds: xr.Dataset, name: str) -> list[str]:
    """List the dimensions that a measure has within one hold. A scalar measure has none.

    They are not those that `unstack` or `xarray.concat` add, along which lie different chains.
    Such a dimension is shared with `status` or the order parameters, or else it comes first.
    """
    role, dims = role_of(ds, name), [str(dim) for dim in ds[name].dims]
    if role not in (Role.MEASURE, ""):
        return []
    witnesses = [n for n in curve_names(ds) if is_order_parameter(ds, n)]
    if "status" in ds:
        witnesses.append("status")
    of_chains = {*STORE_DIMS, *(dim for witness in witnesses for dim in ds[witness].dims)}
    if "label" in ds.coords:
        of_chains.update(ds["label"].dims)
    if not witnesses:
        last = max((at for at, dim in enumerate(dims) if dim in STORE_DIMS), default=0)
        of_chains.update(dim for dim in dims[:last] if not _is_of_the_network(dim))
    found = [dim for dim in dims if dim not in of_chains]
    # A variable that has lost its role may be an order parameter with a dimension of the user's.
    return found if role else [dim for dim in found if not are_alike_in_all_chains(ds, dim)]


def are_alike_in_all_chains(ds: xr.Dataset, dim: str) -> bool:
    """Tell whether an entry of `dim` means the same in every chain, so that seeds may be pooled.

    The part "curl" does. Node 3 does not: each seed draws a network and frequencies of its own.
    """
    return dim in ds.coords and not _is_of_the_network(dim)


def _is_of_the_network(dim: str) -> bool:
    return bool(_OF_THE_NETWORK.fullmatch(shown_name(dim)))


def scalar_measures(ds: xr.Dataset) -> list[str]:
    """List the measures that give one number for each hold."""
    return [name for name in measures(ds) if not entry_dims(ds, name)]


def array_measures(ds: xr.Dataset) -> dict[str, list[str]]:
    """Give each measure that is an array for each hold, with the dimensions of that array."""
    return {name: dims for name in measures(ds) if (dims := entry_dims(ds, name))}


def too_many_dims(ds: xr.Dataset, name: str, limit: str, dims: Sequence[str]) -> InputError:
    """Make the error for an array that must lose `dims`. `limit` says what can be done at most."""
    over = " and ".join(shown_name(dim) for dim in entry_dims(ds, name))
    first = ", ".join(f"{shown_name(dim)}=0" for dim in dims)
    return InputError(
        f"{name} is an array over {over}, and {limit}. Select from it, as in ds.isel({first}), "
        f"or reduce it, as in ds[{name!r}].mean({[shown_name(dim) for dim in dims]})."
    )
