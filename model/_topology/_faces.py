"""Build tables of simplices, as the faces of facets or as the cliques of a graph.

A table has one simplex a row. The nodes of each row ascend, and the rows are in lexicographic
order. Only one dimension is built at a time, so no larger simplex is ever visited.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from .._arrays import Integers
from .._errors import InputError
from .._inputs import whole

MAX_SIMPLICES = 50_000_000
_BATCH = 4_000_000
_CLIQUE_BATCH = 100_000


def check_count(count: float, dimension: int, limit: int) -> None:
    """Refuse a number of simplices that is over the limit, before they are built."""
    if count > whole("max_simplices", limit, least=1):
        raise InputError(
            f"The complex has more than {limit:,} simplices of dimension {dimension}. "
            "Raise max_simplices if there is memory for them, or use a sparser network."
        )


def distinct_rows(rows: Integers, nodes: int) -> Integers:
    """Sort rows of node numbers lexicographically, and keep each once."""
    width = rows.shape[1]
    if nodes**width < 2**63:
        shape = (max(nodes, 1),) * width
        keys = np.sort(np.ravel_multi_index(tuple(rows.T), shape))
        return np.column_stack(np.unravel_index(keys[np.diff(keys, prepend=-1) != 0], shape))
    rows = rows[np.lexsort(rows.T[::-1])]
    distinct: Integers = rows[np.diff(rows, axis=0, prepend=-1).any(axis=1)]
    return distinct


def _face_batches(facets: Integers, width: int) -> Iterator[Integers]:
    """Yield every choice of `width` nodes from every facet, in batches of bounded size."""
    choices = itertools.combinations(range(facets.shape[1]), width)
    row: np.dtype[Any] = np.dtype((np.int64, (width,)))
    while len(columns := np.fromiter(itertools.islice(choices, _BATCH), dtype=row)):
        step = max(1, _BATCH // len(columns))
        for start in range(0, len(facets), step):
            yield facets[start : start + step][:, columns].reshape(-1, width)


def faces(facets: Sequence[Integers], dimension: int, nodes: int, limit: int) -> Integers:
    """Build the table of one dimension's faces, from tables of facets that each have one width."""
    width = dimension + 1
    for table in facets:
        check_count(math.comb(table.shape[1], width), dimension, limit)
    found = np.empty((0, width), dtype=np.int64)
    waiting: list[Integers] = []
    batches = (batch for table in facets for batch in _face_batches(table, width))
    # Facets overlap, so only merging tells how many faces there are. Merging whenever the
    # table could have doubled bounds the memory and keeps the work near linear.
    for batch in itertools.chain(batches, [None]):
        if batch is not None:
            waiting.append(batch)
        if batch is None or sum(map(len, waiting)) > max(_BATCH, len(found)):
            found, waiting = distinct_rows(np.concatenate([found, *waiting]), nodes), []
            check_count(len(found), dimension, limit)
    return found


def larger_cliques(cliques: Integers, links: Integers, nodes: int, limit: int) -> Integers:
    """Build the table of the cliques that have one node more than `cliques`."""
    width = cliques.shape[1]
    if width == 2:
        check_count(_fewest_triangles(links), width, limit)
    keys = links[:, 0] * nodes + links[:, 1]
    # A hash table rules out most pairs that are no link, far faster than searching the keys.
    sieve = np.zeros(16 * len(keys) + 1, dtype=bool)
    sieve[keys % len(sieve)] = True

    # Count first, keeping one bit a candidate, so that too many are refused before they are built.
    verdicts, count = [], 0
    for members, candidates in _candidates(cliques, keys, nodes):
        wanted = members.T * nodes + candidates
        fits = np.asarray(sieve[wanted % len(sieve)].all(axis=0))
        wanted = wanted[:, fits]
        fits[fits] = (keys.take(np.searchsorted(keys, wanted), mode="clip") == wanted).all(axis=0)
        verdicts.append(np.packbits(fits))
        count += int(np.count_nonzero(fits))
        check_count(count, width, limit)

    larger, done = np.empty((count, width + 1), dtype=np.int64), 0
    for bits, (members, candidates) in zip(
        verdicts, _candidates(cliques, keys, nodes), strict=True
    ):
        kept = np.flatnonzero(np.unpackbits(bits))
        larger[done : done + len(kept)] = np.column_stack([members[kept], candidates[kept]])
        done += len(kept)
    return larger


def _fewest_triangles(links: Integers) -> float:
    """Bound the number of triangles from below, so that a dense graph is refused at once.

    Among n nodes, the ends i and j of a link share at least k_i + k_j - n neighbours.
    """
    degrees = np.bincount(links.ravel())
    return float(np.maximum(degrees[links].sum(axis=1) - np.count_nonzero(degrees), 0).sum() / 3)


def _candidates(
    cliques: Integers, keys: Integers, nodes: int
) -> Iterator[tuple[Integers, Integers]]:
    """Yield batches of (cliques, nodes), in which each node might extend the clique in its row.

    The candidates come after a clique's last node, and are neighbours of one of its members.
    `keys` holds each link (i, j) as i * nodes + j, in ascending order.
    """
    starts = np.searchsorted(keys, np.arange(nodes + 1) * nodes)
    for start in range(0, len(cliques), _CLIQUE_BATCH):
        block = cliques[start : start + _CLIQUE_BATCH]
        past_last = np.searchsorted(keys, block[:, :-1] * nodes + block[:, -1:], side="right")
        firsts = np.column_stack([past_last, starts[block[:, -1]]])
        counts = starts[block + 1] - firsts
        # Take the member with the fewest such neighbours, so that a hub adds no work.
        scout = np.arange(len(block)), counts.argmin(axis=1)
        firsts, counts = firsts[scout], counts[scout]
        cuts = np.flatnonzero(np.diff(np.cumsum(counts) // _CLIQUE_BATCH)) + 1
        for low, high in itertools.pairwise([0, *cuts, len(block)]):
            sizes = counts[low:high]
            places = np.repeat(firsts[low:high] - (np.cumsum(sizes) - sizes), sizes)
            places += np.arange(len(places))
            yield np.repeat(block[low:high], sizes, axis=0), keys[places] % nodes


def locate(rows: Integers, table: Integers, nodes: int) -> Integers:
    """Find the position of each of `rows` in `table`, which must hold them all."""
    # Column by column, a prefix is replaced by its first row in the table, so keys cannot overflow.
    ours, theirs = rows[:, 0], table[:, 0]
    for column in range(1, table.shape[1]):
        keys = theirs * nodes + table[:, column]
        ours = np.searchsorted(keys, ours * nodes + rows[:, column])
        theirs = np.searchsorted(keys, keys)
    return ours


def simplex_name(dimension: int) -> str:
    """Name the simplices of one dimension for a message, such as "links"."""
    names = ("nodes", "links", "triangles", "tetrahedra")
    return names[dimension] if dimension < len(names) else f"{dimension}-simplices"
