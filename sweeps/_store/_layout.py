"""The shape of a store: its axes, its variables and the chunk that holds each chain."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._spec._plan import CURVES, DIRECTIONS, FACTS, PHASES, SERIES, Plan, Status

CELL = ("network", "N", "seed")

_CHAINS_A_CHUNK = 256
_FEWEST_SEEDS_A_CHUNK = 16
_PHASES_A_CHUNK = 16384

# Chains' positions along CELL, of shape (count, 3).
Cells = NDArray[np.intp]
Index = tuple[int, ...]


class ChainKey(NamedTuple):
    """A chain by its coordinates."""

    network: str
    N: int
    seed: int


@dataclass(frozen=True)
class Variable:
    """An array over chains. A recording has one more axis, after `seed`, and a chunk to itself."""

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
        """For each chunk that holds any of the cells: its index, their rows, their places in it."""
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
    # The length of each axis of PHASES; empty if they are not recorded.
    lengths: Mapping[str, int]
    # The networks and the seeds that share a chunk.
    block: tuple[int, int]
    generation: int

    @classmethod
    def of(cls, plan: Plan) -> Layout:
        networks, sizes, seeds = _axes(plan)
        lengths = dict.fromkeys(PHASES.values(), 1) if plan.records_phases else {}
        return cls(networks, sizes, seeds, plan.sigma, plan.times, lengths, _block(len(seeds)), 0)

    def extended(self, plan: Plan) -> Layout:
        """With room for the plan's chains, and of the next generation if any chain must move."""
        networks, sizes, seeds = _axes(plan, self.networks, self.sizes, self.seeds)
        grown = replace(self, networks=networks, sizes=sizes, seeds=seeds)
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
    def status(self) -> Variable:
        chunks = (self.block[0], 1, self.block[1])
        return Variable("status", CELL, self.shape, chunks, "i1", Status.PENDING.value)

    @functools.cached_property
    def results(self) -> dict[str, Variable]:
        """Every variable but `status`."""
        hold = {"sigma": len(self.sigma), "direction": len(DIRECTIONS)}
        variables = [self._variable(name, hold) for name in CURVES]
        variables += [self._variable(name, {}) for name in FACTS]
        if count := len(self.times):
            variables += [self._recording(name, hold, "time", count, count + 1) for name in SERIES]
        if self.lengths:
            ends = {"direction": len(DIRECTIONS)}
            variables += [
                self._recording(name, ends, axis, self.lengths[axis], _PHASES_A_CHUNK)
                for name, axis in PHASES.items()
            ]
        return {variable.name: variable for variable in variables}

    def _variable(self, name: str, inner: Mapping[str, int]) -> Variable:
        return Variable(
            name,
            ("network", "N", *inner, "seed"),
            (*self.shape[:2], *inner.values(), self.shape[2]),
            (self.block[0], 1, *inner.values(), self.block[1]),
        )

    def _recording(
        self, name: str, inner: Mapping[str, int], axis: str, length: int, piece: int
    ) -> Variable:
        base = self._variable(name, inner)
        chunks = (1, 1, *inner.values(), 1, piece + self.generation)
        return Variable(name, (*base.dims, axis), (*base.shape, length), chunks)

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
    return (
        tuple(dict.fromkeys([*networks, *(variant.label for variant in plan.variants)])),
        tuple(sorted({*sizes, *(int(N) for variant in plan.variants for N in variant.sizes)})),
        tuple(sorted({*seeds, *map(int, plan.seeds)})),
    )


def _block(seeds: int) -> tuple[int, int]:
    along = min(max(1 << (seeds - 1).bit_length(), _FEWEST_SEEDS_A_CHUNK), _CHAINS_A_CHUNK)
    return _CHAINS_A_CHUNK // along, along
