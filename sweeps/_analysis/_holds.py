"""Tell which holds each chain made. A hold that it did not make is NaN.

A store's `sigma` is the union of its labels' grids, and with `turn = "jump"` each chain covers its
own part of its label's grid. So a branch is analysed on the holds that it made, and an ensemble
only on those that all of its finished chains made.
"""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ...model._internal import Floats
from .._spec._recipe import DIRECTIONS
from .._spec._results import Status
from ._roles import chosen_names, main_names
from ._selection import order_parameter, with_dims


@dataclass(frozen=True)
class PackedBranches:
    """Branches without their gaps, with ascending σ along the last axis.

    Each has `count` holds, and then repeats its last one to fill the array. Two branches over
    σ = 1, 2, 3, 4 are packed like this:

        given               values        sigma      count
        0.1 0.2 0.9 NaN     0.1 0.2 0.9   1 2 3      3
        NaN 0.3 NaN 0.8     0.3 0.8 0.8   2 4 4      2

    `sigma` has a single row if all branches that made any hold made the same ones.
    """

    values: Floats
    sigma: Floats
    count: NDArray[np.intp]

    @classmethod
    def of(cls, values: Floats, sigma: Floats) -> "PackedBranches":
        """Pack `values`, whose last axis is `sigma`. A branch without any hold stays NaN."""
        made = ~np.isnan(values)
        count = np.asarray(made.sum(axis=-1))
        used = made.reshape(-1, sigma.size).any(axis=0)
        if not used.any():
            return cls(values[..., :1], sigma[:1], count)
        if not used.all():
            values, sigma, made = values[..., used], sigma[used], made[..., used]
        if ((count == 0) | (count == sigma.size)).all():
            return cls(values, sigma, count)
        places = np.minimum(np.arange(count.max()), np.maximum(count - 1, 0)[..., None])
        holds = np.take_along_axis(np.argsort(~made, axis=-1, kind="stable"), places, axis=-1)
        return cls(np.take_along_axis(values, holds, axis=-1), sigma[holds], count)

    @classmethod
    def shared(
        cls, forward: Floats, backward: Floats, sigma: Floats
    ) -> tuple["PackedBranches", "PackedBranches"]:
        """Pack the two branches of each chain, with only the holds that both made."""
        both = ~np.isnan(forward + backward)
        up, down = (cls.of(np.where(both, R, np.nan), sigma) for R in (forward, backward))
        return up, down

    def sigma_at(self, index: NDArray[np.intp] | int) -> Floats:
        """Give the σ of one hold of each branch, or NaN for a branch that made none."""
        sigma = np.broadcast_to(self.sigma, self.values.shape)
        index = np.broadcast_to(np.minimum(index, sigma.shape[-1] - 1), self.count.shape)
        taken = np.take_along_axis(sigma, index[..., None], axis=-1)[..., 0]
        return np.where(self.count > 0, taken, np.nan)


def both_branches(values: xr.DataArray) -> tuple[xr.DataArray, xr.DataArray]:
    """Give the forward and the backward values. Those of a direction that is not there are NaN."""
    both = with_dims(values, "direction").reindex(direction=list(DIRECTIONS)).drop_attrs(deep=False)
    return both.sel(direction="forward", drop=True), both.sel(direction="backward", drop=True)


def finished(ds: xr.Dataset, variable: str | None) -> xr.DataArray:
    """Tell which chains are done. Without `status`, they are those that have a value anywhere."""
    if "status" in ds:
        return with_dims(ds["status"] == Status.DONE, "seed")
    made = holds_made(ds, variable)
    return made.any([dim for dim in ("sigma", "direction") if dim in made.dims])


def made_by_all(ds: xr.Dataset, variable: str | None) -> xr.DataArray:
    """Tell for each ensemble and σ whether every finished chain made that hold. Lazy.

    Where only some did, they are no fair sample: going up, those that are left are the ones that
    have not synchronised yet. No figure over seeds may be taken there.
    """
    return (holds_made(ds, variable) | ~finished(ds, variable)).all("seed")


def holds_made(ds: xr.Dataset, variable: str | None) -> xr.DataArray:
    """Tell which holds each chain made.

    The main order parameters have a say too, because a chain can make a hold and still lack
    `variable`: a network without triangles has no R_up, and a measure may be NaN.
    """
    first, *others = dict.fromkeys([*chosen_names(ds, variable), *main_names(ds)])
    made = order_parameter(ds, first).notnull()
    for name in others:
        made = made | order_parameter(ds, name).notnull()
    return with_dims(made, "seed")
