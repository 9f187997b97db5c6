"""Decide what a table is: a square of numbers is a matrix, even rows are links, others facets."""

import re
from collections.abc import Sequence

from .._errors import InputError
from ._cells import counts_rows, is_fraction, is_number, is_whole, value
from ._columns import chosen, index_columns, with_index_heading
from ._contents import Contents, from_facets, from_links
from ._edges import edge_list
from ._headings import ends, is_series, separate
from ._margins import without_counts, without_margin, without_preamble, without_rule
from ._request import Request
from ._square import as_matrix
from ._table import Table

_SAMPLE = 1000
_MOSTLY = 0.9


def interpret(table: Table, request: Request) -> Contents:
    table = without_margin(without_rule(without_preamble(table, request)), request)
    if not len(table):
        raise InputError("It holds no rows of data. Check that it is the right file, and complete.")
    layout = request.layout
    if layout == "matrix":
        request.refuse("columns", reason="a matrix")
    if layout == "adjlist" or (layout is None and _is_adjlist(table)):
        return _adjacency_list(table, request)
    may_be_matrix = layout in (None, "matrix") and request.columns is None
    if may_be_matrix and (matrix := as_matrix(table, request)) is not None:
        return matrix
    header, body = separate(table, request)
    body = without_counts(body, request)
    if not len(body):
        raise InputError("It has headings but no rows below them. Check that it is complete.")
    header = with_index_heading(header, body, request)
    if layout == "facets" or (layout is None and not _holds_links(header, body, request)):
        return _facet_list(header, body, request)
    return edge_list(header, body, request)


def _holds_links(header: Sequence[str] | None, body: Table, request: Request) -> bool:
    if request.columns is not None or len(body.widths) == 1:
        return True
    if header is not None:
        named = [heading for heading in header if heading]
        if ends(header) is not None:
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


def _facet_list(header: Sequence[str] | None, body: Table, request: Request) -> Contents:
    if request.columns is not None:
        rows: Sequence[Sequence[str]] = list(
            zip(*map(body.column, chosen(header, body, request)), strict=True)
        )
    elif header is not None and (skipped := index_columns(header, body, request)):
        rows = [row[skipped:] for row in body.rows]
    else:
        rows = body.rows
    facets = [[cell for cell in row if cell] for row in rows]
    if request.layout is None:
        _doubt_facets(facets, body, request)
    return from_facets("facets", facets, request)


def _doubt_facets(facets: Sequence[Sequence[str]], body: Table, request: Request) -> None:
    """Ragged rows may also be a damaged matrix or edge list, or lists of neighbours."""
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
        request.doubts.append(
            f"It was read as facets, with no cliques filled, because {body.where(other)} does not "
            f'have {usual} entries. Set format = "edges" or "facets".'
        )
    elif len(set(heads)) == len(heads) > 3 and (
        counts_rows(heads) or set(heads).issuperset(cell for facet in facets for cell in facet)
    ):
        request.doubts.append(
            "It was read as facets, but every row begins with a node of its own. Set format = "
            '"adjlist" if the rest are that node\'s neighbours, and otherwise "facets".'
        )


def _has_weights(row: Sequence[str]) -> bool:
    numbers = [cell for cell in row if is_number(cell)]
    return len(set(numbers)) < len(numbers) or any(map(is_fraction, numbers))


def _is_adjlist(table: Table) -> bool:
    """By the date that networkx writes above one, or by the colon in `1: 2 3`."""
    dated = any(comment.startswith("# GMT ") for comment in table.comments)
    return dated or all(re.match(r"[^:]+:(\s|$)", row[0]) for row in table.rows)


def _adjacency_list(table: Table, request: Request) -> Contents:
    request.refuse("columns", reason="an adjacency list")
    rows = table.rows
    if any(row[-1].endswith("}") for row in rows):
        raise InputError("It is a multiline adjacency list. Write it with write_edgelist instead.")
    if all(":" in row[0] for row in rows):
        rows = [
            [*filter(None, map(str.strip, row[0].split(":", 1))), *row[1:]] or row for row in rows
        ]
    sources = [row[0] for row in rows for cell in row[1:] if cell]
    targets = [cell for row in rows for cell in row[1:] if cell]
    return from_links("adjlist", sources, targets, request, nodes=[row[0] for row in rows])
