"""Adjacency matrices: as arrays, and as tables with or without headings."""

import itertools
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from .._arrays import Floats
from .._errors import InputError
from ._cells import counts_rows, is_number, node_names, numbered, value, values
from ._contents import Contents, from_pairs
from ._headings import ends
from ._request import Request, listed
from ._table import Table

_MOST_TITLES = 12
_MOST_FOOTNOTES = 3
_SMALL = 3
_PROGRAM_HEADING = re.compile(r"(V|X|Var|Column ?|\[,)(\d+)\]?")


def from_matrix(
    matrix: Any,
    request: Request,
    headings: tuple[Sequence[str], Sequence[str]] | None = None,
    format: str = "matrix",
) -> Contents:
    """A dense or sparse array. `headings` name its rows and its columns."""
    request.refuse("columns", reason="a matrix")
    request.check_count(max(matrix.shape), "nodes")
    if sparse.issparse(matrix):
        entries = matrix.tocoo()
        stored = entries.data != 0
        rows, columns, weights = entries.row[stored], entries.col[stored], entries.data[stored]
    else:
        rows, columns = np.nonzero(matrix)
        weights = matrix[rows, columns]
    weights = (abs(weights) if np.iscomplexobj(weights) else weights).astype(np.float64)
    pairs = np.column_stack([rows, columns]).astype(np.int64)
    names: Sequence[Any] = range(matrix.shape[0])
    if headings is not None:
        names, numbers = numbered([*headings[0], *headings[1]], request)
        pairs = numbers[pairs + np.array([0, len(headings[0])])]
    _doubt_entries(pairs, weights, len(names), request)
    known = ~np.isnan(weights)
    pairs, weights = pairs[known], weights[known]
    upper, lower = (_half(pairs[:, ::step], weights) for step in (1, -1))
    symmetric = np.array_equal(upper, lower)
    if symmetric:
        once = pairs[:, 0] <= pairs[:, 1]
        pairs, weights = pairs[once], weights[once]
    shape = f"{matrix.shape[0]:,} by {matrix.shape[1]:,}"
    order = "in row order" if headings is None else "sorted by heading"
    request.notes.append(f"{shape}, {'' if symmetric else 'not '}symmetric, nodes {order}")
    return from_pairs(format, names, pairs, request, weights=weights, directed=not symmetric)


def _half(pairs: Any, weights: Floats) -> Floats:
    entries = np.column_stack([pairs, weights])[pairs[:, 0] < pairs[:, 1]]
    ordered: Floats = entries[np.lexsort(entries.T[1::-1])]
    return ordered


def _doubt_entries(pairs: Any, weights: Floats, nodes: int, request: Request) -> None:
    weights = weights[pairs[:, 0] != pairs[:, 1]]
    if missing := np.count_nonzero(np.isnan(weights)):
        request.doubts.append(
            f"{missing:,} entries are missing (NaN) and were read as no link. "
            "Replace them by 0 if that is right."
        )
    if infinite := np.count_nonzero(np.isinf(weights)):
        request.doubts.append(
            f"{infinite:,} infinite entries count as links. If they mean none, replace them by 0."
        )
    full = len(weights) - missing == nodes * (nodes - 1) and nodes > 2 * _SMALL
    if (
        full
        and request.threshold is None
        and np.ptp(weights[np.isfinite(weights)] if not infinite else [0])
    ):
        request.doubts.append(
            "No entry is 0, so all nodes are linked. Set threshold to keep fewer."
        )


@dataclass(frozen=True)
class _Block:
    """One way to see a table as a matrix. Its rows of `cells` may lack blanks at their ends."""

    table: Table
    cells: Sequence[Sequence[str]]
    left: Sequence[str] | None = None
    top: Sequence[str] | None = None

    @property
    def width(self) -> int:
        return len(self.cells) if self.top is None else len(self.top)


def as_matrix(table: Table, request: Request) -> Contents | None:
    """The table's contents if it is a matrix. If the format says it is one, it must be."""
    forced = request.layout == "matrix"
    is_list = any(
        ends(row) in ((0, 1), (1, 2)) and len(row) < 5 for row in table.rows[:_MOST_TITLES]
    )
    if forced or (len(table) <= 2 * table.width + _MOST_TITLES and not is_list):
        for start, stop in _extents(table):
            block = _block(table[start:stop], request)
            if block is None or (len(block.cells) < _SMALL and stop - start < len(table)):
                continue
            if (matrix := _entries(block, forced)) is None:
                continue
            if not forced and not _is_credible(block, matrix, request):
                continue
            if start:
                request.notes.append(f"title skipped: {table.where(0)}")
            if stop < len(table):
                request.notes.append(f"footnote skipped: {table.where(stop)}")
            return from_matrix(matrix, request, _headings(block, request))
    if forced:
        raise InputError(
            f"Its {len(table):,} rows of up to {table.width:,} entries are no square matrix, with "
            "or without headings. Complete the matrix, or choose another format."
        )
    return None


def _extents(table: Table) -> list[tuple[int, int]]:
    """The ranges of rows that are left when titles and footnotes go, the longest first."""
    width = len(table.rows[len(table) // 2])

    def is_prose(row: list[str]) -> bool:
        if all(value(cell) is not None for cell in row):
            return row == [str(width)]
        return len(row) != width or not any(map(is_number, row))

    def is_footnote(row: list[str]) -> bool:
        return is_prose(row) or (row[0].lower() in ("total", "sum") and len(row) > _SMALL)

    titles = len(list(itertools.takewhile(is_prose, table.rows[:_MOST_TITLES])))
    notes = len(list(itertools.takewhile(is_footnote, table.rows[: -_MOST_FOOTNOTES - 1 : -1])))
    extents = itertools.product(range(titles + 1), range(len(table), len(table) - notes - 1, -1))
    return sorted((pair for pair in extents if pair[0] < pair[1]), key=lambda at: at[0] - at[1])


def _block(table: Table, request: Request) -> _Block | None:
    """The headings and the entries, by the table's shape."""
    first, rest = table.rows[0], table[1:]
    count, width = len(table), table.width
    even = len(table.widths) == 1
    # Numbers in the corner make the first row data. Blanks there may be either.
    cornered = not is_number(first[0]) and all(first[1:]) and len(set(first[1:])) == len(first) - 1
    if len(rest) > 1 and all(left := rest.column(0)) and (cornered or len(first) == width - 1):
        cells = [row[1:] for row in rest.rows]
        top = first if len(first) == width - 1 else first[1:]
        if len(top) == len(left) or _overlap(left, top):
            return _Block(rest, cells, left, top)
        if len(top) == len(left) + 1 and counts_rows(left) and _overlap(rest.column(1), top[1:]):
            request.notes.append("row numbers skipped")
            return _Block(rest, [row[1:] for row in cells], rest.column(1), top[1:])
    blanks = request.layout == "matrix" or any("" in row for row in table.rows)
    if count == width and (even or blanks):
        return _Block(table, table.rows)
    if count == width + 1 and len(set(first) - {""}) == width and (even or blanks):
        return _Block(rest, rest.rows, top=first)
    if (
        count == width - 1
        and len(set(left := table.column(0)) - {""}) == count
        and (even or blanks)
    ):
        return _Block(table, [row[1:] for row in table.rows], left=left)
    return None


def _overlap(left: Sequence[str], top: Sequence[str]) -> bool:
    """Whether rows and columns name the same nodes, if not all of them, as in a cross table."""
    shared = {name for name in set(left) & set(top) if not is_number(name)}
    return len(shared) > max(1, min(len(left), len(top)) / 2) and len(set(left)) == len(left)


def _entries(block: _Block, forced: bool) -> Floats | None:
    width, rows = block.width, block.cells
    if (
        any(len(row) > width for row in rows)
        or len(rows) * width > 100 * sum(map(len, rows)) + 10**8
    ):
        return None
    cells = [cell for row in rows for cell in itertools.chain(row, [""] * (width - len(row)))]
    entries = values(cells)
    named = block.left is not None and block.top is not None and _overlap(block.left, block.top)
    if entries is None:
        words = {cell for cell in set(cells) if value(cell) is None}
        wrong = [at for at, cell in enumerate(cells) if cell in words]
        if forced or named or (width > 2 * _SMALL and len(wrong) < width / 2):
            raise InputError(
                f"The matrix has {cells[wrong[0]]!r} for a number on "
                f"{block.table.where(wrong[0] // width)}. Correct it, or set format."
            )
        return None
    short = [at for at, row in enumerate(rows) if len(row) < width]
    triangular = all(len(row) <= at + 1 for at, row in enumerate(rows))
    if short and not triangular and not any("" in row for row in rows):
        if forced or named:
            if "0" not in cells:
                return entries.reshape(-1, width)
            raise InputError(
                f"{block.table.where(short[0]).capitalize()} is too short. Complete it."
            )
        return None
    return entries.reshape(-1, width)


def _is_credible(block: _Block, matrix: Floats, request: Request) -> bool:
    """A few links have the shape of a matrix too. Say so where they would be as likely."""
    size = len(matrix)
    if block.left is not None and block.top is not None and _overlap(block.left, block.top):
        return True
    typical = (np.array_equal(matrix, matrix.T) and not matrix.diagonal().any()) or bool(
        np.isin(matrix, (0, 1)).all()
    )
    labels = block.left or block.top
    if labels is not None and (block.left is None or block.top is None):
        if all(map(is_number, labels)):
            # Unless it has headings, an oblong of numbers is an edge list.
            if size < _SMALL or not (typical or (size > _SMALL and counts_rows(labels))):
                return False
            request.doubts.extend(
                []
                if counts_rows(labels)
                else [
                    f"The first {'row' if block.top else 'column'} was taken as the matrix's "
                    'headings. Check that no row or column is missing, and set format = "matrix".'
                ]
            )
            return True
        if size <= _SMALL and not typical:
            return False
    whole = bool((matrix >= 0).all() and (matrix == np.round(matrix)).all())
    distinct = matrix.diagonal().any() and all(len(set(row)) == size for row in matrix.tolist())
    if size > 1 and not typical and whole and (size <= _SMALL or distinct):
        request.doubts.append(
            f"Its {size} rows of {size} whole numbers were read as a matrix. "
            'Set format = "matrix", "edges" or "facets".'
        )
    elif (
        labels is None
        and size > _SMALL
        and counts_rows(block.cells[0][1:])
        and counts_rows(block.table.column(0)[1:])
    ):
        request.doubts.append(
            "The first row and column count up, but were read as entries. "
            'If they are headings, empty the corner; if not, set format = "matrix".'
        )
    return size > 1


def _headings(block: _Block, request: Request) -> tuple[Sequence[str], Sequence[str]] | None:
    """The names of the rows and of the columns, unless a program made them up."""
    left, top = block.left, block.top
    if top is not None and top != left and _made_up(top):
        top = None
    if left is not None and top is not None:
        left, top = _matched(left, top, request)
    elif (left := left or top) is None:
        return None
    else:
        top = left
    for labels in (left, top):
        if repeated := [name for name, count in Counter(labels).items() if count > 1]:
            raise InputError(
                f"The matrix repeats the heading {listed(repeated)}. Give each node its own."
            )
    if left[-1].lower() in ("all", "total", "sum") or top[-1].lower() in ("all", "total", "sum"):
        request.doubts.append(
            "The last row or column was read as a node. Remove it if it is a sum."
        )
    return left, top


def _made_up(top: Sequence[str]) -> bool:
    """R's V1, V2, … and their like, which would sort V10 before V2."""
    matches = [_PROGRAM_HEADING.fullmatch(heading) for heading in top]
    return all(matches) and counts_rows([match[2] for match in matches if match])


def _matched(
    left: Sequence[str], top: Sequence[str], request: Request
) -> tuple[Sequence[str], Sequence[str]]:
    names = node_names([*left, *top], replace(request, doubts=[]))
    rows, columns = ({names[label] for label in labels} for labels in (left, top))
    if rows == columns:
        return left, top
    # R spells a column's heading as a variable's name.
    mangled = [re.sub(r"^(?=[\W\d_])", "X", re.sub(r"[^\w.]", ".", label)) for label in left]
    if len(left) == len(top):
        if [name.lstrip("X") for name in mangled] == [
            name.lstrip("X") for name in top
        ] or counts_rows(top):
            return left, left
        if counts_rows(left):
            return top, top
    odd = listed(sorted(map(str, rows ^ columns)))
    if not _overlap(left, top):
        raise InputError(
            f"The matrix's rows and columns have different headings ({odd}). Give both the same, "
            'or, if it is a list of links, set format = "edges".'
        )
    request.doubts.append(
        f"{odd} head only a row or only a column. Each was read as a node; check their spelling."
    )
    return left, top
