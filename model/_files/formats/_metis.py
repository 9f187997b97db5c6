"""The graphs of METIS and Chaco, and the hypergraphs of hMETIS. Nodes are numbered from 1.

A graph's first line is `nodes links [fmt [ncon]]`, and line i after it lists the neighbours of
node i. The three digits of `fmt` say whether each line begins with a size, whether `ncon` weights
of the node follow, and whether each neighbour is followed by the link's weight.
"""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..._arrays import Floats, Integers
from ..._errors import InputError
from .._context import ReadContext
from .._network import ParsedNetwork, from_facets, from_pairs

_COUNTS = re.compile(
    r"(?:[ \t]*(?:[%#].*)?\n)*+[ \t]*(\d{1,18})[ \t]+(\d{1,18})"
    r"(?:[ \t]+(0*[01]{1,3})(?:[ \t]+(\d{1,9}))?)?[ \t]*(?:%.*)?(?:\n|\Z)",
    re.ASCII,
)
_REMEDY = 'Check that it is complete. If it is a plain list, set format = "edges" or "facets".'
_SAMPLE = 20_000
# With fewer links than this, a list of another kind could fit by chance.
_FEW_LINKS = 10


@dataclass(frozen=True)
class _Neighbours:
    """What a graph's first line declares, and what the other lines hold."""

    nodes: int
    links: int
    lines: int
    pairs: Integers
    weights: Floats | None

    @property
    def is_returned(self) -> NDArray[np.bool_]:
        """For each pair, whether the neighbour's own line lists the node in turn."""
        sources, targets = self.pairs.T
        base = int(self.pairs.max(initial=0)) + 1
        return np.isin(sources * base + targets, targets * base + sources)

    @property
    def fault(self) -> str | None:
        """Say how the lines contradict the counts or each other, if they do."""
        loops = np.count_nonzero(self.pairs[:, 0] == self.pairs[:, 1])
        # Writers differ on whether a self-loop is listed twice, and on whether it is counted.
        if not len(self.pairs) - loops <= 2 * self.links <= len(self.pairs) + loops:
            return f"it declares {self.links:,} links but has {len(self.pairs) / 2:,.10g}"
        if not (returned := self.is_returned).all():
            node, other = self.pairs[returned.argmin()] + 1
            return f"node {node} lists {other}, but {other} does not list {node}"
        return None


def _counts(text: str) -> tuple[int, int, str, int, str]:
    """Give the two counts, `fmt` in three digits, `ncon`, and the text after them."""
    if not (match := _COUNTS.match(text)):
        raise ValueError("its first line is not two counts and an optional code")
    code = (match[3] or "").zfill(3)[-3:]
    return int(match[1]), int(match[2]), code, int(match[4] or 0), text[match.end() :]


def _rows(body: str) -> list[list[str]]:
    """Split each line but the comments into words. Blank lines count, except at the end."""
    lines = (line for line in body.split("\n") if not line.lstrip().startswith(("%", "#")))
    rows = [line.partition("%")[0].split() for line in lines]
    while rows and not rows[-1]:
        rows.pop()
    return rows


def _neighbours(text: str) -> _Neighbours:
    """Parse a graph. Raise ValueError if its lines are no lists of neighbours."""
    nodes, links, code, ncon, body = _counts(text)
    skipped, step = int(code[0]) + int(code[1]) * (ncon or 1), 1 + int(code[2])
    rows = _rows(body)
    if len(rows) > nodes or (skipped and not all(rows)):
        rows = [row for row in rows if row]  # Then the blank lines are no nodes.
    if len(rows) > nodes:
        raise ValueError(f"it declares {nodes:,} nodes but has {len(rows):,} lines for them")
    for node, row in enumerate(rows, 1):
        if row and (len(row) < skipped or (len(row) - skipped) % step):
            raise ValueError(f"the line of node {node} lacks a weight")
    numbers = np.array([word for row in rows for word in row[skipped:]], dtype=np.float64)
    targets = numbers[::step]
    if not ((targets >= 1) & (targets <= nodes) & (targets == targets.round())).all():
        raise ValueError(f"not every neighbour is a node from 1 to {nodes:,}")
    sources = np.repeat(np.arange(len(rows)), [len(row[skipped:]) // step for row in rows])
    pairs = np.column_stack([sources, targets.astype(np.int64) - 1])
    return _Neighbours(nodes, links, len(rows), pairs, numbers[1::2] if step == 2 else None)


def is_metis(text: str, suffix: str, context: ReadContext) -> bool:
    """Tell a graph of METIS, whole or damaged, from a list of links or facets."""
    if context.layout is not None or not (counts := _COUNTS.match(text)):
        return False
    nodes, links, start = int(counts[1]), int(counts[2]), counts.end()
    top = text[start : start + _SAMPLE]
    top = top.rpartition("\n")[0] if len(top) == _SAMPLE else top
    is_even = len({len(row) for row in _rows(top) if row}) == 1
    is_named, lines = suffix in (".graph", ".metis"), text.count("\n", start)
    if not is_named and (lines > 1.1 * nodes + _FEW_LINKS or (is_even and lines < nodes - 1)):
        return False  # Long lists leave here, unparsed.
    context.check_count(lines, "lines")
    try:
        graph = _neighbours(text)
    except ValueError:
        graph = None
    if is_named:
        is_list = is_even and (lines > nodes or len(_rows(text[start:])) == links)
        return not is_list or (graph is not None and graph.fault is None)
    if graph is None:
        return False
    loops = graph.pairs[:, 0] == graph.pairs[:, 1]
    if graph.fault is None and links and nodes <= lines + 1 and 2 * loops.sum() < graph.lines:
        if is_even or links < _FEW_LINKS:
            context.doubts.append(
                "It was read as METIS, because its first line counts the rest as lists of "
                'neighbours. Set format = "metis", or else "edges" or "facets".'
            )
        return True
    # A damaged graph still shows: among the lines that it has, nodes list each other.
    returned = graph.is_returned[~loops & (graph.pairs[:, 1] < graph.lines)]
    mutual = len(returned) > 2 * _FEW_LINKS and returned.mean() > 0.9
    return bool(mutual and 2 * loops.sum() < graph.lines)


def read_metis(text: str, context: ReadContext) -> ParsedNetwork:
    context.check_count(text.count("\n"), "lines")
    try:
        context.check_count(_counts(text)[0], "nodes")
        graph = _neighbours(text)
        if fault := graph.fault:
            raise ValueError(fault)
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"It cannot be read as METIS: {error}. {_REMEDY}") from error
    once = graph.pairs[:, 0] <= graph.pairs[:, 1]
    weights = None if graph.weights is None else graph.weights[once]
    names = range(1, graph.nodes + 1)
    return from_pairs("metis", names, graph.pairs[once], context, weights=weights)


def is_hmetis(text: str, suffix: str, context: ReadContext) -> bool:
    """Recognise hMETIS by its suffix. Its content alone would be a list of facets as well."""
    return suffix in (".hgr", ".hmetis") and _COUNTS.match(text) is not None


def read_hmetis(text: str, context: ReadContext) -> ParsedNetwork:
    """Read `facets nodes [fmt]` and then the facets. Weights, of facets or nodes, are skipped."""
    context.check_count(text.count("\n"), "lines")
    try:
        count, nodes, code, _, body = _counts(text)
        rows = [row for row in _rows(body) if row]
        if len(rows) != (declared := count + nodes * int(code[1])):
            raise ValueError(f"it declares {declared:,} lines but has {len(rows):,}")
        facets = [[int(word) for word in row[int(code[2]) :]] for row in rows[:count]]
        if not all(1 <= node <= nodes for facet in facets for node in facet):
            raise ValueError(f"not every member is a node from 1 to {nodes:,}")
    except ValueError as error:
        raise InputError(
            f"It cannot be read as hMETIS: {error}. Check that it is complete. "
            'If it is a plain list of facets, set format = "text".'
        ) from error
    context.check_count(nodes, "nodes")
    labels = [[str(node) for node in facet] for facet in facets]
    return from_facets("hmetis", labels, context, nodes=[str(n + 1) for n in range(nodes)])
