"""Strip what stands around a table of any layout, and is no part of it."""

import itertools
import re
from dataclasses import replace

from ._cells import is_number, value
from ._headings import ends
from ._request import Request
from ._table import Table

_PROSE = re.compile(
    r"\b(of|the|and|for|in|on|by|network|graph|matrix|list|data|table|report|export\w*)\b",
    re.IGNORECASE,
)
_TOP = 10


def without_preamble(table: Table, request: Request) -> Table:
    """Drop sentences that a blank row sets apart, even if they have the table's width."""
    steps = [after - before for before, after in itertools.pairwise(table.places[: 2 * _TOP])]
    gaps = [at for at, step in enumerate(steps, 1) if step > 1]
    if not gaps or gaps[0] > _TOP or gaps[0] + 1 in gaps or len(table) < 2 * gaps[0] + 1:
        return table
    above, below = table.rows[: gaps[0]], table[gaps[0] :]
    sentences = [" ".join(row).strip() for row in above]
    words = {cell for row in above for cell in row if cell and not is_number(cell)}
    if (
        not all(" " in sentence and _PROSE.search(sentence) for sentence in sentences)
        or (ends(above[-1]) and len(above[-1]) == below.width)
        or words.intersection(request.columns or ())
        or any(map(words.intersection, below.rows))
    ):
        return table
    request.notes.append(f"title skipped: {table.where(0)}")
    return below


def without_rule(table: Table) -> Table:
    """Drop a row of dashes under the headings."""
    for at, (above, row) in enumerate(itertools.pairwise(table.rows[:10]), 1):
        if not any(cell.strip("-=:+") for cell in row) and value(above[-1]) is None:
            return table.only([other for other in range(len(table)) if other != at])
    return table


def without_margin(table: Table, request: Request) -> Table:
    """Drop empty columns at the left, unless columns are counted."""
    if not len(table) or request.columns is not None or all(row[0] for row in table.rows[-2:]):
        return table
    # A title may stand to the left of its table.
    starts = (next(at for at, cell in enumerate(row) if cell) for row in table.rows if len(row) > 1)
    margin = min(starts, default=0)
    if not margin or (table.width == len(table) and is_number(table.rows[0][-1])):
        return table
    return replace(table, rows=[row[margin:] or row for row in table.rows])


def without_counts(body: Table, request: Request) -> Table:
    """Many programs write the numbers of nodes and links above the links."""
    if len(body) < 4 or len(first := body.rows[0]) > 3 or not all(map(str.isdigit, first)):
        return body
    rest = body[1:]
    if len(rest.widths) > 1 or rest.width < 2 or (len(first) > 1 and first[-1] != str(len(rest))):
        return body
    nodes = len({*rest.column(0), *rest.column(1)})
    if first[0] not in (str(nodes), str(len(rest))) and not (len(first) > 1 and nodes < len(rest)):
        return body
    if len(first) != rest.width:
        request.doubts.append(
            f"{body.where(0).capitalize()} was skipped, as it counts the nodes or the links. "
            "If it is data, move it further down."
        )
        return rest
    if first[0] == str(nodes) and not any(first[-1] in row[:2] for row in rest.rows):
        request.doubts.append(
            f"{body.where(0).capitalize()} was read as a link, but may count the nodes and links. "
            "If it does, put # before it."
        )
    return body
