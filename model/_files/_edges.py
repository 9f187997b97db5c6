"""Edge lists: one link a row."""

import contextlib
import re
from collections.abc import Sequence

import numpy as np

from .._arrays import Floats
from .._errors import InputError
from ._cells import is_fraction, is_number, is_whole, value
from ._columns import chosen, link_columns
from ._contents import Contents, from_links
from ._headings import ends, is_series, is_weight
from ._request import Request
from ._table import Table

_KONECT = re.compile(r"%\s*(sym|asym|bip)\s+\w+$")
_SAMPLE = 20_000


def edge_list(header: Sequence[str] | None, body: Table, request: Request) -> Contents:
    konect = _KONECT.match(body.comments[0]) if body.comments else None
    if request.columns is not None:
        source, target, *rest = chosen(header, body, request)
        if len(rest) > 1:
            raise InputError(
                'columns names a source, a target and a weight. For more, set format = "facets".'
            )
        weight = rest[0] if rest else _weight_column(header, body, source, target)
    else:
        if not konect and request.layout is None:
            _refuse_nearly_square(header or (), body)
        source, target, named = link_columns(header, body, request)
        weight = _weight_column(header, body, source, target)
        if not named and not konect and request.layout is None:
            _doubt_columns(header, body, source, target, request)
        elif header is not None and len(body.widths) > 1 and request.layout is None:
            _doubt_overhang(len(header), body, source, target, request)
    request.notes.append(f"links from {_name(header, source)} to {_name(header, target)}")
    weights = None
    if weight is not None:
        request.notes.append(f"weights in {_name(header, weight)}")
        weights = _weights(body, weight, request)
    sources, targets = body.column(source), body.column(target)
    if konect and konect[1] == "bip":
        request.notes.append("bipartite: the two columns' ids begin with L and R")
        sources, targets = [f"L{node}" for node in sources], [f"R{node}" for node in targets]
    lone: list[str] = []
    if not all(sources) or not all(targets):
        whole = np.array([all(link) for link in zip(sources, targets, strict=True)])
        lone = [
            one or other
            for one, other in zip(sources, targets, strict=True)
            if bool(one) != bool(other)
        ]
        request.doubts.append(
            f"{np.count_nonzero(~whole):,} rows lack a source or a target, first "
            f"{body.where(int(whole.argmin()))}. They give a node but no link; fill or remove them."
        )
        kept = np.flatnonzero(whole).tolist()
        sources, targets = [sources[at] for at in kept], [targets[at] for at in kept]
        weights = None if weights is None else weights[whole]
    return from_links("edges", sources, targets, request, nodes=lone, weights=weights)


def _name(header: Sequence[str] | None, at: int) -> str:
    return repr(header[at]) if header and at < len(header) and header[at] else f"column {at}"


def _weight_column(header: Sequence[str] | None, body: Table, *taken: int) -> int | None:
    """The column headed as weights, or else the first of numbers after the nodes."""
    headed = [
        at for at, heading in enumerate(header or ()) if is_weight(heading) and at not in taken
    ]
    if headed:
        return min(headed, key=lambda at: "weight" not in (header or ())[at].lower())
    sample = body[:_SAMPLE]
    for at in range(max(taken) + 1, body.width):
        cells = [cell for cell in sample.column(at) if cell]
        numbers = sum(value(cell) is not None for cell in cells)
        if numbers > len(cells) / 2 and not (header and header[at : at + 1] in (["Id"], ["id"])):
            return at
    return None


def _weights(body: Table, column: int, request: Request) -> Floats:
    cells = body.column(column)
    with contextlib.suppress(ValueError):
        return np.array(cells, dtype=np.float64)
    known = {cell: value(cell) if cell else np.nan for cell in set(cells)}
    if request.threshold is not None:
        if None in known.values():
            at = next(at for at, cell in enumerate(cells) if known[cell] is None)
            raise InputError(
                f"The weight {cells[at]!r} on {body.where(at)} is not a number. "
                "Correct it, or name the column of weights as the third of columns."
            )
        commas = [cell for cell in known if "," in cell]
        if commas and all(re.fullmatch(r"-?[1-9]\d{0,2},\d{3}", cell) for cell in commas):
            request.doubts.append(
                f"The comma in weights such as {min(commas)} was read as a decimal point. "
                "If it separates thousands, save the file without."
            )
    return np.array([known[cell] for cell in cells], dtype=np.float64)


def _refuse_nearly_square(header: Sequence[str], body: Table) -> None:
    """A matrix with a row too many or too few would pass for a wide list of links."""
    width = max(body.width, len(header))
    if width <= 4 or abs(len(body) - width) > 2 or ends(header):
        return
    if all(value(cell) is not None for row in body.rows for cell in row):
        raise InputError(
            f"It has {len(body):,} rows of {width:,} values, so it is no square matrix. Give each "
            "node one row, with 0 for no link. If it is a list of links, set columns."
        )


def _doubt_columns(
    header: Sequence[str] | None, body: Table, source: int, target: int, request: Request
) -> None:
    """Nothing but the position made these two columns the nodes: see whether they look like it."""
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
        request.doubts.append(f"The columns that were read as nodes hold fractions. {settle}.")
    if body.width <= target + 1:
        return
    third = set(body.column(target + 1)) - {""}
    unnamed = header is None or is_series(header[source : target + 2])
    if (unnamed or not all(map(is_number, third))) and _could_be_nodes(third, nodes):
        request.doubts.append(
            f"Its {body.width - source} columns could be links with weights, or simplices; they "
            'were read as links. Set format = "edges" or "facets".'
        )
    elif not sources & targets and (_could_be_nodes(third, nodes) or len(sources) == len(body) > 3):
        request.doubts.append(
            f"{_name(header, source).capitalize()} and {_name(header, target)} were read as the "
            f"links' ends, but share no node. {settle}, or name the right columns."
        )


def _doubt_overhang(width: int, body: Table, source: int, target: int, request: Request) -> None:
    """Ragged rows with names beyond the last heading may be facets, and the headings one too."""
    body = body[:_SAMPLE]
    nodes = {*body.column(source), *body.column(target)} - {""}
    for at, row in enumerate(body.rows):
        if any(cell in nodes and not is_number(cell) for cell in row[width:]):
            request.doubts.append(
                f"It was read as links under headings, but {body.where(at)} has further nodes. "
                'Set format = "edges", or format = "facets" and move a first facet further down.'
            )
            return


def _could_be_nodes(cells: set[str], nodes: set[str]) -> bool:
    """Fractions are weights, and so is 2.0 beside nodes such as 2, and any number beside names."""
    if not all(map(is_number, cells)):
        return bool(cells & nodes)
    integers = all(map(str.isdigit, cells)) or not all(map(str.isdigit, nodes))
    return bool(cells) and integers and all(map(is_whole, cells)) and any(map(is_number, nodes))
