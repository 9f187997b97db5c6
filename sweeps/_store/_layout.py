"""The shape of a store: its axes, its variables and the chunk that holds each chain."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._spec._plan import Plan
from .._spec._recipe import DIRECTIONS
from .._spec._results import ChainKey, Status
from .._spec._variables import CELL, Variable, refuse_clashes

_CHAINS_A_CHUNK = 256
_FEWEST_SEEDS_A_CHUNK = 16
# On a long grid a chunk has fewer chains, so that it holds no more than so many couplings in all.
_COUPLINGS_A_CHUNK = 2**20
_PHASES_A_CHUNK = 16384

# Each batch of results rewrites the shards that it touches, so a shard should hold about so many
# values. But it holds at least eight chains, so that six recordings make under one file a chain.
_VALUES_A_SHARD = 2**19
_FEWEST_CHAINS_A_SHARD = 8
# Its index takes 16 bytes for each place, filled or not.
_MOST_PLACES_A_SHARD = 2**14

# Chains' positions along CELL, of shape (count, 3).
Cells = NDArray[np.intp]
Index = tuple[int, ...]


@dataclass(frozen=True)
class ArrayShape:
    """The shape and chunks of a variable.

    In a recording each chain has chunks of its own, and a file is a shard of many chunks.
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

    @property
    def chain_shape(self) -> Index:
        return tuple(n for dim, n in zip(self.dims, self.shape, strict=True) if dim not in CELL)

    def spread(self, chain: Any, along_sigma: NDArray[np.intp]) -> Any:
        """Put a chain's values at these places of `sigma`. It may end before the places do."""
        if "sigma" not in self.dims or not np.ndim(chain):
            return chain
        spread = np.full(self.chain_shape, np.nan)
        spread[along_sigma[: len(chain)]] = chain
        return spread

    def region(self, index: Index) -> tuple[slice, ...]:
        """The cells of the file at this index."""
        sizes = [(index[axis], self.files[axis]) for axis in self.cell_axes]
        return tuple(slice(i * size, (i + 1) * size) for i, size in sizes)

    def covers(self, index: Index) -> bool:
        """Whether the file at this index holds any chain of the store."""
        return all(index[axis] * self.files[axis] < self.shape[axis] for axis in self.cell_axes)

    def by_file(self, cells: Cells) -> Iterator[tuple[Index, NDArray[np.intp], Cells]]:
        """Group cells by their file.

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


@dataclass(frozen=True)
class Layout:
    """Where everything is. Within one generation no chain ever moves."""

    networks: tuple[str, ...]
    sizes: tuple[int, ...]
    seeds: tuple[int, ...]
    # The union of the labels' grids; those grids, each once; and each label's index into them.
    sigma: tuple[float, ...]
    grids: tuple[tuple[float, ...], ...]
    grid_of: Index
    times: tuple[float, ...]
    # The length of each axis of recorded phases, which is that of the largest network so far.
    lengths: Mapping[str, int]
    # The networks and the seeds that share a chunk.
    block: tuple[int, int]
    # The networks, sizes and seeds that share a file of a recording, and the chunks of phases that
    # each has room for there. It is None without recordings, and in format 1.
    shard: Index | None
    generation: int
    variables: tuple[Variable, ...]

    @classmethod
    def of(cls, plan: Plan) -> Layout:
        empty = cls((), (), (), (), (), (), plan.times, {}, (1, 1), None, 0, ())._holding(plan)
        return replace(empty, block=_block(empty), shard=_shard(empty, plan))

    def _holding(self, plan: Plan) -> Layout:
        """This layout with the plan's chains, couplings and variables on its axes."""
        grids = {label: self.grid(label) for label in self.networks}
        grids |= {variant.label: variant.recipe.protocol.sigma for variant in plan.variants}
        # Many labels share one object, and to hash it for each would be slow.
        objects = {id(grid): grid for grid in grids.values()}
        distinct = list(dict.fromkeys(objects.values()))
        numbers = {key: distinct.index(grid) for key, grid in objects.items()}
        sizes = (int(N) for variant in plan.variants for N in variant.sizes)
        return replace(
            self,
            networks=tuple(grids),
            sizes=tuple(sorted({*self.sizes, *sizes})),
            seeds=tuple(sorted({*self.seeds, *map(int, plan.seeds)})),
            sigma=tuple(sorted({value for grid in distinct for value in grid})),
            grids=tuple(distinct),
            grid_of=tuple(numbers[id(grid)] for grid in grids.values()),
        )._with_variables(plan.variables)

    def _with_variables(self, wanted: Sequence[Variable]) -> Layout:
        refuse_clashes([*self.variables, *wanted])
        added = [variable for variable in wanted if variable.name not in self.results]
        axes = [v.dims[-1] for v in added if v.dims[-1] not in ("seed", "time", *self.lengths)]
        lengths = {**self.lengths, **dict.fromkeys(axes, 1)}
        return replace(self, variables=(*self.variables, *added), lengths=lengths)

    def extended(self, plan: Plan) -> Layout:
        """Make room for the plan's chains and variables, in a new generation if any must move."""
        grown = self._holding(plan)
        networks, sizes, seeds = grown.networks, grown.sizes, grown.seeds
        appended = sizes[: len(self.sizes)] == self.sizes and seeds[: len(self.seeds)] == self.seeds
        # A store that began with a few seeds and now has thousands is worth larger chunks.
        outgrown = self.block[0] >= 4 * len(networks) and len(seeds) > 2 * _CHAINS_A_CHUNK
        shard = _shard(grown, plan)
        if appended and grown.sigma == self.sigma and not outgrown and grown._suits(shard, plan):
            return grown
        # No two generations have chunks of one size. So whoever opened the store earlier, with
        # whatever library, fails to decode a moved chunk and cannot take it for another.
        across = _block(grown)[0]
        block = (across, math.prod(self.block) // across + 1)
        return replace(grown, block=block, shard=shard, generation=self.generation + 1)

    def _suits(self, best: Index | None, plan: Plan) -> bool:
        """Whether the present shards will do, where a new store would have those of `best`."""
        if self.shard is None or best is None:
            return self.shard == best
        asked = self.asked(plan)
        count, fewest = _shards_used(asked, self.shard), _shards_used(asked, best)
        is_scattered = count > min(max(asked.sum() / _FEWEST_CHAINS_A_SHARD, fewest), 4 * fewest)
        return not is_scattered and self.shard[-1] * _PHASES_A_CHUNK > plan.phases

    def grid(self, label: str) -> tuple[float, ...]:
        """The couplings of one label."""
        return self.grids[self.grid_of[self._positions[0][label]]]

    def along_sigma(self, label: str) -> NDArray[np.intp]:
        """The places of a label's couplings on the axis `sigma`."""
        return self._grid_places[self.grid_of[self._positions[0][label]]]

    @functools.cached_property
    def _grid_places(self) -> list[NDArray[np.intp]]:
        return [np.searchsorted(self.sigma, grid) for grid in self.grids]

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.networks), len(self.sizes), len(self.seeds)

    @functools.cached_property
    def status(self) -> ArrayShape:
        chunks = (self.block[0], 1, self.block[1])
        return ArrayShape("status", CELL, self.shape, chunks, "i1", Status.PENDING.value)

    @functools.cached_property
    def results(self) -> dict[str, ArrayShape]:
        """Every variable but `status`."""
        return {variable.name: self._array(variable) for variable in self.variables}

    def _array(self, variable: Variable) -> ArrayShape:
        lengths = dict(zip(CELL, self.shape, strict=True)) | dict(self.lengths)
        lengths |= {"sigma": len(self.sigma), "direction": len(DIRECTIONS), "time": len(self.times)}
        chunks = lengths | {"network": self.block[0], "N": 1, "seed": self.block[1]}
        shards = None
        if (axis := variable.dims[-1]) != "seed":
            # A series gets one place more than it needs, so that its one chunk ends in padding.
            piece = len(self.times) + 1 if axis == "time" else _PHASES_A_CHUNK
            chunks |= {"network": 1, "seed": 1, axis: piece + self.generation}
            if self.shard is not None:
                length = chunks[axis] * (
                    (1 if axis == "time" else self.shard[-1]) + self.generation
                )
                sharded = chunks | dict(zip(CELL, self.shard, strict=False)) | {axis: length}
                shards = tuple(sharded[dim] for dim in variable.dims)
        shape, chunk = (tuple(sizes[dim] for dim in variable.dims) for sizes in (lengths, chunks))
        return ArrayShape(variable.name, variable.dims, shape, chunk, shards=shards)

    @functools.cached_property
    def _positions(self) -> list[dict[object, int]]:
        axes = (self.networks, self.sizes, self.seeds)
        return [{value: position for position, value in enumerate(axis)} for axis in axes]

    def cells(self, chains: Sequence[ChainKey]) -> Cells:
        networks, sizes, seeds = self._positions
        cells = [(networks[label], sizes[N], seeds[seed]) for label, N, seed in chains]
        return np.array(cells, np.intp).reshape(-1, 3)

    def chains(self, cells: Cells) -> list[ChainKey]:
        return [
            ChainKey(self.networks[i], self.sizes[j], self.seeds[k]) for i, j, k in cells.tolist()
        ]

    def cells_from(self, other: Layout, cells: Cells) -> Cells:
        """Where chains at these cells of another generation are in this one. Labels never move."""
        sizes = np.searchsorted(self.sizes, np.take(other.sizes, cells[:, 1]))
        seeds = np.searchsorted(self.seeds, np.take(other.seeds, cells[:, 2]))
        return np.column_stack([cells[:, 0], sizes, seeds])

    def asked(self, plan: Plan) -> NDArray[np.bool_]:
        """Which cells the plan asks for."""
        networks, sizes, seeds = self._positions
        along_seed = [seeds[seed] for seed in plan.seeds]
        asked = np.zeros(self.shape, bool)
        for variant in plan.variants:
            for N in variant.sizes:
                asked[networks[variant.label], sizes[N], along_seed] = True
        return asked


def _block(layout: Layout) -> tuple[int, int]:
    """How many networks and how many seeds share a chunk in a new store with these axes."""
    chains = min(_COUPLINGS_A_CHUNK // len(layout.sigma), _CHAINS_A_CHUNK)
    along = min(max(1 << (len(layout.seeds) - 1).bit_length(), _FEWEST_SEEDS_A_CHUNK), chains)
    return chains // along, along


def _shards_used(asked: NDArray[np.bool_], shard: Sequence[int]) -> int:
    for axis, length in enumerate(asked.shape):
        asked = np.logical_or.reduceat(asked, np.arange(0, length, shard[axis]), axis)
    return int(asked.sum())


def _shard(layout: Layout, plan: Plan) -> Index | None:
    """Choose the shards of a new store, by doubling them until they hold enough chains."""
    if not any(variable.is_recording for variable in layout.results.values()):
        return None
    values = len(DIRECTIONS) * max(plan.phases, len(layout.sigma) * len(layout.times))
    wanted = min(max(_VALUES_A_SHARD // values, _FEWEST_CHAINS_A_SHARD), _CHAINS_A_CHUNK)
    # Phases beyond this room go into further files, so the guess of their length need not be right.
    pieces = 1 + 4 * plan.phases // _PHASES_A_CHUNK
    asked, shard = layout.asked(plan), [1, 1, 1]
    for axis in (2, 1, 0):  # seeds, then sizes, then networks
        while (
            shard[axis] < layout.shape[axis]
            and asked.sum() < wanted * _shards_used(asked, shard)
            and math.prod(shard) * pieces < _MOST_PLACES_A_SHARD
        ):
            shard[axis] *= 2
    # A store that does not fill one shard keeps room to grow along each axis.
    while 2 * math.prod(shard) <= wanted:
        shard[min((2, 1, 0), key=lambda axis: shard[axis] / layout.shape[axis])] *= 2
    return (*shard, pieces)
