"""Separate a table's data from what surrounds it: titles, margins, headings and footnotes."""

import itertools
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from .._cells import Table, counts_rows, is_number, value
from .._context import ReadContext
from ._columns import heading_key, link_ends, stem

_PROSE = re.compile(
    r"\b(of|the|and|for|in|on|by|network|graph|matrix|list|data|table|report|export\w*)\b",
    re.IGNORECASE,
)
_PREAMBLE = 10
_LETTERS = (["u", "v"], ["i", "j"], ["row", "col"], ["row", "column"])
_GENERIC = re.compile(r"(node|vertex|neuron|gene|protein|region|id|name|col|column|var|v|x)s?")
_FOOTNOTE = re.compile(r"(grand |sub)?(totals?|sum|summe)\b|(source|notes?):|end$", re.IGNORECASE)
_TOP = 30
_FOOT = 5


def without_preamble(table: Table, context: ReadContext) -> Table:
    """Drop sentences above the first blank row, even if they split into as many cells as the data.

    Network of the club, May 2020

    Ann,Bo
    """
    steps = [after - before for before, after in itertools.pairwise(table.places[: 2 * _PREAMBLE])]
    gaps = [at for at, step in enumerate(steps, 1) if step > 1]
    if not gaps or gaps[0] > _PREAMBLE or gaps[0] + 1 in gaps or len(table) < 2 * gaps[0] + 1:
        return table
    above, below = table.rows[: gaps[0]], table[gaps[0] :]
    sentences = [" ".join(row).strip() for row in above]
    words = {cell for row in above for cell in row if cell and not is_number(cell)}
    if (
        not all(" " in sentence and _PROSE.search(sentence) for sentence in sentences)
        or (link_ends(above[-1]) and len(above[-1]) == below.width)
        or words.intersection(context.columns or ())
        or any(map(words.intersection, below.rows))
    ):
        return table
    context.notes.append(f"title skipped: {table.where(0)}")
    return below


def without_rule(table: Table) -> Table:
    """Drop a row of dashes under the headings."""
    for at, (above, row) in enumerate(itertools.pairwise(table.rows[:10]), 1):
        if not any(cell.strip("-=:+") for cell in row) and value(above[-1]) is None:
            return table.only([other for other in range(len(table)) if other != at])
    return table


def without_margin(table: Table, context: ReadContext) -> Table:
    """Drop empty columns at the left. Keep them if `columns` is set, as it may count them."""
    if not len(table) or context.columns is not None or all(row[0] for row in table.rows[-2:]):
        return table
    # A title may stand to the left of its table.
    starts = (next(at for at, cell in enumerate(row) if cell) for row in table.rows if len(row) > 1)
    margin = min(starts, default=0)
    if not margin or (table.width == len(table) and is_number(table.rows[0][-1])):
        return table
    return replace(table, rows=[row[margin:] or row for row in table.rows])


def without_counts(body: Table, context: ReadContext) -> Table:
    """Drop a first row that only counts the nodes or links, as many programs write one.

    If it has the width of a link, it is kept, with a warning where it may be such a count.
    """
    if len(body) < 4 or len(first := body.rows[0]) > 3 or not all(map(str.isdigit, first)):
        return body
    rest = body[1:]
    if len(rest.widths) > 1 or rest.width < 2 or (len(first) > 1 and first[-1] != str(len(rest))):
        return body
    nodes = len({*rest.column(0), *rest.column(1)})
    if first[0] not in (str(nodes), str(len(rest))) and not (len(first) > 1 and nodes < len(rest)):
        return body
    if len(first) != rest.width:
        context.doubts.append(
            f"{body.where(0).capitalize()} was skipped, as it counts the nodes or the links. "
            "If it is data, move it further down."
        )
        return rest
    if first[0] == str(nodes) and not any(first[-1] in row[:2] for row in rest.rows):
        context.doubts.append(
            f"{body.where(0).capitalize()} was read as a link, but may count the nodes and links. "
            "If it does, put # before it."
        )
    return body


def split_header(table: Table, context: ReadContext) -> Table:
    """Move a list's headings into `header`, and drop its titles, units and footnotes."""
    survey = _RowSurvey(table)
    wanted = [column for column in context.columns or () if isinstance(column, str)]
    at = survey.find_header(wanted)
    if at is None:
        start = survey.first_data_row()
        at = start if start < len(table) and survey.is_header(start) else None
        if at is None and start and survey.could_be_header(table.rows[start - 1]):
            at = start - 1
    start = start if at is None else at + 1
    header = [] if at is None else table.rows[at]
    if start > (at is not None):
        context.notes.append(f"title skipped: {table.where(0)}")
        if not header and 0 not in survey.numeric:
            context.doubts.append(
                f"All above {table.where(start)} was skipped as a title. "
                "If it is data, move it further down."
            )
    if at is not None:
        context.notes.append(f"headings: {table.where(at)}")
    if context.columns is None and start < len(table):
        survey.doubt_first_row(at, start, context)
    if at is not None and start < len(table) - 1 and survey.is_units(table.rows[start]):
        context.notes.append(f"units skipped: {table.where(start)}")
        start += 1
    body = _without_footnotes(table[start:], survey, context)
    if header and header in body.rows:
        body = body.only([row for row, cells in enumerate(body.rows) if cells != header])
        context.notes.append("repeated headings skipped")
    return replace(body, header=header)


class _RowSurvey:
    """What a table's typical rows look like, by which to judge its first and last ones.

    Attributes
    ----------
    sample
        Rows from the middle, which are surely data.
    width
        The commonest number of cells in those.
    numeric
        The columns in which most of those have a number.
    seen
        How often each cell of the first and last rows occurs in the whole table.
    even
        Whether all rows have that width, but for a few at the top and the bottom.
    """

    def __init__(self, table: Table) -> None:
        self.table = table
        rows = table.rows
        middle = len(rows) // 2
        self.sample = rows[middle : middle + 200]
        widths = Counter(map(len, self.sample))
        self.width = widths.most_common(1)[0][0]
        self.numeric = [at for at in range(min(self.width, 50)) if self._holds_numbers(at)]
        rim = {cell for row in (*rows[:_TOP], *rows[-_FOOT:]) for cell in row}
        self.seen = Counter(cell for row in rows for cell in row if cell in rim)
        odd = [at for at, row in enumerate(rows) if len(row) != self.width]
        # The rows that remain if those of another width all stand at the top and the bottom.
        inner = range(sum(at < middle for at in odd), len(rows) - sum(at >= middle for at in odd))
        self.even = len(inner) > len(odd) and not any(at in inner for at in odd)

    def _holds_numbers(self, at: int) -> bool:
        cells = [row[at] for row in self.sample if at < len(row) and row[at]]
        return sum(map(is_number, cells)) > 0.7 * len(cells)

    def recurs(self, row: Sequence[str]) -> bool:
        """Tell whether a word of this row stands in another row too, as a node's name would.

        In an even table only the first two cells count.
        """
        words = (cell for cell in (row[:2] if self.even else row) if cell and not is_number(cell))
        return any(self.seen[word] > row.count(word) for word in words)

    def is_foreign(self, row: Sequence[str]) -> bool:
        """Tell whether a row is unlike the data.

        It is if it names no node, and has words in a column of numbers or an unusual width.
        """
        if self.recurs(row) or all(map(is_number, row[:2])):
            return False
        return self.has_words(row) or (self.even and len(row) != self.width)

    def has_words(self, row: Sequence[str]) -> bool:
        """Tell whether a row has a word in a column of numbers."""
        return any(value(row[at]) is None for at in self.numeric if at < len(row))

    def is_units(self, row: Sequence[str]) -> bool:
        """Tell whether a row gives units, such as "km", in every column of numbers."""
        cells = [row[at] for at in self.numeric if at < len(row)]
        return bool(cells) and all(value(cell) is None for cell in cells) and self.is_foreign(row)

    def could_be_header(self, row: Sequence[str]) -> bool:
        """Tell whether a foreign row has words over the numbers, and enough cells to be headings.

        One cell too few will do, since R writes no heading for its row names.
        """
        spaced = len(row) > self.width and self.even and any(map(is_number, row))
        return len(row) >= max(2, self.width - 1) and self.has_words(row) and not spaced

    def find_header(self, wanted: Sequence[str]) -> int | None:
        """Find the row that has the wanted headings, or else those of a source and a target."""
        for at, row in enumerate(self.table.rows[:_TOP]):
            if wanted and all(heading in row for heading in wanted):
                return at
            if not wanted and link_ends(row) and self._heads_the_rows(at):
                return at
        return None

    def _heads_the_rows(self, at: int) -> bool:
        """Tell whether a row with words like "from" and "to" is headings, not title or data."""
        row = self.table.rows[at]
        # "Links from Anna to Ben" is a title, and "start,end" among like rows is a link.
        if self.even and len(row) > self.width and link_ends(row) not in ((0, 1), (1, 2)):
            return False
        if at and any(is_number(row[column]) for column in self.numeric if column < len(row)):
            return False
        if any(self._is_data(above, len(row)) for above in self.table.rows[:at]):
            return False
        if not self.recurs(row):
            return True
        # These words are also nodes, so only the usual headings count, over rows that fit them.
        fit = self.even or self.table.width <= len(row)
        return fit and heading_key(row[0]) in ("source", "from", "pre", "src")

    def _is_data(self, row: Sequence[str], width: int) -> bool:
        """Tell whether a row above headings of this width names more nodes than a title would."""
        if len(row) == width:
            return self.recurs(row)
        words = [cell for cell in row if cell and not is_number(cell)]
        return sum(self.seen[word] > row.count(word) for word in words) > max(1, len(row) / 2)

    def first_data_row(self) -> int:
        """Find the first row that is not foreign."""
        top = self.table.rows[: min(_TOP, len(self.table) - 1)]
        return next((at for at, row in enumerate(top) if not self.is_foreign(row)), len(top))

    def is_header(self, at: int) -> bool:
        """Tell whether a row that has the shape of data holds headings nonetheless.

        It does if it is like pandas' ",a,b" above row numbers, "0,1" above names, or a stock pair
        such as "u,v" or "node1,node2" that the rows below do not resemble.
        """
        row, below = self.table.rows[at], self.table.rows[at + 1 : at + 200]
        if len(row) < 2 or not below:
            return False
        if not row[0] and len(row) > 2 and all(other[0] for other in below):
            return counts_rows(row[1:]) or not any(map(is_number, row))
        if counts_rows(row):
            return not any(is_number(other[0]) for other in below)
        if self.recurs(row) or self._is_named_like(row, below):
            return False
        keys = [heading_key(cell) for cell in row]
        return keys[:2] in _LETTERS or all(
            _GENERIC.fullmatch(stem(cell) or key) for cell, key in zip(row, keys[:2], strict=False)
        )

    @staticmethod
    def _is_named_like(row: Sequence[str], others: Sequence[Sequence[str]]) -> bool:
        """Tell whether a row's first name has the pattern of most others: a letter, or "node7"."""

        def build(name: str) -> str | None:
            return "a letter" if len(name) == 1 and name.isalpha() else stem(name)

        builds = Counter(build(cell) for other in others for cell in other[:2])
        return build(row[0]) is not None and builds[build(row[0])] > builds.total() / 2

    def doubt_first_row(self, header: int | None, start: int, context: ReadContext) -> None:
        """Warn if the first row could be either headings or a link."""
        at = start if header is None else header
        row, below = self.table.rows[at], self.table.rows[at + 1 : at + 200]
        if header is not None:
            if any(map(is_number, row[:2])) and not counts_rows(row[not row[0] :]):
                context.doubts.append(
                    f"{self.table.where(at).capitalize()} was taken as headings. "
                    "If it is a link, put the headings source and target above it."
                )
            return
        worded = len(row) >= 2 and not any(map(is_number, row))
        if not (worded and below) or self.recurs(row):
            return
        if not (self._is_named_like(row, below) and _has_lone_link(below)):
            context.doubts.append(
                f"The names on {self.table.where(at)} occur nowhere else, but were taken as nodes. "
                "If they are headings, name them in columns; if not, set columns = [0, 1]."
            )


def _has_lone_link(rows: Sequence[Sequence[str]]) -> bool:
    """Tell whether some row shares no node with the others."""
    seen = Counter(cell for row in rows for cell in set(row[:2]))
    return any(all(seen[cell] == 1 for cell in row[:2]) for row in rows)


def _without_footnotes(body: Table, survey: _RowSurvey, context: ReadContext) -> Table:
    """Drop totals and notes from the last few rows, with a warning."""

    def is_footnote(row: list[str]) -> bool:
        if survey.recurs(row):
            return False
        incomplete = len(row) != survey.width or not all(row[:2])
        if incomplete and _FOOTNOTE.match(next(filter(None, row))):
            return True
        may_be_link = 2 <= len(row) <= survey.width and not survey.has_words(row[:2])
        worded = incomplete or not any(map(is_number, row[:2]))
        return survey.is_foreign(row) and worded and not may_be_link

    end = len(body)
    while end > max(1, len(body) - _FOOT) and is_footnote(body.rows[end - 1]):
        end -= 1
    if end == len(body):
        return body
    context.doubts.append(
        f"The rows from {body.where(end)} on were skipped as a footnote. "
        "If they are data, move them further up."
    )
    return body[:end]
