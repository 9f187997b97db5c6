"""The shape of a store: its axes, its variables and the file that holds each chain."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from .._spec._plan import Plan
from .._spec._recipe import DIRECTIONS
from .._spec._results import ChainKey, Job, Status
from .._spec._variables import CELL, Variable

# The subfolder for all that is not an array.
LEDGER = "_hodgesweep"

# Chains' positions along CELL, of shape (count, 3).
Cells = NDArray[np.intp]
# Positions along one axis. Where that is said, -1 stands for a value that the axis lacks.
Places = NDArray[np.intp]
Index = tuple[int, ...]


class Identity(NamedTuple):
    """A chain, whatever its label is called."""

    label: str  # an entry of `Layout.identities`
    N: int
    seed: int


def places_in(axis: Sequence[Any], values: Sequence[Any]) -> Places:
    """The place of each value along an axis, or -1."""
    place_of = {value: place for place, value in enumerate(axis)}
    return np.array([place_of.get(value, -1) for value in values], np.intp)


@dataclass(frozen=True)
class ArrayShape:
    """The shape and chunks of a variable.

    A recording has dimensions after `seed`. There each chain has chunks of its own, and a file is
    a shard of many chunks.
    """

    name: str
    dims: tuple[str, ...]
    shape: Index
    chunks: Index
    dtype: str = "<f8"
    fill: float = math.nan
    shards: Index | None = None

    @property
    def files(self) -> Index:
        """The shape of what one file holds."""
        return self.shards or self.chunks

    @property
    def is_recording(self) -> bool:
        return self.dims[-1] != "seed"

    @property
    def cell_axes(self) -> Index:
        return (0, 1, self.dims.index("seed"))

    @functools.cached_property
    def chain_axes(self) -> Index:
        """The axes along which one chain's values lie."""
        return tuple(axis for axis, dim in enumerate(self.dims) if dim not in CELL)

    def of_a_chain(self, lengths: Sequence[int]) -> Index:
        """Keep, of a number for each dimension, those of the `chain_axes`."""
        return tuple(lengths[axis] for axis in self.chain_axes)

    def spread(self, chain: Any, along_sigma: Places) -> Any:
        """Put a chain's values at these places of `sigma`. It ends at the last place it needs."""
        if "sigma" not in self.dims or not np.ndim(chain) or not len(chain):
            return chain
        places = along_sigma[: len(chain)]
        spread = np.full((places[-1] + 1, *chain.shape[1:]), np.nan)
        spread[places] = chain[: len(places)]
        return spread

    def covers(self, index: Index) -> bool:
        """Whether the file at this index lies within the store's axes."""
        return all(index[axis] * self.files[axis] < self.shape[axis] for axis in self.cell_axes)

    def by_file(self, cells: Cells) -> Iterator[tuple[Index, NDArray[np.intp], Cells]]:
        """Group cells by their file, or by the first of their files.

        Yields the index of each file, the rows of `cells` that lie in it, and their places in it.
        """
        if not len(cells):
            return
        blocks, places = np.divmod(cells, [self.files[axis] for axis in self.cell_axes])
        order = np.lexsort(blocks.T)
        starts = np.flatnonzero(np.diff(blocks[order], axis=0).any(axis=1)) + 1
        for rows in np.split(order, starts):
            index = np.zeros(len(self.dims), int)
            index[list(self.cell_axes)] = blocks[rows[0]]
            yield tuple(index.tolist()), rows, places[rows]

    def files_from(self, first: Index) -> Iterator[Index]:
        """The files into which the chains of a recording's `first` file may go on, and that one."""
        along: list[Sequence[int]] = [[at] for at in first]
        for axis in self.chain_axes:
            along[axis] = range(math.ceil(self.shape[axis] / self.files[axis]))
        return itertools.product(*along)


@dataclass(frozen=True)
class Axes:
    """The labels, sizes and seeds of a store, and tables with an entry for each of its chains.

    Labels may have sizes of their own, so that most pairs of a label and a size have no chains.
    A table therefore has a row only for each pair in `rows`, and a column for each seed.
    """

    networks: tuple[str, ...]
    sizes: tuple[int, ...]
    seeds: tuple[int, ...]
    # For each label, the sizes that any study has asked of it.
    sizes_of: tuple[tuple[int, ...], ...]

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.networks), len(self.sizes), len(self.seeds)

    @functools.cached_property
    def _positions(self) -> list[dict[object, int]]:
        axes = (self.networks, self.sizes, self.seeds)
        return [{value: position for position, value in enumerate(axis)} for axis in axes]

    @functools.cached_property
    def rows(self) -> NDArray[np.intp]:
        """The position along `network` and along `N` of each row of a table, in order."""
        along_N = self._positions[1]
        pairs = [(at, along_N[N]) for at, sizes in enumerate(self.sizes_of) for N in sizes]
        return np.array(sorted(pairs), np.intp).reshape(-1, 2)

    @functools.cached_property
    def _row_keys(self) -> NDArray[np.intp]:
        return self.rows[:, 0] * len(self.sizes) + self.rows[:, 1]

    def _row_at(self, networks: Places, sizes: Places) -> Places:
        """The row for each of these positions along `network` and `N`, or -1."""
        keys = networks * len(self.sizes) + sizes
        rows = np.searchsorted(self._row_keys, keys)
        return np.where(np.append(self._row_keys, -1)[rows] == keys, rows, -1)

    def table(self, value: float, dtype: DTypeLike) -> NDArray[Any]:
        """A table with one value for every chain."""
        return np.full((len(self.rows), len(self.seeds)), value, dtype)

    def at(self, cells: Cells) -> tuple[Places, Places]:
        """The index of these chains in a table."""
        return self._row_at(cells[:, 0], cells[:, 1]), cells[:, 2]

    def where(self, table: NDArray[np.bool_]) -> Cells:
        """The chains for which a table is true."""
        rows, seeds = table.nonzero()
        return np.column_stack([self.rows[rows], seeds])

    def unfolded(self, table: NDArray[Any], along: Sequence[Places], absent: int) -> NDArray[Any]:
        """A table as an array over some places of CELL, with `absent` where it has no row."""
        networks, sizes, seeds = along
        rows = self._row_at(networks[:, None], sizes[None, :])
        values = np.full((*rows.shape, len(seeds)), absent, table.dtype)
        values[rows >= 0] = table[np.ix_(rows[rows >= 0], seeds)]
        return values

    def in_file(self, variable: ArrayShape, index: Index) -> tuple[Places, slice]:
        """The part of a table that has the chains of a variable's file."""
        spans = [(index[axis], variable.files[axis]) for axis in variable.cell_axes]
        networks, sizes, seeds = (slice(i * length, (i + 1) * length) for i, length in spans)
        bounds = np.multiply([networks.start, networks.stop], len(self.sizes))
        rows = np.arange(*np.searchsorted(self._row_keys, bounds))
        along_N = self.rows[rows, 1]
        return rows[(sizes.start <= along_N) & (along_N < sizes.stop)], seeds

    def part_for(self, labels: Sequence[str], other: Axes) -> tuple[Places, ...]:
        """The part of a table that has all the chains of other axes, under these `labels`."""
        networks, sizes = places_in(self.networks, labels), places_in(self.sizes, other.sizes)
        rows = self._row_at(networks[other.rows[:, 0]], sizes[other.rows[:, 1]])
        return np.ix_(rows, places_in(self.seeds, other.seeds))

    def cells(self, chains: Sequence[Job]) -> Cells:
        networks, sizes, seeds = self._positions
        cells = [(networks[label], sizes[N], seeds[seed]) for label, N, seed, *_ in chains]
        return np.array(cells, np.intp).reshape(-1, 3)

    def chains(self, cells: Cells) -> list[ChainKey]:
        return [
            ChainKey(self.networks[i], self.sizes[j], self.seeds[k]) for i, j, k in cells.tolist()
        ]

    def asked(self, plan: Plan) -> NDArray[np.bool_]:
        """A table of the chains that the plan asks for."""
        networks, sizes, _ = self._positions
        pairs = np.array([(networks[v.label], sizes[N]) for v in plan.variants for N in v.sizes])
        asked = self.table(False, bool)
        asked[np.ix_(self._row_at(*pairs.T), places_in(self.seeds, plan.seeds))] = True
        return asked


class Tiling(NamedTuple):
    """The shape of a recording's chunks, and of its shards. Format 1 had no shards."""

    chunks: Index
    shards: Index | None


@dataclass(frozen=True)
class Layout(Axes):
    """Where everything is. Within one generation no chain ever moves."""

    # For each label, a hash of the definition and the grid with which it came into the store. It
    # stays when the label is renamed, its ceiling is raised or a change to it is accepted.
    identities: tuple[str, ...]
    # The union of the labels' grids; those grids, each once; and each label's index into them.
    sigma: tuple[float, ...]
    grids: tuple[tuple[float, ...], ...]
    grid_of: Index
    times: tuple[float, ...]
    # The length of each other axis of a recording, which is that of the largest network so far.
    lengths: Mapping[str, int]
    variables: tuple[Variable, ...]
    # The networks and the seeds that share a chunk, in all variables but the recordings.
    block: tuple[int, int]
    tilings: Mapping[str, Tiling]
    generation: int
    # How many values the chunks of earlier generations held, and how many chunks their shards.
    retired: tuple[int, ...]
    # False in formats 1 and 2, which kept no seals.
    is_sealed: bool = True

    def grid(self, label: str) -> tuple[float, ...]:
        """The couplings of one label."""
        return self.grids[self.grid_of[self._positions[0][label]]]

    def along_sigma(self, label: str) -> Places:
        """The places of a label's couplings on the axis `sigma`."""
        return self._grid_places[self.grid_of[self._positions[0][label]]]

    @functools.cached_property
    def _grid_places(self) -> list[Places]:
        sigma = np.array(self.sigma)
        return [np.searchsorted(sigma, grid) for grid in self.grids]

    @property
    def coordinates(self) -> dict[str, Sequence[Any]]:
        """The values along each axis that has some."""
        chains = {"network": self.networks, "N": self.sizes, "seed": self.seeds}
        return {**chains, "sigma": self.sigma, "direction": DIRECTIONS, "time": self.times}

    @functools.cached_property
    def status(self) -> ArrayShape:
        chunks = (self.block[0], 1, self.block[1])
        return ArrayShape("status", CELL, self.shape, chunks, "i1", Status.NOT_APPLICABLE.value)

    @functools.cached_property
    def seals(self) -> ArrayShape:
        """The files of the chains' seals, one for each chunk of `status`."""
        return ArrayShape(f"{LEDGER}/seals", CELL, self.shape, self.status.chunks, "<u4", 0)

    @functools.cached_property
    def results(self) -> dict[str, ArrayShape]:
        """Every variable but `status`."""
        return {variable.name: self._array(variable) for variable in self.variables}

    def _array(self, variable: Variable) -> ArrayShape:
        name, dims = variable.name, variable.dims
        lengths = {dim: len(values) for dim, values in self.coordinates.items()} | {**self.lengths}
        shape = tuple(lengths[dim] for dim in dims)
        if variable.is_recording:
            chunks, shards = self.tilings[name]
            return ArrayShape(name, dims, shape, chunks, shards=shards)
        lengths |= dict(zip(CELL, self.status.chunks, strict=True))
        return ArrayShape(name, dims, shape, tuple(lengths[dim] for dim in dims))

    @functools.cached_property
    def blocks(self) -> list[Index]:
        """The index of each chunk of `status` that has chains. No other is written."""
        networks, seeds = self.block
        pairs = np.unique(self.rows // [networks, 1], axis=0).tolist()
        return [(i, j, k) for i, j in pairs for k in range(math.ceil(len(self.seeds) / seeds))]

    def identity(self, chain: Job) -> Identity:
        """What is saved of a chain goes by this, and never by the name of its label."""
        return Identity(self.identities[self._positions[0][chain.network]], chain.N, chain.seed)

    def cells_from(self, other: Layout, cells: Cells) -> Cells:
        """Find the chains at these cells of another layout, by their identity.

        A chain that this layout lacks gets -1 along some axis.
        """
        if other is self:
            return cells
        networks = places_in(self.identities, other.identities)
        # Labels with one definition share their identity. Each keeps its own place if it can.
        for at, (ours, theirs) in enumerate(zip(self.identities, other.identities, strict=False)):
            if ours == theirs:
                networks[at] = at
        along = networks, places_in(self.sizes, other.sizes), places_in(self.seeds, other.seeds)
        return np.column_stack([places[cells[:, axis]] for axis, places in enumerate(along)])

    def carried_over(self, table: NDArray[Any], old: Layout, absent: float) -> NDArray[Any]:
        """A table of a layout that has grown into this one, with `absent` for the new chains."""
        grown = self.table(absent, table.dtype)
        rows, seeds = self.part_for(self.networks[: len(old.networks)], old)
        # Formats 1 and 2 have a row for every label and size, even where there is no chain.
        is_kept = rows[:, 0] >= 0
        grown[rows[is_kept], seeds] = table[is_kept]
        return grown
