"""The cliques of a graph, one size at a time, so that none larger than needed is ever visited."""

import itertools
from collections.abc import Iterator

import numpy as np

from .._arrays import Integers
from ._faces import check_count

_BATCH = 100_000


def larger_cliques(cliques: Integers, links: Integers, nodes: int, limit: int) -> Integers:
    """The cliques with one node more than `cliques`, in lexicographic order."""
    width = cliques.shape[1]
    if width == 2:
        check_count(_fewest_triangles(links), width, limit)
    keys = links[:, 0] * nodes + links[:, 1]
    # One look at a hash table rules out most pairs that are no link, at far less than a search.
    sieve = np.zeros(16 * len(keys) + 1, dtype=bool)
    sieve[keys % len(sieve)] = True

    # First count, at one bit a candidate, so that too many are refused before memory is spent.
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
    """Among n nodes, the ends of a link share at least k_i + k_j - n neighbours."""
    degrees = np.bincount(links.ravel())
    return float(np.maximum(degrees[links].sum(axis=1) - np.count_nonzero(degrees), 0).sum() / 3)


def _candidates(
    cliques: Integers, keys: Integers, nodes: int
) -> Iterator[tuple[Integers, Integers]]:
    """Batches of cliques, each repeated beside the later nodes that might extend it."""
    starts = np.searchsorted(keys, np.arange(nodes + 1) * nodes)
    for start in range(0, len(cliques), _BATCH):
        block = cliques[start : start + _BATCH]
        past_last = np.searchsorted(keys, block[:, :-1] * nodes + block[:, -1:], side="right")
        firsts = np.column_stack([past_last, starts[block[:, -1]]])
        counts = starts[block + 1] - firsts
        # They are the neighbours of the member that has the fewest, which keeps hubs cheap.
        scout = np.arange(len(block)), counts.argmin(axis=1)
        firsts, counts = firsts[scout], counts[scout]
        cuts = np.flatnonzero(np.diff(np.cumsum(counts) // _BATCH)) + 1
        for low, high in itertools.pairwise([0, *cuts, len(block)]):
            sizes = counts[low:high]
            places = np.repeat(firsts[low:high] - (np.cumsum(sizes) - sizes), sizes)
            places += np.arange(len(places))
            yield np.repeat(block[low:high], sizes, axis=0), keys[places] % nodes
