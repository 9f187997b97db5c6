"""Choose the layout that holds a study: its axes, and the shapes of its chunks and shards.

Shapes are chosen so that the cost of a store follows what it holds. They last for a generation.
When a store has grown so that they suit it badly, its chains move into a new one.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from .._spec._definition import digest
from .._spec._plan import Plan
from .._spec._recipe import DIRECTIONS
from .._spec._variables import CELL, Variable, merged, refuse_clashes
from ._layout import Index, Layout, Tiling

_CHAINS_A_CHUNK = 256
_FEWEST_SEEDS_A_CHUNK = 16
# On a long grid a chunk has fewer chains, so that it holds no more than so many couplings in all.
_COUPLINGS_A_CHUNK = 2**20
# Shapes will do while they cost no more than so many times what is needed.
_SLACK = 4

# A chunk of a recording holds at most so many values, and so many along any one axis.
_VALUES_A_PIECE, _LONGEST_PIECE = 2**15, 4096
# An axis such as `node` may come to be longer than expected. So a chunk has room for at least so
# many values along such axes together, and a shard for so many times what is expected.
_SHORTEST_PIECE, _SPARE = 256, 4
# Each batch of results rewrites the shards that it touches, so a shard should hold about so many
# values. But to keep the files few it holds eight chains, unless that would pass the second number.
_VALUES_A_SHARD, _MOST_VALUES_A_SHARD = 2**19, 2**25
_FEWEST_CHAINS_A_SHARD = 8
# Its index takes 16 bytes for each place, filled or not.
_MOST_PLACES_A_SHARD = 2**14

_EMPTY = Layout((), (), (), (), (), (), (), (), (), {}, (), (1, 1), {}, 0, ())


def layout_for(plan: Plan, before: Layout | None) -> Layout:
    """Make room for a plan's chains and variables, in a new generation if any must move."""
    if before is None:
        return _with_best_shapes(_holding(_EMPTY, plan), plan)
    grown = _holding(before, plan)
    if grown == before:
        return before
    best = _with_best_shapes(grown, plan)
    kept = replace(grown, tilings={**best.tilings, **before.tilings})
    if _keeps_places(before, grown) and _will_do(kept, best, plan):
        return kept
    # No two generations have chunks of one size. So whoever opened the store earlier, with
    # whatever library, fails to decode a moved chunk and cannot take it for another.
    retired = tuple(sorted({*before.retired, *_sizes_in(before)}))
    return _with_best_shapes(
        replace(grown, generation=before.generation + 1, retired=retired), plan
    )


def identities_of(
    definitions: Sequence[Mapping[str, object]], grids: Sequence[tuple[float, ...]]
) -> list[str]:
    """The identity of each label that comes into a store with this definition and this grid."""
    # Many labels share one grid, and to hash it for each would be slow.
    digests = {key: digest(grid) for key, grid in {id(grid): grid for grid in grids}.items()}
    pairs = zip(definitions, grids, strict=True)
    return [digest(values, digests[id(grid)]) for values, grid in pairs]


def _holding(layout: Layout, plan: Plan) -> Layout:
    """A layout with the plan's chains, couplings and variables on its axes, and the old shapes."""
    grids = {label: layout.grid(label) for label in layout.networks}
    new = [variant for variant in plan.variants if variant.label not in grids]
    identities = identities_of(
        [variant.definition.values for variant in new],
        [variant.recipe.protocol.sigma for variant in new],
    )
    sizes_of = dict(zip(layout.networks, layout.sizes_of, strict=True))
    for variant in plan.variants:
        grids[variant.label] = variant.recipe.protocol.sigma
        sizes = {*sizes_of.get(variant.label, ()), *map(int, variant.sizes)}
        sizes_of[variant.label] = tuple(sorted(sizes))
    distinct: dict[tuple[float, ...], int] = {}
    objects = {id(grid): grid for grid in grids.values()}
    numbers = {key: distinct.setdefault(grid, len(distinct)) for key, grid in objects.items()}

    refuse_clashes([*layout.variables, *plan.variables])
    variables = merged([*layout.variables, *plan.variables])
    axes = {
        dim: 1 for variable in variables for dim in variable.dims if dim not in _EMPTY.coordinates
    }
    axes |= {variable.dims[-1]: len(variable.parts) for variable in variables if variable.parts}
    return replace(
        layout,
        networks=tuple(grids),
        sizes=tuple(sorted(set(layout.sizes).union(*sizes_of.values()))),
        seeds=tuple(sorted({*layout.seeds, *map(int, plan.seeds)})),
        sizes_of=tuple(sizes_of.values()),
        identities=(*layout.identities, *identities),
        sigma=tuple(sorted({value for grid in distinct for value in grid})),
        grids=tuple(distinct),
        grid_of=tuple(numbers[id(grid)] for grid in grids.values()),
        times=layout.times or plan.times,
        lengths={**axes, **layout.lengths},
        variables=variables,
        is_sealed=True,
    )


def _keeps_places(before: Layout, grown: Layout) -> bool:
    """Whether every stored value stays where it is, and under the same grid."""
    return (
        grown.sizes[: len(before.sizes)] == before.sizes
        and grown.seeds[: len(before.seeds)] == before.seeds
        and grown.sigma == before.sigma
        # A copy that is taken while a ceiling is raised must not mix chains from under both.
        and all(len(grown.grid(label)) == len(before.grid(label)) for label in before.networks)
    )


def _will_do(layout: Layout, best: Layout, plan: Plan) -> bool:
    """Whether a layout's shapes cost little more than the best ones."""
    if _room(layout, layout.block) > _SLACK * max(_room(best, best.block), _COUPLINGS_A_CHUNK):
        return False
    # A store that began with a few seeds and now has thousands is worth larger chunks.
    if len(layout.seeds) > 2 * _CHAINS_A_CHUNK and len(layout.blocks) >= _SLACK * len(best.blocks):
        return False
    chains = len(layout.rows) * len(layout.seeds)
    for variable in layout.variables:
        if variable.is_recording:
            if layout.tilings[variable.name].shards is None:
                return False
            files, fewest = (_shard_count(each, variable, plan) for each in (layout, best))
            if files > min(max(chains / _FEWEST_CHAINS_A_SHARD, fewest), _SLACK * fewest):
                return False
    return True


def _sizes_in(layout: Layout) -> set[int]:
    """How many values a chunk of each array holds, and how many chunks each shard."""
    arrays = [layout.status, *layout.results.values()]
    sizes = {math.prod(array.chunks) for array in arrays}
    return sizes | {math.prod(a.shards) // math.prod(a.chunks) for a in arrays if a.shards}


def _with_best_shapes(layout: Layout, plan: Plan) -> Layout:
    recordings = [variable for variable in layout.variables if variable.is_recording]
    tilings = {variable.name: _tiling(layout, variable, plan) for variable in recordings}
    return replace(layout, block=_block(layout), tilings=tilings)


def _file_count(layout: Layout, shape: Sequence[int]) -> int:
    """How many files hold the store's chains, if each has so many networks, sizes and seeds."""
    pairs = len(np.unique(layout.rows // shape[:2], axis=0))
    return pairs * math.ceil(len(layout.seeds) / shape[2])


def _room(layout: Layout, block: tuple[int, int]) -> int:
    """The couplings that the chunks of one variable have room for, all of which a run reads."""
    networks, seeds = block
    return _file_count(layout, (networks, 1, seeds)) * networks * seeds * len(layout.sigma)


def _block(layout: Layout) -> tuple[int, int]:
    """Choose how many networks and how many seeds share a chunk."""
    couplings, retired = len(layout.sigma), set(layout.retired)
    chains = min(max(_COUPLINGS_A_CHUNK // couplings, 1), _CHAINS_A_CHUNK)
    seeds = min(max(1 << (len(layout.seeds) - 1).bit_length(), _FEWEST_SEEDS_A_CHUNK), chains)
    networks = chains // seeds
    # A small store keeps room to grow. In a larger one, chunks must not be mostly empty, as they
    # are if each label has sizes of its own.
    needed = len(layout.rows) * len(layout.seeds) * couplings
    while _room(layout, (networks, seeds)) > max(_SLACK * needed, _COUPLINGS_A_CHUNK):
        if seeds >= 2 * len(layout.seeds):
            seeds //= 2
        elif networks > 1:
            networks //= 2
        else:
            break
    while {networks * seeds, networks * seeds * couplings * len(DIRECTIONS)} & retired:
        seeds += 1
    return networks, seeds


def _expected(layout: Layout, variable: Variable, plan: Plan) -> dict[str, int]:
    """About how long each axis of one chain's recording will be, at most."""
    lengths = {dim: len(values) for dim, values in layout.coordinates.items()}
    lengths |= {dim: max(now, plan.lengths.get(dim, 1)) for dim, now in layout.lengths.items()}
    return {dim: lengths[dim] for dim in variable.dims if dim not in CELL}


def _shard_count(layout: Layout, variable: Variable, plan: Plan) -> int:
    array = layout.results[variable.name]
    pairs = zip(
        _expected(layout, variable, plan).values(), array.of_a_chain(array.files), strict=True
    )
    files_a_chain = math.prod(math.ceil(length / room) for length, room in pairs)
    return files_a_chain * _file_count(layout, [array.files[axis] for axis in array.cell_axes])


def _tiling(layout: Layout, variable: Variable, plan: Plan) -> Tiling:
    """Choose the chunks and the shards of a recording.

    What does not fit into a shard goes into further ones, so no guess here needs to be right.
    """
    expected, last = _expected(layout, variable, plan), variable.dims[-1]
    growing = [dim for dim in expected if dim in layout.lengths]
    share = 1 / max(len(growing), 1)
    wanted = expected | {dim: max(expected[dim], round(_SHORTEST_PIECE**share)) for dim in growing}

    chunk, room = {}, _VALUES_A_PIECE
    for dim in reversed(wanted):
        chunk[dim] = max(min(wanted[dim], _LONGEST_PIECE, room), 1)
        room //= chunk[dim]
    while math.prod(chunk.values()) in layout.retired:
        chunk[last] += 1

    counts = {}
    for dim, length in wanted.items():
        counts[dim] = math.ceil(length * (_SPARE**share if dim in growing else 1) / chunk[dim])
    while math.prod(counts.values()) > _MOST_PLACES_A_SHARD:
        longest = max(counts, key=counts.__getitem__)
        counts[longest] = math.ceil(counts[longest] / 2)
    chains = _chains_a_shard(layout, math.prod(expected.values()), math.prod(counts.values()))
    counts |= dict(zip(CELL, chains, strict=True))
    while math.prod(counts.values()) in layout.retired:
        counts[last] += 1

    chunks = tuple(chunk.get(dim, 1) for dim in variable.dims)
    return Tiling(chunks, tuple(chunk.get(dim, 1) * counts[dim] for dim in variable.dims))


def _chains_a_shard(layout: Layout, values: int, places: int) -> Index:
    """Choose the networks, sizes and seeds of a shard, by doubling until it holds enough chains.

    Each chain has so many `values`, and takes so many `places` in the index.
    """
    fewest = min(_FEWEST_CHAINS_A_SHARD, _MOST_VALUES_A_SHARD // values)
    wanted = min(max(_VALUES_A_SHARD // values, fewest), _CHAINS_A_CHUNK)
    most = _MOST_PLACES_A_SHARD // places
    chains, shard = len(layout.rows) * len(layout.seeds), [1, 1, 1]
    for axis in (2, 1, 0):  # seeds, then sizes, then networks
        while (
            shard[axis] < layout.shape[axis]
            and chains < wanted * _file_count(layout, shard)
            and 2 * math.prod(shard) <= most
        ):
            shard[axis] *= 2
    # A store that does not fill one shard keeps room to grow along each axis.
    while 2 * math.prod(shard) <= min(wanted, most):
        shard[min((2, 1, 0), key=lambda axis: shard[axis] / layout.shape[axis])] *= 2
    return tuple(shard)
