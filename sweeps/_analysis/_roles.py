"""Tell which variables are order parameters and which are measures, and which one leads.

A store says so in each variable's attribute `role`. Names decide only where that is missing: in a
selection that has lost its attributes, or one that an older release saved.
"""

import numpy as np
import xarray as xr

from ...model import InputError
from ...model._internal import FAMILIES, ORDER_PARAMETERS
from .._spec._variables import Role
from .._store._definitions import attribute

# The main order parameters of the built-in models. Of several, a model goes by the first.
BUILT_IN_MAINS = [name for name, R in ORDER_PARAMETERS.items() if R.is_default]

_WEIGHTED = {mean.name: mean for family in FAMILIES for mean in family.OTHER_MEANS}
_NAME_OF_SYMBOL = {q.symbol: name for name, q in (ORDER_PARAMETERS | _WEIGHTED).items()}
_ORDER_PARAMETER_ROLES = (Role.MAIN, Role.ORDER_PARAMETER)


def own_attributes(ds: xr.Dataset, name: str) -> dict[str, str]:
    """Give a variable's attributes, or none if they describe a built-in variable of another name.

    xarray hands attributes on through arithmetic, so after `ds["rest"] = 1 - ds.R0` the new
    variable claims the role and the symbol of R0.
    """
    attributes = {str(key): str(value) for key, value in ds.variables[name].attrs.items()}
    described = _NAME_OF_SYMBOL.get(attributes.get("symbol", ""), name)
    return attributes if described == name or attributes.get("role") == Role.MEASURE else {}


def role_of(ds: xr.Dataset, name: str) -> str:
    """Give a variable's `Role`, or "" if nothing tells it."""
    attributes = own_attributes(ds, name)
    if "role" in attributes:
        return attributes["role"]
    # Older releases began the description of a user's own order parameter with its role.
    if (stated := attributes.get("description", "").partition(",")[0]) in _ORDER_PARAMETER_ROLES:
        return stated
    if name in ORDER_PARAMETERS:
        return Role.MAIN if name in BUILT_IN_MAINS else Role.ORDER_PARAMETER
    if name in _WEIGHTED:
        return Role.WEIGHTED
    if name.endswith("_std") and name.removesuffix("_std") in (*ds.data_vars, *ORDER_PARAMETERS):
        return Role.DEVIATION
    if f"{name}_std" in ds.data_vars and role_of(ds, f"{name}_std") == Role.DEVIATION:
        return Role.ORDER_PARAMETER
    return ""


def is_order_parameter(ds: xr.Dataset, name: str) -> bool:
    """Tell whether a variable is known to be an order parameter, weighted or not.

    Only those are sure to lie between 0 and 1. Any other variable may have any range.
    """
    return role_of(ds, name) in (*_ORDER_PARAMETER_ROLES, Role.WEIGHTED)


def has_result(ds: xr.Dataset, name: str) -> bool:
    """Tell whether `ds` has an analysis's result of this name, and not a measure that shares it."""
    return name in ds.data_vars and role_of(ds, name) != Role.MEASURE


def deviation_of(ds: xr.Dataset, name: str) -> str | None:
    """Name the variable that holds another's standard deviation over time, if `ds` has one."""
    deviation = f"{name}_std"
    is_stored = deviation in ds.data_vars and role_of(ds, deviation) == Role.DEVIATION
    return deviation if is_stored and role_of(ds, name) != Role.MEASURE else None


def curve_names(ds: xr.Dataset) -> list[str]:
    """List the variables that have a value for each σ of a chain. A measure's may be an array."""
    if "sigma" not in ds.coords:
        return []
    dims_of = {str(name): ds.variables[name].dims for name in ds.data_vars}
    return [
        name
        for name, dims in dims_of.items()
        if "sigma" in dims or "sigma" not in ds.dims
        if "time" not in dims or role_of(ds, name) == Role.MEASURE
    ]


def measures(ds: xr.Dataset) -> list[str]:
    """List the measures that `ds` has, whether they are numbers or arrays."""
    return [name for name in curve_names(ds) if role_of(ds, name) == Role.MEASURE]


def order_parameters(ds: xr.Dataset) -> list[str]:
    """List the order parameters that `ds` has. An older store or a selection may lack any.

    The built-in names come first, as their families declare them, and then a user's own. But if
    all labels have a user's equations, the list starts with the order parameters that lead those.
    """
    declared, leading = _declared(ds), _leading_all(ds)
    return [*leading, *(name for name in declared if name not in leading)]


def _declared(ds: xr.Dataset) -> list[str]:
    found = [name for name in curve_names(ds) if role_of(ds, name) in _ORDER_PARAMETER_ROLES]
    built_in = [name for name in ORDER_PARAMETERS if name in found]
    return [*built_in, *(name for name in found if name not in built_in)]


def leaders(ds: xr.Dataset) -> xr.DataArray:
    """Name, for each label with a user's equations, the first order parameter of those.

    It is "" for a label with a built-in model, and where the selection lacks that order parameter.
    """
    stored = {label: name for label, name in attribute(ds, "leaders").items() if name in ds}
    # After `unstack` the full labels are in `label`. Before, that name may be a grid's keyword.
    for coordinate in ("label", "network"):
        if stored and coordinate in ds.coords:
            labels = ds[coordinate].reset_coords(drop=True).drop_attrs(deep=False)
            names = [stored.get(label, "") for label in np.ravel(labels).tolist()]
            if any(names):
                return labels.copy(data=np.reshape(names, labels.shape))
    return xr.DataArray("")


def _leading_all(ds: xr.Dataset) -> list[str]:
    """List the leading order parameters if every label has a user's equations, and else none."""
    names = list(dict.fromkeys(np.ravel(leaders(ds)).tolist()))
    if all(names):
        return names
    mains = [name for name in _declared(ds) if role_of(ds, name) == Role.MAIN]
    return [] if set(mains) & set(BUILT_IN_MAINS) else mains


def main_names(ds: xr.Dataset) -> list[str]:
    """List the main order parameters, or failing those the first order parameter that `ds` has.

    A label that is not among the `leaders` goes by the first of them for which it has values.
    """
    if leading := _leading_all(ds):
        return leading
    declared, of_users = _declared(ds), set(attribute(ds, "leaders").values())
    mains = [name for name in declared if role_of(ds, name) == Role.MAIN or name in of_users]
    # No built-in model has values under a name of the user's choosing, so those can go first.
    named_by_user = [name for name in mains if name in of_users and name not in ORDER_PARAMETERS]
    built_in = [name for name in mains if name in BUILT_IN_MAINS]
    return list(dict.fromkeys([*named_by_user, *built_in, *mains])) or declared[:1]


def chosen_names(ds: xr.Dataset, variable: str | None = None) -> list[str]:
    """List the variables to analyse: the one that is named, or else the defaults, best first."""
    curves = curve_names(ds)
    if not curves:
        raise InputError("The Dataset has no variable over sigma. Pass a store, or part of one.")
    if variable is None:
        # Without an order parameter, take a number before an array, which may be large.
        return main_names(ds) or [min(measures(ds) or curves, key=lambda name: ds[name].ndim)]
    if variable not in curves:
        raise InputError(f"There is no variable {variable!r}. Choose from {', '.join(curves)}.")
    return [variable]


def unbounded_name(ds: xr.Dataset, variable: str | None) -> str | None:
    """Name the variable to analyse if it is no order parameter, and so may have any range."""
    name = chosen_names(ds, variable)[0]
    return None if is_order_parameter(ds, name) else name


def awaited(ds: xr.Dataset) -> dict[str, xr.DataArray]:
    """Give the order parameters that rise with every transition, each with the labels it does for.

    For a user's equations that is the first. For a built-in model it is all but those like R2.
    """
    chosen, leader = chosen_names(ds), leaders(ds)
    usual = chosen
    if not _leading_all(ds) and (declared := _declared(ds)):
        built_in = [n for n in declared if n in ORDER_PARAMETERS and ORDER_PARAMETERS[n].is_awaited]
        usual = [*(name for name in chosen if name not in ORDER_PARAMETERS), *built_in] or chosen
    return {
        name: (leader == name) | ((leader == "") & (name in usual))
        for name in dict.fromkeys([*chosen, *usual])
    }


def has_threshold(variable: str) -> bool:
    """Tell whether a continuous transition in a variable starts above σ = 0.

    A variable such as `R_down_hat` behaves as the order parameter that its name starts with, and
    one that no family declares is taken to have a threshold.
    """
    alike = (R for name, R in ORDER_PARAMETERS.items() if f"{variable}_".startswith(f"{name}_"))
    return all(R.has_threshold for R in alike)
