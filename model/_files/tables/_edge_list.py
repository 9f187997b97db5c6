"""Read a table that has one link in each row."""

import contextlib
import re

import numpy as np

from ..._arrays import Floats
from ..._errors import InputError
from .._cells import Table, is_fraction, is_number, is_whole, value, values
from .._context import ReadContext
from .._long_text import NotClean
from .._network import ParsedNetwork, from_pairs, numbered_links
from ._columns import chosen_columns, is_series, is_weight, link_columns, link_ends

_KONECT = re.compile(r"%\s*(sym|asym|bip)\s+\w+$")
# A list has at most so many columns of numbers that no heading explains.
_WIDEST = 20


def edge_list(body: Table, context: ReadContext) -> ParsedNetwork:
    """Read links from the columns that `columns` names, or else from the likeliest two."""
    konect = _KONECT.match(body.comments[0]) if body.comments else None
    source, target, *rest = _link_columns(body, context, is_known=bool(konect))
    weight = rest[0] if rest else _weight_column(body, source, target)
    context.notes.append(f"links from {body.title(source)} to {body.title(target)}")
    if weight is not None:
        context.notes.append(f"weights in {body.title(weight)}")
        if not rest and not is_weight(body.heading(weight)) and body.width > target + 2:
            context.weight_doubts.append(
                f"The weights were read from {body.title(weight)}, one of several. Set columns = "
                f"{[source, target, weight]} if that is right, or name another as the third."
            )
    is_bipartite = konect is not None and konect[1] == "bip"
    if body.whole is not None:
        if is_bipartite:
            raise NotClean
        names, pairs, weights = body.whole.links(body, (source, target), weight, context)
        return from_pairs("edges", names, pairs, context, weights=weights)
    body, lone = _without_halves(body, source, target, context)
    sources, targets = body.column(source), body.column(target)
    weights = None if weight is None else _weights(body, weight, context)
    if is_bipartite:
        context.notes.append("bipartite: the two columns' ids begin with L and R")
        sources, targets = [f"L{node}" for node in sources], [f"R{node}" for node in targets]
    names, pairs = numbered_links(sources, targets, lone, context)
    return from_pairs("edges", names, pairs, context, weights=weights)


def _link_columns(body: Table, context: ReadContext, *, is_known: bool) -> list[int]:
    """Give the columns of the source, the target and, if `columns` names it, the weight."""
    if context.columns is not None:
        if len(context.columns) > 3:
            raise InputError(
                'columns names a source, a target and a weight. For more, set format = "facets".'
            )
        return chosen_columns(body, context)
    if is_known and body.width > 1:
        return [0, 1]
    source, target, is_headed, is_doubted = link_columns(body, context)
    if context.layout is None and not link_ends(body.header):
        _refuse_wide(body, source, target, is_headed=is_headed)
    if not (is_headed or is_doubted) and context.layout is None:
        _doubt_columns(body.sample, source, target, context)
    elif body.header and len(body.widths) > 1 and context.layout is None:
        _doubt_overhang(body.sample, source, target, context)
    return [source, target]


def _without_halves(
    body: Table, source: int, target: int, context: ReadContext
) -> tuple[Table, list[str]]:
    """Leave out the rows that lack a source or a target, with a warning, and list their nodes."""
    ends = body.column(source), body.column(target)
    if all(map(all, ends)):
        return body, []
    halves = {at: a or b for at, (a, b) in enumerate(zip(*ends, strict=True)) if not (a and b)}
    context.doubts.append(
        f"{len(halves):,} rows lack a source or a target, first {body.where(min(halves))}. "
        "They give a node but no link; fill or remove them."
    )
    kept = body.only([at for at in range(len(body)) if at not in halves])
    return kept, list(filter(None, halves.values()))


def _weight_column(body: Table, *taken: int) -> int | None:
    """Find the column headed as weights, or else the first column of numbers after the nodes."""
    headed = [at for at, text in enumerate(body.header) if is_weight(text) and at not in taken]
    if headed:
        return min(headed, key=lambda at: "weight" not in body.header[at].lower())
    sample = body.sample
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
    known = values(cells, context) | {"": np.nan}
    if context.threshold is not None and None in known.values():
        at = next(at for at, cell in enumerate(cells) if known[cell] is None)
        raise InputError(
            f"The weight {cells[at]!r} on {body.where(at)} is not a number. "
            "Correct it, or name the column of weights as the third of columns."
        )
    return np.array([known[cell] for cell in cells], dtype=np.float64)


def _refuse_wide(body: Table, source: int, target: int, *, is_headed: bool) -> None:
    """Refuse a wide table of numbers that two columns of nodes explain badly."""
    width, sample = max(body.width, len(body.header)), body.sample[:200]
    if width <= 4 or any(value(cell) is None for row in sample.rows for cell in row[2:]):
        return
    ends = [set(sample.column(at)) for at in (source, target)]
    is_binary = len(body) > 2 and any(end <= {"0", "1", "0.0", "1.0"} for end in ends)
    has_fractions = any(map(is_fraction, ends[0] | ends[1]))
    is_numeric = [all(value(cell) is not None for cell in end) for end in ends]
    is_nearly_square = abs(len(body) - width) <= 2 and all(is_numeric)
    has_row_names = is_numeric == [False, True] and len(ends[0]) == len(sample) > 2
    is_too_wide = width > _WIDEST and is_numeric[1]
    if (
        is_nearly_square
        or is_too_wide
        or (not is_headed and (is_binary or has_fractions or has_row_names))
    ):
        raise InputError(
            f"It has {len(body):,} rows of {width:,} values, so it is no square matrix, nor like a "
            f"list of links. Complete the matrix; or set columns = [{source}, {target}] if those "
            'hold links, format = "facets" if each row is one, or format = "incidence" if each '
            "column is."
        )


def _doubt_columns(body: Table, source: int, target: int, context: ReadContext) -> None:
    """Warn if two columns that were chosen only by position do not look like a list's nodes.

    The signs are fractions in them, a third column that could be nodes too, and no node in common.
    """
    sources, targets = set(body.column(source)), set(body.column(target))
    nodes, third = (sources | targets) - {""}, set(body.column(target + 1)) - {""}
    settle = f"Set columns = [{source}, {target}] if they are nodes"
    unnamed = not body.header or is_series(body.header[source : target + 2])
    # Words that tell the kind of a link repeat. Those that never do may be further nodes.
    never_repeat = len(third) == len(body) and not any(map(is_number, third))
    may_be_nodes = _could_be_nodes(third, nodes) or (unnamed and never_repeat)
    if any(is_fraction(node) for node in nodes if not node.isdigit()):
        context.doubts.append(f"The columns that were read as nodes hold fractions. {settle}.")
    if may_be_nodes and (unnamed or not all(map(is_number, third))):
        context.doubts.append(
            f"Its {body.width - source} columns could be links with weights, or simplices; they "
            f'were read as links. {settle} and the rest is not, or else format = "facets".'
        )
    elif not sources & targets and (
        may_be_nodes or len(sources) == len(body) > (3 if third else 20)
    ):
        context.doubts.append(
            f"The links' ends were read from {body.title(source)} and {body.title(target)}, "
            f"which share no node. {settle}, or name the right columns."
        )


def _doubt_overhang(body: Table, source: int, target: int, context: ReadContext) -> None:
    """Warn if a row names nodes beyond the last heading, since all rows may then be facets.

    Source  End
    Al      Bo   Cy
    Cy      Di
    """
    nodes = {*body.column(source), *body.column(target)} - {""}
    for at, row in enumerate(body.rows):
        if any(cell in nodes and not is_number(cell) for cell in row[len(body.header) :]):
            context.doubts.append(
                f"It was read as links under headings, but {body.where(at)} has further nodes. "
                'Set format = "edges", or else format = "facets" with header = false.'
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
