"""Several stores as one lazy Dataset, in which each chain comes whole from one of them."""

import functools
import itertools
import json
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import DTypeLike, NDArray

from ...model import InputError, InputWarning
from .._spec._definition import OLD_HASH, Definition
from .._spec._recipe import DIRECTIONS
from .._spec._results import Status
from .._spec._variables import CELL, Role
from ._definitions import attribute, definitions_of, measures_in
from ._layout import Axes, Cells, Places, places_in
from ._lazy import ChainReader, OpenStore, lazy_status, lazy_variable

# Where stores differ on a chain, the status that is later in this list wins.
_PRECEDENCE = (Status.NOT_APPLICABLE, Status.PENDING, Status.FAILED, Status.DONE)


@dataclass
class _Label:
    """A label of the joined Dataset, and the grid on which each of its finished chains ran."""

    definition: Definition
    grid_of: dict[tuple[int, int], tuple[float, ...]] = field(default_factory=dict)

    def conflict(self, other: "_Label") -> str:
        """Say why `other` cannot share this label, or give "" if it can."""
        if not (self.definition.values and other.definition.values):
            return "one store does not say what it means"
        for key, before, now in other.definition.differences(self.definition):
            if key.endswith(OLD_HASH):
                return "a function or an input file that it uses is another"
            return f"{key} is {json.dumps(now)}, not {json.dumps(before)}"
        for (N, seed), grid in other.grid_of.items():
            if self.grid_of.get((N, seed), grid) != grid:
                return f"the chain N = {N}, seed {seed} ran on another grid of σ"
        return ""


@dataclass(frozen=True)
class _Part:
    """One store's share in the joined Dataset."""

    read: ChainReader
    dims_of: Mapping[str, tuple[str, ...]]
    # For each dimension that has coordinates, the store's own place for each joined one, or -1.
    places: Mapping[str, Places]
    # How many entries of the joined `environments` come before this store's.
    earlier_environments: int


@dataclass(frozen=True)
class _Parts:
    """Reads each chain from the store that it is taken from."""

    axes: Axes
    source: NDArray[np.int32]  # a table of indices into `parts`
    parts: Sequence[_Part]

    def read(
        self,
        dims: Sequence[str],
        dtype: DTypeLike,
        name: str,
        cells: Cells,
        along: Sequence[Places],
    ) -> NDArray[Any]:
        """A `ChainReader` for a joined variable, once its dimensions and its type are given."""
        found = np.full((len(cells), *map(len, along)), np.nan, dtype)
        wanted = dict(zip([dim for dim in dims if dim not in CELL], along, strict=True))
        sources = self.source[self.axes.at(cells)]
        for source in np.unique(sources):
            part, is_its = self.parts[source], sources == source
            if name in part.dims_of:
                own = [part.places[dim][at] for dim, at in zip(CELL, cells[is_its].T, strict=True)]
                inner = [dim for dim in part.dims_of[name] if dim not in CELL]
                places = [
                    part.places[dim][wanted[dim]] if dim in part.places else wanted[dim]
                    for dim in inner
                ]
                values = part.read(name, np.column_stack(own), places)
                # A saved selection may lack a dimension. Its values then hold all along that.
                labelled = xr.DataArray(values, dims=["_chain", *inner])
                labelled = labelled.expand_dims([dim for dim in wanted if dim not in inner])
                found[is_its] = labelled.transpose("_chain", *wanted).to_numpy()
                if name == "made_by":
                    found[is_its] += part.earlier_environments
        return found


def joined(stores: Sequence[OpenStore]) -> xr.Dataset:
    """Lay the stores over the union of their coordinates. No result is read."""
    for store in stores:
        if lacking := [dim for dim in (*CELL, "sigma", "direction") if dim not in store.ds.dims]:
            raise InputError(
                f"{store.location} is a selection without the dimension {lacking[0]!r}, so it "
                "cannot be joined. Select with a list, which keeps it, or pass the whole store."
            )
    measures: dict[str, Any] = {}
    stores = [_with_measures_apart(store, at, measures) for at, store in enumerate(stores, 1)]
    labels: dict[str, _Label] = {}
    renamed = [
        store.ds.assign_coords(network=np.array(_admit(store, number, labels), object))
        for number, store in enumerate(stores, 1)
    ]
    coords = _union(renamed, list(labels))
    environments: list[Any] = []
    parts = []
    for store, ds in zip(stores, renamed, strict=True):
        dims_of = {str(name): tuple(map(str, array.dims)) for name, array in ds.data_vars.items()}
        places = {
            str(dim): places_in(index.tolist(), coords[dim].to_numpy().tolist())
            for dim, index in ds.indexes.items()
        }
        parts.append(_Part(store.read, dims_of, places, len(environments)))
        environments += attribute(ds, "environments")
    axes, status, source = _overlaid(stores, renamed, coords)
    variables = _variables(stores, coords, status, _Parts(axes, source, parts))
    attributes = {
        "networks": {name: label.definition.values for name, label in labels.items()},
        "measures": {name: {"definition": own, "labels": []} for name, own in measures.items()},
        "environments": environments,
        "leaders": {
            label: leaders[own]
            for store, ds in zip(stores, renamed, strict=True)
            if (leaders := attribute(ds, "leaders"))
            for own, label in zip(store.axes.networks, ds["network"].to_numpy(), strict=True)
            if own in leaders
        },
        "stores": [
            {"location": store.location, "labels": ds["network"].to_numpy().tolist()}
            | {name: attribute(ds, name) for name in ("study", "versions", "files")}
            for store, ds in zip(stores, renamed, strict=True)
        ],
    }
    texts: dict[str, Any] = {name: json.dumps(value) for name, value in attributes.items()}
    texts["format_version"] = max(ds.attrs["format_version"] for ds in renamed)
    return xr.Dataset(variables, coords | _along_network(renamed, list(labels)), texts)


def _with_measures_apart(store: OpenStore, number: int, measures: dict[str, Any]) -> OpenStore:
    """Add a store's measures to `measures`. Rename any that means something else there."""
    own_names = {}
    for name, definition in measures_in(attribute(store.ds, "measures")).items():
        names = [name, *(f"{name}@{n}" for n in range(2, number + 1))]
        fitting = [n for n in names if measures.get(n) == definition]
        chosen = fitting[0] if fitting else names[-1] if name in measures else name
        measures[chosen] = definition
        if chosen != name and name in store.ds:
            own_names[chosen] = name
            warnings.warn(
                f"In {store.location} the measure {name} has another function or other settings "
                f"than in an earlier store, so it is kept apart as {chosen!r}.",
                InputWarning,
                stacklevel=5,
            )
    if not own_names:
        return store
    ds = store.ds.rename({own: name for name, own in own_names.items()})
    return replace(store, ds=ds, read=functools.partial(_read_renamed, store.read, own_names))


def _read_renamed(
    read: ChainReader,
    own_names: Mapping[str, str],
    name: str,
    cells: Cells,
    along: Sequence[Places],
) -> NDArray[Any]:
    return read(own_names.get(name, name), cells, along)


def _admit(store: OpenStore, number: int, labels: dict[str, _Label]) -> list[str]:
    """Add a store's labels to `labels`, and give the names that they have there.

    A label that means something else in an earlier store is kept apart: in the second store,
    `sf[m=3]` becomes `sf@2[m=3]`. A third store that agrees with the second joins that label.
    """
    defined = definitions_of(store.ds)
    own = {name: _Label(defined.get(name, Definition())) for name in store.axes.networks}
    for name, N, seed in store.axes.chains(store.axes.where(store.status == Status.DONE)):
        own[name].grid_of[N, seed] = store.grids[name]
    names: list[str] = []
    moved = []
    for name, new in own.items():
        stem, bracket, rest = name.partition("[")
        earlier = itertools.chain([name], (f"{stem}@{n}{bracket}{rest}" for n in range(2, number)))
        fitting = (n for n in earlier if n in labels and n not in names)
        chosen = next((n for n in fitting if not labels[n].conflict(new)), None)
        if chosen is None:
            apart = (f"{stem}@{n}{bracket}{rest}" for n in itertools.count(number))
            chosen = next(n for n in itertools.chain([name], apart) if n not in labels)
        if chosen != name:
            moved.append(f"{name!r} is {chosen!r}, as {labels[name].conflict(new)}")
        labels.setdefault(chosen, new).grid_of.update(new.grid_of)
        names.append(chosen)
    if moved:
        more = f", and {len(moved) - 1} more labels are renamed likewise" if moved[1:] else ""
        warnings.warn(
            f"{store.location} differs from an earlier store, so its chains are kept apart: "
            f"{moved[0]}{more}. To choose the names, give the studies different labels.",
            InputWarning,
            stacklevel=5,
        )
    return names


def _union(parts: Sequence[xr.Dataset], labels: list[str]) -> dict[Any, xr.Variable]:
    """The coordinates of the joined dimensions."""
    coords = {}
    for dim in dict.fromkeys(dim for part in parts for dim in part.indexes):
        own = [part.variables[dim] for part in parts if dim in part.indexes]
        if dim in ("network", "direction"):
            values = np.array(labels if dim == "network" else DIRECTIONS, object)
        elif own[0].dtype.kind not in "iuf" and all(np.array_equal(each, own[0]) for each in own):
            values = own[0].to_numpy()
        else:
            values = np.unique(np.concatenate([each.to_numpy() for each in own]))
        coords[dim] = xr.Variable(dim, values, own[0].attrs)
    return coords


def _overlaid(
    stores: Sequence[OpenStore], renamed: Sequence[xr.Dataset], coords: Mapping[Any, xr.Variable]
) -> tuple[Axes, NDArray[np.int8], NDArray[np.int32]]:
    """Take each chain from the first store in which it has come furthest.

    Gives the joined axes, with a table of the status and one of the store that was chosen.
    """
    networks, sizes, seeds = (tuple(coords[dim].to_numpy().tolist()) for dim in CELL)
    names = [ds["network"].to_numpy().tolist() for ds in renamed]
    sizes_of: dict[str, set[int]] = {label: set() for label in networks}
    for store, labels in zip(stores, names, strict=True):
        for label, own in zip(labels, store.axes.sizes_of, strict=True):
            sizes_of[label].update(own)
    axes = Axes(networks, sizes, seeds, tuple(tuple(sorted(own)) for own in sizes_of.values()))
    status, source = axes.table(Status.NOT_APPLICABLE, np.int8), axes.table(0, np.int32)
    rank = np.argsort(_PRECEDENCE)
    for number, (store, labels) in enumerate(zip(stores, names, strict=True)):
        there = axes.part_for(labels, store.axes)
        is_further = rank[store.status] > rank[status[there]]
        status[there] = np.where(is_further, store.status, status[there])
        source[there] = np.where(is_further, number, source[there])
    return axes, status, source


def _variables(
    stores: Sequence[OpenStore],
    coords: Mapping[Any, xr.Variable],
    status: NDArray[np.int8],
    parts: _Parts,
) -> dict[str, xr.Variable]:
    """The joined variables. An axis such as `node` is as long as the longest store's."""
    alike: dict[str, list[xr.Variable]] = {}
    lengths: dict[Any, int] = {}
    for store in stores:
        lengths |= {dim: max(n, lengths.get(dim, 0)) for dim, n in store.ds.sizes.items()}
        for name in map(str, store.ds.data_vars):
            alike.setdefault(name, []).append(store.ds.variables[name])
    lengths |= {dim: len(values) for dim, values in coords.items()}
    variables = {}
    for name, own in alike.items():
        if name == "status":
            continue
        fullest = max(own, key=lambda each: each.ndim)
        sizes = {str(dim): lengths[dim] for each in [fullest, *own] for dim in each.dims}
        # A saved selection may have variables of the user's own, of any type.
        are_numbers = all(each.dtype.kind in "fc" for each in own)
        dtype = np.result_type(*(each.dtype for each in own)) if are_numbers else np.dtype(object)
        read = functools.partial(parts.read, list(sizes), dtype)
        variables[name] = lazy_variable(name, sizes, parts.axes, status, read, {}, dtype)
        variables[name].attrs = own[0].attrs
        if any(each.attrs.get("role") == Role.MAIN for each in own):
            variables[name].attrs["role"] = str(Role.MAIN)
    variables["status"] = lazy_status(parts.axes, status)
    variables["status"].attrs = stores[0].ds["status"].attrs
    return variables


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
