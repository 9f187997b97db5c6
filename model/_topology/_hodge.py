"""Hodge Laplacians, Betti numbers and the Hodge decomposition of signals."""

import math
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse import csgraph, linalg

from .._arrays import Floats
from .._errors import InputError
from .._inputs import finite_array, whole
from ._complex import Complex


class Decomposition(NamedTuple):
    """Three orthogonal signals that add up to the one that was decomposed.

    Attributes
    ----------
    gradient
        The part in the image of Bₖᵀ. On links, it is the difference of a potential on the nodes.
    curl
        The part in the image of Bₖ₊₁. On links, it circulates around triangles.
    harmonic
        The part in the kernel of Lₖ. On links, it circulates around unfilled loops.
    """

    gradient: Floats
    curl: Floats
    harmonic: Floats


def hodge_laplacian(
    K: Complex, dimension: int, *, part: Literal["both", "down", "up"] = "both"
) -> sparse.csr_array:
    """Build the Hodge Laplacian Lₖ = Bₖᵀ Bₖ + Bₖ₊₁ Bₖ₊₁ᵀ, or one of its two terms.

    Parameters
    ----------
    K
        The complex.
    dimension
        The dimension k of the simplices that it acts on. L₀ is the graph Laplacian.
    part
        "down" for only the first term, "up" for only the second, or "both".

    Returns
    -------
    scipy.sparse.csr_array
        A symmetric matrix, with a row for each row of `K.simplices(dimension)`.

    Examples
    --------
    >>> from hodgesweep import model
    >>> path = model.Complex.from_simplices([(0, 1), (1, 2)])
    >>> model.hodge_laplacian(path, 0).toarray()
    array([[ 1., -1.,  0.],
           [-1.,  2., -1.],
           [ 0., -1.,  1.]])
    """
    dimension = _dimension(K, dimension)
    if part not in ("both", "down", "up"):
        raise InputError(f"part must be 'both', 'down' or 'up', not {part!r}.")
    factors = [] if part == "up" else [K.boundary(dimension)]
    if part != "down":
        factors.append(K.boundary(dimension + 1).T)
    stacked = sparse.vstack(factors, format="csr")
    return sparse.csr_array(stacked.T @ stacked)


def hodge_decomposition(K: Complex, signal: ArrayLike, *, dimension: int = 1) -> Decomposition:
    """Split a signal on the k-simplices into its gradient, curl and harmonic parts.

    Parameters
    ----------
    K
        The complex.
    signal
        One value for each row of `K.simplices(dimension)`.
    dimension
        The dimension k of the simplices that carry the signal.

    Returns
    -------
    Decomposition
        A named tuple of three orthogonal arrays that add up to `signal`: `gradient` in the image
        of Bₖᵀ, `curl` in the image of Bₖ₊₁, and `harmonic` in the kernel of Lₖ.

    Examples
    --------
    >>> from hodgesweep import model
    >>> loop = model.Complex.from_simplices([(0, 1), (1, 2), (0, 2)])
    >>> model.hodge_decomposition(loop, [1, -1, 1]).harmonic.round(6).tolist()
    [1.0, -1.0, 1.0]
    >>> model.hodge_decomposition(loop.clique_complex(), [1, -1, 1]).curl.round(6).tolist()
    [1.0, -1.0, 1.0]
    """
    dimension = _dimension(K, dimension)
    values = finite_array("signal", signal)
    if values.shape != (K.count(dimension),):
        raise InputError(
            f"signal has the shape {values.shape}. Give one value for each of the "
            f"{K.count(dimension)} rows of simplices({dimension})."
        )
    gradient = _projection(K.boundary(dimension).T, values)
    curl = _projection(K.boundary(dimension + 1), values)
    return Decomposition(gradient, curl, values - gradient - curl)


def _projection(matrix: sparse.sparray, values: Floats) -> Floats:
    """Project orthogonally on the image of a boundary matrix or its transpose."""
    scale = abs(values).max(initial=0)
    if not matrix.nnz or not scale:
        return np.zeros_like(values)
    # Columns of equal length have the same image, and keep hubs from slowing the iteration.
    matrix = matrix @ sparse.diags_array(np.maximum(abs(matrix).sum(axis=0), 1) ** -0.5)
    solution, stop, *_ = linalg.lsqr(
        matrix, values / scale, atol=1e-14, btol=1e-14, conlim=0, iter_lim=20 * len(values) + 100
    )
    if stop == 7:
        raise ArithmeticError("The Hodge decomposition did not converge.")
    return np.asarray(matrix @ solution * scale)


def betti(K: Complex, dimension: int) -> int:
    """Compute a Betti number, which is the dimension of the kernel of the Hodge Laplacian Lₖ.

    It is computed over the rationals, in exact arithmetic.

    Parameters
    ----------
    K
        The complex.
    dimension
        The dimension k: 0 counts the components, 1 the unfilled loops, and 2 the cavities.

    Returns
    -------
    int
        The number of independent holes of that dimension.

    Examples
    --------
    >>> from hodgesweep import model
    >>> K = model.Complex.from_simplices([(0, 1), (1, 2), (0, 2), (3, 4)])
    >>> model.betti(K, 0), model.betti(K, 1)
    (2, 1)
    """
    dimension = _dimension(K, dimension)
    if dimension == 0:
        return K.components
    pivots = _spanning_forest(K)
    for k in range(1, dimension + 1):
        rank_below, pivots = len(pivots), _pivots(K.boundary(k + 1), skipped=pivots)
    return K.count(dimension) - rank_below - len(pivots)


def _spanning_forest(K: Complex) -> set[int]:
    """Find the earliest links that close no loop. They are the pivot columns of B_1."""
    ranks = np.arange(1.0, K.count(1) + 1)
    ends = tuple(K.simplices(1).T.astype(np.int32))
    forest = csgraph.minimum_spanning_tree(sparse.csr_array((ranks, ends), (K.nodes, K.nodes)))
    return set((forest.data.astype(np.int64) - 1).tolist())


def _pivots(boundary: sparse.csr_array, *, skipped: set[int]) -> set[int]:
    """Find the pivot columns of a boundary matrix, by Gaussian elimination of its rows.

    `skipped` holds the pivots of the dimension below. As B·B = 0, those rows depend on the others
    and can be left out. Rows are taken from last to first, because most then start in a column
    that no other has taken, and need no arithmetic.
    """
    boundary.sort_indices()
    starts, signs = boundary.indptr.tolist(), boundary.data.astype(np.int8)

    def entries(row: int | dict[int, int]) -> dict[int, int]:
        if isinstance(row, dict):
            return row
        span = slice(starts[row], starts[row + 1])
        return dict(zip(boundary.indices[span].tolist(), signs[span].tolist(), strict=True))

    # The row that starts in each pivot column: its number if it is untouched, else its entries.
    owners: dict[int, int | dict[int, int]] = {}
    for number in np.flatnonzero(np.diff(starts))[::-1].tolist():
        if number in skipped:
            continue
        row, first = number, int(boundary.indices[starts[number]])
        while first in owners:
            row = _eliminate(entries(row), entries(owners[first]), first)
            first = min(row, default=-1)
        if first >= 0:
            owners[first] = row
    return set(owners)


def _eliminate(row: dict[int, int], other: dict[int, int], column: int) -> dict[int, int]:
    """Combine two rows with integer factors so that `column` becomes 0. May overwrite `row`."""
    if row[column] % other[column]:
        common = math.gcd(*row.values())
        row = {at: value // common * other[column] for at, value in row.items()}
    factor = row[column] // other[column]
    for at, value in other.items():
        if left := row.get(at, 0) - factor * value:
            row[at] = left
        else:
            del row[at]
    return row


def _dimension(K: Complex, dimension: int) -> int:
    """Check the two arguments that every function here takes, and return the dimension."""
    if not isinstance(K, Complex):
        raise InputError(
            f"Topology needs a Complex with its simplices built, not a {type(K).__name__}. "
            "Make one with Complex.from_networkx or Complex.from_simplices."
        )
    return whole("dimension", dimension, least=0)
