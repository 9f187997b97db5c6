"""What every reader gives: nodes and simplices, and a count of what a complex cannot keep."""

import itertools
from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from .._arrays import Floats, Integers
from .._errors import InputError
from ._cells import numbered
from ._request import Request


@dataclass(frozen=True)
class Contents:
    """Nodes in their final order, and tables whose rows hold distinct node numbers."""

    format: str
    names: Sequence[Hashable]
    tables: Sequence[Integers]
    is_graph: bool
    dropped: dict[str, int]


def from_pairs(
    format: str,
    names: Sequence[Hashable],
    pairs: Integers,
    request: Request,
    *,
    weights: Floats | None = None,
    directed: bool = False,
) -> Contents:
    """A graph from rows (source, target) of node numbers. A missing weight is NaN."""
    given = len(pairs)
    weighted = 0 if weights is None else int(np.count_nonzero(~np.isnan(weights) & (weights != 1)))
    pairs = pairs[_strong(weights, request)]
    strong = len(pairs)
    pairs = pairs[pairs[:, 0] != pairs[:, 1]]
    arcs, links = (_distinct(rows, len(names)) for rows in (pairs, np.sort(pairs, axis=1)))
    dropped = {
        "below_threshold": given - strong,
        "self_loops": strong - len(pairs),
        "repeated_links": len(pairs) - links,
        "directions": arcs if directed else 0,
        "weights": weighted,
    }
    return Contents(format, names, [pairs], True, dropped)


def _distinct(pairs: Integers, nodes: int) -> int:
    keys = np.sort(pairs[:, 0] * nodes + pairs[:, 1])
    return int(np.count_nonzero(np.diff(keys, prepend=-1)))


def _strong(weights: Floats | None, request: Request) -> slice | Integers:
    """Which links the threshold keeps."""
    threshold = request.threshold
    if weights is None or (len(weights) and np.isnan(weights).all()):
        request.refuse("threshold", reason="links that have no weights")
        return slice(None)
    if threshold is None:
        if zeros := np.count_nonzero(weights == 0):
            request.doubts.append(
                f"{zeros:,} links of weight 0 were kept. Set threshold = 0 to drop them."
            )
        return slice(None)
    if missing := np.count_nonzero(np.isnan(weights)):
        request.doubts.append(f"{missing:,} links have no weight, so the threshold dropped them.")
    if threshold > 0 and (negative := np.count_nonzero(weights < -threshold)):
        request.doubts.append(
            f"The threshold also dropped {negative:,} weights below {-threshold:g}. "
            "To keep them, save the absolute values."
        )
    return np.flatnonzero(weights > threshold)


def from_links(
    format: str,
    sources: Sequence[str],
    targets: Sequence[str],
    request: Request,
    *,
    nodes: Sequence[str] = (),
    weights: Floats | None = None,
    directed: bool = False,
) -> Contents:
    """A graph from the labels at either end of each link. `nodes` only adds nodes."""
    names, numbers = numbered([*sources, *targets, *nodes], request)
    pairs = numbers[: 2 * len(sources)].reshape(2, -1).T
    return from_pairs(format, names, pairs, request, weights=weights, directed=directed)


def from_facets(
    format: str, facets: Sequence[Sequence[str]], request: Request, *, nodes: Sequence[str] = ()
) -> Contents:
    """A complex from the labels in each facet. `nodes` only adds nodes."""
    request.refuse("threshold", reason="facets")
    names, numbers = numbered([*itertools.chain.from_iterable(facets), *nodes], request)
    members = iter(numbers.tolist())
    rows = [frozenset(itertools.islice(members, len(facet))) for facet in facets]
    distinct = set(rows)
    by_width = defaultdict(list)
    for row in distinct:
        by_width[len(row)].append(list(row))
    widest = max(by_width, default=0)
    if widest * (widest - 1) // 2 > request.max_simplices:
        raise InputError(
            f"One facet has {widest:,} nodes, which makes more than {request.max_simplices:,} "
            "links. Remove it, or raise max_simplices if you have the memory."
        )
    request.notes.append(f"{len(rows):,} facets of up to {widest:,} nodes")
    dropped = {
        "repeated_facets": len(rows) - len(distinct),
        "repeated_members": sum(map(len, facets)) - sum(map(len, rows)),
    }
    tables = [np.array(table, dtype=np.int64) for table in by_width.values()]
    return Contents(format, names, tables, False, dropped)
