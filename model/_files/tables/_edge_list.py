"""Read a table that has one link in each row."""

import contextlib
import re

import numpy as np

from ..._arrays import Floats
from ..._errors import InputError
from .._cells import Table, is_fraction, is_number, is_whole, value
from .._context import ReadContext
from .._network import ParsedNetwork, from_pairs, numbered_links
from ._columns import chosen_columns, is_series, is_weight, link_columns, link_ends

_KONECT = re.compile(r"%\s*(sym|asym|bip)\s+\w+$")
_SAMPLE = 20_000


def edge_list(body: Table, context: ReadContext) -> ParsedNetwork:
    """Read links from the columns that `columns` names, or else from the likeliest two."""
    konect = _KONECT.match(body.comments[0]) if body.comments else None
    rest: list[int] = []
    if context.columns is not None:
        source, target, *rest = chosen_columns(body, context)
        if len(rest) > 1:
            raise InputError(
                'columns names a source, a target and a weight. For more, set format = "facets".'
            )
    else:
        guessed = not konect and context.layout is None
        if guessed:
            _refuse_nearly_square(body)
        source, target, named = link_columns(body, context)
        if guessed and not named:
            _doubt_columns(body, source, target, context)
        elif body.header and len(body.widths) > 1 and context.layout is None:
            _doubt_overhang(body, source, target, context)
    weight = rest[0] if rest else _weight_column(body, source, target)
    context.notes.append(f"links from {_name(body, source)} to {_name(body, target)}")
    weights = None
    if weight is not None:
        context.notes.append(f"weights in {_name(body, weight)}")
        weights = _weights(body, weight, context)
    sources, targets = body.column(source), body.column(target)
    if konect and konect[1] == "bip":
        context.notes.append("bipartite: the two columns' ids begin with L and R")
        sources, targets = [f"L{node}" for node in sources], [f"R{node}" for node in targets]
    lone: list[str] = []
    if not all(sources) or not all(targets):
        whole = np.array([all(link) for link in zip(sources, targets, strict=True)])
        lone = [node for at in np.flatnonzero(~whole) if (node := sources[at] or targets[at])]
        context.doubts.append(
            f"{np.count_nonzero(~whole):,} rows lack a source or a target, first "
            f"{body.where(int(whole.argmin()))}. They give a node but no link; fill or remove them."
        )
        kept = np.flatnonzero(whole).tolist()
        sources, targets = [sources[at] for at in kept], [targets[at] for at in kept]
        weights = None if weights is None else weights[whole]
    names, pairs = numbered_links(sources, targets, lone, context)
    return from_pairs("edges", names, pairs, context, weights=weights)


def _name(body: Table, at: int) -> str:
    """Name a column for a message, by its heading if it has one."""
    return repr(body.heading(at)) if body.heading(at) else f"column {at}"


def _weight_column(body: Table, *taken: int) -> int | None:
    """Find the column headed as weights, or else the first column of numbers after the nodes."""
    headed = [at for at, text in enumerate(body.header) if is_weight(text) and at not in taken]
    if headed:
        return min(headed, key=lambda at: "weight" not in body.header[at].lower())
    sample = body[:_SAMPLE]
    for at in range(max(taken) + 1, body.width):
        cells = [cell for cell in sample.column(at) if cell]
        numbers = sum(value(cell) is not None for cell in cells)
        if numbers > len(cells) / 2 and body.heading(at) not in ("Id", "id"):
            return at
    return None


def _weights(body: Table, column: int, context: ReadContext) -> Floats:
    """Read a column of weights. What is no number becomes NaN, or is refused under a threshold."""
    cells = body.column(column)
    with contextlib.suppress(ValueError):
        return np.array(cells, dtype=np.float64)
    known = {cell: value(cell) if cell else np.nan for cell in set(cells)}
    if context.threshold is not None:
        if None in known.values():
            at = next(at for at, cell in enumerate(cells) if known[cell] is None)
            raise InputError(
                f"The weight {cells[at]!r} on {body.where(at)} is not a number. "
                "Correct it, or name the column of weights as the third of columns."
            )
        commas = [cell for cell in known if "," in cell]
        if commas and all(re.fullmatch(r"-?[1-9]\d{0,2},\d{3}", cell) for cell in commas):
            context.doubts.append(
                f"The comma in weights such as {min(commas)} was read as a decimal point. "
                "If it separates thousands, save the file without."
            )
    return np.array([known[cell] for cell in cells], dtype=np.float64)


def _refuse_nearly_square(body: Table) -> None:
    """Refuse a matrix with a row too many or too few, which would pass for a wide list of links."""
    width = max(body.width, len(body.header))
    if width <= 4 or abs(len(body) - width) > 2 or link_ends(body.header):
        return
    if all(value(cell) is not None for row in body.rows for cell in row):
        raise InputError(
            f"It has {len(body):,} rows of {width:,} values, so it is no square matrix. Give each "
            "node one row, with 0 for no link. If it is a list of links, set columns."
        )


def _doubt_columns(body: Table, source: int, target: int, context: ReadContext) -> None:
    """Warn or refuse if two columns that were chosen only by position do not look like nodes.

    The signs are fractions in them, a third column that could be nodes too, and no node in common.
    """
    height, body = len(body), body[:_SAMPLE]
    sources, targets = set(body.column(source)), set(body.column(target))
    nodes = (sources | targets) - {""}
    settle = f"Set columns = [{source}, {target}] if they are nodes"
    fractions = any(is_fraction(node) for node in nodes if not node.isdigit())
    flags = any(end <= {"0", "1", "0.0", "1.0"} for end in (sources, targets)) and len(body) > 2
    numeric = sum(map(is_number, body.rows[-1])) >= len(body.rows[-1]) - 2
    if body.width - source > 4 and numeric and (fractions or flags):
        raise InputError(
            f"It has {height:,} rows of {body.width:,} values, so it is no square matrix, "
            f"and its first columns do not look like nodes. {settle}, or complete the matrix."
        )
    if fractions:
        context.doubts.append(f"The columns that were read as nodes hold fractions. {settle}.")
    if body.width <= target + 1:
        return
    third = set(body.column(target + 1)) - {""}
    unnamed = not body.header or is_series(body.header[source : target + 2])
    if (unnamed or not all(map(is_number, third))) and _could_be_nodes(third, nodes):
        context.doubts.append(
            f"Its {body.width - source} columns could be links with weights, or simplices; they "
            'were read as links. Set format = "edges" or "facets".'
        )
    elif not sources & targets and (_could_be_nodes(third, nodes) or len(sources) == len(body) > 3):
        context.doubts.append(
            f"{_name(body, source).capitalize()} and {_name(body, target)} were read as the "
            f"links' ends, but share no node. {settle}, or name the right columns."
        )


def _doubt_overhang(body: Table, source: int, target: int, context: ReadContext) -> None:
    """Warn if a row names nodes beyond the last heading, since all rows may then be facets.

    Source  End
    Al      Bo   Cy
    Cy      Di
    """
    body = body[:_SAMPLE]
    nodes = {*body.column(source), *body.column(target)} - {""}
    for at, row in enumerate(body.rows):
        if any(cell in nodes and not is_number(cell) for cell in row[len(body.header) :]):
            context.doubts.append(
                f"It was read as links under headings, but {body.where(at)} has further nodes. "
                'Set format = "edges", or format = "facets" and move a first facet further down.'
            )
            return


def _could_be_nodes(cells: set[str], nodes: set[str]) -> bool:
    """Tell whether a further column could hold nodes like these, and not weights.

    Words could if some of them are nodes. Numbers could if they are whole and some nodes are
    numbers too; but 2.0 beside nodes that are all written like 2 is a weight.
    """
    if not all(map(is_number, cells)):
        return bool(cells & nodes)
    integers = all(map(str.isdigit, cells)) or not all(map(str.isdigit, nodes))
    return bool(cells) and integers and all(map(is_whole, cells)) and any(map(is_number, nodes))
