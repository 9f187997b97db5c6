"""Rows of cells, from delimited text, a sheet or an array."""

import functools
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Collection, Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any, Self

import numpy as np

from .._arrays import Floats, Integers
from .._topology._complex import sort_names
from ._context import ReadContext, listed

_NUMBER = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)([eE][+-]?\d{1,3})?", re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([,.' ’\xa0\u202f])\d{3}(?:\1\d{3})*([.,]\d+)?", re.ASCII)
_INTEGER = re.compile(r"0|-?[1-9]\d{0,99}", re.ASCII)
# 12.0 and 1.2e+01, and R's 1e+05; but not 1E5, which may be a gene or a well.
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


@dataclass(frozen=True)
class Table:
    """Rows that are not blank. Cells are stripped, and the last of each row is not empty.

    `places` gives each row's line in the file, for messages; `comments` are those above the rows.
    """

    rows: Sequence[list[str]]
    places: Sequence[int]
    comments: Sequence[str] = ()
    unit: str = "line"
    header: Sequence[str] = ()

    def without_blanks(self) -> Self:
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
        return [row[at] if at < len(row) else "" for row in self.rows]

    def heading(self, at: int) -> str:
        return self.header[at] if at < len(self.header) else ""

    def where(self, at: int) -> str:
        """One row's place and beginning, for a message."""
        return f"{self.unit} {self.places[at]} ({' '.join(self.rows[at][:12]).strip()[:50]!r})"


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def is_whole(cell: str) -> bool:
    return is_number(cell) and float(cell.replace(",", ".")).is_integer()


def is_fraction(cell: str) -> bool:
    return is_number(cell) and not is_whole(cell) and not _THOUSANDS.fullmatch(cell)


def value(cell: str) -> float | None:
    """A weight as spreadsheets and programs spell it. A blank is 0; other text gives None."""
    cell = cell.replace("−", "-")
    if is_number(cell):
        return float(cell.replace(",", "."))
    if grouped := _GROUPED.fullmatch(cell):
        return float(cell.replace(grouped[1], "").replace(",", "."))
    if is_number(share := cell.removesuffix("%").rstrip()):
        return float(share.replace(",", ".")) / 100
    return _WORDS.get(cell.lower())


def values(cells: Sequence[str]) -> Floats | None:
    """The value of every cell, or None if one has none."""
    known = {}
    for cell in set(cells):
        if (number := value(cell)) is None:
            return None
        known[cell] = number
    return np.fromiter(map(known.__getitem__, cells), dtype=np.float64, count=len(cells))


def counts_rows(cells: Sequence[str]) -> bool:
    """Whether the cells are 0, 1, 2, … or 1, 2, 3, …."""
    first = value(cells[0])
    return first in (0, 1) and all(value(cell) == first + at for at, cell in enumerate(cells))


def _plain(label: str) -> str:
    if label.isascii():
        return label.strip()
    return unicodedata.normalize("NFC", label.strip(_INVISIBLE).replace("\xa0", " "))


def _respelled(labels: Collection[str], context: ReadContext) -> dict[str, str]:
    """Whole numbers that were saved as floats or with thousands separators, as plain digits."""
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
    """The name that each label stands for. Names are `int` if every one is a plain integer."""
    plain = {label: _plain(label) for label in set(labels)}
    respelled = _respelled(set(plain.values()), context)
    names = {label: respelled.get(name, name) for label, name in plain.items()}
    if all(_INTEGER.fullmatch(name) for name in names.values()):
        return {label: int(name) for label, name in names.items()}
    return dict(names)


def numbered(labels: Sequence[str], context: ReadContext) -> tuple[tuple[Hashable, ...], Integers]:
    """The nodes in their order, and the number of the node that each label names."""
    names = node_names(labels, context)
    ordered = _in_order(set(names.values()))
    if ordered and isinstance(ordered[0], str):
        _doubt_numbering([str(name) for name in ordered], context)
    place = {name: index for index, name in enumerate(ordered)}
    number = {label: place[name] for label, name in names.items()}
    return tuple(ordered), np.fromiter(map(number.__getitem__, labels), np.int64, len(labels))


def _in_order(names: set[Any]) -> list[Hashable]:
    """`sort_names`, which plain sorting equals for integers and for text, many times faster."""
    plain = any(isinstance(name, int) or name[:1].isalpha() for name in names)
    return sorted(names) if plain else sort_names(names)


def _doubt_numbering(names: Sequence[str], context: ReadContext) -> None:
    words = [name for name in names if not is_number(name)]
    if 0 < len(words) <= min(3, len(names) / 3):
        context.doubts.append(
            f"Every node is a number except {listed(words)}, so all are ordered as text. "
            "If that is a heading or a missing value, remove its rows."
        )
    spellings = defaultdict(list)
    for name in filter(str.isdigit, names):
        spellings[name.lstrip("0")].append(name)
    if alike := [group for group in spellings.values() if len(group) > 1]:
        context.doubts.append(
            f"{listed(alike[0])} were read as different nodes. If they are one, spell them alike."
        )
