"""The order of named nodes, which orients every link."""

import numbers
import re
from collections.abc import Hashable, Iterable
from decimal import Decimal

_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d{1,4})?", re.ASCII)


def _as_number(name: Hashable) -> int | float | Decimal | None:
    if isinstance(name, numbers.Integral):
        return int(name)
    if isinstance(name, numbers.Real):
        return float(name) if name == name else None
    if isinstance(name, Decimal):
        return None if name.is_nan() else name
    if isinstance(name, str) and _NUMBER.fullmatch(name):
        return Decimal(name)
    return None


def sort_names(names: Iterable[Hashable]) -> list[Hashable]:
    """The distinct names: numerically if all are numbers, else as text by code point."""
    values = {name: _as_number(name) for name in names}
    # The type separates 1 from "1", so that the order of the input never shows.
    ordered = sorted(values, key=lambda name: (str(name), type(name).__name__))
    if None not in values.values():
        ordered.sort(key=lambda name: values[name] or 0)
    return ordered
