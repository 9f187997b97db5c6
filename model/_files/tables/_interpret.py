"""Decide what a table or an array holds, and read it as that.

A square of numbers is a matrix, rows of equal width are links, and ragged rows are facets.
"""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

from ..._errors import InputError
from .._cells import Table, counts_rows, is_fraction, is_number, is_whole, value
from .._context import ReadContext
from .._network import (
    ParsedNetwork,
    from_facets,
    from_pairs,
    numbered_links,
)
from ._columns import aligned_header, chosen_columns, index_columns, is_series, link_ends
from ._edge_list import edge_list
from ._matrix import as_matrix
from ._trimming import split_header, without_counts, without_margin, without_preamble, without_rule

_SAMPLE = 1000
_MOSTLY = 0.9


def interpret(table: Table, context: ReadContext) -> ParsedNetwork:
    """Read a table in the layout that `format` gives, or else in the one that it seems to have."""
    table = without_margin(without_rule(without_preamble(table, context)), context)
    if not len(table):
        raise InputError("It holds no rows of data. Check that it is the right file, and complete.")
    layout = context.layout
    if layout == "matrix":
        context.refuse("columns", reason="a matrix")
    if layout == "adjlist" or (layout is None and _is_adjlist(table)):
        return _adjacency_list(table, context)
    may_be_matrix = layout in (None, "matrix") and context.columns is None
    if may_be_matrix and (matrix := as_matrix(table, context)) is not None:
        return matrix
    body = without_counts(split_header(table, context), context)
    if not len(body):
        raise InputError("It has headings but no rows below them. Check that it is complete.")
    body = replace(body, header=aligned_header(body, context))
    if layout == "facets" or (layout is None and not _holds_links(body, context)):
        return _facet_list(body, context)
    return edge_list(body, context)


def _holds_links(body: Table, context: ReadContext) -> bool:
    """Tell whether the rows are links, and not facets.

    Rows of one width are links. Ragged rows are links too if the headings explain their columns,
    or if all that follows the second cell looks like weights:

        1 2 0.5
        2 3
    """
    if context.columns is not None or len(body.widths) == 1:
        return True
    if header := body.header:
        named = [heading for heading in header if heading]
        if link_ends(header) is not None:
            return True
        fits = 1 not in body.widths and body.width <= len(header)
        return fits and (len(named) == 2 or not is_series(named[:3]))
    # Links of which only some have a weight.
    longer = [row for row in body.rows if len(row) > 2][:_SAMPLE]
    extras = [cell for row in longer for cell in row[2:]]
    if not extras or 1 in body.widths or any(value(cell) is None for cell in extras):
        return False
    if not any(is_number(row[0]) or is_number(row[1]) for row in longer):
        return True
    return all(is_whole(row[0]) for row in longer) and not all(map(is_whole, filter(None, extras)))


def _facet_list(body: Table, context: ReadContext) -> ParsedNetwork:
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


def _is_adjlist(table: Table) -> bool:
    """Recognise lists of neighbours, by the colon in "1: 2 3" or by the date that networkx adds."""
    dated = any(comment.startswith("# GMT ") for comment in table.comments)
    return dated or all(re.match(r"[^:]+:(\s|$)", row[0]) for row in table.rows)


def _adjacency_list(table: Table, context: ReadContext) -> ParsedNetwork:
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
