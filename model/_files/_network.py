"""Turn links, facets and matrices into the `ParsedNetwork` that every reader returns."""

import itertools
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import sparse

from .._arrays import Floats, Integers
from .._errors import InputError
from .._topology._complex import tables_by_width
from .._topology._faces import distinct_rows
from .._topology._strengths import combined
from ._cells import node_names, numbered, value
from ._context import ReadContext, listed, parsing

_FEW_NODES = 6
# The names of a matrix's rows and of its columns, if it has any.
Headings = tuple[Sequence[str], Sequence[str]] | None


@dataclass(frozen=True)
class ParsedNetwork:
    """The nodes and simplices that a file holds, before they become a `Complex`.

    Attributes
    ----------
    format
        What the file was read as.
    names
        The nodes' names, in their final order.
    tables
        Arrays with one simplex a row, as distinct node numbers.
    is_graph
        Whether the file gave only links, in which case cliques are filled by default.
    dropped
        How many self-loops and so on a complex cannot keep, and how many weights are not 1.
    weights
        The strength of each link, in the order that a `Complex` gives them, if the file has any.
    """

    format: str
    names: Sequence[Hashable]
    tables: Sequence[Integers]
    is_graph: bool
    dropped: dict[str, int]
    weights: Floats | None = None


def from_pairs(
    format: str,
    names: Sequence[Hashable],
    pairs: Integers,
    context: ReadContext,
    *,
    weights: Floats | None = None,
    directed: bool = False,
) -> ParsedNetwork:
    """Make a graph from rows (source, target) of node numbers. A missing weight is NaN."""
    given = len(pairs)
    weighted = 0 if weights is None else int(np.count_nonzero(~np.isnan(weights) & (weights != 1)))
    pairs = pairs[kept := _above_threshold(weights, context)]
    strong, strengths = len(pairs), None
    if weights is not None and not np.isnan(weights).all():
        strengths = combined(pairs, weights[kept], len(names))
    pairs = pairs[pairs[:, 0] != pairs[:, 1]]
    links = len(distinct_rows(np.sort(pairs, axis=1), len(names)))
    dropped = {
        "below_threshold": given - strong,
        "self_loops": strong - len(pairs),
        "repeated_links": len(pairs) - links,
        "directions": len(distinct_rows(pairs, len(names))) if directed else 0,
        "weights": weighted,
    }
    if weighted and dropped["repeated_links"]:
        context.notes.append("weights: repeats are added, and two directions averaged")
    return ParsedNetwork(format, names, [pairs], True, dropped, strengths)


def _above_threshold(weights: Floats | None, context: ReadContext) -> slice | Integers:
    """Select the links that the threshold keeps, and warn where the user may expect others."""
    threshold = context.threshold
    if weights is None or (len(weights) and np.isnan(weights).all()):
        context.refuse("threshold", reason="links that have no weights")
        return slice(None)
    if threshold is None:
        if zeros := np.count_nonzero(weights == 0):
            context.doubts.append(
                f"{zeros:,} links of weight 0 were kept. Set threshold = 0 to drop them."
            )
        return slice(None)
    if missing := np.count_nonzero(np.isnan(weights)):
        context.doubts.append(f"{missing:,} links have no weight, so the threshold dropped them.")
    if threshold > 0 and (negative := np.count_nonzero(weights < -threshold)):
        context.doubts.append(
            f"The threshold also dropped {negative:,} weights below {-threshold:g}. "
            "To keep them, save the absolute values."
        )
    return np.flatnonzero(weights > threshold)


def numbered_links(
    sources: Sequence[str], targets: Sequence[str], nodes: Sequence[str], context: ReadContext
) -> tuple[Sequence[Hashable], Integers]:
    """Number the labels at the links' ends, giving the `names` and `pairs` for `from_pairs`.

    `nodes` adds nodes that may have no link.
    """
    names, numbers = numbered([*sources, *targets, *nodes], context)
    return names, numbers[: 2 * len(sources)].reshape(2, -1).T


def from_facets(
    format: str, facets: Sequence[Sequence[str]], context: ReadContext, *, nodes: Sequence[str] = ()
) -> ParsedNetwork:
    """Make a complex from the labels in each facet. `nodes` adds nodes that may be in none."""
    context.refuse("threshold", reason="facets")
    names, numbers = numbered([*itertools.chain.from_iterable(facets), *nodes], context)
    members = iter(numbers.tolist())
    rows = [frozenset(itertools.islice(members, len(facet))) for facet in facets]
    distinct = set(rows)
    widest = max(map(len, distinct), default=0)
    if widest * (widest - 1) // 2 > context.max_simplices:
        raise InputError(
            f"One facet has {widest:,} nodes, which makes more than {context.max_simplices:,} "
            "links. Remove it, or raise max_simplices if you have the memory."
        )
    context.notes.append(f"{len(rows):,} facets of up to {widest:,} nodes")
    dropped = {
        "repeated_facets": len(rows) - len(distinct),
        "repeated_members": sum(map(len, facets)) - sum(map(len, rows)),
    }
    return ParsedNetwork(format, names, tables_by_width(map(list, distinct)), False, dropped)


def from_incidence(matrix: Any, context: ReadContext, names: Sequence[str] | None) -> ParsedNetwork:
    """Make a complex from a matrix with a row for each node and a column for each facet."""
    context.check_count(max(matrix.shape), "rows or columns")
    entries = sparse.csc_array(matrix, dtype=np.float64)
    entries.data = np.nan_to_num(entries.data)
    entries.eliminate_zeros()
    labels = np.array(list(map(str, range(matrix.shape[0]))) if names is None else names, object)
    facets = [part.tolist() for part in np.split(labels[entries.indices], entries.indptr[1:-1])]
    context.notes.append(
        f"{len(labels):,} rows read as nodes, and {len(facets):,} columns as facets"
    )
    return from_facets("incidence", list(filter(None, facets)), context, nodes=labels.tolist())


def from_matrix(matrix: Any, context: ReadContext, headings: Headings = None) -> ParsedNetwork:
    """Make a graph from a dense or sparse adjacency matrix: each entry but 0 and NaN is a link."""
    context.refuse("columns", reason="a matrix")
    context.check_count(max(matrix.shape), "nodes")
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
        names, numbers = numbered([*headings[0], *headings[1]], context)
        pairs = numbers[pairs + np.array([0, len(headings[0])])]
    _doubt_entries(pairs, weights, len(names), context)
    known = ~np.isnan(weights)
    pairs, weights = pairs[known], weights[known]
    upper, lower = (_upper_triangle(pairs[:, ::step], weights) for step in (1, -1))
    symmetric = np.array_equal(upper, lower)
    if symmetric:
        once = pairs[:, 0] <= pairs[:, 1]
        pairs, weights = pairs[once], weights[once]
    shape = f"{matrix.shape[0]:,} by {matrix.shape[1]:,}"
    order = "in row order" if headings is None else "sorted by heading"
    context.notes.append(f"{shape}, {'' if symmetric else 'not '}symmetric, nodes {order}")
    return from_pairs("matrix", names, pairs, context, weights=weights, directed=not symmetric)


def _upper_triangle(pairs: Any, weights: Floats) -> Floats:
    """List the entries above the diagonal as sorted rows (row, column, weight)."""
    entries = np.column_stack([pairs, weights])[pairs[:, 0] < pairs[:, 1]]
    ordered: Floats = entries[np.lexsort(entries.T[1::-1])]
    return ordered


def _doubt_entries(pairs: Any, weights: Floats, nodes: int, context: ReadContext) -> None:
    """Warn of NaN and infinite entries, and of a weighted matrix that links every pair."""
    weights = weights[pairs[:, 0] != pairs[:, 1]]
    if missing := np.count_nonzero(np.isnan(weights)):
        context.doubts.append(
            f"{missing:,} entries are missing (NaN) and were read as no link. "
            "Replace them by 0 if that is right."
        )
    if infinite := np.count_nonzero(np.isinf(weights)):
        context.doubts.append(
            f"{infinite:,} infinite entries count as links. If they mean none, replace them by 0."
        )
    finite = weights[np.isfinite(weights)]
    full = nodes > _FEW_NODES and len(finite) == nodes * (nodes - 1)
    if full and context.threshold is None and np.ptp(finite):
        context.doubts.append(
            "No entry is 0, so all nodes are linked. Set threshold to keep fewer."
        )


def from_sparse(matrix: Any, context: ReadContext) -> ParsedNetwork:
    """Check a sparse matrix that came from a file, and make a graph of it."""
    if context.layout not in (None, "matrix", "incidence"):
        raise InputError(f'It holds a sparse matrix, which cannot be read as "{context.layout}".')
    is_incidence = context.layout == "incidence"
    if matrix.ndim != 2 or not (is_incidence or matrix.shape[0] == matrix.shape[1]):
        raise InputError(
            f"Its matrix has the shape {matrix.shape}. Save a square adjacency matrix, "
            'or set format = "incidence" if each row is a node and each column a facet.'
        )
    context.check_count(matrix.shape[0], "nodes")
    if hasattr(matrix, "check_format"):
        # SciPy's compiled loops would crash on an index that is out of range.
        with parsing("a sparse matrix"):
            matrix.check_format(full_check=True)
    return from_incidence(matrix, context, None) if is_incidence else from_matrix(matrix, context)


@dataclass
class GraphBuilder:
    """Collects the nodes and links of a graph file, whose links refer to nodes by id."""

    directed: bool = False
    nodes: list[str] = field(default_factory=list)
    sources: list[str] = field(default_factory=list)
    targets: list[str] = field(default_factory=list)
    weights: list[float | None] = field(default_factory=list)

    def add_node(self, name: object) -> None:
        self.nodes.append(required_id(name, f"Node {len(self.nodes) + 1} has no id"))

    def add_link(self, source: object, target: object, weight: object = None) -> None:
        lack = f"Link {len(self.sources) + 1} lacks its source or its target"
        self.sources.append(required_id(source, lack))
        self.targets.append(required_id(target, lack))
        self.weights.append(None if weight in (None, "") else value(str(weight).strip()))

    def finish(self, format: str, context: ReadContext) -> ParsedNetwork:
        """Make the graph. A node that only links mention is added, with a warning."""
        if self.nodes and (unknown := {*self.sources, *self.targets}.difference(self.nodes)):
            names = node_names([*self.nodes, *unknown], ReadContext())
            declared = {names[node] for node in self.nodes}
            if added := sorted(name for name in unknown if names[name] not in declared):
                context.doubts.append(
                    f"Its links refer to {listed(added)}, which its nodes do not list. "
                    "They were added; check their spelling."
                )
        weights = np.array(self.weights, dtype=np.float64)
        if not np.isnan(weights).all():
            weights[np.isnan(weights)] = 1  # Programs leave out a weight of 1.
        ordered, pairs = numbered_links(self.sources, self.targets, self.nodes, context)
        return from_pairs(format, ordered, pairs, context, weights=weights, directed=self.directed)


def required_id(name: object, lack: str) -> str:
    """Give an id as text. If it is missing, raise an error that begins with `lack`."""
    if name is None or isinstance(name, dict) or not str(name).strip():
        raise InputError(f"{lack}. Complete or remove it.")
    return str(name)
