"""Simplicial complexes and their boundary matrices."""

from __future__ import annotations

import functools
import numbers
import re
from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from decimal import Decimal
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from .._arrays import Integers, Seed
from .._errors import InputError
from .._inputs import whole
from ._cliques import larger_cliques
from ._faces import MAX_SIMPLICES, check_count, distinct_rows, faces, locate

_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d{1,4})?", re.ASCII)


def _members(simplex: Iterable[Hashable]) -> set[Hashable]:
    if isinstance(simplex, str | bytes):
        raise TypeError(f"{simplex!r} is one name")
    return set(simplex)


class Complex:
    """An immutable simplicial complex on the nodes 0..N-1.

    Make one with `from_simplices`, `from_networkx`, `from_xgi`, `model.read` or `model.networks`.
    Each dimension is built when it is first asked for, and refused if it would hold more than
    `max_simplices`.
    """

    _names: Sequence[Hashable]
    _facets: tuple[Integers, ...]
    _cliques: bool
    _limit: int
    _built: dict[int, Integers]

    def __init__(self) -> None:
        raise TypeError("Make a Complex with Complex.from_simplices or Complex.from_networkx.")

    @classmethod
    def from_simplices(
        cls,
        simplices: Iterable[Iterable[Hashable]],
        *,
        nodes: Iterable[Hashable] = (),
        max_simplices: int = MAX_SIMPLICES,
    ) -> Complex:
        """The given simplices and all their faces. `nodes` adds nodes that may be in none.

        Nodes are numbered in order of name: numerically if all are numbers, else as text.
        """
        try:
            rows = simplices.tolist() if isinstance(simplices, np.ndarray) else simplices
            members = [_members(simplex) for simplex in rows]
            names = sort_names(set(nodes).union(*members))
        except TypeError as error:
            raise InputError(
                f"Give each simplex as a collection of nodes, as in [(0, 1, 2), (2, 3)]: {error}."
            ) from error
        number = {name: index for index, name in enumerate(names)}
        tables = tables_by_width([number[name] for name in simplex] for simplex in members)
        return from_tables(tuple(names), tables, max_simplices=max_simplices)

    @classmethod
    def from_networkx(
        cls, graph: Any, *, cliques: bool = True, max_simplices: int = MAX_SIMPLICES
    ) -> Complex:
        """A graph's clique complex. Direction, weights, repeats and self-loops are dropped."""
        if not hasattr(graph, "edges"):
            raise InputError(f"Give a networkx graph, not a {type(graph).__name__}.")
        skeleton = cls.from_simplices(graph.edges(), nodes=graph, max_simplices=max_simplices)
        return skeleton.clique_complex() if cliques else skeleton

    @classmethod
    def from_xgi(cls, hypergraph: Any, *, max_simplices: int = MAX_SIMPLICES) -> Complex:
        """The edges of an xgi hypergraph or simplicial complex, closed under faces."""
        return cls.from_simplices(
            hypergraph.edges.members(), nodes=hypergraph.nodes, max_simplices=max_simplices
        )

    def to_networkx(self) -> Any:
        """The nodes and links as a `networkx.Graph`, under their names."""
        import networkx

        graph = networkx.Graph()
        graph.add_nodes_from(self._names)
        graph.add_edges_from(named_simplices(self, 1))
        return graph

    def to_xgi(self, *, dimension: int = 2) -> Any:
        """The simplices up to `dimension` as an `xgi.SimplicialComplex`, under their names."""
        import xgi

        converted = xgi.SimplicialComplex()
        converted.add_nodes_from(self._names)
        for k in range(1, dimension + 1):
            converted.add_simplices_from(
                dict(enumerate(named_simplices(self, k), converted.num_edges))
            )
        return converted

    @property
    def nodes(self) -> int:
        """The number of nodes, N."""
        return len(self._names)

    @property
    def names(self) -> Sequence[Hashable]:
        """The name of each node, in the order of their numbers."""
        return self._names

    @property
    def degrees(self) -> Integers:
        """The number of links at each node."""
        return np.bincount(self.simplices(1).ravel(), minlength=self.nodes)

    @property
    def components(self) -> int:
        """The number of connected components, isolated nodes included."""
        return int(self._component.max(initial=-1)) + 1

    @functools.cached_property
    def _component(self) -> Integers:
        low, high = self.simplices(1).T
        graph = sparse.csr_array((np.ones(len(low)), (low, high)), shape=(self.nodes, self.nodes))
        return np.asarray(csgraph.connected_components(graph, directed=False)[1], dtype=np.int64)

    def count(self, dimension: int) -> int:
        """The number of simplices of one dimension."""
        return len(self.simplices(dimension))

    def simplices(self, dimension: int) -> Integers:
        """A read-only array (count, dimension + 1): nodes ascending, rows lexicographic."""
        if not isinstance(dimension, int | np.integer) or dimension < 0:
            raise InputError(f"A dimension is a whole number from 0 up, not {dimension!r}.")
        if dimension not in self._built:
            table = self._build(int(dimension))
            table.flags.writeable = False
            self._built[dimension] = table
        return self._built[dimension]

    def _build(self, dimension: int) -> Integers:
        if dimension == 0:
            return np.arange(self.nodes, dtype=np.int64)[:, np.newaxis]
        if self._is_above_top(dimension):
            return np.empty((0, dimension + 1), dtype=np.int64)
        if self._cliques and dimension > 1:
            smaller = self.simplices(dimension - 1)
            return larger_cliques(smaller, self.simplices(1), self.nodes, self._limit)
        if [table.shape[1] for table in self._facets] == [dimension + 1]:
            check_count(len(self._facets[0]), dimension, self._limit)
            return self._facets[0]
        return faces(self._facets, dimension, self.nodes, self._limit)

    def _is_above_top(self, dimension: int) -> bool:
        if self._cliques and dimension > 1:
            return not all(self.count(lower) for lower in range(1, dimension))
        return all(table.shape[1] <= dimension for table in self._facets)

    def boundary(self, dimension: int) -> sparse.csr_array:
        """B_k, (k-1)-simplices by k-simplices: (-1)^p for the face that omits the p-th node.

        B_0 has no rows.
        """
        simplices = self.simplices(dimension)
        if dimension == 0:
            return sparse.csr_array((0, self.nodes))
        lower = self.simplices(dimension - 1)
        width = dimension + 1
        index = np.int32 if max(simplices.size, len(lower)) < 2**31 else np.int64
        rows = np.empty(simplices.shape, dtype=index)
        for p in range(width):
            rows[:, p] = locate(np.delete(simplices, p, axis=1), lower, self.nodes)
        signs = np.tile((-1.0) ** np.arange(width), len(simplices))
        starts = np.arange(0, rows.size + 1, width, dtype=index)
        shape = (len(lower), len(simplices))
        return sparse.csc_array((signs, rows.ravel(), starts), shape=shape).tocsr()

    def clique_complex(self) -> Complex:
        """The complex with the same links in which every clique is a simplex."""
        return from_tables(
            self._names, [self.simplices(1)], cliques=True, max_simplices=self._limit
        )

    def shuffled(self, rng: Seed = None) -> Complex:
        """The same complex with its nodes in random order, which reorients the links."""
        # From uniform numbers, as NumPy reserves the right to change what `permutation` gives.
        return self._renumbered(np.argsort(np.random.default_rng(rng).random(self.nodes)))

    def largest_component(self) -> Complex:
        """The component with the most nodes, in their order; of equals, the first."""
        largest = np.bincount(self._component, minlength=1).argmax()
        return self._renumbered(np.flatnonzero(self._component == largest))

    def _renumbered(self, kept: Integers) -> Complex:
        number = np.full(self.nodes, -1, dtype=np.int64)
        number[kept] = np.arange(len(kept))
        tables = (number[table[number[table[:, 0]] >= 0]] for table in self._facets)
        names = tuple(self._names[node] for node in kept.tolist())
        return from_tables(names, tables, cliques=self._cliques, max_simplices=self._limit)

    def line_graph(self) -> Complex:
        """The graph whose node i is link i of this complex, linked where two links share a node."""
        degrees = self.degrees
        check_count((degrees * (degrees - 1) // 2).sum(), 1, self._limit)
        incidence = abs(self.boundary(1))
        links = np.column_stack(sparse.triu(incidence.T @ incidence, k=1).coords)
        return from_tables(range(self.count(1)), [links], max_simplices=self._limit)

    def __getstate__(self) -> dict[str, Any]:
        # What was built is cheaper to build again than to send, and would lose its read-only flag.
        return {**self.__dict__, "_built": {}}

    def __repr__(self) -> str:
        return f"<Complex: {self.nodes} nodes, {self.count(1)} links>"


# What the rest of hodgesweep needs of a Complex. These are no methods, so that they are not public.


def from_tables(
    names: Sequence[Hashable],
    facets: Iterable[Integers],
    *,
    cliques: bool = False,
    max_simplices: int = MAX_SIMPLICES,
) -> Complex:
    """Make a complex from nodes in their final order, and tables of simplices by node number."""
    K = Complex.__new__(Complex)
    K._names = names
    K._facets = tuple(
        distinct_rows(np.sort(np.asarray(table, dtype=np.int64), axis=1), len(names))
        for table in facets
        if len(table) and table.shape[1] > 1
    )
    K._cliques, K._limit, K._built = cliques, whole("max_simplices", max_simplices, least=1), {}
    return K


def tables_of(K: Complex) -> list[Any]:
    """What defines a complex: the `names`, `facets` and `cliques` that `from_tables` takes."""
    return [list(K._names), K._facets, K._cliques]


def named_simplices(K: Complex, dimension: int) -> list[list[Hashable]]:
    """The simplices of one dimension, with each node under its name."""
    return [[K._names[node] for node in row] for row in K.simplices(dimension).tolist()]


def component_labels(K: Complex) -> Integers:
    """For each node, the number of its connected component."""
    return K._component


def tables_by_width(simplices: Iterable[list[int]]) -> list[Integers]:
    by_width = defaultdict(list)
    for simplex in simplices:
        by_width[len(simplex)].append(simplex)
    return [np.array(table, dtype=np.int64) for table in by_width.values()]


def sort_names(names: Iterable[Hashable]) -> list[Hashable]:
    """The distinct names: numerically if all are numbers, else as text by code point."""
    values = {name: _as_number(name) for name in names}
    # The type separates 1 from "1", so that the order of the input never shows.
    ordered = sorted(values, key=lambda name: (str(name), type(name).__name__))
    if None not in values.values():
        ordered.sort(key=lambda name: values[name] or 0)
    return ordered


def _as_number(name: Hashable) -> int | float | Decimal | None:
    if isinstance(name, numbers.Integral):
        return int(name)
    if isinstance(name, numbers.Real):
        return float(name) if name == name else None
    if isinstance(name, Decimal):
        return None if name.is_nan() else name
    if isinstance(name, str) and _NUMBER.fullmatch(name):
        return Decimal(name)
    return None
