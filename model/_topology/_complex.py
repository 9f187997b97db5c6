"""Simplicial complexes and their boundary matrices."""

from __future__ import annotations

import copy
import functools
import numbers
import re
import warnings
from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse import csgraph

from .._arrays import Floats, Integers, Seed
from .._errors import InputError, InputWarning
from .._inputs import finite_array, whole
from ._faces import MAX_SIMPLICES, check_count, distinct_rows, faces, larger_cliques, locate
from ._strengths import as_strength, combined

_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d{1,4})?", re.ASCII)


def _members(simplex: Iterable[Hashable]) -> set[Hashable]:
    if isinstance(simplex, str | bytes):
        raise TypeError(f"{simplex!r} is one name")
    return set(simplex)


class Complex:
    """An immutable simplicial complex, whose nodes are numbered from 0 to N - 1.

    Make one with `from_simplices`, `from_networkx`, `from_xgi`, `model.read` or `model.networks`.
    Each simplex is oriented by the order of its nodes' numbers. Each dimension is built when it
    is first asked for, and refused if it would hold more than `max_simplices`.

    Examples
    --------
    >>> from hodgesweep import model
    >>> K = model.Complex.from_simplices([("a", "b", "c"), ("c", "d")])
    >>> K
    <Complex: 4 nodes, 4 links>
    >>> K.names
    ('a', 'b', 'c', 'd')
    >>> K.degrees.tolist()
    [2, 2, 3, 1]
    """

    _names: Sequence[Hashable]
    _facets: tuple[Integers, ...]
    _cliques: bool
    _limit: int
    _built: dict[int, Integers]
    _weights: Floats | None = None
    # What may have been misread in the weights. It is told only to those who use them.
    _weight_doubts: Sequence[str] = ()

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
        """Make the complex of the given simplices and all their faces.

        Nodes are numbered in order of name: numerically if all are numbers, else as text.

        Parameters
        ----------
        simplices
            The simplices, each a collection of nodes' names. They may differ in size.
        nodes
            Further nodes, which need not be in any simplex.
        max_simplices
            The most simplices that any one dimension may have.

        Returns
        -------
        Complex
            The complex. A clique that was not given stays unfilled.

        Examples
        --------
        >>> from hodgesweep import model
        >>> K = model.Complex.from_simplices([(1, 2, 3), (3, 4)], nodes=[9])
        >>> [K.count(dimension) for dimension in range(3)]
        [5, 4, 1]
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
        cls,
        graph: Any,
        *,
        cliques: bool = True,
        weight: str | None = "weight",
        max_simplices: int = MAX_SIMPLICES,
    ) -> Complex:
        """Make a complex from a networkx graph.

        Direction and self-loops are dropped. The weights of repeated links add up, and those of
        two directions are averaged.

        Parameters
        ----------
        graph
            A networkx graph of any class.
        cliques
            Whether every clique is a simplex. If not, the complex has only nodes and links.
        weight
            The links' attribute that becomes `weights`, if any link has it. The others get 1.
        max_simplices
            The most simplices that any one dimension may have.

        Returns
        -------
        Complex
            The complex, with the graph's nodes sorted by name.

        Examples
        --------
        >>> from hodgesweep import model
        >>> import networkx
        >>> model.Complex.from_networkx(networkx.complete_graph(4)).count(2)
        4
        """
        if not hasattr(graph, "edges"):
            raise InputError(f"Give a networkx graph, not a {type(graph).__name__}.")
        skeleton = cls.from_simplices(graph.edges(), nodes=graph, max_simplices=max_simplices)
        if weight is not None and any(w is not None for *_, w in graph.edges(data=weight)):
            number = {name: index for index, name in enumerate(skeleton.names)}
            rows = [(number[a], number[b], as_strength(w)) for a, b, w in graph.edges(data=weight)]
            pairs, values = np.array(rows)[:, :2].astype(np.int64), np.array(rows)[:, 2]
            skeleton = weighted(skeleton, combined(pairs, values, skeleton.nodes))
        return skeleton.clique_complex() if cliques else skeleton

    @classmethod
    def from_xgi(cls, hypergraph: Any, *, max_simplices: int = MAX_SIMPLICES) -> Complex:
        """Make a complex from the edges of an xgi hypergraph and all their faces.

        Parameters
        ----------
        hypergraph
            An `xgi.Hypergraph` or `xgi.SimplicialComplex`.
        max_simplices
            The most simplices that any one dimension may have.

        Returns
        -------
        Complex
            The complex, with the hypergraph's nodes sorted by name.
        """
        return cls.from_simplices(
            hypergraph.edges.members(), nodes=hypergraph.nodes, max_simplices=max_simplices
        )

    def to_networkx(self) -> Any:
        """Convert the nodes and links to a networkx graph.

        Returns
        -------
        networkx.Graph
            The graph, with each node under its name, and any `weights` as the attribute "weight".
        """
        import networkx

        graph = networkx.Graph()
        graph.add_nodes_from(self._names)
        if self._weights is None:
            graph.add_edges_from(named_simplices(self, 1))
        else:
            links = zip(named_simplices(self, 1), self._weights.tolist(), strict=True)
            graph.add_weighted_edges_from((*link, strength) for link, strength in links)
        return graph

    def to_xgi(self, *, dimension: int = 2) -> Any:
        """Convert the complex to xgi, which must be installed.

        Parameters
        ----------
        dimension
            The highest dimension to include.

        Returns
        -------
        xgi.SimplicialComplex
            The simplices up to that dimension, with each node under its name.
        """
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
    def weights(self) -> Floats | None:
        """The strength of each row of `simplices(1)`, or None. One that a file lacks is NaN.

        A model uses them only with `weighted=True`. If the file left a doubt about them, asking
        for them gives an `InputWarning`.
        """
        for doubt in self._weight_doubts:
            warnings.warn(doubt, InputWarning, stacklevel=2)
        if self._weights is None:
            return None
        view = self._weights.view()
        view.flags.writeable = False
        return view

    def with_weights(self, values: ArrayLike | None) -> Complex:
        """Give the links strengths.

        Parameters
        ----------
        values
            A finite number for each row of `simplices(1)`, or None to take the strengths away.

        Returns
        -------
        Complex
            The same simplices, with these `weights`.

        Examples
        --------
        >>> from hodgesweep import model
        >>> path = model.Complex.from_simplices([("a", "b"), ("b", "c")])
        >>> path.with_weights([0.5, 2]).weights.tolist()
        [0.5, 2.0]
        """
        if values is None:
            return weighted(self, None)
        strengths = finite_array("weights", values).copy()
        if strengths.shape != (self.count(1),):
            raise InputError(
                f"weights has the shape {strengths.shape}. Give one for each of the "
                f"{self.count(1)} links, in the order of simplices(1)."
            )
        return weighted(self, strengths)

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
        """Count the simplices of one dimension.

        Parameters
        ----------
        dimension
            0 for nodes, 1 for links, 2 for triangles, and so on.

        Returns
        -------
        int
            Their number, which is 0 above the complex's top dimension.
        """
        return len(self.simplices(dimension))

    def simplices(self, dimension: int) -> Integers:
        """List the simplices of one dimension, by the numbers of their nodes.

        Phases, frequencies and other signals on the simplices follow the order of these rows.

        Parameters
        ----------
        dimension
            0 for nodes, 1 for links, 2 for triangles, and so on.

        Returns
        -------
        numpy.ndarray
            A read-only array of the shape (count, dimension + 1). The nodes of each row ascend,
            and the rows are in lexicographic order.

        Raises
        ------
        InputError
            If there are more than `max_simplices`.

        Examples
        --------
        >>> from hodgesweep import model
        >>> model.Complex.from_simplices([("a", "b", "c")]).simplices(1).tolist()
        [[0, 1], [0, 2], [1, 2]]
        """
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
        """Tell, without building it, whether a dimension is sure to have no simplices."""
        if self._cliques and dimension > 1:
            return not all(self.count(lower) for lower in range(1, dimension))
        return all(table.shape[1] <= dimension for table in self._facets)

    def boundary(self, dimension: int) -> sparse.csr_array:
        """Build the boundary matrix Bₖ, which maps each k-simplex to its faces.

        The face that omits a simplex's p-th node, counted from 0, has the sign (-1)ᵖ. So a link
        has -1 at its first node and +1 at its second.

        Parameters
        ----------
        dimension
            The dimension k of the simplices in the columns.

        Returns
        -------
        scipy.sparse.csr_array
            A row for each (k - 1)-simplex and a column for each k-simplex. B₀ has no rows.

        Examples
        --------
        >>> from hodgesweep import model
        >>> model.Complex.from_simplices([(0, 1, 2)]).boundary(1).toarray()
        array([[-1., -1.,  0.],
               [ 1.,  0., -1.],
               [ 0.,  1.,  1.]])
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
        """Fill every clique of the links.

        Returns
        -------
        Complex
            A complex with the same nodes and links, in which every clique is a simplex.

        Examples
        --------
        >>> from hodgesweep import model
        >>> hollow = model.Complex.from_simplices([(0, 1), (1, 2), (0, 2)])
        >>> hollow.count(2), hollow.clique_complex().count(2)
        (0, 1)
        """
        filled = from_tables(
            self._names, [self.simplices(1)], cliques=True, max_simplices=self._limit
        )
        return weighted(filled, self._weights, self._weight_doubts)

    def shuffled(self, rng: Seed = None) -> Complex:
        """Put the nodes in random order, which reorients the simplices.

        Parameters
        ----------
        rng
            A seed or a NumPy generator. By default, fresh randomness.

        Returns
        -------
        Complex
            The same simplices on renumbered nodes. Each node keeps its name.
        """
        # Sort uniform numbers, since a later NumPy may change what `permutation` gives for a seed.
        return self._renumbered(np.argsort(np.random.default_rng(rng).random(self.nodes)))

    def largest_component(self) -> Complex:
        """Keep only the connected component with the most nodes.

        Returns
        -------
        Complex
            That component, with its nodes in the same order. Of several equally large ones, it is
            the one with the earliest node.
        """
        largest = np.bincount(self._component, minlength=1).argmax()
        return self._renumbered(np.flatnonzero(self._component == largest))

    def _renumbered(self, kept: Integers) -> Complex:
        """Keep these nodes, in this order. They must make up whole components."""
        number = np.full(self.nodes, -1, dtype=np.int64)
        number[kept] = np.arange(len(kept))
        tables = (number[table[number[table[:, 0]] >= 0]] for table in self._facets)
        names = tuple(self._names[node] for node in kept.tolist())
        K = from_tables(names, tables, cliques=self._cliques, max_simplices=self._limit)
        if self._weights is None:
            return K
        links = number[self.simplices(1)]
        stays = links[:, 0] >= 0
        strengths = combined(links[stays], self._weights[stays], len(kept))
        return weighted(K, strengths, self._weight_doubts)

    def line_graph(self) -> Complex:
        """Build the graph whose nodes are this complex's links, joined where two share a node.

        Returns
        -------
        Complex
            A complex of only nodes and links, with no weights. Its node i is row i of
            `simplices(1)`.
        """
        degrees = self.degrees
        check_count((degrees * (degrees - 1) // 2).sum(), 1, self._limit)
        incidence = abs(self.boundary(1))
        links = np.column_stack(sparse.triu(incidence.T @ incidence, k=1).coords)
        return from_tables(range(self.count(1)), [links], max_simplices=self._limit)

    def __getstate__(self) -> dict[str, Any]:
        # What was built is cheaper to build again than to send, and would lose its read-only flag.
        # Doubts are for the process that read the file, and not for each of its workers.
        return {**self.__dict__, "_built": {}, "_weight_doubts": ()}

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


def weighted(K: Complex, strengths: Floats | None, doubts: Sequence[str] = ()) -> Complex:
    """Give a complex these `weights`, unchecked."""
    other = copy.copy(K)
    other._built, other._weights, other._weight_doubts = K._built, strengths, doubts
    return other


def weights_of(K: Complex) -> Floats | None:
    """Give a complex's `weights` without their warnings."""
    return K._weights


def tables_of(K: Complex) -> list[Any]:
    """List what defines a complex: the `names`, `facets` and `cliques` that `from_tables` takes."""
    return [list(K._names), K._facets, K._cliques]


def named_simplices(K: Complex, dimension: int) -> list[list[Hashable]]:
    """List the simplices of one dimension, with each node under its name."""
    return [[K._names[node] for node in row] for row in K.simplices(dimension).tolist()]


def component_labels(K: Complex) -> Integers:
    """Give each node the number of its connected component."""
    return K._component


def tables_by_width(simplices: Iterable[list[int]]) -> list[Integers]:
    """Group simplices by their number of nodes, into the tables that `from_tables` takes."""
    by_width = defaultdict(list)
    for simplex in simplices:
        by_width[len(simplex)].append(simplex)
    return [np.array(table, dtype=np.int64) for table in by_width.values()]


def sort_names(names: Iterable[Hashable]) -> list[Hashable]:
    """Sort the distinct names: numerically if all are numbers, else as text by code point.

    This is the order of the nodes, and so orients every link.
    """
    values = {name: _as_number(name) for name in names}
    # The type separates 1 from "1", so that the order of the input never shows.
    ordered = sorted(values, key=lambda name: (str(name), type(name).__name__))
    if None not in values.values():
        ordered.sort(key=lambda name: values[name] or 0)
    return ordered


def _as_number(name: Hashable) -> int | float | Decimal | None:
    """Give the exact number that a name stands for, or None if it stands for none."""
    if isinstance(name, numbers.Integral):
        return int(name)
    if isinstance(name, numbers.Real):
        return float(name) if name == name else None
    if isinstance(name, Decimal):
        return None if name.is_nan() else name
    if isinstance(name, str) and _NUMBER.fullmatch(name):
        return Decimal(name)
    return None
