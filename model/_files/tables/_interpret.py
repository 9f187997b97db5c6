"""Decide what a table holds, and read it as that.

A square of numbers is a matrix, rows of equal width are links, and ragged rows are facets.
"""

import bisect
from dataclasses import replace

from ..._errors import InputError
from .._cells import Table, is_number, is_whole, value
from .._context import ReadContext
from .._network import ParsedNetwork
from ._columns import aligned_header, is_series, link_ends
from ._edge_list import edge_list
from ._facets import adjacency_list, facet_list, incidence_matrix, is_adjlist, membership_list
from ._frame import TOP, framed
from ._matrix import named_matrix, square_matrix

_SAMPLE = 1000
_READERS = {
    "edges": edge_list,
    "facets": facet_list,
    "incidence": incidence_matrix,
    "memberships": membership_list,
}


def interpret(table: Table, context: ReadContext) -> ParsedNetwork:
    """Read a table in the layout that `format` gives, or else in the one that it seems to have."""
    table = below_skipped(table, context)
    layout = context.layout
    if layout in ("matrix", "incidence"):
        context.refuse("columns", reason="a matrix")
    if layout == "adjlist" or (layout is None and is_adjlist(table)):
        return adjacency_list(table[bool(context.header) :], context)
    is_list = any(len(row) < 5 and link_ends(row) in ((0, 1), (1, 2)) for row in table.rows[:TOP])
    is_long = len(table) > 3 * table.width + TOP
    may_be_matrix = layout == "matrix" or not (layout or context.columns or is_list or is_long)
    if may_be_matrix and context.header is not False and (matrix := named_matrix(table, context)):
        return matrix
    # If what is left of the table is square, that bears out where it was cut.
    cuts = replace(context, doubts=[])
    body = framed(table, cuts)
    if not len(body):
        raise InputError("It has headings but no rows below them. Check that it is complete.")
    uncounted = _without_counts(body, cuts)
    for part in [body] if uncounted is body else [body, uncounted]:
        if may_be_matrix and (matrix := square_matrix(part, context)):
            return matrix
    if layout == "matrix":
        raise InputError(
            f"Its {len(body):,} rows of up to {body.width:,} entries are no square matrix, with "
            "or without headings. Complete the matrix, or choose another format."
        )
    context.doubts.extend(cuts.doubts)
    body = replace(uncounted, header=aligned_header(uncounted, context))
    layout = layout or ("edges" if _holds_links(body, context) else "facets")
    return _READERS[layout](body, context)


def below_skipped(table: Table, context: ReadContext) -> Table:
    """Leave out the rows that `skip_rows` counts, and refuse a table that has no others."""
    table = table[bisect.bisect(table.places, context.skip_rows or -1) :]
    if not len(table):
        remedy = "Lower skip_rows." if context.skip_rows else "Check that it is the right file."
        raise InputError(f"It holds no rows of data. {remedy}")
    return table


def _without_counts(body: Table, context: ReadContext) -> Table:
    """Drop a first row that only counts the nodes or links, as many programs write one.

    If it has the width of a link, it is kept, with a warning where it may be such a count.
    """
    first, rest = body.rows[0] if len(body) > 3 else [""], body[1:]
    if context.skip_rows is not None or len(first) > 3 or not all(map(str.isdigit, first)):
        return body
    if len(rest.widths) > 1 or rest.width < 2:
        return body
    rows = len(rest) if body.whole is None else rest.places[-1] - rest.places[0] + 1
    nodes = {*rest.column(0), *rest.column(1)}
    if first[-1] != str(rows) and first != [str(len(nodes))]:
        return body
    skipped = len(first) != rest.width
    if skipped or (first[-1] not in nodes and (body.whole or first[0] == str(len(nodes)))):
        context.doubts.append(
            f"The first row, {body.where(0)}, looks as if it counts the nodes and links, and was "
            f"{'skipped' if skipped else 'read as a link'}. Set skip_rows = {body.places[0]} if it "
            f"does, or skip_rows = {body.places[0] - 1 - bool(body.header)} if it is data."
        )
    return rest if skipped else body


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
