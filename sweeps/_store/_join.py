"""Several stores as one lazy Dataset, in which each chain comes whole from one of them."""

import itertools
import json
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from ...model import InputError, InputWarning
from ...model._internal import FAMILY_OF
from .._spec._plan import Definition
from .._spec._recipe import DIRECTIONS
from .._spec._results import Status
from .._spec._variables import CELL
from .._study._model_table import FREQUENCIES, Sampled
from .._study._sigma_table import Sigma
from .._study._validation import defaults_in
from ._provenance import definitions

# Where stores differ on a chain, the status that is later in this list wins.
_PRECEDENCE = (Status.NOT_APPLICABLE, Status.PENDING, Status.FAILED, Status.DONE)


@dataclass(frozen=True)
class OpenStore:
    """One store's Dataset, and the grid of σ of each of its labels."""

    location: str
    ds: xr.Dataset
    grids: Mapping[str, tuple[float, ...]]

    def attribute(self, name: str) -> Any:
        """Read one of the attributes that hold JSON."""
        return json.loads(self.ds.attrs.get(name, "{}"))


@dataclass
class _Label:
    """A label of the joined Dataset, and the grid on which each of its finished chains ran."""

    definition: dict[str, Any]
    grid_of: dict[tuple[int, int], tuple[float, ...]] = field(default_factory=dict)

    def conflict(self, other: "_Label") -> str:
        """Say why `other` cannot share this label, or give "" if it can."""
        if not (self.definition and other.definition):
            return "one store does not say what it means"
        ours = Definition(other.definition, _defaults(other.definition))
        for key, before, now in ours.differences(self.definition):
            return f"{key} is {json.dumps(now)}, not {json.dumps(before)}"
        for (N, seed), grid in other.grid_of.items():
            if self.grid_of.get((N, seed), grid) != grid:
                return f"the chain N = {N}, seed {seed} ran on another grid of σ"
        return ""


def joined(stores: Sequence[OpenStore]) -> xr.Dataset:
    """Lay the stores over the union of their coordinates. Only their `status` is read."""
    for store in stores:
        if lacking := [dim for dim in (*CELL, "sigma", "direction") if dim not in store.ds.dims]:
            raise InputError(
                f"{store.location} is a selection without the dimension {lacking[0]!r}, so it "
                "cannot be joined. Select with a list, which keeps it, or pass the whole store."
            )
    labels: dict[str, _Label] = {}
    parts: list[xr.Dataset] = []
    environments: list[Any] = []
    for number, store in enumerate(stores, 1):
        ds = store.ds.assign(status=store.ds["status"].compute(scheduler="synchronous"))
        ds = ds.assign_coords(network=np.array(_admit(store, ds, number, labels), object))
        if "made_by" in ds:
            ds["made_by"] = ds["made_by"].copy(data=ds["made_by"].data + len(environments))
        environments += store.attribute("environments")
        parts.append(ds)
    ds = _overlaid(parts, list(labels))
    attributes = {
        "networks": {name: label.definition for name, label in labels.items()},
        "environments": environments,
        "stores": [
            {"location": store.location, "labels": part["network"].to_numpy().tolist()}
            | {name: store.attribute(name) for name in ("study", "versions", "files")}
            for store, part in zip(stores, parts, strict=True)
        ],
    }
    ds.attrs = {name: json.dumps(value) for name, value in attributes.items()}
    return ds.assign_attrs(format_version=max(part.attrs["format_version"] for part in parts))


def _defaults(definition: Mapping[str, Any]) -> dict[str, Any]:
    """Give the meaning of the keys that the definitions of an older release lack."""
    family = FAMILY_OF.get(definition.get("model.name", ""))
    keys = family.defaults() if family else {}
    keys |= {f"{of}.{k}": v for of in FREQUENCIES for k, v in defaults_in(Sampled).items()}
    return {f"model.{key}": value for key, value in keys.items()} | Sigma().settings()


def _admit(store: OpenStore, ds: xr.Dataset, number: int, labels: dict[str, _Label]) -> list[str]:
    """Add a store's labels to `labels`, and give the names that they have there.

    A label that means something else in an earlier store is kept apart: in the second store,
    `sf[m=3]` becomes `sf@2[m=3]`. A third store that agrees with the second joins that label.
    """
    defined = definitions({name: store.attribute(name) for name in ("networks", "settings")})
    done = (ds["status"] == Status.DONE).transpose(*CELL).to_numpy()
    chains = list(itertools.product(ds["N"].to_numpy().tolist(), ds["seed"].to_numpy().tolist()))
    names: list[str] = []
    moved = []
    for name, is_done in zip(ds["network"].to_numpy().tolist(), done, strict=True):
        grid_of = dict.fromkeys(itertools.compress(chains, is_done.ravel()), store.grids[name])
        new = _Label(defined.get(name, {}), grid_of)
        stem, bracket, rest = name.partition("[")
        earlier = [name, *(f"{stem}@{n}{bracket}{rest}" for n in range(2, number))]
        fitting = (n for n in earlier if n in labels and n not in names)
        chosen = next((n for n in fitting if not labels[n].conflict(new)), None)
        if chosen is None:
            own = (f"{stem}@{n}{bracket}{rest}" for n in itertools.count(number))
            chosen = next(n for n in itertools.chain([name], own) if n not in labels)
        if chosen != name:
            moved.append(f"{name!r} is {chosen!r}, as {labels[name].conflict(new)}")
        labels.setdefault(chosen, new).grid_of.update(grid_of)
        names.append(chosen)
    if moved:
        more = f", and {len(moved) - 1} more labels are renamed likewise" * (len(moved) > 1)
        warnings.warn(
            f"{store.location} differs from an earlier store, so its chains are kept apart: "
            f"{moved[0]}{more}. To choose the names, give the studies different labels.",
            InputWarning,
            stacklevel=4,
        )
    return names


def _overlaid(parts: Sequence[xr.Dataset], labels: list[str]) -> xr.Dataset:
    """Take each chain from the first part in which it has come furthest."""
    dims = {dim for part in parts for dim in part.indexes} - {"network", "direction"}
    axes: dict[Any, Any] = {
        dim: np.unique(np.concatenate([part[dim] for part in parts if dim in part.dims]))
        for dim in dims
    }
    axes |= {"network": np.array(labels, object), "direction": np.array(DIRECTIONS, object)}
    wide = [_widened(part, axes, parts) for part in parts]
    statuses = np.stack([part["status"].transpose(*CELL).to_numpy() for part in wide])
    best = np.argsort(_PRECEDENCE)[statuses].argmax(axis=0)
    source = xr.DataArray(best, dims=CELL)
    variables: dict[Any, xr.Variable] = {}
    for index, part in enumerate(wide):
        for name in part.data_vars:
            values = part.variables[name]
            taken = xr.DataArray(values).where(source == index, variables.get(name, np.nan))
            variables[name] = values.copy(data=taken.transpose(*values.dims).data)
    status = np.take_along_axis(statuses, best[None], axis=0)[0]
    variables["status"] = xr.Variable(CELL, status, parts[0]["status"].attrs).chunk()
    coords = {dim: part.variables[dim] for part in wide for dim in part.indexes}
    return xr.Dataset(variables, coords | _along_network(parts, labels))


def _widened(part: xr.Dataset, axes: Mapping[Any, Any], parts: Sequence[xr.Dataset]) -> xr.Dataset:
    """Stretch one part to the `axes` of all, and pad its recorded phases to the longest."""
    padding = {
        dim: (0, max(other.sizes.get(dim, 0) for other in parts) - size)
        for dim, size in part.sizes.items()
        if dim not in axes
    }
    own = {dim: values for dim, values in axes.items() if dim in part.dims}
    absent = {"status": np.int8(Status.NOT_APPLICABLE)}
    wide = part.reset_coords(drop=True).reindex(own, fill_value=absent)
    return wide.pad(padding, keep_attrs=True) if padding else wide


def _along_network(parts: Sequence[xr.Dataset], labels: list[str]) -> dict[Any, xr.Variable]:
    """Join the coordinates of the stores' grids. A label without a value has NaN or ""."""
    columns: dict[Any, dict[str, Any]] = {}
    for part in parts:
        for name, coord in part.coords.items():
            if coord.dims == ("network",) and name != "network":
                known = coord.to_series().dropna()
                columns[name] = known[known != ""].to_dict() | columns.get(name, {})
    coords = {}
    for name, column in columns.items():
        if any(isinstance(value, str) for value in column.values()):
            values = np.array([str(column.get(label, "")) for label in labels], object)
        else:
            values = np.array([column.get(label, np.nan) for label in labels])
        coords[name] = xr.Variable("network", values)
    return coords
