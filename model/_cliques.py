"""The cliques of a graph, one size at a time, so that none larger than needed is ever visited."""

import numpy as np

from ._arrays import Integers
from ._compile import compiled
from ._faces import too_many


def larger_cliques(cliques: Integers, links: Integers, nodes: int, limit: int) -> Integers:
    """The cliques with one node more than `cliques`, in lexicographic order."""
    starts = np.searchsorted(links[:, 0], np.arange(nodes + 1))
    above = np.ascontiguousarray(links[:, 1])
    width = cliques.shape[1] + 1
    count = _extend(cliques, starts, above, limit, np.empty((0, width), dtype=np.int64))
    if count > limit:
        raise too_many(width - 1, limit)
    larger = np.empty((count, width), dtype=np.int64)
    _extend(cliques, starts, above, limit, larger)
    return larger


@compiled
def _extend(cliques: Integers, starts: Integers, above: Integers, limit: int, out: Integers) -> int:
    """Count the later nodes that are linked to all of a clique, and fill `out` if it has rows.

    Node i's later neighbours are `above[starts[i]:starts[i + 1]]`, ascending.
    """
    count = 0
    width = cliques.shape[1]
    for clique in cliques:
        # Candidates come from the member with the fewest, which keeps hubs cheap.
        scout = clique[width - 1]
        for node in clique:
            if starts[node + 1] - starts[node] < starts[scout + 1] - starts[scout]:
                scout = node
        for candidate in above[starts[scout] : starts[scout + 1]]:
            fits = candidate > clique[width - 1]
            for node in clique:
                if fits and node != scout:
                    fits = _holds(above, starts[node], starts[node + 1], candidate)
            if fits:
                if len(out):
                    for column in range(width):
                        out[count, column] = clique[column]
                    out[count, width] = candidate
                count += 1
        if count > limit:
            break
    return count


@compiled
def _holds(values: Integers, low: int, high: int, wanted: int) -> bool:
    """Bisect `values[low:high]`."""
    end = high
    while low < high:
        middle = (low + high) // 2
        if values[middle] < wanted:
            low = middle + 1
        else:
            high = middle
    return bool(low < end and values[low] == wanted)
