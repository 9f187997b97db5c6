"""Read tables whose rows are not single links: facets, neighbours, and nodes' memberships."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from ..._errors import InputError
from .._cells import Table, counts_rows, is_fraction, is_number, value
from .._context import ReadContext
from .._network import ParsedNetwork, from_facets, from_incidence, from_pairs, numbered_links
from ._columns import chosen_columns, heading_key, index_columns
from ._frame import PROSE

_SAMPLE = 1000
_MOSTLY = 0.9
_KEYWORD = re.compile(r"=|[A-Z]{2,}:$|\w+\s?=.*")
_MEMBER = re.compile(r"(node|vertex|member)s?(id)?")
_GROUP = re.compile(r"(hyper)?(edge|facet|simplex|group)s?(id)?")


def facet_list(body: Table, context: ReadContext) -> ParsedNetwork:
    """Read each row as one simplex, leaving out any columns of row numbers."""
    rows: Iterable[Sequence[str]] = body.rows
    if context.columns is not None:
        rows = zip(*map(body.column, chosen_columns(body, context)), strict=True)
    elif skipped := index_columns(body, context):
        rows = (row[skipped:] for row in body.rows)
    facets = [[cell for cell in row if cell] for row in rows]
    if context.layout is None:
        _doubt_facets(facets, body, context)
    return from_facets("facets", facets, context)


def _doubt_facets(facets: Sequence[Sequence[str]], body: Table, context: ReadContext) -> None:
    """Warn or refuse if ragged rows may be a damaged matrix or edge list, or an adjacency list."""
    odd = [at for at, facet in enumerate(facets[:_SAMPLE]) if _has_weights(facet)]
    if len(odd) > min(len(facets), _SAMPLE) / 3 and body.width > 2:
        raise InputError(
            f"Its rows differ in length, as facets do, but {body.where(odd[0])} has repeated "
            'numbers or fractions, as a matrix does. Complete its rows, or set format = "facets".'
        )
    prose = [at for at, facet in enumerate(facets[:_SAMPLE]) if sum(map(_is_filler, facet)) > 1]
    keyed = [at for at, facet in enumerate(facets[:10]) if any(map(_KEYWORD.fullmatch, facet))]
    if len(prose) > min(len(facets), _SAMPLE) / 3 or (keyed and len(keyed) < min(len(facets), 10)):
        raise InputError(
            f"It is in no known format: {body.where((keyed or prose)[0])} is text, not nodes. Save "
            'it as an edge list, or set format = "facets" if each row does list the nodes of one.'
        )
    usual, count = body.widths.most_common(1)[0]
    heads = [facet[0] for facet in facets if facet]
    if body.width == 2 or (usual <= 3 and count >= _MOSTLY * len(body)):
        other = next(at for at, row in enumerate(body.rows) if len(row) != usual)
        context.doubts.append(
            f"It was read as facets, with no cliques filled, because {body.where(other)} does not "
            f'have {usual} entries. Set format = "edges" or "facets".'
        )
    elif len(set(heads)) == len(heads) > 3 and (
        counts_rows(heads) or set(heads).issuperset(cell for facet in facets for cell in facet)
    ):
        context.doubts.append(
            "It was read as facets, but every row begins with a node of its own. Set format = "
            '"adjlist" if the rest are that node\'s neighbours, and otherwise "facets".'
        )


def _has_weights(row: Sequence[str]) -> bool:
    """Tell whether a row has a fraction or a repeated number, which no facet would have."""
    numbers = [cell for cell in row if is_number(cell)]
    return len(set(numbers)) < len(numbers) or any(map(is_fraction, numbers))


def _is_filler(cell: str) -> bool:
    """Tell whether a cell is a word that fills sentences, such as "the"."""
    return PROSE.fullmatch(cell) is not None


def is_adjlist(table: Table) -> bool:
    """Recognise lists of neighbours, by the colon in "1: 2 3" or by the date that networkx adds."""
    dated = any(comment.startswith("# GMT ") for comment in table.comments)
    return dated or all(re.match(r"[^:]+:(\s|$)", row[0]) for row in table.rows)


def adjacency_list(table: Table, context: ReadContext) -> ParsedNetwork:
    """Read each row as a node followed by its neighbours."""
    context.refuse("columns", reason="an adjacency list")
    rows = table.rows
    if any(row[-1].endswith("}") for row in rows):
        raise InputError("It is a multiline adjacency list. Write it with write_edgelist instead.")
    if all(":" in row[0] for row in rows):
        rows = [
            [*filter(None, map(str.strip, row[0].split(":", 1))), *row[1:]] or row for row in rows
        ]
    sources = [row[0] for row in rows for cell in row[1:] if cell]
    targets = [cell for row in rows for cell in row[1:] if cell]
    names, pairs = numbered_links(sources, targets, [row[0] for row in rows], context)
    return from_pairs("adjlist", names, pairs, context)


def membership_list(body: Table, context: ReadContext) -> ParsedNetwork:
    """Read rows that each put one node into one facet. Unless headings say, the node is first."""
    columns = chosen_columns(body, context)
    if not columns:
        first, keys = index_columns(body, context), list(map(heading_key, body.header))
        node, group = (
            [at for at, k in enumerate(keys) if p.fullmatch(k)] for p in (_MEMBER, _GROUP)
        )
        others = [at for at in (first, first + 1) if at not in node[:1] + group[:1]]
        columns = [(node or others)[0], (group or others[::-1])[0]]
    context.notes.append(f"nodes in {body.title(columns[0])}, facets in {body.title(columns[1])}")
    members = defaultdict(list)
    for at, (node_name, facet) in enumerate(zip(*map(body.column, columns[:2]), strict=True)):
        if not (node_name and facet):
            raise InputError(f"A node or its facet is missing on {body.where(at)}. Complete it.")
        members[facet].append(node_name)
    return from_facets("memberships", list(members.values()), context)


def incidence_matrix(body: Table, context: ReadContext) -> ParsedNetwork:
    """Read a matrix with a row for each node and a column for each facet, with or without names."""
    first = body.column(0)
    has_names = len(set(first)) == len(first) > 1 and not set(map(value, first)) <= {-1, 0, 1}
    rows = [row[has_names:] for row in body.rows]
    width = max(map(len, rows))
    context.check_size(8 * len(rows) * width)
    matrix = np.zeros((len(rows), width))
    for at, row in enumerate(rows):
        if None in (numbers := list(map(value, row))):
            raise InputError(f"The matrix has a word for a number on {body.where(at)}. Correct it.")
        matrix[at, : len(row)] = numbers
    if not body.header and context.header is None and len(set(matrix[0])) == width > 3:
        raise InputError(
            f"The numbers on {body.where(0)} may be the facets' names. Set header = true if they "
            "are, or header = false if they are entries."
        )
    return from_incidence(matrix, context, first if has_names else None)
