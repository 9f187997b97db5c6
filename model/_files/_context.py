"""What a reader is asked for, and what it has to say about how it went."""

import contextlib
import math
import numbers
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self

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
}


@dataclass(frozen=True)
class ReadContext:
    """The options of `read`, with what the readers have noted and doubted so far."""

    format: str | None = None
    columns: Sequence[str | int] | None = None
    sheet: str | int | None = None
    variable: str | None = None
    threshold: float | None = None
    cliques: bool | None = None
    max_bytes: int = MAX_BYTES
    max_simplices: int = MAX_SIMPLICES
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)

    def checked(self) -> Self:
        """The same context with the format under its own name, if every option is usable."""
        columns = self.columns
        if columns is not None and not (
            isinstance(columns, list | tuple)
            and all(isinstance(column, str) or _is_count(column) for column in columns)
            and len(set(columns)) == len(columns) >= 2
        ):
            raise InputError(
                "columns must list two or more different headings, or positions from 0, "
                f'as in ["source", "target"] or [0, 1], not {columns!r}.'
            )
        if self.threshold is not None:
            real("threshold", self.threshold)
        for name in ("max_bytes", "max_simplices"):
            limit = getattr(self, name)
            is_real = isinstance(limit, numbers.Real) and not isinstance(limit, bool)
            if not (is_real and 1 <= limit < math.inf):
                raise InputError(f"{name} must be a positive number, not {limit!r}.")
        return replace(self, max_bytes=int(self.max_bytes), max_simplices=int(self.max_simplices))

    @property
    def layout(self) -> str | None:
        """The format, if it says what a table's rows mean."""
        return self.format if self.format in LAYOUTS else None

    def refuse(self, *options: str, reason: str) -> None:
        """An option that cannot apply is a mistake, which would otherwise pass unseen."""
        for option in options:
            if getattr(self, option) is not None:
                raise InputError(f"{option} does not apply to {reason}. Leave it out.")

    def check_size(self, size: int) -> None:
        if size > self.max_bytes:
            raise InputError(
                f"It unpacks to more than {self.max_bytes:,} bytes. "
                "Raise max_bytes if you trust the file and have the memory."
            )

    def check_count(self, count: int, what: str) -> None:
        if count > self.max_simplices:
            raise InputError(
                f"It has {count:,} {what}, more than the limit of {self.max_simplices:,}. "
                "Raise max_simplices if you trust the file and have the memory."
            )


def _is_count(value: object) -> bool:
    return isinstance(value, numbers.Integral) and not isinstance(value, bool) and int(value) >= 0


@contextlib.contextmanager
def parsing(what: str) -> Iterator[None]:
    """Around another library's parser, which may raise anything at all on a damaged file."""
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
    """Put the file's name before the message of bad input."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from error.__cause__


def listed(items: Sequence[object], most: int = 5) -> str:
    """The first few items, for a message."""
    shown = ", ".join(repr(item)[:60] for item in items[:most])
    return shown if len(items) <= most else f"{shown} and {len(items) - most:,} more"
