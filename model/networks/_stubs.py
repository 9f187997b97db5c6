"""Random simplices in which each node has a given number of places, its stubs.

Like the other generators, this draws only uniform numbers, whose stream NumPy does not change.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from .._arrays import Integers
from .._errors import InputError
from .._topology._faces import check_count

# A matching is given up when this many rounds of swaps repair less than a tenth of its faults.
_PATIENCE = 50
# Degrees are drawn again at most this often, and less often where they are large.
_ATTEMPTS, _STUB_BUDGET = 100, 1_000_000


def match_stubs(
    draw_degrees: Callable[[], Integers],
    *,
    kind: str,
    dimension: int,
    max_degree: int,
    max_simplices: int,
    rng: np.random.Generator,
) -> Integers:
    """A table of distinct simplices, none with a repeated node, for freshly drawn degrees."""
    width = dimension + 1
    spent = 0
    for attempt in range(1, _ATTEMPTS + 1):
        degrees = _padded(draw_degrees(), width, max_degree, rng)
        total = int(degrees.sum())
        check_count(total // width, dimension, max_simplices)
        if _may_match(degrees, width):
            stubs = np.repeat(np.arange(len(degrees)), degrees)
            rows = np.sort(stubs[np.argsort(rng.random(total))].reshape(-1, width), axis=1)
            if _repair(rows, rng):
                return rows
        spent += total
        if attempt >= 3 and spent > _STUB_BUDGET:
            break
    raise InputError(
        f"{kind}: {attempt} draws of the degrees could not be matched without repeated nodes or "
        "simplices. Raise gamma or N, or lower min_degree."
    )


def _padded(degrees: Integers, width: int, max_degree: int, rng: np.random.Generator) -> Integers:
    """Give a stub each to the few random nodes that it takes to fill the last simplex."""
    room = np.flatnonzero(degrees < max_degree)
    degrees[room[np.argsort(rng.random(len(room)))[: -degrees.sum() % width]]] += 1
    return degrees


def _may_match(degrees: Integers, width: int) -> bool:
    """Quick necessary conditions. For links they are Erdős and Gallai's, and sufficient too."""
    if width > 2:
        return bool(degrees.sum() % width == 0 and degrees.max() * width <= degrees.sum())
    falling = np.sort(degrees)[::-1]
    sums = np.concatenate([[0], np.cumsum(falling)])
    k = np.arange(1, len(degrees) + 1)
    large = np.maximum(k, np.searchsorted(-falling, -k, side="right"))
    room = k * (large - 1) + sums[-1] - sums[large]
    return bool(sums[-1] % 2 == 0 and (sums[k] <= room).all())


def _repair(rows: Integers, rng: np.random.Generator) -> bool:
    """Swap stubs in place until no row is faulty, or until that stops helping."""
    keys = _keys(rows)
    faulty = np.flatnonzero(_has_repeat(rows) | _seen_before(keys))
    before, rounds = len(faulty), 0
    while len(faulty):
        faulty = _swap(rows, keys, faulty, rng)
        rounds += 1
        if rounds % _PATIENCE == 0:
            if len(faulty) > 0.9 * before:
                return False
            before = len(faulty)
    return True


def _swap(
    rows: Integers, keys: NDArray[np.uint64], faulty: Integers, rng: np.random.Generator
) -> Integers:
    """Let each faulty row trade a stub with a random sound one. Returns those still faulty."""
    sound = np.ones(len(rows), dtype=bool)
    sound[faulty] = False
    partners = (rng.random(len(faulty)) * len(rows)).astype(np.int64)
    free = sound[partners] & ~_seen_before(partners)
    traders, partners = faulty[free], partners[free]
    ours, theirs = rows[traders], rows[partners]
    given, taken = (rng.random((2, len(traders))) * rows.shape[1]).astype(np.int64)
    repeats = ours[:, 1:] == ours[:, :-1]
    given = np.where(repeats.any(axis=1), repeats.argmax(axis=1), given)
    each = np.arange(len(traders))
    ours[each, given], theirs[each, taken] = theirs[each, taken], ours[each, given]

    offers = np.sort(np.concatenate([theirs, ours]), axis=1)
    offered = _keys(offers)
    in_use = np.sort(keys[sound])
    clashes = np.searchsorted(in_use, offered) != np.searchsorted(in_use, offered, side="right")
    stays_sound, repaired = (~(clashes | _has_repeat(offers) | _seen_before(offered))).reshape(
        2, -1
    )
    # No sound row is ever spoilt, so the faults can only become fewer.
    accepted = np.tile(stays_sound, 2)
    changed = np.concatenate([partners, traders])[accepted]
    rows[changed], keys[changed] = offers[accepted], offered[accepted]
    sound[traders[stays_sound & repaired]] = True
    return np.flatnonzero(~sound)


def _keys(rows: Integers) -> NDArray[np.uint64]:
    """A hash of each row. Should two rows collide, one is needlessly rewired, and no more."""
    keys = np.zeros(len(rows), dtype=np.uint64)
    for column in rows.T:
        keys = keys * np.uint64(0x9E3779B97F4A7C15) + column.astype(np.uint64)
    return keys


def _has_repeat(rows: Integers) -> NDArray[np.bool_]:
    return np.asarray((rows[:, 1:] == rows[:, :-1]).any(axis=1))


def _seen_before(values: Integers | NDArray[np.uint64]) -> NDArray[np.bool_]:
    order = np.argsort(values, kind="stable")
    ordered = values[order]
    seen = np.zeros(len(values), dtype=bool)
    seen[order[1:]] = ordered[1:] == ordered[:-1]
    return seen
