"""The shape of a store: its axes, its variables and the chunk that holds each chain."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from .._spec._plan import Plan
from .._spec._recipe import DIRECTIONS
from .._spec._results import ChainKey, Status
from .._spec._variables import CELL, Variable

_CHAINS_A_CHUNK = 256
_FEWEST_SEEDS_A_CHUNK = 16
_PHASES_A_CHUNK = 16384

# Chains' positions along CELL, of shape (count, 3).
Cells = NDArray[np.intp]
Index = tuple[int, ...]


@dataclass(frozen=True)
class ArrayShape:
    """The shape and chunks of a variable. Each chain has chunks of its own in a recording."""

    name: str
    dims: tuple[str, ...]
    shape: Index
    chunks: Index
    dtype: str = "<f8"
    fill: float = math.nan

    @property
    def is_recording(self) -> bool:
        return self.dims[-1] != "seed"

    @property
    def cell_axes(self) -> Index:
        return (0, 1, self.dims.index("seed"))

    @property
    def chain_shape(self) -> Index:
        return tuple(n for dim, n in zip(self.dims, self.shape, strict=True) if dim not in CELL)

    def covers(self, index: Index) -> bool:
        """Whether the chunk at this index holds any chain of the store."""
        return all(index[axis] * self.chunks[axis] < self.shape[axis] for axis in self.cell_axes)

    def by_chunk(self, cells: Cells) -> Iterator[tuple[Index, NDArray[np.intp], Cells]]:
        """Group cells by their chunk.

        Yields the index of each chunk, the rows of `cells` that lie in it, and their places in it.
        """
        if not len(cells):
            return
        blocks, places = np.divmod(cells, [self.chunks[axis] for axis in self.cell_axes])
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
    sigma: tuple[float, ...]
    times: tuple[float, ...]
    # The length of each axis of recorded phases, which is that of the largest network so far.
    lengths: Mapping[str, int]
    # The networks and the seeds that share a chunk.
    block: tuple[int, int]
    generation: int
    variables: tuple[Variable, ...]

    @classmethod
    def of(cls, plan: Plan) -> Layout:
        networks, sizes, seeds = _axes(plan)
        empty = cls(networks, sizes, seeds, plan.sigma, plan.times, {}, _block(len(seeds)), 0, ())
        return empty._with_variables(plan.variables)

    def _with_variables(self, wanted: Sequence[Variable]) -> Layout:
        added = [variable for variable in wanted if variable.name not in self.results]
        axes = [v.dims[-1] for v in added if v.dims[-1] not in ("seed", "time", *self.lengths)]
        lengths = {**self.lengths, **dict.fromkeys(axes, 1)}
        return replace(self, variables=(*self.variables, *added), lengths=lengths)

    def extended(self, plan: Plan) -> Layout:
        """Make room for the plan's chains and variables, in a new generation if any must move."""
        networks, sizes, seeds = _axes(plan, self.networks, self.sizes, self.seeds)
        grown = replace(self, networks=networks, sizes=sizes, seeds=seeds)
        grown = grown._with_variables(plan.variables)
        appended = sizes[: len(self.sizes)] == self.sizes and seeds[: len(self.seeds)] == self.seeds
        # A store that began with a few seeds and now has thousands is worth larger chunks.
        outgrown = self.block[0] >= 4 * len(networks) and len(seeds) > 2 * _CHAINS_A_CHUNK
        if appended and not outgrown:
            return grown
        # No two generations have chunks of one size. So whoever opened the store earlier, with
        # whatever library, fails to decode a moved chunk and cannot take it for another.
        across = _block(len(seeds))[0]
        block = (across, math.prod(self.block) // across + 1)
        return replace(grown, block=block, generation=self.generation + 1)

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
        if (axis := variable.dims[-1]) != "seed":
            # A series gets one place more than it needs, so that its one chunk ends in padding.
            piece = len(self.times) + 1 if axis == "time" else _PHASES_A_CHUNK
            chunks |= {"network": 1, "seed": 1, axis: piece + self.generation}
        shape, chunk = (tuple(sizes[dim] for dim in variable.dims) for sizes in (lengths, chunks))
        return ArrayShape(variable.name, variable.dims, shape, chunk)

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

    def asked(self, plan: Plan) -> NDArray[np.bool_]:
        """Which cells the plan asks for."""
        networks, sizes, seeds = self._positions
        along_seed = [seeds[seed] for seed in plan.seeds]
        asked = np.zeros(self.shape, bool)
        for variant in plan.variants:
            for N in variant.sizes:
                asked[networks[variant.label], sizes[N], along_seed] = True
        return asked


def _axes(
    plan: Plan, networks: Sequence[str] = (), sizes: Sequence[int] = (), seeds: Sequence[int] = ()
) -> tuple[tuple[str, ...], Index, Index]:
    """The labels, sizes and seeds of a store that has these already and takes in the plan."""
    return (
        tuple(dict.fromkeys([*networks, *(variant.label for variant in plan.variants)])),
        tuple(sorted({*sizes, *(int(N) for variant in plan.variants for N in variant.sizes)})),
        tuple(sorted({*seeds, *map(int, plan.seeds)})),
    )


def _block(seeds: int) -> tuple[int, int]:
    """How many networks and how many seeds share a chunk, in a store with so many seeds."""
    along = min(max(1 << (seeds - 1).bit_length(), _FEWEST_SEEDS_A_CHUNK), _CHAINS_A_CHUNK)
    return _CHAINS_A_CHUNK // along, along
