"""Rows of cells, from delimited text, a sheet or an array."""

from __future__ import annotations

import functools
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Table:
    """Rows that are not blank. Cells are stripped, and the last of each row is not empty.

    `places` gives each row's line in the file, for messages; `comments` are those above the rows.
    """

    rows: Sequence[list[str]]
    places: Sequence[int]
    comments: Sequence[str] = ()
    unit: str = "line"

    @classmethod
    def of(
        cls,
        rows: Sequence[list[str]],
        places: Sequence[int],
        comments: Sequence[str] = (),
        unit: str = "line",
    ) -> Table:
        """From rows of stripped cells, which lose their empty ends."""
        for row in rows:
            while row and not row[-1]:
                row.pop()
        if not all(rows):
            places = [place for place, row in zip(places, rows, strict=True) if row]
            rows = [row for row in rows if row]
        return cls(rows, places, comments, unit)

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, kept: slice) -> Table:
        return replace(self, rows=self.rows[kept], places=self.places[kept])

    def only(self, kept: Sequence[int]) -> Table:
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

    def where(self, at: int) -> str:
        """One row's place and beginning, for a message."""
        return f"{self.unit} {self.places[at]} ({' '.join(self.rows[at][:12]).strip()[:50]!r})"
