"""Tables of text cells, and what one cell stands for: a number, or the name of a node."""

import functools
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Collection, Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any, Protocol, Self

import numpy as np

from .._arrays import Floats, Integers
from .._topology._complex import sort_names
from ._context import ReadContext, listed

SAMPLE = 20_000
_NUMBER = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)([eE][+-]?\d{1,3})?", re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([,.' ’\xa0\u202f])\d{3}(?:\1\d{3})*([.,]\d+)?", re.ASCII)
_INTEGER = re.compile(r"0|-?[1-9]\d{0,99}", re.ASCII)
# Ids saved as floats: 12.0, 1.2e+01 and R's 1e+05. Not 1E5, which may name a gene or a well.
_FLOAT = re.compile(r"-?\d{1,99}([.,]\d+([eE][+-]?\d\d?)?|[eE]\+\d\d?)", re.ASCII)
_THOUSANDS = re.compile(r"[1-9]\d{0,2}([,' ’\xa0\u202f]\d{3}){1,9}", re.ASCII)
_INVISIBLE = " \t\n\xa0\u200b\u200e\u200f\u2060\u202f\u3000"
_WORDS = {
    **dict.fromkeys(("", "-", "–", "—", ".", "false"), 0.0),
    **dict.fromkeys(("na", "nan", "n/a", "#n/a", "<na>", "null", "none"), np.nan),
    **dict.fromkeys(("inf", "+inf", "infinity"), np.inf),
    "-inf": -np.inf,
    "true": 1.0,
}
_EXACT = 2**53


class WholeText(Protocol):
    """A text that is too long to split into cells. `_long_text` has the one implementation."""

    def has(self, cell: str, times: int) -> bool: ...

    def links(
        self, body: "Table", ends: tuple[int, int], weight: int | None, context: ReadContext
    ) -> tuple[Sequence[Hashable], Integers, Floats | None]: ...


@dataclass(frozen=True)
class Table:
    """Rows of cells, from delimited text, a sheet, an array or a JSON list.

    Attributes
    ----------
    rows
        Cells without surrounding spaces. The readers call `without_blanks`, so no row is empty
        or ends in an empty cell, and rows may differ in length.
    places
        Each row's number in the file, for messages.
    comments
        The comment lines above the first row.
    unit
        What messages call a row: "line" or "row".
    header
        The columns' headings once they are split from the rows. Empty if there are none.
    whole
        The whole of a long text, if `rows` has only some of its lines.
    """

    rows: Sequence[list[str]]
    places: Sequence[int]
    comments: Sequence[str] = ()
    unit: str = "line"
    header: Sequence[str] = ()
    whole: WholeText | None = None

    def without_blanks(self) -> Self:
        """Remove the empty cells at the end of each row, in place, and leave out empty rows."""
        for row in self.rows:
            while row and not row[-1]:
                row.pop()
        if all(self.rows):
            return self
        return self.only([at for at, row in enumerate(self.rows) if row])

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, kept: slice) -> Self:
        return replace(self, rows=self.rows[kept], places=self.places[kept])

    def only(self, kept: Sequence[int]) -> Self:
        """Keep the rows at these positions."""
        rows, places = [self.rows[at] for at in kept], [self.places[at] for at in kept]
        return replace(self, rows=rows, places=places)

    @functools.cached_property
    def widths(self) -> Counter[int]:
        """How many rows there are of each width."""
        return Counter(map(len, self.rows))

    @property
    def width(self) -> int:
        return max(self.widths, default=0)

    def column(self, at: int) -> list[str]:
        """List one column's cells, with "" for the rows that are too short."""
        return [row[at] if at < len(row) else "" for row in self.rows]

    def heading(self, at: int) -> str:
        """Give one column's heading, or "" if it has none."""
        return self.header[at] if at < len(self.header) else ""

    def title(self, at: int) -> str:
        """Name a column for a message, by its heading if it has one."""
        return repr(self.heading(at)) if self.heading(at) else f"column {at}"

    @functools.cached_property
    def sample(self) -> Self:
        """The first rows, and others from all over the table."""
        return self.only(sampled(len(self))) if len(self) > 2 * SAMPLE else self

    def where(self, at: int) -> str:
        """Describe a row for a message, as in "line 7 ('Ann Bo 2.5')"."""
        return f"{self.unit} {self.places[at]} ({' '.join(self.rows[at][:12]).strip()[:50]!r})"


def sampled(count: int) -> list[int]:
    """Choose about `SAMPLE` rows: the first thousand, the last hundred, and some between."""
    between = range(1000, count - 100, count // SAMPLE)
    return [*range(1000), *between, *range(count - 100, count)]


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def is_whole(cell: str) -> bool:
    return is_number(cell) and float(cell.replace(",", ".")).is_integer()


def is_fraction(cell: str) -> bool:
    """Tell whether a cell is a number that is not whole. "1,000" is taken as a thousand."""
    return is_number(cell) and not is_whole(cell) and not _THOUSANDS.fullmatch(cell)


def value(cell: str) -> float | None:
    """Read a weight as spreadsheets and programs spell it, or return None for other text.

    "0,5" and "50%" give 0.5, "TRUE" gives 1, a blank or a dash 0, and "NA" NaN.
    """
    cell = cell.replace("−", "-")
    if is_number(cell):
        return float(cell.replace(",", "."))
    if grouped := _GROUPED.fullmatch(cell):
        return float(cell.replace(grouped[1], "").replace(",", "."))
    if is_number(share := cell.removesuffix("%").rstrip()):
        return float(share.replace(",", ".")) / 100
    return _WORDS.get(cell.lower())


def values(
    cells: Iterable[str], context: ReadContext, *, matter: bool = False
) -> dict[str, float | None]:
    """Read each distinct cell's `value`, and decide what the comma means in "1,200".

    It separates thousands if all commas stand so, and other numbers are whole without any. That
    is a doubt if the values `matter`, as they do under a threshold, and else once they are used.
    """
    known = {cell: value(cell) for cell in set(cells)}
    commas = [cell for cell in known if "," in cell and known[cell] is not None]
    if not commas or not all(_THOUSANDS.fullmatch(cell.lstrip("-−")) for cell in commas):
        return known
    is_grouped = any(known[cell] and "," not in cell and is_number(cell) for cell in known)
    if is_grouped:
        known |= {cell: value(cell.replace(",", "")) for cell in commas}
    if all(cell.count(",") == 1 for cell in commas):
        matter |= context.threshold is not None
        (context.doubts if matter else context.weight_doubts).append(
            f"The comma in numbers such as {min(commas)} was read as "
            f"{'separating thousands' if is_grouped else 'a decimal point'}. To be sure, save the "
            "file with decimal points, and no separator of thousands."
        )
    return known


def counts_rows(cells: Sequence[str]) -> bool:
    """Tell whether the cells are 0, 1, 2, … or 1, 2, 3, …."""
    first = value(cells[0])
    return first in (0, 1) and all(value(cell) == first + at for at, cell in enumerate(cells))


def _plain(label: str) -> str:
    """Strip a label's invisible padding, and give its accents one Unicode form."""
    if label.isascii():
        return label.strip()
    return unicodedata.normalize("NFC", label.strip(_INVISIBLE).replace("\xa0", " "))


def _respelled(labels: Collection[str], context: ReadContext) -> dict[str, str]:
    """Map ids such as "12.0", "1.2e+01" and "1,000" to the plain digits that they stand for."""
    others = [label for label in labels if not label.isdigit()]
    if len(others) < len(labels) and all(_THOUSANDS.fullmatch(label) for label in others):
        return {label: re.sub(r"\D", "", label) for label in others}
    floats = {cell: Decimal(cell.replace(",", ".")) for cell in others if _FLOAT.fullmatch(cell)}
    if any(number != int(number) for number in floats.values()):
        return {}  # Beside 1.1 and 1.10, 1.0 is a name like any other.
    if rounded := sorted(label for label, number in floats.items() if abs(number) > _EXACT):
        context.doubts.append(
            f"Ids such as {listed(rounded, 1)} were saved as floats and have lost digits, so "
            "different nodes may have merged. Export them as text."
        )
    return {label: str(int(number)) for label, number in floats.items()}


def node_names(labels: Iterable[str], context: ReadContext) -> dict[str, Hashable]:
    """Map each label to the name of its node. Names are `int` if every one is a plain integer."""
    plain = {label: _plain(label) for label in set(labels)}
    respelled = _respelled(set(plain.values()), context)
    names = {label: respelled.get(name, name) for label, name in plain.items()}
    if all(_INTEGER.fullmatch(name) for name in names.values()):
        return {label: int(name) for label, name in names.items()}
    return dict(names)


def numbered(labels: Sequence[str], context: ReadContext) -> tuple[tuple[Hashable, ...], Integers]:
    """Number the nodes in order of name. Return their names, and the number for each label."""
    names = node_names(labels, context)
    ordered = _in_order(set(names.values()))
    if ordered and isinstance(ordered[0], str):
        _doubt_numbering([str(name) for name in ordered], context)
    place = {name: index for index, name in enumerate(ordered)}
    number = {label: place[name] for label, name in names.items()}
    return tuple(ordered), np.fromiter(map(number.__getitem__, labels), np.int64, len(labels))


def _in_order(names: set[Any]) -> list[Hashable]:
    """Sort as `sort_names` does. For integers and for words, `sorted` agrees and is far faster."""
    plain = any(isinstance(name, int) or name[:1].isalpha() for name in names)
    return sorted(names) if plain else sort_names(names)


def _doubt_numbering(names: Sequence[str], context: ReadContext) -> None:
    """Warn of a few words among numbered nodes, and of names that look like one.

    Such are "Ann", "ANN", "Ann." and "Ann" in full-width letters, and 7 and 007.
    """
    words = [name for name in names if not is_number(name)]
    if 0 < len(words) <= min(3, len(names) / 3):
        context.doubts.append(
            f"Every node is a number except {listed(words)}, so all are ordered as text. "
            "If that is a heading or a missing value, remove its rows."
        )
    spellings = defaultdict(list)
    for name in names:
        key = unicodedata.normalize("NFKC", name).casefold().rstrip(".。")
        spellings[key.lstrip("0") if key.isdigit() else key].append(name)
    if alike := [" and ".join(group) for group in spellings.values() if len(group) > 1]:
        context.doubts.append(
            "Some labels differ only by case, a full stop, full-width letters or leading zeros, "
            f"and are different nodes: {listed(alike)}. If they are the same, spell them alike."
        )
