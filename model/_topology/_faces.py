"""Tables of simplices: one simplex a row, its nodes ascending, the rows in lexicographic order."""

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


def check_count(count: float, dimension: int, limit: int) -> None:
    """Refuse a number of simplices that is over the limit, before they are built."""
    if count > whole("max_simplices", limit, least=1):
        raise InputError(
            f"The complex has more than {limit:,} simplices of dimension {dimension}. "
            "Raise max_simplices if there is memory for them, or use a sparser network."
        )


def distinct_rows(rows: Integers, nodes: int) -> Integers:
    """The rows in lexicographic order, each once."""
    width = rows.shape[1]
    if nodes**width < 2**63:
        shape = (max(nodes, 1),) * width
        keys = np.sort(np.ravel_multi_index(tuple(rows.T), shape))
        return np.column_stack(np.unravel_index(keys[np.diff(keys, prepend=-1) != 0], shape))
    rows = rows[np.lexsort(rows.T[::-1])]
    distinct: Integers = rows[np.diff(rows, axis=0, prepend=-1).any(axis=1)]
    return distinct


def _face_batches(facets: Integers, width: int) -> Iterator[Integers]:
    choices = itertools.combinations(range(facets.shape[1]), width)
    row: np.dtype[Any] = np.dtype((np.int64, (width,)))
    while len(columns := np.fromiter(itertools.islice(choices, _BATCH), dtype=row)):
        step = max(1, _BATCH // len(columns))
        for start in range(0, len(facets), step):
            yield facets[start : start + step][:, columns].reshape(-1, width)


def faces(facets: Sequence[Integers], dimension: int, nodes: int, limit: int) -> Integers:
    """The faces of one dimension, from tables of facets that each have one width."""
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


def locate(rows: Integers, table: Integers, nodes: int) -> Integers:
    """Where each of `rows` stands in `table`, which must hold them all."""
    # Column by column, a prefix is replaced by its first row in the table, so keys cannot overflow.
    ours, theirs = rows[:, 0], table[:, 0]
    for column in range(1, table.shape[1]):
        keys = theirs * nodes + table[:, column]
        ours = np.searchsorted(keys, ours * nodes + rows[:, column])
        theirs = np.searchsorted(keys, keys)
    return ours


def simplex_name(dimension: int) -> str:
    """What messages call the simplices of one dimension, such as "links"."""
    names = ("nodes", "links", "triangles", "tetrahedra")
    return names[dimension] if dimension < len(names) else f"{dimension}-simplices"
