"""Tell a list's rows from what surrounds them: titles, headings and footnotes."""

import re
from collections import Counter
from collections.abc import Sequence

from ._cells import counts_rows, is_number, value
from ._request import Request
from ._table import Table

_SOURCES = r"source|src|from|pre|presynaptic|origin|sender|sending|parent|start|ego|tail|citing"
_TARGETS = (
    r"target|tgt|trg|dst|dest|to|post|postsynaptic|destination|receiver|receiving|recipient"
    r"|child|end|alter|head|cited"
)
_NOUNS = r"(node|vertex|neuron|cell|gene|protein|region|user|name|label|id|idx|index|root|pt)*"
_SOURCE = re.compile(rf"{_NOUNS}({_SOURCES}){_NOUNS}")
_TARGET = re.compile(rf"{_NOUNS}({_TARGETS}){_NOUNS}")
_LETTERS = (["u", "v"], ["i", "j"], ["row", "col"], ["row", "column"])
_SERIAL = re.compile(r"(.*?[^\W\d])[\s_.]*(\d+)|(.+)[\s_.]([A-Za-z])|(.*[a-z])([A-Z])")
_GENERIC = re.compile(r"(node|vertex|neuron|gene|protein|region|id|name|col|column|var|v|x)s?")
_WEIGHT = re.compile(r"(edge|link)?(weights?|w|wt|value|strength|count|score|synapses|nbr)")
_INDEX = re.compile(r"|unnamed0|index|idx|(edge|link|row)?(id|no|nr|num|number)|row|level0")
_FOOTNOTE = re.compile(r"(grand |sub)?(totals?|sum|summe)\b|(source|notes?):|end$", re.IGNORECASE)
_TOP = 30
_FOOT = 5


def _key(heading: str) -> str:
    return re.sub(r"[\W_]", "", heading.lower())


def ends(header: Sequence[str]) -> tuple[int, int] | None:
    """The columns that are headed as a source and a target."""
    keys = [_key(heading) for heading in header[:100]]
    sources = [at for at, key in enumerate(keys) if _SOURCE.fullmatch(key)]
    targets = [at for at, key in enumerate(keys) if _TARGET.fullmatch(key)]
    if not sources or not targets:
        return None
    # "start" and "end" may be times, which yield to any other pair.
    return (
        min(sources, key=lambda at: keys[at] == "start"),
        min(targets, key=lambda at: keys[at] == "end"),
    )


def may_be_time(heading: str) -> bool:
    """Whether a source's heading may as well say when a link began."""
    return _key(heading) in ("start", "from")


def stem(heading: str) -> str | None:
    """What "Neuron 1" and "Neuron 2", or "geneA" and "geneB", have in common."""
    match = _SERIAL.fullmatch(heading) if len(heading) < 100 else None
    return _key(match[1] or match[3] or match[5]) if match else None


def is_series(headings: Sequence[str]) -> bool:
    """Whether the headings only number their columns, and so say nothing of their meaning."""
    stems = {stem(heading) for heading in headings}
    letters = all(len(heading) == 1 and heading not in "wtn" for heading in headings)
    return letters or counts_rows(headings) or (len(stems) == 1 and None not in stems)


def is_weight(heading: str) -> bool:
    return _WEIGHT.fullmatch(_key(heading)) is not None


def is_index(heading: str) -> bool:
    return _INDEX.fullmatch(_key(heading)) is not None


def separate(table: Table, request: Request) -> tuple[list[str] | None, Table]:
    """The headings, if there are any, and the rows of data."""
    survey = _Survey(table)
    wanted = [column for column in request.columns or () if isinstance(column, str)]
    at = survey.headed(wanted)
    if at is None:
        start = survey.start()
        at = start if start < len(table) and survey.is_header(start) else None
        if at is None and start and survey.fits(table.rows[start - 1]):
            at = start - 1
    start = start if at is None else at + 1
    header = None if at is None else table.rows[at]
    if start > (at is not None):
        request.notes.append(f"title skipped: {table.where(0)}")
        if header is None and 0 not in survey.numeric:
            request.doubts.append(
                f"All above {table.where(start)} was skipped as a title. "
                "If it is data, move it further down."
            )
    if at is not None:
        request.notes.append(f"headings: {table.where(at)}")
    if request.columns is None and start < len(table):
        survey.doubt(at, start, request)
    if at is not None and start < len(table) - 1 and survey.is_units(table.rows[start]):
        request.notes.append(f"units skipped: {table.where(start)}")
        start += 1
    body = _without_footnotes(table[start:], survey, request)
    if header is not None and header in body.rows:
        body = body.only([row for row, cells in enumerate(body.rows) if cells != header])
        request.notes.append("repeated headings skipped")
    return header, body


class _Survey:
    """What the rows of data look like, to judge those at the top and the bottom by."""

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
        # Even: the rows of other widths stand only at the two ends, and are few.
        inner = range(sum(at < middle for at in odd), len(rows) - sum(at >= middle for at in odd))
        self.even = len(inner) > len(odd) and not any(at in inner for at in odd)

    def _holds_numbers(self, at: int) -> bool:
        cells = [row[at] for row in self.sample if at < len(row) and row[at]]
        return sum(map(is_number, cells)) > 0.7 * len(cells)

    def recurs(self, row: Sequence[str]) -> bool:
        """Whether a word at the start of this row stands in another row too."""
        words = (cell for cell in (row[:2] if self.even else row) if cell and not is_number(cell))
        return any(self.seen[word] > row.count(word) for word in words)

    def is_foreign(self, row: Sequence[str]) -> bool:
        """Whether a row has words where the others have numbers, or another width, and no node."""
        if self.recurs(row) or all(map(is_number, row[:2])):
            return False
        return self.has_words(row) or (self.even and len(row) != self.width)

    def has_words(self, row: Sequence[str]) -> bool:
        """Whether a row has a word in a column of numbers."""
        return any(value(row[at]) is None for at in self.numeric if at < len(row))

    def is_units(self, row: Sequence[str]) -> bool:
        """Whether the row below the headings has words in every column of numbers."""
        cells = [row[at] for at in self.numeric if at < len(row)]
        return bool(cells) and all(value(cell) is None for cell in cells) and self.is_foreign(row)

    def fits(self, row: Sequence[str]) -> bool:
        """Whether a foreign row has the width of headings. R writes none for its row names."""
        spaced = len(row) > self.width and self.even and any(map(is_number, row))
        return len(row) >= max(2, self.width - 1) and self.has_words(row) and not spaced

    def headed(self, wanted: Sequence[str]) -> int | None:
        """The row that has the wanted headings, or those of a source and a target."""
        for at, row in enumerate(self.table.rows[:_TOP]):
            if wanted and all(heading in row for heading in wanted):
                return at
            if not wanted and ends(row) and len(row) <= self.table.width and self._is_clear(at):
                return at
        return None

    def _is_clear(self, at: int) -> bool:
        row = self.table.rows[at]
        # "Links from Anna to Ben" is a title, and "start,end" among like rows is a link.
        if self.even and len(row) > self.width and ends(row) not in ((0, 1), (1, 2)):
            return False
        if at and any(is_number(row[column]) for column in self.numeric if column < len(row)):
            return False
        if any(self._is_data(above, len(row)) for above in self.table.rows[:at]):
            return False
        if not self.recurs(row):
            return True
        # Where nodes have the headings' names, only rows that fit under them show them as such.
        fit = self.even or self.table.width <= len(row)
        return fit and _key(row[0]) in ("source", "from", "pre", "src")

    def _is_data(self, row: Sequence[str], width: int) -> bool:
        """Whether a row above headings of this width holds more nodes than a title would."""
        if len(row) == width:
            return self.recurs(row)
        words = [cell for cell in row if cell and not is_number(cell)]
        return sum(self.seen[word] > row.count(word) for word in words) > max(1, len(row) / 2)

    def start(self) -> int:
        """The first row that is not foreign."""
        top = self.table.rows[: min(_TOP, len(self.table) - 1)]
        return next((at for at, row in enumerate(top) if not self.is_foreign(row)), len(top))

    def is_header(self, at: int) -> bool:
        """Whether a row that is shaped like data consists of headings nonetheless."""
        row, below = self.table.rows[at], self.table.rows[at + 1 : at + 200]
        if len(row) < 2 or not below:
            return False
        if not row[0] and len(row) > 2 and all(other[0] for other in below):
            return counts_rows(row[1:]) or not any(map(is_number, row))
        if counts_rows(row):
            return not any(is_number(other[0]) for other in below)
        if self.recurs(row) or self._is_like(row, below):
            return False
        keys = [_key(cell) for cell in row]
        return keys[:2] in _LETTERS or all(
            _GENERIC.fullmatch(stem(cell) or key) for cell, key in zip(row, keys[:2], strict=False)
        )

    @staticmethod
    def _is_like(row: Sequence[str], others: Sequence[Sequence[str]]) -> bool:
        """Whether the row's first name is built like most below: a letter, or "node7"."""

        def build(name: str) -> str | None:
            return "a letter" if len(name) == 1 and name.isalpha() else stem(name)

        builds = Counter(build(cell) for other in others for cell in other[:2])
        return build(row[0]) is not None and builds[build(row[0])] > builds.total() / 2

    def doubt(self, header: int | None, start: int, request: Request) -> None:
        """Speak up where the first row could be either headings or a link."""
        at = start if header is None else header
        row, below = self.table.rows[at], self.table.rows[at + 1 : at + 200]
        if header is not None:
            if any(map(is_number, row[:2])) and not counts_rows(row[not row[0] :]):
                request.doubts.append(
                    f"{self.table.where(at).capitalize()} was taken as headings. "
                    "If it is a link, put the headings source and target above it."
                )
            return
        worded = len(row) >= 2 and not any(map(is_number, row))
        if not (worded and below) or self.recurs(row):
            return
        if not (self._is_like(row, below) and _has_lone_link(below)):
            request.doubts.append(
                f"The names on {self.table.where(at)} occur nowhere else, but were taken as nodes. "
                "If they are headings, name them in columns; if not, set columns = [0, 1]."
            )


def _has_lone_link(rows: Sequence[Sequence[str]]) -> bool:
    """Whether some row shares no node with the others."""
    seen = Counter(cell for row in rows for cell in set(row[:2]))
    return any(all(seen[cell] == 1 for cell in row[:2]) for row in rows)


def _without_footnotes(body: Table, survey: _Survey, request: Request) -> Table:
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
    request.doubts.append(
        f"The rows from {body.where(end)} on were skipped as a footnote. "
        "If they are data, move them further up."
    )
    return body[:end]
