"""Find a table's data and headings among its titles, margins and footnotes.

The rows in the middle show what the data look like. A row at the top or the bottom is *foreign* if
it names no node and has another shape. Foreign rows at the top are titles, the last of them holds
the headings if it is wide enough, and those at the bottom are footnotes.
"""

import itertools
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from .._cells import Table, counts_rows, is_number, value
from .._context import ReadContext
from ._columns import header_in_comment, heading_key, is_weight, link_ends, stem

PROSE = re.compile(r"(?i)\b(of|the|and|for|in|on|by|network|graph|matrix|list|data|table|report)\b")
_FOOTNOTE = re.compile(r"(?i)(grand |sub)?(totals?|sum|summe|all)\b|(source|notes?):|end$")
_STOCK = re.compile(r"(node|vertex|neuron|gene|protein|region|id|name|col|column|var|v|x)s?")
_STOCK_PAIRS = (["u", "v"], ["i", "j"], ["row", "col"], ["row", "column"])
TOP, _FOOT = 30, 5


def framed(table: Table, context: ReadContext) -> Table:
    """Give a table's rows of data, with its headings in `header`.

    With `skip_rows`, no row is taken for a title, units or a footnote.
    """
    trims = context.skip_rows is None
    table = _without_margin(_without_rule(table), context)
    data = _Data(table)
    start = data.first_row() if trims else 0
    at = None if context.header is False else _headings_at(data, start, context)
    if at is None and context.header is False and start and data.has_room(start - 1):
        start -= 1
    header, top = ([], start) if at is None else (table.rows[at], at)
    start = top + (at is not None)
    skip = f"skip_rows = {table.places[top] - 1}"
    if top:
        context.notes.append(f"title skipped: {table.where(0)}")
    if top and not header and 0 not in data.numeric and not data.is_sentence(top - 1):
        context.doubts.append(
            f"All above {table.where(top)} was skipped as a title. Set {skip} if that is right, "
            "or skip_rows = 0 if it is data."
        )
    if header:
        context.notes.append(f"headings: {table.where(top)}")
    if context.header is None and context.columns is None:
        _doubt_first_row(data, top, bool(header), context)
    if trims and header and start < len(table) - 1 and data.is_units(table.rows[start]):
        context.notes.append(f"units skipped: {table.where(start)}")
        start += 1
    end = len(table)
    while trims and end > max(start + 1, len(table) - _FOOT) and data.is_footnote(end - 1):
        end -= 1
    if end < len(table):
        context.notes.append(f"footnote skipped: {table.where(end)}")
        context.doubts.append(
            f"The rows from {table.where(end)} on were skipped as a footnote. Remove them if that "
            f"is right, or set {skip} if they are data."
        )
    body = table[start:end]
    if context.header is None and header in body.rows:
        context.notes.append("repeated headings skipped")
        body = body.only([at for at, row in enumerate(body.rows) if row != header])
    return replace(body, header=header)


def _without_rule(table: Table) -> Table:
    """Drop a row of dashes under the headings."""
    for at, (above, row) in enumerate(itertools.pairwise(table.rows[:10]), 1):
        if not any(cell.strip("-=:+") for cell in row) and value(above[-1]) is None:
            return table.only([other for other in range(len(table)) if other != at])
    return table


def _without_margin(table: Table, context: ReadContext) -> Table:
    """Drop empty columns at the left. Keep them if `columns` is set, as it may count them."""
    if context.columns is not None or all(row[0] for row in table.rows[-2:]):
        return table
    # A title may stand to the left of its table.
    starts = (next(at for at, cell in enumerate(row) if cell) for row in table.rows if len(row) > 1)
    margin = min(starts, default=0)
    if not margin or (table.width == len(table) and is_number(table.rows[0][-1])):
        return table
    return replace(table, rows=[row[margin:] or row for row in table.rows])


def _is_amount(cell: str) -> bool:
    """Tell whether a cell is a number in any spelling, such as "1,200.5", but no word like "NA"."""
    return value(cell) is not None and any(map(str.isdigit, cell))


class _Data:
    """What a table's data look like, by which its first and last rows are judged.

    Attributes
    ----------
    width
        The commonest number of cells in the rows of the middle.
    numeric
        The columns in which most of those rows have a number.
    even
        Whether all rows have that width, but for a few at the top and the bottom.
    """

    def __init__(self, table: Table) -> None:
        self.table, rows = table, table.rows
        middle = len(rows) // 2
        sample = table[middle : middle + 200]
        self.width = sample.widths.most_common(1)[0][0]
        columns = (list(filter(None, sample.column(at))) for at in range(min(self.width, 50)))
        self.numeric = [
            at for at, cells in enumerate(columns) if sum(map(_is_amount, cells)) > 0.7 * len(cells)
        ]
        cells = {cell for row in sample.rows for cell in row[:50]}
        self._has_numbers = any(map(is_number, cells))
        if self._has_numbers and None not in map(value, cells):
            self.numeric = list(range(min(self.width, 50)))
        odd = [at for at, row in enumerate(rows) if len(row) != self.width]
        inner = range(sum(at < middle for at in odd), len(rows) - sum(at >= middle for at in odd))
        self.even = len(inner) > len(odd) and not any(at in inner for at in odd)
        rim = {cell for row in (*rows[: TOP + 1], *rows[-_FOOT:]) for cell in row}
        self._seen = Counter(cell for row in rows for cell in row if cell in rim)

    def nodes_in(self, row: Sequence[str], cells: int = 50) -> int:
        """Count the words in a row's first cells that stand in another row too, as nodes do."""
        words = [cell for cell in row[:cells] if cell and not is_number(cell)]
        whole = self.table.whole
        return sum(
            self._seen[word] > row.count(word)
            or bool(whole and whole.has(word, row.count(word) + 1))
            for word in words
        )

    def names_a_node(self, row: Sequence[str]) -> bool:
        """Tell whether a row names a node. In an even table only its first two cells count."""
        return self.nodes_in(row, 2 if self.even else len(row)) > 0

    def over_numbers(self, row: Sequence[str]) -> list[float | None]:
        """Read a row's cells in the columns of numbers. A word gives None."""
        return [value(row[at]) for at in self.numeric if at < len(row)]

    def is_foreign(self, row: Sequence[str]) -> bool:
        if all(map(is_number, [cell for cell in row if cell][:2])) or self.names_a_node(row):
            return False
        is_of_matrix = sum(map(is_number, row)) + ("" in row) > 1 and None not in map(
            value, row[1:]
        )
        is_odd = self.even and len(row) != self.width and not is_of_matrix
        is_phrase = len(row) == 1 and " " in row[0] and self._has_numbers
        return is_odd or is_phrase or None in self.over_numbers(row)

    def is_set_apart(self, at: int) -> bool:
        """Tell whether a row names no node, and stands above the only blank line near the top."""
        steps = [b - a for a, b in itertools.pairwise(self.table.places[:TOP])]
        gap = next((place for place, step in enumerate(steps) if step > 1), -1)
        is_above = at <= gap < len(self.table) / 2 - 1 and steps[gap + 1 : gap + 2] == [1]
        return is_above and not self.nodes_in(self.table.rows[at])

    def is_sentence(self, at: int) -> bool:
        """Tell whether a row is prose that is set apart, though it may split as the data do."""
        text = " ".join(self.table.rows[at]).strip()
        return " " in text and PROSE.search(text) is not None and self.is_set_apart(at)

    def first_row(self) -> int:
        """Find the first row that is no title."""
        top = self.table.rows[: min(TOP, len(self.table) - 1)]
        is_title = [self.is_foreign(row) or self.is_sentence(at) for at, row in enumerate(top)]
        return [*is_title, False].index(False)

    def has_room(self, at: int) -> bool:
        """Tell whether a foreign row has a word over numbers, and a cell for each column.

        One cell too few will do, since R writes no heading for its row names.
        """
        row = self.table.rows[at]
        is_split = len(row) > self.width and self.even and any(map(is_number, row))  # Node 1 Node 2
        is_wide = len(row) >= max(2, self.width - (not self.is_set_apart(at))) and not is_split
        return is_wide and None in self.over_numbers(row) and not self.is_sentence(at)

    def is_units(self, row: Sequence[str]) -> bool:
        """Tell whether a row gives units, such as "km", in every column of numbers."""
        return set(self.over_numbers(row)) == {None} and self.is_foreign(row)

    def is_footnote(self, at: int) -> bool:
        row = self.table.rows[at]
        if self.names_a_node(row):
            return False
        is_link = len(row) == self.width and all(row[:2])
        note = _FOOTNOTE.match(next(filter(None, row)))
        if note and (not is_link or ":" in note[0] or len(self.numeric) > 2):
            return True
        may_be_link = 2 <= len(row) <= self.width and None not in self.over_numbers(row[:2])
        has_node = is_link and any(map(is_number, row[:2]))
        return self.is_foreign(row) and not may_be_link and not has_node


def _headings_at(data: _Data, start: int, context: ReadContext) -> int | None:
    """Find the row of headings, given that all above `start` is foreign."""
    rows = data.table.rows
    if context.header and all(map(is_number, rows[0])) and header_in_comment(data.table, context):
        return None
    if context.header and context.skip_rows is not None:
        return 0
    wanted = {column for column in context.columns or () if isinstance(column, str)}
    for at, row in enumerate(rows[: TOP if context.skip_rows is None else 1]):
        if wanted <= set(row) if wanted else _names_link_ends(data, at):
            return at
        if not wanted and data.nodes_in(row) > (len(row) != data.width) * max(1, len(row) / 2):
            break
    if start and data.has_room(start - 1):
        return start - 1
    weighs = any(is_weight(cell) for at, cell in enumerate(rows[start]) if at in data.numeric[-3:])
    is_foreign = data.is_foreign(rows[start]) and data.has_room(start)
    return start if context.header or weighs or is_foreign or _is_stock(data, start) else None


def _names_link_ends(data: _Data, at: int) -> bool:
    """Tell whether a row has words such as "source" and "target" as headings.

    "Links from Ann to Bo" is a title, and "start,end" is a link if those are nodes.
    """
    row = data.table.rows[at]
    if not (ends := link_ends(row)) or (at and any(is_number(cell) for cell in row)):
        return False
    if data.even and len(row) > data.width and ends not in ((0, 1), (1, 2)):
        return False
    fits = data.even or data.table.width <= len(row)
    is_usual = heading_key(row[0]) in ("source", "from", "pre", "src")
    return not data.names_a_node(row) or (fits and is_usual)


def _is_stock(data: _Data, at: int) -> bool:
    """Tell whether a row with the shape of data has headings that programs write.

    Such are pandas' ",a,b" above row numbers and "0,1" above names, and "u,v" or "V1,V2" unless
    the nodes below are named alike.
    """
    row, below = data.table.rows[at], data.table.rows[at + 1 : at + 200]
    if len(row) < 2 or not below:
        return False
    if not row[0] and all(other[0] for other in below):
        return counts_rows(row[1:]) or (len(row) > 2 and not any(map(is_number, row)))
    if counts_rows(row):
        return not any(is_number(other[0]) for other in below)
    keys = [stem(cell) or heading_key(cell) for cell in row[:2]]
    is_stock = keys in _STOCK_PAIRS or all(map(_STOCK.fullmatch, keys))
    return is_stock and not data.names_a_node(row) and not _named_alike(row, below)


def _named_alike(row: Sequence[str], others: Sequence[Sequence[str]]) -> float:
    """Give the share of other names that are built as a row's first is: a letter, or "node7"."""

    def build(name: str) -> str | None:
        return "a letter" if len(name) == 1 and name.isalpha() else stem(name)

    builds = Counter(build(cell) for other in others for cell in other[:2])
    return 0 if build(row[0]) is None else builds[build(row[0])] / builds.total()


def _doubt_first_row(data: _Data, at: int, is_header: bool, context: ReadContext) -> None:
    """Warn if the first row could be either headings or a link."""
    row, below = data.table.rows[at], data.table.rows[at + 1 : at + 200]
    if is_header:
        is_doubtful = any(map(is_number, row[:2])) and not counts_rows(row[not row[0] :])
    else:
        is_worded = len(row) > 1 and bool(below) and not any(map(is_number, row))
        seen = Counter(cell for other in below for cell in set(other[:2]))
        has_like = any(all(seen[cell] == 1 for cell in other[:2]) for other in below)
        is_doubtful = is_worded and not (has_like and _named_alike(row, below) > 0.5)
        is_doubtful |= not data.even and data.is_set_apart(at) and not is_number(row[0])
        is_doubtful &= not data.names_a_node(row)
    if is_doubtful:
        taken = "was taken as headings" if is_header else "names nodes that occur nowhere else"
        context.doubts.append(
            f"The first row, {data.table.where(at)}, {taken}. Set header = true if it holds "
            "headings, header = false if it is data, or else skip_rows."
        )
