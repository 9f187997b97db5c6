"""From `Equations` to the kernel's arrays: where each variable and each sine stands."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import DTypeLike
from scipy import sparse

from ..._arrays import Floats, Integers
from ..._simd._lanes import WIDTH, aligned
from ..._simd._sliced import Block, blocks_of, longest_first, runs_in, sliced, with_entries_as
from ._equations import Equations, Term
from ._kernel import Matrix, PythonCall, TermSum

_POWER_STEPS = 12


def _radius(term: Term) -> float:
    """Bound the eigenvalues of P·diag(cosines)·Q by that of |P||Q|, as Collatz and Wielandt do."""
    P, Q, vector = abs(term.P), abs(term.Q), np.ones(term.P.shape[0])
    bound = np.inf
    for _ in range(_POWER_STEPS):
        image = P @ (Q @ vector)
        bound = min(bound, (image / vector).max())
        if not bound:
            break
        vector = image / image.max() + 1e-12
    return float(bound)


def _placing(places: Integers, length: int) -> sparse.csr_array:
    """The matrix that puts entry i of a vector at `places[i]` of a longer one."""
    count = len(places)
    return sparse.csr_array((np.ones(count), (places, np.arange(count))), shape=(length, count))


def _places(blocks: Sequence[Block], orders: Sequence[Integers]) -> Integers:
    """Where each item goes if each block holds its own items in the given order."""
    return np.concatenate([b.start + np.argsort(o) for b, o in zip(blocks, orders, strict=True)])


def _row_order(rows: sparse.csr_array) -> Integers:
    """Long rows first, and among equals by their last column, so that memory is read in order."""
    rows.sort_indices()
    lasts = np.append(rows.indices, 0)[rows.indptr[1:] - 1]
    return np.lexsort((lasts, -np.diff(rows.indptr)))


class TermLayout:
    """The constant arrays of equations whose signals have these sizes.

    Attributes
    ----------
    blocks
        Where each signal stands in y.
    is_periodic
        For each signal, whether it has only whole factors in `inner`.
    places
        The place in y of each entry of x.
    inner
        All M and Q, one below the other, with the columns of y.
    """

    def __init__(self, equations: Equations, sizes: Sequence[int]) -> None:
        terms, names, count = equations.terms, list(equations.order_parameters), sum(sizes)
        self.blocks = blocks_of(*sizes)
        self.length = self.blocks[-1].stop + WIDTH
        pulls = sum((np.diff(term.P.indptr) for term in terms), np.zeros(count, int))
        parts = np.split(pulls, np.cumsum(sizes)[:-1])
        self.places = _places(self.blocks, [longest_first(part) for part in parts])
        into_y = _placing(self.places, self.length - WIDTH)

        given = [*equations.order_parameters.values(), *(term.Q for term in terms)]
        stack = [sparse.csr_array(rows @ into_y[:, : rows.shape[1]].T) for rows in given]
        groups = blocks_of(*(rows.shape[0] for rows in stack))
        into_rows = _placing(_places(groups, list(map(_row_order, stack))), groups[-1].stop)
        self.inner = sparse.csr_array(into_rows @ sparse.vstack(stack))
        measured = sum(group.size for group in groups[: len(names)])
        spread = sparse.hstack([sparse.csr_array((count, measured)), *(term.P for term in terms)])
        outer = sparse.csr_array(into_y @ spread @ into_rows.T)
        self.inner.sort_indices()
        outer.sort_indices()
        self._inner, self._outer = sliced(self.inner, np.float64), sliced(outer, np.float64)
        self._runs = runs_in(self._inner), runs_in(self._outer)
        in_fractions = self.inner.indices[self.inner.data % 1 != 0]
        self.is_periodic = [
            not ((in_fractions >= start) & (in_fractions < stop)).any()
            for start, stop, _ in self.blocks
        ]
        self._in_precision: dict[DTypeLike, list[Matrix]] = {}

        lags = [np.broadcast_to(term.lag, term.Q.shape[0]) for term in terms]
        self._lags = into_rows @ np.concatenate([np.zeros(measured), *lags]) / (2 * np.pi)
        self._groups = np.array(groups, np.int64)
        powers = [[term.gain.get(name, 0) for name in [*names, "sigma"]] for term in terms]
        angles = [[term.angles.get(name, 0) for name in names] for term in terms]
        self._powers = np.array(powers, float).reshape(len(terms), len(names) + 1)
        self._angles = np.array(angles, float).reshape(len(terms), len(names))
        self._radii = np.array([_radius(term) for term in terms], float)
        loads = max(len(self._inner.columns), len(self._lags)) + len(self._outer.columns)
        self.cost = loads + 3 * self.length + 2000

    def arranged(self, x: Floats) -> Floats:
        """Arrange radians as a y in turns."""
        y = aligned(self.length, np.float64)
        y[self.places] = x / (2 * np.pi)
        return y

    def right_hand_side(self, real: DTypeLike, function: PythonCall) -> TermSum:
        """The equations in one precision, with new arrays for their evaluations."""
        rows, (terms, measured) = len(self._lags), self._angles.shape
        offsets = aligned(rows, real)
        offsets[:] = np.rint(self._lags) - self._lags
        if real not in self._in_precision:
            matrices = (with_entries_as(matrix, real) for matrix in (self._inner, self._outer))
            self._in_precision[real] = list(map(Matrix, matrices, self._runs))
        inner, outer = self._in_precision[real]
        return TermSum(
            inner=inner,
            outer=outer,
            exact=self._inner._replace(entries=np.empty(0))
            if all(self.is_periodic)
            else self._inner,
            groups=self._groups,
            lags=self._lags,
            powers=self._powers,
            angles=self._angles,
            radii=self._radii,
            function=function,
            offsets=offsets,
            sines=aligned(rows + WIDTH, real),
            whole_turns=aligned(self.length, np.float64),
            polar=np.zeros((measured, 2)),
            gains=np.zeros(terms),
            centres=np.zeros(measured),
        )
