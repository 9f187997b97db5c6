"""Find an adjacency matrix in a table, with or without headings."""

import itertools
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..._arrays import Floats
from ..._errors import InputError
from .._cells import Table, counts_rows, is_number, is_whole, node_names, value
from .._context import ReadContext, listed
from .._network import Headings, ParsedNetwork, from_matrix
from ._columns import link_ends

_MOST_TITLES = 12
_MOST_FOOTNOTES = 3
_SMALL = 3
_SUMS = ("all", "total", "sum")
_PROGRAM_HEADING = re.compile(r"(V|X|Var|Column ?|\[,)(\d+)\]?")


@dataclass(frozen=True)
class _MatrixBlock:
    """One way to divide a table into a matrix and its headings.

    Attributes
    ----------
    table
        The rows that hold the entries, for messages.
    cells
        The entries. A row may be short, if it ended in blanks.
    left, top
        The headings of the rows and of the columns, if there are any.
    """

    table: Table
    cells: Sequence[Sequence[str]]
    left: Sequence[str] | None = None
    top: Sequence[str] | None = None

    @property
    def width(self) -> int:
        return len(self.cells) if self.top is None else len(self.top)

    @property
    def is_named(self) -> bool:
        """Whether both sides have headings, and these name mostly the same nodes."""
        return self.left is not None and self.top is not None and _overlap(self.left, self.top)


def as_matrix(table: Table, context: ReadContext) -> ParsedNetwork | None:
    """Read a table as a matrix, or return None if it is none.

    With `format="matrix"`, a table that is none is refused.
    """
    forced = context.layout == "matrix"
    top = table.rows[:_MOST_TITLES]
    is_list = any(len(row) < 5 and link_ends(row) in ((0, 1), (1, 2)) for row in top)
    if forced or (len(table) <= 2 * table.width + _MOST_TITLES and not is_list):
        # Try square blocks first: an oblong cross table could take a footnote for one of its rows.
        blocks = sorted(_blocks(table, forced), key=lambda at: at[1].width != len(at[1].cells))
        for part, block in blocks:
            matrix = _entries(block, forced, context)
            if matrix is None or not (forced or _is_credible(block, matrix, context)):
                continue
            if part.start:
                context.notes.append(f"title skipped: {table.where(0)}")
            if part.stop < len(table):
                context.notes.append(f"footnote skipped: {table.where(part.stop)}")
            return from_matrix(matrix, context, _headings(block, context))
    if forced:
        raise InputError(
            f"Its {len(table):,} rows of up to {table.width:,} entries are no square matrix, with "
            "or without headings. Complete the matrix, or choose another format."
        )
    return None


def _blocks(table: Table, forced: bool) -> Iterator[tuple[slice, _MatrixBlock]]:
    """Yield each range of rows that has a matrix's shape, with its block.

    Ever more titles and footnotes are left out, so the longest range comes first.
    """
    width = len(table.rows[len(table) // 2])

    def is_prose(row: list[str]) -> bool:
        if all(value(cell) is not None for cell in row):
            return row == [str(width)]
        return len(row) != width or not any(map(is_number, row))

    def is_footnote(row: list[str]) -> bool:
        return is_prose(row) or (row[0].lower() in _SUMS and len(row) > _SMALL)

    titles = len(list(itertools.takewhile(is_prose, table.rows[:_MOST_TITLES])))
    notes = len(list(itertools.takewhile(is_footnote, table.rows[: -_MOST_FOOTNOTES - 1 : -1])))
    for above, below in sorted(itertools.product(range(titles + 1), range(notes + 1)), key=sum):
        part = slice(above, len(table) - below)
        if above + below and len(table) - above - below < _SMALL:
            continue
        if block := _with_both_headings(table[part]) or _with_fewer_headings(table[part], forced):
            yield part, block


def _with_both_headings(table: Table) -> _MatrixBlock | None:
    """Divide a table that has headings above it and beside it. R leaves out the corner.

    .    Ann  Bo
    Ann  0    1
    Bo   1    0
    """
    first, rest = table.rows[0], table[1:]
    if len(rest) < 2 or not all(left := rest.column(0)):
        return None
    if len(first) == rest.width - 1 and first[0]:
        top = first
    elif not is_number(first[0]) and all(first[1:]) and not _is_row_of_entries(first, rest):
        top = first[1:]
    else:
        return None
    cells = [row[1:] for row in rest.rows]
    ragged = len(rest.widths) > 1 and not any("" in row for row in table.rows)
    if ragged and set(left) != set(top):
        return None
    if len(top) == len(left) or _overlap(left, top):
        return _MatrixBlock(rest, cells, left, top)
    if len(top) == len(left) + 1 and counts_rows(left) and _overlap(rest.column(1), top[1:]):
        return _MatrixBlock(rest, [row[1:] for row in cells], rest.column(1), top[1:])
    return None


def _is_row_of_entries(first: Sequence[str], rest: Table) -> bool:
    """Tell whether a first row that begins with a blank or NaN holds entries, and not headings.

    Such a corner may head the row names, but here it is the first cell of the diagonal:

        NaN  0.5
        0.5  NaN

    The row holds entries if all the diagonal equals the corner, or if its numbers repeat or
    have fractions. Words, and numbers that count up, are headings.
    """
    top = first[1:]
    if not top or any(value(cell) is None for cell in top) or counts_rows(top):
        return not top
    diagonal = {"".join(row[at : at + 1]) for at, row in enumerate(rest.rows, 1)}
    return diagonal == {first[0]} or len(set(top)) < len(top) or not all(map(is_whole, top))


def _with_fewer_headings(table: Table, forced: bool) -> _MatrixBlock | None:
    """Divide a table that is square, or has one row or one column more for headings."""
    count, width = len(table), table.width
    even = len(table.widths) == 1 or _is_headed_triangle(table)
    if not (even or forced or any("" in row for row in table.rows)):
        return None
    if count == width:
        return _MatrixBlock(table, table.rows)
    if count == width + 1 and len(set(top := table.rows[0]) - {""}) == width:
        return _MatrixBlock(table[1:], table.rows[1:], top=top)
    if count == width - 1 and len(set(left := table.column(0)) - {""}) == count:
        return _MatrixBlock(table, [row[1:] for row in table.rows], left=left)
    return None


def _is_headed_triangle(table: Table) -> bool:
    """Tell whether a row of names stands above rows of 1, 2, 3, … entries."""
    first, *rest = table.rows
    named = len(first) > _SMALL and not all(map(is_number, first))
    return named and list(map(len, rest)) == list(range(1, len(first) + 1))


def _overlap(left: Sequence[str], top: Sequence[str]) -> bool:
    """Tell whether rows and columns share most of their names. A cross table may lack a few."""
    shared = {name for name in set(left) & set(top) if not is_number(name)}
    return len(shared) > max(1, min(len(left), len(top)) / 2)


def _entries(block: _MatrixBlock, forced: bool, context: ReadContext) -> Floats | None:
    """Read a block's numbers, or return None if it is no matrix.

    A block that is plainly a matrix but for a stray word or a short row is refused.
    """
    width, rows = block.width, block.cells
    if any(len(row) > width for row in rows):
        return None
    given = Counter(itertools.chain.from_iterable(rows))
    numbers = {cell: value(cell) for cell in ("", *given)}
    if words := {cell for cell in given if numbers[cell] is None}:
        wrong = sum(given[word] for word in words)
        few = wrong < given.total() / 2 if block.is_named else width > 2 * max(_SMALL, wrong)
        if forced or (few and given.total() > len(rows) * width / 2):
            at, word = next((at, c) for at, row in enumerate(rows) for c in row if c in words)
            raise InputError(
                f"The matrix has {word!r} for a number on {block.table.where(at)}. "
                "Correct it, or set format."
            )
        return None
    short = [at for at, row in enumerate(rows) if len(row) < width]
    triangular = all(len(row) <= at + 1 for at, row in enumerate(rows))
    if short and not triangular and "" not in given:
        if not (forced or block.is_named):
            return None
        if any(numbers[cell] == 0 for cell in given):
            raise InputError(f"The row on {block.table.where(short[0])} is short. Complete it.")
    context.check_size(8 * len(rows) * width)
    padded = (numbers[cell] for row in rows for cell in (*row, *[""] * (width - len(row))))
    return np.fromiter(padded, np.float64, len(rows) * width).reshape(-1, width)


def _is_credible(block: _MatrixBlock, matrix: Floats, context: ReadContext) -> bool:
    """Tell whether a square of numbers is a matrix, and not a few links or facets.

    Symmetry, an empty diagonal and entries of only 0 and 1 speak for a matrix. A square with none
    of these is still taken, but with a warning if it is small or its rows could be facets.
    """
    size = len(matrix)
    if block.is_named:
        return True
    undirected = np.array_equal(matrix, matrix.T) and not matrix.diagonal().any()
    loopless = size > _SMALL and not matrix.diagonal().any()
    typical = undirected or loopless or bool(np.isin(matrix, (0, 1)).all())
    labels = block.left or block.top
    if labels is not None and (block.left is None or block.top is None):
        if all(map(is_number, labels)):
            return _are_headings(labels, size, typical, context)
        if size <= _SMALL and not typical and (size < _SMALL or matrix.diagonal().any()):
            return False
    whole = bool((matrix >= 0).all() and (matrix == np.round(matrix)).all())
    distinct = matrix.diagonal().any() and all(len(set(row)) == size for row in matrix.tolist())
    if size > 1 and not typical and (size <= _SMALL or (whole and distinct)):
        context.doubts.append(
            f"Its {size} rows of {size} numbers were read as a matrix. "
            'Set format = "matrix", "edges" or "facets".'
        )
    elif labels is None and size > _SMALL and _first_row_and_column_count(block.table):
        context.doubts.append(
            "The first row and column count up, but were read as entries. "
            'If they are headings, empty the corner; if not, set format = "matrix".'
        )
    return size > 1


def _first_row_and_column_count(table: Table) -> bool:
    """Tell whether the first row and column both count up after the corner, as headings would."""
    top, left = table.rows[0][1:], table.column(0)[1:]
    return bool(top) and counts_rows(top) and counts_rows(left)


def _are_headings(numbers: Sequence[str], size: int, typical: bool, context: ReadContext) -> bool:
    """Tell whether an extra row or column of numbers heads a matrix, or the table is links."""
    counted = counts_rows(numbers)
    if size < _SMALL or not (typical or (size > _SMALL and counted)):
        return False
    if not counted:
        context.doubts.append(
            f"The numbers {listed(numbers, 3)} were taken as the matrix's headings. "
            'Check that no row or column is missing, and set format = "matrix".'
        )
    return True


def _headings(block: _MatrixBlock, context: ReadContext) -> Headings:
    """Give the names of the rows and of the columns, or None if the nodes have no names.

    Headings on one side serve for both. A heading that repeats is refused.
    """
    left, top = block.left, block.top
    if top is not None and top != left and len(top) == len(block.cells) and _made_up(top):
        top = None
    if left is not None and top is not None:
        left, top = _matched(left, top, context)
    elif (left := left or top) is None:
        return None
    else:
        top = left
    for labels in (left, top):
        names = node_names(labels, ReadContext())
        counts = Counter(names[label] for label in labels)
        if repeated := [name for name, count in counts.items() if count > 1]:
            raise InputError(
                f"The matrix repeats the heading {listed(repeated)}. Give each node its own."
            )
    if left[-1].lower() in _SUMS or top[-1].lower() in _SUMS:
        context.doubts.append(
            "The last row or column was read as a node. Remove it if it is a sum."
        )
    return left, top


def _made_up(top: Sequence[str]) -> bool:
    """Recognise headings that a program invented, such as R's V1, V2, ….

    As names they would reorder the nodes, since V10 sorts before V2.
    """
    matches = [_PROGRAM_HEADING.fullmatch(heading) for heading in top]
    return all(matches) and counts_rows([match[2] for match in matches if match])


def _matched(
    left: Sequence[str], top: Sequence[str], context: ReadContext
) -> tuple[Sequence[str], Sequence[str]]:
    """Reconcile row and column headings that differ.

    If one side only counts, or is the other with its spelling mangled, the other side names both.
    Headings that mostly agree are kept with a warning, and unrelated ones are refused.
    """
    names = node_names([*left, *top], replace(context, doubts=[]))
    rows, columns = ({names[label] for label in labels} for labels in (left, top))
    if rows == columns:
        return left, top
    if len(left) == len(top):
        if list(map(_bare_name, left)) == list(map(_bare_name, top)) or counts_rows(top):
            return left, left
        if counts_rows(left):
            return top, top
    odd = listed(sorted(map(str, rows ^ columns)))
    if not _overlap(left, top):
        raise InputError(
            f"The matrix's rows and columns have different headings ({odd}). Give both the same, "
            'or, if it is a list of links, set format = "edges".'
        )
    context.doubts.append(
        f"{odd} head only a row or only a column. Each was read as a node; check their spelling."
    )
    return left, top


def _bare_name(heading: str) -> str:
    """Reduce a heading to what R and MATLAB keep of it: "b 2" becomes "b.2", and "7" "X7"."""
    return re.sub(r"[\W_]", "", heading.casefold()).lstrip("x")
