"""Adjacency matrices as arrays."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from .._arrays import Floats
from ._cells import numbered
from ._contents import Contents, from_pairs
from ._request import Request

_FEW_NODES = 6


def from_matrix(
    matrix: Any,
    request: Request,
    headings: tuple[Sequence[str], Sequence[str]] | None = None,
    format: str = "matrix",
) -> Contents:
    """A dense or sparse array. `headings` name its rows and its columns."""
    request.refuse("columns", reason="a matrix")
    request.check_count(max(matrix.shape), "nodes")
    if sparse.issparse(matrix):
        entries = matrix.tocoo()
        stored = entries.data != 0
        rows, columns, weights = entries.row[stored], entries.col[stored], entries.data[stored]
    else:
        rows, columns = np.nonzero(matrix)
        weights = matrix[rows, columns]
    weights = (abs(weights) if np.iscomplexobj(weights) else weights).astype(np.float64)
    pairs = np.column_stack([rows, columns]).astype(np.int64)
    names: Sequence[Any] = range(matrix.shape[0])
    if headings is not None:
        names, numbers = numbered([*headings[0], *headings[1]], request)
        pairs = numbers[pairs + np.array([0, len(headings[0])])]
    _doubt_entries(pairs, weights, len(names), request)
    known = ~np.isnan(weights)
    pairs, weights = pairs[known], weights[known]
    upper, lower = (_half(pairs[:, ::step], weights) for step in (1, -1))
    symmetric = np.array_equal(upper, lower)
    if symmetric:
        once = pairs[:, 0] <= pairs[:, 1]
        pairs, weights = pairs[once], weights[once]
    shape = f"{matrix.shape[0]:,} by {matrix.shape[1]:,}"
    order = "in row order" if headings is None else "sorted by heading"
    request.notes.append(f"{shape}, {'' if symmetric else 'not '}symmetric, nodes {order}")
    return from_pairs(format, names, pairs, request, weights=weights, directed=not symmetric)


def _half(pairs: Any, weights: Floats) -> Floats:
    entries = np.column_stack([pairs, weights])[pairs[:, 0] < pairs[:, 1]]
    ordered: Floats = entries[np.lexsort(entries.T[1::-1])]
    return ordered


def _doubt_entries(pairs: Any, weights: Floats, nodes: int, request: Request) -> None:
    weights = weights[pairs[:, 0] != pairs[:, 1]]
    if missing := np.count_nonzero(np.isnan(weights)):
        request.doubts.append(
            f"{missing:,} entries are missing (NaN) and were read as no link. "
            "Replace them by 0 if that is right."
        )
    if infinite := np.count_nonzero(np.isinf(weights)):
        request.doubts.append(
            f"{infinite:,} infinite entries count as links. If they mean none, replace them by 0."
        )
    finite = weights[np.isfinite(weights)]
    full = nodes > _FEW_NODES and len(finite) == nodes * (nodes - 1)
    if full and request.threshold is None and np.ptp(finite):
        request.doubts.append(
            "No entry is 0, so all nodes are linked. Set threshold to keep fewer."
        )
