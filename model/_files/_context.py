"""The options and limits of one reading, and the helpers that word its errors."""

import contextlib
import math
import numbers
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self

import numpy as np

from .._errors import InputError
from .._inputs import real
from .._topology._faces import MAX_SIMPLICES

MAX_BYTES = 500_000_000

# The values of `format` that say what a table's rows mean, in any kind of file, with their aliases.
LAYOUTS = {
    "edges": ("edgelist", "edge-list", "links"),
    "matrix": ("adjacency", "adjacency-matrix"),
    "facets": ("facet-list", "simplices", "triangles"),
    "adjlist": (),
    "incidence": ("incidence-matrix",),
    "memberships": ("pairs", "node-hyperedge-pairs", "incidence-list"),
}
# The options that only a table has a use for.
TABLE_OPTIONS = ("columns", "header", "skip_rows")

_SPELLED = {"tab": "\t", "\\t": "\t", "space": " ", "whitespace": " "}
_SEPARATOR = re.compile(r'[^\w"\r\n]+\Z')


@dataclass(frozen=True)
class ReadContext:
    """The options of `read`, and the lists in which the readers report to the user.

    A note records a decision, for `hodgesweep inspect` to show. A doubt is a decision that may be
    wrong: it becomes a warning, and should name the option that settles it. One that affects only
    the links' strengths is kept until somebody uses those.
    """

    format: str | None = None
    columns: Sequence[str | int] | None = None
    sheet: str | int | None = None
    variable: str | None = None
    threshold: float | None = None
    cliques: bool | None = None
    max_bytes: int = MAX_BYTES
    max_simplices: int = MAX_SIMPLICES
    header: bool | None = None
    skip_rows: int | None = None
    separator: str | None = None
    index: int | None = None
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    weight_doubts: list[str] = field(default_factory=list)

    def checked(self, *, fewest_columns: int = 2) -> Self:
        """Refuse unusable options, and make the limits integers. The registry checks `format`."""
        columns = self.columns
        if columns is not None and not (
            isinstance(columns, list | tuple)
            and all(isinstance(column, str) or _is_count(column) for column in columns)
            and len(set(columns)) == len(columns) >= fewest_columns
        ):
            raise InputError(
                "columns must list two or more different headings, or positions from 0, "
                f'as in ["source", "target"] or [0, 1], not {columns!r}.'
            )
        if not isinstance(self.header, bool | np.bool_ | None):
            raise InputError(f"header must be true or false, not {self.header!r}.")
        for name in ("skip_rows", "index"):
            if (count := getattr(self, name)) is not None and not _is_count(count):
                raise InputError(f"{name} must be a whole number from 0, not {count!r}.")
        separator = _SPELLED.get(str(self.separator).lower(), self.separator)
        if separator is not None and not (
            isinstance(separator, str) and _SEPARATOR.match(separator)
        ):
            raise InputError(f'separator must be text such as ";" or "tab", not {separator!r}.')
        if self.threshold is not None:
            real("threshold", self.threshold)
        for name in ("max_bytes", "max_simplices"):
            limit = getattr(self, name)
            is_real = isinstance(limit, numbers.Real) and not isinstance(limit, bool)
            if not (is_real and 1 <= limit < math.inf):
                raise InputError(f"{name} must be a positive number, not {limit!r}.")
        return replace(
            self,
            header=None if self.header is None else bool(self.header),
            separator=separator,
            max_bytes=int(self.max_bytes),
            max_simplices=int(self.max_simplices),
        )

    @property
    def layout(self) -> str | None:
        """The `format` if it is one of `LAYOUTS`, and None if it is unset or a kind of file."""
        return self.format if self.format in LAYOUTS else None

    def refuse(self, *options: str, reason: str) -> None:
        """Raise if any of these options was given. `reason` names what it does not apply to."""
        for option in options:
            if getattr(self, option) is not None:
                raise InputError(f"{option} does not apply to {reason}. Leave it out.")

    def check_size(self, size: int) -> None:
        """Refuse a number of bytes over `max_bytes`. Call this before allocating them."""
        if size > self.max_bytes:
            raise InputError(
                f"It unpacks to more than {self.max_bytes:,} bytes. "
                "Raise max_bytes if you trust the file and have the memory."
            )

    def check_count(self, count: int, what: str) -> None:
        """Refuse a number of nodes, lines or entries over `max_simplices`."""
        if count > self.max_simplices:
            raise InputError(
                f"It has {count:,} {what}, more than the limit of {self.max_simplices:,}. "
                "Raise max_simplices if you trust the file and have the memory."
            )


def _is_count(value: object) -> bool:
    return isinstance(value, numbers.Integral) and not isinstance(value, bool) and int(value) >= 0


@contextlib.contextmanager
def parsing(what: str) -> Iterator[None]:
    """Turn whatever another library's parser raises on a damaged file into one InputError."""
    try:
        yield
    except (InputError, ImportError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A panic in Rust is no Exception.
        cause = str(error).rstrip(".") or type(error).__name__
        raise InputError(
            f"It cannot be read as {what}: {cause}. Save or download it again."
        ) from error


@contextlib.contextmanager
def naming(place: Path | str) -> Iterator[None]:
    """Put the name of a file or a sheet before the message of any InputError raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from error.__cause__


def listed(items: Sequence[object], most: int = 5) -> str:
    """Quote the first few items for a message, as in "'a', 'b' and 7 more"."""
    shown = ", ".join(repr(item)[:60] for item in items[:most])
    return shown if len(items) <= most else f"{shown} and {len(items) - most:,} more"
