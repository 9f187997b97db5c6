"""The steady states of any table of gains, from one sweep of the model `decoupled`."""

import functools
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ...model import InputError, InputWarning
from ...model._internal import Floats, NodeLink, finite_array, one_of
from ._grid_names import hide_grid, restore_grid
from ._roles import measures
from ._selection import order_parameter, with_dims
from ._steady_chain import Feedback, solve_chain
from ._steady_scope import check_scope
from ._transitions import OUTCOMES

_BRANCHES = ["stable", "unstable"]
_NAMES = [R.name for R in NodeLink.ORDER_PARAMETERS]
_DEFAULT_POINTS = 400


def steady_states(
    ds: xr.Dataset,
    model: str,
    *,
    sigma: ArrayLike | None = None,
    gains: Mapping[str, Mapping[str, float]] | None = None,
) -> xr.Dataset:
    """Find the stable branch, the unstable branch and the fold of a model on each network. Lazy.

    A sweep of the model "decoupled" measures how each order parameter responds to a plain
    coupling. The steady states of every table of gains follow from those three curves. What the
    store's description puts in doubt is warned of at once. What a chain's values put in doubt is
    warned of when they are computed, and kept in `doubt`.

    Parameters
    ----------
    ds
        A store of the model "decoupled", or a selection of one. It is best swept backward from
        equal phases, on a logarithmic grid that ends above the fold.
    model
        The model whose states are wanted, such as "NL" or "NLT", or "custom" with `gains`.
    sigma
        The couplings at which to give the branches. By default 400 with equal ratios, over the
        store's range. The fold does not depend on them.
    gains
        For "custom": each gain as powers of the order parameters, as in a study.

    Returns
    -------
    Dataset
        For each chain:

        - `sigma_c`: the fold, where the branches meet and a slow backward sweep falls.
        - `R0_c`, `R_down_c`, `R_up_c`: the order parameters there.
        - `R0`, `R_down`, `R_up`, over `sigma` and `branch` as well: the "stable" and the
          "unstable" state. NaN below the fold, beyond the grid and at the finite-size floor.
        - `outcome`: 1 for a fold, 2 for none, 3 if the grid ends too low for it, 4 if it starts
          too high, and 0 for a chain with no result. These are the codes of `transitions`.
        - `sigma_min`, `sigma_max`: with outcome 4 or 3, the σ that the fold lies below or above.
          `scaling` counts such chains.
        - `doubt`: why the chain has no fold or an uncertain one, and what to do. Else empty.

    Examples
    --------
    On the complete graph the fold of NL tends to 2.478:

    >>> from hodgesweep import sweeps
    >>> down = {"directions": ["backward"], "initial": "synchronised", "dwell": 20}
    >>> study = sweeps.Study(
    ...     sizes=[4000],
    ...     seeds=4,
    ...     sigma={"start": 0.05, "stop": 5, "count": 80, "spacing": "log", **down},
    ...     model={"name": "decoupled"},
    ...     networks={"all": {"kind": "complete"}},
    ... )
    >>> ds = sweeps.run(study, store="decoupled.zarr", workers=1, progress=False)
    >>> states = sweeps.steady_states(ds, "NL", sigma=[3]).compute()
    >>> round(states.sigma_c.mean().item(), 1)
    2.5
    >>> states.R0.mean("seed").round(1).squeeze().values.tolist()
    [0.9, 0.3]
    """
    table: Any = gains
    target = NodeLink(one_of(model, NodeLink.NAMES, "model"), table)
    ds = hide_grid(ds)
    ds = with_dims(ds.drop_vars(measures(ds)), "sigma").sortby("sigma")
    check_scope(ds, target)
    held = ds["sigma"].to_numpy()
    sigma = _couplings(sigma, held)
    feedback = Feedback(np.array(target.powers))
    if not feedback.looped.any():
        warnings.warn(
            f"In {model} no order parameter acts back on itself, so there is no fold and no "
            "unstable branch: sigma_c is NaN.",
            InputWarning,
            stacklevel=2,
        )

    names = [R.name if target.measures(R) else None for R in NodeLink.ORDER_PARAMETERS]
    curves = [_stacked(ds, names, deviation=deviation) for deviation in (False, True)]
    inner = ["direction", "held", "signal"]
    outcome, doubt, places, fold, branches = xr.apply_ufunc(
        functools.partial(solve_chain, held=held, sigma=sigma, feedback=feedback),
        *curves,
        _counts(ds),
        input_core_dims=[inner, inner, ["signal"]],
        output_core_dims=[[], [], ["place"], ["signal"], ["sigma", "branch", "signal"]],
        output_dtypes=[np.int8, object, float, float, float],
        vectorize=True,
        dask="parallelized",
        dask_gufunc_kwargs={"output_sizes": {"place": 3, "sigma": len(sigma), "branch": 2}},
        keep_attrs=False,
    )
    flags = {"flag_values": list(range(len(OUTCOMES))), "flag_meanings": " ".join(OUTCOMES)}
    result = xr.Dataset(
        {
            "sigma_c": places.isel(place=0),
            **{f"{name}_c": fold.isel(signal=j) for j, name in enumerate(_NAMES)},
            **{name: branches.isel(signal=j) for j, name in enumerate(_NAMES)},
            "outcome": outcome.assign_attrs(flags),
            "sigma_min": places.isel(place=1),
            "sigma_max": places.isel(place=2),
            "doubt": doubt,
        },
        # In the place of a sweep's direction, so that a fit and its plot say what they are of.
        {"sigma": sigma, "branch": _BRANCHES, "direction": "fold"},
        {"model": model},
    )
    return restore_grid(result.transpose(..., "sigma", "branch", "seed", missing_dims="ignore"))


def _couplings(sigma: ArrayLike | None, held: Floats) -> Floats:
    """Check the couplings that a user asked for, or else choose them."""
    if (held > 0).sum() < 2:
        raise InputError("Steady states need a whole sweep. Select a wider range of sigma.")
    if sigma is None:
        return np.geomspace(held[held > 0][0], held[-1], _DEFAULT_POINTS)
    values = np.atleast_1d(finite_array("sigma", sigma))
    if values.ndim != 1 or not values.size or (values < 0).any():
        raise InputError("sigma must be a number or a list of numbers, from 0 up.")
    return values


def _stacked(ds: xr.Dataset, names: list[str | None], *, deviation: bool) -> xr.DataArray:
    """Stack the order parameters along `signal`, in chunks of whole chains. None gives NaN."""
    found = {name: order_parameter(ds, name, deviation=deviation) for name in names if name}
    blank = next(iter(found.values())) * np.nan
    stack = xr.concat([found[name] if name else blank for name in names], "signal")
    stack = with_dims(stack, "direction").sortby("direction")  # "backward" comes first
    return _whole(stack.rename(sigma="held"), "direction", "held", "signal")


def _counts(ds: xr.Dataset) -> xr.DataArray:
    """Give the number of phases that sets each signal's floor: the nodes, or fewer triangles."""
    if "nodes" not in ds and "N" not in ds.coords:
        raise InputError("The selection has lost `nodes` and `N`. Select without drop.")
    nodes = ds["nodes" if "nodes" in ds else "N"]
    fewest = nodes.clip(max=ds.get("triangles", nodes).fillna(nodes))
    return _whole(xr.concat([nodes, nodes, fewest], "signal"), "signal")


def _whole(values: xr.DataArray, *dims: str) -> xr.DataArray:
    """Join the chunks along `dims`, if `values` is lazy. Its coordinates stay in memory."""
    if values.chunks is None:
        return values
    return values.copy(deep=False, data=values.variable.chunk(dict.fromkeys(dims, -1)).data)
