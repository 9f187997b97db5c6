"""Decide what a table or an array holds, and read it as that.

A square of numbers is a matrix, rows of equal width are links, and ragged rows are facets.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from scipy import sparse

from ..._errors import InputError
from .._cells import Table, counts_rows, is_fraction, is_number, is_whole, value
from .._context import ReadContext, listed
from .._network import (
    ParsedNetwork,
    from_facets,
    from_matrix,
    from_pairs,
    from_sparse,
    numbered_links,
)
from ._columns import aligned_header, chosen_columns, index_columns, is_series, link_ends
from ._edge_list import edge_list
from ._matrix import as_matrix
from ._trimming import split_header, without_counts, without_margin, without_preamble, without_rule

_SAMPLE = 1000
_MOSTLY = 0.9
_SMALL_ARRAY = 4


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


def from_variables(variables: Mapping[str, Any], context: ReadContext) -> ParsedNetwork:
    """Read the array that `variable` names, or else the only one that could be a network.

    A square array is preferred to an oblong one.
    """
    name = context.variable
    if name is None:
        tables = [key for key, array in variables.items() if _is_table(array)]
        squares = [key for key in tables if len(set(variables[key].shape) - {1}) == 1]
        likely = squares if squares and context.layout in (None, "matrix") else tables
        if len(likely) > 1:
            raise InputError(f"It holds {listed(likely, 12)}. Choose one with variable.")
        if not likely:
            raise InputError(
                f"It holds no matrix or list of links among [{listed(list(variables), 12)}]. "
                "Save one as a two-dimensional array."
            )
        (name,) = likely
        if variables[name].shape[0] <= _SMALL_ARRAY and len(tables) > 1:
            context.doubts.append(
                f"Of {listed(tables)}, {name!r} was read. Set variable to choose."
            )
    elif name not in variables:
        raise InputError(
            f"There is no variable {name!r}. Choose from {listed(list(variables), 12)}."
        )
    context.notes.append(f"variable {name!r}")
    return from_array(variables[name], context)


def _is_table(array: Any) -> bool:
    """Tell whether an array has rows and columns, unlike a scalar, a vector or a stack."""
    if array.dtype.names:
        return bool(array.ndim == 1)
    return sum(size > 1 for size in array.shape) == 2 and 0 not in array.shape


def from_array(array: Any, context: ReadContext) -> ParsedNetwork:
    """Read an array. A large square of numbers is a matrix, and the rest is read as a table."""
    if sparse.issparse(array):
        return from_sparse(array, context)
    if array.ndim > 2:
        array = array.squeeze()
    if array.dtype.names and array.ndim == 1:
        return _from_rows([array.dtype.names, *array.tolist()], context)
    if array.ndim != 2 or array.dtype.kind not in "biufcSU":
        raise InputError(
            f"It holds an array of {array.dtype} with the shape {array.shape}. "
            "Save one matrix or one list of links, in two dimensions."
        )
    height, width = array.shape
    is_matrix = context.layout == "matrix" or (context.layout is None and not context.columns)
    if is_matrix and height == width > _SMALL_ARRAY and array.dtype.kind not in "SU":
        return from_matrix(array, context)
    if height == 2 < width and context.layout in (None, "edges") and not context.columns:
        context.doubts.append("Its two rows were read as sources and targets. Transpose it if so.")
        array = array.T
    context.check_count(array.size, "entries")
    return _from_rows(array.tolist(), context)


def _from_rows(rows: list[Any], context: ReadContext) -> ParsedNetwork:
    """Write an array's entries as text, and read them as any other table."""

    def text(cell: object) -> str:
        if isinstance(cell, bytes):
            return cell.decode(errors="replace").strip()
        if isinstance(cell, bool):
            return str(int(cell))
        return "" if cell != cell else str(cell).strip()  # NaN pads ragged rows.

    cells = [[text(cell) for cell in row] for row in rows]
    return interpret(Table(cells, range(len(cells)), unit="row").without_blanks(), context)
