"""Find an adjacency matrix in a table.

A matrix with names is where a row and a column list the same ones, whatever stands around them.
Any other is a square of numbers, with at most one row and one column of headings.
"""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..._arrays import Floats
from ..._errors import InputError
from .._cells import Table, counts_rows, is_number, is_whole, node_names, value, values
from .._context import ReadContext, listed
from .._network import Headings, ParsedNetwork, from_matrix
from ._frame import TOP

_SMALL = 3
_MOST_LABEL_COLUMNS = 10
_SUMS = ("all", "total", "sum")
_NO_NAME = "(no name)"
_PROGRAM_HEADING = re.compile(r"(V|X|Var|Column ?|\[,)(\d+)\]?")


@dataclass(frozen=True)
class _Block:
    """A matrix's entries, in rows that are short if they ended in blanks, and its headings."""

    entries: Table
    left: Sequence[str] | None = None
    top: Sequence[str] | None = None

    @property
    def width(self) -> int:
        return len(self.entries if self.top is None else self.top)


def named_matrix(table: Table, context: ReadContext) -> ParsedNetwork | None:
    """Read the entries at which a row and a column of the same names cross, if there are any.

    .      .    FRONT
    .      .    Ann    Bo
    FRONT  Ann  0      1
    .      Bo   1      0
    """
    shared = {
        (r, c): _shared(table[r + 1 :].column(c), row[c + 1 :])
        for r, row in enumerate(table.rows[: TOP if context.skip_rows is None else 1])
        for c in range(min(len(row) - 1, _MOST_LABEL_COLUMNS))
    }
    r, c = max(shared, key=lambda at: (shared[at], at[1]), default=(0, 0))
    if not shared.get((r, c)) or any(
        name and name in table[r + 1 :].column(c) for name in table.rows[r][:c]
    ):
        # The names may have been moved from the left to another column.
        words = [at for at, cell in enumerate(table.rows[len(table) // 2]) if value(cell) is None]
        if len(words) == 1 and (at := words[0]) and table.width > 3:
            moved = [["".join(row[at : at + 1]), *row[:at], *row[at + 1 :]] for row in table.rows]
            return named_matrix(replace(table, rows=moved), context)
    if not shared.get((r, c)):
        return None
    head, below = table.rows[r][c:], table[r + 1 :]
    left = below.column(c)
    # R writes nothing in the corner.
    is_short = c == 0 and set(below.widths) == {len(head) + 1} and bool(head[0])
    top = head if is_short or (head[0] in set(left) - {"", *head[1:]}) else head[1:]
    top = [*top, *[""] * (below.width - c - 1 - len(top))]
    rows = _kept(left, top, [row[c + 1 :] for row in below.rows])
    below = below.only(rows)
    columns = _kept(top, left, [below.column(c + 1 + at) for at in range(len(top))])
    cells = [[row[c + 1 + at] for at in columns if c + 1 + at < len(row)] for row in below.rows]
    if not any(value(cell) is not None for row in cells for cell in row if cell):
        return None
    left, top = (
        [names[at] or _NO_NAME for at in kept] for names, kept in ((left, rows), (top, columns))
    )
    block = _Block(replace(below, rows=cells), left, top)
    if (matrix := _entries(block, context, is_sure=True)) is None:
        return None
    context.notes.append(f"headings: {table.where(r)}, and column {c}")
    if _NO_NAME in (*left, *top):
        context.doubts.append(
            f"A row or column of numbers has no heading, and was read as the node {_NO_NAME!r}. "
            "Name it, or remove it if it is a sum."
        )
    return from_matrix(matrix, context, _headings(block, matrix, context))


def _shared(left: Sequence[str], top: Sequence[str]) -> int:
    """Count the names in both lists, or give 0 unless they are most of the shorter one."""
    rows, columns = set(left) - {""}, set(top) - {""}
    shared = sum(value(name) is None for name in rows & columns)
    return shared * (shared > max(1, min(len(rows), len(columns)) / 2))


def _kept(names: Sequence[str], across: Sequence[str], lines: Sequence[Sequence[str]]) -> list[int]:
    """List the rows, or columns, that are nodes: neither labels, nor notes or sums at the end."""
    known = set(across) - {""}
    last = max(at for at, name in enumerate(names) if name in known)
    has_numbers = [any(map(is_number, line)) for line in lines]
    return [
        at
        for at, name in enumerate(names)
        if (name and at <= last) or (has_numbers[at] and name.lower() not in _SUMS)
    ]


def square_matrix(body: Table, context: ReadContext) -> ParsedNetwork | None:
    """Read a square of numbers, or return None if the table is none or more likely a list."""
    block = _square(body, context)
    matrix = None if block is None else _entries(block, context, is_sure=False)
    if block is None or matrix is None:
        return None
    if context.layout != "matrix" and not _is_credible(block, matrix, context):
        return None
    return from_matrix(matrix, context, _headings(block, matrix, context))


def _square(body: Table, context: ReadContext) -> _Block | None:
    """Divide a table that is square, or has one row or one column more for headings."""
    top, first, width = list(body.header), body.rows[0], body.width
    has_blanks = any("" in row for row in (top, *body.rows))
    is_even = len(body.widths) == 1 or list(body.widths) == list(range(1, len(top) + 1))
    # Headings that are numbers have passed for data so far. R writes nothing in the corner.
    is_repeated = first == body[1:].column(0) and len(set(first)) == len(first)
    is_repeated = is_repeated and (has_blanks or width > len(first) > 1)
    has_corner = len(body) == len(first) > 2 and not is_number(first[0]) and not _is_entries(body)
    is_taller = len(body) == width + 1 and len(set(first) - {""}) == width
    if not (is_even or is_repeated or has_blanks or context.layout):
        return None
    if not top and context.header is None and (is_repeated or has_corner or is_taller):
        top, body = ["", *first] if is_repeated else first, body[1:]
    size, left = len(body), body.column(0)
    if max(width, len(top)) == size + 1 and len(top) in (0, size, size + 1) and all(left):
        entries = replace(body, rows=[row[1:] for row in body.rows])
        return _Block(entries, left, top[-size:] or None) if top or len(set(left)) == size else None
    if len(top) == size >= width and len(set(top) - {""}) == size:
        return _Block(body, top=top)
    return _Block(body) if size == width and not top else None


def _is_entries(body: Table) -> bool:
    """Tell whether a first row that begins with a blank or NaN holds entries, and not headings.

    It does if just the diagonal is like that corner, or if its numbers repeat or have fractions.
    """
    corner, *top = body.rows[0]
    diagonal = {"".join(row[at : at + 1]) for at, row in enumerate(body.rows)}
    is_odd = len(set(top)) < len(top) or not all(map(is_whole, top))
    is_sparse = any(cell == corner for at, row in enumerate(body.rows) for cell in row[:at])
    return not counts_rows(top) and ((diagonal == {corner} and not is_sparse) or is_odd)


def _entries(block: _Block, context: ReadContext, *, is_sure: bool) -> Floats | None:
    """Read a block's numbers, or return None if it is no matrix.

    A block that is plainly a matrix but for a stray word or a short row is refused.
    """
    width, rows, forced = block.width, block.entries.rows, context.layout == "matrix"
    given = Counter(cell for row in rows for cell in row)
    numbers = values(["", *given], context)
    if words := {cell for cell in given if numbers[cell] is None}:
        wrong = sum(given[word] for word in words)
        few = wrong < given.total() / 2 if is_sure else width > 2 * max(_SMALL, wrong)
        if forced or (few and given.total() > len(rows) * width / 2):
            at, word = next((at, c) for at, row in enumerate(rows) for c in row if c in words)
            raise InputError(
                f"The matrix has {word!r} for a number on {block.entries.where(at)}. Correct it."
            )
        return None
    short = [at for at, row in enumerate(rows) if len(row) < width]
    if short and "" not in given and not all(len(row) <= at + 1 for at, row in enumerate(rows)):
        if not (forced or is_sure):
            return None
        if any(numbers[cell] == 0 for cell in given):
            raise InputError(f"The row on {block.entries.where(short[0])} is short. Complete it.")
    context.check_size(8 * len(rows) * width)
    padded = (numbers[cell] for row in rows for cell in (*row, *[""] * (width - len(row))))
    return np.fromiter(padded, np.float64, len(rows) * width).reshape(-1, width)


def _is_typical(matrix: Floats) -> bool:
    """Tell whether a square has a mark of adjacency matrices: no diagonal, or only 0 and 1."""
    is_clear = len(matrix) > _SMALL or np.array_equal(matrix, matrix.T)
    return (is_clear and not matrix.diagonal().any()) or bool(np.isin(matrix, (0, 1)).all())


def _is_credible(block: _Block, matrix: Floats, context: ReadContext) -> bool:
    """Tell whether a square of numbers is a matrix, and warn if it may be links or facets."""
    size, typical = len(matrix), _is_typical(matrix)
    labels = () if block.left and block.top else block.left or block.top or ()
    is_numbered = bool(labels) and all(map(is_number, labels))
    if is_numbered:
        fits = size >= _SMALL and (typical or (size > _SMALL and counts_rows(labels)))
    else:
        fits = not labels or typical or size > _SMALL or (size > 2 and not matrix.diagonal().any())
    if not fits or size < 2:
        return False
    whole = bool((matrix >= 0).all() and (matrix == np.round(matrix)).all())
    distinct = matrix.diagonal().any() and all(len(set(row)) == size for row in matrix.tolist())
    settle = 'Set format = "matrix" if that is right, or else "edges" or "facets".'
    rim = block.entries.column(0)[1:], block.entries.rows[0][1:] or [""]
    if not typical and (size <= _SMALL * (1 + bool(labels)) or (whole and distinct)):
        context.doubts.append(f"Its {size} rows of {size} numbers were read as a matrix. {settle}")
    elif is_numbered and not counts_rows(labels):
        context.doubts.append(f"The numbers {listed(labels, 3)} were taken as headings. {settle}")
    elif context.header is None and size > _SMALL and all(map(counts_rows, rim)):
        context.doubts.append(
            "The first row and column count up, but were read as entries. "
            "Set header = true if they are headings, or else header = false."
        )
    return True


def _headings(block: _Block, matrix: Floats, context: ReadContext) -> Headings:
    """Give the names of the rows and of the columns, or None if the nodes have no names.

    Headings on one side serve for both. A heading that repeats is refused.
    """
    left, top = block.left, block.top
    if top is not None and top != left and len(top) == len(block.entries) and _made_up(top):
        top = None
    if left is not None and top is not None:
        left, top = _matched(left, top, matrix, context)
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
    left: Sequence[str], top: Sequence[str], matrix: Floats, context: ReadContext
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
        # Names that differ by case are mangled only beside other signs: p and P may be two things.
        is_square = np.array_equal(matrix, matrix.T) or not matrix.diagonal().any()
        bare = [
            [_bare_name(name.lower() if is_square else name) for name in s] for s in (left, top)
        ]
        if bare[0] == bare[1] or counts_rows(top):
            return left, left
        if counts_rows(left):
            return top, top
    odd = listed(sorted(map(str, rows ^ columns)))
    if not _shared(left, top):
        raise InputError(
            f"The matrix's rows and columns have different headings ({odd}). Give both the same. "
            'Or set format = "incidence" if each column is a facet, or "edges" for a list.'
        )
    context.doubts.append(
        f"{odd} head only a row or only a column. Each was read as a node; check their spelling."
    )
    return left, top


def _bare_name(heading: str) -> str:
    """Reduce a heading to what R and MATLAB keep of it: "b 2" becomes "b.2", and "7" "X7"."""
    return re.sub(r"[\W_]", "", heading).lstrip("xX")
